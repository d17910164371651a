"""Where a family degenerates: the conditions for independence and for a drop in rank."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, islice, product

import sympy

from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio
from exactpriv.symbolic.forms.cells.cell import ZERO, Bound, equation
from exactpriv.symbolic.forms.cells.witness import is_empty
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.optima.parts import domain_of

Rows = Sequence[Sequence[Ratio]]
#: Minors that are compared to narrow down where all of them vanish.
_MOST_MINORS = 20


def independence(table: Table) -> Expr:
    """The condition that X and Y are independent, for a table with two different rows."""
    ring, domain = table.region.ring, domain_of(table)
    pairs = combinations(zip(table.prior, table.channel, strict=True), 2)
    common, rests = _shared(
        [
            p * q * (a - b)
            for (p, first), (q, second) in pairs
            for a, b in zip(first, second, strict=True)
        ]
    )

    def vanishes(poly: Poly) -> Expr:
        factors = (f for f, _ in Ratio(ring, poly).factors[1])
        possible = (f for f in factors if not is_empty(domain & [Bound.of(f, ZERO)]))
        return sympy.Or(*(equation(factor, ring) for factor in possible))

    never = len(table.symbols) <= 2 and is_empty(domain & (Bound.of(r, ZERO) for r in rests))
    return sympy.Or(vanishes(common), not never and sympy.And(*map(vanishes, rests)))


def _shared(ratios: Sequence[Ratio]) -> tuple[Poly, list[Poly]]:
    """Some ratios all vanish where the first polynomial does, or where all the others do."""
    tops = [ratio.top for ratio in ratios if ratio]
    common = reduce(lambda first, second: first.gcd(second), tops)
    return common, list(_spanning(sorted((top / common for top in tops), key=len)))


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


def pivoted(rows: Rows, zero: Poly | None = None) -> list[tuple[int, int, Ratio]]:
    """The row, column and value of each pivot of an elimination. Multiples of `zero` count as 0."""
    found, left = [], list(map(list, rows))
    for i, row in enumerate(left):
        usable = (j for j, v in enumerate(row) if v and (zero is None or v.top % zero != 0))
        if (j := min(usable, key=lambda j: len(row[j].top), default=None)) is None:
            continue
        found.append((i, j, row[j]))
        for other in left[i + 1 :]:
            if share := other[j] / row[j]:
                other[:] = [a - b * share for a, b in zip(other, row, strict=True)]
    return found


def minor(rows: Rows, columns: Sequence[int]) -> Ratio:
    """The determinant of some columns."""
    steps, ring = pivoted([[row[j] for j in columns] for row in rows]), rows[0][0].ring
    if len(steps) < len(rows):
        return ring.constant(0)
    swaps = sum(first[1] > second[1] for first, second in combinations(steps, 2))
    return reduce(lambda total, step: total * step[2], steps, ring.constant((-1) ** swaps))


def rank_drops(table: Table, rows: Rows, rank: int) -> list[Poly]:
    """Polynomials, one of which vanishes wherever some rows have less than their usual rank."""
    steps = pivoted(rows)[:rank]
    first = [i for i, _, _ in steps], [j for _, j, _ in steps]
    others = product(combinations(range(len(rows)), rank), combinations(range(len(rows[0])), rank))
    tried = [first, *islice(others, _MOST_MINORS if len(table.symbols) <= 4 else 0)]
    common, rests = _shared([minor([rows[i] for i in chosen], js) for chosen, js in tried])
    never = is_empty(domain_of(table) & (Bound.of(rest, ZERO) for rest in rests))
    return [common] if never else [common, rests[0]]


def primitive(vector: Sequence[Ratio]) -> list[Ratio]:
    """A multiple of a vector whose entries are polynomials with no common factor."""
    ring = vector[0].ring
    for index in range(len(vector)):
        scale = Ratio(ring, vector[index].bottom)
        vector = [entry * scale for entry in vector]
    common = Ratio(ring, _shared(vector)[0])
    return [entry / common for entry in vector]
