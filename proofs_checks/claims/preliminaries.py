"""The introduction and the preliminaries: the shape of the curves, and k-independence."""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import exactpriv as ep
from exactpriv import Bits, Joint, Mechanism, Result
from proofs_checks import proofs
from proofs_checks.instances import (
    KINDS,
    Curve,
    bracket,
    curves,
    dependent,
    optimum,
    quantities,
    tables,
)
from proofs_checks.laws import Law
from proofs_checks.polytopes import Observe, Program, Vector
from proofs_checks.values import value
from proofs_checks.work import Work, claim, derived


@derived(
    proofs.curves.whole_range,
    "No release has utility above H(Y), and U = Y reaches that with leakage I(X;Y).",
)
def _range(work: Work, top: str) -> None:
    work.try_on(
        "the optimum at ε = I(X;Y) is H(Y)",
        product(tables(20), KINDS),
        lambda case: bracket(*case, Fraction(1)).utility == value(top, **quantities(case[0])),
    )


@claim(
    "maxima",
    "The maxima that define g_ε and G_ε are attained (footnote; tried at ε = 0 and ε = I(X;Y)).",
    lambda result: result.upper_bound,
)
def _maxima(work: Work, supremum: Callable[[Result], Bits]) -> None:
    def attained(case: tuple[Joint, Observe, Fraction]) -> bool:
        result = bracket(*case)
        law = Law.of(result.mechanism)
        return bool(law.I("Y", "U") == supremum(result) and law.I("X", "U") <= result.budget)

    ends = Fraction(0), Fraction(1)
    work.try_on("a mechanism meets the certified bound", product(tables(20), KINDS, ends), attained)


@derived(proofs.curves.in_budget, "g_ε and G_ε are concave in ε.")
def _concave(work: Work, slack: str) -> None:
    def bends(curve: Curve) -> bool:
        results = list(curve.results.values())
        return all(
            value(slack, middle=b.upper_bound, mean=(a.utility + c.utility) / 2) >= 0
            for a, b, c in zip(results, results[1:], results[2:], strict=False)
        )

    work.try_on("the certified brackets allow a concave curve", curves(), bends)


@derived(
    proofs.erasures.not_strict,
    "The concavity need not be strict: for a 2×3 erasure channel both curves are straight "
    "(footnote).",
)
def _not_strict(work: Work, counts: Any) -> None:
    def straight(curve: Curve) -> bool:
        start = ep.conditional_entropy(curve.joint)
        return all(r.utility <= start + r.budget <= r.upper_bound for r in curve.results.values())

    work.try_on("the certified brackets hold the line", [Curve(Joint(counts), "full")], straight)


@derived(proofs.curves.line, "g_ε ≤ G_ε ≤ ε + H(Y|X).")
def _line(work: Work, line: str) -> None:
    def under(curve: Curve) -> bool:
        return all(
            result.utility <= bracket(curve.joint, "full", share).upper_bound
            and result.utility <= value(line, leakage=result.budget, **quantities(curve.joint))
            for share, result in curve.results.items()
        )

    work.try_on("the best mechanisms found lie under both", curves(), under)


@derived(
    proofs.curves.above_chord,
    "Each curve lies above the chord from its value at ε = 0 to (I(X;Y), H(Y)).",
)
def _chord(work: Work, chord: str) -> None:
    def above(curve: Curve) -> bool:
        start, top = optimum(*curve).utility, ep.entropy(curve.joint.p_y)
        return all(
            result.upper_bound >= value(chord, start=start, HY=top, t=share)
            for share, result in curve.results.items()
        )

    work.try_on("the certified upper bounds lie above the chord", curves(), above)


@derived(
    proofs.curves.increasing,
    "Both curves rise strictly up to I(X;Y), so an optimal mechanism has I(X;U) = ε there.",
)
def _increasing(work: Work, rise: str) -> None:
    def rises(curve: Curve) -> bool:
        steps = pairwise(curve.results.values())
        return all(value(rise, before=a.upper_bound, after=b.utility) > 0 for a, b in steps)

    work.try_on("each bracket of G_ε lies wholly above the one before", curves("full"), rises)


@claim(
    "remark1-lp",
    "g_0 and G_0 are linear programs over the extreme posteriors that leave p(x) unchanged.",
    ep.entropy,
)
def _linear_program(work: Work, cost: Callable[[Vector], Bits]) -> None:
    def agrees(case: tuple[Joint, Observe]) -> bool:
        least = min(Program(*case).losses(cost).values())
        return ep.entropy(case[0].p_y) - least == optimum(*case).utility

    full = product([*tables(12, [2], [2, 3]), *tables(12, [3], [2])], KINDS[:1])
    public = product(tables(24, [2, 3], [3, 4, 5]), KINDS[1:])
    work.try_on("the best vertex of the program is the optimum", [*full, *public], agrees)


@derived(
    proofs.curves.time_sharing,
    "The upper concave envelope of achievable points is achievable, and with (I(X;Y), H(Y)) "
    "among them it never falls.",
    words="The kernel mixes any two mechanisms. Each point of the envelope is a mixture of two of "
    "the points, and a concave function whose greatest value is at its right end never "
    "falls",
)
def _envelope(work: Work, mix: str) -> None:
    def achieved(joint: Joint) -> bool:
        t = Fraction(1, 3)
        for a, b in pairwise(ep.proposition1(joint).envelope):
            law = Law.of(a.mechanism.time_share(b.mechanism, t))
            expected = [value(mix, t=t, a=a.leakage, b=b.leakage)]
            expected.append(value(mix, t=t, a=a.utility, b=b.utility))
            if [law.I("X", "U"), law.I("Y", "U")] != expected or a.utility > b.utility:
                return False
        return True

    work.try_on("a third of the way along each edge is achieved", dependent(20), achieved)


def _unchanged(law: Law, private: str, release: str) -> set[Any]:
    """The values x with p(x|u) = p(x) for every u."""
    pairs, outputs = law.marginal(private + release), law.marginal(release)
    return {
        x
        for x, p in law.marginal(private).items()
        if all(pairs.get(x + u, 0) / q == p for u, q in outputs.items())
    }


@claim(
    "definition2",
    "k-independence can be read off p(x|u) or p(u|x); it implies (k − 1)-independence, is "
    "independence at k = |X| − 1, survives processing of U, and is not symmetric.",
    lambda size: size - 1,
)
def _k_independence(work: Work, enough: Callable[[int], int]) -> None:
    def behaves(mechanism: Mechanism) -> bool:
        law = Law.of(mechanism).then("V", "U", lambda u: {u % 2: Fraction(2, 3), 2: Fraction(1, 3)})
        table, kept = law.table("X", "U"), _unchanged(law, "X", "U")
        by_rows = {(x,) for x, row in enumerate(table.p_y_given_x) if row == table.p_y}
        size = len(table.x)
        return (
            kept == by_rows
            and all(mechanism.k_independent(k) == (k <= len(kept)) for k in range(1, size))
            and (len(kept) >= enough(size)) == (law.I("X", "U") == 0)
            and kept <= _unchanged(law, "X", "V")
        )

    mechanisms = [p.mechanism for joint in dependent(12) for p in ep.proposition1(joint).points]
    work.try_on("the two forms agree and the implications hold", mechanisms, behaves)
    law = Law.of(Joint([[1, 1], [2, 0], [0, 2]]))
    work.verify(
        "in the table [[1, 1], [2, 0], [0, 2]] one row is hidden, but no column",
        len(_unchanged(law, "X", "Y")) == 1 and not _unchanged(law, "Y", "X"),
    )
