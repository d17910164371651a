"""A file that was altered so as to be false is refused; a damaged one gets a short error."""

import copy
import itertools
import json
import math
import subprocess
import sys
from fractions import Fraction as F
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactpriv as ep
from exactpriv.check import functions, minors
from exactpriv.check.certificates import DualSystem, Theorem, VertexDual
from exactpriv.check.checker import check, proved_line
from exactpriv.check.holder import least_ceiling
from exactpriv.check.sieve import Sieve
from exactpriv.core.extremes import release_nothing
from exactpriv.core.problem import Problem
from exactpriv.files.certificate_json import certificate_from_json
from exactpriv.files.json_values import Node
from oracles import ADMISSIONS, entropy, random_counts, vertices

TINY = F(1, 10**40)
#: For each kind of certificate, a design that gets it.
DESIGNS = {
    "entropy": (ADMISSIONS, "full", 1),
    "theorem2": (ADMISSIONS, "full", 0),
    "integral": (random_counts(4, 2), "full", 0),
    "rank": (random_counts(3, 3), "public", 0),
    "monge": (ADMISSIONS, "public", 0),
    "function-dual": (random_counts(4, 4), "full", 0),
    "vertex-dual": (random_counts(3, 7), "public", 0),
    "holder": (random_counts(3, 3), "full", "0.01"),
}
DUALS = ["function-dual", "vertex-dual"]


def as_document(result):
    with TemporaryDirectory() as folder:
        result.save(Path(folder, "m.json"))
        return json.loads(Path(folder, "m.json").read_text())


@cache
def _saved(kind):
    return as_document(ep.design(*DESIGNS[kind]))


def saved(kind):
    return copy.deepcopy(_saved(kind))


def verify(document):
    with TemporaryDirectory() as folder:
        Path(folder, "m.json").write_text(json.dumps(document))
        return ep.verify(Path(folder, "m.json"))


def refused(document, message=None):
    with pytest.raises(ep.FalseClaimError, match=message):
        verify(document)


def shifted(text, change):
    return str(F(text) + change)


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_file_round_trips_and_is_the_same_each_time(kind):
    result, document = ep.design(*DESIGNS[kind]), saved(kind)
    assert document["certificate"]["kind"] == kind
    assert as_document(result) == document == as_document(verify(document))
    assert sum(F(p) for row in document["joint"] for p in row) == 1
    again = verify(document)
    assert again.mechanism == result.mechanism
    assert (again.utility, again.upper_bound) == (result.utility, result.upper_bound)
    assert again.optimal == (kind != "holder")


@pytest.mark.parametrize("kind", DESIGNS)
@pytest.mark.parametrize("claim", ["utility", "leakage", "upper_bound", "independent", "optimal"])
def test_every_altered_claim_is_named(kind, claim):
    document = saved(kind)
    claims = document["claims"]
    if isinstance(claims[claim], bool):
        claims[claim] = not claims[claim]
    else:
        claims[claim]["bits"] = shifted(claims[claim]["bits"], TINY)
    refused(document, claim)


@pytest.mark.parametrize("kind", DESIGNS)
def test_every_altered_probability(kind):
    for i in range(len(saved(kind)["mechanism"])):
        document = saved(kind)
        document["mechanism"][i][3] = shifted(document["mechanism"][i][3], -TINY)
        refused(document, "the mechanism sums to 1 - 1e-40")
        del document["mechanism"][i]
        refused(document, "the mechanism sums")


@pytest.mark.parametrize("kind", ["theorem2", "integral", "monge", *DUALS])
def test_mass_moved_between_outputs_or_cells_leaks(kind):
    links = saved(kind)["mechanism"]
    moves = [i for i, (a, b) in enumerate(itertools.pairwise(links)) if a[:2] == b[:2]]
    assert moves
    for i in moves:
        document = saved(kind)
        for link, change in zip(document["mechanism"][i:], (TINY, -TINY), strict=False):
            link[3] = shifted(link[3], change)
        refused(document, "not independent")
    document = saved(kind)
    row = document["joint"][0]
    row[0] = shifted(row[0], TINY)
    refused(document, "the table sums")
    row[1] = shifted(row[1], -TINY)
    refused(document, "not independent")


