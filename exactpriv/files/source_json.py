"""The `source` of a mechanism file. docs/reading.md describes the format."""

import re
from collections.abc import Collection
from typing import TypeVar

from exactpriv.core.detail import join
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.rationals import fraction_text
from exactpriv.core.source import WEIGHTS_NOTE, Column, Source, as_edges

_T = TypeVar("_T")

_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}
_VERSION_1 = (
    *("private_name", "useful_name", "notes", "private", "useful", "count"),
    *("drop_missing", "merge_spellings"),
)
VERSION_2 = ("sees", "lines", "header_rows", "missing", "not_missing", "dropped", "fill")
_SIZE = re.compile(r"Read [^:]*: .* table with (\d[\d,]{0,20}) observations?\.", re.ASCII)


def is_version_1(source: Source) -> bool:
    """Whether version 1 of the mechanism file has every field that this source needs."""
    return set(source_to_json(source)) <= set(_VERSION_1)


def source_to_json(source: Source) -> dict[str, object]:
    """The fields that differ from their defaults."""
    fields: dict[str, object] = {
        "private_name": source.private_name,
        "useful_name": source.useful_name,
        "notes": list(source.notes),
        "private": [_column_to_json(column) for column in source.private],
        "useful": [_column_to_json(column) for column in source.useful],
        "count": source.count and _column_to_json(source.count),
        "drop_missing": source.drop_missing,
        "merge_spellings": source.merge_spellings,
        "sees": [_column_to_json(column) for column in source.seen_columns],
        "lines": source.lines and list(source.lines),
        "header_rows": source.header_rows,
        "missing": list(source.missing),
        "not_missing": list(source.not_missing),
        "dropped": [{"column": key, "value": value} for key, value in source.dropped],
        "fill": [{"column": key} for key in source.fill],
    }
    return {key: value for key, value in fields.items() if value}


def source_from_json(value: object) -> Source:
    """The inverse of `source_to_json`, validated."""
    fields = _object(value, "source", _VERSION_1 + VERSION_2)

    def field(key: str, kind: type[_T]) -> _T:
        return _expect(fields.get(key, kind()), kind, f"source.{key}")

    def columns(key: str) -> tuple[Column, ...]:
        return tuple(_column(item, f"source.{key}[{i}]") for i, item in enumerate(field(key, list)))

    def texts(key: str) -> tuple[str, ...]:
        return tuple(_expect(item, str, f"an entry of source.{key}") for item in field(key, list))

    notes, seen = texts("notes"), columns("sees")
    # The size of the sample has no field, which would cost every file its version 1.
    size = _SIZE.fullmatch(notes[0]) if notes and WEIGHTS_NOTE not in notes else None
    rows = fields.get("header_rows")
    source = Source(
        private_name=field("private_name", str),
        useful_name=field("useful_name", str),
        notes=notes,
        private=columns("private"),
        useful=columns("useful"),
        count=_column(fields["count"], "source.count") if "count" in fields else None,
        drop_missing=field("drop_missing", bool),
        merge_spellings=field("merge_spellings", bool),
        sees=tuple(column.key for column in seen),
        seen_edges=tuple(c.edges for c in seen) if any(c.edges for c in seen) else (),
        lines=_lines(field("lines", list)) if "lines" in fields else None,
        header_rows=None if rows is None else _position(rows, "source.header_rows"),
        missing=texts("missing"),
        not_missing=texts("not_missing"),
        dropped=tuple(map(_dropped, field("dropped", list))),
        fill=tuple(column.key for column in columns("fill")),
        records=int(size[1].replace(",", "")) if size else None,
        weighted=bool(notes) and not size,
    )
    _require_agreement(source)
    return source


def _require_agreement(source: Source) -> None:
    """Reports show the names and a release uses the columns, so they must be the same thing."""
    for role, name, columns in (
        ("private", source.private_name, source.private),
        ("useful", source.useful_name, source.useful),
    ):
        if columns and name != (titles := join([column.title for column in columns])):
            raise InputError(
                f"source.{role}_name is {quoted(name)}, but source.{role} makes a release use "
                f"{quoted(titles)}"
            )


def _position(value: object, place: str) -> int:
    if type(value) is not int or not 0 < value < 10**18:
        raise InputError(f"{place} is {quoted(value)}, not a number from 1")
    return value


def _lines(ends: list[object]) -> tuple[int, int | None]:
    if len(ends) != 2:
        raise InputError("source.lines must hold a first line, and a last line or null")
    last = None if ends[1] is None else _position(ends[1], "source.lines[1]")
    return _position(ends[0], "source.lines[0]"), last


def _dropped(value: object) -> tuple[str | int, str]:
    place = "an entry of source.dropped"
    fields = _object(value, place, ("column", "value"))
    column = _column({"column": fields.get("column")}, place)
    return column.key, _expect(fields.get("value"), str, f"the value in {place}")


def _column_to_json(column: Column) -> dict[str, object]:
    bins = {"bins": [fraction_text(edge) for edge in column.edges]} if column.edges else {}
    return {"column": column.key, **bins}


def _column(value: object, place: str) -> Column:
    fields = _object(value, place, ("column", "bins"))
    key = fields.get("column")
    if not (isinstance(key, str) or (type(key) is int and 0 < key < 10**9)):
        raise InputError(f"{place}.column is {quoted(key)}, not a name or a number from 1")
    if "bins" not in fields:
        return Column(key)
    place += ".bins"
    edges = [_expect(e, str, f"an edge in {place}") for e in _expect(fields["bins"], list, place)]
    return Column(key, as_edges(edges, place))


def _object(value: object, place: str, known: Collection[str]) -> dict[str, object]:
    fields = _expect(value, dict, place)
    for key in fields:
        # A field that is ignored could change which records a release takes for which value.
        if key not in known:
            raise InputError(f"{place} has the unknown field {quoted(key)}")
    return fields


def _expect(value: object, kind: type[_T], place: str) -> _T:
    if not isinstance(value, kind):
        raise InputError(f"{place} is {quoted(value)}, not {_KINDS[kind]}")
    return value
