"""Tables of named columns: frames in memory, and the files of Arrow, SPSS, Stata and SAS."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, Any

from exactpriv.core.frames import column_values, is_dask, is_pandas, other_frame
from exactpriv.reading.formats.typed import cell_text, library, reading_as
from exactpriv.reading.labels import join
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import BATCH, Cells, Sheet, batched

_ROWS = 20 * BATCH
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
#: The function of pyreadstat for each kind of file.
STATISTICAL = {
    "SPSS file": "read_sav",
    "SPSS portable file": "read_por",
    "Stata file": "read_dta",
    "SAS file": "read_sas7bdat",
    "SAS transport file": "read_xport",
}


def frame_sheet(frame: Any, layout: Layout, records: bool) -> Sheet | None:
    """The rows of a frame of pandas, Dask, polars, Arrow or the like; None if it is no frame."""
    name = "the frame"
    if is_dask(frame) and not records:
        frame = frame.compute()
    if is_pandas(frame) and not records:
        return _crosstab(frame, name, layout)
    if is_pandas(frame) or is_dask(frame):
        parts = (part.compute() for part in frame.partitions) if is_dask(frame) else [frame]
        return _sheet(name, _pandas_records(parts, layout), layout)
    if (other := other_frame(frame)) is None:
        return None
    return _sheet(name, _narwhals_rows(other.columns, [other], layout), layout)


def arrow_sheet(stream: IO[bytes], kind: str, name: str, layout: Layout, records: bool) -> Sheet:
    """The rows of a Parquet or Arrow file, a batch at a time."""
    arrow = library("pyarrow", "parquet", name)
    with reading_as(kind, name):
        if kind.startswith("Parquet"):
            file = library("pyarrow.parquet", "parquet", name).ParquetFile(stream)
            schema, batches = file.schema_arrow, file.iter_batches(_ROWS, use_threads=False)
        else:
            file = arrow.ipc.open_file(stream)
            schema, batches = file.schema, map(file.get_batch, range(file.num_record_batches))
        # pandas stores its index as the last columns, and a cross-tab has its labels first.
        stored = [] if records else (schema.pandas_metadata or {}).get("index_columns", [])
        index = [column for column in stored if column in schema.names]
        columns = index + [column for column in schema.names if column not in index]

    def rows() -> Iterator[Cells]:
        with reading_as(kind, name):
            parts = (other_frame(arrow.Table.from_batches([batch])) for batch in batches)
            yield from _narwhals_rows(columns, parts, layout)

    sheet = _sheet(name, rows(), layout)
    sheet.label_columns = len(index) or None
    return sheet


def statistical_sheet(stream: IO[bytes], kind: str, name: str, layout: Layout) -> Sheet:
    """The rows of an SPSS, Stata or SAS file, with its value labels in place of its codes."""
    read = getattr(library("pyreadstat", "stats", name), STATISTICAL[kind])
    encoding = {"encoding": layout.encoding} if layout.encoding else {}
    with reading_as(kind, name):
        data, about = read(stream, output_format="dict", **encoding)
    labels = about.variable_value_labels

    def column(key: str, start: int) -> Cells:
        named = labels.get(key, {})
        return [_text(named.get(v, v), layout) for v in data[key][start : start + _ROWS]]

    def rows() -> Iterator[Cells]:
        yield list(data)
        for start in range(0, max(map(len, data.values()), default=0), _ROWS):
            yield from map(list, zip(*(column(key, start) for key in data), strict=True))

    sheet = _sheet(name, rows(), layout)
    if labels:
        sheet.notes.append("Codes that have value labels were read as those labels.")
    return sheet


def _sheet(name: str, rows: Iterable[Cells], layout: Layout) -> Sheet:
    return Sheet(name, batched(rows, 0), layout, unit="row", tidy=True)


def _text(value: object, layout: Layout) -> str:
    return "" if isinstance(value, float) and value != value else cell_text(value, layout)


def _parts(label: object, layout: Layout) -> Cells:
    return [cell_text(part, layout) for part in (label if isinstance(label, tuple) else [label])]


def _narwhals_rows(names: Sequence[str], parts: Iterable[Any], layout: Layout) -> Iterator[Cells]:
    yield ["" if _UNNAMED_INDEX.fullmatch(name) else name for name in names]
    for part in parts:
        for start in range(0, len(part), _ROWS):
            piece = part[start : start + _ROWS]
            columns = ([_text(v, layout) for v in column_values(piece[name])] for name in names)
            yield from map(list, zip(*columns, strict=True))


def _pandas_records(parts: Iterable[Any], layout: Layout) -> Iterator[Cells]:
    """The named levels of an index follow the columns, whose numbers so stay as they are."""

    def column(series: Any) -> Cells:
        pairs = zip(column_values(series), series.isna().tolist(), strict=True)
        return ["" if gap else cell_text(value, layout) for value, gap in pairs]

    for number, frame in enumerate(parts):
        levels = [n for n in frame.index.names if n is not None and n not in list(frame.columns)]
        if not number:
            yield [join(_parts(name, layout)) for name in (*frame.columns, *levels)]
        for start in range(0, len(frame), _ROWS):
            piece = frame.iloc[start : start + _ROWS]
            index = (piece.index.get_level_values(level) for level in levels)
            columns = chain((series for _, series in piece.items()), index)
            yield from map(list, zip(*map(column, columns), strict=True))


def _crosstab(frame: Any, name: str, layout: Layout) -> Sheet:
    """A level of the index is a column of labels, and one of the columns a row of the header."""
    corner = _parts(tuple(frame.index.names), layout)
    levels = zip(*(_parts(label, layout) for label in frame.columns), strict=True)
    head = [[*corner, *level] for level in levels] or [corner]
    columns = [column_values(series) for _, series in frame.items()]
    body = (
        [*_parts(label, layout), *(cell_text(value, layout) for value in values)]
        for label, *values in zip(frame.index, *columns, strict=True)
    )
    sheet = Sheet(name, batched(chain(head, body), 1 - len(head)), layout, unit="row", tidy=True)
    sheet.header_rows, sheet.label_columns = len(head), len(corner)
    return sheet
