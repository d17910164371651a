"""A rational point of a cell, or a proof that it has no point at all.

The answer is complete for one symbol, for linear bounds in three, and for open cells in two.
Otherwise it rests on a search for a point and for a certificate, and may be `UNDECIDED`.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from itertools import combinations
from typing import TypeAlias

from flint import fmpq

from exactpriv.symbolic.algebra.certificates import decompose
from exactpriv.symbolic.algebra.points import first_point
from exactpriv.symbolic.algebra.ratios import Point, Poly, Ratio, coefficients
from exactpriv.symbolic.forms.cells.cell import ZERO, Bound, Cell, sign_of, unknown, variables
from exactpriv.symbolic.forms.cells.roots import between, enclosures, separated, univariate


class NoPoint(Enum):
    """Why no point is given."""

    EMPTY = "proved empty"
    UNDECIDED = "neither a rational point nor a proof was found"


_Found: TypeAlias = dict[int, fmpq] | NoPoint
#: A constant and a coefficient for each variable, and whether their sum must exceed 0 strictly.
_Row: TypeAlias = tuple[tuple[fmpq, ...], bool]


def witness(cell: Cell) -> Point | NoPoint:
    """A point of the cell, inside its bounds if they are linear and leave room."""
    cell.ring.spend(50)
    if not all(bound.signs for bound in cell):
        return NoPoint.EMPTY
    values: dict[int, fmpq] = {}
    undecided = False
    for part in _unrelated(cell):
        found = _solve(part)
        if found is NoPoint.EMPTY:
            return found
        if isinstance(found, NoPoint):
            undecided = True
        else:
            values |= found
    return NoPoint.UNDECIDED if undecided else _point(values, cell)


def is_empty(cell: Cell) -> bool:
    """Whether a cell is proved to have no point."""
    return witness(cell) is NoPoint.EMPTY


def is_solid(cell: Cell) -> bool:
    """Whether a cell is proved to be the closure of its interior, as a polyhedron with room is."""
    return cell.linear and not isinstance(witness(cell.interior()), NoPoint)


def _point(values: dict[int, fmpq], cell: Cell) -> Point:
    return tuple(values.get(index, fmpq(0)) for index in range(len(cell.ring.generators)))


def _unrelated(cell: Cell) -> Iterator[Cell]:
    """The bounds, in groups that share no symbol."""
    groups: list[tuple[set[int], list[Bound]]] = []
    for bound in cell:
        used, bounds = variables(bound.poly), [bound]
        for group in [group for group in groups if group[0] & used]:
            groups.remove(group)
            used, bounds = used | group[0], group[1] + bounds
        groups.append((used, bounds))
    return (Cell(cell.ring, bounds) for _, bounds in groups)


def _solve(cell: Cell) -> _Found:
    used = sorted(cell.variables)
    if not used:
        return {} if _point({}, cell) in cell else NoPoint.EMPTY
    zeros = sorted(
        (bound for bound in cell if bound.signs == ZERO), key=lambda b: b.poly.total_degree()
    )
    for zero in zeros:
        if (len(used) <= 2 or zero.poly.total_degree() == 1) and unknown(zero.poly) is not None:
            return _solved(cell, zero)
    if len(used) == 1 and not cell.linear:
        return _on_line(cell, used[0])
    for bound in cell:
        if not bound.sides():
            return _first(cell & [bound._replace(signs=frozenset({sign}))] for sign in (-1, 1))
    if cell.linear and len(used) <= 3:
        return _polyhedron(cell, used)
    if zeros and len(used) == 2:
        return _on_curves(cell, [zero.poly for zero in zeros], used[1])
    if len(used) == 2:
        if found := _in_plane(cell.interior(), *used):
            return found
        if is_solid(Cell(cell.ring, (bound for bound in cell if 0 in bound.signs))):
            return NoPoint.EMPTY
    elif not zeros and (point := first_point([bound.sides()[0] for bound in cell], cell.ring)):
        return {index: point[index] for index in used}
    return NoPoint.EMPTY if _refuted(cell) else NoPoint.UNDECIDED


def _solved(cell: Cell, zero: Bound) -> _Found:
    """The cell with an equation solved for a symbol, and the part where its coefficient is 0."""
    ring, index = cell.ring, unknown(zero.poly)
    assert index is not None
    rest, slope = coefficients(zero.poly, index)

    def substituted(poly: Poly) -> Poly:
        """The value times an even power of the slope."""
        terms = coefficients(poly, index)
        even = len(terms) // 2 * 2
        ring.spend(20 * len(poly) * len(zero.poly))
        return sum(c * (-rest) ** k * slope ** (even - k) for k, c in enumerate(terms))

    others = [bound for bound in cell if bound is not zero]
    bounds = [Bound.of(substituted(bound.poly), bound.signs) for bound in others]
    point = witness(Cell(ring, [*bounds, Bound.of(slope, ZERO).negated()]))
    if not isinstance(point, NoPoint):
        return {i: point[i] for i in cell.variables} | {index: -rest(*point) / slope(*point)}
    flat = Cell(ring, [Bound.of(slope, ZERO), Bound.of(rest, ZERO)])
    found = NoPoint.EMPTY if is_empty(flat) else _first([flat & others])
    return point if found is NoPoint.EMPTY else found


def _first(cells: Iterable[Cell]) -> _Found:
    """A point of any of some cells."""
    verdict = NoPoint.EMPTY
    for cell in cells:
        found = witness(cell)
        if not isinstance(found, NoPoint):
            return {index: found[index] for index in cell.variables}
        verdict = verdict if found is NoPoint.EMPTY else found
    return verdict


def _on_curves(cell: Cell, zeros: Sequence[Poly], up: int) -> _Found:
    """A cell with equations in two symbols. Two curves meet above the roots of their resultant."""
    ring = cell.ring
    others = Cell(ring, (bound for bound in cell if bound.signs != ZERO))
    shadow = next((z for z in zeros if len(variables(z)) == 1), ring.context.constant(0))
    if shadow.is_zero() and len(zeros) > 1:
        ring.spend(50 * len(zeros[0]) * len(zeros[1]))
        shadow = zeros[0].resultant(zeros[1], up)
    if shadow.is_zero():
        return NoPoint.EMPTY if is_empty(others) else NoPoint.UNDECIDED
    factors = [factor for factor, _ in Ratio(ring, shadow).factors[1]]
    found = _first(cell & [Bound.of(f, ZERO)] for f in factors if f.total_degree() == 1)
    irrational = (_may_reach(others, f) for f in factors if f.total_degree() > 1)
    return NoPoint.UNDECIDED if found is NoPoint.EMPTY and any(irrational) else found


def _may_reach(cell: Cell, factor: Poly) -> bool:
    """Whether a cell may have a point at an irrational root of a polynomial in one symbol."""
    (index,) = variables(factor)
    symbol = cell.ring.context.gen(index)
    return not all(
        is_empty(cell & [Bound.of(symbol - low), Bound.of(high - symbol)])
        for low, high in enclosures(univariate(factor, index))
    )


def _refuted(cell: Cell) -> bool:
    """Whether the linear bounds contradict one other, or a certificate shows a contradiction."""
    linear = Cell(cell.ring, (bound for bound in cell if bound.poly.total_degree() == 1))
    curved = [bound for bound in cell if bound.poly.total_degree() > 1]
    if curved and is_empty(linear):
        return True
    if len(curved) > 1 and any(is_empty(linear & [bound]) for bound in reversed(curved)):
        return True
    for bound in reversed(list(cell)):
        if 0 not in bound.signs and bound.poly.total_degree() <= 4:
            others = [side for other in cell if other is not bound for side in other.sides()]
            if decompose(-bound.sides()[0], others, cell.ring):
                return True
    return False


def _polyhedron(cell: Cell, used: Sequence[int]) -> _Found:
    rows = []
    for bound in cell:
        for side in bound.sides():
            row = [fmpq(0)] * (len(used) + 1)
            for powers, c in side.terms():
                row[1 + used.index(powers.index(1)) if any(powers) else 0] = c
            rows.append((tuple(row), 0 not in bound.signs))
    values = _eliminate(rows, len(used), cell)
    return NoPoint.EMPTY if values is None else dict(zip(used, values[1:], strict=True))


def _eliminate(rows: list[_Row], size: int, cell: Cell) -> list[fmpq] | None:
    """Fourier and Motzkin's method: 1, then a value for each variable."""
    cell.ring.spend(10 * len(rows))
    if not size:
        return [fmpq(1)] if all(c > 0 or (c == 0 and not strict) for (c,), strict in rows) else None
    sides: dict[int, list[_Row]] = {-1: [], 0: [], 1: []}
    for (*rest, last), strict in rows:
        sides[sign_of(last)].append((tuple(c / abs(last) if last else c for c in rest), strict))
    for side in -1, 1:
        # Of parallel rows, the tightest comes last.
        ordered = sorted(sides[side], key=lambda row: (-row[0][0], row[1]))
        sides[side] = list({row[0][1:]: row for row in ordered}.values())
    cell.ring.spend(5 * len(sides[1]) * len(sides[-1]))
    sums = [
        (tuple(a + b for a, b in zip(low, high, strict=True)), first or second)
        for low, first in sides[1]
        for high, second in sides[-1]
    ]
    values = _eliminate(sides[0] + sums, size - 1, cell)
    if values is None:
        return None

    def level(row: tuple[fmpq, ...]) -> fmpq:
        return sum((c * v for c, v in zip(row, values, strict=True)), fmpq(0))

    least = max((-level(row) for row, _ in sides[1]), default=None)
    most = min((level(row) for row, _ in sides[-1]), default=None)
    return [*values, least if least is not None and least == most else between(least, most)]


