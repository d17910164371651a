"""Rational points strictly inside a region. They refute and they prune; they never prove."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq

from exactpriv.core.rationals import to_fmpq
from exactpriv.symbolic.algebra.programs import suggest
from exactpriv.symbolic.algebra.ratios import Point, Poly, Ring


def inside(point: Point, constraints: Sequence[Poly]) -> bool:
    """Whether every constraint is positive at the point."""
    return all(constraint(*point) > 0 for constraint in constraints)


def first_point(constraints: Sequence[Poly], ring: Ring) -> Point | None:
    """Any point inside: the centre of the linear constraints, or one found by climbing from it."""
    linear = [c for c in constraints if c.total_degree() == 1]
    starts = [(fmpq(1, k),) * len(ring.generators) for k in (2, 8)]
    starts += _centres(linear, ring)
    for start in starts:
        if inside(start, constraints):
            return start
    if len(linear) == len(constraints):
        return None
    rng = random.Random(0)

    def shortfall(point: Point) -> fmpq:
        ring.spend(_cost(constraints, ring))
        return sum((1 - 100 * value for c in constraints if (value := c(*point)) <= 0), fmpq(0))

    best, least = starts[-1], shortfall(starts[-1])
    for _ in range(400):
        moved = _step(best, rng)
        if (missing := shortfall(moved)) <= least:
            best, least = moved, missing
            if not missing:
                return best
    return None


def walk(start: Point, constraints: Sequence[Poly], ring: Ring, steps: int) -> list[Point]:
    """The points of a seeded random walk that stays inside."""
    rng, points = random.Random(steps), [start]
    ring.spend(steps * _cost(constraints, ring))
    for _ in range(steps):
        if inside(moved := _step(points[-1], rng), constraints):
            points.append(moved)
    return points


def _cost(constraints: Sequence[Poly], ring: Ring) -> int:
    return 10 + sum(len(c) + len(ring.generators) // 2 for c in constraints)


def _step(point: Point, rng: random.Random) -> Point:
    moved = list(point)
    unit = rng.choice([1, 8, 8, 16, 16, 32, 64, 256, 4096])
    for index in rng.choices(range(len(point)), k=rng.choice([1, 1, 2, 3])):
        moved[index] += fmpq(rng.choice([-3, -2, -1, 1, 2, 3]), unit)
    return tuple(moved)


def _centres(linear: Sequence[Poly], ring: Ring) -> list[Point]:
    """Ever finer roundings of a point that is as far as can be, up to 1, from every constraint."""
    size = len(ring.generators)
    ring.spend(2_000)
    columns: list[dict[int, float]] = [{} for _ in range(size)]
    rows = []
    for row, constraint in enumerate(linear):
        unit, constant = max(map(abs, constraint.coeffs())), 0.0
        for powers, c in constraint.terms():
            if any(powers):
                columns[powers.index(1)][row] = float(c / unit)
            else:
                constant = float(c / unit)
        rows.append((-constant, math.inf))
    margin = dict.fromkeys(range(len(rows) + 1), -1.0)
    found = suggest(
        [*columns, margin], [0] * size + [-1], [*rows, (-1, math.inf)], (-math.inf, math.inf)
    )
    if found is None:
        return []
    return [
        tuple(to_fmpq(Fraction(value).limit_denominator(unit)) for value in found[:size])
        for unit in (10, 1_000, 10**6, 10**15)
    ]
