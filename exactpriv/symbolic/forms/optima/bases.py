"""Linear programs over fixed outputs, and their optimal bases."""

import random
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from exactpriv.core.bits import fixed_point, log_sum
from exactpriv.symbolic.algebra.ratios import Ratio, Ring
from exactpriv.symbolic.forms.cells.cell import sign_of
from exactpriv.symbolic.forms.cells.probes import Probe, walk
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.logs import constants
from exactpriv.symbolic.forms.optima.parts import Loss, Part, gathered
from exactpriv.symbolic.forms.sums import EntropySum, Masses, entropy_sum


class Program(NamedTuple):
    """Minimise Σ w·H(law) over w ≥ 0 with matrix·w = target. Each column is a possible output."""

    matrix: fmpq_mat
    target: Sequence[Ratio]
    #: The distinct posteriors on Y, and which of them each column has.
    laws: Sequence[Masses]
    kinds: Sequence[int]


class Basis:
    """The dual simplex method on rational costs, which are nonnegative.

    It starts from a slack for each row, numbered from −1 down, which must end at 0.
    """

    def __init__(self, program: Program, costs: Sequence[fmpq], ring: Ring) -> None:
        self.program, self._ring = program, ring
        size = program.matrix.nrows()
        self.columns = [-1 - row for row in range(size)]
        self.inverse = fmpq_mat([[int(i == j) for j in range(size)] for i in range(size)])
        self.reduced = list(costs)

    def solve(self, target: Sequence[fmpq]) -> int | None:
        """Pivot to an optimum; or give the place of a weight that no pivot can put right."""
        side, stalled = fmpq_mat([[value] for value in target]), False
        while True:
            weights = (self.inverse * side).entries()
            wrong = [i for i, w in enumerate(weights) if w < 0 or (w and self.columns[i] < 0)]
            if not wrong:
                return None
            # Bland's rule after a step that gained nothing, so that no basis comes back.
            place = min(wrong, key=lambda i: self.columns[i] if stalled else -abs(weights[i]))
            row = self._row(place, sign_of(weights[place]))
            steps = ((self.reduced[j] / entry, j) for j, entry in enumerate(row) if entry > 0)
            if (best := min(steps, default=None)) is None:
                return place
            step, stalled = best[0], not best[0]
            self.reduced = [
                c - step * e if e else c for c, e in zip(self.reduced, row, strict=True)
            ]
            self._replace(place, best[1])

    def optimise(self, target: Sequence[fmpq]) -> None:
        """Pivot to an optimum, for a program that has a column for every possible output."""
        if self.solve(target) is not None:
            raise AssertionError("every table has a private mechanism")

    def _row(self, place: int, sign: int) -> list[fmpq]:
        matrix = self.program.matrix
        self._ring.spend(500 + matrix.ncols())
        own = fmpq_mat([[self.inverse[place, i] * sign for i in range(matrix.nrows())]])
        return list((own * matrix).entries())

    def _replace(self, place: int, column: int) -> None:
        rows = range(len(self.columns))
        direction = self.inverse * fmpq_mat([[self.program.matrix[i, column]] for i in rows])
        pivot = fmpq_mat([[self.inverse[place, i] for i in rows]]) / direction[place, 0]
        direction[place, 0] -= 1
        self.inverse -= direction * pivot
        self.columns[place] = column

    def weights(self) -> list[Ratio]:
        """The basic weights, as functions of the symbols."""
        target = self.program.target
        return [
            self._ring.sum(value * c for value, c in zip(target, row, strict=True) if c)
            for row in self.inverse.tolist()
        ]

    def loss(self, weights: Sequence[Ratio]) -> EntropySum:
        """H(Y|U) at those weights."""
        laws, kinds = self.program.laws, self.program.kinds
        return entropy_sum(
            (w, laws[kinds[j]]) for w, j in zip(weights, self.columns, strict=True) if j >= 0
        )

    def reduced_costs(self, costs: fmpq_mat, among: Sequence[int]) -> list[list[fmpq]]:
        """Some columns' reduced costs, where row k of `costs` is law k's in independent units."""
        matrix, kinds, rows = self.program.matrix, self.program.kinds, costs.tolist()
        if not among:
            return []
        self._ring.spend(len(among) * (costs.ncols() + matrix.nrows()))
        free = [0] * costs.ncols()
        basic = fmpq_mat([rows[kinds[j]] if j >= 0 else free for j in self.columns])
        chosen = fmpq_mat([[matrix[i, j] for i in range(matrix.nrows())] for j in among])
        own = fmpq_mat([rows[kinds[j]] for j in among])
        return list((own - chosen * (self.inverse.transpose() * basic)).tolist())


class _ConstantCosts:
    """Optimal bases when the costs are numbers. Rounded costs suggest them; exact ones decide."""

    def __init__(self, program: Program, ring: Ring) -> None:
        self._program, self._ring = program, ring
        self._numbers, self._costs = constants(program.laws)
        self._restart(64)

    def _restart(self, bits: int) -> None:
        self._bits = bits
        rounded = [
            max(0, fixed_point(log_sum(zip(self._numbers, row, strict=True)), bits))
            for row in self._costs.tolist()
        ]
        # Noise breaks the ties, so that the cases of different bases do not overlap.
        noise = random.Random(0).getrandbits
        costs = [fmpq(rounded[kind] + noise(20)) for kind in self._program.kinds]
        self._basis = Basis(self._program, costs, self._ring)

    @cached_property
    def _largest(self) -> fmpq:
        return fmpq(max(map(abs, self._program.matrix.entries())))

    def at(self, target: Sequence[fmpq]) -> Basis:
        """A basis that is optimal wherever it is feasible, as it is at this target."""
        while True:
            basis = self._basis
            basis.optimise(target)
            # Each rounded cost is within 2**21 of the true one.
            error = (1 + self._largest * sum(map(abs, basis.inverse.entries()))) * (1 << 21)
            close = [j for j, cost in enumerate(basis.reduced) if cost <= error]
            exact = basis.reduced_costs(self._costs, close)
            if all(log_sum(zip(self._numbers, row, strict=True)) >= 0 for row in exact):
                return basis
            self._restart(2 * self._bits)


def along_targets(table: Table, program: Program) -> list[Part]:
    """The optimum when only the target has symbols: one case for each basis that is met."""
    costs = _ConstantCosts(program, table.region.ring)

    def derive(probe: Probe) -> Loss:
        basis = costs.at([value.at(probe.point) for value in program.target])
        weights = basis.weights()
        for weight in weights:
            probe.sign(weight)
        return (basis.loss(weights),)

    return gathered(table, walk(table.region, derive))


def where_feasible(table: Table, program: Program, loss: Loss, otherwise: str) -> list[Part]:
    """One result wherever the program has a solution, whatever its costs."""
    basis = Basis(program, [fmpq(0)] * len(program.kinds), table.region.ring)

    def derive(probe: Probe) -> Loss:
        stuck = basis.solve([value.at(probe.point) for value in program.target])
        weights = basis.weights()
        for weight in weights if stuck is None else [weights[stuck]]:
            probe.sign(weight)
        return loss if stuck is None else otherwise

    return gathered(table, walk(table.region, derive))
