"""Kinds of layout beyond the sample files, and the flags that settle any layout."""

import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import exactpriv as ep

R = {"private": "zone", "useful": "tree"}
C = R | {"count": "n"}
TREES = ((12, 30), (25, 9))
CROSSTAB = "zone,elm,oak\nHill,12,30\nVale,25,9\n"
LONG = "zone,tree,n\nHill,elm,12\nHill,oak,30\nVale,elm,25\nVale,oak,9\n"
PEOPLE = "Hill,elm\n" * 12 + "Hill,oak\n" * 30 + "Vale,elm\n" * 25 + "Vale,oak\n" * 9


def read(text, **options):
    return ep.read(io.StringIO(text), **options)


def is_trees(joint):
    return (joint.counts, joint.source.records) == (TREES, 76)


def by_third_column(name, lines):
    cells = [line.rpartition(",") for line in LONG.split()[1:]]
    rows = (f"{key},{value},{n}\n" for key, _, count in cells for value, n in lines(int(count)))
    return f"zone,tree,{name},n\n" + "".join(rows)


AT_ONCE = {
    "a row of means": (CROSSTAB + "Mean,18.5,19.5\n", {}),
    "numbered footnotes": (CROSSTAB + "\n1,Provisional,\n2,Revised,\n", {}),
    "a long footer": (CROSSTAB + "\nUpdated:\n20310401 08:00\n\nJane, Tree Office\n+46 1\n", {}),
    "an open quote in a title": ('"Trees, by zone\n' + CROSSTAB, {}),
    "shares under spans": (
        "zone,elm,,oak,\n,n,%,n,%\nHill,12,28.6,30,71.4\nVale,25,73.5,9,26.5",
        {},
    ),
    "unmarked shares": ("zone,elm,,oak,\nHill,12,28.6,30,71.4\nVale,25,73.5,9,26.5", {}),
    "shares in rows": (
        "zone,,elm,oak,Total\nHill,Count,12,30,42\n,% within zone,28.6%,71.4%,100%\n"
        "Vale,Count,25,9,34\n,% within zone,73.5%,26.5%,100%\n",
        {},
    ),
    "codes both ways": ("wet,0,1\n0,12,30\n1,25,9\n", {}),
    "years as rows": ("year,elm,oak\n2030,12,30\n2031,25,9\n", {}),
    "row numbers": (",zone,elm,oak\n0,Hill,12,30\n1,Vale,25,9\n", {}),
    "a code and its name": ("code,zone,elm,oak\n4101,Hill,12,30\n4102,Vale,25,9\n", {}),
    "Stata": (
        "      |    tree\n zone |   elm    oak | Total\n------+--------------+------\n"
        " Hill |    12     30 |    42\n Vale |    25      9 |    34\n",
        {},
    ),
    "a tibble": (
        "# A tibble: 2 × 3\n  zone  elm oak\n  <chr> <i> <n>\n1 Hill   12  30\n2 Vale   25   9",
        {},
    ),
    "a tibble of records": (
        "# A tibble: 4 × 3\n  zone     tree      n\n  <chr>    <chr> <int>\n"
        "1 Hill top elm      12\n2 Hill top oak      30\n"
        "3 Vale     elm      25\n4 Vale     oak       9\n",
        C,
    ),
    "R's table, wrapped": (
        "      tree\nzone   elm\n  Hill  12\n  Vale  25\n"
        "      tree\nzone   oak\n  Hill  30\n  Vale   9\n",
        {},
    ),
    "Julia": ("2×2 Matrix{Int64}:\n 12  30\n 25   9\n", {}),
    "a pivot's subtotals": (
        LONG.replace("Vale,elm", "Hill Total,,42\nVale,elm") + "Total,,76\n",
        C,
    ),
    "a rollup": (LONG + "Hill,NULL,42\nVale,NULL,34\nNULL,NULL,76\n", C),
    "a bare sum": (LONG + ",,76\n", C),
    "totals in another column": (
        by_third_column("sex", lambda n: [("F", 5), ("M", n - 5), ("Total", n)]),
        C,
    ),
    "a note among records": ("zone,tree\n" + PEOPLE.replace("oak\nV", "oak\n# page 2\nV", 1), R),
    "a last word": (f"zone,tree\n{PEOPLE}END\n", R),
    "a broken note": (f'zone,tree\n{PEOPLE}\n"Counts are "rounded\nSource: us, 2031\n', R),
}


@pytest.mark.parametrize("kind", AT_ONCE)
def test_a_layout_is_read_with_no_flag(kind):
    text, options = AT_ONCE[kind]
    assert is_trees(read(text, **options))


