"""G_0 and g_0 of a family in closed form, and the optima with a budget where they follow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.kernels import Observe, as_observe
from exactpriv.core.rationals import to_fraction
from exactpriv.symbolic.algebra.cases import Case, cases_latex, cases_text
from exactpriv.symbolic.algebra.entropies import Entropy, H, masses_entropy
from exactpriv.symbolic.algebra.parser import as_expr, as_values
from exactpriv.symbolic.algebra.printing import latex, text
from exactpriv.symbolic.algebra.ratios import Expr
from exactpriv.symbolic.forms.derivation import derive, useful_entropy
from exactpriv.symbolic.forms.families import Family, as_family, open_table


@dataclass(frozen=True, repr=False)
class Formula:
    """An optimum in closed form. The first case whose condition holds gives the value.

    Every member of the family meets the condition of one of `cases`, or else of one of `missing`,
    whose values say why no formula is known there.

    It is the optimum for the `family`, under the kind of observation `observe` and with the budget
    `leakage`.

    >>> found = formula("bec")
    >>> found.expression, found.latex()
    (H_b(e), 'G_0 = H_b\\\\left(e\\\\right)')
    """

    family: Family
    observe: Observe
    cases: tuple[Case, ...]
    missing: tuple[Case, ...] = ()
    #: The budget for I(X;U) in bits: a rational or a symbol.
    leakage: Expr = sympy.S.Zero
    #: What is printed in place of long cases, and what the names in it stand for.
    _short: Sequence[Case] = field(default=(), compare=False)
    _names: Sequence[tuple[Expr, Expr]] = field(default=(), compare=False)

    @property
    def expression(self) -> Expr:
        """All the cases as one sympy expression, which is NaN where no formula is known."""
        if self.cases[0].condition is sympy.true:
            return self.cases[0].value
        return sympy.Piecewise(*((c.value, c.condition) for c in self.cases), evaluate=False)

    @property
    def quantity(self) -> str:
        """The paper's symbol, such as G_0."""
        return quantity(self.observe, self.leakage)

    def at(self, values: Mapping[Any, Any]) -> Bits:
        """The exact value, where `values` maps each symbol, and the budget's, to a rational.

        Where the formula is missing or reads 0/0, the derivation runs on the numbers. Raises
        `InputError` for values outside the family, or if that fails too.

        >>> formula("bec", leakage="eps").at({"p": "1/2", "e": "1/2", "eps": "1/8"})
        <Bits 1.125>
        """
        point = as_values(values, [*self.family.symbols, *self.leakage.free_symbols])
        own = {symbol: value for symbol, value in point.items() if symbol != self.leakage}
        self.family.joint(own)
        leakage = _as_leakage(self.leakage.xreplace(point), self.family)
        if leakage.free_symbols:
            raise InputError(f"give a number for {leakage} too")
        for case in self.cases:
            if case.condition.xreplace(point) is sympy.true:
                try:
                    return _bits(case.value, point)
                except ZeroDivisionError:
                    break
        assert point, "a formula with no symbols has a value"
        return formula(self.family.subs(own), self.observe, leakage).at({})

    def latex(self) -> str:
        """The equation in LaTeX."""

        def show(value: Expr | str) -> str:
            return r"\text{not derived}" if isinstance(value, str) else latex(value)

        cases, names = self._abbreviated()
        where = (f"\n\\quad \\text{{where }} {_latex_name(name)} = {latex(v)}" for name, v in names)
        budget = "0" if self.leakage == 0 else f"{{{latex(self.leakage)}}}"
        return f"{self.quantity[0]}_{budget} = {cases_latex(cases, show)}{''.join(where)}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __repr__(self) -> str:
        def show(value: Expr | str) -> str:
            if isinstance(value, str):
                return f"not derived: {value}"
            return f"{self.quantity} = {text(value)}"

        cases, names = self._abbreviated()
        where = (f"\nwhere {text(name)} = {text(value)}" for name, value in names)
        return cases_text(cases, show) + "".join(where)

    def _abbreviated(self) -> tuple[Sequence[Case], Sequence[tuple[Expr, Expr]]]:
        """Every case, with H(Y) named too if it is long and comes up more than once."""
        cases, names = self._short or self.cases, self._names
        terms = Counter(t for case in cases for t in sympy.Add.make_args(case.value))
        entropy = useful_entropy(open_table(self.family))
        if terms[entropy] >= 2 and len(text(entropy)) >= 40:
            name = H(sympy.Symbol("Y"))
            cases = [replace(case, value=case.value.xreplace({entropy: name})) for case in cases]
            names = [(name, entropy), *names]
        return (*cases, *self.missing), names


