"""From a solution in floats to a mechanism and a certificate in short rationals."""

import math
from fractions import Fraction

import numpy as np

from exactpriv.check.certificates import LossDual
from exactpriv.core import kernels
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import round_decimal
from exactpriv.solve.loss.floats import Costs, Solution
from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.model import Floats

#: Probabilities and prices are rounded to multiples of one over this.
_GRID = 10**13
#: λ is kept from being so small that the last digit of a price would matter, or absurdly large.
_RATES = 1e-10, 1e15


def rounded_mechanism(layout: Layout, kernel: Floats, stray: float) -> Mechanism:
    """p(u|s) without what is under `stray`, and with exactly Y's totals if it must have them."""
    sizes, rows = layout.problem.sizes, []
    for size, given in zip(sizes, kernel, strict=True):
        kept = np.where(given > stray, given, 0)
        shares = kept / kept.sum()
        row = {u: round(shares[u] * _GRID) for u in np.flatnonzero(shares).tolist()}
        row[int(shares.argmax())] += _GRID - sum(row.values())
        rows.append({u: n * size for u, n in row.items()})
    if layout.same_totals:
        _balance(rows, [int(p * sum(sizes) * _GRID) for p in layout.problem.joint.p_y])
    return layout.mechanism([kernels.to_row(row) for row in rows])


def _balance(rows: list[dict[int, int]], totals: list[int]) -> None:
    """Move whole amounts within rows until the columns have these sums."""
    excess, users = [-total for total in totals], [[] for _ in totals]  # type: ignore[var-annotated]
    for row in rows:
        for u, flow in row.items():
            excess[u] += flow
            users[u].append(row)

    def move(row: dict[int, int], source: int, sink: int, amount: int) -> None:
        row[source], row[sink] = row[source] - amount, row.get(sink, 0) + amount
        excess[source] -= amount
        excess[sink] += amount

    # First along a forest of the links that exist, so that a record gains no stray output.
    reached: set[int] = set()
    for root in range(len(totals)):
        tree = [] if root in reached else [(root, root, rows[0])]
        reached.add(root)
        for parent, _, _ in tree:
            for row in users[parent]:
                tree += [(u, parent, row) for u in row if u not in reached]
                reached.update(row)
        for u, parent, row in reversed(tree[1:]):
            move(row, u, parent, max(min(excess[u], row[u]), -row[parent]))
    short = [u for u, amount in enumerate(excess) if amount < 0]
    for u, found in enumerate(users):
        for row in sorted(found, key=lambda row: -row[u]):
            while excess[u] > 0 and row[u]:
                move(row, u, short[-1], min(excess[u], row[u], -excess[short[-1]]))
                if not excess[short[-1]]:
                    short.pop()


class Bound:
    """A solution's prices, shifted at each output to be as high as the checker allows."""

    def __init__(self, costs: Costs, solution: Solution, budget: float) -> None:
        self._costs, self._totals = costs, solution.totals
        model = costs.model
        choices: list[tuple[Floats, Floats | None]] = [(solution.prices, None)]
        if budget:
            rates = solution.multipliers
            if rates is None:  # the λ that suits the prices of ε = 0, to second order
                spread = solution.law @ (solution.prices**2 * model.prior)
                rates = np.sqrt(np.bincount(model.owner, spread) * math.log(2) / (2 * budget))
            rates = np.array([float(f"{rate:.12g}") for rate in np.clip(rates, *_RATES)])
            # A value too rare for floats to see may have any price.
            most = -rates[model.owner] * np.log2(model.prior)
            choices = [(solution.prices, rates), (np.minimum(solution.prices, most), rates)]
        shifted = [(self._shifted(*choice), choice[1]) for choice in choices]
        values = [self._value(prices, rates, budget) for prices, rates in shifted]
        #: An estimate of the bound, in units of `Costs.scale`.
        self.value = max(values)
        self._prices, self._rates = shifted[values.index(self.value)]

    def certificate(self) -> LossDual:
        """The prices in rationals, rounded down by more than the floats can be off."""
        scale = self._costs.scale

        def exact(values: Floats, margin: float = 0) -> tuple[Fraction, ...]:
            return tuple(Fraction(math.floor((v - margin) * _GRID), _GRID) * scale for v in values)

        prices = tuple(exact(row, 1e-13 * (1 + np.abs(row).max())) for row in self._prices)
        multipliers = None
        if self._rates is not None:
            multipliers = tuple(
                Fraction(round_decimal(Fraction(r), 12)) * scale for r in self._rates
            )
        return LossDual(multipliers, prices, exact(self._totals))

    def _shifted(self, prices: Floats, rates: Floats | None) -> Floats:
        model, shifted = self._costs.model, prices.copy()
        for k, part in enumerate(model.secrets):
            own, prior = prices[:, part], model.prior[part]
            if rates is None:
                shifted[:, part] -= (own @ prior)[:, None]
                continue
            top = own.max(axis=1, keepdims=True)
            powers = (own - top) * (math.log(2) / rates[k])
            near = np.log1p(np.maximum(np.expm1(powers) @ prior, -0.5))
            far = np.log(np.exp(powers) @ prior)
            logs = np.where(far > -0.5, near, far)
            shifted[:, part] -= top + (logs * rates[k] / math.log(2))[:, None]
        return shifted

    def _value(self, prices: Floats, rates: Floats | None, budget: float) -> float:
        costs, totals = self._costs, self._totals
        least = costs.priced(prices, totals).min(axis=1) @ costs.model.mass
        kept = totals @ costs.p_y[: len(totals)]
        return float(least - kept - (0 if rates is None else rates.sum() * budget))
