"""Float search for functions f: X → Y of low cost, where the cost splits over the preimages.

The cost of f is Σ_y [h(Σ_{f(x)=y} load[x,y]) + Σ_{f(x)=y} linear[x,y]], for a concave h.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactpriv.check import partitions
from exactpriv.solve.model import Floats

#: One function in each row.
Functions: TypeAlias = NDArray[np.intp]

#: The linear cost of a cell that no function may use.
BARRED = 1e9
_WORK_AT_ONCE = 2_000_000
_MOST_SWEEPS = 5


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

    def through(self, known: Functions, rng: np.random.Generator) -> Functions:
        """For each cell, a good function that uses it: the best change to one of `known`, improved.

        The change is to send x to y, alone or with the rest of its block.
        """
        rows, width = self.load.shape
        known = known[rng.permutation(len(known))[: max(_WORK_AT_ONCE // (rows * width), 8)]]
        each, loads, values = np.arange(len(known)), self.loads(known), self.of(known)
        costs, found, pinned = self.h(loads), [], []
        for x in range(rows):
            ys, own = np.flatnonzero(self.linear[x] < BARRED), known[:, x]
            block = known == own[:, None]
            moving = np.where(rng.random((len(known), 1)) < 0.5, block, np.arange(rows) == x)
            load, linear = (
                (moving * part[np.arange(rows), known]).sum(axis=1)
                for part in (self.load, self.linear)
            )
            rest = (
                values + self.h(np.maximum(loads[each, own] - load, 0)) - costs[each, own] - linear
            )
            joined = self.h(loads[:, ys] + moving @ self.load[:, ys]) - costs[:, ys]
            totals = rest[:, None] + joined + moving @ self.linear[:, ys]
            best = np.where(own[:, None] == ys, values[:, None], totals).argmin(axis=0)
            found.append(
                np.where(
                    moving[best] & (totals[best, range(len(ys))] < BARRED / 2)[:, None],
                    ys[:, None],
                    known[best],
                )
            )
            found[-1][:, x] = ys
            pinned += [x] * len(ys)
        return distinct(self._descend(np.concatenate(found), np.array(pinned)))

    def _cheapest(self, loads: Floats) -> Functions:
        """The best function with h replaced by its tangents at these loads."""
        prices = self.slope(loads)[:, None, :] * self.load + self.linear
        functions: Functions = prices.argmin(axis=2)
        return functions

    def _descend(self, functions: Functions, pinned: Functions | None = None) -> Functions:
        """Move each x in turn to its best y, while that helps."""
        active = np.arange(len(functions))
        options = [np.flatnonzero(row < BARRED) for row in self.linear]
        for _ in range(_MOST_SWEEPS):
            current, each = functions[active], np.arange(len(active))
            loads = self.loads(current).T.copy()
            costs, moved = self.h(loads), np.zeros(len(active), np.bool_)
            for x, ys in enumerate(options):
                own, load = current[:, x], self.load[x]
                rest = np.maximum(loads[own, each] - load[own], 0)
                without = self.h(rest)
                staying = costs[own, each] - without + self.linear[x, own]
                joined = self.h(loads[ys] + load[ys, None])
                change = joined - costs[ys] + self.linear[x, ys, None]
                change[np.minimum(np.searchsorted(ys, own), len(ys) - 1), each] = np.inf
                if pinned is not None:
                    staying[pinned[active] == x] = -np.inf
                which = np.flatnonzero(change.min(axis=0) < staying - 1e-13)
                best = change[:, which].argmin(axis=0)
                loads[own[which], which], costs[own[which], which] = rest[which], without[which]
                loads[ys[best], which] += load[ys[best]]
                costs[ys[best], which] = joined[best, which]
                current[which, x], moved[which] = ys[best], True
            functions[active] = current
            if not len(active := active[moved]):
                break
        return functions

    def lowest(self, count: int, tick: Callable[[], None]) -> Functions:
        """The least function, by the recurrence over subsets, then up to `count` others."""
        rows, width = self.load.shape
        costs, homes = np.full(1 << rows, np.inf), np.zeros(1 << rows, np.intp)
        for y in range(width):
            tick()
            at_y = self._blocks(y)
            homes[at_y < costs] = y
            costs = np.minimum(costs, at_y)
        # No block of a least split costs more than its members do alone.
        singles = costs[1 << np.arange(rows)]
        reach = np.abs(singles).sum() + 1e-300
        costs = np.minimum(costs, 2 * reach)
        unit = 2.0**56 / max(2 * reach, -costs.min() * rows)
        whole = (costs * unit).astype(np.int64)
        least = partitions.least_splits(whole)

        @cache
        def placed(mask: int) -> Functions:
            if not mask:
                return np.zeros(rows, np.intp)
            blocks, sums = partitions.last_blocks(mask, whole, least)
            block = int(blocks[sums.argmin()])
            return with_block(mask, block, homes[block])

        def with_block(mask: int, block: int, y: int) -> Functions:
            return np.where(block >> np.arange(rows) & 1, y, placed(mask ^ block))

        everything = len(costs) - 1
        blocks, sums = partitions.last_blocks(everything, whole, least)
        best = blocks[np.argsort(sums, kind="stable")[: count + 1]].tolist()
        functions = np.array([with_block(everything, block, homes[block]) for block in best])
        return distinct(functions[self.of(functions) < BARRED / 2])

    def _blocks(self, y: int) -> Floats:
        """The cost of sending each subset of X to y."""
        load, linear = (
            partitions.subset_sums(part[:, y].tolist(), np.float64)
            for part in (self.load, self.linear)
        )
        costs: Floats = self.h(load) + linear
        return costs


def recurrence_seconds(rows: int, columns: int) -> float:
    """A rough time for the checker's recurrence; infinite past its limits."""
    if not partitions.within_reach(rows, columns):
        return math.inf
    return float(4e-10 * 3**rows + (4e-6 + 5e-8 * columns) * 2**rows + 2e-5 * columns)


def distinct(functions: Functions) -> Functions:
    """The rows without repeats, in order of first appearance."""
    first = {row.tobytes(): i for i, row in enumerate(functions)}
    return functions[list(first.values())]
