"""The rows of a sheet, and which of them are the block of numbers."""

from collections import Counter
from dataclasses import dataclass

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.limits import MAX_CELLS
from exactpriv.reading.layout.looks import (
    GAPS,
    first_cell,
    has_numbers,
    is_marked,
    is_name,
    is_remark,
    is_rule,
    is_word,
)
from exactpriv.reading.layout.totals import may_be_total
from exactpriv.reading.numerals import Merged, is_number, without_share
from exactpriv.reading.sheet import Broken, Cells, Sheet, extent, filled

_SAMPLE = 1000
_IN_BRACKETS = "Left out the percentages in brackets."


@dataclass
class Row:
    """A row that is not empty."""

    line: int
    cells: Cells
    #: An empty row lies above it, and a rule does.
    apart: bool = False
    ruled: bool = False
    #: Why it could not be parsed.
    problem: str = ""


class Block:
    """A sheet's rows, of which those from `start` to `end` have the numbers."""

    def __init__(self, sheet: Sheet, advice: str) -> None:
        self.sheet = sheet
        self.rows = _load(sheet, advice)
        #: Margins and titles may leave the first columns of a sheet empty.
        self.indent = 0
        if sheet.tidy:
            self.width, self.start = len(self.rows[0].cells), sheet.header_rows or 1
            self.end = len(self.rows)
            self.first = self._first_numbers()
            return
        self.width = self._width()
        numeric = [row.cells for row in self.rows if self._is_wide(row)]
        above = [
            r.cells for r in self.rows[:_SAMPLE] if filled(r.cells) > 1 or is_number(r.cells[0])
        ]
        rows = numeric + above or [row.cells for row in self.rows]
        self.indent = min(next(j for j, cell in enumerate(row) if cell) for row in rows)
        for row in self.rows if self.indent else ():
            row.cells = [*filter(None, row.cells[: self.indent]), *row.cells[self.indent :]]
        self.width -= self.indent
        #: The first column of numbers, taking the very first for labels.
        self.first = self._first_numbers()
        self.start = self._start()
        self.end = self._end()

    def is_data(self, row: Row) -> bool:
        """Whether a row is mostly numbers where the table has them."""
        if self.width == 1:
            return is_number(row.cells[0])
        return has_numbers(row.cells, self.first)

    def is_full(self, row: Row) -> bool:
        """Whether a row has a number or a dash in each column of numbers."""
        values = row.cells[min(self.first, self.width - 1) : self.width]
        wide = extent(row.cells) == self.width
        return (
            wide and self.is_data(row) and all(cell and not is_name(cell) for cell in values[:200])
        )

    def _is_wide(self, row: Row) -> bool:
        return extent(row.cells) == self.width and any(map(is_number, row.cells[:-20:-1]))

    def _width(self) -> int:
        """The width that most of the numbers' rows have, counting the gaps under a header."""
        sample = [row.cells for row in self.rows[:_SAMPLE]]
        numeric = [row for row in sample if has_numbers(row, max(1, extent(row) // 2))]
        widths = Counter(map(extent, sample))
        votes = Counter(map(extent, numeric)) or widths
        usual = max(
            votes,
            key=lambda width: (
                (votes[width] + (widths[width] > votes[width])) * width**2 + width / 2
            ),
        )
        length = max((len(row) for row in numeric if extent(row) == usual), default=usual)
        alike = [row for row in sample if len(row) == length]
        return max(usual, *map(extent, alike), 0) if 2 * len(alike) > votes[usual] + 1 else usual

    def _first_numbers(self) -> int:
        """The column after the last one of words that has numbers to its right."""
        rows = [row.cells for row in self.rows[self.sheet.tidy : _SAMPLE] if self._is_wide(row)]
        first = words = 1
        for j in range(1, min(self.width, 30)):
            cells = [row[j] for row in rows if row[j]]
            if 2 * sum(map(is_word, cells)) > len(cells):
                words = j + 1
            elif cells:
                first = words
        return first

    def _start(self) -> int:
        rows, width = self.rows, self.width
        numeric = [i for i, row in enumerate(rows[:_SAMPLE]) if self.is_data(row)]
        if not numeric:
            return next((i for i, row in enumerate(rows) if filled(row.cells) >= width), 0) + 1
        named = [
            i for i, r in enumerate(rows[:_SAMPLE]) if self._names_columns(r) and i < numeric[-1]
        ]
        for i in numeric[:-1]:
            # A short row of numbers above the header is a detail of the export, such as "Rows,2".
            cells = rows[i].cells
            if extent(cells) >= width - (len(cells) < width) and not is_marked(cells, width):
                return i
            below = any(k > i for k in named) or (cells[0] and rows[i + 1].apart)
            under_header = i - 1 in named and not rows[i].apart
            if not is_remark(cells, width, False) and (under_header or not below):
                return i
        return numeric[-1]

    def _names_columns(self, row: Row) -> bool:
        return filled(row.cells) >= max(self.width - 1, 2) and not self.is_data(row)

    def _end(self) -> int:
        """Whatever follows the last full row is a footer from its first note on."""
        body = range(self.start, len(self.rows))
        if self.sheet.layout.last_line or not body:
            return len(self.rows)
        last = next((i for i in reversed(body) if self.is_full(self.rows[i])), self.start - 1)
        numeric = any(self.is_data(self.rows[i]) for i in body)
        for end in range(last + 1, len(self.rows)):
            row = self.rows[end]
            apart = end > self.start and (row.apart or row.ruled)
            if is_remark(row.cells, self.width, apart and not self.is_data(row)):
                return end
            if numeric and end > self.start and self._is_note(end, apart):
                return end
        return len(self.rows)

    def _is_note(self, i: int, apart: bool) -> bool:
        """Whether a row under the table is a note, and not a row with gaps or withheld counts."""
        row, above = self.rows[i], self.rows[self.start : i]
        cells = row.cells
        values = [cell for cell in cells[self.first :] if cell not in GAPS]
        if self.is_data(row):
            ragged = len(cells) != len(above[-1].cells) and not self.sheet.trimmed
            if apart and (ragged or any(map(is_name, values))):
                return True
            plain = all(map(self.is_full, above)) and not any(r.apart for r in above[1:])
            doubtful = apart and plain and len(above) > 1 and not may_be_total(cells[0])
        elif apart or (values and all(map(is_name, values)) and self._is_prose(cells)):
            return True
        else:
            unlabelled = is_number(cells[0]) and not is_word(above[-1].cells[0])
            if unlabelled or filled(cells) > 1 or any(map(self.is_data, self.rows[i : i + 3])):
                return False
            if i + 1 < len(self.rows) or not first_cell(cells).isalnum():
                return True
            doubtful = True
        if doubtful:
            warn(
                f"{self.sheet.place(row.line)}, {quoted(first_cell(cells))}, lacks numbers and was "
                "skipped as a note; if it is a row of the table, complete it"
            )
        return doubtful

    def _is_prose(self, cells: Cells) -> bool:
        """Whether words are not one word in place of each count, such as "withheld"."""
        several = len(set(cells[self.first : self.width])) > 1
        return several or extent(cells) != self.width or " " in cells[0]


def require_room(sheet: Sheet, cells: int, advice: str) -> None:
    """Refuse a table past the limit. The header and the totals get some room."""
    if cells > 2 * MAX_CELLS:
        raise InputError(f"{sheet.name} has more than {MAX_CELLS:,} cells, the limit{advice}")


def _load(sheet: Sheet, advice: str) -> list[Row]:
    rows: list[Row] = []
    size, apart, ruled = 0, False, False
    for batch in sheet.batches:
        for line, given in zip(*batch, strict=True):
            cells = [c if type(c) is Merged else c.strip().strip("\0").strip() for c in given]
            if not sheet.tidy and (not any(cells) or is_rule(cells)):
                apart, ruled = apart or not any(cells), ruled or any(cells)
                continue
            if "(" in "".join(cells[1:]):
                counts = [*cells[:1], *map(without_share, cells[1:])]
                if counts != cells and _IN_BRACKETS not in sheet.notes:
                    sheet.notes.append(_IN_BRACKETS)
                cells = counts
            rows.append(
                Row(line, cells, apart, ruled, given.problem if type(given) is Broken else "")
            )
            size, apart, ruled = size + max(len(cells) - 1, 1), False, False
        require_room(sheet, max(size, 4 * len(rows)), advice)
    if not any(filled(row.cells) for row in rows):
        raise InputError(f"{sheet.name} is empty")
    return rows
