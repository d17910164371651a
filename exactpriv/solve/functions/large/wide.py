"""Few values of X and many of Y: the whole problem at once, with no column generation.

A function is a partition of X with a y for each block, and blocks choose independently. So there
is a column for each partition and for each pair (T, y), and a dual κ for each subset T.
"""

import math
from dataclasses import dataclass

import numpy as np

from exactpriv.solve.functions.large.path import (
    LEAST_SLOPE,
    Linear,
    Newton,
    Path,
    solver,
    trusted_length,
)
from exactpriv.solve.functions.prices import Prices, prices_of
from exactpriv.solve.functions.pricing import Functions
from exactpriv.solve.functions.table import Table
from exactpriv.solve.model import Floats, Indices

_LN2 = float(np.log(2))
_MOST_ROWS, _LEAST_WIDTH, _MOST_NUMBERS = 10, 24, 10**7
_NEGLIGIBLE = 1e-11


def wide_seconds(table: Table) -> float:
    """A rough time for this form of the problem; infinite if it does not suit the table."""
    numbers = table.mass.size << table.rows
    if table.rows > _MOST_ROWS or numbers > _MOST_NUMBERS or table.width < _LEAST_WIDTH:
        return math.inf
    return float(40 * (numbers * (5e-8 + 3e-11 * 2**table.rows) + 2e-8 * 5**table.rows))


@dataclass(frozen=True)
class _Mixtures:
    """For each row, the least Σ q·(cost − dual) + heat·Σ q·log(q/base) over distributions q."""

    values: Floats
    q: Floats
    #: log(q/base), and its mean under q.
    logs: Floats
    spent: Floats

    @classmethod
    def of(cls, duals: Floats, base: Floats, heat: float | None) -> "_Mixtures":
        """With no heat, q is in proportion to the base."""
        powers = np.where(base > 0, duals / heat if heat else 0, -np.inf)
        top = powers.max(axis=1, keepdims=True)
        sums = (terms := base * np.exp2(powers - top)).sum(axis=1, keepdims=True)
        q, level = terms / sums, top + np.log2(sums)
        logs = np.where(base > 0, powers - level, 0)
        values = -heat * level[:, 0] if heat else -(q * duals).sum(axis=1)
        return cls(values, q, logs, (q * logs).sum(axis=1))

    def curved(
        self, w: Floats, z: Floats, heat: float | None
    ) -> tuple[Floats, Floats, Floats, float]:
        """Its part of the normal matrix: factors of q·qᵀ, a diagonal, and λ's row and corner."""
        bend = w * _LN2 / heat if heat else 0 * w
        diagonal = self.q * bend[:, None]
        border = diagonal * self.logs + self.q * ((w / z - bend) * self.spent)[:, None]
        return w / z - bend, diagonal, -border, float((border * self.logs).sum())


