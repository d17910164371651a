"""Cases found by walking: run a procedure at one point, see how far its answers hold, move on."""

import random
from collections.abc import Callable
from typing import TypeVar

from flint import fmpq

from exactpriv.symbolic.algebra.limits import MAX_CASES
from exactpriv.symbolic.algebra.ratios import Point, Ratio, TooLargeError
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.cells.cell import Bound, Cell, sign_of
from exactpriv.symbolic.forms.cells.cover import gaps, shortened

_T = TypeVar("_T")


class Probe(Region):
    """A region that answers as one of its points does, and notes where else the answers hold."""

    def __init__(self, region: Region, point: Point) -> None:
        super().__init__(region.ring, region.domain, region.conditions)
        self.point = point
        self.bounds: list[Bound] = []

    def sign(self, ratio: Ratio) -> int:
        """0 for the zero function, else its sign wherever it is not 0 and the bounds hold."""
        scale, factors = ratio.factors
        sign = sign_of(scale)
        for factor, exponent in factors:
            side = sign_of(factor(*self.point))
            if exponent % 2 or not side:
                self.bounds.append(Bound.of(factor, frozenset({0, side})))
                sign *= side or 1
        return sign


def walk(region: Region, run: Callable[[Probe], _T]) -> list[tuple[Cell, _T]]:
    """Run a procedure that asks for signs at a point that no case holds yet, while there is one."""
    domain = Cell.nonnegative(region.ring, region.constraints)
    cells: list[Cell] = []
    found, rng = [], random.Random(0)
    for part, point in gaps(domain, cells):
        # Near the point it is as good, and unlikely to be on a wall, where the case would be thin.
        while point is not None and not any(point in cell for cell in cells):
            if len(cells) == MAX_CASES:
                raise TooLargeError(
                    f"this splits into more than {MAX_CASES} cases; narrow the symbols "
                    "(--assume) or give one a value (--at)"
                )
            probe = Probe(region, _near(point, part, cells, rng))
            try:
                value = run(probe)
            except ZeroDivisionError:  # a lone point of the domain, where the family has a pole
                break
            cells.append(shortened(domain, Cell(region.ring, probe.bounds)))
            found.append((probe.point, cells[-1], value))
    return [(cell, value) for _, cell, value in sorted(found, key=lambda case: case[0])]


def _near(point: Point, part: Cell, cells: list[Cell], rng: random.Random) -> Point:
    for bits in range(24, 400, 16):
        moved = tuple(value + fmpq(rng.randrange(1, 1 << 12), 1 << bits) for value in point)
        if moved in part and not any(moved in cell for cell in cells):
            return moved
    return point
