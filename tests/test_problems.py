"""Losses, other columns and separate secrets through files, reports, curves and audits."""

import json
import re
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

import exactpriv as ep
from exactpriv.check.certificates import Holder
from exactpriv.files.certificate_json import is_version_1

COUNTS = [5, 1, 2, 0, 3, 3, 1, 4, 2, 2, 0, 6, 1, 3, 4, 1, 2, 5, 1, 1, 3, 0, 2, 2]
CELLS = dict(zip(product("abc", product("FM", "oy"), "12"), COUNTS, strict=True))
TABLE = ep.Joint.from_cells(CELLS)
COLUMNS = "people.csv", "--private", "sex", "--private", "age", "--useful", "pay"
FALSE, MALFORMED = ep.FalseClaimError, ep.InputError


@pytest.fixture
def people(command):
    lines = [f"{s},{sex},{age},{y}\n" * n for (s, (sex, age), y), n in CELLS.items()]
    Path("people.csv").write_text("job,sex,age,pay\n" + "".join(lines))
    return command


@pytest.mark.parametrize(
    ("flags", "version"),
    [((), 1), (("--separately",), 2), (("--sees", "job"), 2), (("--loss", "squared"), 2)],
)
def test_a_file_has_the_least_version_and_opens_whole(people, flags, version):
    people("design", *COLUMNS, *flags, "-o", "m.json")
    document = json.loads(Path("m.json").read_text())
    assert document["version"] == version
    ep.verify("m.json").save("again.json")
    assert Path("again.json").read_text() == Path("m.json").read_text()
    Path("m.json").write_text(json.dumps({**document, "version": 3 - version}))
    people("verify", "m.json", status=2 if version == 2 else 0)


def test_seen_columns_that_are_set_aside_leave_no_trace(people):
    joint = ep.read("people.csv", private="sex", useful="pay", sees="job")
    assert ep.design(joint).mechanism.observe == "columns"
    ep.design(joint, "full").save("aside.json")
    ep.design(ep.read("people.csv", private="sex", useful="pay")).save("plain.json")
    assert Path("aside.json").read_text() == Path("plain.json").read_text()


def test_a_certificate_past_the_first_readers_reach_needs_version_2():
    def holder(rows):
        return Holder(tuple((x,) for x in range(rows)), Fraction(2), (), Fraction(1))

    assert [is_version_1(holder(rows), 10) for rows in (18, 19)] == [True, False]


def swap_cells(document):
    first, second = document["seen_joint"][:2]
    first[3], second[3] = second[3], first[3]


@pytest.mark.parametrize(
    ("mutate", "kind", "message"),
    [
        (swap_cells, FALSE, "does not sum to the table"),
        (lambda d: d["seen_joint"][0].__setitem__(2, 1), MALFORMED, "repeats"),
        (lambda d: d["seen_joint"][0].__setitem__(0, 12), MALFORMED, "from 0 to 11"),
        (lambda d: d.update(seen=["a"] * 12), MALFORMED, "more than once"),
        (lambda d: d.pop("seen"), MALFORMED, "seen is missing"),
        (lambda d: d.update(observe="public"), MALFORMED, "columns that are seen"),
        (lambda d: d.pop("parts"), MALFORMED, "parts is missing"),
        (lambda d: d.update(separately=False), MALFORMED, "must be true"),
        (lambda d: d["parts"].reverse(), MALFORMED, "do not spell"),
        (lambda d: d["claims"].update(combined_leakage={"bits": "0"}), FALSE, "combined_leakage"),
        (
            lambda d: (d.pop("parts"), d.pop("separately"), d["claims"].pop("combined_leakage")),
            FALSE,
            "not independent",
        ),
    ],
)
def test_forged_keys(people, mutate, kind, message):
    seen = "--sees", "job", "--sees", "sex", "--sees", "age"
    people("design", *COLUMNS, *seen, "--separately", "-o", "m.json")
    document = json.loads(Path("m.json").read_text())
    mutate(document)
    Path("m.json").write_text(json.dumps(document))
    with pytest.raises((FALSE, MALFORMED), match=message) as caught:
        ep.verify("m.json")
    assert caught.type is kind


