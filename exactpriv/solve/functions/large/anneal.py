"""Good outputs for a large table, by deterministic annealing. See docs/methods.md."""

from itertools import repeat

import numpy as np

from exactpriv.solve.functions.large.rounding import Choices, Plan
from exactpriv.solve.functions.pricing import Functions, distinct
from exactpriv.solve.functions.table import Table
from exactpriv.solve.model import Floats

_FIRST_POWER, _LAST_POWER = 1.1, 10.0
_LEAST_LAW = 1e-9
_SLOPES = 1.001, 1e7
#: Choices of y under this probability are pooled into fewer, which keeps the mechanism sparse.
_FAINT = 0.05
_FAVOURITES = 32


class Annealing:
    """Outputs with weights w and laws q on Y. Each x is coupled to them by the kernel q^β."""

    def __init__(self, table: Table, outputs: int) -> None:
        self._table = table
        # Exponential races: each output starts as the function argmin_y E_y / p(y|x).
        races = np.random.default_rng(0).exponential(size=(outputs, table.width))
        self._laws = np.tile(0.1 * table.mass.sum(axis=0), (outputs, 1))
        for p, row in zip(table.prior, table.channel, strict=True):
            self._laws[np.arange(outputs), (row / races).argmax(axis=1)] += 0.9 * p
        self._weights = np.full(outputs, 1 / outputs)
        self._scalings = table.channel / np.maximum(table.mass.sum(axis=0), 1e-300)
        self._power, self._kernel = 1.0, self._laws
        #: λ, the utility that one more bit of leakage would buy; None at perfect privacy.
        self.slope = 1 + 0.3 / table.budget**0.5 if table.budget else None

    def sweep(self, progress: float) -> None:
        """Fit the couplings, the laws and the weights once, at a point of the way from 0 to 1."""
        power = 1 + (_FIRST_POWER - 1) * ((_LAST_POWER - 1) / (_FIRST_POWER - 1)) ** progress
        scalings = self._scalings / self._scalings.max(axis=1, keepdims=True)
        self._scalings = np.maximum(scalings, 1e-100 * self._table.support) ** (power / self._power)
        self._power = power
        self._kernel = np.exp(power * np.log(np.maximum(self._laws, _LEAST_LAW)))
        self.balance(2, 1.5)
        shares, sums = self._shares()
        self._laws = self._posteriors(shares, sums)
        gains = np.log(sums) @ self._table.prior / power
        self._weights *= np.exp(0.3 * np.clip(gains - self._weights @ gains, -1, 1))
        self._weights = np.maximum(self._weights / self._weights.sum(), 1e-12)

    def balance(self, rounds: int, relaxation: float = 1.7) -> None:
        """Over-relaxed Sinkhorn scaling, toward couplings that meet the table and the budget."""
        table = self._table
        for _ in range(rounds):
            shares, sums = self._shares()
            reached = self._scalings * ((shares / sums).T @ self._kernel)
            ratios = np.clip(table.channel / np.maximum(reached, 1e-300), 1e-9, 1e9)
            self._scalings *= ratios * np.clip(ratios, 0.5, 2) ** (relaxation - 1)
        if self.slope:
            excess = np.clip(table.leakage(shares) / table.budget, 0.5, 2)
            self.slope = float(np.clip(self.slope * excess**0.2, *_SLOPES))

    def plan(self) -> Plan:
        """The outputs as they stand."""
        shares, sums = self._shares()
        ranks = np.argsort(-self._posteriors(shares, sums), axis=1)[:, :_FAVOURITES].tolist()
        return Plan(shares, lambda x: _sparse(self._choices(x), shares[:, x]), ranks.__getitem__)

    def functions(self, rng: np.random.Generator) -> Functions:
        """Each output's likeliest function, one drawn from it, and one through each cell."""
        likeliest, drawn, users = [], [], []
        for x, support in enumerate(self._table.support):
            choices = np.maximum(self._choices(x), 1e-300) * support
            likeliest.append(choices.argmax(axis=1))
            drawn.append((choices / rng.exponential(size=choices.shape)).argmax(axis=1))
            users.append(choices[:, support].argmax(axis=0))
        through = np.transpose(likeliest)[np.concatenate(users)]
        xs, ys = np.nonzero(self._table.support)
        through[np.arange(len(xs)), xs] = ys
        return distinct(np.concatenate([np.transpose(likeliest), np.transpose(drawn), through]))

    def _choices(self, x: int) -> Floats:
        """p(y|x,u), indexed [u, y]."""
        terms = self._kernel * self._scalings[x]
        choices: Floats = terms / np.maximum(terms.sum(axis=1, keepdims=True), 1e-300)
        return choices

    def _shares(self) -> tuple[Floats, Floats]:
        """p(u|x), and the sums over y that p(y|x,u) is divided by. Both are indexed [u, x]."""
        sums = np.maximum(self._kernel @ self._scalings.T, 1e-250)
        if not self.slope:
            return np.broadcast_to(self._weights[:, None], sums.shape), sums
        shares = self._weights[:, None] * np.exp(np.log(sums) / (self._power * self.slope))
        return shares / shares.sum(axis=0), sums

    def _posteriors(self, shares: Floats, sums: Floats) -> Floats:
        laws = self._kernel * ((shares * self._table.prior / sums) @ self._scalings)
        normalised: Floats = laws / np.maximum(laws.sum(axis=1, keepdims=True), 1e-300)
        return normalised


def _sparse(choices: Floats, shares: Floats) -> Choices:
    """Few links with nearly the same sums. Faint ones are pooled; each likeliest takes the rest."""
    each, firsts = np.arange(len(shares)), choices.argmax(axis=1)
    order = np.argsort(-choices[each, firsts], kind="stable")
    choices[each, firsts] = 0
    faint, lump = choices < _FAINT, _FAINT / len(shares)
    lumps = np.diff(
        np.rint((choices * faint * shares[:, None]).cumsum(axis=0) / lump), axis=0, prepend=0
    )
    us, ys = np.nonzero((lumps > 0) | ~faint)
    amounts = np.where(faint[us, ys], lumps[us, ys] * lump / (shares[us] + 1e-30), choices[us, ys])
    yield from zip(us.tolist(), ys.tolist(), amounts.tolist(), strict=True)
    yield from zip(order.tolist(), firsts[order].tolist(), repeat(1))
