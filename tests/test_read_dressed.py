"""A table dressed at random is read as itself or asked about, and never misread.

Where the reader asks, one of the answers that it offers must give the table.
"""

import csv
import io
import random
import re
import shlex
import warnings
from collections import Counter

import pytest

import exactpriv as ep

ROWS = [
    ["Hill", "Vale", "Moor", "Fen", "Upper Dale", "Coast"],
    ["18-24", "25-34", "35-49", "50-64", "65-79", "80+"],
    ["01001", "01003", "01005", "02013", "04001", "05007"],
]
COLUMNS = [
    ["oak", "elm", "ash", "red fir", "yew"],
    ["2028", "2029", "2030", "2031", "2032"],
    ["0", "1", "2", "3", "4"],
    ["2027/28", "2028/29", "2029/30", "2030/31", "2031/32"],
]
TITLES = [
    ["Table 3: Trees by zone"],
    ["Trees"],
    ["Counts of trees, by zone and kind, 2031"],
    ["Place:", "Wholeland"],
    ["Kind", "All kinds"],
    ["Exported on", "2031-04-01"],
    ["# made by treecount 2.1"],
    ["__________"],
]
NOTES = [
    ["Source: Tree Office"],
    ["Source", "Tree Office"],
    ["Footnotes:"],
    ["__________"],
    ["© Tree Office 2031"],
    ["(4 rows)"],
    ["Counts are rounded, see page 3"],
    ['"Counts are "rounded" by the office'],
    ["1) Early figures only"],
    ["Last updated:", "2031"],
    ["* fewer than 5"],
]
TOTALS = ["Total", "All", "Grand Total", "Total - all kinds", "Wholeland", "Summe", "999"]
ANSWER = re.compile(
    r"--lines [\d-]+(?: --header-rows \d+)?|--(?:header-rows|label-columns) \d+"
    r'|--(?:count|drop-column) "\w+"'
    r"|--(?:no-)?(?:totals|header|labels|percent)\b|--no-count"
)


def saved(rows, rng):
    """Text with titles and notes around these rows."""
    width, padded = max(map(len, rows)), rng.random() < 0.5
    above = rng.sample(TITLES, rng.randrange(3)) + [[]] * rng.randrange(2)
    below = [[]] * rng.randrange(2) + rng.sample(NOTES, rng.randrange(4))
    writer = csv.writer(text := io.StringIO(), delimiter=rng.choice(",;\t"))
    for row in above + rows + below:
        if row and str(row[0]).startswith('"'):
            text.write(f"{row[0]}\r\n")
        else:
            writer.writerow(row + [""] * (width - len(row)) * padded)
    return text.getvalue()


def with_total(labels, lines, label, rng):
    """A line of sums, perhaps rounded on its own, anywhere among the lines."""
    total = [sum(values) for values in zip(*lines, strict=True)]
    total[0] += rng.choice([0, 0, 0, 1, -1])
    at = rng.choice([0, len(lines), len(lines), rng.randrange(len(lines))])
    return [*labels[:at], label, *labels[at:]], [*lines[:at], total, *lines[at:]]


def turned(lines):
    return [list(line) for line in zip(*lines, strict=True)]


def counts(rng):
    x, y = rng.choice(ROWS)[: rng.randint(2, 6)], rng.choice(COLUMNS)[: rng.randint(2, 5)]
    return x, y, [[rng.randrange(40, rng.choice([300, 1500])) for _ in y] for _ in x]


def crosstab(rng):
    x, y, cells = counts(rng)
    expected = ep.Joint(cells)
    if rng.random() < 0.4:
        y, lines = with_total(y, turned(cells), rng.choice(TOTALS[:-1]), rng)
        cells = turned(lines)
    if len(x) > 3 and rng.random() < 0.3:
        names = rng.choice([["North total", "South total"], ["Subtotal"] * 2, ["North", "South"]])
        first, second = (
            with_total(x[s], cells[s], n, rng)
            for s, n in zip((slice(2), slice(2, None)), names, strict=True)
        )
        x, cells = first[0] + second[0], first[1] + second[1]
    elif rng.random() < 0.4:
        x, cells = with_total(x, cells, rng.choice(TOTALS), rng)
    blank = [""] * len(y)
    head = [[rng.choice(["zone", "Zone", ""]), *y]]
    head = (
        rng.choice([[], [], [["", "Kind of tree", *blank[1:]]], [["", *["Trees"] * len(y)]]]) + head
    )
    head += rng.choice([[], [], [["", *["number"] * len(y)]], [["", "Trees", *blank[1:]]]])
    rows = head + [[label, *row] for label, row in zip(x, cells, strict=True)]
    return saved(rows, rng), {}, expected


