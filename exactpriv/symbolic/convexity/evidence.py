"""Why an expression is nonnegative inside a region: a certificate, its shape, or a subdivision."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import sympy

from exactpriv.core.errors import InputError
from exactpriv.symbolic.algebra.balls import enclose
from exactpriv.symbolic.algebra.certificates import Certificate
from exactpriv.symbolic.algebra.entropies import Entropy
from exactpriv.symbolic.algebra.pieces import NoProofError
from exactpriv.symbolic.algebra.printing import inequality, text
from exactpriv.symbolic.algebra.ratios import Expr, NotRationalError, Ratio
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.subdivision import Inequality, prove_formulas

#: One step of a proof. Text names a rule of composition, and what it is applied to.
Evidence: TypeAlias = Certificate | Inequality | str
#: The limit on the work of one subdivision, for each symbol.
_WORK = 400


def as_ratio(expr: Expr, region: Region) -> Ratio | None:
    """An expression as a rational function of the region's symbols, if it is one."""
    try:
        return region.ring.ratio(expr)
    except NotRationalError:
        return None


def first_proof(attempts: Iterable[Iterable[Evidence]]) -> list[Evidence]:
    """The steps of the first attempt that finishes. If none does, the last one's error."""
    problem = NoProofError("no rule applies")
    for attempt in attempts:
        try:
            return list(attempt)
        except NoProofError as error:
            problem = error
    raise problem


def nonnegative(expr: Expr, region: Region, strict: bool = False) -> Iterator[Evidence]:
    """Why an expression is at least 0, or over 0, where the region's constraints are positive."""
    if (ratio := as_ratio(expr, region)) is not None:
        certificate = region.certificate(ratio)
        polys = (factor for factor, k in ratio.factors[1] if strict or k < 0)
        if certificate and (ratio or not strict) and all(map(region.never_zero, polys)):
            yield from [certificate] if expr.free_symbols else []
            return
        if any(ratio.top(*point) * ratio.bottom(*point) < 0 for point in region.points):
            raise NoProofError(f"{text(expr)} is negative in part of the region")
    yield from first_proof([_by_shape(expr, region, strict), subdivided(expr, region, strict)])


def _by_shape(expr: Expr, region: Region, strict: bool) -> Iterator[Evidence]:
    if isinstance(expr, Entropy):
        parts = [*expr.masses, *(1 - mass for mass in expr.masses)]
    elif isinstance(expr, sympy.log):
        parts = [expr.args[0] - 1]
    elif expr.is_Pow and expr.exp.is_Integer:
        parts, strict = [expr.base], strict or expr.exp < 0
    elif isinstance(expr, sympy.Add | sympy.Mul | sympy.Min):
        parts = expr.args
    else:
        raise NoProofError(f"{text(expr)} is not shown to be nonnegative")
    if as_ratio(expr, region) is not None:
        raise NoProofError(f"{text(expr)} is not shown to be nonnegative")
    for part in parts:
        if (ratio := as_ratio(part, region)) is None:
            yield from _by_shape(part, region, strict)
        elif not (region.holds(ratio) and region.never_zero(ratio.bottom)):
            raise NoProofError(f"{text(part)} is not shown to be nonnegative")
        elif strict and not (ratio and region.never_zero(ratio.top)):
            raise NoProofError(f"{text(part)} is not shown to be positive")


def subdivided(expr: Expr, region: Region, strict: bool = False) -> Iterator[Evidence]:
    """The same by subdivision, which takes up to three symbols."""
    for point in region.points[::8]:
        if enclose(expr, dict(zip(region.ring.generators, point, strict=True))) < 0:
            raise NoProofError(f"{text(expr)} is negative in part of the region")
    bounds = [inequality(poly, region.ring) for poly in region.constraints]
    yield proved(expr, [sympy.Lt(*bound.args, evaluate=False) for bound in bounds], strict)


def proved(expr: Expr, bounds: Sequence[Expr], strict: bool = False) -> Inequality:
    """A subdivision that shows the sign of an expression wherever some inequalities hold."""
    symbols = set(expr.free_symbols)
    for bound in bounds:
        if bound.free_symbols & symbols and len(bound.free_symbols | symbols) <= 3:
            symbols |= bound.free_symbols
    given = [text(bound) for bound in bounds if bound.free_symbols <= symbols]
    if len(symbols) <= 3 and all(symbol.name.isidentifier() for symbol in symbols):
        try:
            found = prove_formulas(f"0 {'<' if strict else '<='} {text(expr)}", given, work=_WORK)
            if found and list(found.given) == given:
                return found
        except InputError:  # too long, or a function that has no text
            pass
    raise NoProofError(f"{text(expr)} is not shown to be {'positive' if strict else 'nonnegative'}")
