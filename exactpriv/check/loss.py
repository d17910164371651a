"""A lower bound on the mean loss, from prices on each secret at each output.

docs/format.md has the formula and its proof.
"""

import math
from fractions import Fraction

from flint import arb, fmpq

from exactpriv.check.certificates import Line, LossDual
from exactpriv.core.balls import precision
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError, InputError, quoted
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import from_fmpq, short_text, to_fmpq, whole_numbers

#: Of inputs times values of Y.
MAX_PAIRS = 20_000_000
_PLACES = 30


def mean_loss(mechanism: Mechanism, problem: Problem) -> Fraction:
    """E d(Y, U). Refuses a mechanism that does not release Y's values, or its totals if it must."""
    joint = problem.joint
    assert problem.loss
    if mechanism.u != joint.y:
        raise FalseClaimError("under a loss the outputs must be the labels of Y, in order")
    if problem.loss.same_totals:
        for label, found, wanted in zip(joint.y, mechanism.p_u, joint.p_y, strict=True):
            if found != wanted:
                raise FalseClaimError(
                    f"the totals are not the same: the probability of {quoted(label)} changes by "
                    f"{short_text(found - wanted, 3)}"
                )
    return problem.loss.mean(mechanism)


def least_loss(line: Line, budget: Bits) -> Fraction:
    """The line's value, or 0 if that is more. An irrational budget is rounded up."""
    spent = budget.as_fraction()
    if spent is None:
        spent = Fraction(math.floor(budget.enclosure(128)[0] * 10**_PLACES), 10**_PLACES)
        while spent < budget:
            spent += Fraction(1, 10**_PLACES)
    value = line.at(Bits(spent)).as_fraction()
    assert value is not None
    return max(value, Fraction(0))


def loss_line(problem: Problem, certificate: LossDual) -> Line:
    """E d(Y, U) ≥ intercept + slope·ε, for every mechanism of the problem."""
    _require_fit(problem, certificate)
    multipliers = certificate.multipliers
    if multipliers is None and problem.budget:
        raise FalseClaimError("this certificate holds only for a leakage budget of 0")
    for label, prices in zip(problem.joint.y, certificate.prices, strict=True):
        start = 0
        for k, (counts, _) in enumerate(problem.secrets):
            own, start = prices[start : start + len(counts)], start + len(counts)
            if not _is_free(own, counts, multipliers[k] if multipliers else None):
                raise FalseClaimError(f"the certificate's prices at {quoted(label)} are too high")
    return Line(Bits(_intercept(problem, certificate)), -sum(multipliers) if multipliers else None)


def require_size(problem: Problem) -> None:
    """Refuse a problem that is too large to check."""
    if (pairs := len(problem.inputs) * len(problem.joint.y)) > MAX_PAIRS:
        raise InputError(
            f"a loss on this table has {pairs:,} pairs of input and output; the limit is "
            f"{MAX_PAIRS:,}, so merge or bin values"
        )


def _require_fit(problem: Problem, certificate: LossDual) -> None:
    assert problem.loss
    require_size(problem)
    width, values = len(problem.joint.y), sum(len(x.counts) for x in problem.secrets)
    if len(certificate.prices) != width or {*map(len, certificate.prices)} != {values}:
        raise FalseClaimError("the certificate's prices do not fit the table")
    if len(certificate.totals) != width * problem.loss.same_totals:
        raise FalseClaimError(
            "the certificate needs a price on each total if they are kept, and otherwise none"
        )
    multipliers = certificate.multipliers
    if multipliers is not None and not (
        len(multipliers) == len(problem.secrets) and min(multipliers) >= 0
    ):
        raise FalseClaimError("the certificate needs one multiplier, 0 or more, for each secret")


def _is_free(
    prices: tuple[Fraction, ...], counts: tuple[int, ...], multiplier: Fraction | None
) -> bool:
    """Whether π·q ≤ λ·D(q‖p) for every q; without a λ, for q = p."""
    if max(prices) <= 0:
        return True
    pairs = zip(map(to_fmpq, prices), counts, strict=True)
    if multiplier is None:
        return bool(sum(price * count for price, count in pairs) <= 0)
    if not multiplier:
        return False
    with precision(256):
        rate = arb.const_log2() / arb(to_fmpq(multiplier))
        return bool(sum((rate * arb(price)).exp() * count for price, count in pairs) <= sum(counts))


def _intercept(problem: Problem, certificate: LossDual) -> Fraction:
    """Σ_s p(s)·min_u [E(d(Y, u) + Σ π_u(Z) | s) + τ_u] − τ·p_Y, on whole numbers."""
    import numpy as np  # Here, so that the command starts without it.

    assert problem.loss
    joint, (matrix, unit) = problem.joint, problem.loss.whole
    totals = certificate.totals or (Fraction(0),) * len(joint.y)
    columns = [(*prices, total) for prices, total in zip(certificate.prices, totals, strict=True)]
    flat, below = whole_numbers([price for column in columns for price in column])
    *prices, taus = np.array(flat, object).reshape(len(columns), -1).T * unit
    costs = np.array(matrix, object)[[count > 0 for count in joint.column_counts]] * below
    least = 0
    for s, size in enumerate(problem.sizes):
        sums, start = taus * size, 0
        for y, count in problem.useful.given[s]:
            sums += costs[y] * count
        for secret in problem.secrets:
            for z, count in secret.given[s]:
                sums += prices[start + z] * count
            start += len(secret.counts)
        least += sums.min()
    kept = sum((total * p for total, p in zip(totals, joint.p_y, strict=True)), Fraction(0))
    return from_fmpq(fmpq(least, problem.total * unit * below)) - kept
