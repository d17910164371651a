"""Rigorous bounds on the points of Proposition 1, from Algorithm 1 run without its mechanism."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from flint import arb

from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.grouping import Groups
from exactpriv.core.joint import Joint
from exactpriv.paper.envelope import BOX_SCALE, Box, Point
from exactpriv.paper.subset_schemes import Subset, subset_groups, subset_mechanism
from exactpriv.paper.waterfill import Ties, pour, water_levels

_PRECISION = BOX_SCALE + 32


class DryRuns:
    """Whole numbers here are amounts of information, in the units of a `Box`."""

    def __init__(self, joint: Joint, ties: Ties, tick: Callable[[], object]) -> None:
        self.joint, self._ties, self._tick = joint, ties, tick
        self._entropy = self._weighted_entropy(joint.column_counts)
        self._of_rows = [self._weighted_entropy(row) for row in joint.counts]
        self._known: dict[int, tuple[int, int]] = {}

    def stays_under(self, subset: Subset, height: Callable[[int], int]) -> bool:
        """Whether the subset's utility is shown to be at most a rising function of its leakage."""
        groups = subset_groups(self.joint, subset)
        ceiling = height(self._leakage(groups)[0])
        return any(most <= ceiling for _, most in self._utilities(groups))

    def point(self, subset: Subset) -> Point:
        """The subset's point, whose mechanism is built only if it is asked for."""
        groups = subset_groups(self.joint, subset)
        *_, utility = self._utilities(groups)
        make = partial(subset_mechanism, self.joint, self._ties, subset)
        hidden = tuple(self.joint.x[x] for x in subset)
        return Point(hidden, Box(*self._leakage(groups), *utility), make)

    def _leakage(self, groups: Groups) -> tuple[int, int]:
        """H(Y|Z) − H(Y|X). Only the last group can hold several values."""
        rest = groups[-1]
        if len(rest) == 1:
            return 0, 0
        least, most = self._weighted_entropy(self._merged(rest))
        apart = [sum(self._of_rows[x][end] for x in rest) for end in (0, 1)]
        return max(least - apart[1], 0), most - apart[0]

    def _utilities(self, groups: Groups) -> Iterator[tuple[int, int]]:
        """H(Y) less what the outputs so far leave of it, so that the last is the utility."""
        self._tick()
        yield self._entropy
        rows = [self._merged(group) for group in groups]
        sizes = list(map(sum, rows))
        levels, scale = water_levels(rows)
        least, most = (end * scale for end in self._entropy)
        for amount, function in pour(levels, self._ties):
            preimages: dict[int, int] = {}
            for size, y in zip(sizes, function, strict=True):
                preimages[y] = preimages.get(y, 0) + size
            low, high = map(sum, zip(*map(self._phi, preimages.values()), strict=True))
            least, most = least - amount * high, most - amount * low
            yield least // scale, -(-most // scale)

    def _merged(self, group: Iterable[int]) -> list[int]:
        return list(map(sum, zip(*(self.joint.counts[x] for x in group), strict=True)))

    def _phi(self, count: int) -> tuple[int, int]:
        if count not in self._known:
            self._known[count] = self._weighted_entropy([count], self.joint.total)
        return self._known[count]

    def _weighted_entropy(self, counts: Iterable[int], whole: int = 0) -> tuple[int, int]:
        """Σ (n/total)·log(whole/n), where `whole` is Σ n unless given."""
        present = [n for n in counts if n]
        with precision(_PRECISION):
            size = arb(whole or sum(present))
            nats = sum(((size / n).log() * n for n in present), arb(0))
            bits = nats / (arb.const_log2() * self.joint.total)
            return floor_scaled(bits, BOX_SCALE), ceil_scaled(bits, BOX_SCALE)
