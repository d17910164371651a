"""One problem of design: what the mechanism sees, hides and reveals, and at what cost."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Cell, Observe, Row
from exactpriv.core.loss import Loss
from exactpriv.core.mechanism import Mechanism


class Variable(NamedTuple):
    """Y or a secret, over those of its values that occur, as the inputs tell of it."""

    counts: tuple[int, ...]
    #: For each input, the pairs (value, count) that its own count is made of.
    given: tuple[Row, ...]


@dataclass(frozen=True)
class Problem:
    """Tell the most about Y, or lose the least, with each secret's leakage within the budget.

    The *inputs* are the values of S, what the mechanism sees, that have positive probability:
    cells (x, y) under "full" observation, values of Y under "public", and values of the table's
    other columns under "columns". The one secret is X, unless each of its columns is hidden
    `separately`.
    """

    joint: Joint
    observe: Observe = "full"
    budget: Bits = field(default_factory=Bits)
    separately: bool = False
    loss: Loss | None = None

    def __post_init__(self) -> None:
        detail = self.joint.detail
        if self.observe == "columns" and not (detail and detail.seen):
            raise InputError("the table does not say which columns are seen; read it with --sees")
        if self.separately and not (detail and detail.parts):
            raise InputError("hiding columns separately needs two or more private columns")

    @property
    def in_paper(self) -> bool:
        """Whether the optimum is the paper's G_ε or g_ε."""
        return self.observe != "columns" and not self.separately and self.loss is None

    @property
    def takes_functions(self) -> bool:
        """Whether X and Y are seen and X is hidden whole. Outputs are then functions X → Y."""
        return self.observe == "full" and not self.separately

    def at(self, budget: Bits) -> "Problem":
        """The same problem with another budget."""
        return replace(self, budget=budget)

    def on(self, joint: Joint) -> "Problem":
        """The same problem for another table."""
        return replace(self, joint=joint)

    def leakages(self, mechanism: Mechanism) -> tuple[Bits, ...]:
        """What a mechanism on this table tells of each secret."""
        if not self.separately:
            return (mechanism.leakage,)
        return tuple(mechanism.leakage_about(values) for values in self.secret_values)

    def leakage(self, mechanism: Mechanism) -> Bits:
        """The greatest of `leakages`."""
        return max(self.leakages(mechanism))

    @cached_property
    def secret_values(self) -> tuple[Sequence[str], ...]:
        """For each secret, its value at each label of X."""
        if self.separately and self.joint.detail:
            return tuple(zip(*self.joint.detail.parts, strict=True))
        return (self.joint.x,)

    @cached_property
    def inputs(self) -> tuple[Cell, ...]:
        """The inputs in order, as a mechanism names them."""
        return tuple(self._cells)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """Whole numbers in proportion to the inputs' probabilities."""
        return tuple(sum(n for _, _, n in cells) for cells in self._cells.values())

    @cached_property
    def total(self) -> int:
        """The sum of `sizes`."""
        return sum(self.sizes)

    @cached_property
    def useful(self) -> Variable:
        """Y."""
        return _variable([(y, n) for _, y, n in cells] for cells in self._cells.values())

    @cached_property
    def secrets(self) -> tuple[Variable, ...]:
        """Each secret, with its values in order of first appearance among the labels of X."""
        found = []
        for values in self.secret_values:
            place = {value: i for i, value in enumerate(dict.fromkeys(values))}
            inputs = self._cells.values()
            found.append(_variable([(place[values[x]], n) for x, _, n in c] for c in inputs))
        return tuple(found)

    @cached_property
    def _cells(self) -> dict[Cell, list[tuple[int, int, int]]]:
        return kernels.input_cells(self.joint, self.observe)


def without_seen(joint: Joint) -> Joint:
    """The table of X and Y alone, so that no release takes its mechanism to see other columns."""
    if not (joint.source.sees or (joint.detail and joint.detail.seen)):
        return joint
    source = replace(joint.source, sees=(), seen_edges=())
    detail = joint.detail and replace(joint.detail, seen=(), cells=())
    return Joint(joint.counts, x=joint.x, y=joint.y, source=source, detail=detail)


def _variable(inputs: Iterable[Iterable[tuple[int, int]]]) -> Variable:
    given: list[Counter[int]] = []
    totals: Counter[int] = Counter()
    for pairs in inputs:
        given.append(Counter())
        for value, count in pairs:
            given[-1][value] += count
            totals[value] += count
    place = {value: i for i, value in enumerate(sorted(totals))}
    return Variable(
        tuple(totals[value] for value in place),
        tuple(tuple((place[value], row[value]) for value in sorted(row)) for row in given),
    )
