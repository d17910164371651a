"""`design` and `verify` as a user runs them."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import exactpriv as ep
from oracles import EXAMPLE, random_counts


def write_table(counts, name="t.csv"):
    lines = [["", *(f"c{j}" for j in range(len(counts[0])))]]
    lines += [[f"r{i}", *map(str, row)] for i, row in enumerate(counts)]
    Path(name).write_text("".join(",".join(line) + "\n" for line in lines))
    return name


@pytest.mark.parametrize("method", ["optimal", "waterfill"])
@pytest.mark.parametrize(("observe", "utility"), [("full", "2.12881796"), ("public", "1.70939612")])
def test_design_then_verify(command, method, observe, utility):
    flags = "--method", method, "--observe", observe
    designed = json.loads(command("design", EXAMPLE, *flags, "-o", "m.json", "--json").stdout)
    verified = json.loads(command("verify", "m.json", "--json").stdout)
    for report in designed, verified:
        assert report["utility"]["bits"].startswith(utility)
        assert report["upper_bound"] == report["utility"]
        assert report["leakage"] == {"bits": "0"}
        assert report["independent"] is report["optimal"] is True
    assert os.listdir() == ["m.json"]


@pytest.mark.parametrize("shape", [(2, 6), (9, 9), (2, 500)])
def test_the_report_fits_one_screen(command, shape):
    lines = command(
        "design", write_table(random_counts(*shape)), "-o", "m.json"
    ).stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert any(line.startswith("r0, c0 ") for line in lines)


def test_all_prints_every_probability_exactly(command):
    shown = command("design", write_table([[1, 2], [2, 1]]), "--all").stdout
    assert 'r0, c1  "c1" 1/2, "c0 or c1" 1/2' in shown


def test_the_report_says_why_nothing_can_be_kept(command):
    shown = command("design", write_table(random_counts(3, 3)), "--observe", "public").stdout
    assert "rank 3" in shown and "--observe full" in shown and "--leakage" in shown
    shown = command("design", write_table([[1, 0], [0, 1]])).stdout
    assert "X determines Y" in shown


def test_the_trace_follows_example1(command):
    table = write_table([[2, 5, 3], [4, 2, 4], [6, 3, 1]])
    steps = json.loads(
        command("design", table, "--method", "waterfill", "--trace", "--json").stdout
    )
    assert steps["trace"][2]["levels"] == [
        ["0", "3/10", "1/5"],
        ["1/5", "0", "3/10"],
        ["2/5", "1/10", "0"],
    ]
    assert steps["trace"][3]["cells"] == [["r0", "c1"], ["r1", "c0"], ["r2", "c1"]]
    assert "u7 takes probability 1/5" in command("design", table, "--trace").stdout


def test_waterfilling_a_larger_x_in_public_says_what_to_use(command):
    done = command(
        "design", write_table(random_counts(3, 5)), "--observe", "public", "--method", "waterfill"
    )
    assert "binary X" in done.stderr and "--method optimal" in done.stderr


def test_labels_stay_text(command):
    Path("t.csv").write_text("x,[bold]$a$,\x1b[2Jb\n<i>,1,2\n=1+1,2,1\n")
    shown = command("design", "t.csv", "-o", "m.json", "--plot", "m.svg").stdout
    assert "[bold]$a$" in shown and r"\x1b[2Jb" in shown and "\x1b" not in shown
    result = ep.verify("m.json")
    for value in result, result.mechanism.joint:
        assert "&lt;i&gt;" in value._repr_html_() and "$a$" not in value._repr_html_()


def test_a_false_claim_exits_1_and_a_cut_file_exits_2(command):
    command("design", EXAMPLE, "-o", "m.json")
    text = Path("m.json").read_text()
    Path("m.json").write_text(text.replace('"2.1288', '"2.2288', 1))
    assert "utility is claimed to be 2.2288" in command("verify", "m.json", status=1).stderr
    assert not json.loads(command("verify", "m.json", "--json", status=1).stdout)["verified"]
    Path("m.json").write_text(text[: len(text) // 2])
    assert "m.json: it is cut short" in command("verify", "m.json", status=2).stderr


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", [], "empty"),
        ("x,a,b\nF,1,2\nM,3\n", [], "line 3"),
        ("x,a,b\nF,1,-2\nM,3,4\n", [], "-2"),
        ("x,a,b\nF,1,NaN\nM,3,4\n", [], "NaN"),
        ("x,a,b\nF,0,0\nM,0,0\n", [], "is 0"),
        ("x,y\nF,a\n", ["--private", "sex", "--useful", "y"], "sex"),
        ("x,a,b\nF,1,2\nM,3,4\n", ["--leakage", "-1"], "negative"),
        ("x,a,b\nF,1,2\nM,3,4\n", ["--time-limit", "nan"], "time limit"),
        ("x,a,b\nF,1,2\nM,3,4\n", ["--plot", "p.gif"], ".png"),
    ],
)
@pytest.mark.parametrize("name", ["design", "curve"])
def test_bad_input_exits_2_and_leaves_the_output_alone(command, name, text, flags, message):
    Path("t.csv").write_text(text)
    Path("out").write_text("before")
    done = command(name, "t.csv", "-o", "out", *flags, status=2)
    assert message in done.stderr and done.stderr.count("\n") == 1 and not done.stdout
    assert Path("out").read_text() == "before"


@pytest.mark.parametrize("output", ["t.csv", "./t.csv", "missing/m.json", ".", "", "-"])
def test_outputs_that_cannot_be_written(command, output):
    before = Path(write_table([[1, 2], [3, 4]])).read_text()
    command("design", "t.csv", "-o", output, status=2)
    assert os.listdir() == ["t.csv"] and Path("t.csv").read_text() == before


def test_a_failed_write_leaves_the_old_file_and_nothing_else(command, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("m.json").write_text("before")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in command("design", EXAMPLE, "-o", "m.json", status=2).stderr
    assert os.listdir() == ["m.json"] and Path("m.json").read_text() == "before"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_progress_shows_both_bounds_and_ctrl_c_keeps_the_best(tmp_path):
    counts = random_counts(40, 16)
    table, output = write_table(counts, tmp_path / "t.csv"), tmp_path / "m.json"
    with subprocess.Popen(
        [sys.executable, "-m", "exactpriv", "design", table, "-o", output],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "the optimum is between" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[0]
    assert process.returncode == 0
    result = ep.verify(output)
    assert result.independent and result.utility > ep.algorithm1(ep.Joint(counts)).utility


def test_verify_reads_standard_input(command):
    command("design", EXAMPLE, "-o", "m.json")
    assert "every claim" in command("verify", "-", stdin=Path("m.json").read_text()).stdout
    assert "standard input" in command("verify", "-", stdin="garbage", status=2).stderr


@pytest.mark.skipif(os.name != "posix", reason="needs EPIPE")
@pytest.mark.parametrize(
    "arguments", [["exactpriv", "design", EXAMPLE], ["proofs_checks", "range"]]
)
def test_a_closed_pipe_does_not_read_as_a_false_claim(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_likely_slips_are_pointed_out(command):
    Path("r.csv").write_text("sex,job,Freq\nF,a,1\nF,b,9\nM,a,9\nM,b,1\n")
    flags = "--private", "sex", "--useful", "job"
    assert '--count "Freq"' in command("design", "r.csv", *flags, status=2).stderr
    assert not command("design", "r.csv", *flags, "--count", "Freq").stderr
    assert "--count" not in command("design", "r.csv", *flags, "--no-count", "-o", "m.json").stderr
    assert '--private "sex" --useful "job"' in command("audit", "r.csv", "m.json", status=2).stderr
    Path("t.json").write_text('{"sick": {"F": 1, "M": 3}, "well": {"F": 2, "M": 1}}')
    shown = command("design", "t.json").stdout
    assert "hide X (sick, well)" in shown and "--transpose" in shown


def test_the_example_loads_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "exactpriv", "design", EXAMPLE]
    report = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "flint" in loaded
    assert not loaded & {"numpy", "sympy", "highspy", "matplotlib", "mpmath", "rich"}
