"""Lists, numpy arrays and pandas objects as exact vectors, matrices and labels."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.limits import MAX_CELLS
from exactpriv.core.rationals import against_one, short_text, to_fraction

Labels: TypeAlias = tuple[str, ...]
Exact: TypeAlias = Fraction | int

#: Joins the values of several columns into one label.
LABEL_JOIN = " / "


def as_list(data: Any, what: str) -> list[Any]:
    """The items of a list, array or series; the rows of a frame."""
    if hasattr(data, "to_numpy"):
        # One array of mixed columns would turn long integers into floats.
        mixed = hasattr(data, "columns") and len(set(data.dtypes)) > 1
        data = data.to_numpy(dtype=object) if mixed else data.to_numpy()
    elif hasattr(data, "is_Matrix") or hasattr(data, "A1"):  # these do not iterate by flat rows
        data = data.tolist()
    if isinstance(data, str | bytes | Mapping | set) or not isinstance(data, Iterable):
        raise InputError(f"{what} must be a list of values, not {quoted(data)}")
    if getattr(data, "ndim", 1) == 0:
        raise InputError(f"{what} must be a list of values, not a single one")
    return list(data)


def as_labels(given: Iterable[object] | None, size: int, letter: str) -> Labels:
    """Distinct text labels; x1, x2, … where none are given."""
    if given is None:
        return tuple(f"{letter}{i}" for i in range(1, size + 1))
    labels = tuple(
        LABEL_JOIN.join(map(str, label)) if isinstance(label, tuple) else str(label)
        for label in given
    )
    if len(labels) != size:
        raise InputError(f"{letter.upper()} has {size} values but {len(labels)} labels")
    if len(set(labels)) != size:
        repeated = Counter(labels).most_common(1)[0][0]
        raise InputError(f"{letter.upper()} has the label {quoted(repeated)} more than once")
    return labels


def as_vector(data: Any, what: str, labels: Sequence[str] | None = None) -> list[Exact]:
    """Nonnegative exact numbers. An error names the entry by its label or position."""
    values = as_list(data, what)
    for index, value in enumerate(values):
        if type(value) is int and value >= 0:
            continue
        try:
            values[index] = exact = to_fraction(value, "")
            if exact < 0:
                raise InputError(f" is {short_text(exact)}; it cannot be negative")
        except InputError as error:
            place = f"column {quoted(labels[index])}" if labels else f"entry {index + 1}"
            raise InputError(f"{what}, {place}{error}") from None
    return values


def as_matrix(
    data: Any, rows: Iterable[object] | None, columns: Iterable[object] | None, letters: str = "xy"
) -> tuple[list[list[Exact]], Labels, Labels]:
    """A rectangle of nonnegative exact numbers, with labels; a frame brings its own."""
    if hasattr(data, "columns") and hasattr(data, "index"):
        rows = data.index if rows is None else rows
        columns = data.columns if columns is None else columns
    listed = [as_list(row, f"row {i}") for i, row in enumerate(as_list(data, "the table"), 1)]
    if not any(listed):
        raise InputError("the table is empty")
    width = len(listed[0])
    if width * len(listed) > MAX_CELLS:
        raise InputError(f"the table has {width * len(listed):,} cells; the limit is {MAX_CELLS:,}")
    row_labels = as_labels(rows, len(listed), letters[0])
    for label, row in zip(row_labels, listed, strict=True):
        if len(row) != width:
            raise InputError(f"row {quoted(label)} has {len(row)} values; the first has {width}")
    column_labels = as_labels(columns, width, letters[1])
    matrix = [
        as_vector(row, f"row {quoted(label)}", column_labels)
        for label, row in zip(row_labels, listed, strict=True)
    ]
    return matrix, row_labels, column_labels


def as_distribution(values: Sequence[Exact], what: str, advice: str = "") -> list[Fraction]:
    """Probabilities that sum to 1. A miss that rounding explains is rescaled, with a warning.

    >>> as_distribution([Fraction(1, 2), Fraction(2, 5)], "the prior")
    Traceback (most recent call last):
    exactpriv.core.errors.InputError: the prior sums to 0.9, not 1
    """
    total = Fraction(sum(values))
    if total != 1:
        if abs(total - 1) > min(sum(map(_rounding_error, values)), Fraction(1, 20)):
            raise InputError(f"{what} sums to {short_text(total, 12)}, not 1{advice}")
        warn(f"{what} sums to {against_one(total)}, which rounding explains; it was rescaled")
    return [value / total for value in values]


def _rounding_error(value: Exact) -> Fraction:
    """Half a unit in the last place of a decimal, taken to have from 2 to 7 places."""
    below = value.denominator
    if below == 1 or pow(10, below.bit_length(), below):
        return Fraction(0)
    places = next((k for k in range(2, 7) if 10**k % below == 0), 7)
    return Fraction(1, 2 * 10**places)
