"""The one reader behind `exactpriv.read` and every command. docs/reading.md is its manual."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

from exactpriv.core.arrays import Exact
from exactpriv.core.detail import Detail
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.joint import Joint
from exactpriv.core.rationals import short_text, whole_numbers
from exactpriv.core.source import WEIGHTS_NOTE, Column, Source, as_edges
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import Spellings, counted, join
from exactpriv.reading.layout.records import Records, as_keys, names_among
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.sheet import Layout, Sheet, require_choice
from exactpriv.reading.tables.crosstab import Axis, Table, read_crosstab, tidy_rows
from exactpriv.reading.tables.tally import Tally

#: A column's name or its number from 1, or several of those.
Columns: TypeAlias = str | int | Sequence[str | int] | None

_FREQUENCY = re.compile(r"freq(uency)?|counts?|n")
_WEIGHT = re.compile(r"weight|wgt|wght|wt\b|\bwt|pond|gewicht|peso")


def read(
    source: Any,
    *,
    private: Columns = None,
    useful: Columns = None,
    sees: Columns = None,
    count: str | int | None = None,
    prior: Any = None,
    bins: Mapping[Any, Any] | None = None,
    transpose: bool = False,
    drop_missing: bool = False,
    spellings: Spellings | None = None,
    labels: bool | None = None,
    totals: bool | None = None,
    header: bool | None = None,
    skip: int = 0,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Joint:
    r"""The table in a path, "-" for standard input, an open file or a pandas frame.

    It is a cross-tab unless `private` and `useful` name columns of records. The result's
    `source.notes` say how it was read.

    >>> from io import StringIO
    >>> read(StringIO("sex;job\nF;nurse\nM;nurse\nM;cook\n"), private="sex", useful="job")
    Joint([[0, 1], [1, 1]], x=['F', 'M'], y=['cook', 'nurse'])
    """
    layout = Layout(header, skip, delimiter, decimal, encoding, sheet)
    require_choice("spellings", spellings, "merge", "keep")
    x_keys, y_keys = as_keys(private, "private"), as_keys(useful, "useful")
    counts, s_keys = as_keys(count, "count"), as_keys(sees, "sees")
    origin = Source(drop_missing=bool(drop_missing), merge_spellings=spellings == "merge")
    if not (x_keys or y_keys or counts or s_keys or bins):
        with open_sheet(source, layout, None) as opened:
            table = read_crosstab(opened, labels, totals, channel=prior is not None)
        table = tidy_rows(table, drop_missing, spellings, opened).transposed()
        table = tidy_rows(table, drop_missing, spellings, opened)
        return _joint(
            table if transpose else table.transposed(), prior, origin, opened, "a cross-tab"
        )

    if not (x_keys and y_keys):
        raise InputError("records need both --private and --useful, to name the columns of X and Y")
    if prior is not None:
        raise InputError("--prior is for a cross-tab whose rows are p(y|x); records hold p(x) too")
    if transpose:
        x_keys, y_keys = y_keys, x_keys
    keys = [*x_keys, *y_keys, *counts]
    with open_sheet(source, layout, names_among(keys + s_keys)) as opened:
        records = Records(opened, keys + s_keys)
        places = [records.index(key) for key in keys]
        seen = [records.index(key) for key in s_keys]
        for named in places, seen + places[len(x_keys) + len(y_keys) :]:
            if len(set(named)) < len(named):
                repeated = max(named, key=named.count)
                raise InputError(f"{records.title(repeated)} is named twice; a column has one role")
        weight = places.pop() if counts else None
        xs, ys = places[: len(x_keys)], places[len(x_keys) :]
        places += [place for place in seen if place not in places]
        if weight is None:
            _warn_of_frequencies(records, places)
        edges = _edges(records, places, bins or {})
        tally = Tally(records, places, edges, weight)
    tally.settle(drop_missing, spellings, totals)
    columns = {p: Column(records.key(p), cuts) for p, cuts in zip(places, edges, strict=True)}
    seen_edges = tuple(columns[place].edges for place in seen)
    origin = replace(
        origin,
        private=tuple(columns[place] for place in xs),
        useful=tuple(columns[place] for place in ys),
        sees=tuple(map(records.key, seen)),
        seen_edges=seen_edges if any(seen_edges) else (),
        count=None if weight is None else Column(records.key(weight)),
    )
    if origin.count:
        # A table of frequencies has about a line for each cell, and a survey one for each person.
        name = origin.count.title.casefold()
        many = tally.size > 4 * len(tally.counts) and not _FREQUENCY.fullmatch(name)
        origin = replace(origin, weighted=many or bool(_WEIGHT.search(name)))
    cells, x, y, detail = tally.table(xs, ys, seen)
    x_name, y_name = (join([c.title for c in role]) for role in (origin.private, origin.useful))
    table = Table(cells, Axis(x_name, x), Axis(y_name, y))
    return _joint(table, None, origin, opened, counted(tally.size, "record"), detail)


def _warn_of_frequencies(records: Records, places: list[int]) -> None:
    for place, name in enumerate(records.header or ()):
        if place not in places and _FREQUENCY.fullmatch(name.casefold()):
            warn(f"each line counts as one record; if {quoted(name)} says how many, give --count")


def _edges(
    records: Records, places: list[int], bins: Mapping[Any, Any]
) -> list[tuple[Fraction, ...]]:
    if not isinstance(bins, Mapping):
        raise InputError('bins must map columns to their edges, as in {"age": [30, 50]}')
    found = {}
    for key, edges in bins.items():
        if (place := records.index(key)) not in places:
            raise InputError(f"--bins names {quoted(key)}, which is neither private nor useful")
        found[place] = as_edges(edges, f"the bins of {quoted(key)}")
    return [found.get(place, ()) for place in places]


def _joint(
    table: Table, prior: Any, origin: Source, sheet: Sheet, what: str, detail: Detail | None = None
) -> Joint:
    cells, x, y = table.cells, table.x.labels, table.y.labels
    flat = [value for row in cells for value in row]
    whole, denominator = whole_numbers(flat)
    total = Fraction(sum(whole), denominator)
    if not total:
        raise InputError(f"{sheet.name}: every cell of the table is 0")
    if prior is not None:
        size = "of p(y|x), with the given prior"
    elif denominator == 1:
        size = f"with {_amount(total)} observation{'s' * (total != 1)}"
    else:
        size = f"that sums to {short_text(total, 12)}"
    summary = f"Read {what}: a {len(x):,}×{len(y):,} table {size}."
    if origin.weighted and denominator == 1:
        sheet.notes.append(WEIGHTS_NOTE)
    weighted = origin.weighted or prior is not None or denominator > 1
    origin = replace(origin, weighted=weighted, records=None if weighted else total.numerator)
    notes = (summary, *dict.fromkeys(sheet.notes))
    origin = replace(origin, private_name=table.x.name, useful_name=table.y.name, notes=notes)
    if prior is not None:
        p_x = prior.split(";" if ";" in prior else ",") if isinstance(prior, str) else prior
        if isinstance(prior, str) and ";" in prior:
            p_x = [value.replace(",", ".") for value in p_x]
        return Joint.from_channel(p_x, cells, x=x, y=y, source=origin)
    if not origin.private and denominator > 1 and len(cells) > 1 and _is_channel(cells):
        warn(
            f"each row of {sheet.name} sums to 1, like p(y|x), and all were given the same "
            "weight; give --prior for p(x)"
        )
        cells = [list(whole[i : i + len(y)]) for i in range(0, len(whole), len(y))]
    return Joint(cells, x=x, y=y, source=origin, detail=detail)


def _amount(total: Fraction) -> str:
    return f"{total.numerator:,}" if total < 10**15 else short_text(total)


def _is_channel(cells: list[list[Exact]]) -> bool:
    """Whether each row sums to 1, give or take rounding. Only a warning depends on it."""
    return all(49 <= 50 * sum(row) <= 51 for row in cells)
