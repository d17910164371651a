"""From a mechanism, a budget and a certificate to exact values, or to a refusal."""

from dataclasses import dataclass

from exactpriv.check import theorems
from exactpriv.check.certificates import (
    Certificate,
    FunctionDual,
    Holder,
    Theorem,
    VertexDual,
)
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError, InputError, quoted
from exactpriv.core.grouping import Groups
from exactpriv.core.joint import Joint, merge_rows
from exactpriv.core.measures import count_entropy
from exactpriv.core.mechanism import Mechanism


@dataclass(frozen=True)
class Verdict:
    """What the checker has shown."""

    utility: Bits
    leakage: Bits
    upper_bound: Bits
    independent: bool
    optimal: bool


def check(mechanism: Mechanism, budget: Bits, certificate: Certificate) -> Verdict:
    """Show that I(X;U) ≤ budget, and bound I(Y;U) for every mechanism within that budget."""
    require_within(mechanism, budget)
    bound = upper_bound(mechanism, budget, certificate)
    utility = mechanism.utility
    if utility > bound:
        raise AssertionError("a proved bound is exceeded: this is a fault in exactpriv")
    return Verdict(utility, mechanism.leakage, bound, mechanism.independent, utility == bound)


def require_within(mechanism: Mechanism, budget: Bits) -> None:
    """Refuse a mechanism with I(X;U) > budget."""
    if mechanism.leakage > budget:
        if not budget and (witness := mechanism.witness()):
            raise FalseClaimError(
                f"U is not independent of X: output {quoted(witness.u)} changes the probability "
                f"of {quoted(witness.x)}, and the leakage is {mechanism.leakage} bits"
            )
        raise FalseClaimError(
            f"the leakage is over the budget of {budget} bits by {mechanism.leakage - budget}"
        )


def upper_bound(mechanism: Mechanism, budget: Bits, certificate: Certificate) -> Bits:
    """The bound that a certificate proves, for this mechanism's table and kind of observation."""
    joint = mechanism.joint
    if joint is None:
        raise InputError("a mechanism without a table has nothing to check")
    if certificate == Theorem("entropy"):
        return theorems.entropy_bound(joint, budget)
    if isinstance(certificate, Holder):
        from exactpriv.check.holder import holder_bound

        return holder_bound(_grouped(joint, certificate.groups), certificate, budget)
    if budget:
        raise FalseClaimError("this certificate holds only for a leakage budget of 0")
    if certificate == Theorem("theorem2"):
        return theorems.theorem2_bound(joint)
    if certificate == Theorem("integral"):
        return theorems.integral_bound(joint)
    if isinstance(certificate, FunctionDual):
        from exactpriv.check.functions import least_mean_entropy

        least, _ = least_mean_entropy(_grouped(joint, certificate.groups), certificate.duals)
        return count_entropy(joint.column_counts) - least
    if mechanism.observe != "public":
        raise FalseClaimError("this certificate holds only under public observation")
    if isinstance(certificate, VertexDual):
        from exactpriv.check.vertices import least_mean_entropy as over_vertices

        return count_entropy(joint.column_counts) - over_vertices(joint, certificate.duals)[0]
    if certificate == Theorem("rank"):
        theorems.confirm_full_rank(joint)
        return Bits(0)
    theorems.confirm_monge(mechanism, joint)
    return mechanism.utility


def _grouped(joint: Joint, groups: Groups) -> Joint:
    """Hiding X hides every function of X, so a bound for the grouped table holds for this one."""
    present = [x for x, count in enumerate(joint.row_counts) if count]
    if not all(groups) or sorted(x for group in groups for x in group) != present:
        raise FalseClaimError("the certificate's groups do not partition the values of X")
    return merge_rows(joint, groups)
