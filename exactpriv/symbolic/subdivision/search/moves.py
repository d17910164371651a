"""The steps that are worth trying on a goal, and how much of the effort each deserves."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

from exactpriv.core.rationals import from_fmpq
from exactpriv.symbolic.subdivision.check import Cell, Statement
from exactpriv.symbolic.subdivision.exact.calculus import derivative, without_roots
from exactpriv.symbolic.subdivision.exact.cuts import UNIT
from exactpriv.symbolic.subdivision.exact.functions import AXES, COORDINATES, Function
from exactpriv.symbolic.subdivision.exact.terms import SIGNS, Relation, Term, subterms
from exactpriv.symbolic.subdivision.exact.values import Evaluation, Sign, UndefinedError
from exactpriv.symbolic.subdivision.search.samples import sampled
from exactpriv.symbolic.subdivision.search.walls import Step, changing, cut_along, halves


class Move(NamedTuple):
    """A step, found only when it is wanted. Work on it counts `weight` times, from `delay` on."""

    find: Callable[[], Step | None]
    weight: float = 1
    delay: float = 0


def ready(rule: str, *args: object) -> Callable[[], Step]:
    """A step that takes no finding."""
    return lambda: (rule, args)


def _first_cut(goal: Sign, function: Function, squares: bool = False) -> Step | None:
    steps = (cut_along(factor, goal.box) for factor in changing(function, goal.box, squares))
    return next(filter(None, steps), None)


def _valley(goal: Sign, axis: int) -> Step | None:
    """A cut along which the slope is 0, as it is where the two sides touch."""
    slope = derivative(goal.poly, axis)
    return _first_cut(goal, slope.parts[0]) if slope else None


def _if_signed(goal: Sign, axis: int, order: int, atom: int | None = None) -> Step | None:
    """The rule that a first or second derivative of one sign allows."""
    function = goal.poly
    if atom is not None:
        weight = Function(function.atoms, function.top.derivative(atom))
        if axis not in weight.axes or len(signs := sampled(weight, goal.box).signs) != 1:
            return None
        function /= weight * min(signs)
    for _ in range(order):
        function = derivative(function, axis)
    signs = sampled(function, goal.box).signs
    if order == 2:
        return None if 1 in signs else ("concave", (axis,))
    if len(signs) == 2:
        return None
    return "monotone", (axis, int(-1 in signs), goal.strict and not signs, atom)


def _with_strict_face(goal: Sign, axis: int) -> Step | None:
    step = _if_signed(goal, axis, 1)
    return step and (step[0], (*step[1][:2], True, None))


def sign_moves(goal: Sign) -> Iterator[Move]:
    """Steps toward the sign of a polynomial that is not seen to be negative."""
    poly, box = goal.poly, goal.box
    plain = without_roots(poly)
    factors = plain.factors[1]
    if plain != poly or [k for _, k in factors] != [1]:
        if not any(changing(plain, box)):
            yield Move(ready("factors"))
            return
        yield Move(partial(_first_cut, goal, plain))
    if not poly.axes:
        return
    samples = sampled(poly, box)
    for index, atom in enumerate(poly.atoms):
        if atom.kind != "ln" and atom.inside.axes:
            yield Move(ready("apart", index), 1.5 if atom.order else 3, 0 if atom.order else 2)
    for axis in poly.axes:
        yield Move(partial(_if_signed, goal, axis, 1), 2)
        if goal.strict:
            yield Move(partial(_with_strict_face, goal, axis), 3, 1)
        yield Move(partial(_valley, goal, axis), 1.5, 1)
        yield Move(partial(_if_signed, goal, axis, 2), 3, 2)
        for index, atom in enumerate(poly.atoms):
            if not atom.order and axis in atom.inside.axes:
                yield Move(partial(_if_signed, goal, axis, 1, index), 5, 8)
    for (i, j), ends in product(combinations(poly.axes, 2), product((0, 1), repeat=2)):
        if samples.small.take(-ends[1], axis=j).take(-ends[0], axis=i).all():
            yield Move(ready("corner", i, j, *ends), 3, 6)
    touching = samples.small.any()
    yield Move(lambda: halves(box, samples.roughest()), 1.5 if touching else 0.3, 4)


class Reading(NamedTuple):
    """Some relations at a cell's inner point, and the premises that extend that to the cell."""

    #: None if one is undefined, or too close to tell.
    true: bool | None
    premises: dict[Sign, Term | None]
    undefined: Term | None = None


