"""The chosen columns of each record as one key, at nearly the speed of parsing."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

from exactpriv.core.errors import InputError
from exactpriv.reading.layout.records import Records
from exactpriv.reading.sheet import Batch
from exactpriv.reading.streaming.bins import Bins

_T = TypeVar("_T")

#: A record's cell in each chosen column, as written; for a binned column, its bin's label.
Key: TypeAlias = tuple[str, ...]

#: A file of fewer records is not worth importing numpy, and many keys are faster line by line.
BULK_FROM, BULK_KEYS = 100_000, 10_000


class Selection:
    """Columns by position, each with its edges. `numeric` are other columns that hold numbers."""

    def __init__(
        self,
        records: Records,
        places: Sequence[int],
        edges: Sequence[Sequence[Fraction]],
        numeric: Sequence[int] = (),
    ) -> None:
        self._records, self._places = records, places
        binned = {place: cuts for place, cuts in zip(places, edges, strict=True) if cuts}
        sample = (row[place] for place in [*binned, *numeric] for row in records.sample)
        self.numerals = records.sheet.numerals(sample)
        self._bins = {
            place: Bins(cuts, self.numerals, records.sheet.layout) for place, cuts in binned.items()
        }

    def keys(self, batch: Batch) -> Iterable[Key]:
        """The key of each record."""
        if len(self._places) > 1 and not self._bins:
            return map(itemgetter(*self._places), batch.rows)
        columns = [
            self.convert(batch, place, self._bins[place].cut)
            if place in self._bins
            else map(itemgetter(place), batch.rows)
            for place in self._places
        ]
        return zip(*columns, strict=True)

    def group(self, block: str, delimiter: str) -> tuple[list[Key], Any] | None:
        """A block's keys, with an array of each line's index; None if it must go line by line."""
        from exactpriv.reading.streaming.bulk import group_block

        if delimiter == " " or not delimiter.isascii() or self._records.edits:
            return None
        if self._bins and self._records.sheet.layout.missing:  # a number may then mean missing
            return None
        found = group_block(block, delimiter, self._records.width, self._places, self._bins)
        if found is None or not self._bins:
            return found
        binned = [self._bins.get(place) for place in self._places]
        try:
            pairs = (zip(binned, key, strict=True) for key in found[0])
            return [tuple(c if b is None else b[c] for b, c in pair) for pair in pairs], found[1]
        except InputError:
            return None

    def count(self, block: str, delimiter: str) -> list[tuple[Key, int]] | None:
        """How often keys occur in a block of lines; None if it must be read line by line."""
        import numpy as np

        found = self.group(block, delimiter)
        return found and list(zip(found[0], np.bincount(found[1]).tolist(), strict=True))

    def convert(self, batch: Batch, place: int, read: Callable[[list[str]], _T]) -> _T:
        """Read a whole column at once; if that fails, find the cell at fault and name it."""
        cells = list(map(itemgetter(place), batch.rows))
        try:
            return read(cells)
        except InputError:
            for line, cell in zip(batch.lines, cells, strict=True):
                try:
                    read([cell])
                except InputError as error:
                    where = f"{self._records.sheet.place(line)}, {self._records.title(place)}"
                    raise InputError(f"{where}{error}") from None
            raise
