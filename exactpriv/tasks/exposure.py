"""What a mechanism gives away of one secret. docs/audit.md defines each measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from exactpriv.core.bits import Bits
from exactpriv.core.mechanism import Mechanism, Witness


class Ratio(NamedTuple):
    """p(u|x) / p(u|other), which is `math.inf` where `u` rules out `other`."""

    value: Fraction | float
    u: str
    x: str
    other: str


@dataclass(frozen=True)
class Exposure:
    """Exact measures of what U tells of X, or of one column of X."""

    independent: bool
    #: A pair with p(x|u) ≠ p(x); None if U is independent of X.
    witness: Witness | None
    leakage: Bits
    maximal_leakage: Bits
    #: The chance of guessing X at the first try, without U and with it.
    vulnerability_before: Fraction
    vulnerability_after: Fraction
    total_variation: Fraction
    worst_ratio: Ratio


def secret_law(
    mechanism: Mechanism, values: Sequence[str], u: str | None = None
) -> dict[str, Fraction]:
    """The prior, or the posterior given `u`, of a secret with these values at the labels of X."""
    assert mechanism.joint is not None
    posterior = {} if u is None else mechanism.posterior(u, of="x")
    law: dict[str, Fraction] = {}
    for x, value, p in zip(mechanism.x, values, mechanism.joint.p_x, strict=True):
        if p:
            law[value] = law.get(value, Fraction(0)) + (p if u is None else posterior.get(x, 0))
    return law


def exposure(mechanism: Mechanism, values: Sequence[str], leakage: Bits) -> Exposure:
    """The measures of the secret that has these values at the labels of X, and this leakage."""
    prior = secret_law(mechanism, values)
    likeliest = after = variation = Fraction(0)
    ratios: list[Ratio] = []
    changed: dict[str, str] = {}
    for u, p_u in zip(mechanism.u, mechanism.p_u, strict=True):
        if p_u:
            posterior = secret_law(mechanism, values, u)
            likelihood = {x: p_u * posterior[x] / p for x, p in prior.items()}
            likeliest += max(likelihood.values())
            after += p_u * max(posterior.values())
            variation += p_u * sum(abs(posterior[x] - p) for x, p in prior.items()) / 2
            ratios.append(_ratio(u, likelihood))
            changed = {x: u for x, p in prior.items() if posterior[x] != p} | changed
    return Exposure(
        independent=not changed,
        witness=next((Witness(x, changed[x]) for x in prior if x in changed), None),
        leakage=leakage,
        maximal_leakage=Bits.log(likeliest),
        vulnerability_before=max(prior.values()),
        vulnerability_after=after,
        total_variation=variation,
        worst_ratio=max(ratios, key=lambda ratio: ratio.value),
    )


def _ratio(u: str, likelihood: dict[str, Fraction]) -> Ratio:
    x, other = (
        max(likelihood, key=likelihood.__getitem__),
        min(likelihood, key=likelihood.__getitem__),
    )
    return Ratio(likelihood[x] / likelihood[other] if likelihood[other] else math.inf, u, x, other)
