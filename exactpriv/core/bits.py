"""Exact amounts of information."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any, TypeVar

from flint import arb, fmpq

from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.coprime import coprime_terms
from exactpriv.core.errors import InputError
from exactpriv.core.rationals import (
    Number,
    decimal_context,
    fraction_text,
    from_fmpq,
    round_decimal,
    to_fmpq,
    to_fraction,
)

_T = TypeVar("_T")
_STYLE = re.compile(r"(?:\.(\d+))?([eEfFgG]?)(?<!%)$")


class Bits:
    """A rational combination of base-2 logarithms of integers, with decidable equality and order.

    `value` is a rational number of bits: an int, a Fraction, a Decimal, text such as "1/3", or a
    float, which is read as its shortest decimal. Anything else raises `InputError`. Sums,
    differences, rational multiples and comparisons are exact; `float`, `round` and `format` round.

    >>> Bits.log(6) == 1 + Bits.log(3)
    True
    >>> Bits.log(3) * Fraction(2, 3) > 1
    True
    >>> Bits.log(10).decimal(25)
    '3.321928094887362347870319'
    >>> third = Bits("1/3")
    >>> third.as_fraction(), (third - 1).sign(), Bits.log(3).as_fraction()
    (Fraction(1, 3), -1, None)
    >>> Bits.sum([third, third, third]), (Bits.log(6) - Bits.log(3)).simplified().terms
    (<Bits 1>, ((2, Fraction(1, 1)),))
    >>> low, high = Bits.log(3).enclosure(20)
    >>> low < Bits.log(3) < high
    True
    >>> float(Bits.log(3).mpf()), float(Bits(1).nats()), Bits.log(3).sympy()
    (1.584962500721156, 0.6931471805599453, log(3)/log(2))
    """

    __slots__ = ("_terms",)
    _terms: dict[int, fmpq]

    def __init__(self, value: Number | Bits = 0) -> None:
        """A rational number of bits."""
        if isinstance(value, Bits):
            self._terms = value._terms
        else:
            amount = to_fraction(value, "the number of bits")
            self._terms = {2: to_fmpq(amount)} if amount else {}

    @classmethod
    def log(cls, value: Number) -> Bits:
        """The base-2 logarithm of a rational `value`. Raises `InputError` unless it is positive."""
        ratio = to_fraction(value)
        if ratio <= 0:
            raise InputError(f"the logarithm of {fraction_text(ratio)} is not finite")
        return log_sum([(ratio.numerator, fmpq(1)), (ratio.denominator, fmpq(-1))])

    @classmethod
    def sum(cls, values: Iterable[Bits]) -> Bits:
        """The sum of `values`, in linear time, where the built-in `sum` would be quadratic."""
        return log_sum(term for value in values for term in value._terms.items())

    @property
    def terms(self) -> tuple[tuple[int, Fraction], ...]:
        """Pairs (n, c) whose c·log2(n) add up to the value. Equal values may differ in these."""
        return tuple((n, from_fmpq(c)) for n, c in sorted(self._terms.items()))

    def __add__(self, other: Bits | Fraction | int) -> Bits:
        if not isinstance(other, Bits | numbers.Rational):
            return NotImplemented
        return Bits.sum([self, Bits(other)])

    __radd__ = __add__

    def __sub__(self, other: Bits | Fraction | int) -> Bits:
        if not isinstance(other, Bits | numbers.Rational):
            return NotImplemented
        return self + -Bits(other)

    def __rsub__(self, other: Fraction | int) -> Bits:
        return (-self).__add__(other)

    def __neg__(self) -> Bits:
        return _from_terms({n: -c for n, c in self._terms.items()})

    def __abs__(self) -> Bits:
        return -self if self.sign() < 0 else self

    def __mul__(self, factor: Fraction | int) -> Bits:
        if not isinstance(factor, numbers.Rational):
            return NotImplemented
        scale = to_fmpq(to_fraction(factor))
        return _from_terms({n: c * scale for n, c in self._terms.items()} if factor else {})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Fraction | int) -> Bits:
        if not isinstance(divisor, numbers.Rational):
            return NotImplemented
        return self * (1 / to_fraction(divisor))

    def sign(self) -> int:
        """−1, 0 or 1. Enclosures decide a nonzero value; a coprime base decides zero."""
        value, bits = self, 64
        while value._terms:
            enclosure = ball(value, bits)
            if enclosure > 0:
                return 1
            if enclosure < 0:
                return -1
            if bits == 256:
                value = value.simplified()
            bits *= 4
        return 0

    def simplified(self) -> Bits:
        """The same value over pairwise coprime integers, so that no terms can cancel."""
        return _from_terms(coprime_terms(self._terms))

    def _compare(self, other: object, holds: Callable[[float], bool]) -> bool:
        if other is self:
            return holds(0)
        if isinstance(other, float | Decimal):
            # As for Fraction, a float stands for its binary value here, so that hashes agree.
            if not (other.is_finite() if isinstance(other, Decimal) else math.isfinite(other)):
                return holds(-float(other))
            other = Fraction(other)
        if not isinstance(other, Bits | numbers.Rational):
            return NotImplemented  # type: ignore[no-any-return]
        return holds((self - Bits(other)).sign())

    def __eq__(self, other: object) -> bool:
        return self._compare(other, lambda sign: sign == 0)

    def __lt__(self, other: Bits | Fraction | float) -> bool:
        return self._compare(other, lambda sign: sign < 0)

    def __le__(self, other: Bits | Fraction | float) -> bool:
        return self._compare(other, lambda sign: sign <= 0)

    def __gt__(self, other: Bits | Fraction | float) -> bool:
        return self._compare(other, lambda sign: sign > 0)

    def __ge__(self, other: Bits | Fraction | float) -> bool:
        return self._compare(other, lambda sign: sign >= 0)

    def __bool__(self) -> bool:
        return self.sign() != 0

    def __hash__(self) -> int:
        rational = self.as_fraction()
        return hash(Decimal(self.decimal(17)) if rational is None else rational)

    def as_fraction(self) -> Fraction | None:
        """The value as a Fraction, or None if it is irrational."""
        rational, odd = self._split()
        return None if odd else rational

    def _split(self) -> tuple[Fraction, Bits]:
        """The part that comes from powers of 2, and the rest."""
        twos = {n: (n & -n).bit_length() - 1 for n in self._terms}
        rational = sum((c * twos[n] for n, c in self._terms.items()), fmpq(0))
        return from_fmpq(rational), log_sum((n >> twos[n], c) for n, c in self._terms.items())

    def enclosure(self, bits: int = 64) -> tuple[Fraction, Fraction]:
        """Fractions below and above the value, within 1/2 to the power `bits` of it."""
        low = fixed_point(self, bits + 2)
        return Fraction(low, 4 << bits), Fraction(low + 3, 4 << bits)

    def _rounded(self, rounding: Callable[[Fraction], _T], bits: int = 80) -> _T:
        """A monotone rounding of the exact value, from enclosures at rising precision."""
        irrational = False
        while True:
            low, high = self.enclosure(bits)
            if (low > 0 or high < 0) and (rounded := rounding(low)) == rounding(high):
                return rounded
            if not irrational and (rational := self.as_fraction()) is not None:
                return rounding(rational)
            irrational, bits = True, bits * 2

    def __float__(self) -> float:
        return self._rounded(float)

    def __round__(self, ndigits: int = 0) -> float:
        return float(self._rounded(lambda value: round(value, ndigits)))

    def decimal(self, digits: int = 30) -> str:
        """The value, correctly rounded to `digits` significant digits, without trailing zeros."""
        rounded = self._rounded(lambda value: round_decimal(value, digits), 4 * digits + 16)
        return format(rounded, "f")

    def mpf(self, digits: int = 30) -> Any:
        """The value as an mpmath number with `digits` correct digits, in a context of its own."""
        import mpmath

        context = mpmath.mp.clone()
        context.dps = digits + 5
        value = self._rounded(lambda v: round_decimal(v, digits + 5), 4 * digits + 36)
        above, below = value.as_integer_ratio()
        return context.mpf(above) / below

    def nats(self, digits: int = 30) -> Any:
        """The value in nats, as an mpmath number with `digits` correct digits."""
        value = self.mpf(digits)
        return value * value.context.ln2

    def sympy(self) -> Any:
        """The value as a sympy expression."""
        import sympy

        rational, odd = self._split()
        logs = [sympy.Rational(c) * sympy.log(n) for n, c in odd.simplified().terms]
        return sympy.Rational(rational) + sympy.Add(*logs) / sympy.log(2)

    _sympy_ = sympy

    def latex(self) -> str:
        r"""The exact value in LaTeX.

        >>> print((Bits.log(12) / 2).latex())
        1 + \frac{1}{2} \log_2 3
        """
        rational, odd = self._split()
        parts = [(rational, "")] if rational else []
        parts += [(c, rf"\log_2 {fraction_text(n)}") for n, c in odd.simplified().terms]
        text = ""
        for coefficient, log in parts:
            above, _, below = fraction_text(abs(coefficient)).partition("/")
            size = rf"\frac{{{above}}}{{{below}}}" if below else above
            body = log if log and size == "1" else f"{size} {log}".strip()
            text += (" - " if coefficient < 0 else " + ") + body
        return text.removeprefix(" + ").strip() or "0"

    def _repr_latex_(self) -> str:
        exact = self.latex() + r" \approx " if 0 < len(self._terms) <= 8 else ""
        return rf"${exact}{self.decimal(10)}\ \text{{bits}}$"

    def __format__(self, spec: str) -> str:
        style = _STYLE.search(spec := spec or ".10g")
        digits = int(style[1] or 6) if style else 6
        exact = Decimal(self.decimal(digits + 30))
        with localcontext(decimal_context(digits + 30)):
            if style and digits < 15:
                # Round once, from the exact value. A float then only lays the digits out.
                rounded = Decimal(format(exact, f".{digits}{style[2] or 'g'}"))
                if not rounded or abs(rounded.adjusted()) < 300:
                    return format(float(rounded), spec)
            return format(exact, spec)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"<Bits {self}>"


def _from_terms(terms: dict[int, fmpq]) -> Bits:
    value = Bits.__new__(Bits)
    value._terms = terms
    return value


def log_sum(terms: Iterable[tuple[int, fmpq]]) -> Bits:
    """Σ c·log2(n) over pairs (n, c) with n ≥ 1."""
    total: dict[int, fmpq] = {}
    for n, c in terms:
        total[n] = total[n] + c if n in total else c
    total.pop(1, None)
    return _from_terms({n: c for n, c in total.items() if c})


def log_terms(value: Bits) -> Iterable[tuple[int, fmpq]]:
    """The inverse of `log_sum`."""
    return value._terms.items()


def ball(value: Bits, bits: int) -> arb:
    """An Arb ball around the value, computed with `bits` bits."""
    with precision(bits):
        total = arb(0)
        for n, c in value._terms.items():
            total += arb(n).log() * c
        return total / arb.const_log2()


def fixed_point(value: Bits, scale: int) -> int:
    """A whole number k with k ≤ value·2**scale ≤ k + 3."""
    bits = scale + 32 + int(math.log2(len(value._terms) + 1))
    while True:
        with precision(bits):
            enclosure = ball(value, bits)
            low = floor_scaled(enclosure, scale)
            if ceil_scaled(enclosure, scale) - low <= 3:
                return low
        bits *= 2
