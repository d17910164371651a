"""The value of a term on a cell, where each symbol is a function on an open box.

Every sign that the value depends on is read at one point of the box, and recorded as a premise
that it holds throughout.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, TypeAlias

from flint import fmpq

from exactpriv.symbolic.subdivision.exact.calculus import exponential, logarithm, power
from exactpriv.symbolic.subdivision.exact.functions import Function, StuckError, constant
from exactpriv.symbolic.subdivision.exact.ranges import Box, inner_point
from exactpriv.symbolic.subdivision.exact.terms import SIGNS, Relation, Term


class UndefinedError(ArithmeticError):
    """The term that is its argument has no value on the cell, given the premises so far."""


class Sign(NamedTuple):
    """The goal that a polynomial is positive, or if not `strict` nonnegative, on an open box."""

    poly: Function
    box: Box
    strict: bool


def sign_goal(function: Function, box: Box, strict: bool) -> Sign:
    """The same goal for a quotient."""
    top, bottom = function.parts
    return Sign(top * bottom.sign(inner_point(box)), box, strict)


class Infinite(NamedTuple):
    """A quotient by 0 (a pole), or a logarithm of 0 or of a pole. Its sign is 0 if it has none.

    A pole has a value only inside a logarithm. 0 times such a logarithm is 0.
    """

    pole: bool
    sign: int
    cause: Term


Value: TypeAlias = Function | Infinite


class Evaluation:
    """Terms on one cell. `choices` forces a branch of some terms that choose between two."""

    def __init__(
        self, symbols: Mapping[str, Function], box: Box, choices: Mapping[Term, bool]
    ) -> None:
        self.symbols, self.box, self.choices = symbols, box, choices
        self.inner = inner_point(box)
        #: Each premise, with the term that needs it; None stands for a relation.
        self.premises: dict[Sign, Term | None] = {}
        self.values: dict[Term, Value] = {}

    def holds(self, relation: Relation, owner: Term | None = None) -> bool:
        """Whether a relation is true throughout the cell, or false throughout."""
        gap = self._sum(self.value(relation.left), self._negated(self.value(relation.right)))
        allowed = SIGNS[relation.mark]
        if isinstance(gap, Infinite):
            if gap.pole or not gap.sign:
                raise UndefinedError(gap.cause)
            return gap.sign in allowed
        sign = gap.sign(self.inner) if gap else 0
        return self._sign(gap, owner, strict=(sign in allowed) != (0 in allowed)) in allowed

    def value(self, term: Term) -> Value:
        """A term's value."""
        term = term.meaning
        if term not in self.values:
            self.values[term] = self._value(term)
        return self.values[term]

    def _sign(self, function: Function, owner: Term | None, strict: bool = True) -> int:
        if not function:
            return 0
        sign = function.sign(self.inner)
        if function.axes:
            self.premises.setdefault(sign_goal(function * sign, self.box, strict), owner)
        return sign

    def _value(self, term: Term) -> Value:
        if term.op == "number":
            return constant(fmpq(term.value.numerator, term.value.denominator))
        if term.op == "symbol":
            if term.value not in self.symbols:
                raise StuckError(f"{term.value} has no range yet")
            return self.symbols[term.value]
        if term.op == "if":
            left, right, chosen, otherwise = term.args
            if term not in self.choices:
                first = self.holds(Relation(left, term.value, right), term)
            elif any(isinstance(self.value(side), Infinite) for side in (left, right)):
                raise StuckError("a condition is infinite")
            else:
                first = self.choices[term]
            return self.value(chosen if first else otherwise)
        args = [self.value(arg) for arg in term.args]
        if term.op == "+":
            return reduce(self._sum, args)
        if term.op == "*":
            return self._product(args[0], args[1], term)
        if term.op == "larger":
            return self._larger(args[0], args[1], term)
        if term.op == "ln":
            return self._ln(args[0], term)
        if term.op == "exp":
            return self._exp(args[0], term)
        first_arg, last_arg = args[0], args[-1]
        if isinstance(first_arg, Infinite) or isinstance(last_arg, Infinite):
            return self._infinite_power(first_arg, last_arg, term)
        if term.op == "inverse":
            return first_arg**-1 if self._sign(first_arg, term) else Infinite(True, 1, term)
        return self._power(first_arg, last_arg, term)

    def _negated(self, value: Value) -> Value:
        return value._replace(sign=-value.sign) if isinstance(value, Infinite) else value * -1

    def _sum(self, first: Value, second: Value) -> Value:
        if not isinstance(first, Infinite):
            return second if isinstance(second, Infinite) else first + second
        if not isinstance(second, Infinite):
            return first
        if first.pole or second.pole:
            raise UndefinedError((first if first.pole else second).cause)
        return first._replace(sign=first.sign if first.sign == second.sign else 0)

    def _product(self, first: Value, second: Value, term: Term) -> Value:
        if not isinstance(first, Infinite):
            if not isinstance(second, Infinite):
                return first * second
            sign = self._sign(first, term) if second.sign or not second.pole else 1
            return second._replace(sign=second.sign * sign) if sign or second.pole else first
        if not isinstance(second, Infinite):
            return self._product(second, first, term)
        if first.pole != second.pole and (first.sign or second.sign):
            raise UndefinedError((first if first.pole else second).cause)
        # Unsigned, a pole times a logarithm is the entropy of 0/0, which a weight of 0 removes.
        return Infinite(first.pole and second.pole, first.sign * second.sign, first.cause)

    def _larger(self, first: Value, second: Value, term: Term) -> Value:
        if isinstance(first, Function) and isinstance(second, Function):
            if term in self.choices:
                return first if self.choices[term] else second
            return first if self._sign(first - second, term, strict=False) >= 0 else second
        for value in first, second:
            if isinstance(value, Infinite) and (value.pole or not value.sign):
                raise UndefinedError(value.cause)
        return max(first, second, key=lambda v: v.sign if isinstance(v, Infinite) else 0)

    def _ln(self, value: Value, term: Term) -> Value:
        if isinstance(value, Infinite):
            if value.sign < 0 or not (value.pole or value.sign):
                raise UndefinedError(term)
            return Infinite(False, value.sign, term)
        sign = self._sign(value, term)
        if sign < 0:
            raise UndefinedError(term)
        return logarithm(value, self.inner) if sign else Infinite(False, -1, term)

    def _exp(self, value: Value, term: Term) -> Value:
        if not isinstance(value, Infinite):
            return exponential(value, self.inner)
        if value.pole or not value.sign:
            raise UndefinedError(value.cause)
        return value if value.sign > 0 else constant(0)

    def _power(self, base: Function, exponent: Function, term: Term) -> Value:
        rational = exponent.number
        if rational is not None and rational.q == 1:
            if rational < 0 and not self._sign(base, term):
                return Infinite(True, 1, term)
            return base ** int(rational.p)
        sign = self._sign(base, term)
        if sign < 0:
            if rational is None:  # the exponent may be whole at some points
                raise StuckError("a negative number has an exponent that varies")
            raise UndefinedError(term)
        if not sign:
            return constant(0) if self._sign(exponent, term) > 0 else Infinite(True, 1, term)
        if rational is None:
            return exponential(exponent * logarithm(base, self.inner), self.inner)
        return power(base, rational, self.inner)

    def _infinite_power(self, base: Value, exponent: Value, term: Term) -> Value:
        """∞ to a positive power, as in sqrt(D_b(p, q)), and 2^−∞."""
        if term.op == "^" and isinstance(base, Function):
            return self._exp(self._product(self._ln(base, term), exponent, term), term)
        usable = isinstance(base, Infinite) and base.sign > 0 and isinstance(exponent, Function)
        if usable and isinstance(exponent, Function) and self._sign(exponent, term) > 0:
            return base
        raise UndefinedError(term)
