"""Full observation at perfect privacy: Lemma 1 to Example 2."""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import product
from typing import Any

import exactpriv as ep
from exactpriv import Joint, Mechanism
from exactpriv.paper.tables import example1, example2
from exactpriv.paper.waterfill import Ties
from proofs_checks import proofs
from proofs_checks.instances import best_utility, optimum, quantities, tables
from proofs_checks.laws import Law
from proofs_checks.polytopes import Program
from proofs_checks.proofs.bounds import THEOREM2
from proofs_checks.values import value
from proofs_checks.work import Correction, Work, claim, derived

TIES: tuple[Ties, ...] = "last", "first"


def _with_edges(count: int) -> list[Joint]:
    """Tables, among them some with a single x or a single y."""
    return [*tables(count), *tables(4, [1], [2, 3]), *tables(4, [2, 3], [1]), Joint([[1]])]


def _supports(joint: Joint) -> list[int]:
    return [sum(map(bool, row)) for row in joint.counts]


@derived(
    proofs.functional.lemma1,
    "At an optimum for G_0, or for any G_ε, each (x, u) allows one y. So H(Y|X,U) = 0, and U has "
    "at least as many values as the largest support of a p(·|x).",
)
def _lemma1(work: Work, allowed: int) -> None:
    def functional(joint: Joint) -> bool:
        law = Law.of(optimum(joint).mechanism)
        counts = Counter((x, u) for x, _, u in law.masses)
        outputs = len(law.marginal("U"))
        return (
            set(counts.values()) == {allowed}
            and law.H("Y", "XU") == 0
            and outputs >= max(_supports(joint))
        )

    work.try_on("the certified optimum has this form", tables(90), functional)


@claim(
    "remark3",
    "G_0 > 0 exactly when Y is not a function of X, and some U independent of X always makes Y a "
    "function of (X, U).",
    lambda m: m.H("Y", "X") > 0,
)
def _remark3(work: Work, positive: Callable[[Law], bool]) -> None:
    def represented(joint: Joint) -> bool:
        law = Law.of(optimum(joint).mechanism)
        functional = law.I("X", "U") == law.H("Y", "XU") == 0
        return bool(functional and (law.I("Y", "U") > 0) == positive(law))

    functions = [Joint([[1, 0], [0, 2]]), Joint([[1, 0], [2, 0], [0, 3]])]
    work.try_on("the certified optimum is such a U", [*functions, *_with_edges(60)], represented)


@claim(
    "extreme-points",
    "The program for G_0 has Π_x |supp p(·|x)| ≤ |Y|^|X| columns (after Remark 3).",
    math.prod,
)
def _extreme_points(work: Work, count: Callable[[list[int]], int]) -> None:
    def counted(joint: Joint) -> bool:
        found = len(Program(joint, "full").posteriors)
        return bool(found == count(_supports(joint)) <= len(joint.y) ** len(joint.x))

    work.try_on("listing the vertices finds that many", tables(30, [2, 3]), counted)


@derived(
    proofs.bounds.theorem1,
    "Algorithm 1 is private, and gives G_0 ≥ (H(Y) − (1 − c)·min(H(X), log |Y|))⁺, where "
    "c = Σ_y min_x p(y|x).",
)
def _theorem1(work: Work, bound: str) -> None:
    def bounded(case: tuple[Joint, Ties]) -> bool:
        joint, ties = case
        law = Law.of(ep.algorithm1(joint, ties=ties))
        least = value(bound, **quantities(joint))
        return bool(law.I("X", "U") == 0 and least <= law.I("Y", "U") <= optimum(joint).utility)

    work.try_on("under either rule for ties", product(_with_edges(60), TIES), bounded)


_PRIORS = [(1, 1, 1), (1, 2, 3), (5, 1, 1), (1, 8, 1), (2, 2, 7), (1, 1, 98)]


def _example1_tables() -> list[Joint]:
    return [example1([Fraction(n, sum(counts)) for n in counts]) for counts in _PRIORS]


@claim(
    "example1",
    "Algorithm 1 gives the seven outputs of the backward figure, and a utility of at least "
    "(H(Y) − H(X)/2)⁺.",
    [("111", 2), ("222", 2), ("333", 1), ("212", 1), ("311", 1), ("331", 1), ("231", 2)],
)
def _example1(work: Work, outputs: list[tuple[str, int]]) -> None:
    def as_drawn(joint: Joint) -> bool:
        law = Law.of(ep.algorithm1(joint))
        drawn = {
            (x, int(y) - 1, u): joint.p_x[x] * Fraction(tenths, 10)
            for u, (function, tenths) in enumerate(outputs)
            for x, y in enumerate(function)
        }
        return bool(law.masses == drawn and law.I("Y", "U") >= law.H("Y") - law.H("X") / 2)

    work.try_on("with ties to the last index, under several priors", _example1_tables(), as_drawn)


_FORWARD = {
    ("x1", "y1"): {"u1": "1"},
    ("x1", "y2"): {"u2": "2/5", "u6": "1/5", "u7": "2/5"},
    ("x1", "y3"): {"u3": "1/3", "u4": "1/3", "u5": "1/3"},
    ("x2", "y1"): {"u1": "1/2", "u4": "1/4", "u5": "1/4"},
    ("x2", "y2"): {"u2": "1"},
    ("x2", "y3"): {"u3": "1/4", "u6": "1/4", "u7": "1/2"},
    ("x3", "y1"): {"u1": "1/3", "u5": "1/6", "u6": "1/6", "u7": "1/3"},
    ("x3", "y2"): {"u2": "2/3", "u4": "1/3"},
    ("x3", "y3"): {"u3": "1"},
}


