"""Where an expression may jump or have no value, which a proof for the inside does not cover."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import sympy
from flint import fmpq

from exactpriv.symbolic.algebra.entropies import Entropy
from exactpriv.symbolic.algebra.pieces import NoProofError
from exactpriv.symbolic.algebra.printing import factored, inequality, text
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio, degree
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.evidence import as_ratio
from exactpriv.symbolic.convexity.problem import Problem


def same_zeros(first: Poly, second: Poly) -> bool:
    """Whether two polynomials differ by a constant factor."""
    return bool(first * second.leading_coefficient() == second * first.leading_coefficient())


def avoids_zero(poly: Poly, region: Region, excluded: Sequence[Poly]) -> bool:
    """Whether a polynomial is proved nonzero on a closed region, where some others are."""
    if any(same_zeros(poly, other) for other in excluded):
        return True
    if not (side := region.known_sign(poly)):
        return False
    positive = [other * sign for other in excluded if (sign := region.known_sign(other))]
    one = region.ring.context.constant(1)
    pairs = combinations_with_replacement([one, *positive], 2)
    floors = (a * b for a, b in pairs if (a * b).total_degree() <= poly.total_degree())
    return any(region.terms(poly * side - floor * fmpq(1, 1024)) for floor in floors)


def facets(wall: Poly, region: Region, excluded: Sequence[Poly]) -> list[Poly]:
    """Flat bounds, none of them excluded, that hold the rest of a wall's zeros in the region
    between them; or else the wall itself."""
    side = region.known_sign(wall)
    options = [
        [g.base for g in term.generators if not any(same_zeros(g.base, e) for e in excluded)]
        for term in (side and region.terms(wall * side)) or ()
        if all(g.power == 1 and g.base.total_degree() == 1 for g in term.generators)
    ]
    return list({str(poly): poly for poly in min(options, key=len, default=[wall])}.values())


def _factors(expr: Expr, region: Region) -> list[Poly]:
    return [factor for factor, _ in region.ring.ratio(expr).factors[1]]


def generic(problem: Problem) -> tuple[Expr, list[Poly]]:
    """The expression away from the walls on which a case may hold alone, and those walls."""
    region, walls = problem.region, list[Poly]()
    # G_0 is continuous, so the cases that hold elsewhere give its value on a wall too.
    continuous = problem.formula is not None and problem.formula.observe == "full"

    def plain(condition: Expr) -> Expr:
        if isinstance(condition, sympy.And | sympy.Or):
            decisive = sympy.false if isinstance(condition, sympy.And) else sympy.true
            thin = [c for c in condition.args if _without_walls(c) is decisive]
            if thin:  # one clause settles it, so only that clause's wall matters
                return plain(min(thin, key=lambda clause: _danger(clause, problem)))
            return condition.func(*map(plain, condition.args))
        if not condition.is_Relational or isinstance(condition, sympy.Le | sympy.Ge):
            return condition
        walls.extend(_factors(condition.lhs - condition.rhs, region))
        return _without_walls(condition)

    def cases(*pairs: Expr) -> Expr:
        kept = []
        for value, condition in pairs:
            if (condition := plain(condition)) is not sympy.false:
                kept.append((value, condition))
            if condition is sympy.true:
                break
        if not kept:
            raise NoProofError("the cases are not seen to cover the region")
        return kept[0][0] if kept[0][1] is sympy.true else sympy.Piecewise(*kept, evaluate=False)

    found = problem.expr.atoms(sympy.Piecewise)
    if any(arg.has(sympy.Piecewise) for outer in found for arg in outer.args):
        return problem.expr, []  # nested cases are left to `pieces`, which takes only <=
    expr = problem.expr.xreplace({part: cases(*part.args) for part in sympy.ordered(found)})
    return expr, [] if continuous else walls


def _without_walls(condition: Expr) -> Expr:
    if isinstance(condition, sympy.And | sympy.Or):
        return condition.func(*map(_without_walls, condition.args))
    if isinstance(condition, sympy.Eq | sympy.Ne):
        return sympy.false if isinstance(condition, sympy.Eq) else sympy.true
    if isinstance(condition, sympy.Lt | sympy.Gt):
        return sympy.Le(condition.lts, condition.gts, evaluate=False)
    return condition


def _danger(condition: Expr, problem: Problem) -> tuple[int, ...]:
    """A sort key: first the walls that stay out of the region, then those no chord crosses."""
    gaps = (part.lhs - part.rhs for part in condition.atoms(sympy.Rel))
    walls = [factor for gap in gaps for factor in _factors(gap, problem.region)]
    inner = [wall for wall in walls if not problem.region.never_zero(wall)]
    return sum(degree(wall, problem.indices) for wall in inner), len(inner), len(walls)


def require_no_inner_jump(walls: Sequence[Poly], problem: Problem) -> None:
    """Refuse a wall that a chord could cross."""
    for wall in walls:
        if degree(wall, problem.indices) and not problem.region.never_zero(wall):
            raise NoProofError(
                f"the expression may jump where {equation(wall, problem.region)} inside the "
                "region; keep to one side of it (--assume)"
            )


def equation(poly: Poly, region: Region) -> str:
    """poly = 0, as text."""
    low, high = inequality(poly, region.ring).args
    return " = ".join(map(text, (high, low) if low.is_number else (low, high)))


def singular(expr: Expr, region: Region, weight: Ratio | None) -> Iterator[Poly | Expr]:
    """What must not be 0 if an expression is to be continuous on a closed region.

    The expression is multiplied by `weight`, if that is given. 0·ln 0 and 0·H(0/0) are then 0.
    """
    if not expr.free_symbols:
        return
    if expr.is_Piecewise:
        for value, condition in expr.args:
            closed = [c for c in sympy.And.make_args(condition) if isinstance(c, sympy.Rel)]
            gaps = [region.ring.ratio(clause.gts - clause.lts) for clause in closed]
            walls = [gap.top for gap in gaps if gap.bottom.is_one() and gap.number is None]
            part = Region(region.ring, region.domain, [*region.conditions, *walls])
            for found in (*singular(value, part, weight), *(gap.bottom for gap in gaps)):
                if isinstance(found, sympy.Basic) or not avoids_zero(found, part, []):
                    yield found
        return
    rational = [as_ratio(arg, region) for arg in expr.args]
    logarithm = isinstance(expr, sympy.log)
    if logarithm or (expr.is_Pow and expr.exp < 0):
        if rational[0] is None:
            yield from [expr.args[0], *singular(expr.args[0], region, None)]
            return
        for factor, exponent in rational[0].factors[1]:
            if not (logarithm and exponent > 0 and _divides(factor, weight)):
                yield factor
    elif isinstance(expr, Entropy) and None not in rational:
        bounded = not region.ring.sum(map(region.ring.ratio, expr.masses)) - 1
        for found in (found for arg in expr.args for found in singular(arg, region, None)):
            if not (bounded and _divides(found, weight)):
                yield found
    else:
        for ratio in filter(None, rational if expr.is_Mul and weight else ()):
            weight = weight and weight * ratio
        for arg in expr.args:
            yield from singular(arg, region, weight if expr.is_Add or expr.is_Mul else None)


def _divides(factor: Poly, weight: Ratio | None) -> bool:
    return weight is not None and bool((weight.top % factor).is_zero())


def bounds(region: Region, excluded: Sequence[Poly | Expr]) -> tuple[Expr, ...]:
    """The inequalities of a closed region less the zeros of some functions."""
    polys = [poly for poly in excluded if not isinstance(poly, sympy.Basic)]
    found = []
    for constraint in region.domain:
        factors = (factor for factor, _ in Ratio(region.ring, constraint).factors[1])
        strict = all(any(same_zeros(factor, poly) for poly in polys) for factor in factors)
        closed = inequality(constraint, region.ring)
        found.append(sympy.Lt(*closed.args, evaluate=False) if strict else closed)
    for item in excluded:
        if isinstance(item, sympy.Basic):
            found.append(sympy.Ne(item, 0, evaluate=False))
        elif side := region.known_sign(item):
            found.append(sympy.Lt(*inequality(item * side, region.ring).args, evaluate=False))
        else:
            found.append(sympy.Ne(factored(Ratio(region.ring, item), region), 0, evaluate=False))
    return tuple(dict.fromkeys(found))
