"""The constraints of a box's convex program, and Newton's equations for each shape of them.

The variables are t, the posterior on Y; q, that on the inputs, unless it is t; and with a budget
r, that on the secrets. The rows are t = A·q, unless it is t; then r = P·q, or P·q = p; then Σ = 1.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from exactpriv.solve.model import Floats, Model

#: From g and e to the dz and dy with curvature·dz − Bᵀ·dy = −g and B·dz = e.
Solve: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]


class System:
    """Any problem, by the normal equations."""

    def __init__(self, model: Model, budgeted: bool) -> None:
        self.prior, self.width = model.prior, model.width
        rows, target, self._to_prices = self._privacy(model, budgeted)
        count, inputs = rows.shape
        extra = np.eye(count)[:, : count if budgeted else 0]
        if model.to_y is None:
            self.matrix = np.block([[-rows, extra], [np.ones(inputs), np.zeros(extra.shape[1])]])
            self.target = np.append(target, 1)
        else:
            self.matrix = np.block(
                [
                    [np.eye(self.width), -model.to_y.T, np.zeros((self.width, extra.shape[1]))],
                    [np.zeros((count, self.width)), -rows, extra],
                    [np.ones(self.width), np.zeros(inputs + extra.shape[1])],
                ]
            )
            self.target = np.concatenate([np.zeros(self.width), target, [1]])

    def _privacy(self, model: Model, budgeted: bool) -> tuple[Floats, Floats, Floats]:
        """Rows R and sides b for r − R·q = b, and the map from their duals to prices on X."""
        centred = (model.to_x - model.prior).T
        if budgeted:
            return centred, model.prior, np.eye(len(centred))
        scale = np.maximum(np.abs(centred).max(axis=1), 1e-12)
        left, values, rows = np.linalg.svd(centred / scale[:, None], full_matrices=False)
        kept = values > 1e-9 * values[0]
        return rows[kept], np.zeros(kept.sum()), (left[:, kept] / values[kept]).T / scale

    def prices(self, duals: Floats) -> Floats:
        """π."""
        return duals[:, -1 - len(self._to_prices) : -1] @ self._to_prices

    def factor(self, curvature: Floats) -> Solve:
        """Newton's equations at this curvature."""
        inverse = 1 / curvature
        normal = self._normal(inverse)

        def solve(gradient: Floats, residual: Floats) -> tuple[Floats, Floats]:
            duals = normal(residual + (inverse * gradient) @ self.matrix.T)
            return inverse * (duals @ self.matrix - gradient), duals

        return solve

    def _normal(self, inverse: Floats) -> Callable[[Floats], Floats]:
        return _solver((self.matrix * inverse[:, None, :]) @ self.matrix.T)


class Transport(System):
    """Full observation. Each cell is in one row for X and one for Y, so X can be eliminated."""

    def __init__(self, model: Model, budgeted: bool) -> None:
        super().__init__(model, budgeted)
        assert model.to_y is not None
        self._cells = model.to_x.argmax(axis=1) * self.width + model.to_y.argmax(axis=1)
        self._budgeted = budgeted

    def _privacy(self, model: Model, budgeted: bool) -> tuple[Floats, Floats, Floats]:
        sides = np.zeros(len(model.prior)) if budgeted else -model.prior
        return model.to_x.T, sides, np.eye(len(sides))

    def _normal(self, inverse: Floats) -> Callable[[Floats], Floats]:
        count, rows, width = len(inverse), len(self.prior), self.width
        on_t, on_q = inverse[:, :width], inverse[:, width : width + len(self._cells)]
        if len(self._cells) < rows * width:
            on_q, given = np.zeros((count, rows * width)), on_q
            on_q[:, self._cells] = given
        grid = on_q.reshape(count, rows, width)
        on_x = grid.sum(axis=2) + (inverse[:, -rows:] if self._budgeted else 0)
        shares = grid / on_x[:, :, None]
        # Without a budget the last row follows from the others, and its dual stays 0.
        size = width + self._budgeted
        schur = np.zeros((count, size, size))
        schur[:, :width, :width] = -(grid.transpose(0, 2, 1) @ shares)
        each = np.arange(width)
        schur[:, each, each] = on_t + (grid * (1 - shares)).sum(axis=1)
        if self._budgeted:
            schur[:, :width, width] = schur[:, width, :width] = on_t
            schur[:, width, width] = on_t.sum(axis=1)
        solve = _solver(schur)

        def normal(sides: Floats) -> Floats:
            for_x = sides[:, width:-1]
            for_y = sides[:, :width] - (for_x[:, None, :] @ shares)[:, 0]
            found = solve(np.hstack([for_y, sides[:, -1:]])[:, :size])
            prices = for_x / on_x - (shares @ found[:, :width, None])[:, :, 0]
            return np.hstack([found[:, :width], prices, found[:, -1:] * self._budgeted])

        return normal


class Funnel(System):
    """Public observation with a budget and more values of X than of Y, so r is eliminated."""

    def factor(self, curvature: Floats) -> Solve:
        width = self.width
        rows, on_r = -self.matrix[:-1, :width], curvature[:, width:]
        inner = (rows.T * on_r[:, None, :]) @ rows
        inner[:, np.arange(width), np.arange(width)] += curvature[:, :width]
        inverse = _solver(inner)
        along = inverse(np.ones((len(inner), width)))

        def solve(gradient: Floats, residual: Floats) -> tuple[Floats, Floats]:
            pull = on_r * residual[:, :-1] + gradient[:, width:]
            free = inverse(-gradient[:, :width] - pull @ rows)
            last = ((residual[:, -1] - free.sum(axis=1)) / along.sum(axis=1))[:, None]
            moves = free + last * along
            shift = moves @ rows.T
            duals = np.hstack([pull + on_r * shift, last])
            return np.hstack([moves, shift + residual[:, :-1]]), duals

        return solve


def system_for(model: Model, budgeted: bool) -> System:
    """The cheapest form of Newton's equations for a problem."""
    if model.problem.takes_functions:
        return Transport(model, budgeted)
    if budgeted and model.to_y is None and len(model.prior) > model.width:
        return Funnel(model, budgeted)
    return System(model, budgeted)


def _solver(matrices: Floats) -> Callable[[Floats], Floats]:
    """Solves with positive semidefinite matrices, which a touch on the diagonal keeps regular."""
    each = np.arange(matrices.shape[1])
    matrices[:, each, each] = matrices[:, each, each] * (1 + 1e-13) + 1e-100

    def solve(sides: Floats) -> Floats:
        try:
            return np.linalg.solve(matrices, sides[:, :, None])[:, :, 0].astype(
                np.float64, copy=False
            )
        except np.linalg.LinAlgError:
            matrices[:, each, each] *= 1 + 1e-8
            regular = np.linalg.slogdet(matrices)[0] != 0
            matrices[~regular] = np.eye(len(each))
            return solve(sides)

    return solve
