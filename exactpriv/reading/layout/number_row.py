"""Whether the first row of numbers in a cross-tab is counts, or labels such as years and codes."""

import re

from exactpriv.reading.layout.looks import (
    are_codes,
    are_years,
    could_be_labels,
    is_numbering,
    is_rising,
    is_scale,
    is_word,
    whole,
)
from exactpriv.reading.layout.totals import may_be_total
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells, extent


class NumberRow:
    """A row that is mostly numbers, compared with the `body` under it."""

    def __init__(self, row: Cells, body: list[Cells], first: int, width: int) -> None:
        """The numbers stand in the columns from `first` to `width`."""
        self._row, self._width = row, width
        self.corner, self._names = row[0], list(filter(None, row[first:width]))
        self.words = list(filter(is_word, self._names))
        self._numbers = numbers = list(filter(is_number, self._names))
        data = [cells for cells in body if any(map(is_number, cells[first : first + 50]))]
        self._labels = [cells[0] for cells in data]
        self._others = [c for cells in data for c in cells[first : first + 50] if is_number(c)]
        self._written_as_codes = are_codes(numbers, self._others)
        self._numbered = len(data) > 1 and is_numbering(numbers, self._others)
        #: The numbers are what only labels are likely to be.
        self.are_codes = self._written_as_codes or self._numbered
        ahead = next((i for i, c in enumerate(body[:-1][:3]) if 0 < extent(c) <= first), None)
        repeats = len(set(self._names)) < len(self._names)
        #: The row that pandas gives the names of the labels ends this row's header.
        self.over_names = is_word(self.corner) and ahead is not None and (repeats or not ahead)

    def is_header(self, under_text: bool) -> bool | None:
        """None if it could be either. Text above the row fails to name the columns."""
        corner, words, numbers = self.corner, self.words, self._numbers
        labelled = not all(map(is_number, self._labels))
        if not self._names:
            return not is_number(corner) and self._width == 1
        if (
            not corner
            or self.over_names
            or len(words) > len(numbers) + (is_number(corner) and not labelled)
        ):
            return True
        rising = is_rising(numbers)
        if is_number(corner):
            if len(self._row) == self._width - 1 and self._labels:  # R leaves out the corner
                return (labelled and rising) or (is_rising(self._row) and is_rising(self._labels))
            return None if under_text and self._stands_out() else False
        ends = all(may_be_total(word) or re.search(r"\d", word) for word in words)
        if ends and (self.are_codes or (words and rising)):
            return True
        return None if words or not labelled or self._stands_out() else False

    def may_be_second_header(self, under_short: bool) -> bool:
        """Whether it is in doubt even under a row that names the columns, perhaps as R does."""
        if len(self._labels) < 2 or not self._numbers:
            return False
        if self._written_as_codes or (
            len(self._numbers) > 1 and are_years(self._numbers, self._others)
        ):
            return True
        # Official forms number every column, that of the labels too.
        worded = len(self._numbers) > 1 and not any(map(is_number, self._labels))
        if worded and is_numbering([self.corner, *self._numbers], self._others):
            return True
        unlike = not self.corner or _case(self.corner) not in map(_case, self._labels)
        unlike = unlike or len(self.corner) == 1 < min(map(len, self._labels))
        return self._numbered and (
            under_short or (unlike and (len(self._numbers) > 2 or not self.corner))
        )

    def _stands_out(self) -> bool:
        numbers, others, labels = self._numbers, self._others, self._labels
        if "/" in "".join(numbers) and "/" not in "".join(others) and labels:
            return True
        if not (numbers and could_be_labels(numbers)):
            return False
        values, counts = whole(numbers), whole(others)
        ordered = len(numbers) > 1 and (is_scale(numbers) or is_scale(numbers[::-1]))
        if len(labels) < 2 or ordered or len(values) < len(numbers):
            return len(labels) > 1 and ordered
        odd_corner = (
            len(set(map(_case, labels))) == 1 and _case(self.corner)[::2] != _case(labels[0])[::2]
        )
        as_text = len(values) > 2 and numbers == sorted(numbers) and values[0] <= 1
        shuffled = len(values) > 2 and max(values) - min(values) == len(values) - 1
        shuffled = shuffled and sum(counts) > len(counts) * max(values)
        apart = not counts or max(values) < min(counts) or min(values) > 4 * max(counts)
        return odd_corner or as_text or shuffled or apart or are_years(numbers, others)


def _case(label: str) -> tuple[bool, bool, bool]:
    return label[:1].isupper(), label.isupper() and len(label) > 1, any(map(str.isdigit, label))
