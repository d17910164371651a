"""An expression with kinks or cases, as smooth pieces on closed regions."""

import sympy

from exactpriv.symbolic.algebra.printing import text
from exactpriv.symbolic.algebra.ratios import Expr
from exactpriv.symbolic.algebra.regions import Region, split


class NoProofError(Exception):
    """Why a proof stopped. It says nothing about the claim."""


def pieces(expr: Expr, region: Region) -> list[tuple[Region, Expr]]:
    """The expression without abs, min, max or Piecewise, on each part of a region."""
    return split(region, lambda part: _smooth(expr, part))


def require_thick_branches(expr: Expr, region: Region) -> None:
    """Refuse a Piecewise with a branch that could hide on the walls between the pieces."""
    for piecewise in expr.atoms(sympy.Piecewise):
        for _, condition in piecewise.args:
            clauses = [c for c in sympy.And.make_args(condition) if c is not sympy.true]
            if all(isinstance(clause, sympy.Le | sympy.Ge) for clause in clauses):
                gaps = [region.ring.ratio(clause.gts - clause.lts) for clause in clauses]
                linear = all(gap.bottom.is_one() and gap.top.total_degree() == 1 for gap in gaps)
                if linear and Region(region.ring, [*region.domain, *(g.top for g in gaps)]).points:
                    continue
            raise NoProofError(
                f"the case {text(condition)} is not a set of linear <= with room inside it"
            )


def _smooth(expr: Expr, region: Region) -> Expr:
    if not expr.has(sympy.Abs, sympy.Min, sympy.Max, sympy.Piecewise):
        return expr
    if expr.is_Piecewise:
        for value, condition in expr.args:
            if _holds(condition, region):
                return _smooth(value, region)
        raise NoProofError("the cases are not seen to cover the region")
    parts = [_smooth(part, region) for part in expr.args]
    if isinstance(expr, sympy.Abs):
        return region.sign(region.ring.ratio(parts[0])) * parts[0]
    if isinstance(expr, sympy.Min | sympy.Max):
        sign = 1 if isinstance(expr, sympy.Min) else -1
        return region.least(parts, lambda part: region.ring.ratio(part) * sign)
    return expr.func(*parts)


def _holds(condition: Expr, region: Region) -> bool:
    """Whether a condition is true away from the walls of a piece."""
    if condition is sympy.true:
        return True
    if isinstance(condition, sympy.Le | sympy.Ge):
        return region.sign(region.ring.ratio(condition.gts - condition.lts)) >= 0
    if isinstance(condition, sympy.And | sympy.Or):
        parts = (_holds(part, region) for part in condition.args)
        return all(parts) if isinstance(condition, sympy.And) else any(parts)
    raise NoProofError(f"the expression may jump at the edge of the case {text(condition)}")
