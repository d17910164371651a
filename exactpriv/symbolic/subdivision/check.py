"""The checker of inequalities between formulas. It follows a certificate and searches for nothing.

A rule turns a goal into the premises that it follows from, and a proof names the rule for each
goal. docs/inequalities.md argues each rule.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from exactpriv.core.balls import precision
from exactpriv.core.errors import InputError
from exactpriv.core.rationals import to_fmpq
from exactpriv.symbolic.subdivision.exact import ranges
from exactpriv.symbolic.subdivision.exact.calculus import (
    derivative,
    limit,
    logarithm,
    substitute,
    without_roots,
)
from exactpriv.symbolic.subdivision.exact.cuts import CUTS, UNIT, Part, put, require
from exactpriv.symbolic.subdivision.exact.functions import (
    AXES,
    COORDINATES,
    Function,
    constant,
)
from exactpriv.symbolic.subdivision.exact.ranges import BITS, Box, inner_point
from exactpriv.symbolic.subdivision.exact.terms import Term, relations, subterms
from exactpriv.symbolic.subdivision.exact.values import Evaluation, Sign, UndefinedError, sign_goal


class Proof(NamedTuple):
    """A rule's name, its arguments (whole numbers and Fractions), and a proof of each premise."""

    rule: str
    args: tuple[Any, ...] = ()
    premises: tuple[Proof, ...] = ()


@dataclass(frozen=True)
class Certificate:
    """Wherever all of `given` holds, `claim` is defined and true. Both are text."""

    claim: str
    given: tuple[str, ...]
    proof: Proof

    def check(self) -> bool:
        """Whether the proof shows this."""
        return check(self)


class Statement:
    """A claim and its assumptions, as trees."""

    def __init__(self, claim: str, given: Sequence[str]) -> None:
        self.claims = relations(claim, "the claim")
        self.given = [found for text in given for found in relations(text, "an assumption")]
        sides = [side for r in (*self.claims, *self.given) for side in (r.left, r.right)]
        self.terms = list(subterms(*sides))
        self.symbols = sorted({term.value for term in self.terms if term.op == "symbol"})
        if len(self.symbols) > AXES:
            raise InputError(
                f"there are {len(self.symbols)} symbols, {', '.join(self.symbols)}; the limit is "
                f"{AXES}, so give some of them a value"
            )


@dataclass(frozen=True)
class Cell:
    """The goal that the statement holds on the image of an open box.

    The first symbols have `values`, and the rest are any real numbers.
    """

    statement: Statement
    values: tuple[Function, ...] = ()
    box: Box = (UNIT,) * AXES
    choices: tuple[tuple[Term, bool], ...] = ()

    @cached_property
    def symbols(self) -> dict[str, Function]:
        """The values by name."""
        return dict(zip(self.statement.symbols, self.values, strict=False))

    def evaluation(self) -> Evaluation:
        """A fresh evaluation on the cell."""
        return Evaluation(self.symbols, self.box, dict(self.choices))


Goal: TypeAlias = Sign | Cell


def check(certificate: Certificate) -> bool:
    """Whether a certificate proves its claim. FLINT's precision is set here, and restored."""
    try:
        with precision(BITS):
            start = Cell(Statement(certificate.claim, certificate.given))
            pending: list[tuple[Goal, Proof]] = [(start, certificate.proof)]
            done = set()
            while pending:
                goal, proof = pending.pop()
                # A proof is a finite tree of tuples, so none rests on itself.
                if (goal, id(proof)) not in done:
                    done.add((goal, id(proof)))
                    require(type(proof) is Proof and type(proof.premises) is tuple)
                    needed = premises(goal, proof.rule, proof.args)
                    pending += zip(needed, proof.premises, strict=True)
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        return False
    return True


@contextmanager
def at_point(statement: Statement, point: Mapping[str, Fraction]) -> Iterator[Evaluation]:
    """An evaluation at rational values, at a precision that suits their length."""
    values = [to_fmpq(point[name]) for name in statement.symbols]
    with precision(4 * BITS + 2 * sum(value.height_bits() for value in values)):
        yield Cell(statement, tuple(map(constant, values))).evaluation()


def refutes(statement: Statement, point: Mapping[str, Fraction]) -> bool:
    """Whether at a point every assumption is true, and the claim is defined and false."""
    try:
        with at_point(statement, point) as at:
            return all(map(at.holds, statement.given)) and not all(map(at.holds, statement.claims))
    except ArithmeticError:
        return False


def premises(goal: Goal, rule: str, args: Sequence[Any]) -> list[Goal]:
    """What a goal follows from by a rule. Raises `StuckError` if the rule does not apply."""
    if rule in CUTS:
        conditions, parts = split(goal, rule, args)
        return [*conditions, *(_restricted(goal, part) for part in parts)]
    return list((_SIGN_RULES if isinstance(goal, Sign) else _CELL_RULES)[rule](goal, *args))


def split(goal: Goal, rule: str, args: Sequence[Any]) -> tuple[list[Sign], list[Part]]:
    """The conditions of a split, and the parts. By continuity, ≥ needs no proof on the wall."""
    conditions, parts = CUTS[rule](goal.box, *args)
    return conditions, parts[:-1] if isinstance(goal, Sign) and not goal.strict else parts


def _restricted(goal: Goal, part: Part) -> Goal:
    box, images = part
    if isinstance(goal, Sign):
        if images == COORDINATES:
            return goal._replace(box=box)
        return sign_goal(substitute(goal.poly, images, inner_point(box)), box, goal.strict)
    return Cell(goal.statement, tuple(v.composed(images) for v in goal.values), box, goal.choices)


