"""The search for a rational point that refutes a statement. The checker decides each candidate."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import TypeAlias

from flint import arb

from exactpriv.core.rationals import from_fmpq, to_fmpq
from exactpriv.symbolic.subdivision.check import Cell, Statement, refutes
from exactpriv.symbolic.subdivision.exact.functions import Point, constant
from exactpriv.symbolic.subdivision.exact.terms import SIGNS, Relation, Term
from exactpriv.symbolic.subdivision.search.moves import linear_bounds, read
from exactpriv.symbolic.subdivision.search.walls import simplest

Values: TypeAlias = tuple[Fraction, ...]
_SHARES = [Fraction(*pair) for pair in [(1, 2), (1, 4), (3, 4), (1, 10), (9, 10), (0, 1), (1, 1)]]


class Counterexamples:
    """Candidates, and the first that the checker confirms."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.point: dict[str, Fraction] | None = None
        #: Values that meet the assumptions, and the term of the claim that has no value there.
        self.undefined: tuple[dict[str, Fraction], Term] | None = None
        self._scores: dict[Values, float] = {}
        self._bounds = [dict(linear_bounds(statement, i)) for i in range(len(statement.symbols))]
        self._checks = 0

    def suspect(self, point: Point) -> None:
        """Try a point, and the shorter ones near it first."""
        exact = tuple(map(from_fmpq, point))
        self._checks += 1
        if self._checks > 200 or not self._fails(exact):
            return
        for digits in 1, 2, 3, 4, 6, 8, 12, 16, 24:
            near = tuple(simplest(v - (d := abs(v) / 10**digits), v + d) for v in exact)
            if self._fails(tuple(round(v, digits) for v in exact)) or self._fails(near):
                break
        for axis, unit in product(range(len(self.point or ())), (1000, 100, 10, 2, 1)):
            values = tuple((self.point or {}).values())
            if unit < values[axis].denominator:
                short = Fraction(round(values[axis] * unit), unit)
                self._fails((*values[:axis], short, *values[axis + 1 :]))

    def _fails(self, values: Values) -> bool:
        """Whether the claim is false at a point of the region. It is then kept, as is the first at
        which the claim is undefined."""
        statement = self.statement
        named = dict(zip(statement.symbols, values, strict=True))
        if refutes(statement, named):
            self.point = named
            return True
        if not self.undefined:
            cell = Cell(statement, tuple(constant(to_fmpq(value)) for value in values))
            if read(cell, statement.given).true and (
                term := read(cell, statement.claims).undefined
            ):
                self.undefined = named, term
        return False

    def try_grid(self) -> None:
        """Simple points, inside before those on the edge."""
        points = product(*(self._line(bounds) for bounds in self._bounds))
        ranked = sorted(points, key=lambda p: (self._edges(p), sum(v.denominator for v in p)))
        any(self._score(values) < 0 and self._fails(values) for values in ranked)

    def _edges(self, values: Values) -> int:
        return sum(v in bounds.values() for v, bounds in zip(values, self._bounds, strict=True))

    def try_extremes(self) -> None:
        """Points very far out, or very near an edge, since logarithms are slow."""
        middle = tuple(self._line(bounds)[0] for bounds in self._bounds)
        for digits, (axis, bounds) in product((20, 50, 150, 500), enumerate(self._bounds)):
            for (side, end), power in product(_sides(bounds).items(), (-digits, digits)):
                value = end + side * Fraction(10) ** power
                if self._fails((*middle[:axis], value, *middle[axis + 1 :])):
                    return

    def descend(self, starts: int) -> None:
        """Walk downhill from the points at which the claim is nearest to failing."""
        rng = random.Random(0)
        for _ in range(10 * starts * len(self._bounds)):
            self._score(tuple(_spread(bounds, rng) for bounds in self._bounds))
        ranked = sorted((p for p, score in self._scores.items() if score < 2), key=self._score)
        tight = sum(self._scores[point] == 0 for point in ranked)
        for start in [*ranked[: min(tight, starts)], *ranked[tight : tight + starts]]:
            best = start
            for size in (Fraction(1, 4**k) for k in range(1, 16)):
                for _ in range(6):
                    moved = min(self._around(best, size), key=self._score, default=best)
                    if self._score(best) < 0 or self._score(moved) >= self._score(best):
                        break
                    best = moved
            if self._score(best) < 0:
                self.suspect(tuple(map(to_fmpq, best)))
            if self.point:
                return

    def _around(self, point: Values, size: Fraction) -> Iterator[Values]:
        for axis, sign in product(range(len(point)), (1, -1)):
            step = sign * size * 2 * max(1, abs(point[axis]) // 1)
            yield (*point[:axis], point[axis] + step, *point[axis + 1 :])

    def _line(self, bounds: dict[int, Fraction]) -> Sequence[Fraction]:
        if len(bounds) == 2:
            return [bounds[1] + (bounds[-1] - bounds[1]) * share for share in _SHARES]
        steps = Fraction(1, 2), 1, 2, 10, 0
        sides = _sides(bounds).items()
        return list(dict.fromkeys(end + side * step for side, end in sides for step in steps))

    def _score(self, values: Values) -> float:
        """How far the claim is from failing, beside the size of its sides; 2 outside the region."""
        if values not in self._scores:
            balls = dict(zip(self.statement.symbols, map(arb, map(to_fmpq, values)), strict=True))
            known: dict[Term, arb] = {}

            def value(term: Term) -> arb:
                if (term := term.meaning) not in known:
                    known[term] = _ball(term, balls, value)
                return known[term]

            score = 2.0
            with suppress(ArithmeticError):
                if all(_margin(relation, value) >= 0 for relation in self.statement.given):
                    score = min(2, *(_margin(claim, value) for claim in self.statement.claims))
            self._scores[values] = score
        return self._scores[values]


def _sides(bounds: dict[int, Fraction]) -> dict[int, Fraction]:
    return bounds or {1: Fraction(0), -1: Fraction(0)}


def _spread(bounds: dict[int, Fraction], rng: random.Random) -> Fraction:
    """A number within the bounds, at any scale of distance from them."""
    side = rng.choice(list(bounds) or [1, -1])
    distance = Fraction(rng.randint(1, 999), 10 ** rng.choice([3, 3, 3, 3, 4, 5, 7, 11]))
    if len(bounds) == 2:
        return bounds[side] + side * distance * (bounds[-1] - bounds[1])
    return bounds.get(side, 0) + side * distance * rng.choice([1, 10, 10, 100, 10**4, 10**12])


def _ball(term: Term, symbols: dict[str, arb], value: Callable[[Term], arb]) -> arb:
    if term.op == "number":
        return arb(to_fmpq(term.value))
    if term.op == "symbol":
        return symbols[term.value]
    if term.op == "if":
        left, right, chosen, otherwise = term.args
        test = Relation(left, term.value, right)
        return value(chosen if _margin(test, value) >= 0 else otherwise)
    first, *rest = map(value, term.args)
    if term.op == "+":
        return sum(rest, first)
    if term.op == "*":
        return arb(0) if first == 0 or rest[0] == 0 else first * rest[0]
    if term.op == "^":
        whole = rest[0].unique_fmpz()
        # Arb has no power of a ball that holds 0, even a square.
        if whole is not None and rest[0] == whole and 0 <= whole <= 64:
            return math.prod([first] * int(whole), start=arb(1))
        return first ** rest[0]
    if term.op == "larger":
        return first.max(rest[0])
    return 1 / first if term.op == "inverse" else first.log() if term.op == "ln" else first.exp()


def _margin(relation: Relation, value: Callable[[Term], arb]) -> float:
    """From −1 to 1, negative if the relation seems false; nan if a side has no value."""
    left, right, allowed = value(relation.left), value(relation.right), SIGNS[relation.mark]
    gap = left - right
    if not gap.is_finite():
        return math.nan
    if not (gap > 0 or gap < 0):
        return 0 if 0 in allowed else -1e-300
    size = float(abs(gap) / (abs(left) + abs(right)))
    # Against 0, only the gap itself shows which way is down.
    size = size if size < 0.999999 else math.atan(float(abs(gap))) * 2 / math.pi
    return max(size, 1e-300) * (1 if (1 if gap > 0 else -1) in allowed else -1)
