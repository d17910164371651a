"""G_0 and g_0 of a family, from the waterfilling and a reason why it is optimal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import sympy

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.kernels import Observe, as_observe
from exactpriv.core.rationals import to_fraction
from exactpriv.symbolic.algebra.cases import Case, cases_latex, cases_text, condition_of
from exactpriv.symbolic.algebra.entropies import Entropy, H, masses_entropy
from exactpriv.symbolic.algebra.limits import MAX_OPEN_ORDERS
from exactpriv.symbolic.algebra.parser import as_values
from exactpriv.symbolic.algebra.printing import factored, latex, text
from exactpriv.symbolic.algebra.ratios import Expr, Ratio
from exactpriv.symbolic.algebra.regions import Region, split
from exactpriv.symbolic.forms.degeneracy import all_vanish, largest_minor
from exactpriv.symbolic.forms.families import Family, Table, as_family, open_table
from exactpriv.symbolic.forms.sums import EntropySum, as_sympy, entropy_sum, law, regrouped
from exactpriv.symbolic.forms.waterfill import Output, pair_off, pour


@dataclass(frozen=True, repr=False)
class Formula:
    """G_0 or g_0 in closed form. The first case whose condition holds gives the value."""

    family: Family
    observe: Observe
    cases: tuple[Case, ...]

    @property
    def expression(self) -> Expr:
        """All the cases as one sympy expression."""
        if self.cases[0].condition is sympy.true:
            return self.cases[0].value
        return sympy.Piecewise(*((c.value, c.condition) for c in self.cases), evaluate=False)

    def at(self, values: Mapping[Any, Any]) -> Bits:
        """The exact value, given a rational for each symbol."""
        self.family.joint(values)
        point = as_values(values, self.family.symbols)
        for case in self.cases:
            if case.condition.xreplace(point) is sympy.true:
                value = _bits(case.value, point)
                if value is not None:
                    return value
        # On an edge where a formula reads 0/0, the same derivation runs on the numbers.
        return formula(self.family.subs(values), self.observe).at({})

    def latex(self) -> str:
        """The equation in LaTeX."""
        cases, entropy = self._abbreviated()
        where = "" if entropy is None else f"\n\\quad \\text{{where }} H(Y) = {latex(entropy)}"
        return f"{quantity(self.observe)} = {cases_latex(cases, latex)}{where}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __repr__(self) -> str:
        cases, entropy = self._abbreviated()
        where = "" if entropy is None else f"\nwhere H(Y) = {text(entropy)}"
        return cases_text(cases, lambda value: f"{quantity(self.observe)} = {text(value)}") + where

    def _abbreviated(self) -> tuple[Sequence[Case], Expr | None]:
        """The cases with H(Y) named, and its value, if it is long and comes up more than once."""
        terms = Counter(t for case in self.cases for t in sympy.Add.make_args(case.value))
        table = open_table(self.family)
        entropy = as_sympy(_utility(table, []), table.region)
        if terms[entropy] < 2 or len(text(entropy)) < 40:
            return self.cases, None
        named = {entropy: H(sympy.Symbol("Y"))}
        return [replace(case, value=case.value.xreplace(named)) for case in self.cases], entropy


def quantity(observe: Observe) -> str:
    """The paper's symbol."""
    return "G_0" if observe == "full" else "g_0"


def formula(family: Family | str, observe: str = "full") -> Formula:
    """G_0, or g_0 if `observe` is "public". Raises `InputError` if no closed form is known.

    >>> formula("bec")
    G_0 = H_b(e)
    >>> formula("bsc").at({"p": "1/2", "alpha": "1/10"})
    <Bits 0.2>
    """
    given, kind = as_family(family), as_observe(observe)
    table = open_table(given)
    if kind == "public":
        return Formula(given, kind, tuple(_public_cases(_present(table))))
    return Formula(given, kind, tuple(_unsplit(_present(table)) or as_cases(full_values(table))))


def as_cases(found: Sequence[tuple[Region, EntropySum]]) -> list[Case]:
    """Results of a split, in sympy."""
    return [Case(condition_of(region), as_sympy(total, region)) for region, total in found]


def _present(table: Table) -> Table:
    """The table without the values of X that never occur, and with equal rows joined."""
    rows: dict[tuple[Ratio, ...], Ratio] = {}
    for p, row in zip(table.prior, map(tuple, table.channel), strict=True):
        if p:
            rows[row] = rows[row] + p if row in rows else p
    return Table(table.region, list(rows.values()), list(map(list, rows)))


def _utility(table: Table, posteriors: Sequence[tuple[Ratio, Sequence[Ratio]]]) -> EntropySum:
    """H(Y) − H(Y|U), from each p(u) and p(·|u)."""
    lost = [(-weight, masses) for weight, masses in posteriors]
    return regrouped(entropy_sum([(table.region.ring.constant(1), table.p_y), *lost]))


