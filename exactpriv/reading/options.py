"""What the user says about a file's form, checked once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.source import Source
from exactpriv.reading.labels import MISSING, MISSING_MARKS, clean, listed
from exactpriv.reading.numerals import DecimalMark

#: A column's name or its number from 1, or several of those.
Columns: TypeAlias = str | int | Sequence[str | int] | None
#: The text of a cell, or several.
Values: TypeAlias = str | int | Sequence[str | int] | None
#: "3-20", "3-" or "-20", or the first and the last line with None for an open end.
Lines: TypeAlias = str | tuple[int | None, int | None] | None

_RANGE = re.compile(r"\s*(\d{0,15})\s*[-:–]\s*(\d{0,15})\s*", re.ASCII)


@dataclass(frozen=True)
class Layout:
    """The flags that settle a layout. None, or nothing, leaves the question to the reader."""

    header: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    #: In JSON, a list of matrices stands for their rows, one matrix after another.
    stacked: bool = False
    quotes: bool | None = None
    #: The first line of the table, and its last if that was given.
    lines: tuple[int, int | None] | None = None
    header_rows: int | None = None
    labels: bool | None = None
    label_columns: int | None = None
    totals: bool | None = None
    percent: bool = True
    drop_columns: tuple[str | int, ...] = ()
    #: Labels of a cross-tab, or VALUE or COL=VALUE of records.
    drop_values: tuple[str, ...] = ()
    #: (column, value) for the records that a design left out; the file need not have any.
    dropped: tuple[tuple[str | int, str], ...] = ()
    fill: tuple[str | int, ...] = ()
    missing: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()
    #: The names of the fields that come from a design, which may have read another file.
    recalled: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in "header", "quotes", "labels", "totals", "percent":
            require_choice(name, getattr(self, name), True, False)
        require_choice("decimal", self.decimal, "point", "comma")
        if not isinstance(self.skip, int) or self.skip < 0:
            raise InputError(f"skip is {quoted(self.skip)}; it must be a number of lines")
        if self.skip and self.lines and self.lines[0] > 1:
            raise InputError("--skip and --lines both say where the table starts; give one")
        for switch, name in ("header", "header_rows"), ("labels", "label_columns"):
            on, number = getattr(self, switch), getattr(self, name)
            if number is None:
                continue
            if type(number) is not int or number < 0:
                raise InputError(f"{name} is {quoted(number)}; it must be a whole number from 0")
            if on == (not number):
                flags = f"--{'' if on else 'no-'}{switch} and --{name.replace('_', '-')} {number}"
                raise InputError(f"{flags} contradict each other")
            object.__setattr__(self, switch, bool(number))
        usual = MISSING_MARKS - {"", MISSING}
        for value in self.not_missing:
            if value in self.missing:
                raise InputError(f"--missing and --not-missing both name {quoted(value)}")
            if value not in usual:
                raise InputError(
                    f"--not-missing is {quoted(value)}; it takes {listed(sorted(usual), 20)}"
                )

    @property
    def first_line(self) -> int:
        """The number of the first line that is read."""
        return max(self.skip + 1, self.lines[0] if self.lines else 1)

    @property
    def last_line(self) -> int | None:
        """The number of the last line that is read, if the user gave it."""
        return self.lines[1] if self.lines else None

    @cached_property
    def missing_marks(self) -> frozenset[str]:
        """The cells that stand for a missing value."""
        return MISSING_MARKS.union(self.missing).difference(self.not_missing)

    def category(self, cell: str) -> str:
        """The label of a record's cell."""
        label = clean(cell)
        return MISSING if label in self.missing_marks else label

    def remembering(self, source: Source) -> "Layout":
        """This layout, with what a design was told wherever nothing else is said now."""
        recall = self.lines is None and not self.skip
        if recall and source.lines and source.lines != (1, None):
            first, last = source.lines
            warn(
                f"reading only lines {first} to {last or 'the end'}, as the design did; "
                "if this file is laid out otherwise, give --lines, as in --lines 1-"
            )
        recalled: dict[str, Any] = {"dropped": source.dropped, "fill": source.fill}
        if recall:
            recalled["lines"] = source.lines
        if self.header_rows is None and self.header is not False:
            recalled["header_rows"] = source.header_rows
        return replace(
            self,
            **recalled,
            recalled=tuple(recalled),
            missing=_merged(self.missing, source.missing, self.not_missing),
            not_missing=_merged(self.not_missing, source.not_missing, self.missing),
        )

    def warn_unused(self, names: Sequence[str], where: str) -> None:
        """Say which of these flags were given, although they mean nothing to such input."""
        for name in names:
            value = getattr(self, name)
            if value != getattr(Layout, name) and not (self.stacked or name in self.recalled):
                flag = name.replace("_", "-").replace("columns", "column", name == "drop_columns")
                warn(f"--{'no-' * (value is False)}{flag} has no effect on {where}")


def require_choice(name: str, value: object, *choices: object) -> None:
    """Refuse an option that is neither None nor one of `choices`."""
    if value is not None and value not in choices:
        raise InputError(f"{name} is {quoted(value)}; it must be {' or '.join(map(repr, choices))}")


def as_keys(given: object, role: str) -> list[str | int]:
    """Columns as the user named them: none, one or several."""
    if given is None:
        return []
    keys: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    for key in keys:
        if isinstance(key, bool) or not isinstance(key, str | int):
            raise InputError(f"{role} is {quoted(key)}; give a column's name, or its number from 1")
    return keys


def as_number(key: str | int) -> int | None:
    """The position that a column's key may stand for."""
    if isinstance(key, int):
        return key
    return int(key) if key.isascii() and key.isdigit() and len(key) < 10 else None


def as_values(given: object) -> tuple[str, ...]:
    """Cells as the user named them: none, one or several."""
    values = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
    return tuple(dict.fromkeys(clean(str(value)) for value in values))


def as_lines(given: object) -> tuple[int, int | None] | None:
    """The first and the last line of a range.

    >>> as_lines("3-20"), as_lines("3-"), as_lines((None, 20))
    ((3, 20), (3, None), (1, 20))
    """
    if given is None:
        return None
    ends: Any = given
    if isinstance(given, str) and (found := _RANGE.fullmatch(given)):
        ends = [int(end) if end else None for end in found.groups()]
    if isinstance(ends, list | tuple) and len(ends) == 2:
        first, last = 1 if ends[0] is None else ends[0], ends[1]
        if (
            type(first) is int
            and first > 0
            and (last is None or (type(last) is int and last >= first))
        ):
            return first, last
    raise InputError(f"--lines is {quoted(given)}; write FIRST-LAST from 1, as in 3-20, 3- or -20")


def _merged(now: Sequence[str], before: Sequence[str], denied: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*now, *(value for value in before if value not in denied)]))
