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
    certainly not least; exact comparisons settle the rest. Each block takes its best y by itself:
    two blocks at one y cost more than their union does, so a least split is a function.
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
    largest = sum(map(abs, fine_duals)) + max(fine_phi) * rows
    shift = max(largest.bit_length() - partitions.FINITE_BITS + 1, 0)
    coarse_duals = np.array([value >> shift for value in fine_duals], np.int64).reshape(rows, width)
    outside = {y: sum(1 << x for x in range(rows) if not joint.counts[x][y]) for y in columns}
    costs, masks = np.full(1 << rows, partitions.FORBIDDEN), np.arange(1 << rows)
    for y in columns:
        linear = partitions.subset_sums(coarse_duals[:, y].tolist(), np.int64)
        np.minimum(costs, linear, out=costs, where=masks & outside[y] == 0)
    costs += np.array([value >> shift for value in fine_phi], np.int64)
    splits = partitions.least_splits(costs)
    slack = 2 * ERROR * rows  # every sum is rounded down, by at most this much

    def least_of(options: list[tuple[int, Cells]]) -> tuple[int, Cells]:
        """The exactly least of some ways to place one set, each with its sum in fixed point."""
        limit = min(value for value, _ in options) + slack
        best, *others = (option for option in options if option[0] <= limit)
        for option in others:
            difference = Counter(option[1])
            difference.subtract(best[1])
            if entropy(option[1]) - entropy(best[1]) < duals.price(difference):
                best = option
        return best

    @cache
    def whole(block: int) -> tuple[int, Cells]:
        """The best way to send all of a block to one y."""
        starts = [x * width for x in range(rows) if block >> x & 1]
        ways = [tuple(i + y for i in starts) for y in columns if not block & outside[y]]
        return least_of([(fine_phi[block] + sum(fine_duals[i] for i in w), w) for w in ways])

    ties = 0

    @cache
    def split(placed: int) -> tuple[int, Cells]:
        """The best way to place a set."""
        nonlocal ties
        if not placed:
            return 0, ()
        blocks, sums = partitions.last_blocks(placed, costs, splits)
        close = blocks[sums <= sums.min() + slack].tolist()
        if (ties := ties + len(close)) > MAX_TIES:
            raise InputError(f"the certificate has over {MAX_TIES:,} ties, the limit")
        pairs = [(split(placed ^ block), whole(block)) for block in close]
        return least_of(
            [
                (rest_sum + block_sum, rest + block)
                for (rest_sum, rest), (block_sum, block) in pairs
                if all(cell % width != block[0] % width for cell in rest)
            ]
        )

    _, cells = split((1 << rows) - 1)
    least = tuple((cell, 1) for cell in sorted(cells))
    channel = {
        x * width + y: fmpq(count, joint.row_counts[x])
        for x, row in enumerate(joint.counts)
        for y, count in enumerate(row)
    }
    return duals.price(channel) + entropy(cells) - duals.price_column(least), least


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