def _unsplit(table: Table) -> list[Case]:
    """For binary X with many orders open, G_0 with step 2's minima left as they are.

    After that step no y is wet in both rows, so all the water that is left tells the two x apart.
    """
    if len(table.prior) != 2:
        return []
    region, minima = table.region, []
    for a, b in zip(*table.channel, strict=True):
        lower = [factored(v, region) for v, other in ((a, b), (b, a)) if region.holds(other - v)]
        both = factored(a, region), factored(b, region)
        minima.append(lower[0] if lower else sympy.Min(*both, evaluate=False))
    if sum(isinstance(least, sympy.Min) for least in minima) <= MAX_OPEN_ORDERS:
        return []
    useful = as_sympy(_utility(table, []), region)
    private = as_sympy(entropy_sum([(region.ring.constant(1), table.prior)]), region)
    return [Case(sympy.true, useful + sympy.Mul(-1, 1 - sympy.Add(*minima), private))]


def full_values(table: Table) -> list[tuple[Region, EntropySum]]:
    """G_0 in each case."""
    table = _present(table)

    def derive(region: Region) -> EntropySum:
        outputs = pour(region, table.channel, any_order=True)
        if not (_nested(outputs) or _meets_theorem2(outputs, table, region)):
            where = f" where {text(condition_of(region))}" if region.conditions else ""
            raise InputError(
                f"no closed form is known for G_0 of this family{where}: X and Y both have over "
                "two values, and Algorithm 1 is not seen to meet an upper bound; "
                f"{'try another region (--assume), or ' if where else ''}"
                "give numbers to `exactpriv design`"
            )
        return _utility(table, [(w, law(table.prior, function)) for w, function in outputs])

    return split(table.region, derive)


def _nested(outputs: Sequence[Output]) -> bool:
    """Whether each y's preimages form a chain, which meets the bound of docs/theorems.md."""
    preimages = {
        (y, frozenset(x for x, value in enumerate(function) if value == y))
        for _, function in outputs
        for y in function
    }
    return all(y != z or a <= b or b <= a for (y, a), (z, b) in combinations(preimages, 2))


def _meets_theorem2(outputs: Sequence[Output], table: Table, region: Region) -> bool:
    """Whether each output is certain of Y, or parts only a least likely x from the rest."""
    for _, function in outputs:
        masses = law(table.prior, function)
        lightest = (all(region.holds(p - mass) for p in table.prior) for mass in masses)
        if len(masses) > 2 or (len(masses) == 2 and not any(lightest)):
            return False
    return True


def _public_cases(table: Table) -> list[Case]:
    region = table.region
    if len(table.prior) == 1 or _erases(table):
        return as_cases(full_values(table))
    whole = as_sympy(_utility(table, []), region)
    gaps = [
        p * q * (a - b)
        for (p, first), (q, second) in combinations(zip(table.prior, table.channel, strict=True), 2)
        for a, b in zip(first, second, strict=True)
    ]
    independent = all_vanish(gaps)
    words = "X and Y are independent" if len(independent.atoms(sympy.Eq)) > 3 else ""
    cases = [] if independent is sympy.false else [Case(independent, whole, words)]
    if len(table.prior) == 2:

        def derive(part: Region) -> EntropySum:
            outputs = [(part.ring.sum(m.values()), m.values()) for m in pair_off(part, table)]
            return _utility(table, [(w, [m / w for m in masses]) for w, masses in outputs if w])

        return cases + as_cases(split(region, derive))
    columns = [list(column) for column in zip(*table.joint, strict=True) if any(column)]
    minor = largest_minor(columns)
    if minor is None:
        raise InputError(
            "no closed form is known for g_0 of this family: X has over two values, and the "
            "columns are linearly dependent; `exactpriv design --observe public` finds g_0 "
            "for numbers"
        )
    # With linearly independent columns, only p(y) itself is a posterior that leaves p(x) alone.
    regular = sympy.true if len(columns) == 2 else sympy.Not(all_vanish([minor])).to_nnf()
    return [*cases, Case(regular, sympy.S.Zero)]


def _erases(table: Table) -> bool:
    """Whether each y is equally likely under every x or names x. Then g_0 = G_0 = H(Y|X)."""
    columns = list(zip(*table.channel, strict=True))
    alike = [len(set(column)) == 1 for column in columns]
    naming = [sum(map(bool, column)) == 1 for column in columns]
    return sum(naming) == len(table.prior) and all(map(max, alike, naming))


def _bits(value: Expr, point: Mapping[Expr, Expr]) -> Bits | None:
    """A sum of entropies at a point, or None if it divides by zero there."""
    total = Bits(0)
    for term in sympy.Add.make_args(value):
        coefficient, entropy = term.as_independent(Entropy, as_Add=False)
        numbers = [e.xreplace(point) for e in (coefficient, *getattr(entropy, "masses", ()))]
        if not all(number.is_Rational for number in numbers):
            return None
        scale, *masses = map(to_fraction, numbers)
        total += masses_entropy(masses) * scale if masses else scale
    return total
