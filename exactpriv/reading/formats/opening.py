"""Opens a path, standard input, a stream or a frame, and finds its format from its content."""

import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from typing import IO, Any

from exactpriv.core.errors import InputError, printable, quoted, warn
from exactpriv.files.atomic import file_error
from exactpriv.reading.formats import binary
from exactpriv.reading.formats.decoding import decode, whole_lines
from exactpriv.reading.formats.delimited import delimited_sheet
from exactpriv.reading.formats.frames import (
    STATISTICAL,
    arrow_sheet,
    frame_sheet,
    statistical_sheet,
)
from exactpriv.reading.formats.json_tables import json_sheet, parse_json
from exactpriv.reading.formats.printed import printed_sheet
from exactpriv.reading.formats.typed import reading_as
from exactpriv.reading.formats.workbooks import workbook_sheet
from exactpriv.reading.limits import MAX_WORKBOOK
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import Sheet

_CHUNK = 1 << 18
_MOST_PACKED = 3
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{]|\]\s*$)|\[[^\]]*\]\s*(\n\[|$))')
_FENCE = re.compile(r"\A\s*```.*|^```\s*\Z", re.MULTILINE)
_CONTROL = re.compile("[\0-\x08\x0e-\x1a]")
_COLOUR = re.compile("\x1b\\[[0-9;]*m")
_FOR_TEXT = ("delimiter", "quotes", "encoding")
_FOR_GRIDS = ("skip", "lines")


@contextmanager
def open_sheet(source: Any, layout: Layout, names: Sequence[str] | None) -> Iterator[Sheet]:
    """The rows of a table. `names` lists the columns wanted of records; None means a matrix."""
    with ExitStack() as stack:
        if sheet := frame_sheet(source, layout, names is not None):
            layout.warn_unused([*_FOR_TEXT, *_FOR_GRIDS, "sheet"], "a frame")
        else:
            name, stream = _open(source, stack)
            sheet = _stream_sheet(stream, name, layout, names, stack)
        several = (layout.header_rows or 1) > 1 and "header_rows" not in layout.recalled
        if sheet.tidy and (layout.header is False or several):
            flag = "--header-rows" if layout.header else "--no-header"
            warn(f"{flag} has no effect on {sheet.name}, which names its columns itself")
        yield sheet


def _stream_sheet(
    stream: IO[Any], name: str, layout: Layout, names: Sequence[str] | None, stack: ExitStack
) -> Sheet:
    """Unpacks the stream as often as need be, and hands it to the reader of its format."""
    packed = ""
    for _ in range(_MOST_PACKED + 1):
        chunks = _chunks(stream, name, packed)
        start = next(chunks, b"")
        chunks = chain([start], chunks)
        kind = None if isinstance(start, str) else binary.kind_of(start, name)
        if kind is None:
            layout.warn_unused(["sheet", *["encoding"] * isinstance(start, str)], "text")
            notes: list[str] = []
            texts = (
                chunks if isinstance(start, str) else decode(chunks, layout.encoding, name, notes)
            )
            return _text_sheet(texts, name, layout, names, notes)
        if kind in binary.COMPRESSED:
            stream, packed = binary.unpacked(io.BufferedReader(_Joined(chunks)), kind), kind
            continue
        stream = _seekable(stream, chunks, name, len(start), bool(packed))
        if kind == binary.ZIP and (kind := binary.kind_of_zip(stream, name)) == binary.ZIP:
            inner, name, chosen = binary.member(stream, name, layout.sheet)
            stream, packed = stack.enter_context(inner), kind
            layout = replace(layout, sheet=None) if chosen else layout
            continue
        if kind in binary.WORKBOOKS:
            layout.warn_unused(_FOR_TEXT, "a workbook")
            return _noting_lines(workbook_sheet(stream, kind, name, layout))
        unused = [*_FOR_TEXT[: 2 if kind in STATISTICAL else 3], *_FOR_GRIDS, "sheet"]
        layout.warn_unused(unused, f"this {kind}")
        if kind in STATISTICAL:
            return statistical_sheet(stream, kind, name, layout)
        return arrow_sheet(stream, kind, name, layout, names is not None)
    raise InputError(f"{name} is packed more than {_MOST_PACKED} times, the limit")


