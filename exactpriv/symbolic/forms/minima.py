"""The least G_0 of a family over one symbol, such as the worst prior."""

import math
from dataclasses import dataclass
from typing import Any

from exactpriv.core.errors import InputError
from exactpriv.symbolic.algebra.cases import Case, condition_of
from exactpriv.symbolic.algebra.logarithms import LN2, Logarithms
from exactpriv.symbolic.algebra.parser import find_symbol
from exactpriv.symbolic.algebra.printing import factored, text
from exactpriv.symbolic.algebra.ratios import Expr, Ratio, coefficients, degree
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.cells.cover import covering
from exactpriv.symbolic.forms.families import Family, as_family, open_table
from exactpriv.symbolic.forms.optima.full import full_parts
from exactpriv.symbolic.forms.sums import EntropySum, as_sympy, substituted


@dataclass(frozen=True)
class Minimum:
    """G_0 has its least `value` at `point`, which is None if it does not depend on the symbol.

    >>> minimum("bsc", "p")[0].value
    Minimum(point=1/2, value=2*alpha)
    """

    point: Expr | None
    value: Expr


def minimum(family: Family | str, over: Any) -> tuple[Case, ...]:
    """The `Minimum` of G_0 over the symbol named `over`, as the value of each `Case`.

    `family` is a `Family` or the name of one. Raises `InputError` if no minimum is found.

    >>> minimum("bac", "p")[0]
    Case(condition=alpha + beta <= 1, value=Minimum(point=beta/(alpha + beta), value=...))
    >>> [case.value.value for case in minimum("bsc", "p")]
    [2*alpha, 2 - 2*alpha]
    """
    given = as_family(family)
    symbol = find_symbol(over, given.symbols)
    index, cases = given.symbols.index(symbol), []
    for case in full_parts(open_table(given)):
        if isinstance(case.loss, str):
            raise _not_found(symbol, f"G_0 itself has none, as {case.loss}")
        if len(case.loss) > 1:
            raise _not_found(symbol, "G_0 is the greatest of several formulas")
        region, total = case.cell.within(case.table.region), case.utility(case.loss[0])
        if any(degree(c, [index]) for c in region.conditions):
            raise _not_found(symbol, "the cases depend on it; keep to one of them (--assume)")
        trend = _trend(total, region, index)
        if any(degree(c, [index]) > 1 for c in region.domain):
            raise _not_found(symbol, "its range is not given by linear bounds")
        if trend is None:
            raise _not_found(symbol, "its derivative is not a multiple of one logarithm")
        if not trend:
            cases.append(Case(condition_of(region), Minimum(None, as_sympy(total, region))))
            continue
        for part, point in _turning_points(trend, region, index):
            if point is None:
                raise _not_found(symbol, "G_0 is not seen to turn at a rational function")
            least = substituted(total, index, point)
            found = Minimum(factored(point, part), as_sympy(least, part))
            cases.append(Case(condition_of(part), found))
    return tuple(cases)


def _not_found(symbol: Expr, cause: str) -> InputError:
    return InputError(f"no closed form is known for the minimum over {text(symbol)}: {cause}")


def _trend(total: EntropySum, region: Region, index: int) -> Ratio | None:
    """A rational function with the sign of the derivative, if that is c·ln(r): then c·(r − 1)."""
    expr = as_sympy(total, region)
    logs = Logarithms(region, [expr])
    ring = logs.ring
    slope = logs.derivative(ring.ratio(expr), index) * ring.ratio(LN2)
    weights = {place: w for place in logs.inside if (w := slope.derivative(place))}
    if slope - ring.sum(w * ring.ratio(ring.generators[place]) for place, w in weights.items()):
        return None
    if not weights:
        return region.ring.constant(0)
    unit = next(iter(weights.values()))
    shares = {place: (w / unit).number for place, w in weights.items()}
    exponents = {place: share for place, share in shares.items() if share is not None}
    if len(exponents) < len(shares):
        return None
    scale, inside = math.lcm(*(int(share.q) for share in exponents.values())), ring.constant(1)
    for place, share in exponents.items():
        if not logs.region().holds(logs.inside[place]):
            return None
        inside *= logs.inside[place] ** int(share * scale)
    trend = unit * (inside - 1)
    lowered = (poly.project_to_context(region.ring.context) for poly in (trend.top, trend.bottom))
    return Ratio(region.ring, *lowered)


def _turning_points(trend: Ratio, region: Region, index: int) -> list[tuple[Region, Ratio | None]]:
    """In each case, a value in range before which the trend is ≤ 0 and after which it is ≥ 0."""
    ring = region.ring
    variable = ring.ratio(ring.generators[index])

    def root(linear: Any) -> Ratio:
        constant, slope = coefficients(linear, index)
        return Ratio(ring, -constant, slope)

    zeros = [factor for factor, exponent in trend.factors[1] if exponent > 0]
    bounds = [c for c in region.domain if degree(c, [index])]
    roots = [root(poly) for poly in (*zeros, *bounds) if degree(poly, [index]) == 1]

    def choose(part: Region) -> Ratio | None:
        for point in roots:
            room = (Ratio(ring, bound).substitute(index, point) for bound in bounds)
            if all(part.sign(gap) >= 0 for gap in room) and part.holds(trend * (variable - point)):
                return point
        return None

    return covering(region, choose)
