"""A release measures its own records, uses the columns that it shows, and shuffles uniformly."""

import io
import json
import math
import random
import tracemalloc
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest
from scipy.stats import chisquare

import exactpriv as ep
from exactpriv.tasks.releasing import drawing, shuffle

pytestmark = pytest.mark.filterwarnings("ignore:whoever knows the seed", "ignore:this replaced")

NAMES = "--private", "sex", "--useful", "job"
COUNTS = {"F,a": 2, "F,b": 5, "F,c": 3, "M,a": 4, "M,b": 2, "M,c": 1}


def write(name, counts, header="sex,job\n"):
    Path(name).write_text(header + "".join(f"{line}\n" * n for line, n in counts.items()))
    return name


def release(command, *flags):
    done = command("release", "m.json", *flags, "-o", "out.csv", "--json")
    return json.loads(done.stdout), done.stderr


def by_definition(mechanism, counts):
    """I(X;U) in floats, with p(u) for whatever the mechanism does not cover."""
    masses, p_x, p_u = Counter(), Counter(), Counter()
    for line, n in counts.items():
        x, y = line.split(",")
        try:
            row = mechanism.distribution(x=x, y=y)
        except ep.InputError:
            row = dict(zip(mechanism.u, mechanism.p_u, strict=True))
        for u, p in row.items():
            for total, key in (masses, (x, u)), (p_x, x), (p_u, u):
                total[key] += p * Fraction(n, sum(counts.values()))
    return sum(p * math.log2(p / p_x[x] / p_u[u]) for (x, u), p in masses.items())


@pytest.mark.parametrize("observe", ["full", "public"])
def test_the_designs_own_records_leak_exactly_nothing(command, observe):
    command("design", write("r.csv", COUNTS), *NAMES, "--observe", observe, "-o", "m.json")
    report, errors = release(command, "r.csv")
    assert (report["leakage_in_records"], report["within_budget"]) == ({"bits": "0"}, True)
    assert report["columns"] == {"private": ["sex"], "useful": ["job"]} and "warning" not in errors
    assert "two draws together can leak" in release(command, "r.csv")[1]


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("route", ["lines", "forgetful", "blocks"])
def test_another_population_with_new_values(command, monkeypatch, request, observe, route):
    command("design", write("r.csv", COUNTS), *NAMES, "--observe", observe, "-o", "m.json")
    rng = random.Random(1)
    counts = {f"{x},{y}": rng.randint(200, 900) for x in "FMN" for y in "abcd"}
    taken = request.getfixturevalue("blocks") if route == "blocks" else [True]
    monkeypatch.setattr(drawing, "_REMEMBERED", 0 if route == "forgetful" else 100)
    report, errors = release(command, write("new.csv", counts), "--unseen", "random")
    wanted = by_definition(ep.verify("m.json").mechanism, counts)
    assert float(report["leakage_in_records"]["bits"]) == pytest.approx(wanted, rel=1e-9)
    unseen = [n for k, n in counts.items() if "d" in k or ("N" in k and observe == "full")]
    assert (report["records"], report["unseen"]) == (sum(counts.values()), sum(unseen))
    assert report["leakage"] == {"bits": "0"} and report["within_budget"] is False
    assert "over the budget of 0" in errors and any(taken)


def test_a_budget_that_holds_gives_no_warning(command):
    command("design", write("r.csv", COUNTS), *NAMES, "--leakage", "0.05", "-o", "m.json")
    report, errors = release(command, write("new.csv", {**COUNTS, "F,a": 3}))
    assert 0 < float(report["leakage_in_records"]["bits"]) < 0.05 and "warning" not in errors


