"""Lemma 3 and Theorem 3."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

import sympy

import exactpriv as ep
from exactpriv import Joint
from exactpriv.symbolic import Family, H, convexity, formula, tableau
from exactpriv.symbolic.algebra.ratios import Expr
from proofs_checks.algebra import expr, identity, nonnegative, value, where
from proofs_checks.claims.waterfilling import THEOREM2, TIES
from proofs_checks.instances import best_utility, grid, point_text, quantities, tables
from proofs_checks.shannon import ANY, follows
from proofs_checks.work import Work, claim


def three_by_two() -> Family:
    """Every (3, 2) table, labelled as in Theorem 3, with a_i = p(y1|x_i)."""
    return Family("p1, p2, 1-p1-p2", "a1, 1-a1; a2, 1-a2; a3, 1-a3", "a1 <= a3 <= a2")


def useful_entropy(family: Family) -> Expr:
    """H(Y)."""
    return H(*(sympy.Matrix([family.prior]) * family.channel))


def algorithm1_reaches(joint: Joint, utility: ep.Bits) -> bool:
    """Whether a value is the optimum, and Algorithm 1's utility under either rule for ties."""
    found = [ep.algorithm1(joint, ties=ties).utility for ties in TIES]
    return all(other == utility for other in [*found, best_utility(joint)])


@claim(
    "lemma3",
    "For a distribution (p_1, p_2, p_3) and j ≠ k, H_b(p_i) ≤ H_b(p_j) + H_b(p_k).",
    "hj + hk - hi",
    "proved",
)
def _lemma3(work: Work, slack: str) -> None:
    def triangle(point: dict[str, Fraction]) -> bool:
        h = [ep.entropy([p, 1 - p]) for p in (*point.values(), 1 - sum(point.values()))]
        indices = ((i, j, k) for i, j, k in product(range(3), repeat=3) if j != k)
        return all(value(slack, hi=h[i], hj=h[j], hk=h[k]) >= 0 for i, j, k in indices)

    simplex = (point for point in grid("p1", "p2", steps=8) if sum(point.values()) <= 1)
    work.try_on("on a grid, for all indices", simplex, triangle, point_text)
    work.argue(
        "Draw an index. Let A, B, C tell whether it is i, j, k, with entropies H_b(p_i), H_b(p_j), "
        "H_b(p_k). As j ≠ k, (B, C) gives the index, and so A"
    )
    amount = expr(slack, hi=ANY.H("A"), hj=ANY.H("B"), hk=ANY.H("C"))
    work.verify("H(A) ≤ H(B) + H(C)", follows("ABC", amount, ANY.H("A", "BC")))
    work.proves("all distributions on three values")


@claim(
    "lemma3-appendix",
    "The appendix's steps hold: H_b'' < 0, and t·H_b'(t) < H_b(t), for 0 < t < 1.",
    "H_b(t) - t*slope",
    "proved",
)
def _lemma3_appendix(work: Work, slack: str) -> None:
    work.try_on(
        "on a grid",
        (Fraction(k, 20) for k in range(1, 20)),
        lambda t: value(slack, t=t, slope=ep.Bits.log((1 - t) / t)) > 0,
    )
    concave = convexity("H_b(t)", "t", concave=True)
    work.verify(
        "H_b'' = −1/(t(1 − t) ln 2), which is negative",
        bool(concave) and identity(concave.hessians[0].value[0], "-1/(t*(1 - t)*ln(2))"),
    )
    slope = expr("H_b(t)").diff(expr("t"))
    work.verify(
        "H_b(t) − t·H_b'(t) = −log(1 − t), which is positive",
        identity(expr(slack, slope=slope), "-log2(1 - t)", "0 <= t <= 1"),
    )
    work.proves("all t")


@claim(
    "theorem3-binary",
    "For binary X, Algorithm 1 is optimal and G_0 = H(Y) − (1 − c)·H(X).",
    "HY - (1 - c)*HX",
    "proved",
)
def _binary(work: Work, stated: str) -> None:
    work.try_on(
        "Algorithm 1, the formula and the optimum agree",
        tables(60, [2], [2, 3, 4, 6]),
        lambda joint: algorithm1_reaches(joint, value(stated, **quantities(joint))),
    )
    work.verify(
        "for binary X, H(X) = H_b(min_x p(x)), so the formula is Theorem 2's upper bound",
        identity(expr(stated, HX="H_b(p)"), expr(THEOREM2, m="min(p, 1 - p)"), "0 <= p <= 1"),
    )
    work.verify(
        "Algorithm 1 reaches it, by Theorem 1",
        nonnegative(expr("HY - (1 - c)*min(HX, logY)") - expr(stated), "0 <= c <= 1"),
    )
    for size in 2, 3:
        family = Family.named("binary-x", size)
        common = sum(sympy.Min(*column, evaluate=False) for column in family.channel.T.tolist())
        expected = expr(stated, HY=useful_entropy(family), HX="H_b(p)", c=common)
        cases = formula(family).cases
        work.verify(
            f"waterfilling on symbols gives it in all {len(cases)} cases of |Y| = {size}",
            all(identity(case.value, expected, where(family, case)) for case in cases),
        )
    work.proves("every |Y|", "Theorems 1 and 2")


