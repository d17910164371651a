"""Entropy as sympy functions, in bits."""

from fractions import Fraction
from typing import Any

import sympy

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.rationals import short_text, to_fraction
from exactpriv.symbolic.algebra.ratios import Expr, rational


def masses_entropy(masses: list[Fraction]) -> Bits:
    """−Σ m·log2(m)."""
    for mass in masses:
        if not 0 <= mass <= 1:
            raise InputError(f"an entropy has the probability {short_text(mass)}; use 0 to 1")
    return -Bits.sum(Bits.log(mass) * mass for mass in masses if mass)


class Entropy(sympy.Function):  # type: ignore[misc]
    """What `H` and `H_b` share. A rational value, such as H_b(1/2), is worked out at once."""

    @staticmethod
    def masses_of(*args: Expr) -> tuple[Expr, ...]:
        return args

    @property
    def masses(self) -> tuple[Expr, ...]:
        """The probabilities of the distribution."""
        return self.masses_of(*self.args)

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        if not all(arg.is_Rational for arg in args):
            return None
        masses = list(map(to_fraction, cls.masses_of(*args)))
        value = masses_entropy(masses).as_fraction()
        return None if value is None else rational(value)

    def _eval_rewrite_as_log(self, *args: Expr, **_: Any) -> Expr:
        terms = (mass * sympy.log(mass) for mass in self.masses_of(*args) if not mass.is_zero)
        return -sympy.Add(*terms) / sympy.log(2)

    def _eval_evalf(self, precision: int) -> Expr | None:
        if self.free_symbols:
            return None
        return self._eval_rewrite_as_log(*self.args)._eval_evalf(precision)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        inside = ", ".join(printer._print(arg) for arg in self.args)
        text = rf"{type(self).__name__}\left({inside}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class H(Entropy):
    """The entropy in bits of the probabilities that are its arguments, as a sympy function.

    It has derivatives, `evalf()` and `rewrite(sympy.log)`. Raises `InputError` if the arguments are
    numbers, and one is outside 0 to 1.

    >>> H(*[sympy.Rational(1, 4)] * 4)
    2
    """

    def fdiff(self, argindex: int = 1) -> Expr:
        return -(1 + sympy.log(self.args[argindex - 1])) / sympy.log(2)


class H_b(Entropy):
    """The binary entropy in bits of its one argument, as a sympy function.

    It has derivatives, `evalf()` and `rewrite(sympy.log)`. Raises `InputError` for a number outside
    0 to 1.

    >>> p = sympy.Symbol("p")
    >>> H_b(p).diff(p)
    log((1 - p)/p)/log(2)
    """

    nargs = 1

    @staticmethod
    def masses_of(*args: Expr) -> tuple[Expr, ...]:
        return args[0], 1 - args[0]

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.log((1 - self.args[0]) / self.args[0]) / sympy.log(2)
