"""Boxes and peaks: against brute force, against a checker written from the format, and altered."""

import copy
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction as F
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog
from test_verify import as_document, refused, verify

import baselines
import exactpriv as ep
from exactpriv.check import boxes
from exactpriv.check.certificates import Boxes, Theorem
from exactpriv.core.extremes import release_nothing
from exactpriv.core.problem import Problem
from exactpriv.solve.boxes import pricing
from exactpriv.solve.boxes.peaks import draft_peaks
from exactpriv.solve.boxes.relaxation import Relaxation
from exactpriv.solve.lp.columns import Program
from exactpriv.solve.model import Model
from exactpriv.solve.posteriors.ascent import ascend_within
from exactpriv.solve.search import OutOfTimeError, Search
from exactpriv.solve.vertices.packing import pack_vertices
from exactpriv.solve.vertices.program import VertexProgram
from oracles import assert_private, grid_optimum, public_optimum, random_counts, vertices

ONE = 2**30


@pytest.fixture
def boxes_only(monkeypatch):
    """Takes small tables as if they were past the reach of the other certificates."""
    monkeypatch.setattr(Program, "can_be_exact", lambda self, search: False)
    monkeypatch.setattr("exactpriv.check.partitions.within_reach", lambda rows, columns: False)


@cache
def _funnel():
    return as_document(ep.design(random_counts(3, 4), "public", "0.01"))


def funnel():
    document = copy.deepcopy(_funnel())
    return document, document["certificate"]


def phi(t):
    return -t * math.log2(t) if t else 0.0


def leaf_values(document):
    """The formula of docs/format.md at each leaf, in floats, for a table with no zeros."""
    joint = np.array([[float(F(p)) for p in row] for row in document["joint"]])
    found, width = document["certificate"], joint.shape[1]
    duals, prior = np.array(found["duals"]) / ONE, joint.sum(axis=1)
    queue, leaves = [([0] * width, [ONE] * width)], iter(found["leaves"])
    for split in found["splits"]:
        low, high = queue.pop(0)
        low, high = (
            [max(a, ONE - sum(high) + b) for a, b in zip(low, high, strict=True)],
            [min(b, ONE - sum(low) + a) for a, b in zip(low, high, strict=True)],
        )
        if split:
            y, point = split
            queue += [(low, [*high[:y], point, *high[y + 1 :]])]
            queue += [([*low[:y], point, *low[y + 1 :]], high)]
            continue
        leaf = np.array(next(leaves)) / ONE
        if document["observe"] == "public":
            prices, rest = leaf[:-1], leaf[-1]
            slopes = duals + rest - np.floor(prices @ (joint / joint.sum(axis=0)) * ONE) / ONE
        else:
            slopes, rest = leaf, 0
            prices = (duals.reshape(joint.shape) - slopes).max(axis=1)
        gibbs = prices @ prior
        if found["multipliers"]:
            slope, top = float(F(found["multipliers"][0])), prices.max()
            gibbs = top + slope * math.log2(prior @ 2 ** ((prices - top) / slope))
        ends = zip(slopes, low, high, strict=True)
        yield rest - gibbs + sum(min(phi(t / ONE) - a * t / ONE for t in ts) for a, *ts in ends)
    assert not queue


@pytest.mark.parametrize(
    ("observe", "budget", "shape"),
    [
        ("public", "0.01", (3, 4)),
        ("public", 0, (3, 7)),
        ("full", 0, (5, 3)),
        ("full", "0.01", (4, 3)),
    ],
)
def test_the_documented_formula_gives_the_same_bound(boxes_only, observe, budget, shape):
    result = ep.design(random_counts(*shape), observe, budget, time_limit=None)
    document = as_document(result)
    found = document["certificate"]
    assert (found["kind"], document["version"]) == ("boxes", 2)
    assert 0 <= min(leaf_values(document)) - float(F(found["floor"])) < 1e-7
    joint = result.mechanism.joint
    mass = joint.p_y if observe == "public" else itertools.chain(*joint.p_xy)
    mean = sum(p * F(dual, ONE) for p, dual in zip(mass, found["duals"], strict=True))
    spent = F(budget) * sum(map(F, found["multipliers"] or []))
    bound = ep.entropy(joint.p_y) - mean + spent - F(found["floor"])
    assert bound == result.upper_bound == verify(document).upper_bound
    assert result.gap <= F(1, 10**6) and result.stopped is None and not result.optimal


