"""The least Σ cost[T] over all ways to split a set into blocks T, on whole numbers.

A subset is a bit mask. The work is 3^n / 6 additions.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactpriv.core.errors import InputError

Table: TypeAlias = NDArray[np.int64]

#: Marks a block that is not allowed. Sums of allowed costs must stay within ±2**FINITE_BITS.
FORBIDDEN = 1 << 61
FINITE_BITS = 59
MAX_ROWS = 21
MAX_STATES = 10**8


def within_reach(rows: int, columns: int) -> bool:
    """Whether the recurrence for a table of this size is within the checker's limits."""
    return rows <= MAX_ROWS and 2**rows * columns <= MAX_STATES


def require_reach(rows: int, columns: int) -> None:
    """Refuse a certificate that would take hours to check."""
    if not within_reach(rows, columns):
        raise InputError(f"a certificate for {rows}×{columns} values is past the checker's limits")


def subset_sums(values: Sequence[int], dtype: Any = object) -> NDArray[Any]:
    """The sum of `values` over every subset, by mask."""
    sums = np.zeros(1 << len(values), dtype)
    for bit, value in enumerate(values):
        sums[1 << bit : 2 << bit] = sums[: 1 << bit] + value
    return sums


def submasks(mask: int) -> Table:
    """Every subset of a set."""
    return subset_sums([1 << b for b in range(mask.bit_length()) if mask >> b & 1], np.int64)


def least_splits(costs: Table) -> Table:
    """The least cost of splitting each set without the last member. No singleton is forbidden."""
    least = np.zeros(1, np.int64)
    while 2 * (size := len(least)) < len(costs):  # the sets whose last member is the next one
        least = np.concatenate([least, _convolve(least, costs[size : 2 * size])])
    return least


def last_blocks(placed: int, costs: Table, least: Table) -> tuple[Table, Table]:
    """Each block that holds the last member of a set, and the least cost of a split with it."""
    last = 1 << placed.bit_length() - 1
    blocks = submasks(placed ^ last) | last
    return blocks, costs[blocks] + least[placed ^ blocks]


def _convolve(first: Table, second: Table) -> Table:
    """For every S, the least first[S − T] + second[T] over the subsets T of S."""
    low = min(len(first), 128)  # the low bits are listed pair by pair; the high bits looped over
    rest, block, starts = _disjoint_pairs(low)
    before = first.reshape(-1, low).take(rest, axis=1)
    added = second.reshape(-1, low).take(block, axis=1)
    table = np.empty((len(before), low), np.int64)
    for high in range(len(before)):
        best, part = before[high] + added[0], high
        while part:
            np.minimum(best, before[high ^ part] + added[part], out=best)
            part = (part - 1) & high
        table[high] = np.minimum.reduceat(best, starts)
    return table.ravel()


@cache
def _disjoint_pairs(size: int) -> tuple[Table, Table, Table]:
    """All pairs of disjoint masks in order of their union, and where each union starts."""
    masks = np.arange(size)
    union, block = np.nonzero(masks[:, None] & masks == masks)
    return union ^ block, block, np.searchsorted(union, masks)