@pytest.mark.parametrize(
    ("text", "read"),
    [
        *(
            (text, True)
            for text in ("2/16", " +.125 ", "12.5%", "1.25E-1", "-1/-8", "1./8.", "25 / 2 %")
        ),
        *((text, False) for text in ("1/0", "1/2/4", "0,125", "1_0/80", "١/٨", ".", "", 0.125)),
    ],
)
def test_the_grammar_of_rationals(text, read, tmp_path):
    path = tmp_path / "m.json"
    ep.design([[1, 3], [2, 2]]).save(path)
    document = json.loads(path.read_text())
    document["joint"][0][0] = text
    path.write_text(json.dumps(document))
    if read:
        assert ep.verify(path).optimal
    else:
        with pytest.raises(MALFORMED, match=r"joint\[0\]\[0\]"):
            ep.verify(path)


def test_zero_entries_and_other_keys(tmp_path):
    path = tmp_path / "m.json"
    ep.design([[1, 3, 0], [2, 2, 0]]).save(path)
    document = json.loads(path.read_text())
    document["u"].append("never")
    document["mechanism"].insert(0, [0, 0, len(document["u"]) - 1, "0"])
    document["remark"] = document["certificate"]["remark"] = "ignored"
    path.write_text(json.dumps(document))
    assert ep.verify(path).optimal
    document["mechanism"].append([0, 2, 0, "0"])
    path.write_text(json.dumps(document))
    with pytest.raises(FALSE, match="the mechanism sums to"):
        ep.verify(path)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("design", ("--sees", "job", "--observe", "full"), "give one"),
        ("design", ("--sees", "job", "--trace"), "--trace is for the paper"),
        ("design", ("--loss", "hamming", "--ties", "last"), "--ties is for the paper"),
        ("design", ("--separately", "--method", "waterfill"), "do not cover --separately"),
        ("design", ("--gap", "wide"), "the gap"),
        ("curve", ("--same-totals",), "needs a loss"),
        ("curve", ("--sees", "job", "--schemes", "greedy"), "do not cover --sees"),
    ],
)
def test_contradictions_are_refused(people, name, flags, message):
    assert message in people(name, *COLUMNS, *flags, status=2).output


def test_a_loss_file_is_read_and_never_overwritten(people):
    Path("d.csv").write_text(text := "from,2,1\n1,3,0\n2,0,3\n")
    found = json.loads(people("design", *COLUMNS, "--loss", "d.csv", "--json").stdout)
    assert Fraction(found["loss"]["exact"]) == 3 * ep.design(TABLE, "full", loss="hamming").loss
    people("design", *COLUMNS, "--loss", "d.csv", "-o", "d.csv", status=2)
    assert Path("d.csv").read_text() == text


def test_the_report_on_separate_secrets(people):
    shown = people("design", *COLUMNS, "--separately").stdout
    assert re.findall("independent of (.*)", shown) == ["sex", "age"]
    assert "can leak; U tells 0." in shown
    found = json.loads(people("design", *COLUMNS, "--separately", "--json").stdout)
    assert found["leakages"] == [{"column": name, "bits": "0"} for name in ("sex", "age")]
    assert float(found["combined_leakage"]["bits"]) > 0


def test_a_stated_bracket_holds(people):
    flags = *COLUMNS, "--loss", "hamming", "--leakage", "0.001", "-o", "m.json"
    for wanted in "1e-6", "0.01":
        designed = people("design", *flags, "--gap", wanted).stdout
        assert f"within {wanted} of the least loss, proved" in designed
        for shown in designed, people("verify", "m.json").stdout:
            stated = re.search(r"within (\S+) of the least loss, proved; the gap is (\S+)", shown)
            assert 0 < ep.verify("m.json").gap <= Fraction(stated[2]) <= Fraction(stated[1])


def test_the_report_points_to_a_loss_only_where_labels_multiply(command):
    Path("many.csv").write_text("9,2,4,7\n1,6,3,5\n4,4,9,1\n2,8,1,3\n")
    Path("few.csv").write_text("1,3\n2,2\n")
    assert "--loss" in command("design", "many.csv").stdout
    assert "--loss" not in command("design", "few.csv").stdout
    assert "--loss" not in command("design", "many.csv", "--loss", "hamming").stdout


