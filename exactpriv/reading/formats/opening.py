"""Opens a path, standard input, a stream or a frame, and finds its format from its content."""

import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import IO, Any

from exactpriv.core.errors import InputError, printable, quoted
from exactpriv.files.atomic import file_error
from exactpriv.reading.formats.decoding import decode, whole_lines
from exactpriv.reading.formats.delimited import delimited_sheet
from exactpriv.reading.formats.structured import frame_sheet, json_sheet, parse_json, workbook_sheet
from exactpriv.reading.limits import MAX_WORKBOOK
from exactpriv.reading.sheet import Layout, Sheet

_CHUNK = 1 << 18
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an xls or encrypted workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF; save the table as CSV",
    b"PAR1\x15": "a Parquet file; save it as CSV, or pass a pandas frame",
}
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{]|\]\s*$)|\[[^\]]*\]\s*(\n\[|$))')
_FENCE = re.compile(r"\A\s*```.*|^```\s*\Z", re.MULTILINE)
_CONTROL = re.compile("[\0-\x08\x0e-\x1a]")


@contextmanager
def open_sheet(source: Any, layout: Layout, names: Sequence[str] | None) -> Iterator[Sheet]:
    """The rows of a table. `names` lists the columns wanted of records; None means a matrix."""
    records = names is not None
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        yield frame_sheet(source, layout, records)
        return
    with ExitStack() as stack:
        name, stream = _open(source, stack)
        chunks = _chunks(stream, name)
        start = next(chunks, b"")
        notes: list[str] = []
        if isinstance(start, str):
            texts: Iterator[str] = chain([start], chunks)
        elif start.startswith(b"PK\x03\x04"):
            yield workbook_sheet(_seekable(stream, chain([start], chunks), name), name, layout)
            return
        else:
            for magic, what in _UNREAD.items():
                if start.startswith(magic):
                    raise InputError(f"{name} is {what}")
            texts = decode(chain([start], chunks), layout.encoding, name, notes)
        blocks = _without_first(whole_lines(texts, name), layout.skip)
        first = next((block for block in blocks), "")
        if _is_binary(first[:_CHUNK]):
            raise InputError(f"{name} is not text; give CSV, TSV, JSON or xlsx")
        if layout.skip:
            notes.append(f"Skipped everything before line {layout.skip + 1}, as asked.")
        blocks = chain([first], blocks)
        if layout.delimiter is None and (
            _JSON_START.match(_FENCE.sub("", first)) or name.lower().endswith((".json", ".jsonl"))
        ):
            document = parse_json((_FENCE.sub("", block) for block in blocks), name, layout)
            sheet = json_sheet(document, name, layout, records)
            sheet.notes += notes
            yield sheet
        else:
            yield delimited_sheet(blocks, name, layout, names or (), notes)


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
        f"cannot read a {type(source).__name__}; give a path, an open file or a pandas frame, "
        "or pass numbers to Joint"
    )


def _chunks(stream: IO[Any], name: str) -> Iterator[Any]:
    try:
        while chunk := stream.read(_CHUNK):
            yield chunk
    except OSError as error:
        raise file_error("read", name, error) from None
    except UnicodeError:
        raise InputError(f"{name} is not in the encoding it was opened with; use binary") from None


def _seekable(stream: IO[bytes], chunks: Iterator[bytes], name: str) -> IO[bytes]:
    """A zip archive is read from its end, which a pipe does not allow."""
    if stream.seekable():
        return stream
    copy = io.BytesIO()
    for chunk in chunks:
        if copy.write(chunk) and copy.tell() > MAX_WORKBOOK:
            raise InputError(f"{name} is a workbook of over {MAX_WORKBOOK:,} bytes, the limit")
    return copy


def _without_first(blocks: Iterator[str], lines: int) -> Iterator[str]:
    for block in blocks:
        here = min(lines, block.count("\n")) if lines else 0
        lines -= here
        if rest := block.split("\n", here)[-1]:
            yield rest
