"""Which columns of a cross-tab hold labels, when labels may be numbers and numbers may be codes."""

import re
from itertools import groupby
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

_SAMPLE, _MOST_LEVELS = 1000, 4
_CODE_NAME = re.compile(
    r"(.*[ _.])?(c[oó]d(igo|ice)?|id|key|index|rank|nr\.?|no\.|year|jahr|année|año|fips|geoid|zip|"
    r"plz|ags|nuts\d?|insee|kennziffer|schlüssel)|\w*code",
    re.IGNORECASE,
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
    elif grid.sheet.label_columns and grid.sheet.label_columns >= first:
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


def _key(grid: Grid, j: int) -> str:
    """What --drop-column takes for this column alone."""
    names = grid.header or [""] * (j + 1)
    return (
        quoted(names[j], 200)
        if names[j] and names.count(names[j]) == 1
        else str(grid.places[j] + 1)
    )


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
        if len(column) > 2 and (is_numbering(column, others) or _are_serial(column, others)):
            raise _labels_or_counts(grid)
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
    unlabelled = grid.sheet.label_columns == 0 and not _CODE_NAME.fullmatch(_title(grid, 0))
    if words or (could_be_labels(numbers) and not unlabelled):
        raise _labels_or_counts(grid)
    return False


def _labels_or_counts(grid: Grid) -> InputError:
    name = f", {quoted(_title(grid, 0))}," if grid.titles else ""
    return InputError(
        f"{grid.sheet.name}: the first column{name} could be labels or counts; "
        "give --labels if it names the rows, or --no-labels if not"
    )


def _are_serial(column: Cells, others: Cells) -> bool:
    """Whether long numbers all differ but lie close together, far from the `others`."""
    values = whole(filter(str.isdigit, column))
    if len(set(values)) < max(len(column), 2):
        return False
    low, high = min(values), max(values)
    near = any(low <= 2 * count <= 4 * high for count in whole(others))
    return low >= 100 and 50 * (high - low) < low and not near


def _require_no_records(grid: Grid) -> None:
    """Ask about columns of numbers whose few values recur, as the codes of records do."""
    rows, width = grid.rows[:_SAMPLE], len(grid.rows[0])
    if len(rows) < 4 or grid.sheet.layout.labels:
        return
    skip = int(bool(grid.titles) and _is_row_numbers(grid))
    codes: list[set[int]] = []
    for j in range(skip, min(width, 12)):
        values = {row[j] for row in rows}
        if 3 * len(values) > 2 * len(rows) or len(whole(values)) < len(values):
            break
        codes.append(set(whole(values)))
    named = is_frequency(_title(grid, -1))
    counts = sorted(whole(row[-1] for row in rows)) or [10**18 * bool(grid.titles)]

    def are_keys(k: int) -> bool:
        size = prod(map(len, codes[:k]))
        large = counts[len(counts) // 2] > 2 * max(map(max, codes[:k])) + 2
        alone = bool(grid.titles) and skip + k + 1 == width
        dense = size == len(rows) or (alone and large and size <= 2 * len(rows))
        distinct = len({tuple(row[skip : skip + k]) for row in rows}) == len(rows)
        return distinct and dense and (large or alone)

    keys = next(filter(are_keys, range(2, min(len(codes) + 1, width - skip))), 0)
    repeats = len(rows) >= max(20, 2 * len({tuple(row[skip:]) for row in rows}))
    if keys or (len(codes) > 1 and (named or (grid.titles and repeats))):
        count = f", and its counts with --count {quoted(_title(grid, -1))}" * named
        labels = f"--label-columns {keys + skip} if they label the rows, or " * bool(keys)
        raise InputError(
            f"{grid.sheet.name}: the first columns hold a few values again and again, like codes"
            f"{IF_RECORDS}{count}; else give {labels}--no-labels if all are counts"
        )


def _require_labels(grid: Grid, first: int) -> None:
    """Several columns of words are nested labels or a code with its name; else they are records."""
    rows = grid.rows[:_SAMPLE]
    outer, *inner = ([row[j] for row in rows] for j in range(first))
    nested = len(set(outer)) < len(rows) or "" in outer
    for j, column in enumerate(inner, 1):
        cells = list(filter(None, column))
        names = all(is_name(cell) and not cell[0].isdigit() for cell in cells)
        withheld = len(set(cells)) == 1 and not is_name(cells[0])
        repeats = nested and len(set(cells)) < len(cells) and not withheld
        if not (names or repeats or are_codes(*_against_rest(grid, j))):
            # Numbers here were taken for labels only because of the words to their right.
            worded = ((i, k) for k in range(j, first) for i, r in enumerate(rows) if is_word(r[k]))
            i, k = next(worded, (0, j))
            raise InputError(
                f"{grid.place(i, k)} is {quoted(rows[i][k])}, not a finite number; give "
                f"--label-columns {first} if the first {first} columns hold labels, or "
                f"--drop-column {_key(grid, k)} to leave it out"
            )
    titles = (grid.titles or [("",)] * len(rows[0]))[first:]
    count = next((name for name, *more in titles[:3] if is_frequency(name) and not more), "")
    if count or len(titles) == 1 or not _are_row_labels(grid, [outer, *inner]):
        count = count or titles[0][-1] * (len(titles) == 1)
        raise InputError(
            f"{grid.sheet.name} has {first} columns of labels{IF_RECORDS}"
            + f", and --count {quoted(count)} if that says how many" * bool(count)
            + f"; if it is a cross-tab, give --label-columns {first}"
        )


def _are_row_labels(grid: Grid, columns: list[Cells]) -> bool:
    """Whether columns are levels that cross or nest, or a code and its name, as no records are."""
    size, levels = len(columns[0]), [len(set(column)) for column in columns]
    if min(levels) == size:
        return len(columns) == 2 and _title(grid, 0).casefold() != "id"
    groups = [tuple(key) for key, _ in groupby(zip(*columns[:-1], strict=True))]
    nests = "" in columns[0] or (len(groups) == len(set(groups)) < size)
    crosses = 3 * size >= 2 * prod(levels)
    return len(columns) <= _MOST_LEVELS and (nests or crosses)


def _require_no_codes(grid: Grid, first: int) -> None:
    """Ask about a column of numbers whose name or values are those of codes or years."""
    rows, width = grid.rows[:_SAMPLE], len(grid.rows[0])
    if width - first < 2 or len(rows) < 2:
        return
    for j in dict.fromkeys([first, first + 1, width - 1]):
        column = [row[j] for row in rows if row[j]]
        rest = [k for k in range(first, min(width, first + 30)) if k != j]
        others = [row[k] for row in rows for k in rest if is_number(row[k])]
        values = whole(column)
        if len(values) < max(len(column), 2):
            continue
        numbered = len(values) > 2 and j == first and is_numbering(column, others)
        years = are_years(column, others) and max(values) - min(values) < len(values)
        if (
            _CODE_NAME.fullmatch(_title(grid, j))
            or numbered
            or years
            or _are_serial(column, others)
        ):
            as_labels = f"--label-columns {j + 1} to use it as labels, " * (j == first)
            raise InputError(
                f"{grid.sheet.name}: column {_key(grid, j)} looks like codes rather than counts; "
                f"give --drop-column {_key(grid, j)} to leave it out, {as_labels}or "
                f"--label-columns {first} if it holds counts"
            )
