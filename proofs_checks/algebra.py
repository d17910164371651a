"""Identities and inequalities for all values of some symbols, and exact values at numbers."""

from fractions import Fraction
from typing import Any

import sympy

from exactpriv import Bits, entropy
from exactpriv.core.rationals import to_fraction
from exactpriv.symbolic import Case, Family, H, H_b
from exactpriv.symbolic.algebra.logarithms import Logarithms
from exactpriv.symbolic.algebra.parser import as_conditions, as_expr, symbols_of
from exactpriv.symbolic.algebra.pieces import pieces
from exactpriv.symbolic.algebra.ratios import Expr, Ring
from exactpriv.symbolic.algebra.regions import Region


def expr(formula: Any, **values: Any) -> Expr:
    """A formula, as text or in sympy, with other formulas or numbers for some of its symbols."""
    given = {sympy.Symbol(name): as_expr(value, name) for name, value in values.items()}
    return as_expr(formula, "the formula").xreplace(given)


def identity(left: Any, right: Any, assume: Any = None) -> bool:
    """Whether two formulas are the same function wherever `assume` holds and both are defined.

    >>> identity("H(p*q, p*(1-q), 1-p)", "H_b(p) + p*H_b(q)"), identity("abs(a)", "a")
    (True, False)
    """
    difference = expr(left) - expr(right)
    parts = pieces(difference, _region(difference, assume))
    return not any(Logarithms(part, [value]).ring.ratio(value) for part, value in parts)


def nonnegative(formula: Any, assume: Any, whole: bool = False) -> bool:
    """Whether certificates, checked by expansion, show a formula to be nonnegative.

    With `whole`, entropies are not expanded; they are nonnegative and obey Lemma 3.

    >>> nonnegative("a - a^2", "0 <= a <= 1"), nonnegative("a - a^2", "0 <= a")
    (True, False)
    """
    value = expr(formula)
    for part, smooth in pieces(value, _region(value, assume)):
        logs = Logarithms(part, [smooth], [sympy.Dummy()] if whole else None)
        certificate = logs.region().certificate(logs.ring.ratio(smooth))
        if certificate is None or not certificate.check():
            return False
    return True


def _region(value: Expr, assume: Any) -> Region:
    gaps = as_conditions(assume)
    ring = Ring(symbols_of([value, *gaps]))
    region = Region.where(ring, map(ring.ratio, gaps))
    if not region.points:
        raise ValueError(f"nothing lies inside {assume}, so anything would follow")
    return region


def where(family: Family, case: Case) -> list[Expr]:
    """The assumptions of one case of a family."""
    return [*family.domain, case.condition]


def value(formula: Any, **values: Fraction | int | Bits) -> Any:
    """A formula at numbers and amounts of information, as a Fraction or as `Bits`.

    >>> value("2*h - H_b(p) + log2(3)", h=Bits(1), p=Fraction(1, 2)) == Bits.log(6)
    True
    """
    return _value(expr(formula), values)


def _value(part: Expr, values: dict[str, Any]) -> Any:
    if part.is_Symbol:
        return values[part.name]
    if part.is_Rational:
        return to_fraction(part)
    args = [_value(arg, values) for arg in part.args]
    if isinstance(part, H_b | H):
        return entropy([args[0], 1 - args[0]] if isinstance(part, H_b) else args)
    if isinstance(part, sympy.log):  # formulas hold only ln(t)/ln(2), so the base is free
        return Fraction(1) if args == [2] else Bits.log(args[0])
    if part.is_Pow:
        return Fraction(args[0]) ** int(args[1])
    if part.is_Mul:
        product = args[0]
        for factor in args[1:]:
            product = product * factor
        return product
    combine: Any = {sympy.Add: sum, sympy.Min: min, sympy.Max: max, sympy.Abs: lambda a: abs(*a)}
    return combine[part.func](args)