def test_a_curve_of_losses_bounds_budgets_between_its_points():
    found = ep.curve(TABLE, "full", loss="hamming", same_totals=True, points=4)
    losses = [result.loss for result in found.results]
    assert losses == sorted(set(losses), reverse=True)
    assert losses[-1] == 0
    between = (found.results[1].budget + found.results[2].budget) / 2
    direct = ep.design(TABLE, "full", between, loss="hamming", same_totals=True)
    assert losses[2] < found.least_loss(between) <= direct.loss
    assert ep.plot(found).axes[0].get_ylabel() == "Share of records changed"


def test_a_curve_for_other_columns_ends_with_all_that_they_tell(people):
    flags = "--sees", "job", "--separately", "--points", 3, "--gap", "1e-3", "--plot", "c.svg"
    found = json.loads(people("curve", *COLUMNS, *flags, "--json").stdout)
    assert (found["observe"], found["envelopes"], found["reference_lines"]) == ("columns", {}, {})
    told = ep.mutual_information(ep.read("people.csv", private="job", useful="pay"))
    assert found["points"][-1]["utility"]["bits"] == told.decimal()


def test_an_audit_of_separate_secrets_equals_an_audit_of_each(people):
    Path("k.csv").write_text("job,low,high\nc,1,0\na,1/2,1/2\nb,1/5,4/5\n")
    flags = "--sees", "job", "--useful", "pay", "--leakage", "1", "--time-limit", 0, "--json"

    def audited(*private):
        return json.loads(people("audit", "people.csv", "k.csv", *flags, *private).stdout)

    both = audited("--private", "sex", "--private", "age", "--separately")
    for secret in both["secrets"]:
        alone = audited("--private", secret.pop("column"))
        assert secret == {key: alone[key] for key in secret}
    assert both["combined_leakage"] == audited("--private", "sex", "--private", "age")["leakage"]


def test_an_audit_takes_the_problem_from_a_saved_file(people):
    people("design", *COLUMNS, "--sees", "job", "--separately", "--loss", "hamming", "-o", "m.json")
    found = json.loads(people("audit", "people.csv", "m.json", *COLUMNS[1:], "--json").stdout)
    assert (found["observe"], found["optimal"], len(found["secrets"])) == ("columns", True, 2)
    assert Fraction(found["loss"]["exact"]) == ep.verify("m.json").loss


def test_a_certificate_is_not_used_for_other_seen_columns():
    """The tables of X and Y are equal, but in the second S tells all of Y."""
    blind = ep.Joint.from_cells(dict.fromkeys(product("ab", "FM", "12"), 1))
    sighted = ep.Joint.from_cells({(s, x, y): 1 for s, y in ("a1", "b2") for x in "FM"})
    nothing = ep.design(blind)
    assert blind == sighted
    assert ep.audit(sighted, nothing).upper_bound == 1


def test_an_audit_of_a_loss_matches_outputs_by_label():
    joint = ep.Joint([[3, 1], [1, 3]], y=["no", "yes"])
    constant = ep.Mechanism([[[1], [1]]] * 2, u=["yes"])
    report = ep.audit(joint, constant, loss="hamming")
    assert (report.loss, report.gap) == (Fraction(1, 2), (Fraction(1, 4), Fraction(1, 4)))
    with pytest.raises(MALFORMED, match='unlike "maybe"'):
        ep.audit(joint, ep.Mechanism([[1], [1]], u=["maybe"]), loss="hamming")


def test_an_audit_of_a_loss_on_a_table_that_lacks_a_value():
    costs = [[0, 1, 9], [2, 0, 3], [7, 5, 0]]
    result = ep.design(ep.Joint([[9, 2, 4], [1, 6, 3]], y="abc"), loss=costs)
    lacking = ep.audit(ep.Joint([[4, 9], [3, 1]], y="ca"), result, time_limit=0)
    padded = ep.audit(ep.Joint([[9, 0, 4], [1, 0, 3]], y="abc"), result, time_limit=0)
    assert (lacking.loss, lacking.leakage) == (padded.loss, padded.leakage)