ASKED = {
    "a second table": (
        CROSSTAB + "\nTable 2\nzone,a,b\nHill,1,2\n",
        {},
        "--lines",
        {"lines": "-3"},
    ),
    "a stray row": (
        CROSSTAB.replace("Vale", "Men\nVale"),
        {},
        "--drop-value",
        {"drop_values": "men"},
    ),
    "a year": (
        "zone,year,elm,oak\nHill,2031,12,30\nVale,2031,25,9",
        {},
        "--drop-column",
        {"drop_columns": 2},
    ),
    "small codes": ("Zone,5,1\nHill,12,30\nVale,25,9\n", {}, "--header", {"header": True}),
    "years under names": (
        CROSSTAB.replace("Hill", "of,2030,2031\nHill"),
        {},
        "--header-rows 2",
        {"header_rows": 2},
    ),
    "long form": (LONG, {}, '--count "n"', C),
    "coded long form": (
        "0,0,12\n0,1,30\n1,0,25\n1,1,9\n",
        {},
        "--private",
        {"private": 1, "useful": 2, "count": 3},
    ),
    "groups named once": (
        LONG.replace("Hill,oak", ",oak").replace("Vale,oak", ",oak"),
        C,
        '--fill "zone"',
        {"fill": "zone"},
    ),
    "a coded total elsewhere": (
        by_third_column("sex", lambda n: [("F", 5), ("M", n - 5), ("T", n)]),
        C,
        "--totals",
        {"totals": True},
    ),
    "two units": (
        by_third_column("unit", lambda n: [("NR", n), ("PC", n + 0.5)]),
        C,
        '--drop-value "unit=PC"',
        {"drop_values": "unit=PC"},
    ),
    "the same people by another breakdown": (
        "group,elm,oak\nHill,12,30\nVale,25,9\nold,370,391\nyoung,1,2\nwet,208,232\ndry,200,200\n",
        {},
        'the rows "wet", "dry" have the same sums',
        {"drop_values": ["old", "young", "wet", "dry"]},
    ),
    "a second table under the same years": (
        "zone,2030,2031\nHill,12,30\nVale,25,9\n\nsoil,2030,2031\nclay,3,5\n",
        {"header": True},
        "line 5 repeats the header",
        {"lines": "-3"},
    ),
    "a part of a row": (
        CROSSTAB.replace("Vale", "of which old,2,7\nVale"),
        {},
        '--drop-value "of which old"',
        {"drop_values": "of which old"},
    ),
    "a test under the table": (
        CROSSTAB + "Chi-square,15.2,0.001\n",
        {},
        '--drop-value "Chi-square"',
        {"drop_values": "Chi-square"},
    ),
    "a column of whole means": (
        "zone,elm,oak,Mean\nHill,12,30,21\nVale,25,9,17\n",
        {},
        '--drop-value "Mean"',
        {"drop_values": "Mean"},
    ),
    "a margin of error": (
        "zone,elm,moe,oak\nHill,12,±4,30\nVale,25,±5,9\n",
        {},
        '--drop-column "moe"',
        {"drop_columns": "moe"},
    ),
    "numbered columns": (
        CROSSTAB.replace("Hill", "1,2,3\nHill"),
        {},
        "--header-rows 2",
        {"header_rows": 2},
    ),
    "counts beside groups named once": (
        "zone,tree,size\nHill,elm,12\n,oak,30\nVale,elm,25\n,oak,9\n",
        R,
        '--count "size"',
        {"count": "size", "fill": "zone"},
    ),
    "counts beside shares": (
        "zone,tree,k,f\nHill,elm,12,.16\nHill,oak,30,.39\nVale,elm,25,.33\nVale,oak,9,.12\n",
        R,
        '--count "k"',
        {"count": "k"},
    ),
    "a header again, in another order": (
        f"zone,tree\n{PEOPLE}Tree,Zone\nelm,Hill\nelm,Hill\n",
        R,
        "repeats its header",
        {"lines": "-77"},
    ),
    "questions": (f"zone,tree\nWhere,What\n{PEOPLE}", R, "--header-rows 2", {"header_rows": 2}),
    "a terse footer": (
        f"zone,tree\n{PEOPLE}\nExported,today\n",
        R,
        "--lines 1-78",
        {"lines": "1-78"},
    ),
}


