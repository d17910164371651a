"""G_0 when X has three values, whatever Y has."""

from collections.abc import Sequence
from functools import cmp_to_key
from itertools import combinations

import sympy

from exactpriv.symbolic.algebra.printing import factored
from exactpriv.symbolic.algebra.ratios import Expr, Ratio
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.optima.parts import Loss, loss_of
from exactpriv.symbolic.forms.sums import as_sympy, entropy_sum


def ternary_loss(table: Table, region: Region) -> Loss:
    """H(Y|U): all three x share a y as often as they can, then two, leaving out the rarest x."""
    ring = region.ring
    shared, pairs = ring.constant(0), [ring.constant(0)] * 3
    for column in zip(*table.channel, strict=True):
        lowest = _least(region, column, range(3))
        middle = _least(region, column, [x for x in range(3) if x != lowest])
        shared += column[lowest]
        pairs[lowest] += column[middle] - column[lowest]
    left = -shared + 1
    if region.sign(left - ring.sum(pairs)) < 0:
        for x in rising(region, table.prior):
            pairs[x] = region.least([left, pairs[x]], lambda amount: amount)
            left -= pairs[x]
    else:
        left -= ring.sum(pairs)
    parted = [(n, [-p + 1, p]) for n, p in zip(pairs, table.prior, strict=True)]
    return loss_of([*parted, (left, table.prior)])


def _least(region: Region, column: Sequence[Ratio], among: Sequence[int]) -> int:
    dry = [x for x in among if not column[x]]
    return dry[0] if dry else region.least(among, lambda x: column[x])


def rising(region: Region, prior: Sequence[Ratio]) -> list[int]:
    """The values of X, from the least likely. For use within `split`."""

    def compare(first: int, second: int) -> int:
        return region.sign(prior[first] - prior[second])

    return sorted(range(3), key=cmp_to_key(compare))


def open_orders(table: Table) -> int:
    """How many different comparisons within a column the domain does not settle."""
    region = table.region
    return len(
        {
            frozenset(str(factor) for factor, _ in (a - b).factors[1])
            for column in zip(*table.channel, strict=True)
            for a, b in combinations(column, 2)
            if not region.holds(a - b) and not region.holds(b - a)
        }
    )


def overlap(table: Table, rows: Sequence[int]) -> Expr:
    """Σ_y of the least p(y|x) over some x, with `min` where the domain does not settle it."""
    region, minima = table.region, []
    for column in zip(*(table.channel[x] for x in rows), strict=True):
        kept = list(dict.fromkeys(column))
        for level in list(kept):
            if any(other is not level and region.holds(level - other) for other in kept):
                kept.remove(level)
        minima.append(sympy.Min(*(factored(level, region) for level in kept), evaluate=False))
    return sympy.Add(*minima)


def overlaps(table: Table) -> list[Expr]:
    """How often all three x can share a y; then, for each x, how much more the other two can."""
    shared = overlap(table, range(3))
    return [shared, *(overlap(table, pair) - shared for pair in ((1, 2), (0, 2), (0, 1)))]


def ternary_minima(
    table: Table, region: Region, order: Sequence[int], amounts: Sequence[Expr]
) -> Expr:
    """The same H(Y|U) from the `overlaps`, or names for them, for one order of the prior."""

    def entropy(masses: Sequence[Ratio]) -> Expr:
        return as_sympy(entropy_sum([(region.ring.constant(1), masses)]), region)

    left, terms = 1 - amounts[0], []
    for place, x in enumerate(order):
        # The first two pairs may use up all that is left; one pair alone cannot pass it.
        room = sympy.Max(0, left, evaluate=False) if place == 2 else left
        amount = sympy.Min(amounts[x + 1], room, evaluate=False) if place else amounts[x + 1]
        terms.append(sympy.Mul(amount, entropy([table.prior[x], -table.prior[x] + 1])))
        left -= amounts[x + 1]
    return sympy.Add(*terms, sympy.Mul(sympy.Max(0, left, evaluate=False), entropy(table.prior)))
