"""The exact simplex method, for whole columns whose costs are information values."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat, fmpz_mat

from exactpriv.check.certificates import Column, DualSystem
from exactpriv.core.bits import Bits, fixed_point
from exactpriv.core.matrices import pivots
from exactpriv.core.rationals import from_fmpq, primitive, whole_numbers


class Simplex:
    """Minimise Σ w·cost(column) over w ≥ 0 with Σ w·column = target, from a suggested basis.

    A row that no column of the basis stands for has a slack in its place, which stays at 0.
    If the suggestion is infeasible, one artificial column makes up the difference at a rising
    price, so `pool` must hold a feasible solution. The lexicographic rule prevents cycling.
    """

    def __init__(
        self,
        target: Mapping[int, fmpq],
        cost: Callable[[Column], Bits],
        pool: Iterable[Column],
        suggestion: Sequence[Column | int],
        scale: int,
    ) -> None:
        self._target = target
        self._place = {index: i for i, index in enumerate(target)}
        self._cost = cost
        self.scale = scale
        self._prices: dict[Column, tuple[Bits, int]] = {}
        self._pool = dict.fromkeys(pool)
        self._basis = self._completed(list(suggestion))
        self._matrix = self._as_matrix(self._basis)
        self._weights = self._solve(self._matrix, [list(target.values())])[0]
        self._artificial: Column | None = None
        self._penalty = 256
        self._repair()
        self._perturb()

    @property
    def feasible(self) -> bool:
        """Whether `solution` meets the target."""
        return self._artificial is None

    def solution(self) -> list[tuple[Column, fmpq]]:
        """The basic columns with their weights, zeros included."""
        pairs = zip(self._basis, self._weights, strict=True)
        return [(column, weight) for column, weight in pairs if not isinstance(column, int)]

    def value(self) -> Bits:
        """The cost of `solution`."""
        return Bits.sum(self._price(column)[0] * from_fmpq(w) for column, w in self.solution())

    def dual_system(self, size: int) -> DualSystem:
        """The exact duals of the basis."""
        slack = {column for column in self._basis if isinstance(column, int)}
        tight = tuple(column for column, _ in self.solution())
        unknowns = tuple(index for index in self._target if index not in slack)
        return DualSystem(tight, unknowns, (Fraction(0),) * size)

    def duals(self) -> dict[int, int]:
        """The duals times 2**scale, nearly."""
        costs = [fmpq(0 if isinstance(c, int) else self._price(c)[1]) for c in self._basis]
        values = self._solve(self._matrix.transpose(), [costs])[0]
        return {index: int(v.floor()) for index, v in zip(self._target, values, strict=True)}

    def add(self, columns: Iterable[Column]) -> None:
        """Make more columns available to `improve`."""
        self._pool.update(dict.fromkeys(columns))

    def improve(self, duals: Mapping[int, int]) -> bool:
        """Take one step with the pool's best column. False once none is clearly worth it."""
        reduced = {
            column: (self._price(column)[1] - sum(duals[i] * w for i, w in column))
            // sum(w for _, w in column)
            for column in self._pool
        }
        best = min(reduced, key=reduced.__getitem__)
        if reduced[best] < -(1 << 48) and self.pivot(best):
            return True
        if self._artificial is None:
            return False
        self._penalty <<= 16
        self._price_artificial(self._artificial)
        return True

    def pivot(self, column: Column) -> bool:
        """Bring a column into the basis, if its reduced cost is exactly negative."""
        entries = [fmpq(0)] * len(self._basis)
        for index, weight in column:
            entries[self._place[index]] = fmpq(weight)
        direction, ties = self._solve(self._matrix, [entries, self._tie_breaker])
        moving = {i: step for i, step in enumerate(direction) if step}
        replaced = Bits.sum(
            self._price(basic)[0] * from_fmpq(step)
            for i, step in moving.items()
            if not isinstance(basic := self._basis[i], int)
        )
        if self._price(column)[0] >= replaced:
            return False
        slack = next((i for i in moving if isinstance(self._basis[i], int)), None)
        leaving = slack if slack is not None else self._ratio_test(moving, ties)
        length = self._weights[leaving] / direction[leaving]
        self._weights = [
            w - length * step for w, step in zip(self._weights, direction, strict=True)
        ]
        self._weights[leaving] = length
        self._replace(leaving, column)
        if self._retire_artificial() or slack is not None:
            self._perturb()
        return True

    def _ratio_test(self, moving: dict[int, fmpq], ties: list[fmpq]) -> int:
        keys = {i: (self._weights[i] / s, ties[i] / s) for i, s in moving.items() if s > 0}
        least = min(keys.values())
        tied = [i for i, key in keys.items() if key == least]
        if len(tied) == 1:
            return tied[0]
        rows = fmpq_mat(self._matrix).solve(fmpq_mat(self._origin)).tolist()
        return min(tied, key=lambda i: [entry / moving[i] for entry in rows[i]])

    def _perturb(self) -> None:
        """Restart the lexicographic rule. A fixed mix of the basis settles most ties cheaply."""
        self._origin = fmpz_mat(self._matrix)
        draw = random.Random(0).randrange
        mix = fmpz_mat([[draw(1 << 20, 1 << 21)] for _ in self._basis])
        self._tie_breaker = [fmpq(entry) for entry in (self._origin * mix).entries()]

    def _repair(self) -> None:
        wrong = {
            i: weight
            for i, weight in enumerate(self._weights)
            if weight < 0 or (weight and isinstance(self._basis[i], int))
        }
        if not wrong:
            return
        part = fmpq_mat([[wrong.get(i, 0)] for i in range(len(self._basis))])
        excess = (fmpq_mat(self._matrix) * part).entries()
        whole = primitive(whole_numbers([from_fmpq(entry) for entry in excess])[0])
        self._artificial = tuple((i, w) for i, w in zip(self._target, whole, strict=True) if w)
        self._price_artificial(self._artificial)
        self._replace(min(wrong), self._artificial)
        self._weights = self._solve(self._matrix, [list(self._target.values())])[0]

    def _price_artificial(self, column: Column) -> None:
        cost = self._penalty * max(abs(weight) for _, weight in column)
        self._prices[column] = Bits(cost), cost << self.scale

    def _retire_artificial(self) -> bool:
        """Once the artificial column has weight 0, a slack can take its place."""
        if self._artificial is None:
            return False
        if self._artificial in self._basis:
            place = self._basis.index(self._artificial)
            if self._weights[place]:
                return False
            unit = [fmpq(int(i == place)) for i in range(len(self._basis))]
            row = self._solve(self._matrix.transpose(), [unit])[0]
            self._replace(place, next(i for i, v in zip(self._target, row, strict=True) if v))
        del self._prices[self._artificial]
        self._artificial = None
        return True

    def _replace(self, place: int, column: Column | int) -> None:
        self._basis[place] = column
        entries = dict(_entries(column))
        for index, i in self._place.items():
            self._matrix[i, place] = entries.get(index, 0)

    def _price(self, column: Column) -> tuple[Bits, int]:
        if column not in self._prices:
            cost = self._cost(column)
            self._prices[column] = cost, fixed_point(cost, self.scale)
        return self._prices[column]

    def _completed(self, columns: list[Column | int]) -> list[Column | int]:
        """The suggestion if it is a basis; otherwise as much of it as fits in one."""
        if len(columns) == len(self._target) == self._as_matrix(columns).rank():
            return columns
        columns += self._target
        return [columns[j] for j in pivots(self._as_matrix(columns).rref()[0])]

    def _as_matrix(self, columns: Sequence[Column | int]) -> fmpz_mat:
        matrix = fmpz_mat(len(self._target), len(columns))
        for j, column in enumerate(columns):
            for index, weight in _entries(column):
                matrix[self._place[index], j] = weight
        return matrix

    @staticmethod
    def _solve(matrix: fmpz_mat, sides: list[list[fmpq]]) -> list[list[fmpq]]:
        return fmpq_mat(matrix).solve(fmpq_mat(sides).transpose()).transpose().tolist()


def _entries(column: Column | int) -> Column:
    """A slack is the unit column of its row."""
    return ((column, 1),) if isinstance(column, int) else column