def _on_line(cell: Cell, index: int) -> _Found:
    """Every sign is constant between neighbouring roots, so those and a point between decide."""
    bounds = [(univariate(bound.poly, index), bound.signs) for bound in cell]
    cell.ring.spend(sum(30 * poly.length() + poly.length() ** 2 for poly, _ in bounds))
    samples, roots = separated(poly for poly, _ in bounds)
    for sample in samples:
        if all(sign_of(poly(sample)) in signs for poly, signs in bounds):
            return {index: sample}
    verdict = NoPoint.EMPTY
    for near, root in zip(samples, roots, strict=False):
        if all((0 if poly % root == 0 else sign_of(poly(near))) in s for poly, s in bounds):
            if root.degree() == 1:
                return {index: -root[0] / root[1]}
            verdict = NoPoint.UNDECIDED
    return verdict


def _in_plane(cell: Cell, across: int, up: int) -> dict[int, fmpq] | None:
    """A point of an open cell, by cylindrical decomposition.

    Between the places where a curve escapes, turns or meets another, the curves keep their order.
    So one vertical line in each such strip meets every part of the cell.
    """
    ring = cell.ring
    factors = {str(f): f for bound in cell for f, _ in Ratio(ring, bound.poly).factors[1]}
    curves = [f for f in factors.values() if up in variables(f)]
    ring.spend(sum(len(f) * len(g) * 20 for f, g in combinations(curves, 2)))
    shadows: list[Poly] = [coefficients(f, up)[-1] for f in factors.values()]
    shadows += [f.resultant(f.derivative(up), up) for f in curves]
    shadows += [f.resultant(g, up) for f, g in combinations(curves, 2)]
    ring.spend(sum(100 * len(shadow) for shadow in shadows))
    upright = [bound for bound in cell if up not in variables(bound.poly)]
    for place in separated(univariate(shadow, across) for shadow in shadows)[0]:
        if _point({across: place}, cell) in Cell(ring, upright):
            line = Cell(ring, (b._replace(poly=b.poly.subs({across: place})) for b in cell))
            if not isinstance(found := _on_line(line, up), NoPoint):
                return {across: place, **found}
    return None
