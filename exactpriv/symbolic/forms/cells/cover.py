"""Whether some closed cells cover a domain, and the fewest and shortest that say the same."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from exactpriv.symbolic.algebra.ratios import Point
from exactpriv.symbolic.algebra.regions import Region, split
from exactpriv.symbolic.forms.cells.cell import Bound, Cell
from exactpriv.symbolic.forms.cells.witness import NoPoint, is_empty, is_solid, witness

_T = TypeVar("_T")


def gaps(domain: Cell, cells: Sequence[Cell]) -> Iterator[tuple[Cell, Point | None]]:
    """Each part of the domain that is not proved covered, with a point of it if one is found.

    The caller may append a cell that holds the point; the search then goes on with it.
    """
    # Closed cells that cover a dense part of a solid domain cover all of it.
    dense = is_solid(domain)
    pending = [domain]
    while pending:
        part = pending.pop()
        part = part.interior() if dense else part
        point = witness(part)
        if point is NoPoint.EMPTY:
            continue
        if (cell := _next(part, point, cells)) is None:
            yield part, None if isinstance(point, NoPoint) else point
            if (cell := _next(part, point, cells)) is None:
                continue
        for bound in cell:
            if not part.signs(bound) <= bound.signs:
                pending.append(part & [bound.negated()])
                part &= [bound]


def _next(part: Cell, point: Point | NoPoint, cells: Sequence[Cell]) -> Cell | None:
    """A cell to take away from a part: one that holds its point, or any that may meet it."""
    part.ring.spend(10 * len(cells))
    meeting = (cell for cell in cells if _may_meet(part, cell))
    return next((cell for cell in meeting if isinstance(point, NoPoint) or point in cell), None)


def _may_meet(part: Cell, cell: Cell) -> bool:
    return all(part.signs(bound) & bound.signs for bound in cell)


def covers(domain: Cell, cells: Sequence[Cell]) -> bool:
    """Whether every point of the domain, edges included, is proved to lie in one of the cells."""
    return _by_signs(domain, cells) or next(gaps(domain, cells), None) is None


def _by_signs(part: Cell, cells: Sequence[Cell]) -> bool:
    """Whether the cells are the leaves of a tree of questions, whatever their polynomials are."""
    if not cells:
        return False
    asked = next((b for b in cells[0] if not part.signs(b) <= b.signs), None)
    if asked is None:
        return True
    if not all(any(bound.key == asked.key for bound in cell) for cell in cells):
        return False
    halves = (part & [asked], part & [asked.negated()])
    return all(
        _by_signs(half, [cell for cell in cells if _may_meet(half.interior(), cell)])
        for half in halves
    )


def covering(region: Region, run: Callable[[Region], _T]) -> list[tuple[Region, _T]]:
    """`split`, with a check that its cases cover the region."""
    found = split(region, run)
    # A case only grows when it later drops the conditions that it does not need.
    asked = [Cell.nonnegative(region.ring, part.conditions) for part, _ in found]
    if not covers(Cell.nonnegative(region.ring, region.constraints), asked):
        raise AssertionError("the cases of a split leave out part of the region")
    return found


def implies(cell: Cell, bound: Bound) -> bool:
    """Whether a bound is proved to hold throughout a cell."""
    return is_empty(cell & [bound.negated()])


def shortened(domain: Cell, cell: Cell) -> Cell:
    """The cell without the bounds that follow from its others and the domain."""
    kept = list(cell)
    for bound in sorted(cell, key=lambda b: (-b.poly.total_degree(), -len(b.poly))):
        others = [other for other in kept if other is not bound]
        if implies(domain & others, bound):
            kept = others
    return Cell(domain.ring, kept)


def joined(domain: Cell, cells: Sequence[Cell]) -> list[Cell]:
    """Fewer cells with the same union within the domain."""
    if len(cells) == 1:
        return list(cells)
    if (whole := _union(domain, cells)) is not None:
        return [whole]
    kept: list[Cell] = []
    for cell in cells:
        for other in list(kept):
            if (both := _union(domain, [other, cell])) is not None:
                kept.remove(other)
                cell = both
        kept.append(cell)
    return kept


def _union(domain: Cell, cells: Sequence[Cell]) -> Cell | None:
    """The bounds that all the cells meet, if they enclose nothing else."""
    bounds = {(bound.key, bound.signs): bound for cell in cells for bound in cell}.values()
    parts = [domain & cell for cell in cells]
    hull = Cell(domain.ring, (b for b in bounds if all(implies(part, b) for part in parts)))
    return shortened(domain, hull) if covers(domain & hull, cells) else None