@claim(
    "example1-forward",
    "The forward figure shows the same mechanism as the backward one.",
    _FORWARD,
    Correction(
        "error",
        "In Example 1, (x1, y2) links to u4 and (x1, y3) to u6; the forward figure has them "
        "swapped.",
        {
            **_FORWARD,
            ("x1", "y2"): {"u2": "2/5", "u4": "1/5", "u7": "2/5"},
            ("x1", "y3"): {"u3": "1/3", "u5": "1/3", "u6": "1/3"},
        },
    ),
)
def _example1_forward(work: Work, figure: dict[tuple[str, str], dict[str, str]]) -> None:
    mechanism = ep.algorithm1(example1())

    def links(cell: tuple[str, str]) -> dict[str, str]:
        return {u: str(p) for u, p in mechanism.distribution(x=cell[0], y=cell[1]).items()}

    work.try_on(
        "each cell has the links drawn",
        figure,
        lambda cell: links(cell) == figure[cell],
        lambda cell: (
            f"({', '.join(cell)}) links to {', '.join(links(cell))}, and is drawn to "
            + ", ".join(figure[cell])
        ),
    )


@claim(
    "remark4",
    "Algorithm 1's p(u|x,y) does not depend on p(x), though its utility does.",
    lambda mechanism: mechanism.forward(),
)
def _remark4(work: Work, invariant: Callable[[Mechanism], Any]) -> None:
    def same(joint: Joint) -> bool:
        size = len(joint.x)
        uniform = Joint.from_channel([Fraction(1, size)] * size, joint.p_y_given_x)
        return bool(invariant(ep.algorithm1(joint)) == invariant(ep.algorithm1(uniform)))

    work.try_on("a uniform prior gives the same mechanism", tables(90), same)
    first, second, *_ = map(ep.algorithm1, _example1_tables())
    work.verify("in Example 1, two priors give two utilities", first.utility != second.utility)


@derived(
    proofs.bounds.remark5,
    "Algorithm 1 takes at most S − I − |X| + 1 iterations, so |U| ≤ S − |X| + 1, where S cells "
    "occur and I values of Y occur with every x.",
)
def _remark5(work: Work, most: str) -> None:
    def short(case: tuple[Joint, Ties]) -> bool:
        joint, ties = case
        common = sum(map(all, zip(*joint.counts, strict=True)))
        iterations = len(ep.algorithm1(joint, ties=ties).u) - common
        return bool(iterations <= value(most, S=sum(_supports(joint)), I=common, n=len(joint.x)))

    work.try_on("under either rule for ties", product(_with_edges(90), TIES), short)


@derived(proofs.bounds.lemma2, "If f(X) takes two values or more, H(f(X)) ≥ H_b(min_x p(x)).")
def _lemma2(work: Work, bound: str) -> None:
    def bounded(joint: Joint) -> bool:
        size, law, least = len(joint.x), Law.of(joint), value(bound, m=min(joint.p_x))
        functions = (f for f in product(range(3), repeat=size) if len(set(f)) > 1 and not f[0])
        return all(law.then("F", "X", _as_channel(f)).H("F") >= least for f in functions)

    work.try_on("for every function with up to three values", tables(30), bounded)


def _as_channel(function: tuple[int, ...]) -> Callable[[int], dict[int, int]]:
    return lambda x: {function[x]: 1}


@derived(proofs.bounds.theorem2, "G_0 ≤ H(Y) − (1 − c)·H_b(min_x p(x)).")
def _theorem2(work: Work, bound: str) -> None:
    work.try_on(
        "the optimum is within it, also for a single x or y",
        _with_edges(90),
        lambda joint: best_utility(joint) <= value(bound, **quantities(joint)),
    )


@derived(
    proofs.bounds.example2,
    "On the cyclic K×K table, H(Y|X) = log(K − 1), and Theorem 2's bound is (K − 1)/K of that.",
)
def _example2_bounds(work: Work, bound: str) -> None:
    def as_stated(size: int) -> bool:
        joint = example2(size)
        stated, looser = value(bound, K=size), ep.conditional_entropy(joint)
        return bool(
            value(THEOREM2, **quantities(joint)) == stated < looser == ep.Bits.log(size - 1)
        )

    work.try_on("for K = 3 to 12", range(3, 13), as_stated)


@claim(
    "example2-algorithm",
    "On the cyclic table Algorithm 1 reaches Theorem 2's bound, however ties are broken.",
    TIES,
    Correction(
        "error",
        "Algorithm 1 reaches the bound if ties go to the last cell, not under every rule.",
        TIES[:1],
    ),
)
def _example2_algorithm(work: Work, rules: tuple[Ties, ...]) -> None:
    def both(case: tuple[int, Ties]) -> tuple[ep.Bits, ep.Bits]:
        joint = example2(case[0])
        return ep.algorithm1(joint, ties=case[1]).utility, value(THEOREM2, **quantities(joint))

    work.try_on(
        "for K = 3 to 20",
        product(range(3, 21), rules),
        lambda case: len(set(both(case))) == 1,
        lambda case: "K = {} with ties to the {} cell gives {:.5f}, not {:.5f}".format(
            *case, *both(case)
        ),
    )
