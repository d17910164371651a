"""Releases for a loss, for other columns, and for secrets that are hidden separately."""

import csv
import json
import math
from pathlib import Path

import pandas as pd
import pytest

import exactpriv as ep

pytestmark = pytest.mark.filterwarnings("ignore:this replaced")

#: Two fair bits and their XOR, which tells nothing of either bit, and a bit of both together.
BITS = "a,b,xor\n" + "0,0,0\n0,1,1\n1,0,1\n1,1,0\n" * 25
SEPARATELY = "--private", "a", "--private", "b", "--useful", "xor", "--separately"


def run(command, text, *flags, status=0):
    done = command(
        "release", "m.json", "-", "-o", "out.csv", "--json", *flags, stdin=text, status=status
    )
    return done.stderr if status else json.loads(done.stdout)


def rows(name="out.csv"):
    return list(csv.reader(Path(name).read_text().splitlines()))


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("mark", ["?", "NA", ""])
def test_a_drop_in_column_keeps_its_name_and_spelling(command, observe, mark):
    values = ["-1", "2.50", mark, "a,b"]
    text = "sex,Net pay\n" + "".join(f'{x},"{y}"\n' for x in "FM" for y in values)
    flags = "--private", "sex", "--useful", "net pay", "--loss", "hamming", "--observe", observe
    command("design", "-", *flags, "-o", "m.json", stdin=text)
    run(command, text)
    assert rows() == [["Net pay"], *([y] for y in values * 2)]
    assert {(u, y) for u, y, *_ in rows("out.codebook.csv")[1:]} == {(y, y) for y in values}


def test_a_drop_in_for_two_columns_has_both(command):
    lines = [[x, job, town] for x in "FM" for job in ("a / b", "c") for town in "pq"]
    text = "sex,job,town\n" + "".join(",".join(line) + "\n" for line in lines)
    flags = "--private", "sex", "--useful", "job", "--useful", "town", "--loss", "hamming"
    command("design", "-", *flags, "-o", "m.json", stdin=text)
    run(command, text)
    assert rows() == [["job", "town"], *(line[1:] for line in lines)]


def test_a_mechanism_that_sees_other_columns_needs_only_those(command):
    people = [f"{sex},{age},{age > 50}" for sex in "FM" for age in (20, 35, 60, 71)]
    text = "\n".join(["sex,age,rich", *people])
    flags = "--private", "sex", "--useful", "rich", "--sees", "age", "--bins", "age=50"
    command("design", "-", *flags, "-o", "m.json", stdin=text)
    assert json.loads(command("verify", "m.json", "--json").stdout)["columns"]["sees"] == ["age"]
    assert run(command, text)["leakage_in_records"] == {"bits": "0"}
    report = run(command, "years\n99\n18\n", "--sees", "years")
    assert rows() == [["U"], ["True"], ["False"]]
    assert (report["columns"], report["leakage_in_records"]) == ({"sees": ["years"]}, None)
    assert run(command, "sex,age\nF,99\nM,18\n")["leakage_in_records"] == {"bits": "1"}
    assert "both private and seen" in run(command, text, "--sees", "sex", status=2)
    assert "cannot keep" in run(command, text, "--keep", "age", status=2)


def test_sees_is_not_ignored(command):
    command("design", "-", *SEPARATELY, "-o", "m.json", stdin=BITS)
    assert "designed with --sees" in run(command, BITS, "--sees", "a", status=2)


@pytest.mark.parametrize("sees", [[], ["--observe", "public"], ["--sees", "a", "--sees", "b"]])
def test_each_secret_is_measured_by_itself(command, sees):
    command("design", "-", *SEPARATELY, *sees, "-o", "m.json", stdin=BITS)
    report = run(command, BITS)
    assert report["leakage"] == report["leakage_in_records"] == {"bits": "0"}
    assert (
        "combination can leak"
        in command("release", "m.json", "-", "-o", "o.csv", stdin=BITS).stdout
    )
    report = run(command, "a,b,xor\n0,0,0\n0,1,1\n")  # with a fixed, the XOR is b
    assert {one["column"]: one["leakage_in_records"]["bits"] for one in report["separately"]} == {
        "a": "0",
        "b": "1",
    }
    assert report["leakage_in_records"] == {"bits": "1"} and report["within_budget"] is False


def test_the_outlook_for_separate_secrets(command):
    flags = *SEPARATELY, "--sees", "a", "--sees", "b", "--json"
    found = json.loads(command("design", "-", *flags, stdin=BITS).stdout)["new_records"]
    # Given one bit, U is a fair coin: a chi-squared with one degree of freedom.
    assert found["leakage_estimate"] == pytest.approx(1 / (200 * math.log(2)))
    bound = math.sqrt(3 / 50) / 2 + math.sqrt(math.log(4 / 0.05) / 100)
    assert 0 <= found["total_variation_bound"] - bound < 1e-4
    assert not found["too_small"]


def test_a_table_without_named_columns_is_released_once_they_are_named(tmp_path):
    cells = {((a, b), (a, b), a ^ b): 1 for a in (0, 1) for b in (0, 1)}
    result = ep.design(ep.Joint.from_cells(cells), separately=True)
    (records := tmp_path / "r.csv").write_text(BITS)
    with pytest.raises(ep.InputError, match="name it with --sees"):
        ep.release(result, records, tmp_path / "out.csv")
    done = ep.release(result, records, tmp_path / "out.csv", sees=["a", "b"], private=["a", "b"])
    assert list(done.separately) == [("a", 0, 0), ("b", 0, 0)]


def test_other_marks_for_missing_values_are_remembered_or_given(command):
    text = "sex,pay\nF,1\nF,-99\nM,1\nM,-99\n"
    flags = "--private", "sex", "--useful", "pay", "--missing", "-99", "--loss", "hamming"
    command("design", "-", *flags, "-o", "m.json", stdin=text)
    run(command, text)
    assert rows() == [["pay"], ["1"], ["-99"], ["1"], ["-99"]]
    other = text.replace("-99", "refused") + "X,1\n"
    report = run(command, other, "--missing", "refused", "--drop-value", "sex=X")
    assert rows()[2] == ["refused"] and report["leakage_in_records"] == {"bits": "0"}


@pytest.mark.parametrize("name", ["r.parquet", "r.csv.gz", "r.xlsx", "r.dta"])
def test_records_in_other_formats(command, name):
    frame = pd.DataFrame({"sex": list("FFFMMM"), "job": list("aababb")})
    writers = {"parquet": frame.to_parquet, "gz": frame.to_csv, "xlsx": frame.to_excel}
    writers.get(name.rpartition(".")[2], frame.to_stata)(name)
    command("design", name, "--private", "sex", "--useful", "job", "-o", "m.json")
    report = json.loads(command("release", "m.json", name, "-o", "out.csv", "--json").stdout)
    assert (report["records"], report["leakage_in_records"]) == (6, {"bits": "0"})
    assert ".csv or .tsv" in command("release", "m.json", name, "-o", f"o{name}", status=2).stderr
