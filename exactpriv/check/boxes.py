"""An upper bound from a tree of boxes on the posteriors of Y: one formula at each leaf.

docs/format.md has the formula and its proof. The certificate's whole numbers are in units of
2**-SCALE, and products of two are in units of 2**-(2·SCALE). Every rounding lowers a leaf's value.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

from exactpriv.check.certificates import Boxes
from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.errors import FalseClaimError, InputError
from exactpriv.core.problem import Problem, Variable
from exactpriv.core.rationals import short_text, to_fmpq

#: One row for each box. Sums of a few 64-bit entries cannot overflow; products take Python's own.
Rows: TypeAlias = NDArray[Any]

SCALE = 30
ONE = 1 << SCALE
MAX_MAGNITUDE = 1 << 52
MAX_DEPTH = 2_000
#: Of leaves times values of Y, and of leaves times the steps for one.
MAX_SIDES = 3 * 10**7
MAX_STEPS = 3 * 10**9
MAX_SECRETS = 500
_ENTRIES_AT_ONCE = 1_000_000


def least_mean_entropy(problem: Problem, certificate: Boxes) -> Fraction:
    """ν·p_S + m, once every leaf reaches the floor m. H(Y|U) is at least this, less Σ λ·ε."""
    leaves = certificate.leaves
    require_fit(problem, certificate.multipliers, certificate.duals, leaves, leaf_width(problem))
    if (ends := certificate.splits.count(None)) != len(leaves):
        raise FalseClaimError(f"the tree has {ends:,} leaves, but multipliers for {len(leaves):,}")
    duals, done = np.array(certificate.duals, np.int64), 0
    floor = certificate.floor * ONE**2
    for low, high in _leaves(problem, certificate):
        given = np.array(leaves[done : done + len(low)], np.int64)
        values = _leaf_values(problem, certificate, duals, given, low, high)
        if (least := values.min()) < floor:
            raise FalseClaimError(
                f"leaf {done + values.argmin()} of the certificate is under its floor by "
                f"{short_text((floor - least) / ONE**2, 3)}"
            )
        done += len(low)
    return mean_dual(problem, certificate.duals) + certificate.floor


def leaf_width(problem: Problem) -> int:
    """The numbers in one leaf: π and τ; or a; or a and π."""
    slopes, prices = len(problem.useful.counts), sum(len(x.counts) for x in problem.secrets)
    if problem.observe == "public":
        return prices + 1
    return slopes if problem.takes_functions else slopes + prices


def most_leaves(problem: Problem) -> int:
    """The size of the largest tree that is within the checker's limits."""
    numbers, inputs = leaf_width(problem), len(problem.inputs)
    steps = inputs if problem.takes_functions else inputs * numbers
    return min(MAX_SIDES // max(len(problem.useful.counts), numbers), MAX_STEPS // steps)


def shrink(low: Rows, high: Rows) -> tuple[Rows, Rows]:
    """The least boxes that hold the same distributions."""
    least_rest = low.sum(axis=1, keepdims=True) - low
    most_rest = high.sum(axis=1, keepdims=True) - high
    return np.maximum(low, ONE - most_rest), np.minimum(high, ONE - least_rest)


def require_fit(
    problem: Problem,
    multipliers: tuple[Fraction, ...] | None,
    duals: tuple[int, ...],
    rows: tuple[tuple[int, ...], ...],
    width: int,
) -> None:
    """Refuse numbers past the limits, and then numbers that are not those of this problem."""
    if len(rows) > most_leaves(problem) or len(problem.secrets) > MAX_SECRETS:
        raise InputError(f"a certificate with {len(rows):,} leaves is past the checker's limits")
    if any(row and max(max(row), -min(row)) > MAX_MAGNITUDE for row in (duals, *rows)):
        raise InputError("a number in the certificate is past the checker's limit of 2^52")
    if len(duals) != len(problem.inputs) or {*map(len, rows)} != {width}:
        raise FalseClaimError("the certificate's duals or multipliers do not fit the table")
    if multipliers is not None and not (
        len(multipliers) == len(problem.secrets) and min(multipliers) > 0
    ):
        raise FalseClaimError("the certificate needs one positive multiplier for each secret")


def mean_dual(problem: Problem, duals: tuple[int, ...]) -> Fraction:
    """ν·p_S."""
    total = sum(dual * size for dual, size in zip(duals, problem.sizes, strict=True))
    return Fraction(total, problem.total * ONE)


def _leaves(problem: Problem, certificate: Boxes) -> Iterator[tuple[Rows, Rows]]:
    """The ends of the leaves' boxes, in order. They cover every distribution of Y."""
    splits, width = certificate.splits, len(problem.useful.counts)
    batch = max(_ENTRIES_AT_ONCE // max(len(problem.inputs), width, leaf_width(problem)), 1)
    low, high = shrink(np.zeros((1, width), np.int64), np.full((1, width), ONE))
    start = 0
    for _ in range(MAX_DEPTH + 1):
        level = splits[start : start + len(low)]
        if len(level) < len(low) or len(low) > len(certificate.leaves):
            raise FalseClaimError("the boxes do not cover the posteriors: the tree lacks a node")
        ends = [i for i, split in enumerate(level) if split is None]
        for first in range(0, len(ends), batch):
            yield low[ends[first : first + batch]], high[ends[first : first + batch]]
        cuts = [(i, *split) for i, split in enumerate(level) if split is not None]
        for i, y, point in cuts:
            if not (0 <= y < width and int(low[i, y]) < point < int(high[i, y])):
                raise FalseClaimError(f"split {start + i} of the certificate is outside its box")
        start += len(level)
        if not cuts:
            if start < len(splits):
                raise FalseClaimError("the certificate has nodes past the end of its tree")
            return
        parents, sides, points = np.array(cuts).T
        low, high = low[parents].repeat(2, axis=0), high[parents].repeat(2, axis=0)
        lower = 2 * np.arange(len(cuts))
        high[lower, sides] = low[lower + 1, sides] = points
        low, high = shrink(low, high)
    raise InputError(f"a tree over {MAX_DEPTH:,} splits deep is past the checker's limits")


def _leaf_values(
    problem: Problem, certificate: Boxes, duals: Rows, given: Rows, low: Rows, high: Rows
) -> Rows:
    """The three lines of the formula, summed."""
    width = low.shape[1]
    if problem.observe == "public":
        prices, rest = given[:, :-1], given[:, -1]
        slopes = duals + given[:, -1:] - means(prices, problem.secrets)
    elif problem.takes_functions:
        slopes, rest = given, np.zeros(len(given), np.int64)
        xs, ys = ([pairs[0][0] for pairs in v.given] for v in (*problem.secrets, problem.useful))
        firsts = np.unique(xs, return_index=True)[1]  # the inputs are in order of x
        prices = np.maximum.reduceat(duals - slopes[:, ys], firsts, axis=1)
    else:
        slopes, prices = given[:, :width], given[:, width:]
        rest = (means(given, (problem.useful, *problem.secrets)) - duals).min(axis=1)
    slopes = slopes.astype(object)
    ends = np.minimum(_phi(low) - slopes * low, _phi(high) - slopes * high)
    values: Rows = ends.sum(axis=1) + rest.astype(object) * ONE
    values -= gibbs(problem, prices, certificate.multipliers)
    return values


def _parts(rows: Rows, variables: tuple[Variable, ...]) -> list[Rows]:
    return np.split(rows, np.cumsum([len(v.counts) for v in variables])[:-1], axis=1)


def means(rows: Rows, variables: tuple[Variable, ...]) -> Rows:
    """For each input s, the sum over the variables of ⌊Σ_v p(v|s)·row[v]⌋."""
    sums = np.zeros((len(rows), len(variables[0].given)), np.int64)
    for part, variable in zip(_parts(rows, variables), variables, strict=True):
        fits = (int(np.abs(part).max()) + 1) * sum(variable.counts) < 1 << 62
        counts = _table(variable, np.int64 if fits else object)
        sums += (part.astype(counts.dtype) @ counts // counts.sum(axis=0)).astype(np.int64)
    return sums


def _table(variable: Variable, dtype: Any) -> Rows:
    """The count of each value with each input."""
    counts = np.zeros((len(variable.counts), len(variable.given)), dtype)
    for s, pairs in enumerate(variable.given):
        for value, count in pairs:
            counts[value, s] = count
    return counts


def _phi(points: Rows) -> Rows:
    """φ at each point, rounded down."""
    distinct, places = np.unique(points, return_inverse=True)
    with precision(80):
        unit = -arb.const_log2()
        shares = (arb(point) / ONE for point in distinct.tolist())
        values = [0 if t == 0 else floor_scaled(t * t.log() / unit, 2 * SCALE) for t in shares]
    found: Rows = np.array(values, object)[places].reshape(points.shape)
    return found


def gibbs(problem: Problem, prices: Rows, multipliers: tuple[Fraction, ...] | None) -> Rows:
    """The sum over the secrets of what Gibbs's inequality gives for each row, rounded up."""
    total = np.zeros(len(prices), object)
    for k, part in enumerate(_parts(prices, problem.secrets)):
        total += _gibbs(part, problem.secrets[k].counts, multipliers[k] if multipliers else None)
    return total


def _gibbs(prices: Rows, counts: tuple[int, ...], multiplier: Fraction | None) -> Rows:
    """λ·log Σ p(x)·2^(π_x/λ), or π·p_X without a λ, rounded up."""
    total = sum(counts)
    if multiplier is None:
        mean: Rows = -(-ONE * (prices.astype(object) @ np.array(counts, object)) // total)
        return mean
    # The value falls as λ rises, but by under 2**-50 from here on. Its error grows with λ.
    values, multiplier = [], min(multiplier, Fraction(2**100))
    with precision(96 + int(multiplier).bit_length()):
        rate = arb.const_log2() / (arb(to_fmpq(multiplier)) * ONE)
        prior = [arb(count) / total for count in counts]
        for row in prices.tolist():
            top = max(row)
            power = sum(
                [p * (rate * (v - top)).exp() for p, v in zip(prior, row, strict=True)], arb(0)
            )
            value = power.log() / rate + top
            # That mean is at most 1, so `top` is a bound too.
            values.append(ceil_scaled(value, SCALE) if value < top else top * ONE)
    return np.array(values, object)
