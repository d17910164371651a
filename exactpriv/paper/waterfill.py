"""Algorithms 1 and 3 of Rassouli and Gündüz, arXiv:2301.11754, on whole numbers.

Comments give the step numbers of the paper's listings.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypeVar

from flint import fmpq

from exactpriv.core.arrays import as_matrix
from exactpriv.core.collector import collector_paused
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint, channel_row
from exactpriv.core.kernels import Cell, Kernel
from exactpriv.core.limits import MAX_LINKS
from exactpriv.core.measures import as_joint
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.rationals import primitive, whole_numbers

Ties: TypeAlias = Literal["last", "first"]
_PACE_OUTPUTS = 200
_Amount = TypeVar("_Amount", int, fmpq)


@dataclass(frozen=True)
class Step:
    """One output of a waterfilling, and the water levels (the paper's a_i) that it leaves."""

    output: str
    probability: Fraction
    #: The cells (x, y) that it draws on; x is None in Algorithm 3.
    cells: tuple[tuple[str | None, str], ...]
    #: Indexed [x][y]; Algorithm 3 has a single row.
    levels: tuple[tuple[Fraction, ...], ...]


Trace: TypeAlias = Callable[[Step], object]


@collector_paused()
def algorithm1(joint: Joint | Any, *, ties: Ties = "last", trace: Trace | None = None) -> Mechanism:
    """Algorithm 1: a perfectly private `Mechanism` p(u|x,y), by waterfilling.

    It needs no prior, so `joint` is a `Joint`, or else a bare channel with a row p(·|x) for each x.
    `ties` picks the "last" or the "first" of equal water levels, with cells in x-major order.
    `trace` is called at each step with its `output`, `probability`, `cells` and water `levels`.
    Raises `InputError` for a bad channel, or past 5 million nonzero probabilities.

    >>> algorithm1([[0.2, 0.5, 0.3], [0.4, 0.2, 0.4], [0.6, 0.3, 0.1]]).distribution(x="x1", y="y2")
    {'u2': Fraction(2, 5), 'u4': Fraction(1, 5), 'u7': Fraction(2, 5)}
    """
    rows: Sequence[Sequence[int]]
    if isinstance(joint, Joint):
        rows, x, y = joint.counts, joint.x, joint.y
    else:
        channel, x, y = as_matrix(joint, None, None)
        pairs = zip(channel, x, strict=True)
        rows = [whole_numbers(channel_row(*pair, "give Joint(counts)"))[0] for pair in pairs]
    present = [i for i, row in enumerate(rows) if any(row)]
    levels, scale = water_levels([rows[i] for i in present])
    links: dict[Cell, list[tuple[int, int]]] = {
        (i, j): [] for i in present for j, count in enumerate(rows[i]) if count
    }
    outputs = 0
    for amount, function in _within_limit(levels, pour(levels, ties)):
        link = (outputs, amount)
        for cell in zip(present, function, strict=True):
            links[cell].append(link)  # steps 2 and 9: p(u|x,y) = amount / p(y|x)
        outputs += 1
        if trace:
            left = dict(zip(present, levels, strict=True))
            shown = [left.get(i, [0] * len(y)) for i in range(len(x))]
            cells = tuple((x[i], y[j]) for i, j in zip(present, function, strict=True))
            remaining = tuple(tuple(Fraction(level, scale) for level in row) for row in shown)
            trace(Step(f"u{outputs}", Fraction(amount, scale), cells, remaining))
    kernel = {cell: tuple(row) for cell, row in links.items()}
    return build(kernel, "full", joint if isinstance(joint, Joint) else (x, y), outputs)


def _within_limit(
    levels: list[list[int]], steps: Iterator[tuple[int, list[int]]]
) -> Iterator[tuple[int, list[int]]]:
    """Refuse a mechanism that is too large, as soon as the pace at which cells empty shows it."""
    width, most = len(levels[0]), MAX_LINKS // len(levels)
    cells, foreseen = 0, 0
    for outputs, step in enumerate(steps, 1):
        if outputs in (width, width + _PACE_OUTPUTS):  # step 2 has ended by then
            before, cells = cells, sum(width - row.count(0) for row in levels)
            foreseen = before and _PACE_OUTPUTS * cells // (before - cells)
        if outputs > most or foreseen > 1.5 * most:
            raise InputError(
                f"a mechanism for this table {'has' if outputs > most else 'is on course for'} "
                f"over {MAX_LINKS:,} nonzero probabilities; merge or bin values of X"
            )
        yield step


def water_levels(rows: Sequence[Sequence[int]]) -> tuple[list[list[int]], int]:
    """The channel p(y|x) of nonzero rows of counts, as whole numbers over one denominator."""
    reduced = [primitive(row) for row in rows]
    scale = math.lcm(*map(sum, reduced))
    units = [scale // sum(row) for row in reduced]
    return [[c * unit for c in row] for row, unit in zip(reduced, units, strict=True)], scale


def pour(levels: list[list[int]], ties: Ties = "last") -> Iterator[tuple[int, list[int]]]:
    """Drain `levels` as Algorithm 1 does, yielding each output's p(u) and its y for each x."""
    order = _direction(ties)
    for y, column in enumerate(list(zip(*levels, strict=True))):
        if common := min(column):  # steps 2 and 3
            for row in levels:
                row[y] -= common
            yield common, [y] * len(levels)
    # A heap for each row holds its levels; an entry is stale once its level has dropped.
    heaps = [sorted((level, order * y) for y, level in enumerate(row) if level) for row in levels]
    while heaps[0]:  # step 5; all rows run dry together
        lowest = [heap[0] for heap in heaps]  # step 8
        amount, _, key = min((level, order * x, k) for x, (level, k) in enumerate(lowest))  # 6, 7
        target = order * key
        function = []
        for row, heap, (_, key) in zip(levels, heaps, lowest, strict=True):
            y = target if row[target] else order * key  # step 9
            function.append(y)
            row[y] -= amount  # step 10
            if row[y]:
                heapq.heappush(heap, (row[y], order * y))
            while heap and row[order * heap[0][1]] != heap[0][0]:
                heapq.heappop(heap)
        yield amount, function


@collector_paused()
def algorithm3(joint: Joint | Any, *, ties: Ties = "last", trace: Trace | None = None) -> Mechanism:
    """Algorithm 3: a perfectly private `Mechanism` p(u|y) for a binary X. It attains g_0.

    `joint` is a `Joint`, or a matrix with a row for each x. `ties` picks the "last" or the "first"
    y among equal p(x0|y), and `trace` is as for `algorithm1`. Raises `InputError` if more than two
    values of X occur.

    >>> algorithm3(Joint([[12, 16, 5, 4], [28, 4, 5, 6]])).p_u
    (Fraction(2, 13), Fraction(245, 351), Fraction(4, 27))
    """
    table = as_joint(joint)
    present = [row for row in table.counts if any(row)]
    if len(present) > 2:
        raise InputError(
            f"Algorithm 3 needs a binary X, and this X has {len(present)} values; "
            'use design with the method "optimal" under public observation, or Algorithm 4'
        )
    sizes, first = table.column_counts, sum(present[0])
    # Proportional to p(y)·(p(x0|y) − p(x0)). Measured in these units, p(y) is |excess|, and an
    # output takes the same amount from both of its values of Y.
    excess = [c * table.total - first * size for c, size in zip(present[0], sizes, strict=True)]
    # The outputs of each y follow one another, so only two rows are open at a time.
    kernel: Kernel = {}
    filling: dict[int, list[tuple[int, int]]] = {}
    left = [abs(e) for e in excess]
    levels = list(table.p_y) if trace else []
    outputs = 0
    for amount, values in pair_off(excess, sizes, left, ties):
        link = (outputs, amount or 1)
        for y in values:
            filling.setdefault(y, []).append(link)  # steps 3, 10 and 11
            if not left[y]:
                kernel[None, y] = tuple(filling.pop(y))
        outputs += 1
        if trace:
            drawn = [table.p_y[y] * Fraction(amount or 1, abs(excess[y]) or 1) for y in values]
            for y, share in zip(values, drawn, strict=True):
                levels[y] -= share
            cells = tuple((None, table.y[y]) for y in values)
            trace(Step(f"u{outputs}", Fraction(sum(drawn)), cells, (tuple(levels),)))
    return build(kernel, "public", table, outputs)


def pair_off(
    excess: Sequence[int], sizes: Sequence[int], levels: list[_Amount], ties: Ties = "last"
) -> Iterator[tuple[_Amount, tuple[int, ...]]]:
    """Drain `levels` as Algorithm 3 does, yielding each output's amount and its values of Y.

    excess[y] / sizes[y] rises with p(x0|y) and is 0 at p(x0). Those values come first, alone.
    """
    present = [y for y, size in enumerate(sizes) if size]
    yield from ((levels[y], (y,)) for y in present if not excess[y])  # steps 2 and 3
    # Distinct quotients differ by at least 1 / max(sizes)², so these whole keys keep their order.
    shift = 2 * max(sizes).bit_length()
    ranked = sorted(present[:: _direction(ties)], key=lambda y: (excess[y] << shift) // sizes[y])
    below = [y for y in reversed(ranked) if excess[y] < 0]  # step 4
    above = [y for y in reversed(ranked) if excess[y] > 0]
    while below:  # step 8; both sides run dry together
        low, high = below[-1], above[-1]  # step 9
        amount = min(levels[low], levels[high])  # steps 10 and 11
        for side, y in (below, low), (above, high):
            levels[y] -= amount  # step 13
            if not levels[y]:
                side.pop()
        yield amount, (low, high)


def as_ties(ties: Ties) -> Ties:
    """A rule for ties, validated."""
    if ties not in ("last", "first"):
        raise InputError(f'ties is {quoted(ties)}; it must be "last" or "first"')
    return ties


def _direction(ties: Ties) -> int:
    return 1 if as_ties(ties) == "first" else -1
