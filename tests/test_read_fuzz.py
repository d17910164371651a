"""The readers on generated input: what was written comes back, and the rest is refused cleanly."""

import csv
import io
import json
import warnings
from collections import Counter
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import exactpriv as ep
from exactpriv.reading.sheet import Layout
from exactpriv.reading.tables.matrix import as_mechanism

fuzz = settings(max_examples=150, derandomize=True, deadline=None, database=None)

JOINT = ep.Joint([[3, 1], [1, 3]], x=["F", "M"], y=["a", "b"])
CELLS = st.sampled_from(
    [
        *["", "", " ", "0", "0", "1", "1", "2", "3", "0.5", "0,5", "1,234", "1/3", "50%", "-1"],
        *["a", "b", "A", "F", "M", "sex", "job", "n", "Total", "All", "NA", "nan", "-", "---"],
        *[
            "1e999999999",
            "1/0",
            '"',
            '"a',
            "# x",
            "Source: x",
            "(kg)",
            "é",
            "²",
            "٣",
            "\0",
            "\v",
            "\\",
        ],
    ]
)
ROWS = st.lists(st.lists(CELLS, max_size=5), max_size=6) | st.integers(1, 4).flatmap(
    lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width), max_size=6)
)
HEADS = st.sampled_from([[], [["sex", "job", "n"]], [["", "a", "b"]], [["y", "u", "v"]]])
DOCUMENTS = st.recursive(
    CELLS | st.integers(-1, 3) | st.floats() | st.none() | st.booleans(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["sex", "job", "columns", "data", "index", ""]), inner)
    ),
    max_leaves=12,
)


def _workbook():
    book = openpyxl.Workbook()
    for row in ["sex", "job"], ["F", 1], ["M", 2]:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


WORKBOOK = _workbook()
FILES = st.one_of(
    st.builds(
        lambda head, rows, mark: "\n".join(map(mark.join, head + rows)).encode(),
        HEADS,
        ROWS,
        st.sampled_from(",;\t "),
    ),
    (DOCUMENTS | ROWS).map(lambda document: json.dumps(document).encode()),
    st.binary(max_size=40),
    st.integers(0, 4000).map(lambda at: WORKBOOK[:at] + b"?" + WORKBOOK[at + 1 :]),
)
LAYOUTS = st.fixed_dictionaries(
    {},
    optional={
        "header": st.booleans(),
        "labels": st.booleans(),
        "totals": st.booleans(),
        "transpose": st.booleans(),
        "drop_missing": st.booleans(),
        "header_rows": st.integers(1, 3),
        "label_columns": st.integers(1, 3),
        "lines": st.sampled_from(["2-", "-3"]),
        "drop_values": st.sampled_from(["F", "job=a"]),
        "drop_columns": st.integers(1, 3),
        "skip": st.integers(0, 2),
        "decimal": st.sampled_from(["point", "comma"]),
        "spellings": st.sampled_from(["merge", "keep"]),
    },
)
COLUMNS = st.sampled_from(
    [
        {"private": "sex", "useful": "job"},
        {"private": 1, "useful": 2},
        {"private": "sex", "useful": "job", "count": "n"},
        {"private": 1, "useful": [2, 3], "bins": {3: [1]}},
    ]
)


def attempt(reader, data, **options):
    """The result, or None for a refusal, which must be one short line."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ep.InputWarning)
        try:
            return reader(io.BytesIO(data), **options)
        except ep.InputError as error:
            assert 0 < len(str(error)) < 800 and str(error).isprintable()
            return None


@fuzz
@given(FILES, LAYOUTS, st.sampled_from([{}, {}, {"prior": "1/2,1/2"}]) | COLUMNS)
@example(b"a,b,\nF,1,,2\nF,2,\nM,1,\nM,2,", {"header": True}, {"private": 1, "useful": 2})
@example(b"# x\n0", {}, {"private": 1, "useful": 2})
def test_any_file_gives_a_table_or_an_input_error(data, layout, columns):
    if joint := attempt(ep.read, data, **layout, **columns):
        assert sum(joint.p_x) == 1 and min(map(min, joint.counts)) >= 0
        assert "{}×{} table".format(*joint.shape) in joint.source.notes[0]


@fuzz
@given(FILES)
@example(b"\x0b\r\x01")
def test_any_file_gives_a_mechanism_or_an_input_error(data):
    if found := attempt(as_mechanism, data, joint=JOINT, layout=Layout()):
        assert sum(found[0].p_u) == 1


WORDS = st.text('bdkqé漢 ,;"=|', min_size=1, max_size=5).map(lambda s: "w" + " ".join(s.split()))
LABELS = st.lists(WORDS, min_size=2, max_size=4, unique=True)


@st.composite
def writers(draw):
    """A function that saves rows in one of the ways that programs do."""
    delimiter = draw(st.sampled_from(",;\t"))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    title = draw(st.sampled_from([[], [["Table 1: the survey"], []]]))
    notes = draw(st.sampled_from([[], [[], ["Source: a survey"]]]))

    def write(rows):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
        writer.writerows(title + rows + notes)
        return io.BytesIO(text.getvalue().encode(encoding))

    return write


@fuzz
@given(LABELS, LABELS, writers(), st.randoms(use_true_random=True), st.booleans())
def test_a_written_crosstab_comes_back(x, y, write, rng, totalled):
    x = [*x, "plain"]  # were there a semicolon in every line, it would pass for the delimiter
    counts = [[rng.randrange(1, 10**6) for _ in y] for _ in x]
    rows = [["", *y], *([label, *row] for label, row in zip(x, counts, strict=True))]
    if totalled:
        rows.append(["Total", *map(sum, zip(*counts, strict=True))])
        rows = [[*rows[0], "Total"], *([*row, sum(row[1:])] for row in rows[1:])]
    assert ep.read(write(rows)) == ep.Joint(counts, x=x, y=y)


@pytest.mark.filterwarnings("ignore:the private .* has only one value")
@fuzz
@given(LABELS, LABELS, writers(), st.randoms(use_true_random=True))
def test_written_records_come_back(x, y, write, rng):
    people = [(rng.choice(x), rng.choice(y)) for _ in range(rng.randrange(1, 30))]
    joint = ep.read(write([("sex", "job"), *people]), private="sex", useful="job")
    for (a, b), count in Counter(people).items():
        assert joint.p_xy[joint.x.index(a)][joint.y.index(b)] == Fraction(count, len(people))


@fuzz
@given(writers(), st.randoms(use_true_random=True), st.booleans(), st.booleans(), st.booleans())
def test_a_written_matrix_comes_back(write, rng, full, labelled, header):
    inputs = [(x, y) for x in JOINT.x for y in JOINT.y] if full else [(y,) for y in JOINT.y]
    weights = [[rng.randrange(3), rng.randrange(1, 4), rng.randrange(3)] for _ in inputs]
    matrix = [[Fraction(w, sum(row)) for w in row] for row in weights]
    rows = [[*names[: 2 * labelled], *row] for names, row in zip(inputs, matrix, strict=True)]
    if labelled:
        rng.shuffle(rows)
    head = [*["x", "y"][: len(rows[0]) - 3], "u1", "u2", "u3"]
    found, _ = as_mechanism(write([head] * header + rows), JOINT, Layout())
    assert found == ep.Mechanism([matrix[:2], matrix[2:]] if full else matrix, JOINT)
