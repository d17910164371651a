"""Tables in JSON and JSON Lines."""

import json
import re
from collections.abc import Iterable
from functools import partial
from itertools import accumulate, chain
from typing import Any

from exactpriv.core.errors import InputError
from exactpriv.core.limits import MAX_CELLS, MAX_NESTING
from exactpriv.files.json_values import without_repeats
from exactpriv.reading.formats.typed import with_mark
from exactpriv.reading.labels import listed
from exactpriv.reading.limits import MAX_JSON, MAX_JSON_PARTS
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import Cells, Sheet, batched

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = re.compile(r"[^][{}]+")
_VISIBLE = re.compile(r"\S")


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
        parse_float=lambda number: with_mark(number, layout),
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
