"""Anyone's mechanism, from a saved file or a matrix. docs/audit.md shows the layouts."""

import json
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from exactpriv.core import kernels
from exactpriv.core.arrays import Exact, Labels, as_distribution, as_labels
from exactpriv.core.errors import InputError, InputWarning, quoted, warn
from exactpriv.core.frames import unwrapped
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Cell, Kernel
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import category, clean, counted, fold, listed, split
from exactpriv.reading.layout.grid import Grid, find_grid
from exactpriv.reading.layout.looks import is_rising, is_word
from exactpriv.reading.layout.totals import is_total
from exactpriv.reading.numerals import is_number
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import Cells, extent
from exactpriv.reading.tables.matrix_forms import as_wide

_SAVED = re.compile(r'"format"\s*:\s*"exactpriv-mechanism"')


def is_saved(given: object) -> bool:
    """Whether this is the path of a mechanism file, rather than of a matrix."""
    if not isinstance(given, str | os.PathLike) or given == "-" or not os.path.isfile(given):
        return False
    with suppress(OSError), open(given, "rb") as stream:
        start = stream.read(1 << 16)
        text = start.decode(json.detect_encoding(start), "replace").lstrip()
        # A program that sorts keys may have moved `format` behind a long certificate.
        return text.startswith("{") and bool(
            _SAVED.search(text) or re.search(r'"(certificate|claims)"\s*:\s*\{', text)
        )
    return False


def as_mechanism(given: Any, joint: Joint, layout: Layout) -> tuple[Mechanism, list[str]]:
    """The mechanism under `joint`, and notes on how it was read."""
    if isinstance(given, Mechanism):
        try:
            return given.on(joint), []
        except kernels.UncoveredError as error:
            raise InputError(
                f"{error}; it has no output for such a record, so design it again on a table "
                "that has this value"
            ) from None
    if (
        isinstance(given, str | os.PathLike)
        or hasattr(given, "read")
        or hasattr(type(given), "columns")
    ):
        with open_sheet(given, replace(layout, stacked=True), None) as sheet:
            grid = find_grid(sheet, is_header=lambda rows: _has_header(rows, joint))
        with _one_rounding_warning():
            return _from_grid(grid, joint), sheet.notes
    with _one_rounding_warning():
        return Mechanism(unwrapped(given, None, None)[0], joint), []


@contextmanager
def _one_rounding_warning() -> Iterator[None]:
    """Rows of floats seldom sum to 1 exactly, and a warning for each would bury the report."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    if rescaled := [str(item.message) for item in caught if item.category is InputWarning]:
        more = f", along with {len(rescaled) - 1:,} more" if len(rescaled) > 1 else ""
        warn(rescaled[0] + more)


def _has_header(rows: list[Cells], joint: Joint) -> bool:
    """Outputs may be named by numbers, so the table's labels and size help to decide."""
    first = rows[0][: extent(rows[0])]
    if not first[0]:  # the corner, unless it is a 0 left empty in a matrix of the right height
        fits = len(rows) in _heights(joint) and len(rows) - 1 not in _heights(joint)
        return not fits or any(map(is_word, first)) or (len(first) > 2 and is_rising(first[1:]))
    if all(map(is_word, first)):
        return True
    if is_word(first[0]) and first[0] not in {*joint.x, *joint.y}:
        numbers = [cell for cell in first if is_number(cell)]
        return is_word(first[-1]) or (is_rising(numbers) and len(rows) not in _heights(joint))
    return is_rising(first) and len(rows) - 1 in _heights(joint)


def _heights(joint: Joint) -> tuple[int, int]:
    """The numbers of rows of p(u|y) and of p(u|x,y)."""
    return len(joint.y), len(joint.x) * len(joint.y)


