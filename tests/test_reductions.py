"""Blocks and proportional columns, against the same problems solved whole."""

import copy
import random
from fractions import Fraction as F
from functools import cache

import pytest
from hypothesis import given, settings
from test_limits import stop_at
from test_verify import as_document, refused, verify

import exactpriv as ep
from exactpriv.check import theorems
from exactpriv.check.certificates import Block, Blocks, Proportional, Theorem
from exactpriv.check.checker import proved_line
from exactpriv.core.kernels import cell_counts
from exactpriv.core.problem import Loss, Problem
from exactpriv.solve.reductions import choice
from exactpriv.solve.search import OutOfTimeError
from oracles import assert_private, diagonal, information, law, random_counts, tables


def repeated(counts, rng, most=3):
    """The table with each column split into proportional ones, and all lines shuffled."""
    columns = [(y, rng.randint(1, 5)) for y in range(len(counts[0])) for _ in range(most)]
    columns = [pair for i, pair in enumerate(columns) if i % most == 0 or rng.random() < 0.4]
    rng.shuffle(columns)
    return rng.sample([[row[y] * n for y, n in columns] for row in counts], len(counts))


def reducible(seed, sizes=((1, 4), (1, 4))):
    """Small blocks with ties, zeros and empty lines, as a rule with proportional columns."""
    rng = random.Random(seed)
    shapes = [[rng.randint(*size) for size in sizes] for _ in range(rng.randint(1, 2) + 1)]
    blocks = [random_counts(*shape, rng.random(), 0, rng.choice([2, 9])) for shape in shapes]
    blocks[0][0][0] += 1
    return repeated(diagonal(blocks), rng, 1 if seed % 3 == 0 else 2)


