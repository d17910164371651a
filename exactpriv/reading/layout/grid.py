"""Finds the block of numbers in a sheet, with its header, under any titles and above any notes."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from exactpriv.core.arrays import Exact
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_CELLS, MAX_TABLE_DIGITS
from exactpriv.core.rationals import whole_numbers
from exactpriv.reading.labels import MISSING_MARKS, clean, counted, require_short
from exactpriv.reading.layout.totals import may_be_total
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells, Sheet, extent, filled, has_numbers, is_remark

#: Cells that spreadsheets and statistical offices leave where the count is 0.
GAPS = frozenset(["", "-", "–", "—"])

_REMEMBERED = 10_000
_NO_VALUE = GAPS | MISSING_MARKS
_BROKEN_NUMBER = re.compile(r"[+-]?(nan|inf|infinity)|#[A-Z/0]+[!?]", re.IGNORECASE)
_SCALE_POINT = re.compile(r"-?\d{1,9}(\.\d{1,9})?", re.ASCII)
_NOT_SHARE = re.compile(r"[^%/eE]*")
_UNSPLIT = re.compile(r"\d[,;:|\s]\d")
_RULE = re.compile(r":?-{3,}:?|")


@dataclass
class Grid:
    """Rows of one width, and the line of each."""

    sheet: Sheet
    header: Cells | None
    lines: list[int]
    rows: list[Cells]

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
                if (value := known.get(cell)) is None:
                    try:
                        value = numerals.amount(cell)
                    except InputError as error:
                        place = self.place(i, first + len(values))
                        if _UNSPLIT.search(cell):
                            advice = "; if it is several cells, give --delimiter"
                        raise InputError(f"{place}{error}{advice * is_word(cell)}") from None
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

    def require_no_gaps(self, first: int) -> None:
        """Refuse an empty cell, which could be 0 or unknown."""
        for i, row in enumerate(self.rows):
            if not GAPS.isdisjoint(row[first:]):
                j = next(j for j in range(first, len(row)) if row[j] in GAPS)
                found = quoted(row[j]) if row[j] else "empty"
                raise InputError(f"{self.place(i, j)} is {found}; write 0 if that is its value")

    def place(self, i: int, j: int) -> str:
        """The start of a message about one cell."""
        column = quoted(self.header[j]) if self.header and self.header[j] else j + 1
        return f"{self.sheet.place(self.lines[i])}, column {column}"


def find_grid(
    sheet: Sheet, advice: str = "", has_header: Callable[[list[Cells]], bool] | None = None
) -> Grid:
    """The table of a sheet. `has_header` replaces a cross-tab's rule for its first row."""
    lines, rows = _load(sheet, advice)
    if sheet.tidy:
        start, width, header = 0, len(rows[0]), True
    else:
        # Margins and titles may leave the first columns of a sheet empty.
        indent = min(next(j for j, cell in enumerate(row) if cell) for row in rows)
        rows = [row[indent:] for row in rows] if indent else rows
        width = _width(rows)
        start = _start(rows, lines, width)
        end = _end(rows, lines, start, width)
        sheet.note_skipped(lines[:start], "a title")
        sheet.note_skipped(lines[end:], "notes")
        lines, rows = lines[start:end], rows[start:end]
        sheet.note_empty(lines[-1] - lines[0] + 1 - sum(1 + "".join(r).count("\n") for r in rows))
        header = has_header(rows) if has_header else _has_header(sheet, lines[0], rows, width)
        if header and extent(rows[0]) == width - 1 and rows[0][0] and len(rows[0]) < width:
            rows[0] = ["", *rows[0]]  # R leaves out the corner
        if header or sheet.trimmed:
            width = max(width, extent(rows[0]))
        if header and len(rows) > 2 and rows[0][0] and extent(rows[1]) == 1 < width:
            # pandas shows the name of Y in the corner, and that of X on a line of its own.
            rows[0][0] = f"{rows.pop(1)[0]} \\ {rows[0][0]}"
            sheet.note_skipped([lines.pop(1)], "the name of the rows")
    if (width - 1) * (len(rows) - 1) > MAX_CELLS * 2:
        raise _too_large(sheet, advice)
    for line, row in zip(lines, rows, strict=True):
        if extent(row) > width or (len(row) < width and not sheet.trimmed):
            found = counted(extent(row), "cell")
            raise InputError(f"{sheet.place(line)} has {found}, where the table has {width}")
        row[:] = row[:width] + [""] * (width - len(row))
    if not header:
        return Grid(sheet, None, lines, rows)
    if len(rows) == 1:
        raise InputError(f"{sheet.name} has a header but no rows of numbers")
    names = [clean(cell) for cell in rows[0]]
    require_short(names, sheet.place(lines[0]))
    return Grid(sheet, names, lines[1:], rows[1:])


def is_rising(cells: Cells) -> bool:
    """Whether cells are whole numbers in rising order, as the labels of a scale or of years are."""
    return all(map(str.isdigit, cells)) and _is_scale(cells)


def _is_scale(cells: Cells) -> bool:
    """Whether cells are short numbers in rising order."""
    short = all(map(_SCALE_POINT.fullmatch, cells))
    return short and all(Decimal(a) < Decimal(b) for a, b in pairwise(cells))


