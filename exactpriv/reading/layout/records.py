"""Records as a stream: the header is found, and titles, notes and empty rows are left out."""

import difflib
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_CELLS
from exactpriv.reading.labels import MISSING, category, clean, counted, fold, listed
from exactpriv.reading.layout.looks import is_elision, is_marked, is_remark, is_rule
from exactpriv.reading.layout.record_edges import (
    Usual,
    extra_header_rows,
    is_solid,
    is_units,
    without_footer,
)
from exactpriv.reading.layout.record_values import Edits
from exactpriv.reading.limits import MAX_COLUMNS
from exactpriv.reading.numerals import UNCOMPUTED, WHY_UNCOMPUTED, is_number
from exactpriv.reading.options import as_keys as as_keys
from exactpriv.reading.options import as_number
from exactpriv.reading.sheet import Batch, Broken, Cells, Sheet, extent, filled

# Rows at the start in which the header is sought, and at the end that are always held back.
_HEAD, _TAIL = 1000, 50
#: Rows of the longest footer.
_FOOTER = 20_000


def names_among(keys: Sequence[str | int]) -> list[str]:
    """The keys that cannot be positions."""
    return [clean(str(key)) for key in keys if as_number(key) is None]


class Records:
    """The records of a sheet, each with at least `width` cells. It can be iterated once."""

    def __init__(self, sheet: Sheet, keys: Sequence[str | int]) -> None:
        self.sheet = sheet
        self._empty = 0
        self._seeks_footer = not (sheet.tidy or sheet.layout.last_line)
        #: The whole file is in view from the start.
        self._is_short = False
        self._comments: list[int] = []
        #: The columns that have been asked for.
        self._used: set[int] = set()
        lines, rows = self._read_head()
        used = [i for i, row in enumerate(rows) if filled(row) or sheet.tidy]
        if not used:
            raise InputError(f"{sheet.name} is empty")
        size = extent if sheet.trimmed else len
        widths = Counter(size(rows[i]) for i in used)
        usual = max(widths, key=lambda width: (widths[width] * width, width))
        if max(widths) > MAX_COLUMNS:
            raise InputError(f"{sheet.name} has over {MAX_COLUMNS:,} columns, the limit")
        top = 0 if sheet.tidy else _top(rows, used, usual, names_among(keys))
        below = [rows[i] for i in used if i > top]
        self.header: list[str] | None = None
        first = top
        if self._has_header(lines[top], rows[top], below, keys):
            if isinstance(broken := rows[top], Broken):
                raise InputError(broken.problem)
            # Last columns with no name belong to the table if the records have them too.
            alike = 2 * sum(len(row) == len(rows[top]) for row in below) > len(below)
            named = len(rows[top]) if alike else extent(rows[top])
            self.header = [clean(cell) for cell in rows[top][: named or None]]
            if below and not sheet.trimmed and _has_row_names(rows[top], below):
                self.header.insert(0, "")
                sheet.notes.append(
                    "The header lacks a cell, so the first column was taken for row names, as in R."
                )
            self.width = len(self.header)
        else:
            self.width = max((extent(r) for r in rows[top:] if size(r) == usual), default=usual)
        sheet.note_skipped([lines[i] for i in used if i < top], "a title")
        if sheet.trimmed:
            rows = [row + [""] * (self.width - len(row)) if row else row for row in rows]
        if self.header is not None:
            first = top + 1 if sheet.tidy else self._below_header(Batch(lines, rows), used, top)
        self._head = Batch(lines[first:], rows[first:])
        if self._seeks_footer and self._is_short:
            self._head, self._seeks_footer = (
                without_footer(self._head, [], self.width, sheet),
                False,
            )
        chosen = [place for key in keys if (place := self.find(key)) is not None]
        #: The columns that are filled down, and the values that are left out.
        self.edits = Edits(sheet, self.find, self.index, chosen)
        #: The first records, from which to learn how numbers are written.
        whole = (row for row in self._head.rows if len(row) >= self.width and filled(row))
        self.sample = [row[: self.width] for row in whole]
        if self.edits:
            Edits(sheet, self.find, self.index, chosen).fill(self.sample)
            self.sample = list(filter(self.edits.keeps, self.sample))

    def find(self, key: str | int) -> int | None:
        """The position from 0 of a column: by its name, in any letter case, or by its number."""
        name = clean(str(key))
        for form in str, fold:
            places = [i for i, cell in enumerate(self.header or ()) if form(cell) == form(name)]
            if len(places) > 1:
                raise InputError(
                    f"{self.sheet.name} has {len(places)} columns named {quoted(key)}; "
                    "give the column's number, with --header"
                )
            if places and (isinstance(key, str) or self.sheet.tidy):
                self._used.add(places[0])
                return places[0]
        number = as_number(key)
        if number is None or not 0 < number <= self.width:
            return None
        self._used.add(number - 1)
        return number - 1

    def index(self, key: str | int, advice: str = "") -> int:
        """Like `find`, for a column that must be there."""
        if (place := self.find(key)) is not None:
            return place
        missing = f"{self.sheet.name} has no column {quoted(key)}"
        if self.header is None or as_number(key) is not None:
            raise InputError(f"{missing}; its columns are numbered 1 to {self.width}{advice}")
        if close := difflib.get_close_matches(str(key), self.header[:1000], 1, 0.7):
            raise InputError(f"{missing}; did you mean {quoted(close[0])}?")
        numbers = "; if it has no header, give the column's number"
        raise InputError(f"{missing}; it has {listed(self.header, 12)}{advice or numbers}")

    def key(self, index: int) -> str | int:
        """The best way to find this column in another file."""
        name = self.header[index] if self.header else ""
        return name if self.header and name and self.header.count(name) == 1 else index + 1

    def title(self, index: int) -> str:
        """What a message calls a column."""
        key = self.key(index)
        return f"column {quoted(key) if isinstance(key, str) else key}"

    def __iter__(self) -> Iterator[Batch]:
        # The last rows are held back, as only the end of the file shows which of them are notes.
        held, width = self._head, self.width
        for batch in self.sheet.batches:
            rows = batch.rows
            if not rows or (len(rows) >= _TAIL and is_solid(rows[_TAIL - 1], width)):
                yield from self._checked(held)
                held = batch
                if not rows:  # the place of a block that took the shortcut
                    yield batch
            else:
                lines, rows = [*held.lines, *batch.lines], held.rows + rows
                keep = _TAIL if is_solid(rows[-1], width) else _FOOTER
                keep = min(keep, MAX_CELLS // width + len(batch.rows))
                yield from self._checked(Batch(lines[:-keep], rows[:-keep]))
                held = Batch(lines[-keep:], rows[-keep:])
        if self._seeks_footer:
            passed = bisect_left(self._head.lines, held.lines[0]) if held.rows else 0
            held = without_footer(held, self._head.rows[:passed], width, self.sheet)
        yield from self._checked(held)
        self.sheet.note_empty(self._empty)
        if self._comments:
            self.sheet.notes.append(
                f"Skipped {counted(len(self._comments), 'note')} among the records, from "
                f"{self.sheet.unit} {self._comments[0]} on."
            )
        self.edits.finish()

    def _read_head(self) -> tuple[list[int], list[Cells]]:
        lines: list[int] = []
        rows: list[Cells] = []
        size = 0
        for batch in self.sheet.batches:
            lines += batch.lines
            rows += batch.rows
            size += sum(map(len, batch.rows))
            if len(rows) >= _HEAD or size > MAX_CELLS:
                break
        else:
            self._is_short = True
        return lines, rows

    def _has_header(
        self, line: int, row: Cells, below: list[Cells], keys: Sequence[str | int]
    ) -> bool:
        if self.sheet.tidy or self.sheet.layout.header is not None:
            return self.sheet.tidy or bool(self.sheet.layout.header)
        if names_among(keys):
            return True
        columns = [[r[j] for r in below if j < len(r)] for j in range(min(len(row), 100))]
        named = [j for j in range(len(columns)) if category(row[j]) != MISSING]
        if not below or any(row[j] in columns[j] and not is_number(row[j]) for j in named):
            return False
        if any(not is_number(row[j]) and _is_numeric(columns[j]) for j in named):
            self.sheet.note_skipped([line], "a header (if it is a record, give --no-header)")
            return True
        repetitive = [j for j in named if len(set(columns[j])) < len(columns[j])]
        if repetitive and not any(is_number(row[j]) for j in named):
            raise InputError(
                f"{self.sheet.place(line)} could be a header, as none of its values occurs again; "
                "give --header or --no-header"
            )
        return False

    def _below_header(self, head: Batch, used: list[int], top: int) -> int:
        """The position of the first record, after the rest of a header whose names are at `top`."""
        (lines, rows), sheet, header = head, self.sheet, self.header or []
        # Rows of a header may also stand above the names.
        above = 0
        while top - above - 1 in used and not is_remark(
            row := rows[top - above - 1], self.width, False
        ):
            if not filled(row[1:]):
                break
            above += 1
        after = [i for i in used if i > top and not is_rule(rows[i])]
        if (wanted := sheet.layout.header_rows) is not None:
            extra = max(wanted - above - 1, 0)
            if extra and "header_rows" in sheet.layout.recalled:
                usual = Usual(self.width, (rows[i] for i in after[extra:]))
                if any(usual.knows(rows[i]) for i in after[:extra]):
                    raise InputError(
                        f"the design had a header of {wanted} rows, but in {sheet.name} they look "
                        f"like records; give --header-rows {above + 1} if so, or else {wanted}"
                    )
            sheet.note_skipped([lines[i] for i in after[:extra]], "part of the header, as asked")
        else:
            solid = [i for i in after if len(rows[i]) >= self.width]
            while solid and not is_solid(rows[solid[-1]], self.width):
                solid.pop()
            body = [rows[i] for i in solid]
            extra = int(solid[:1] == after[:1] != [] and is_units(body[0], body[1:]))
            if more := extra_header_rows(header, body[extra:]):
                last = solid[extra + more - 1]
                raise InputError(
                    f"{sheet.place(lines[last])} looks like part of the header, not like a record; "
                    f"give --header-rows {above + after.index(last) + 2} if it is, "
                    f"or --header-rows {above + extra + 1} if not"
                )
            sheet.note_skipped([lines[i] for i in after[:extra]], "units")
        start = after[min(extra, len(after)) - 1] + 1 if extra and after else top + 1
        return start + (start in used and self.width > 1 and is_rule(rows[start]))

    def _checked(self, batch: Batch) -> Iterator[Batch]:
        """The batch without its empty rows and unwanted values, if any row is left."""
        rows, width, sheet = batch.rows, self.width, self.sheet
        regular = set(map(len, rows)) == {width} and [""] * width not in rows
        if not regular or sheet.printed or (sheet.has_broken and Broken in map(type, rows)):
            batch = self._regular(batch)
        if self.edits:
            batch = self.edits.apply(batch)
        for place in self._used if sheet.trimmed else ():
            for line, row in zip(*batch, strict=True):
                if row[place] == UNCOMPUTED:
                    raise InputError(f"{sheet.place(line)}, {self.title(place)}{WHY_UNCOMPUTED}")
        if batch.rows:
            yield batch

    def _misfit(self, line: int, row: Cells) -> str:
        advice = "; put quotes around a value with a separator" * (extent(row) > self.width)
        return (
            f"{self.sheet.place(line)} has {counted(len(row), 'cell')}, where the records have "
            f"{self.width}{advice or '; if the records end above it, give --lines'}"
        )

    def _regular(self, batch: Batch) -> Batch:
        width, sheet = self.width, self.sheet
        lines: list[int] = []
        rows: list[Cells] = []
        for line, row in zip(*batch, strict=True):
            size = extent(row)
            # In a file of one column, "" is a missing value and only a bare line is empty.
            if not size and not (sheet.tidy or (width == 1 and row == [""])):
                self._empty += 1
                continue
            if sheet.printed and is_elision(row):
                raise InputError(f"{sheet.place(line)} stands for rows that were not printed")
            if sheet.trimmed:
                row = row + [""] * (width - len(row))
            elif size > width or len(row) < width or type(row) is Broken:
                if size == 1 < width and is_marked(row, width):
                    self._comments += [line]
                    continue
                raise InputError(
                    row.problem if isinstance(row, Broken) else self._misfit(line, row)
                )
            lines.append(line)
            rows.append(row)
        return Batch(lines, rows)


def _top(rows: list[Cells], used: list[int], usual: int, names: list[str]) -> int:
    """The position of the header, or of the first record where there is none."""
    wanted = set(map(fold, names))
    if wanted:
        found = {i: len(wanted & {fold(clean(cell)) for cell in rows[i]}) for i in used[:100]}
        best = max(found, key=lambda i: (found[i], len(rows[i]) >= usual - 1))
        if found[best]:
            return best
    for i in used[:100]:
        row = rows[i]
        if not is_remark(row, usual, any(not filled(r) for r in rows[i + 1 : i + 10])):
            return i
    return used[0]


def _has_row_names(header: Cells, below: list[Cells]) -> bool:
    """Whether the header lacks a cell over a first column of row names, as R writes it."""
    names = [row[0] for row in below if len(row) == len(header) + 1]
    return len(set(names)) == len(below) and any(row[-1].strip() for row in below)


def _is_numeric(cells: Sequence[str]) -> bool:
    values = [cell for cell in cells[:100] if category(cell) != MISSING]
    return bool(values) and all(map(is_number, values))