@pytest.mark.parametrize("seed", range(6))
def test_perfect_privacy_against_every_column(boxes_only, seed):
    counts = [[max(c, 0) + (i == j % 4) for j, c in enumerate(row)]
              for i, row in enumerate(random_counts(4, 6, seed, -3, 9))]  # fmt: skip
    for observe, best in (
        ("full", baselines.full_optimum(counts)),
        ("public", public_optimum(ep.Joint(counts))),
    ):
        result = ep.design(counts, observe, time_limit=None)
        assert_private(result.mechanism)
        assert result.utility - F(1, 10**8) <= best <= result.upper_bound + F(1, 10**8)
        assert result.gap <= F(1, 10**6)


@pytest.mark.parametrize(("shape", "steps"), [((2, 3), 150), ((5, 3), 150), ((3, 4), 30)])
@pytest.mark.parametrize("share", [0.05, 0.6])
def test_the_funnel_against_a_grid_of_posteriors(shape, steps, share):
    counts = random_counts(*shape, seed=2)
    budget = round(float(ep.mutual_information(counts)) * share, 5)
    result, grid = (
        ep.design(counts, "public", budget),
        grid_optimum(counts, budget, "public", steps),
    )
    assert grid <= result.upper_bound <= result.utility + F(1, 10**6)
    assert result.utility <= grid + 1 / steps


def test_a_wider_gap_takes_fewer_boxes():
    counts = random_counts(5, 6)
    rough, fine = (ep.design(counts, "public", "0.005", gap=gap) for gap in (0.05, 1e-6))
    assert F(1, 10**6) < rough.gap <= 0.05 and rough.stopped is None
    assert len(rough.certificate.leaves) < len(fine.certificate.leaves)


def test_a_tree_cut_short_gives_its_bound():
    counts = random_counts(5, 6)
    best = ep.design(counts, "public", "0.005")

    def stop(lower, upper):
        if upper - lower < 0.05:
            raise OutOfTimeError

    result = ep.design(counts, "public", "0.005", progress=stop)
    assert result.stopped == "time limit"
    assert best.upper_bound < result.upper_bound < best.upper_bound + F(1, 20)
    assert verify(as_document(result)).upper_bound == result.upper_bound


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr(pricing, "_NUMBERS_IN_A_PART", 1)
    counts, used = random_counts(4, 6), []
    with ThreadPoolExecutor(3, initializer=lambda: used.append(True)) as pool:
        shared = ep.design(counts, "public", "0.005", executor=pool)
    assert used and as_document(shared) == as_document(ep.design(counts, "public", "0.005"))


def test_a_missing_leaf():
    document, found = funnel()
    found["leaves"].pop()
    refused(document, "leaves, but multipliers for")
    found["splits"].pop()
    refused(document, "do not cover")


def test_boxes_that_do_not_cover_or_are_left_over():
    document, found = funnel()
    found["splits"].append(None)
    found["leaves"].append(found["leaves"][0])
    refused(document, "past the end")
    document, found = funnel()
    del found["splits"][1]
    refused(document)
    found["splits"] = found["leaves"] = []
    refused(document)


@pytest.mark.parametrize("split", [[0, 0], [0, ONE], [0, -5], [4, 5], [-1, 5], [0, 10**30]])
def test_a_split_outside_its_box(split):
    document, found = funnel()
    found["splits"][0] = split
    refused(document, "split 0 .* outside its box")


def test_a_split_on_the_wrong_side_of_its_parent():
    document, found = funnel()
    y, point = found["splits"][0]
    found["splits"] = [[y, point], [y, point + 1], None, None, None]
    found["leaves"] = found["leaves"][:3]
    refused(document, "split 1 .* outside its box|leaf 0")


