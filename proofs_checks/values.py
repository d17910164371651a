"""Formulas at numbers, exactly. This shares only the text of the formulas with the kernel."""

from fractions import Fraction
from functools import cache
from typing import Any

import sympy

from exactpriv import Bits, entropy
from exactpriv.symbolic import H, H_b, parse


def value(formula: Any, **values: Fraction | int | Bits) -> Any:
    """A formula, as text or in sympy, at numbers and amounts of information: a Fraction or `Bits`.

    >>> value("2*h - H_b(p) + log2(3)", h=Bits(1), p=Fraction(1, 2)) == Bits.log(6)
    True
    """
    return _value(_parsed(formula) if isinstance(formula, str) else formula, values)


_parsed = cache(parse)


def _value(part: Any, values: dict[str, Any]) -> Any:
    if part.is_Symbol:
        return values[part.name]
    if part.is_Rational:
        return Fraction(part.p, part.q)
    args = [_value(arg, values) for arg in part.args]
    if isinstance(part, H_b):
        return entropy([args[0], 1 - args[0]])
    if isinstance(part, H):
        return -Bits.sum(Bits.log(mass) * mass for mass in args if mass)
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


def product_at_most(first: tuple[Bits, Bits], second: tuple[Bits, Bits]) -> bool:
    """Whether one product of two amounts ≥ 0 is at most another. A tie is found by expanding.

    >>> one, two = Bits.log(3), Bits.log(9)
    >>> product_at_most((two, Bits(1)), (one, Bits(2))), product_at_most((two, two), (one, two))
    (True, False)
    """
    (a, b), (c, d) = ([amount.enclosure(256) for amount in pair] for pair in (first, second))
    if a[1] * b[1] <= c[0] * d[0] or a[0] * b[0] > c[1] * d[1]:
        return a[1] * b[1] <= c[0] * d[0]
    left, right = (x.sympy() * y.sympy() for x, y in (first, second))
    return bool(sympy.expand(sympy.expand_log(left - right, factor=True)) == 0)
