"""What the user asks to be done to the cells of records: fill them down, or leave out values."""

from collections.abc import Callable, Sequence

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.reading.labels import MISSING, clean, counted
from exactpriv.reading.sheet import Batch, Cells, Sheet


class Edits:
    """Applies --fill and --drop-value to batches of records."""

    def __init__(
        self,
        sheet: Sheet,
        find: Callable[[str | int], int | None],
        index: Callable[[str | int], int],
        chosen: Sequence[int],
    ) -> None:
        """`find` and `index` give a column's position; a bare value is sought in `chosen`."""
        self._sheet, layout = sheet, sheet.layout
        places = map(find if "fill" in layout.recalled else index, layout.fill)
        self._above = {place: "" for place in places if place is not None}
        #: For each column and value, the flags that ask for it to be left out.
        self._unwanted: dict[int, dict[str, list[str]]] = {}
        #: The (position, value) of each thing that was left out.
        self.found: dict[tuple[int, str], list[str]] = {}
        self._dropped = 0
        for given in layout.drop_values:
            name, equals, value = given.partition("=")
            place = find(name) if equals and name else None
            for j in chosen if place is None else [place]:
                label = layout.category(given if place is None else value)
                self._unwanted.setdefault(j, {}).setdefault(label, []).append(given)
        for key, value in layout.dropped:
            if (place := find(key)) is not None:
                self._unwanted.setdefault(place, {}).setdefault(value, [])

    def __bool__(self) -> bool:
        return bool(self._above or self._unwanted)

    def fill(self, rows: list[Cells]) -> None:
        """Give each empty cell of the named columns the value above it."""
        for j in self._above:
            for row in rows:
                row[j] = self._above[j] = row[j] if row[j].strip() else self._above[j]

    def keeps(self, row: Cells) -> bool:
        """Whether a record has none of the unwanted values."""
        hits = {
            (j, label): values[label]
            for j, values in self._unwanted.items()
            if (label := self._sheet.layout.category(row[j])) in values
        }
        self.found |= hits
        return not hits

    def apply(self, batch: Batch) -> Batch:
        """The batch as the user wants it."""
        self.fill(batch.rows)
        kept = [i for i, row in enumerate(batch.rows) if self.keeps(row)]
        self._dropped += len(batch.rows) - len(kept)
        return Batch([batch.lines[i] for i in kept], [batch.rows[i] for i in kept])

    def finish(self) -> None:
        """Note what was left out, and refuse a value that no record had."""
        used = {flag for flags in self.found.values() for flag in flags}
        for given in self._sheet.layout.drop_values:
            if given not in used:
                raise InputError(f"{self._sheet.name} has no record with {quoted(given)} to drop")
        if self._dropped and self._sheet.layout.dropped:
            warn(
                f"left out {counted(self._dropped, 'record')} whose value the design dropped, "
                "so the output's rows do not line up with the input's"
            )
        if self._dropped:
            self._sheet.notes.append(
                f"Left out {counted(self._dropped, 'record')} by --drop-value."
            )


def unfilled_column(rows: Sequence[Cells], chosen: Sequence[int], weighted: bool) -> int | None:
    """A column that names each group only on its first row, as a pivot table does."""
    outer: list[tuple[str, ...]] = [() for _ in rows]
    for j in sorted(chosen):
        cells = [clean(row[j]) for row in rows]
        heads = [(*key, cell) for key, cell in zip(outer, cells, strict=True) if cell]
        sparse = 1 < len(heads) <= 2 * len(rows) // 3 and cells[0] and MISSING not in cells
        if sparse and len(set(heads)) == len(heads) and len(rows) >= (4 if weighted else 10):
            later = [k for k in chosen if k > j]
            if later and all(row[k].strip() for row in rows for k in later[-1:]):
                return j
        outer = [(*key, cell) for key, cell in zip(outer, cells, strict=True)]
    return None