def test_multipliers_off_by_a_little():
    values = list(leaf_values(_funnel()))
    lowest = values.index(min(values))
    for place in range(4):
        outcomes = []
        for change in -(2**20), 2**20:
            document, found = funnel()
            found["leaves"][lowest][place] += change
            holds = min(leaf_values(document)) >= float(F(found["floor"]))
            if holds:
                verify(document)
            else:
                refused(document, f"leaf {lowest} .* under its floor")
            outcomes.append(holds)
        assert place == 3 or not all(outcomes)


def test_a_better_bound_cannot_be_claimed():
    document, found = funnel()
    found["floor"] = str(F(found["floor"]) + F(1, 10**7))
    refused(document, "under its floor")
    document, found = funnel()
    found["multipliers"] = [str(F(found["multipliers"][0]) * F(999, 1000))]
    refused(document, "under its floor")
    for y in range(4):
        document, found = funnel()
        found["duals"][y] += 10**4
        refused(document, "under its floor")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("multipliers", None, "budget of 0"),
        ("multipliers", [], "budget of 0"),
        ("multipliers", ["0"], "one positive multiplier"),
        ("multipliers", ["2", "2"], "one positive multiplier"),
        ("multipliers", ["1e-900"], "under its floor"),
        ("duals", [0, 0, 0], "do not fit"),
    ],
)
def test_false_parts(key, value, message):
    document, found = funnel()
    found[key] = value
    refused(document, message)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("duals", ["1", "2", "3", "4"], "list of whole numbers"),
        ("duals", [0.5, 0, 0, 0], "list of whole numbers"),
        ("duals", [True, 0, 0, 0], "list of whole numbers"),
        ("duals", [2**53, 0, 0, 0], "limit"),
        ("splits", [[0]], "null, or"),
        ("splits", [[]], "null, or"),
        ("leaves", [None], "list of whole numbers"),
        ("floor", 0, "number in quotes"),
    ],
)
def test_malformed_parts(key, value, message):
    document, found = funnel()
    found[key] = value
    with pytest.raises(ep.InputError, match=message):
        verify(document)


@pytest.mark.parametrize("multiplier", [10**20, 10**60, 10**900], ids=lambda n: len(str(n)))
def test_a_huge_multiplier_is_as_sharp_as_none(multiplier):
    problem = Problem(ep.Joint([[1, 2], [3, 1]]), "public")
    # One box with slopes a = (3/4, -4/3), whose ends give -3/4, and π·p_X = 1/7.
    leaf, value = (3 * ONE, -2 * ONE, 0), -F(1, 7) - F(3, 4)
    for multipliers in None, (F(multiplier),):
        tree = Boxes(multipliers, (0, 0), value - F(1, 10**12), (None,), (leaf,))
        assert boxes.least_mean_entropy(problem, tree) == tree.floor
        with pytest.raises(ep.FalseClaimError, match="under its floor"):
            boxes.least_mean_entropy(problem, replace(tree, floor=value + F(1, 10**12)))


def test_a_secrets_values_are_ordered_by_rows_of_any_probability():
    cells = {(("b", "d"), 0): 0, (("a", "c"), 0): 1, (("b", "c"), 1): 2, (("a", "d"), 1): 4}
    problem = Problem(ep.Joint.from_cells(cells), "public", separately=True)
    assert [secret.counts for secret in problem.secrets] == [(2, 5), (4, 3)]


def test_a_tree_that_is_too_deep_or_too_large(monkeypatch):
    document, found = funnel()
    monkeypatch.setattr(boxes, "MAX_DEPTH", 50)
    depth = 51
    found["splits"] = [
        [0, 1],
        *(s for k in range(2, depth + 1) for s in (None, [0, k])),
        None,
        None,
    ]
    found["leaves"], found["floor"] = [[0, 0, 0, 0]] * (depth + 1), "-1000"
    with pytest.raises(ep.InputError, match="splits deep"):
        verify(document)
    monkeypatch.setattr(boxes, "MAX_SIDES", 20)
    with pytest.raises(ep.InputError, match="leaves is past"):
        verify(funnel()[0])


