"""A bound on g_0 at any size, from how likely a private posterior can make each y.

docs/format.md has the formula and its proof. Its numbers are in the units of a tree of boxes.
"""

from fractions import Fraction

import numpy as np
from flint import arb

from exactpriv.check.boxes import ONE, SCALE, gibbs, leaf_width, mean_dual, means, require_fit
from exactpriv.check.certificates import Peaks
from exactpriv.core.balls import floor_scaled, precision
from exactpriv.core.errors import FalseClaimError, InputError
from exactpriv.core.problem import Problem

MAX_VALUES = 4_000


def least_mean_entropy(problem: Problem, certificate: Peaks) -> Fraction:
    """ν·p_Y, once −log q(y) ≥ ν(y) is shown for every y and every private posterior q."""
    duals, rows = certificate.duals, certificate.prices
    if len(rows) > MAX_VALUES:
        raise InputError(f"peaks for over {MAX_VALUES:,} values of Y are past the checker's limits")
    require_fit(problem, None, duals, rows, leaf_width(problem) - 1)
    if not len(rows) == len(duals) > 1:
        raise FalseClaimError("the certificate needs prices for each of two or more values of Y")
    prices = np.array(rows, np.int64)
    at_prior = gibbs(problem, prices, None)
    for y, worth in enumerate(means(prices, problem.secrets)):
        rest = int(np.delete(worth, y).min())
        rise, needed = int(worth[y]) - rest, (duals[y] - rest) * ONE + at_prior[y]
        # −log q(y) is at least 0, whatever the prices.
        if duals[y] > 0 and (rise <= 0 or _tangent(rise) < needed):
            raise FalseClaimError(f"the certificate's prices do not prove its dual {y}")
    return mean_dual(problem, duals)


def _tangent(rise: int) -> int:
    """log(e·θ·ln 2), rounded down: −log t is at least this less θ·t."""
    with precision(96):
        log2 = arb.const_log2()
        return floor_scaled((1 + (log2 * rise / ONE).log()) / log2, 2 * SCALE)
