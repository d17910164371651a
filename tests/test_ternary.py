"""G_0 in closed form for three values of X, against the certified linear program."""

import json
import random

import pytest

import exactpriv as ep
from exactpriv.check import theorems
from exactpriv.check.certificates import Theorem
from exactpriv.check.checker import proved_line
from exactpriv.core.grouping import equal_rows
from exactpriv.core.problem import Problem
from exactpriv.solve import settled
from oracles import assert_private, random_counts


def ternary_tables(count):
    rng = random.Random(3)
    while count:
        counts = random_counts(3, rng.randint(2, 7), rng.random(), 0, rng.choice([1, 2, 4, 50]))
        if count % 3 == 0:  # a repeated row and an empty one
            counts += [[2 * n for n in counts[0]], [0] * len(counts[0])]
            rng.shuffle(counts)
        if any(map(any, counts)) and len(equal_rows(joint := ep.Joint(counts))) == 3:
            count -= 1
            yield joint


def test_the_closed_form_is_the_linear_programs_optimum(monkeypatch):
    found = [(joint, ep.design(joint, time_limit=0)) for joint in ternary_tables(60)]
    monkeypatch.setattr(settled, "settle_ternary", lambda _: False)
    for joint, ours in found:
        program = ep.design(joint)
        assert program.optimal and program.certificate != Theorem("ternary")
        assert ours.optimal and ours.utility == program.utility == theorems.ternary_bound(joint)
        assert_private(ours.mechanism)
        cells = sum(sum(map(bool, joint.counts[group[0]])) for group in equal_rows(joint))
        assert len(ours.mechanism.u) <= cells - 2
    assert {ours.certificate.name for _, ours in found} >= {"ternary", "integral", "entropy"}


def test_a_file_is_version_2_only_if_no_older_bound_is_met(tmp_path):
    for joint in ternary_tables(20):
        result = ep.design(joint)
        result.save(tmp_path / "m.json")
        older = result.utility == min(ep.bounds(joint).upper.values())
        assert json.loads((tmp_path / "m.json").read_text())["version"] == (1 if older else 2)
        assert ep.verify(tmp_path / "m.json").optimal


def test_a_table_too_wide_for_the_linear_program():
    result = ep.design(random_counts(3, 3000), time_limit=0)
    assert result.optimal and result.independent


def test_waterfilling_stays_algorithm_1():
    joint = ep.Joint([[2, 5, 3], [4, 2, 4], [6, 3, 1]])
    assert ep.design(joint, method="waterfill").utility == ep.algorithm1(joint).utility


@pytest.mark.parametrize(
    ("rows", "budget", "message"), [(4, 0, "there are 4"), (2, 0, "there are 2"), (3, 1, "of 0")]
)
def test_the_certificate_is_refused_elsewhere(rows, budget, message):
    problem = Problem(ep.Joint(random_counts(rows, 4)), "full", ep.Bits(budget))
    with pytest.raises(ep.FalseClaimError, match=message):
        proved_line(problem, Theorem("ternary"))
