"""The mechanisms of Algorithms 1 and 3 for a family, as sympy matrices."""

import sympy

from exactpriv.core.errors import InputError
from exactpriv.symbolic.algebra.cases import Case, condition_of
from exactpriv.symbolic.algebra.printing import factored
from exactpriv.symbolic.forms.cells.cover import covering
from exactpriv.symbolic.forms.families import Family, as_family, open_table
from exactpriv.symbolic.forms.waterfill import pair_off, pour


def algorithm1(family: Family | str) -> tuple[Case, ...]:
    """Algorithm 1's p(u|x,y), as a sympy matrix in each `Case`.

    `family` is a `Family` or the name of one. There is a row for each (x, y), in x-major order, and
    a column for each u. A cell that never occurs has a row of zeros. Raises `InputError` if the
    derivation passes a limit.

    >>> algorithm1("bec")[0].value.T
    Matrix([
    [1, 0, 0, 1, 0, 0],
    [0, 1, 0, 0, 0, 1]])
    """
    table = open_table(as_family(family))
    cases = []
    for region, outputs in covering(table.region, lambda part: pour(part, table.channel)):
        rows = [
            [factored(w / level, region) if function[x] == y else 0 for w, function in outputs]
            for x, row in enumerate(table.channel)
            for y, level in enumerate(row)
        ]
        cases.append(Case(condition_of(region), sympy.ImmutableMatrix(rows)))
    return tuple(cases)


def algorithm3(family: Family | str) -> tuple[Case, ...]:
    """Algorithm 3's p(u|y), as a sympy matrix in each `Case`.

    `family` is a `Family` or the name of one. There is a row for each y and a column for each u.
    Raises `InputError` unless X is binary, or if the derivation passes a limit.

    >>> algorithm3("bec")[0].value
    Matrix([
    [1, 0],
    [0, 1],
    [0, 1]])
    """
    table = open_table(as_family(family))
    if len(table.prior) != 2 or not all(table.prior):
        count = sum(map(bool, table.prior))
        raise InputError(f"Algorithm 3 needs two rows that can occur, and this X has {count}")
    cases = []
    for region, outputs in covering(table.region, lambda part: pair_off(part, table)):
        rows = [
            [factored(masses[y] / p, region) if y in masses else 0 for masses in outputs]
            for y, p in enumerate(table.p_y)
        ]
        cases.append(Case(condition_of(region), sympy.ImmutableMatrix(rows)))
    return tuple(cases)
