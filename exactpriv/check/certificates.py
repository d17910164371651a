"""The kinds of evidence for an upper bound. Plain data: nothing here is trusted."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from exactpriv.core.bits import Bits
from exactpriv.core.grouping import Groups

#: A sparse vector: pairs (index, positive whole number) in order of index.
Column: TypeAlias = tuple[tuple[int, int], ...]
TheoremName: TypeAlias = Literal["entropy", "theorem2", "integral", "rank", "monge", "ternary"]


@dataclass(frozen=True)
class Theorem:
    """A bound in closed form, whose conditions the checker confirms."""

    name: TheoremName


@dataclass(frozen=True)
class DualSystem:
    """Duals, stated as `offset` plus the solution of a square linear system.

    The solution is 0 outside `unknowns` and prices each `tight` column at exactly its cost.
    Written out, the same duals would be thousands of times as long.
    """

    tight: tuple[Column, ...]
    unknowns: tuple[int, ...]
    offset: tuple[Fraction, ...]


@dataclass(frozen=True)
class FunctionDual:
    """Duals μ(z, y) that bound G_0, at index z·|Y| + y for group z."""

    groups: Groups
    duals: DualSystem


@dataclass(frozen=True)
class VertexDual:
    """Duals ν(y) that bound g_0, or ν(s) for another problem at ε = 0."""

    duals: DualSystem


@dataclass(frozen=True)
class Holder:
    """A multiplier λ > 1, weights w(z, y) and a ceiling M that bound G_ε at every ε."""

    groups: Groups
    multiplier: Fraction
    weights: tuple[tuple[Fraction, ...], ...]
    ceiling: Fraction
    #: π(z), where M rests on them and not on a search of all functions.
    prices: tuple[Fraction, ...] | None = None


@dataclass(frozen=True, repr=False)
class Boxes:
    """A tree of boxes that bounds any problem. Its whole numbers are in units of 2**-30."""

    #: λ for each secret; None in a bound that holds only at ε = 0.
    multipliers: tuple[Fraction, ...] | None
    #: ν for each input.
    duals: tuple[int, ...]
    #: The m that every leaf reaches.
    floor: Fraction
    #: Level by level: a value of Y and where its side is cut, or None for a leaf.
    splits: tuple[tuple[int, int] | None, ...]
    leaves: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, repr=False)
class Peaks:
    """ν as in `Boxes`, and for each y the prices π that cap it in a private posterior."""

    duals: tuple[int, ...]
    prices: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, repr=False)
class LossDual:
    """Prices that bound the mean loss from below."""

    #: λ for each secret; None in a bound that holds only at ε = 0.
    multipliers: tuple[Fraction, ...] | None
    #: For each output, π for the values of all the secrets side by side.
    prices: tuple[tuple[Fraction, ...], ...]
    #: τ for each output if the totals are kept; otherwise empty.
    totals: tuple[Fraction, ...]


@dataclass(frozen=True)
class Proportional:
    """A certificate for the table in which each class of proportional columns is merged."""

    classes: Groups
    inner: "Certificate"


class Block(NamedTuple):
    """Rows that share no column with the rest, and weighted certificates for their table."""

    rows: tuple[int, ...]
    bounds: tuple[tuple[Fraction, "Certificate"], ...]


@dataclass(frozen=True)
class Blocks:
    """A bound for each block of the table."""

    blocks: tuple[Block, ...]


Certificate: TypeAlias = (
    LossDual | Theorem | FunctionDual | VertexDual | Holder | Boxes | Peaks | Proportional | Blocks
)


class Line(NamedTuple):
    """What a certificate proves: I(Y;U) ≤ intercept + slope·ε. With no slope, only at ε = 0.

    Under a loss, the mean loss is at least that.
    """

    intercept: Bits
    slope: Fraction | int | None = None

    def holds_at(self, budget: Bits) -> bool:
        """Whether it says anything of this budget."""
        return self.slope is not None or not budget

    def at(self, budget: Bits) -> Bits:
        """The bound at a budget where it holds."""
        assert self.holds_at(budget)
        return self.intercept + budget * (self.slope or 0)
