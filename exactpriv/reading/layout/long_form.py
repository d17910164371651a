"""Tables with a line for each cell: telling them from records of people, and their totals."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import prod

from exactpriv.core.arrays import Exact
from exactpriv.core.errors import InputError, printable, quoted, warn
from exactpriv.core.limits import MAX_CELLS
from exactpriv.core.rationals import short_text, whole_numbers
from exactpriv.reading.labels import MISSING, MISSING_MARKS, listed
from exactpriv.reading.layout.looks import is_frequency, whole
from exactpriv.reading.layout.shares import names_percentages
from exactpriv.reading.layout.sums import DOUBT, find_recount, find_sums, recount_question
from exactpriv.reading.layout.totals import has_total_word, is_total, left_out, may_be_total
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells, Sheet

_Key = tuple[str, ...]

_MOST_COLUMNS, _MOST_DIMENSIONS = 60, 6


def dimensions(rows: Sequence[Cells], chosen: Sequence[int], count: int) -> list[int] | None:
    """The other columns that tell the rows apart, if the rows are the cells of a larger table."""
    found: list[int] = []
    keys = [tuple(row[j] for j in chosen) for row in rows]
    for j in range(min(len(rows[0]), _MOST_COLUMNS)):
        values = [row[j] for row in rows]
        if j != count and j not in chosen and 2 * len(set(values)) <= len(rows):
            finer = [(*key, value) for key, value in zip(keys, values, strict=True)]
            if len(set(finer)) > len(set(keys)):
                keys = finer
                found.append(j)
    size = prod(len(set(column)) for column in zip(*keys, strict=True))
    dense = size <= (2 if found else 4) * len(rows)
    return (
        found if len(set(keys)) == len(rows) and dense and len(found) <= _MOST_DIMENSIONS else None
    )


def unnamed_count(rows: Sequence[Cells], header: Cells | None, chosen: Sequence[int]) -> int | None:
    """The column of counts, if rows that were to be taken for people look like cells."""
    if len(rows) < 4 or any(len({row[j] for row in rows}) < 2 for j in chosen):
        return None
    names = header or [""] * len(rows[0])
    people = any(
        re.fullmatch(r"(.*[ _.])?id|name", n, re.I) for j, n in enumerate(names) if j not in chosen
    )
    others = [j for j in reversed(range(min(len(names), _MOST_COLUMNS))) if j not in chosen]
    others.sort(key=lambda j: -len(whole(row[j] for row in rows[:20])))
    for j in sorted(others, key=lambda j: not is_frequency(names[j])):
        cells = [row[j].strip() for row in rows if row[j].strip() not in MISSING_MARKS]
        named = is_frequency(names[j])
        if 10 * sum(map(is_number, cells)) < 7 * len(rows) or len(set(cells)) < 2:
            continue
        values = whole(cells)
        if not named and len(values) == len(rows) and {b - a for a, b in pairwise(values)} == {1}:
            continue  # it numbers the rows
        found = dimensions(rows, chosen, j)
        if found is None:
            continue
        size = prod(len({row[k] for row in rows}) for k in (*chosen, *found))
        # A few people may all differ by chance, but they hardly fill every cell once.
        filled = len(rows) == size and (not found or (len(rows) >= 8 and len(values) == len(cells)))
        if named or (not people and (filled or (not found and len(rows) ** 2 > 8 * size))):
            return j
    return None


class LongForm:
    """Counts by their keys, of which the first parts may be totals over a column's values."""

    def __init__(
        self,
        counts: Mapping[_Key, Exact],
        titles: Sequence[str],
        sheet: Sheet,
        chosen: int | None = None,
    ) -> None:
        """`titles` name the parts to search. Those from `chosen` on are neither X nor Y."""
        self._counts, self._titles, self._sheet = dict(counts), titles, sheet
        self._chosen = len(titles) if chosen is None else chosen
        self._warnings: list[str] = []

    def without_totals(self) -> dict[_Key, Exact]:
        """The counts that are left. Asks about a sum that has no such label."""
        for k in range(self._chosen, len(self._titles)) if self._sheet.layout.percent else ():
            self._require_one_unit(k)
        # Totals over one column may show only once those over another are gone.
        for by_sums in False, True, True:
            for k in range(len(self._titles)):
                if by_sums:
                    self._drop_sums(k)
                else:
                    self._drop_labelled(k)
        self._drop_grand_total()
        for k, title in enumerate(self._titles):
            lines = self._lines(k) or {}
            if run := find_recount(list(lines.values())):
                flag = "--drop-value" + " COL=VALUE" * (k >= self._chosen)
                question = recount_question("value", list(lines)[run.start : run.stop], flag)
                raise InputError(f"{self._sheet.name}, {title}: {question}")
            values = {key[k] for key in self._counts}
            worded = sorted(filter(has_total_word, values))
            if 0 < len(worded) < len(values):
                warn(
                    f"{self._sheet.name}, {title}: {listed(worded, 3)} is not clearly a sum, "
                    "and was counted; if it is a total, leave it out with --drop-value"
                )
        return self._counts

    def _sizes(self, k: int) -> dict[str, Exact]:
        sizes: dict[str, Exact] = defaultdict(int)
        for key, amount in self._counts.items():
            sizes[key[k]] += amount
        return sizes

    def _drop(self, k: int, values: Sequence[str]) -> None:
        if values:
            self._counts = {key: n for key, n in self._counts.items() if key[k] not in values}
            where = f" of {self._titles[k]}" * (k >= self._chosen or MISSING in values)
            self._sheet.notes.append(f"{left_out('value', values)[:-1]}{where}.")

    def _require_one_unit(self, k: int) -> None:
        """Another column may say that some lines are percentages of the others."""
        amounts: dict[str, list[Exact]] = defaultdict(list)
        for key, amount in self._counts.items():
            amounts[key[k]].append(amount)
        counts = [v for v, line in amounts.items() if all(n.denominator == 1 for n in line)]
        shares = [
            value
            for value, line in amounts.items()
            if max(line) <= 100
            and (
                names_percentages(value) or 2 * sum(n.denominator > 1 for n in line) > len(line) > 3
            )
        ]
        if shares and set(counts) - set(shares):
            name = self._titles[k].removeprefix("column ").strip('"')
            flags = " ".join(f'--drop-value "{name}={printable(value)}"' for value in shares[:5])
            raise InputError(
                f"{self._sheet.name}, {self._titles[k]}: {listed(shares, 3)} looks like "
                f"percentages beside counts; give {flags} if so, or --no-percent if not"
            )

    def _drop_labelled(self, k: int) -> None:
        sizes = self._sizes(k)
        # A pivot table writes "Hill Total" and leaves the inner labels empty.
        full = {key[k] for key in self._counts if MISSING not in key[: self._chosen]}
        self._drop(k, [v for v in sizes if has_total_word(v) and v not in full and not is_total(v)])
        sizes = self._sizes(k)
        sure = [value for value in sizes if is_total(value)]
        if k >= self._chosen:
            # Another column marks a line as a total, and X or Y is then left empty.
            marked = [key for key in self._counts if key[k] in sure]
            if len(sure) < len(sizes) and all(MISSING in key[: self._chosen] for key in marked):
                self._drop(k, sure)
            return
        rest = sum(size for value, size in sizes.items() if value not in sure)
        if (
            len(sure) == 1 < len(sizes)
            and 50 * max(sizes[sure[0]] - rest, rest - sizes[sure[0]]) > rest
        ):
            lines = self._lines(k)
            if lines is None or not _is_sum_of_all(lines, sure[0]):
                warn(
                    f"{self._sheet.name}, {self._titles[k]}: the counts of {quoted(sure[0])} sum "
                    f"to {short_text(sizes[sure[0]], 15)}, but the others to {short_text(rest, 15)}"
                    "; it was left out as a total (if it is a category, give --no-totals)"
                )
        if len(sure) < len(sizes):
            self._drop(k, sure)

    def _lines(self, k: int) -> dict[str, list[int]] | None:
        """Each value's counts, wherever the other columns have more than that value."""
        amounts, _ = whole_numbers(list(self._counts.values()))
        cells: dict[_Key, dict[str, int]] = defaultdict(dict)
        for key, amount in zip(self._counts, amounts, strict=True):
            cells[key[:k] + key[k + 1 :]][key[k]] = amount
        shared = [cell for cell in cells.values() if len(cell) > 1]
        values = dict.fromkeys(key[k] for key in self._counts)
        if not shared or len(shared) * len(values) > MAX_CELLS:
            return None
        return {value: [cell.get(value, 0) for cell in shared] for value in values}

    def _drop_sums(self, k: int) -> None:
        if (lines := self._lines(k)) is None:
            return
        values = list(lines)
        named = [v for v in values if may_be_total(v)]
        enough = len(values) > 2
        found = [v for v in named[-8:] if (enough or is_total(v)) and _is_sum_of_all(lines, v)][:1]
        worded = {i for i, value in enumerate(values) if has_total_word(value)}
        sums = find_sums(list(lines.values()), {values.index(v) for v in found}, worded)
        found += [values[i] for i in sums]
        unnamed = [value for value in found if value not in named and value != MISSING]
        # An empty value is how databases mark a total; small counts leave that in doubt.
        if (
            not found
            and MISSING in lines
            and enough
            and prod(filter(None, lines[MISSING][:9])) > max(DOUBT, *lines[MISSING])
            and _is_sum_of_all(lines, MISSING)
        ):
            found = unnamed = [MISSING]
        if not found and enough and self._sheet.layout.totals:
            found = [v for v in (values[0], values[-1]) if _is_sum_of_all(lines, v)][:1]
        if unnamed and not self._sheet.layout.totals:
            raise self._question(
                f"{self._titles[k]}: {listed(unnamed, 3)} has the sums of other values"
            )
        self._drop(k, found)

    def _drop_grand_total(self) -> None:
        """One line may stand for everything, under labels that no other line has."""
        if len(self._counts) < 4:
            return
        top = max(self._counts, key=self._counts.__getitem__)
        rest = {key: n for key, n in self._counts.items() if key != top}
        alone = [k for k in range(len(self._titles)) if all(key[k] != top[k] for key in rest)]
        if alone and 500 * self._counts[top] >= 499 * sum(rest.values()) >= 498 * self._counts[top]:
            named = any(may_be_total(top[k]) or top[k] == MISSING for k in alone)
            if named or self._sheet.layout.totals:
                self._drop(alone[0], [top[alone[0]]])
            elif self._counts[top] >= DOUBT:
                raise self._question(f"the count of {listed(top)} is the sum of all others")

    def _question(self, what: str) -> InputError:
        return InputError(
            f"{self._sheet.name}, {what}; give --totals to leave out such totals, "
            "or --no-totals to count them"
        )


def _is_sum_of_all(lines: Mapping[str, list[int]], value: str) -> bool:
    """Whether a value's counts are within 2% of the sums of the others', wherever it has any."""
    sums = map(sum, zip(*(line for other, line in lines.items() if other != value), strict=True))
    pairs = [pair for pair in zip(lines[value], sums, strict=True) if pair[0]]
    return bool(pairs) and all(49 * found <= 50 * given <= 51 * found for given, found in pairs)