def copies(n):
    """n copies of a Bernoulli(1/3) bit, each flipped with probability 1/10."""
    return ep.Joint.from_cells(
        {
            (seen, seen, bit): (2 - bit) * 9 ** seen.count(bit)
            for seen in itertools.product((0, 1), repeat=n)
            for bit in (0, 1)
        }
    )


@pytest.mark.parametrize(
    ("n", "value"), [(2, 0.008338), (3, 0.048757), (4, 0.044711), (5, 0.053897), (6, 0.051519)]
)
def test_sample_privacy(n, value):
    result = ep.design(copies(n), separately=True)
    assert abs(float(result.utility) - value) < 1e-6 and result.leakage == 0
    assert result.optimal if n <= 4 else result.gap <= F(1, 10**6)
    assert verify(as_document(result)).upper_bound == result.upper_bound


def test_a_gap_of_exactly_0_on_request():
    exact = ep.design(copies(5), separately=True, gap=0)
    bracket = ep.design(copies(5), separately=True)
    assert exact.optimal and bracket.utility <= exact.utility <= bracket.upper_bound


@pytest.mark.parametrize(("function", "value"), [(int.__xor__, 1), (int.__and__, 0.311278)])
def test_two_fair_bits(function, value):
    pairs = list(itertools.product((0, 1), repeat=2))
    result = ep.design(
        ep.Joint.from_cells({(s, s, function(*s)): 1 for s in pairs}), separately=True
    )
    assert result.optimal and float(result.utility) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("budget", [0, "0.01"])
@pytest.mark.parametrize("observe", ["full", "public"])
def test_seeing_other_columns_that_copy_x_and_y(observe, budget):
    counts = random_counts(*((2, 3) if observe == "full" else (3, 5)))
    cells = {
        ((x, y) if observe == "full" else y, x, y): count
        for x, row in enumerate(counts)
        for y, count in enumerate(row)
    }
    seen, plain = (
        ep.design(ep.Joint.from_cells(cells), leakage=budget),
        ep.design(counts, observe, budget),
    )
    assert seen.mechanism.observe == "columns" and seen.gap <= F(1, 10**6)
    assert seen.utility <= plain.upper_bound and plain.utility <= seen.upper_bound


@pytest.mark.parametrize("budget", [0, "0.004"])
@pytest.mark.parametrize("observe", ["full", "public"])
def test_hiding_separately_keeps_more_and_a_repeated_secret_nothing_more(observe, budget):
    counts = random_counts(4, 2 if observe == "full" else 4)
    cells = [(x, y, count) for x, row in enumerate(counts) for y, count in enumerate(row)]
    two, twice = (
        ep.design(
            ep.Joint.from_cells({(part(x), y): n for x, y, n in cells}),
            observe,
            budget,
            separately=True,
        )
        for part in (lambda x: divmod(x, 2), lambda x: (x, x))
    )
    whole = ep.design(counts, observe, budget)
    assert max(two.gap, twice.gap) <= F(1, 10**6) and two.leakage <= F(budget)
    assert twice.utility <= whole.upper_bound < two.utility and whole.utility <= twice.upper_bound


def with_peaks(counts, separately=False):
    joint = counts if separately else ep.Joint(counts)
    search = Search(Problem(joint, "public", separately=separately), math.inf)
    search.offer(release_nothing(joint, "public"))
    search.bound(ep.entropy(joint.p_y), Theorem("entropy"))
    draft_peaks(Model(search.problem), search)
    verdict = search.result()
    return ep.Result(verdict.mechanism, search.problem, verdict.certificate, None)


