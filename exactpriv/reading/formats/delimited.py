"""CSV, TSV and space-separated text."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice

from exactpriv.core.errors import InputError, quoted
from exactpriv.reading.labels import clean, fold
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.sheet import BATCH, Batch, Layout, Sheet

_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
# In order of preference: a comma is the likeliest to be part of a value.
_CANDIDATES = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_LONE_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")
_LINE = re.compile(".*\n")
# Characters at the start that show the delimiter, and at the end that may hold notes.
_SAMPLE, _TAIL = 200_000, 10_000


def delimited_sheet(
    blocks: Iterator[str], name: str, layout: Layout, names: Sequence[str], notes: list[str]
) -> Sheet:
    """The rows of text that comes in blocks of whole lines. `names` are columns to expect."""
    skipped = layout.skip
    start = ""
    for block in blocks:
        start += block
        if len(start) > _SAMPLE:
            break
    delimiter = None if layout.delimiter is None else _as_delimiter(layout.delimiter)
    if declared := _DECLARED.match(start):
        delimiter = delimiter or _as_delimiter(declared[1])
        start, skipped = start[declared.end() :], skipped + 1
    delimiter = delimiter or _sniff(_lines(start)[:200], names)
    mark: DecimalMark | None = "point" if delimiter == "," else None
    sheet = Sheet(name, iter(()), layout, usual_mark=mark, notes=notes)
    sheet.batches = _batches(chain([start], blocks), delimiter, sheet, skipped)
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
    lines = [line for line in lines if line.strip()]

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


def _batches(blocks: Iterator[str], delimiter: str, sheet: Sheet, skipped: int) -> Iterator[Batch]:
    fed = 0
    # The next block is in view, so that the notes at a file's end never take the shortcut.
    ahead = deque(islice(blocks, 2))
    edge = f"\n{re.escape(delimiter)}"
    padding = re.compile(f'" +[{edge}]')
    # Whole quoted cells are matched, so that quotes and spaces inside one are left alone.
    padded_cell = re.compile(f'((?<![^ {edge}])"(?:[^"]++|"")*+")(?: +(?=[{edge}]))?')

    def take() -> str:
        ahead.extend(islice(blocks, 1))
        return ahead.popleft()

    def feed() -> Iterator[list[str]]:
        nonlocal fed
        while ahead:
            block = take()
            if delimiter == " ":
                lines = [line.strip() + "\n" for line in _lines(block.replace("\t", " "))]
            else:
                lines = _lines(padded_cell.sub(r"\1", block) if padding.search(block) else block)
            fed += len(lines)
            yield lines

    lines = chain.from_iterable(feed())
    # Without `strict`, a quote that is never closed would swallow the records after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        before = reader.line_num
        while sheet.shortcut and fed == before and len(ahead) == 2 and len(ahead[1]) > _TAIL:
            size = ahead[0].count("\n")
            if not sheet.shortcut(ahead[0], delimiter, skipped + before + size):
                break
            skipped += size
            take()
            yield Batch([], [])
        first = skipped + before + 1
        rows: list[list[str]] = []
        try:
            # A batch stays within one block, which bounds its size however long the lines are.
            rows.extend(islice(reader, min(BATCH, fed - before) or 1))
        except csv.Error as error:
            raise InputError(f"{sheet.place(_starts(first, rows)[-1])}: {_why(error)}") from None
        if not rows:
            return
        if reader.line_num - before == len(rows):
            yield Batch(range(first, first + len(rows)), rows)
        else:
            yield Batch(_starts(first, rows)[:-1], rows)


def _starts(first: int, rows: list[list[str]]) -> list[int]:
    """The line on which each row starts, and the one after the last."""
    return list(accumulate((1 + "".join(row).count("\n") for row in rows), initial=first))


def _why(error: csv.Error) -> str:
    if "field limit" in str(error):
        return (
            f"a cell has more than {csv.field_size_limit():,} characters, the limit; "
            "is a closing quote missing?"
        )
    return 'a quoted cell is not closed where it ends; write a quote inside one as ""'
