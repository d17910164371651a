"""Corollary 3.1 and Theorem 4."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import exactpriv as ep
from exactpriv import Bits, Joint
from exactpriv.symbolic import kernel
from exactpriv.symbolic.prover import text
from proofs_checks import proofs
from proofs_checks.instances import (
    HALF,
    KINDS,
    Segment,
    dependent,
    optimum,
    point_text,
    quantities,
    segments,
    tables,
)
from proofs_checks.polytopes import Observe, Program, Vector
from proofs_checks.values import value
from proofs_checks.work import Correction, Work, claim, derived


def _bends(slack: str, measure: Callable[[Joint], Bits]) -> Callable[[Segment], bool]:
    """Whether a slack between a measure at the middle and its mean at the ends is nonnegative."""

    def holds(segment: Segment) -> bool:
        first, second, middle = map(measure, segment)
        return bool(value(slack, middle=middle, mean=(first + second) / 2) >= 0)

    return holds


def _best(observe: Observe) -> Callable[[Joint], Bits]:
    return lambda joint: optimum(joint, observe).utility


@derived(
    proofs.priors.invariant,
    "For binary X, and for (3, 2), one mechanism is optimal under every prior.",
)
def _invariant(work: Work, _: Any) -> None:
    def optimal_throughout(segment: Segment) -> bool:
        mechanism = ep.algorithm1(segment.first.p_y_given_x)
        moved = [(mechanism.on(joint), optimum(joint)) for joint in segment]
        return all(m.independent and m.utility == best.utility for m, best in moved)

    joints = [joint for n, m in [(2, 2), (2, 3), (2, 5), (3, 2)] for joint in tables(10, [n], [m])]
    work.try_on(
        "one mechanism is optimal under three priors", segments(joints, "prior"), optimal_throughout
    )


@derived(
    proofs.priors.not_invariant,
    "In general no mechanism is optimal under every prior: none is for the priors ∝ (2, 1, 1) and "
    "(1, 2, 1) and the channel with rows ∝ (1, 1, 0), (0, 1, 1), (1, 0, 1).",
)
def _not_invariant(work: Work, priors: Any) -> None:
    def best_vertices(prior: tuple[int, ...]) -> set[Vector]:
        joint = Joint([[n * (y != (x + 2) % 3) for y in range(3)] for x, n in enumerate(prior)])
        losses = Program(joint, "full").losses()
        return {weights for weights, loss in losses.items() if loss == min(losses.values())}

    work.try_on(
        "the linear programs share no best vertex",
        [priors],
        lambda pair: not set.intersection(*map(best_vertices, pair)),
    )


@derived(proofs.priors.convex, "For binary X, and for (3, 2), G_0 is convex in the prior.")
def _convex(work: Work, slack: str) -> None:
    joints = [*tables(20, [2], [2, 3, 5]), *tables(20, [3], [2])]
    work.try_on("at midpoints", segments(joints, "prior"), _bends(slack, _best("full")))


@claim(
    "corollary3.1-contraction",
    "H(Y) − (1 − c)·H(X) is convex in the prior, for any X (the second method's premise).",
    "HY - (1 - c)*HX",
)
def _contraction(work: Work, functional: str) -> None:
    holds = _bends("mean - middle", lambda joint: value(functional, **quantities(joint)))
    work.try_on("at midpoints", segments(tables(90), "prior"), holds)


@claim(
    "corollary3.1-hessian",
    "The (3, 2) Hessian is [[a + b, √(ac)], [√(ac), c + d]], "
    "with nonnegative trace and determinant.",
    "1",
    Correction(
        "typo",
        "It is that matrix divided by ln 2. The conclusion stands.",
        proofs.calculations.hessian,
    ),
)
def _hessian(work: Work, factor: str) -> None:
    quarter = Fraction(1, 4)
    point = {"a1": Fraction(0), "a2": Fraction(1), "a3": HALF, "p1": quarter, "p2": quarter}
    values = dict(zip(kernel.reals(" ".join(point)), point.values(), strict=True))
    pairs = [
        [kernel.substituted(side, values) for side in pair]
        for pair in proofs.calculations.hessian_entries(factor)
    ]
    work.try_on(
        "each entry at a rational point",
        pairs,
        lambda pair: pair[0] is pair[1],
        lambda pair: f"at {point_text(point)} an entry is {text(pair[0])}, not {text(pair[1])}",
    )


@derived(proofs.convexity.in_channel, "For a fixed prior and ε, G_ε is concave in the channel.")
def _in_channel(work: Work, formal: tuple[str, Observe]) -> None:
    slack, observe = formal

    def bracketed(segment: Segment) -> bool:
        first, second, middle = (ep.design(j, observe, "1/50", time_limit=None) for j in segment)
        mean = (first.utility + second.utility) / 2
        return bool(value(slack, middle=middle.upper_bound, mean=mean) >= 0)

    work.try_on("at ε = 0", segments(tables(30), "channel"), _bends(slack, _best(observe)))
    work.try_on("at ε = 1/50, by certified brackets", segments(dependent(6), "channel"), bracketed)


@derived(proofs.convexity.in_prior, "For a fixed channel, G_0 and g_0 are convex in the prior.")
def _in_prior(work: Work, slack: str) -> None:
    for observe in KINDS:
        joints = tables(30, [2, 3], [3, 4, 5])
        work.try_on(
            f"under {observe} observation", segments(joints, "prior"), _bends(slack, _best(observe))
        )
