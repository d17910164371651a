"""Sets of parameters, the signs that they settle, and splitting into cases where they do not."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeVar

from flint import fmpq

from exactpriv.symbolic.algebra.certificates import Certificate, Term, as_product, as_sum, decompose
from exactpriv.symbolic.algebra.limits import MAX_CASES
from exactpriv.symbolic.algebra.points import first_point, inside, walk
from exactpriv.symbolic.algebra.ratios import Expr, Point, Poly, Ratio, Ring, TooLargeError

_T = TypeVar("_T")


class _Undecided(Exception):
    """The sign of a polynomial is needed and not known."""


class Region:
    """The points at which some polynomials are nonnegative."""

    def __init__(self, ring: Ring, domain: Sequence[Poly], conditions: Sequence[Poly] = ()) -> None:
        self.ring = ring
        #: The constraints that were given, and those that splitting into cases added, in order.
        self.domain, self.conditions = tuple(domain), tuple(conditions)
        self.constraints = self.domain + self.conditions
        self._signs: dict[str, int] = {}
        self._seeds: Sequence[Point] = ()

    @classmethod
    def where(cls, ring: Ring, nonnegative: Iterable[Ratio]) -> Region:
        """Where some ratios are nonnegative, each without the factors whose sign others settle."""
        pending = []
        for ratio in dict.fromkeys(nonnegative):
            scale, factors = ratio.factors
            if odd := [f for f, k in factors if k % 2]:
                pending.append((1 if scale > 0 else -1, odd))
            elif scale < 0:
                return cls(ring, [ring.context.constant(-1)])
        polys = [_product(sign, factors) for sign, factors in pending]
        for index in sorted(range(len(pending)), key=lambda i: len(pending[i][1])):
            sign, factors = pending[index]
            region = cls(ring, polys)
            for factor in list(factors):
                if len(factors) > 1 and (known := region.known_sign(factor)):
                    sign, factors = sign * known, [f for f in factors if f is not factor]
                    polys.append(factor * known)  # it may have followed from the one now dropped
            polys[index] = _product(sign, factors)
            if len(factors) == 2 and (both := _apart(factors[0] * sign, factors[1], polys, ring)):
                polys[index] = both[0]
                polys.append(both[1])
        return cls(ring, _irredundant(polys, (), ring))

    def narrowed(self, condition: Poly) -> Region:
        """The part where one more polynomial is nonnegative."""
        part = Region(self.ring, self.domain, (*self.conditions, condition))
        part._signs = {key: sign for key, sign in self._signs.items() if sign}
        part._seeds = [point for point in self.points if inside(point, [condition])]
        return part

    @cached_property
    def points(self) -> Sequence[Point]:
        """Some points of the interior; none if none was found."""
        if len(self._seeds) >= 8:
            return self._seeds
        if any(c.is_constant() for c in self.constraints):
            return []
        start = self._seeds[0] if self._seeds else first_point(self.constraints, self.ring)
        return [] if start is None else walk(start, self.constraints, self.ring, 80)

    @cached_property
    def needed_conditions(self) -> list[Poly]:
        """The conditions that do not follow from the others and the domain."""
        return _irredundant(self.conditions, self.domain, self.ring)

    @cached_property
    def _essential(self) -> list[Poly]:
        return _irredundant(self.constraints, (), self.ring)

    def terms(self, poly: Poly) -> list[Term] | None:
        """Nonnegative terms that add up to a polynomial, if any are found."""
        self.ring.spend(len(self.points) * (len(poly) + len(self.ring.generators)))
        if any(poly(*point) < 0 for point in self.points):
            return None
        # Redundant constraints multiply the products of a higher degree.
        constraints = self._essential if poly.total_degree() > 1 else self.constraints
        return decompose(poly, constraints, self.ring)

    def known_sign(self, poly: Poly) -> int:
        """1 or −1 if a polynomial is proved to be nonnegative or nonpositive throughout, else 0."""
        key = str(poly)
        if key not in self._signs:
            self._signs[key] = next((s for s in (1, -1) if self.terms(poly * s)), 0)
        return self._signs[key]

    def sign(self, ratio: Ratio) -> int:
        """0 for the zero function, else its sign wherever it is not 0. For use within `split`."""
        scale, factors = ratio.factors
        sign = (scale > 0) - (scale < 0)
        for factor, exponent in factors:
            if exponent % 2:
                if not (known := self.known_sign(factor)):
                    raise _Undecided(factor)
                sign *= known
        return sign

    def least(self, items: Iterable[_T], value: Callable[[_T], Ratio]) -> _T:
        """The item of least value, the last among equals. For use within `split`."""
        best, *rest = items
        for item in rest:
            if self.sign(value(item) - value(best)) <= 0:
                best = item
        return best

    def holds(self, ratio: Ratio) -> bool:
        """Whether a ratio is proved to be nonnegative wherever it is defined."""
        try:
            return self.sign(ratio) >= 0
        except _Undecided:
            return self.terms(ratio.top * ratio.bottom) is not None

    def never_zero(self, poly: Poly) -> bool:
        """Whether a polynomial is proved nonzero wherever the domain's constraints are positive."""
        for constraints in self.domain, self.constraints:
            for sign in 1, -1:
                if any(poly(*point) * sign < 0 for point in self.points):
                    continue
                for term in decompose(poly * sign, constraints, self.ring) or ():
                    if all(g.power == 1 and g.base in self.domain for g in term.generators):
                        return True
        return False

    def certificate(self, ratio: Ratio) -> Certificate | None:
        """Why a ratio is nonnegative, factor by factor or else as a whole."""
        form = self._form(*ratio.factors)
        if form is None:
            side = self.known_sign(ratio.bottom)
            form = (
                self._form(fmpq(1), [(ratio.top * side, 1), (ratio.bottom * side, -1)])
                if side
                else None
            )
        if form is None:
            return None
        expression = self.ring.expr(ratio.top) / self.ring.expr(ratio.bottom)
        return Certificate(expression, tuple(map(self.ring.expr, self.constraints)), form)

    def _form(self, scale: fmpq, factors: Sequence[tuple[Poly, int]]) -> Expr | None:
        """A product, with each factor written so that its sign shows, if that is nonnegative."""
        powers = []
        for factor, exponent in factors:
            if exponent % 2 == 0:
                powers.append((self.ring.expr(factor), exponent))
            elif not factor.is_one():
                sign = self.known_sign(factor)
                if not sign or not (terms := self.terms(factor * sign)):
                    return None
                scale *= sign
                powers.append((as_sum(terms, self.ring), exponent))
        return None if scale < 0 else as_product(scale, powers)