def _latex_name(name: Expr) -> str:
    return latex(name) if name.is_Symbol else text(name)


def quantity(observe: Observe, leakage: Expr = sympy.S.Zero) -> str:
    """The paper's symbol."""
    budget = text(leakage) if leakage.is_Symbol or leakage.is_Integer else f"({text(leakage)})"
    return f"{'G' if observe == 'full' else 'g'}_{budget}"


def formula(family: Family | str, observe: str = "full", leakage: Any = 0) -> Formula:
    """The greatest I(Y;U) with I(X;U) ≤ `leakage` bits, as a formula in a family's symbols.

    `family` is a `Family` or the name of one. `observe` is "full" for G, where the mechanism sees
    X and Y, or "public" for g, where it sees Y alone. `leakage` is a rational or the name of a new
    symbol; a budget has a formula only where the optimum at 0 is H(Y|X).

    Cases that cannot be derived are listed in the result's `missing`. Raises `InputError` if none
    can be, or if the derivation passes a limit.

    >>> formula("bec")
    G_0 = H_b(e)
    >>> formula("bsc").at({"p": "1/2", "alpha": "1/10"})
    <Bits 0.2>
    >>> formula(Family("1/3, 1/3, 1/3", "1-a, a, 0; 0, 1-a, a; a, 0, 1-a", "a <= 1/2"))
    if a <= 1/3:
      G_0 = 2*a
    if 1/3 <= a:
      G_0 = 2/3
    """
    given, kind = as_family(family), as_observe(observe)
    budget = _as_leakage(leakage, given)
    cases, missing, short, names = derive(given, kind, budget)
    if not cases:
        flags = " --observe public" * (kind == "public") + " --leakage" * (budget != 0)
        raise InputError(
            f"no closed form is known for {quantity(kind, budget)} of this family: "
            f"{missing[-1].value}; `exactpriv design{flags}` solves it for numbers"
        )
    return Formula(given, kind, tuple(cases), tuple(missing), budget, short, names)


def _as_leakage(leakage: Any, family: Family) -> Expr:
    budget = as_expr(leakage, "the leakage")
    if budget.is_Symbol and budget.name in map(str, family.symbols):
        raise InputError(f"the leakage {quoted(budget)} is a symbol of the family; use a new name")
    if not (budget.is_Symbol or (budget.is_Rational and budget >= 0)):
        raise InputError(
            f"the leakage is {quoted(text(budget))}; give a number of bits, 0 or more, or a name"
        )
    return budget


def _bits(value: Expr, point: Mapping[Expr, Expr]) -> Bits:
    """A formula at a point. Raises ZeroDivisionError where it reads 0/0."""

    def number(part: Expr) -> Any:
        if not (found := part.xreplace(point).doit()).is_Rational:
            raise ZeroDivisionError
        return to_fraction(found)

    if not value.has(Entropy):
        return Bits(number(value))
    if isinstance(value, Entropy):
        return masses_entropy(list(map(number, value.masses)))
    if value.is_Mul:
        scale, rest = value.as_independent(Entropy, as_Add=False)
        return _bits(rest, point) * number(scale)  # type: ignore[no-any-return]
    parts = [_bits(part, point) for part in value.args]
    return Bits.sum(parts) if value.is_Add else min(parts)
