"""A mechanism that attains G_0 for three values of X. docs/theorems.md has the proof."""

from collections import defaultdict
from collections.abc import Iterator

from exactpriv.core.collector import collector_paused
from exactpriv.core.grouping import Groups, lift
from exactpriv.core.joint import Joint
from exactpriv.core.mechanism import Mechanism
from exactpriv.paper.waterfill import water_levels
from exactpriv.solve.overlay import overlay

#: Pairs (amount, y).
_Stretch = list[tuple[int, int]]


@collector_paused()
def ternary_mechanism(joint: Joint, groups: Groups) -> Mechanism:
    """The best private p(u|x,y), where the rows fall into three groups with equal p(y|x)."""
    levels, scale = water_levels([joint.counts[group[0]] for group in groups])
    sizes = [sum(joint.row_counts[x] for x in group) for group in groups]
    rows: dict[int, list[tuple[int, int]]] = defaultdict(list)
    outputs = 0
    for amount, function in overlay(_lines(levels, scale, sizes)):
        link = (outputs, amount)
        for z, y in enumerate(function):
            rows[z * len(joint.y) + y].append(link)
        outputs += 1
    return lift(joint, groups, {cell: tuple(row) for cell, row in rows.items()}, outputs)


def _lines(levels: list[list[int]], room: int, sizes: list[int]) -> Iterator[_Stretch]:
    """For each x, its p(·|x) laid along [0, 1] so that the others agree with it where they can."""

    def draw(together: list[int]) -> _Stretch:
        nonlocal room
        drawn = []
        for y, shared in enumerate(map(min, *(levels[x] for x in together))):
            if amount := min(shared, room):
                room -= amount
                drawn.append((amount, y))
                for x in together:
                    levels[x][y] -= amount
        return drawn

    common = draw([0, 1, 2])
    rarest_first = sorted(range(3), key=sizes.__getitem__)
    pairs = {k: draw([x for x in range(3) if x != k]) for k in rarest_first}
    for x, left in enumerate(levels):
        spare = [(amount, y) for y, amount in enumerate(left) if amount][::-1]
        line = list(common)
        for k, pair in pairs.items():
            line += _take(spare, sum(amount for amount, _ in pair)) if k == x else pair
        yield line + spare[::-1]


def _take(spare: _Stretch, wanted: int) -> _Stretch:
    """Remove this much from the end."""
    taken = []
    while wanted:
        amount, y = spare.pop()
        if amount > wanted:
            spare.append((amount - wanted, y))
        taken.append((min(amount, wanted), y))
        wanted -= taken[-1][0]
    return taken
