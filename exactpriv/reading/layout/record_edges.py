"""The rows at either end of records that are not people: further header rows, and the footer.

Both are told by one test: they share no value with the records, and are unlike them in form.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.reading.labels import MISSING_MARKS, clean, fold
from exactpriv.reading.layout.looks import first_cell, is_marked, is_remark, whole
from exactpriv.reading.layout.totals import is_total
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Batch, Broken, Cells, Sheet, extent, filled

_COLUMNS, _MOST_EXTRA = 60, 5
#: Full rows in a run that is no footer, and records that show what is usual.
_RUN, _ENOUGH = 30, 300


class Usual:
    """The values that each of the first columns has had."""

    def __init__(self, width: int, rows: Iterable[Cells] = ()) -> None:
        self.size = 0
        self._columns: list[Counter[str]] = [Counter() for _ in range(min(width, _COLUMNS))]
        for row in rows:
            self.add(row)

    def add(self, row: Cells) -> None:
        """Learn from a record."""
        self.size += 1
        for _, cell, known in self._cells(row):
            known[cell] += 1

    def _cells(self, row: Cells) -> list[tuple[int, str, Counter[str]]]:
        pairs = enumerate(zip(map(str.strip, row), self._columns, strict=False))
        return [(j, cell, known) for j, (cell, known) in pairs if cell not in MISSING_MARKS]

    def knows(self, row: Cells) -> bool:
        """Whether a row has a value that its column has had, other than some record's number."""
        return any(
            cell in known and not (is_number(cell) and len(known) == self.size > 2)
            for _, cell, known in self._cells(row)
        )

    def may_be_cut(self, row: Cells) -> bool:
        """Whether a row could be the start of a record."""
        cells = self._cells(row)
        if not cells or self.is_odd(row):
            return not cells
        _, cell, known = cells[0]
        return (
            2 * len(known) > self.size or is_number(cell) or any(v.startswith(cell) for v in known)
        )

    def is_odd(self, row: Cells) -> bool:
        """Whether a row has words where all records have digits, or is far longer than they are."""
        cells = [(cell, known) for _, cell, known in self._cells(row) if known.total() > 1]
        for cell, known in cells:
            if all(map(is_number, known)) and not is_number(cell):
                return True
            numbered = all(any(map(str.isdigit, value)) for value in known)
            if (
                numbered
                and self.size > 2
                and (
                    not any(map(str.isdigit, cell))
                    or cell.count(" ") > 1 + max(v.count(" ") for v in known)
                )
            ):
                return True
        long = sum(" " in cell and len(cell) > 2 * max(map(len, known)) for cell, known in cells)
        return self.size > 2 and 2 * long >= len(cells) > 0

    def is_unheard_of(self, row: Cells) -> bool:
        """Whether it is a rare chance that a record has new values in all these columns."""
        chance = 1.0
        for _, _, known in self._cells(row):
            chance *= (1 + list(known.values()).count(1)) / (1 + known.total())
        return self.size >= 20 and chance < 0.002 and filled(row) > 1

    def is_sum(self, row: Cells) -> bool:
        """Whether a row has only numbers, right of the first column and well above the records'."""
        cells = self._cells(row)
        return (
            bool(cells)
            and self.size > 2
            and all(
                j
                and len(known) > 1
                and all(map(is_number, [cell, *known]))
                and min(whole([cell.partition(".")[0]]), default=0)
                > 2 * max(whole(v.partition(".")[0] for v in known), default=10**19)
                for j, cell, known in cells
            )
        )

    def has_numbers(self, j: int) -> bool:
        """Whether a column has had numbers and nothing else."""
        return (
            j < len(self._columns)
            and bool(self._columns[j])
            and all(map(is_number, self._columns[j]))
        )

    def is_always_filled(self, j: int) -> bool:
        """Whether no record lacks a value in this column."""
        return j < len(self._columns) and self._columns[j].total() == self.size


def is_solid(row: Cells, width: int) -> bool:
    """Whether a row has the width of a record, and more than one value."""
    return (
        len(row) >= width >= extent(row)
        and filled(row) >= min(2, width)
        and type(row) is not Broken
    )


def is_units(row: Cells, rest: Sequence[Cells]) -> bool:
    """Whether a row has only words above columns of numbers, or words in brackets."""
    usual = Usual(len(row), rest[:100])
    cells = [(j, clean(cell)) for j, cell in enumerate(row) if cell.strip()]
    return (
        len(rest) > 1
        and bool(cells)
        and not usual.knows(row)
        and all(
            cell not in MISSING_MARKS
            and not any(map(str.isdigit, cell))
            and (cell[0] + cell[-1] in ("()", "[]", "--") or usual.has_numbers(j))
            for j, cell in cells
        )
    )


def extra_header_rows(header: Cells, rows: Sequence[Cells]) -> int:
    """How many of the first rows look like more of the header, such as a survey's questions."""
    for size in range(min(_MOST_EXTRA, len(rows) - 2), 0, -1):
        # A glance at the next rows settles nearly every file.
        if Usual(len(header), rows[size : size + 20]).knows(rows[size - 1]):
            continue
        usual = Usual(len(header), rows[size : size + _ENOUGH])
        if not any(map(usual.knows, rows[:size])) and all(
            _is_heading(row, header, usual) for row in (rows[0], rows[size - 1])
        ):
            return size
    return 0