def test_an_unseen_record_is_drawn_from_p_u(command):
    command("design", write("r.csv", COUNTS), *NAMES, "-o", "m.json")
    release(command, write("new.csv", {"F,z": 20_000}), "--unseen", "random", "--seed", 0)
    mechanism = ep.verify("m.json").mechanism
    drawn = Counter(Path("out.csv").read_text().splitlines()[1:])
    expected = [float(20_000 * p) for p in mechanism.p_u]
    assert chisquare([drawn[u] for u in mechanism.u], expected).pvalue > 0.01


def test_dropping_what_the_design_kept_is_exposed(command):
    records = write("r.csv", dict.fromkeys(["F,a", "F,?", "M,a", "M,b"], 5))
    command("design", records, *NAMES, "-o", "m.json")
    report, errors = release(command, records, "--drop-missing")
    # U is "a" for all 5 women, and for 5 of the 10 men.
    wanted = ep.mutual_information([[5, 0], [5, 5]])
    assert report["leakage_in_records"]["bits"] == wanted.decimal() and "over the budget" in errors


def test_exchanged_columns_are_refused_or_exposed(command):
    records = write("r.csv", {"0,0": 8, "0,1": 1, "1,0": 4, "1,1": 7})
    command("design", records, *NAMES, "-o", "m.json")
    assert 'private "sex"; useful "job"' in command("verify", "m.json").stdout
    document = json.loads(Path("m.json").read_text())
    source = document["source"]
    source["private"], source["useful"] = source["useful"], source["private"]
    Path("m.json").write_text(json.dumps(document))
    for arguments in ["verify", "m.json"], ["release", "m.json", records, "-o", "out.csv"]:
        assert 'makes a release use "job"' in command(*arguments, status=2).stderr
    source["private_name"], source["useful_name"] = "job", "sex"
    Path("m.json").write_text(json.dumps(document))
    report, errors = release(command, records)
    assert report["columns"]["useful"] == ["sex"] and "over the budget" in errors


@pytest.mark.parametrize(
    ("header", "columns", "flags"),
    [
        ("sex,job\n", NAMES, ["--useful", "sex"]),
        ("sex,job\n", NAMES, ["--useful", "1"]),
        ("sex,job\n", NAMES, ["--useful", "sex", "--private", "job"]),
        ("", ("--private", 1, "--useful", 2), ["--useful", "1"]),
    ],
)
@pytest.mark.parametrize("observe", ["full", "public"])
def test_the_private_column_is_never_taken_as_useful(command, observe, header, columns, flags):
    records = write("r.csv", {"0,0": 8, "0,1": 4, "1,0": 4, "1,1": 2}, header)
    command("design", records, *columns, "--observe", observe, "-o", "m.json")
    done = command("release", "m.json", records, "-o", "out.csv", *flags, status=2)
    assert "both private and useful" in done.stderr and not Path("out.csv").exists()


def test_without_the_private_column_nothing_is_claimed_of_the_records(command):
    flags = "--private", 1, "--useful", 2, "--observe", "public", "-o", "m.json"
    command("design", write("r.csv", COUNTS, ""), *flags)
    jobs = write("jobs.csv", {"a": 3, "b": 2}, "")
    report, _ = release(command, jobs, "--useful", 1)
    assert report["leakage_in_records"] is report["within_budget"] is None
    assert "not checked" in command("release", "m.json", jobs, "--useful", 1, "-o", "o.csv").stdout


def test_a_private_column_that_cannot_be_counted_does_not_stop_a_public_release(
    command, monkeypatch
):
    ages = {key.replace("F", "20").replace("M", "70"): n for key, n in COUNTS.items()}
    for bins, reason in ([], "too many values"), (["--bins", "sex=50"], "not numbers"):
        command(
            "design", write("r.csv", ages), *NAMES, *bins, "--observe", "public", "-o", "m.json"
        )
        monkeypatch.setattr(drawing, "_NEW_VALUES", 10)
        report, _ = release(command, write("new.csv", {f"id{n},a": 1 for n in range(5000)}))
        assert report["records"] == 5000 and reason in report["unchecked"]


