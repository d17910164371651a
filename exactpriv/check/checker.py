"""From a problem, a mechanism and a certificate to exact values, or to a refusal."""

from dataclasses import dataclass
from fractions import Fraction

from exactpriv.check import reductions, theorems
from exactpriv.check.certificates import (
    Blocks,
    Boxes,
    Certificate,
    FunctionDual,
    Holder,
    Line,
    LossDual,
    Peaks,
    Proportional,
    Theorem,
    VertexDual,
)
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError, InputError, quoted
from exactpriv.core.grouping import Groups
from exactpriv.core.joint import Joint, merge_rows
from exactpriv.core.measures import count_entropy
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem


@dataclass(frozen=True)
class Verdict:
    """What the checker has shown, and of what."""

    problem: Problem
    mechanism: Mechanism
    certificate: Certificate
    utility: Bits
    leakage: Bits
    upper_bound: Bits
    independent: bool
    optimal: bool
    #: The certificate's bound at every budget.
    line: Line
    #: Under a loss: its mean, and the least that any mechanism's can be. `optimal` refers to these.
    loss: Fraction | None = None
    least_loss: Fraction | None = None


def check(mechanism: Mechanism, problem: Problem | Bits, certificate: Certificate) -> Verdict:
    """Show that a mechanism is within the budget, and bound I(Y;U) for every other that is.

    A bare budget stands for the problem with the mechanism's table and kind of observation.
    """
    if mechanism.joint is None:
        raise InputError("a mechanism without a table has nothing to check")
    if isinstance(problem, Bits):
        problem = Problem(mechanism.joint, mechanism.observe, problem)
    tables = [(joint, joint.detail) for joint in (mechanism.joint, problem.joint)]
    if tables[0] != tables[1] or mechanism.observe != problem.observe:
        raise InputError("the mechanism is for another table, or sees something else")
    leakage = require_within(mechanism, problem)
    if problem.loss or isinstance(certificate, LossDual):
        return _check_loss(mechanism, problem, certificate, leakage)
    line = proved_line(problem, certificate, mechanism)
    utility, bound = mechanism.utility, line.at(problem.budget)
    if utility > bound:
        raise AssertionError("a proved bound is exceeded: this is a fault in exactpriv")
    return Verdict(
        problem,
        mechanism,
        certificate,
        utility,
        leakage,
        bound,
        not leakage,
        utility == bound,
        line,
    )


def _check_loss(
    mechanism: Mechanism, problem: Problem, certificate: Certificate, leakage: Bits
) -> Verdict:
    from exactpriv.check import loss

    if not (problem.loss and isinstance(certificate, LossDual)):
        raise FalseClaimError("a loss, and nothing else, takes a certificate of kind loss-dual")
    mean, line = loss.mean_loss(mechanism, problem), loss.loss_line(problem, certificate)
    if mean < (least := loss.least_loss(line, problem.budget)):
        raise AssertionError("a proved bound is exceeded: this is a fault in exactpriv")
    amounts = mechanism.utility, leakage, theorems.entropy_line(problem).at(problem.budget)
    truths = not leakage, mean == least
    return Verdict(problem, mechanism, certificate, *amounts, *truths, line, mean, least)


def require_within(mechanism: Mechanism, problem: Problem) -> Bits:
    """The greatest leakage of any secret. Refuses a mechanism that is over the budget."""
    leakage, budget = problem.leakage(mechanism), problem.budget
    if leakage > budget:
        if not (budget or problem.separately) and (witness := mechanism.witness()):
            raise FalseClaimError(
                f"U is not independent of X: output {quoted(witness.u)} changes the probability "
                f"of {quoted(witness.x)}, and the leakage is {leakage} bits"
            )
        raise FalseClaimError(
            f"the leakage is over the budget of {budget} bits by {leakage - budget}"
        )
    return leakage


def proved_line(
    problem: Problem, certificate: Certificate, mechanism: Mechanism | None = None
) -> Line:
    """The bound on I(Y;U) that a certificate proves. Only `monge` speaks of a mechanism."""
    joint = problem.joint
    entropy = count_entropy(joint.column_counts)
    if certificate == Theorem("entropy"):
        return theorems.entropy_line(problem)
    if isinstance(certificate, Blocks | Proportional):
        return reductions.reduced_line(problem, certificate, proved_line)
    if isinstance(certificate, Boxes) and (certificate.multipliers or not problem.budget):
        from exactpriv.check import boxes

        slope = sum(certificate.multipliers) if certificate.multipliers else None
        return Line(entropy - boxes.least_mean_entropy(problem, certificate), slope)
    if isinstance(certificate, Holder) and not problem.separately:
        from exactpriv.check.holder import holder_bound

        intercept = holder_bound(_grouped(joint, certificate.groups), certificate)
        return Line(intercept, certificate.multiplier)
    if problem.budget and not isinstance(certificate, Holder):
        raise FalseClaimError("this certificate holds only for a leakage budget of 0")
    if isinstance(certificate, VertexDual) and not (problem.in_paper and problem.observe == "full"):
        from exactpriv.check import vertices

        return Line(entropy - vertices.least_mean_entropy(problem, certificate.duals)[0])
    if isinstance(certificate, Peaks) and problem.observe == "public":
        from exactpriv.check import peaks

        return Line(entropy - peaks.least_mean_entropy(problem, certificate))
    if problem.separately:
        raise FalseClaimError("this certificate holds only where X is hidden as a whole")
    if certificate == Theorem("theorem2"):
        return Line(theorems.theorem2_bound(joint))
    if certificate == Theorem("integral"):
        return Line(theorems.integral_bound(joint))
    if certificate == Theorem("ternary"):
        return Line(theorems.ternary_bound(joint))
    if isinstance(certificate, FunctionDual):
        from exactpriv.check import functions

        grouped = _grouped(joint, certificate.groups)
        return Line(entropy - functions.least_mean_entropy(grouped, certificate.duals)[0])
    if problem.observe != "public":
        raise FalseClaimError("this certificate holds only under public observation")
    if certificate == Theorem("rank"):
        theorems.confirm_full_rank(joint)
        return Line(Bits(0))
    if certificate != Theorem("monge"):
        raise FalseClaimError("this certificate does not hold for this problem")
    if mechanism is None:
        return Line(theorems.pairing_bound(joint))
    theorems.confirm_monge(mechanism, joint)
    return Line(mechanism.utility)


def _grouped(joint: Joint, groups: Groups) -> Joint:
    """Hiding X hides every function of X, so a bound for the grouped table holds for this one."""
    present = [x for x, count in enumerate(joint.row_counts) if count]
    if not all(groups) or sorted(x for group in groups for x in group) != present:
        raise FalseClaimError("the certificate's groups do not partition the values of X")
    return merge_rows(joint, groups)
