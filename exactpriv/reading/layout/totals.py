"""Margins of a table, recognised by their labels or their sums."""

import re
from collections.abc import Sequence
from fractions import Fraction
from math import prod
from typing import NamedTuple

from exactpriv.core.arrays import Exact
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.rationals import primitive, short_text, whole_numbers
from exactpriv.reading.labels import fold, listed
from exactpriv.reading.sheet import Sheet

_TOTAL = (
    "totals?|totale?|totali|totales|totaux|totais|totaal|totalt|sums?|summe|summa|somme|somma|"
    "suma|soma|som|gesamt|gesamtsumme|gesamtergebnis|insgesamt|eindtotaal|totalsumma|i alt|"
    "yhteensä|kokku|razem|ogółem|celkem|spolu|összesen|ukupno|skupaj|toplam|jumlah|tổng( cộng)?|"
    "σύνολο|σ|∑|итого?|всего|сумма|всього|усього|разом|общо|укупно|"
    '合计|总计|合計|總計|総計|計|합계|총계|المجموع|الإجمالي|جمع|סה["״]כ|कुल|รวม'
)
_BEFORE = "grand|row|col|column|overall|marginal|gran|genel|общий"
_AFTER = "général|general|geral|generale|complessivo|result|count|n"
_SURE = re.compile(rf"(({_BEFORE})[ _]?)?({_TOTAL})( ({_AFTER}))?( ?\(.*\))?:?")
# These may as well be answers to a question, so their numbers must agree too.
_POSSIBLE = re.compile(
    rf"\b({_TOTAL}|all|alle|tous|toutes|todos|todas|tutti|все|overall|both|ensemble|margin)\b"
)
_SERIES = re.compile(r"\W*\w?\W*|\D{0,12}\d+\W*")


def is_total(label: str) -> bool:
    """Whether a label can only mean a total."""
    return bool(_SURE.fullmatch(fold(label)))


def may_be_total(label: str) -> bool:
    """Whether a label is one that totals are given, such as "All"."""
    return is_total(label) or bool(_POSSIBLE.search(fold(label)))


class Margins(NamedTuple):
    """The positions of the total rows and of the total columns."""

    rows: list[int]
    columns: list[int]


class _Axis:
    """The rows of a table, or its columns."""

    def __init__(self, noun: str, lines: Sequence[Sequence[Exact]], labels: Sequence[str]) -> None:
        self.noun, self.lines, self.labels = noun, lines, labels
        named = [i for i, label in enumerate(labels) if may_be_total(label)]
        self.totals = [i for i in named if is_total(labels[i])]
        self.totals += [i for i in named[-8:] if i not in self.totals and self.mostly_adds_up(i)]

    def sums(self, without: int) -> list[Exact]:
        left_out = {without, *self.totals}
        parts = [line for i, line in enumerate(self.lines) if i not in left_out]
        return [sum(values) for values in zip(*parts, strict=True)] if len(parts) > 1 else []

    def adds_up(self) -> bool:
        """Whether the last line is the sum of at least two others."""
        last = len(self.lines) - 1
        return not self.totals and any(self.lines[last]) and self.sums(last) == [*self.lines[last]]

    def mostly_adds_up(self, index: int) -> bool:
        """Whether most of a line is the sum of the others, as closely as rounding allows."""
        pairs = [
            pair for pair in zip(self.lines[index], self.sums(index), strict=False) if any(pair)
        ]
        return 2 * sum(49 * found <= 50 * given <= 51 * found for given, found in pairs) > len(
            pairs
        )

    @property
    def last_label(self) -> str:
        return self.labels[-1] if self.labels else ""

    def is_convincing(self) -> bool:
        """Whether the last line's numbers are too large to be sums by chance."""
        sizes = primitive(whole_numbers(self.lines[-1])[0])
        return prod(sorted(size for size in sizes if size)[-10:]) >= 10_000


def find_margins(
    matrix: list[list[Exact]], x: Sequence[str], y: Sequence[str], totals: bool | None, sheet: Sheet
) -> Margins:
    """The margins. `x` or `y` is empty where there are no labels; `totals` is the user's word."""
    if totals is False:
        return Margins([], [])
    axes = _Axis("row", matrix, x), _Axis("column", list(zip(*matrix, strict=True)), y)
    rows, columns, name = *axes, sheet.name
    found = [axis for axis in axes if axis.adds_up()]
    # Labels such as "C" and "x3" continue a series, so they name categories.
    unlike = [a for a in axes if not (a.last_label and _SERIES.fullmatch(a.last_label))]
    twins = len(unlike) == 2 and rows.last_label == columns.last_label != ""
    if twins and all(a.totals or a.mostly_adds_up(len(a.lines) - 1) for a in axes):
        found, totals = [axis for axis in axes if not axis.totals], True
    elif totals and not (found or rows.totals or columns.totals):
        raise InputError(f'{name} has no last row or column of sums; label the totals "Total"')
    elif not totals:
        # Probabilities that make up a whole leave no room for margins.
        whole = sum(map(sum, matrix)) == 1 or all(sum(row) == 1 for row in matrix)
        sums = [] if whole else found
        found = [axis for axis in sums if axis in unlike and (axis.labels or axis.is_convincing())]
        sheet.notes += [
            f"The last {axis.noun} is the sum of the others, and was counted as a category "
            "(if it is a total, give --totals)."
            for axis in sums
            if axis not in found
        ]
    for axis in found:
        if not totals:
            what = f"{name}: the last {axis.noun} is the sum of the others"
            if not (axis.labels and (axis.is_convincing() or rows.totals or columns.totals)):
                raise InputError(f"{what}; give --totals if it is a total, or --no-totals if not")
            warn(f"{what}, so it was left out; give --no-totals if it is a category")
        axis.totals.append(len(axis.lines) - 1)
    return Margins(sorted(rows.totals), sorted(columns.totals))


def check_margins(
    matrix: list[list[Exact]], x: Sequence[str], y: Sequence[str], margins: Margins, name: str
) -> bool:
    """Warn of totals that differ from the sums of their cells. True if none does."""
    rows = sorted(set(range(len(x))) - set(margins.rows))
    columns = sorted(set(range(len(y))) - set(margins.columns))
    across = {i: sum(matrix[i][j] for j in columns) for i in rows}
    faults = [
        _fault(f"row {quoted(x[i])}", matrix[i][j], across[i])
        for j in margins.columns[-1:]
        for i in rows
    ]
    faults += [
        _fault(f"column {quoted(y[j])}", matrix[i][j], sum(matrix[k][j] for k in rows))
        for i in margins.rows[-1:]
        for j in columns
    ]
    faults = [fault for fault in faults if fault]
    if len(faults) > 6:
        faults[6:] = [f"{len(faults) - 6:,} more differ"]
    if margins.rows and margins.columns:
        grand = matrix[margins.rows[-1]][margins.columns[-1]]
        faults += filter(None, [_fault("the whole table", grand, sum(across.values()))])
    if faults:
        warn(f"{name}: the totals do not add up, and the cells were used: {'; '.join(faults)}")
    return not faults


def left_out(noun: str, labels: Sequence[str]) -> str:
    """The note for totals that were not counted."""
    return f"Left out the total {noun}{'s' if len(labels) > 1 else ''} {listed(labels)}."


def _fault(what: str, given: Exact, found: Exact | Fraction) -> str:
    if given == found:
        return ""
    way = "high" if given > found else "low"
    return (
        f"the total of {what}, {short_text(given, 15)}, is too {way} "
        f"(its cells sum to {short_text(found, 15)})"
    )
