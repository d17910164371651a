"""A claim of convexity, read from what the user gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy

from exactpriv.core.errors import InputError, quoted
from exactpriv.symbolic.algebra.balls import enclose
from exactpriv.symbolic.algebra.entropies import Entropy
from exactpriv.symbolic.algebra.logarithms import arguments
from exactpriv.symbolic.algebra.parser import as_bounds, as_conditions, as_expr, symbols_of
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ring
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.closed_forms import Formula
from exactpriv.symbolic.forms.families import Family

_NOT_RATIONAL = sympy.Function, sympy.Min, sympy.Max


@dataclass(frozen=True)
class Problem:
    """That `sign` times `expr` is convex in `variables`, on a region less the zeros of `open`."""

    expr: Expr
    variables: tuple[Expr, ...]
    sign: int
    region: Region
    #: The irreducible factors of the strict assumptions.
    open: tuple[Poly, ...]
    #: What the expression was derived as, if it was.
    formula: Formula | None

    @property
    def indices(self) -> list[int]:
        """The places of the variables among the region's symbols."""
        return list(map(self.region.ring.generators.index, self.variables))


def read_region(subject: Formula | Any, assume: Any) -> tuple[Expr, Region, tuple[Poly, ...]]:
    """The expression, the closed region, and the polynomials whose zeros are left out of it."""
    bounds = as_bounds(assume)
    gaps = [gap for gap, _ in bounds]
    if isinstance(subject, Formula):
        expr = subject.expression
        own = symbols_of([*subject.family.symbols, expr])
        gaps += as_conditions(subject.family.domain)
        gaps += [budget for budget in own if budget not in subject.family.symbols]
    else:
        expr = as_expr(subject, "the expression")
        own = symbols_of([expr])
        gaps += log_arguments(expr)
    symbols = symbols_of([*own, *gaps])
    if not own:
        raise InputError("there are no symbols, so there is nothing to be convex in")
    if strangers := [symbol for symbol in symbols if symbol not in own]:
        raise InputError(f"the assumptions use {quoted(strangers[0])}, which the expression lacks")
    ring = Ring(symbols)
    region = Region.where(ring, map(ring.ratio, gaps))
    if not region.points:
        raise InputError(
            "found no open set of values that meets the assumptions and on which the expression "
            "is defined; if they force an equality, substitute it"
        )
    enclose(expr, dict(zip(symbols, region.points[0], strict=True)))  # refuses other functions
    factors = (
        factor
        for gap, strict in bounds
        for factor, k in ring.ratio(gap).factors[1]
        if strict or k < 0
    )
    return expr, region, tuple(factors)


def log_arguments(expr: Expr) -> list[Expr]:
    """The rational functions of which an expression takes logarithms, in every case."""
    always = expr.xreplace({part: sympy.Dummy() for part in expr.atoms(sympy.Piecewise)})
    return [
        argument
        for argument in arguments(always)
        if argument.free_symbols <= expr.free_symbols and not argument.atoms(*_NOT_RATIONAL)
    ]


def likely_assumptions(problem: Problem) -> list[Expr]:
    """What looks like a probability and may be negative in the region: p and q in ln(p/q), and
    the weight of an entropy."""
    expr, region = problem.expr, problem.region
    weighted = (term for term in sympy.Add.make_args(expr) if term.has(Entropy))
    factors = (
        factor.as_base_exp()[0]
        for product in (*log_arguments(expr), *weighted)
        for factor in sympy.Mul.make_args(product)
        if factor.free_symbols and not factor.atoms(*_NOT_RATIONAL)
    )
    return [part for part in dict.fromkeys(factors) if not region.holds(region.ring.ratio(part))]


def strict_bounds(assume: Any, family: Family) -> list[Expr]:
    """The strict ones among a family's assumptions, which the family itself takes as closed."""
    kept = (gap for gap, strict in as_bounds(assume) if strict)
    return [gap > 0 for gap in kept if gap.free_symbols <= set(family.symbols)]
