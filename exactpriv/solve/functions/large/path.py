"""Following the central path of max b·θ subject to s_j(θ) ≥ 0, by Mehrotra's method.

Each s_j is the reduced cost of a column, and is concave in the duals θ. Central duals move
little from one round of column generation to the next, where a simplex method's swing widely.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from exactpriv.solve.model import Floats

Linear: TypeAlias = Callable[[Floats], Floats]

LEAST_SLOPE = 1 + 1e-6
_BLOCK = 64


@dataclass(frozen=True)
class Newton:
    """A problem near one θ, where column j is −∇s_j."""

    target: Floats
    reduced: Floats
    #: The sum of the columns with some weights, and the price of each column at some duals.
    combined: Linear
    priced: Linear
    #: Solves with Σ_j (w_j/z_j)·column·columnᵀ − w_j·∇²s_j.
    solve: Linear
    #: How far along a change of θ the curvature can be trusted; None if there is none.
    trusted: Callable[[Floats], float] | None


@dataclass
class Path:
    """A weight w > 0 for each column, and a slack z > 0 that tends to its reduced cost."""

    weights: Floats
    slacks: Floats

    @property
    def gap(self) -> float:
        """Σ w·z, which is the duality gap once the weights meet the target."""
        return float(self.weights @ self.slacks)

    def step(self, newton: Newton, gap: float, emphasis: Floats) -> tuple[Floats, float]:
        """Move toward w·z = gap·emphasis. Gives the change of θ, and the step's length up to 1."""
        w, z = self.weights, self.slacks
        missing, excess = newton.target - newton.combined(w), newton.reduced - z

        def direction(change: Floats) -> tuple[Floats, Floats, Floats]:
            duals = newton.solve(missing - newton.combined((change - w * excess) / z))
            slacks = excess - newton.priced(duals)
            return duals, (change - w * slacks) / z, slacks

        _, dw, dz = direction(-w * z)
        primal, dual = _reach(w, dw), _reach(z, dz)
        ratio = min(float((w + primal * dw) @ (z + dual * dz)) / self.gap, 1.0)
        centre = max(ratio**2 * self.gap, gap) * emphasis
        moves, dw, dz = direction(centre - w * z - min(primal, dual) * dw * dz)
        if not np.isfinite(moves).all():
            raise np.linalg.LinAlgError
        primal, dual = _reach(w, dw), _reach(z, dz)
        if newton.trusted:
            primal = dual = min(primal, dual, newton.trusted(moves))
        self.weights, self.slacks = w + primal * dw, z + dual * dz
        return dual * moves, min(primal, dual)


def trusted_length(slope: float, change: float, turns: Floats, flows: Floats) -> float:
    """Posteriors are exponential in duals over λ or λ − 1, so a step must be short beside those.

    Rows are columns: `flows` is weight times posterior, and `turns` the change in its duals.
    """
    means = (flows * turns).sum(axis=1, keepdims=True) / (flows.sum(axis=1, keepdims=True) + 1e-300)
    spread = float(np.sqrt((flows * (turns - means) ** 2).sum() / flows.sum()))
    widest = float(np.abs((turns - means) * (flows > 0)).max())
    return 1 / max(2 * max(abs(change), spread) / (slope - 1), widest / (2 * slope), 1)


def solver(matrix: Floats) -> Linear:
    """Solves with a positive semidefinite matrix, which it overwrites."""
    lower = _factor(matrix)
    # numpy has no triangular solver.
    parts = [slice(start, start + _BLOCK) for start in range(0, len(matrix), _BLOCK)]
    steps = [(part, lower[part, : part.start], np.linalg.inv(lower[part, part])) for part in parts]

    def solve(side: Floats) -> Floats:
        values = side.copy()
        for part, left, inverse in steps:
            values[part] = inverse @ (values[part] - left @ values[: part.start])
        for part, left, inverse in reversed(steps):
            values[part] = values[part] @ inverse
            values[: part.start] -= values[part] @ left
        return values

    return solve


def _factor(matrix: Floats, margin: float = 1e-13) -> Floats:
    np.fill_diagonal(matrix, np.abs(matrix.diagonal()) * (1 + margin) + 1e-300)
    try:
        return np.linalg.cholesky(matrix).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        if margin > 1e-5:
            raise
        return _factor(matrix, 100 * margin)


def _reach(values: Floats, steps: Floats) -> float:
    """The longest step, up to 1, that keeps well clear of 0."""
    return float(1 / max((-steps / values).max() / 0.95, 1))
