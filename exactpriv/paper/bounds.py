"""Every bound on G_0 and g_0 in the paper, and the integral bound."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from exactpriv.check import theorems
from exactpriv.core.bits import Bits
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe, as_observe
from exactpriv.core.measures import as_joint, conditional_entropy, count_entropy


@dataclass(frozen=True)
class Bounds:
    """Bounds on the best utility at perfect privacy, by name."""

    lower: Mapping[str, Bits]
    upper: Mapping[str, Bits]

    def __reduce__(self) -> tuple[Any, ...]:
        return _read_only, (dict(self.lower), dict(self.upper))


def _read_only(lower: dict[str, Bits], upper: dict[str, Bits]) -> Bounds:
    return Bounds(MappingProxyType(lower), MappingProxyType(upper))


def bounds(joint: Joint | Any, observe: Observe = "full") -> Bounds:
    """The bounds in closed form on G_0, or on g_0 if `observe` is "public".

    `joint` is a `Joint`, or a matrix with a row for each x. The result's `lower` and `upper` map
    names to `Bits`. The lower bounds are "rank", and "theorem1" under full observation or
    "proposition2" for a binary X under public observation. The upper ones are "entropy", which is
    H(Y|X), "theorem2" and "integral". docs/api.md gives each formula. Raises `InputError` for a bad
    table or another kind of observation.

    >>> found = bounds([[3, 1], [1, 3]])
    >>> found.lower["theorem1"], found.upper["theorem2"]
    (<Bits 0.5>, <Bits 0.5>)
    """
    table = as_joint(joint)
    lower = {"rank": rank_bound(table, observe)}
    if observe == "full":
        lower["theorem1"] = theorem1_bound(table)
    elif sum(map(bool, table.row_counts)) <= 2:
        lower["proposition2"] = _proposition2_bound(table)
    upper = {
        "entropy": conditional_entropy(table),
        "theorem2": theorems.theorem2_bound(table),
        "integral": theorems.integral_bound(table),
    }
    return _read_only(lower, upper)


def rank_bound(joint: Joint, observe: Observe) -> Bits:
    """The paper's G_0^L and g_0^L."""
    lost = Bits.log(theorems.rank(joint))
    if as_observe(observe) == "full":
        lost = min(lost, count_entropy(joint.row_counts))
    return _utility_after(joint, lost)


def theorem1_loss(joint: Joint) -> Bits:
    """(1 − Σ_y min_x p(y|x))·min(H(X), log |Y|), which bounds Algorithm 1's H(Y|U)."""
    size = Bits.log(sum(map(bool, joint.column_counts)))
    return min(count_entropy(joint.row_counts), size) * (1 - theorems.common_mass(joint))


def theorem1_bound(joint: Joint) -> Bits:
    """Theorem 1's lower bound on G_0."""
    return _utility_after(joint, theorem1_loss(joint))


def _proposition2_bound(joint: Joint) -> Bits:
    """Proposition 2, corrected: the largest H_b(f) stands where the paper has H_b(f_max)."""
    first = next(x for x, count in enumerate(joint.row_counts) if count)
    gaps = {y: joint.p_xy[first][y] / p - joint.p_x[first] for y, p in enumerate(joint.p_y) if p}
    # H_b(f) is largest for two values on opposite sides whose gaps are closest in ratio,
    # and those are neighbours once the gaps are sorted by size.
    ranked = sorted((gap for gap in gaps.values() if gap), key=abs)
    ratios = [-a / b for a, b in pairwise(ranked) if a * b < 0]
    worst = count_entropy(max(ratios).as_integer_ratio()) if ratios else Bits(0)
    return _utility_after(joint, worst * sum(joint.p_y[y] for y, gap in gaps.items() if gap))


def _utility_after(joint: Joint, lost: Bits) -> Bits:
    return max(count_entropy(joint.column_counts) - lost, Bits(0))
