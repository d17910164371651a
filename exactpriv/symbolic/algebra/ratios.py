"""Rational functions in lowest terms, on FLINT's polynomials, to and from sympy."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from exactpriv.core.errors import InputError, quoted
from exactpriv.symbolic.algebra.limits import MAX_BITS, MAX_DEGREE, MAX_TERMS, MAX_WORK

#: A sympy expression, and FLINT's `fmpq_mpoly`.
Expr: TypeAlias = Any
Poly: TypeAlias = Any
#: A value for each generator of a ring.
Point: TypeAlias = tuple[fmpq, ...]


class TooLargeError(InputError):
    """A computation that outgrew a limit."""


class NotRationalError(InputError):
    """An expression that is no quotient of polynomials."""


class Ring:
    """The rational functions of some generators, with a meter on the work done in them."""

    def __init__(self, generators: Iterable[Expr], parent: Ring | None = None) -> None:
        # FLINT wants at least one generator.
        self.generators = tuple(generators) or (sympy.Dummy(),)
        self.context: Any = fmpq_mpoly_ctx.get(("v", len(self.generators)), "deglex")
        self._known: dict[Expr, Ratio] = {
            generator: Ratio(self, poly)
            for generator, poly in zip(self.generators, self.context.gens(), strict=True)
        }
        self._meter: list[int] = parent._meter if parent else [0]
        #: For an irreducible polynomial, a multiple of it as people write it, and the multiplier.
        self.spellings: dict[str, tuple[Expr, fmpq]] = dict(parent.spellings) if parent else {}

    def define(self, expr: Expr, value: Ratio) -> None:
        """Give a meaning to an expression that arithmetic does not build."""
        self._known[expr] = value

    def spell(self, expr: Expr) -> None:
        """Show this expression as it is wherever it turns up as a factor."""
        scale, factors = self.ratio(expr).factors
        if len(factors) == 1 and factors[0][1] == 1 and factors[0][0].total_degree() > 1:
            self.spellings.setdefault(str(factors[0][0]), (expr, scale))

    def spend(self, work: int) -> None:
        """Count work, so that no input can keep a call busy for long."""
        self._meter[0] += work
        if self._meter[0] > MAX_WORK:
            raise TooLargeError(
                "this takes too many steps to derive; give some symbols a value (--at) "
                "or bounds and an order (--assume)"
            )

    def constant(self, value: int | Fraction | fmpq) -> Ratio:
        """A rational number."""
        return Ratio(self, self.context.constant(fmpq(value.numerator, value.denominator)))

    def sum(self, values: Iterable[Ratio]) -> Ratio:
        """The sum of any number of ratios."""
        return sum(values, self.constant(0))

    def ratio(self, expr: Expr) -> Ratio:
        """A sympy expression that is built from the generators by arithmetic."""
        if expr not in self._known:
            self._known[expr] = self._convert(expr)
        return self._known[expr]

    def _convert(self, expr: Expr) -> Ratio:
        if expr.is_Rational:
            return self.constant(fmpq(int(expr.p), int(expr.q)))
        if expr.is_Add:
            return self.sum(map(self.ratio, expr.args))
        if expr.is_Mul:
            product = self.constant(1)
            for factor in expr.args:
                product *= self.ratio(factor)
            return product
        if expr.is_Pow and expr.exp.is_Integer:
            base = self.ratio(expr.base)
            if expr.exp < 0 and not base:
                raise InputError(f"{quoted(expr)} divides by zero")
            return base ** int(expr.exp)
        raise NotRationalError(f"{quoted(expr)} is not a quotient of polynomials")

    def expr(self, poly: Poly) -> Expr:
        """A polynomial in sympy, multiplied out."""
        self.spend(200 * len(poly))
        terms = []
        for powers, c in poly.terms():
            factors = (g ** int(k) for g, k in zip(self.generators, powers, strict=True) if k)
            terms.append(sympy.Mul(rational(c), *factors))
        return sympy.Add(*terms)


class Ratio:
    """A quotient of coprime polynomials whose denominator is monic, so that equality is plain."""

    def __init__(self, ring: Ring, top: Poly, bottom: Poly | None = None) -> None:
        if bottom is None:
            bottom = ring.context.constant(1)
        elif not bottom.is_one():
            if bottom.is_zero():
                raise ZeroDivisionError
            ring.spend(20 * (len(top) + len(bottom)))
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        for poly in top, bottom:
            if (
                len(poly) > MAX_TERMS
                or poly.total_degree() > MAX_DEGREE
                or any(c.height_bits() > MAX_BITS for c in poly.coeffs())
            ):
                raise _too_large()
        self.ring, self.top, self.bottom = ring, top, bottom

    def _times(self, first: Poly, second: Poly) -> Poly:
        if len(first) * len(second) > 100 * MAX_TERMS:
            raise _too_large()
        self.ring.spend(20 + len(first) * len(second))
        return first * second

    def _coerce(self, other: Ratio | int | fmpq) -> Ratio:
        return other if isinstance(other, Ratio) else self.ring.constant(other)

    def __add__(self, other: Ratio | int) -> Ratio:
        other = self._coerce(other)
        if self.bottom == other.bottom:
            self.ring.spend(20 + len(self.top) + len(other.top))
            return Ratio(self.ring, self.top + other.top, self.bottom)
        top = self._times(self.top, other.bottom) + self._times(other.top, self.bottom)
        return Ratio(self.ring, top, self._times(self.bottom, other.bottom))

    def __neg__(self) -> Ratio:
        return Ratio(self.ring, -self.top, self.bottom)

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio | int | fmpq) -> Ratio:
        other = self._coerce(other)
        top = self._times(self.top, other.top)
        return Ratio(self.ring, top, self._times(self.bottom, other.bottom))

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * Ratio(self.ring, other.bottom, other.top)

    def __pow__(self, exponent: int) -> Ratio:
        if abs(exponent) > MAX_DEGREE:
            raise _too_large()
        power = self.ring.constant(1)
        for _ in range(abs(exponent)):
            power *= self
        return power if exponent >= 0 else self.ring.constant(1) / power

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        """Text that identifies the value within its ring."""
        return f"{self.top}|{self.bottom}"

    @property
    def number(self) -> fmpq | None:
        """The value if it is constant."""
        if self.top.is_constant() and self.bottom.is_one():
            return fmpq(self.top.leading_coefficient()) if self else fmpq(0)
        return None

    @cached_property
    def factors(self) -> tuple[fmpq, list[tuple[Poly, int]]]:
        """A constant, and irreducible polynomials with their exponents, whose product this is."""
        self.ring.spend(sum(len(p) * p.total_degree() ** 2 for p in (self.top, self.bottom)))
        (above, tops), (below, bottoms) = self.top.factor(), self.bottom.factor()
        return above / below, [(f, int(k)) for f, k in tops] + [(f, -int(k)) for f, k in bottoms]

    def uses(self, indices: Iterable[int]) -> bool:
        """Whether the value depends on any of some generators."""
        above, below = self.top.degrees(), self.bottom.degrees()
        return any(above[index] > 0 or below[index] > 0 for index in indices)

    def at(self, point: Point) -> fmpq:
        """The value at a point. Raises ZeroDivisionError at a pole."""
        return fmpq(self.top(*point) / self.bottom(*point))

    def derivative(self, index: int) -> Ratio:
        """The partial derivative in one generator."""
        above, below = (Ratio(self.ring, p.derivative(index)) for p in (self.top, self.bottom))
        return (above - self * below) / Ratio(self.ring, self.bottom)

    def substitute(self, index: int, value: Ratio) -> Ratio:
        """This function with `value` in place of one generator."""
        return self._horner(self.top, index, value) / self._horner(self.bottom, index, value)

    def _horner(self, poly: Poly, index: int, value: Ratio) -> Ratio:
        total = self.ring.constant(0)
        for coefficient in reversed(coefficients(poly, index)):
            total = total * value + Ratio(self.ring, coefficient)
        return total


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of one generator's powers, from the constant up."""
    found: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree(poly, [index]) + 1)]
    for powers, c in poly.terms():
        found[powers[index]][*powers[:index], 0, *powers[index + 1 :]] = c
    return [poly.context().from_dict(terms) for terms in found]


def degree(poly: Poly, indices: Sequence[int]) -> int:
    """The total degree in some of the generators."""
    return max((int(sum(powers[i] for i in indices)) for powers in poly.monoms()), default=0)


def rational(value: fmpq | Fraction) -> Expr:
    """A rational as sympy's."""
    return sympy.Rational(int(value.numerator), int(value.denominator))


def by_name(symbols: Iterable[Expr]) -> tuple[Expr, ...]:
    """Symbols in a fixed order, a2 before a10."""
    return tuple(sorted(set(symbols), key=lambda symbol: natural(symbol.name)))


def natural(text: str) -> tuple[str, str]:
    """A sort key that puts a2 before a10, and brackets last."""
    return re.sub("[0-9]+", lambda m: m[0].rjust(8, "0"), text).replace("(", "~"), text


def _too_large() -> TooLargeError:
    return TooLargeError(
        f"multiplied out, a polynomial here passes the limit of {MAX_TERMS:,} terms, degree "
        f"{MAX_DEGREE} or {MAX_BITS:,} bits a coefficient; use simpler entries"
    )
