"""The result of every derivation: parts of the domain, each with its H(Y|U) or with none."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from exactpriv.symbolic.algebra.ratios import Ratio, TooLargeError
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.cells.cell import ZERO, Bound, Cell
from exactpriv.symbolic.forms.cells.cover import covering, covers, joined
from exactpriv.symbolic.forms.cells.probes import walk
from exactpriv.symbolic.forms.cells.witness import is_empty
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.logs import condensed, written_out
from exactpriv.symbolic.forms.sums import EntropySum, entropy_sum, regrouped

#: H(Y|U) as the least of some sums, or the reason why it is not derived.
Loss: TypeAlias = tuple[EntropySum, ...] | str
#: The most cases of a split that are tried for joining.
_MOST_JOINED = 64


class Part(NamedTuple):
    """Where in a table's domain a result holds."""

    cell: Cell
    table: Table
    loss: Loss
    #: The generators that were solved for to reach this table, in order, with their values.
    values: tuple[tuple[int, Ratio], ...] = ()

    def utility(self, loss: EntropySum) -> EntropySum:
        """H(Y) less one of the sums."""
        whole = self.table.region.ring.constant(1), self.table.p_y
        return condensed(regrouped(entropy_sum([whole, *((-c, m) for m, c in loss.items())])))

    @property
    def shown(self) -> Sequence[EntropySum]:
        """The sums that the part's formula holds: the utility, or each H(Y|U) under a min."""
        if isinstance(self.loss, str):
            return ()
        return [self.utility(self.loss[0])] if len(self.loss) == 1 else self.loss


def loss_of(outputs: Iterable[tuple[Ratio, Iterable[Ratio]]]) -> Loss:
    """H(Y|U), from each p(u) and p(·|u)."""
    return (entropy_sum(outputs),)


def domain_of(table: Table) -> Cell:
    """Where a table's symbols range."""
    return Cell.nonnegative(table.region.ring, table.region.constraints)


def by_cases(table: Table, derive: Callable[[Region], Loss]) -> list[Part]:
    """Run a derivation that asks for signs, in each case that their answers tell apart."""
    domain, ring = domain_of(table), table.region.ring
    if len(table.symbols) <= (2 if domain.linear else 1):
        return gathered(table, walk(table.region, derive))
    found = covering(table.region, derive)
    cases = [(Cell.nonnegative(ring, region.needed_conditions), loss) for region, loss in found]
    linear = all(c.total_degree() == 1 for region, _ in found for c in region.constraints)
    if linear and len(cases) <= _MOST_JOINED:
        return gathered(table, cases)
    return [Part(cell, table, loss) for cell, loss in cases]


def gathered(table: Table, cases: Sequence[tuple[Cell, Loss]]) -> list[Part]:
    """The cases with equal results joined, and checked to cover the domain."""
    domain, cases = domain_of(table), list(cases)
    for case in list(cases):
        if is_empty((domain & case[0]).interior()):
            others = [other for other in cases if other is not case]
            able = [cell for cell, loss in others if _serves(loss, case[1])]
            if covers(domain, able) or covers(domain & case[0], able):
                cases = others
    sums = [total for _, loss in cases if not isinstance(loss, str) for total in loss]
    logs = iter(written_out(sums))
    groups: dict[object, list[tuple[Cell, Loss]]] = {}
    for cell, loss in cases:
        key = loss if isinstance(loss, str) else tuple(frozenset(next(logs).items()) for _ in loss)
        groups.setdefault(key, []).append((cell, loss))
    parts = [
        Part(cell, table, min((loss for _, loss in group), key=_length))
        for group in groups.values()
        for cell in joined(domain, [cell for cell, _ in group])
    ]
    parts.sort(key=lambda part: isinstance(part.loss, str))
    return parts + _rest(table, [part.cell for part in parts])


def _serves(loss: Loss, replaced: Loss) -> bool:
    return isinstance(replaced, str) or not isinstance(loss, str)


def _length(loss: Loss) -> int:
    return 0 if isinstance(loss, str) else sum(map(len, loss))


def _rest(table: Table, cells: Sequence[Cell]) -> list[Part]:
    """Nothing if the cells are proved to cover the domain; else a last part that says so."""
    ring = table.region.ring
    # The domain is closed, but the family has no member where an entry divides by zero.
    bottoms = [entry.bottom for row in (table.prior, *table.channel) for entry in row]
    poles = [Cell(ring, [Bound.of(b, ZERO)]) for b in bottoms if not b.is_constant()]
    try:
        if covers(domain_of(table), cells) or covers(domain_of(table), [*cells, *poles]):
            return []
    except TooLargeError:
        pass
    return [Part(Cell(table.region.ring), table, "the other cases are not proved to cover it all")]
