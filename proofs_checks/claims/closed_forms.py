"""Lemma 3 and Theorem 3."""

from fractions import Fraction
from itertools import product

import exactpriv as ep
from exactpriv import Joint
from proofs_checks import proofs
from proofs_checks.claims.waterfilling import TIES
from proofs_checks.instances import best_utility, grid, point_text, quantities, tables
from proofs_checks.proofs.calculations import Printed
from proofs_checks.values import value
from proofs_checks.work import Work, derived


def algorithm1_reaches(joint: Joint, utility: ep.Bits) -> bool:
    """Whether a value is the optimum, and Algorithm 1's utility under either rule for ties."""
    found = [ep.algorithm1(joint, ties=ties).utility for ties in TIES]
    return all(other == utility for other in [*found, best_utility(joint)])


@derived(
    proofs.calculations.lemma3,
    "For a distribution (p_1, p_2, p_3) and j ≠ k, H_b(p_i) ≤ H_b(p_j) + H_b(p_k).",
)
def _lemma3(work: Work, slack: str) -> None:
    def triangle(point: dict[str, Fraction]) -> bool:
        h = [ep.entropy([p, 1 - p]) for p in (*point.values(), 1 - sum(point.values()))]
        indices = ((i, j, k) for i, j, k in product(range(3), repeat=3) if j != k)
        return all(value(slack, hi=h[i], hj=h[j], hk=h[k]) >= 0 for i, j, k in indices)

    simplex = (point for point in grid("p1", "p2", steps=8) if sum(point.values()) <= 1)
    work.try_on("on a grid, for all indices", simplex, triangle, point_text)


@derived(
    proofs.calculations.appendix,
    "The appendix's steps hold: H_b'' < 0, and t·H_b'(t) < H_b(t), for 0 < t < 1.",
)
def _lemma3_appendix(work: Work, slack: str) -> None:
    work.try_on(
        "on a grid",
        (Fraction(k, 20) for k in range(1, 20)),
        lambda t: value(slack, t=t, slope=ep.Bits.log((1 - t) / t)) > 0,
    )


@derived(
    proofs.theorem3.binary_x, "For binary X, Algorithm 1 is optimal and G_0 = H(Y) − (1 − c)·H(X)."
)
def _binary(work: Work, stated: str) -> None:
    work.try_on(
        "Algorithm 1, the formula and the optimum agree",
        tables(60, [2], [2, 3, 4, 6]),
        lambda joint: algorithm1_reaches(joint, value(stated, **quantities(joint))),
    )


@derived(
    proofs.theorem3.three_by_two,
    "For (|X|, |Y|) = (3, 2), Algorithm 1 is optimal and G_0 = H(Y) − (α3 − α1)·H_b(p_1) − "
    "(α2 − α3)·H_b(p_2), where α_i = p(y1|x_i) and α1 ≤ α3 ≤ α2.",
)
def _three_by_two(work: Work, stated: str) -> None:
    def agrees(joint: Joint) -> bool:
        rows = sorted((row[0], p) for row, p in zip(joint.p_y_given_x, joint.p_x, strict=True))
        (a1, p1), (a3, _), (a2, p2) = rows
        utility = value(stated, HY=ep.entropy(joint.p_y), a1=a1, a2=a2, a3=a3, p1=p1, p2=p2)
        return algorithm1_reaches(joint, utility)

    work.try_on("Algorithm 1, the formula and the optimum agree", tables(60, [3], [2]), agrees)


@derived(
    proofs.calculations.tableau,
    "The two tableaux, the basic solution and the reduced costs in Theorem 3's proof are right.",
)
def _tableau(work: Work, printed: Printed) -> None:
    def solves(joint: Joint) -> bool:
        rows = sorted((row[0], p) for row, p in zip(joint.p_y_given_x, joint.p_x, strict=True))
        (a1, p1), (a3, p3), (a2, p2) = rows
        weights = sorted(filter(None, (value(w, a1=a1, a2=a2, a3=a3) for w in printed.solution)))
        costs = (value(cost, p1=p1, p2=p2, p3=p3) for cost in printed.reduced_costs)
        return weights == sorted(ep.algorithm1(joint).p_u) and all(cost >= 0 for cost in costs)

    work.try_on(
        "the solution is Algorithm 1's, and no reduced cost is negative",
        tables(20, [3], [2]),
        solves,
    )
