"""Linear forms in entropies, and what Shannon's inequalities say of them.

A group of variables is a bit mask. A form maps each group to the coefficient of its entropy, 0 to
the constant, and the name of a real unknown to its coefficient.
"""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations, permutations
from typing import Any, NamedTuple, TypeAlias

from exactpriv.symbolic.algebra.programs import suggest
from exactpriv.symbolic.prover.linear import combination

Form: TypeAlias = dict[Any, Any]
_STRICT = None
_MAX_GROUPS, _MAX_MERGED = 130, 60


def combined(parts: Iterable[tuple[Any, Form]]) -> Form:
    """The sum of multiples of some forms."""
    found: Form = {}
    for scale, form in parts:
        for key, c in form.items():
            found[key] = found.get(key, 0) + scale * c
    return {key: c for key, c in found.items() if c}


def axes(group: int) -> list[int]:
    """The places of the variables in a group."""
    return [place for place in range(group.bit_length()) if group >> place & 1]


class Measure(NamedTuple):
    """I(first; second | given). With equal groups it is H(first | given)."""

    first: int
    second: int
    given: int = 0

    @property
    def form(self) -> Form:
        """In joint entropies."""
        a, b, given = self
        signs = (1, a | given), (1, b | given), (-1, a | b | given), (-1, given)
        return combined((sign, {group: 1}) for sign, group in signs if group)


class Constraint(NamedTuple):
    """A form, how it compares with 0, and the measures and unknowns that it was written in."""

    relation: str
    parts: tuple[tuple[Fraction, Measure | str | None], ...]

    @property
    def form(self) -> Form:
        """In joint entropies."""
        return combined(
            (c, part.form if isinstance(part, Measure) else {part or 0: 1})
            for c, part in self.parts
        )

    def scaled(self, scale: int, relation: str) -> "Constraint":
        """A multiple, under another relation."""
        return Constraint(relation, tuple((c * scale, part) for c, part in self.parts))


class Certificate(NamedTuple):
    """A goal's form, as a sum of positive multiples of measures, of givens and a constant ≥ 0."""

    measures: dict[Measure, Fraction]
    #: By place. That of an equality may be negative.
    givens: dict[int, Fraction]
    constant: Fraction


def elemental(size: int) -> Iterator[Measure]:
    """The measures whose signs imply all of Shannon's inequalities."""
    everything = (1 << size) - 1
    yield from (Measure(1 << i, 1 << i, everything ^ 1 << i) for i in range(size))
    for i, j in combinations(range(size), 2):
        pair = 1 << i | 1 << j
        yield from (Measure(1 << i, 1 << j, g) for g in range(everything + 1) if not g & pair)


def _nearby(constraints: Sequence[Constraint]) -> Iterator[list[Measure]]:
    """Ever more measures between the groups that occur, and their unions and intersections."""
    groups = {key for c in constraints for key in c.form if isinstance(key, int)} | {0}
    own = [part for c in constraints for _, part in c.parts if isinstance(part, Measure)]
    groups |= {group for measure in own for group in measure}
    while len(groups) <= _MAX_GROUPS:
        pairs = list(combinations(sorted(groups), 2))
        yield own + [Measure(a & ~b or b & ~a, b & ~a, a & b) for a, b in pairs]
        more = groups | {a | b for a, b in pairs} | {a & b for a, b in pairs}
        if more == groups:
            return
        groups = more


def certificate(
    size: int, goal: Constraint, givens: Sequence[Constraint], thorough: bool = True
) -> Certificate | None:
    """A short certificate for a goal, if one is found. That of an equality uses equalities only.

    A thorough search ends with all the elemental measures, so it misses nothing of Shannon type.
    """
    if goal.relation == "=":
        return _certificate([], goal, givens)
    stages = chain(_nearby([goal, *givens]), [elemental(size)] * thorough)
    return next(filter(None, (_certificate(list(s), goal, givens) for s in stages)), None)


