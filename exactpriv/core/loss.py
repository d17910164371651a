"""The cost of releasing one of Y's values in place of another."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from exactpriv.core.arrays import Exact, Labels
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_CELLS
from exactpriv.core.mechanism import Mechanism, whole_outputs
from exactpriv.core.rationals import from_fmpq, parse_fraction, whole_numbers

#: The losses that follow from Y's labels. The user's own is named "matrix".
NAMED = ("hamming", "absolute", "squared")
_TITLES = {
    "hamming": "share of records changed",
    "absolute": "mean absolute change",
    "squared": "mean squared change",
}

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Loss:
    """A cost d(y, u) ≥ 0 of releasing u for y, where U takes Y's own values."""

    name: str
    #: Indexed [y][u], over all the labels of Y.
    matrix: tuple[tuple[Exact, ...], ...]
    #: Whether U must also have the distribution of Y.
    same_totals: bool = False

    @property
    def title(self) -> str:
        """What its mean is called."""
        return _TITLES.get(self.name, "mean loss")

    @cached_property
    def whole(self) -> tuple[list[list[int]], int]:
        """The matrix times the least number that makes it whole, and that number."""
        flat, unit = whole_numbers([cost for row in self.matrix for cost in row])
        width = len(self.matrix)
        return [flat[i : i + width] for i in range(0, len(flat), width)], unit

    def mean(self, mechanism: Mechanism) -> Fraction:
        """E d(Y, U), for a mechanism whose outputs are the labels of Y."""
        matrix, unit = self.whole
        parts = (
            output.probability
            * sum(n * matrix[y][u] for y, n in output.useful.items())
            / output.size
            for u, output in enumerate(whole_outputs(mechanism))
            if output.size
        )
        return from_fmpq(sum(parts, fmpq(0)) / unit)

    def __repr__(self) -> str:
        return f"<Loss: {self.name}{', same totals' * self.same_totals}>"


def named_loss(name: str, labels: Labels, same_totals: bool = False) -> Loss:
    """One of `NAMED`, for these labels of Y."""
    require_small(labels)
    if name == "hamming":
        matrix: list[list[Exact]] = [[int(y != u) for u in labels] for y in labels]
    else:
        values, power = [_number(label, name) for label in labels], 1 if name == "absolute" else 2
        matrix = [[max(y - u, u - y) ** power for u in values] for y in values]
    return Loss(name, tuple(map(tuple, matrix)), same_totals)


def require_small(labels: Labels) -> None:
    """Refuse a Y with too many pairs of values."""
    if len(labels) ** 2 > MAX_CELLS:
        raise InputError(
            f"a loss on {len(labels):,} values of Y has over {MAX_CELLS:,} entries, the limit; "
            "merge or bin the values"
        )


def _number(label: str, name: str) -> Exact:
    if not _DECIMAL.fullmatch(label):
        raise InputError(
            f"the {name} loss needs a numeric Y, such as 3 or -0.5, but Y has the value "
            f"{quoted(label)}; use the hamming loss, or give a matrix"
        )
    value = parse_fraction(label, "a value of Y")
    return value.numerator if value.denominator == 1 else value
