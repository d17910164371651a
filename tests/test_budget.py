from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactpriv as ep
from exactpriv.paper.tables import table_8x8
from oracles import grid_optimum, information, law, random_counts, tables

KINDS = [(observe, method) for observe in ("full", "public") for method in ("optimal", "waterfill")]


@pytest.mark.parametrize(
    ("budget", "low", "high", "public"),
    [
        ("0.01", 2.46607, 2.46616, 1.467911),
        ("0.05", 2.64448, 2.64459, 2.193313),
        ("0.1", 2.78702, 2.7871, 2.602903),
    ],
)
def test_reference_values(budget, low, high, public):
    full = ep.design(table_8x8(), leakage=budget, time_limit=None)
    assert low <= full.utility <= full.upper_bound <= high
    assert full.gap <= F(1, 10**4)
    seen = ep.design(table_8x8(), "public", budget, time_limit=None)
    assert abs(float(seen.utility) - public) < 2e-6 and seen.gap <= F(1, 10**6)
    assert max(full.leakage, seen.leakage) <= F(budget)


@settings(max_examples=40)
@given(tables((2, 4), (2, 4)), st.sampled_from([F(1, 10**6), F(1, 50), F(1, 3), F(99, 100)]))
def test_the_budget_holds_and_the_methods_are_in_order(counts, share):
    budget = ep.mutual_information(counts) * share
    found = {kind: ep.design(counts, kind[0], budget, kind[1], time_limit=None) for kind in KINDS}
    for result in found.values():
        masses = law(result.mechanism)
        assert result.leakage <= budget
        assert float(result.leakage) == pytest.approx(information(masses, 0, 2), abs=1e-12)
        assert float(result.utility) == pytest.approx(information(masses, 1, 2), abs=1e-12)
        assert result.utility <= found["full", "optimal"].upper_bound
    for observe in "full", "public":
        assert found[observe, "optimal"].utility >= found[observe, "waterfill"].utility
    assert found["full", "optimal"].gap < F(1, 10**4)
    assert found["public", "optimal"].gap <= F(1, 10**6)


@pytest.mark.parametrize(
    ("observe", "shape", "steps"),
    [("full", (2, 3), 400), ("full", (3, 2), 60), ("public", (2, 3), 90)],
)
def test_against_a_grid_of_posteriors(observe, shape, steps):
    counts = random_counts(*shape, seed=5)
    budget = round(float(ep.mutual_information(counts)) / 3, 4)
    result, grid = ep.design(counts, observe, budget), grid_optimum(counts, budget, observe, steps)
    assert grid - 1e-5 <= result.utility <= grid + 5e-3
    assert grid <= result.upper_bound


@pytest.mark.parametrize(("observe", "method"), KINDS)
def test_a_budget_of_all_the_information_releases_y(observe, method):
    joint = ep.Joint(random_counts(3, 4))
    everything = ep.mutual_information(joint)
    for budget in everything, 5:
        result = ep.design(joint, observe, budget, method)
        assert result.optimal and result.utility == ep.entropy(joint.p_y)
        assert result.mechanism.u == joint.y
    almost = everything - F(1, 10**40)
    assert ep.design(joint, observe, almost, method).leakage <= almost


@pytest.mark.parametrize(("observe", "method"), KINDS)
def test_a_budget_far_below_floats(observe, method):
    counts = random_counts(3, 4)
    result = ep.design(counts, observe, "1e-400", method)
    assert 0 < result.leakage <= F(1, 10**400)
    assert result.utility > ep.design(counts, observe, 0, method).utility


def test_when_y_is_x_the_budget_is_the_utility():
    result = ep.design([[1, 0], [0, 1]], leakage="1/4")
    assert result.optimal and result.utility == F(1, 4)


@pytest.mark.parametrize("observe", ["full", "public"])
def test_tiny_cells_change_next_to_nothing(observe):
    table = [
        [1, 1e-45, 6, 5e-20, 6e-45],
        [6e-20, 7e-20, 9e-45, 5e-45, 1e-45],
        [3, 2e-20, 8, 6e-8, 8],
        [4, 3e-20, 5, 2e-45, 9e-8],
    ]
    cleared = [[cell * (cell > 1e-10) for cell in row] for row in table]
    tiny, plain = (ep.design(t, observe, "0.139959304", time_limit=None) for t in (table, cleared))
    assert tiny.gap < F(2, 10**6) and abs(tiny.utility - plain.utility) < F(2, 10**6)


@pytest.mark.parametrize("budget", ["1e-7", "0.01"])
def test_equal_rows_act_as_their_sum(budget):
    """The sum's counts have a common factor, and so another scale."""
    apart, merged = (
        ep.design(counts, leakage=budget, time_limit=None)
        for counts in ([[0, 2], [1, 3], [1, 3]], [[0, 1], [1, 3]])
    )
    assert apart.gap <= F(1, 10**6) and abs(apart.utility - merged.utility) <= F(1, 10**6)