@claim(
    "theorem3-3x2",
    "For (|X|, |Y|) = (3, 2), Algorithm 1 is optimal and G_0 = H(Y) − (α3 − α1)·H_b(p_1) − "
    "(α2 − α3)·H_b(p_2), where α_i = p(y1|x_i) and α1 ≤ α3 ≤ α2.",
    "HY - (a3 - a1)*H_b(p1) - (a2 - a3)*H_b(p2)",
    "proved",
)
def _three_by_two(work: Work, stated: str) -> None:
    def agrees(joint: Joint) -> bool:
        rows = sorted((row[0], p) for row, p in zip(joint.p_y_given_x, joint.p_x, strict=True))
        (a1, p1), (a3, _), (a2, p2) = rows
        utility = value(stated, HY=ep.entropy(joint.p_y), a1=a1, a2=a2, a3=a3, p1=p1, p2=p2)
        return algorithm1_reaches(joint, utility)

    work.try_on("Algorithm 1, the formula and the optimum agree", tables(60, [3], [2]), agrees)
    family = three_by_two()
    expected = expr(stated, HY=useful_entropy(family))
    work.verify(
        "waterfilling on symbols gives the formula",
        all(identity(case.value, expected) for case in formula(family).cases),
    )
    for case in tableau(family):
        found, assume = case.value, where(family, case)
        work.verify(
            "its weights are a basic feasible solution of the linear program",
            all(nonnegative(weight, assume) for weight in found.solution),
        )
        work.verify(
            "no reduced cost is negative",
            all(nonnegative(cost, assume, whole=True) for cost in found.reduced_costs),
        )
    work.proves("all (3, 2) tables", "Lemmas 1 and 3")


class Printed(NamedTuple):
    """Table II: the canonical form, and the reduced costs of its last four columns."""

    rows: list[list[int]]
    solution: list[str]
    reduced_costs: list[str]


#: P_ijk, for the function that takes x1, x2, x3 to y_i, y_j, y_k, and Table I.
_COLUMNS = "111", "222", "211", "212", "112", "121", "122", "221"
_FIRST_TABLEAU: list[list[int | str]] = [
    [1, 0, 0, 0, 1, 1, 1, 0, "a1"],
    [0, 1, 0, 0, 0, 1, 1, 1, "1 - a2"],
    [1, 0, 1, 0, 0, 1, 0, 1, "a3"],
    [1, 1, 1, 1, 1, 1, 1, 1, 1],
]


@claim(
    "theorem3-tableau",
    "The two tableaux, the basic solution and the reduced costs in Theorem 3's proof are right.",
    Printed(
        [
            [1, 0, 0, 0, 1, 1, 1, 0],
            [0, 1, 0, 0, 0, 1, 1, 1],
            [0, 0, 1, 0, -1, 0, -1, 1],
            [0, 0, 0, 1, 1, -1, 0, -1],
        ],
        ["a1", "1 - a2", "a3 - a1", "a2 - a3"],
        ["H_b(p3) + H_b(p1) - H_b(p2)", "2*H_b(p2)", "2*H_b(p1)", "H_b(p3) + H_b(p2) - H_b(p1)"],
    ),
    "proved",
)
def _tableau(work: Work, printed: Printed) -> None:
    (case,) = tableau(three_by_two())
    found = case.value
    order = [found.functions.index(tuple(int(y) - 1 for y in name)) for name in _COLUMNS]
    derived = sympy.Matrix([[*found.matrix[i, order], found.solution[i]] for i in order[:4]])
    canonical = sympy.Matrix(printed.rows).row_join(sympy.Matrix(list(map(expr, printed.solution))))
    first = sympy.Matrix([list(map(expr, row)) for row in _FIRST_TABLEAU])
    work.verify("elimination turns the first into the second", first.rref()[0].equals(canonical))
    work.verify("the second is the one derived from the channel", derived.equals(canonical))
    work.verify(
        "so are the reduced costs",
        all(
            identity(found.reduced_costs[j], expr(cost, p3="1 - p1 - p2"))
            for j, cost in zip(order[4:], printed.reduced_costs, strict=True)
        ),
    )
    work.proves("all (3, 2) tables")
