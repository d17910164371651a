"""Example 3 and its footnote: the BAC, the BSC and erasure channels."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

from exactpriv import Bits, Joint, entropy
from exactpriv.symbolic import Family, H
from proofs_checks import proofs
from proofs_checks.instances import KINDS, grid, optimum, point_text
from proofs_checks.polytopes import Observe
from proofs_checks.values import value
from proofs_checks.work import Correction, Work, claim, derived

Point: TypeAlias = dict[str, Fraction]


def _best(family: Family, point: Point, observe: Observe = "full", swap: bool = False) -> Bits:
    """The certified optimum of one member of a family."""
    prior = [value(p, **point) for p in family.prior]
    rows = [[value(w, **point) for w in row] for row in family.channel.tolist()]
    joint = Joint.from_channel(prior, rows)
    return optimum(joint.transpose() if swap else joint, observe).utility


@derived(
    proofs.channels.bac,
    "For the BAC, G_0 = H_b(q) − |α − (1 − β)|·H_b(p), where q = p(1 − α) + (1 − p)β.",
)
def _bac(work: Work, stated: str) -> None:
    family = Family.named("bac")
    work.try_on(
        "on a grid with its edges",
        grid("p", "alpha", "beta"),
        lambda point: _best(family, point) == value(stated, **point),
        point_text,
    )


@derived(
    proofs.channels.maximum,
    "The BAC's G_0 is concave in (α, β), and greatest at α = β = 1/2, where it is 1.",
)
def _bac_maximum(work: Work, top: tuple[Fraction, Fraction]) -> None:
    family = Family.named("bac")
    work.try_on(
        "on a grid with its edges",
        grid("p", "alpha", "beta"),
        lambda point: (
            _best(family, point) <= _best(family, {**point, "alpha": top[0], "beta": top[1]})
        ),
        point_text,
    )


@claim(
    "example3-bac-minimiser",
    "For α, β in [0, 1] the BAC's G_0 is convex in p, and least at p* = β/(α + β) if α + β < 1, at "
    "(1 − β)/(2 − α − β) if α + β > 1, and at any p otherwise.",
    (proofs.channels.STARS, ()),
    Correction(
        "edge case",
        "This holds except at α = β = 0 and α = β = 1, where G_0 = 0 for every p.",
        proofs.channels.minimiser,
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


@derived(
    proofs.channels.bsc,
    "For the BSC, G_0 is least at p = 1/2, so G_0 ≥ 2·min(α, 1 − α) under every prior.",
)
def _bsc(work: Work, floor: str) -> None:
    family = Family.named("bsc")
    work.try_on(
        "on a grid with its edges",
        grid("p", "alpha", steps=6),
        lambda point: _best(family, point) >= value(floor, **point),
        point_text,
    )


def _erasure_points(family: Family) -> Iterator[Point]:
    names = [symbol.name for symbol in family.symbols]
    points = grid(*names, steps=4 if len(names) == 2 else 3)
    return (point for point in points if sum(point.values()) - point["e"] <= 1)


def _on_grids(work: Work, stated: str, sizes: Sequence[int], swap: bool = False) -> None:
    for size in sizes:
        family = Family.named("erasure", size)

        def agrees(point: Point, family: Family = family) -> bool:
            prior, e = [value(p, **point) for p in family.prior], point["e"]
            rows = (
                [(1 - e) * q + e * (i == j) for j, q in enumerate(prior)] for i in range(len(prior))
            )
            blurred = Bits.sum(entropy(row) * p for p, row in zip(prior, rows, strict=True))
            expected = value(
                stated, e=e, p=prior[0], M=len(prior), HX=entropy(prior), blurred=blurred
            )
            return all(_best(family, point, kind, swap) == expected for kind in KINDS[: 2 - swap])

        work.try_on(f"M = {size}, on a grid", _erasure_points(family), agrees, point_text)


@derived(
    proofs.erasures.bec, "For the BEC, g_0 = G_0 = H_b(e), attained by telling whether Y is erased."
)
def _bec(work: Work, stated: str) -> None:
    _on_grids(work, stated, [2])


@derived(
    proofs.erasures.bec_reversed,
    "For the BEC with the roles swapped, G_0 = H_b(p) − p·H_b((1 − p)(1 − e)) − "
    "(1 − p)·H_b(p(1 − e)), attained by the stated U.",
)
def _bec_reversed(work: Work, stated: str) -> None:
    _on_grids(work, stated, [2], swap=True)


@derived(
    proofs.erasures.forward,
    "For the M-ary erasure channel too, g_0 = G_0 = H(Y|X) = H_b(e) (footnote).",
)
def _erasure(work: Work, stated: str) -> None:
    _on_grids(work, stated, [3])


@derived(
    proofs.erasures.backward,
    "For the M-ary erasure channel with the roles swapped, G_0 = H(X) − Σ_i p_i·H((1 − e)·p + "
    "e·1_i), attained by the stated U (footnote).",
)
def _erasure_reversed(work: Work, stated: str) -> None:
    _on_grids(work, stated, [3], swap=True)


@claim(
    "example3-erasure-public",
    "With the roles swapped, g_0 = 0 for the BEC and for the M-ary erasure channel.",
    "0",
    Correction("edge case", "This needs e < 1. At e = 1, g_0 = H(X).", proofs.erasures.public),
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
