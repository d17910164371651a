"""What every format is turned into: rows of text, a batch at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeAlias

from exactpriv.reading.labels import counted
from exactpriv.reading.numerals import DecimalMark, Numerals
from exactpriv.reading.options import Layout as Layout
from exactpriv.reading.options import require_choice as require_choice

Cells: TypeAlias = list[str]

#: Rows of a batch: few enough that the garbage collector does not wake while it is built.
BATCH = 500


class Broken(Cells):
    """A line that could not be parsed, split without regard to quotes. It may be a note."""

    #: What to say if it turns out to be part of the table.
    problem: str


class Batch(NamedTuple):
    """Rows, and the line of the file on which each starts."""

    lines: Sequence[int]
    rows: list[Cells]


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
    #: The rows of the header and the least number of label columns, if the format says.
    header_rows: int | None = None
    label_columns: int | None = None
    #: It is text that a program laid out for reading.
    printed: bool = False
    #: Some row so far has been `Broken`.
    has_broken: bool = False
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
