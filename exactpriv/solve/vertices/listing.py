"""Every vertex in floats, where there are few enough. Pricing is then exact, and quick."""

import math

import numpy as np

from exactpriv.check.minors import Vertices, Whole
from exactpriv.solve.lp.master import WORTHWHILE, Master
from exactpriv.solve.model import TINY, Floats, Indices, Model, phi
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
        self._q = _floats(vertices.minors).take(faces) * model.mass.take(members) + TINY
        self._members = members.astype(np.intp)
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
        duals, basic = np.full(len(mass), self._model.entropy), []
        # A sample is quick to price, and brings the duals near. Then a few full passes suffice.
        few = np.arange(
            0, len(self._costs), 1 + len(self._costs) // (_CANDIDATES_FOR_EACH_INPUT * len(mass))
        )
        while True:
            if not len(found := np.setdiff1d(self._lowest(duals, few), master.tags)):
                few = self._candidates(duals)
                if not len(found := np.setdiff1d(self._lowest(duals, few), master.tags)):
                    break
            columns = np.zeros((len(found), len(mass)))
            columns[np.arange(len(found)), self._members[:, found]] = self._q[:, found]
            master.add(found.tolist(), self._costs[found], columns)
            if not (solution := master.solve()):
                break
            duals, basic = solution.duals, [j for j in solution.basic if j >= 0]
        return list(self._members[:, basic].T.tolist())

    def improving(self, duals: Floats) -> list[list[int]]:
        """The bases of vertices with negative reduced costs."""
        return list(self._members[:, self._lowest(duals, self._candidates(duals))].T.tolist())

    def _reduced(self, duals: Floats, some: Indices | slice) -> Floats:
        prices = np.einsum("ij,ij->j", self._q[:, some], duals.take(self._members[:, some]))
        reduced: Floats = self._costs[some] - prices
        return reduced

    def _candidates(self, duals: Floats) -> Indices:
        """The vertices with the least reduced costs."""
        most = min(_CANDIDATES_FOR_EACH_INPUT * len(duals), len(self._costs))
        return np.argpartition(self._reduced(duals, slice(None)), most - 1)[:most]

    def _lowest(self, duals: Floats, some: Indices) -> Indices:
        """Of these vertices, the lowest worthwhile one with each input at each place."""
        reduced = self._reduced(duals, some)
        some, reduced = some[reduced < WORTHWHILE], reduced[reduced < WORTHWHILE]
        places = self._members[:, some] + len(duals) * np.arange(len(self._q))[:, None]
        least = np.zeros(len(duals) * len(self._q))
        np.minimum.at(least, places.ravel(), np.tile(reduced, len(self._q)))
        lowest: Indices = some[(least[places] == reduced).any(axis=0)]
        return lowest[: len(least)]


def _floats(numbers: Whole) -> Floats:
    """In proportion to whole numbers of any length."""
    return (numbers >> max(int(numbers.max()).bit_length() - 900, 0)).astype(np.float64)
