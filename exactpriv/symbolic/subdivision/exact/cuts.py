"""The ways to cut a box. Each gives its conditions, the open parts, and last the wall between."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq

from exactpriv.core.rationals import to_fmpq
from exactpriv.symbolic.subdivision.exact.functions import (
    COORDINATES,
    Function,
    StuckError,
    constant,
    ring,
)
from exactpriv.symbolic.subdivision.exact.ranges import Box
from exactpriv.symbolic.subdivision.exact.values import Sign

UNIT = fmpq(0), fmpq(1)
#: A box, and a map of it into another.
Part: TypeAlias = tuple[Box, tuple[Function, ...]]


def require(condition: object) -> None:
    """Refuse a step unless its condition holds."""
    if not condition:
        raise StuckError("the rule does not apply")


def put(row: tuple[Any, ...], index: int, item: Any) -> tuple[Any, ...]:
    """A tuple with one item replaced."""
    require(index in range(len(row)))
    return *row[:index], item, *row[index + 1 :]


def _halves(box: Box, axis: int, at: Fraction) -> tuple[list[Sign], list[Part]]:
    (low, high), middle = box[axis], to_fmpq(at)
    require(low < middle < high)
    parts = [(put(box, axis, ends), COORDINATES) for ends in ((low, middle), (middle, high))]
    return [], [*parts, (put(box, axis, UNIT), put(COORDINATES, axis, constant(middle)))]


def _wall(box: Box, axis: int, terms: Sequence[Any]) -> tuple[list[Sign], list[Part]]:
    """Along the zeros of a polynomial that rises linearly from negative to positive on an axis."""
    poly = ring(0).from_dict({powers: to_fmpq(c) for powers, c in terms})
    require(poly.degrees()[axis] == 1)
    (low, high), t, wide = box[axis], COORDINATES[axis], put(box, axis, UNIT)
    below, above = (Function((), poly.subs({axis: end})) for end in (low, high))
    root = below * (high - low) / (below - above) + low
    images = (root - low) * t + low, root - (root - high) * t, root
    conditions = [Sign(below * -1, wide, True), Sign(above, wide, True)]
    return conditions, [(wide, put(COORDINATES, axis, image)) for image in images]


def _corner(box: Box, i: int, j: int, end_i: int, end_j: int) -> tuple[list[Sign], list[Part]]:
    """Along a diagonal, with each triangle swept by the rays from one corner."""
    require(i != j and {end_i, end_j} <= {0, 1})
    s, t, parts = COORDINATES[i], COORDINATES[j], []
    for shares in (s, s * t), (s * t, t), (s, s):
        images, wide = COORDINATES, box
        for axis, end, share in zip((i, j), (end_i, end_j), shares, strict=True):
            near, far = box[axis][end], box[axis][1 - end]
            images, wide = put(images, axis, share * (far - near) + near), put(wide, axis, UNIT)
        parts.append((wide, images))
    return [], parts


CUTS: dict[str, Callable[..., tuple[list[Sign], list[Part]]]] = {
    "halves": _halves,
    "wall": _wall,
    "corner": _corner,
}