def split(region: Region, run: Callable[[Region], _T]) -> list[tuple[Region, _T]]:
    """Run a procedure that asks for signs, once for each case. The closed cases cover the region.

    Two halves with equal results are joined again.
    """
    budget = MAX_CASES

    def visit(part: Region) -> list[tuple[Region, _T]]:
        nonlocal budget
        try:
            return [(part, run(part))]
        except _Undecided as undecided:
            boundary = undecided.args[0]
        budget -= 1
        if not budget or len(part.conditions) > 100:
            raise TooLargeError(
                f"this splits into more than {MAX_CASES} cases; give some symbols an order "
                "(--assume) or a value (--at)"
            )
        found = visit(part.narrowed(-boundary)) + visit(part.narrowed(boundary))
        return [(part, found[0][1])] if len(found) == 2 and found[0][1] == found[1][1] else found

    return visit(region)


def _product(sign: int, factors: Sequence[Poly]) -> Poly:
    product = factors[0] * sign
    for factor in factors[1:]:
        product = product * factor
    return product


def _apart(first: Poly, second: Poly, given: Sequence[Poly], ring: Ring) -> list[Poly]:
    """A product's factors as two constraints, if like a·(1 − a) it allows one pair of signs."""
    linear = [poly for poly in given if poly.total_degree() == 1]
    for sign in 1, -1:
        if decompose(first * sign, [-second * sign, *linear], ring):
            return [first * sign, second * sign]
    return []


def _irredundant(polys: Sequence[Poly], given: Sequence[Poly], ring: Ring) -> list[Poly]:
    """The polynomials, less those whose sign follows from the linear ones that remain."""
    kept = list({str(poly): poly for poly in polys}.values())
    for poly in sorted(kept, key=lambda p: (-p.total_degree(), -len(p))):
        others = [other for other in kept if other is not poly]
        linear = [other for other in (*given, *others) if other.total_degree() == 1]
        if poly.total_degree() <= 4 and decompose(poly, linear, ring):
            kept = others
    return kept
