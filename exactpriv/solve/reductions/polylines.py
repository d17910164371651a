"""Rising concave polylines on rationals, and the best way to share an amount among them."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

_T = TypeVar("_T")


class Point(NamedTuple, Generic[_T]):
    """A corner, and what it stands for."""

    x: Fraction
    y: Fraction
    item: _T


class Place(NamedTuple, Generic[_T]):
    """A point that is the fraction `along` of the way from one corner's item to the next's."""

    x: Fraction
    y: Fraction
    low: _T
    high: _T
    along: Fraction


def above(points: Sequence[Point[_T]]) -> list[Point[_T]]:
    """The rising part of the upper concave hull."""
    hull: list[Point[_T]] = []
    for point in sorted(points, key=lambda p: (p.x, -p.y)):
        if not hull or point.y > hull[-1].y:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
    return hull


def under(lines: Sequence[Point[Any]], end: Fraction) -> list[Point[None]]:
    """The least of some lines from 0 to `end`, given the hull of the pairs (slope, −intercept)."""
    corners = {Fraction(0), end, *(min(_slope(a, b), end) for a, b in pairwise(lines))}
    return [Point(x, min(line.x * x - line.y for line in lines), None) for x in sorted(corners)]


def place_at(polyline: Sequence[Point[_T]], x: Fraction) -> Place[_T]:
    """The place at x, which is not before the first corner; past the last, that corner."""
    return fill([polyline], [Fraction(1)], x - polyline[0].x)[0][0]


def fill(
    polylines: Sequence[Sequence[Point[_T]]], shares: Sequence[Fraction], amount: Fraction
) -> tuple[list[Place[_T]], Fraction]:
    """Advance along the steepest segments first, at a cost of its share for each unit of x.

    Returns the place reached on each polyline, and the slope of the last segment that was used.
    """
    places = [Place(x, y, item, item, Fraction(0)) for (x, y, item), *_ in polylines]
    segments = [
        (_slope(a, b), i, a, b) for i, line in enumerate(polylines) for a, b in pairwise(line)
    ]
    slope = Fraction(0)
    for slope, i, a, b in sorted(segments, key=lambda segment: -segment[0]):
        along = min(amount / (shares[i] * (b.x - a.x)), Fraction(1))
        run = along * (b.x - a.x)
        places[i] = Place(a.x + run, a.y + slope * run, a.item, b.item, along)
        amount -= shares[i] * run
        if not amount:
            break
    return places, slope


def _slope(a: Point[Any], b: Point[Any]) -> Fraction:
    return (b.y - a.y) / (b.x - a.x)
