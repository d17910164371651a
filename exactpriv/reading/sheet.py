"""What every format is turned into: rows of text, a batch at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeAlias

from exactpriv.core.errors import InputError, quoted
from exactpriv.reading.labels import counted
from exactpriv.reading.numerals import DecimalMark, Numerals, is_number

Cells: TypeAlias = list[str]

#: Rows of a batch: few enough that the garbage collector does not wake while it is built.
BATCH = 500

_NOTE_MARK = re.compile(r"[#*†](\s|$)|```|©|(sources?|notes?|quelle|fuente|fonte) ?:", re.I)


class Batch(NamedTuple):
    """Rows, and the line of the file on which each starts."""

    lines: Sequence[int]
    rows: list[Cells]


@dataclass(frozen=True)
class Layout:
    """What the user says about a file's form. None leaves the question to the reader."""

    header: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    #: In JSON, a list of matrices stands for their rows, one matrix after another.
    stacked: bool = False

    def __post_init__(self) -> None:
        require_choice("header", self.header, True, False)
        require_choice("decimal", self.decimal, "point", "comma")
        if not isinstance(self.skip, int) or self.skip < 0:
            raise InputError(f"skip is {quoted(self.skip)}; it must be a number of lines")


@dataclass
class Sheet:
    """An open table."""

    name: str
    batches: Iterator[Batch]
    layout: Layout
    #: What a message calls a row.
    unit: str = "line"
    #: The decimal mark to assume where no number shows it.
    usual_mark: DecimalMark | None = "point"
    #: The format itself marks the first row as the header, and has no titles, notes or gaps.
    tidy: bool = False
    #: A row may stop at its last filled cell.
    trimmed: bool = False
    notes: list[str] = field(default_factory=list)
    #: Is offered blocks of delimited lines from the middle of a file, with their delimiter and
    #: the number of their last line. Where it returns True, an empty batch takes the block's place.
    shortcut: Callable[[str, str, int], bool] | None = None

    def place(self, line: int) -> str:
        """The start of a message about one row."""
        return f"{self.name}, {self.unit} {line}"

    def numerals(self, sample: Iterable[str]) -> Numerals:
        """A reader for this file's numbers, which adds to its notes."""
        numerals = Numerals(self.layout.decimal, self.usual_mark, sample)
        self.notes += numerals.notes
        numerals.notes = self.notes
        return numerals

    def note_skipped(self, lines: Sequence[int], why: str) -> None:
        """Record that some neighbouring rows are not part of the table."""
        if len(lines) == 1:
            self.notes.append(f"Skipped {self.unit} {lines[0]} as {why}.")
        elif lines:
            self.notes.append(f"Skipped {self.unit}s {lines[0]} to {lines[-1]} as {why}.")

    def note_empty(self, number: int) -> None:
        """Record how many empty rows there were inside the table."""
        if number:
            self.notes.append(f"Skipped {counted(number, 'empty row')}.")


def require_choice(name: str, value: object, *choices: object) -> None:
    """Refuse an option that is neither None nor one of `choices`."""
    if value is not None and value not in choices:
        raise InputError(f"{name} is {quoted(value)}; it must be {' or '.join(map(repr, choices))}")


def batched(rows: Iterable[Cells], first: int = 1, size: int = BATCH) -> Iterator[Batch]:
    """Rows that are numbered one by one from `first`."""
    remaining = iter(rows)
    while batch := list(islice(remaining, size)):
        yield Batch(range(first, first + len(batch)), batch)
        first += len(batch)


def extent(row: Cells) -> int:
    """The length of a row without the empty cells at its end."""
    size = len(row)
    while size and not row[size - 1].strip():
        size -= 1
    return size


def filled(row: Cells) -> int:
    """The number of cells that are not empty."""
    return sum(map(bool, map(str.strip, row)))


def is_remark(row: Cells, width: int, set_apart: bool) -> bool:
    """Whether a row at the edge of a table is a title or a note, rather than damaged data."""
    first = next(filter(None, map(str.strip, row)), "")
    if _NOTE_MARK.match(first) and not is_full(row, width):
        return True
    if is_number(first) or width < 2 or (filled(row) > 1 and len(row) >= width):
        return False
    return set_apart or ": " in first or (len(first.split()) > 2 and not has_numbers(row))


def is_full(row: Cells, width: int) -> bool:
    """Whether a row fills a table's width, and ends in a number as no sentence does."""
    return filled(row) == width and is_number(row[width - 1])


def has_numbers(row: Cells) -> bool:
    """Whether at least half of the filled cells after the first are numbers."""
    sample = [cell for cell in row[1:200] if cell.strip()]
    return 2 * sum(map(is_number, sample)) >= len(sample) > 0
