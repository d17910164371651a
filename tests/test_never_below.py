"""The optimal method is never below the paper's, exactly."""

import random
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

import exactpriv as ep
from exactpriv.core.extremes import present_rows
from exactpriv.paper import subset_schemes
from exactpriv.paper.envelope import BOX_SCALE
from exactpriv.solve.dry_runs import DryRuns
from oracles import random_counts, tables

SHARES = [F(0), F(1, 10**6), F(1, 50), F(1, 4), F(1, 2), F(4, 5), F(99, 100), 1 - F(1, 10**9)]


def assert_not_below(counts, observe, budget):
    ours = ep.design(counts, observe, budget, time_limit=None)
    papers = ep.design(counts, observe, budget, "waterfill")
    assert ours.utility >= papers.utility
    assert ours.upper_bound <= papers.upper_bound
    assert ours.optimal or not papers.optimal
    return ours


@pytest.mark.parametrize("observe", ["full", "public"])
def test_where_the_float_search_ends_just_under_the_paper(observe):
    counts = [[1, 0, 0, 0], [0, 3, 5, 0], [0, 3, 2, 2], [0, 4, 5, 3]]
    assert_not_below(counts, observe, "0.307619209")
    counts = [[1, 1, 0, 0], [0, 0, 1, 0], [1, 1, 1, 0], [1, 0, 1, 1]]
    ours = assert_not_below(counts, observe, ep.mutual_information(counts) * F(99, 100))
    assert ours.optimal or observe == "public"


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("seed", range(6))
def test_on_sparse_tables_with_ties(observe, seed):
    rng = random.Random(seed)
    height, width = rng.randint(2, 5), rng.randint(3, 5)
    counts = [[rng.choice([0, 0, 0, 1, 1, 2]) for _ in range(width)] for _ in range(height)]
    counts[0][0] += 1
    for share in SHARES[seed % 2 :: 2]:
        assert_not_below(counts, observe, ep.mutual_information(counts) * share)


@settings(max_examples=15)
@given(tables(rows=(2, 5), columns=(2, 5)))
def test_dry_runs_enclose_the_exact_points(counts):
    joint = ep.Joint(counts)
    runs = DryRuns(joint, "last", lambda: None)
    subsets = [tuple(present_rows(joint)), *subset_schemes.all_subsets(joint, "", "")]
    for subset, exact in zip(subsets, ep.proposition1(joint).points[1:], strict=True):
        point = runs.point(subset)
        box = [F(end, 2**BOX_SCALE) for end in point._box]
        assert box[0] <= exact.leakage == point.leakage <= box[1] < box[0] + F(1, 2**55)
        assert box[2] <= exact.utility == point.utility <= box[3] < box[2] + F(1, 2**55)
        assert runs.stays_under(subset, lambda _, box=point._box: box.most_utility)
        assert not runs.stays_under(subset, lambda _, box=point._box: box.least_utility - 1)


def test_waterfilling_is_still_proposition_1():
    counts = random_counts(5, 4, high=6, low=0)
    scheme = ep.proposition1(counts)
    for share in SHARES[1:]:
        budget = ep.mutual_information(counts) * share
        assert ep.design(counts, "full", budget, "waterfill").utility == scheme.utility_at(budget)
