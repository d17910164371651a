"""g_0 everywhere. It jumps where a family degenerates, so there it is derived again."""

from collections.abc import Iterable, Iterator, Sequence

from exactpriv.symbolic.algebra.ratios import Poly, Ratio, coefficients
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.cells.cell import ZERO, Bound, Cell, unknown, variables
from exactpriv.symbolic.forms.cells.cover import covers, implies, shortened
from exactpriv.symbolic.forms.cells.witness import NoPoint, is_empty, witness
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.limits import MAX_LOCUS_SYMBOLS, MAX_POLE_SYMBOLS
from exactpriv.symbolic.forms.logs import same
from exactpriv.symbolic.forms.optima.degeneracy import pivoted
from exactpriv.symbolic.forms.optima.parts import Part, domain_of
from exactpriv.symbolic.forms.optima.public import generic
from exactpriv.symbolic.forms.optima.reductions import present
from exactpriv.symbolic.forms.sums import substituted

_UNSOLVED = "the family degenerates there; substitute that equation (--at)"


def public_parts(table: Table, again: bool = True) -> list[Part]:
    """Parts of which the first that holds a point is right, unless X and Y are independent there.

    Without `again`, the places where the family degenerates are named and not derived.
    """
    table = present(table)
    if len(table.prior) == 1:
        return []
    found = generic(table)
    if again and len(table.symbols) <= MAX_LOCUS_SYMBOLS:
        special = [part for locus in _loci(table, found.exceptions) for part in _on(table, locus)]
        special += [part for usual in found.parts for part in _at_poles(table, usual)]
        return _needed(table, special, found.parts)
    unsolved = [_unsolved(table, locus) for locus in _loci(table, found.exceptions)]
    return unsolved + found.parts


def _unsolved(table: Table, *zeros: Poly) -> Part:
    return Part(Cell(table.region.ring, (Bound.of(z, ZERO) for z in zeros)), table, _UNSOLVED)


def _poles(table: Table, part: Part) -> list[Poly]:
    """Where a part's formula may read 0/0."""
    if len(table.symbols) > MAX_POLE_SYMBOLS:
        return []
    own, poles = domain_of(table) & part.cell, _loci(table, _bottoms(part))
    return [pole for pole in poles if not is_empty(own & [Bound.of(pole, ZERO)])]


def _bottoms(part: Part) -> list[Poly]:
    return [r.bottom for total in part.shown for law, c in total.items() for r in (c, *law)]


def _at_poles(table: Table, usual: Part) -> list[Part]:
    own = table._replace(region=usual.cell.within(table.region))
    found = (part for pole in _poles(table, usual) for part in _on(own, pole))
    return [part._replace(cell=part.cell & usual.cell) for part in found]


def _loci(table: Table, polys: Iterable[Poly]) -> list[Poly]:
    """The irreducible factors that may vanish at a member of the family, simplest first."""
    ring, domain = table.region.ring, domain_of(table)
    factors = {str(f): f for poly in polys for f, _ in Ratio(ring, poly).factors[1]}
    entries = [entry for row in (table.prior, *table.channel) for entry in row]
    return [
        factor
        for factor in sorted(factors.values(), key=lambda f: (f.total_degree(), len(f), str(f)))
        if all(entry.bottom % factor != 0 for entry in entries)
        and not is_empty(domain & [Bound.of(factor, ZERO)])
    ]


def _on(table: Table, locus: Poly) -> list[Part]:
    """The parts for the points at which an irreducible polynomial vanishes."""
    there = domain_of(table) & [Bound.of(locus, ZERO)]
    if unknown(locus) is not None:
        parts = _by_substitution(table, locus)
    elif (touched := _touched(table, locus)) is not None:
        parts = [part for other in touched for part in _on(table, other)]
    else:
        parts = _by_rank(table, locus)
    return [
        part._replace(cell=part.cell & [Bound.of(locus, ZERO)])
        for part in parts
        if not is_empty(there & part.cell)
    ]


def _touched(table: Table, locus: Poly) -> list[Poly] | None:
    """For a curve that only touches the domain, walls and lines that hold its points there.

    Where a polynomial vanishes inside the domain without changing sign, so do its derivatives.
    """
    domain, used = domain_of(table), sorted(variables(locus))
    if len(used) != 2 or not any(implies(domain, Bound.of(locus * side)) for side in (1, -1)):
        return None
    walls = [bound.poly for bound in domain if variables(bound.poly) & set(used)]
    found = _loci(table, [*walls, locus.resultant(locus.derivative(used[1]), used[1])])
    if not all(other.total_degree() == 1 or len(variables(other)) == 1 for other in found):
        return None
    there = domain & [Bound.of(locus, ZERO)]
    return [other for other in found if not is_empty(there & [Bound.of(other, ZERO)])]


