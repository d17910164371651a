"""The total rows and columns of a cross-tab, recognised by their labels or their sums."""

import re
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from exactpriv.core.arrays import Exact
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.rationals import primitive, short_text, whole_numbers
from exactpriv.reading.labels import MISSING, join, listed
from exactpriv.reading.layout.long_form import LongForm
from exactpriv.reading.layout.sums import find_recount, find_sums, recount_question
from exactpriv.reading.layout.totals import has_total_word, is_total, may_be_total
from exactpriv.reading.sheet import Sheet

Label = tuple[str, ...]

_SERIES = re.compile(r"\W*\w?\W*|\D{0,12}\d+\W*")
#: Odds against chance from which a last line with a label is left out without a question.
_CONVINCING = 10_000


class Margins(NamedTuple):
    """The positions of the total rows and of the total columns."""

    rows: list[int]
    columns: list[int]


class _Axis:
    """The rows of a table, or its columns."""

    def __init__(self, noun: str, lines: Sequence[Sequence[int]], labels: Sequence[Label]) -> None:
        self.noun, self.lines, self.parts = noun, lines, labels
        self.labels = list(map(join, labels))
        self.totals = {i for i, label in enumerate(labels) if any(map(is_total, label))}
        # Nested labels leave the inner one empty on a subtotal.
        self._named = [
            i
            for i, label in enumerate(self.labels)
            if may_be_total(label) or label.endswith(MISSING)
        ]
        for i in self._named[-8:]:
            if i not in self.totals and may_be_total(self.labels[i]) and self.mostly_adds_up(i):
                self.totals.add(i)

    def search(self) -> list[int]:
        """Add the sums that are labelled as totals, and return those that are not."""
        worded = {i for i in self._named if has_total_word(self.labels[i])}
        sums = find_sums(self.lines, self.totals, worded)
        self.totals |= sums.keys() & set(self._named)
        # Of probabilities that make up a whole, or of bare numbers, only the whole is a total.
        return sorted(
            i
            for i, s in sums.items()
            if i not in self.totals and (self.labels or s.of_all or s.odds > _CONVINCING)
        )

    def nested(self, sheet: Sheet) -> None:
        """Add the lines whose label is a total at one level, such as "both sexes" in each age."""
        if len(set(map(len, self.parts))) == 1 and len(self.parts[0]) > 1:
            kept = [i for i in range(len(self.lines)) if i not in self.totals]
            counts = {
                (*self.parts[i], str(j)): n for i in kept for j, n in enumerate(self.lines[i])
            }
            titles = [f"the labels of its {self.noun}s"] * len(self.parts[0])
            left = {key[:-1] for key in LongForm(counts, titles, sheet).without_totals()}
            self.totals |= {i for i in kept if self.parts[i] not in left}

    def sums(self, without: int) -> list[int]:
        left_out = {without, *self.totals}
        parts = [line for i, line in enumerate(self.lines) if i not in left_out]
        return [sum(values) for values in zip(*parts, strict=True)] if len(parts) > 1 else []

    def adds_up(self, i: int) -> bool:
        """Whether a line is exactly the sum of all the others, at least two."""
        return not self.totals and any(self.lines[i]) and self.sums(i) == [*self.lines[i]]

    def mostly_adds_up(self, index: int) -> bool:
        """Whether most of a line is the sum of the others, as closely as rounding allows."""
        pairs = [p for p in zip(self.lines[index], self.sums(index), strict=False) if any(p)]
        close = sum(49 * found <= 50 * given <= 51 * found for given, found in pairs)
        return 2 * close > len(pairs)

    @property
    def last(self) -> int:
        return len(self.lines) - 1

    @property
    def last_label(self) -> str:
        return self.labels[-1] if self.labels else ""

    def is_convincing(self) -> bool:
        """Whether the last line's numbers are too large to be sums by chance."""
        return prod(sorted(filter(None, primitive(self.lines[-1])))[-10:]) >= _CONVINCING


def find_margins(
    matrix: list[list[Exact]], x: Sequence[Label], y: Sequence[Label], sheet: Sheet
) -> Margins:
    """The margins. `x` or `y` is empty where there are no labels."""
    totals = sheet.layout.totals
    if totals is False:
        return Margins([], [])
    flat, denominator = whole_numbers([value for row in matrix for value in row])
    width = len(matrix[0])
    lines = [flat[i : i + width] for i in range(0, len(flat), width)]
    axes = _Axis("row", lines, x), _Axis("column", [flat[j::width] for j in range(width)], y)
    # Probabilities that make up a whole leave no room for margins.
    if totals or not (sum(flat) == denominator or all(sum(line) == denominator for line in lines)):
        _settle_last(axes, totals, sheet)
        for axis in axes:
            _settle_others(axis, totals, sheet)
    if totals and not any(axis.totals for axis in axes):
        for axis in axes:
            axis.totals |= {i for i in range(min(axis.last, 100)) if axis.adds_up(i)}
        if not any(axis.totals for axis in axes):
            raise InputError(
                f"{sheet.name} has no row or column that is the sum of others; name the totals "
                "with --drop-value, or leave out --totals"
            )
    return Margins(sorted(axes[0].totals), sorted(axes[1].totals))


