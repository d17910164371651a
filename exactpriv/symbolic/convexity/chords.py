"""The search for a chord that refutes convexity. Floats suggest chords, and Arb balls decide."""

import random
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpq

from exactpriv.core.balls import precision
from exactpriv.symbolic.algebra.balls import BITS, enclose
from exactpriv.symbolic.algebra.points import inside, walk
from exactpriv.symbolic.algebra.ratios import Point, Poly, Ring
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.curvature import Curvature
from exactpriv.symbolic.convexity.evidence import as_ratio
from exactpriv.symbolic.convexity.log_sum import with_logs
from exactpriv.symbolic.convexity.problem import Problem

_POINTS, _PAIRS, _CHORDS = 250, 80, 2_000


class Chord(NamedTuple):
    """The segment from middle − step to middle + step."""

    middle: Point
    step: Point

    @classmethod
    def between(cls, start: Point, end: Point) -> "Chord":
        """The chord with these ends."""
        pairs = list(zip(start, end, strict=True))
        return cls(tuple((a + b) / 2 for a, b in pairs), tuple((b - a) / 2 for a, b in pairs))

    def at(self, share: int | fmpq) -> Point:
        """The ends are at −1 and 1."""
        return tuple(m + s * share for m, s in zip(self.middle, self.step, strict=True))


def find_chord(problem: Problem, curvature: Curvature | None, edges_only: bool) -> Chord | None:
    """A chord in the region at whose middle sign·expr exceeds the mean of its ends."""
    expr, indices, region, sign = problem.expr, problem.indices, problem.region, problem.sign
    points = _samples(region)
    rng = random.Random(0)
    pairs = []
    for start in points[:_PAIRS]:
        other = rng.choice(points)
        pairs.append(
            (start, tuple((other if i in indices else start)[i] for i in range(len(start))))
        )
    candidates = chain(
        _by_hessian(curvature, points, sign) if curvature else (),
        _across_walls(curvature, pairs) if curvature else (),
        (Chord.between(*pair) for pair in pairs),
        (chord for p in points[:_PAIRS] for i in indices for chord in _shrinking(p, {i: 1}, 3)),
    )

    def fits(chord: Chord) -> bool:
        return all(
            all(bound(*point) >= 0 for bound in region.domain)
            and all(poly(*point) for poly in problem.open)
            for point in map(chord.at, (-1, 0, 1))
        )

    within = islice(filter(fits, () if edges_only else candidates), _CHORDS)
    for chord in chain(within, islice(filter(fits, _at_jumps(problem, points)), _CHORDS)):
        low, middle, high = (
            enclose(expr, dict(zip(region.ring.generators, chord.at(k), strict=True)))
            for k in (-1, 0, 1)
        )
        with precision(BITS):
            if (low + high - 2 * middle) * sign < 0:
                return chord
    return None


def _at_jumps(problem: Problem, points: Sequence[Point]) -> Iterator[Chord]:
    """Chords that end on a wall at which a case changes, are halved by it, or lie in it."""
    indices = problem.indices
    gaps = (part.lhs - part.rhs for part in sympy.ordered(problem.expr.atoms(sympy.Rel)))
    ratios = filter(None, (as_ratio(gap, problem.region) for gap in gaps))
    walls = {str(wall): wall for ratio in ratios for wall, _ in ratio.factors[1]}
    # A case may hold only where two walls meet, or a wall and a bound.
    others = [*walls.values(), *problem.region.domain]
    seconds = (foot for p in points[:4] for wall in others for _, foot in _feet(p, wall))
    for point, wall in product([*points[:16], *islice(seconds, 200)], walls.values()):
        for axis, foot in _feet(point, wall):
            if axis in indices and foot != point:
                yield Chord(point, tuple(abs(a - b) for a, b in zip(point, foot, strict=True)))
            for chord in (c for index in indices for c in _shrinking(foot, {index: 1}, 6)):
                yield from (chord._replace(middle=chord.at(k)) for k in (0, 1, -1))


def _feet(point: Point, wall: Poly) -> Iterator[tuple[int, Point]]:
    """The points of a wall that differ from a point on one axis, each with that axis."""
    for axis, power in enumerate(wall.degrees()):
        if power == 1 and (slope := wall.derivative(axis)(*point)):
            yield axis, (*point[:axis], point[axis] - wall(*point) / slope, *point[axis + 1 :])


def _samples(region: Region) -> list[Point]:
    """Points inside, the shortest to write first."""
    found = walk(region.points[0], region.domain, Ring(region.ring.generators), 600)
    rounded = [_rounded(point, unit) for point in found for unit in (4, 10)]
    simple = {point for point in rounded if inside(point, region.domain)}
    ranked = sorted(simple, key=lambda point: (sum(v.q + abs(v.p) for v in point), point))
    return [*ranked[: _POINTS // 2], *found[:: 1 + 2 * len(found) // _POINTS]]


def _rounded(point: Point, unit: int) -> Point:
    return tuple(fmpq((value * unit + fmpq(1, 2)).floor(), unit) for value in point)


def _shrinking(middle: Point, direction: dict[int, int], count: int) -> Iterator[Chord]:
    longest = max(map(abs, direction.values()))
    for power in range(1, count + 1):
        step = (fmpq(direction.get(i, 0), longest * 10**power) for i in range(len(middle)))
        yield Chord(middle, tuple(step))


def _by_hessian(curvature: Curvature, points: Sequence[Point], sign: int) -> Iterator[Chord]:
    """Short chords along the directions in which a Hessian has the wrong sign."""
    for point in points:
        for (part, _), hessian in zip(curvature.pieces, curvature.hessians, strict=True):
            if not inside(point, part.conditions):
                continue
            try:
                full = with_logs(point, curvature.region, curvature.logs)
                matrix = np.array([[float(e.at(full)) * sign for e in row] for row in hessian])
                lows, vectors = np.linalg.eigh(matrix)
            except (ArithmeticError, ValueError):  # a pole, or a value beyond floats
                continue
            if not lows[0] < -1e-13 * abs(lows[-1]):
                continue
            vector = vectors[:, 0] / max(vectors[:, 0], key=abs)
            for unit in 1, 2, 10, 100, 10**4, 10**8:
                if (whole := np.round(vector * unit)) @ matrix @ whole < 0:
                    direction = dict(zip(curvature.indices, map(int, whole), strict=True))
                    yield from _shrinking(point, direction, 8)
                    break


def _across_walls(curvature: Curvature, pairs: Sequence[tuple[Point, Point]]) -> Iterator[Chord]:
    """Ever shorter chords that straddle a wall between pieces."""
    walls: dict[str, Poly] = {
        str(wall / wall.leading_coefficient()): wall
        for part, _ in curvature.pieces
        for wall in part.conditions
    }
    for wall in walls.values():
        for start, end in islice((p for p in pairs if wall(*p[0]) * wall(*p[1]) < 0), 8):
            for _ in range(24):
                chord = Chord.between(start, end)
                yield chord
                if not (side := wall(*chord.middle) * wall(*start)):
                    start, end = chord.at(fmpq(-1, 2)), chord.at(fmpq(1, 2))
                else:
                    start, end = (chord.middle, end) if side > 0 else (start, chord.middle)