# Rules about the statement.


def _line(cell: Cell, *cuts: Fraction) -> list[Cell]:
    """The next symbol is one of some numbers, or lies between two, or beyond them all."""
    axis, points = len(cell.values), list(map(to_fmpq, cuts))
    t = COORDINATES[axis]
    require(all(low < high for low, high in pairwise(points)))
    require(not any(axis in value.axes for value in cell.values))
    ray = t / (constant(1) - t)
    pieces = [(constant(point), UNIT) for point in points]
    pieces += [(t, ends) for ends in pairwise(points)]
    pieces += [(ray + points[-1], UNIT), (ray * -1 + points[0], UNIT)]
    return [
        Cell(cell.statement, (*cell.values, value), put(cell.box, axis, ends), cell.choices)
        for value, ends in pieces
    ]


def _outside(cell: Cell, index: int) -> list[Sign]:
    """An assumption is false, or undefined."""
    evaluation = cell.evaluation()
    try:
        require(not evaluation.holds(cell.statement.given[index]))
    except UndefinedError:
        return list(evaluation.premises)
    return list(evaluation.premises)


def _inside(cell: Cell) -> list[Sign]:
    """The claim is true."""
    evaluation = cell.evaluation()
    require(all(map(evaluation.holds, cell.statement.claims)))
    return list(evaluation.premises)


def _both(cell: Cell, index: int) -> list[Cell]:
    """At each point a choice takes one of its two branches."""
    term = cell.statement.terms[index]
    return [
        Cell(cell.statement, cell.values, cell.box, (*cell.choices, (term, first)))
        for first in (True, False)
    ]


# Rules about a sign.


def _bounded(test: Callable[[Sign], bool]) -> Callable[[Sign], list[Sign]]:
    def rule(goal: Sign) -> list[Sign]:
        require(test(goal))
        return []

    return rule


def _factors(goal: Sign) -> list[Sign]:
    """Each factor keeps the sign that it has at one point. For ≥, a square needs no proof."""
    require(goal.poly)
    scale, factors = without_roots(goal.poly).factors
    inner, found = inner_point(goal.box), []
    for factor, exponent in factors:
        if goal.strict or exponent % 2:
            scale *= (sign := factor.sign(inner)) ** exponent
            found.append(goal._replace(poly=factor * sign))
    require(scale > 0)
    return found


def _apart(goal: Sign, atom: int) -> list[Sign]:
    """The terms with an atom and those without keep their signs. If these differ, the positive
    part is the larger, as a power or a logarithm of both shows."""
    poly, inner = goal.poly, inner_point(goal.box)
    rest = Function(poly.atoms, poly.top.subs({atom: 0}))
    signs, parts = zip(*((s := p.sign(inner), p * s) for p in (poly - rest, rest)), strict=True)
    found = [Sign(part, goal.box, True) for part in parts]
    if signs[0] != signs[1]:
        order = poly.atoms[atom].order
        first, second = (part**order if order else logarithm(part, inner) for part in parts)
        return [*found, sign_goal((first - second) * signs[0], goal.box, goal.strict)]
    require(signs[0] > 0)
    return found


def _face(goal: Sign, axis: int, end: int, strict: bool) -> list[Sign]:
    """The goals that make the limit at a face exist, and last that of its sign."""
    require(end in (0, 1))
    box, positive = put(goal.box, axis, UNIT), list[Function]()
    value = limit(goal.poly, axis, goal.box[axis][end], inner_point(box), positive)
    conditions = dict.fromkeys(sign_goal(function, box, True) for function in positive)
    return [*conditions, sign_goal(value, box, strict)]


def _monotone(goal: Sign, axis: int, end: int, strict_face: bool, atom: int | None) -> list[Sign]:
    """The polynomial, or its quotient by the weight of an atom, rises away from a face."""
    require(type(strict_face) is bool)
    function, found = goal.poly, _face(goal, axis, end, strict_face)
    if atom is not None:
        weight = Function(function.atoms, function.top.derivative(atom))
        divisor = Sign(weight * weight.sign(inner_point(goal.box)), goal.box, True)
        found += [divisor, *([] if strict_face else _face(divisor, axis, end, True))]
        function /= divisor.poly
    slope = derivative(function, axis) * (-1 if end else 1)
    return [*found, sign_goal(slope, goal.box, goal.strict and not strict_face)]


def _concave(goal: Sign, axis: int) -> list[Sign]:
    """A concave function is at least the smaller of its limits at the two ends."""
    bend = derivative(derivative(goal.poly, axis), axis) * -1
    ends = [found for end in (0, 1) for found in _face(goal, axis, end, False)]
    return [*ends, sign_goal(bend, goal.box, goal.strict)]


_CELL_RULES: dict[str, Callable[..., Sequence[Goal]]] = {
    "line": _line,
    "outside": _outside,
    "inside": _inside,
    "both": _both,
}
_SIGN_RULES: dict[str, Callable[..., Sequence[Goal]]] = {
    "coefficients": _bounded(lambda goal: ranges.plainly_positive(*goal)),
    "slopes": _bounded(lambda goal: ranges.positive_by_slopes(goal.poly, goal.box)),
    "entropies": _bounded(lambda goal: ranges.positive_by_entropies(goal.poly, goal.box)),
    "factors": _factors,
    "apart": _apart,
    "monotone": _monotone,
    "concave": _concave,
}
