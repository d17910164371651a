"""Records counted into a table."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias

from exactpriv.core.arrays import Exact
from exactpriv.core.detail import Detail
from exactpriv.core.errors import InputError, warn
from exactpriv.core.limits import MAX_CELLS, MAX_DIGITS
from exactpriv.core.rationals import short_text
from exactpriv.reading import labels
from exactpriv.reading.labels import MISSING, Spellings, listed
from exactpriv.reading.layout.long_form import LongForm, dimensions
from exactpriv.reading.layout.looks import is_word
from exactpriv.reading.layout.records import Records
from exactpriv.reading.layout.totals import has_total_word
from exactpriv.reading.limits import MAX_VALUES
from exactpriv.reading.streaming.bins import bin_labels
from exactpriv.reading.streaming.selection import BULK_FROM, BULK_KEYS, Key, Selection

Counts: TypeAlias = Mapping[Key, Exact]

#: Cells of a long table, past which its other columns are no longer searched for totals.
_MOST_CELLS = 200_000
_WAY_OUT = "choose a column of categories, or cut its numbers into bins with --bins"


class Tally:
    """The number of people with each combination of values in the columns at `places`."""

    def __init__(
        self,
        records: Records,
        places: Sequence[int],
        edges: Sequence[Sequence[Fraction]],
        count: int | None,
    ) -> None:
        self._records, self._places, self._edges = records, places, edges
        self._name, self._notes = records.sheet.name, records.sheet.notes
        self._weighted = count is not None
        self.size = 0
        self._cells: list[set[str]] = [set() for _ in places]
        #: Other columns, whose totals would count people twice. They end each key at first.
        self._others = [] if count is None else self._may_have_totals(count)
        self.counts = self._count(count)
        #: How many different lines there were, in the columns that were counted.
        self.combinations = len(self.counts)
        if not self.size:
            raise InputError(f"{self._name} has a header but no records")

    def settle(self, drop_missing: bool, spellings: Spellings | None) -> None:
        """Turn cells into labels, and leave out totals."""
        self._require_one_header()
        sheet = self._records.sheet
        titles = list(map(self._records.title, [*self._places, *self._others]))
        for k in range(len(titles)):
            self._rename(k, {cell: sheet.layout.category(cell) for cell in self._sizes(k)})
        for k, title in enumerate(titles[: len(self._places)]):
            sizes = self._sizes(k)
            if not self._weighted and _is_identifier(len(sizes), self.size):
                raise InputError(
                    f"{self._name}, {title} has {len(sizes):,} different values in "
                    f"{self.size:,} records, like an identifier or a measurement; {_WAY_OUT}"
                )
            changes = labels.respell(sizes, spellings, f"{self._name}, {title}")
            self._rename(k, changes)
            if changes:
                self._notes.append(f"In {title}, merged the spellings {listed(sorted(changes))}.")
        if self._weighted and sheet.layout.totals is not False:
            self.counts = LongForm(self.counts, titles, sheet, len(self._places)).without_totals()
        elif sheet.layout.totals is not False:
            bare = (key for key in self.counts if key.count(MISSING) == len(key) - 1)
            if found := sorted({part for key in bare for part in key if has_total_word(part)}):
                warn(
                    f"{self._name} has lines with {listed(found, 3)} and nothing else, which were "
                    "counted as people; if they are totals, leave them out with --drop-value"
                )
        self.counts = self._without_others(self.counts)
        if drop_missing:
            dropped = sum(amount for key, amount in self.counts.items() if MISSING in key)
            self.counts = {key: n for key, n in self.counts.items() if MISSING not in key}
            self._notes += [f"Dropped {short_text(dropped, 15)} with a missing value."] * bool(
                dropped
            )
        for k, cells in enumerate(self._cells):
            if MISSING in (sizes := self._sizes(k)):
                marks = {labels.clean(c) for c in cells if sheet.layout.category(c) == MISSING}
                written = "" if self._edges[k] else f" ({listed(sorted(marks))})"
                self._notes.append(
                    f"In {titles[k]}, {short_text(sizes[MISSING], 15)} missing{written} "
                    f"form the category {MISSING}."
                )
        if not self.counts:
            raise InputError(f"{self._name} has nothing left without its missing values and totals")

    def table(
        self, private: Sequence[int], useful: Sequence[int], seen: Sequence[int]
    ) -> tuple[list[list[Exact]], list[Key], list[Key], Detail]:
        """Cells, labels and detail, where the columns at these places make X, Y and S."""
        (xs, x), (ys, y), (ss, s) = map(self._values, (private, useful, seen))
        if len(x) * len(y) > MAX_CELLS:
            raise InputError(
                f"{self._name} makes a table of {len(x):,}×{len(y):,}, and the limit is "
                f"{MAX_CELLS:,} cells; {_WAY_OUT}"
            )
        cells: list[list[Exact]] = [[0] * len(y) for _ in x]
        for i, j, amount in zip(xs, ys, self.counts.values(), strict=True):
            cells[i][j] += amount
        triples = zip(ss, xs, ys, self.counts.values(), strict=True)
        positive = tuple(cell for cell in triples if cell[3])
        return cells, x, y, Detail(tuple(map(labels.join, s)), positive) if seen else Detail()

    def _values(self, places: Sequence[int]) -> tuple[list[int], list[Key]]:
        """The position of each key's value in some columns, and those values in order."""
        chosen = list(map(self._places.index, places))
        values = [tuple([key[k] for k in chosen]) for key in self.counts]
        ranks = self._ordered(set(values), [self._edges[k] for k in chosen])
        return list(map(ranks.__getitem__, values)), list(ranks)

    def _may_have_totals(self, count: int) -> list[int]:
        rows = self._records.sample
        if not rows or self._records.sheet.layout.totals is False:
            return []
        others = [j for j in range(min(self._records.width, 60)) if j not in (count, *self._places)]
        worded = [j for j in others if any(map(has_total_word, {row[j] for row in rows}))]
        return list(dict.fromkeys([*worded[:4], *(dimensions(rows, self._places, count) or ())]))

    def _without_others(self, counts: Counts) -> dict[Key, Exact]:
        self._others = []
        summed: dict[Key, Exact] = {}
        for key, amount in counts.items():
            key = key[: len(self._places)]
            summed[key] = summed.get(key, 0) + amount
        return summed

    def _count(self, count: int | None) -> Counts:
        numeric = [] if count is None else [count]
        edges = [*self._edges, *[()] * len(self._others)]
        selection = Selection(self._records, [*self._places, *self._others], edges, numeric)
        counts: Any = Counter()

        def add(pairs: Iterable[tuple[Key, Exact]]) -> None:
            for key, amount in pairs:
                counts[key] = total = counts.get(key, 0) + amount
                if type(total) is not int and total.denominator.bit_length() > 4 * MAX_DIGITS:
                    raise InputError(
                        f"{self._name}: the sum of the counts needs over {MAX_DIGITS:,} digits, "
                        "the limit; round them"
                    )

        def shortcut(block: str, delimiter: str, line: int) -> bool:
            before = len(counts)
            if self.size < BULK_FROM or before > BULK_KEYS:
                return False
            if found := selection.count(block, delimiter):
                add(found)
                self.size += sum(size for _, size in found)
                self._admit(counts, before, line)
            return bool(found)

        def amounts(cells: list[str]) -> list[Exact]:
            digits = "".join(cells)
            plain = digits.isascii() and digits.isdigit() and not self._records.sheet.trimmed
            if plain and all(cells) and len(digits) < 4000:
                return list(map(int, cells))
            return list(map(selection.numerals.amount, cells))

        self._records.sheet.shortcut = shortcut if count is None else None
        for batch in self._records:
            if not batch.rows:
                continue
            self.size += len(batch.rows)
            before = len(counts)
            if count is None:
                counts.update(selection.keys(batch))
            else:
                add(
                    zip(
                        selection.keys(batch), selection.convert(batch, count, amounts), strict=True
                    )
                )
            self._admit(counts, before, batch.lines[-1])
            if self._others and len(counts) > _MOST_CELLS:
                counts = self._without_others(counts)
                selection = Selection(self._records, self._places, self._edges, numeric)
                self._notes.append(
                    "The other columns have too many values to be searched for totals."
                )
        return dict(counts)

    def _admit(self, counts: dict[Key, Exact], before: int, line: int) -> None:
        """Stop as soon as there are too many values, long before memory runs out."""
        fresh = list(islice(reversed(counts), len(counts) - before))
        if not fresh:
            return
        for place, cells, new in zip(
            self._places, self._cells, zip(*fresh, strict=True), strict=False
        ):
            column = f"{self._name}, {self._records.title(place)}"
            labels.require_short(new, column)
            cells.update(new)
            if len(cells) > MAX_VALUES:
                raise InputError(
                    f"{column} has over {MAX_VALUES:,} different values, the limit, by "
                    f"{self._records.sheet.unit} {line}; {_WAY_OUT}"
                )
        if len(counts) > MAX_CELLS:
            raise InputError(
                f"{self._name} makes a table of over {MAX_CELLS:,} cells, the limit, by "
                f"{self._records.sheet.unit} {line}; {_WAY_OUT}"
            )

    def _require_one_header(self) -> None:
        header = self._records.header
        names = header and tuple(header[place] for place in [*self._places, *self._others])
        # The header of a file that was appended may have another case or order.
        known = {labels.fold(name) for name in header or () if is_word(name)}
        named = [
            {c for c in cells if labels.fold(labels.clean(c)) in known} for cells in self._cells
        ]
        keys = self.counts if all(named) else ()
        again = [key for key in keys if any(map(set.__contains__, named, key))]
        loose = len(again) == 1 < len(self.counts) and all(map(set.__contains__, named, again[0]))
        if names and (names in self.counts or (loose and self.counts[again[0]] == 1)):
            raise InputError(f"{self._name} repeats its header among the records; keep the first")

    def _sizes(self, k: int) -> dict[str, Exact]:
        sizes: dict[str, Exact] = defaultdict(int)
        for key, amount in self.counts.items():
            sizes[key[k]] += amount
        return dict(sizes)

    def _rename(self, k: int, names: Mapping[str, str]) -> None:
        if any(old != new for old, new in names.items()):
            renamed: dict[Key, Exact] = defaultdict(int)
            for key, amount in self.counts.items():
                renamed[*key[:k], names.get(key[k], key[k]), *key[k + 1 :]] += amount
            self.counts = renamed

    @staticmethod
    def _ordered(values: set[Key], edges: Sequence[Sequence[Fraction]]) -> dict[Key, int]:
        ranks = [{name: i for i, name in enumerate(bin_labels(e))} if e else {} for e in edges]

        def order(value: Key) -> list[object]:
            pairs = zip(ranks, value, strict=True)
            return [(rank.get(part, len(rank)), labels.order(part)) for rank, part in pairs]

        return {value: i for i, value in enumerate(sorted(values, key=order))}


def _is_identifier(values: int, records: int) -> bool:
    return (values >= 100 and values == records) or (values > 1000 and 2 * values > records)
