"""One sheet of a workbook: xlsx through openpyxl; xls, xlsb and ods through calamine."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, Any, TypeAlias
from xml.etree import ElementTree

from exactpriv.core.errors import InputError, quoted
from exactpriv.reading.formats.typed import cell_text, library, reading_as
from exactpriv.reading.labels import fold, listed
from exactpriv.reading.limits import MAX_COLUMNS, MAX_WORKBOOK, MAX_WORKBOOK_ROWS
from exactpriv.reading.numerals import UNCOMPUTED, Merged, is_number
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import Cells, Sheet, batched, extent, filled

#: A merged range: its first row and column, and its last, from 0.
_Range: TypeAlias = tuple[int, int, int, int]
_Contents: TypeAlias = tuple[Iterable[Sequence[object]], list[_Range]]

_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s[^<>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def workbook_sheet(stream: IO[bytes], kind: str, name: str, layout: Layout) -> Sheet:
    """The rows of one sheet. A merged cell's value stands in each cell that it covers."""
    sheet = Sheet(name, iter(()), layout, unit="row", usual_mark=None, trimmed=True)

    def texts(rows: Iterable[Sequence[object]]) -> Iterator[Cells]:
        for number, values in enumerate(rows, 1):
            if number > MAX_WORKBOOK_ROWS:
                raise InputError(f"{name} has over {MAX_WORKBOOK_ROWS:,} rows, the limit")
            if any(type(v) is float and v % 1 for v in values):  # 1.200 in text is ambiguous
                sheet.usual_mark = "point"
            row = [cell_text(value, layout) for value in values]
            yield row[: extent(row)]

    def rows() -> Iterator[Cells]:
        with reading_as(kind, name):
            if zipfile.is_zipfile(stream) and not kind.startswith("xls "):
                size = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
                if size > MAX_WORKBOOK:
                    raise InputError(
                        f"{name} unpacks to over {MAX_WORKBOOK:,} bytes, the limit; use CSV"
                    )
            stream.seek(0)
            values, merges = (_xlsx if kind.startswith("xlsx") else _other)(stream, kind, sheet)
            unmerged = _unmerged(texts(values), merges)
            yield from islice(unmerged, layout.first_line - 1, layout.last_line)

    sheet.batches = batched(rows(), layout.first_line, 100)
    return sheet


def _unmerged(rows: Iterable[Cells], merges: list[_Range]) -> Iterator[Cells]:
    starting = defaultdict(list)
    for top, *rest in merges:
        starting[top].append(rest)
    active: list[tuple[int, int, int, str]] = []
    for i, row in enumerate(rows):
        # A title or a note that is merged across the table stays one cell.
        alone = i in starting and filled(row) == 1
        # pandas writes ods ranges too large, so a range ends at the next cell with a value.
        active = [span for span in active if span[2] >= i and not any(row[span[0] : span[1] + 1])]
        for left, bottom, right in starting.get(i, ()):
            if left < len(row) and row[left]:
                end = next((j for j in range(left + 1, len(row)) if row[j]), right + 1)
                active.append((left, left if alone else min(right, end - 1), bottom, row[left]))
        for left, right, _, value in active if row else ():
            row += [""] * (min(right, MAX_COLUMNS) + 1 - len(row))
            copy = Merged(value) if is_number(value) else value
            row[left : right + 1] = [cell or copy for cell in row[left : right + 1]]
        yield row


def _choose(
    starts: Mapping[str, Iterable[Sequence[object]]], titles: list[str], sheet: Sheet
) -> str:
    """The title of the sheet to read, given the first rows of each visible one."""
    if (wanted := sheet.layout.sheet) is not None:
        for title in titles:
            if fold(title) == fold(str(wanted)):
                return title
        raise InputError(f"{sheet.name} has no sheet {quoted(wanted)}; it has {listed(titles)}")
    widths = {
        title: max((sum(value not in (None, "") for value in row) for row in rows), default=0)
        for title, rows in starts.items()
    }
    # A sheet of explanations seldom has two cells in a row.
    used = [title for title, width in widths.items() if width]
    tables = [title for title in used if widths[title] > 1] or used or titles[:1]
    if len(tables) > 1:
        raise InputError(f"{sheet.name} has the sheets {listed(tables)}; choose one with --sheet")
    if len(used) > 1:
        sheet.notes.append(f"Read the sheet {quoted(tables[0])} (for another, give --sheet).")
    return tables[0]