def reduced(*arguments, **options):
    """A design that takes the reductions however small the table is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_is_quick", lambda _: False)
        return ep.design(*arguments, **{"time_limit": None, **options})


def whole(*arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("exactpriv.solve.stages.solve_reduced", lambda _: False)
        return ep.design(*arguments, time_limit=None)


def basic_size(joint, observe):
    """The most outputs of a basic solution at ε = 0."""
    rows = sum(map(bool, joint.row_counts))
    return len(cell_counts(joint, observe)) - (rows - 1 if observe == "full" else 0)


@pytest.mark.parametrize(
    ("observe", "sizes"), [("full", ((1, 4), (1, 4))), ("public", ((1, 3), (2, 4)))]
)
def test_the_optimum_is_that_of_the_whole_table(observe, sizes):
    kinds = set()
    for seed in range(14):
        joint = ep.Joint(reducible(seed, sizes))
        ours, direct = reduced(joint, observe), whole(joint, observe)
        assert ours.optimal and direct.optimal and ours.utility == direct.utility
        assert_private(ours.mechanism)
        assert len(ours.mechanism.u) <= basic_size(joint, observe)
        kinds.add((type(ours.certificate), type(getattr(ours.certificate, "inner", None))))
    assert {(Proportional, Blocks), (Blocks, type(None))} <= kinds


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize(("seed", "share"), [(3, "1/1000"), (1, "1/30"), (6, "9/10")])
def test_with_a_budget_the_brackets_agree(observe, seed, share):
    counts = reducible(seed, ((2, 3 if observe == "full" else 2), (2, 3)))
    budget = ep.mutual_information(counts) * F(share)
    ours, direct = reduced(counts, observe, budget), whole(counts, observe, budget)
    assert ours.gap <= 1e-6 and ours.stopped is None
    assert ours.utility <= direct.upper_bound and direct.utility <= ours.upper_bound
    masses = law(ours.mechanism)
    assert information(masses, 0, 2) <= float(budget) + 1e-12
    assert information(masses, 1, 2) == pytest.approx(float(ours.utility), abs=1e-12)
    assert verify(as_document(ours)).upper_bound == ours.upper_bound


def test_five_blocks_are_proved():
    blocks = [random_counts(5, 5, seed) for seed in range(5)]
    result = ep.design(diagonal(blocks))
    shares = [sum(map(sum, block)) for block in blocks]
    mean = sum(ep.design(b).utility * n for b, n in zip(blocks, shares, strict=True)) / sum(shares)
    assert result.optimal and result.utility == mean
    assert len(result.mechanism.u) <= 5 * 25 - 24


@pytest.mark.parametrize("observe", ["full", "public"])
def test_wide_classes_add_few_outputs(observe):
    joint = ep.Joint(repeated(random_counts(4, 6), random.Random(0), most=40))
    result = ep.design(joint, observe)
    assert result.optimal and isinstance(result.certificate, Proportional)
    assert len(result.mechanism.u) <= basic_size(joint, observe)


def test_a_budget_past_the_blocks_own_reveals_the_block():
    counts = diagonal([random_counts(3, 3, seed) for seed in range(2)])
    block = ep.entropy([sum(map(sum, counts[:3])), sum(map(sum, counts[3:]))])
    for observe in "full", "public":
        assert reduced(counts, observe, ep.mutual_information(counts) - block / 3).optimal


def test_small_tables_keep_version_1():
    counts = repeated(diagonal([random_counts(4, 4), random_counts(2, 3)]), random.Random(1), 2)
    for problem in ("full", 0), ("public", 0), ("full", "0.01"):
        assert as_document(ep.design(counts, *problem))["version"] == 1


@settings(max_examples=60)
@given(tables(rows=(1, 2), columns=(1, 7)))
def test_the_checkers_own_pairing_is_algorithm_3s(counts):
    joint = ep.Joint(counts)
    assert theorems.pairing_bound(joint) == ep.algorithm3(joint).utility


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("budget", [0, "0.02"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, OutOfTimeError])
def test_a_search_stopped_anywhere_gives_a_true_bracket(observe, budget, error):
    counts, best, calls = _unstopped(observe, budget)
    for call in {1, calls // 6, calls // 2} - {0}:
        result = reduced(counts, observe, budget, progress=stop_at(call, error))
        wanted = "interrupt" if error is KeyboardInterrupt else "time limit"
        assert result.gap <= 1e-6 or result.stopped == wanted
        assert result.leakage <= ep.Bits(budget)
        assert result.utility <= best.upper_bound and best.utility <= result.upper_bound


@cache
def _unstopped(observe, budget):
    """X stays small under public observation, where the paper tries all of its orderings."""
    shapes = [(2, 3), (1, 2)] if budget else [(4, 5), (4, 3) if observe == "full" else (1, 1)]
    blocks = [random_counts(*shape, seed) for seed, shape in enumerate(shapes)]
    counts, seen = repeated(diagonal(blocks), random.Random(2), 2), []
    best = reduced(counts, observe, budget, progress=lambda *bounds: seen.append(bounds))
    return counts, best, len(seen)


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("budget", [0, "0.02"])
def test_with_no_time_the_result_is_still_the_papers(observe, budget):
    counts = _unstopped(observe, budget)[0]
    result = reduced(counts, observe, budget, time_limit=0)
    assert result.stopped == "time limit"
    assert result.utility >= ep.design(counts, observe, budget, "waterfill").utility


#: Two blocks, and columns 3 and 4 are proportional.
NESTED = diagonal([[[5, 1, 2], [1, 4, 4]], [[1, 2, 7, 3], [3, 6, 1, 4]]])


@cache
def _saved(observe, budget):
    return as_document(reduced(NESTED, observe, budget))


def saved(observe="public", budget=0):
    """A file, its certificate, and the blocks inside that."""
    document = copy.deepcopy(_saved(observe, budget))
    certificate = document["certificate"]
    return document, certificate, certificate["inner"]["blocks"]


def test_the_file_nests_the_kinds():
    document, certificate, _ = saved()
    blocks = [{"rows": rows, "bounds": [["1", {"kind": "monge"}]]} for rows in ([0, 1], [2, 3])]
    assert certificate == {
        "kind": "proportional",
        "classes": [[0], [1], [2], [3, 4], [5], [6]],
        "inner": {"kind": "blocks", "blocks": blocks},
    }
    assert document["version"] == 2 and verify(document).optimal


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ([[0], [1], [2], [3, 4], [5, 6]], "differ in p"),
        ([[0], [1], [2], [3, 4], [5]], "do not partition"),
        ([[0], [1], [2], [3, 4], [4], [5], [6]], "do not partition"),
        ([[0], [1], [2], [3, 4], [5], [6], []], "do not partition"),
        ([[0], [1], [2], [3, 4], [5], [6], [7]], "do not partition"),
    ],
)
def test_false_classes(classes, message):
    document, certificate, _ = saved()
    certificate["classes"] = classes
    refused(document, message)


def test_columns_that_are_nearly_proportional_are_not_merged():
    counts = [[n * 10**40 for n in row] for row in NESTED]
    counts[2][3] += 1
    with pytest.raises(ep.FalseClaimError, match="differ in p"):
        proved_line(Problem(ep.Joint(counts), "public"), verify(saved()[0]).certificate)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 2], [1, 3]], "share the value"),
        ([[0, 1, 2], [3]], "share the value"),
        ([[0, 1], [2]], "do not partition"),
        ([[0, 1], [1, 2, 3]], "do not partition"),
        ([[0, 1, 2, 3], []], "do not partition"),
        ([[0, 1], [2, 3, 4]], "do not partition"),
    ],
)
def test_false_blocks(rows, message):
    document, _, blocks = saved()
    for block, given_rows in zip(blocks, rows, strict=True):
        block["rows"] = given_rows
    refused(document, message)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([], "weights"),
        ([("0." + "9" * 60, "monge")], "weights"),
        ([("2", "monge"), ("-1", "entropy")], "weights"),
        ([("1/2", "monge"), ("1/2", "entropy")], "upper_bound is claimed"),
        ([("1", "rank")], "needs rank"),
        ([("1", "ternary")], "three different rows"),
    ],
)
def test_false_bounds(bounds, message):
    document, _, blocks = saved()
    blocks[1]["bounds"] = [[weight, {"kind": kind}] for weight, kind in bounds]
    refused(document, message)


def test_an_inner_bound_must_hold_for_the_problem():
    pairings = verify(saved()[0]).certificate
    for observe, budget, message in ("full", 0, "public observation"), ("public", 1, "of 0"):
        with pytest.raises(ep.FalseClaimError, match=message):
            proved_line(Problem(ep.Joint(NESTED), observe, ep.Bits(budget)), pairings)
    document, _, blocks = saved("full", "0.02")
    blocks[0]["bounds"], blocks[1]["bounds"] = blocks[1]["bounds"], blocks[0]["bounds"]
    refused(document)
    loss = Loss("any", tuple(tuple(F(y != u) for u in range(7)) for y in range(7)))
    with pytest.raises(ep.FalseClaimError):
        proved_line(Problem(ep.Joint(NESTED), loss=loss), pairings)


def test_the_slope_pays_for_telling_the_blocks_apart():
    """Each block alone has a flat line at 0, but ε bits tell ε of which block it is."""
    blocks = Blocks(tuple(Block((x,), ((F(1), Theorem("entropy")),)) for x in (0, 1)))
    assert proved_line(Problem(ep.Joint([[1, 0], [0, 1]]), "full", ep.Bits(1)), blocks) == (0, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c, b: c.pop("inner"), "certificate.inner is missing"),
        (lambda c, b: c.update(classes=[[0, -1]]), r"classes\[0\]\[1\]"),
        (lambda c, b: b[0].update(rows="01"), r"blocks\[0\].rows"),
        (lambda c, b: b[0].update(bounds=[[1, {"kind": "monge"}]]), "a number in quotes"),
        (lambda c, b: b[0].update(bounds=[["1"]]), "must have 2"),
        (lambda c, b: b[0].update(bounds=[["1", {"kind": "?"}]]), "known kind"),
        (lambda c, b: b[0].update(bounds=[["1/3", {"kind": "monge"}]] * 3), "the limit is 2"),
    ],
)
def test_malformed_is_not_false(change, message):
    document, certificate, blocks = saved()
    change(certificate, blocks)
    with pytest.raises(ep.InputError, match=message):
        verify(document)


def test_nesting_is_limited():
    document, certificate, _ = saved()
    alone = [[y] for y in range(7)]
    for depth in 3, 4, 5:
        certificate = {"kind": "proportional", "classes": alone, "inner": certificate}
        document["certificate"] = certificate
        if depth <= 4:
            assert verify(document).optimal
    with pytest.raises(ep.InputError, match="more than 4 deep"):
        verify(document)


def test_progress_follows_the_merged_problem():
    counts, seen = [[1, 2, 5, 3, 1], [3, 6, 1, 4, 9], [2, 4, 2, 7, 1]], []
    result = ep.design(counts, "public", "0.01", progress=lambda *bracket: seen.append(bracket))
    best = float(result.utility)
    assert all(lower - 1e-5 <= best <= upper + 1e-5 for lower, upper in seen)
    assert any(1e-5 < best - lower < 0.02 for lower, _ in seen)
