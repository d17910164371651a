"""CSV, TSV and space-separated text."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice, pairwise
from typing import Any

from exactpriv.core.errors import InputError, quoted
from exactpriv.reading.formats.aligned import aligned_rows, unwrapped
from exactpriv.reading.labels import clean, fold
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import BATCH, Batch, Broken, Cells, Sheet, batched

_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
# In order of preference: a comma is the likeliest to be part of a value.
_CANDIDATES = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_LONE_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")
_LINE = re.compile(".*\n")
# Characters at the start that show the delimiter, and at the end that may hold notes.
_SAMPLE, _TAIL = 200_000, 10_000
# Lines that cannot be parsed, past which they are not all notes.
_MOST_BROKEN = 200


def delimited_sheet(
    blocks: Iterator[str], name: str, layout: Layout, names: Sequence[str], notes: list[str]
) -> Sheet:
    """The rows of text that comes in blocks of whole lines. `names` are columns to expect."""
    skipped = layout.first_line - 1
    start = ""
    for block in blocks:
        start += block
        if len(start) > _SAMPLE:
            break
    delimiter = None if layout.delimiter is None else _as_delimiter(layout.delimiter)
    if declared := _DECLARED.match(start):
        delimiter = delimiter or _as_delimiter(declared[1])
        start, skipped = start[declared.end() :], skipped + 1
    spaced = delimiter in (None, " ") and len(start) <= _SAMPLE and "\t" not in start
    if spaced and (joined := unwrapped(_lines(start))):
        notes.append("Joined the parts of a wide table, which were printed one under another.")
        start, delimiter = "".join(f"{line}\n" for line in joined), " "
    delimiter = delimiter or _sniff(_lines(start)[:200], names)
    mark: DecimalMark | None = "point" if delimiter == "," else None
    sheet = Sheet(name, iter(()), layout, usual_mark=mark, notes=notes)
    sheet.printed = delimiter == " " and len(start) <= _SAMPLE
    if sheet.printed and (rows := aligned_rows(_lines(start))):
        sheet.batches = batched(rows, skipped + 1)
    else:
        sheet.batches = iter(_Parser(chain([start], blocks), delimiter, sheet, skipped))
    return sheet


def _as_delimiter(given: str) -> str:
    delimiter = _NAMES.get(given, given)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise InputError(f'the delimiter is {quoted(given)}; give one character, "tab" or "space"')
    return delimiter


def _lines(block: str) -> list[str]:
    lines = block.splitlines(keepends=True)
    # splitlines is the faster, but it also breaks at form feeds and the like.
    return lines if len(lines) == block.count("\n") else _LINE.findall(block)


def _sniff(lines: list[str], names: Sequence[str]) -> str:
    """The delimiter that gives the most lines the same number of cells."""
    # Quotes that do not pair up are in a note, or in a cell of several lines.
    lines = [s.replace('"', "") if s.count('"') % 2 else s for s in lines if s.strip()]

    def agreement(delimiter: str) -> tuple[int, int]:
        given = map(str.strip, lines) if delimiter == " " else lines
        try:
            rows = csv.reader(given, delimiter=delimiter, skipinitialspace=True)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0, 0
        # R leaves out the header's corner cell.
        return max((n + bool(widths[w - 1]) for w, n in widths.items()), default=0), widths.total()

    scores = {delimiter: agreement(delimiter) for delimiter in _CANDIDATES}
    best = max(scores, key=scores.__getitem__)
    if lines and len(names) == 1 and fold(clean(lines[0]).strip('"')) == fold(names[0]):
        return best if 2 * scores[best][0] > len(lines) and best != "," else ","
    spaces = agreement(" ")[0]
    if best == "," and 0 < scores[best][0] < spaces and not _LONE_COMMA.search("".join(lines)):
        return " "  # with decimal commas
    if spaces > 2 * scores[best][0] and 2 * spaces >= len(lines):
        return " "
    return best if scores[best][0] else ","


class _Parser:
    """Batches of rows from blocks of lines. A line that is no valid CSV becomes a `Broken` row."""

    def __init__(self, blocks: Iterator[str], delimiter: str, sheet: Sheet, skipped: int) -> None:
        self._blocks, self._delimiter, self._sheet = blocks, delimiter, sheet
        # The next block is in view, so that the notes at a file's end never take the shortcut.
        self._ahead = deque(islice(blocks, 2))
        #: The number of the last line that was parsed, and of the last that the reader was fed.
        self._done = self._fed = skipped
        #: The latest lines that the reader was fed, back to the start of the batch at least.
        self._recent: list[str] = []
        self._quotes = sheet.layout.quotes
        self._problems: list[str] = []

    def __iter__(self) -> Iterator[Batch]:
        reader = self._reader([])
        while True:
            while self._takes_shortcut():
                yield Batch([], [])
            before, first = reader.line_num, self._done + 1
            rows: list[Cells] = []
            try:
                # A batch stays within one block, which bounds its size however long the lines are.
                rows.extend(islice(reader, min(BATCH, self._fed - self._done) or 1))
                size = reader.line_num - before
            except csv.Error as error:
                size = _starts(1, rows)[-1]
                line, *rest = self._since(first + size - 1)
                rows.append(self._as_broken(line, first + size - 1, error))
                reader = self._reader(rest)
            if not rows:
                return
            lines: Sequence[int] = range(first, first + size)
            if size != len(rows):
                lines = _starts(first, rows)
                self._require_no_swallowed(lines, rows)
            self._done += size
            yield Batch(lines[: len(rows)], rows)

    def _reader(self, again: list[str]) -> Any:
        # Without `strict`, a quote that is never closed would swallow the records after it.
        return csv.reader(
            chain(again, chain.from_iterable(iter(self._feed, None))),
            delimiter=self._delimiter,
            skipinitialspace=True,
            strict=True,
            quoting=csv.QUOTE_NONE if self._quotes is False else csv.QUOTE_MINIMAL,
        )

    def _take(self) -> str:
        self._ahead.extend(islice(self._blocks, 1))
        return self._ahead.popleft()

    def _feed(self) -> list[str] | None:
        if not self._ahead:
            return None
        block, edge = self._take(), f"\n{re.escape(self._delimiter)}"
        if self._delimiter == " ":
            lines = [line.strip() + "\n" for line in _lines(block.replace("\t", " "))]
        elif self._quotes is not False and re.search(f'" +[{edge}]', block):
            # Whole quoted cells are matched, so that quotes and spaces inside one are left alone.
            padded = f'((?<![^ {edge}])"(?:[^"]++|"")*+")(?: +(?=[{edge}]))?'
            lines = _lines(re.sub(padded, r"\1", block))
        else:
            lines = _lines(block)
        self._recent = self._since(self._done + 1) + lines
        self._fed += len(lines)
        return lines

    def _since(self, line: int) -> list[str]:
        return self._recent[len(self._recent) - (self._fed - line + 1) :]

    def _takes_shortcut(self) -> bool:
        ahead, shortcut = self._ahead, self._sheet.shortcut
        if not shortcut or self._fed > self._done or len(ahead) < 2 or len(ahead[1]) <= _TAIL:
            return False
        last = ahead[0][ahead[0].rfind("\n", 0, -1) + 1 :].split(self._delimiter)
        in_notes = sum(bool(cell.strip('" \n')) for cell in last) < min(2, len(last))
        if in_notes or (self._quotes is False and '"' in ahead[0]):
            return False
        end = self._done + ahead[0].count("\n")
        if taken := shortcut(ahead[0], self._delimiter, end):
            self._done = self._fed = end
            self._take()
        return taken

    def _as_broken(self, text: str, line: int, error: csv.Error) -> Broken:
        row = Broken(text.rstrip("\n").replace('"', "").split(self._delimiter))
        row.problem = f"{self._sheet.place(line)}: {_why(error)}"
        self._problems.append(row.problem)
        self._sheet.has_broken = True
        if len(self._problems) > _MOST_BROKEN:
            raise InputError(self._problems[0])
        return row

    def _require_no_swallowed(self, starts: Sequence[int], rows: list[Cells]) -> None:
        """Ask about a cell of several lines, if each line is also a row like the others."""
        if self._quotes:
            return
        texts = self._since(starts[0])
        known: set[tuple[int, str]] | None = None
        for row, (start, end) in zip(rows, pairwise(starts), strict=True):
            if end - start == 1 or len(row) < 2:
                continue
            lines = texts[start - starts[0] : end - starts[0]]
            plain = [line.rstrip("\n").split(self._delimiter) for line in lines]
            if all(len(cells) == len(row) for cells in plain):
                known = known or {pair for r in rows for pair in enumerate(r) if pair[1]}
                alike = any(not known.isdisjoint(enumerate(cells)) for cells in plain[1:])
                if alike or self._delimiter == "\t":
                    raise InputError(
                        f"{self._sheet.place(start)} opens a quote that closes on line {end - 1}, "
                        "and each of these lines looks like a row; give --no-quotes if quotes are "
                        "ordinary characters here, or --quotes if that is one cell"
                    )


def _starts(first: int, rows: list[list[str]]) -> list[int]:
    """The line on which each row starts, and the one after the last."""
    return list(accumulate((1 + "".join(row).count("\n") for row in rows), initial=first))


def _why(error: csv.Error) -> str:
    if "field limit" in str(error):
        return (
            f"a cell has more than {csv.field_size_limit():,} characters, the limit; "
            "is a closing quote missing?"
        )
    return (
        'a quoted cell is not closed where it ends; write a quote inside one as "", or give '
        "--no-quotes if quotes are ordinary characters here"
    )