def _from_grid(grid: Grid, joint: Joint) -> Mechanism:
    sheet = grid.sheet
    if grid.header and len(grid.header) > 1 and is_total(grid.header[-1]):
        sheet.notes.append(f"Left out the total column {quoted(grid.header[-1])}.")
        grid = grid.without([len(grid.header) - 1])
    if _has_row_numbers(grid, joint):
        sheet.notes.append("Left out the first column, which numbers the rows.")
        grid = grid.without([0])
    # Where X and Y share labels, as two binary columns do, only the header tells them apart.
    if _holds_x(grid, 1, joint) and len(set(grid.column(0))) < len(grid.rows):
        grid = grid.keeping([1, 0, *range(2, len(grid.rows[0]))])
    by_x = _holds_x(grid, 0, joint)
    grid = labels_first(as_wide(grid, joint), (*joint.x, *joint.y))
    first = _label_columns(grid, joint)
    matrix = grid.numbers(first)
    cells = _labelled_cells(grid, first, joint) if first else _cells_in_order(grid, joint)
    names = grid.header[first:] if grid.header and all(grid.header[first:]) else None
    if names and len(set(names)) < len(names):
        raise InputError(
            f"{sheet.name} has two outputs named {quoted(max(names, key=names.count))}"
        )
    outputs = as_labels(names, len(matrix[0]), "u")
    advice = "; rows must be the inputs, so transpose it" if _sums_down(matrix) else ""
    kernel: Kernel = {}
    seen: dict[Cell, int] = {}
    for line, cell, row in zip(grid.lines, cells, matrix, strict=True):
        if cell is not None and any(row):
            if seen.setdefault(cell, line) != line:
                raise InputError(f"{sheet.place(line)} repeats {sheet.unit} {seen[cell]}'s input")
            exact = as_distribution(row, sheet.place(line), advice)
            kernel[cell] = kernels.to_row(dict(enumerate(exact)))
    full = first == 2 or any(cell and cell[0] is not None for cell in cells)
    if by_x and first and not full:
        raise InputError(
            f"{sheet.name} has a row for each private value; give one for each value of Y, or for "
            'each pair in two columns, or head the first column "y" if it holds Y'
        )
    try:
        mechanism = build(kernel, "full" if full else "public", joint, outputs)
    except InputError as error:
        known = listed([" / ".join(row[:first]) for row in grid.rows])
        raise InputError(
            f"{sheet.name}: {error}" + f"; its rows are {known}" * bool(first)
        ) from None
    form = "p(u|x,y)" if full else "p(u|y)"
    order = "by label" if first else f"in the table's order (Y is {listed(joint.y, 3)})"
    sheet.notes.insert(0, f"Read {form} as {len(matrix):,}×{len(outputs):,}, its rows {order}.")
    return mechanism


def _holds_x(grid: Grid, j: int, joint: Joint) -> bool:
    """Whether a column has the name of X, and its values."""
    name = fold(grid.header[j]) if grid.header and j + 1 < len(grid.header) else ""
    names = {"x", fold(joint.source.private_name)} - {"", fold(joint.source.useful_name)}
    return name in names and set(map(fold, joint.x)) <= set(map(fold, grid.column(j)))


def _has_row_numbers(grid: Grid, joint: Joint) -> bool:
    """Whether the first column is the unnamed index that pandas and R write by default."""
    column = [row[0] for row in grid.rows]
    if not grid.header or grid.header[0] or len(grid.header) < 2:
        return False
    by_y, by_cell = _heights(joint)
    if set(joint.y) <= set(column) and not by_y < by_cell == len(column):
        return False
    return any(column == list(map(str, range(k, k + len(column)))) for k in (0, 1))


def labels_first(grid: Grid, labels: Labels) -> Grid:
    """Move columns of labels from the right to the left, and leave out one of remarks."""
    if not grid.header:
        return grid
    known = set(map(fold, labels))
    order = list(range(len(grid.header)))
    moved: list[int] = []
    while len(order) > 1 and not any(is_number(row[order[-1]]) for row in grid.rows):
        words = {fold(clean(row[order[-1]])) for row in grid.rows if is_word(row[order[-1]])}
        if not words:
            break
        if known.isdisjoint(words):
            remark = f"Left out the column {quoted(grid.header[order.pop()])} as remarks."
            grid.sheet.notes.append(remark)
        else:
            moved.insert(0, order.pop())
    return grid.keeping(moved + order)


