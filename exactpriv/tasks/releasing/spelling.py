"""How U is written. With a loss it takes Y's place, so it looks as Y does in the records."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from exactpriv.files.csv_out import data_cells
from exactpriv.reading.formats.typed import cell_text
from exactpriv.reading.labels import MISSING, clean, split
from exactpriv.reading.layout.records import Records
from exactpriv.reading.options import Layout

#: By a value's type, what makes another like it from a label. A subclass comes before its base.
_PARSERS: dict[type, Callable[[str], object]] = {
    bool: lambda label: {"true": True, "false": False}[label.lower()],
    int: int,
    float: float,
    Decimal: Decimal,
    datetime: datetime.fromisoformat,
    date: date.fromisoformat,
}


def by_column(labels: Sequence[str], width: int) -> list[tuple[str, ...]]:
    """For each of Y's columns, its part of each label."""
    return list(zip(*(split(label, width) for label in labels), strict=True))


def cells_like(labels: Sequence[str], records: Records, place: int | None) -> list[str]:
    """Labels as cells of the column at `place`, with its commonest mark for a missing value.

    A label has one spelling in every row. A record's own would show that it was not changed.
    """
    column = [] if place is None else [clean(row[place]) for row in records.sample]
    marks = Counter(cell for cell in column if records.sheet.layout.category(cell) == MISSING)
    mark = max(marks, key=marks.__getitem__, default="")
    cells = data_cells([mark if label == MISSING else label for label in labels])
    return [cell or '""' for cell in cells]


def series_like(labels: Sequence[str], column: Any, layout: Layout) -> Any:
    """Labels as a narwhals series with the name of `column`, and its type if they fit that."""
    import narwhals as nw

    present = column.drop_nulls().unique(maintain_order=True).to_list()
    known = {MISSING: None} | {
        layout.category(cell_text(value, layout)): value for value in present
    }
    parse = next(
        (f for kind, f in _PARSERS.items() if present and isinstance(present[0], kind)), str
    )
    backend = column.implementation
    try:
        values = [known[label] if label in known else parse(label) for label in labels]
    except (ArithmeticError, KeyError, ValueError):
        return nw.new_series(column.name, list(labels), nw.String, backend=backend)
    if backend.is_pandas_like():  # narwhals has no name for the order of categories, among others
        native = column.to_native()
        categories = getattr(native.dtype, "categories", None)
        fits = categories is None or all(v is None or v in categories for v in values)
        if fits and not (None in values and native.dtype == bool):
            with suppress(TypeError, ValueError, OverflowError):
                series = type(native)(values, dtype=native.dtype, name=native.name)
                return nw.from_native(series, series_only=True)
    else:
        with suppress(Exception):  # each library has errors of its own
            return nw.new_series(column.name, values, column.dtype, backend=backend)
    return nw.new_series(column.name, values, backend=backend)
