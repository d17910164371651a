"""A release draws exactly what the mechanism says, and writes all of it or nothing."""

import csv
import io
import json
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import chi2_contingency

import exactpriv as ep
from exactpriv.cli.main import main
from exactpriv.tasks.releasing.sampler import Urn, draw

pytestmark = pytest.mark.filterwarnings(
    "ignore:whoever knows the seed", "ignore:in these records", "ignore:this replaced"
)

COUNTS = {("F", "a"): 2, ("F", "b"): 5, ("F", "c"): 3, ("M", "a"): 4, ("M", "b"): 2, ("M", "c"): 1}
PEOPLE = list(Counter(COUNTS).elements())
RECORDS = "id,sex,job\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(PEOPLE, 1))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with records, and a saved mechanism for each kind of observation."""
    monkeypatch.chdir(tmp_path)
    Path("people.csv").write_text(RECORDS)
    joint = ep.read("people.csv", private="sex", useful="job")
    for observe in "full", "public":
        ep.design(joint, observe).save(f"{observe}.json")


def rows(path, **options):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.reader(stream, **options))


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def identity(text, **options):
    """The mechanism that releases Y itself, so that the output shows how each record was read."""
    joint = ep.read(io.StringIO(text), private="sex", useful="job", **options)
    return ep.Mechanism([[int(a == b) for a in joint.y] for b in joint.y], joint, u=joint.y)


class Scripted(random.Random):
    """Gives one byte, and one integer if that is asked for."""

    def __init__(self, byte, integer):
        self.byte, self.integer, self.bound = byte, integer, None

    def randbytes(self, size):
        return bytes([self.byte] * size)

    def randrange(self, bound):
        self.bound = bound
        return self.integer


def law(sample):
    """The exact law of `sample(rng)`, from every byte and every integer that it can draw."""
    found = Counter()
    for byte in range(256):
        sample(probe := Scripted(byte, 0))
        size = probe.bound or 1
        for integer in range(size):
            found[sample(Scripted(byte, integer))] += Fraction(1, 256 * size)
    return found


@pytest.mark.parametrize("observe", ["full", "public"])
def test_every_draw_enumerated_gives_the_mechanisms_probabilities(observe):
    mechanism = ep.verify(f"{observe}.json").mechanism
    for (x, y), row in mechanism.weights.items():
        urn = Urn([mechanism.u[u] for u, _ in row], [weight for _, weight in row])
        labels = {"x": None if x is None else mechanism.x[x], "y": mechanism.y[y]}
        assert law(lambda rng, urn=urn: draw([urn], rng)[0]) == mechanism.distribution(**labels)


@pytest.mark.parametrize("weights", [[1], [1, 1], [1, 255], [1, 1, 1, 997], [700, 1, 1], [1] * 300])
def test_outputs_smaller_than_a_byte_get_their_exact_share(weights):
    urn = Urn([f"u{i}" for i in range(len(weights))], weights)
    wanted = {f"u{i}": Fraction(weight, sum(weights)) for i, weight in enumerate(weights)}
    assert law(lambda rng: draw([urn], rng)[0]) == wanted


def test_a_probability_too_small_for_floats_is_drawn_for_exactly_its_integers():
    urn = Urn(["rare", "usual"], [1, 10**400])
    assert [draw([urn], Scripted(0, k))[0] for k in (255, 256)] == ["rare", "usual"]


def test_draws_come_from_the_system_unless_seeded(monkeypatch):
    monkeypatch.setattr(random.SystemRandom, "randbytes", lambda _, size: bytes(size))
    mechanism = ep.verify("full.json").mechanism
    ep.release("full.json", "people.csv", "out.csv")
    assert rows("out.csv")[1:] == [
        [next(iter(mechanism.distribution(x=x, y=y)))] for x, y in PEOPLE
    ]


def test_a_seed_repeats_the_draws_and_warns():
    Path("many.csv").write_text("sex,job\n" + "F,b\nM,a\n" * 100)
    for name, seed in ("a.csv", 1), ("b.csv", 1), ("c.csv", 2):
        with pytest.warns(ep.InputWarning, match="seed can undo the privacy"):
            ep.release("public.json", "many.csv", name, seed=seed)
    assert rows("a.csv") == rows("b.csv") != rows("c.csv")


