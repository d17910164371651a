"""An audit's measures agree with their textbook definitions, computed apart in floats."""

import io
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import entropy

import exactpriv as ep
from exactpriv.check.continuity import most_gained
from exactpriv.cli.main import main
from oracles import random_counts

JOINT = ep.Joint([[3, 1], [1, 3]], x=["F", "M"], y=["a", "b"])
PUBLIC = [[0.75, 0.25], [0.1, 0.9]]
FULL = [[[1, 0], [0, 1]], [[0.5, 0.5], [0.25, 0.75]]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("table.csv").write_text("sex,a,b\nF,3,1\nM,1,3\n")
    Path("matrix.csv").write_text("y,u,v\na,0.75,0.25\nb,0.25,0.75\n")


def run(arguments, **options):
    return CliRunner().invoke(main, f"audit {arguments}", **options)


def information(table):
    return sum(entropy(table.sum(axis), base=2) for axis in (0, 1)) - entropy(table.flat, base=2)


@pytest.mark.parametrize("seed", range(6))
def test_measures_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 9, (3, 3))
    weights = rng.multinomial(16, [1 / 3] * 3, (3, 3) if seed % 2 else 3)
    report = ep.audit(counts, weights / 16, time_limit=0)
    p_xyu = (counts / counts.sum())[:, :, None] * weights / 16
    p_xu, p_x = p_xyu.sum(1), p_xyu.sum((1, 2))
    channel = p_xu / p_x[:, None]
    wanted = {
        "utility": information(p_xyu.sum(0)),
        "leakage": information(p_xu),
        "maximal_leakage": math.log2(channel.max(0).sum()),
        "vulnerability_before": p_x.max(),
        "vulnerability_after": p_xu.max(0).sum(),
        "total_variation": abs(p_xu - np.outer(p_x, p_xu.sum(0))).sum() / 2,
    }
    assert {name: float(getattr(report, name)) for name in wanted} == pytest.approx(wanted)
    assert float(report.worst_ratio.value) == pytest.approx((channel.max(0) / channel.min(0)).max())
    x, u = (int(label[1:]) - 1 for label in report.witness)
    assert channel[x, u] != pytest.approx(p_xu[:, u].sum())
    assert report.utility <= report.achievable <= report.upper_bound


def test_a_private_mechanism_leaks_nothing_by_any_measure_and_its_gap_is_exact():
    joint = ep.Joint([[2, 5, 3], [4, 2, 4], [6, 3, 1]])
    report = ep.audit(joint, ep.algorithm1(joint))
    assert (report.independent, report.witness, report.within_budget) == (True, None, True)
    assert report.leakage == report.maximal_leakage == report.total_variation == 0
    assert report.vulnerability_after == report.vulnerability_before == Fraction(1, 3)
    assert report.worst_ratio.value == 1
    least, most = report.gap
    assert least == most and not report.optimal
    assert float(most) == pytest.approx(1.106448313 - 0.973114980, abs=1e-8)


def test_a_leak_below_the_precision_of_floats_is_found():
    tiny = Fraction(1, 10**30)
    report = ep.audit(JOINT, [[Fraction(1, 2) + tiny, Fraction(1, 2) - tiny], [0.5, 0.5]])
    assert not report.independent and not report.within_budget
    assert 0 < report.leakage < 1e-58


def test_the_budget_is_met_by_equality_and_an_output_can_rule_out_a_value():
    report = ep.audit([[1, 0], [0, 1], [0, 0]], [[1, 0], [0, 1]], leakage=1)
    assert report.within_budget and report.optimal and report.worst_ratio.value == math.inf
    assert not ep.audit([[1, 0], [0, 1]], [[1, 0], [0, 1]], "0." + "9" * 40).within_budget


