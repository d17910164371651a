"""An upper bound on G_ε that is a straight line in ε, by Hölder's inequality."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, fmpq

from exactpriv.check import partitions
from exactpriv.check.certificates import Holder
from exactpriv.core.balls import ceil_scaled, precision
from exactpriv.core.bits import Bits, log_sum
from exactpriv.core.errors import FalseClaimError, InputError
from exactpriv.core.joint import Joint
from exactpriv.core.measures import count_entropy
from exactpriv.core.rationals import short_text, to_fmpq

_SCALE = 56
#: Weights are rounded up to multiples of 1/_ONE, which is fine enough for any power allowed.
_BITS = 100
_ONE = 1 << _BITS
LEAST_MULTIPLIER = 1 + Fraction(1, 10**9)


def holder_bound(joint: Joint, certificate: Holder) -> Bits:
    """At ε = 0: H(Y) − λ H(X) − λ Σ p(x,y) log w(x,y) + (λ − 1) log M, once M is confirmed."""
    multiplier, weights = certificate.multiplier, certificate.weights
    if multiplier <= 1:
        raise FalseClaimError("the certificate's multiplier is not above 1")
    if multiplier < LEAST_MULTIPLIER:
        raise InputError("a multiplier within 1e-9 of 1 is past the checker's limits")
    signs = [[(w > 0) - (w < 0) for w in row] for row in weights]
    if signs != [[int(count > 0) for count in row] for row in joint.counts]:
        raise FalseClaimError("the certificate's weights are not positive on just the support")
    if any(sum(column) > 1 for column in zip(*weights, strict=True)):
        raise FalseClaimError("a column of the certificate's weights sums to more than 1")
    prices = certificate.prices
    if prices is not None and (len(prices) != len(weights) or not all(0 <= p <= 1 for p in prices)):
        raise FalseClaimError("the certificate needs a price from 0 to 1 for each group")
    largest = least_ceiling(weights, multiplier, prices)
    if certificate.ceiling < largest:
        raise FalseClaimError(
            f"the certificate's ceiling is {short_text(certificate.ceiling, 20)}, "
            f"but the sums that it must cover reach {short_text(largest, 20)}"
        )
    mean_log = log_sum(
        (n, fmpq(sign * count, joint.total))
        for counts, row in zip(joint.counts, weights, strict=True)
        for count, w in zip(counts, row, strict=True)
        if count
        for n, sign in ((w.numerator, 1), (w.denominator, -1))
    )
    return (
        count_entropy(joint.column_counts)
        - (count_entropy(joint.row_counts) + mean_log) * multiplier
        + Bits.log(certificate.ceiling) * (multiplier - 1)
    )


def least_ceiling(
    weights: Sequence[Sequence[Fraction]],
    multiplier: Fraction,
    prices: Sequence[Fraction] | None = None,
) -> Fraction:
    """At least max_f Σ_y (Σ_{f(x)=y} w(x,y))^s with s = λ/(λ − 1), when no column sum tops 1."""
    rounded_up = [[-(-w.numerator * _ONE // w.denominator) for w in row] for row in weights]
    columns = [column for column in zip(*rounded_up, strict=True) if any(column)]
    with precision(128):
        power = arb(to_fmpq(multiplier / (multiplier - 1)))
        if prices is None:
            return _best_split(columns, power)
        rounded_down = [math.floor(price * _ONE) for price in prices]
        gains = sum(_best_gain(column, rounded_down, power) for column in columns)
    return Fraction(gains + sum(math.ceil(price * _ONE) for price in prices), _ONE)


def _best_split(columns: list[tuple[int, ...]], power: arb) -> Fraction:
    """Each block takes its best y by itself: two blocks at one y give less than their union."""
    rows = len(columns[0])
    partitions.require_reach(rows, len(columns))
    scale = _SCALE - rows.bit_length() + 2  # there is at most one block for each x
    heaviest = np.zeros(1 << rows, object)
    for column in columns:
        heaviest = np.maximum(heaviest, partitions.subset_sums(column))
    # No true load is over 1, nor is its power. That keeps the sums within 64 bits.
    powers = (_power_above(min(n, _ONE), power, scale) for n in heaviest.tolist())
    costs = np.array([-min(value, 1 << scale) for value in powers], np.int64)
    _, totals = partitions.last_blocks(len(costs) - 1, costs, partitions.least_splits(costs))
    return Fraction(-int(totals.min()), 1 << scale)


def _best_gain(column: tuple[int, ...], prices: list[int], power: arb) -> int:
    """At least the greatest w(T)^s − π(T). By convexity, T is a prefix in order of π/w.

    A load that rounding took past 1 must stay there: cut back to 1, the power is not convex.
    """
    pairs = [(price, w) for price, w in zip(prices, column, strict=True) if w]
    # Distinct quotients differ by at least 1/_ONE², so these whole keys keep their order.
    pairs.sort(key=lambda pair: pair[0] * _ONE**2 // pair[1])
    best = load = paid = 0
    for price, w in pairs:
        load, paid = load + w, paid + price
        best = max(best, _power_above(load, power, _BITS) - paid)
    return best


def _power_above(load: int, power: arb, scale: int) -> int:
    """At least 2**scale·(load / _ONE)^power, which is under 2 for any load and power allowed."""
    if not load:
        return 0
    value = (arb(load) / _ONE) ** power
    return ceil_scaled(value, scale) if value < 2 else 2 << scale
