"""G_ε by the simplex method: a column is a function f with a posterior on X."""

from functools import cached_property

import numpy as np

from exactpriv.core.extremes import release_all
from exactpriv.core.joint import Joint
from exactpriv.core.mechanism import Mechanism
from exactpriv.solve.boxes.pricing import BoxPricing
from exactpriv.solve.functions.prices import BudgetPrices
from exactpriv.solve.functions.pricing import Functions, distinct, recurrence_seconds
from exactpriv.solve.functions.table import Table
from exactpriv.solve.model import Floats
from exactpriv.solve.posteriors.master import Budgeted, Prices
from exactpriv.solve.search import Search

_LEAST_SLOPE = 1 + 1e-7


def solve_full_budget(joint: Joint, private: Mechanism, search: Search) -> None:
    """Search for G_ε, starting from a perfectly private mechanism."""
    problem = Budgeted(search)
    pricing = _Pricing(problem, search)
    for prices in problem.rounds(private, [release_all(joint, "full")], pricing.suggest):
        search.slope = prices.slope
        if min(pricing.best_bound, search.upper_estimate) - prices.utility < pricing.aim:
            break
    pricing.certify()


class _Pricing:
    """Prices at a blend of the LP's duals and the best so far, since the LP's swing widely."""

    def __init__(self, problem: Budgeted, search: Search) -> None:
        self._problem, self._search = problem, search
        #: Rounding widens the bracket a little. The checker reports the true width.
        self.aim = 0.9 * search.gap
        table = self._table = Table(search.problem)
        own, merged = problem.joint.p_x, table.joint.p_x
        #: For each cell, the share of its group that its x has.
        rows = zip(problem.cells, table.inputs[0].tolist(), strict=True)
        self._shares = np.array([float(own[x or 0] / merged[z]) for (x, _), z in rows])
        self._seconds = 2 * recurrence_seconds(table.rows, table.width)
        self._affordable = self._seconds < search.time_limit / 6
        if not self._affordable:
            search.stopped = "size" if np.isinf(self._seconds) else "time limit"
        self._rng = np.random.default_rng(0)
        self._centre: BudgetPrices | None = None
        self._known = np.zeros((0, table.rows), np.intp)
        self._rounds = 0
        #: An estimate, which is too low if local search has missed a function.
        self._centre_bound = np.inf
        self.best_bound = np.inf

    def suggest(self, prices: Prices) -> Floats:
        """The best posteriors of promising functions."""
        self._known = distinct(
            np.concatenate([self._table.functions(prices.posteriors), self._known[:50]])
        )
        self._rounds += 1
        if self._centre_bound - prices.utility < self.aim or self._rounds % 25 == 0:
            self.certify()
        found, means = [], np.zeros(self._table.mass.shape)
        np.add.at(means, self._table.inputs, self._shares * prices.cells)
        for blend in (0.8, 0.4, 0.0) if self._centre else (0.0,):
            self._search.tick()
            duals, slope = means, max(prices.slope, _LEAST_SLOPE)
            if self._centre:
                duals = blend * self._centre.duals + (1 - blend) * duals
                slope = blend * self._centre.slope + (1 - blend) * slope
            blended = BudgetPrices(self._table, duals, slope)
            functions = blended.cost.near(self._known, 100, self._rng)
            reduced = blended.reduced(functions)
            if (bound := blended.bound - reduced.min()) < self._centre_bound:
                self._centre, self._centre_bound = blended, bound
            best = functions[np.argsort(reduced, kind="stable")[:50]]
            self._known = distinct(np.concatenate([best, self._known]))
            found.append(self._posteriors(self._known, blended))
            if (self._problem.reduced_cost(found[-1], prices) < -self.aim / 4).any():
                break
        else:
            if self._affordable:
                functions, _ = self._search_all(blended)
                found.append(self._posteriors(functions, blended))
            else:
                return self._from_boxes(prices, blended)
        return np.concatenate(found)

    def _from_boxes(self, prices: Prices, blended: BudgetPrices) -> Floats:
        """Posteriors that local search has missed. With none, the tree bounds the optimum."""
        for met in self._boxes.rounds(prices.duals):
            functions = blended.cost.near(self._table.functions(met), len(met), self._rng)
            found = np.concatenate([self._posteriors(functions, blended), met])
            if self._problem.reduced_cost(found, prices).min() < self._boxes.aim / 2:
                return found
        return prices.posteriors[:0]

    @cached_property
    def _boxes(self) -> BoxPricing:
        return BoxPricing(self._problem.model, self._search)

    def certify(self) -> None:
        """Replace the estimate at the centre by the true maximum over functions."""
        if self._centre and self._affordable and self._centre_bound < self.best_bound:
            functions, self._centre_bound = self._search_all(self._centre)
            self._known = distinct(np.concatenate([functions, self._known]))

    def _search_all(self, blended: BudgetPrices) -> tuple[Functions, float]:
        """The best of all functions, and the bound that it gives, which is left as a draft."""
        self._search.reserve(self._seconds)
        functions = blended.cost.lowest(30, self._search.tick)
        bound = float(blended.bound - blended.reduced(functions).min())
        self.best_bound = min(self.best_bound, bound)
        self._search.draft_bound(bound, blended.certificate)
        return functions, bound

    def _posteriors(self, functions: Functions, blended: BudgetPrices) -> Floats:
        """On the cells, shared within a group as the prior is."""
        zs, ys = self._table.inputs
        on_cells: Floats = (functions[:, zs] == ys) * blended.posteriors(functions)[:, zs]
        return np.asarray(on_cells * self._shares)
