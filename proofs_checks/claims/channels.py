"""Example 3 and its footnote: the BAC, the BSC and erasure channels."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from exactpriv import Bits, Joint
from exactpriv.core.kernels import Observe
from exactpriv.symbolic import Family, H, convexity, formula, minimum
from exactpriv.symbolic.algebra.ratios import Expr
from proofs_checks.algebra import expr, identity, value, where
from proofs_checks.instances import KINDS, grid, optimum, point_text
from proofs_checks.shannon import ANY, Law, equal
from proofs_checks.work import Correction, Work, claim

Point: TypeAlias = dict[str, Fraction]
#: A formula in the prior and the probability of an erasure.
ErasureFormula: TypeAlias = Callable[[Sequence[Expr], Expr], Expr]

_BAC = "H_b(p*(1 - alpha) + (1 - p)*beta) - abs(alpha - (1 - beta))*H_b(p)"
_SIZES = 3, 4, 5


def _best(family: Family, point: Point, observe: Observe = "full", swap: bool = False) -> Bits:
    """The certified optimum of one member of a family."""
    prior = [value(p, **point) for p in family.prior]
    rows = [[value(w, **point) for w in row] for row in family.channel.tolist()]
    joint = Joint.from_channel(prior, rows)
    return optimum(joint.transpose() if swap else joint, observe).utility


def _derived(family: Family, stated: Any, observe: Observe = "full") -> bool:
    """Whether every case of the derivation is the stated formula."""
    return all(identity(c.value, stated, where(family, c)) for c in formula(family, observe).cases)


@claim(
    "example3-bac",
    "For the BAC, G_0 = H_b(q) − |α − (1 − β)|·H_b(p), where q = p(1 − α) + (1 − p)β.",
    _BAC,
    "proved",
)
def _bac(work: Work, stated: str) -> None:
    family = Family.named("bac")
    work.try_on(
        "on a grid with its edges",
        grid("p", "alpha", "beta"),
        lambda point: _best(family, point) == value(stated, **point),
        point_text,
    )
    work.verify("waterfilling on symbols gives it in both cases", _derived(family, stated))
    work.proves("all p, α, β", "Theorem 3")


@claim(
    "example3-bac-maximum",
    "The BAC's G_0 is concave in (α, β), and greatest at α = β = 1/2, where it is 1.",
    {"alpha": Fraction(1, 2), "beta": Fraction(1, 2)},
    "proved",
)
def _bac_maximum(work: Work, top: Point) -> None:
    family = Family.named("bac")
    work.try_on(
        "on a grid with its edges",
        grid("p", "alpha", "beta"),
        lambda point: _best(family, point) <= _best(family, {**point, **top}),
        point_text,
    )
    work.verify(
        "the Hessian is negative semidefinite on both sides, and the kink bends down",
        bool(convexity(formula(family), "alpha, beta", concave=True)),
    )
    work.verify("at that point G_0 = 1, and H(Y) ≤ 1 always", identity(expr(_BAC, **top), 1))
    work.proves("all p, α, β", "Theorem 3")


_STARS = "beta/(alpha + beta)", "(1 - beta)/(2 - alpha - beta)"


@claim(
    "example3-bac-minimiser",
    "For α, β in [0, 1] the BAC's G_0 is convex in p, and least at p* = β/(α + β) if α + β < 1, at "
    "(1 − β)/(2 − α − β) if α + β > 1, and at any p otherwise.",
    (_STARS, ()),
    Correction(
        "This holds except at α = β = 0 and α = β = 1, where G_0 = 0 for every p.",
        (_STARS, (0, 1)),
        "proved",
    ),
)
def _bac_minimiser(work: Work, stated: tuple[tuple[str, str], tuple[int, ...]]) -> None:
    (below, above), corners = stated
    family = Family.named("bac")

    def star(point: Point) -> Fraction | None:
        try:
            return Fraction(value(below if sum(point.values()) < 1 else above, **point))
        except ZeroDivisionError:
            return None

    def least(point: Point) -> bool:
        values = [_best(family, {**point, **prior}) for prior in grid("p")]
        if sum(point.values()) == 1 or any(set(point.values()) == {end} for end in corners):
            return len(set(values)) == 1
        p = star(point)
        return p is not None and _best(family, {**point, "p": p}) <= min(values)

    work.try_on(
        "on a grid with its edges",
        grid("alpha", "beta"),
        least,
        lambda point: point_text(point) + (", where p* is 0/0" if star(point) is None else ""),
    )
    work.verify("the second derivative is nonnegative", bool(convexity(formula(family), "p")))
    work.verify(
        "in each case the derivative turns from negative to positive at p*",
        all(
            identity(case.value.point, point)
            for case, point in zip(minimum(family, "p"), (below, above), strict=True)
        ),
    )
    work.verify(
        "G_0 = H_b(β) if α + β = 1, and 0 at the two corners",
        identity(expr(_BAC, alpha="1 - beta"), "H_b(beta)")
        and all(identity(expr(_BAC, alpha=end, beta=end), 0) for end in (0, 1)),
    )
    work.proves("all p, α, β", "Theorem 3")


@claim(
    "example3-bsc",
    "For the BSC, G_0 is least at p = 1/2, so G_0 ≥ 2·min(α, 1 − α) under every prior.",
    "2*min(alpha, 1 - alpha)",
    "proved",
)
def _bsc(work: Work, floor: str) -> None:
    family = Family.named("bsc")
    work.try_on(
        "on a grid with its edges",
        grid("p", "alpha", steps=6),
        lambda point: _best(family, point) >= value(floor, **point),
        point_text,
    )
    work.verify(
        "in both cases the derivative turns at p = 1/2, where G_0 equals the floor",
        all(
            identity(case.value.point, "1/2")
            and identity(case.value.value, floor, where(family, case))
            for case in minimum(family, "p")
        ),
    )
    work.proves("all p, α", "Theorem 3")


def _erasure_law(family: Family) -> Law:
    """The law of (X, Y) on symbols. Y = 0 is the erasure."""
    height, width = family.channel.shape
    cells = ((x, y) for x in range(height) for y in range(width))
    return Law("XY", {(x, y): family.prior[x] * family.channel[x, y] for x, y in cells})


def _erasure_points(family: Family) -> Iterator[Point]:
    names = [symbol.name for symbol in family.symbols]
    points = grid(*names, steps=4 if len(names) == 2 else 3)
    return (point for point in points if sum(point.values()) - point["e"] <= 1)


def _forward(work: Work, stated: ErasureFormula, sizes: Sequence[int]) -> None:
    for size in sizes:
        family = Family.named("erasure", size)
        expected = stated(family.prior, expr("e"))
        if size <= 3:

            def agrees(point: Point, family: Family = family, expected: Expr = expected) -> bool:
                return all(_best(family, point, k) == value(expected, **point) for k in KINDS)

            work.try_on(f"M = {size}, on a grid", _erasure_points(family), agrees, point_text)
        law = _erasure_law(family).then("U", "Y", lambda y: {y == 0: 1})
        work.verify(
            f"M = {size}: both derivations give it, it is H(Y|X), and U = 1{{Y is erased}} is "
            "private and attains it",
            all(_derived(family, expected, observe) for observe in KINDS)
            and identity(law.H("Y", "X"), expected)
            and identity(law.I("X", "U"), 0)
            and identity(law.I("Y", "U"), expected),
        )


def _backward(work: Work, stated: ErasureFormula, sizes: Sequence[int]) -> None:
    for size in sizes:
        family = Family.named("erasure", size)
        expected, fresh = stated(family.prior, expr("e")), dict(enumerate(family.prior))
        if size <= 3:

            def agrees(point: Point, family: Family = family, expected: Expr = expected) -> bool:
                return bool(_best(family, point, swap=True) == value(expected, **point))

            work.try_on(f"M = {size}, on a grid", _erasure_points(family), agrees, point_text)
        law = _erasure_law(family).then("U", "XY", lambda x, y, q=fresh: q if y else {x: 1})
        work.verify(
            f"M = {size}: waterfilling on symbols gives it and meets the integral bound; releasing "
            "X if erased, and else a fresh draw, is private and attains it",
            _derived(family.transpose(), expected)
            and identity(law.I("Y", "U"), 0)
            and identity(law.I("X", "U"), expected),
        )


def _erasure_entropy(_: Sequence[Expr], e: Expr) -> Expr:
    return expr("H_b(e)", e=e)


@claim(
    "example3-bec",
    "For the BEC, g_0 = G_0 = H_b(e), attained by telling whether Y is erased.",
    _erasure_entropy,
    "proved",
)
def _bec(work: Work, stated: ErasureFormula) -> None:
    _forward(work, stated, [2])
    work.proves("all p, e", "Remark 1")


@claim(
    "example3-bec-reversed",
    "For the BEC with the roles swapped, G_0 = H_b(p) − p·H_b((1 − p)(1 − e)) − "
    "(1 − p)·H_b(p(1 − e)), attained by the stated U.",
    lambda prior, e: expr(
        "H_b(p) - p*H_b((1 - p)*(1 - e)) - (1 - p)*H_b(p*(1 - e))", p=prior[0], e=e
    ),
    "proved",
)
def _bec_reversed(work: Work, stated: ErasureFormula) -> None:
    _backward(work, stated, [2])
    work.proves("all p, e", "the integral bound")


@claim(
    "example3-erasure",
    "For the M-ary erasure channel too, g_0 = G_0 = H(Y|X) = H_b(e) (footnote).",
    _erasure_entropy,
    "proved",
)
def _erasure(work: Work, stated: ErasureFormula) -> None:
    _forward(work, stated, _SIZES)
    work.argue(
        "For any M, that U is a function of Y with entropy H_b(e), is private, and with X fixes Y"
    )
    known = ANY.H("U", "Y"), ANY.I("X", "U"), ANY.H("Y", "XU")
    work.verify(
        "so I(Y;U) = H(U) = H(Y|X), which is the upper bound",
        all(
            equal("XYU", ANY.I("Y", "U"), other, *known) for other in (ANY.H("U"), ANY.H("Y", "X"))
        ),
    )
    work.proves("every M", "Remark 1")


def _reversed_erasure(prior: Sequence[Expr], e: Expr) -> Expr:
    rows = ([(1 - e) * q + e * int(i == j) for j, q in enumerate(prior)] for i in range(len(prior)))
    return H(*prior) - sympy.Add(*(p * H(*row) for p, row in zip(prior, rows, strict=True)))


@claim(
    "example3-erasure-reversed",
    "For the M-ary erasure channel with the roles swapped, G_0 = H(X) − Σ_i p_i·H((1 − e)·p + "
    "e·1_i), attained by the stated U (footnote).",
    _reversed_erasure,
    "proved",
)
def _erasure_reversed(work: Work, stated: ErasureFormula) -> None:
    _backward(work, stated, _SIZES)
    work.argue(
        "For any M, U = i has probability p_i and leaves X the posterior (1 − e)·p + e·1_i. The "
        "values of Y that lead to x_j are y_j alone, or y_j and the erasure: these sets are nested"
    )
    work.proves("every M", "the integral bound")


@claim(
    "example3-erasure-public",
    "With the roles swapped, g_0 = 0 for the BEC and for the M-ary erasure channel.",
    "0",
    Correction("This needs e < 1. At e = 1, g_0 = H(X).", "HX*erased", "proved"),
)
def _reversed_public(work: Work, stated: str) -> None:
    for size in 2, 3:
        family = Family.named("erasure", size)

        def found(point: Point, family: Family = family) -> Bits:
            return _best(family, point, "public", swap=True)

        def agrees(point: Point, family: Family = family) -> bool:
            private = value(H(*family.prior), **point)
            erased = int(point["e"] == 1)
            return bool(found(point, family) == value(stated, HX=private, erased=erased))

        work.try_on(
            f"M = {size}, on a grid",
            _erasure_points(family),
            agrees,
            lambda point: f"{point_text(point)} gives g_0 = {found(point):.4f}",
        )
    work.argue("A posterior q on X gives the unerased value i the probability (1 − e)·q_i")
    solutions = sympy.solve(expr("(1 - e)*q - (1 - e)*p"), expr("q"))
    work.verify(
        "for e < 1 privacy forces q = p, so nothing is learnt",
        solutions == [expr("p")] and identity(expr(stated, erased=0), 0),
    )
    work.verify(
        "at e = 1, Y is constant and all of X can be released",
        identity(expr(stated, erased=1), "HX"),
    )
    work.proves("every M")
