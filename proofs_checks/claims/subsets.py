"""The trade-off under full observation: Proposition 1, Algorithm 2 and Remark 6."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import exactpriv as ep
from exactpriv import Bits, Joint
from proofs_checks import proofs
from proofs_checks.instances import Curve, curves, dependent, quantities
from proofs_checks.laws import Law, Model
from proofs_checks.proofs.bounds import THEOREM1
from proofs_checks.proofs.schemes import SLOPE
from proofs_checks.values import product_at_most, value
from proofs_checks.work import Correction, Work, claim, derived


def _pooled(law: Law, subset: Sequence[int]) -> Law:
    """The law with Z, which is X on the subset. All other values are pooled, and sort last."""
    return law.then("Z", "X", lambda x: {(x not in subset, x * (x in subset)): 1})


class Hiding(NamedTuple):
    """A table, and the subset of X that is hidden."""

    joint: Joint
    subset: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.joint} with the subset {{{', '.join(self.labels)}}}"

    @property
    def labels(self) -> tuple[str, ...]:
        """The subset, as schemes name it."""
        return tuple(self.joint.x[x] for x in self.subset)

    @property
    def pair(self) -> Joint:
        """The table of (Z, Y)."""
        return _pooled(Law.of(self.joint), self.subset).table("Z", "Y")


@cache
def _law(case: Hiding) -> Law:
    """(X, Y, Z, U), built here from Algorithm 1 alone."""
    law = _pooled(Law.of(case.joint), case.subset)
    values, rows = sorted(z for (z,) in law.marginal("Z")), ep.algorithm1(case.pair).forward()
    return law.then("U", "ZY", lambda z, y: dict(enumerate(rows[values.index(z)][y])))


def _hidings(count: int = 12) -> Iterator[Hiding]:
    for joint in dependent(count):
        for size in range(1, len(joint.x) - 1):
            yield from (Hiding(joint, s) for s in combinations(range(len(joint.x)), size))


def hidden_values(law: Law) -> int:
    """The number of x with p(u|x) = p(u) for every u."""
    table = law.table("X", "U")
    return sum(row == table.p_y for row in table.p_y_given_x)


def under_optimum(scheme: Callable[[Joint], Any]) -> Callable[[Curve], bool]:
    """Whether a scheme's envelope gives mechanisms within the budget and the certified bound."""

    def holds(curve: Curve) -> bool:
        found = scheme(curve.joint)
        laws = ((Law.of(found.at(r.budget)), r) for r in curve.results.values())
        return all(m.I("X", "U") <= r.budget and m.I("Y", "U") <= r.upper_bound for m, r in laws)

    return holds


@claim(
    "proposition1",
    "Algorithm 1 on (Z, Y), where Z pools all but k values of X, makes X k-independent of U. The "
    "envelope of these points bounds G_ε from below.",
    lambda k: k,
)
def _proposition1(work: Work, hidden: Callable[[int], int]) -> None:
    def achieved(case: Hiding) -> bool:
        law = _law(case)
        (point,) = (p for p in ep.proposition1(case.joint).points if p.hidden == case.labels)
        return (
            law.I("Z", "U") == 0
            and hidden_values(law) >= hidden(len(case.subset))
            and (point.leakage, point.utility) == (law.I("X", "U"), law.I("Y", "U"))
        )

    work.try_on("each subset gives such a U, and the library's point", _hidings(), achieved)
    work.try_on("the envelope is under G_ε", curves("full"), under_optimum(ep.proposition1))


@claim(
    "proposition1-equivalently",
    "Z is independent of U exactly when each of the k values in its subset is hidden, which makes "
    "X k-independent of U (also in Proposition 3).",
    all,
)
def _equivalently(work: Work, needed: Callable[[Iterator[bool]], bool]) -> None:
    def related(pair: tuple[Hiding, Hiding]) -> bool:
        built, other = pair
        law = _pooled(Law("XU", _law(built).marginal("XU")), other.subset)
        table = law.table("X", "U")
        hidden = (table.p_y_given_x[x] == table.p_y for x in other.subset)
        return bool(law.I("Z", "U") == 0) == needed(hidden)

    cases = list(_hidings(4))
    pairs = ((a, b) for a in cases for b in cases if a.joint == b.joint)
    work.try_on("for the U of one subset and the Z of another", pairs, related)


@claim(
    "proposition1-laws",
    "The pooled value has the summed prior and the prior-weighted mean channel, and p(u|x,y) is "
    "p(u|z,y) at z = Z(x).",
    lambda prior, column: sum(p * w for p, w in zip(prior, column, strict=True)) / sum(prior),
)
def _laws(work: Work, pooled: Callable[[list[Fraction], Sequence[Fraction]], Fraction]) -> None:
    def as_stated(case: Hiding) -> bool:
        joint, pair = case.joint, case.pair
        rest = [x for x in range(len(joint.x)) if x not in case.subset]
        prior, rows = [joint.p_x[x] for x in rest], [joint.p_y_given_x[x] for x in rest]
        (point,) = (p for p in ep.proposition1(joint).points if p.hidden == case.labels)
        return (
            pair.p_x == (*(joint.p_x[x] for x in case.subset), sum(prior))
            and pair.p_y_given_x[-1] == tuple(pooled(prior, c) for c in zip(*rows, strict=True))
            and Law.of(point.mechanism).masses == _law(case).marginal("XYU")
        )

    work.try_on("against the joint law", _hidings(), as_stated)


