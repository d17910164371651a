"""Numbers as people write them, read exactly, and rationals of any length as text."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import SupportsFloat, TypeAlias

from flint import fmpq, fmpz

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_DIGITS, MAX_EXPONENT, MAX_TABLE_DIGITS

#: An int, Fraction, Decimal, float, numpy scalar, sympy Rational, or text such as "1/3" or "12%".
Number: TypeAlias = str | SupportsFloat

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)


def to_fraction(value: object, place: str = "the value") -> Fraction:
    """Read a number exactly; a float counts as its shortest decimal.

    >>> to_fraction(0.1), to_fraction("1/3"), to_fraction("12%")
    (Fraction(1, 10), Fraction(1, 3), Fraction(3, 25))
    >>> to_fraction(float("nan"), "cell 1")
    Traceback (most recent call last):
    exactpriv.core.errors.InputError: cell 1 is "nan", not a finite number
    """
    if isinstance(value, Fraction):
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal | numbers.Real):
        return parse_fraction(str(value), place)
    raise InputError(f"{place} is {quoted(value)}, not a number")


def parse_fraction(text: str, place: str = "the value", digits: int = MAX_DIGITS) -> Fraction:
    """Read a decimal, a quotient or a percentage of at most `digits` characters."""
    if len(text) > digits:
        raise InputError(f"{place} has {len(text):,} characters; the limit is {digits:,}")
    body = text.strip()
    above, slash, below = body.removesuffix("%").partition("/")
    value = _parse_decimal(above, text, place)
    if slash:
        divisor = _parse_decimal(below, text, place)
        if not divisor:
            raise InputError(f"{place} is {quoted(text)}, which divides by zero")
        value /= divisor
    return value / 100 if body.endswith("%") else value


def _parse_decimal(part: str, text: str, place: str) -> Fraction:
    match = _DECIMAL.fullmatch(part.strip())
    if not match:
        raise InputError(f"{place} is {quoted(text)}, not a finite number")
    sign, whole, decimals, exponent = match.groups("")
    if len(exponent) > 12 or abs(int(exponent or 0)) > MAX_EXPONENT:
        raise InputError(f"{place} is {quoted(text)}; exponents are limited to ±{MAX_EXPONENT:,}")
    mantissa = int(fmpz(whole + decimals)) * (-1 if sign == "-" else 1)
    shift = int(exponent or 0) - len(decimals)
    return Fraction(mantissa * 10**shift) if shift >= 0 else Fraction(mantissa, 10**-shift)


def fraction_text(value: Fraction | int) -> str:
    """The text "p/q", or "p" for a whole number. Unlike `str`, it has no limit on digits."""
    above = str(fmpz(value.numerator))
    return above if value.denominator == 1 else f"{above}/{fmpz(value.denominator)}"


def decimal_context(digits: int) -> Context:
    """A context that takes nothing from the caller's, or from the default one."""
    return Context(digits, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX, 1, 0, [], [])


def round_decimal(value: Fraction, digits: int) -> Decimal:
    """The nearest decimal with at most `digits` significant digits; ties go to even."""
    context = decimal_context(digits)
    return context.normalize(context.divide(Decimal(value.numerator), Decimal(value.denominator)))


def short_text(value: Fraction | int, digits: int = 6) -> str:
    """A rational for a message: exact if it is a short decimal or quotient, else rounded.

    >>> [short_text(Fraction(*v)) for v in [(9, 10), (11, 12), (1, 3**30)]]
    ['0.9', '11/12', '4.85694e-15']
    """
    rounded = round_decimal(Fraction(value), digits)
    if rounded != value and max(abs(value.numerator), value.denominator) < 10**4:
        return fraction_text(value)
    return format(rounded, "f" if -7 < rounded.adjusted() < 15 else "e")


def against_one(total: Fraction | int) -> str:
    """A sum that should be 1, in a form that shows how far it is from 1, and from 0.

    >>> against_one(1 - Fraction(1, 10**20)), against_one(Fraction(7, 10**20))
    ('1 - 1e-20', '7e-20')
    """
    miss = abs(Fraction(total) - 1)
    if miss > Fraction(1, 2):
        return short_text(total)
    return f"1 {'+' if total > 1 else '-'} {short_text(miss, 3)}"


def whole_numbers(values: Sequence[Fraction | int]) -> tuple[list[int], int]:
    """The numerators of `values` over their least common denominator, and that denominator."""
    denominator = 1
    for below in {value.denominator for value in values}:
        denominator = math.lcm(denominator, below)
        if denominator.bit_length() * len(values) > MAX_TABLE_DIGITS * 10 // 3:
            raise InputError(
                f"over one denominator these numbers need more than {MAX_TABLE_DIGITS:,} digits; "
                "round them, or give counts"
            )
    return [v.numerator * (denominator // v.denominator) for v in values], denominator


def primitive(values: Iterable[int]) -> tuple[int, ...]:
    """Whole numbers divided by their greatest common divisor."""
    numbers = tuple(values)
    divisor = math.gcd(*numbers)
    return numbers if divisor <= 1 else tuple(n // divisor for n in numbers)


def to_fmpq(value: Fraction | int) -> fmpq:
    """The same number as FLINT's rational, which is faster but never equals a Fraction."""
    return fmpq(value.numerator, value.denominator)


def from_fmpq(value: fmpq) -> Fraction:
    """The same number as a Fraction."""
    return Fraction(int(value.p), int(value.q))
