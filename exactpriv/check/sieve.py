"""A floor under the reduced cost H(Y|q) − Σ q(s)·ν(s) of many vertices, on 64-bit integers."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from flint import arb

from exactpriv.check.minors import Indices
from exactpriv.check.partitions import Table
from exactpriv.core.balls import floor_scaled, precision
from exactpriv.core.problem import Problem

#: Probabilities and costs are in units of 2**-_BITS.
_BITS = 20
_ONE = 1 << _BITS
#: The length of a number's leading part. The products of two can be summed 2**13 - 1 at a time,
#: which is more than any rank within the limits.
_LEADING = 25
_GRID_BITS = 11


class Sieve:
    """`duals` holds, for each input, a whole number that is at most −ν·2**scale."""

    def __init__(
        self, problem: Problem, minors: Iterable[int], duals: list[int], scale: int
    ) -> None:
        self._minors, self._sizes = _leading(minors), _leading(problem.sizes)
        self._base, self._shift = min(duals), scale - _BITS
        levelled = [min((dual - self._base) >> self._shift, _ONE * _ONE) for dual in duals]
        self._duals = np.array(levelled, np.int64)
        #: p(y|s), rounded down; None where the inputs are Y itself.
        self._to_y = None
        if problem.observe != "public":
            self._to_y = np.zeros((len(problem.useful.counts), len(duals)), np.int64)
            for s, pairs in enumerate(problem.useful.given):
                for y, count in pairs:
                    self._to_y[y, s] = count * _ONE // problem.sizes[s]

    def lowest(
        self, members: Indices, faces: Indices, most: int | None
    ) -> Iterator[tuple[int, int]]:
        """The place and floor, times 2**scale, of each vertex not over `most`, least first."""
        q, duals = self._posteriors(members, faces), self._duals.take(members)
        floors = ((q * duals).sum(axis=0) + (_ONE - q.sum(axis=0)) * duals.min(axis=0)) >> _BITS
        if self._to_y is not None:
            parts = (self._to_y[:, s] * part for s, part in zip(members, q, strict=True))
            q = sum(parts, np.zeros((), np.int64)) >> _BITS
        # Each true value is from q to q + missing. There φ, being concave, is least at an end.
        ends, step = (q, q + (_ONE - q.sum(axis=0))), _BITS - _GRID_BITS
        floors += np.minimum(*(_phi_floors().take(end >> step) for end in ends)).sum(axis=0)
        kept = np.arange(len(floors))
        if most is not None:
            kept = kept[floors <= (most - self._base) >> self._shift]
        for i in kept[np.argsort(floors[kept], kind="stable")].tolist():
            yield i, self._base + (int(floors[i]) << self._shift)

    def _posteriors(self, members: Indices, faces: Indices) -> Table:
        """q(s) ∝ minor·p(s), rounded down."""
        minors, sizes = self._minors.take(faces, axis=1), self._sizes.take(members, axis=1)
        exponents = minors[1] + sizes[1]
        shifts = np.minimum(exponents.max(axis=0) - exponents, 62)
        low, high = minors[0] * sizes[0] >> shifts, (minors[0] + 1) * (sizes[0] + 1) >> shifts
        posteriors: Table = low // (((high + 1).sum(axis=0) >> _BITS) + 1)
        return posteriors


def _leading(numbers: Iterable[int]) -> Table:
    """Rows of m and e, with m·2**e ≤ n·2**_LEADING < (m + 1)·2**e and m under 2**_LEADING."""
    values = np.fromiter(numbers, object)
    lengths = np.fromiter(map(int.bit_length, values), np.int64)
    return np.array([(values << _LEADING >> lengths.astype(object)).astype(np.int64), lengths])


@cache
def _phi_floors() -> Table:
    """Entry j is below φ on the j-th step of a grid on [0, 1]: φ is concave, so least at an end."""
    with precision(64):
        grid = [arb(j) / (1 << _GRID_BITS) for j in range(1, 1 + (1 << _GRID_BITS))]
        ends = [0, *(floor_scaled(-q * q.log() / arb.const_log2(), _BITS) for q in grid), 0]
    floors: Table = np.minimum(ends[:-1], ends[1:])
    return floors
