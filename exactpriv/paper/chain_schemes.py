"""The paper's trade-off schemes under public observation: hide one x at a time with Algorithm 3."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain, permutations
from typing import TYPE_CHECKING, Any, TypeAlias

from flint import arb, fmpq, fmpz

from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.bits import Bits
from exactpriv.core.collector import collector_paused
from exactpriv.core.errors import InputError, warn
from exactpriv.core.extremes import present_rows
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Kernel
from exactpriv.core.measures import as_joint, count_entropy, mean_entropy
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.sweep import SweepProgress, sweep
from exactpriv.paper.envelope import BOX_SCALE, Box, Point, Scheme
from exactpriv.paper.waterfill import Ties, pair_off

if TYPE_CHECKING:
    from concurrent.futures import Executor

Ordering: TypeAlias = tuple[int, ...]

MAX_VALUES = 9
#: Each step makes the numbers nearly twice as long. These are lengths in bits.
LONG_NUMBERS = 30_000
MAX_NUMBERS = 100_000
_MAX_STAGE_BITS = 50_000_000


class NumbersTooLongError(InputError):
    """The next step of a chain would take too long."""


@dataclass(frozen=True, slots=True)
class _Output:
    """An output u, with total·p(y,u) = weight·useful[y] and total·p(x,u) = weight·private[x]."""

    weight: fmpq
    useful: dict[int, fmpz]
    private: list[fmpz]
    size: fmpz


@dataclass(frozen=True)
class Stage:
    """The paper's U_i, after the values of X in `ordering` have been hidden."""

    joint: Joint
    ties: Ties
    ordering: Ordering
    outputs: list[_Output]

    @classmethod
    def first(cls, joint: Joint, ties: Ties) -> Stage:
        """U_0 = Y."""
        outputs = [
            _Output(
                fmpq(1),
                {y: fmpz(n)},
                [fmpz(row[y]) for row in joint.counts],
                fmpz(n),
            )
            for y, n in enumerate(joint.column_counts)
            if n
        ]
        return cls(joint, ties, (), outputs)

    @property
    def length(self) -> int:
        """The bits of the longest number."""
        return max(max(u.size.bit_length(), u.weight.height_bits()) for u in self.outputs)

    @property
    def private(self) -> bool:
        """Whether I(X;U) = 0."""
        return not any(any(self._excess(x)) for x in range(len(self.joint.x)))

    def hide(self, x: int) -> Stage:
        """The next stage: Algorithm 3 on the pair (1{X = x}, U)."""
        if self.length > MAX_NUMBERS:
            raise self._too_long(self.length)
        excess = self._excess(x)
        levels = [u.weight * abs(e) for u, e in zip(self.outputs, excess, strict=True)]
        outputs, longest = [], min(4 * MAX_NUMBERS, _MAX_STAGE_BITS // len(levels))
        for amount, values in pair_off(
            excess, [int(u.size) for u in self.outputs], levels, self.ties
        ):
            if len(values) == 1:
                outputs.append(self.outputs[values[0]])
                continue
            low, high = (self.outputs[value] for value in values)
            a, b = fmpz(excess[values[1]]), fmpz(-excess[values[0]])
            useful = {y: a * p for y, p in low.useful.items()}
            for y, q in high.useful.items():
                useful[y] = useful[y] + b * q if y in useful else b * q
            private = [a * p + b * q for p, q in zip(low.private, high.private, strict=True)]
            common = reduce(fmpz.gcd, [*useful.values(), *private])
            useful = {y: n // common for y, n in useful.items()}
            private = [n // common for n in private]
            weight = amount * common / (a * b)
            # Each pairing lengthens the level that it leaves, so a wide table can overrun too.
            if weight.height_bits() > longest:
                raise self._too_long(weight.height_bits())
            outputs.append(_Output(weight, useful, private, sum(private, fmpz())))
        return Stage(self.joint, self.ties, (*self.ordering, x), outputs)

    def _excess(self, x: int) -> list[int]:
        total, count = self.joint.total, self.joint.row_counts[x]
        return [int(u.private[x] * total - u.size * count) for u in self.outputs]

    def most_exposed(self) -> int:
        """The x not yet hidden with the greatest I(1{X = x}; U); the first, if several."""
        joint = self.joint

        def estimate(x: int) -> arb:
            total = _split_entropy(joint.row_counts[x], joint.total)
            return total - sum(
                _split_entropy(u.private[x], u.size) * u.weight for u in self.outputs
            )

        def exposure(x: int) -> Bits:
            count = joint.row_counts[x]
            parts = (
                [u.weight * u.private[x], u.weight * (u.size - u.private[x])] for u in self.outputs
            )
            return count_entropy([count, joint.total - count]) - mean_entropy(parts, joint.total)

        with precision(128):
            balls = {x: estimate(x) for x in present_rows(joint) if x not in self.ordering}
        close = [x for x in balls if not any(balls[x] < other for other in balls.values())]
        return close[0] if len(close) == 1 else max(close, key=exposure)

    def _too_long(self, bits: int) -> NumbersTooLongError:
        return NumbersTooLongError(
            f"at step {len(self.ordering) + 1} of the chain of Algorithm 3, numbers have "
            f"{bits * 3 // 10:,} digits, and each step nearly doubles that; "
            'use the method "optimal", whose numbers stay short'
        )

    def box(self) -> Box:
        """Bounds on the leakage and the utility."""
        if len(self.outputs) == 1:
            return Box(0, 0, 0, 0)
        joint = self.joint
        with precision(BOX_SCALE + 32):
            unit = arb.const_log2() * joint.total
            common = _n_log_n([joint.total])
            private, useful = -_n_log_n(joint.row_counts), -_n_log_n(joint.column_counts)
            for u in self.outputs:
                common -= _n_log_n([u.size]) * u.weight
                private += _n_log_n(u.private) * u.weight
                useful += _n_log_n(u.useful.values()) * u.weight
            balls = (common + private) / unit, (common + useful) / unit
            ends = [end(b, BOX_SCALE) for b in balls for end in (floor_scaled, ceil_scaled)]
        if ends[0] <= 0 and self.private:
            ends[:2] = 0, 0
        return Box(*ends)

    def mechanism(self) -> Mechanism:
        """p(u|y)."""
        by_input: dict[int, dict[int, fmpq]] = {}
        for i, u in enumerate(self.outputs):
            for y, n in u.useful.items():
                by_input.setdefault(y, {})[i] = u.weight * n
        kernel: Kernel = {}
        for y, masses in sorted(by_input.items()):
            scale = reduce(fmpz.lcm, [mass.q for mass in masses.values()])
            kernel[None, y] = tuple((i, int(m.p * (scale // m.q))) for i, m in masses.items())
        return build(kernel, "public", self.joint, len(self.outputs))

    def point(self) -> Point:
        """This stage as a point of the trade-off."""
        return Point(tuple(self.joint.x[x] for x in self.ordering), self.box(), self.mechanism)

    def descendants(self, keep: Callable[[Box], bool]) -> Iterator[tuple[Ordering, Box]]:
        """This stage and all that follow it, sharing prefixes; none past a box that is not kept."""
        box = self.box()
        yield self.ordering, box
        rest = [x for x in present_rows(self.joint) if x not in self.ordering]
        if len(rest) > 1 and keep(box):
            for x in rest:
                yield from self.hide(x).descendants(keep)


def _n_log_n(numbers: Iterable[fmpz | int]) -> arb:
    return sum((arb(n).log() * n for n in numbers if n), arb(0))


def _split_entropy(part: fmpz | int, whole: fmpz | int) -> arb:
    """whole·H_b(part/whole), in nats."""
    return _n_log_n([whole]) - _n_log_n([part, whole - part])


def greedy_stages(joint: Joint, ties: Ties) -> Iterator[Stage]:
    """Algorithm 4's U_0, U_1, … up to the first that is independent of X."""
    stage = Stage.first(joint, ties)
    yield stage
    while not stage.private:
        stage = stage.hide(stage.most_exposed())
        yield stage


def algorithm4(joint: Joint | Any, *, ties: Ties = "last") -> Scheme:
    """Algorithm 4: the `Scheme` of `proposition3`, along one greedy ordering.

    `joint` is a `Joint`, or a matrix with a row for each x, and `ties` is as for `algorithm3`. Its
    numbers grow exponentially with |X|: it warns past 9,000 digits, and raises `InputError` past
    30,000.

    >>> algorithm4([[1, 2, 3, 4], [4, 1, 2, 2], [1, 1, 5, 1]]).points[-1].leakage
    <Bits 0>
    """
    points = []
    warned = False
    for stage in greedy_stages(as_joint(joint), ties):
        if stage.length > LONG_NUMBERS and not warned:
            warned = True
            warn(f"Algorithm 4's numbers have reached {stage.length * 3 // 10:,} digits")
        points.append(stage.point())
    return Scheme("Algorithm 4", points)


def proposition3(
    joint: Joint | Any,
    *,
    ties: Ties = "last",
    executor: Executor | None = None,
    progress: SweepProgress | None = None,
) -> Scheme:
    """Proposition 3: the `Scheme` of a chain of Algorithm 3 for each of the |X|! orderings.

    Its mechanisms see only Y. `joint` is a `Joint`, or a matrix with a row for each x, and `ties`
    is as for `algorithm3`. `executor` is any `concurrent.futures.Executor`, and `progress` is
    called with (name, done, in all). Raises `InputError` past 9 values of X.

    >>> proposition3([[1, 2, 3, 4], [4, 1, 2, 2], [1, 1, 5, 1]]).at(0).independent
    True
    """
    table = as_joint(joint)
    rows = present_rows(table)
    if len(rows) > MAX_VALUES:
        raise InputError(
            f"Proposition 3 tries {len(rows)}! orderings for {len(rows)} values of X, and stops "
            f"at {MAX_VALUES} values; use Algorithm 4 (--schemes greedy)"
        )
    depth = min(max(len(rows) - 6, 1), len(rows) - 1)
    short = [prefix for size in range(depth) for prefix in permutations(rows, size)]
    title = f"Proposition 3, {math.factorial(len(rows)):,} orderings"
    work = partial(_subtree, table, ties)
    found = [[(prefix, _stage(table, ties, prefix).box()) for prefix in short]]
    found += sweep(title, work, list(permutations(rows, depth)), executor, progress)
    with collector_paused():
        return orderings_scheme(table, ties, chain.from_iterable(found))


def orderings_scheme(joint: Joint, ties: Ties, found: Iterable[tuple[Ordering, Box]]) -> Scheme:
    """Proposition 3's points, from their boxes."""
    make = partial(ordering_mechanism, joint, ties)
    points = [
        Point(tuple([joint.x[x] for x in ordering]), box, partial(make, ordering))
        for ordering, box in found
    ]
    return Scheme("Proposition 3", points)


def _stage(joint: Joint, ties: Ties, ordering: Ordering) -> Stage:
    return reduce(Stage.hide, ordering, Stage.first(joint, ties))


def _subtree(joint: Joint, ties: Ties, prefix: Ordering) -> list[tuple[Ordering, Box]]:
    return list(_stage(joint, ties, prefix).descendants(lambda _: True))


def ordering_mechanism(joint: Joint, ties: Ties, ordering: Ordering) -> Mechanism:
    """The mechanism that hides these values of X, one after another."""
    return _stage(joint, ties, ordering).mechanism()
