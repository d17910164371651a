"""A lower bound on H(Y|U) at perfect privacy, from duals and every function f: X → Y."""

from collections import Counter
from functools import cache
from typing import TypeAlias

import numpy as np
from flint import arb, fmpq

from exactpriv.check import partitions
from exactpriv.check.certificates import Column, DualSystem
from exactpriv.check.duals import ERROR, Duals
from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError, InputError
from exactpriv.core.joint import Joint
from exactpriv.core.measures import mean_entropy

#: Part of a function, as the cells x·|Y| + f(x) of the x that it has placed.
Cells: TypeAlias = tuple[int, ...]

MAX_TIES = 2_000_000


def least_mean_entropy(joint: Joint, system: DualSystem) -> tuple[Bits, Column]:
    """Σ p(y|x)·μ(x,y) plus the least H(f(X)) − Σ μ(x, f(x)), and an f that attains it.

    Every row of `joint` has positive probability. Two passes in fixed point discard only what is
    certainly not least; exact comparisons settle the rest.
    """
    rows, width = joint.shape
    columns = [y for y, count in enumerate(joint.column_counts) if count]
    partitions.require_reach(rows, len(columns))

    def entropy(cells: Cells) -> Bits:
        """Σ_y φ(p(T_y)) over the blocks of a function or part of one."""
        blocks: Counter[int] = Counter()
        for cell in cells:
            blocks[cell % width] += joint.row_counts[cell // width]
        # What is not placed yet forms one more block, the same in both sides of a comparison.
        return mean_entropy([[*blocks.values(), joint.total - blocks.total()]], joint.total)

    duals = Duals(system, rows * width, lambda column: entropy(_function(column, joint)))

    scale = 96 + min(4 * joint.total.bit_length(), 2048)
    fine_phi = _phi_of_subsets(joint, scale)
    fine_duals = _levelled(duals.fixed_point(scale), joint, scale)
    largest = sum(map(abs, fine_duals)) + max(fine_phi) * len(columns)
    shift = max(largest.bit_length() - partitions.FINITE_BITS + 1, 0)
    coarse_phi = np.array([value >> shift for value in fine_phi], np.int64)
    costs = []
    for y in columns:
        cost = coarse_phi + partitions.subset_sums(
            [value >> shift for value in fine_duals[y::width]], np.int64
        )
        outside = sum(1 << x for x in range(rows) if not joint.counts[x][y])
        cost[np.arange(1 << rows) & outside != 0] = partitions.FORBIDDEN
        costs.append(cost)
    tables = partitions.least_sums(costs)
    slack = ERROR * (rows + len(columns))  # every sum is rounded down, by at most this much

    @cache
    def fine_block(y: int, block: int) -> tuple[int, Cells]:
        cells = tuple(x * width + y for x in range(rows) if block >> x & 1)
        return fine_phi[block] + sum(fine_duals[cell] for cell in cells), cells

    def is_less(first: Cells, second: Cells) -> bool:
        difference = Counter(first)
        difference.subtract(second)
        return entropy(first) - entropy(second) < duals.price(difference)

    # Downward: the blocks that can be part of a least split of each set that matters.
    everything = (1 << rows) - 1
    choices: list[dict[int, partitions.Table]] = []
    wanted, kept = {everything}, 0
    for k in range(len(columns) - 1, 0, -1):
        layer = {}
        for placed in wanted:
            blocks = partitions.submasks(placed)
            sums = tables[k - 1][placed ^ blocks] + costs[k][blocks]
            layer[placed] = blocks[sums <= tables[k][placed] + slack]
            if (kept := kept + len(layer[placed])) > MAX_TIES:
                raise InputError(f"the certificate has over {MAX_TIES:,} ties, the limit")
        choices.append(layer)
        wanted = {rest for placed, blocks in layer.items() for rest in (placed ^ blocks).tolist()}
    # Upward: the exactly least split of each of those sets.
    best = {placed: fine_block(columns[0], placed) for placed in wanted}
    for y, layer in zip(columns[1:], reversed(choices), strict=True):
        before, best = best, {}
        for placed, blocks in layer.items():
            options = [(before[placed ^ b], fine_block(y, b)) for b in blocks.tolist()]
            limit = min(rest[0] + block[0] for rest, block in options) + slack
            for rest, block in options:
                value = rest[0] + block[0]
                if value <= limit:
                    cells = rest[1] + block[1]
                    if placed not in best or is_less(cells, best[placed][1]):
                        best[placed] = value, cells

    least = tuple((cell, 1) for cell in sorted(best[everything][1]))
    channel = {
        x * width + y: fmpq(count, joint.row_counts[x])
        for x, row in enumerate(joint.counts)
        for y, count in enumerate(row)
    }
    return duals.price(channel) + entropy(best[everything][1]) - duals.price_column(least), least


def _levelled(duals: list[int], joint: Joint, scale: int) -> list[int]:
    """Values from 0 to 64 bits that make the same functions least, so that 64-bit sums are sharp.

    A constant taken from a row lowers all functions alike. Then some function costs at most
    H(X) < 5 bits, so one that uses a cell of 64 or more is not least.
    """
    width, levelled = len(joint.y), []
    for x, counts in enumerate(joint.counts):
        row = duals[x * width : (x + 1) * width]
        least = min(value for value, count in zip(row, counts, strict=True) if count)
        levelled += [min(max(value - least, 0), 64 << scale) for value in row]
    return levelled


def _function(column: Column, joint: Joint) -> Cells:
    rows, width = joint.shape
    if [(cell // width, weight) for cell, weight in column] != [(x, 1) for x in range(rows)]:
        raise FalseClaimError("a tight column of the certificate is not a function of X")
    return tuple(cell for cell, _ in column)


def _phi_of_subsets(joint: Joint, scale: int) -> list[int]:
    """φ(p(T))·2**scale for every T, rounded down by at most 2."""
    counts = partitions.subset_sums(joint.row_counts).tolist()
    values, wanted, bits = {0: 0}, set(counts), scale + 32
    while missing := wanted - values.keys():
        with precision(bits):
            log2 = arb.const_log2()
            for count in missing:
                p = arb(count) / joint.total
                if (phi := -p * p.log() / log2).is_finite():
                    low = floor_scaled(phi, scale)
                    if ceil_scaled(phi, scale) - low <= 2:  # the precision is anyone's to change
                        values[count] = low
        bits *= 2
    return [values[count] for count in counts]
