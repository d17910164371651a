"""Smaller tables with the same least H(Y|U)."""

from collections.abc import Iterable

from exactpriv.symbolic.algebra.ratios import Ratio
from exactpriv.symbolic.forms.families import Table


def present(table: Table) -> Table:
    """The table without the values of X that never occur, and with equal rows joined."""
    rows: dict[tuple[Ratio, ...], Ratio] = {}
    for p, row in zip(table.prior, map(tuple, table.channel), strict=True):
        if p:
            rows[row] = rows[row] + p if row in rows else p
    return Table(table.region, list(rows.values()), list(map(list, rows)))


def classes(table: Table) -> Table:
    """The table with proportional columns added up, and without those that never occur."""
    columns: dict[tuple[Ratio, ...], list[Ratio]] = {}
    for column in filter(any, zip(*table.channel, strict=True)):
        key = direction(column)
        others = columns.get(key, [table.region.ring.constant(0)] * len(column))
        columns[key] = [a + b for a, b in zip(others, column, strict=True)]
    return table._replace(channel=list(map(list, zip(*columns.values(), strict=True))))


def direction(column: tuple[Ratio, ...]) -> tuple[Ratio, ...]:
    """A column divided by its first entry that is not 0."""
    unit = next(filter(None, column))
    return tuple(entry / unit for entry in column)


def is_numeric(rows: Iterable[Iterable[Ratio]]) -> bool:
    """Whether no entry has a symbol."""
    return all(entry.number is not None for row in rows for entry in row)
