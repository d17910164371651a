"""Made-up stand-ins for files that people have, each with its right table."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import exactpriv as ep

CASES = Path(__file__).parent / "cases"
R = "--private zone --useful tree"
TREES = {"Hill": {"oak": 12, "elm": 30}, "Vale": {"oak": 25, "elm": 9}}
THREE = {"Hill": {"oak": 12, "elm": 30, "ash": 7}, "Vale": {"oak": 25, "elm": 9, "ash": 14}}
FIVE = {"Hill": {"oak": 1, "elm": 1}, "Vale": {"oak": 1, "elm": 2}}


def table(x, y, rows):
    return {a: dict(zip(y, row, strict=True)) for a, row in zip(x, rows, strict=True)}


def zones(y, rows=((12, 30, 7), (25, 9, 14))):
    return table(["Hill", "Vale"], y, rows)


#: The options, the table, and the flags with which to answer the question, if there is one.
TABLES = {
    "coded-totals.csv": (
        f"{R} --count n",
        table("12", "12", [[1200, 3000], [2500, 900]]),
        "--totals",
    ),
    "blank-subtotals.csv": (f"{R} --count n", TREES, ""),
    "rounded-total.csv": (f"{R} --count n", zones(["oak", "elm"], [[1200, 3000], [2500, 900]]), ""),
    "total-first-column.csv": ("", zones(["oak", "elm"], [[1207, 3003], [2505, 907]]), "--totals"),
    "subtotals.csv": (
        "",
        table(
            ["Upper Hill", "Lower Hill", "Upper Vale", "Lower Vale"],
            ["oak", "elm"],
            [[120, 300], [70, 110], [250, 90], [140, 60]],
        ),
        "",
    ),
    "merged-total.xlsx": ("", TREES, ""),
    "survey-three-headers.csv": (R, FIVE, "--header-rows 3"),
    "records-padded-rule.csv": (R, FIVE, ""),
    "records-long-footer.csv": (R, FIVE, ""),
    "merged-labels.xlsx": (f"{R} --count n", TREES, ""),
    "padded-codes.csv": ("", {"01001": THREE["Hill"], "01003": THREE["Vale"]}, ""),
    "school-years-header.csv": ("", zones(["2029/30", "2030/31", "2031/32"]), ""),
    "unsorted-header.csv": ("", zones(["1", "10", "2"]), "--header"),
    "code-column.csv": ("", THREE, '--drop-column "code"'),
    "coded-long-form.csv": ("", table("01", "01", [[30, 12], [9, 25]]), '--count "count"'),
    "count-and-percent.csv": ("", zones(["oak (n)", "elm (n)"], [[12, 30], [25, 9]]), ""),
    "value-column.csv": (R, TREES, '--count "OBS_VALUE"'),
    "two-level-columns.csv": (
        "",
        zones(
            ["clay / elm", "clay / oak", "sand / elm", "sand / oak"],
            [[12, 30, 7, 3], [25, 9, 14, 6]],
        ),
        "",
    ),
    "two-label-columns.csv": (
        "",
        table(
            ["Hill / clay", "Hill / sand", "Vale / clay", "Vale / sand"],
            ["oak", "elm"],
            [[12, 30], [7, 3], [25, 9], [14, 6]],
        ),
        "",
    ),
    "two-level-coded.csv": (
        "",
        zones(["wet / 0", "wet / 1", "sick / 0", "sick / 1"], [[12, 30, 7, 35], [25, 9, 14, 20]]),
        "",
    ),
    "filters-above-header.csv": (
        "",
        zones(["2030", "2031", "2032"], [[1200, 3000, 700], [2500, 900, 1400]]),
        "",
    ),
    **dict.fromkeys(
        [
            "underscores.csv",
            "padded-rule.csv",
            "heading-word.csv",
            "padded-source.csv",
            "quotes-in-note.csv",
            "trees.csv",
        ],
        ("", THREE, ""),
    ),
    "records-dashes.txt": (f"{R} --count n", TREES, ""),
    **dict.fromkeys(["database-print.txt", "latex.tex", "markdown.md"], ("", TREES, "")),
    "numpy-print.txt": ("", table(["x1", "x2"], ["y1", "y2"], [[30, 12], [9, 25]]), ""),
    "labels-with-spaces.txt": (
        "",
        table(["Upper Hill", "Vale"], ["red oak", "elm"], [[12, 30], [25, 9]]),
        "",
    ),
    "r-binary-table.txt": ("", table("01", "01", [[30, 12], [9, 25]]), ""),
    "savetxt-header.txt": (
        "",
        table(["x1", "x2"], ["elm", "oak", "ash"], [[30, 12, 7], [9, 25, 14]]),
        "",
    ),
    "matlab-display.txt": (
        "",
        table(
            ["x1", "x2"], ["y1", "y2", "y3"], [["3/10", "3/25", "7/100"], ["9/100", "7/25", "7/50"]]
        ),
        "",
    ),
    "weka.arff": (R, zones(["oak", "elm"], [[1, 1], [1, 1]]), ""),
    "coded-header.csv": ("", zones("01", [[12, 30], [25, 9]]), ""),
    "spss.sav": (R, zones(["oak", "elm"], [[1, 2], [1, 2]]), ""),
    "stray-quotes.tsv": (R, zones(["oak", "elm"], [[1, 1], [1, 1]]), "--no-quotes"),
    "na-is-a-label.csv": (
        f"{R} --not-missing NA",
        table(["NA", "EU", "(missing)"], ["oak", "elm"], [[1, 1], [1, 1], [1, 0]]),
        "",
    ),
}
MECHANISMS = {
    "mechanism-with-footer.csv": ([[0.9, 0.1], [0.25, 0.75], [0.5, 0.5]], ["a", "b"]),
    "mechanism-transposed.csv": ([[0.9, 0.1], [0.25, 0.75], [0.5, 0.5]], ["a", "b"]),
    "mechanism-recoding.csv": ([[1, 0], [1, 0], [0, 1]], ["broad", "narrow"]),
}


def shown(command, name, options):
    done = command("table", CASES / name, *shlex.split(options), "--json")
    assert not done.stderr
    found = json.loads(done.stdout)
    return table(found["x"], found["y"], found["cells"])


def test_every_case_has_a_test():
    others = {"uncalculated-formulas.xlsx", "row-percent.csv"}
    assert {path.name for path in CASES.iterdir()} == {*TABLES, *MECHANISMS, *others}


@pytest.mark.parametrize("name", TABLES)
def test_a_case_is_read_rightly_at_once_or_with_the_flag_that_is_asked_for(name, command):
    options, expected, answer = TABLES[name]
    if answer:
        assert answer in command("table", CASES / name, *shlex.split(options), status=2).stderr
    if name == "coded-long-form.csv":
        options = "--private wet --useful sick"
    as_text = {x: {y: str(n) for y, n in row.items()} for x, row in expected.items()}
    assert shown(command, name, f"{options} {answer}") == as_text


@pytest.mark.parametrize("flags", ["--header", "--header-rows 2", "--header-rows 3", "--labels"])
@pytest.mark.parametrize("name", ["two-level-columns.csv", "two-level-coded.csv"])
def test_naming_the_header_loses_no_row(name, flags, command):
    assert shown(command, name, flags) == shown(command, name, "")


def test_formulas_without_values_are_refused():
    with pytest.raises(
        ep.InputError, match='row 2, column "tree" is a formula with no stored value'
    ):
        ep.read(CASES / "uncalculated-formulas.xlsx", private="zone", useful="tree")
    assert ep.read(CASES / "uncalculated-formulas.xlsx", private="zone", useful="height").total == 4


def test_row_percentages_need_a_prior():
    with pytest.raises(ep.InputError, match="--prior"):
        ep.read(CASES / "row-percent.csv")
    joint = ep.read(CASES / "row-percent.csv", prior="1/4,3/4")
    assert joint.counts == ep.Joint([[25, 60, 15], [150, 60, 90]]).counts
    assert ep.read(CASES / "row-percent.csv", percent=False).source.records == 200


@pytest.mark.parametrize("name", MECHANISMS)
def test_a_mechanism_is_read_by_its_labels(name):
    joint, (matrix, outputs) = ep.read(CASES / "trees.csv"), MECHANISMS[name]
    assert ep.audit(joint, CASES / name, 1, time_limit=0).mechanism == ep.Mechanism(
        matrix, joint, u=outputs
    )


@pytest.mark.parametrize("outputs", [("a", "b"), ("0", "1")])
@pytest.mark.parametrize("full", [False, True])
def test_a_mechanism_in_long_form_is_read(outputs, full, tmp_path):
    joint, matrix = ep.read(CASES / "trees.csv"), [[0.9, 0.1], [0, 1], [0.5, 0.5]]
    lines = [
        f"{x}{y},{u},{p}\n"
        for x in (["Hill,", "Vale,"] if full else [""])
        for y, row in zip(joint.y, matrix, strict=True)
        for u, p in zip(outputs, row, strict=True)
        if p
    ]
    (path := tmp_path / "long.csv").write_text("x," * full + "y,u,p\n" + "".join(lines))
    expected = ep.Mechanism([matrix, matrix] if full else matrix, joint, u=outputs)
    assert ep.audit(joint, path, 1, time_limit=0).mechanism == expected


def test_the_table_command_shows_labels_cells_and_notes(command):
    text = command("table", CASES / "subtotals.csv").stdout
    assert 'Left out the total rows "Hill Total", "Vale Total".' in text
    assert re.search(r"^ +oak +elm\nUpper Hill +120 +300$", text, re.MULTILINE)
    wide = pd.DataFrame([range(1000, 1040), range(40, 0, -1)], ["F", "M"]).add_prefix("c").to_csv()
    assert "c39" not in command("table", "-", stdin=wide).stdout
    assert "c39" in command("table", "-", "--all", stdin=wide).stdout