def _is_heading(row: Cells, header: Cells, usual: Usual) -> bool:
    pairs = [(fold(clean(cell)), fold(name)) for cell, name in zip(row, header, strict=False)]
    cells = [cell for cell, _ in pairs if cell and not is_number(cell)]
    gaps = any(not cell and usual.is_always_filled(j) for j, (cell, _) in enumerate(pairs))
    return (
        len(header) > 1
        and bool(cells)
        and (
            usual.is_odd(row)
            or usual.is_unheard_of(row)
            or any(
                (len(name) > 2 and name in cell.split()) or cell == name != ""
                for cell, name in pairs
            )
            or any(len(cell) > 3 and cell[-1] in "?}" for cell in cells)
            or (len(set(cells)) < len(cells) and (gaps or usual.size > 3))
        )
    )


def without_footer(batch: Batch, earlier: Sequence[Cells], width: int, sheet: Sheet) -> Batch:
    """The last rows of a file without the total, the notes and the empty rows that end it."""
    lines, rows = batch
    start = _after_plain_records(rows, width)
    seen = [*earlier, *rows[:start]]
    usual = Usual(
        width, (row for row in seen[:_RUN] + seen[_RUN:][-_ENOUGH:] if is_solid(row, width))
    )
    used = [i for i, row in enumerate(rows[start:], start) if filled(row) or width == len(row) == 1]
    end, kind, after = len(used), "", Usual(width)
    for place, i in enumerate(used):
        row, apart = rows[i], i > (used[place - 1] + 1 if place else start) and usual.size > 0
        solid = is_solid(row, width) and not (kind and is_marked(row, width))
        if kind and solid and _is_record(row, width, usual, kind):
            for k in used[end:place] if kind == "a total" else ():
                usual.add(rows[k])
            end, kind = len(used), ""
        if not kind and (kind := _ending(row, width, usual, apart, sheet)):
            end, after = place, Usual(width)
        if solid and kind in ("", "doubt"):
            usual.add(row)
        elif solid and filled(row) == width and (place > end or kind == "notes"):
            # Rows that fill the table and share values are no prose, however new those are.
            terse = width > 2 and all(len(cell.split()) < 3 for cell in row)
            kind = "doubt" if after.knows(row) or (terse and not is_marked(row, width)) else kind
            after.add(row)
    if kind == "doubt":
        last_full = max(
            i for i in used if is_solid(rows[i], width) and not is_marked(rows[i], width)
        )
        raise InputError(
            f"{sheet.place(lines[used[end]])} is unlike the records above it; give --lines "
            f"{sheet.layout.first_line}-{lines[used[end]] - 1} if it starts a footer, or --lines "
            f"{sheet.layout.first_line}-{lines[last_full]} if the records go on"
        )
    if kind == "a total":
        sheet.note_skipped([lines[used[end]]], kind)
    notes = used[end + (kind == "a total") :]
    if sheet.printed and any("more rows" in " ".join(rows[i]) for i in notes):
        raise InputError(f"{sheet.name} is a printout that leaves out rows; save the table as CSV")
    sheet.note_skipped([lines[i] for i in notes], "notes")
    last = rows[used[end - 1]] if end and usual.size > 1 else []
    if extent(last) == 1 and len(last) >= width > 2 and last[0].isalpha() and not usual.knows(last):
        warn(
            f"{sheet.place(lines[used[end - 1]])} has only {quoted(last[0])}, and was counted "
            "as a record; if it is a note, leave it out with --lines"
        )
    stop = used[end - 1] + 1 if end else start
    return Batch(lines[:stop], rows[:stop])


def _after_plain_records(rows: list[Cells], width: int) -> int:
    """A position before the footer, near enough to it to spare most rows a closer look."""
    run, first = 0, Usual(width, rows[:_RUN])
    for i in reversed(range(len(rows))):
        run = run + 1 if filled(rows[i]) == len(rows[i]) == width else 0
        if run >= _RUN and i > _RUN and first.knows(rows[i]):
            return i
    return 0


def _is_record(row: Cells, width: int, usual: Usual, kind: str) -> bool:
    """Whether a row shows that what came before it was no footer after all."""
    full = filled(row) == width
    if usual.is_odd(row):
        return full and usual.knows(row)
    return usual.knows(row) or (full and (kind == "a total" or any(map(is_number, row))))


def _ending(row: Cells, width: int, usual: Usual, apart: bool, sheet: Sheet) -> str:
    """What a row is if no record follows it: "notes", "a total", in "doubt", or "" for a record."""
    known = usual.knows(row)
    if (
        known
        and filled(row) == width == len(row)
        and not any(map(is_number, row))
        and type(row) is not Broken
    ):
        return "notes" if is_marked(row, width) and not usual.knows(row[:1]) else ""
    words = [clean(cell) for cell in row if cell.strip() and not is_number(cell)]
    if width > 1 and usual.size and sheet.layout.totals is not False:
        labelled = len(words) == 1 and is_total(words[0])
        if labelled and not usual.knows([cell * (not is_number(cell)) for cell in row]):
            return "a total"
        if not words and not known and usual.is_sum(row):
            return "a total"
    if is_marked(row, width) and not usual.knows(row[:1]):
        return "notes"
    if known or width == 1:
        return ""
    if not is_solid(row, width):
        misshapen = len(row) < width or extent(row) > width
        prose = any(len(cell.split()) > 2 for cell in row) and not is_number(first_cell(row))
        if is_remark(row, width, apart) or (usual.is_odd(row) and usual.size > 1):
            return "notes"
        return "notes" if misshapen and (apart or prose or not usual.may_be_cut(row)) else ""
    odd, partial = usual.is_odd(row), filled(row) < width
    if (apart and (odd or partial)) or (odd and partial and usual.is_odd(row[:1])):
        return "notes"
    return (
        "doubt"
        if (odd and usual.size > 2) or (apart and usual.size > 3 and not any(map(is_number, row)))
        else ""
    )
