"""Cross-tabs: rows are values of X, and columns are values of Y."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from exactpriv.core.arrays import Exact, as_labels
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.reading.labels import (
    MISSING,
    Spellings,
    clean,
    fold,
    join,
    listed,
    require_short,
    respell,
)
from exactpriv.reading.layout.grid import Grid, find_grid
from exactpriv.reading.layout.label_columns import IF_RECORDS, find_labels
from exactpriv.reading.layout.looks import GAPS, whole
from exactpriv.reading.layout.margins import Label, Margins, check_margins, find_margins
from exactpriv.reading.layout.shares import (
    are_percentages,
    are_probabilities,
    derived_lines,
    doubtful_lines,
)
from exactpriv.reading.layout.totals import is_total, left_out
from exactpriv.reading.numerals import UNCOMPUTED
from exactpriv.reading.sheet import Sheet


class Axis(NamedTuple):
    """The name of X or of Y, and its labels, each with a part for each level."""

    name: str
    parts: Sequence[Label]

    @property
    def labels(self) -> list[str]:
        """The labels as text."""
        return list(map(join, self.parts))


@dataclass
class Table:
    """Counts or probabilities as they were read."""

    cells: list[list[Exact]]
    x: Axis
    y: Axis

    def transposed(self) -> "Table":
        """The table with rows and columns swapped."""
        return Table([list(column) for column in zip(*self.cells, strict=True)], self.y, self.x)

    def without(self, rows: Collection[int] = (), columns: Collection[int] = ()) -> "Table":
        """The table without the rows and columns at these positions."""
        down, across = _kept(len(self.cells), rows), _kept(len(self.y.parts), columns)
        cells = [[self.cells[i][j] for j in across] if columns else self.cells[i] for i in down]
        x, y = [self.x.parts[i] for i in down], [self.y.parts[j] for j in across]
        return Table(cells, Axis(self.x.name, x), Axis(self.y.name, y))


def read_crosstab(
    sheet: Sheet, drop_missing: bool, spellings: Spellings | None, transpose: bool, channel: bool
) -> Table:
    """The cells without margins and percentages. The rows of a `channel` are p(y|x)."""
    grid, first = find_labels(find_grid(sheet, IF_RECORDS))
    if first >= len(grid.rows[0]):
        advice = "name its --delimiter" if first == 1 else "give fewer --label-columns"
        raise InputError(f"{sheet.name} has only labels and no numbers; {advice}")
    grid = _without_unwanted(_filled_down(grid, first), first)
    x, y = _axes(grid, first)
    _require_one_header(grid, first)
    table = _without_margins(grid, first, Table(grid.numbers(first, IF_RECORDS), x, y), channel)
    for noun, axis in ("row", table.x), ("column", table.y):
        label, times = Counter(axis.labels).most_common(1)[0]
        if times > 1:
            raise InputError(
                f"{sheet.name} has {times} {noun}s labelled {quoted(label)}{IF_RECORDS}"
            )
    if sheet.layout.percent and not channel:
        _require_counts(table, transpose, sheet)
    table = _tidy_rows(table, drop_missing, spellings, sheet)
    table = _tidy_rows(table.transposed(), drop_missing, spellings, sheet)
    table = table if transpose else table.transposed()
    if channel and sheet.layout.percent and are_percentages(table.cells * 2):
        sheet.notes.append("The rows of p(y|x) are in percent.")
        table.cells = [[Fraction(value, 100) for value in row] for row in table.cells]
    return table


def _kept(size: int, unwanted: Collection[int]) -> list[int]:
    return sorted(set(range(size)).difference(unwanted))


def _filled_down(grid: Grid, first: int) -> Grid:
    """Of nested labels, an outer one is often written only on its first row."""
    above = [""] * first
    for row in grid.rows if first > 1 else ():
        for j in range(first - 1):
            if row[j]:
                break
            row[j] = above[j]
        above = row
    return grid


def _require_one_header(grid: Grid, first: int) -> None:
    """A header of years or codes that comes again, over another table, would pass for counts."""
    names = [parts[-1] for parts in (grid.titles or ())[first:]]
    if len(codes := whole(names[:50])) < 2:
        return
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if row[first:] == names and (min(codes) >= 100 or row == grid.header):
            raise InputError(
                f"{grid.sheet.place(line)} repeats the header; choose one table with --lines, "
                "or leave out that line with --drop-value"
            )


def _axes(grid: Grid, first: int) -> tuple[Axis, Axis]:
    sheet, titles = grid.sheet, grid.titles
    x = [tuple(clean(cell) or MISSING for cell in row[:first]) for row in grid.rows]
    y = [tuple(part or MISSING for part in parts) for parts in (titles or [])[first:]]
    if not first:
        x = [(label,) for label in as_labels(None, len(x), "x")]
    if not titles:
        y = [(label,) for label in as_labels(None, len(grid.rows[0]) - first, "y")]
    require_short(map(join, x), f"{sheet.name}, column 1")
    corner = join([parts[-1] for parts in titles[:first]]) if titles and first else ""
    corner = corner if titles and all(parts[-1] for parts in titles[:first]) else ""
    x_name, y_name = (*re.split(r" ?\\ ?", corner, maxsplit=1), "")[:2]
    if names := [clean(name) for name in grid.names if name]:
        x_name, y_name = join(names), corner
    return Axis(x_name, x), Axis(y_name, y)


def _without_unwanted(grid: Grid, first: int) -> Grid:
    """Leave out the values that the user named, and totals whose formulas were never calculated."""
    sheet, given = grid.sheet, {fold(value): value for value in grid.sheet.layout.drop_values}

    def unwanted(label: Label, cells: Sequence[str]) -> bool:
        named = given.keys() & map(fold, [*label, join(label)]) if given else set()
        grid.dropped.update(given[value] for value in named)
        if UNCOMPUTED in cells and any(map(is_total, label)) and sheet.layout.totals is not False:
            sheet.notes.append(left_out("formula", [join(label)]))
            return True
        return bool(named)

    if not (given or sheet.trimmed):
        return grid
    x, y = _axes(grid, first)
    rows = [i for i, label in enumerate(x.parts) if not unwanted(label, grid.rows[i])]
    columns = [j for j, label in enumerate(y.parts, first) if unwanted(label, grid.column(j))]
    if absent := [value for value in given.values() if value not in grid.dropped]:
        raise InputError(
            f"{sheet.name} has no row or column {listed(absent)} to drop; its rows are "
            f"{listed(x.labels)} and its columns {listed(y.labels)}"
        )
    if not rows or len(columns) == len(y.parts):
        raise InputError(f"{sheet.name} has nothing left once values and totals are dropped")
    if given:
        sheet.notes.append(f"Left out {listed(list(given.values()))}, as asked.")
    grid = replace(grid, lines=[grid.lines[i] for i in rows], rows=[grid.rows[i] for i in rows])
    return grid.without(columns)


def _without_margins(grid: Grid, first: int, table: Table, channel: bool) -> Table:
    sheet = grid.sheet
    rows, columns = _derived(grid, first, table) if sheet.layout.percent else ([], [])
    down, across = _kept(len(grid.rows), rows), _kept(len(table.y.parts), columns)
    table = table.without(rows, columns)
    x, y = table.x.labels, table.y.labels
    margins = find_margins(
        table.cells, table.x.parts if first else [], table.y.parts if grid.titles else [], sheet
    )
    if len(margins.rows) == len(x) or len(margins.columns) == len(y):
        raise InputError(f"{sheet.name} has only totals; give --no-totals if they are categories")
    if not first:
        sheet.notes.append("The first column holds numbers, not labels (if not, give --labels).")
    if not grid.titles:
        sheet.notes.append("The first row holds numbers, not labels (if not, give --header).")
    inner = table.without(*margins)
    # The total row of a channel is p(y), which is not the sum of the rows above it.
    checked = Margins([], margins.columns) if channel or are_percentages(inner.cells) else margins
    part = table.without(margins.rows) if checked != margins else table
    # Only totals that add up show that an empty cell is 0.
    if not check_margins(part.cells, part.x.labels, y, checked, sheet.name):
        grid.require_no_gaps(
            [down[i] for i in _kept(len(x), margins.rows)],
            [first + across[j] for j in _kept(len(y), margins.columns)],
        )
    for noun, names, places in ("row", x, margins.rows), ("column", y, margins.columns):
        if places:
            sheet.notes.append(left_out(noun, [names[i] for i in places]))
    return inner


def _derived(grid: Grid, first: int, table: Table) -> tuple[list[int], list[int]]:
    """The rows or else the columns that hold percentages of the others."""
    texts = [row[first:] for row in grid.rows]
    for noun, lines, cells, axis in (
        ("column", list(zip(*table.cells, strict=True)), list(zip(*texts, strict=True)), table.y),
        ("row", table.cells, texts, table.x),
    ):
        signed = [
            len(line) > 1
            and all(c.endswith("%") or c in GAPS for c in line)
            and "%" in "".join(line)
            for line in cells
        ]
        labels = axis.labels
        if found := derived_lines(lines, signed, labels):
            grid.sheet.notes.append(
                f"Left out the {noun}{'s' * (len(found) > 1)} {listed([labels[i] for i in found])} "
                "as percentages or rates (if counts, give --no-percent)."
            )
            return ([], found) if noun == "column" else (found, [])
    return [], []


def _require_counts(table: Table, transpose: bool, sheet: Sheet) -> None:
    """Ask about statistics, and about shares within each line, which have lost its size."""
    turned = table.transposed()
    for noun, lines, is_x in ("row", table, not transpose), ("column", turned, transpose):
        advice = "give --prior for p(x)" if is_x else "that is p(x|y), so give the counts behind it"
        if are_percentages(lines.cells):
            raise InputError(
                f"each {noun} of {sheet.name} sums to 100, like percentages; {advice}, "
                "or --no-percent if these are counts"
            )
        if found := [lines.x.labels[i] for i in doubtful_lines(lines.cells, lines.x.labels)]:
            flags = " ".join(f"--drop-value {quoted(label, 200)}" for label in found[:5])
            raise InputError(
                f"{sheet.name}: the {noun} {listed(found, 3)} looks like a statistic or a part of "
                f"the others; give {flags} if so, or --no-percent if it counts other people"
            )
        for j in (0, len(lines.y.parts) - 1) if len(lines.y.parts) > 2 else ():
            rest = [line[:j] + line[j + 1 :] for line in lines.cells]
            if are_percentages(rest) and (
                len(rest) > 2
                or {*map(sum, rest)} == {100}
                or any(v.denominator > 1 for v in rest[0])
            ):
                name = quoted(lines.y.labels[j])
                raise InputError(
                    f"each {noun} of {sheet.name} sums to 100 without {name}, like percentages "
                    f"beside their base; "
                    + (f"give --drop-value {name} and --prior for p(x)" if is_x else advice)
                    + ", or --no-percent if these are counts"
                )
        if are_probabilities(lines.cells) and (
            is_x or not are_probabilities(lines.transposed().cells)
        ):
            like = "p(y|x)" if is_x else "shares"
            warn(
                f"each {noun} of {sheet.name} sums to 1, like {like}, and all were given the same "
                f"weight; {advice}"
            )


def _tidy_rows(
    table: Table, drop_missing: bool, spellings: Spellings | None, sheet: Sheet
) -> Table:
    """The table with its rows' spellings settled, and without a missing value's row if asked."""
    layout = sheet.layout
    if drop_missing:
        missing = [i for i, p in enumerate(table.x.parts) if MISSING in map(layout.category, p)]
        sheet.notes += [f"Dropped {quoted(join(table.x.parts[i]))} as missing." for i in missing]
        table = table.without(missing)
        if not table.cells:
            raise InputError(f"{sheet.name} has nothing left once missing values are dropped")
    rows = dict(zip(table.x.labels, table.cells, strict=True))
    parts = dict(zip(rows, table.x.parts, strict=True))
    changes = respell({label: sum(row) for label, row in rows.items()}, spellings, sheet.name)
    for label, usual in changes.items():
        rows[usual] = [a + b for a, b in zip(rows[usual], rows.pop(label), strict=True)]
        sheet.notes.append(f"Merged {quoted(label)} into {quoted(usual)}.")
    return Table(list(rows.values()), Axis(table.x.name, [parts[label] for label in rows]), table.y)
