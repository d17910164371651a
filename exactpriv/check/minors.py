"""Every vertex of {q ≥ 0 : Σ_s p(x|s)·q(s) = p(x)}, from exact minors.

With a vector of p(x,s) − p(x)p(s) over x for each input s, and d their rank, a vertex is a
nonnegative dependence among some d + 1 of them. Cramer's rule gives it as d × d minors.
Subsets are numbered in colexicographic order, and a face is a subset less one member.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from flint import fmpz_mat
from numpy.typing import NDArray

from exactpriv.core.errors import InputError
from exactpriv.core.matrices import pivots
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import primitive

Indices: TypeAlias = NDArray[np.int32]
#: Python integers, of any length.
Whole: TypeAlias = NDArray[Any]

MAX_MINOR_STEPS = 2 * 10**7
MAX_VERTEX_STEPS = 5 * 10**8
_BATCH = 4096


def within_reach(problem: Problem, rank: int) -> bool:
    """Whether the vertices for constraints of this rank are within the checker's limits."""
    columns = len(problem.inputs)
    work = rank * (1 + problem.total.bit_length() // 128)  # long numbers take more room and time
    return (
        _dense_cells(problem) <= MAX_MINOR_STEPS
        and math.comb(columns, rank - 1) * work <= MAX_MINOR_STEPS
        and math.comb(columns, rank) * work <= MAX_VERTEX_STEPS
    )


def _dense_cells(problem: Problem) -> int:
    """The size of the matrices that take the inputs to the secrets and to Y, zeros and all."""
    variables = problem.secrets + (problem.useful,) * (problem.observe != "public")
    return len(problem.inputs) * sum(len(variable.counts) for variable in variables)


def deviations(problem: Problem) -> list[tuple[int, ...]]:
    """A basis of the rows p(x,s) − p(x)p(s), for each value x of each secret."""
    rows: list[tuple[int, ...]] = []
    for secret in problem.secrets:
        found = [[-n * size for size in problem.sizes] for n in secret.counts]
        for s, pairs in enumerate(secret.given):
            for x, count in pairs:
                found[x][s] += count * problem.total
        rows += map(primitive, found)
    return [rows[x] for x in pivots(fmpz_mat(rows).transpose().rref()[0])]


class Vertices:
    """The magnitudes of the minors, and which of them make each vertex."""

    def __init__(self, problem: Problem) -> None:
        if (cells := _dense_cells(problem)) > MAX_MINOR_STEPS:  # too large even to find the rank
            raise InputError(f"a certificate over {cells:,} pairs is past the checker's limits")
        rows, self._width = deviations(problem), len(problem.inputs)
        self._rank = len(rows) + 1
        if not within_reach(problem, self._rank):
            raise InputError(
                f"a certificate for rank {self._rank} and {self._width} inputs "
                "is past the checker's limits"
            )
        minors = _minors(rows, self._width)
        self._signs, self.minors = np.sign(minors).astype(np.int8), np.abs(minors)

    def __iter__(self) -> Iterator[tuple[Indices, Indices]]:
        """Batches with a vertex in each column: its inputs s, and the minors ∝ q(s)/p(s)."""
        size, plus, minus = self._rank - 1, np.int8(1), np.int8(2)
        members, faces = _subsets(self._width - 1, size)
        # The signs as bits, for the members at even places and at odd ones.
        bits = [(signs > 0) * plus + (signs < 0) * minus for signs in (self._signs, -self._signs)]
        for top in range(size, self._width):
            count = math.comb(top, size)
            seen = bits[size % 2][:count].copy()
            for j in range(size):
                seen |= bits[j % 2][count:].take(faces[j, :count])
            kept = np.flatnonzero((seen == plus) | (seen == minus)).astype(np.int32)
            for start in range(0, len(kept), _BATCH):
                lower = kept[start : start + _BATCH]
                yield (
                    np.vstack([members.take(lower, axis=1), np.full_like(lower, top)]),
                    np.vstack([faces.take(lower, axis=1) + count, lower]),
                )


def _minors(rows: list[tuple[int, ...]], width: int) -> Whole:
    """The maximal minors of a matrix of full row rank, up to one common factor."""
    if 2 * len(rows) > width:
        # They match the complementary minors of the kernel, which has fewer rows to expand.
        kernel, nullity = fmpz_mat(rows).nullspace()
        basis = [primitive(map(int, row)) for row in kernel.transpose().tolist()[:nullity]]
        parity = _subsets(width, len(rows))[0].sum(axis=0) % 2
        complementary = _minors(basis, width)[::-1]
        minors: Whole = complementary // math.gcd(*complementary) * (1 - 2 * parity).astype(object)
        return minors
    minors = np.ones(1, object)
    for size, row in enumerate(rows, 1):  # Laplace expansion along each new row
        members, faces = _subsets(width, size)
        signed = np.array(row, object), -np.array(row, object)
        minors = reduce(np.add, (signed[j % 2][members[j]] * minors[faces[j]] for j in range(size)))
    return minors


def _subsets(width: int, size: int) -> tuple[Indices, Indices]:
    """A column for every subset of one size: its members, and the numbers of its faces."""
    members = faces = np.zeros((0, 1), np.int32)
    for k in range(size):
        # Each subset is a new largest member on top of one of the first subsets of the size below.
        counts = np.array([math.comb(top, k) for top in range(k, width - size + k + 1)], np.int32)
        tops = np.repeat(np.arange(k, k + len(counts), dtype=np.int32), counts)
        lower = np.concatenate([np.arange(count, dtype=np.int32) for count in counts])
        members = np.vstack([members.take(lower, axis=1), tops])
        faces = np.vstack([faces.take(lower, axis=1) + np.repeat(counts, counts), lower])
    return members, faces