class Wide:
    """The pairs (T, y), then the partitions. The duals are ν by [y, x], then κ by mask, then λ."""

    def __init__(self, prices: Prices) -> None:
        table = self._table = prices.table
        self._members = np.arange(1 << table.rows)[:, None] >> np.arange(table.rows) & 1
        fits = ~table.support.T @ self._members.T == 0
        fits[:, 0] = False
        self._ys, self._sets = np.nonzero(fits)
        parts = _partitions(table.rows)
        self._parts = parts[(fits.any(axis=0)[parts] | (parts == 0)).all(axis=1)]
        self._bases = self._members[self._sets] * table.prior, (self._parts > 0).astype(np.float64)
        self._costs = np.zeros(len(self._parts))
        if not prices.slope:
            sizes = (self._members @ table.prior)[self._parts]
            self._bases = self._bases[0], sizes
            self._costs = -(sizes * np.log2(np.maximum(sizes, 1e-300))).sum(axis=1)
        self.prices, self._kappa = prices, np.zeros(len(self._members))
        least = np.full(len(self._members), np.inf)
        np.minimum.at(least, self._sets, self._mixtures()[0].values)
        self._kappa = np.where(np.isfinite(least), -least, 0)
        rarest = np.where(self._members[self._sets] > 0, table.channel.T[self._ys], 1).min(axis=1)
        kinds = rarest * np.sqrt(self._bases[0].sum(axis=1)), np.ones(len(self._parts))
        self._emphasis = np.concatenate([kind / kind.sum() / 2 for kind in kinds])
        self.path = Path(2 * self._emphasis, np.abs(self._reduced(*self._mixtures())) + 1)

    def step(self) -> None:
        """Take one step toward the optimum."""
        moves, _ = self.path.step(self._newton(), 0, self._emphasis)
        on_cells, on_sets = self._split(moves)
        slope = self.prices.slope and max(self.prices.slope + float(moves[-1]), LEAST_SLOPE)
        self.prices = prices_of(self._table, self.prices.duals + on_cells.T, slope)
        self._kappa = self._kappa + on_sets

    def outputs(self) -> tuple[Functions, Floats]:
        """Functions and their p(u, x). Each partition takes the next pairs of its blocks."""
        pairs, parts = self._mixtures()
        on_pairs, on_parts = np.split(self.path.weights, [len(self._ys)])
        used = np.flatnonzero(on_parts > _NEGLIGIBLE)
        needs = on_parts[used, None] * parts.q[used]
        totals = np.bincount(self._parts[used].ravel(), needs.ravel(), len(self._members))
        queues = {}
        for block in np.flatnonzero(totals):
            own = np.flatnonzero(self._sets == block)
            own = own[on_pairs[own] >= min(_NEGLIGIBLE, on_pairs[own].max())]
            queues[block] = own, on_pairs[own].cumsum() * (totals[block] / on_pairs[own].sum())
        taken, functions, flows = np.zeros(len(totals)), [], []
        for blocks, amounts in zip(self._parts[used], needs, strict=True):
            spans = [
                (b, taken[b], max(n, 1e-300))
                for b, n in zip(blocks, amounts, strict=True)
                if b in queues
            ]
            ends = np.concatenate([(queues[b][1] - start) / n for b, start, n in spans])
            cuts = np.unique(np.append(ends[(ends > 0) & (ends < 1)], [0, 1]))
            middles, lengths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
            function = np.tile(self._table.mass.argmax(axis=1), (len(lengths), 1))
            flow = np.zeros(function.shape)
            for block, start, need in spans:
                own, edges = queues[block]
                chosen = own[np.searchsorted(edges[:-1], start + need * middles)]
                function[:, self._members[block] > 0] = self._ys[chosen, None]
                flow += need * lengths[:, None] * pairs.q[chosen]
                taken[block] += need
            functions.append(function)
            flows.append(flow)
        return np.concatenate(functions), np.concatenate(flows)

    def _mixtures(self) -> tuple[_Mixtures, _Mixtures]:
        slope = self.prices.slope
        return (
            _Mixtures.of(self.prices.duals.T[self._ys], self._bases[0], slope),
            _Mixtures.of(self._kappa[self._parts], self._bases[1], slope and slope - 1),
        )

    def _reduced(self, pairs: _Mixtures, parts: _Mixtures) -> Floats:
        return np.concatenate([pairs.values + self._kappa[self._sets], parts.values + self._costs])

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        size = self._table.mass.size
        return vector[:size].reshape(self._table.width, -1), vector[size:-1]

    def _by_y(self, values: Floats) -> Floats:
        """The sums over the pairs of each y."""
        return np.column_stack([np.bincount(self._ys, v, self._table.width) for v in values.T])

    def _by_set(self, on_pairs: Floats, on_parts: Floats) -> Floats:
        count = len(self._members)
        sums = np.bincount(self._parts.ravel(), on_parts.ravel(), count)
        return (sums + np.bincount(self._sets, on_pairs, count)).astype(np.float64)

    def _newton(self) -> Newton:
        table, slope, (pairs, parts) = self._table, self.prices.slope, self._mixtures()
        spent = np.concatenate([pairs.spent, parts.spent]) * bool(slope)

        def combined(amounts: Floats) -> Floats:
            first, second = np.split(amounts, [len(self._ys)])
            cells = self._by_y(pairs.q * first[:, None]).ravel()
            sets = self._by_set(-first, parts.q * second[:, None])
            return np.concatenate([cells, sets, [-amounts @ spent]])

        def priced(duals: Floats) -> Floats:
            cells, sets = self._split(duals)
            first = (pairs.q * cells[self._ys]).sum(axis=1) - sets[self._sets]
            second = (parts.q * sets[self._parts]).sum(axis=1)
            prices: Floats = np.concatenate([first, second]) - duals[-1] * spent
            return prices

        def trusted(moves: Floats) -> float:
            assert slope
            (cells, sets), change = self._split(moves), moves[-1]
            first, second = np.split(self.path.weights[:, None], [len(self._ys)])
            turns = cells[self._ys] - change * pairs.logs, sets[self._parts] - change * parts.logs
            return min(
                trusted_length(slope + 1, change, turns[0], first * pairs.q),
                trusted_length(slope, change, turns[1], second * parts.q),
            )

        target = np.concatenate([table.mass.T.ravel(), 0 * self._kappa, [-table.allowed]])
        reduced, solve = self._reduced(pairs, parts), self._solver(pairs, parts)
        return Newton(target, reduced, combined, priced, solve, trusted if slope else None)

    def _solver(self, pairs: _Mixtures, parts: _Mixtures) -> Linear:
        """The normal matrix has a small block for each y. They are eliminated first."""
        table, slope, count = self._table, self.prices.slope, len(self._members)
        w, z = (np.split(array, [len(self._ys)]) for array in (self.path.weights, self.path.slacks))
        outer, diagonal, border, corner = pairs.curved(w[0], z[0], slope)
        spread, cross = np.zeros((2, table.width, count + 1, table.rows))
        spread[self._ys, self._sets], cross[self._ys, self._sets] = (
            pairs.q,
            pairs.q * outer[:, None],
        )
        own = spread.transpose(0, 2, 1) @ cross
        each = np.arange(table.rows)
        own[:, each, each] += self._by_y(diagonal) + ~table.support.T
        own[:, each, each] *= 1 + 1e-13
        cross[self._ys, self._sets] = -pairs.q * (w[0] / z[0])[:, None]
        cross[:, -1] = self._by_y(border) * bool(slope)

        outer, diagonal, border, rest = parts.curved(w[1], z[1], slope and slope - 1)
        matrix = np.zeros((count + 1) ** 2)
        for k in range(table.rows):  # a partition's blocks come first, and then empty sets
            has = np.flatnonzero(self._parts[:, k])
            blocks, q = self._parts[has, : k + 1], parts.q[has, : k + 1]
            products = q * (outer[has] * q[:, k])[:, None] * np.where(each[: k + 1] < k, 1, 0.5)
            matrix += np.bincount(
                (blocks * (count + 1) + blocks[:, k:]).ravel(), products.ravel(), len(matrix)
            )
        matrix = matrix.reshape(count + 1, -1) + matrix.reshape(count + 1, -1).T
        on_sets = self._by_set(w[0] / z[0], diagonal)
        matrix[np.diag_indices(count)] += on_sets * (1 + 1e-13) + (on_sets == 0)
        matrix[-1, -1] = corner + rest if slope else 1
        if slope:
            matrix[-1, :-1] = matrix[:-1, -1] = self._by_set(w[0] / z[0] * pairs.spent, border)

        roots = np.linalg.inv(np.linalg.cholesky(own))
        reduced = (roots @ cross.transpose(0, 2, 1)).reshape(-1, count + 1)
        solve_rest = solver(matrix - reduced.T @ reduced)

        def solve(side: Floats) -> Floats:
            first = (roots @ self._split(side)[0][:, :, None]).ravel()
            rest = solve_rest(side[table.mass.size :] - first @ reduced)
            first = (first - reduced @ rest).reshape(table.width, 1, -1) @ roots
            return np.concatenate([first.ravel(), rest])

        return solve


def _partitions(rows: int) -> Indices:
    """Every partition of `rows` things, as the masks of its blocks followed by zeros."""
    parts = np.zeros((1, rows), np.intp)
    for x in range(rows):
        which, places = np.nonzero(np.arange(rows) <= (parts > 0).sum(axis=1, keepdims=True))
        parts = parts[which]
        parts[np.arange(len(parts)), places] |= 1 << x
    return parts