def _text_sheet(
    texts: Iterator[str], name: str, layout: Layout, names: Sequence[str] | None, notes: list[str]
) -> Sheet:
    blocks = _between(whole_lines(texts, name), layout.first_line, layout.last_line)
    blocks = (_COLOUR.sub("", block) if "\x1b" in block else block for block in blocks)
    first = next(blocks, "") + next(blocks, "")  # a last line with no end comes by itself
    if _is_binary(first[:_CHUNK]):
        raise InputError(f"{name} is not text, but a binary file of no known kind; save it as CSV")
    if not first and layout.first_line > 1:
        raise InputError(f"{name} has fewer than {layout.first_line:,} lines")
    blocks, start = chain([first], blocks), _FENCE.sub("", first)
    if layout.delimiter is None and (sheet := printed_sheet(start, blocks, name, layout)):
        layout.warn_unused(["quotes"], "a printed table")
        sheet.notes = notes
    elif layout.delimiter is None and (
        _JSON_START.match(start) or name.lower().endswith((".json", ".jsonl"))
    ):
        layout.warn_unused(["quotes"], "JSON")
        document = parse_json((_FENCE.sub("", block) for block in blocks), name, layout)
        sheet = json_sheet(document, name, layout, names is not None)
        sheet.notes += notes
    else:
        sheet = delimited_sheet(blocks, name, layout, names or (), notes)
    return _noting_lines(sheet)


def _noting_lines(sheet: Sheet) -> Sheet:
    first, last = sheet.layout.first_line, sheet.layout.last_line
    ends = [f"before line {first}"] * (first > 1) + [f"after line {last}"] * bool(last)
    if ends:
        sheet.notes.append(f"Skipped everything {' and '.join(ends)}, as asked.")
    return sheet


class _Joined(io.RawIOBase):
    """Chunks as a stream again."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def _is_binary(start: str) -> bool:
    """Whether control characters abound, other than the zeros with which a file may be padded."""
    size = len(start)
    return len(_CONTROL.findall(start)) > 8 + size // 20 and 2 * start.count("\0") < size


def _open(source: Any, stack: ExitStack) -> tuple[str, IO[Any]]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        return "standard input", getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        name = printable(os.fsdecode(source))
        try:
            return name, stack.enter_context(open(source, "rb"))
        except OSError as error:
            raise file_error("read", source, error) from None
        except ValueError:
            raise InputError(f"{quoted(source)} is not a file name") from None
    if hasattr(source, "read"):
        return "the input", source
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, an open file or a frame, "
        "or pass numbers to Joint"
    )


def _chunks(stream: IO[Any], name: str, packed: str) -> Iterator[Any]:
    if packed:
        with reading_as(f"compressed file ({packed})", name):
            yield from iter(lambda: stream.read(_CHUNK), b"")
        return
    try:
        while chunk := stream.read(_CHUNK):
            yield chunk
    except OSError as error:
        raise file_error("read", name, error) from None
    except UnicodeError:
        raise InputError(f"{name} is not in the encoding it was opened with; use binary") from None


def _seekable(
    stream: IO[bytes], chunks: Iterator[bytes], name: str, taken: int, packed: bool
) -> IO[bytes]:
    """These formats are read out of order, which neither a pipe nor a decompressor does well."""
    if not packed and hasattr(stream, "seekable") and stream.seekable() and stream.tell() == taken:
        stream.seek(0)
        return stream
    copy = io.BytesIO()
    for chunk in chunks:
        if copy.write(chunk) and copy.tell() > MAX_WORKBOOK:
            raise InputError(
                f"{name} has over {MAX_WORKBOOK:,} bytes, the limit for one that is packed or piped"
            )
    copy.seek(0)
    return copy


def _between(blocks: Iterator[str], first: int, last: int | None) -> Iterator[str]:
    """The lines from `first` to `last`."""
    if first == 1 and last is None:
        yield from blocks
        return
    line = 1
    for block in blocks:
        start, line = line, line + block.count("\n")
        if last is not None and line > last + 1:
            block = block.rsplit("\n", line - last)[0] + "\n"
        if line > first:
            yield block.split("\n", max(first - start, 0))[-1]
        if last is not None and line > last:
            return
