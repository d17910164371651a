"""Points of cells and proofs of cover, against a grid and against known hard spots."""

import random
from itertools import product

import pytest
import sympy
from flint import fmpq

from exactpriv.symbolic import parse
from exactpriv.symbolic.algebra.ratios import Ring
from exactpriv.symbolic.forms.cells.cell import Bound, Cell
from exactpriv.symbolic.forms.cells.cover import covers
from exactpriv.symbolic.forms.cells.witness import NoPoint, witness

SIGNS = {">": {1}, ">=": {0, 1}, "=": {0}, "!=": {-1, 1}}


def cell(text):
    """Bounds such as "a-b >=", each against 0."""
    ring = Ring(sympy.symbols("a b"))
    pairs = (bound.split() for bound in text.split(","))
    return Cell(ring, (Bound.of(ring.ratio(parse(p)).top, frozenset(SIGNS[s])) for p, s in pairs))


@pytest.mark.parametrize("terms", ["1 a", "1 a a^2 a^3", "1 a b", "1 a b a*b", "1 a b a^2 b^2"])
def test_a_point_is_inside_and_an_empty_cell_misses_the_grid(terms):
    rng, verdicts = random.Random(terms), set()
    grid = list(product([fmpq(k, 6) for k in range(-12, 13)], repeat=2))
    for _ in range(60):
        polys = ("+".join(f"({rng.randint(-2, 2)})*{t}" for t in terms.split()) for _ in range(4))
        own = cell(",".join(f"{p} {rng.choice([*SIGNS, '>', '>='])}" for p in polys))
        found = witness(own)
        verdicts.add(found if isinstance(found, NoPoint) else "point")
        if found is NoPoint.EMPTY:
            assert not any(point in own for point in grid)
        elif found is NoPoint.UNDECIDED:
            assert "^" in terms or "*" in terms
        else:
            assert found in own
    assert {"point", NoPoint.EMPTY} <= verdicts


@pytest.mark.parametrize(
    ("domain", "cells", "covered"),
    [
        ("a >=, 1-a >=", ["1-2*a >=", "2*a-1 >="], True),
        ("a >=, 1-a >=", ["1-2*a >=", "2*a-1-1e-30 >="], False),
        ("a >=, 2-a >=", ["2-a^2 >=", "a-1.41421356237309504880 >="], True),
        ("a >=, 2-a >=", ["2-a^2 >=", "a-1.41421356237309504881 >="], False),
        # The domain is an interval and a lone point, which is irrational in the last.
        ("a^2*(a-1) >=", ["a-1 >="], False),
        ("a^2*(a-1) >=", ["a-1 >=", "a ="], True),
        ("(a^2-2)^2*(a-3) >=", ["a-3 >="], False),
        ("a >=, b >=, 1-a-b >=", ["1-4*a*b >="], True),
        ("a >=, b >=, 1-a-b >=", ["1-4.000001*a*b >="], False),
        ("a >=, b >=, 1-a-b >=", ["a-b^2 >=", "b-a^2 >="], True),
    ],
)
def test_cover(domain, cells, covered):
    assert covers(cell(domain), list(map(cell, cells))) == covered
