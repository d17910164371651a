"""Cross-tabs: rows are values of X, and columns are values of Y."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from exactpriv.core.arrays import Exact, as_labels
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.reading.labels import (
    MISSING,
    Spellings,
    category,
    clean,
    require_short,
    respell,
)
from exactpriv.reading.layout.grid import Grid, could_be_labels, find_grid, is_rising, is_word
from exactpriv.reading.layout.totals import Margins, check_margins, find_margins, is_total, left_out
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Sheet

_IF_RECORDS = "; if the rows are records, name their columns with --private and --useful"


class Axis(NamedTuple):
    """The name of X or of Y, and its labels."""

    name: str
    labels: Sequence[str]


@dataclass
class Table:
    """Counts or probabilities as they were read."""

    cells: list[list[Exact]]
    x: Axis
    y: Axis

    def transposed(self) -> "Table":
        """The table with rows and columns swapped."""
        return Table([list(column) for column in zip(*self.cells, strict=True)], self.y, self.x)

    def without_rows(self, unwanted: Sequence[int]) -> "Table":
        """The table without the rows at these positions."""
        kept = sorted(set(range(len(self.cells))) - set(unwanted))
        x = Axis(self.x.name, [self.x.labels[i] for i in kept])
        return Table([self.cells[i] for i in kept], x, self.y)


def read_crosstab(sheet: Sheet, labels: bool | None, totals: bool | None, channel: bool) -> Table:
    """The cells without their margins. The rows of a `channel` are p(y|x)."""
    grid = find_grid(sheet, _IF_RECORDS)
    _arrange(grid, labels)
    first = int(_has_labels(grid) if labels is None else labels)
    cells = grid.numbers(first, _IF_RECORDS)
    if not cells[0]:
        raise InputError(f"{sheet.name} has one column and no numbers; name its --delimiter")
    x = [clean(row[0]) for row in grid.rows] if first else []
    y = grid.header[first:] if grid.header else []
    require_short(x, f"{sheet.name}, column 1")
    margins = find_margins(cells, x, y, totals, sheet)
    if len(margins.rows) == len(cells) or len(margins.columns) == len(cells[0]):
        raise InputError(f"{sheet.name} has only totals; give --no-totals if they are categories")
    if not x:
        sheet.notes.append("The first column holds numbers, not labels (if not, give --labels).")
    if not y:
        sheet.notes.append("The first row holds numbers, not labels (if not, give --header).")
    x = [label or MISSING for label in x or as_labels(None, len(cells), "x")]
    y = [label or MISSING for label in y or as_labels(None, len(cells[0]), "y")]
    # The total row of a channel is p(y), which is not the sum of the rows above it.
    checked = Margins([], margins.columns) if channel else margins
    if not (check_margins(cells, x, y, checked, sheet.name) and any(checked)):
        _require_no_gaps(grid, first, margins)
    for noun, names, places in ("row", x, margins.rows), ("column", y, margins.columns):
        if places:
            sheet.notes.append(left_out(noun, [names[i] for i in places]))
    corner = grid.header[0] if grid.header and first else ""
    x_name, y_name = (*re.split(r" ?\\ ?", corner, maxsplit=1), "")[:2]
    table = Table(cells, Axis(x_name, x), Axis(y_name, y)).without_rows(margins.rows)
    if margins.columns:
        table = table.transposed().without_rows(margins.columns).transposed()
    for noun, axis in ("row", table.x), ("column", table.y):
        label, times = Counter(axis.labels).most_common(1)[0]
        if times > 1:
            raise InputError(
                f"{sheet.name} has {times} {noun}s labelled {quoted(label)}{_IF_RECORDS}"
            )
    return table


def tidy_rows(table: Table, drop_missing: bool, spellings: Spellings | None, sheet: Sheet) -> Table:
    """The table with its rows' spellings settled, and without a missing value's row if asked."""
    if drop_missing:
        missing = [i for i, label in enumerate(table.x.labels) if category(label) == MISSING]
        sheet.notes += [f"Dropped {quoted(table.x.labels[i])} as missing." for i in missing]
        table = table.without_rows(missing)
        if not table.cells:
            raise InputError(f"{sheet.name} has nothing left once missing values are dropped")
    rows = dict(zip(table.x.labels, table.cells, strict=True))
    changes = respell({label: sum(row) for label, row in rows.items()}, spellings, sheet.name)
    for label, usual in changes.items():
        rows[usual] = [a + b for a, b in zip(rows[usual], rows.pop(label), strict=True)]
        sheet.notes.append(f"Merged {quoted(label)} into {quoted(usual)}.")
    return Table(list(rows.values()), Axis(table.x.name, list(rows)), table.y)


def _require_no_gaps(grid: Grid, first: int, margins: Margins) -> None:
    """Only totals that add up show that an empty cell is 0. The totals themselves may be empty."""
    for i, row in enumerate(grid.rows):
        for j in range(len(row) - first) if i in margins.rows else margins.columns:
            row[first + j] = "0"
    grid.require_no_gaps(first)


def _arrange(grid: Grid, labels: bool | None) -> None:
    """Leave out a row of units, spacer columns and a last column of remarks; put labels first."""
    header, rows, sheet = grid.header, grid.rows, grid.sheet
    if not header or labels is False:
        return
    if len(rows) > 1 and not rows[0][0] and not any(map(is_number, rows[0])):
        sheet.note_skipped([grid.lines.pop(0)], "units")
        del rows[0]
    order = [j for j, name in enumerate(header) if name or not j or any(row[j] for row in rows)]
    last = [row[order[-1]] for row in rows]
    if len(order) > 2 and any(last) and all(is_word(cell) or not cell for cell in last):
        if all(last) and not any(is_word(row[0]) for row in rows) and header[0] and not labels:
            order.insert(0, order.pop())
            sheet.notes.append("The labels are in the last column.")
        elif (
            len(order) > 3
            and len({row[0] for row in rows}) == len(rows)
            and any(map(str.isalpha, "".join(last)))  # "<5" is a withheld count
        ):
            name = quoted(header[order.pop()])
            warn(f"{sheet.name}: left out the last column, {name}, as remarks{_IF_RECORDS}")
    for row in header, *rows:
        row[:] = [row[j] for j in order]


def _has_labels(grid: Grid) -> bool:
    column = [row[0] for row in grid.rows]
    numbers = list(filter(is_number, column))
    if not numbers or (grid.header and not grid.header[0]):
        return True
    if len(grid.rows[0]) == 1:
        return False
    if 2 * len(numbers) < len(column):
        return True
    if not grid.header:
        return False
    # One word among numbers is the end of a scale, as in 1, 2, 3+, or else a damaged count.
    words = list(filter(is_word, column))
    if words and (is_rising(numbers) or any(map(is_total, words))):
        return True
    if words or could_be_labels(numbers):
        raise InputError(
            f"{grid.sheet.name}: the first column, {quoted(grid.header[0])}, could be labels or "
            "counts; give --labels if it names the rows, or --no-labels if not"
        )
    return False
