"""Large tables under full observation: annealing, the central path, and the bound with prices."""

import itertools
import json
import random
from fractions import Fraction as F

import numpy as np
import pytest

import exactpriv as ep
from exactpriv.check.holder import least_ceiling
from exactpriv.core.problem import Problem
from exactpriv.solve import stages
from exactpriv.solve.functions.large import basic, wide
from exactpriv.solve.functions.large import search as large
from exactpriv.solve.functions.large.relaxation import relaxed_prices
from exactpriv.solve.functions.table import Table
from exactpriv.solve.search import OutOfTimeError, Search
from oracles import assert_private, information, law, random_counts


def ragged(rows, columns, seed):
    """Zeros, ties, rare cells, and an x and a y that never occur."""
    rng = random.Random(seed)
    counts = [[rng.choice([0, 1, 1, 7, 300, 9000]) for _ in range(columns)] for _ in range(rows)]
    return [[*row, 0] for row in [*counts, [0] * columns]]


def search_alone(counts, budget):
    """What the search for large tables finds by itself, checked."""
    problem = Problem(ep.Joint(counts), "full", ep.Bits(budget))
    search = Search(problem, float("inf"))
    stages.Job(search, "last")._start("optimal")
    assert large.LargeSearch(search).run()
    return search.result()


def basic_outputs(counts, budget):
    cells, rows = np.count_nonzero(counts), sum(map(any, counts))
    return cells + 1 if budget else cells - rows + 1


@pytest.fixture
def annealing_only(monkeypatch):
    monkeypatch.setattr(stages, "_FEW_CELLS", 0)
    monkeypatch.setattr(large, "MAX_ROWS", 0)
    monkeypatch.setattr(large, "_MOST_SWEEPS", 100)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("share", [0, F(1, 10**4), F(1, 5)])
@pytest.mark.parametrize("counts", [random_counts(4, 5), ragged(5, 6, 1)])
def test_the_central_path_agrees_with_the_simplex_method(monkeypatch, counts, share, whole):
    budget = ep.mutual_information(counts) * share
    simplex = ep.design(counts, leakage=budget, time_limit=None)
    monkeypatch.setattr(wide, "_LEAST_WIDTH", 0 if whole else 100)
    found = search_alone(counts, budget)
    assert found.upper_bound - found.utility <= 1e-6
    assert found.utility <= simplex.upper_bound and simplex.utility <= found.upper_bound
    assert len(found.mechanism.u) <= basic_outputs(counts, budget)


@pytest.mark.parametrize("width", [0, 100])
def test_a_slope_of_one_is_left_to_the_simplex_method(monkeypatch, width):
    monkeypatch.setattr(stages, "_FEW_CELLS", 0)
    monkeypatch.setattr(wide, "_LEAST_WIDTH", width)
    counts = ragged(5, 6, 1)
    assert ep.design(counts, leakage=ep.mutual_information(counts) * F(7, 10)).gap < 1e-5


def test_a_wide_table_is_proved_optimal():
    result = ep.design(random_counts(4, 40), time_limit=None)
    assert result.optimal
    assert_private(result.mechanism)


@pytest.mark.parametrize("budget", [0, "0.02"])
@pytest.mark.parametrize("counts", [random_counts(8, 8), ragged(9, 7, 2)])
def test_annealing_comes_near_the_optimum(request, counts, budget):
    best = ep.design(counts, leakage=budget, time_limit=None)
    request.getfixturevalue("annealing_only")
    result = ep.design(counts, leakage=budget, time_limit=None)
    assert result.stopped == "size"
    assert best.utility - F(1, 10) < result.utility <= best.upper_bound
    assert best.utility <= result.upper_bound
    assert information(law(result.mechanism), 0, 2) <= float(budget) + 1e-12
    assert len(result.mechanism.u) <= basic_outputs(counts, budget)