@pytest.mark.parametrize("kind", ASKED)
def test_a_doubt_names_the_flag_that_settles_it(kind):
    text, options, flag, answer = ASKED[kind]
    with pytest.raises(ep.InputError, match=re.escape(flag)):
        read(text, **options)
    assert is_trees(read(text, **options | answer))


def test_flags_alone_settle_a_layout_that_no_rule_would():
    text = "7,7,7,7,7\n1,2,3,4,5\n5,4,3,2,1\n1,1,99,12,30\n1,2,99,8,8\n2,1,99,25,9\n6,6,6,6,6\n"
    flags = {"lines": "2-6", "header_rows": 2, "label_columns": 2, "drop_columns": 3}
    joint = read(text, **flags, drop_values="1 / 2")
    assert is_trees(joint) and (joint.x, joint.y) == (("1 / 1", "2 / 1"), ("4 / 2", "5 / 1"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone,elm,oak,N\nHill,28.6,71.4,42\nVale,73.5,26.5,34\n", '--drop-value "N" and --prior'),
        ("zone,elm,oak\nHill,32.4,76.9\nVale,67.6,23.1\n", r"each column .* p\(x\|y\)"),
        ("zone,elm,oak\nHill,x,x\nVale,25,9\nMoor,3,4\n", 'line 2, column "elm" is "x"'),
        ("zone,elm,oak\nVale,25,9\nMoor,3,4\nHill,withheld,withheld\n", "line 4"),
        ("zone,elm,oak,ash\nHill,<5,30,1\nVale,<5,9,2\n", 'column "elm" is "<5"'),
    ],
)
def test_what_has_lost_its_counts_is_refused(text, message):
    with pytest.raises(ep.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "columns", ["sex education age id", "id sex age id", "sex sex education age id"]
)
@pytest.mark.parametrize("size", [8, 200])
def test_records_are_not_taken_for_a_crosstab_with_nested_labels(columns, size):
    people = pd.read_csv("examples/synthetic-people.csv")[columns.split()].head(size)
    people.columns = [f"{name}{j or ''}" for j, name in enumerate(people.columns)]
    with pytest.raises(ep.InputError, match="--private and --useful"):
        read(people.to_csv(index=False))


def test_spellings_of_missing_can_be_added_and_removed():
    text = "zone,tree\nNA,1\nNA,-9\nEU,50\nEU,?\n"
    joint = read(text, **R, missing=-9, not_missing="NA", bins={"tree": [10]})
    assert joint == ep.Joint([[0, 1, 1], [1, 0, 1]], x=["EU", "NA"], y=["<10", ">=10", "(missing)"])


@pytest.mark.parametrize(
    ("text", "options", "flag"),
    [
        (CROSSTAB, {"sheet": "a"}, "--sheet"),
        (CROSSTAB, {"encoding": "cp1252"}, "--encoding"),
        (CROSSTAB, {"fill": 1}, "--fill"),
        (CROSSTAB, {"missing": "-9"}, "--missing"),
        (LONG, C | {"labels": True}, "--labels"),
        (LONG, C | {"label_columns": 2}, "--label-columns"),
        (LONG, C | {"drop_columns": "n"}, "--drop-column"),
        (LONG, C | {"totals": True}, "--totals"),
        ("zone,tree\n" + PEOPLE, R | {"percent": False}, "--no-percent"),
        ('{"Hill": [12, 30], "Vale": [25, 9]}', {"header": False}, "--no-header"),
        ("[[12, 30], [25, 9]]", {"quotes": False}, "--no-quotes"),
    ],
)
def test_a_flag_with_no_effect_is_named(text, options, flag):
    with pytest.warns(ep.InputWarning, match=f"^{flag} has no effect"):
        assert is_trees(read(text, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop_values": "Moor"}, 'no row or column "Moor"'),
        (C | {"drop_values": "zone=Moor"}, 'no record with "zone=Moor"'),
        ({"drop_columns": "ash"}, 'no column "ash"'),
        ({"totals": True}, "no row or column that is the sum"),
        ({"header": False, "header_rows": 1}, "contradict"),
        ({"labels": True, "label_columns": 0}, "contradict"),
        ({"label_columns": 3}, "fewer --label-columns"),
        ({"header_rows": 9}, "no rows of numbers"),
        ({"skip": 1, "lines": "2-"}, "give one"),
        ({"lines": "3-2"}, "FIRST-LAST"),
        ({"lines": "9-"}, "fewer than 9 lines"),
        ({"not_missing": "Hill"}, "it takes"),
    ],
)
def test_a_flag_that_does_not_fit_is_refused(options, message):
    with pytest.raises(ep.InputError, match=message):
        read(LONG if "count" in options else CROSSTAB, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [("F,a\nF,b\n", "has only one value"), ("F,a\n,b\n?,a\nNA,a\nM,b\n", "is missing for 60%")],
)
def test_a_private_column_that_holds_no_secret_is_named(text, message):
    with pytest.warns(ep.InputWarning, match=f'the private "zone" {message}'):
        read("zone,tree\n" + text, **R)


