"""G_0: each output is a function f: X → Y, and costs H(f(X)). See docs/methods.md."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from flint import fmpq

from exactpriv.check.certificates import Certificate, Column, DualSystem, FunctionDual
from exactpriv.check.functions import least_mean_entropy
from exactpriv.core.bits import Bits, fixed_point
from exactpriv.core.grouping import lift
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Row
from exactpriv.core.measures import count_entropy
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.paper.waterfill import water_levels
from exactpriv.solve.functions.cover import cover
from exactpriv.solve.functions.prices import PrivatePrices
from exactpriv.solve.functions.pricing import (
    Functions,
    distinct,
    recurrence_seconds,
)
from exactpriv.solve.functions.table import Table
from exactpriv.solve.lp.columns import Program
from exactpriv.solve.lp.master import WORTHWHILE, Solution
from exactpriv.solve.model import Floats, Model
from exactpriv.solve.search import Search


class FunctionProgram(Program):
    """The functions from X to Y, explored by local search and by a recurrence over subsets."""

    def __init__(self, joint: Joint, search: Search) -> None:
        self._table = Table(Problem(joint))
        self.joint, self._rows, self._width = self._table.joint, self._table.rows, self._table.width
        self.size = self._rows * self._width
        self.target = {
            x * self._width + y: fmpq(count, self.joint.row_counts[x])
            for x, row in enumerate(self.joint.counts)
            for y, count in enumerate(row)
            if count
        }
        self.check_seconds = recurrence_seconds(self._rows, self._width)
        self._search = search
        self._cells = np.array(list(self.target))
        self._rng = np.random.default_rng(0)
        #: Functions that an earlier search has found.
        self.known: Functions = np.zeros((0, self._rows), np.intp)

    def start(self) -> list[Column]:
        functions = []
        for _, function in cover(self.joint, water_levels(self.joint.counts)[0]):
            self._search.tick()
            functions.append(function)
        return self._columns(distinct(np.concatenate([functions, self.known])))

    def cost(self, column: Column) -> Bits:
        return count_entropy(self._blocks(column).values())

    def unit(self, column: Column) -> int:
        return sum(entry for index, entry in column if index < self._width)

    def in_floats(self, columns: Sequence[Column]) -> tuple[Floats, Floats]:
        functions = self._functions(columns)
        dense = np.zeros((len(columns), len(self._cells)))
        rows = np.searchsorted(self._cells, functions + self._width * np.arange(self._rows))
        dense[np.arange(len(columns))[:, None], rows] = 1
        return self._prices(np.zeros(len(self._cells))).reduced(functions), dense

    def suggest(self, solution: Solution[Column]) -> list[Column]:
        prices = self._prices(solution.duals)
        reduced = prices.cost
        basic, count = self._functions(solution.basic), len(self._cells)
        affordable = self.check_seconds < self._search.time_limit / 4
        cheap = self.check_seconds < 0.01
        for effort in (1,) if cheap else (1, 4, 16) if affordable else (1, 4, 16, 16, 16):
            self._search.tick()
            found = reduced.near(basic, effort * (count + 50), self._rng)
            if (reduced.of(found) < WORTHWHILE).any():
                break
        else:
            if not affordable:
                return []
            self._search.reserve(1.5 * self.check_seconds)
            lowest = reduced.lowest(30, self._search.tick)
            self._search.draft_bound(prices.bound - reduced.of(lowest)[0], prices.certificate)
            found = distinct(np.concatenate([lowest, reduced.near(lowest, 100, self._rng)]))
        costs = reduced.of(found)
        best = np.argsort(costs, kind="stable")[: max(count // 2, 30)]
        return self._columns(found[best[costs[best] < WORTHWHILE]])

    @cached_property
    def model(self) -> Model:
        return Model(self._search.problem)

    def on_inputs(self, duals: Floats) -> Floats:
        return self._prices(duals).on_inputs().cells

    def near(self, posteriors: Floats, solution: Solution[Column]) -> list[Column]:
        reduced, loads = (
            self._prices(solution.duals).cost,
            np.zeros((len(posteriors), self._width)),
        )
        loads[:, np.flatnonzero(list(map(bool, self.joint.column_counts)))] = self.model.on_y(
            posteriors
        )
        prices = -np.log2(loads + 1e-12)[:, None, :] * reduced.load + reduced.linear
        found = reduced.near(prices.argmin(axis=2), len(loads), self._rng)
        return self._columns(found[reduced.of(found) < WORTHWHILE])

    def refine(self, duals: Mapping[int, int], scale: int, basic: list[Column]) -> list[Column]:
        total, width, sizes = self.joint.total, self._width, self.joint.row_counts

        @cache
        def block(count: int) -> int:
            share = Fraction(count, total)
            return fixed_point(Bits.log(share) * -share, scale) if count else 0

        def best_move(function: list[int], loads: Counter[int]) -> tuple[int, int, int]:
            leave = [
                block(loads[y] - n) - block(loads[y]) + duals[x * width + y]
                for x, (y, n) in enumerate(zip(function, sizes, strict=True))
            ]
            return min(
                (leave[x] + block(loads[y] + sizes[x]) - block(loads[y]) - dual, x, y)
                for index, dual in duals.items()
                for x, y in [divmod(index, width)]
                if y != function[x]
            )

        found = []
        for column in basic:
            self._search.tick()
            function, loads = [index % width for index, _ in column], self._blocks(column)
            while (move := best_move(function, loads))[0] < -(1 << 48):
                _, x, y = move
                loads.update({function[x]: -sizes[x], y: sizes[x]})
                function[x] = y
            found.append(function)
        return self._columns(np.array(found))

    def separate(self, duals: DualSystem) -> tuple[Bits, list[Column]]:
        least, column = least_mean_entropy(self.joint, duals)
        return least, [column]

    def certificate(self, duals: DualSystem) -> Certificate:
        return FunctionDual(self._table.groups, duals)

    def mechanism(self, rows: Mapping[int, Row], outputs: int) -> Mechanism:
        return lift(self._table.problem.joint, self._table.groups, rows, outputs)

    def _prices(self, duals: Floats) -> PrivatePrices:
        """The LP's duals are μ(x,y) = p(x)·ν(x,y)."""
        grid = np.zeros(self.size)
        grid[self._cells] = duals
        return PrivatePrices(self._table, grid.reshape(self._rows, -1) / self._table.prior[:, None])

    def _blocks(self, column: Column) -> Counter[int]:
        blocks: Counter[int] = Counter()
        for (index, _), count in zip(column, self.joint.row_counts, strict=True):
            blocks[index % self._width] += count
        return blocks

    def _functions(self, columns: Sequence[Column]) -> Functions:
        return np.array([[index % self._width for index, _ in column] for column in columns])

    def _columns(self, functions: Functions) -> list[Column]:
        cells = (functions + self._width * np.arange(self._rows)).tolist()
        return [tuple([(index, 1) for index in row]) for row in cells]
