"""g_ε and its kin. Pricing is not convex: local search does most of it, and boxes the rest."""

import numpy as np

from exactpriv.core.extremes import release_all
from exactpriv.core.mechanism import Mechanism
from exactpriv.solve.boxes.pricing import BoxPricing
from exactpriv.solve.model import Duals, Floats
from exactpriv.solve.posteriors import ascent
from exactpriv.solve.posteriors.descent import descend, varied
from exactpriv.solve.posteriors.master import Budgeted, Prices
from exactpriv.solve.search import Search

_WORK_AT_ONCE = 3_000_000


def solve_funnel(private: Mechanism, search: Search) -> None:
    """Search from the best mechanism so far until the bracket is narrow."""
    assert search.mechanism is not None
    problem = search.problem
    master = Budgeted(search)
    pricing = _Pricing(master, search)
    others, first = [release_all(problem.joint, problem.observe), search.mechanism], None
    if ascent.suits(master.model):
        with search.share(0.4):
            first = ascent.ascend_within(master.model, master.budget, search)
    for prices in master.rounds(private, others, pricing.suggest, first):
        search.slope = prices.slope
        if search.narrow:
            break


class _Pricing:
    def __init__(self, master: Budgeted, search: Search) -> None:
        self._model, self._search = master.model, search
        self._boxes = BoxPricing(master.model, search)
        self._rng = np.random.default_rng(0)
        inputs, values = master.model.to_x.shape
        support = min(inputs, values + 3)
        self._starts = max(
            min(4 * inputs + 20, _WORK_AT_ONCE // (support**2 * values + inputs)), 20
        )
        self._pool = np.zeros((0, inputs))

    def suggest(self, prices: Prices) -> Floats:
        """Posteriors of which one at least is worth adding, or none."""
        duals, worthwhile = prices.duals, self._boxes.aim / 2
        known = np.concatenate([prices.posteriors, self._pool])
        for effort in 1, 4:
            self._search.tick()
            starts = varied(known, effort * self._starts, self._rng)
            found, least = self._minima(np.concatenate([known, starts]), duals)
            if least < worthwhile:
                return found
        for met in self._boxes.rounds(duals):
            found, least = self._minima(np.concatenate([met, self._pool]), duals)
            if least < worthwhile:
                return found
        return known[:0]

    def _minima(self, starts: Floats, duals: Duals) -> tuple[Floats, float]:
        """Distinct local minima, and F at the least. The best are kept as starts."""
        model = self._model
        if model.to_y is None:
            found = descend(model, duals, starts)
        else:
            relaxation, found = self._boxes.tree.relaxation.at(duals), starts
            for _ in range(2):
                found = relaxation.least(model.tangents(found), 1e-9)[0]
        costs = model.reduced_cost(found, duals)
        firsts = np.unique(costs.round(9), return_index=True)[1]
        self._pool = found[firsts[: 2 * len(model.mass)]]
        return found[firsts], float(costs.min())
