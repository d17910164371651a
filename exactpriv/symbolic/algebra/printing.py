"""Expressions as people write them: 1 - a rather than -a + 1. `parse` reads the text back."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy
from flint import fmpq
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode
from sympy.printing.str import StrPrinter

from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio, Ring, by_name, natural, rational
from exactpriv.symbolic.algebra.regions import Region


class _Order:
    """Positive terms first, and functions after their coefficients."""

    def _as_ordered_terms(self, expr: Expr, order: object = None) -> list[Expr]:
        def place(term: Expr) -> tuple[object, ...]:
            scale, rest = term.as_coeff_Mul()
            return bool(scale < 0), not term.is_Rational, _place(_in_order(rest))

        return sorted(expr.args, key=place)

    def _print_Mul(self, expr: Expr) -> str:
        return str(super()._print_Mul(_in_order(expr)))  # type: ignore[misc]


def _in_order(product: Expr) -> Expr:
    scale, rest = product.as_coeff_Mul()
    factors = sorted(sympy.Mul.make_args(rest), key=lambda f: (f.is_Function, f.is_Add, _place(f)))
    return sympy.Mul(*([] if scale == 1 else [scale]), *factors, evaluate=False)


@lru_cache(maxsize=4096)
def _place(expr: Expr) -> tuple[object, ...]:
    """Where a term or a factor goes: by its symbols, with brackets last."""
    names = [natural(symbol.name) for symbol in by_name(expr.free_symbols)]
    brackets = sum(factor.is_Add for factor in sympy.Mul.make_args(expr))
    if expr.atoms(sympy.Function):
        return 1, sympy.count_ops(expr), names, expr.sort_key()
    return 0, brackets, names, expr.sort_key()


class _Text(_Order, StrPrinter):  # type: ignore[misc]
    def _print_Function(self, expr: Expr) -> str:
        name = {"log": "ln", "Abs": "abs"}.get(type(expr).__name__, type(expr).__name__)
        return f"{name}({self.stringify(expr.args, ', ')})"

    def _print_LatticeOp(self, expr: Expr) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"

    def _print_Piecewise(self, expr: Expr) -> str:
        """As nested if(condition, value, otherwise), with 1/0 where no case gives a value."""
        written = "1/0"
        for value, condition in reversed(expr.args):
            options = map(self._print, sympy.Or.make_args(sympy.to_dnf(condition)))
            chosen = f"if({' or '.join(sorted(options))}, {self._print(value)}, {written})"
            written = self._print(value) if condition is sympy.true else chosen
        return written

    def _print_And(self, expr: Expr) -> str:
        return _clauses(expr, self._print, " and ")

    def _print_Or(self, expr: Expr) -> str:
        return _clauses(expr, self._print, " or ")

    def _print_Relational(self, expr: Expr) -> str:
        mark = "=" if expr.rel_op == "==" else expr.rel_op
        return f"{self._print(expr.lhs)} {mark} {self._print(expr.rhs)}"


#: Greek letters as people type them, and sympy's names for them.
_GREEK = {symbol: name for name, symbol in greek_unicode.items() if name != "lamda"}


class _Latex(_Order, LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        spelled = "".join(_GREEK.get(letter, letter) for letter in expr.name)
        return str(super()._print_Symbol(sympy.Symbol(spelled), style))

    def _print_And(self, expr: Expr) -> str:
        return _clauses(expr, self._print, r",\ ")

    def _print_Or(self, expr: Expr) -> str:
        return _clauses(expr, self._print, r" \text{ or } ")


def _clauses(condition: Expr, show: Callable[[Expr], str], joiner: str) -> str:
    parts = (show(c) if c.is_Relational else f"({show(c)})" for c in condition.args)
    return joiner.join(sorted(parts, key=natural))


def text(expr: Any) -> str:
    """Plain text."""
    return str(_Text({"order": "none"}).doprint(expr)).replace("**", "^")


def latex(expr: Any) -> str:
    """LaTeX."""
    return str(_Latex({"order": "none", "ln_notation": True}).doprint(expr))


def factored(ratio: Ratio, region: Region) -> Expr:
    """A ratio as a product whose factors are nonnegative on the region, where that is known."""
    scale, factors = ratio.factors
    powers = []
    for factor, exponent in factors:
        sign = next((1 if v > 0 else -1 for p in region.points if (v := factor(*p))), 1)
        shown, multiplier = _collected(factor * sign, ratio.ring), fmpq(sign)
        spelling = ratio.ring.spellings.get(str(factor))
        if spelling and sympy.count_ops(spelling[0]) <= sympy.count_ops(shown) + 2:
            shown, multiplier = spelling
        scale /= multiplier**exponent
        powers.append(shown**exponent)
    return sympy.Mul(rational(scale), *powers)


def _collected(poly: Poly, ring: Ring) -> Expr:
    """The polynomial multiplied out, or as p·A + (1 − p)·B where that is no longer."""
    best = ring.expr(poly)
    if poly.total_degree() < 2 or len(poly) > 24:
        return best
    options = []
    for index, power in enumerate(poly.degrees()):
        if power == 1:
            p, (low, high) = ring.generators[index], (poly.subs({index: v}) for v in (0, 1))
            options.append(p * ring.expr(high) + (1 - p) * ring.expr(low))
    return min([*options, best], key=sympy.count_ops)


def inequality(poly: Poly, ring: Ring) -> Expr:
    """poly ≥ 0 with no negative term on either side."""
    terms = sympy.Add.make_args(ring.expr(poly))
    low = sympy.Add(*(-term for term in terms if term.as_coeff_Mul()[0] < 0))
    high = sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] > 0))
    for number, other in (low, high), (high, low):
        if number.is_Rational:
            scale = other.primitive()[0]
            low, high = low / scale, high / scale
    return sympy.Le(low, high, evaluate=False)


def chains(inequalities: Sequence[Expr]) -> list[list[Expr]]:
    """Inequalities joined end to end, as in 0 ≤ a ≤ b ≤ 1."""
    found = [list(pair.args) for pair in inequalities]
    for chain in list(found):
        while chain and chain[-1].free_symbols:
            following = next((c for c in found if c and c is not chain and c[0] == chain[-1]), None)
            if following is None:
                break
            chain += following[1:]
            following.clear()

    def place(chain: list[Expr]) -> tuple[object, ...]:
        names = [natural(symbol.name) for symbol in by_name(sympy.Tuple(*chain).free_symbols)]
        return names[-1], len(names)

    return sorted(filter(None, found), key=place)


def conditions_text(inequalities: Sequence[Expr]) -> str:
    """Inequalities in the form that `assume` takes."""
    marks = {bound.args: bound.rel_op for bound in inequalities if bound.rel_op != "!="}
    parts = (
        text(chain[0]) + "".join(f" {marks[pair]} {text(pair[1])}" for pair in pairwise(chain))
        for chain in chains([bound for bound in inequalities if bound.rel_op != "!="])
    )
    return ", ".join([*parts, *(text(bound) for bound in inequalities if bound.rel_op == "!=")])
