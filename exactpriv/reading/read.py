"""The one reader behind `exactpriv.read` and every command. docs/reading.md is its manual."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

from exactpriv.core.detail import Detail
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.joint import Joint
from exactpriv.core.rationals import short_text, whole_numbers
from exactpriv.core.source import WEIGHTS_NOTE, Source
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import Spellings, counted, lost_secret
from exactpriv.reading.layout.records import names_among
from exactpriv.reading.layout.shares import are_probabilities
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.options import Columns as Columns
from exactpriv.reading.options import (
    Layout,
    Lines,
    Values,
    as_keys,
    as_lines,
    as_values,
    require_choice,
)
from exactpriv.reading.sheet import Sheet
from exactpriv.reading.tables.crosstab import Table, read_crosstab
from exactpriv.reading.tables.from_records import Roles, read_records


def read(
    source: Any,
    *,
    private: Columns = None,
    useful: Columns = None,
    sees: Columns = None,
    count: str | int | Literal[False] | None = None,
    prior: Any = None,
    bins: Mapping[Any, Any] | None = None,
    transpose: bool = False,
    drop_missing: bool = False,
    spellings: Spellings | None = None,
    missing: Values = None,
    not_missing: Values = None,
    drop_values: Values = None,
    drop_columns: Columns = None,
    fill: Columns = None,
    totals: bool | None = None,
    percent: bool = True,
    labels: bool | None = None,
    label_columns: int | None = None,
    header: bool | None = None,
    header_rows: int | None = None,
    lines: Lines = None,
    skip: int = 0,
    delimiter: str | None = None,
    quotes: bool | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Joint:
    r"""The `Joint` in `source`: a path, "-" for standard input, an open file, or any frame.

    It is a cross-tab unless `private` and `useful` name columns of records. A column is given by
    its name or its number from 1, and a list combines several. The result's `source.notes` say
    how the table was read.

    For records, `sees` names the only columns that a mechanism will see. `count` names the column
    that says how many people a line stands for; False says that there is none. `bins` maps numeric
    columns to the edges at which to cut them. In the columns of `fill`, an empty cell repeats the
    value above. For a cross-tab whose rows are p(y|x), `prior` is p(x). `transpose` swaps X and Y.

    `missing` adds spellings of a missing value, `not_missing` keeps usual ones such as "NA" as
    labels, and `drop_missing` leaves out what is missing. `spellings`, "merge" or "keep", says
    whether "Male" and "male" are one value. `drop_values` leaves out rows, columns or records by
    their label, or by "COL=VALUE"; `drop_columns` leaves out columns of a cross-tab.

    The rest is needed only where an error asks for it. `totals` says whether sums of other lines
    are totals, and `percent=False` that nothing is a percentage. `labels` and `header` say whether
    there are labels and a header; `label_columns` and `header_rows`, how many. `lines`, such as
    "3-20" or (3, None), says where the table is, and `skip` how many lines precede it. Text has a
    `delimiter`, a `decimal` mark ("point" or "comma") and an `encoding`; `quotes` says whether
    quotes enclose cells. `sheet` chooses a sheet of a workbook, or a file of a zip archive.

    Raises `InputError` for input that is bad or ambiguous, naming the keyword's flag that settles
    it. Doubtful input, and a keyword that has no effect, give an `InputWarning`.

    >>> from io import StringIO
    >>> read(StringIO("sex;job\nF;nurse\nM;nurse\nM;cook\n"), private="sex", useful="job")
    Joint([[0, 1], [1, 1]], x=['F', 'M'], y=['cook', 'nurse'])
    """
    layout = Layout(
        *(header, skip, delimiter, decimal, encoding, sheet),
        quotes=quotes,
        lines=as_lines(lines),
        header_rows=header_rows,
        labels=labels,
        label_columns=label_columns,
        totals=totals,
        percent=percent,
        drop_columns=tuple(as_keys(drop_columns, "drop_columns")),
        drop_values=as_values(drop_values),
        fill=tuple(as_keys(fill, "fill")),
        missing=as_values(missing),
        not_missing=as_values(not_missing),
    )
    require_choice("spellings", spellings, "merge", "keep")
    x_keys, y_keys = as_keys(private, "private"), as_keys(useful, "useful")
    counts = None if count is False else as_keys(count, "count")
    if len(counts or ()) > 1:
        raise InputError("count names several columns; give one")
    roles = Roles(x_keys, y_keys, as_keys(sees, "sees"), counts, bins or {})
    origin = Source(
        drop_missing=bool(drop_missing),
        merge_spellings=spellings == "merge",
        missing=layout.missing,
        not_missing=layout.not_missing,
    )
    if not (roles.keys or bins or counts is None):
        layout.warn_unused(["fill"], "a cross-tab, whose outer labels are always filled down")
        if not drop_missing:
            layout.warn_unused(["missing", "not_missing"], "a cross-tab without --drop-missing")
        with open_sheet(source, layout, None) as opened:
            table = read_crosstab(opened, drop_missing, spellings, transpose, prior is not None)
        return _joint(table, prior, origin, opened, "a cross-tab", Detail())

    if not (x_keys and y_keys):
        raise InputError("records need both --private and --useful, to name the columns of X and Y")
    if prior is not None:
        raise InputError("--prior is for a cross-tab whose rows are p(y|x); records hold p(x) too")
    if transpose:
        roles = replace(roles, private=y_keys, useful=x_keys)
    unused = ["labels" if label_columns is None else "label_columns", "drop_columns"]
    layout.warn_unused(unused, "records, of which only the named columns are read")
    layout.warn_unused([] if counts else ["percent"], "records without --count")
    with open_sheet(source, layout, names_among(roles.keys)) as opened:
        table, detail, origin, size = read_records(opened, roles, origin, spellings)
    return _joint(table, None, origin, opened, counted(size, "record"), detail)


def _joint(
    table: Table, prior: Any, origin: Source, sheet: Sheet, what: str, detail: Detail
) -> Joint:
    cells, x, y = table.cells, table.x.labels, table.y.labels
    whole, denominator = whole_numbers([value for row in cells for value in row])
    total = Fraction(sum(whole), denominator)
    if not total:
        raise InputError(f"{sheet.name}: every cell of the table is 0")
    if prior is not None:
        size = "of p(y|x), with the given prior"
    elif denominator == 1:
        amount = f"{total.numerator:,}" if total < 10**15 else short_text(total)
        size = f"with {amount} observation{'s' * (total != 1)}"
    else:
        size = f"that sums to {short_text(total, 12)}"
    if origin.weighted and denominator == 1:
        sheet.notes.append(WEIGHTS_NOTE)
    weighted = origin.weighted or prior is not None or denominator > 1
    origin = replace(
        origin,
        private_name=table.x.name,
        useful_name=table.y.name,
        notes=(f"Read {what}: a {len(x):,}×{len(y):,} table {size}.", *dict.fromkeys(sheet.notes)),
        records=None if weighted else total.numerator,
        weighted=weighted,
    )
    if prior is not None:
        p_x = prior.split(";" if ";" in prior else ",") if isinstance(prior, str) else prior
        if isinstance(prior, str) and ";" in prior:
            p_x = [value.replace(",", ".") for value in p_x]
        cells = [list(row) for row in Joint.from_channel(p_x, cells, x=x, y=y).counts]
    elif are_probabilities(cells) or are_probabilities(table.transposed().cells):
        # There has been a warning, and one that the cells do not sum to 1 would add nothing.
        cells = [list(whole[i : i + len(y)]) for i in range(0, len(whole), len(y))]
    if {len(parts) for parts in table.x.parts} != {1} and len(set(map(len, table.x.parts))) == 1:
        detail = replace(detail, parts=tuple(table.x.parts))
    joint = Joint(cells, x=x, y=y, source=origin, detail=detail)
    _warn_of_a_lost_secret(joint, table, sheet)
    return joint


def _warn_of_a_lost_secret(joint: Joint, table: Table, sheet: Sheet) -> None:
    """A mechanism hides the X that was read, and says nothing of a secret that X fails to hold."""
    columns = [(c.title, slice(k, k + 1)) for k, c in enumerate(joint.source.private)]
    for name, part in (table.x.name, slice(None)), *columns:
        sizes = zip((parts[part] for parts in table.x.parts), joint.row_counts, strict=True)
        if fault := lost_secret(sizes, sheet.layout.category):
            what = quoted(name) if name else "X"
            warn(f"the private {what} {fault}, and a mechanism hides only what the table knows")
            return
