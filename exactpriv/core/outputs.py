"""The backward form of a mechanism on whole numbers: what each output says of X and of Y."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpz

from exactpriv.core.bits import Bits, log_sum
from exactpriv.core.collector import collector_paused
from exactpriv.core.errors import InputError
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Kernel, Observe, input_cells
from exactpriv.core.limits import MAX_LINKS

Masses: TypeAlias = dict[int, fmpz]
_Parts: TypeAlias = list[tuple[int, int]]


class Output(NamedTuple):
    """One u. p(y,u) is useful[y]·above/below, p(x,u) likewise, and both sum to `size`."""

    above: fmpz
    below: fmpz
    size: fmpz
    useful: Masses
    private: Masses

    @property
    def probability(self) -> fmpq:
        """p(u)."""
        return fmpq(self.size * self.above, self.below)

    def shares(self, masses: Masses) -> dict[int, Fraction]:
        """The posterior that `useful` or `private` stands for."""
        return {index: Fraction(int(mass), int(self.size)) for index, mass in masses.items()}


class _Input(NamedTuple):
    """A weight of 1 on it adds part·above/below to total·p(y, u), and likewise to total·p(x, u)."""

    above: fmpz
    below: fmpz
    #: Pairs (y, part) and (x, part).
    useful: _Parts
    private: _Parts


@collector_paused()
def outputs_of(kernel: Kernel, joint: Joint, observe: Observe, count: int) -> list[Output]:
    """Every output under a table. Fractions are not reduced one by one, which would be slow."""
    if observe != "full" and count * len(joint.x) > 2 * MAX_LINKS:
        raise InputError(
            f"{count:,} outputs and {len(joint.x):,} values of X make over {2 * MAX_LINKS:,} pairs"
        )
    made_of = input_cells(joint, observe)
    total = sum([count for cells in made_of.values() for _, _, count in cells])
    parts = {
        cell: _parts(made_of[cell], sum([weight for _, weight in row]))
        for cell, row in kernel.items()
        if cell in made_of
    }
    units = {ratio: fmpq(*ratio) for ratio in {ratio for ratio, _, _ in parts.values()}}
    below = _short_lcm({unit.q for unit in units.values()})
    terms = {r: (u.p * (below // u.q), below) if below else (u.p, u.q) for r, u in units.items()}
    links: list[list[tuple[_Input, int]]] = [[] for _ in range(count)]
    for cell, (ratio, useful, private) in parts.items():
        found = _Input(*terms[ratio], useful, private)
        for u, weight in kernel[cell]:
            links[u].append((found, weight))
    return [_output(drawn, below, total) for drawn in links]


def remaining_entropy(outputs: Iterable[tuple[Output, Masses]]) -> Bits:
    """H(Y|U) from each output's `useful`, or H(X|U) from each one's `private`."""
    sums: dict[fmpz, dict[int, fmpz]] = {}
    for output, masses in outputs:
        if len(masses) > 1:
            found = sums.setdefault(output.below, {})
            for mass in masses.values():
                common, weight = mass.gcd(output.size), mass * output.above
                for n, term in (output.size // common, weight), (mass // common, -weight):
                    found[int(n)] = found.get(int(n), 0) + term
    return log_sum((n, fmpq(c, below)) for below, found in sums.items() for n, c in found.items())


def _parts(
    cells: list[tuple[int, int, int]], weight: int
) -> tuple[tuple[int, int], _Parts, _Parts]:
    """An input's above/below, not yet reduced, and its parts of Y and of X."""
    if len(cells) == 1:
        x, y, count = cells[0]
        return (count, weight), [(y, 1)], [(x, 1)]
    common = math.gcd(*[count for _, _, count in cells])
    useful: dict[int, int] = {}
    private: dict[int, int] = {}
    for x, y, count in cells:
        useful[y] = useful.get(y, 0) + count // common
        private[x] = private.get(x, 0) + count // common
    return ((common, weight), list(useful.items()), list(private.items()))


def _short_lcm(numbers: set[fmpz]) -> fmpz | None:
    """The least common multiple, unless it is much longer than the numbers are."""
    limit = 2 * max(n.bit_length() for n in numbers) + 256
    common = fmpz(1)
    for n in numbers:
        common = common.lcm(n)
        if common.bit_length() > limit:
            return None
    return common


def _output(links: list[tuple[_Input, int]], below: fmpz | None, total: int) -> Output:
    if not links:
        return Output(fmpz(0), fmpz(1), fmpz(0), {}, {})
    shared = links[0][1] if len({weight for _, weight in links}) == 1 else 1
    flows = [cell.above if weight == shared else cell.above * weight for cell, weight in links]
    if below is None:
        below = reduce(fmpz.lcm, [cell.below for cell, _ in links])
        flows = [flow * (below // cell.below) for flow, (cell, _) in zip(flows, links, strict=True)]
    common = reduce(fmpz.gcd, flows)
    useful: Masses = {}
    private: Masses = {}
    for (cell, _), flow in zip(links, flows, strict=True):
        flow //= common
        for y, part in cell.useful:
            useful[y] = useful.get(y, 0) + flow * part
        for x, part in cell.private:
            private[x] = private.get(x, 0) + flow * part
    return Output(common * shared, below * total, sum(useful.values(), fmpz(0)), useful, private)
