"""From a family to its cases in sympy: those that have a formula, and those that have none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from exactpriv.core.kernels import Observe
from exactpriv.symbolic.algebra.cases import Case, condition_of
from exactpriv.symbolic.algebra.limits import MAX_OPEN_ORDERS
from exactpriv.symbolic.algebra.ratios import Expr, TooLargeError
from exactpriv.symbolic.forms.cells.cell import ZERO, Cell
from exactpriv.symbolic.forms.cells.cover import covering, covers, shortened
from exactpriv.symbolic.forms.cells.witness import is_empty
from exactpriv.symbolic.forms.families import Family, Table, open_table
from exactpriv.symbolic.forms.limits import MAX_LOCUS_SYMBOLS, MAX_OPEN_WALLS
from exactpriv.symbolic.forms.optima.budget import meets_bound, with_budget
from exactpriv.symbolic.forms.optima.degeneracy import independence
from exactpriv.symbolic.forms.optima.full import full_parts
from exactpriv.symbolic.forms.optima.loci import public_parts
from exactpriv.symbolic.forms.optima.parts import Part, domain_of
from exactpriv.symbolic.forms.optima.public import information
from exactpriv.symbolic.forms.optima.reductions import present
from exactpriv.symbolic.forms.optima.ternary import (
    open_orders,
    overlap,
    overlaps,
    rising,
    ternary_minima,
)
from exactpriv.symbolic.forms.sums import as_sympy, entropy_sum

_Cases = tuple[list[Case], list[Case]]


class Derived(NamedTuple):
    """The cases with a formula, and those with only a reason."""

    cases: Sequence[Case]
    missing: Sequence[Case] = ()
    #: The cases again with long sums named, and what each name stands for.
    short: Sequence[Case] = ()
    names: Sequence[tuple[Expr, Expr]] = ()


def derive(family: Family, observe: Observe, leakage: Expr) -> Derived:
    """G, or g under public observation, at a budget."""
    table = present(open_table(family))
    if len(table.prior) == 1:
        return Derived([Case(sympy.true, useful_entropy(table))])
    full = observe == "full" and leakage == 0
    if full and (unsplit := _with_minima(table)):
        return unsplit
    method = full_parts if full else public_parts
    try:
        parts = method(table)
    except TooLargeError:
        # With a fresh allowance of work, the cheaper derivations may still give some cases.
        table = present(open_table(family))
        parts = method(table, False)
    if full:
        return Derived(*_listed(table, parts, _value))
    if leakage == 0:
        cases, missing = _listed(table, parts, _value)
    else:
        cases, missing = _listed(table, with_budget(parts), lambda p: _rising_value(p, leakage))
    if not cases or (len(parts) == 1 and meets_bound(parts[0])):
        return Derived(cases, missing)
    if (independent := independence(table)) is not sympy.false:
        words = "X and Y are independent" if len(independent.atoms(sympy.Eq)) > 3 else ""
        cases.insert(0, Case(independent, useful_entropy(table), words))
    return Derived(cases, missing)


def useful_entropy(table: Table) -> Expr:
    """H(Y)."""
    return as_sympy(entropy_sum([(table.region.ring.constant(1), table.p_y)]), table.region)


def _value(part: Part) -> Expr:
    region = part.cell.within(part.table.region)
    sums = [as_sympy(total, region) for total in part.shown]
    if len(sums) == 1:
        return sums[0]
    return useful_entropy(part.table) - sympy.Min(*sums, evaluate=False)


def _rising_value(part: Part, leakage: Expr) -> Expr:
    noise = as_sympy(part.utility(information(part.table)), part.table.region)
    return sympy.Min(noise + leakage, useful_entropy(part.table), evaluate=False)


def _listed(table: Table, parts: Sequence[Part], value: Callable[[Part], Expr]) -> _Cases:
    """Cases that leave out the special places with no formula, so that those can come last."""
    domain, cases, missing = domain_of(table), [], []
    holes: list[Cell] = []
    for place, part in enumerate(parts):
        special = any(bound.signs == ZERO for bound in part.cell)
        small = special and len(table.symbols) <= MAX_LOCUS_SYMBOLS
        cell = shortened(domain, part.cell) if small else part.cell
        if not isinstance(part.loss, str):
            met = (shortened(domain & cell, h) for h in holes if not is_empty(domain & h & cell))
            outside = (sympy.Not(hole.condition()).to_nnf(False) for hole in met)
            cases.append(Case(sympy.And(cell.condition(), *outside), value(part)))
            continue
        if special:
            holes.append(cell)
        # A special place needs no name of its own within a later part that has no formula either.
        later = [other.cell for other in parts[place + 1 :] if other.loss == part.loss]
        if not (special and covers(domain & cell, later)):
            missing.append(Case(cell.condition(), part.loss))
    return cases, missing


def _with_minima(table: Table) -> Derived | None:
    """G_0 for a binary or ternary X with many orders open, with its minima left as they are."""
    region, size = table.region, len(table.prior)
    most = MAX_OPEN_WALLS if size == 3 and len(table.symbols) <= 2 else MAX_OPEN_ORDERS
    if size > 3 or open_orders(table) <= most:
        return None
    useful = useful_entropy(table)
    if size == 2:
        # After Algorithm 1's step 2 no y is wet in both rows, so the rest tells the two x apart.
        private = as_sympy(entropy_sum([(region.ring.constant(1), table.prior)]), region)
        apart = 1 - overlap(table, [0, 1])
        return Derived([Case(sympy.true, useful + sympy.Mul(-1, apart, private))])
    orders = covering(region, lambda part: rising(part, table.prior))

    def cases(amounts: Sequence[Expr]) -> list[Case]:
        return [
            Case(condition_of(part), useful - ternary_minima(table, part, order, amounts))
            for part, order in orders
        ]

    # No symbol that the parser gives has a prime in its name.
    mark = "'" * any(str(g) in ("c", "m1", "m2", "m3") for g in region.ring.generators)
    names, values = [sympy.Symbol(name + mark) for name in ("c", "m1", "m2", "m3")], overlaps(table)
    meanings = [values[0], *(value + values[0] - names[0] for value in values[1:])]
    return Derived(cases(values), (), cases(names), list(zip(names, meanings, strict=True)))
