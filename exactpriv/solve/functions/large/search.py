"""The search on a large table: a bound, annealing, then the central path. See docs/methods.md."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cached_property, partial

import numpy as np

from exactpriv.core.extremes import release_nothing
from exactpriv.core.mechanism import Mechanism
from exactpriv.solve.boxes.pricing import LEAST_GAP, BoxPricing
from exactpriv.solve.functions.large.anneal import Annealing
from exactpriv.solve.functions.large.basic import basic_outputs
from exactpriv.solve.functions.large.path import LEAST_SLOPE
from exactpriv.solve.functions.large.pool import Pool
from exactpriv.solve.functions.large.relaxation import relaxed_prices
from exactpriv.solve.functions.large.rounding import Plan, exact_mechanism
from exactpriv.solve.functions.large.wide import Wide, wide_seconds
from exactpriv.solve.functions.prices import Prices, prices_of
from exactpriv.solve.functions.pricing import Functions, distinct, recurrence_seconds
from exactpriv.solve.functions.table import Table
from exactpriv.solve.lp.columns import MAX_ROWS
from exactpriv.solve.model import Floats, Model
from exactpriv.solve.search import Search

#: Making and checking a mechanism takes about a second for this many nonzero probabilities.
_LINKS_IN_A_SECOND = 60_000
_SECONDS_FOR_A_CELL = 8e-5
_MOST_LINKS, _MOST_OUTPUTS = 600_000, 4_000
_LEAST_SWEEPS, _FIRST_SWEEPS, _MOST_SWEEPS = 15, 150, 1_500
#: Column generation is tried if there is time for about this many steps of Newton's method.
_LEAST_STEPS = 80
_POLISHING_STEPS = 20
#: Near λ = 1 the reduced costs have corners, and the path cannot start there.
_LEAST_FIRST_SLOPE = 2.0
_MOST_ROUNDS, _MOST_WIDE_STEPS = 500, 120
#: With more values of Y, a tree of boxes would not come near the other bounds.
_MOST_BOX_WIDTH = 24


class LargeSearch:
    """One search for G_0 or G_ε, which leaves its mechanisms and bounds with a `Search`."""

    def __init__(self, search: Search, private: Mechanism | None = None) -> None:
        self._search, self._private = search, private
        table = self.table = Table(search.problem)
        #: The functions that were worth the most at the end.
        self.functions: Functions = np.zeros((0, table.rows), np.intp)
        self._rng = np.random.default_rng(0)
        self._check_seconds = 2 * recurrence_seconds(table.rows, table.width)
        self._affordable = self._check_seconds < search.time_limit / 4
        self._aim = max(min(search.gap, 1e-3), LEAST_GAP) / 10
        self._step_seconds = 2e-3 + 1.5e-10 * table.cells**3
        self._outputs = min(_outputs_in_time(search, table.rows, table.width), table.most_outputs)

    @property
    def can_anneal(self) -> bool:
        """Whether there is room for enough outputs to be of use."""
        return self._outputs >= min(self.table.width // 2 + 2, self.table.most_outputs)

    @property
    def needs_cover(self) -> bool:
        """Whether annealing has too few outputs to tell Y, and no quick optimum is in sight."""
        few = self._outputs < min(2 * self.table.width, self.table.most_outputs)
        return few and wide_seconds(self.table) >= self._search.time_left / 4

    def run(self) -> bool:
        """Search as far as size and time allow. False if floats fell short of the optimum."""
        table, search = self.table, self._search
        prices, whole = relaxed_prices(table, search), wide_seconds(table)
        search.slope = prices.slope or 0
        in_time = _LEAST_STEPS * self._step_seconds < search.time_left
        is_whole = whole < search.time_left
        follows = is_whole or (table.cells <= MAX_ROWS and in_time)
        if not follows:
            search.stopped = (
                "size" if table.cells > MAX_ROWS and math.isinf(whole) else "time limit"
            )
        annealing = None
        if self.can_anneal and (not is_whole or whole > search.time_left / 4):
            self._reserve(self._outputs)
            share, sweeps = (0.15, _FIRST_SWEEPS) if follows else (0.85, _MOST_SWEEPS)
            annealing = self.anneal(share * search.time_left, sweeps, search.tick)
            search.offer(self.exact(annealing.plan()))
        if prices.slope and prices.slope < _LEAST_FIRST_SLOPE:
            prices = prices_of(table, prices.duals, _LEAST_FIRST_SLOPE)
        try:
            with np.errstate(all="ignore"):
                if is_whole:
                    self._solve_wide(prices)
                elif follows and annealing and not self._generate(prices, annealing):
                    return False
        except np.linalg.LinAlgError:
            search.finish_draft()
            return False
        return search.narrow or not (follows and self._affordable)

    def anneal(self, seconds: float, sweeps: int, tick: Callable[[], object]) -> Annealing:
        """Cool in this many sweeps, or in fewer if they would take longer than this."""
        tick()
        annealing, started, done = Annealing(self.table, self._outputs), time.monotonic(), 0
        progress = 0.0
        while progress < 1:
            tick()
            if progress < 0.8:
                annealing.sweep(progress / 0.8)
            else:
                annealing.balance(3)
            done += 1
            late = (time.monotonic() - started) / max(seconds, 1e-9)
            progress = max(done / sweeps, min(late, progress + 1 / _LEAST_SWEEPS))
        if done < sweeps:
            self._search.stopped = "time limit"
        return annealing

    def _solve_wide(self, prices: Prices) -> None:
        self._reserve(self.table.most_outputs)
        wide = Wide(prices)
        with suppress(np.linalg.LinAlgError):  # which comes, if at all, near the end
            for _ in range(_MOST_WIDE_STEPS):
                self._search.tick()
                wide.step()
                if wide.path.gap < self._aim / 20:
                    break
        self._search.slope = wide.prices.slope or 0
        if wide.path.gap < 1e-4:
            self._search.offer(self._basic(*wide.outputs()))
        self.functions = np.concatenate([self.functions, self._lowest(wide.prices)])

    def _generate(self, prices: Prices, annealing: Annealing) -> bool:
        """Column generation, with the path's gap in step with pricing. True if it converges."""
        table, search = self.table, self._search
        first = search.lower_estimate
        gap = widest = max(prices.bound - first, 0.01)
        pool, checked = Pool(prices, annealing.functions(self._rng), gap), time.monotonic()
        self._reserve(table.most_outputs, (_POLISHING_STEPS + 15) * self._step_seconds)
        for _ in range(_MOST_ROUNDS):
            pool.approach(gap / 5, search.tick)
            prices, search.slope = pool.prices, pool.prices.slope or 0
            # The newest pool is the best, though its estimate may be lower than an earlier one.
            search.estimate(-math.inf, search.upper_estimate)
            estimate = min(prices.bound - pool.path.gap, search.upper_estimate)
            search.draft_mechanism(max(estimate, first), partial(self._polished, pool))
            self.functions = pool.functions[np.argsort(pool.path.slacks, kind="stable")]
            found = self._nearby(prices, 1)
            if self._affordable and time.monotonic() - checked > 3 * self._check_seconds:
                found, checked = np.concatenate([found, self._lowest(prices)]), time.monotonic()
            if pool.path.gap - prices.reduced(found).min() < self._aim:
                search.finish_draft()
                if not len(found := self._missed(prices)):
                    return True
            if prices.slope == LEAST_SLOPE:
                break
            reduced = prices.reduced(found)
            gap = min(max(pool.path.gap - reduced.min(), gap / 5, self._aim / 2), 2 * gap, widest)
            pool.keep(5 * table.cells // 2 + 50)
            order = np.argsort(reduced, kind="stable")[: int((reduced < gap / 5).sum())]
            pool.add_missing(found[order], gap / 5, table.cells // 2 + 20)
        search.finish_draft()
        return False

    def _nearby(self, prices: Prices, effort: int) -> Functions:
        known, tries = self.functions[: self.table.most_outputs], self.table.cells // 3 + 50
        self._search.tick()
        found = prices.cost.near(known, effort * tries, self._rng)
        self._search.tick()
        return np.concatenate([found, prices.cost.through(known, self._rng)])

    def _lowest(self, prices: Prices) -> Functions:
        """The best of all functions. The bound that they give is left as a draft."""
        self._search.reserve(self._check_seconds)
        functions = prices.cost.lowest(30, self._search.tick)
        self._search.draft_bound(prices.bound - prices.reduced(functions).min(), prices.certificate)
        return functions

    def _missed(self, prices: Prices) -> Functions:
        """Functions that quick searches have missed. With none, the bound is as good as it gets."""
        for effort in (4, 16):
            if (prices.reduced(found := self._nearby(prices, effort)) < -self._aim).any():
                return found
        if self._affordable:
            found = self._lowest(prices)
            return found[prices.reduced(found) < -self._aim]
        if self.table.width <= _MOST_BOX_WIDTH and not self._search.narrow:
            for met in self._boxes.rounds(prices.on_inputs()):
                found = prices.cost.near(self.table.functions(met), len(met), self._rng)
                if (prices.reduced(found) < -self._aim).any():
                    return found
        return found[:0]

    @cached_property
    def _boxes(self) -> BoxPricing:
        return BoxPricing(Model(self._search.problem), self._search)

    def _polished(self, pool: Pool) -> Mechanism:
        """The optimum over the pool, with what it has lately dropped."""
        pool, steps = copy(pool), 0
        pool.path = copy(pool.path)
        pool.add_missing(pool.dropped, pool.path.gap)

        def count() -> None:
            nonlocal steps
            steps += 1

        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            while steps < _POLISHING_STEPS and pool.path.gap > 1e-11:
                pool.approach(pool.path.gap / 100, count)
        return self._basic(pool.functions, pool.flows)

    def _basic(self, functions: Functions, flows: Floats) -> Mechanism:
        """The mechanism with as many of these outputs as a basic solution has, or fewer."""
        table = self.table
        functions, flows = basic_outputs(table, functions, flows)
        self.functions = distinct(np.concatenate([functions, self.functions]))
        return self.exact(Plan.of_functions(table, functions, flows))

    def exact(self, plan: Plan) -> Mechanism:
        """The exact mechanism for a plan, within the budget."""
        mechanism, problem = exact_mechanism(self.table, plan), self._search.problem
        if problem.leakage(mechanism) <= problem.budget:
            return mechanism
        return self._search.within(
            self._private or release_nothing(problem.joint, "full"), mechanism
        )

    def _reserve(self, outputs: int, more: float = 0) -> None:
        links = (outputs * self.table.rows + self.table.cells) * (1 + bool(self.table.budget))
        bound = _SECONDS_FOR_A_CELL * self.table.cells
        self._search.reserve(links / _LINKS_IN_A_SECOND + bound + more)


def anneal_briefly(search: Search, share: float, least: int) -> Mechanism | None:
    """A mechanism from annealing for a share of the time; None if it lacks `least` outputs."""
    if _outputs_in_time(search, *search.problem.joint.shape) < least:
        return None
    large = LargeSearch(search)
    return large.exact(large.anneal(share * search.time_limit, _MOST_SWEEPS, lambda: None).plan())


def _outputs_in_time(search: Search, rows: int, width: int) -> int:
    """How many outputs of annealing can be made exact in a quarter of the time limit."""
    links = max(search.time_limit, 4) / 4 * _LINKS_IN_A_SECOND / (1 + bool(search.budget))
    return min(int(min(links, _MOST_LINKS)) // max(rows, width // 2), _MOST_OUTPUTS)
