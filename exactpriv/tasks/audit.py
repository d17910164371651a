"""How private and how useful anyone's mechanism is. docs/audit.md defines each measure."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from exactpriv.check.continuity import most_gained
from exactpriv.check.theorems import entropy_line
from exactpriv.core.bits import Bits
from exactpriv.core.joint import Joint
from exactpriv.core.measures import as_joint
from exactpriv.core.mechanism import Mechanism, Witness
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import Number
from exactpriv.paper.envelope import as_budget
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.sheet import Layout
from exactpriv.reading.tables.matrix import as_mechanism, is_saved
from exactpriv.tasks.design import as_seconds, design
from exactpriv.tasks.result import Result, verify

_TINY = Fraction(1, 10**4)


class Ratio(NamedTuple):
    """p(u|x) / p(u|other), which is `math.inf` where `u` rules out `other`."""

    value: Fraction | float
    u: str
    x: str
    other: str


@dataclass(frozen=True)
class Audit:
    """Exact measures of one mechanism under one table."""

    mechanism: Mechanism
    independent: bool
    #: A pair with p(x|u) ≠ p(x); None if U is independent of X.
    witness: Witness | None
    #: I(X;U), the most that was allowed, and whether it is within that.
    leakage: Bits
    budget: Bits
    within_budget: bool
    maximal_leakage: Bits
    #: The chance of guessing X at the first try, without U and with it.
    vulnerability_before: Fraction
    vulnerability_after: Fraction
    total_variation: Fraction
    worst_ratio: Ratio
    #: I(Y;U).
    utility: Bits
    #: The optimum at this leakage and kind of observation lies from `achievable` to `upper_bound`.
    achievable: Bits
    upper_bound: Bits
    #: How the mechanism was read.
    notes: tuple[str, ...]

    @property
    def optimal(self) -> bool:
        """Whether it is shown that no mechanism with this leakage or less is more useful."""
        return self.utility == self.upper_bound

    @property
    def gap(self) -> tuple[Bits, Bits]:
        """The least and the most by which the utility falls short of the optimum."""
        return self.achievable - self.utility, self.upper_bound - self.utility

    def __repr__(self) -> str:
        verdict = "within" if self.within_budget else "over"
        return f"<Audit: utility {self.utility} bits, leakage {self.leakage}, {verdict} budget>"


def audit(
    joint: Joint | Any,
    mechanism: Any,
    leakage: Number | Bits = 0,
    *,
    time_limit: float | None = 10,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Audit:
    """Measure a mechanism under a table, against a budget of `leakage` bits.

    `mechanism` is a `Mechanism`, a `Result`, a saved file, a matrix indexed [y][u] or [x][y][u],
    or a file that holds a matrix, to which `decimal` and `encoding` apply. `time_limit` bounds
    the search for the optimum.

    >>> report = audit([[3, 1], [1, 3]], [[0.75, 0.25], [0.25, 0.75]])
    >>> report.within_budget, report.worst_ratio
    (False, Ratio(value=Fraction(5, 3), u='u1', x='x1', other='x2'))
    """
    table, budget = as_joint(joint), as_budget(leakage)
    as_seconds(time_limit)
    if is_saved(mechanism):
        mechanism = verify(mechanism)
    given = mechanism.mechanism if isinstance(mechanism, Result) else mechanism
    found, notes = as_mechanism(given, table, Layout(decimal=decimal, encoding=encoding))
    prior = {x: p for x, p in zip(table.x, table.p_x, strict=True) if p}
    likeliest = after = variation = Fraction(0)
    ratios = []
    for u, p_u in zip(found.u, found.p_u, strict=True):
        if p_u:
            posterior = dict.fromkeys(prior, Fraction(0)) | found.posterior(u, of="x")
            likelihood = {x: p_u * posterior[x] / p for x, p in prior.items()}
            likeliest += max(likelihood.values())
            after += p_u * max(posterior.values())
            variation += p_u * sum(abs(posterior[x] - p) for x, p in prior.items()) / 2
            ratios.append(_ratio(u, likelihood))
    achievable, upper_bound = _optimum(found, table, mechanism, time_limit)
    return Audit(
        mechanism=found,
        independent=found.independent,
        witness=found.witness(),
        leakage=found.leakage,
        budget=budget,
        within_budget=found.leakage <= budget,
        maximal_leakage=Bits.log(likeliest),
        vulnerability_before=max(prior.values()),
        vulnerability_after=after,
        total_variation=variation,
        worst_ratio=max(ratios, key=lambda ratio: ratio.value),
        utility=found.utility,
        achievable=achievable,
        upper_bound=upper_bound,
        notes=tuple(notes),
    )


def _optimum(
    mechanism: Mechanism, joint: Joint, given: object, time_limit: float | None
) -> tuple[Bits, Bits]:
    """Bounds on the greatest utility at the mechanism's leakage."""
    # A certificate for a budget holds for every smaller leakage under the same table.
    certified = [given] if isinstance(given, Result) and given.mechanism.joint == joint else []
    if certified and certified[0].optimal:
        return mechanism.utility, mechanism.utility
    observe, leakage = mechanism.observe, mechanism.leakage
    # What rounding to floats leaks is too little for a search to resolve.
    if 0 < leakage < _TINY and (gain := most_gained(joint, observe, leakage)) < _TINY:
        best = design(joint, observe, time_limit=time_limit)
        bounds = [
            best.upper_bound + gain,
            entropy_line(Problem(joint, observe, leakage)).at(leakage),
        ]
    else:
        best = design(joint, observe, leakage, time_limit=time_limit)
        bounds = [best.upper_bound]
    bounds += [result.upper_bound for result in certified]
    return max(mechanism.utility, best.utility), min(bounds)


def _ratio(u: str, likelihood: dict[str, Fraction]) -> Ratio:
    x, other = (
        max(likelihood, key=likelihood.__getitem__),
        min(likelihood, key=likelihood.__getitem__),
    )
    return Ratio(likelihood[x] / likelihood[other] if likelihood[other] else math.inf, u, x, other)
