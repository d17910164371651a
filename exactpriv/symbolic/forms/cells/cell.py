"""The set on which each of some polynomials has one of some signs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import sympy
from flint import fmpq

from exactpriv.symbolic.algebra.printing import inequality
from exactpriv.symbolic.algebra.ratios import Expr, Point, Poly, Ring, coefficients
from exactpriv.symbolic.algebra.regions import Region

Signs: TypeAlias = frozenset[int]
ANY, ZERO, NONNEGATIVE = frozenset({-1, 0, 1}), frozenset({0}), frozenset({0, 1})


def sign_of(value: fmpq) -> int:
    """−1, 0 or 1."""
    return (value > 0) - (value < 0)


def variables(poly: Poly) -> set[int]:
    """The indices of the generators that a polynomial uses."""
    return {index for index, power in enumerate(poly.degrees()) if power > 0}


def unknown(poly: Poly) -> int | None:
    """The generator that poly = 0 is simplest to solve for, if it is linear in any."""
    linear = [index for index in sorted(variables(poly))[::-1] if poly.degrees()[index] == 1]
    return min(linear, key=lambda i: coefficients(poly, i)[1].total_degree(), default=None)


class Bound(NamedTuple):
    """A polynomial with a positive leading coefficient, and the signs that it may have."""

    key: str
    poly: Poly
    signs: Signs

    @classmethod
    def of(cls, poly: Poly, signs: Signs = NONNEGATIVE) -> Bound:
        """The bound on any polynomial."""
        if poly.leading_coefficient() < 0:
            poly, signs = -poly, frozenset(-sign for sign in signs)
        return cls(str(poly), poly, signs)

    def negated(self) -> Bound:
        """The bound that holds where this one fails."""
        return self._replace(signs=ANY - self.signs)

    def sides(self) -> list[Poly]:
        """The polynomials that the bound makes nonnegative."""
        return [self.poly * side for side in (1, -1) if -side not in self.signs]


class Cell:
    """The points that meet some bounds."""

    def __init__(self, ring: Ring, bounds: Iterable[Bound] = ()) -> None:
        self.ring = ring
        self._bounds: dict[str, Bound] = {}
        for bound in bounds:
            if known := self._bounds.get(bound.key):
                bound = bound._replace(signs=bound.signs & known.signs)
            self._bounds[bound.key] = bound

    @classmethod
    def nonnegative(cls, ring: Ring, polys: Iterable[Poly]) -> Cell:
        """Where some polynomials are nonnegative."""
        return cls(ring, map(Bound.of, polys))

    def __iter__(self) -> Iterator[Bound]:
        return iter(self._bounds.values())

    def __and__(self, bounds: Iterable[Bound]) -> Cell:
        return Cell(self.ring, [*self, *bounds])

    def __contains__(self, point: Point) -> bool:
        return all(sign_of(bound.poly(*point)) in bound.signs for bound in self)

    def signs(self, bound: Bound) -> Signs:
        """The signs that the cell's own bounds leave to a bound's polynomial."""
        return self._bounds[bound.key].signs if bound.key in self._bounds else ANY

    @property
    def linear(self) -> bool:
        """Whether no bound has a degree above 1."""
        return all(bound.poly.total_degree() <= 1 for bound in self)

    @property
    def variables(self) -> set[int]:
        """The indices of the generators that the bounds use."""
        return {index for bound in self for index in variables(bound.poly)}

    def interior(self) -> Cell:
        """The part where no bound's polynomial is 0."""
        return Cell(self.ring, (bound._replace(signs=bound.signs - ZERO) for bound in self))

    def within(self, region: Region) -> Region:
        """The part of a region that meets the cell's inequalities."""
        sides = [side for bound in self if bound.signs != ZERO for side in bound.sides()]
        return Region(self.ring, region.domain, [*region.conditions, *sides])

    def condition(self) -> Expr:
        """A cell of equations and weak inequalities, in sympy."""
        return sympy.And(
            *(
                equation(bound.poly, self.ring)
                if bound.signs == ZERO
                else inequality(bound.sides()[0], self.ring)
                for bound in self
            )
        )


def equation(poly: Poly, ring: Ring) -> Expr:
    """poly = 0 with no negative term, and with a lone number on the right."""
    sides = sorted(inequality(-poly, ring).args, key=lambda side: side.is_Rational)
    return sympy.Eq(*sides, evaluate=False)
