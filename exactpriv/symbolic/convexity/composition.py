"""Convexity from the way that an expression is built. docs/convexity.md lists the rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sympy

from exactpriv.symbolic.algebra.entropies import Entropy, H_b
from exactpriv.symbolic.algebra.logarithms import arguments
from exactpriv.symbolic.algebra.pieces import NoProofError
from exactpriv.symbolic.algebra.printing import text
from exactpriv.symbolic.algebra.ratios import Expr, degree
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.evidence import Evidence, as_ratio, first_proof, nonnegative

Steps = Iterator[Evidence]


@dataclass(frozen=True)
class Composition:
    """Proofs that `sign` times an expression is convex. `direct` takes what no rule takes apart."""

    variables: Sequence[Expr]
    region: Region
    direct: Callable[[Expr, int], Steps]

    def convex(self, expr: Expr, sign: int) -> Steps:
        """By the rules if they reach, and otherwise directly."""
        yield from first_proof([self.by_rule(expr, sign), self.direct(expr, sign)])

    def by_rule(self, expr: Expr, sign: int) -> Steps:
        """By a rule for the outermost operation."""
        if expr.has(sympy.Piecewise):
            raise NoProofError("no rule takes cases")
        if self._affine(expr):
            for argument in arguments(expr):
                list(nonnegative(argument, self.region))
        elif expr.is_Add:
            yield from self._sum(expr, sign)
        elif expr.is_Mul:
            weight, rest = expr.as_independent(*self.variables, as_Add=False)
            if weight == 1:
                raise NoProofError("no rule takes a product")
            yield from self.by_rule(weight, sign)
            yield from first_proof(self._scaled(weight * s, rest, sign * s) for s in (1, -1))
        else:
            yield from first_proof(self._outer(expr, sign))
            yield f"{text(expr)} is {'convex' if sign > 0 else 'concave'}, by composition"

    def _affine(self, expr: Expr) -> bool:
        if not expr.has(*self.variables):
            return True
        if (ratio := as_ratio(expr, self.region)) is not None:
            indices = list(map(self.region.ring.generators.index, self.variables))
            return degree(ratio.top, indices) <= 1 and not degree(ratio.bottom, indices)
        moving = [arg for arg in expr.args if arg.has(*self.variables)]
        linear = expr.is_Add or (expr.is_Mul and len(moving) == 1)
        return linear and all(map(self._affine, moving))

    def _sum(self, expr: Expr, sign: int) -> Steps:
        """Each term by itself, and then together those that fail."""
        left = []
        for term in expr.args:
            try:
                yield from list(self.convex(term, sign))
            except NoProofError:
                left.append(term)
        if len(left) in (1, len(expr.args)):
            raise NoProofError("the terms bend different ways")
        if left:
            yield from self.direct(sympy.Add(*left), sign)

    def _scaled(self, weight: Expr, rest: Expr, sign: int) -> Steps:
        yield from nonnegative(weight, self.region)
        yield from self.convex(rest, sign)

    def _bounded(self, inner: Expr, sign: int, *gaps: Expr, strict: bool = False) -> Steps:
        """The inner function bends one way, and stays where the outer one is monotone."""
        for gap in gaps:
            yield from nonnegative(gap, self.region, strict)
        yield from self.convex(inner, sign)

    def _each(self, inners: Sequence[Expr], sign: int, *gaps: Expr) -> Steps:
        for gap in gaps:
            list(nonnegative(gap, self.region))
        for inner in inners:
            yield from self.convex(inner, sign)

    def _outer(self, expr: Expr, sign: int) -> Iterator[Steps]:
        """The ways in which a function of other expressions can be convex or concave."""
        if isinstance(expr, sympy.Max if sign > 0 else sympy.Min):
            yield self._each(expr.args, sign)
        inner = expr.args[0]
        if isinstance(expr, Entropy) and sign < 0:
            if all(map(self._affine, expr.masses)):
                yield self._each(expr.masses, sign, *expr.masses)
            elif isinstance(expr, H_b):
                yield self._bounded(inner, -1, inner, 1 - 2 * inner)
                yield self._bounded(inner, 1, 1 - inner, 2 * inner - 1)
        if isinstance(expr, sympy.log) and sign < 0:
            yield self._bounded(inner, -1, inner, strict=True)
        if isinstance(expr, sympy.Abs) or (expr.is_Pow and expr.exp.is_Integer):
            power = expr.exp if expr.is_Pow else 1
            even = isinstance(expr, sympy.Abs) or power % 2 == 0
            if even and sign > 0 and power > 0 and self._affine(inner):
                yield self._each([inner], sign)
            for side in 1, -1:
                if sign == (1 if even else side):  # it is ± a convex function of |inner|
                    bend = side if power > 0 else -side
                    yield self._bounded(inner, bend, inner * side, strict=power < 0)
