"""A problem in floats. A posterior q is a row over its inputs; docs/methods.md has F(q)."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactpriv.core.problem import Problem, Variable
from exactpriv.core.rationals import to_fraction

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

TINY = 1e-300


def phi(p: Floats) -> Floats:
    """−p·log2(p)."""
    result: Floats = -p * np.log2(np.maximum(p, TINY))
    return result


@dataclass(frozen=True)
class Duals:
    """ν for each input, and λ for each secret, or None at ε = 0."""

    cells: Floats
    slopes: Floats | None = None

    @property
    def multipliers(self) -> tuple[Fraction, ...] | None:
        """λ as a certificate states it."""
        return None if self.slopes is None else tuple(map(to_fraction, self.slopes.tolist()))


class Model:
    """The probabilities of the inputs, and what each tells of Y and of the secrets."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.mass = np.array([size / problem.total for size in problem.sizes])
        #: p(y|s), or None where the inputs are Y itself.
        self.to_y = None if problem.observe == "public" else _channel(problem, problem.useful)
        #: p(x|s) and p(x), for the values of all the secrets side by side.
        self.to_x = np.hstack([_channel(problem, secret) for secret in problem.secrets])
        self.prior = np.maximum(self.mass @ self.to_x, TINY)
        ends = list(accumulate((len(secret.counts) for secret in problem.secrets), initial=0))
        self.secrets = [slice(start, end) for start, end in pairwise(ends)]
        #: The secret that each of those values belongs to.
        self.owner = np.repeat(np.arange(len(self.secrets)), np.diff(ends))
        self.width = len(problem.useful.counts)
        self.entropy = float(phi(self.on_y(self.mass)).sum())

    def on_y(self, posteriors: Floats) -> Floats:
        """The posteriors on Y."""
        return posteriors if self.to_y is None else posteriors @ self.to_y

    def cost(self, posteriors: Floats) -> Floats:
        """The entropy of Y under each posterior."""
        entropy: Floats = phi(self.on_y(posteriors)).sum(axis=1)
        return entropy

    def tangents(self, posteriors: Floats) -> Floats:
        """The slopes of entropy on Y at each posterior, up to a constant, and kept finite."""
        slopes: Floats = -np.log2(self.on_y(posteriors) + 1e-9)
        return slopes

    def leakage(self, posteriors: Floats) -> Floats:
        """For each posterior and each secret, the divergence from the prior."""
        terms = self.divergence_terms(posteriors @ self.to_x)
        return np.column_stack([terms[:, secret].sum(axis=1) for secret in self.secrets])

    def divergence_terms(self, on_x: Floats) -> Floats:
        """r·log(r/p) − (r − p)·log e, which sum to the divergence and do not cancel near r = p."""
        excess = on_x - self.prior
        close = np.log1p(np.clip(excess, -0.5 * self.prior, self.prior) / self.prior)
        far = np.log(np.maximum(on_x, TINY)) - np.log(self.prior)
        terms: Floats = on_x * np.where(np.abs(far) < 0.5, close, far) - excess
        return np.maximum(terms, 0) / float(np.log(2))

    def reduced_cost(self, posteriors: Floats, duals: Duals) -> Floats:
        """F(q). At ε = 0 it takes the posteriors to be private."""
        spent = 0 if duals.slopes is None else self.leakage(posteriors) @ duals.slopes
        return self.cost(posteriors) + spent - posteriors @ duals.cells

    def bound(self, duals: Duals, floor: float) -> float:
        """The bound on I(Y;U) if F(q) ≥ floor for every q."""
        spent = 0 if duals.slopes is None else duals.slopes.sum() * float(self.problem.budget)
        return float(self.entropy - self.mass @ duals.cells + spent - floor)


def _channel(problem: Problem, variable: Variable) -> Floats:
    shares = np.zeros((len(variable.given), len(variable.counts)))
    for row, pairs, size in zip(shares, variable.given, problem.sizes, strict=True):
        for value, count in pairs:
            row[value] = count / size
    return shares
