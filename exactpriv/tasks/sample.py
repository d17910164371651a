"""What a mechanism leaks on new records, when its table is only a sample of them.

docs/samples.md has both formulas, and the argument for the bound.
"""

import math
import numbers
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from flint import arb

from exactpriv.core import kernels
from exactpriv.core.balls import ceil_scaled, precision
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Cell
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import Number, to_fmpq, to_fraction
from exactpriv.tasks.result import Result

#: For each value of a secret, the probability of that value with each input.
_Law: TypeAlias = Mapping[Hashable, Mapping[Hashable, float]]
#: For each input, its outputs with their probabilities.
_Channel: TypeAlias = Mapping[Hashable, Sequence[tuple[Hashable, float]]]

_PLACES = 4
MOST_RECORDS = 10**18
#: The normal distribution is below this with probability 95%.
_ONE_SIDED = 1.645


@dataclass(frozen=True)
class NewRecords:
    """What to expect of a mechanism on other records from the population of its table."""

    sample_size: int
    #: An estimate of I(X;U) there, in bits. It is no bound.
    leakage_estimate: float
    #: With probability `confidence` over the sample, p(u|x) there is within this total variation
    #: of its value under the table, for every x of the table at once.
    total_variation_bound: Fraction
    confidence: Fraction
    #: An estimate of what the column would leak there with no mechanism, in bits.
    untouched_estimate: float
    #: Whether the sample is too small to show that the mechanism leaks less than that.
    too_small: bool


def new_records(
    result: Result | Mechanism, sample_size: int | None = None, *, confidence: Number = "0.95"
) -> NewRecords:
    """Estimate and bound what a design leaks on new records, if its table is a random sample.

    `result` is a `Result`, or a `Mechanism` with a table. `sample_size` is the number of
    independent records behind the table: by default the sum of its counts, and needed where those
    are weights or probabilities. `confidence`, between 0 and 1, is that of the bound. The bound
    takes the table to list every value that the mechanism's input can have. Where private
    columns are hidden separately, each figure is that of the worst.

    Raises `InputError` if the size of the sample is not known, or an argument is out of range.

    >>> import exactpriv as ep
    >>> found = new_records(ep.design([[300, 100], [200, 400]]))
    >>> round(found.leakage_estimate, 5), float(found.total_variation_bound), found.too_small
    (0.00072, 0.093, False)
    """
    mechanism = result.mechanism if isinstance(result, Result) else result
    if not isinstance(mechanism, Mechanism) or mechanism.joint is None:
        raise InputError("new_records needs a Result, or a Mechanism with a table")
    joint, observe = mechanism.joint, mechanism.observe
    size = as_sample_size(joint.source.records if sample_size is None else sample_size)
    level = to_fraction(confidence, "the confidence")
    if not 0 < level < 1:
        raise InputError(f"the confidence is {quoted(confidence)}; it must be between 0 and 1")
    problem = result.problem if isinstance(result, Result) else Problem(joint, observe)
    secrets, leakages = problem.secret_values, map(float, problem.leakages(mechanism))

    inputs = kernels.input_cells(joint, observe)
    channel: _Channel = {cell: _shares(mechanism.weights[cell]) for cell in inputs}
    untouched: _Channel = {cell: [(cell[1], 1.0)] for cell in inputs}
    unit = 2 * size * math.log(2)
    estimates, plain, doubts = [], [], []
    for values, leakage in zip(secrets, leakages, strict=True):
        law = _law(inputs, values)
        estimates.append(leakage + _measure(law, channel)[1] / unit)
        # In units of 1/(2n) nats, a sample's own I(X;Y) is about a noncentral chi-squared.
        seen, excess = _measure(law, untouched)
        centre = max(seen * unit - excess, 0)
        plain.append(centre / unit)
        if leakage < seen * (1 - 1e-6):  # or else the mechanism does not claim to help
            doubts.append((centre - _ONE_SIDED * math.sqrt(2 * excess + 4 * centre)) / unit)
    estimate = max(estimates)
    bound = _bound(joint, secrets, len(mechanism.seen), observe == "full", size, 1 - level)
    too_small = bool(doubts) and estimate > max(0, *doubts)
    return NewRecords(size, estimate, bound, level, max(plain), too_small)


def as_sample_size(size: object) -> int:
    """A number of records, validated."""
    if size is None:
        raise InputError(
            "the table holds weights or probabilities, whose sum is no sample size; give one"
        )
    if not isinstance(size, numbers.Integral) or not 0 < int(size) <= MOST_RECORDS:
        raise InputError(f"the sample size is {quoted(size)}; it must be a whole number from 1")
    return int(size)


def _shares(row: kernels.Row) -> list[tuple[Hashable, float]]:
    total = sum(weight for _, weight in row)
    return [(u, weight / total) for u, weight in row]


def _law(inputs: Mapping[Cell, Sequence[tuple[int, int, int]]], values: Sequence[str]) -> _Law:
    total = sum(count for cells in inputs.values() for _, _, count in cells)
    law: dict[Hashable, dict[Hashable, float]] = defaultdict(lambda: defaultdict(float))
    for given, cells in inputs.items():
        for x, _, count in cells:
            law[values[x]][given] += count / total
    return law


def _measure(law: _Law, channel: _Channel) -> tuple[float, float]:
    """I(X;U) in bits, and Σ (1 − p(x))·V(x,u) / p(u), where V is the variance of p(u|S) given x."""
    p_u: dict[Hashable, float] = defaultdict(float)
    spread: dict[Hashable, float] = defaultdict(float)
    information = 0.0
    for masses in law.values():
        if not (p_x := sum(masses.values())):
            continue
        mean: dict[Hashable, float] = defaultdict(float)
        square: dict[Hashable, float] = defaultdict(float)
        for given, mass in masses.items():
            for u, p in channel[given]:
                mean[u] += mass / p_x * p
                square[u] += mass / p_x * p * p
        for u, p in mean.items():
            p_u[u] += p_x * p
            spread[u] += max(1 - p_x, 0) * max(square[u] - p * p, 0)
            information += p_x * p * math.log2(p or 1)
    information -= sum(p * math.log2(p or 1) for p in p_u.values())
    return information, sum(spread[u] / p for u, p in p_u.items() if p)


def _bound(
    joint: Joint,
    secrets: Sequence[Sequence[str]],
    seen: int,
    sees_x: bool,
    size: int,
    risk: Fraction,
) -> Fraction:
    """The greatest ½·√((k − 1)/n) + √(ln(m/risk) / 2n) over the secrets' m values, rounded up.

    A value has n records, among which the mechanism's input can take k values.
    """
    groups: list[tuple[int, Fraction]] = []
    for values in secrets:
        counts: Counter[str] = Counter()
        for value, count in zip(values, joint.row_counts, strict=True):
            counts[value] += count
        rows = Counter(values)
        groups += [
            (seen * rows[value] if sees_x else seen, Fraction(count * size, joint.total))
            for value, count in counts.items()
            if count
        ]
    with precision(96):
        tail = arb(to_fmpq(len(groups) / risk)).log() / 2
        ends = [
            ceil_scaled((arb(k - 1).sqrt() / 2 + tail.sqrt()) / arb(to_fmpq(n)).sqrt(), 64)
            for k, n in set(groups)
        ]
    scale = 10**_PLACES
    return min(Fraction(math.ceil(Fraction(max(ends) * scale, 2**64)), scale), Fraction(1))