def test_a_row_that_no_claim_covers_is_not_used(command):
    command("design", write("r.csv", {"F,a": 1, "F,b": 1, "M,a": 1}), *NAMES, "-o", "m.json")
    document = json.loads(Path("m.json").read_text())
    document["mechanism"].append([1, 1, len(document["u"]), "1"])
    document["u"].append("a man with b")
    Path("m.json").write_text(json.dumps(document))
    new = write("new.csv", {"M,b": 50})
    assert "does not cover" in command("release", "m.json", new, "-o", "out.csv", status=2).stderr
    release(command, new, "--unseen", "random")
    assert "a man" not in Path("out.csv").read_text()


def test_saving_says_what_the_file_holds(command):
    assert "raw counts" in command("design", write("r.csv", COUNTS), *NAMES, "-o", "m.json").stderr


@pytest.mark.parametrize("memory", [10**6, 400])
def test_every_order_is_as_likely(tmp_path, monkeypatch, memory):
    monkeypatch.setattr(shuffle, "_MEMORY", memory)
    monkeypatch.setattr(shuffle, "_PILES", 2)
    monkeypatch.setattr(shuffle, "TemporaryFile", lambda dir: io.BytesIO())
    rng, batches = random.Random(0), [["a", "b"], [], ["c"], ["d"]]
    orders = Counter(
        "".join(map("".join, shuffle.shuffled(batches, rng, tmp_path))) for _ in range(4800)
    )
    assert len(orders) == 24 and chisquare(list(orders.values())).pvalue > 0.01


def test_a_shuffle_holds_few_lines_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(shuffle, "_MEMORY", 200_000)
    batches = ([f"{i}\n{j:1000}" for j in range(100)] for i in range(60))  # 6 MB
    tracemalloc.start()
    count = sum(map(len, shuffle.shuffled(batches, random.Random(0), tmp_path)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 6000 and peak < 2e6 and not list(tmp_path.iterdir())


def test_shuffled_rows_stay_whole(command, monkeypatch):
    monkeypatch.setattr(shuffle, "_MEMORY", 20_000)
    lines = [f"{n},{'FM'[n % 2]},{'ab'[n // 2 % 2]}" for n in range(2000)]
    command(
        "design", write("r.csv", dict.fromkeys(lines, 1), "id,sex,job\n"), *NAMES, "-o", "m.json"
    )
    release(command, "r.csv", "--shuffle", "--keep", "id")
    header, *rows = Path("out.csv").read_text().splitlines()
    wanted = [f"{n},{'ab'[n // 2 % 2]}" for n in range(2000)]
    assert header == "id,U" and rows != wanted and sorted(rows) == sorted(wanted)


@pytest.mark.parametrize(
    ("counts", "fault"),
    [({"F,a": 3, "F,b": 1}, "has only one value"), ({",a": 3, "?,b": 3, "M,a": 1}, "is missing")],
)
def test_a_private_column_that_holds_no_secret_is_no_evidence(command, counts, fault):
    command("design", write("r.csv", COUNTS), *NAMES, "--observe", "public", "-o", "m.json")
    assert "says little" not in release(command, "r.csv")[1]
    assert f'the private "sex" {fault}' in release(command, write("new.csv", counts))[1]


def test_publishing_the_column_that_was_private_is_warned_of(command):
    records = write("r.csv", {"0,0,a": 8, "0,1,b": 4, "1,0,a": 4, "1,1,b": 2}, "")
    command("design", records, "--private", 1, "--useful", 2, "--observe", "public", "-o", "m.json")
    for flags in ["--private", 2, "--useful", 1], ["--private", 3, "--keep", 1]:
        assert "column 1 was private in the design" in release(command, records, *flags)[1]
    assert "was private" not in release(command, records, "--private", 1, "--useful", 2)[1]
    assert "U alone" in command("release", "m.json", records, "--keep", 3, "-o", "o.csv").stdout
