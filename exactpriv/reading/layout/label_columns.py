"""Which columns of a cross-tab hold labels, when labels may be numbers and numbers may be codes."""

import re
from math import prod

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.reading.layout.grid import Grid
from exactpriv.reading.layout.looks import (
    are_codes,
    are_years,
    could_be_labels,
    is_frequency,
    is_name,
    is_numbering,
    is_rising,
    is_word,
    whole,
)
from exactpriv.reading.layout.totals import is_total
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells

IF_RECORDS = "; if the rows are records, name their columns with --private and --useful"

_SAMPLE = 1000
_CODE_NAME = re.compile(
    r"(.*[ _.])?(code|id|fips|geoid|zip|key|year|nr\.?|no\.|kennziffer|schlüssel|jahr)|\w+code",
    re.I,
)


def find_labels(grid: Grid) -> tuple[Grid, int]:
    """The grid with its labels first and nothing but numbers after them, and how many they are."""
    layout = grid.sheet.layout
    if layout.labels is False:
        return grid, 0
    grid = _without_spacers(grid)
    if layout.label_columns:
        return grid, layout.label_columns
    grid = _last_column_settled(grid)
    first = _leading_words(grid)
    if first > 1 and _is_row_numbers(grid):
        grid.sheet.notes.append("Left out the first column, which numbers the rows.")
        grid, first = grid.without([0]), first - 1
    elif grid.sheet.label_columns is not None and grid.sheet.label_columns >= first:
        return grid, grid.sheet.label_columns
    if not first:
        _require_no_records(grid)
        first = int(layout.labels or _first_is_labels(grid))
    while first and first + 1 < len(grid.rows[0]) and are_codes(*_against_rest(grid, first)):
        first += 1
    if first > 1:
        _require_labels(grid, first)
    if first:
        _require_no_codes(grid, first)
    return grid, first


def _title(grid: Grid, j: int) -> str:
    return grid.titles[j][-1] if grid.titles else ""


def _flag(grid: Grid, j: int) -> str:
    """The flag that leaves out a column. Its number is known only while none has been dropped."""
    return f"--drop-column {quoted(_title(grid, j))}" if _title(grid, j) else "--drop-column"


def _against_rest(grid: Grid, j: int) -> tuple[Cells, Cells]:
    rows = grid.rows[:_SAMPLE]
    return [row[j] for row in rows], [
        c for row in rows for c in row[j + 1 : j + 20] if is_number(c)
    ]


def _without_spacers(grid: Grid) -> Grid:
    if not grid.titles:
        return grid
    depth = max(map(len, grid.titles))
    unnamed = (
        j for j, parts in enumerate(grid.titles) if j and (len(parts) < depth or not parts[0])
    )
    return grid.without(j for j in unnamed if not any(grid.column(j)))


def _last_column_settled(grid: Grid) -> Grid:
    """A last column of words holds the labels if no other does, and else remarks."""
    width, sheet = len(grid.rows[0]), grid.sheet
    last, first = grid.column(-1), grid.column(0)
    if not (grid.titles and width > 2 and any(last) and all(is_word(c) or not c for c in last)):
        return grid
    if all(last) and not any(map(is_word, first)) and _title(grid, 0) and not sheet.layout.labels:
        sheet.notes.append("The labels are in the last column.")
        return grid.keeping([width - 1, *range(width - 1)])
    # "<5" is a withheld count.
    if width > 3 and len(set(first)) == len(first) and any(map(str.isalpha, "".join(last))):
        name = quoted(_title(grid, -1))
        warn(f"{sheet.name}: left out the last column, {name}, as remarks{IF_RECORDS}")
        return grid.without([width - 1])
    return grid


def _leading_words(grid: Grid) -> int:
    """The columns up to the last that is mostly words, if numbers follow it."""
    first = words = 0
    for j in range(min(len(grid.rows[0]), 30)):
        cells = [row[j] for row in grid.rows[:_SAMPLE] if row[j]]
        if 2 * sum(map(is_word if j else lambda cell: not is_number(cell), cells)) > len(cells):
            words = j + 1
        elif cells or not j:
            first = words
    return max(first, min(words, 1), len(list(filter(None, grid.names))))


def _is_row_numbers(grid: Grid) -> bool:
    """Whether the first column is the unnamed index that pandas and R write by default."""
    column = grid.column(0)
    return not _title(grid, 0) and any(
        column == list(map(str, range(k, k + len(column)))) for k in (0, 1)
    )


def _first_is_labels(grid: Grid) -> bool:
    column, others = _against_rest(grid, 0)
    numbers = list(filter(is_number, column))
    if not numbers or (grid.titles and not _title(grid, 0)):
        return True
    if len(grid.rows[0]) == 1:
        return False
    if are_codes(column, others):
        return True
    if not grid.titles:
        return False
    # One word among numbers is the end of a scale, as in 1, 2, 3+, or else a damaged count.
    words = list(filter(is_word, column))
    if words and (is_rising(numbers) or any(map(is_total, words))):
        return True
    name = quoted(_title(grid, 0))
    if is_numbering(column, others) and len(grid.rows[0]) > 2:
        grid.sheet.notes.append(
            f"Took the first column, {name}, as labels (if it holds counts, give --no-labels)."
        )
        return True
    if words or could_be_labels(numbers):
        raise InputError(
            f"{grid.sheet.name}: the first column, {name}, could be labels or "
            "counts; give --labels if it names the rows, or --no-labels if not"
        )
    return False


