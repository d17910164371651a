"""The `source` of a mechanism file. docs/reading.md describes the format."""

from collections.abc import Collection
from typing import TypeVar

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.rationals import fraction_text
from exactpriv.core.source import Column, Source, as_edges

_T = TypeVar("_T")

_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}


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
    }
    return {key: value for key, value in fields.items() if value}


def source_from_json(value: object) -> Source:
    """The inverse of `source_to_json`, validated."""
    fields = _object(value, "source", Source.__dataclass_fields__)

    def field(key: str, kind: type[_T]) -> _T:
        return _expect(fields.get(key, kind()), kind, f"source.{key}")

    def columns(key: str) -> tuple[Column, ...]:
        return tuple(_column(item, f"source.{key}[{i}]") for i, item in enumerate(field(key, list)))

    return Source(
        private_name=field("private_name", str),
        useful_name=field("useful_name", str),
        notes=tuple(_expect(note, str, "a note in source") for note in field("notes", list)),
        private=columns("private"),
        useful=columns("useful"),
        count=_column(fields["count"], "source.count") if "count" in fields else None,
        drop_missing=field("drop_missing", bool),
        merge_spellings=field("merge_spellings", bool),
    )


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
