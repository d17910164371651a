from fractions import Fraction as F

import pytest
from hypothesis import given, settings

import baselines
import exactpriv as ep
from exactpriv.check.certificates import Theorem
from exactpriv.paper import tables as paper_tables
from exactpriv.solve.lp import columns
from exactpriv.solve.lp.master import Master
from oracles import ADMISSIONS, assert_private, public_optimum, random_counts, tables


def proved(joint, observe="full"):
    result = ep.design(joint, observe, time_limit=None)
    assert result.optimal and result.independent and result.gap == 0
    assert result.utility == result.upper_bound
    assert_private(result.mechanism)
    return result


@settings(max_examples=150)
@given(tables((3, 4), (2, 4)))
def test_full_optimum_against_every_function(counts):
    result, present = proved(counts), [row for row in counts if any(row)]
    assert float(result.utility) == pytest.approx(baselines.full_optimum(present), abs=1e-7)
    assert len(result.mechanism.u) <= sum(c > 0 for row in counts for c in row) - len(present) + 1
    found = ep.bounds(counts)
    assert max(found.lower.values()) <= result.utility <= min(found.upper.values())
    assert result.utility >= ep.algorithm1(ep.Joint(counts)).utility


@settings(max_examples=150)
@given(tables((2, 4), (3, 7)))
def test_public_optimum_against_every_vertex(counts):
    joint, result = ep.Joint(counts), proved(counts, "public")
    assert float(result.utility) == pytest.approx(public_optimum(joint), abs=1e-7)
    assert len(result.mechanism.u) <= len(joint.y)
    assert max(ep.bounds(joint, "public").lower.values()) <= result.utility


@pytest.mark.parametrize(
    ("joint", "full", "public"),
    [
        (paper_tables.example1(), "1.106448313", "0.000000000"),
        (paper_tables.table_8x8(), "2.334086755", "0.000000000"),
        (ADMISSIONS, "2.128817961", "1.709396128"),
    ],
)
def test_reference_values(joint, full, public):
    assert [f"{proved(joint, kind).utility:.9f}" for kind in ("full", "public")] == [full, public]


def test_middle_sizes_against_the_float_baselines():
    counts = random_counts(5, 6)
    assert float(proved(counts).utility) == pytest.approx(baselines.full_optimum(counts), abs=1e-7)
    counts = random_counts(4, 20)
    expected = baselines.public_optimum(counts)
    assert float(proved(counts, "public").utility) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("shape", "observe", "theorem"),
    [
        ((2, 2000), "full", "theorem2"),
        ((2, 2000), "public", "monge"),
        ((120, 2), "full", "integral"),
        ((40, 30), "public", "rank"),
    ],
)
def test_theorems_settle_their_cases_with_no_time_at_all(shape, observe, theorem):
    result = ep.design(random_counts(*shape), observe, time_limit=0)
    assert result.optimal
    assert result.certificate == Theorem(theorem)


@pytest.mark.parametrize("size", [3, 5, 8])
def test_cyclic_tables_reach_the_papers_bound(size):
    joint = paper_tables.example2(size)
    assert proved(joint).utility == ep.bounds(joint).upper["theorem2"]


@pytest.mark.parametrize(
    "row", [[3, 2, 1, 0, 0], [2, 1, 1, 1, 1], [1, 1, 0, 0, 0], [5, 1, 3, 1, 3]]
)
def test_tables_full_of_ties(row):
    counts = [row[i:] + row[:i] for i in range(len(row))]
    assert float(proved(counts).utility) == pytest.approx(baselines.full_optimum(counts), abs=1e-7)


def test_a_sparse_table():
    counts = [[max(c, 0) for c in row] for row in random_counts(11, 11, low=-9, high=5)]
    assert proved(counts).utility > ep.algorithm1(ep.Joint(counts)).utility


@pytest.mark.parametrize("observe", ["full", "public"])
def test_repeated_rows_change_nothing(observe):
    counts = random_counts(3, 5)
    repeated = [[c * k for c in row] for k in range(1, 11) for row in counts]
    assert proved(repeated, observe).utility == proved(counts, observe).utility


@pytest.mark.parametrize("observe", ["full", "public"])
def test_repeated_columns_add_exactly_one_bit(observe):
    counts = random_counts(3, 4)
    assert (
        proved([row * 2 for row in counts], observe).utility == proved(counts, observe).utility + 1
    )


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("seed", range(4))
def test_tiny_cells_beside_large_ones(observe, seed):
    kinds = random_counts(4, 6, seed, 0, 2)
    counts = [
        [c * (1, 10**18, 10**30)[kind] for c, kind in zip(*rows, strict=True)]
        for rows in zip(random_counts(4, 6, seed, 1, 9), kinds, strict=True)
    ]
    utility = proved(counts, observe).utility
    # Another order of rows and columns takes other pivots, and must end on the same exact value.
    assert proved([row[::-1] for row in counts[::-1]], observe).utility == utility


def test_rank_is_exact():
    up, down = F(1, 4) + F(1, 2 * 10**12), F(1, 4) - F(1, 2 * 10**12)
    assert proved([[up, down], [down, up]], "public").utility == 0


@pytest.mark.parametrize(("observe", "shape"), [("full", (4, 4)), ("public", (3, 8))])
def test_exact_pivoting_finishes_when_highs_fails(monkeypatch, observe, shape):
    expected = proved(random_counts(*shape), observe).utility
    monkeypatch.setattr(Master, "solve", lambda self: None)
    assert proved(random_counts(*shape), observe).utility == expected


@pytest.mark.parametrize(("observe", "shape"), [("full", (4, 4)), ("public", (3, 8))])
def test_exact_pivoting_repairs_a_basis_for_another_table(monkeypatch, observe, shape):
    expected = proved(random_counts(*shape), observe).utility

    def skewed(target, _, search):
        target = target * [1 + 0.3 * (i % 3) for i in range(len(target))]
        return Master(target * 0.5, target, search)

    monkeypatch.setattr(columns, "Master", skewed)
    assert proved(random_counts(*shape), observe).utility == expected
