"""What a table knows beyond p(x, y): the columns that a mechanism sees, and the parts of X."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exactpriv.core.arrays import LABEL_JOIN, Exact, Labels
from exactpriv.core.errors import InputError, quoted


@dataclass(frozen=True)
class Detail:
    """The law of (S, X, Y), where S is what a mechanism sees, and X's value in each column."""

    #: The labels of S. Empty where the mechanism sees X and Y, or Y alone.
    seen: Labels = ()
    #: (s, x, y, count) by position, sorted, for each positive count. In a `Joint` the counts of
    #: one x and y sum to `counts[x][y]`, so they are fractions where the table was reduced.
    cells: tuple[tuple[int, int, int, Exact], ...] = ()
    #: For each label of X, its value in each private column. Empty where there is one column.
    parts: tuple[tuple[str, ...], ...] = ()

    def fitted(self, counts: Sequence[Sequence[int]]) -> "Detail":
        """This detail scaled to a table's counts. Raises `InputError` if it is another table's."""
        height, width = len(counts), len(counts[0])
        if self.parts and not (
            len(self.parts) == len(set(self.parts)) == height
            and len(set(map(len, self.parts))) == 1
        ):
            raise InputError("each value of X needs its own parts, one for each private column")
        if len(set(self.seen)) < len(self.seen):
            raise InputError("the labels of what is seen must all differ")
        if not (self.seen or self.cells):
            return self
        sums: list[list[Exact]] = [[0] * width for _ in counts]
        for s, x, y, count in self.cells:
            if not (0 <= s < len(self.seen) and 0 <= x < height and 0 <= y < width and count > 0):
                raise InputError(f"{quoted((s, x, y))} is no cell with a positive count")
            sums[x][y] += count
        if len({cell[:3] for cell in self.cells}) < len(self.cells):
            raise InputError("a cell of what is seen is given twice")
        scale = Fraction(sum(map(sum, counts))) / (sum(map(sum, sums)) or 1)
        if [[scale * value for value in row] for row in sums] != list(map(list, counts)):
            raise InputError("the cells of what is seen do not sum to the table")
        cells = sorted((s, x, y, _plain(count * scale)) for s, x, y, count in self.cells)
        return replace(self, cells=tuple(cells))


def join(parts: Sequence[str]) -> str:
    """One label for the values of several columns. Different values never give the same label.

    >>> join(["a / b", "c"]), join(["a", "b / c"])
    ('"a / b" / c', 'a / "b / c"')
    """
    if len(parts) == 1:
        return parts[0]
    return LABEL_JOIN.join(
        '"' + part.replace('"', '""') + '"'
        if LABEL_JOIN in f" {part} " or part.startswith('"')
        else part
        for part in parts
    )


def _plain(value: Fraction) -> Exact:
    return value.numerator if value.denominator == 1 else value
