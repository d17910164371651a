"""A function in floats on a grid. It suggests steps and counterexamples, and decides nothing."""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from exactpriv.core.rationals import to_fmpq
from exactpriv.symbolic.subdivision.exact.functions import AXES, Function, Point
from exactpriv.symbolic.subdivision.exact.ranges import Box

Array: TypeAlias = Any
#: By the number of axes, how far into each half of an interval the samples lie.
_SHARES = {
    0: [0.3],
    1: [2.0**-40, 2.0**-20, 2.0**-14, 2.0**-10, 2.0**-7, *np.arange(1, 32, 2) / 64],
    2: [2.0**-24, 2.0**-10, 0.03, 0.11, 0.21, 0.32, 0.44],
    3: [2.0**-20, 0.02, 0.17, 0.39],
}


@lru_cache(maxsize=2048)
def _table(poly: Function) -> tuple[list[tuple[int, int, Array]], Array]:
    """Each generator's index, greatest power, and power in each term; and the coefficients."""
    powers = np.array([list(map(int, m)) for m in poly.top.monoms()], dtype=int)
    coefficients = np.array([float(c) for c in poly.top.coeffs()])
    return [(i, used.max(), used) for i, used in enumerate(powers.T) if used.any()], coefficients


def floats(function: Function, points: Array) -> tuple[Array, Array]:
    """At points in rows, the values, and the sums of their terms' magnitudes."""
    with np.errstate(all="ignore"):
        if not function.bottom.is_one():
            (top, size), (bottom, _) = (floats(part, points) for part in function.parts)
            return top / bottom, size / abs(bottom)
        columns = []
        for atom in function.atoms:
            inside = floats(atom.inside, points)[0]
            outer = np.log if atom.kind == "ln" else np.exp
            columns.append(inside ** (1 / atom.order) if atom.order else outer(inside))
        powers, coefficients = _table(function)
        terms = np.ones((len(coefficients), len(points)))
        columns += list(points.T)
        for index, most, used in powers:
            table = np.ones((most + 1, len(points)))
            for k in range(most):
                table[k + 1] = table[k] * columns[index]
            terms *= table[used]
        return coefficients @ terms, abs(coefficients) @ abs(terms)


def in_box(box: Box, shares: Array) -> Array:
    """The points that lie these shares of the way along each axis."""
    lows, highs = np.array([[float(end) for end in ends] for ends in box]).T
    return lows + shares * (highs - lows)


@lru_cache
def _grid(axes: tuple[int, ...]) -> Array:
    half = np.array(_SHARES[len(axes)])
    line = np.concatenate([half, 1 - half[::-1]])
    # Unequal powers keep the samples off the diagonals.
    lines = [line ** (1 + axis / 37) if axis in axes else [0.5] for axis in range(AXES)]
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)


class Samples:
    """A function's values on a grid in a box, with an array axis for each coordinate."""

    def __init__(self, function: Function, box: Box) -> None:
        self.function, self.box, self.shares = function, box, _grid(function.axes)
        found = floats(function, in_box(box, self.shares.reshape(-1, AXES)))
        usable = found[1] < 1e300
        self.values, self.sizes = (
            np.where(usable, array, 0).reshape(self.shares.shape[:-1]) for array in found
        )

    def where(self, sign: int) -> Point | None:
        """A point at which the function surely has a sign, if the samples show one."""
        relative = (self.values * sign / (self.sizes + 1e-300)).ravel()
        if relative[best := relative.argmax()] > 0:
            shares = map(to_fmpq, map(Fraction, self.shares.reshape(-1, AXES)[best]))
            point = tuple(a + (b - a) * s for (a, b), s in zip(self.box, shares, strict=True))
            if self.function.at(point) * sign > 0:
                return point
        return None

    @cached_property
    def signs(self) -> set[int]:
        """The signs that it is seen to take."""
        return {sign for sign in (1, -1) if self.where(sign)}

    @cached_property
    def small(self) -> Array:
        """Where the value is next to nothing, beside its typical size."""
        return (abs(self.values) <= 1e-4 * np.median(abs(self.values))) & (self.sizes > 0)

    def roughest(self) -> int:
        """The axis along which the terms vary most."""

        def variation(axis: int) -> float:
            low, high = self.box[axis]
            change = np.ptp(self.sizes, axis=axis) + np.ptp(self.values, axis=axis)
            return float(np.median(change)) * float(high - low) + 1e-300 * float(high - low)

        return max(self.function.axes, key=variation)


@lru_cache(maxsize=2048)
def sampled(function: Function, box: Box) -> Samples:
    """The samples, which several steps may ask for."""
    return Samples(function, box)