def _by_substitution(table: Table, locus: Poly) -> list[Part]:
    ring, domain, index = table.region.ring, domain_of(table), unknown(locus)
    assert index is not None
    rest, slope = coefficients(locus, index)
    value = Ratio(ring, -rest, slope)
    parts = []
    if not is_empty(domain & [Bound.of(slope, ZERO), Bound.of(rest, ZERO)]):
        parts = [part for flat in _loci(table, [slope]) for part in _on(table, flat)]
    bounds = []
    for constraint in table.region.constraints:
        gap = Ratio(ring, constraint).substitute(index, value)
        side = next((s for s in (1, -1) if implies(domain, Bound.of(gap.bottom * s))), gap.bottom)
        bounds.append(gap.top * side)
    cell = Cell.nonnegative(ring, bounds)
    if is_empty(cell):
        return parts
    kept = shortened(Cell(ring), cell)
    prior, *channel = (
        [entry.substitute(index, value) for entry in row] for row in (table.prior, *table.channel)
    )
    member = Table(Region(ring, [side for bound in kept for side in bound.sides()]), prior, channel)
    return parts + [p._replace(values=((index, value), *p.values)) for p in _within(member)]


def _within(table: Table) -> list[Part]:
    """The parts for a table whose domain may have no interior, and so lies on its own bounds."""
    domain = domain_of(table)
    if not isinstance(witness(domain.interior()), NoPoint):
        return public_parts(table)
    forced = [b.poly for b in domain if implies(domain, b._replace(signs=ZERO))]
    walls = _loci(table, forced[:1] or [bound.poly for bound in domain])
    return [part for wall in walls for part in _on(table, wall)]


def _by_rank(table: Table, locus: Poly) -> list[Part]:
    """With no symbol to solve for, the formulas keep all of them and only the rank is lowered."""
    prior = [p if p.top % locus != 0 else p * 0 for p in table.prior]
    table = present(table._replace(prior=prior))
    if len(pivoted(table.channel, locus)) == 1:
        return []
    found, special = generic(table, locus), []
    there = domain_of(table) & [Bound.of(locus, ZERO)]
    parts = [part for part in found.parts if not is_empty(there & part.cell)]
    poles = [pole for part in parts for pole in _poles(table, part)]
    for other in _loci(table, found.exceptions + poles):
        if other == locus:
            return [_unsolved(table, locus)]
        if not is_empty(there & [Bound.of(other, ZERO)]):
            # With more symbols, solving may lead back to this locus.
            simple = len(table.symbols) <= 2 or other.total_degree() == 1
            solvable = simple and unknown(other) is not None
            special += _on(table, other) if solvable else [_unsolved(table, other)]
    return special + [part._replace(cell=shortened(there, part.cell)) for part in parts]


def _needed(table: Table, special: Sequence[Part], usual: list[Part]) -> list[Part]:
    """The parts, less special ones that later ones give rightly or that earlier ones hide."""
    domain, kept = domain_of(table), list(usual)
    for part in reversed(special):
        if not all(_agree(part, other) for other in _reached(domain & part.cell, kept)):
            kept.insert(0, part)
    shown: list[Part] = []
    for part in kept[: len(kept) - len(usual)]:
        if not covers(domain & part.cell, [other.cell for other in shown]):
            shown.append(part)
    return shown + usual


def _reached(cell: Cell, parts: Sequence[Part]) -> Iterator[Part]:
    """The parts that may be the first to hold some point of a cell."""
    met = []
    for part in parts:
        if not is_empty(cell & part.cell):
            yield part
            met.append(part.cell)
            if covers(cell, met):
                return


def _agree(special: Part, other: Part) -> bool:
    """Whether another part's formula gives a special part's value, on the special part."""
    if isinstance(special.loss, str) or isinstance(other.loss, str):
        return isinstance(special.loss, str) and isinstance(other.loss, str)
    if len(special.loss) > 1 or len(other.loss) > 1:
        return False
    total, ring = other.shown[0], other.table.region.ring
    # Solving for one symbol can cancel a denominator that is 0 once all of them are solved for.
    bottoms = [Ratio(ring, bottom) for bottom in _bottoms(other)]
    for index, value in special.values:
        bottoms = [Ratio(ring, b.substitute(index, value).top) for b in bottoms]
        if not all(bottoms):
            return False
        try:
            total = substituted(total, index, value)
        except ZeroDivisionError:  # an earlier value has a pole at this one
            return False
    return same(total, special.shown[0])