def _leakage_is(work: Work, stated: Callable[[Model], Any]) -> None:
    work.try_on(
        "against the mechanism's own leakage",
        _hidings(),
        lambda case: stated(_law(case)) == _law(case).I("X", "U"),
        lambda case: f"{case} leaks {_law(case).I('X', 'U'):.4f}, not {stated(_law(case)):.4f}",
    )


@derived(
    proofs.schemes.leakage,
    "Proposition 1's U is drawn from (Z, Y), hides Z, and with Z fixes Y. Any such U has I(X;U) = "
    "I(X;Y) − I(Z;Y).",
)
def _leakage(work: Work, stated: Callable[[Model], Any]) -> None:
    _leakage_is(work, stated)


@claim("proposition1-count", "Proposition 1 tries 2^|X| − |X| − 2 subsets.", lambda n: 2**n - n - 2)
def _count(work: Work, count: Callable[[int], int]) -> None:
    def counted(size: int) -> bool:
        points = ep.proposition1(Joint([[1, x + 1] for x in range(size)])).points
        return len({p.hidden for p in points if 0 < len(p.hidden) < size}) == count(size)

    work.try_on("for |X| = 2 to 7", range(2, 8), counted)


@derived(
    proofs.schemes.slope_bound,
    "Where I(Z;Y) > 0, the slope from (I(X;Y), H(Y)) to Proposition 1's point is at most "
    "min(H(Y), (1 − c)·min(H(Z), log |Y|)) / I(Z;Y), with c taken for (Z, Y).",
)
def _slope_bound(work: Work, drop: str) -> None:
    work.try_on(
        "H(Y|U) is at most the numerator",
        _hidings(),
        lambda case: _law(case).H("Y", "U") <= value(drop, **quantities(case.pair)),
    )


def _greedy_chain(joint: Joint) -> list[tuple[int, ...]]:
    """The library's nested subsets, each in the order of choice."""
    hidden = (point.hidden for point in ep.algorithm2(joint).points)
    return [
        tuple(map(joint.x.index, labels)) for labels in hidden if 0 < len(labels) < len(joint.x)
    ]


@claim(
    "algorithm2-choice",
    "Each step can choose the x with the least bound on the slope.",
    lambda gain: True,
    Correction(
        "edge case",
        "The bound divides by I(Z;Y), so any x that makes this 0 must be passed over.",
        lambda gain: gain > 0,
    ),
)
def _choice(work: Work, considered: Callable[[Bits], bool]) -> None:
    def slope(joint: Joint, subset: tuple[int, ...]) -> tuple[Bits, Bits]:
        pair = Hiding(joint, subset).pair
        return Bits(value(SLOPE, **quantities(pair))), ep.mutual_information(pair)

    def least(joint: Joint) -> bool:
        for subset in _greedy_chain(joint):
            rise, run = slope(joint, subset)
            rivals = (
                slope(joint, (*subset[:-1], x)) for x in range(len(joint.x)) if x not in subset
            )
            ranked = [(a, b) for a, b in [(rise, run), *rivals] if considered(b)]
            if not ranked or not all(b and product_at_most((rise, b), (a, run)) for a, b in ranked):
                return False
        return True

    work.try_on(
        "every bound is defined, and the library takes a least one",
        [Joint([[1, 1], [2, 0], [0, 2]]), *dependent(24)],
        least,
        lambda joint: (
            f"in {joint} a first choice has I(Z;Y) = "
            + str(min(slope(joint, (x,))[1] for x in range(len(joint.x))))
        ),
    )


@claim(
    "algorithm2-loop",
    "The loop, which runs until I(Z;Y) = I(X;Y), needs only the |X| − 2 subsets of step 2.",
    lambda k, size, finished: not finished,
    Correction(
        "edge case",
        "It must also stop after k = |X| − 2. Its envelope then bounds G_ε from below.",
        lambda k, size, finished: not finished and k <= size - 2,
    ),
)
def _loop(work: Work, goes_on: Callable[[int, int, bool], bool]) -> None:
    def rounds(joint: Joint) -> int:
        everything = ep.mutual_information(joint)
        for k, subset in enumerate([(), *_greedy_chain(joint)], 1):
            finished = ep.mutual_information(Hiding(joint, subset).pair) == everything
            if not goes_on(k, len(joint.x), finished):
                return k - 1
        return k

    work.try_on(
        "the loop ends with the library's last subset",
        dependent(24),
        lambda joint: rounds(joint) == len(_greedy_chain(joint)),
        lambda joint: f"on {joint} it runs to k = {rounds(joint)}",
    )
    work.try_on("the envelope is under G_ε", curves("full"), under_optimum(ep.algorithm2))


@claim(
    "remark6",
    "The points (I(X;Y) − I(X;Z), Theorem 1's bound for (Z, Y)) lie directly below Proposition "
    "1's, so their envelope bounds G_ε from below.",
    lambda m: m.I("X", "Y") - m.I("X", "Z"),
    Correction(
        "error",
        "Remark 6's points have the leakage I(X;Y) − I(Z;Y), not I(X;Y) − I(X;Z).",
        proofs.schemes.remark6,
        words="The kernel derives each point and mixes any two. The envelope is made of such "
        "mixtures, as in Remark 2",
    ),
)
def _remark6(work: Work, stated: Callable[[Model], Any]) -> None:
    def below(case: Hiding) -> bool:
        (point,) = (p for p in ep.remark6(case.joint).points if p.hidden == case.labels)
        bound, law = value(THEOREM1, **quantities(case.pair)), _law(case)
        return bool(point.leakage == stated(law) and point.utility == bound <= law.I("Y", "U"))

    _leakage_is(work, stated)
    work.try_on("the library's points are these, and lie below", _hidings(), below)