def _settle_last(axes: tuple[_Axis, _Axis], totals: bool | None, sheet: Sheet) -> None:
    """The last line is where totals usually are, so less is needed to take it for one."""
    rows, columns = axes
    found = [axis for axis in axes if axis.adds_up(axis.last)]
    # Labels such as "C" and "x3" continue a series, so they name categories.
    unlike = [a for a in axes if not (a.last_label and _SERIES.fullmatch(a.last_label))]
    twins = len(unlike) == 2 and rows.last_label == columns.last_label != ""
    if twins and all(a.totals or a.mostly_adds_up(a.last) for a in axes):
        found, totals = [axis for axis in axes if not axis.totals], True
    for axis in found:
        what = f"{sheet.name}: the last {axis.noun} is the sum of the others"
        if totals:
            pass
        elif not (axis.is_convincing() or (axis in unlike and axis.labels)):
            sheet.notes.append(
                f"The last {axis.noun} is the sum of the others, and was counted as a category "
                "(if it is a total, give --totals)."
            )
            continue
        elif (
            axis in unlike
            and axis.labels
            and (axis.is_convincing() or rows.totals or columns.totals)
        ):
            warn(f"{what}, so it was left out; give --no-totals if it is a category")
        else:
            raise InputError(f"{what}; give --totals if it is a total, or --no-totals if not")
        axis.totals.add(axis.last)


def _settle_others(axis: _Axis, totals: bool | None, sheet: Sheet) -> None:
    unnamed = axis.search()
    if unnamed and not totals:
        names = listed([axis.labels[i] if axis.labels else str(i + 1) for i in unnamed], 3)
        raise InputError(
            f"{sheet.name}: the {axis.noun} {names} is the sum of other {axis.noun}s; "
            "give --totals if it is a total, or --no-totals if not"
        )
    axis.totals.update(unnamed)
    axis.nested(sheet)
    kept = [label for i, label in enumerate(axis.labels) if i not in axis.totals]
    lines = [line for i, line in enumerate(axis.lines) if i not in axis.totals]
    if kept and (run := find_recount(lines)):
        raise InputError(f"{sheet.name}: {recount_question(axis.noun, [kept[i] for i in run])}")
    worded = list(filter(has_total_word, kept))
    if 0 < len(worded) < len(kept):
        warn(
            f"{sheet.name}: the {axis.noun} {listed(worded, 3)} is not clearly a sum, and was "
            "counted as a category; if it is a total, leave it out with --drop-value"
        )


def check_margins(
    matrix: list[list[Exact]], x: Sequence[str], y: Sequence[str], margins: Margins, name: str
) -> bool:
    """Warn of grand totals that differ from the sums of their cells. True if they confirm them."""
    rows = sorted(set(range(len(x))) - set(margins.rows))
    columns = sorted(set(range(len(y))) - set(margins.columns))
    across = {i: sum(matrix[i][j] for j in columns) for i in rows}
    everything = sum(across.values())
    row = _grand({i: sum(matrix[i][j] for j in columns) for i in margins.rows}, everything)
    column = _grand({j: sum(matrix[i][j] for i in rows) for j in margins.columns}, everything)
    faults = [_fault(f"row {quoted(x[i])}", matrix[i][j], across[i]) for j in column for i in rows]
    faults += [
        _fault(f"column {quoted(y[j])}", matrix[i][j], sum(matrix[k][j] for k in rows))
        for i in row
        for j in columns
    ]
    faults = [fault for fault in faults if fault]
    if len(faults) > 6:
        faults[6:] = [f"{len(faults) - 6:,} more differ"]
    if row and column:
        faults += filter(None, [_fault("the whole table", matrix[row[0]][column[0]], everything)])
    if faults:
        warn(f"{name}: the totals do not add up, and the cells were used: {'; '.join(faults)}")
    subtotals = (matrix[i][j] for i in margins.rows for j in columns)
    return not faults and bool(row or column or sum(subtotals) == everything)


def _grand(sizes: dict[int, Exact], everything: Exact) -> list[int]:
    """The total of everything, unless these are only subtotals."""
    if (
        len(sizes) > 1
        and max(sizes.values()) < everything
        and 10 * sum(sizes.values()) <= 11 * everything
    ):
        return []
    return sorted(sizes, key=lambda i: max(sizes[i] - everything, everything - sizes[i]))[:1]


def _fault(what: str, given: Exact, found: Exact) -> str:
    if given == found:
        return ""
    way = "high" if given > found else "low"
    return (
        f"the total of {what}, {short_text(given, 15)}, is too {way} "
        f"(its cells sum to {short_text(found, 15)})"
    )