@pytest.mark.parametrize("seed", range(3))
def test_peaks_against_every_vertex(seed):
    result = with_peaks(random_counts(4, 7, seed))
    joint = result.mechanism.joint
    peaks = map(max, zip(*vertices(joint.p_xy), strict=True))
    expected = sum(p * math.log2(peak / p) for p, peak in zip(joint.p_y, peaks, strict=True))
    assert expected <= result.upper_bound <= expected + 1e-3
    assert verify(as_document(result)).upper_bound == result.upper_bound > public_optimum(joint)


def two_secrets(counts):
    cells = ((x, y, count) for x, row in enumerate(counts) for y, count in enumerate(row))
    return ep.Joint.from_cells({(divmod(x, 2), y): count for x, y, count in cells})


def test_peaks_for_separate_secrets():
    joint = two_secrets(random_counts(4, 5))
    result, best = with_peaks(joint, separately=True), ep.design(joint, "public", separately=True)
    assert as_document(result)["certificate"]["kind"] == "peaks" and best.optimal
    assert best.utility <= verify(as_document(result)).upper_bound < ep.entropy(joint.p_y)
    # With X hidden whole, a posterior is less free, and those prices prove too much.
    document = as_document(result)
    document["certificate"]["duals"] = list(with_peaks(joint.counts).certificate.duals)
    refused(document, "do not prove")


def test_altered_peaks():
    result = with_peaks(random_counts(4, 7))
    for y in range(7):
        document = as_document(result)
        document["certificate"]["duals"][y] += ONE // 500
        refused(document, f"its dual {y}")
    document = as_document(result)
    document["certificate"]["prices"].reverse()
    refused(document, "do not prove")
    document["certificate"]["prices"].pop()
    refused(document, "prices for each")
    document = as_document(result)
    document["budget"] = [["2", "1/100"]]
    refused(document, "budget of 0")


@pytest.mark.parametrize("budget", [0, 0.002])
def test_an_ascent_starts_near_the_optimum(budget):
    problem = Problem(ep.Joint(random_counts(3, 9)), "public", ep.Bits(budget))
    best, search = ep.design(problem.joint, "public", budget), Search(problem, math.inf)
    search.offer(release_nothing(problem.joint, "public"))
    if budget:
        flows = ascend_within(Model(problem), budget, search)[:9]
        whole = (flows / flows.sum(axis=0) * 10**9).T.astype(int).tolist()
        found = ep.Mechanism([[F(n, sum(row)) for n in row] for row in whole], problem.joint)
        assert found.leakage < 1.5 * budget
    else:
        pack_vertices(VertexProgram(search), search)
        search.finish_draft()
        assert_private(found := search.mechanism)
    assert float(found.utility) > 0.9 * float(best.utility)


def test_thin_boxes_of_a_table_with_rare_rows_reach_their_programs_value():
    rng = np.random.default_rng(0)
    counts = np.vstack([rng.integers(100, 1000, (20, 6)), np.eye(6, dtype=int)[[0, 0, 5]]])
    counts[21, 1] = counts[22, 2] = 1
    model = Model(Problem(ep.Joint(counts.tolist())))
    relaxation, to_y = Relaxation(model, budgeted=False), model.to_y.T
    for _ in range(20):
        # A private posterior that is nearly a function, and a box around it.
        leaning = 10.0 ** rng.integers(-9, 1, 6) @ to_y
        q = leaning * (model.to_x @ (model.prior / (leaning @ model.to_x)))
        centre = to_y @ q * 2**30
        low, high = np.floor(centre * 0.95), np.minimum(np.ceil(centre * 1.05) + 500, 2**30)
        ends = np.vstack([low, high]) / 2**30
        heights = np.vectorize(phi)(ends)
        slopes = (heights[1] - heights[0]) / (ends[1] - ends[0])
        within = np.vstack([to_y, -to_y]), np.concatenate([ends[1], -ends[0]])
        least = linprog(slopes @ to_y, *within, model.to_x.T, model.prior).fun
        least += (heights[0] - slopes * ends[0]).sum()
        box = (end[None].astype(np.int64) for end in (low, high))
        assert relaxation.solve(*box, least - 1e-5).bounds[0] == pytest.approx(least, abs=2e-5)