@pytest.mark.parametrize("observe", ["full", "public"])
def test_the_release_hides_x_and_the_codebook_describes_it(observe):
    frame = pd.DataFrame(PEOPLE * 2000, columns=["sex", "job"])
    done = ep.release(f"{observe}.json", frame, "out.csv", seed=0)
    released = pd.read_csv(done.output)
    assert (done.records, done.dropped, done.leakage, list(released)) == (34_000, 0, 0, ["U"])
    assert chi2_contingency(pd.crosstab(frame.sex, released.U)).pvalue > 0.01
    seen = pd.crosstab(released.U, frame.job, normalize="index").stack()
    book = {(u, y): Fraction(exact) for u, y, _, exact in rows(done.codebook)[1:]}
    assert seen[seen > 0].to_dict() == pytest.approx(
        {k: float(p) for k, p in book.items()}, abs=0.03
    )
    assert all(y in u for u, y in book)


def test_only_public_observation_does_without_the_private_column():
    Path("jobs.csv").write_text("JOB\na\nb\n")
    assert ep.release("public.json", "jobs.csv", "out.csv").records == 2
    with pytest.raises(ep.InputError, match='no column "sex"'):
        ep.release("full.json", "jobs.csv", "out.csv")


def test_a_mechanism_from_a_crosstab_needs_its_columns_named():
    result = ep.design(ep.Joint([[2, 5, 3], [4, 2, 1]], x="FM", y="abc"))
    with pytest.raises(ep.InputError, match="name it with --private"):
        ep.release(result, "people.csv", "out.csv")
    assert ep.release(result, "people.csv", "out.csv", private="sex", useful=3).records == 17


def test_bins_spellings_and_missing_values_are_remembered():
    text = "sex,job\nF,29.99\nM,30\nM,?\n?,31\nF,100\n"
    with pytest.warns(ep.InputWarning, match="left out 2 records"):
        mechanism = identity(text, bins={"job": [30]}, drop_missing=True)
        assert ep.release(mechanism, io.StringIO(text), "out.csv").dropped == 2
    assert rows("out.csv") == [["U"], ["<30"], [">=30"], [">=30"]]
    text = "sex,job\nF,Cook\nM,Cook\nM,cook\nM,NA\n"
    ep.release(identity(text, spellings="merge"), io.StringIO(text + "F,COOK\nF,\n"), "out.csv")
    assert Counter(u for (u,) in rows("out.csv")[1:]) == {"Cook": 4, "(missing)": 2}


def test_kept_columns_pass_through_with_a_warning():
    text = 'note,sex,job\n"a,\n""b""",F,x\n-1.5,M,y\n=1+1,M,y\n'
    with pytest.warns(ep.InputWarning, match="does not cover the kept columns"):
        ep.release(identity(text), io.StringIO(text), "out.tsv", keep="note")
    wanted = [["note", "U"], ['a,\n"b"', "x"], ["-1.5", "y"], ["'=1+1", "y"]]
    assert rows("out.tsv", delimiter="\t") == wanted


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("column", ["sex", "JOB", 2, "3"])
def test_the_private_and_useful_columns_cannot_be_kept(observe, column):
    with pytest.raises(ep.InputError, match="cannot keep"):
        ep.release(f"{observe}.json", "people.csv", "out.csv", keep=column)


@pytest.mark.filterwarnings("ignore:the private .* has only one value")
def test_labels_stay_text_in_a_spreadsheet_and_stay_different():
    labels = ["=1+1", "'=1+1", "+a", "-b", "@c", "d;=e"]
    text = "sex,job\n" + "".join(f'F,"{label}"\n' for label in labels)
    ep.release(identity(text), io.StringIO(text), "out.csv")
    wanted = ["'=1+1", "''=1+1", "'+a", "'-b", "'@c", "d;=e"]
    assert [u for (u,) in rows("out.csv", delimiter=";")[1:]] == wanted
    assert {(u, y) for u, y, *_ in rows("out.codebook.csv")[1:]} == {(u, u) for u in wanted}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("9,F,z", 'line 3019: the mechanism does not cover the useful value "z"'),
        ("9,f,a", 'line 3019: .*if that is "F", give --spellings merge'),
        ("9,F,?", "line 3019: .*--drop-missing"),
        ("9,F", "line 3019 has 2 cells"),
    ],
)
def test_a_bad_record_stops_the_run_and_changes_no_file(line, message):
    Path("bad.csv").write_text(RECORDS + "9,M,a\n" * 3000 + f"{line}\n9,M,a\n")
    Path("out.csv").write_text("earlier")
    before = files()
    with pytest.raises(ep.InputError, match=message):
        ep.release("full.json", "bad.csv", "out.csv")
    assert files() == before