def could_be_labels(cells: Cells) -> bool:
    """Whether numbers all differ and are not all shares, so that they could name categories."""
    shares = all(
        cell.startswith(("0", ".", ",")) or not _NOT_SHARE.fullmatch(cell) for cell in cells
    )
    return len(set(cells)) == len(cells) and not shares


def is_word(cell: str) -> bool:
    """Whether a cell is text, and neither a number nor what a failed one leaves behind."""
    return not (is_number(cell) or cell in _NO_VALUE or _BROKEN_NUMBER.fullmatch(cell))


def _load(sheet: Sheet, advice: str) -> tuple[list[int], list[Cells]]:
    lines, rows, size = [], [], 0
    for batch in sheet.batches:
        for line, row in zip(*batch, strict=True):
            cells = [cell.strip().strip("\0").strip() for cell in row]
            if sheet.tidy or not all(map(_RULE.fullmatch, cells)):
                lines.append(line)
                rows.append(cells)
                size += max(len(cells) - 1, 1)
        # The header and the totals are not cells of the table, so they get some room.
        if size > MAX_CELLS * 2 or len(rows) > MAX_CELLS // 2:
            raise _too_large(sheet, advice)
    if not any(map(filled, rows)):
        raise InputError(f"{sheet.name} is empty")
    return lines, rows


def _too_large(sheet: Sheet, advice: str) -> InputError:
    return InputError(f"{sheet.name} has more than {MAX_CELLS:,} cells, the limit{advice}")


def _width(rows: list[Cells]) -> int:
    """The width that most of the numbers' rows have, counting the gaps under a header."""
    sample = rows[:1000]
    widths = Counter(map(extent, sample))
    seen = {extent(row) for row in sample if has_numbers(row)} or widths
    usual = max(seen, key=lambda width: (widths[width] * width, width))
    return max([usual, *(extent(row) for row in sample if len(row) == len(sample[-1]) > usual)])


def _start(rows: list[Cells], lines: list[int], width: int) -> int:
    """The position of the header, or of the first row where there is none."""
    # A short row of numbers above the header is a detail of the export, such as "Rows,2".
    numeric = (
        i
        for i, row in enumerate(rows)
        if (has_numbers(row) or (width == 1 and is_number(row[0])))
        and (filled(row) >= width or not _has_header_below(rows, i, width))
    )
    start = next(numeric, 0)
    if start and rows[start][0]:
        above = rows[start - 1]
        touches = lines[start - 1] + 1 == lines[start]
        start -= filled(above) >= (min(2, width - (not above[0])) if touches else max(2, width - 1))
    start -= _joins_table(rows, lines, start, width)
    # A full row of different words is never a title, so what follows it must be numbers.
    while start and _names(rows[start - 1], width):
        if lines[start - 1] + 1 < lines[start] and not has_numbers(rows[start]):
            break
        start -= 1
    return start


def _joins_table(rows: list[Cells], lines: list[int], start: int, width: int) -> bool:
    """Whether a lone cell just above the numbers is no title: a number, or under a header."""
    if not (start and extent(rows[start - 1]) == 1 and has_numbers(rows[start])):
        return False
    if lines[start - 1] + 1 == lines[start] and all(
        map(is_number, rows[start - 1][:1] + rows[start])
    ):
        return True
    return start > 1 and lines[start - 2] + 2 == lines[start] and _names(rows[start - 2], width)


def _names(row: Cells, width: int) -> bool:
    """Whether a row has a different name for each column."""
    return len(set(row) - {""}) >= max(2, width - (not row[0]))


def _has_header_below(rows: list[Cells], i: int, width: int) -> bool:
    return any(filled(row) >= width - 1 and not has_numbers(row) for row in rows[i + 1 : i + 20])


def _end(rows: list[Cells], lines: list[int], start: int, width: int) -> int:
    """The position after the last row of the table."""
    last = max((i for i in range(start, len(rows)) if _is_data(rows[i], width)), default=start)
    for end in range(last + 1, len(rows)):
        if is_remark(rows[end], width, lines[end] > lines[end - 1] + 1):
            return end
    return len(rows)


def _is_data(row: Cells, width: int) -> bool:
    return len(row) >= width - 1 and has_numbers(row) and not is_remark(row, width, False)


def _has_header(sheet: Sheet, line: int, rows: list[Cells], width: int) -> bool:
    if sheet.layout.header is not None:
        return sheet.layout.header
    corner, *names = rows[0][:width]
    words = [name for name in names if is_word(name)]
    numbers = [name for name in names if is_number(name)]
    labelled = not all(is_number(row[0]) for row in rows[1:])
    if not names:
        return not is_number(corner)
    if not corner or len(words) > len(numbers) + (is_number(corner) and not labelled):
        return True
    if len(rows) > 2 and extent(rows[1]) == 1 and labelled and is_word(corner):
        return True
    rising = is_rising(numbers)
    if is_number(corner):
        return labelled and rising and len(rows[0]) == width - 1
    if words and rising and all(may_be_total(word) or re.search(r"\d", word) for word in words):
        return True
    scale = (_is_scale(numbers) or _is_scale(numbers[::-1])) and could_be_labels(numbers)
    if words or (scale and len(numbers) > 1 and len(rows) > 2) or not labelled:
        raise InputError(
            f"{sheet.place(line)} could be labels or numbers"
            + (f", but for {quoted(words[0])}" if words else "")
            + "; give --header if it names the columns, or --no-header if not"
        )
    return False