@pytest.mark.parametrize("kind", ["theorem2", "integral", "monge", *DUALS])
@pytest.mark.parametrize("share", [F(1, 2), TINY])
@pytest.mark.parametrize("claim_its_own_bound", [False, True])
def test_a_private_but_suboptimal_mechanism_cannot_claim_to_be_optimal(
    kind, share, claim_its_own_bound
):
    best = ep.design(*DESIGNS[kind]).mechanism
    worse = release_nothing(best.joint, best.observe).time_share(best, share)
    document = as_document(ep.Result(worse, ep.Bits(0), Theorem("entropy"), None))
    assert verify(document).independent
    document["certificate"] = saved(kind)["certificate"]
    claims = document["claims"]
    claims["optimal"] = True
    claims["upper_bound"] = (claims if claim_its_own_bound else saved(kind)["claims"])["utility"]
    refused(document, "optimal|upper_bound|certificate")


def test_pairs_in_the_wrong_order_fail_the_monge_certificate():
    joint = ep.Joint([[1, 2, 4, 5], [5, 4, 2, 1]])
    crossed = ep.Mechanism([[1, 0], [0, 1], [0, 1], [1, 0]], joint)
    assert crossed.independent and crossed.utility < ep.algorithm3(joint).utility
    with pytest.raises(ep.FalseClaimError, match="partners exchanged"):
        check(crossed, ep.Bits(0), Theorem("monge"))


@pytest.mark.parametrize("kind", DUALS)
@pytest.mark.parametrize("change", [TINY, -TINY, F(1, 10**900)])
def test_each_dual_off_by_almost_nothing(kind, change):
    for i in range(len(saved(kind)["certificate"]["offset"])):
        document = saved(kind)
        document["certificate"]["offset"][i] = str(change)
        refused(document, "optimal is claimed to be true")


@pytest.mark.parametrize(("kind", "other"), list(itertools.permutations(DESIGNS, 2)))
def test_another_files_certificate_never_proves_less_than_the_truth(kind, other):
    result = verify(saved(kind))
    try:
        verdict = check(result.mechanism, result.budget, verify(saved(other)).certificate)
    except ep.FalseClaimError as error:
        assert "certificate" in str(error)
    else:
        assert verdict.upper_bound >= result.utility


@pytest.mark.parametrize("kind", ["rank", "monge", "vertex-dual"])
def test_a_public_certificate_proves_nothing_under_full_observation(kind):
    document = saved(kind)
    document["observe"] = "full"
    rows = range(len(document["x"]))
    document["mechanism"] = [[x, *link[1:]] for link in document["mechanism"] for x in rows]
    refused(document, "only under public observation")


@pytest.mark.parametrize("kind", ["theorem2", "monge", *DUALS])
def test_a_certificate_for_perfect_privacy_proves_nothing_with_a_budget(kind):
    refused({**saved(kind), "budget": [["2", str(TINY)]]}, "budget of 0")


def test_a_budget_exceeded_by_almost_nothing():
    terms = [[str(n), str(c)] for n, c in verify(saved("holder")).leakage.terms]
    refused({**saved("holder"), "budget": [*terms, ["2", str(-TINY)]]}, "over the budget")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("ceiling", lambda old: shifted(old, -F(1, 10**11)), "ceiling"),
        ("ceiling", lambda old: shifted(old, F(1, 10**11)), "upper_bound"),
        ("multiplier", lambda old: "1", "multiplier"),
        ("weights", lambda old: [["0", *old[0][1:]], *old[1:]], "support"),
        ("weights", lambda old: [[str(F(w) * 2) for w in row] for row in old], "more than 1"),
        ("groups", lambda old: [[0], [1], [1]], "partition"),
    ],
)
def test_an_altered_holder_certificate(key, value, message):
    document = saved("holder")
    document["certificate"][key] = value(document["certificate"][key])
    refused(document, message)


