"""g_0: each output is a vertex posterior q on Y, and costs H(q). See docs/methods.md."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from flint import fmpq, fmpz_mat

from exactpriv.check import minors
from exactpriv.check.certificates import Certificate, Column, DualSystem, VertexDual
from exactpriv.check.vertices import Posteriors, least_mean_entropy
from exactpriv.core.bits import Bits
from exactpriv.core.kernels import Row
from exactpriv.core.matrices import pivots
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.rationals import primitive
from exactpriv.solve.functions.pricing import Functions, distinct
from exactpriv.solve.lp.columns import Program, rounded
from exactpriv.solve.lp.master import WORTHWHILE, Solution
from exactpriv.solve.model import Floats, Model, phi
from exactpriv.solve.search import Search
from exactpriv.solve.vertices.listing import Listing, can_list
from exactpriv.solve.vertices.polytope import Polytope

_WORK_AT_ONCE = 1_000_000
_SAMPLE_FOR_EACH_ROW = 20


class VertexProgram(Program):
    """The polytope of private posteriors, explored by pivoting from vertex to vertex."""

    def __init__(self, search: Search) -> None:
        problem = self._problem = search.problem
        self._posteriors, self._model = Posteriors(problem), Model(problem)
        self.joint, self.size, self._search = problem.joint, self._posteriors.size, search
        self.target = self._posteriors.prior
        self._present, self._place = self._posteriors.indices, self._posteriors.place
        self._sizes = list(problem.sizes)
        self._centred = minors.deviations(problem)
        rank, width = len(self._centred) + 1, len(self._present)
        self.rank, self.check_seconds = rank, math.inf
        if minors.within_reach(problem, rank):
            steps = 2e-7 * math.comb(width, rank - 1) + 6e-8 * math.comb(width, rank)
            self.check_seconds = rank * steps + 3e-8 * width**3
        # The constraints on q: each row of p(x|y) − p(x), scaled, gives 0, and a row of ones 1.
        gaps = [[fmpq(c, n) for c, n in zip(r, self._sizes, strict=True)] for r in self._centred]
        widest = [max(map(abs, row)) for row in gaps]
        scaled = [[float(g / w) for g in row] for row, w in zip(gaps, widest, strict=True)]
        self._constraints = np.array([*scaled, [1.0] * width])
        #: The output that tells nothing, and any good columns to start from, that one among them.
        self.constant = tuple(zip(self._present, primitive(self._sizes), strict=True))
        self.known: list[Column] = []
        self._listing: Listing | None = None
        self._cover: dict[Column, float] = {}
        self._bases: dict[Column, list[int]] = {}
        self._rng = np.random.default_rng(0)

    @property
    def model(self) -> Model:
        return self._model

    def start(self) -> list[Column]:
        if not (self.can_be_exact(self._search) and can_list(*self._constraints.T.shape)):
            return self.known or list(self.cover())
        self._search.tick()
        self._listing = Listing(self.model)
        return [self.constant, *self._vertices(self._listing.optimal(self._search))]

    def _vertices(self, bases: list[list[int]]) -> list[Column]:
        return list(dict.fromkeys(vertex for basis in bases if (vertex := self._vertex(basis))))

    def lowest_vertex(self, costs: Floats) -> Column | None:
        """The vertex that is best for linear costs, unless floats fail to find it."""
        return self._vertex(basis) if (basis := self._lowest(costs)) else None

    def _lowest(self, costs: Floats) -> list[int] | None:
        basis = self._polytope.lowest(costs)
        return self._padded(basis) if basis and len(basis) < len(self._constraints) else basis

    @cached_property
    def _polytope(self) -> Polytope:
        return Polytope(self._constraints)

    def cover(self) -> dict[Column, float]:
        """A constant output, which is feasible alone, and vertices that between them make it up.

        Each vertex comes with its p(u), and the constant output with 1.
        """
        if self._cover:
            return self._cover
        self._cover[self.constant] = 1
        # Every vertex has an entropy of at most log(rank), and a search may stop among them.
        floor = self.model.entropy - math.log2(len(self._constraints))
        self._search.draft_mechanism(max(floor, 1e-9), lambda: rounded(self, self._cover.items()))
        left = np.array([float(p) for p in self.target.values()])
        for _ in self._present:
            self._search.tick()
            basis = self._basis_among(np.flatnonzero(left))
            if basis is None or not (vertex := self._vertex(basis)):
                break
            used = [self._place[y] for y, _ in vertex]
            q = np.array([weight / self.unit(vertex) for _, weight in vertex]) + 1e-300
            room = left[used] / q
            self._cover.setdefault(vertex, room.min())
            left[used] = np.maximum(left[used] - room.min() * q, 0) * (room > room.min())
        return self._cover

    def _basis_among(self, unused: Functions) -> list[int] | None:
        """The basis of a vertex on these y. In a wide table, a sample of them usually has one."""
        sample = _SAMPLE_FOR_EACH_ROW * len(self._constraints)
        if len(unused) > 2 * sample and (
            basis := self._basis_within(self._rng.choice(unused, sample, replace=False))
        ):
            return basis
        return self._basis_within(unused) if len(unused) else None

    def _basis_within(self, allowed: Functions) -> list[int] | None:
        """The same, by the first phase of a simplex."""
        rank, width = len(self._constraints), len(allowed)
        tableau = np.hstack([self._constraints[:, allowed], np.eye(rank)[:, -1:]])
        tableau[:, -1] += 1e-11 * (1 + self._rng.random(rank))  # against cycling
        basis = np.full(rank, -1)
        for _ in range(20 * rank):
            if (basis >= 0).all():
                return list(basis.tolist())
            gains = tableau[basis < 0, :width].sum(axis=0)
            column = tableau[:, gains.argmax()].copy()
            if gains.max() <= 1e-9:
                if tableau[basis < 0, -1].sum() > 1e-6:
                    return None
                # Feasible but degenerate: any y that keeps the basis regular will do.
                return self._padded(np.sort(basis[basis >= 0]).tolist())
            row = np.where(
                column > 1e-9, tableau[:, -1] / np.maximum(column, 1e-9), np.inf
            ).argmin()
            basis[row] = allowed[gains.argmax()]
            pivot = tableau[row] / column[row]
            tableau -= np.outer(column, pivot)
            tableau[row] = pivot
        return None

    def _padded(self, support: list[int]) -> list[int]:
        """A support extended to a basis, exactly."""
        order = [*support, *(i for i in range(len(self._sizes)) if i not in support)]
        rows = [[row[i] for i in order] for row in [*self._centred, self._sizes]]
        return [order[j] for j in pivots(fmpz_mat(rows).rref()[0])]

    def _vertex(self, basis: list[int]) -> Column | None:
        """The exact vertex of a basis, or None if floats were wrong to call it feasible."""
        basis = sorted(basis)
        kernel, nullity = fmpz_mat([[row[i] for i in basis] for row in self._centred]).nullspace()
        weights = [int(kernel[k, 0]) * self._sizes[i] for k, i in enumerate(basis)]
        if nullity != 1 or min(weights) < 0 < max(weights):
            return None
        pairs = zip(basis, primitive(map(abs, weights)), strict=True)
        vertex = tuple((self._present[i], weight) for i, weight in pairs if weight)
        self._bases[vertex] = basis
        return vertex

    def cost(self, column: Column) -> Bits:
        return self._posteriors.weighted_entropy(column)

    def unit(self, column: Column) -> int:
        return sum(weight for _, weight in column)

    def in_floats(self, columns: Sequence[Column]) -> tuple[Floats, Floats]:
        dense = np.zeros((len(columns), len(self._present)))
        for row, column in zip(dense, columns, strict=True):
            total = self.unit(column)
            for y, weight in column:
                row[self._place[y]] = weight / total
        return self.model.cost(dense), dense

    def suggest(self, solution: Solution[Column]) -> list[Column]:
        if self._listing:
            return self._vertices(self._listing.improving(solution.duals))
        self._bases = {c: self._bases[c] for c in solution.basic if c in self._bases} or self._bases
        if not self._bases:
            return []
        known = np.array(list(self._bases.values()))
        most = max(_WORK_AT_ONCE // self._constraints.size, 8)
        efforts = [0, 1, 2, 3] if self.check_seconds < 1 else [0, *[1, 2, 3, 5] * 5]
        for shakes in efforts:
            self._search.tick()
            starts = known[self._rng.permutation(len(known))[:most]]
            if shakes:
                starts = known[self._rng.integers(len(known), size=min(most, 2 * len(known) + 20))]
            try:
                found = self._descend(starts, solution.duals, shakes)
            except np.linalg.LinAlgError:  # too close to singular for floats
                return []
            if columns := self._vertices(found.tolist()):
                return columns
        return []

    def near(self, posteriors: Floats, solution: Solution[Column]) -> list[Column]:
        slopes, to_y = self.model.tangents(posteriors), self.model.to_y
        costs = (slopes if to_y is None else slopes @ to_y.T) - solution.duals
        bases = [basis for row in costs if (basis := self._lowest(row))]
        try:
            found = self._descend(np.array(bases), solution.duals, 0).tolist() if bases else []
        except np.linalg.LinAlgError:
            return []
        return self._vertices(found)

    def _descend(self, bases: Functions, duals: Floats, shakes: int) -> Functions:
        """After some random pivots, pivot to the best neighbour while that helps."""
        found = []
        previous = np.full(len(bases), np.inf)
        for step in range(shakes + 50):
            each = np.arange(len(bases))
            inverse = np.linalg.inv(self._constraints.T[bases]).transpose(2, 0, 1)
            q = np.maximum(inverse[:, :, -1:], 0)
            directions = inverse @ self._constraints  # [place in the basis, start, entering y]
            ratios = np.where(directions > 1e-9, q / np.maximum(directions, 1e-9), np.inf)
            length = np.minimum(ratios.min(axis=0), 1)
            moved = np.maximum(q - length * directions, 0)
            costs = -(moved * duals[bases.T][:, :, None]).sum(axis=0) - length * duals
            if (to_y := self.model.to_y) is None:
                costs += phi(moved).sum(axis=0) + phi(length)
            else:
                on_y = moved.transpose(1, 2, 0) @ to_y[bases] + length[:, :, None] * to_y
                costs += phi(on_y).sum(axis=2)
            costs[each[:, None], bases] = np.inf
            entering = (
                self._rng.random(costs.shape) + np.isinf(costs) if step < shakes else costs
            ).argmin(axis=1)
            bases = bases.copy()
            bases[each, ratios[:, each, entering].argmin(axis=0)] = entering
            if step >= shakes:
                reached = costs[each, entering]
                helps = reached < previous - 1e-12
                found.append(bases[helps & (reached < WORTHWHILE)])
                bases, previous = bases[helps], reached[helps]
                if not len(bases):
                    break
        return distinct(np.sort(np.concatenate(found[::-1]), axis=1))[: 2 * len(duals)]

    def separate(self, duals: DualSystem) -> tuple[Bits, list[Column]]:
        return least_mean_entropy(self._problem, duals)

    def certificate(self, duals: DualSystem) -> Certificate:
        return VertexDual(duals)

    def mechanism(self, rows: Mapping[int, Row], outputs: int) -> Mechanism:
        kernel = {self._problem.inputs[self._place[index]]: row for index, row in rows.items()}
        return build(kernel, self._problem.observe, self.joint, outputs)
