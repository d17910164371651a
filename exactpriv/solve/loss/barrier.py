"""The least loss within a budget, by a primal-dual interior method in floats.

The variables are p(u|s), and every iterate is a mechanism strictly within the budget. Each Newton
step is reduced to one unknown for each output and secret value. docs/methods.md has the rest.
"""

import math
from collections.abc import Iterator

import numpy as np

from exactpriv.solve.loss.floats import Costs, Solution
from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.model import TINY, Floats

_LN2 = math.log(2)
#: The budget's barrier weighs this much against all the others, which leaves room for rounding.
_BUDGET_WEIGHT = 4.0
#: So many steps at one μ mean that floats can go no further.
_MOST_STEPS = 25
_MOST_UNKNOWNS, _MOST_ENTRIES = 5_000, 3 * 10**7


def within_reach(layout: Layout) -> bool:
    """Whether a Newton step fits in memory, and takes seconds at most."""
    unknowns = layout.outputs * (layout.values + layout.same_totals)
    return unknowns <= _MOST_UNKNOWNS and unknowns * layout.inputs <= _MOST_ENTRIES


def closing_seconds(layout: Layout) -> float:
    """A rough time for one more Newton step, and for making its dense mechanism exact."""
    return 2e-11 * (layout.outputs * layout.values) ** 3 + 1e-5 * layout.flows