def _label_columns(grid: Grid, joint: Joint) -> int:
    """How many columns at the left are labels: none, y, or x and y."""
    width = len(grid.rows[0])

    def is_labels(j: int) -> bool:
        return 2 * sum(is_word(row[j]) for row in grid.rows) >= len(grid.rows)

    def holds(j: int, known: Sequence[str]) -> bool:
        return set(known) <= {row[j] for row in grid.rows}

    words = max((j + 1 for j in range(min(2, width - 1)) if is_labels(j)), default=0)
    # Labels may be numbers. They are told from probabilities by what makes each row sum to 1.
    choices = [words]
    unnamed = grid.header and not grid.header[0]
    numbered = grid.header and is_rising([row[0] for row in grid.rows])
    if width > 1 and not words and (holds(0, joint.y) or unnamed or numbered):
        choices.append(1)
    if width > 2 and words < 2 and (holds(0, joint.x) or words) and holds(1, joint.y):
        choices.append(2)
    if len(choices) == 1:
        return words
    return min(choices, key=lambda first: sum(_miss(row) for row in _try_numbers(grid, first)))


def _try_numbers(grid: Grid, first: int) -> list[list[Exact]]:
    try:
        return replace(grid, sheet=replace(grid.sheet, notes=[])).numbers(first)
    except InputError:
        return [[10**9]]


def _miss(row: Sequence[Exact]) -> Exact:
    total: Exact = sum(row)
    return max(total - 1, 1 - total) if total else 0


def _sums_down(matrix: list[list[Exact]]) -> bool:
    return all(20 * _miss(column) < 1 for column in zip(*matrix, strict=True))


def _cells_in_order(grid: Grid, joint: Joint) -> list[Cell | None]:
    height, width = joint.shape
    if len(grid.rows) == width:
        return [(None, y) for y in range(width)]
    if len(grid.rows) == height * width:
        return [(x, y) for x in range(height) for y in range(width)]
    turned = len(grid.rows[0]) in (width, height * width)
    raise InputError(
        f"{grid.sheet.name} has {counted(len(grid.rows), 'row')}; it needs {width:,} for p(u|y), "
        f"or {height * width:,} for p(u|x,y)"
        + "; rows must be the inputs, so transpose it"
        * turned
    )


def _labelled_cells(grid: Grid, first: int, joint: Joint) -> list[Cell | None]:
    """The input of each row; None for one that the table does not have."""
    columns = [[clean(row[j]) for row in grid.rows] for j in range(first)]
    if first == 2 and set(columns[0]) >= set(joint.y) and not set(columns[1]) >= set(joint.y):
        columns.reverse()
    if first == 1 and set(columns[0]).isdisjoint(joint.y):
        pairs = [split(label, 2) for label in columns[0]]  # as a frame's two-level index gives
        if all(len(pair) == 2 for pair in pairs):
            columns = list(map(list, zip(*pairs, strict=True)))
    ys = _places(columns[-1], joint.y, "y", grid)
    if len(columns) == 1:
        return [None if y < 0 else (None, y) for y in ys]
    xs = _places(columns[0], joint.x, "x", grid)
    return [None if min(x, y) < 0 else (x, y) for x, y in zip(xs, ys, strict=True)]


def matches(given: Sequence[str], known: Labels) -> dict[str, int]:
    """The position of each label among the known: its own, or the only one spelled alike, or -1."""
    exact = {label: i for i, label in enumerate(known)}
    loose: dict[str, int] = {}
    for i, label in enumerate(known):
        key = fold(category(label))
        loose[key] = -1 if key in loose else i
    return {label: exact.get(label, loose.get(fold(category(label)), -1)) for label in given}


def _places(column: list[str], known: Labels, letter: str, grid: Grid) -> list[int]:
    distinct = tuple(dict.fromkeys(column))
    found = matches(distinct, known)
    unnamed = as_labels(None, len(known), letter)
    if max(found.values()) < 0 and len(distinct) == len(known) and unnamed in (distinct, known):
        found = {label: i for i, label in enumerate(distinct)}
        grid.sheet.notes.append(f"Took {listed(distinct, 3)} for {listed(known, 3)}, in order.")
    if unknown := [label for label, place in found.items() if place < 0]:
        grid.sheet.notes.append(f"Ignored {listed(unknown)}, which the table lacks.")
    return [found[label] for label in column]
