"""From outputs in floats to an exact mechanism with short numbers, and no more outputs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import TypeAlias

import numpy as np

from exactpriv.core.grouping import lift
from exactpriv.core.mechanism import Mechanism
from exactpriv.solve.functions.pricing import Functions
from exactpriv.solve.functions.table import Table
from exactpriv.solve.model import Floats

#: Triples (u, y, p(y|x,u)) for one x. Each is met as far as the earlier ones leave room.
Choices: TypeAlias = Iterable[tuple[int, int, float]]

#: Each p(u|x) is a multiple of 1/_GRID.
_GRID = 10**12


@dataclass(frozen=True)
class Plan:
    """A mechanism in floats, which meets the table only roughly."""

    #: p(u|x), indexed [u, x].
    shares: Floats
    choices: Callable[[int], Choices]
    #: The values of Y that an output makes likely, the likeliest first.
    favourites: Callable[[int], Iterable[int]]

    @classmethod
    def of_functions(cls, table: Table, functions: Functions, flows: Floats) -> "Plan":
        """An output for each function, with these p(u, x)."""
        if table.budget:  # Scaled cell by cell, they meet the table.
            cells = functions + table.width * np.arange(table.rows)
            sums = np.bincount(cells.ravel(), flows.ravel(), table.mass.size)
            flows = flows * (table.mass.ravel() / np.maximum(sums, 1e-300))[cells]

        def favourites(u: int) -> list[int]:
            values, places = np.unique(functions[u], return_inverse=True)
            return list(values[np.argsort(-np.bincount(places, flows[u]), kind="stable")].tolist())

        return cls(
            flows / np.maximum(flows.sum(axis=0), 1e-300),
            lambda x: [(u, y, 1) for u, y in enumerate(functions[:, x].tolist())],
            favourites,
        )


def exact_mechanism(table: Table, plan: Plan) -> Mechanism:
    """A mechanism near a plan: exactly private, or within the budget as floats reckon."""
    shares = plan.shares if table.budget else (plan.shares @ table.prior)[:, None]
    shares = np.maximum(shares, 1e-300) / np.maximum(shares, 1e-300).sum(axis=0)
    # Blending p(u|x) with p(u) cuts the leakage about as the square, and at least in proportion.
    for power in (0.5, 0.5, 0.5, 1) if table.budget else ():
        kept = min(table.allowed / max(table.leakage(shares), 1e-300), 1) ** power
        shares = kept * shares + (1 - kept) * (shares @ table.prior)[:, None]
    whole = np.rint(shares * _GRID).astype(np.int64)
    whole[whole.argmax(axis=0), np.arange(whole.shape[1])] += _GRID - whole.sum(axis=0)
    whole = np.broadcast_to(whole, plan.shares.shape)
    # The likeliest outputs come first.
    names = np.argsort(np.argsort(-(whole @ table.prior), kind="stable")).tolist()
    rows = {}
    for x, counts in enumerate(table.joint.counts):
        flows = _couple(whole[:, x].tolist(), counts, plan.choices(x), plan.favourites)
        for y, row in flows.items():
            rows[x * table.width + y] = tuple(sorted((names[u], n) for u, n in row.items()))
    return lift(table.problem.joint, table.groups, rows, int(whole.any(axis=1).sum()))


def _couple(
    shares: list[int],
    counts: tuple[int, ...],
    choices: Choices,
    favourites: Callable[[int], Iterable[int]],
) -> dict[int, dict[int, int]]:
    """Whole flows [y][u] for one x, with margins exactly in proportion to `counts` and `shares`."""
    size = sum(counts)
    supply, demand = [share * size for share in shares], [count * _GRID for count in counts]
    flows: dict[int, dict[int, int]] = {y: {} for y, count in enumerate(counts) if count}

    def send(u: int, y: int, most: int) -> None:
        if amount := min(most, supply[u], demand[y]):
            flows[y][u] = flows[y].get(u, 0) + amount
            supply[u] -= amount
            demand[y] -= amount

    def unmet() -> Iterable[int]:
        while waiting:
            if demand[waiting[-1]]:
                yield waiting[-1]
            else:
                waiting.pop()

    for u, y, probability in choices:
        send(u, y, int(probability * shares[u]) * size)
    waiting = list(flows)
    for u in [u for u, left in enumerate(supply) if left]:
        for y in chain(favourites(u), unmet()):
            send(u, y, supply[u])
            if not supply[u]:
                break
    return flows
