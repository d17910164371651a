import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

import exactpriv as ep
from exactpriv.paper import chain_schemes
from exactpriv.paper.tables import table_8x8
from oracles import information, law, random_counts, tables


def pairs(points):
    return {(point.leakage, point.utility) for point in points}


def indicator(joint, mechanism, x):
    """The table of (1{X = x}, U)."""
    rows = [[F(0)] * len(mechanism.u) for _ in range(2)]
    for (z, _, u), p in law(mechanism).items():
        rows[z != x][u] += p
    return ep.Joint(rows)


def identity(joint):
    return ep.Mechanism([[int(a == b) for a in joint.y] for b in joint.y], joint)


def hide(joint, mechanism, x):
    return mechanism.then(ep.algorithm3(indicator(joint, mechanism, x)).forward())


def test_proposition1_against_algorithm1_on_each_subset():
    joint = ep.Joint(random_counts(5, 3))
    expected = {(ep.Bits(0), ep.algorithm1(joint).utility), *pairs([identity(joint)])}
    for size in 1, 2, 3:
        for subset in itertools.combinations(range(5), size):
            rest = [row for x, row in enumerate(joint.counts) if x not in subset]
            merged = [*(joint.counts[x] for x in subset), list(map(sum, zip(*rest, strict=True)))]
            forward = ep.algorithm1(ep.Joint(merged)).forward()
            lifted = [forward[subset.index(x) if x in subset else -1] for x in range(5)]
            expected |= pairs([ep.Mechanism(lifted, joint)])
    assert pairs(ep.proposition1(joint).points) == expected


def test_proposition3_against_composing_algorithm3_along_each_ordering():
    joint, expected = ep.Joint(random_counts(4, 6)), set()
    for ordering in itertools.permutations(range(4)):
        stages = itertools.accumulate(
            ordering, lambda m, x: hide(joint, m, x), initial=identity(joint)
        )
        expected |= pairs(stages)
    assert pairs(ep.proposition3(joint).points) == expected


def test_algorithm4_hides_the_most_exposed_value_first():
    joint = ep.Joint(random_counts(5, 8))
    mechanism, expected = identity(joint), []
    while not mechanism.independent:
        x = max(range(5), key=lambda x: ep.mutual_information(indicator(joint, mechanism, x)))
        mechanism = hide(joint, mechanism, x)
        expected.append((joint.x[x], mechanism.utility))
    assert [(p.hidden[-1], p.utility) for p in ep.algorithm4(joint).points[1:]] == expected


@settings(max_examples=40)
@given(tables((1, 4), (1, 4)))
def test_every_point_has_its_mechanism_and_lies_under_a_concave_envelope(counts):
    for run in ep.proposition1, ep.algorithm2, ep.remark6, ep.proposition3, ep.algorithm4:
        scheme = run(counts)
        corners = scheme.envelope
        assert corners[0].leakage == 0
        assert corners[-1].utility == ep.entropy(ep.Joint(counts).p_y)
        steps = itertools.pairwise(point.estimate for point in corners)
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in steps]
        assert slopes == sorted(set(slopes), reverse=True)
        for point in scheme.points:
            mechanism = point.mechanism
            assert point.estimate[0] == pytest.approx(information(law(mechanism), 0, 2), abs=1e-12)
            assert mechanism.leakage == point.leakage
            assert mechanism.utility == point.utility or run is ep.remark6
            assert mechanism.utility >= point.utility
            assert mechanism.k_independent(len(point.hidden))
            assert point.utility <= scheme.utility_at(point.leakage) + F(1, 10**12)


@settings(max_examples=40)
@given(tables((3, 4), (2, 5)))
def test_a_greedy_scheme_is_part_of_the_exhaustive_one(counts):
    assert pairs(ep.algorithm2(counts).points) <= pairs(ep.proposition1(counts).points)
    assert pairs(ep.algorithm4(counts).points) <= pairs(ep.proposition3(counts).points)


def test_proposition1_on_the_papers_table():
    scheme = ep.proposition1(table_8x8())
    assert len(scheme.points) == 2**8 - 8
    for budget, expected in ("0.01", 1.978), ("0.05", 2.326), ("0.1", 2.618):
        mechanism = scheme.at(budget)
        assert F(budget) - F(1, 10**12) < mechanism.leakage <= F(budget)
        assert mechanism.utility == scheme.utility_at(budget)
        assert round(mechanism.utility, 3) == expected


def test_proposition3_on_the_papers_table():
    scheme = ep.proposition3(table_8x8())
    assert sum(len(point.hidden) == 7 for point in scheme.points) == math.factorial(8)
    assert [round(scheme.utility_at(e), 3) for e in (0.01, 0.05, 0.1)] == [1.037, 2.069, 2.425]


@pytest.mark.parametrize(
    ("observe", "run"), [("full", ep.proposition1), ("public", ep.proposition3)]
)
@pytest.mark.parametrize("budget", [0, "0.001", "0.03"])
def test_the_waterfill_method_reaches_the_exhaustive_envelope(observe, run, budget):
    counts = random_counts(5, 9)
    assert ep.design(counts, observe, budget, "waterfill").utility == run(counts).utility_at(budget)


@pytest.mark.parametrize(
    ("run", "rows", "greedy"),
    [
        (ep.proposition1, 15, "Algorithm 2"),
        (ep.remark6, 15, "greedy"),
        (ep.proposition3, 10, "Algorithm 4"),
    ],
)
def test_exhaustive_schemes_refuse_large_tables_and_name_the_greedy_one(run, rows, greedy):
    with pytest.raises(ep.InputError, match=greedy):
        run(random_counts(rows, 3))


def test_sweeps_state_their_cost_and_take_any_executor():
    counts, seen = random_counts(5, 5), []
    with ThreadPoolExecutor(2) as executor:
        found = ep.proposition3(counts, executor=executor, progress=lambda *a: seen.append(a))
    assert [p.estimate for p in found.points] == [
        p.estimate for p in ep.proposition3(counts).points
    ]
    assert seen[-1] == ("Proposition 3, 120 orderings", 5, 5)


def test_algorithm4_warns_and_then_stops_as_its_numbers_grow(monkeypatch):
    monkeypatch.setattr(chain_schemes, "LONG_NUMBERS", 500)
    monkeypatch.setattr(chain_schemes, "MAX_NUMBERS", 2_000)
    with (
        pytest.warns(ep.InputWarning, match="digits"),
        pytest.raises(ep.InputError, match="doubles"),
    ):
        ep.algorithm4(random_counts(10, 30))


def test_numbers_past_pythons_limit_on_digits_save_and_load(tmp_path):
    result = ep.design(
        random_counts(9, 24, high=10**5), "public", method="waterfill", time_limit=None
    )
    assert max(w for row in result.mechanism.weights.values() for _, w in row) > 10**4300
    result.save(tmp_path / "m.json")
    assert ep.verify(tmp_path / "m.json").mechanism == result.mechanism