def test_what_the_checker_cannot_vouch_for_is_bad_input():
    holder, claims = saved("holder"), saved("monge")
    holder["certificate"]["multiplier"] = shifted("1", TINY)
    claims["claims"]["k_independent"] = 7
    wide = {**saved("rank"), "x": list(map(str, range(4000))), "joint": [["1/12000"] * 3] * 4000}
    wide["u"] = wide["x"]
    for document, message in (holder, "limits"), (claims, "unknown key"), (wide, "pairs"):
        with pytest.raises(ep.InputError, match=message):
            verify(document)


def test_a_constant_added_to_a_row_of_duals_changes_neither_the_bound_nor_the_ties(monkeypatch):
    document = saved("function-dual")
    document["certificate"]["offset"][:4] = ["1e400"] * 4
    monkeypatch.setattr(functions, "MAX_TIES", 50)
    assert verify(document).optimal
    monkeypatch.setattr(functions, "MAX_TIES", 0)
    with pytest.raises(ep.InputError, match="ties"):
        verify(document)
    result = ep.design(*DESIGNS["function-dual"])
    assert result.stopped == "size" and result.independent


def float_duals(certificate, cost):
    """The duals as docs/format.md defines them."""
    size = len(certificate["offset"])
    tight = np.zeros((len(certificate["tight"]), size))
    for row, column in zip(tight, certificate["tight"], strict=True):
        row[[index for index, _ in column]] = [int(weight) for _, weight in column]
    duals = np.zeros(size)
    unknowns = certificate["unknowns"]
    duals[unknowns] = np.linalg.solve(tight[:, unknowns], list(map(cost, tight)))
    return duals + [float(F(value)) for value in certificate["offset"]]


@settings(max_examples=60)
@given(st.sampled_from(DUALS), st.data())
def test_any_duals_give_the_bound_that_listing_every_column_gives(kind, data):
    document, result = saved(kind), verify(saved(kind))
    certificate, joint = document["certificate"], result.mechanism.joint
    offsets = st.sampled_from(["0", "0", "1/10", "-1/7", "1/100", "3", "-90", "1e4"])
    certificate["offset"] = [data.draw(offsets) for _ in certificate["offset"]]
    if kind == "function-dual":
        every = itertools.product(np.eye(len(joint.y)), repeat=len(joint.x))
        columns, target = [np.ravel(f) for f in every], np.ravel(joint.p_y_given_x)

        def cost(column):
            return entropy(np.array(joint.p_x, float) @ column.reshape(joint.shape))
    else:
        columns, target = np.array(list(vertices(joint.p_xy)), float), joint.p_y

        def cost(column):
            return column.sum() * entropy(column / column.sum())

    duals = float_duals(certificate, cost)
    least = duals @ np.array(target, float) + min(cost(q) - duals @ q for q in columns)
    found = certificate_from_json(Node(certificate))
    bound = check(result.mechanism, ep.Bits(0), found).upper_bound
    assert float(bound) == pytest.approx(entropy(joint.p_y) - least, abs=1e-9)


def test_the_holder_ceiling_covers_every_function():
    certificate = saved("holder")["certificate"]
    weights = np.array([[float(F(w)) for w in row] for row in certificate["weights"]])
    multiplier = float(F(certificate["multiplier"]))
    largest = max(
        ((weights * f).sum(axis=0) ** (multiplier / (multiplier - 1))).sum()
        for f in itertools.product(np.eye(3), repeat=3)
    )
    assert largest <= F(certificate["ceiling"]) <= largest + 1e-12


def test_a_priced_ceiling_covers_the_best_set_when_rounded_weights_pass_1():
    unit, speck = F(1, 2**100), F(1, 2**120)
    weights, prices = [[F(1, 2)], [F(1, 2) - speck], [speck]], [F(1, 4), F(5, 8), unit]
    without_the_speck = (1 - speck) ** 2 + unit
    assert 0 <= least_ceiling(weights, F(2), prices) - without_the_speck < 1e-14


