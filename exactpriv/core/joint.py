"""The joint distribution of the private X and the useful Y."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from exactpriv.core.arrays import LABEL_JOIN, Exact, Labels, as_distribution, as_matrix, as_vector
from exactpriv.core.detail import Detail, join
from exactpriv.core.display import html_table
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.frames import label_text, unwrapped
from exactpriv.core.frozen import Frozen
from exactpriv.core.limits import MAX_CELLS
from exactpriv.core.rationals import against_one, primitive, whole_numbers
from exactpriv.core.source import Source

Counts: TypeAlias = tuple[tuple[int, ...], ...]


class Joint(Frozen):
    """A table of p(x, y), from counts or probabilities. Rows are X and columns are Y.

    `table` is nested lists, an array, a sparse matrix or a frame. Its cells are ints, Fractions,
    Decimals, text such as "1/3" or "12%", or floats, which are read as their shortest decimals. `x`
    and `y` label the rows and columns: by default as the frame does, or x1, x2, … and y1, y2, ….
    Values of zero probability keep their place and label, and play no part in any result. `read`
    and `from_cells` fill in `source`, which says where the table came from, and `detail`, which
    holds the columns that a mechanism sees.

    Raises `InputError` for a table that is ragged or all 0, a cell that is negative or no number,
    and labels that do not fit. Probabilities that do not sum to 1 are rescaled with a warning.

    >>> joint = Joint([[1, 3], [2, 2]], x=["F", "M"])
    >>> joint.p_y
    (Fraction(3, 8), Fraction(5, 8))
    >>> joint == Joint.from_channel(["1/2", 0.5], [["25%", "75%"], [0.5, 0.5]], x=["F", "M"])
    True
    >>> joint.transpose().y
    ('F', 'M')
    """

    #: `x` labels the rows, and `y` the columns.
    x: Labels
    y: Labels
    #: The smallest whole numbers proportional to p(x, y). `total` is their sum.
    counts: Counts
    total: int
    source: Source
    #: The columns that a mechanism sees, and the parts of X; None for a plain table.
    detail: Detail | None = None

    def __init__(
        self,
        table: Any,
        *,
        x: Iterable[object] | None = None,
        y: Iterable[object] | None = None,
        source: Source | None = None,
        detail: Detail | None = None,
    ) -> None:
        is_frame = hasattr(type(table), "columns")
        matrix, x_labels, y_labels = as_matrix(*unwrapped(table, x, y))
        if is_frame and _has_pandas_margins(matrix, x_labels, y_labels):
            matrix = [row[:-1] for row in matrix[:-1]]
            x_labels, y_labels = x_labels[:-1], y_labels[:-1]
        whole, denominator = whole_numbers([value for row in matrix for value in row])
        if not any(whole):
            raise InputError("every cell of the table is 0")
        if max(whole) < denominator != sum(whole):
            given = against_one(Fraction(sum(whole), denominator))
            warn(f"the table's probabilities sum to {given}; they were rescaled")
        cells, width = primitive(whole), len(y_labels)
        counts = tuple(cells[i : i + width] for i in range(0, len(cells), width))
        if source is None:
            source = Source(records=sum(whole)) if denominator == 1 else Source(weighted=True)
        self._set(x=x_labels, y=y_labels, counts=counts, total=sum(cells), source=source)
        if detail is not None and detail != Detail():
            self._set(detail=detail.fitted(counts))

    @classmethod
    def from_cells(cls, cells: Mapping[Any, Any], *, source: Source | None = None) -> Joint:
        """The table of `cells`, which maps (x, y), or (s, x, y), to a count or a probability.

        S is what a mechanism sees. Each of s, x and y is a label, or a tuple with a value for each
        of several columns. Labels keep the order in which they first appear, and cells that are not
        given are 0. `source` is as for `Joint`. Raises `InputError` for keys of mixed forms and for
        negative counts.

        >>> joint = Joint.from_cells({("a", ("F", "old"), 0): 1, ("b", ("M", "old"), 1): 3})
        >>> joint
        Joint([[1, 0], [0, 3]], x=['F / old', 'M / old'], y=['0', '1'])
        >>> joint.detail.seen, joint.detail.cells, joint.detail.parts
        (('a', 'b'), ((0, 0, 0, 1), (1, 1, 1, 3)), (('F', 'old'), ('M', 'old')))
        """
        pairs = list(cells.items()) if hasattr(cells, "items") else []
        if {len(key) if isinstance(key, tuple) else 0 for key, _ in pairs} not in ({2}, {3}):
            raise InputError("cells must map every (x, y), or every (s, x, y), to a count")
        counts = as_vector([count for _, count in pairs], "the cells")
        axes: list[dict[Labels, int]] = [{} for _ in pairs[0][0]]
        places = [
            [axis.setdefault(_parts(v), len(axis)) for axis, v in zip(axes, key, strict=True)]
            for key, _ in pairs
        ]
        if any(len(set(map(len, axis))) > 1 for axis in axes):
            raise InputError("the values of one variable must all have the same number of parts")
        *seen, x, y = axes
        if len(x) * len(y) > MAX_CELLS:
            raise InputError(f"the table has {len(x) * len(y):,} cells; the limit is {MAX_CELLS:,}")
        table: list[list[Exact]] = [[0] * len(y) for _ in x]
        for (*_, i, j), count in zip(places, counts, strict=True):
            table[i][j] += count
        detail = Detail(
            tuple(join(label) for axis in seen for label in axis),
            tuple((p[0], p[1], p[2], n) for p, n in zip(places, counts, strict=True) if n and seen),
            tuple(label for label in x if len(label) > 1),
        )
        return cls(table, x=map(join, x), y=map(join, y), source=source, detail=detail)

    @classmethod
    def from_channel(
        cls,
        p_x: Any,
        p_y_given_x: Any,
        *,
        x: Iterable[object] | None = None,
        y: Iterable[object] | None = None,
        source: Source | None = None,
    ) -> Joint:
        """The table of a prior `p_x` and a channel `p_y_given_x`, with a row p(·|x) for each x.

        `x`, `y` and `source` are as for `Joint`. A prior or a row that misses 1 only by the
        rounding of its decimals is rescaled with a warning; a greater miss raises `InputError`.
        """
        rows, x_labels, y_labels = as_matrix(*unwrapped(p_y_given_x, x, y))
        given = as_vector(p_x, "the prior")
        if len(given) != len(rows):
            raise InputError(f"the prior has {len(given)} values, but X has {len(rows)}")
        if hasattr(p_x, "to_numpy") and set(map(str, p_x.index)) == set(x_labels):
            by_label = dict(zip(map(str, p_x.index), given, strict=True))
            given = [by_label[label] for label in x_labels]
        prior, way_out = as_distribution(given, "the prior"), "drop the prior (--prior)"
        table: list[Sequence[Exact]] = [
            [p * value for value in channel_row(row, label, way_out)] if p or any(row) else row
            for p, row, label in zip(prior, rows, x_labels, strict=True)
        ]
        return cls(table, x=x_labels, y=y_labels, source=source or Source(weighted=True))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.x), len(self.y)

    @cached_property
    def row_counts(self) -> tuple[int, ...]:
        """The row sums of `counts`."""
        return tuple(map(sum, self.counts))

    @cached_property
    def column_counts(self) -> tuple[int, ...]:
        """The column sums of `counts`."""
        return tuple(map(sum, zip(*self.counts, strict=True)))

    @cached_property
    def p_xy(self) -> tuple[tuple[Fraction, ...], ...]:
        """The probabilities p(x, y)."""
        return tuple(_shares(row, self.total) for row in self.counts)

    @cached_property
    def p_x(self) -> tuple[Fraction, ...]:
        """The prior p(x)."""
        return _shares(self.row_counts, self.total)

    @cached_property
    def p_y(self) -> tuple[Fraction, ...]:
        """The probabilities p(y)."""
        return _shares(self.column_counts, self.total)

    @cached_property
    def p_y_given_x(self) -> tuple[tuple[Fraction, ...], ...]:
        """The channel p(y|x), with a row of zeros where p(x) = 0."""
        return tuple(_shares(row, sum(row) or 1) for row in self.counts)

    @cached_property
    def independent(self) -> bool:
        """Whether X and Y are exactly independent."""
        return len({primitive(row) for row in self.counts if any(row)}) == 1

    def transpose(self) -> Joint:
        """The table with the roles of X and Y swapped."""
        source = Source(records=self.source.records, weighted=self.source.weighted)
        return Joint(list(zip(*self.counts, strict=True)), x=self.y, y=self.x, source=source)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Joint):
            return NotImplemented
        return (self.counts, self.x, self.y) == (other.counts, other.x, other.y)

    def __hash__(self) -> int:
        return hash((self.counts, self.x, self.y))

    def __repr__(self) -> str:
        if len(self.x) * len(self.y) > 100 or self.total >= 10**50:
            return f"<Joint {len(self.x)}×{len(self.y)}>"
        labels = "".join(
            f", {letter}={list(given)}"
            for letter, given in (("x", self.x), ("y", self.y))
            if given != tuple(f"{letter}{i + 1}" for i in range(len(given)))
        )
        return f"Joint({[list(row) for row in self.counts]}{labels})"

    def _repr_html_(self) -> str:
        def cell(i: int, j: int) -> Fraction:
            return Fraction(self.counts[i][j], self.total)

        return html_table("p(x, y): rows are private, columns are useful", self.x, self.y, cell)


def channel_row(row: Sequence[Exact], label: str, for_counts: str) -> list[Fraction]:
    """One row p(·|x) of a channel, validated. `for_counts` is the way out if it holds counts."""
    advice = "; if the columns are p(y|x), transpose the table"
    if sum(row) > 2:
        advice = f"; if these are counts, {for_counts}"
    return as_distribution(row, f"row {quoted(label)}", advice)


def merge_rows(joint: Joint, groups: Iterable[Sequence[int]]) -> Joint:
    """The table of (Z, Y), where Z tells only which group of rows X is in."""
    rows = [[joint.counts[x] for x in group] for group in groups]
    return Joint([[sum(cells) for cells in zip(*group, strict=True)] for group in rows], y=joint.y)


def _parts(value: object) -> Labels:
    return tuple(map(label_text, value if isinstance(value, tuple) else [value]))


def _shares(counts: Iterable[int], total: int) -> tuple[Fraction, ...]:
    return tuple(Fraction(count, total) for count in counts)


def _has_pandas_margins(matrix: list[list[Exact]], x: Labels, y: Labels) -> bool:
    """Whether this is `pandas.crosstab(..., margins=True)`."""
    lines = [*matrix, *zip(*matrix, strict=True)]
    names = {labels[-1].rstrip(LABEL_JOIN) for labels in (x, y)}  # inner levels are left empty
    return names in ({"All"}, {"Total"}) and all(sum(line[:-1]) == line[-1] for line in lines)
