"""Algorithms 1 and 3 on symbols. Each comparison is a question to the region, which may split.

Comments give the step numbers of the paper's listings. A level counts as positive unless it is
the zero function, so on the edge of a case an output can have probability 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

from exactpriv.symbolic.algebra.ratios import Ratio
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.families import Table


class Output(NamedTuple):
    """An output of Algorithm 1: its probability, and the y that it gives each x."""

    weight: Ratio
    function: tuple[int, ...]


def pour(
    region: Region, channel: Sequence[Sequence[Ratio]], any_order: bool = False
) -> list[Output]:
    """The outputs of Algorithm 1.

    With `any_order`, comparisons that cannot change H(Y|U) are skipped, which saves cases. Only
    the total probability of the outputs that tell every x apart is then kept.
    """
    levels = [list(row) for row in channel]
    outputs = []

    def fill(amount: Ratio, function: Sequence[int]) -> None:
        outputs.append(Output(amount, tuple(function)))
        for row, y in zip(levels, function, strict=True):
            row[y] -= amount

    for y, column in enumerate(zip(*channel, strict=True)):
        if all(column):  # steps 2 and 3
            fill(region.least(column, lambda level: level), [y] * len(levels))
    # Step 5. Every row has the same total, so once one is dry the rest are 0 on this region.
    while all(map(any, levels)):
        wet = [[y for y, level in enumerate(row) if level] for row in levels]
        cells = [(x, y) for x, values in enumerate(wet) for y in values]
        if any_order:
            if len(cells) == len({y for _, y in cells}):
                return outputs + _apart(region.ring.sum(levels[0]), wet)
            choices = [x for x, values in enumerate(wet) if len(values) > 1]
            if len(choices) == 1:
                cells = [(choices[0], wet[choices[0]][0])]
            elif len({y for _, y in cells}) == 2:  # either y gives the same outputs, reordered
                cells = [cell for cell in cells if cell[1] == cells[0][1]]
        x, target = region.least(cells, lambda cell: levels[cell[0]][cell[1]])  # steps 6 and 7
        function = [
            target if row[target] else region.least(values, row.__getitem__)  # steps 8 and 9
            for row, values in zip(levels, wet, strict=True)
        ]
        fill(levels[x][target], function)  # step 10
    return outputs


def _apart(weight: Ratio, wet: Sequence[Sequence[int]]) -> list[Output]:
    """Outputs that reach every wet cell, when no two share a y. The first has all the weight."""
    return [
        Output(weight * int(k == 0), tuple(values[k % len(values)] for values in wet))
        for k in range(max(map(len, wet)))
    ]


def pair_off(region: Region, table: Table, excess: Sequence[Ratio] = ()) -> list[dict[int, Ratio]]:
    """The outputs of Algorithm 3, each as its p(y, u) by y.

    The channel has two rows, or else its rows differ by multiples of `excess`.
    """
    p_y = table.p_y
    # p(y)·(p(x0|y) − p(x0)), over p(x0)·p(x1). An output takes equal amounts of it from each side.
    excess = excess or [first - second for first, second in zip(*table.channel, strict=True)]
    signs = {y: region.sign(excess[y]) for y, p in enumerate(p_y) if p}
    outputs = [{y: p_y[y]} for y, sign in signs.items() if not sign]  # steps 2 and 3
    sizes = {y: excess[y] * sign for y, sign in signs.items() if sign}
    levels = dict(sizes)  # step 6
    while levels:  # step 8
        sides = ([y for y in levels if signs[y] == sign] for sign in (-1, 1))
        pair = [
            region.least(side, lambda y: excess[y] / p_y[y]) for side in sides if side
        ]  # step 9
        if len(pair) < 2:  # only in a case with no interior, where the signs contradict each other
            return outputs + [{y: p_y[y] * level / sizes[y]} for y, level in levels.items()]
        amount = levels[region.least(pair, levels.__getitem__)]
        outputs.append({y: p_y[y] * amount / sizes[y] for y in pair})  # steps 10 and 11
        for y in pair:
            levels[y] -= amount  # step 13
            if not levels[y]:
                del levels[y]
    return outputs