def test_the_sieve_does_not_overflow_at_the_greatest_rank():
    rank = math.isqrt(minors.MAX_MINOR_STEPS)
    problem = Problem(ep.Joint([[2**40 - 1 - y for y in range(rank)]]), "public")
    sieve, members = Sieve(problem, [2**40 - 1], [0] * rank, 96), np.arange(rank)[:, None]
    assert 0.99 * 2**20 < sieve._posteriors(members, 0 * members).sum() <= 2**20


def test_a_small_file_cannot_ask_for_a_huge_matrix():
    joint = ep.Joint.from_cells({((x, x), 0): 1 for x in range(4000)})
    certificate = VertexDual(DualSystem((), (), (F(0),) * 4000))
    with pytest.raises(ep.InputError, match="pairs is past"):
        proved_line(Problem(joint, separately=True), certificate)


def places(node):
    items = node.items() if isinstance(node, dict) else enumerate(node)
    for key, value in items:
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


JUNK = [None, True, -1, 0, 1, 2, 10**30, 0.5, "", "0", "1", "-1", "1/0", "1e999999999", "1e1000"]


@settings(max_examples=700)
@given(st.sampled_from(list(DESIGNS)), st.data())
def test_any_change_is_refused_cleanly_or_leaves_the_claims_true(kind, data):
    document, original = saved(kind), _saved(kind)["claims"]
    parent, key = data.draw(st.sampled_from(list(places(document))))
    value = data.draw(st.sampled_from([*JUNK, [], {}, [[]], "\ud800", ...]))
    if value is ...:
        del parent[key]
    else:
        parent[key] = value
    try:
        result = verify(document)
    except (ep.InputError, ep.FalseClaimError) as error:
        assert len(str(error)) < 300
    else:
        assert result.utility.decimal() == original["utility"]["bits"]
        assert result.optimal == original["optimal"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "not a mechanism file"),
        ('{"format": "exactpriv-mechanism", "version": 3}', "version 3.*upgrade"),
        ('{"format": "exactpriv-mechanism", "version": 1}', "observe is missing"),
        ('{"format": 1, "format": 2}', "twice"),
        ('{"a":' + "[" * 100_000, "nested|cut short"),
        ('{"a":' + "[" * 40 + "]" * 40 + "}", "nested"),
        ('{"a": ' + "9" * 5_000 + "}", "thousands of digits"),
    ],
    ids=lambda value: value[:20],
)
def test_files_that_are_not_mechanisms(tmp_path, text, message):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(ep.InputError, match=message):
        ep.verify(tmp_path / "m.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor(tmp_path, encoding):
    (tmp_path / "m.json").write_text(json.dumps(saved("monge"), indent=4), encoding, newline="\r\n")
    assert ep.verify(tmp_path / "m.json").optimal


RELEASED = sorted(Path(__file__).parent.glob("released/*.json"))


def test_released_files_cover_every_kind_of_certificate():
    page = Path(__file__).parents[1].joinpath("docs/format.md").read_text("utf-8")
    table = page.partition("| `kind` | Holds for |")[2].partition("\n\n")[0]
    documented = {row.split("`")[1] for row in table.splitlines()[2:]}
    frozen = {json.loads(path.read_text())["certificate"]["kind"] for path in RELEASED}
    assert frozen == documented > {*DESIGNS}


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_file_opens_whole(path):
    """These files are frozen: every later release must read them. Add more; change none."""
    assert as_document(ep.verify(path)) == json.loads(path.read_text())


def test_verifying_needs_no_solver():
    blocked = "import sys; sys.modules.update(highspy=None, scipy=None, sympy=None)"
    program = f"{blocked}; import exactpriv; print(*map(exactpriv.verify, sys.argv[1:]))"
    shown = subprocess.check_output([sys.executable, "-c", program, *RELEASED], text=True)
    assert shown.count("<Result") == len(RELEASED)