class Barrier:
    """Minimise the loss less μ times the mean logarithm of each p(u|s) and each budget's slack."""

    def __init__(self, costs: Costs, budget: float) -> None:
        self._costs, self._model, self._budget = costs, costs.model, budget
        self._same_totals = costs.layout.same_totals
        width = costs.layout.outputs
        law = costs.p_y if self._same_totals else np.full(width, 1 / width)
        self._used = np.flatnonzero(law > 1e-30)
        self._matrix = costs.matrix[:, self._used]
        self._shares = np.tile(law[self._used], (costs.layout.inputs, 1))
        #: Each output's weight in the barrier, so that the start is at its centre.
        self._weights = law[self._used]
        self._slack_weight = _BUDGET_WEIGHT / len(self._model.secrets)
        self._mu = max(float(self._model.mass @ self._matrix @ self._weights), 1e-3)
        self._duals = self._mu * self._weights / self._shares
        self._rates = np.full(len(self._model.secrets), self._mu * self._slack_weight / budget)

    @property
    def kernel(self) -> Floats:
        """The current p(u|s)."""
        found = np.zeros(self._costs.matrix.shape)
        found[:, self._used] = self._shares
        return found

    def solutions(self) -> Iterator[Solution]:
        """One for each step, until floats can go no further."""
        mu, steps = self._mu, 0
        while steps < _MOST_STEPS:
            try:
                with np.errstate(all="raise", under="ignore"):
                    solution = self._step()
            except (FloatingPointError, np.linalg.LinAlgError):
                return
            if solution is None:
                return
            yield solution
            mu, steps = self._mu, steps + 1 if mu == self._mu else 0

    def _measure(self, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """p(u), the posteriors on the secrets' values, and each budget's slack."""
        flows = self._model.mass[:, None] * shares
        law = flows.sum(axis=0)
        posteriors = np.maximum(flows.T @ self._model.to_x / law[:, None], TINY)
        spent = np.bincount(self._model.owner, law @ self._model.divergence_terms(posteriors))
        return law, posteriors, self._budget - spent.astype(np.float64)

    def _step(self) -> Solution | None:
        model, shares, mu = self._model, self._shares, self._mu
        law, posteriors, slack = self._measure(shares)
        logs = np.log2(posteriors / model.prior)
        slopes = np.stack([model.to_x[:, part] @ logs[:, part].T for part in model.secrets])
        pulls = mu * self._slack_weight / slack
        gradient = self._matrix - mu * self._weights / shares + np.tensordot(pulls, slopes, 1)
        move, bends, totals, changes = self._newton(gradient, slopes, law, posteriors, slack)
        rates = np.maximum(pulls + changes, 0.01 * self._rates)
        gain = -float(model.mass @ (self._centred(gradient + totals) * move).sum(axis=1))
        length = self._line_search(move, slack, totals, gain)
        if not length and gain > mu:
            return None
        wanted = (mu * self._weights - self._duals * move) / shares
        self._duals += _reach(self._duals, wanted - self._duals) * (wanted - self._duals)
        self._shares = shares + length * move
        self._shares /= self._shares.sum(axis=1, keepdims=True)
        centre = mu * self._weights / self._shares
        self._duals, self._rates = np.clip(self._duals, centre / 1e4, centre * 1e4), rates
        if gain < mu:
            self._mu *= 0.2
        if mu < 1e-14:
            return None
        value = float(model.mass @ (self._matrix * self._shares).sum(axis=1))
        return self._solution(value, law, rates[model.owner] * logs + bends, totals)

    def _solution(self, value: float, law: Floats, prices: Floats, totals: Floats) -> Solution:
        """With the outputs that cannot occur put back, at prices that keep them unused."""
        width = len(self._costs.p_y)
        all_prices, all_law = np.zeros((width, prices.shape[1])), np.zeros(width)
        all_prices[self._used], all_law[self._used] = prices, law
        dearest = (self._matrix + self._model.to_x @ prices.T + totals).min(axis=1).max()
        all_totals = np.full(width, dearest + 1)
        all_totals[self._used] = totals
        return Solution(
            value, all_law, all_prices, all_totals[: width * self._same_totals], self._rates
        )

    def _centred(self, values: Floats) -> Floats:
        """Less a constant for each input, which no move sees, so that little cancels later."""
        top = (self._shares / self._duals).argmax(axis=1)
        found: Floats = values - values[..., np.arange(len(top)), top, None]
        return found

    def _newton(
        self, gradient: Floats, slopes: Floats, law: Floats, posteriors: Floats, slack: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The move, and the changes in the prices, τ, and the changes in λ."""
        model, room = self._model, self._shares / self._duals
        (inputs, width), whole = room.shape, room.sum(axis=1, keepdims=True)

        def project(values: Floats) -> Floats:
            values = self._centred(values)
            found: Floats = room * (values - (room * values).sum(axis=-1, keepdims=True) / whole)
            return found

        # The Hessian of the leakage is Σ factor·factorᵀ / give, with one block for each output.
        factors = model.to_x[:, None, :] - posteriors
        give = law[:, None] * posteriors * _LN2 / self._rates[model.owner]
        if self._same_totals:
            factors = np.concatenate([factors, np.ones((inputs, width, 1))], axis=2)
            give = np.column_stack([give, np.zeros(width)])
        size, count = factors.shape[2], give.size

        def gather(moves: Floats) -> Floats:
            weighted = model.mass[:, None] * moves
            own = np.einsum("su,suv->uv", weighted, factors).ravel()
            return np.concatenate([own, np.tensordot(slopes, weighted, 2)])

        def spread(duals: Floats) -> Floats:
            own: Floats = np.einsum("suv,uv->su", factors, duals[:count].reshape(width, size))
            return own + np.tensordot(duals[count:], slopes, 1)

        system = np.empty((count + len(slopes),) * 2)
        outer = (factors * (room * np.sqrt(model.mass[:, None] / whole))[..., None]).reshape(
            inputs, -1
        )
        system[:count, :count] = -(outer.T @ outer)
        others = np.where(
            room > whole / 2,
            np.where(room > whole / 2, 0, room).sum(axis=1, keepdims=True),
            whole - room,
        )
        kept = model.mass[:, None] * room * others / whole
        for u in range(width):
            block = slice(u * size, (u + 1) * size)
            system[block, block] = factors[:, u].T @ (factors[:, u] * kept[:, u, None])
        for k, slope in enumerate(slopes, count):
            system[k] = system[:, k] = gather(project(slope))
        diagonal = np.concatenate([give.ravel(), slack / self._rates])
        system[np.diag_indices_from(system)] += diagonal
        units = 1 / np.sqrt(np.maximum(system.diagonal(), TINY))
        system *= units
        system *= units[:, None]
        system[np.diag_indices_from(system)] += 1e-14
        drift = np.zeros(len(system))
        if self._same_totals:
            drift[size - 1 : count : size] = law - self._weights
        duals = units * np.linalg.solve(system, units * (drift - gather(project(gradient))))
        own = duals[:count].reshape(width, size)
        totals = own[:, -1] - own[:, -1] @ self._weights if self._same_totals else np.zeros(width)
        return -project(gradient + spread(duals)), own[:, : len(model.prior)], totals, duals[count:]

    def _line_search(self, move: Floats, slack: Floats, totals: Floats, gain: float) -> float:
        mass, length = self._model.mass, _reach(self._shares, move)
        slope = mass @ (self._centred(self._matrix + totals) * move).sum(axis=1)
        for _ in range(40):
            left = self._measure(self._shares + length * move)[2]
            if (left > 0.05 * slack).all():
                logs = mass @ np.log1p(length * move / self._shares) @ self._weights
                logs += self._slack_weight * np.log(left / slack).sum()
                if length * slope - self._mu * logs <= 1e-3 * self._mu - 0.01 * length * gain:
                    return length
            length *= 0.6
        return 0


def _reach(values: Floats, move: Floats) -> float:
    """The longest step, up to 1, that keeps positive values well above 0."""
    return 1 / max(float((-move / values).max()) / 0.99, 1)