def _certificate(
    measures: list[Measure], goal: Constraint, givens: Sequence[Constraint]
) -> Certificate | None:
    signed = [
        (place, way)
        for place, given in enumerate(givens)
        for way in ((1, -1) if given.relation == "=" else (1,) * (goal.relation != "="))
    ]
    others = [givens[place].scaled(way, givens[place].relation) for place, way in signed]
    if goal.relation != "=":
        others.append(Constraint(">", ((Fraction(1), None),)))
    columns = [*(measure.form for measure in measures), *(other.form for other in others)]
    target = goal.form
    if goal.relation == ">":  # some multiple of the goal holds a whole unit of strict parts
        marks = [*[False] * len(measures), *(other.relation == ">" for other in others)]
        columns = [c | {_STRICT: 1} if mark else c for c, mark in zip(columns, marks, strict=True)]
        columns += [combined([(-1, target)])] * bool(target)
        target = {_STRICT: 1}
    # Unequal costs leave one optimum, which is far plainer than the mixtures that ties allow.
    rng = random.Random(0)
    costs = [(1 + rng.random() / 8) / (1 + (j >= len(measures))) for j in range(len(columns))]
    found = combination(target, columns, costs)
    scale = found.pop(len(columns) - 1, 0) if found and goal.relation == ">" and goal.form else 1
    if found is None or not scale:
        return None
    used: dict[Measure, Fraction] = {}
    multiples: dict[int, Fraction] = {}
    constant = Fraction(0)
    for j, value in sorted(found.items()):
        if j < len(measures):
            used[measures[j]] = used.get(measures[j], 0) + value / scale
        elif j < len(measures) + len(signed):
            place, way = signed[j - len(measures)]
            multiples[place] = multiples.get(place, 0) + way * value / scale
        else:
            constant = value / scale
    return Certificate(_merged(used), multiples, constant)


def _merged(used: dict[Measure, Fraction]) -> dict[Measure, Fraction]:
    """Fewer measures with the same sum, by the chain rule."""
    for _ in range(len(used) ** 2 if len(used) <= _MAX_MERGED else 0):
        joins = ((a, b, _joined(a, b)) for a, b in permutations(used, 2))
        found = [
            (used[a] != used[b] and whole not in used, a, b, whole)
            for a, b, whole in joins
            if whole
        ]
        if not found:
            break
        _, a, b, whole = min(found)
        share = min(used[a], used[b])
        used = combined([(1, used), (share, {a: -1, b: -1}), (share, {whole: 1})])
    return used


def _joined(a: Measure, b: Measure) -> Measure | None:
    """The one measure that is the sum of two, if there is one."""
    for kept, step in (a[:2], a[1::-1]):
        if b.given == a.given | step:
            options = [(kept, step | more) for more in b[:2]] + [(kept | b.first,) * 2]
            for first, second in options:
                whole = Measure(first, first if first & second == first else second, a.given)
                if whole.form == combined([(1, a.form), (1, b.form)]):
                    return whole
    return None


def polymatroid(size: int, conditions: Sequence[Constraint]) -> Form | None:
    """Rational "entropies" that obey Shannon's inequalities and some conditions, if any are found.

    Where the conditions deny a claim, they show that it is not of Shannon type.
    """
    rules = [*(Constraint(">=", ((Fraction(1), m),)) for m in elemental(size)), *conditions]
    forms = [rule.form for rule in rules]
    # The conditions are made homogeneous: key 0 is a scale ≥ 1, and a strict form is ≥ 1.
    keys = {key: place for place, key in enumerate({0: 0} | {k: 0 for f in forms for k in f})}
    columns: list[dict[int, float]] = [{} for _ in keys]
    for row, form in enumerate([*forms, {0: 1}]):
        for key, c in form.items():
            columns[keys[key]][row] = float(c / max(map(abs, form.values())))
    sides = {"=": (0.0, 0.0), ">=": (0.0, math.inf), ">": (1.0, math.inf)}
    rows = [sides[relation] for relation in (*(rule.relation for rule in rules), ">")]
    costs = [float(isinstance(key, int)) for key in keys]
    values = suggest(columns, costs, rows, (-math.inf, math.inf), 300_000)
    if values is None:
        return None
    for denominator in 10**2, 10**4, 10**6:
        point = {k: Fraction(values[j]).limit_denominator(denominator) for k, j in keys.items()}
        amounts = (sum(c * point[key] for key, c in form.items()) for form in forms)
        if point[0] > 0 and all(map(holds, amounts, (rule.relation for rule in rules))):
            return {key: value / point[0] for key, value in point.items() if key != 0}
    return None


def holds(amount: Any, relation: str) -> bool:
    """Whether an exact amount compares so with 0."""
    return bool(amount == 0 if relation == "=" else amount > 0 if relation == ">" else amount >= 0)