def read(cell: Cell, relations: list[Relation]) -> Reading:
    """Whether all the relations hold."""
    evaluation = cell.evaluation()
    try:
        return Reading(all(map(evaluation.holds, relations)), evaluation.premises)
    except UndefinedError as error:
        return Reading(None, evaluation.premises, error.args[0])
    except ArithmeticError:
        return Reading(None, evaluation.premises)


def cell_moves(cell: Cell, given: list[Reading], claim: Reading | None) -> Iterator[Move]:
    """Steps toward the statement on a cell. There is no `claim` until each symbol has a range."""
    false = [i for i, reading in enumerate(given) if reading.true is False or reading.undefined]
    yield from (Move(ready("outside", index), 0.5) for index in false)
    if claim is None:
        yield Move(ready("line", *_ends(cell.statement, len(cell.values))), 1, 2)
        return
    settled = all(reading.true and not reading.premises for reading in given)
    cuts = []
    for reading in (*given, claim):
        for premise, owner in reading.premises.items():
            if reading is claim and owner is None and settled:
                continue  # the claim fails somewhere here, and no cut will mend that
            if any(changing(premise.poly, cell.box, premise.strict)):
                cuts.append(partial(_first_cut, premise, premise.poly, premise.strict))
                if owner and owner.op in ("larger", "if"):
                    yield Move(ready("both", cell.statement.terms.index(owner)), 2, 3)
    # A cut along a wall loses nothing, and the order of the walls matters little.
    yield Move(lambda: next(filter(None, (cut() for cut in cuts)), None), 0.03, 1)
    yield from (Move(cut, 3, 6) for cut in cuts[1:])
    if claim.true:
        yield Move(ready("inside"), 0.3, 2)
    if axes := {axis for value in cell.values for axis in value.axes}:
        widest = max(sorted(axes), key=lambda axis: cell.box[axis][1] - cell.box[axis][0])
        yield Move(partial(halves, cell.box, widest), 6, 4)


def linear_bounds(statement: Statement, axis: int) -> list[tuple[int, Fraction]]:
    """The bounds that the linear assumptions put on a symbol: (1, a) for ≥ a, (−1, b) for ≤ b."""
    symbols, rows = dict(zip(statement.symbols, COORDINATES, strict=False)), []
    for left, mark, right in statement.given:
        evaluation = Evaluation(symbols, (UNIT,) * AXES, {})
        try:
            sides = evaluation.value(left), evaluation.value(right)
        except ArithmeticError:
            continue
        if isinstance(sides[0], Function) and isinstance(sides[1], Function):
            gap = sides[0] - sides[1]
            if not (evaluation.premises or gap.atoms or gap.top.total_degree() != 1):
                rows += [gap.top * side for side in (1, -1) if -side not in SIGNS[mark]]
    for other in set(range(AXES)) - {axis}:  # Fourier–Motzkin elimination
        slopes = [(row, row.derivative(other)(0, 0, 0)) for row in rows[:40]]
        rows = [row for row, slope in slopes if not slope]
        rows += [a * -t + b * s for (a, s), (b, t) in product(slopes, slopes) if s > 0 > t]
    found = ((row(0, 0, 0), row.derivative(axis)(0, 0, 0)) for row in rows)
    bounds = [(1 if slope > 0 else -1, from_fmpq(-free / slope)) for free, slope in found if slope]
    lows, highs = ([bound for bound in bounds if bound[0] == side] for side in (1, -1))
    return [*sorted(lows)[-1:], *sorted(highs)[:1]]


def _ends(statement: Statement, axis: int) -> list[Fraction]:
    return sorted({end for _, end in linear_bounds(statement, axis)}) or [Fraction(0)]


def symbols_in(relation: Relation) -> set[str]:
    """The names of its symbols."""
    return {term.value for term in subterms(relation.left, relation.right) if term.op == "symbol"}
