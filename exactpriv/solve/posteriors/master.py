"""Column generation with a leakage budget, in floats, and the way back to an exact mechanism.

A column is a posterior on the inputs. It costs its entropy on Y, and its divergence from the
prior on each secret counts against the budget. See docs/methods.md.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from exactpriv.core.kernels import Kernel
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.solve.lp.master import WORTHWHILE, Master
from exactpriv.solve.model import Duals, Floats, Model
from exactpriv.solve.search import Search

#: Floats cannot resolve a smaller budget; time-sharing brings a mechanism down to one.
_LEAST_BUDGET, _LEAST_FOR_A_FAINT_SECRET = 1e-9, 1e-16
#: A lighter input is left out of the LP. It gets a dual that keeps it out of every column.
_LEAST_MASS, _BARRED = 1e-12, -1e4
_GRID = 10**14


@dataclass(frozen=True)
class Prices:
    """An optimum of the restricted problem: its utility, duals and posteriors in use."""

    utility: float
    cells: Floats
    #: For each secret, the utility that one more bit of its leakage would buy.
    slopes: Floats
    posteriors: Floats

    @property
    def slope(self) -> float:
        """The slope of the trade-off."""
        return float(self.slopes.sum())

    @property
    def duals(self) -> Duals:
        """ν and λ."""
        return Duals(self.cells, self.slopes)


class Budgeted:
    """The restricted problem of a search."""

    def __init__(self, search: Search) -> None:
        problem, self._search = search.problem, search
        self.model = Model(problem)
        self.joint, self.cells, self.entropy = problem.joint, problem.inputs, self.model.entropy
        terms = self.model.mass @ self.model.divergence_terms(self.model.to_x)
        least = min(max(1e-5 * terms.sum(), _LEAST_FOR_A_FAINT_SECRET), _LEAST_BUDGET)
        self.budget = max(float(search.budget), least)
        self._heavy = self.model.mass > _LEAST_MASS
        self._scale = 1 / np.maximum(self.model.mass[self._heavy], 1e-4)

    def reduced_cost(self, posteriors: Floats, prices: Prices) -> Floats:
        """What each posterior would change the cost by, for each unit of weight."""
        return self.model.reduced_cost(posteriors, prices.duals)

    def rounds(
        self,
        private: Mechanism,
        others: Iterable[Mechanism],
        suggest: Callable[[Prices], Floats],
        first: Floats | None = None,
    ) -> Iterator[Prices]:
        """Solve, leave a draft with the search, and add suggestions, until none is worthwhile.

        The first columns are the posteriors of the mechanisms, and those of the flows `first`.
        """
        model, heavy = self.model, self._heavy
        target, secrets = model.mass[heavy] * self._scale, np.ones(len(model.secrets))
        # A margin covers the error of the floats; the exact leakage is checked afterwards.
        allowed = 1 - 1e-8 - 1e-11 / self.budget**0.5
        master: Master[Floats] = Master(
            np.append(target, -np.inf * secrets), np.append(target, allowed * secrets), self._search
        )
        known = [self._flows(mechanism) for mechanism in (private, *others)]
        posteriors = self._on_heavy(np.concatenate(known if first is None else [*known, first]))
        while len(posteriors):
            columns = [posteriors[:, heavy] * self._scale, model.leakage(posteriors) / self.budget]
            master.add(
                [row.copy() for row in posteriors], model.cost(posteriors), np.hstack(columns)
            )
            if not (solution := master.solve()):
                return
            cells, used = np.full(len(heavy), _BARRED), np.array(solution.basic)
            cells[heavy] = solution.duals[: len(target)] * self._scale
            slopes = np.maximum(-solution.duals[len(target) :] / self.budget, 0)
            prices = Prices(self.entropy - solution.value, cells, slopes, used)
            flows = used * np.array(solution.weights)[:, None]
            self._search.draft_mechanism(prices.utility, partial(self._exact, flows, private))
            yield prices
            found = self._on_heavy(suggest(prices))
            reduced = self.reduced_cost(found, prices)
            _, firsts = np.unique(reduced.round(9), return_index=True)
            best = firsts[: max(len(self.cells), 30)]
            posteriors = found[best[reduced[best] < WORTHWHILE]]

    def _on_heavy(self, flows: Floats) -> Floats:
        """The posteriors in proportion to these flows, without the light inputs."""
        flows = flows * self._heavy
        flows = flows[flows.sum(axis=1) > 0]
        posteriors: Floats = flows / flows.sum(axis=1, keepdims=True)
        return posteriors

    def _flows(self, mechanism: Mechanism) -> Floats:
        flows = np.zeros((len(mechanism.u), len(self.cells)))
        for i, cell in enumerate(self.cells):
            row = mechanism.weights[cell]
            total = sum(weight for _, weight in row)
            for u, weight in row:
                flows[u, i] = weight / total * self.model.mass[i]
        return flows

    def _exact(self, flows: Floats, private: Mechanism) -> Mechanism:
        """Round p(u|input), which keeps the table exactly, then hold the leakage to the budget."""
        flows = np.maximum(flows, 0)
        flows = flows[np.argsort(-flows.sum(axis=1), kind="stable")]
        flows = flows[flows.sum(axis=1) > 1e-13]
        # An input too light for the LP to see follows the outputs' own probabilities.
        flows = np.where(flows.sum(axis=0) > 0, flows, flows.sum(axis=1, keepdims=True))
        whole = np.rint(flows / flows.sum(axis=0) * _GRID).astype(np.int64)
        whole[whole.argmax(axis=0), np.arange(len(self.cells))] += _GRID - whole.sum(axis=0)
        whole = whole[whole.any(axis=1)]
        kernel: Kernel = {
            cell: tuple((u, weight) for u, weight in enumerate(weights) if weight)
            for cell, weights in zip(self.cells, whole.T.tolist(), strict=True)
        }
        observe = self._search.problem.observe
        return self._search.within(private, build(kernel, observe, self.joint, len(whole)))
