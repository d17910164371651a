"""The restricted problem over a pool of functions, on its central path.

With a budget each function takes its best posterior, so its reduced cost is smooth in the duals.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from exactpriv.solve.functions.large.path import LEAST_SLOPE, Newton, Path, solver, trusted_length
from exactpriv.solve.functions.prices import Prices, prices_of
from exactpriv.solve.functions.pricing import Functions, distinct
from exactpriv.solve.model import Floats, Indices

_LN2 = float(np.log(2))
#: About how many steps of a matrix product take as long as one scattered addition.
_SCATTER_COST = 200
#: Duals are pulled toward where a round began, with this times the gap for each bit they move.
_PULL = 30
_MOST_STEPS = 8


class Pool:
    """Functions with their weights, and duals. The matrices have the cells in order of y."""

    def __init__(self, prices: Prices, functions: Functions, gap: float) -> None:
        table = self._table = prices.table
        ys, xs = np.nonzero(table.support.T)
        self._cells = xs, ys
        self._place = np.zeros(table.mass.shape, np.intp)
        self._place[self._cells] = np.arange(table.cells)
        self._starts = np.searchsorted(ys, np.arange(table.width + 1))
        self.prices, self.functions = prices, functions[:0]
        #: The latest to be dropped. Without them the pool may no longer make up the table.
        self.dropped = functions[:0]
        self.path = Path(np.zeros(0), np.zeros(0))
        self.add(functions, gap)
        self.path.weights /= self.path.weights.sum()

    @property
    def flows(self) -> Floats:
        """p(u, x), with a function for each u."""
        return self.path.weights[:, None] * self.prices.posteriors(self.functions)

    def add(self, functions: Functions, gap: float) -> None:
        """Add new functions, and move all to near the path where its gap is `gap` or more."""
        w, z, gap = self.path.weights, self.path.slacks, max(gap, self.path.gap)
        self.functions = np.concatenate([self.functions, functions])
        old, new = np.split(self._emphasis(), [len(w)])
        slacks = np.maximum(np.abs(self.prices.reduced(functions)), gap / 2)
        short = np.maximum(gap * old / (w * z), 1)
        wider = np.where(w > old, short, np.sqrt(short))
        self.path = Path(
            np.concatenate([w * short / wider, gap * new / slacks]),
            np.concatenate([z * wider, slacks]),
        )

    def add_missing(self, functions: Functions, gap: float, most: int | None = None) -> None:
        """Add the first of these that the pool lacks."""
        known = {function.tobytes() for function in self.functions}
        if fresh := [f for f in distinct(functions) if f.tobytes() not in known]:
            self.add(np.array(fresh[:most]), gap)

    def keep(self, count: int) -> None:
        """Drop the functions that fill the least of their rarest cell."""
        order = np.argsort(-self.path.weights / self._room(), kind="stable")
        self.dropped = np.concatenate([self.functions[order[count:]], self.dropped])[: count // 2]
        kept = np.sort(order[:count])
        self.functions = self.functions[kept]
        self.path = Path(self.path.weights[kept], self.path.slacks[kept])

    def approach(self, gap: float, tick: Callable[[], object]) -> None:
        """Take a few steps, to near the point of the path with this gap."""
        anchor, left = self.prices.duals, 1.0
        for _ in range(_MOST_STEPS):
            tick()
            newton = self._newton(anchor, _PULL * gap)
            moves, length = self.path.step(newton, gap, self._emphasis())
            slope = self.prices.slope and max(self.prices.slope + float(moves[-1]), LEAST_SLOPE)
            duals = self.prices.duals + moves[self._place] * self._table.support
            self.prices, left = prices_of(self._table, duals, slope), left * (1 - length)
            if left < 0.1 and self.path.gap < 2 * gap:
                break

    def _room(self) -> Floats:
        room: Floats = self._table.channel[np.arange(self._table.rows), self.functions].min(axis=1)
        return room

    def _emphasis(self) -> Floats:
        """The share of each function in the barrier. One through a rare cell has little."""
        roots = np.sqrt(self._room())
        shares: Floats = roots / roots.sum()
        return shares

    def _newton(self, anchor: Floats, pull: float) -> Newton:
        table, prices, slope = self._table, self.prices, self.prices.slope
        cells, mass = self._place[np.arange(table.rows), self.functions], table.mass[self._cells]
        q, w = prices.posteriors(self.functions), self.path.weights
        target = mass * (1 - pull * (prices.duals - anchor)[self._cells])
        if slope:
            logs = np.log2(np.maximum(q, 1e-300) / table.prior)
            spent, target = (q * logs).sum(axis=1), np.append(target, -table.allowed)
            matrix = self._curved_matrix(cells, q, logs, slope)
        else:
            matrix = self._gram(cells, q, w / self.path.slacks)
        matrix[np.diag_indices(table.cells)] += pull * mass

        def combined(amounts: Floats) -> Floats:
            sums = np.bincount(cells.ravel(), (q * amounts[:, None]).ravel(), table.cells)
            return np.append(sums, [-amounts @ spent] if slope else [])

        def priced(duals: Floats) -> Floats:
            values: Floats = (q * duals[cells]).sum(axis=1) - (duals[-1] * spent if slope else 0)
            return values

        def trusted(moves: Floats) -> float:
            assert slope
            turns = moves[:-1] - prices.duals[self._cells] * moves[-1] / slope
            return trusted_length(slope, moves[-1], turns[cells], q * w[:, None])

        reduced = prices.reduced(self.functions)
        return Newton(target, reduced, combined, priced, solver(matrix), trusted if slope else None)

    def _curved_matrix(self, cells: Indices, q: Floats, logs: Floats, slope: float) -> Floats:
        """The normal matrix with the curvature of the reduced costs, and a last row for λ."""
        w, size = self.path.weights, self._table.cells
        blocks = self.functions + self._table.width * np.arange(len(w))[:, None]
        laws = np.maximum(np.bincount(blocks.ravel(), q.ravel())[blocks], 1e-300)
        means = np.bincount(blocks.ravel(), (q * logs).ravel())[blocks] / laws
        within, between = _LN2 / slope, _LN2 / (slope - 1)
        outer = np.maximum(w / self.path.slacks - between * w, 0)
        matrix, flows = np.empty((size + 1, size + 1)), w[:, None] * q
        matrix[:-1, :-1] = self._gram(cells, q, outer, (between - within) * w[:, None] / laws)
        matrix[np.diag_indices(size)] += within * np.bincount(cells.ravel(), flows.ravel(), size)
        border = flows * (within * logs + (between - within) * means)
        border += q * (outer * (q * logs).sum(axis=1))[:, None]
        matrix[-1, :-1] = matrix[:-1, -1] = -np.bincount(cells.ravel(), border.ravel(), size)
        matrix[-1, -1] = (border * logs).sum()
        return matrix

    def _gram(
        self, cells: Indices, q: Floats, outer: Floats, inner: Floats | None = None
    ) -> Floats:
        """Σ outer·q·qᵀ over the functions, plus Σ inner·q·qᵀ over the blocks of each."""
        size, (count, rows) = self._table.cells, q.shape
        if rows**2 * _SCATTER_COST < size**2:
            factors = outer[:, None, None]
            if inner is not None:
                together = self.functions[:, :, None] == self.functions[:, None, :]
                factors = factors + together * inner[:, :, None]
            pairs = cells[:, :, None] * size + cells[:, None, :]
            products = factors * q[:, :, None] * q[:, None, :]
            sums = np.bincount(pairs.ravel(), products.ravel(), size * size)
            return sums.reshape(size, size).astype(np.float64, copy=False)
        dense, each = np.zeros((size, count)), np.arange(count)[:, None]
        dense[cells, each] = q * np.sqrt(outer)[:, None]
        matrix = dense @ dense.T
        if inner is not None:
            dense[cells, each] = q * np.sqrt(inner)
            for start, end in pairwise(self._starts):
                matrix[start:end, start:end] += dense[start:end] @ dense[start:end].T
        return matrix