@pytest.mark.parametrize("size", [0, 3000])
@pytest.mark.parametrize("notes", [1, 600, 3000])
def test_a_footer_of_any_length_ends_a_file_of_any_length(size, notes, blocks):
    lines = ["zone,tree,age", *["Hill,oak,30", "Vale,elm,41"] * (size + 2), ",,"]
    text = "\n".join(lines + [f"Remark on the count number {i},," for i in range(notes)])
    assert read(text, **R).source.records == 2 * size + 4
    assert any(blocks) == bool(size)


def test_lines_and_broken_quotes_are_counted_across_blocks(blocks):
    lines = ["zone,tree", *["Hill,oak", "Vale,elm"] * 3000]
    assert read("\n".join(lines), **R, lines=(1, 4002)).source.records == 4001
    lines[5000] = 'Hill,"oak'
    with pytest.raises(ep.InputError, match="line 5001: a quoted cell is not closed"):
        read("\n".join(lines), **R)


def test_a_release_repeats_the_flags_of_its_design(command):
    people = PEOPLE.replace("Hill", "NA") + "NA,-9\nVale,?\nMoor,oak\n"
    Path("people.csv").write_text(f"zone,tree\nWhere is it?,Which kind?\n{people}")
    flags = "--header-rows 2 --not-missing NA --missing -9 --drop-missing --drop-value Moor"
    command(
        "design",
        "people.csv",
        "--private",
        "zone",
        "--useful",
        "tree",
        *flags.split(),
        "-o",
        "m.json",
    )
    with pytest.warns(ep.InputWarning) as caught:
        done = ep.release("m.json", "people.csv", "out.csv")
    assert (done.records, done.dropped, done.leakage_in_records) == (76, 2, 0)
    assert Counter("design dropped" in str(item.message) for item in caught) == {True: 1, False: 1}
    Path("clean.csv").write_text("zone,tree\n" + PEOPLE.replace("Hill", "NA"))
    assert (
        "--header-rows 1"
        in command("release", "m.json", "clean.csv", "-o", "a.csv", status=2).stderr
    )
    command("release", "m.json", "clean.csv", "-o", "a.csv", "--header-rows", "1")
    assert len(Path("a.csv").read_text().splitlines()) == 77


def test_turkish_text_is_read_with_a_warning():
    data = "cinsiyet,evet,hayır\nKadın,1,2\nErkek,3,5\n".encode("cp1254")
    with pytest.warns(ep.InputWarning, match="cp1254 is a guess"):
        assert ep.read(io.BytesIO(data)).x == ("Kadın", "Erkek")


def test_a_wide_frame_that_pandas_wrapped_is_read_whole():
    cells = [[(7 * i + 3 * j) ** 2 % 101 for j in range(12)] for i in range(3)]
    frame = pd.DataFrame(cells, ["Hill top", "Vale", "Moor"], [f"tree{j}" for j in range(12)])
    for named in frame, frame.rename_axis(index="zone", columns="tree"):
        assert read(named.to_string(line_width=50)) == ep.Joint(frame)


def test_two_breakdowns_are_asked_about_in_any_form_but_a_balanced_table_is_not():
    cells = {"F": (120, 31), "M": (45, 88), "young": (100, 50), "old": (65, 69)}
    frame = pd.DataFrame(cells, pd.Index(["elm", "oak"], name="tree")).rename_axis(columns="zone")
    long = frame.unstack().rename("n").to_csv()
    for text, options in (frame.to_csv(), {}), (long, C):
        with pytest.raises(ep.InputError, match='"young", "old" have the same sums'):
            read(text, **options)
        assert read(text, **options, totals=False).source.records == 568
    for rows in "a,120,31 b,45,88 c,45,88 d,120,31", "a,120,31 b,31,120 c,100,51 d,51,100":
        assert read("\n".join(["x,elm,oak", *rows.split()])).shape == (4, 2)


def test_one_of_several_private_columns_that_has_one_value_is_warned_of():
    with pytest.warns(ep.InputWarning, match='"land" has only one value'):
        read("zone,land,tree\nHill,UK,elm\nVale,UK,oak\n", private=["zone", "land"], useful="tree")
