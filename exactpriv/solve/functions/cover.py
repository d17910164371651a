"""A greedy waterfilling that sends as much of X as it can to one y, then to the next.

It keeps far more than Algorithm 1 on large tables, and column generation starts from it.
"""

import time
from collections.abc import Iterator

import numpy as np

from exactpriv.core.grouping import equal_rows, lift
from exactpriv.core.joint import Joint, merge_rows
from exactpriv.core.mechanism import Mechanism
from exactpriv.solve.search import Search

_FINEST_GRID = 10**9
_MOST_LINKS = 1_000_000
_LINKS_IN_A_SECOND = 40_000
_LEAST_SECONDS = 2


def cover(joint: Joint, levels: list[list[int]]) -> Iterator[tuple[int, list[int]]]:
    """Drain `levels` until a row is dry, yielding each output's amount and its y for each x."""
    prior = np.array([count / joint.total + 1e-300 for count in joint.row_counts])
    is_open = np.array([[level > 0 for level in row] for row in levels], np.float64)
    while is_open.any(axis=1).all():
        function, unplaced = np.zeros(len(levels), np.intp), prior.copy()
        while unplaced.any():
            y = (unplaced @ is_open).argmax()
            taken = unplaced * is_open[:, y] > 0
            function[taken], unplaced[taken] = y, 0
        chosen = function.tolist()
        amount = min(row[y] for row, y in zip(levels, chosen, strict=True))
        for x, y in enumerate(chosen):
            levels[x][y] -= amount
            if not levels[x][y]:
                is_open[x, y] = 0
        yield amount, chosen


def coarse_cover(joint: Joint, search: Search) -> Mechanism:
    """The cover of p(y|x) rounded down to a grid, with one more output for all that is left.

    Its numbers are short, and the grid bounds its size, whatever the table.
    """
    groups = equal_rows(joint)
    links = min(max(search.time_limit, 5) * _LINKS_IN_A_SECOND, _MOST_LINKS)
    links /= 3 if search.budget else 1  # it is then measured again, shared with U = Y
    merged, most = merge_rows(joint, groups), max(int(links) // len(joint.x), 2)
    width, sizes = len(joint.y), merged.row_counts
    cells = {
        z * width + y: count
        for z, row in enumerate(merged.counts)
        for y, count in enumerate(row)
        if count
    }
    grid = _FINEST_GRID if len(cells) <= most else most
    levels = [[c * grid // n for c in row] for row, n in zip(merged.counts, sizes, strict=True)]
    rows: dict[int, list[tuple[int, int]]] = {index: [] for index in cells}
    deadline, outputs = time.monotonic() + max(search.time_left / 2, _LEAST_SECONDS), 0
    for amount, function in cover(merged, levels):
        for z, y in enumerate(function):
            rows[z * width + y].append((outputs, amount * sizes[z]))
        outputs += 1
        if time.monotonic() > deadline:
            search.stopped = "time limit"
            break
    used = outputs
    for index, row in rows.items():
        if left := cells[index] * grid - sum(weight for _, weight in row):
            row.append((outputs, left))
            used = outputs + 1
    return lift(joint, groups, {index: tuple(row) for index, row in rows.items()}, used)