def _require_no_records(grid: Grid) -> None:
    """Ask about columns of numbers whose few values recur, as the codes of records do."""
    rows, width = grid.rows[:_SAMPLE], len(grid.rows[0])
    if not grid.titles or len(rows) < 4 or grid.sheet.layout.labels:
        return
    skip = int(_is_row_numbers(grid))
    sizes = []
    for j in range(skip, min(width, 12)):
        values = {row[j] for row in rows}
        if 3 * len(values) > 2 * len(rows) or len(whole(values)) < len(values):
            break
        sizes.append(len(values))
    named = is_frequency(_title(grid, -1))
    keys = [len({tuple(row[skip : skip + k]) for row in rows}) for k in range(len(sizes) + 1)]
    levels = [
        k
        for k in range(2, min(len(sizes) + 1, width - skip))
        if keys[k] == len(rows) and (named or prod(sizes[:k]) == len(rows))
    ]
    raw = len(sizes) == width - skip > 1 and len(rows) >= max(20, 2 * keys[-1])
    if levels or raw or (named and len(sizes) > 1):
        count = f", and its counts with --count {quoted(_title(grid, -1))}" * named
        labels = f"--label-columns {levels[0] + skip} if they label the rows, or " if levels else ""
        raise InputError(
            f"{grid.sheet.name}: the first columns hold a few values again and again, like codes"
            f"{IF_RECORDS}{count}; else give {labels}--no-labels if all are counts"
        )


def _require_labels(grid: Grid, first: int) -> None:
    """Several columns of words are nested labels or a code with its name; else they are records."""
    rows, width = grid.rows[:_SAMPLE], len(grid.rows[0])
    columns = [[row[j] for row in rows] for j in range(first)]
    counts = [_title(grid, j) for j in range(first, width)]
    count = next(
        (name for name in counts if is_frequency(name)), counts[0] if len(counts) == 1 else ""
    )
    nested = len(set(columns[0])) < len(rows) or "" in columns[0] or len(rows) < 3
    distinct = len(set(columns[-1])) == len(rows)
    for j, column in enumerate(columns[1:], 1):
        cells = list(filter(None, column))
        worded = all(is_name(c) and not c[0].isdigit() for c in cells) or are_codes(
            *_against_rest(grid, j)
        )
        repeats = len(set(cells)) < len(cells) and len(set(columns[0])) < len(rows)
        withheld = any(map(is_number, cells)) or not any(is_name(c) or "-" in c[1:] for c in cells)
        if not (worded or repeats) or (withheld and len(set(cells)) == 1):
            bad = next((i for i, c in enumerate(column) if is_word(c)), 0)
            raise InputError(
                f"{grid.place(bad, j)} is {quoted(column[bad])}, not a finite number; give "
                f"--label-columns {first} if the column holds labels, or {_flag(grid, j)} "
                "to leave it out"
            )
    if (
        len(counts) == 1
        or (count and len(counts) < 4 and len((grid.titles and grid.titles[-1]) or ()) < 2)
        or not (nested or distinct)
    ):
        how = (
            f" and --count {quoted(count)}"
            if count and (len(counts) == 1 or is_frequency(count))
            else ""
        )
        raise InputError(
            f"{grid.sheet.name} has {first} columns of labels{IF_RECORDS}"
            + (f",{how} if that says how many" if how else "")
            + f"; if it is a cross-tab, give --label-columns {first}"
        )


def _require_no_codes(grid: Grid, first: int) -> None:
    """Ask about a column of numbers whose name or values are those of codes or years."""
    rows, width = grid.rows[:_SAMPLE], len(grid.rows[0])
    if width - first < 2 or len(rows) < 2:
        return
    for j in dict.fromkeys([first, first + 1, width - 1]):
        column = [row[j] for row in rows if row[j]]
        others = [
            c for row in rows for k, c in enumerate(row[:30]) if first <= k != j and is_number(c)
        ]
        values, counts = whole(column), whole(others)
        if len(values) < max(len(column), 2):
            continue
        low, high = min(values), max(values)
        distinct = len(set(values)) == len(values)
        close = (
            distinct and low >= 100 and 50 * (high - low) < low and all(map(str.isdigit, column))
        )
        close = close and not any(low <= 2 * count <= 4 * high for count in counts)
        numbered = len(values) > 2 and j == first and is_numbering(column, others)
        years = are_years(column, others) and (high - low < len(values))
        if _CODE_NAME.fullmatch(_title(grid, j)) or close or numbered or years:
            name = quoted(_title(grid, j)) if _title(grid, j) else j + 1
            as_labels = f"--label-columns {j + 1} to use it as labels, " * (j == first)
            raise InputError(
                f"{grid.sheet.name}: column {name} looks like codes rather than counts; give "
                f"--drop-column {name} to leave it out, {as_labels}or --label-columns {first} "
                "if it holds counts"
            )
