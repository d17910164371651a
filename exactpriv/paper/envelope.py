"""Achievable points of the trade-off, and their upper concave envelope."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, cmp_to_key, partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

from exactpriv.core.bits import Bits, fixed_point
from exactpriv.core.collector import collector_paused
from exactpriv.core.errors import InputError
from exactpriv.core.frozen import Frozen
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.products import compare_products
from exactpriv.core.rationals import Number, round_decimal, to_fraction

_P = TypeVar("_P")

#: Boxes are in units of 2**-BOX_SCALE bits.
BOX_SCALE = 64


class Box(NamedTuple):
    """Rigorous bounds on a point, far cheaper to compute, send and keep than its exact values."""

    least_leakage: int
    most_leakage: int
    least_utility: int
    most_utility: int

    @classmethod
    def around(cls, leakage: Bits, utility: Bits) -> "Box":
        """The box of exact values."""
        lows = [fixed_point(value, BOX_SCALE) if value else None for value in (leakage, utility)]
        return cls(*(end for low in lows for end in ((0, 0) if low is None else (low, low + 3))))


class Point(Frozen):
    """An achievable pair of leakage and utility. Exact values are worked out on first use."""

    #: The values of X whose probability the mechanism is built to leave unchanged.
    hidden: tuple[str, ...]
    _box: Box
    _make: Callable[[], Mechanism]
    _values: Callable[[], tuple[Bits, Bits]] | None

    def __init__(
        self,
        hidden: tuple[str, ...],
        box: Box,
        make: Callable[[], Mechanism],
        values: Callable[[], tuple[Bits, Bits]] | None = None,
    ) -> None:
        self._set(hidden=hidden, _box=box, _make=make, _values=values)

    @cached_property
    def mechanism(self) -> Mechanism:
        """A mechanism with this leakage and this utility; for Remark 6, at least this utility."""
        return self._make()

    @cached_property
    def _exact(self) -> tuple[Bits, Bits]:
        return self._values() if self._values else (self.mechanism.leakage, self.mechanism.utility)

    @property
    def leakage(self) -> Bits:
        """I(X;U)."""
        return self._exact[0]

    @property
    def utility(self) -> Bits:
        """I(Y;U)."""
        return self._exact[1]

    @property
    def estimate(self) -> tuple[float, float]:
        """The leakage and the utility as floats, at no cost."""
        box, unit = self._box, 2 << BOX_SCALE
        return max(box[0] + box[1], 0) / unit, max(box[2] + box[3], 0) / unit

    def __repr__(self) -> str:
        return "<Point: leakage {:.10g}, utility {:.10g}>".format(*self.estimate)


class Scheme(Frozen):
    """The points that one of the paper's schemes reaches, U = Y among them."""

    name: str
    points: tuple[Point, ...]

    def __init__(self, name: str, points: Sequence[Point]) -> None:
        self._set(name=name, points=tuple(points))

    @cached_property
    def envelope(self) -> tuple[Point, ...]:
        """The corners of the upper concave envelope, in order of leakage, decided exactly."""
        contenders = sorted(_contenders(self.points), key=cmp_to_key(_compare))
        firsts = [b for a, b in pairwise(contenders) if _compare_leakage(a, b)]
        return tuple(_hull([contenders[0], *firsts], _is_corner))

    def at(self, leakage: Number | Bits) -> Mechanism:
        """The envelope's mechanism for a budget of `leakage` bits, by time-sharing two corners."""
        low, high, share = self._between(as_budget(leakage))
        return high.mechanism.time_share(low.mechanism, share) if share else low.mechanism

    def utility_at(self, leakage: Number | Bits) -> Bits:
        """The height of the envelope at a budget of `leakage` bits, as `at` reaches it."""
        low, high, share = self._between(as_budget(leakage))
        return high.utility * share + low.utility * (1 - share) if share else low.utility

    def estimate_at(self, leakage: float) -> float:
        """`utility_at` for this `leakage` in floats, without building any mechanism."""
        corners = [point.estimate for point in self.envelope]
        for (start, low), (end, high) in pairwise(corners):
            if leakage < end:
                return low + (high - low) * (leakage - start) / (end - start or 1)
        return corners[-1][1]

    def _between(self, budget: Bits) -> tuple[Point, Point, Fraction]:
        """The corners on either side of a budget, and the share of the higher."""
        low = high = self.envelope[0]
        if not budget:
            return low, high, Fraction(0)
        floor = fixed_point(budget, BOX_SCALE)
        for low, high in pairwise(self.envelope):
            if floor < high._box.most_leakage and budget < high.leakage:
                return low, high, share_of(budget - low.leakage, high.leakage - low.leakage)
        return high, high, Fraction(0)

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: {len(self.points):,} points>"


