"""The linear program for G_0, in canonical form at Algorithm 1's solution."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import sympy
from flint import fmpq_mat

from exactpriv.core.errors import InputError
from exactpriv.core.matrices import pivots
from exactpriv.symbolic.algebra.cases import Case, condition_of
from exactpriv.symbolic.algebra.limits import MAX_FUNCTIONS
from exactpriv.symbolic.algebra.printing import factored
from exactpriv.symbolic.algebra.ratios import Expr, Ratio, rational
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.cells.cover import covering
from exactpriv.symbolic.forms.families import Family, Table, as_family, open_table
from exactpriv.symbolic.forms.sums import as_sympy, entropy_sum, law
from exactpriv.symbolic.forms.waterfill import pour

Function = tuple[int, ...]


@dataclass(frozen=True)
class Tableau:
    """The linear program for G_0, in canonical form at Algorithm 1's solution.

    Weights w ≥ 0 on the `functions` from X to Y give the channel exactly when `matrix`·w =
    `solution`. H(Y|U) is then Algorithm 1's, plus the `reduced_costs` times w.

    >>> tableau("binary-y")[0].value.matrix.shape
    (4, 8)
    """

    #: Each function from X to Y as the index of its y for each x. The basic ones come first.
    functions: tuple[Function, ...]
    matrix: Any
    #: The weights of the basic functions.
    solution: tuple[Expr, ...]
    reduced_costs: tuple[Expr, ...]


def tableau(family: Family | str) -> tuple[Case, ...]:
    """The `Tableau` of `family`, a `Family` or the name of one, as the value of each `Case`.

    Raises `InputError` past 256 functions from X to Y.

    >>> tableau("binary-y")[0].value.solution
    (a1, -a1 + a2, -a2 + a3, 1 - a3)
    """
    table = open_table(as_family(family))
    supports = [[y for y, level in enumerate(row) if level] for row in table.channel]
    if (count := math.prod(map(len, supports))) > MAX_FUNCTIONS:
        raise InputError(
            f"the tableau would have {count:,} columns, one for each function from X to Y; "
            f"the limit is {MAX_FUNCTIONS}"
        )
    found = covering(table.region, lambda part: {f: w for w, f in pour(part, table.channel)})
    return tuple(
        Case(condition_of(region), _canonical(table, region, list(product(*supports)), weights))
        for region, weights in found
    )


def _canonical(
    table: Table, region: Region, every: list[Function], weights: dict[Function, Ratio]
) -> Tableau:
    ring = region.ring
    # Each of Algorithm 1's functions empties a level, so they are independent and stay basic.
    every.sort(key=lambda f: f not in weights)
    cells = sorted({cell for f in every for cell in enumerate(f)})
    reduced, rank = fmpq_mat([[int(f[x] == y) for f in every] for x, y in cells]).rref()
    rows = reduced.tolist()[:rank]
    basic = pivots(reduced)
    order = [*basic, *(j for j in range(len(every)) if j not in basic)]
    laws = [law(table.prior, f) for f in every]

    def reduced_cost(j: int) -> Expr:
        paid = ((ring.constant(-row[j]), laws[b]) for row, b in zip(rows, basic, strict=True))
        return as_sympy(entropy_sum([(ring.constant(1), laws[j]), *paid]), region)

    return Tableau(
        tuple(every[j] for j in order),
        sympy.ImmutableMatrix([[rational(row[j]) for j in order] for row in rows]),
        tuple(factored(weights.get(every[j], ring.constant(0)), region) for j in basic),
        tuple(map(reduced_cost, order)),
    )
