"""Cross-tabs as people save them give the table that was written down, or a clear refusal."""

import io
import json
import re
import warnings
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest

import exactpriv as ep

pytestmark = pytest.mark.filterwarnings("ignore:the private X has only one value")

CLEAN = "sex,café,tea,juice\nFemale,1200,35,7\nMale,825,1560,0\n"
COUNTS = [[1200, 35, 7], [825, 1560, 0]]
X, Y = ["Female", "Male"], ["café", "tea", "juice"]
TABLE = ep.Joint(COUNTS, x=X, y=Y)
TOTALLED = "sex,café,tea,juice,{0}\nFemale,1200,35,7,1242\nMale,825,1560,0,2385\n"
TOTALLED += "{0},2025,1595,7,3627\n"


def read(data, **options):
    return ep.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


SAME = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "stray spaces": CLEAN.replace(",", " , "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "title and notes": f"Drinks, by sex\nTable 3\n\n{CLEAN}\nSource: a survey, 2020\n",
    "padded title": f"Drinks by sex,,,\n{CLEAN}Note: rounded,,,\n",
    "empty corner": CLEAN.removeprefix("sex"),
    "no corner": CLEAN.removeprefix("sex,"),
    "pandas display": "drink  café tea juice\nsex\nFemale 1200 35 7\nMale 825 1560 0\n",
    "markdown": "|sex|café|tea|juice|\n|---|---|---|---|\n|Female|1200|35|7|\n|Male|825|1560|0|\n",
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1560", '"1,560"'),
    "thousands spaces": CLEAN.replace("1200", "1\xa0200").replace("1560", "1'560"),
    "thousands points": "sex;café;tea;juice\nFemale;1.200;35;7,0\nMale;825;1.560;0\n",
    "spaces and decimal commas": "sex café tea juice\nFemale 1200,0 35 7\nMale 825,0 1560 0\n",
    "fractions and exponents": CLEAN.replace("1200", "1.2e3").replace("35", "70/2"),
    "percentages": CLEAN.replace("35", "3500%"),
    "pivot table": TOTALLED.format("Grand Total").replace(",0,", ",,"),
    "totals first": ",All,café,tea,juice\nTotal,3627,2025,1595,7\n"
    "Female,1242,1200,35,7\nMale,2385,825,1560,0\n",
    "json rows": json.dumps([["", *Y], *([x, *row] for x, row in zip(X, COUNTS, strict=True))]),
    "json objects": json.dumps(pd.DataFrame(COUNTS, X, Y).to_dict("index")),
    "json split": pd.DataFrame(COUNTS, X, Y).to_json(orient="split"),
    "xlsx": workbook(a=[["Drinks"], [], ["sex", *Y], ["Female", *COUNTS[0]], ["Male", *COUNTS[1]]]),
    **{word: TOTALLED.format(word) for word in ("Total", "All", "Summe", "Итого", "合计", "Yekun")},
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_saved_gives_the_clean_table(form):
    joint = read(SAME[form])
    assert joint == TABLE
    assert joint.source.notes[0] == "Read a cross-tab: a 2×3 table with 3,627 observations."


def test_what_is_skipped_is_reported():
    notes = read(f"Drinks\n\n{TOTALLED.format('Total')}\nSource: a survey\n").source.notes
    assert notes[1:] == (
        "Skipped line 1 as a title.",
        "Skipped line 8 as notes.",
        'Left out the total row "Total".',
        'Left out the total column "Total".',
    )


def test_totals_that_do_not_add_up_are_named_and_the_cells_are_used():
    text = TOTALLED.format("Total").replace("2385", "2389").replace("3627", "3631")
    with pytest.warns(ep.InputWarning) as caught:
        assert read(text) == TABLE
    (message,) = (str(item.message) for item in caught)
    assert 'row "Male", 2389, is too high (its cells sum to 2385)' in message
    assert "whole table, 3631, is too high" in message
    assert "Female" not in message


def test_a_category_named_all_stays_unless_it_is_the_sum():
    assert read(",None,Some,All\nF,1,2,9\nM,3,4,1\n").y == ("None", "Some", "All")


def test_a_sum_that_may_be_chance_is_counted_with_a_note():
    joint = read("1,1,2\n2,3,5\n")
    assert joint.counts == ((1, 1, 2), (2, 3, 5))
    assert any("--totals" in note for note in joint.source.notes)


@pytest.mark.parametrize(
    ("text", "flag", "answers"),
    [
        ("a,b\n1,5\n2,7\n", "labels", {True: [[5], [7]], False: [[1, 5], [2, 7]]}),
        ("a,b\n1.5,5\n2,7\n", "labels", {True: [[5], [7]], False: [[1.5, 5], [2, 7]]}),
        ("s,1,2\nF,3,5\nM,7,2\n", "header", {True: [[3, 5], [7, 2]]}),
        ("s,2,1\nF,3,5\nM,7,2\n", "header", {False: [[2, 1], [3, 5], [7, 2]]}),
        (";a;b\nF;1,234;2\n", "decimal", {"point": [[1234, 2]], "comma": [[1234, 2000]]}),
        (",yes,no,maybe\nF,1,2,3\n", "totals", {True: [[1, 2]], False: [[1, 2, 3]]}),
        (",a\nMale,2\nmale,1\nF,1\n", "spellings", {"merge": [[3], [1]], "keep": [[2], [1], [1]]}),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(text, flag, answers):
    with pytest.raises(ep.InputError, match=f"--{flag}"):
        read(text)
    for answer, cells in answers.items():
        scaled = [[2 * cell for cell in row] for row in cells]
        assert read(text, **{flag: answer}).counts == ep.Joint(scaled).counts


@pytest.mark.parametrize(("cell", "value"), [('"1,200"', 1200), ("1.200", Fraction(6, 5))])
def test_a_mark_assumed_from_the_separator_is_noted(cell, value):
    joint = read(f",a,b\nF,{cell},1\n")
    assert Fraction(*joint.counts[0]) == value
    assert "--decimal comma" in joint.source.notes[1]


def test_typed_numbers_do_not_depend_on_the_decimal_flag():
    for data in "[[1.234, 1]]", workbook(a=[[1.234, 1]]):
        assert read(data, decimal="comma").counts == ((617, 500),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        (",a,b\n", "header but no rows"),
        (",a,b\nF,1,2\nM,3\n", "line 3 has 2 cells, where the table has 3"),
        (",a,b\nF,1,200,35\nM,3,4\n", "line 2 has 4 cells, where the table has 3"),
        (",a,b\nF\nM,1,2\nN,3,4\n", "line 2 has 1 cell,"),
        ("1\n2,3\n4,5\n", "line 1 has 1 cell,"),
        (",a,b\nF,1,-2\n", 'line 2, column "b" is "-2"; it cannot be negative'),
        (",a,b\nF,NaN,2\nM,1,1\n", 'line 2, column "a" is "NaN"'),
        ("a,b\n0.1,0.2\nnan,0.3\n", 'line 3, column "a" is "nan"'),
        (",a,b\nF,1,\nM,1,1\n", 'line 2, column "b" is empty'),
        (",a,b,c\nF,1,2,<5\nM,3,4,<5\n", 'line 2, column "c" is "<5"'),
        (",a,b\nF,0,0\nM,0,0\n", "every cell of the table is 0"),
        (",a,b\nF,1/0,1\n", "divides by zero"),
        (",a,b\nF,1,2\nF,3,4\n", '2 rows labelled "F"'),
        (";a;b\nF;0.5;0,5\n", "--decimal"),
        ('a,b\n"F,1\nM,2\n', "line 2: a quoted cell is not closed"),
        ("sex,job\nF,cook\nM,cook\n", "--private and --useful"),
        (CLEAN.encode().replace(b"tea", "é".encode() * 3 + b"\xff"), "line 1 is not valid utf-8"),
        ("[[1, 2], [3, 4]", "line 1, column 16 is not valid JSON"),
        ('{"F": {"a": 1}, "F": {"a": 2}}', 'the key "F" twice'),
        (b"\x1f\x8b\x08", "compressed"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (bytes(range(256)) * 4, "not text|not valid"),
        (",a\nF,1e999999999\n", "exponents are limited"),
        (",a\nF," + "9" * 10_001, "the limit is 10,000"),
        (",a\n" + "F" * 1001 + ",1", "the limit for a label"),
        ("[" * 33 + "]" * 33, "more than 32 deep"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_input_is_refused_by_place(text, message):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(ep.InputError, match=message if "|" in message else re.escape(message)):
            read(text)


@pytest.mark.parametrize(
    ("limit", "value", "data"),
    [
        ("layout.block.MAX_CELLS", 100, "1,2,3\n" * 200),
        (
            "layout.block.MAX_CELLS",
            100,
            workbook(a=[["", *map(chr, range(65, 91))], *[["F", 1]] * 20]),
        ),
        ("layout.grid.MAX_TABLE_DIGITS", 5000, "1e999,1\n" * 6),
        ("formats.decoding.MAX_LINE", 100, "1," * 100),
        ("formats.json_tables.MAX_JSON", 100, json.dumps([[1] * 50])),
        ("formats.json_tables.MAX_JSON_PARTS", 40, json.dumps([[1] * 50])),
        ("formats.workbooks.MAX_WORKBOOK", 1000, workbook(a=COUNTS)),
        ("formats.workbooks.MAX_WORKBOOK_ROWS", 1, workbook(a=COUNTS)),
    ],
    ids=lambda value: value if str(value).isascii() and "MAX" in str(value) else "",
)
def test_input_past_a_limit_is_refused(limit, value, data, monkeypatch):
    monkeypatch.setattr(f"exactpriv.reading.{limit}", value)
    with pytest.raises(ep.InputError, match=f"{value:,} .*the limit"):
        read(data)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in tmp_path / "absent.csv", tmp_path:
        with pytest.raises(ep.InputError, match=re.escape(f"cannot read {path}")):
            ep.read(path)


def test_a_code_page_can_be_named():
    data = ",да,нет\nженщины,1,2\nмужчины,3,4\n".encode("cp1251")
    assert read(data, encoding="cp1251").x == ("женщины", "мужчины")
    with pytest.warns(ep.InputWarning, match="--encoding"):
        assert read(data).counts == ((1, 2), (3, 4))


def test_a_workbook_with_two_tables_needs_a_choice():
    data = workbook(first=[[1, 2]], second=[[3, 5]], blank=[])
    with pytest.raises(ep.InputError, match='"first", "second"; choose one with --sheet'):
        read(data)
    assert read(data, sheet="Second").counts == ((3, 5),)
    assert read(workbook(about=[["Read me"], ["A survey"]], table=[[3, 5]])).counts == ((3, 5),)


def test_in_a_workbook_only_text_can_be_ambiguous():
    assert read(workbook(a=[[1.125, 1]])).counts == ((9, 8),)
    with pytest.raises(ep.InputError, match="--decimal"):
        read(workbook(a=[["1.125", 1]]))


def test_transpose_swaps_the_roles_and_their_names():
    joint = read(CLEAN.replace("sex", "sex \\ drink"), transpose=True)
    assert joint == TABLE.transpose()
    assert (joint.source.private_name, joint.source.useful_name) == ("drink", "sex")


def test_missing_is_a_category_unless_dropped():
    text = ",a,NA\nF,1,2\n?,3,4\nM,5,6\n"
    assert read(text).shape == (3, 2)
    assert read(text, drop_missing=True) == ep.Joint([[1], [5]], x=["F", "M"], y=["a"])


def test_a_prior_makes_the_rows_a_channel():
    text = ",a,b\nF,25%,75%\nM,50%,50%\n"
    assert read(text, prior="1/3,2/3").counts == ((1, 3), (4, 4))
    with pytest.warns(ep.InputWarning, match="--prior"):
        assert read(text).counts == ((1, 3), (2, 2))
    with pytest.raises(ep.InputError, match=r'row "Female" sums to 1242.*--prior'):
        read(CLEAN, prior=[0.5, 0.5])
