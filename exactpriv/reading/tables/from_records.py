"""The table of the columns of records that the user named."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from exactpriv.core.detail import Detail
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.source import Column, Source, as_edges
from exactpriv.reading.labels import Spellings, join
from exactpriv.reading.layout.long_form import unnamed_count
from exactpriv.reading.layout.looks import is_frequency
from exactpriv.reading.layout.record_values import unfilled_column
from exactpriv.reading.layout.records import Records
from exactpriv.reading.layout.shares import are_percentages
from exactpriv.reading.sheet import Cells, Sheet
from exactpriv.reading.tables.crosstab import Axis, Table
from exactpriv.reading.tables.tally import Tally

_WEIGHT = re.compile(r"weight|wgt|wght|wt\b|\bwt|pond|gewicht|peso")


@dataclass(frozen=True)
class Roles:
    """The columns that the user named."""

    private: Sequence[str | int]
    useful: Sequence[str | int]
    sees: Sequence[str | int]
    #: One column or none; None if the user said that there is none.
    count: Sequence[str | int] | None
    bins: Mapping[Any, Any]

    @property
    def keys(self) -> list[str | int]:
        """Every column that must be there."""
        return [*self.private, *self.useful, *self.sees, *(self.count or ())]


def read_records(
    sheet: Sheet, roles: Roles, origin: Source, spellings: Spellings | None
) -> tuple[Table, Detail, Source, int]:
    """The table, its detail, the source with its columns, and the number of records."""
    records = Records(sheet, roles.keys)
    xs, ys, seen, counts = (
        list(map(records.index, keys))
        for keys in (roles.private, roles.useful, roles.sees, roles.count or ())
    )
    for named in xs + ys + counts, seen + counts:
        if len(set(named)) < len(named):
            repeated = max(named, key=named.count)
            raise InputError(f"{records.title(repeated)} is named twice; a column has one role")
    places = list(dict.fromkeys(xs + ys + seen))
    edges = _edges(records, places, roles.bins)
    _require_filled(records, places, bool(counts))
    if roles.count is not None and not counts:
        _require_no_counts(records, places)
    tally = Tally(records, places, edges, counts[0] if counts else None)
    tally.settle(origin.drop_missing, spellings)
    if sheet.layout.totals and not any(" total" in note for note in sheet.notes):
        warn(f"--totals has no effect: {sheet.name} has no values that are the sum of others")
    columns = {p: Column(records.key(p), cuts) for p, cuts in zip(places, edges, strict=True)}
    seen_edges = tuple(columns[place].edges for place in seen)
    layout = sheet.layout
    source = replace(
        origin,
        private=tuple(columns[place] for place in xs),
        useful=tuple(columns[place] for place in ys),
        count=Column(records.key(counts[0])) if counts else None,
        sees=tuple(map(records.key, seen)),
        seen_edges=seen_edges if any(seen_edges) else (),
        lines=layout.lines,
        header_rows=layout.header_rows or None,
        dropped=tuple((records.key(j), value) for j, value in records.edits.found),
        fill=tuple(records.key(records.index(key)) for key in layout.fill),
    )
    cells, x, y, detail = tally.table(xs, ys, seen)
    if source.count:
        # A table of frequencies has about a line for each cell, and a survey one for each person.
        name = source.count.title.casefold()
        many = tally.size > 4 * tally.combinations and not is_frequency(name)
        source = replace(source, weighted=many or bool(_WEIGHT.search(name)))
        likely = "%" in name or "percent" in name or any(n.denominator > 1 for n in cells[0])
        if layout.percent and likely and are_percentages(cells):
            raise InputError(
                f"{sheet.name}: the counts of each private value sum to 100, like percentages, "
                "which have lost p(x); name a column of counts, or give --no-percent if these are"
            )
    x_name, y_name = (join([c.title for c in role]) for role in (source.private, source.useful))
    return Table(cells, Axis(x_name, x), Axis(y_name, y)), detail, source, tally.size


def _flag(records: Records, place: int) -> str:
    key = records.key(place)
    return quoted(key) if isinstance(key, str) else str(key)


def _require_filled(records: Records, places: list[int], weighted: bool) -> None:
    place = unfilled_column(records.sample, places, weighted)
    if place is not None and "" not in records.sheet.layout.missing:
        raise InputError(
            f"{records.sheet.name}, {records.title(place)} names each value once and is then "
            f"empty; give --fill {_flag(records, place)} if an empty cell repeats the value "
            'above, or --missing "" if it is missing'
        )


def _require_no_counts(records: Records, places: list[int]) -> None:
    rows = [row for row in records.sample if all(row[place].strip() for place in places)]
    place = unnamed_count(rows, records.header, places)
    if place is None and len(rows) < len(records.sample):
        place = unnamed_count(_filled_down(records.sample, min(places)), records.header, places)
    if place is not None:
        raise InputError(
            f"{records.sheet.name} has a line for each combination of values, like a table of "
            f"counts; give --count {_flag(records, place)} if that column says how many, or "
            "--no-count if each line is one person"
        )
    for place, name in enumerate(records.header or ()):
        if place not in places and name.casefold() in ("freq", "frequency", "count", "counts", "n"):
            warn(f"each line counts as one record; if {quoted(name)} says how many, give --count")


def _filled_down(rows: list[Cells], j: int) -> list[Cells]:
    """The rows as they would be if an empty cell of this column repeated the one above."""
    above = ""
    return [[*row[:j], above := row[j].strip() or above, *row[j + 1 :]] for row in rows]


def _edges(
    records: Records, places: list[int], bins: Mapping[Any, Any]
) -> list[tuple[Fraction, ...]]:
    if not isinstance(bins, Mapping):
        raise InputError('bins must map columns to their edges, as in {"age": [30, 50]}')
    found = {}
    for key, edges in bins.items():
        if (place := records.index(key)) not in places:
            raise InputError(
                f"--bins names {quoted(key)}, which is neither private nor useful nor seen"
            )
        found[place] = as_edges(edges, f"the bins of {quoted(key)}")
    return [found.get(place, ()) for place in places]
