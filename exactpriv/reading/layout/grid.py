"""The table of a sheet as rows of one width under their header, without titles and notes."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from exactpriv.core.arrays import Exact
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_TABLE_DIGITS
from exactpriv.core.rationals import whole_numbers
from exactpriv.reading.labels import clean, counted, fold, join, listed, require_short
from exactpriv.reading.layout.block import Block, Row, require_room
from exactpriv.reading.layout.header import Header
from exactpriv.reading.layout.looks import GAPS, has_numbers, is_elision, is_word
from exactpriv.reading.numerals import Merged
from exactpriv.reading.options import as_number
from exactpriv.reading.sheet import Cells, Sheet, extent

_REMEMBERED = 10_000
_IF_NOT_DATA = "; a line that is no part of the table is left out with --lines or --drop-value"
_UNSPLIT = re.compile(r"\d[,;:|\s]\d")


@dataclass
class Grid:
    """Rows of one width, and the line of each."""

    sheet: Sheet
    #: For each column, its names from the outermost row of the header in; None with no header.
    titles: list[tuple[str, ...]] | None
    lines: list[int]
    rows: list[Cells]
    #: The position of each column in the file, from 0.
    places: list[int] = field(default_factory=list)
    #: The names of the first columns, where they have a row of their own.
    names: Cells = field(default_factory=list)
    #: The values of --drop-value that have been found.
    dropped: set[str] = field(default_factory=set)

    @property
    def header(self) -> Cells | None:
        """One name for each column."""
        return None if self.titles is None else list(map(join, self.titles))

    def column(self, j: int) -> Cells:
        """The cells of a column."""
        return [row[j] for row in self.rows]

    def keeping(self, columns: Sequence[int]) -> "Grid":
        """The grid with just these columns, in this order."""
        titles = self.titles and [self.titles[j] for j in columns]
        names = [self.names[j] for j in columns if j < len(self.names)]
        places = [self.places[j] for j in columns if j < len(self.places)]
        rows = [[row[j] for j in columns] for row in self.rows]
        return replace(self, titles=titles, rows=rows, names=names, places=places)

    def without(self, columns: Iterable[int]) -> "Grid":
        """The grid without these columns."""
        unwanted = set(columns)
        kept = [j for j in range(len(self.rows[0])) if j not in unwanted]
        return self.keeping(kept) if unwanted else self

    def numbers(self, first: int, advice: str = "") -> list[list[Exact]]:
        """The cells from column `first` on, exactly. Gaps count as 0."""
        numerals = self.sheet.numerals(cell for row in self.rows for cell in row[first:])
        known: dict[str, Exact] = dict.fromkeys(GAPS, 0)
        matrix: list[list[Exact]] = []
        bits = 0
        for i, row in enumerate(self.rows):
            values: list[Exact] = []
            matrix.append(values)
            for cell in row[first:]:
                if (value := known.get(cell)) is None or type(cell) is Merged:
                    try:
                        value = numerals.amount(cell)
                    except InputError as error:
                        place = self.place(i, first + len(values))
                        advice = self._advice(i, cell, first, advice) * is_word(cell)
                        raise InputError(f"{place}{error}{advice}") from None
                    if len(known) < _REMEMBERED:
                        known[cell] = value
                values.append(value)
                # A few characters, such as 1e999, can make a long number.
                bits += value.numerator.bit_length() + value.denominator.bit_length()
                if 3 * bits > 10 * MAX_TABLE_DIGITS:
                    raise InputError(
                        f"{self.sheet.name} has numbers of over {MAX_TABLE_DIGITS:,} digits in "
                        "all, the limit; round them"
                    )
        # Refuses denominators with no small common multiple, before any sum has to find one.
        whole_numbers([value for row in matrix for value in row])
        return matrix

    def _advice(self, i: int, cell: str, first: int, usual: str) -> str:
        if _UNSPLIT.search(cell):
            return "; if it is several cells, give --delimiter"
        stray = not has_numbers(self.rows[i], first) and any(
            has_numbers(r, first) for r in self.rows
        )
        return _IF_NOT_DATA if stray else usual

    def require_no_gaps(self, rows: Iterable[int], columns: Sequence[int]) -> None:
        """Refuse an empty cell among these, which could be 0 or unknown."""
        for i in rows:
            row = self.rows[i]
            for j in () if GAPS.isdisjoint(row) else columns:
                if row[j] in GAPS:
                    found = quoted(row[j]) if row[j] else "empty"
                    raise InputError(
                        f"{self.place(i, j)} is {found}; write 0 if that is its value{_IF_NOT_DATA}"
                    )

    def place(self, i: int, j: int) -> str:
        """The start of a message about one cell."""
        name = join(self.titles[j]) if self.titles else ""
        return f"{self.sheet.place(self.lines[i])}, column {quoted(name) if name else j + 1}"


def find_grid(
    sheet: Sheet, advice: str = "", is_header: Callable[[list[Cells]], bool] | None = None
) -> Grid:
    """The table of a sheet. `is_header` replaces a cross-tab's rule for a first row of numbers."""
    block = Block(sheet, advice)
    header = Header(block, is_header)
    body = block.rows[block.start : block.end]
    sheet.note_skipped([row.line for row in block.rows[: header.top]], "a title")
    sheet.note_skipped([row.line for row in block.rows[block.end :]], "notes")
    sheet.note_empty(sum(row.apart for row in block.rows[header.top + 1 : block.end]))
    width = max([block.width, *map(extent, header.levels)])
    require_room(sheet, (width - 1) * len(body), advice)
    grid = Grid(sheet, _titles(header.levels, width, block.first), [], [], names=header.names)
    grid.places = list(range(block.indent, block.indent + width))
    if grid.header:
        require_short(grid.header, f"{sheet.name}, the header")
    unwanted = {fold(value): value for value in sheet.layout.drop_values}
    for row in body:
        # A row that is left out need not be well formed.
        if unwanted and (label := fold(clean(row.cells[0]))) in unwanted and block.first == 1:
            grid.dropped.add(unwanted[label])
        else:
            grid.lines.append(row.line)
            grid.rows.append(_fitted(row, width, sheet))
    if not grid.rows:
        raise InputError(f"{sheet.name} has a header but no rows of numbers")
    columns = {j for key in sheet.layout.drop_columns for j in _find(grid, key, block.indent)}
    if len(columns) == width:
        raise InputError(f"{sheet.name} has no column left after --drop-column")
    if columns:
        sheet.notes.append(f"Left out {counted(len(columns), 'column')}, as asked.")
    return grid.without(columns)


