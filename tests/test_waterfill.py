from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactpriv as ep
import literal
from exactpriv.paper import tables as paper_tables
from oracles import ADMISSIONS, assert_private, law, marginal, tables

ties = st.sampled_from(["last", "first"])


def without_empty_rows(counts):
    return ep.Joint([row for row in counts if any(row)])


@given(tables((1, 5), (1, 5)), ties)
def test_algorithm1_is_the_papers_listing(counts, ties):
    joint = without_empty_rows(counts)
    forward = ep.algorithm1(joint, ties=ties).forward()
    found = [
        {(x, y): row[u] for x, rows in enumerate(forward) for y, row in enumerate(rows) if row[u]}
        for u in range(len(forward[0][0]))
    ]
    assert found == literal.algorithm1(joint.p_y_given_x, ties)


@given(tables((2, 2), (1, 8)), ties)
def test_algorithm3_is_the_papers_listing(counts, ties):
    joint = ep.Joint(counts)
    outputs = zip(*ep.algorithm3(joint, ties=ties).forward(), strict=True)
    found = [{y: p for y, p in enumerate(output) if p} for output in outputs]
    assert found == literal.algorithm3(*joint.p_xy, ties)


@given(tables((1, 5), (1, 5)), ties)
def test_algorithm1_is_private_functional_small_and_within_its_bounds(counts, ties):
    joint, steps = ep.Joint(counts), []
    mechanism = ep.algorithm1(joint, ties=ties, trace=steps.append)
    assert_private(mechanism)
    masses = law(mechanism)
    assert len(marginal(masses, 0, 2)) == len(masses), "Y is a function of (X, U)"
    rows, support = sum(map(any, counts)), sum(c > 0 for row in counts for c in row)
    assert len(steps) == len(mechanism.u) <= support - rows + 1
    wet = [sum(level > 0 for row in step.levels for level in row) for step in steps]
    assert wet == sorted(set(wet), reverse=True) and wet[-1] == 0, "each step drains a cell"
    assert tuple(step.probability for step in steps) == mechanism.p_u
    found = ep.bounds(joint)
    assert found.lower["theorem1"] <= mechanism.utility <= min(found.upper.values())


@given(tables((2, 2), (1, 8)), ties)
def test_algorithm3_is_private_small_and_within_its_bounds(counts, ties):
    joint, steps = ep.Joint(counts), []
    mechanism = ep.algorithm3(joint, ties=ties, trace=steps.append)
    assert_private(mechanism)
    assert len(mechanism.u) <= sum(map(bool, joint.p_y))
    assert tuple(step.probability for step in steps) == mechanism.p_u
    assert not any(steps[-1].levels[0])
    found = ep.bounds(joint, "public")
    assert max(found.lower.values()) <= mechanism.utility <= min(found.upper.values())


@given(tables(), st.data())
def test_algorithm1_does_not_depend_on_the_prior(counts, data):
    channel = without_empty_rows(counts).p_y_given_x
    weights = [data.draw(st.integers(1, 9)) for _ in channel]
    joint = ep.Joint.from_channel([F(w, sum(weights)) for w in weights], channel)
    bare = ep.algorithm1(channel)
    assert bare == ep.algorithm1(joint)
    assert bare.on(joint).independent


def test_example1():
    mechanism = ep.algorithm1(paper_tables.example1())
    assert mechanism.p_u == tuple(F(n, 10) for n in (2, 2, 1, 1, 1, 1, 2))
    assert mechanism.distribution(x="x3", y="y2") == {"u2": F(2, 3), "u4": F(1, 3)}
    assert f"{mechanism.utility:.9f}" == "0.973114980"


@pytest.mark.parametrize("size", range(3, 8))
def test_example2_meets_theorem2(size):
    joint = paper_tables.example2(size)
    assert ep.algorithm1(joint).utility == ep.bounds(joint).upper["theorem2"]


def test_example2_depends_on_the_rule_for_ties():
    assert f"{ep.algorithm1(paper_tables.example2(4), ties='first').utility:.5f}" == "1.12581"


def test_example4():
    mechanism = ep.algorithm3(paper_tables.example4())
    assert mechanism.p_u == (F(2, 13), F(245, 351), F(4, 27))
    assert mechanism.utility.decimal(15) == "0.915257956870337"


def test_reference_values():
    assert f"{ep.algorithm1(paper_tables.table_8x8()).utility:.9f}" == "1.803172081"
    assert f"{ep.algorithm1(ep.Joint(ADMISSIONS)).utility:.9f}" == "2.128817961"
    assert f"{ep.algorithm3(ADMISSIONS).utility:.9f}" == "1.709396128"


def test_algorithm3_releases_y_when_it_is_independent():
    assert ep.algorithm3([[1, 2, 3], [2, 4, 6]]).utility == ep.entropy([1, 2, 3])


def test_algorithm3_says_what_to_use_for_a_larger_x():
    with pytest.raises(ep.InputError, match=r"has 3 values; use design .* or Algorithm 4"):
        ep.algorithm3(paper_tables.example1())
