"""Float search for functions f: X → Y of low cost, where the cost splits over the preimages.

The cost of f is Σ_y [h(Σ_{f(x)=y} load[x,y]) + Σ_{f(x)=y} linear[x,y]], for a concave h.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactpriv.solve.model import Floats

#: One function in each row.
Functions: TypeAlias = NDArray[np.intp]

#: The linear cost of a cell that no function may use.
BARRED = 1e9
_TERNARY_BITS = 9
_WORK_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class BlockCost:
    """A cost on functions; `slope` is the derivative of `h`."""

    load: Floats
    linear: Floats
    h: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]

    def loads(self, functions: Functions) -> Floats:
        """The load on each y."""
        count, (rows, width) = len(functions), self.load.shape
        bins = functions + width * np.arange(count)[:, None]
        sums = np.bincount(
            bins.ravel(), self.load[np.arange(rows), functions].ravel(), count * width
        )
        return sums.reshape(count, width).astype(np.float64, copy=False)

    def of(self, functions: Functions) -> Floats:
        """The cost of each function."""
        linear = self.linear[np.arange(len(self.load)), functions]
        costs: Floats = self.h(self.loads(functions)).sum(axis=1) + linear.sum(axis=1)
        return costs

    def near(self, known: Functions, tries: int, rng: np.random.Generator) -> Functions:
        """Distinct local minima, reached from `known` and from shaken copies of them."""
        rows, width = self.load.shape
        tries = min(tries, max(_WORK_AT_ONCE // (rows * width), 8))
        loads = self.loads(known[rng.integers(len(known), size=tries)])
        picks, targets = np.arange(tries), rng.integers(width, size=tries)
        # Give one y the load of another that is in use, and half the time take it from there.
        sources = np.argmax(loads * rng.random(loads.shape), axis=1)
        moved = loads[picks, sources]
        loads[picks, sources] = np.where(rng.random(tries) < 0.5, moved, loads[picks, targets])
        loads[picks, targets] = moved
        loads *= np.exp(rng.normal(0, 0.5, loads.shape))
        shaken = self._cheapest(loads)
        for _ in range(2):
            shaken = self._cheapest(self.loads(shaken))
        starts = np.concatenate([known[rng.permutation(len(known))[:tries]], shaken])
        return distinct(self._descend(distinct(starts)))

    def _cheapest(self, loads: Floats) -> Functions:
        """The best function with h replaced by its tangents at these loads."""
        prices = self.slope(loads)[:, None, :] * self.load + self.linear
        functions: Functions = prices.argmin(axis=2)
        return functions

    def _descend(self, functions: Functions) -> Functions:
        """Move one x at a time while that helps."""
        rows, width = self.load.shape
        each_x = np.arange(rows)
        active = np.arange(len(functions))
        for _ in range(2 * rows):
            current, each = functions[active], np.arange(len(active))
            loads = self.loads(current)
            before = self.h(loads)
            own = loads[each[:, None], current]
            leave = self.h(np.maximum(own - self.load[each_x, current], 0))
            leave -= before[each[:, None], current] + self.linear[each_x, current]
            change = self.h(loads[:, None, :] + self.load) - before[:, None, :] + self.linear
            change += leave[:, :, None]
            change[each[:, None], each_x, current] = 0
            best = change.reshape(len(active), -1).argmin(axis=1)
            helps = change.reshape(len(active), -1)[each, best] < -1e-12
            active = active[helps]
            if not len(active):
                break
            functions[active, best[helps] // width] = best[helps] % width
        return functions

    def lowest(self, count: int, tick: Callable[[], None]) -> Functions:
        """The least function, by dynamic programming over subsets, then up to `count` others."""
        rows, width = self.load.shape
        members = (np.arange(1 << rows)[:, None] >> np.arange(rows) & 1).astype(np.float64)
        blocks = (self.h(members @ self.load) + members @ self.linear).T.copy()
        tables = [blocks[0]]
        for block in blocks[1:-1]:
            tick()
            tables.append(_combine(tables[-1], block))
        masks = np.arange(1 << rows)
        functions = []
        for last in np.argsort(tables[-1][::-1] + blocks[-1], kind="stable")[: count + 1]:
            function, left = np.where(members[last] > 0, width - 1, 0), masks[-1] ^ last
            for y in range(width - 2, 0, -1):
                parts = masks[masks & left == masks]
                part = parts[np.argmin(tables[y - 1][left ^ parts] + blocks[y][parts])]
                function[members[part] > 0] = y
                left ^= part
            functions.append(function)
        return np.array(functions)


def distinct(functions: Functions) -> Functions:
    """The rows without repeats, in order of first appearance."""
    first = {row.tobytes(): i for i, row in enumerate(functions)}
    return functions[list(first.values())]


def _combine(first: Floats, second: Floats) -> Floats:
    """For every S, the least first[S − T] + second[T] over subsets T of S."""
    size = len(first)
    if size > 1 << _TERNARY_BITS:
        half = size // 2
        without = _combine(first[:half], second[:half])
        either = _combine(first[half:], second[:half]), _combine(first[:half], second[half:])
        return np.concatenate([without, np.minimum(*either)])
    left, right, starts = _disjoint_pairs(size)
    least: Floats = np.minimum.reduceat(first.take(left) + second.take(right), starts)
    return least


@cache
def _disjoint_pairs(size: int) -> tuple[Functions, Functions, Functions]:
    """All pairs of disjoint masks in order of their union, and where each union starts."""
    masks = np.arange(size)
    union, right = np.nonzero(masks[:, None] & masks == masks)
    return union ^ right, right, np.searchsorted(union, masks)
