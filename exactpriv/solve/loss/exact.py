"""The linear program at ε = 0 in rationals, and the simplex method from a suggested basis."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

from flint import fmpq

from exactpriv.check.certificates import LossDual
from exactpriv.core import kernels
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import from_fmpq, to_fmpq
from exactpriv.solve.loss import sparse
from exactpriv.solve.loss.layout import Layout

_Column: TypeAlias = tuple[fmpq, dict[int, fmpq]]


class Basis:
    """Some of `Layout`'s columns. A slack must be 0, and never comes back once it has left.

    The first suggestion is optimal as a rule. Steps are for what floats could not see.
    """

    def __init__(self, layout: Layout, basic: Sequence[int], tick: Callable[[], None]) -> None:
        self._layout, self._tick = layout, tick
        self._column = cache(self._make_column)
        problem = layout.problem
        self._target = [*map(fmpq, problem.sizes), *[fmpq(0)] * (layout.rows - layout.inputs)]
        if layout.same_totals:
            counts = [count for secret in problem.secrets for count in secret.counts]
            self._target[layout.inputs :] = (
                to_fmpq(p * n) for p in problem.joint.p_y for n in counts
            )
        slacks = [-1 - i for i in range(layout.rows)]
        self._basic = list(basic) or slacks
        try:
            self._weights = self._solve(self._target)
        except ZeroDivisionError:
            self._basic, self._weights = slacks, self._target

    def make_feasible(self) -> None:
        """The dual method with Bland's rule, on costs raised until it applies."""
        reduced: list[fmpq] = []
        while wrong := [
            i for i, w in enumerate(self._weights) if w < 0 or (w and self._basic[i] < 0)
        ]:
            reduced = reduced or [max(cost, fmpq(0)) for cost in self._reduced_costs()]
            leaving = min(wrong, key=self._basic.__getitem__)
            unit = [fmpq(0)] * len(self._basic)
            unit[leaving] = fmpq(1 if self._weights[leaving] > 0 else -1)
            row = self._prices(self._solve_transposed(unit))
            step, entering = min((reduced[j] / a, j) for j, a in enumerate(row) if a > 0)
            reduced = [cost - step * a for cost, a in zip(reduced, row, strict=True)]
            self._replace(leaving, entering)

    def make_optimal(self) -> None:
        """The primal method, with Bland's rule while it stalls."""
        stalled = False
        while gains := [(cost, j) for j, cost in enumerate(self._reduced_costs()) if cost < 0]:
            entering = gains[0][1] if stalled else min(gains)[1]
            entries = self._column(entering)[1]
            direction = self._solve([entries.get(i, fmpq(0)) for i in range(len(self._basic))])
            step, _, leaving = min(
                (self._weights[i] / a, j, i)
                for i, (j, a) in enumerate(zip(self._basic, direction, strict=True))
                if a > 0 or (a and j < 0)
            )
            stalled = not step
            self._replace(leaving, entering)

    def mechanism(self) -> Mechanism:
        """The mechanism of a feasible basis."""
        layout, problem = self._layout, self._layout.problem
        flows: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in problem.inputs]
        for j, weight in zip(self._basic, self._weights, strict=True):
            if weight and 0 <= j < layout.flows:
                s, u = divmod(j, layout.outputs)
                flows[s][u] += weight * self._column(j)[1][s]
            elif weight and j == layout.blind:
                for row, size in zip(flows, problem.sizes, strict=True):
                    for u, p in layout.blind_law.items():
                        row[u] += weight * size * to_fmpq(p)
        return layout.mechanism(
            [kernels.to_row({u: from_fmpq(flow) for u, flow in row.items()}) for row in flows]
        )

    def certificate(self) -> LossDual:
        """The duals, with each secret's mean moved to τ. They give a bound at any basis."""
        layout, duals = self._layout, self._duals()
        prices, totals = [], []
        for u in range(layout.outputs):
            row, total = [], fmpq(0)
            for k, secret in enumerate(layout.problem.secrets):
                own = duals[layout.secret_row(u, k) :][: len(secret.counts)]
                mean = sum((d * n for d, n in zip(own, secret.counts, strict=True)), fmpq(0))
                mean /= layout.problem.total
                row += [from_fmpq(mean - dual) for dual in own]
                total -= mean
            prices.append(tuple(row))
            totals.append(from_fmpq(total))
        return LossDual(None, tuple(prices), tuple(totals) if layout.same_totals else ())

    def _replace(self, place: int, column: int) -> None:
        self._basic[place] = column
        self._weights = self._solve(self._target)

    def _duals(self) -> list[fmpq]:
        return self._solve_transposed([self._column(j)[0] for j in self._basic])

    def _reduced_costs(self) -> list[fmpq]:
        return [self._column(j)[0] - p for j, p in enumerate(self._prices(self._duals()))]

    def _prices(self, duals: list[fmpq]) -> list[fmpq]:
        found = []
        for j in range(self._layout.columns):
            if not j % 4096:
                self._tick()
            found.append(sum((duals[i] * a for i, a in self._column(j)[1].items()), fmpq(0)))
        return found

    def _solve(self, sides: list[fmpq]) -> list[fmpq]:
        rows: list[dict[int, fmpq]] = [{} for _ in self._basic]
        for place, j in enumerate(self._basic):
            for i, entry in self._column(j)[1].items():
                rows[i][place] = entry
        return sparse.solve(rows, sides, self._tick)

    def _solve_transposed(self, sides: list[fmpq]) -> list[fmpq]:
        return sparse.solve([self._column(j)[1] for j in self._basic], sides, self._tick)

    def _make_column(self, j: int) -> _Column:
        """The cost and entries of a column, scaled to whole numbers where it can be."""
        layout, problem = self._layout, self._layout.problem
        if j < 0:
            return fmpq(0), {-1 - j: fmpq(1)}
        if j == layout.blind:
            entries = {i: side for i, side in enumerate(self._target) if side}
            return to_fmpq(layout.blind_loss * problem.total), entries
        if j >= layout.flows:
            u, k = divmod(j - layout.flows, len(problem.secrets))
            counts = enumerate(problem.secrets[k].counts, layout.secret_row(u, k))
            return fmpq(0), {i: fmpq(-count) for i, count in counts}
        s, u = divmod(j, layout.outputs)
        whole = {s: problem.sizes[s]}
        for k, secret in enumerate(problem.secrets):
            whole |= {layout.secret_row(u, k) + z: count for z, count in secret.given[s]}
        common = math.gcd(*whole.values())
        return layout.cost(s, u) / common, {i: fmpq(n // common) for i, n in whole.items()}
