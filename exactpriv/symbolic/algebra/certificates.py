"""Certificates that a polynomial is nonnegative: sums of products of constraints and squares.

A linear program suggests the products, exact elimination finds their coefficients, and
multiplying out decides.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mat

from exactpriv.core.matrices import pivots
from exactpriv.symbolic.algebra.limits import MAX_PRODUCTS
from exactpriv.symbolic.algebra.programs import suggest
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ring, degree, rational


@dataclass(frozen=True)
class Certificate:
    """`expression` equals `form`, which is visibly nonnegative wherever the `assumptions` are.

    >>> x = sympy.Symbol("x")
    >>> Certificate(x**2 - 2 * x + 1, (), (x - 1) ** 2).check(), Certificate(x, (), x).check()
    (True, False)
    """

    expression: Expr
    #: Expressions that are taken to be nonnegative.
    assumptions: tuple[Expr, ...]
    #: Sums, products and quotients of positive numbers, assumptions and even powers.
    form: Expr

    def check(self) -> bool:
        """Whether it holds: inspect the form and multiply it out, sharing nothing with a search."""
        if not self._visible(self.form):
            return False
        # Logarithms and entropies count as unknowns.
        both = sympy.Tuple(self.form, self.expression)
        both = both.xreplace({atom: sympy.Dummy() for atom in both.atoms(sympy.Function)})
        field = sympy.QQ.frac_field(sympy.Dummy(), *both.free_symbols)
        return not field.from_sympy(both[0]) - field.from_sympy(both[1])

    def _visible(self, part: Expr) -> bool:
        if part in self.assumptions:
            return True
        if part.is_Rational:
            return bool(part >= 0)
        if part.is_Pow and part.exp.is_Integer:
            return bool(part.exp.is_even) or self._visible(part.base)
        return bool(part.is_Add or part.is_Mul) and all(map(self._visible, part.args))


class Generator(NamedTuple):
    """A constraint (power 1), or any polynomial squared (power 2)."""

    base: Poly
    power: int


class Term(NamedTuple):
    """A positive multiple of a product of generators."""

    coefficient: fmpq
    generators: tuple[Generator, ...]


_Product = tuple[Poly, tuple[Generator, ...]]


def as_sum(terms: Sequence[Term], ring: Ring) -> Expr:
    """Terms in sympy, left as they are."""
    products = []
    for coefficient, generators in terms:
        powers: dict[Expr, int] = {}
        for base, power in generators:
            factor = ring.expr(base)
            powers[factor] = powers.get(factor, 0) + power
        products.append(as_product(coefficient, list(powers.items())))
    return sympy.Add(*products, evaluate=False)


def as_product(coefficient: fmpq, powers: Sequence[tuple[Expr, int]]) -> Expr:
    """A product in sympy, left as it is."""
    factors = [base if k == 1 else sympy.Pow(base, k, evaluate=False) for base, k in powers]
    scale = [] if coefficient == 1 else [rational(coefficient)]
    return sympy.Mul(*scale, *factors, evaluate=False)


def decompose(poly: Poly, constraints: Sequence[Poly], ring: Ring) -> list[Term] | None:
    """Terms that add up to `poly`, if any are found."""
    if poly.is_constant():
        value = poly.leading_coefficient() if len(poly) else fmpq(0)
        return [Term(value, ())] if value >= 0 else None
    for constraint in constraints:
        scale = poly.leading_coefficient() / constraint.leading_coefficient()
        if scale > 0 and constraint * scale == poly:
            return [Term(scale, (Generator(constraint, 1),))]
    groups = _groups(poly, constraints)
    linear = all(p.total_degree() == 1 for _, own in groups for p in (poly, *own))
    # For linear polynomials the first attempt is complete, by Farkas's lemma.
    attempts = [(0, False)] if linear else [(0, False), (1, False), (0, True), (2, False)]
    for lift, squares in attempts:
        products: list[_Product] = [(ring.context.constant(1), ())]
        for indices, own in groups:
            generators = [Generator(constraint, 1) for constraint in own]
            generators += _squares(indices, ring) if squares else []
            factors = _products(generators, degree(poly, indices) + lift, ring)
            if not factors or len(products) * len(factors) > MAX_PRODUCTS:
                break
            ring.spend(sum(len(p) for p, _ in products) * sum(len(p) for p, _ in factors))
            products = [(p * q, a + b) for p, a in products for q, b in factors]
        else:
            if terms := _combination(poly, products, ring):
                return terms
    return None


def _variables(poly: Poly) -> set[int]:
    return {index for index, power in enumerate(poly.degrees()) if power > 0}


def _groups(poly: Poly, constraints: Sequence[Poly]) -> list[tuple[list[int], list[Poly]]]:
    """The sets of variables that constraints tie together and `poly` uses, with the constraints."""
    groups: list[tuple[set[int], list[Poly]]] = [({index}, []) for index in _variables(poly)]
    for constraint in constraints:
        used = _variables(constraint)
        tied = [group for group in groups if group[0] & used]
        groups = [group for group in groups if not group[0] & used]
        merged = [other for _, own in tied for other in own]
        groups.append((used.union(*(indices for indices, _ in tied)), [*merged, constraint]))
    return [(sorted(indices), own) for indices, own in groups if indices & _variables(poly)]


def _squares(indices: Sequence[int], ring: Ring) -> Iterator[Generator]:
    variables = [ring.context.gen(index) for index in indices]
    for v in variables:
        yield from (Generator(base, 2) for base in (v, 2 * v - 1, v - 1, v + 1))
    for v, w in combinations(variables, 2):
        yield from (Generator(base, 2) for base in (v - w, v + w, v + w - 1))


def _products(generators: Sequence[Generator], most: int, ring: Ring) -> list[_Product] | None:
    """Every product of degree at most `most`, unless there are too many."""
    products: list[tuple[int, _Product]] = [(0, (ring.context.constant(1), ()))]
    for generator in generators:
        factor = generator.base**generator.power
        size = int(factor.total_degree())
        ring.spend(len(products))
        for total, (poly, used) in products:  # also visits what it appends, which gives powers
            if total + size <= most:
                if len(products) >= MAX_PRODUCTS:
                    return None
                ring.spend(10 + len(poly) * len(factor))
                products.append((total + size, (poly * factor, (*used, generator))))
    return [product for _, product in products]


def _combination(poly: Poly, products: Sequence[_Product], ring: Ring) -> list[Term] | None:
    """Nonnegative multiples of the products that add up to `poly` exactly."""
    ring.spend(2_000 + 10 * sum(len(product) for product, _ in products))
    rows: dict[tuple[int, ...], int] = {}

    def column(product: Poly) -> dict[int, float]:
        unit = max(map(abs, product.coeffs()))
        return {rows.setdefault(m, len(rows)): float(c / unit) for m, c in product.terms()}

    columns = [column(product) for product, _ in products]
    reachable, target = len(rows), column(poly)
    if len(rows) > reachable:
        return None
    # Squares can vanish inside the region, so they are used only where they are needed.
    costs = [sum(len(g.base) for g in used if g.power == 2) for _, used in products]
    sides = [(target.get(row, 0.0),) * 2 for row in range(len(rows))]
    values = suggest(columns, costs, sides, (0.0, math.inf))
    chosen = [product for product, value in zip(products, values or (), strict=False) if value > 0]
    if not chosen:
        return None
    ring.spend(len(rows) * len(chosen) ** 2 // 20)
    system = fmpq_mat(len(rows), len(chosen) + 1)
    for j, part in enumerate([*(product for product, _ in chosen), poly]):
        for monomial, c in part.terms():
            system[rows[monomial], j] = c
    reduced, _ = system.rref()
    terms, rest = [], poly
    for i, j in enumerate(pivots(reduced)):
        if j < len(chosen) and (coefficient := reduced[i, len(chosen)]) > 0:
            terms.append(Term(coefficient, chosen[j][1]))
            rest = rest - chosen[j][0] * coefficient
    return terms if rest.is_zero() else None
