"""Expressions at rational points: exact where they are rational, and in Arb balls otherwise."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy
from flint import arb, fmpq

from exactpriv.core.balls import precision
from exactpriv.core.errors import InputError, quoted
from exactpriv.symbolic.algebra.entropies import Entropy
from exactpriv.symbolic.algebra.ratios import Expr

BITS = 256
_RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
}


def enclose(expr: Expr, point: Mapping[Expr, fmpq]) -> arb:
    """A ball around the value. Where there is none, a ball with which every comparison fails."""
    with precision(BITS):
        try:
            return arb(_value(expr, point))
        except ArithmeticError:
            return arb.nan()


def _value(expr: Expr, point: Mapping[Expr, fmpq]) -> Any:
    if expr.is_Symbol:
        return point[expr]
    if expr.is_Rational:
        return fmpq(int(expr.p), int(expr.q))
    if expr.is_Piecewise:
        for value, condition in expr.args:
            if _true(condition, point):
                return _value(value, point)
        raise ArithmeticError
    if expr.is_Pow and expr.exp.is_Integer:
        return _value(expr.base, point) ** int(expr.exp)
    if isinstance(expr, Entropy):
        masses = [_value(mass, point) for mass in expr.masses]
        terms = (arb(mass).log() * mass for mass in masses if not mass == 0)  # noqa: SIM201
        return -sum(terms, arb(0)) / arb.const_log2()
    values = [_value(arg, point) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return reduce(operator.add if expr.is_Add else operator.mul, values)
    if isinstance(expr, sympy.log):
        return arb(values[0]).log()
    if isinstance(expr, sympy.Abs):
        return abs(values[0])
    if isinstance(expr, sympy.Min | sympy.Max):
        least = isinstance(expr, sympy.Min)
        if all(isinstance(value, fmpq) for value in values):
            return min(values) if least else max(values)
        return reduce(arb.min if least else arb.max, map(arb, values))
    raise InputError(
        f"{quoted(expr)} is not supported; use arithmetic, whole powers, H_b, H, logarithms, "
        "abs, min and max"
    )


def _true(condition: Expr, point: Mapping[Expr, fmpq]) -> bool:
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    if isinstance(condition, sympy.And | sympy.Or):
        parts = (_true(part, point) for part in condition.args)
        return all(parts) if isinstance(condition, sympy.And) else any(parts)
    if condition.is_Relational:
        sides = [_value(side, point) for side in condition.args]
        if all(isinstance(side, fmpq) for side in sides):
            return bool(_RELATIONS[condition.rel_op](*sides))
    raise InputError(f"the condition {quoted(condition)} does not compare rational functions")