def _titles(levels: list[Cells], width: int, first: int) -> list[tuple[str, ...]] | None:
    if not levels:
        return None
    columns = zip(*([*map(clean, row), *[""] * width][:width] for row in levels), strict=True)
    # The innermost corner names the labels, and a cell that spans rows counts once.
    return [
        tuple(filter(None, names))[-1 if j < first or len(set(names)) == 1 else 0 :] or ("",)
        for j, names in enumerate(columns)
    ]


def _fitted(row: Row, width: int, sheet: Sheet) -> Cells:
    cells = row.cells
    if row.problem:
        raise InputError(row.problem)
    if is_elision(cells):
        raise InputError(f"{sheet.place(row.line)} stands for rows that were not printed")
    if extent(cells) > width or (len(cells) < width and not sheet.trimmed):
        found = counted(extent(cells), "cell")
        raise InputError(
            f"{sheet.place(row.line)} has {found}, where the table has {width}{_IF_NOT_DATA}"
        )
    return cells[:width] + [""] * (width - len(cells))


def _find(grid: Grid, key: str | int, indent: int) -> list[int]:
    """The columns with this name at any level, or else the one with this number in the file."""
    name, width = fold(clean(str(key))), len(grid.rows[0])
    titles = enumerate(grid.titles or () if isinstance(key, str) else ())
    if found := [j for j, parts in titles if name in map(fold, [*parts, join(parts)])]:
        return found
    if (number := as_number(key)) and 0 < number - indent <= width:
        return [number - indent - 1]
    known = f"it has {listed(grid.header, 12)}, and " if grid.header else ""
    raise InputError(
        f"{grid.sheet.name} has no column {quoted(key)} to drop; {known}its columns are "
        f"numbered {indent + 1} to {indent + width}"
    )
