"""What duals say of each function: its best posterior, its reduced cost, and a certificate."""

from fractions import Fraction
from typing import TypeAlias

import numpy as np

from exactpriv.check.certificates import Certificate, DualSystem, FunctionDual, Holder
from exactpriv.check.holder import least_ceiling
from exactpriv.core.rationals import round_decimal
from exactpriv.solve.functions.pricing import BARRED, BlockCost, Functions
from exactpriv.solve.functions.table import Table
from exactpriv.solve.model import Duals, Floats, phi


class PrivatePrices:
    """At ε = 0, where the posterior on X is the prior. `duals` is ν, indexed [x, y]."""

    slope = None

    def __init__(self, table: Table, duals: Floats) -> None:
        self.table, self.duals = table, duals
        load = np.repeat(table.prior[:, None], table.width, axis=1)
        #: The order of functions by reduced cost.
        self.cost = BlockCost(load, np.where(table.support, -load * duals, BARRED), phi, _phi_slope)
        #: The bound on I(Y;U) if no reduced cost is negative.
        self.bound = table.entropy - float((table.mass * duals).sum())

    def reduced(self, functions: Functions) -> Floats:
        """The least F(q) for each function."""
        return self.cost.of(functions)

    def posteriors(self, functions: Functions) -> Floats:
        """The q on X that attains it."""
        return np.broadcast_to(self.table.prior, functions.shape)

    def on_inputs(self) -> Duals:
        """The duals for a tree of boxes. Centred, the rows of rare x stay small."""
        means = (self.duals * self.table.channel).sum(axis=1)
        return Duals((self.duals - means[:, None] + means @ self.table.prior)[self.table.inputs])

    def certificate(self) -> Certificate:
        """The duals as rationals."""
        means = (self.duals * self.table.prior[:, None]).ravel().tolist()
        offset = tuple(Fraction(round(mean * 1e12), 10**12) for mean in means)
        return FunctionDual(self.table.groups, DualSystem((), (), offset))


class BudgetPrices:
    """With a budget whose dual is λ > 1. A function is judged by Σ_y Z_y^s; see docs/methods.md."""

    def __init__(self, table: Table, duals: Floats, slope: float) -> None:
        self.table, self.duals, self.slope = table, duals, slope
        exponents = np.where(table.support, np.log2(table.prior)[:, None] + duals / slope, -np.inf)
        weights = np.exp2(np.maximum(exponents - exponents.max(), -600)) * table.support
        #: w(x,y) ∝ p(x)·2^(ν(x,y)/λ), scaled so that the greatest column sum is 1.
        self.weights = weights / weights.sum(axis=0).max()
        self._scale = float(exponents.max() + np.log2(weights.sum(axis=0).max()))
        self._power = power = slope / (slope - 1)
        self.cost = BlockCost(
            self.weights,
            np.where(table.support, 0, BARRED),
            lambda load: -(np.minimum(load, 1) ** power),
            lambda load: -(np.minimum(load + 1e-3, 1) ** min(power - 1, 50)),
        )
        spent = slope * float(table.problem.budget)
        self.bound = table.entropy - float((table.mass * duals).sum()) + spent

    def reduced(self, functions: Functions) -> Floats:
        """The least F(q) for each function."""
        loads = self.cost.loads(functions)
        top = loads.max(axis=1)
        rest = np.log2(((loads / top[:, None]) ** self._power).sum(axis=1))
        values: Floats = -self.slope * (np.log2(top) + self._scale) - (self.slope - 1) * rest
        return values

    def posteriors(self, functions: Functions) -> Floats:
        """The q on X that attains it: q(x) ∝ w(x,f(x))·Z_f(x)^(s − 1)."""
        loads = np.take_along_axis(self.cost.loads(functions), functions, axis=1)
        tilt = (loads / loads.max(axis=1, keepdims=True)) ** (self._power - 1)
        posteriors = self.weights[np.arange(self.table.rows), functions] * tilt
        normalised: Floats = posteriors / posteriors.sum(axis=1, keepdims=True)
        return normalised

    def on_inputs(self) -> Duals:
        """The duals for a tree of boxes."""
        return Duals(self.duals[self.table.inputs], np.array([self.slope]))

    def certificate(self) -> Certificate:
        """The weights as rationals, with their ceiling."""
        return holder_certificate(self.table, self.weights, self.slope)


Prices: TypeAlias = PrivatePrices | BudgetPrices


def prices_of(table: Table, duals: Floats, slope: float | None) -> Prices:
    """The prices for ν, and for λ if there is a budget."""
    return BudgetPrices(table, duals, slope) if slope else PrivatePrices(table, duals)


def holder_certificate(
    table: Table, weights: Floats, slope: float, prices: Floats | None = None
) -> Holder:
    """A certificate from weights whose columns sum to at most 1, as floats reckon."""
    shrunk = weights * (1 - 1e-14 - 2e-16 * table.rows)
    exact = tuple(tuple(map(_rounded, row)) for row in shrunk.tolist())
    multiplier = _rounded(slope)
    priced = None if prices is None else tuple(map(_rounded, np.minimum(prices, 1).tolist()))
    # The margin lets a checker that rounds differently accept the same ceiling.
    ceiling = least_ceiling(exact, multiplier, priced) + Fraction(1, 10**13)
    return Holder(table.groups, multiplier, exact, Fraction(round_decimal(ceiling, 16)), priced)


def _rounded(value: float) -> Fraction:
    return Fraction(f"{value:.15e}") if value else Fraction(0)


def _phi_slope(p: Floats) -> Floats:
    """The derivative of φ, up to a constant, kept finite so that an unused y can be taken up."""
    slope: Floats = -np.log2(p + 1e-3)
    return slope
