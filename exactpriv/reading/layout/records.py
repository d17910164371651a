"""Records as a stream: the header is found, and titles, notes and empty rows are left out."""

import difflib
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_CELLS
from exactpriv.reading.labels import MISSING, category, clean, counted, fold, listed
from exactpriv.reading.layout.totals import is_total
from exactpriv.reading.limits import MAX_COLUMNS
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Batch, Cells, Sheet, extent, filled, is_remark

# Rows at the start in which the header is sought, and at the end in which notes are.
_HEAD, _TAIL = 1000, 50


def as_keys(given: object, role: str) -> list[str | int]:
    """Columns as the user named them: none, one or several."""
    if given is None:
        return []
    keys: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    for key in keys:
        if isinstance(key, bool) or not isinstance(key, str | int):
            raise InputError(f"{role} is {quoted(key)}; give a column's name, or its number from 1")
    return keys


def as_number(key: str | int) -> int | None:
    """The position that a column's key may stand for."""
    if isinstance(key, int):
        return key
    return int(key) if key.isascii() and key.isdigit() and len(key) < 10 else None


def names_among(keys: Sequence[str | int]) -> list[str]:
    """The keys that cannot be positions."""
    return [clean(str(key)) for key in keys if as_number(key) is None]


class Records:
    """The records of a sheet, each with at least `width` cells. It can be iterated once."""

    def __init__(self, sheet: Sheet, keys: Sequence[str | int]) -> None:
        self.sheet = sheet
        self._empty = 0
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
        sheet.note_skipped([lines[i] for i in used if i < top], "a title")
        below = [rows[i] for i in used if i > top]
        self.header: list[str] | None = None
        if self._has_header(lines[top], rows[top], below, keys):
            # Last columns with no name belong to the table if the records have them too.
            alike = 2 * sum(len(row) == len(rows[top]) for row in below) > len(below)
            named = len(rows[top]) if alike else extent(rows[top])
            self.header = [clean(cell) for cell in rows[top][: named or None]]
            if below and not sheet.trimmed and _has_row_names(rows[top], below):
                self.header.insert(0, "")
            top += 1
        if self.header is None:
            self.width = max((extent(r) for r in rows[top:] if size(r) == usual), default=usual)
        else:
            self.width = len(self.header)
        if sheet.trimmed:
            rows = [row + [""] * (self.width - len(row)) if row else row for row in rows]
        self._head = Batch(lines[top:], rows[top:])
        #: The first records, from which to learn how numbers are written.
        self.sample = [row for row in rows[top:] if len(row) >= self.width]
        if self.header and not sheet.tidy and self._starts_with_units():
            sheet.note_skipped(lines[top : top + 1], "units")
            self._head = Batch(lines[top + 1 :], rows[top + 1 :])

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
                return places[0]
        number = as_number(key)
        return number - 1 if number is not None and 0 < number <= self.width else None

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
        held = self._head
        for batch in self.sheet.batches:
            if not 0 < len(batch.rows) < _TAIL or len(held.rows) * self.width > MAX_CELLS:
                yield from self._checked(held)
                held = batch
                if not batch.rows:  # the place of a block that took the shortcut
                    yield batch
            else:
                lines, rows = [*held.lines, *batch.lines], held.rows + batch.rows
                yield from self._checked(Batch(lines[:-_TAIL], rows[:-_TAIL]))
                held = Batch(lines[-_TAIL:], rows[-_TAIL:])
        yield from self._checked(held if self.sheet.tidy else self._without_ending(held))
        self.sheet.note_empty(self._empty)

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

    def _starts_with_units(self) -> bool:
        if len(self.sample) < 3 or self.sample[0] is not self._head.rows[0]:
            return False
        first, *rest = self.sample
        cells = [(j, clean(cell)) for j, cell in enumerate(first[: self.width]) if cell.strip()]
        return bool(cells) and all(
            category(cell) != MISSING
            and not any(character.isdigit() for character in cell)
            and (cell[0] + cell[-1] in ("()", "[]", "--") or _is_numeric([row[j] for row in rest]))
            and all(row[j] != first[j] for row in rest)
            for j, cell in cells
        )

    def _checked(self, batch: Batch) -> Iterator[Batch]:
        """The batch without its empty rows, if any row is left."""
        rows, width = batch.rows, self.width
        if rows and set(map(len, rows)) == {width} and [""] * width not in rows:
            yield batch
            return
        kept = Batch([], [])
        lines: list[int] = []
        for line, row in zip(*batch, strict=True):
            size = extent(row)
            # In a file of one column, "" is a missing value and only a bare line is empty.
            if not size and not (self.sheet.tidy or (width == 1 and row == [""])):
                self._empty += 1
                continue
            if self.sheet.trimmed:
                row = row + [""] * (width - len(row))
            elif size > width or len(row) < width:
                raise InputError(
                    f"{self.sheet.place(line)} has {counted(len(row), 'cell')}, "
                    f"where the records have {width}"
                    + "; put quotes around a value with a separator"
                    * (size > width)
                )
            lines.append(line)
            kept.rows.append(row)
        if lines:
            yield Batch(lines, kept.rows)

    def _without_ending(self, batch: Batch) -> Batch:
        """The last batch without the notes, the total and the blank lines that end the file."""
        lines, rows = batch
        used = [i for i, row in enumerate(rows) if filled(row) or self.width == len(row) == 1]
        whole = [r for r in chain(self.sample, rows) if len(r) >= self.width]
        known = Counter(row[0] for row in whole if filled(row) > 1)
        end = len(used)
        for place in reversed(range(max(end - _TAIL, 0), end)):
            row = rows[used[place]]
            set_apart = place > 0 and used[place] > used[place - 1] + 1
            if known[row[0]] <= (filled(row) > 1 and len(row) >= self.width) and is_remark(
                row, self.width, set_apart
            ):
                end = place
            elif filled(row) > 1 and len(row) >= self.width:
                break
        self.sheet.note_skipped([lines[i] for i in used[end:]], "notes")
        if end > 1 and self._is_total(rows[used[end - 1]], whole):
            end -= 1
            self.sheet.note_skipped([lines[used[end]]], "a total")
        stop = used[end - 1] + 1 if end else 0
        return Batch(lines[:stop], rows[:stop])

    def _is_total(self, row: Cells, others: list[Cells]) -> bool:
        words = [j for j, cell in enumerate(row) if cell.strip() and not is_number(cell)]
        if len(words) != 1 or not 1 < self.width > words[0]:
            return False
        j = words[0]
        return is_total(clean(row[j])) and all(r is row or r[j] != row[j] for r in others)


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