def _xlsx(stream: IO[bytes], kind: str, sheet: Sheet) -> _Contents:
    openpyxl = library("openpyxl", "xlsx", sheet.name)

    def load(values: bool) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which are not read
            return openpyxl.load_workbook(stream, read_only=True, data_only=values)

    book = load(True)
    visible = [page for page in book.worksheets if page.sheet_state == "visible"]
    starts = {page.title: page.iter_rows(1, 100, 1, 100, True) for page in visible}
    page = book[_choose(starts, [page.title for page in book.worksheets], sheet)]
    page.reset_dimensions()  # the stated size is often wrong
    # Read row by row, openpyxl shows neither merged cells nor which cells are formulas.
    ranges: set[bytes] = set()
    has_formulas, tail = False, b""
    with page._get_source() as xml:
        while chunk := xml.read(1 << 20):
            text, tail = tail + chunk, chunk[-200:]
            ranges.update(_MERGE.findall(text) if b"mergeCell" in text else ())
            has_formulas = has_formulas or bool(_FORMULA.search(text))
    corners = (openpyxl.utils.range_boundaries(found.decode()) for found in sorted(ranges))
    merges = [(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in corners]
    if not has_formulas:
        return page.iter_rows(values_only=True), merges
    formulas = load(False)[page.title]
    formulas.reset_dimensions()

    def pairs() -> Iterator[Iterable[tuple[Any, bool]]]:
        for cells, written in zip(page.iter_rows(), formulas.iter_rows(), strict=True):
            yield zip(cells, (cell.data_type == "f" for cell in written), strict=True)

    # XlsxWriter stores 0 for every formula, and asks for them to be calculated on opening.
    archive = zipfile.ZipFile(stream)
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    stale = b'fullCalcOnLoad="1"' in settings and not any(
        cell.value for row in pairs() for cell, is_formula in row if is_formula
    )

    def value(cell: Any, is_formula: bool) -> object:
        unset = stale if cell.value is not None else cell.data_type not in ("s", "str")
        return UNCOMPUTED if is_formula and unset else cell.value

    return ([value(*pair) for pair in row] for row in pairs()), merges


def _other(stream: IO[bytes], kind: str, sheet: Sheet) -> _Contents:
    calamine = library("python_calamine", "spreadsheets", sheet.name)
    try:
        book = calamine.CalamineWorkbook.from_filelike(stream)
    except calamine.PasswordError:
        raise InputError(f"{sheet.name} is encrypted; save it without its password") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how Rust reports some damaged files
            raise
        raise ValueError("it is damaged") from None

    def start(title: str) -> Iterator[Sequence[object]]:
        yield from book.get_sheet_by_name(title).to_python(nrows=100)

    shown = calamine.SheetVisibleEnum.Visible
    starts = {page.name: start(page.name) for page in book.sheets_metadata if page.visible == shown}
    page = book.get_sheet_by_name(_choose(starts, book.sheet_names, sheet))
    if (page.total_height + 1) * (page.total_width + 1) > MAX_WORKBOOK // 10:
        raise InputError(f"{sheet.name} has over {MAX_WORKBOOK // 10:,} cells, the limit; use CSV")
    rows = page.to_python(skip_empty_area=False)
    if kind.startswith("ods"):
        return rows, _ods_merges(stream, page.name, rows)
    return rows, [(*first, *last) for first, last in page.merged_cell_ranges or ()]


def _ods_merges(stream: IO[bytes], title: str, rows: list[list[object]]) -> list[_Range]:
    """The merged cells, which calamine does not show. Uncalculated formulas are marked too."""
    merges: list[_Range] = []
    inside, i, j = False, 0, 0
    with zipfile.ZipFile(stream).open("content.xml") as xml:
        for event, node in ElementTree.iterparse(xml, ("start", "end")):
            tag = node.tag.removeprefix(_TABLE)
            if event == "start":
                inside = node.get(f"{_TABLE}name") == title if tag == "table" else inside
            elif tag == "table-row":
                i, j = i + inside * _size(node, "rows-repeated"), 0
                node.clear()
            elif inside and tag in ("table-cell", "covered-table-cell"):
                down, across = _size(node, "rows-spanned"), _size(node, "columns-spanned")
                if down * across > 1:
                    merges.append((i, j, i + down - 1, j + across - 1))
                stored = len(node) or node.get(f"{_OFFICE}value-type")
                if (
                    node.get(f"{_TABLE}formula")
                    and not stored
                    and i < len(rows)
                    and j < MAX_COLUMNS
                ):
                    rows[i] += [""] * (j + 1 - len(rows[i]))
                    rows[i][j] = UNCOMPUTED
                j += _size(node, "columns-repeated")
    return merges


def _size(node: ElementTree.Element, what: str) -> int:
    return max(int(node.get(f"{_TABLE}number-{what}", 1)), 1)
