"""Records give the table that pandas counts, by every route through the reader."""

import io
import random
import subprocess
import sys
from bisect import bisect_right
from collections import Counter
from fractions import Fraction

import pandas as pd
import pytest

import exactpriv as ep
from exactpriv.files.source_json import source_from_json, source_to_json

_RNG = random.Random(0)
FRAME = pd.DataFrame(
    {
        "id": range(1, 61),
        "sex": _RNG.choices(["Female", "Male"], k=60),
        "job": _RNG.choices(["cook", "nurse, senior", "employé"], k=60),
        "pay": [_RNG.randrange(10_000, 30_000) / 100 for _ in range(60)],
    }
)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
TABLE = ep.Joint(pd.crosstab(FRAME.sex, FRAME.job))


def read(data, **options):
    options = {"private": "sex", "useful": "job", **options}
    return ep.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def cells(joint):
    return {
        (x, y): count
        for x, row in zip(joint.x, joint.counts, strict=True)
        for y, count in zip(joint.y, row, strict=True)
        if count
    }


def xlsx(frame):
    frame.to_excel(stream := io.BytesIO(), index=False, startrow=2)
    return stream.getvalue()


SAME = {
    "clean": CLEAN,
    "utf-16 tabs": FRAME.to_csv(sep="\t").encode("utf-16"),
    "cp1252 semicolons": FRAME.to_csv(sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
    "spaces": FRAME.to_csv(sep=" ", index=False),
    "all quoted": FRAME.to_csv(quoting=1),
    "row names with no corner": FRAME.to_csv(index_label=False),
    "last column with no name": CLEAN.replace(",pay", ","),
    "header in capitals": CLEAN.replace("sex,job", " SEX , Job"),
    "title, empty rows and notes": "Staff list\n\n"
    + CLEAN.replace("\n7,", "\n\n,,,\n7,")
    + "\nEnd\n",
    "total line": CLEAN + "Total,,,12000\n",
    "json lines": FRAME.to_json(orient="records", lines=True),
    **{f"json {o}": FRAME.to_json(orient=o) for o in ("records", "columns", "split")},
    "xlsx": xlsx(FRAME),
}


@pytest.mark.parametrize("form", SAME)
def test_records_as_saved_give_the_pandas_crosstab(form):
    joint = read(SAME[form])
    assert joint == TABLE
    assert joint.source.notes[0] == "Read 60 records: a 2×3 table with 60 observations."


def test_a_frame_and_standard_input_are_read(monkeypatch):
    assert ep.read(FRAME, private="sex", useful="job") == TABLE
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert ep.read("-", private="sex", useful="job") == TABLE


def test_columns_by_number_with_or_without_a_header():
    assert read(CLEAN, private=2, useful="3") == TABLE
    assert read(CLEAN.split("\n", 1)[1], private=2, useful=3) == TABLE
    with pytest.raises(ep.InputError, match="--header or --no-header"):
        read("sex,job\nM,b\nF,b\nM,a\n", private=1, useful=2)


def test_a_count_column_with_margins_gives_the_same_table():
    long = pd.crosstab(FRAME.sex, FRAME.job, margins=True).stack().rename("n").reset_index()
    assert read(long.to_csv(), count="n") == TABLE


def test_several_columns_never_share_a_label():
    joint = read("a,b,job\np / q,r,x\np,q / r,x\n", private=["a", "b"])
    assert joint.x == ('p / "q / r"', '"p / q" / r')


def test_spaces_go_after_a_closing_quote_but_stay_after_one_in_the_text():
    assert read('sex,job\n"F" ,"5,"" , wide" \n"M" ,"" \n').y == ('5," , wide', "(missing)")


def test_transpose_swaps_the_columns():
    assert read(CLEAN, transpose=True) == TABLE.transpose()


def test_missing_values_are_one_category_unless_dropped():
    text = "sex,job\nF,a\nF,?\nM,\nM,NA\nM,None\n"
    assert cells(read(text)) == {
        ("F", "a"): 1,
        ("F", "(missing)"): 1,
        ("M", "(missing)"): 2,
        ("M", "None"): 1,
    }
    dropped = read(text, drop_missing=True)
    assert cells(dropped) == {("F", "a"): 1, ("M", "None"): 1}
    assert "Dropped 3 with a missing value." in dropped.source.notes


def test_spellings_need_a_decision():
    text = "sex,job\nMale,a\nMale,a\nmale,a\nF,a\n"
    with pytest.raises(ep.InputError, match='both "Male" and "male"; give --spellings'):
        read(text)
    assert cells(read(text, spellings="merge")) == {("Male", "a"): 3, ("F", "a"): 1}
    assert read(text, spellings="keep").shape == (3, 1)


@pytest.mark.filterwarnings("ignore:the private .* has only one value")
def test_bins_are_exact_and_an_edge_belongs_above():
    # These differ from 0.1 by less than a float can show; the others fill the reader's memory.
    near = ["0.1", "0.09999999999999999999", "0.10000000000000000001", "1e-1", "1/10", "-0.1"]
    values = [f"{n / 4000:.5f}" for n in range(4000)] + near
    joint = read("sex,job\n" + "".join(f"F,{v}\n" for v in values), bins={"job": "0.1,1/3"})
    names, edges = ["<0.1", "0.1 to <1/3", ">=1/3"], [Fraction(1, 10), Fraction(1, 3)]
    sizes = Counter(bisect_right(edges, Fraction(value)) for value in values)
    assert joint == ep.Joint([[sizes[i] for i in range(3)]], x=["F"], y=names)


def test_the_source_survives_a_mechanism_file(tmp_path):
    joint = read(CLEAN, useful=["job", "pay"], bins={"pay": ["500/3"]}, drop_missing=True)
    ep.design(joint).save(tmp_path / "m.json")
    source = ep.verify(tmp_path / "m.json").mechanism.joint.source
    assert source == joint.source
    assert source_to_json(source)["useful"] == [
        {"column": "job"},
        {"column": "pay", "bins": ["500/3"]},
    ]


@pytest.mark.parametrize(
    "value",
    [
        [],
        {"bins": 1},
        {"private": [{"column": 0}]},
        {"private": [{"column": True}]},
        {"useful": [{"column": "a", "bins": ["2", "1"]}]},
        {"useful": [{"column": "a", "bins": ["1e999999999"]}]},
        {"drop_missing": "yes"},
    ],
)
def test_a_malformed_source_is_refused(value):
    with pytest.raises(ep.InputError, match="source"):
        source_from_json(value)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("sex,job\n", {}, "header but no records"),
        (CLEAN, {"useful": "jobs"}, 'no column "jobs"; did you mean "job"'),
        (CLEAN, {"useful": "town"}, 'no column "town"; it has "id", "sex"'),
        (CLEAN, {"useful": 9}, "numbered 1 to 4"),
        (CLEAN, {"useful": "SEX"}, "named twice"),
        (CLEAN, {"useful": None}, "both --private and --useful"),
        (CLEAN, {"bins": {"pay": [1]}}, "neither private nor useful"),
        (CLEAN, {"bins": {"job": [1]}}, 'line 2, column "job" is'),
        (CLEAN, {"useful": "pay", "bins": {"pay": [2, 1]}}, "must rise"),
        (CLEAN + CLEAN, {}, "repeats its header"),
        ("sex,job\nF,a\nM\nF,b\n", {}, "line 3 has 1 cell,"),
        ('sex,job\nF,"a\nb"\nM,a,b\nF,b\n', {}, "line 4 has 3 cells"),
        ("sex,job,job\nF,a,b\n", {}, '2 columns named "job"'),
        ("sex,job,n\nF,a,1\nM,a,-1\n", {"count": "n"}, 'line 3, column "n" is "-1"'),
        ("sex,job,n\nF,a,0\n", {"count": "n"}, "every cell of the table is 0"),
        ("sex,job\n" + "".join(f"F,p{n}\n" for n in range(200)), {}, "like an identifier"),
        ("sex,job" + "," * 100_000 + "\n", {}, "over 100,000 columns"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_bad_records_are_refused_by_place(text, options, message):
    with pytest.raises(ep.InputError, match=message):
        read(text, **options)


def test_an_endless_identifier_column_is_refused_while_streaming():
    class Endless:
        start = 0

        def read(self, size):
            first, self.start = self.start, self.start + 20_000
            assert first < 400_000
            return "sex,job\n" * (not first) + "".join(f"F,{n}\n" for n in range(first, self.start))

    with pytest.raises(ep.InputError, match="over 200,000 different values"):
        ep.read(Endless(), private="sex", useful="job")


@pytest.mark.parametrize("seed", range(6))
def test_counting_in_blocks_agrees_with_what_was_written(seed, blocks):
    rng = random.Random(seed)
    jobs = {"a": "a", '"a"': "a", " a": "a", "é": "é", "": "(missing)", "12345678": "12345678"}
    jobs |= {"123456789": "123456789", '"c,d"': "c,d", '" b "': "b"}
    rare = {'k"l': 'k"l', '"e\nF,f,1\ng"': "e F,f,1 g", '"h""i"': 'h"i', "j" * 200: "j" * 200}
    pays = ["2.5", "2.50", "-2.5", "2.4999999999999999999", "007", ".5", '"3"', "25e-1", "1/3"]
    lines, expected = ["sex,job,pay"], Counter()
    for _ in range(4000):
        sex, job = rng.choice("FM"), rng.choice(list(rare if rng.random() < 0.003 else jobs))
        pay = rng.choice([*pays, f"{rng.uniform(-5, 5):.3f}", f"{rng.uniform(2, 3):.12f}"])
        lines += [f"{sex},{job},{pay}", *[rng.choice(["", ",,"])] * (rng.random() < 0.002)]
        side = "<2.5" if Fraction(pay.strip('"')) < Fraction(5, 2) else ">=2.5"
        expected[sex, f"{(jobs | rare)[job]} / {side}"] += 1
    joint = read("\n".join(lines), useful=["job", "pay"], bins={"pay": [2.5]})
    assert cells(joint) == expected
    assert set(blocks) == {True, False}


def test_an_error_after_counted_blocks_names_its_line(blocks):
    lines = ["sex,job", *["F,cook", "M,nurse"] * 3000]
    lines[5000] = "F,cook,extra"
    with pytest.raises(ep.InputError, match="line 5001 has 3 cells"):
        read("\n".join(lines))
    assert any(blocks)


def test_a_small_file_is_read_without_heavy_imports():
    script = (
        "import sys, exactpriv; exactpriv.read('-', private='sex', useful='job');"
        "print({'numpy', 'pandas', 'openpyxl', 'charset_normalizer', 'rich'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], input=CLEAN.encode(), capture_output=True)
    assert run.stdout.strip() == b"set()"
