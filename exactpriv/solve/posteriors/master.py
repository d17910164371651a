"""Column generation with a leakage budget, in floats, and the way back to an exact mechanism.

A column is a posterior on the observed cells. It costs its entropy on Y, and its divergence
from the prior on X counts against the budget. See docs/methods.md.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from exactpriv.core import kernels
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Kernel, Observe
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.solve.lp.master import WORTHWHILE, Master
from exactpriv.solve.model import Floats, phi
from exactpriv.solve.search import Search

#: Floats cannot resolve a smaller budget; time-sharing brings a mechanism down to one.
_LEAST_BUDGET = 1e-9
_GRID = 10**14


@dataclass(frozen=True)
class Prices:
    """An optimum of the restricted problem: its utility, duals and posteriors in use."""

    utility: float
    cells: Floats
    #: The utility that one more bit of leakage would buy.
    slope: float
    posteriors: Floats


class Budgeted:
    """The restricted problem for one table and one kind of observation."""

    def __init__(self, joint: Joint, observe: Observe, search: Search) -> None:
        self.joint, self.observe, self._search = joint, observe, search
        counts = kernels.cell_counts(joint, observe)
        self.cells = list(counts)
        self.mass = np.array([count / joint.total for count in counts.values()])
        self.prior = np.array([count / joint.total for count in joint.row_counts])
        self.to_y = np.zeros((len(counts), len(joint.y)))
        self.to_x = np.zeros((len(counts), len(joint.x)))
        for i, (x, y) in enumerate(counts):
            self.to_y[i, y] = 1
            if x is None:
                self.to_x[i] = [row[y] / joint.column_counts[y] for row in joint.counts]
            else:
                self.to_x[i, x] = 1
        self.budget = max(float(search.budget), _LEAST_BUDGET)
        self.entropy = float(phi(self.mass @ self.to_y).sum())
        self._scale = np.append(1 / np.maximum(self.mass, 1e-4), 1 / self.budget)

    def leakage(self, posteriors: Floats) -> Floats:
        """The divergence of each posterior on X from the prior."""
        on_x = posteriors @ self.to_x
        ratio = np.maximum(on_x, 1e-300) / np.maximum(self.prior, 1e-300)
        divergence: Floats = np.maximum((on_x * np.log2(ratio)).sum(axis=1), 0)
        return divergence

    def cost(self, posteriors: Floats) -> Floats:
        """The entropy of each posterior on Y."""
        entropy: Floats = phi(posteriors @ self.to_y).sum(axis=1)
        return entropy

    def reduced_cost(self, posteriors: Floats, prices: Prices) -> Floats:
        """What each posterior would change the cost by, for each unit of weight."""
        spent = prices.slope * self.leakage(posteriors)
        return self.cost(posteriors) + spent - posteriors @ prices.cells

    def rounds(
        self, private: Mechanism, others: Iterable[Mechanism], suggest: Callable[[Prices], Floats]
    ) -> Iterator[Prices]:
        """Solve, leave a draft with the search, and add suggestions, until none is worthwhile."""
        target = self.mass * self._scale[:-1]
        # A margin covers the error of the floats; the exact leakage is checked afterwards.
        allowed = 1 - 1e-8 - 1e-13 / self.budget
        master: Master[Floats] = Master(
            np.append(target, -np.inf), np.append(target, allowed), self._search
        )
        posteriors = np.concatenate([self._posteriors(m) for m in (private, *others)])
        while len(posteriors):
            columns = np.column_stack([posteriors, self.leakage(posteriors)]) * self._scale
            master.add([row.copy() for row in posteriors], self.cost(posteriors), columns)
            if not (solution := master.solve()):
                return
            duals, used = solution.duals * self._scale, np.array(solution.basic)
            prices = Prices(self.entropy - solution.value, duals[:-1], -duals[-1], used)
            flows = used * np.array(solution.weights)[:, None]
            self._search.draft_mechanism(prices.utility, partial(self._exact, flows, private))
            yield prices
            found = suggest(prices)
            reduced = self.reduced_cost(found, prices)
            _, firsts = np.unique(reduced.round(9), return_index=True)
            best = firsts[: max(len(self.cells), 30)]
            posteriors = found[best[reduced[best] < 10 * WORTHWHILE]]

    def _posteriors(self, mechanism: Mechanism) -> Floats:
        flows = np.zeros((len(mechanism.u), len(self.cells)))
        for i, cell in enumerate(self.cells):
            row = mechanism.weights[cell]
            total = sum(weight for _, weight in row)
            for u, weight in row:
                flows[u, i] = weight / total * self.mass[i]
        flows = flows[flows.sum(axis=1) > 0]
        posteriors: Floats = flows / flows.sum(axis=1, keepdims=True)
        return posteriors

    def _exact(self, flows: Floats, private: Mechanism) -> Mechanism:
        """Round p(u|cell), which keeps the table exactly, then hold the leakage to the budget."""
        flows = np.maximum(flows, 0)
        flows = flows[np.argsort(-flows.sum(axis=1), kind="stable")]
        flows = flows[flows.sum(axis=1) > 1e-13]
        # A cell too light for the LP to see follows the outputs' own probabilities.
        flows = np.where(flows.sum(axis=0) > 0, flows, flows.sum(axis=1, keepdims=True))
        whole = np.rint(flows / flows.sum(axis=0) * _GRID).astype(np.int64)
        whole[whole.argmax(axis=0), np.arange(len(self.cells))] += _GRID - whole.sum(axis=0)
        whole = whole[whole.any(axis=1)]
        kernel: Kernel = {
            cell: tuple((u, weight) for u, weight in enumerate(weights) if weight)
            for cell, weights in zip(self.cells, whole.T.tolist(), strict=True)
        }
        return self._search.within(private, build(kernel, self.observe, self.joint, len(whole)))