def as_budget(leakage: Number | Bits) -> Bits:
    """A leakage budget, validated."""
    budget = leakage if isinstance(leakage, Bits) else Bits(to_fraction(leakage, "the leakage"))
    if budget < 0:
        raise InputError(f"the leakage is {budget} bits; it cannot be negative")
    return budget


def point_of(hidden: tuple[str, ...], mechanism: Mechanism) -> Point:
    """The point of a mechanism that is at hand."""
    box = Box.around(mechanism.leakage, mechanism.utility)
    return Point(hidden, box, partial(_itself, mechanism))  # a lambda could not be pickled


def _itself(mechanism: Mechanism) -> Mechanism:
    return mechanism


def share_of(room: Bits, step: Bits) -> Fraction:
    """room / step. That is irrational as a rule, and is then rounded down at about 15 digits."""
    ideal = Fraction(Decimal(room.decimal(20))) / Fraction(Decimal(step.decimal(20)))
    simple = ideal.limit_denominator(10**6)
    if step * simple == room:
        return simple
    return Fraction(round_decimal(ideal * (1 - Fraction(1, 10**14)), 15))


def _compare_leakage(a: Point, b: Point) -> int:
    if a._box.most_leakage < b._box.least_leakage:
        return -1
    if a._box.least_leakage > b._box.most_leakage:
        return 1
    return 0 if a._box.most_leakage == b._box.most_leakage == 0 else (a.leakage - b.leakage).sign()


def _compare(a: Point, b: Point) -> int:
    """Less leakage first, then more utility."""
    return _compare_leakage(a, b) or (b.utility - a.utility).sign()


def _is_corner(a: Point, b: Point, c: Point) -> bool:
    """Whether b is strictly above the line from a to c."""
    boxes = [point._box for point in (a, b, c)]
    height = _height(*((box.least_leakage, box.least_utility) for box in boxes))
    # Each of the four differences is off by at most `width`, and is at most `size`.
    width = 2 * max(max(box[1] - box[0], box[3] - box[2]) for box in boxes)
    size = 2 * max(abs(end) for box in boxes for end in box)
    if abs(height) > 4 * width * size:
        return height > 0
    rises = b.utility - a.utility, c.utility - a.utility
    runs = b.leakage - a.leakage, c.leakage - a.leakage
    return compare_products(rises[0], runs[1], rises[1], runs[0]) > 0


def _height(a: tuple[int, int], b: tuple[int, int], c: tuple[int, int]) -> int:
    """Positive if b is above the line from a to c."""
    return (b[1] - a[1]) * (c[0] - a[0]) - (c[1] - a[1]) * (b[0] - a[0])


def _hull(points: Sequence[_P], is_corner: Callable[[_P, _P, _P], bool]) -> list[_P]:
    hull: list[_P] = []
    for point in points:
        while len(hull) > 1 and not is_corner(hull[-2], hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


@collector_paused()
def _contenders(points: Sequence[Point]) -> list[Point]:
    """The points that their boxes do not show to be under the envelope, or to repeat another."""
    # The envelope never falls, so it is above the hull of the boxes' lower right corners.
    worst = dict(sorted((p._box.most_leakage, p._box.least_utility) for p in points))
    floor = _hull(list(worst.items()), lambda a, b, c: _height(a, b, c) > 0)
    if len(floor) < 2:
        return list(points)
    starts = [leakage for leakage, _ in floor]
    kept: dict[object, Point] = {}
    for index, point in enumerate(points):
        box = point._box
        best = max(box.least_leakage, 0), box.most_utility
        k = min(bisect_right(starts, best[0]), len(floor) - 1)
        if k == 0 or _height(floor[k - 1], best, floor[k]) >= 0:
            exact = box[0] == box[1] and box[2] == box[3]
            kept.setdefault(box if exact else index, point)
    return list(kept.values())
