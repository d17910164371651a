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
_ONE = 1 << 100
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
    largest = least_ceiling(weights, multiplier)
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


def least_ceiling(weights: Sequence[Sequence[Fraction]], multiplier: Fraction) -> Fraction:
    """At least max_f Σ_y (Σ_{f(x)=y} w(x,y))^s with s = λ/(λ − 1), when no column sum tops 1."""
    columns = [column for column in zip(*weights, strict=True) if any(column)]
    partitions.require_reach(len(weights), len(columns))
    scale = _SCALE - len(weights).bit_length() + 2  # at most one block for each x is not empty
    # Each block takes its best y by itself: two blocks at one y give less than their union does.
    heaviest = np.zeros(1 << len(weights), object)
    for column in columns:
        sums = partitions.subset_sums([math.ceil(w * _ONE) for w in column])
        heaviest = np.maximum(heaviest, sums)
    with precision(128):
        power = arb(to_fmpq(multiplier / (multiplier - 1)))
        costs = np.array([-_power_above(n, power, scale) for n in heaviest.tolist()], np.int64)
    _, totals = partitions.last_blocks(len(costs) - 1, costs, partitions.least_splits(costs))
    return Fraction(-int(totals.min()), 1 << scale)


def _power_above(load: int, power: arb, scale: int) -> int:
    """At least 2**scale·min(load / _ONE, 1)^power."""
    return load and min(ceil_scaled((arb(min(load, _ONE)) / _ONE) ** power, scale), 1 << scale)
