"""Bounds on a function over a box, from Bernstein coefficients and Arb balls.

The ends of a range are exact, and may be infinite, as for ln t near 0.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any, TypeAlias

from flint import arb, fmpq

from exactpriv.core.balls import precision
from exactpriv.symbolic.subdivision.exact.calculus import derivative
from exactpriv.symbolic.subdivision.exact.functions import (
    AXES,
    Atom,
    Function,
    Point,
    StuckError,
    ring,
)

BITS = 256
#: The ends of an open interval for each coordinate.
Box: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
Range: TypeAlias = tuple[arb, arb]
_INFINITY = arb.pos_inf()
_MAX_COEFFICIENTS = 100_000


def inner_point(box: Box) -> Point:
    """A point of the box that lies on no simple wall."""
    shares = fmpq(41, 97), fmpq(56, 101), fmpq(50, 103)
    return tuple(low + (high - low) * s for (low, high), s in zip(box, shares, strict=True))


def _hull(lows: list[arb], highs: list[arb]) -> Range:
    low = min(ball.lower() if ball.is_finite() else -_INFINITY for ball in lows)
    return low, max(ball.upper() if ball.is_finite() else _INFINITY for ball in highs)


def _product(first: Range, second: Range) -> Range:
    corners = [arb(0) if a == 0 or b == 0 else a * b for a in first for b in second]
    lows = [c for c in corners if c.is_finite() or not c > 0]
    highs = [c for c in corners if c.is_finite() or not c < 0]
    return _hull(lows or corners, highs or corners)


@lru_cache(maxsize=4096)
def _atom_range(atom: Atom, box: Box) -> Range:
    low, high = enclosure(atom.inside, box)
    low = low if atom.kind == "exp" else max(low, arb(0))
    low, high = _hull([atom.of(low)], [atom.of(high)])
    return (low if atom.kind == "ln" else max(low, arb(0))), high


@lru_cache(maxsize=1024)
def _homogeneous(poly: Function) -> tuple[Any, list[int]]:
    """The polynomial with a partner for each coordinate, which makes up its degree."""
    degrees = [max(int(k), 0) for k in poly.top.degrees()[-AXES:]]
    if math.prod(k + 1 for k in degrees) * (1 + len(poly.atoms)) > _MAX_COEFFICIENTS:
        raise StuckError("the formulas grow too large")
    terms = {
        (*m, *(d - k for d, k in zip(degrees, m[-AXES:], strict=True))): c
        for m, c in poly.top.terms()
    }
    return ring(len(poly.atoms) + AXES).from_dict(terms), degrees


@lru_cache(maxsize=4096)
def _coefficients(poly: Function, box: Box) -> list[Range]:
    """Ranges of the Bernstein coefficients. At each point of the open box the value is a mean of
    one number from each, with positive weights."""
    form, degrees = _homogeneous(poly)
    size = len(poly.atoms)
    target = ring(size)
    atoms, axes = target.gens()[:size], target.gens()[size:]
    ends = (low + high * t for (low, high), t in zip(box, axes, strict=True))
    form = form.compose(*atoms, *ends, *(1 + t for t in axes), ctx=target)
    monomials: dict[tuple[Any, ...], Range] = {}
    sums: dict[tuple[Any, ...], list[arb]] = defaultdict(lambda: [arb(0), arb(0)])
    for powers, c in form.terms():
        if (key := powers[:size]) not in monomials:
            monomials[key] = arb(1), arb(1)
            for atom, k in zip(poly.atoms, key, strict=True):
                for _ in range(k):
                    monomials[key] = _product(monomials[key], _atom_range(atom, box))
        low, high = monomials[key] if c > 0 else monomials[key][::-1]
        pair = sums[powers[size:]]
        pair[0], pair[1] = pair[0] + low * c, pair[1] + high * c
    found = [(arb(0), arb(0))] if len(sums) < math.prod(k + 1 for k in degrees) else []
    for index, (low, high) in sums.items():
        weight = math.prod(map(math.comb, degrees, map(int, index)))
        found.append(_hull([low / weight], [high / weight]))
    return found


def enclosure(function: Function, box: Box) -> Range:
    """A range that holds all the values on the box."""
    with precision(BITS):
        if function.bottom.is_one():
            lows, highs = zip(*_coefficients(function, box), strict=True)
            return min(lows), max(highs)
        top, bottom = function.parts
        side = bottom.sign(inner_point(box))
        low, high = enclosure(bottom * side, box)
        inverse = _hull([1 / high if high.is_finite() else arb(0)], [1 / max(low, arb(0))])
        return _product(enclosure(top * side, box), inverse)


def plainly_positive(poly: Function, box: Box, strict: bool) -> bool:
    """Whether no Bernstein coefficient is negative, and, if `strict`, one is positive."""
    with precision(BITS):
        lows = [low for low, _ in _coefficients(poly, box)]
        return all(low >= 0 for low in lows) and (not strict or any(low > 0 for low in lows))


def positive_by_slopes(poly: Function, box: Box) -> bool:
    """Whether the value at the centre is more than the slopes can take away."""
    with precision(BITS):
        value = poly.at(tuple((low + high) / 2 for low, high in box))
        for axis in poly.axes:
            low, high = enclosure(derivative(poly, axis), box)
            value -= max(-low, high) * (box[axis][1] - box[axis][0]) / 2
            if not value > 0:
                break
        return bool(value > 0)


def positive_by_entropies(poly: Function, box: Box) -> bool:
    """Whether the value is positive once each g·ln g with g near 0 is bounded as a whole."""
    with precision(BITS):
        rest, total = poly.top, arb(0)
        for index, atom in enumerate(poly.atoms):
            if atom.kind == "ln" and not atom.inside.atoms:
                low, high = enclosure(atom.inside, box)
                if low <= 0 < high <= 1:  # g·ln g falls from 0 to −1/e at 1/e, and is 0 at 1
                    whole = atom.inside.on(poly.atoms)[0] * rest.context().gen(index)
                    weight, rest = divmod(rest, whole)
                    least = high * high.log() if high < fmpq(1, 3) else -arb(-1).exp()
                    values = _hull([least], [arb(0)])
                    total += _product(enclosure(Function(poly.atoms, weight), box), values)[0]
        return bool(total + enclosure(Function(poly.atoms, rest), box)[0] > 0)
