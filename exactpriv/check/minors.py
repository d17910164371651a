"""Every vertex of {q ≥ 0 : Σ_s p(x|s)·q(s) = p(x)}, from exact minors.

With a vector of p(x,s) − p(x)p(s) over x for each input s, and d their rank, a vertex is a
nonnegative dependence among some d + 1 of them. Cramer's rule gives it as d × d minors.
Subsets are numbered in colexicographic order, and a face is a subset less one member.
"""

import math
from collections.abc import Iterator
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


def within_reach(problem: Problem, rank: int) -> bool:
    """Whether the vertices for constraints of this rank are within the checker's limits."""
    columns = len(problem.inputs)
    work = rank * (1 + problem.total.bit_length() // 128)  # long numbers take more room and time
    return (
        math.comb(columns, rank - 1) * work <= MAX_MINOR_STEPS
        and math.comb(columns, rank) * work <= MAX_VERTEX_STEPS
    )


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


def vertices(problem: Problem) -> Iterator[tuple[Indices, Whole]]:
    """Batches of vertices: the inputs that each may use, and numbers in proportion to q(s)/p(s)."""
    rows, width = deviations(problem), len(problem.inputs)
    dimension = len(rows)
    if not within_reach(problem, dimension + 1):
        raise InputError(
            f"a certificate for rank {dimension + 1} and {width} inputs "
            "is past the checker's limits"
        )
    minors = _minors(rows, width)
    signs, minors = np.sign(minors).astype(np.int8), np.abs(minors)
    alternating = np.resize(np.array([1, -1], np.int8), dimension + 1)
    for members, faces in _batches(width, dimension + 1):
        cofactors = signs[faces] * alternating
        one_sign = (cofactors > 0).any(axis=1) != (cofactors < 0).any(axis=1)
        if one_sign.any():
            yield members[one_sign], minors[faces[one_sign]]


def _minors(rows: list[tuple[int, ...]], width: int) -> Whole:
    """The maximal minors of a matrix of full row rank, up to one common factor."""
    if 2 * len(rows) > width:
        # They match the complementary minors of the kernel, which has fewer rows to expand.
        kernel, nullity = fmpz_mat(rows).nullspace()
        basis = [primitive(map(int, row)) for row in kernel.transpose().tolist()[:nullity]]
        parity = _subsets(width, len(rows))[0].sum(axis=1) % 2
        complementary = _minors(basis, width)[::-1]
        minors: Whole = complementary // math.gcd(*complementary) * (1 - 2 * parity).astype(object)
        return minors
    minors = np.ones(1, object)
    for size, row in enumerate(rows, 1):  # Laplace expansion along each new row
        members, faces = _subsets(width, size)
        signed = np.array(row, object), -np.array(row, object)
        minors = np.sum(
            [signed[j % 2][members[:, j]] * minors[faces[:, j]] for j in range(size)], axis=0
        )
    return minors


def _subsets(width: int, size: int) -> tuple[Indices, Indices]:
    """The members of every subset of one size, and the numbers of its faces."""
    members = faces = np.zeros((1, 0), np.int32)
    for k in range(1, size + 1):
        parts = list(_extended(members, faces, width - size + k))
        members, faces = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return members, faces


def _batches(width: int, size: int) -> Iterator[tuple[Indices, Indices]]:
    return _extended(*_subsets(width - 1, size - 1), width)


def _extended(members: Indices, faces: Indices, width: int) -> Iterator[tuple[Indices, Indices]]:
    """The subsets with one more member, in one batch for each value of the largest."""
    size = members.shape[1]
    for top in range(size, width):
        count = math.comb(top, size)
        yield (
            np.column_stack([members[:count], np.full(count, top, np.int32)]),
            np.column_stack([faces[:count] + count, np.arange(count, dtype=np.int32)]),
        )
