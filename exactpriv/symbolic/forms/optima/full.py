"""G_0: which derivation a family gets."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, permutations, product

from flint import fmpq_mat

from exactpriv.symbolic.algebra.ratios import Ring, TooLargeError
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.limits import MAX_COLUMNS
from exactpriv.symbolic.forms.optima.bases import Program, along_targets
from exactpriv.symbolic.forms.optima.parts import Loss, Part, by_cases, loss_of
from exactpriv.symbolic.forms.optima.reductions import classes, is_numeric, present
from exactpriv.symbolic.forms.optima.ternary import ternary_loss
from exactpriv.symbolic.forms.optima.vertices import Fact, along_costs
from exactpriv.symbolic.forms.sums import law
from exactpriv.symbolic.forms.waterfill import Output, pour

#: For each x, the first x that a function sends to the same y.
_Partition = tuple[int, ...]


class _NotOptimal(Exception):
    """Algorithm 1 meets no bound in some case, and another derivation is waiting."""


def full_parts(table: Table, bases: bool = True) -> list[Part]:
    """H(Y|U) under full observation. It is continuous, so each closed case holds on its edge.

    Without `bases`, no linear program is solved.
    """
    table = present(table)
    if len(table.prior) == 3:
        return by_cases(table, lambda region: ternary_loss(table, region))
    merged = classes(table)
    if not is_numeric([merged.prior]) and not is_numeric(merged.channel):
        return _waterfilled(table, "there are symbols in both the prior and the channel")
    if math.prod(sum(map(bool, row)) for row in merged.channel) > MAX_COLUMNS:
        return _waterfilled(table, f"there are over {MAX_COLUMNS:,} functions from X to Y")
    if not bases:
        return _waterfilled(table, "its linear program takes too many steps")
    with suppress(_NotOptimal, TooLargeError):
        return _waterfilled(table, None)
    program, partitions = _program(merged)
    if is_numeric([merged.prior]):
        return along_targets(table, program)
    return along_costs(table, program, _facts(partitions, table.region.ring))


def _waterfilled(table: Table, obstacle: str | None) -> list[Part]:
    """Algorithm 1, where it meets a bound. `obstacle` is why nothing else is tried, if so."""

    def derive(region: Region) -> Loss:
        outputs = pour(region, table.channel, any_order=True)
        if _nested(outputs) or _meets_theorem2(outputs, table, region):
            return loss_of((w, law(table.prior, function)) for w, function in outputs)
        if obstacle is None:
            raise _NotOptimal
        return f"X has over three values, Algorithm 1 is not seen to be optimal, and {obstacle}"

    return by_cases(table, derive)


def _nested(outputs: Sequence[Output]) -> bool:
    """Whether each y's preimages form a chain, which meets the bound of docs/theorems.md."""
    preimages = {
        (y, frozenset(x for x, value in enumerate(function) if value == y))
        for _, function in outputs
        for y in function
    }
    return all(y != z or a <= b or b <= a for (y, a), (z, b) in combinations(preimages, 2))


def _meets_theorem2(outputs: Sequence[Output], table: Table, region: Region) -> bool:
    """Whether each output is certain of Y, or parts only a least likely x from the rest."""
    laws = [law(table.prior, function) for _, function in outputs]
    return all(len(masses) <= 2 for masses in laws) and all(
        any(all(region.holds(p - mass) for p in table.prior) for mass in masses)
        for masses in laws
        if len(masses) == 2
    )


def _program(table: Table) -> tuple[Program, dict[_Partition, int]]:
    """A column for each function from X to Y and a row for each cell; and each partition's kind."""
    supports = [[y for y, level in enumerate(row) if level] for row in table.channel]
    cells = [(x, y) for x, values in enumerate(supports) for y in values]
    functions = list(product(*supports))
    partitions: dict[_Partition, int] = {}
    kinds = [partitions.setdefault(_partition(f), len(partitions)) for f in functions]
    return Program(
        fmpq_mat([[int(f[x] == y) for f in functions] for x, y in cells]),
        [table.channel[x][y] for x, y in cells],
        [tuple(law(table.prior, partition)) for partition in partitions],
        kinds,
    ), partitions


def _partition(function: Sequence[object]) -> _Partition:
    return tuple(map(function.index, function))


def _facts(kinds: dict[_Partition, int], ring: Ring) -> Iterator[Fact]:
    """Joining two blocks loses entropy, and loses more where the blocks are larger."""
    merges = []
    for fine in kinds:
        for a, b in combinations(sorted(set(fine)), 2):
            coarse = _partition([a if block == b else block for block in fine])
            if coarse in kinds:
                blocks = [{x for x, own in enumerate(fine) if own == block} for block in (a, b)]
                merges.append((blocks, kinds[fine], kinds[coarse]))
    ring.spend(len(merges) ** 2)
    yield from ([(fine, 1), (coarse, -1)] for _, fine, coarse in merges)
    for (small, before, after), (large, more, less) in permutations(merges, 2):
        if any(small[0] <= first and small[1] <= second for first, second in permutations(large)):
            yield [(more, 1), (less, -1), (before, -1), (after, 1)]
