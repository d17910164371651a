"""The rows above a block of numbers: which are titles, which name its columns, and how."""

import re
from collections.abc import Callable

from exactpriv.core.errors import InputError, quoted
from exactpriv.reading.labels import clean
from exactpriv.reading.layout.block import Block, Row
from exactpriv.reading.layout.looks import is_marked, is_name
from exactpriv.reading.layout.number_row import NumberRow
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells, extent, filled

_MOST_ROWS = 8
_UNITS = re.compile(r"units?|measures?|statistics?|einheit|unité", re.IGNORECASE)


class Header:
    """Finds the header of a block, and moves the block's start past it."""

    def __init__(self, block: Block, is_header: Callable[[list[Cells]], bool] | None) -> None:
        """`is_header` replaces a cross-tab's rule for a first row of numbers."""
        self._block, self._sheet, self._is_header = block, block.sheet, is_header
        self._first = min(block.first, block.width - 1)
        #: The position of the first row that is no title.
        self.top = 0
        #: The rows that name the columns, outermost first and filled in under merged cells.
        self.levels: list[Cells] = []
        #: The names of the columns of labels, where they have a row of their own.
        self.names: Cells = []
        if self._sheet.tidy:
            self.levels = [row.cells for row in block.rows[: block.start]]
            return
        self.top = self._top()
        wanted = self._sheet.layout.header_rows
        if wanted is not None or self._sheet.layout.header is False:
            self._take(wanted or 0)
        else:
            self._find()

    def _top(self) -> int:
        block, top = self._block, self._block.start
        while top and block.start - top < _MOST_ROWS and self._joins(top - 1):
            top -= 1
        return top

    def _joins(self, i: int) -> bool:
        """Whether a row may belong to the header that starts under it."""
        block, rows = self._block, self._block.rows
        cells, width = rows[i].cells, block.width
        below = rows[i + 1] if i + 1 < len(rows) else Row(0, [""])
        if (is_marked(cells, width) and filled(cells) < width) or (
            rows[i].problem and i + 1 < block.start
        ):
            return False
        if i + 1 < block.start and not self._is_name_row(below.cells):
            return not below.apart and filled(cells[self._first :]) > 0 and extent(cells) <= width
        if below.apart:
            return filled(cells) >= max(2, width - 1)
        if self._is_name_row(cells) and i + 1 == block.start:
            under_names = i > 0 and not rows[i].apart and all(self._values(rows[i - 1].cells)[-2:])
            return under_names or (is_number(cells[0]) and is_number(below.cells[0]))
        return filled(cells) > 1 or not cells[0]

    def _is_name_row(self, cells: Cells) -> bool:
        return 0 < extent(cells) <= self._first

    def _values(self, cells: Cells) -> Cells:
        """A row's cells above the columns that hold any number."""
        block = self._block
        if len(cells) == block.width - 1 and cells[0] and extent(cells) == len(cells):
            cells = ["", *cells]  # R leaves out the corner
        body = [row.cells for row in block.rows[block.start : block.start + 50]]
        padded = cells + [""] * (block.width - len(cells))
        return [
            padded[j]
            for j in range(self._first, block.width)
            if padded[j] or any(row[j : j + 1] > [""] for row in body)
        ]

    def _is_complete(self, cells: Cells) -> bool:
        values = self._values(cells)
        return all(values) and len(set(values)) == len(values)

    def _take(self, wanted: int) -> None:
        """Use as many rows as the user said: the last rows of text, and then rows of numbers."""
        block, rows = self._block, self._block.rows
        head = [row for row in self._head() if not self._is_name_row(row.cells)]
        if (
            len(head) >= wanted > 0
            and head == self._head()
            and not self._names_all(head)
            and block.start < block.end
        ):
            head.append(rows[block.start])
            block.start += 1
        if len(head) <= wanted or not wanted:
            block.start = min(self.top + wanted, block.end)
        else:
            complete = [i for i, row in enumerate(head) if self._is_complete(row.cells)]
            self.top += min(len(head) - wanted, *complete[-1:], len(head))
        asked = self._head()
        self._take_text()
        self._settle(len(asked) if len(head) <= wanted else 0)

    def _find(self) -> None:
        block = self._block
        while block.start < block.end and len(head := self._head()) < _MOST_ROWS:
            if not self._numbers_are_names(head):
                break
            block.start += 1
            self._take_text()
        self._settle(0)

    def _head(self) -> list[Row]:
        return self._block.rows[self.top : self._block.start]

    def _take_text(self) -> None:
        """Rows of text may follow a header of numbers."""
        block = self._block
        rest = block.rows[block.start : min(block.end, block.start + _MOST_ROWS)]
        if self.top < block.start:
            block.start += next((i for i, row in enumerate(rest) if block.is_data(row)), 0)

    def _names_all(self, head: list[Row]) -> bool:
        """Whether these rows give each column its own name, but for one that may be missing."""
        rows = [row.cells for row in head if not self._is_name_row(row.cells)]
        if any(map(self._is_complete, rows)):
            return True
        values = list(map(self._values, rows))
        names = _combined(values)
        unnamed = sum(not any(cells) for cells in zip(*values, strict=False))
        return bool(rows) and len(set(names)) == len(names) > 2 * unnamed

    def _numbers_are_names(self, head: list[Row]) -> bool:
        """Whether the first row of numbers belongs to the header."""
        block = self._block
        named = self._names_all(head) or any(self._is_name_row(row.cells) for row in head[-1:])
        rows = [row.cells for row in block.rows[block.start : block.end]]
        if self._is_header:
            return not named and self._is_header(rows)
        if self._sheet.layout.header and not head:
            return True
        row = NumberRow(rows[0], rows[1:200], max(self._first, 1), block.width)
        if named:
            short = not any(
                extent(r.cells) == block.width and self._is_complete(r.cells) for r in head
            )
            answer = None if row.may_be_second_header(short) else False
        else:
            answer = row.is_header(under_text=bool(head))
        if answer is None:
            raise self._question(head, f", but for {quoted(row.words[0])}" if row.words else "")
        if answer and row.corner and row.are_codes and not row.over_names:
            self._sheet.notes.append(
                f"Took the numbers in {self._sheet.unit} {block.rows[block.start].line} as labels "
                f"(if they are counts, give {self._flags(head)[1]})."
            )
        return answer

    def _flags(self, head: list[Row]) -> tuple[str, str]:
        if not head:
            return "--header", "--no-header"
        start = f"--lines {head[0].line}- " * (
            self._sheet.layout.lines is None and not self._sheet.layout.skip
        )
        return f"{start}--header-rows {len(head) + 1}", f"{start}--header-rows {len(head)}"

    def _question(self, head: list[Row], but: str) -> InputError:
        yes, no = self._flags(head)
        return InputError(
            f"{self._sheet.place(self._block.rows[self._block.start].line)} could be labels or "
            f"numbers{but}; give {yes} if it names the columns, or {no} if not"
        )

    def _settle(self, given: int) -> None:
        """Choose the rows that name the columns. Those above are titles, those below units.

        The user has said that the first `given` rows are no data.
        """
        block, sheet, head = self._block, self._sheet, self._head()
        # pandas gives the names of the labels a row of their own, under the name of Y.
        if len(head) > 1 and self._is_name_row(last := head[-1].cells):
            certain = sheet.printed or self._first > 1 or len(head) in (given, 3)
            if (certain or head[-2].cells[0]) and not is_number(last[0]):
                self.names = last
                sheet.note_skipped([head.pop().line], "the name of the rows")
        for i in range(given, len(head)):
            if self._is_damaged(head[: i + 1]):
                block.start, head = self.top + i, head[:i]
                break
        if not head:
            return
        if problem := next((row.problem for row in head if row.problem), ""):
            raise InputError(problem)
        rows = [self._padded(row.cells) for row in head]
        used = [i for i, row in enumerate(head) if self._is_complete(row.cells)]
        used = [i for i in used if rows[i][0] or not any(rows[k][0] for k in used if k < i)]
        if used:
            self.levels = [rows[i] for i in used]
        else:
            for top in reversed(range(len(rows))):
                names = _combined([self._values(row) for row in rows[top:]])
                if len(set(names)) == len(names) and all(map(any, names)):
                    break
            used = list(range(top, len(rows)))
            self.levels = _spread(rows[top:], self._first)
        corner = next((row for row in reversed(rows[: used[0]]) if row[0]), None)
        if corner and not self.levels[-1][0] and all(corner[1 : self._first + 1]):
            self.levels[-1][: self._first] = corner[: self._first]  # it spans the header's rows
        self.top += used[0]
        sheet.note_skipped(
            [row.line for i, row in enumerate(head) if i > used[0] and i not in used], "units"
        )

    def _padded(self, cells: Cells) -> Cells:
        width = self._block.width
        if extent(cells) == len(cells) == width - 1 and cells[0]:
            cells = ["", *cells]
        return [clean(cell) for cell in cells] + [""] * (width - len(cells))

    def _is_damaged(self, head: list[Row]) -> bool:
        """Whether the last of these rows is data whose numbers are withheld or lost."""
        *above, cells = (row.cells for row in head)
        if self._is_name_row(cells) or (extent(cells) == 1 < self._block.width):
            return True
        if not (cells[0] and self._names_all(head[:-1])) or _UNITS.fullmatch(cells[0]):
            return False
        if cells[0] == above[-1][0] or not any(map(self._is_complete, above)):
            return False
        values = self._values(cells)
        return not (self._is_complete(cells) and all(is_name(v) or v[0] in "([{" for v in values))


def _spread(rows: list[Cells], first: int) -> list[Cells]:
    """A name stands for the empty cells to its right, as far as the name above it reaches."""
    starts: set[int] = set()
    spread = []
    for row in rows[:-1]:
        spread.append(names := list(row))
        for j in range(first + 1, len(row)):
            names[j] = row[j] or ("" if j in starts else names[j - 1])
        starts |= {j for j, cell in enumerate(row) if cell and cell != row[j - 1]}
    return spread + rows[-1:]


def _combined(rows: list[Cells]) -> list[tuple[str, ...]]:
    return list(zip(*_spread(rows, 0), strict=False))
