"""Information measures, exactly."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import repeat
from typing import Any

from flint import fmpq

from exactpriv.core.arrays import as_distribution, as_vector
from exactpriv.core.bits import Bits, log_sum
from exactpriv.core.errors import InputError
from exactpriv.core.joint import Joint
from exactpriv.core.rationals import to_fmpq, whole_numbers


def mean_entropy(groups: Iterable[Collection[fmpq] | Collection[int]], total: int) -> Bits:
    """H(B|A), where each group holds the masses total·p(a, b) of one a."""

    def terms() -> Iterator[tuple[int, fmpq]]:
        unit = fmpq(1, total)
        for group in groups:
            size = fmpq(sum(group))
            # In a long group of counts, most repeat.
            masses: Collection[Any] = group
            tally = Counter(masses).items() if len(masses) > 99 else zip(masses, repeat(1))
            for mass, times in tally:
                if mass:
                    share, weight = fmpq(mass) / size, unit * (mass * times)
                    yield int(share.q), weight
                    yield int(share.p), -weight

    return log_sum(terms())


def count_entropy(counts: Collection[int]) -> Bits:
    """The entropy of the distribution that is proportional to whole numbers."""
    return mean_entropy([counts], sum(counts))


def entropy(distribution: Any) -> Bits:
    """The entropy in `Bits` of a `distribution`: probabilities, whole counts or a `Joint`.

    That of a `Joint` is H(X,Y). Raises `InputError` for a negative value, for all zeros, and for
    probabilities that miss 1 by more than their rounding.

    >>> entropy([0.1] * 10) == Bits.log(10)
    True
    """
    if isinstance(distribution, Joint):
        return count_entropy([count for row in distribution.counts for count in row])
    return count_entropy(_counts(distribution, "the distribution"))


def conditional_entropy(joint: Joint | Any) -> Bits:
    """H(Y|X) in `Bits`, the entropy of the columns given the rows.

    `joint` is a `Joint`, or a matrix with a row for each x; a bad one raises `InputError`.

    >>> conditional_entropy([[1, 1], [2, 0]])
    <Bits 0.5>
    """
    table = as_joint(joint)
    return mean_entropy(table.counts, table.total)


def mutual_information(joint: Joint | Any) -> Bits:
    """I(X;Y) in `Bits`.

    `joint` is a `Joint`, or a matrix with a row for each x; a bad one raises `InputError`.

    >>> mutual_information([[1, 2], [3, 6]]) == 0
    True
    """
    table = as_joint(joint)
    if table.independent:
        return Bits(0)
    return count_entropy(table.column_counts) - conditional_entropy(table)


def kl_divergence(p: Any, q: Any) -> Bits | float:
    """The Kullback–Leibler divergence D(p‖q) in `Bits`, or `math.inf` where q rules out p.

    `p` and `q` hold probabilities or whole counts. Two pandas series are matched by label, and
    anything else by position. Raises `InputError` if they differ in length, or are no
    distributions.

    >>> kl_divergence([1, 0], [0.5, 0.5]), kl_divergence([0.5, 0.5], [1, 0])
    (<Bits 1>, inf)
    """
    if hasattr(p, "align") and hasattr(q, "align"):  # pandas series are matched by label
        if not (p.index.is_unique and q.index.is_unique):
            raise InputError("p or q has a label more than once")
        labels = p.index.union(q.index, sort=False)
        p, q = p.reindex(labels, fill_value=0), q.reindex(labels, fill_value=0)
    first, second = _counts(p, "p"), _counts(q, "q")
    if len(first) != len(second):
        raise InputError(f"p has {len(first)} values, but q has {len(second)}")
    pairs = [(a, b) for a, b in zip(first, second, strict=True) if a]
    if not all(b for _, b in pairs):
        return math.inf
    total = sum(first)
    cross = log_sum((b, fmpq(a, total)) for a, b in pairs)
    return log_sum([(sum(second), to_fmpq(1))]) - cross - count_entropy(first)


def as_joint(table: Joint | Any) -> Joint:
    """A `Joint`, or anything that makes one."""
    return table if isinstance(table, Joint) else Joint(table)


def _counts(data: Any, what: str) -> list[int]:
    values = as_vector(data, what)
    if not any(values):
        raise InputError(f"{what} has no positive value")
    if any(value.denominator != 1 for value in values):
        return whole_numbers(as_distribution(values, what))[0]
    return whole_numbers(values)[0]
