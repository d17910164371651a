"""Tables whose format has types: JSON, workbooks and pandas frames."""

import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from functools import partial
from itertools import accumulate, chain
from typing import IO, Any

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_CELLS, MAX_NESTING
from exactpriv.core.rationals import fraction_text
from exactpriv.files.json_values import without_repeats
from exactpriv.reading.labels import fold, join, listed
from exactpriv.reading.limits import MAX_JSON, MAX_JSON_PARTS, MAX_WORKBOOK, MAX_WORKBOOK_ROWS
from exactpriv.reading.sheet import BATCH, Cells, Layout, Sheet, batched, extent

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = re.compile(r"[^][{}]+")
_VISIBLE = re.compile(r"\S")


def cell_text(value: object, layout: Layout) -> str:
    """A typed value as the text that a CSV file with this layout would hold."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if type(value) is int:
        return fraction_text(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float):
        return _with_mark(str(value).removesuffix(".0"), layout)
    return str(value)


def _with_mark(number: str, layout: Layout) -> str:
    """A typed number means the same whichever mark the user named for numbers in text."""
    return number.replace(".", ",") if layout.decimal == "comma" else number


def parse_json(blocks: Iterable[str], name: str, layout: Layout) -> Any:
    """A JSON document, or the list of the lines of JSON Lines. Numbers stay text."""
    pieces, size = [], 0
    for block in blocks:
        pieces.append(block)
        if (size := size + len(block)) > MAX_JSON:
            raise InputError(f"{name} is JSON of over {MAX_JSON:,} characters, the limit; use CSV")
    text = "".join(pieces).strip()
    bare = _STRING.sub("", text)
    if sum(map(bare.count, ",[{")) > MAX_JSON_PARTS:
        raise InputError(f"{name} is JSON of over {MAX_JSON_PARTS:,} values, the limit; use CSV")
    brackets = _NOT_BRACKETS.sub("", bare)
    if any(depth > MAX_NESTING for depth in accumulate(1 if c in "[{" else -1 for c in brackets)):
        raise InputError(f"{name} nests brackets more than {MAX_NESTING} deep, the limit")

    decoder = json.JSONDecoder(
        parse_int=str,
        parse_float=lambda number: _with_mark(number, layout),
        parse_constant=str,
        object_pairs_hook=partial(without_repeats, name),
    )
    documents, position = [], 0
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            if not isinstance(document, list | dict):
                raise _no_table(name)
            documents.append(document)
            position = found.start() if (found := _VISIBLE.search(text, position)) else len(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    return documents[0] if len(documents) == 1 else documents


def json_sheet(document: Any, name: str, layout: Layout, records: bool) -> Sheet:
    """The rows of any of the shapes that docs/reading.md lists."""
    if layout.stacked and _all(document, list) and all(_all(part, list) for part in document):
        document = list(chain.from_iterable(document))
    header, rows = _json_table(document, name, records)

    def cells(row: Iterable[Any]) -> Cells:
        return [v if isinstance(v, str) else "" if v is None else json.dumps(v) for v in row]

    if header is None:
        return Sheet(name, batched(map(cells, rows)), layout, unit="row")
    sheet = Sheet(name, batched(map(cells, chain([header], rows)), 0), layout, "row", tidy=True)
    if not records and isinstance(document, dict) and _all(list(document.values()), dict):
        sheet.notes.append(
            f"Took the outer keys ({listed(list(document), 3)}) as rows; "
            "a file from pandas' to_json() needs --transpose."
        )
    return sheet


def _json_table(document: Any, name: str, records: bool) -> tuple[Any, Iterable[Any]]:
    """A header, if the shape has one, and rows."""
    if _all(document, list):
        return None, document
    if _all(document, dict):
        keys = _keys(document, name)
        return keys, ([item.get(key) for key in keys] for item in document)
    if isinstance(document, dict):
        if document.get("format") == "exactpriv-mechanism":
            raise InputError(f"{name} is a saved mechanism, where a table is needed")
        values = list(document.values())
        if isinstance(document.get("columns"), list) and _all(document.get("data"), list):
            index, data = document.get("index"), document["data"]
            if records or not isinstance(index, list) or len(index) != len(data):
                return document["columns"], data
            return ["", *document["columns"]], ([i, *r] for i, r in zip(index, data, strict=True))
        if _all(values, dict):
            keys = _keys(values, name)
            if records:
                return list(document), ([column.get(key) for column in values] for key in keys)
            return ["", *keys], ([x, *(r.get(y, "0") for y in keys)] for x, r in document.items())
        tables = [value for value in values if _all(value, list) or _all(value, dict)]
        if len(tables) == 1 and sum(isinstance(value, list) for value in values) == 1:
            return _json_table(tables[0], name, records)
        if _all(values, list) and not tables:
            if len(set(map(len, values))) > 1:
                raise InputError(f"{name} has lists of different lengths")
            if records:
                return list(document), zip(*values, strict=True)
            header = ["", *(f"y{j + 1}" for j in range(len(values[0])))]
            return header, ([x, *row] for x, row in document.items())
        if records and document:
            return _json_table([document], name, records)
    if not document:
        raise InputError(f"{name} is empty")
    raise _no_table(name)


def _no_table(name: str) -> InputError:
    return InputError(f"{name} holds no table; give a list of rows, or a list of objects")


def _all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(v, kind) for v in values)


def _keys(objects: list[dict[str, Any]], name: str) -> list[str]:
    keys = list(dict.fromkeys(chain.from_iterable(objects)))
    if len(keys) * len(objects) > max(MAX_CELLS, 4 * sum(map(len, objects))):
        raise InputError(f"{name} has {len(keys):,} keys, which make over {MAX_CELLS:,} cells")
    return keys


def workbook_sheet(stream: IO[bytes], name: str, layout: Layout) -> Sheet:
    """The rows of one worksheet of an xlsx file."""
    sheet = Sheet(name, iter(()), layout, unit="row", usual_mark=None, trimmed=True)

    def rows() -> Iterator[Cells]:
        try:
            worksheet = _worksheet(stream, name, layout.sheet, sheet.notes)
            worksheet.reset_dimensions()  # the stated size is often wrong
            for number, values in enumerate(worksheet.iter_rows(values_only=True), 1):
                if number > MAX_WORKBOOK_ROWS:
                    raise InputError(f"{name} has over {MAX_WORKBOOK_ROWS:,} rows, the limit")
                if number > layout.skip:
                    if float in map(type, values):  # text such as 1.200 alone is ambiguous
                        sheet.usual_mark = "point"
                    row = [cell_text(value, layout) for value in values]
                    yield row[: extent(row)]
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through
            raise InputError(f"{name} is not a readable xlsx workbook: {quoted(error)}") from None

    sheet.batches = batched(rows(), layout.skip + 1, 100)
    return sheet


def _worksheet(stream: IO[bytes], name: str, wanted: str | None, notes: list[str]) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"reading {name} needs openpyxl; install exactpriv[xlsx]") from None
    if sum(part.file_size for part in zipfile.ZipFile(stream).infolist()) > MAX_WORKBOOK:
        raise InputError(f"{name} unpacks to over {MAX_WORKBOOK:,} bytes, the limit; use CSV")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which are not read
        sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
    if wanted is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(str(wanted)):
                return sheet
        titles = listed([sheet.title for sheet in sheets])
        raise InputError(f"{name} has no sheet {quoted(wanted)}; it has {titles}")
    widths = {
        sheet: max(
            len(row) - row.count(None) for row in [(), *sheet.iter_rows(1, 100, 1, 100, True)]
        )
        for sheet in sheets
        if sheet.sheet_state == "visible"
    }
    # A sheet of explanations seldom has two cells in a row.
    filled = [sheet for sheet, width in widths.items() if width]
    tables = [sheet for sheet in filled if widths[sheet] > 1] or filled or sheets[:1]
    if len(tables) > 1:
        titles = listed([sheet.title for sheet in tables])
        raise InputError(f"{name} has the sheets {titles}; choose one with --sheet")
    if len(filled) > 1:
        notes.append(f"Read the sheet {quoted(tables[0].title)} (for another, give --sheet).")
    return tables[0]


def frame_sheet(frame: Any, layout: Layout, records: bool) -> Sheet:
    """The rows of a pandas frame. The index of a cross-tab is its first column."""

    def label(value: object) -> str:
        parts = value if isinstance(value, tuple) else (value,)
        return join([cell_text(part, layout) for part in parts])

    def column(series: Any) -> Cells:
        # A float32 is short as its own decimal, and long as a Python float.
        values = map(float, series.astype(str)) if series.dtype == "float32" else series.tolist()
        gaps = series.isna().tolist()
        return ["" if gap else cell_text(v, layout) for v, gap in zip(values, gaps, strict=True)]

    def rows() -> Iterator[Cells]:
        header = [label(name) for name in frame.columns]
        if not records:
            yield [label(tuple(name or "" for name in frame.index.names)), *header]
            for name, values in zip(frame.index, frame.to_numpy(dtype=object), strict=True):
                yield [label(name), *(cell_text(value, layout) for value in values)]
            return
        yield header
        for start in range(0, len(frame), 20 * BATCH):
            part = frame.iloc[start : start + 20 * BATCH]
            yield from map(list, zip(*(column(series) for _, series in part.items()), strict=True))

    return Sheet("the frame", batched(rows(), 0), layout, unit="row", tidy=True)
