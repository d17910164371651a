"""Exact solutions of sparse linear systems."""

import heapq
from collections.abc import Callable, Mapping, Sequence

from flint import fmpq, fmpq_mat

#: Elimination stops at rows this long, where FLINT's dense method is faster.
_DENSE_FROM = 16


def solve(
    equations: Sequence[Mapping[int, fmpq]], sides: Sequence[fmpq], tick: Callable[[], None]
) -> list[fmpq]:
    """The x with Σ_j equations[i][j]·x[j] = sides[i]. Raises `ZeroDivisionError` if singular."""
    rows, sides = dict(enumerate(map(dict, equations))), list(sides)
    users: dict[int, set[int]] = {j: set() for j in rows}
    for i, row in rows.items():
        for j in row:
            users[j].add(i)
    steps: list[tuple[int, dict[int, fmpq], fmpq]] = []
    lone = [j for j in users if len(users[j]) == 1]
    queue = sorted((len(row), i) for i, row in rows.items())
    while queue:
        if lone:  # an unknown in one equation costs nothing to remove
            if len(users.get(j := lone.pop(), ())) != 1:
                continue
            (i,) = users[j]
        else:
            length, i = heapq.heappop(queue)
            if i not in rows or len(rows[i]) != length:
                continue
            if not length:
                raise ZeroDivisionError
            if length >= _DENSE_FROM:
                break
            j = min(rows[i], key=lambda j: len(users[j]))
        if not len(steps) % 256:
            tick()
        row = rows.pop(i)
        pivot = row.pop(j)
        row, side = {k: value / pivot for k, value in row.items()}, sides[i] / pivot
        steps.append((j, row, side))
        for other in users.pop(j) - {i}:
            changed = rows[other]
            factor = changed.pop(j)
            sides[other] -= factor * side
            for k, value in row.items():
                if entry := changed.get(k, 0) - factor * value:
                    changed[k] = entry
                    users[k].add(other)
                else:
                    del changed[k]
                    users[k].remove(other)
            heapq.heappush(queue, (len(changed), other))
        for k in row:
            users[k].remove(i)
            if len(users[k]) == 1:
                lone.append(k)
    found = _dense(list(rows.values()), [sides[i] for i in rows], list(users))
    for j, row, side in reversed(steps):
        found[j] = side - sum(value * found[k] for k, value in row.items())
    return [found[j] for j in range(len(sides))]


def _dense(rows: list[dict[int, fmpq]], sides: list[fmpq], unknowns: list[int]) -> dict[int, fmpq]:
    place = {j: k for k, j in enumerate(unknowns)}
    matrix = fmpq_mat(len(rows), len(rows))
    for i, row in enumerate(rows):
        for j, value in row.items():
            matrix[i, place[j]] = value
    values = matrix.solve(fmpq_mat(len(rows), 1, sides)).entries() if rows else []
    return dict(zip(unknowns, values, strict=True))
