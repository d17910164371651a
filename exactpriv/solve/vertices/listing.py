"""Every vertex in floats, where there are few enough. Pricing is then exact, and quick."""

import math

import numpy as np

from exactpriv.check.minors import Vertices
from exactpriv.solve.lp.master import WORTHWHILE, Master
from exactpriv.solve.model import Floats, Indices, Model, phi
from exactpriv.solve.search import Search

_MOST_SUBSETS = 3 * 10**6
_CANDIDATES_FOR_EACH_INPUT = 50


def can_list(width: int, rank: int) -> bool:
    """Whether to list the vertices for this many inputs and constraints."""
    return max(math.comb(width, rank), 10 * math.comb(width, rank - 1)) <= _MOST_SUBSETS


class Listing:
    """A column for each basis of a vertex: its inputs, and the posterior on them."""

    def __init__(self, model: Model) -> None:
        self._model, vertices = model, Vertices(model.problem)
        members, faces = map(np.hstack, zip(*vertices, strict=True))
        minors = np.array([math.log2(n) if n else -np.inf for n in vertices.minors.tolist()])
        logs = minors[faces] + np.array([math.log2(n) for n in model.problem.sizes])[members]
        self._members, self._q = members.astype(np.intp), np.exp2(logs - logs.max(axis=0))
        self._q /= self._q.sum(axis=0)
        if model.to_y is None:
            self._costs = phi(self._q).sum(axis=0)
        else:
            self._costs = sum(phi((row[members] * self._q).sum(axis=0)) for row in model.to_y.T)

    def optimal(self, search: Search) -> list[list[int]]:
        """The bases of a float optimum, by column generation from the constant output."""
        mass = self._model.mass
        master: Master[int] = Master(mass, mass, search)
        master.add([-1], self._model.cost(mass[None]), mass[None])
        found, basic = self._lowest(np.full(len(mass), self._model.entropy)), []
        while len(found):
            columns = np.zeros((len(found), len(mass)))
            columns[np.arange(len(found)), self._members[:, found]] = self._q[:, found]
            master.add(found.tolist(), self._costs[found], columns)
            if not (solution := master.solve()):
                break
            basic = [j for j in solution.basic if j >= 0]
            found = np.setdiff1d(self._lowest(solution.duals), master.tags)
        return list(self._members[:, basic].T.tolist())

    def improving(self, duals: Floats) -> list[list[int]]:
        """The bases of vertices with negative reduced costs."""
        return list(self._members[:, self._lowest(duals)].T.tolist())

    def _lowest(self, duals: Floats) -> Indices:
        """Of the lowest vertices, the first to have each input at each place."""
        reduced = self._costs - (self._q * duals.take(self._members)).sum(axis=0)
        found, most = np.flatnonzero(reduced < WORTHWHILE), _CANDIDATES_FOR_EACH_INPUT * len(duals)
        if len(found) > most:
            found = found[np.argpartition(reduced[found], most)[:most]]
        found = found[np.argsort(reduced[found], kind="stable")]
        firsts = [np.unique(row, return_index=True)[1] for row in self._members[:, found]]
        return found[np.unique(np.concatenate(firsts))]
