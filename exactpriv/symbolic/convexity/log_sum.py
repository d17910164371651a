"""Convexity by the log-sum inequality, as for mutual information in the channel.

If M = r + Σ λ_k·m_k with r and each λ_k nonnegative and each m_k affine and positive, then
Σ λ_k·m_k·ln m_k − M·ln M is convex: by Cauchy and Schwarz, (dM)²/M ≤ Σ λ_k·(dm_k)²/m_k.
A linear program at one point suggests which λ_k to use; exact elimination finds them.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from exactpriv.core.rationals import to_fmpq
from exactpriv.symbolic.algebra.balls import enclose
from exactpriv.symbolic.algebra.logarithms import Logarithms
from exactpriv.symbolic.algebra.pieces import NoProofError
from exactpriv.symbolic.algebra.printing import factored, text
from exactpriv.symbolic.algebra.programs import suggest
from exactpriv.symbolic.algebra.ratios import Point, Ratio, degree
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.evidence import Evidence, first_proof

#: A weight c that is free of the variables, and an affine mass m: the term c·m·ln m.
_Term = tuple[Ratio, Ratio]
_PROBLEM = "the log-sum inequality does not apply"


def with_logs(point: Point, base: Region, logs: Logarithms) -> Point:
    """A point, followed by estimates of the logarithms there."""
    values = dict(zip(base.ring.generators, point, strict=True))
    further = logs.ring.generators[len(point) :]
    return *point, *(to_fmpq(Fraction(float(enclose(log, values)))) for log in further)


def split_masses(
    value: Ratio, logs: Logarithms, indices: Sequence[int]
) -> tuple[list[_Term], Ratio]:
    """A value's terms c·m·ln m, and the rest."""
    moving = [place for place, inside in logs.inside.items() if inside.uses(indices)]
    terms = []
    for place in moving:
        mass = logs.inside[place]
        weight = value.derivative(place) / mass
        if weight and degree(mass.top, indices) == 1 and not weight.uses([*indices, *moving]):
            terms.append((weight, mass))
            value -= weight * mass * logs.ring.ratio(logs.ring.generators[place])
    return terms, value


def log_sum(
    terms: Sequence[_Term], logs: Logarithms, indices: Sequence[int], part: Region
) -> Iterator[Evidence]:
    """Why the sum of some terms is convex on a part of the region."""
    points = part.points[:: max(1, len(part.points) // 3)][::-1]
    yield from first_proof(_at(point, terms, logs, indices, part) for point in points)


def _at(
    point: Point, terms: Sequence[_Term], logs: Logarithms, indices: Sequence[int], part: Region
) -> Iterator[Evidence]:
    region, one = logs.region(part.conditions), logs.ring.constant(1)
    try:
        full = with_logs(point, part, logs)
        terms = [(c * side, m * side) for c, m in terms for side in [1 if m.at(full) > 0 else -1]]
        convex = [(c, m) for c, m in terms if c.at(full) > 0]
        concave = [(-c, m) for c, m in terms if c.at(full) <= 0]
        size = len(indices) + 1
        # A row for each coefficient of each c·M, and one for what each convex term has to give.
        target = [c * entry for c, m in concave for entry in _coefficients(m, indices)]
        columns = [{len(target) + k: one} for k in range(len(convex))]
        for j in range(len(concave)):
            columns.append({j * size: one})
            for k, (_, mass) in enumerate(convex):
                entries = enumerate(_coefficients(mass, indices), j * size)
                columns.append({len(target) + k: one, **{i: v for i, v in entries if v}})
        target += [c for c, _ in convex]
        numbers = [{i: float(v.at(full)) for i, v in column.items()} for column in columns]
        sides = [(float(entry.at(full)),) * 2 for entry in target]
    except (ArithmeticError, ValueError):  # a pole at this point
        raise NoProofError(_PROBLEM) from None
    costs = [float(len(column) > 1) for column in columns]
    found = suggest(numbers, costs, sides, (0.0, math.inf))
    used = [column for column, x in zip(columns, found or (), strict=False) if x > 1e-12]
    for ratio in dict.fromkeys([*(m for _, m in terms), *_solve(used, target)]):
        if ratio.number is None or ratio.number < 0:
            if (certificate := region.certificate(ratio)) is None:
                raise NoProofError(_PROBLEM)
            yield certificate
    for _, mass in concave:
        shown = text(factored(mass, region))
        yield f"the term in ln({shown}) is outweighed, by the log-sum inequality"


def _coefficients(mass: Ratio, indices: Sequence[int]) -> list[Ratio]:
    """The constant of an affine function, and its slopes."""
    free = Ratio(mass.ring, mass.top.subs(dict.fromkeys(indices, 0)))
    return [free, *map(mass.derivative, indices)]


def _solve(columns: Sequence[dict[int, Ratio]], target: Sequence[Ratio]) -> list[Ratio]:
    """The multiples of some columns that add up to a target, which is confirmed."""
    zero = target[0] * 0
    rows = [[*(c.get(i, zero) for c in columns), entry] for i, entry in enumerate(target)]
    solved: list[list[Ratio]] = []
    for j in range(len(columns)):
        pivot = min((row for row in rows if row[j]), key=lambda r: len(r[j].top), default=None)
        if pivot is None:
            raise NoProofError(_PROBLEM)
        rows.remove(pivot)
        pivot = [entry and entry / pivot[j] for entry in pivot]
        for row in (*rows, *solved):
            if scale := row[j]:
                row[:] = [a - scale * b if b else a for a, b in zip(row, pivot, strict=True)]
        solved.append(pivot)
    if any(row[-1] for row in rows):
        raise NoProofError(_PROBLEM)
    return [row[-1] for row in solved]
