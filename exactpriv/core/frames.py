"""Frames and sparse matrices of any library as plain rows and labels."""

from collections.abc import Iterable
from typing import Any

from exactpriv.core.errors import InputError
from exactpriv.core.limits import MAX_CELLS


def label_text(value: object) -> str:
    """A label as text.

    >>> label_text(b"Hill"), label_text(3)
    ('Hill', '3')
    """
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")
    return str(value)


def is_dask(data: Any) -> bool:
    """Whether this is a Dask frame, which passes for a pandas one."""
    return hasattr(data, "npartitions") and hasattr(data, "columns")


def is_pandas(data: Any) -> bool:
    """Whether this is a pandas frame."""
    return hasattr(data, "iloc") and hasattr(data, "columns") and not is_dask(data)


def other_frame(data: Any) -> Any:
    """A polars, Arrow or similar frame as an eager frame of narwhals; None for anything else."""
    if is_pandas(data) or is_dask(data) or not hasattr(type(data), "columns"):
        return None
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        return frame.collect()
    return frame if isinstance(frame, narwhals.DataFrame) else None


def column_values(series: Any) -> list[Any]:
    """A column of pandas or narwhals. A float32 keeps its own short decimal."""
    values: list[Any] = series.to_list()
    if str(series.dtype).lower().startswith(("float32", "float[")):
        from numpy import float32

        return [float(str(float32(v))) if isinstance(v, float) else v for v in values]
    return values


def unwrapped(
    table: Any, x: Iterable[object] | None, y: Iterable[object] | None
) -> tuple[Any, Iterable[object] | None, Iterable[object] | None]:
    """A table and its labels in forms that `as_matrix` takes."""
    if hasattr(table, "toarray"):
        if len(table.shape) == 2 and (size := table.shape[0] * table.shape[1]) > MAX_CELLS:
            raise InputError(f"the table has {size:,} cells; the limit is {MAX_CELLS:,}")
        table = table.toarray()
    elif is_dask(table):
        table = table.compute()
    if is_pandas(table):
        x, y = table.index if x is None else x, table.columns if y is None else y
        if len(set(table.dtypes)) > 1:
            table = list(zip(*(column_values(series) for _, series in table.items()), strict=True))
    elif (frame := other_frame(table)) is not None:
        names = list(frame.columns)
        columns = [column_values(frame[name]) for name in names]
        # These frames have no index, so a first column that is not of numbers holds the labels.
        if len(names) > 1 and not frame[names[0]].dtype.is_numeric():
            x = columns[0] if x is None else x
            del names[0], columns[0]
        table, y = list(zip(*columns, strict=True)), names if y is None else y
    return table, _as_text(x), _as_text(y)


def _as_text(labels: Iterable[object] | None) -> list[object] | None:
    if labels is None:
        return None
    return [tuple(map(label_text, v)) if isinstance(v, tuple) else label_text(v) for v in labels]
