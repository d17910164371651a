"""Where to cut a box, so that a function keeps one sign on each part."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from exactpriv.core.rationals import from_fmpq, to_fmpq
from exactpriv.symbolic.subdivision.exact.functions import AXES, Function, ring
from exactpriv.symbolic.subdivision.exact.ranges import Box
from exactpriv.symbolic.subdivision.search.samples import Array, floats, in_box, sampled

#: A rule of the checker, and its arguments.
Step: TypeAlias = tuple[str, tuple[Any, ...]]
_LINES, _STOPS = 20, 24


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The rational with the least denominator in a closed interval."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest(-high, -low)
    whole = low // 1
    if whole == low or whole + 1 <= high:
        return Fraction(whole + (whole != low))
    return whole + 1 / simplest(1 / (high - whole), 1 / (low - whole))


def halves(box: Box, axis: int) -> Step:
    """A cut near the middle, at a simple number, since that is where two sides tend to touch."""
    low, high = map(from_fmpq, box[axis])
    margin = (high - low) * Fraction(3, 10)
    return "halves", (axis, simplest(low + margin, high - margin))


def changing(function: Function, box: Box, squares: bool = False) -> Iterator[Function]:
    """The factors that are seen to change sign, the plainest first; squared ones only if asked."""
    factors = (f for f, k in function.factors[1] if f.axes and (squares or k % 2))
    for factor in sorted(factors, key=lambda f: (len(f.atoms), len(f.axes), len(f.top))):
        if len(sampled(factor, box).signs) == 2:
            yield factor


def cut_along(factor: Function, box: Box) -> Step | None:
    """A step toward cutting along the zeros of an irreducible polynomial that changes sign."""
    if factor.atoms:
        fitted = next((g for axis in factor.axes if (g := _fitted(factor, box, axis))), None)
        plain = changing(fitted, box) if fitted else ()
        return next((step for g in plain if (step := cut_along(g, box))), None)
    axes = [axis for axis in factor.axes if factor.top.degrees()[axis] == 1]
    blockers = []
    for axis in sorted(axes, key=lambda axis: (factor.top.derivative(axis).total_degree(), -axis)):
        ends = [Function((), factor.top.subs({axis: end})) for end in box[axis]]
        below, above = (sampled(end, box).signs for end in ends)
        if len(below) == len(above) == 1 and below != above:
            if len(factor.axes) == 1:
                root = -factor.top.subs({axis: 0}).leading_coefficient()
                return "halves", (axis, from_fmpq(root / factor.top.leading_coefficient()))
            terms = (factor.top * min(above)).terms()
            return "wall", (axis, tuple((tuple(map(int, m)), from_fmpq(c)) for m, c in terms))
        blockers += ends
    # The wall leaves the box through a face: cut first where it does.
    steps = (cut_along(g, box) for end in blockers if end for g in changing(end, box))
    return next(filter(None, steps), None)


def _fitted(function: Function, box: Box, axis: int) -> Function | None:
    """A polynomial of degree 1 in each coordinate that seems to share the function's zeros."""
    starts = np.random.default_rng(0).uniform(0.02, 0.98, (_LINES, AXES))
    lines = np.repeat(starts[: _LINES if len(function.axes) > 1 else 1, None], _STOPS, axis=1)
    lines[:, :, axis] = np.linspace(0.001, 0.9987, _STOPS)
    lines = in_box(box, lines)
    signs = np.sign(floats(function, lines.reshape(-1, AXES))[0]).reshape(-1, _STOPS)
    rows, places = np.nonzero(signs[:, 1:] * signs[:, :-1] < 0)
    if not len(rows):
        return None
    low, high, each = lines[rows, places], lines[rows, places + 1], np.arange(len(rows))
    for _ in range(8):
        stops = np.linspace(low, high, _STOPS, axis=1)
        found = np.sign(floats(function, stops.reshape(-1, AXES))[0]).reshape(-1, _STOPS)
        first = np.maximum((found != found[:, :1]).argmax(axis=1), 1)
        low, high = stops[each, first - 1], stops[each, first]
    order = each - np.searchsorted(rows, rows)
    fits = (_through(low[order == k], function.axes, axis) for k in range(min(order.max() + 1, 3)))
    return next(filter(None, fits), None)


def _through(points: Array, axes: Sequence[int], axis: int) -> Function | None:
    """The simplest such polynomial with short coefficients that vanishes at the points."""
    subsets = [used for size in range(len(axes) + 1) for used in combinations(axes, size)]
    for monomials in [(), (axis,)], subsets[: len(axes) + 1], subsets:
        if len(axes) > 1 and len(points) <= len(monomials):
            break
        matrix = np.stack([points[:, list(used)].prod(axis=1) for used in monomials], axis=1)
        vector = np.linalg.svd(matrix)[2][-1]
        short = [Fraction(v).limit_denominator(1000) for v in vector / abs(vector).max()]
        if abs(matrix @ np.array(short, dtype=float)).max() < 1e-9:
            powers = (tuple(int(i in used) for i in range(AXES)) for used in monomials)
            terms = dict(zip(powers, map(to_fmpq, short), strict=True))
            return Function((), ring(0).from_dict(terms))
    return None
