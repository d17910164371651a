"""Where a family degenerates: the conditions for independence and for a drop in rank."""

from collections.abc import Iterator, Sequence
from functools import reduce

import sympy

from exactpriv.symbolic.algebra.printing import inequality
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio


def all_vanish(ratios: Sequence[Ratio]) -> Expr:
    """The condition that all of some ratios are 0. At least one is not the zero function."""
    ring, tops = ratios[0].ring, [ratio.top for ratio in ratios if ratio]
    common = reduce(lambda first, second: first.gcd(second), tops)

    def vanishes(poly: Poly) -> Expr:
        factors = (-factor for factor, _ in Ratio(ring, poly).factors[1])
        sides = (inequality(factor, ring).args for factor in factors)
        ordered = (sorted(pair, key=lambda side: side.is_Rational) for pair in sides)
        return sympy.Or(*(sympy.Eq(*pair, evaluate=False) for pair in ordered))

    rests = _spanning(sorted((top / common for top in tops), key=len))
    return sympy.Or(vanishes(common), sympy.And(*map(vanishes, rests)))


def _spanning(polys: Sequence[Poly]) -> Iterator[Poly]:
    """The polynomials that are no linear combination of earlier ones."""
    echelon: dict[tuple[int, ...], Poly] = {}
    for poly in polys:
        rest = poly
        while len(rest) and (pivot := echelon.get(rest.monomial(0))) is not None:
            rest = rest - pivot * rest.leading_coefficient()
        if len(rest):
            echelon[rest.monomial(0)] = rest / rest.leading_coefficient()
            yield poly


def largest_minor(vectors: list[list[Ratio]]) -> Ratio | None:
    """A largest minor that is not the zero function; None if the vectors are dependent."""
    minor = vectors[0][0].ring.constant(1)
    while vectors:
        first, *rest = vectors
        place = next((i for i in reversed(range(len(first))) if first[i]), None)
        if place is None:
            return None
        minor *= first[place]
        vectors = [
            [a - b * row[place] / first[place] for a, b in zip(row, first, strict=True)]
            for row in rest
        ]
    return minor
