"""Any size gets an answer, and a search can be stopped anywhere."""

import itertools

import pytest

import exactpriv as ep
from exactpriv.paper import waterfill
from exactpriv.solve import hurried, paper_design, stages
from exactpriv.solve.functions import cover
from exactpriv.solve.functions.large import search as large
from exactpriv.solve.search import OutOfTimeError
from oracles import assert_private, information, law, random_counts

PROBLEMS = [
    ("full", 0, (6, 6)),
    ("public", 0, (4, 12)),
    ("full", "0.02", (4, 4)),
    ("public", "0.02", (3, 6)),
]


def stop_at(call, error):
    calls = itertools.count(1)

    def progress(lower, upper):
        assert lower <= upper + 1e-6
        if next(calls) == call:
            raise error

    return progress


@pytest.mark.parametrize(("observe", "budget", "shape"), PROBLEMS)
@pytest.mark.parametrize("error", [KeyboardInterrupt, OutOfTimeError])
def test_a_search_stopped_anywhere_gives_a_true_bracket(tmp_path, observe, budget, shape, error):
    counts, seen = random_counts(*shape), []
    best = ep.design(counts, observe, budget, progress=lambda *bounds: seen.append(bounds))
    paper = ep.design(counts, observe, budget, "waterfill")
    for call in range(1, len(seen), max(len(seen) // 6, 1)):
        result = ep.design(counts, observe, budget, progress=stop_at(call, error))
        assert result.gap <= 1e-6 or result.stopped == (
            "interrupt" if error is KeyboardInterrupt else "time limit"
        )
        assert result.leakage <= ep.Bits(budget)
        assert result.utility <= best.upper_bound and best.utility <= result.upper_bound
        if (observe, budget) == ("full", 0):
            assert result.utility >= paper.utility
        result.save(tmp_path / "m.json")
        assert ep.verify(tmp_path / "m.json").upper_bound == result.upper_bound


@pytest.mark.parametrize(("observe", "budget", "shape"), PROBLEMS)
def test_with_no_time_the_result_is_still_the_papers(observe, budget, shape):
    counts = random_counts(*shape)
    result = ep.design(counts, observe, budget, time_limit=0)
    assert result.stopped == "time limit" and not result.optimal
    assert result.utility >= ep.design(counts, observe, budget, "waterfill").utility


def test_past_exact_pricing_the_result_beats_algorithm1():
    joint = ep.Joint(random_counts(26, 3))
    result = ep.design(joint, time_limit=None)
    assert result.stopped is None and not result.optimal and result.gap <= 1e-6
    assert_private(result.mechanism)
    assert ep.algorithm1(joint).utility < result.utility < result.upper_bound
    assert result.upper_bound < min(ep.bounds(joint).upper.values())


def test_a_table_too_large_for_algorithm1_gets_a_coarse_mechanism(monkeypatch):
    joint = ep.Joint(random_counts(30, 120))
    monkeypatch.setattr(stages, "_QUICK_LINKS", 0)
    monkeypatch.setattr(paper_design, "MAX_LINKS", 0)
    monkeypatch.setattr(cover, "_MOST_LINKS", 60_000)
    monkeypatch.setattr(large, "_MOST_LINKS", 1_000)
    result = ep.design(joint, time_limit=None)
    assert result.independent and result.stopped == "size"
    assert len(result.mechanism.u) <= 2_001
    assert result.utility > ep.algorithm1(joint).utility


def test_algorithm1_is_taken_up_later_where_it_is_ahead(monkeypatch):
    joint = ep.Joint(random_counts(30, 2))
    monkeypatch.setattr(stages.Job, "_starts_with_algorithm1", False)
    assert ep.design(joint, time_limit=None).utility == ep.algorithm1(joint).utility


def test_a_wide_table_reaches_the_rank_bound_under_public_observation(monkeypatch):
    monkeypatch.setattr("exactpriv.solve.boxes.peaks.MAX_VALUES", 0)  # that upper bound is slow
    joint = ep.Joint(random_counts(6, 3100))
    result = ep.design(joint, "public", time_limit=None)
    assert result.independent and result.stopped == "size"
    assert result.utility > ep.bounds(joint, "public").lower["rank"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observe": "all"}, "observe"),
        ({"method": "best"}, "method"),
        ({"ties": "any"}, "ties"),
        ({"leakage": -0.1}, "cannot be negative"),
        ({"leakage": float("nan")}, "not a finite number"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.design([[1, 2], [3, 4]], **options)


@pytest.mark.parametrize(
    ("observe", "budget", "shape"),
    [
        ("full", 0, (4, 500)),
        ("full", "0.001", (2, 900)),
        ("public", "0.001", (2, 900)),
        ("public", 0, (3, 600)),
        ("full", "0.01", (12, 12)),
    ],
)
def test_a_table_too_large_for_its_time_gets_one_mechanism(monkeypatch, observe, budget, shape):
    monkeypatch.setattr(hurried, "_FEW_CELLS", 100)
    monkeypatch.setattr(hurried, "_classes", lambda search: 8)
    monkeypatch.setattr(large, "_MOST_LINKS", 1_000)
    result = ep.design(random_counts(*shape), observe, budget, time_limit=0.01)
    assert result.stopped == "time limit" and result.utility > 1
    assert information(law(result.mechanism), 0, 2) <= float(budget) + 1e-12


def test_algorithm1_refuses_early_but_not_where_ties_keep_it_small(monkeypatch):
    monkeypatch.setattr(waterfill, "MAX_LINKS", 40 * 500)
    with pytest.raises(ep.InputError, match="on course"):
        ep.algorithm1(ep.Joint(random_counts(40, 40)))
    first, second = random_counts(2, 240)
    assert ep.algorithm1(ep.Joint([first] * 39 + [second])).independent