def long_form(rng):
    x, y, cells = counts(rng)
    expected = {
        (a, b): n for a, row in zip(x, cells, strict=True) for b, n in zip(y, row, strict=True)
    }
    if rng.random() < 0.5:
        y, lines = with_total(y, turned(cells), rng.choice([*TOTALS, ""]), rng)
        cells = turned(lines)
    if rng.random() < 0.5:
        x, cells = with_total(x, cells, rng.choice([*TOTALS, ""]), rng)
    rows = [[a, b, n] for a, row in zip(x, cells, strict=True) for b, n in zip(y, row, strict=True)]
    name = rng.choice(["n", "OBS_VALUE", "trees"])
    options = {
        "private": "zone",
        "useful": "tree",
        **rng.choice([{"count": name}, {"count": name}, {}]),
    }
    return saved([["zone", "tree", name], *rows], rng), options, expected


def records(rng):
    x, y, _ = counts(rng)
    people = [(a, rng.choice(y)) for a in [*x, *rng.choices(x, k=rng.choice([4, 30, 700]))]]
    number = rng.choice(["R{}", "{}"])
    rows = [[number.format(i), *person, rng.randrange(18, 90)] for i, person in enumerate(people)]
    extra = [
        ["Answer number", "Where is it?", "Which kind?", "How old is it?"],
        [f'{{"ImportId":"q{i}"}}' for i in range(4)],
        ["", "", "", "years"],
        ["string", "string", "string", "integer"],
    ]
    head = [["id", "zone", "tree", "age"], *rng.sample(extra, rng.choice([0, 0, 1, 2]))]
    rows += rng.choice([[], [], [["Total", "", "", sum(row[3] for row in rows)]]])
    return saved(head + rows, rng), {"private": "zone", "useful": "tree"}, Counter(people)


def keywords(answer):
    words, found = shlex.split(answer), {}
    while words:
        name = words.pop(0)[2:].replace("-", "_").replace("drop_column", "drop_columns")
        if words and not words[0].startswith("--"):
            value = words.pop(0)
            found[name] = int(value) if value.isdigit() else value
        else:
            found[name.removeprefix("no_")] = not name.startswith("no_")
    return found


def is_right(joint, expected):
    if isinstance(expected, ep.Joint):
        return joint.counts == expected.counts
    size = joint.source.records
    return expected == {
        (a, b): p * size
        for a, row in zip(joint.x, joint.p_xy, strict=True)
        for b, p in zip(joint.y, row, strict=True)
        if p
    }


def outcome(text, options, expected, questions=3):
    """The table is "read", "answered" with offered flags, "refused", or "misread"."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ep.InputWarning)
            return (
                "read" if is_right(ep.read(io.StringIO(text), **options), expected) else "misread"
            )
    except ep.InputError as error:
        answers = map(keywords, ANSWER.findall(str(error)) if questions else [])
        after = (outcome(text, options | answer, expected, questions - 1) for answer in answers)
        return "answered" if {"read", "answered"} & set(after) else "refused"


@pytest.mark.parametrize(("dress", "size"), [(crosstab, 800), (long_form, 400), (records, 200)])
def test_a_dressed_table_is_read_as_itself_or_asked_about(dress, size):
    seen = Counter()
    for seed in range(size):
        text, options, expected = dress(random.Random(seed))
        seen[found := outcome(text, options, expected)] += 1
        assert found != "misread", f"seed {seed}:\n{text[:1000]}"
    # A reader that refused everything would misread nothing.
    assert seen["read"] > size / 3 and seen["refused"] < size / 50, seen
