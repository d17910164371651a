"""The optimum when only the costs have symbols: the least over some vertices of a fixed polytope.

The costs range over part of a cone that known inequalities between entropies bound. The optimum
is concave in the costs, so a list of vertices is complete once it is right at every corner of its
own graph over that cone.
"""

from collections.abc import Iterable, Sequence
from operator import mul

from flint import fmpq, fmpq_mat

from exactpriv.core.matrices import pivots
from exactpriv.symbolic.algebra.ratios import Ratio, Ring
from exactpriv.symbolic.forms.cells.cell import Cell
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.logs import condensed, written_out
from exactpriv.symbolic.forms.optima.bases import Basis, Program
from exactpriv.symbolic.forms.optima.cones import Cone, Vector
from exactpriv.symbolic.forms.optima.degeneracy import primitive
from exactpriv.symbolic.forms.optima.parts import Part
from exactpriv.symbolic.forms.sums import EntropySum, Masses, number

#: Whole multiples of some laws' entropies, by index, whose sum is known to be nonnegative.
Fact = Sequence[tuple[int, int]]


def along_costs(table: Table, program: Program, facts: Iterable[Fact] = ()) -> list[Part]:
    """One part for the whole domain, with the vertices that can be least."""
    ring = table.region.ring
    costs = _coordinates(program.laws, ring)
    rows, size = costs.tolist(), costs.ncols()
    # A point is the independent entropies, then a level between 0 and the least cost so far.
    cone = Cone(size + 1, ring)
    ring.spend(size * len(rows))
    known = [*facts, *([(kind, 1)] for kind in range(len(rows)))]
    ring.spend(3 * size * len(known))
    for normal in dict.fromkeys(_whole([*_combined(rows, fact), fmpq(0)]) for fact in known):
        cone.cut(normal)
    solver, vertices = _Solver(program, costs, ring), {}
    settled: set[Vector] = set()
    while ray := max((r for r in cone.rays if r[-1] and r not in settled), default=None):
        loss, price = solver.best(ray[:-1])
        if sum(map(mul, price, ray)) < ray[-1]:
            vertices[cone.cut(_whole([*price, fmpq(-1)]))] = loss
        else:
            settled.add(ray)
    # A vertex is needed if it is least on a part that no other vertex's part holds.
    faces = {cone.on(bit): loss for bit, loss in vertices.items()}
    needed = (loss for face, loss in faces.items() if not any(face < other for other in faces))
    return [Part(Cell(ring), table, tuple(map(condensed, needed)))]


class _Solver:
    """Optimal vertices for one cost after another. Most are met by a basis that is known."""

    def __init__(self, program: Program, costs: fmpq_mat, ring: Ring) -> None:
        self._program, self._costs, self._ring = program, costs, ring
        self._known: list[tuple[list[Vector], EntropySum, list[fmpq]]] = []

    def best(self, entropies: Vector) -> tuple[EntropySum, list[fmpq]]:
        """The vertex's H(Y|U), as a sum and in the independent entropies."""
        for place, (walls, loss, price) in enumerate(self._known):
            self._ring.spend(20)
            if all(sum(map(mul, wall, entropies)) >= 0 for wall in walls):
                self._known.insert(0, self._known.pop(place))
                return loss, price
        program = self._program
        own = (self._costs * fmpq_mat([[value] for value in entropies])).entries()
        basis = Basis(program, [own[kind] for kind in program.kinds], self._ring)
        basis.optimise(list(map(number, program.target)))
        weights = basis.weights()
        used = [
            (program.kinds[j], number(weight))
            for j, weight in zip(basis.columns, weights, strict=True)
            if j >= 0
        ]
        reduced = basis.reduced_costs(self._costs, range(len(program.kinds)))
        walls = list(dict.fromkeys(map(_whole, reduced)))
        self._known.insert(0, (walls, basis.loss(weights), _combined(self._costs.tolist(), used)))
        return self._known[0][1:]


def _coordinates(laws: Sequence[Masses], ring: Ring) -> fmpq_mat:
    """Each law's entropy as a combination of those of some independent ones among them."""
    logs = written_out([{law: ring.constant(1)} for law in laws])
    rows = []
    for key in dict.fromkeys(key for own in logs for key in own):
        shares: list[Ratio] = primitive([own.get(key, ring.constant(0)) for own in logs])
        terms = [dict(share.top.terms()) for share in shares]
        rows += [[own.get(m, 0) for own in terms] for m in {m for own in terms for m in own}]
        ring.spend(20 * len(rows))
    ring.spend(len(rows) * len(laws))
    reduced, _ = fmpq_mat(rows).rref()
    return fmpq_mat(reduced.tolist()[: len(pivots(reduced))]).transpose()


def _combined(
    rows: Sequence[Sequence[fmpq]], terms: Sequence[tuple[int, int | fmpq]]
) -> list[fmpq]:
    return [sum((rows[k][i] * c for k, c in terms), fmpq(0)) for i in range(len(rows[0]))]


def _whole(vector: Sequence[fmpq]) -> Vector:
    return tuple(map(int, fmpq_mat([vector]).numer_denom()[0].entries()))