INDEX = pd.MultiIndex.from_product([JOINT.x, JOINT.y], names=["x", "y"])
FRAME = pd.DataFrame([row for block in FULL for row in block], INDEX)
LAYOUTS = {
    "bare": (PUBLIC, "0.75,0.25\n0.1,0.9\n"),
    "numpy savetxt": (PUBLIC, "7.5e-01 2.5e-01\n1.0e-01 9.0e-01\n"),
    "labels in another order and case": (PUBLIC, "y;u;v\nB;0,1;0,9\nA;0,75;0,25\n"),
    "an input to spare": (PUBLIC, "y,u,v\na,75%,25%\nc,1,0\nb,1/10,9/10\n"),
    "total column": (PUBLIC, "y,u,v,Total\na,0.75,0.25,1\nb,0.1,0.9,1\n"),
    "labels last": (PUBLIC, "u,v,y\n0.75,0.25,a\n0.1,0.9,b\n"),
    "remarks": (PUBLIC, "y,u,v,Remarks\na,0.75,0.25,checked\nb,0.1,0.9,\n"),
    "empty cells": ([[0, 1], [1, 0]], ",1\n1,\n"),
    "pandas row numbers": (PUBLIC, pd.DataFrame(PUBLIC).to_csv()),
    "R row numbers": (PUBLIC, '"","V1","V2"\n"1",0.75,0.25\n"2",0.1,0.9\n'),
    "json objects": (PUBLIC, '{"a": {"u": 0.75, "v": 0.25}, "b": {"u": 0.1, "v": 0.9}}'),
    "frame": (PUBLIC, pd.DataFrame(PUBLIC, JOINT.y)),
    "stacked": (FULL, FRAME.to_csv(index=False)),
    "x and y": (FULL, FRAME[::-1].to_csv()),
    "y and x": (FULL, FRAME.swaplevel().to_csv()),
    "row numbers, x and y": (FULL, FRAME.reset_index().to_csv()),
    "nested json": (FULL, json.dumps(FULL)),
    "frame with two levels": (FULL, FRAME),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_of_a_matrix_gives_the_same_mechanism(layout):
    matrix, given = LAYOUTS[layout]
    report = ep.audit(JOINT, io.StringIO(given) if isinstance(given, str) else given, time_limit=0)
    assert report.mechanism.forward() == ep.Mechanism(matrix, JOINT).forward()


def test_rounded_rows_are_rescaled_with_one_warning():
    with pytest.warns(ep.InputWarning, match="line 1 sums to 1 - 0.001.* 1 more") as caught:
        report = ep.audit(JOINT, io.StringIO("0.333,0.333,0.333\n0.3333,0.3333,0.3333\n"))
    assert len(caught) == 1 and report.independent


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("0.5,0.4\n0.5,0.5\n", "line 1 sums to 0.9, not 1"),
        ("0.75,0.1\n0.25,0.9\n", "transpose it"),
        ("1,0\n1,0\n1,0\n", "has 3 rows; it needs 2 for p(u|y), or 4"),
        ("y,u,v\na,1,0\n", 'does not cover y = "b"'),
        ("y,u,v\na,1,0\nb,0,1\na,0,1\n", "line 4 repeats line 2"),
        ("y,u,u\na,1,0\nb,0,1\n", 'two outputs named "u"'),
        ("y,u,v\na,nan,1\nb,nan,1\n", 'line 2, column "u" is "nan"'),
        ("y,u,v\na,1,-1e-17\nb,0,1\n", "cannot be negative"),
        ('{"format": "exactpriv-mechanism", "vers', "matrix.csv"),
    ],
)
def test_a_bad_matrix_exits_2_and_names_the_place(text, message):
    Path("matrix.csv").write_text(text)
    done = run("table.csv matrix.csv")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_the_command_exits_1_over_the_budget():
    done = run("table.csv matrix.csv")
    assert done.exit_code == 1
    assert 'output "u" raises the probability of "F" from 0.5 by 0.125' in done.stdout
    done = run("table.csv - --leakage 0.05 --json", input=Path("matrix.csv").read_text())
    report = json.loads(done.stdout)
    assert (done.exit_code, report["independent"], report["within_budget"]) == (0, False, True)
    assert report["witness"] == {"x": "F", "u": "u"}
    assert report["worst_ratio"]["exact"] == "5/3"
    assert float(report["leakage"]["bits"]) == pytest.approx(1 - entropy([5, 3], base=2))


def test_a_saved_mechanism_leaks_when_the_population_differs():
    ep.design(ep.read("table.csv")).save("m.json")
    assert json.loads(run("table.csv m.json --json").stdout)["optimal"]
    # Under full observation only p(y|x) matters, and rows and columns are matched by label.
    Path("more-men.csv").write_text("sex,b,a\nM,30,10\nF,1,3\n")
    assert run("more-men.csv m.json").exit_code == 0
    Path("other.csv").write_text("sex,a,b\nF,2,2\nM,1,3\n")
    assert run("other.csv m.json").exit_code == 1
    Path("wider.csv").write_text("sex,a,b,c\nF,3,1,1\nM,1,3,1\n")
    done = run("wider.csv m.json")
    assert done.exit_code == 2 and 'y = "c"' in done.stderr


def test_the_command_reads_records_as_the_mechanism_remembers():
    Path("people.csv").write_text("sex,age\nF,20\nF,25\nf,40\nM,20\nM,45\nM,50\nM,?\n")
    reading = {"bins": {"age": [30]}, "drop_missing": True, "spellings": "merge"}
    ep.design(ep.read("people.csv", private="sex", useful="age", **reading)).save("m.json")
    done = run("people.csv m.json --private sex --useful age")
    assert done.exit_code == 0 and "2×2 table with 6 observations" in done.stdout


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.filterwarnings("ignore::exactpriv.InputWarning")
def test_an_optimum_rounded_to_floats_is_shown_to_be_next_to_optimal(observe):
    joint = ep.Joint(random_counts(3, 6))
    report = ep.audit(joint, np.array(ep.design(joint, observe).mechanism.forward(), float))
    assert 0 < report.leakage < 1e-25
    assert 0 <= report.gap[0] <= report.gap[1] < 1e-11


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("counts", [[[9, 1], [1, 9]], [[5, 0, 4, 6], [0, 0, 0, 0], [4, 0, 5, 5]]])
@pytest.mark.parametrize("leakage", ["1e-8", "1e-5"])
def test_no_search_gains_more_than_continuity_allows(observe, counts, leakage):
    gained = ep.design(counts, observe, leakage).utility - ep.design(counts, observe).utility
    assert 0 < gained <= most_gained(ep.Joint(counts), observe, ep.Bits(leakage)) < 2


def test_the_header_tells_x_from_y_where_they_share_their_labels():
    joint = ep.read(io.StringIO("sex,job\n0,0\n0,1\n1,0\n1,1\n"), private="sex", useful="job")
    publishes_x = [
        "y,x,u\n0,0,0\n0,1,1\n1,0,0\n1,1,1\n",
        "job,sex,a,b\n0,0,1,0\n0,1,0,1\n1,0,1,0\n1,1,0,1\n",
        "sex,job,a,b\n0,0,1,0\n1,0,0,1\n0,1,1,0\n1,1,0,1\n",
    ]
    for text in publishes_x:
        assert ep.audit(joint, io.StringIO(text)).leakage == 1
    with pytest.raises(ep.InputError, match="a row for each private value"):
        ep.audit(joint, io.StringIO("sex,a,b\n0,1,0\n1,0,1\n"))
    assert ep.audit(joint, io.StringIO("job,a,b\n0,1,0\n1,0,1\n")).leakage == 0