@pytest.mark.parametrize("budget", [0, "0.02"])
def test_a_large_search_stopped_anywhere_gives_a_true_bracket(monkeypatch, budget):
    monkeypatch.setattr(stages, "_FEW_CELLS", 0)
    monkeypatch.setattr(large, "_FIRST_SWEEPS", 20)
    counts, seen = random_counts(5, 4), []
    best = ep.design(counts, leakage=budget, progress=lambda *bounds: seen.append(bounds))
    assert all(lower <= upper + 1e-6 for lower, upper in seen)
    for last in range(1, len(seen), len(seen) // 8):
        calls = itertools.count(1)

        def progress(*_, calls=calls, last=last):
            if next(calls) == last:
                raise OutOfTimeError

        result = ep.design(counts, leakage=budget, progress=progress)
        assert result.utility <= best.upper_bound and best.utility <= result.upper_bound


def test_the_relaxation_at_perfect_privacy_is_the_integral_bound():
    joint = ep.Joint(ragged(5, 4, 3))
    problem = Problem(joint)
    prices = relaxed_prices(Table(problem), Search(problem, 60))
    assert prices.bound == pytest.approx(float(ep.bounds(joint).upper["integral"]), abs=1e-12)
    every = np.array(list(itertools.product(*map(np.flatnonzero, prices.table.support))))
    assert prices.reduced(every).min() > -1e-12


def test_for_a_binary_x_the_bound_with_prices_is_the_optimum():
    counts = random_counts(2, 6)
    problem = Problem(ep.Joint(counts), "full", ep.Bits("0.01"))
    prices = relaxed_prices(Table(problem), Search(problem, 60))
    assert prices.bound == pytest.approx(float(ep.design(counts, leakage="0.01").utility), abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_both_ceilings_against_listing(seed):
    rng = random.Random(seed)
    weights = [[F(rng.randrange(5), 16) for _ in range(3)] for _ in range(3)] + [[F(1, 9)] * 3]
    prices = [F(rng.randrange(4), 20) for _ in range(4)]
    power = rng.choice([2, 3, 5])
    columns, multiplier = list(zip(*weights, strict=True)), F(power, power - 1)
    subsets = [s for size in range(5) for s in itertools.combinations(range(4), size)]
    priced = sum(prices) + sum(
        max(sum(column[x] for x in s) ** power - sum(prices[x] for x in s) for s in subsets)
        for column in columns
    )
    exact = max(
        sum(sum(weights[x][y] for x in range(4) if f[x] == y) ** power for y in range(3))
        for f in itertools.product(range(3), repeat=4)
    )
    assert exact <= least_ceiling(weights, multiplier) <= exact + F(1, 10**14)
    assert exact <= priced <= least_ceiling(weights, multiplier, prices) <= priced + F(1, 10**14)


def scaled(factor):
    return lambda old: str(F(old) * factor)


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("ceiling", scaled(1 - F(1, 10**11)), "ceiling"),
        ("ceiling", scaled(1 + F(1, 10**11)), "upper_bound"),
        ("multiplier", scaled(F(101, 100)), "ceiling"),
        ("prices", lambda old: [scaled(F(999, 1000))(old[0]), *old[1:]], "ceiling"),
        ("prices", lambda old: [scaled(F(1001, 1000))(old[0]), *old[1:]], "ceiling"),
        ("prices", lambda old: old[1:], "a price"),
        ("prices", lambda old: [*old, "0"], "a price"),
        ("prices", lambda old: ["-1/9", *old[1:]], "a price"),
        ("prices", lambda old: ["1e900", *old[1:]], "a price"),
        (
            "weights",
            lambda old: [list(map(scaled(F(1001, 1000)), old[0])), *old[1:]],
            "more than 1",
        ),
        ("weights", lambda old: [old[0], old[2], old[1], old[3]], "ceiling"),
    ],
)
def test_an_altered_certificate_with_prices(annealing_only, tmp_path, key, change, message):
    path, result = tmp_path / "m.json", ep.design(random_counts(4, 4), leakage="0.02")
    result.save(path)
    assert ep.verify(path).upper_bound == result.upper_bound
    document = json.loads(path.read_text())
    assert (document["version"], document["certificate"]["kind"]) == (2, "priced-holder")
    document["certificate"][key] = change(document["certificate"][key])
    path.write_text(json.dumps(document))
    with pytest.raises(ep.FalseClaimError, match=message):
        ep.verify(path)


@pytest.mark.parametrize("budget", [0, "0.01"])
def test_any_number_of_outputs_is_thinned_to_a_basic_solution(budget):
    table = Table(Problem(ep.Joint(random_counts(4, 10)), "full", ep.Bits(budget)))
    functions = np.array(list(itertools.product(range(10), repeat=4)))
    flows = table.channel[range(4), functions].prod(axis=1, keepdims=True) * table.prior
    if budget:
        flows *= np.random.default_rng(0).uniform(0.5, 1.5, flows.shape)

    def sums(functions, flows):
        cells = np.zeros((4, 10))
        np.add.at(cells, (range(4), functions), flows)
        posteriors = flows / flows.sum(axis=1, keepdims=True)
        return np.append(cells, (flows * np.log2(posteriors / table.prior)).sum())

    fewer = basic.basic_outputs(table, functions, flows)
    assert len(fewer[0]) <= (41 if budget else 37) and fewer[1].min() > 0
    assert sums(*fewer) == pytest.approx(sums(functions, flows), abs=1e-8)


def test_a_hurried_tall_table_spends_its_budget(monkeypatch):
    monkeypatch.setattr("exactpriv.solve.hurried._SECONDS_FOR_A_CELL", 1)  # hurried at any speed
    counts = random_counts(1_600, 7)
    result = ep.design(counts, "public", "0.01", time_limit=5_000)
    assert result.stopped == "time limit"
    share = 0.01 / float(ep.mutual_information(counts))
    assert result.utility >= 0.999 * share * float(ep.entropy(ep.Joint(counts).p_y))


def test_a_table_with_too_many_cells_for_dense_matrices_is_not_thinned(monkeypatch):
    monkeypatch.setattr(basic, "MAX_ROWS", 8)
    table = Table(Problem(ep.Joint(random_counts(3, 3))))
    functions = np.array(list(itertools.product(range(3), repeat=3)))
    flows = table.channel[range(3), functions].prod(axis=1, keepdims=True) * table.prior
    assert len(basic.basic_outputs(table, functions, flows)[0]) == 27 > table.most_outputs