def test_a_pair_of_probability_zero_is_not_covered():
    joint = ep.read(io.StringIO("sex,job\nF,a\nF,b\nM,a\n"), private="sex", useful="job")
    with pytest.raises(ep.InputError, match=r'line 3: .* cover x = "M", y = "b"'):
        ep.release(ep.design(joint), io.StringIO("sex,job\nF,a\nM,b\n"), "out.csv")


@pytest.mark.parametrize(
    ("output", "codebook"),
    [
        ("people.csv", None),
        ("link.csv", None),
        ("full.json", None),
        ("out.csv", "people.csv"),
        ("out.csv", "./out.csv"),
        ("out.xlsx", None),
        ("absent/out.csv", None),
        (".", None),
    ],
)
def test_an_input_is_never_overwritten_and_a_bad_output_is_refused(output, codebook):
    Path("link.csv").symlink_to("people.csv")
    before = files()
    with pytest.raises(ep.InputError), open("people.csv", "rb") as stream:
        ep.release("full.json", stream, output, codebook=codebook)
    assert files() == before


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a hidden file may stay behind")
def test_a_killed_run_leaves_no_file():
    before = files()
    command = [sys.executable, "-m", "exactpriv", "release", "full.json", "-", "-o", "out.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        # A pipe holds far less than this, so the write returns only once the run is under way.
        process.stdin.write(b"sex,job\n" + b"F,a\n" * 600_000)
        assert process.poll() is None
        process.kill()
    assert files() == before


def test_the_command_reports_in_json_with_notes_on_standard_error():
    arguments = "release full.json - -o out.csv --seed 1 --json"
    run = CliRunner().invoke(main, arguments, input=RECORDS.encode("utf-16"))
    report = json.loads(run.stdout)
    assert (run.exit_code, report["records"], report["independent"]) == (0, 17, True)
    assert len(rows(report["output"])) == 18 and Path(report["codebook"]).exists()
    assert "not differential privacy" in run.stderr and "seed can undo" in run.stderr


def test_the_command_releases_nothing_from_a_false_or_broken_mechanism():
    text = Path("full.json").read_text()
    document = json.loads(text)
    document["joint"][0][:2] = reversed(document["joint"][0][:2])
    Path("false.json").write_text(json.dumps(document))
    Path("cut.json").write_text(text[:200])
    for name, status in ("false.json", 1), ("cut.json", 2):
        run = CliRunner().invoke(main, f"release {name} people.csv -o out.csv")
        assert (run.exit_code, run.stdout, Path("out.csv").exists()) == (status, "", False)


@pytest.mark.parametrize("seed", range(4))
def test_releasing_in_blocks_keeps_every_record_in_its_place(seed, blocks):
    rng, lines, expected = random.Random(seed), ["sex,job"], []
    for _ in range(6000):
        pay = rng.choice([f"{rng.uniform(0, 30):.3f}"] * 20 + ["10", "9.9999999999999999999", "?"])
        lines += [f"{rng.choice('FM')},{pay}", *[""] * (rng.random() < 0.002)]
        if pay != "?":
            expected.append(["<10", "10 to <20", ">=20"][min(Fraction(pay) // 10, 2)])
    text = "\n".join(lines)
    mechanism = identity(text, bins={"job": [10, 20]}, drop_missing=True)
    blocks.clear()
    with pytest.warns(ep.InputWarning, match="left out"):
        done = ep.release(mechanism, io.StringIO(text), "out.csv")
    assert [row[0] for row in rows("out.csv")[1:]] == expected
    assert (done.records, done.dropped) == (len(expected), 6000 - len(expected))
    assert set(blocks) == {True, False}


def test_an_uncovered_record_among_blocks_is_named_by_its_line(blocks):
    lines = ["sex,job", *["F,a", "M,b"] * 3000]
    lines[5000] = "F,z"
    with pytest.raises(ep.InputError, match="line 5001"):
        ep.release("full.json", io.StringIO("\n".join(lines)), "out.csv")
    assert any(blocks) and not Path("out.csv").exists()
