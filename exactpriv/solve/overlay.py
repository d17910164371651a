"""The common refinement of several partitions of one interval."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import TypeVar

from flint import fmpq, fmpz

from exactpriv.core.kernels import Row

_Length = TypeVar("_Length", int, fmpq)
_Label = TypeVar("_Label")


def overlay(
    partitions: Iterable[Iterable[tuple[_Length, _Label]]],
) -> Iterator[tuple[_Length, tuple[_Label, ...]]]:
    """Lay each list of (length, label) along one line, and cut at every end.

    The lists must have the same total length. Yields each piece with its label in every list.

    >>> list(overlay([[(1, "a"), (3, "b")], [(2, "c"), (0, "d"), (2, "e")]]))
    [(1, ('a', 'c')), (1, ('b', 'c')), (2, ('b', 'e'))]
    """
    rests = [(part for part in partition if part[0]) for partition in partitions]
    firsts = [next(rest) for rest in rests]
    labels = [label for _, label in firsts]
    ends = sorted((length, i) for i, (length, _) in enumerate(firsts))
    start = ends[0][0] * 0
    while ends:
        end = ends[0][0]
        yield end - start, tuple(labels)
        start = end
        while ends and ends[0][0] == end:
            i = heapq.heappop(ends)[1]
            if following := next(rests[i], None):
                labels[i] = following[1]
                heapq.heappush(ends, (end + following[0], i))
        assert len(ends) in (0, len(rests)), "the lengths differ"


def whole_row(flows: Sequence[tuple[int, fmpq]]) -> Row:
    """The row of a mechanism in proportion to pairs (output, positive amount), in order."""
    scale = reduce(fmpz.lcm, [amount.q for _, amount in flows])
    weights = [amount.p * (scale // amount.q) for _, amount in flows]
    common = reduce(fmpz.gcd, weights)
    return tuple((u, int(w // common)) for (u, _), w in zip(flows, weights, strict=True))
