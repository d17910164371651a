"""Nonnegative combinations with exact coefficients. Floats suggest which vectors to use."""

import math
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq_mat

from exactpriv.core.matrices import pivots
from exactpriv.core.rationals import from_fmpq, to_fmpq
from exactpriv.symbolic.algebra.programs import suggest

Vector: TypeAlias = Mapping[Any, Any]
_REFINEMENTS = 12
_ITERATIONS = 300_000


def combination(
    target: Vector, columns: Sequence[Vector], costs: Sequence[float] | None = None
) -> dict[int, Fraction] | None:
    """Positive multiples of some columns, by their places, that add up to the target, or None.

    >>> combination({"a": 1, "b": 1 + Fraction(1, 10**30)}, [{"a": 1, "b": 1}, {"b": 1}])[1]
    Fraction(1, 1000000000000000000000000000000)
    """
    rows: dict[Hashable, int] = {}
    units = [max(map(abs, column.values()), default=1) for column in columns]
    scaled = [
        {rows.setdefault(key, len(rows)): float(c / unit) for key, c in column.items()}
        for column, unit in zip(columns, units, strict=True)
    ]
    if not target.keys() <= rows.keys():
        return None
    prices, found = list(costs or [1.0] * len(columns)), dict[int, Fraction]()
    for _ in range(_REFINEMENTS):
        rest = _residual(target, columns, found)
        if not rest:
            return found
        # What floats missed is magnified and solved again. Columns in use may then also shrink.
        size, used = Fraction(max(map(abs, rest.values()))), list(found)
        sides = [(float(rest.get(key, 0) / size),) * 2 for key in rows]
        back = [{row: -c for row, c in scaled[j].items()} for j in used]
        values = suggest(
            scaled + back, prices + [0.0] * len(used), sides, (0.0, math.inf), _ITERATIONS
        )
        if values is None:
            return None
        for k, (j, value) in enumerate(zip([*range(len(columns)), *used], values, strict=True)):
            if value > 0:
                step = Fraction(value) * size / units[j]
                found[j] = found.get(j, 0) + (step if k < len(columns) else -step)
        found = {j: value for j, value in found.items() if value > 0}
        if exact := _solved(target, columns, sorted(found, key=found.__getitem__, reverse=True)):
            return exact
    return None


def _residual(target: Vector, columns: Sequence[Vector], found: Mapping[int, Fraction]) -> Vector:
    rest = dict(target)
    for j, value in found.items():
        for key, c in columns[j].items():
            rest[key] = rest.get(key, 0) - value * c
    return {key: c for key, c in rest.items() if c}


def _solved(target: Vector, columns: Sequence[Vector], chosen: list[int]) -> dict[int, Fraction]:
    """The exact solution on some columns, if it has no negative part."""
    vectors = [*(columns[j] for j in chosen), target]
    rows = {key: row for row, key in enumerate({key: 0 for vector in vectors for key in vector})}
    system = fmpq_mat(len(rows), len(vectors))
    for k, vector in enumerate(vectors):
        for key, c in vector.items():
            system[rows[key], k] = to_fmpq(c)
    reduced, _ = system.rref()
    values = {k: from_fmpq(reduced[row, len(chosen)]) for row, k in enumerate(pivots(reduced))}
    if len(chosen) in values or any(value < 0 for value in values.values()):
        return {}
    return {chosen[k]: value for k, value in values.items() if value}
