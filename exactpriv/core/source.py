"""Where a table came from: what a report says of it, and what a release needs to find it again."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, pairwise, repeat

from exactpriv.core.arrays import as_list
from exactpriv.core.detail import join
from exactpriv.core.errors import InputError
from exactpriv.core.limits import MAX_EDGES
from exactpriv.core.rationals import short_text, to_fraction


@dataclass(frozen=True)
class Column:
    """One column of records."""

    #: Its name, or its number from 1 where the records have no header.
    key: str | int
    #: Rising edges that cut its numbers into bins; an edge belongs to the bin above it.
    edges: tuple[Fraction, ...] = ()

    @property
    def title(self) -> str:
        """What a report calls it."""
        return self.key if isinstance(self.key, str) else f"column {self.key}"


@dataclass(frozen=True)
class Source:
    """The names of X and Y in the user's file, and how that file was read."""

    private_name: str = ""
    useful_name: str = ""
    #: How the file was read, a sentence each, for reports.
    notes: tuple[str, ...] = ()
    #: The columns that make X and Y, after any transposition. A cross-tab has none.
    private: tuple[Column, ...] = ()
    useful: tuple[Column, ...] = ()
    #: The column that said how many people a record stands for.
    count: Column | None = None
    drop_missing: bool = False
    #: Whether values such as "Male" and "male" were taken as one.
    merge_spellings: bool = False
    #: The names, or numbers from 1, of the only columns that the mechanism sees, and the edges of
    #: each if any is binned. `seen_columns` has both.
    sees: tuple[str | int, ...] = ()
    seen_edges: tuple[tuple[Fraction, ...], ...] = ()
    #: The first and last line that were read, and the rows of the header, where the user gave them.
    lines: tuple[int, int | None] | None = None
    header_rows: int | None = None
    #: Spellings that mean a missing value besides the usual ones, and usual ones that do not.
    missing: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()
    #: (column, value) for the records that were left out.
    dropped: tuple[tuple[str | int, str], ...] = ()
    #: The columns whose empty cells repeat the value above.
    fill: tuple[str | int, ...] = ()
    #: How many records the table counts; None if that is not known, as for probabilities.
    records: int | None = field(default=None, compare=False)
    #: Whether the cells are weights or probabilities, whose sum is no sample size.
    weighted: bool = field(default=False, compare=False)

    @property
    def seen_columns(self) -> tuple[Column, ...]:
        """The columns in `sees`, with their bins."""
        edges = chain(self.seen_edges, repeat(()))
        return tuple(map(Column, self.sees, edges))

    @property
    def seen_name(self) -> str:
        """What a report calls the columns in `sees` together."""
        return join([column.title for column in self.seen_columns])


#: The note on whole counts that are no sample size. A mechanism file has no other trace of that.
WEIGHTS_NOTE = "The counts were taken as weights, whose sum is no sample size."


def as_edges(given: object, place: str) -> tuple[Fraction, ...]:
    """Rising exact numbers, from a list or from text such as "30,50"."""
    values = given.split(",") if isinstance(given, str) else as_list(given, place)
    if not 0 < len(values) <= MAX_EDGES:
        raise InputError(f"{place} must have from 1 to {MAX_EDGES:,} edges, not {len(values):,}")
    edges = tuple(to_fraction(value, f"an edge in {place}") for value in values)
    for low, high in pairwise(edges):
        if low >= high:
            raise InputError(f"{place} must rise, but {short_text(high)} follows {short_text(low)}")
    return edges
