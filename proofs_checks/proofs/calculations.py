"""Lemma 3, and the paper's calculations for the size (3, 2): the tableaux and the Hessian."""

from itertools import combinations, product
from typing import Any, NamedTuple

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    LOG_E,
    All,
    Formula,
    Implies,
    Term,
    Theorem,
    equal,
    phi,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import toolbox
from proofs_checks.proofs.language import (
    binary,
    derives,
    lemma,
    listed,
    named,
    t,
    term,
)
from proofs_checks.proofs.theorem3 import LABELLED, a1, a2, a3, p1, p2
from proofs_checks.proofs.toolbox import shannon

MASSES = p1, p2, 1 - p1 - p2
SIMPLEX = All(*(mass >= 0 for mass in MASSES))


def _triangle(slack: str) -> Formula:
    h = list(map(binary, MASSES))
    places = ((i, j, n) for i, j, n in product(range(3), repeat=3) if j != n)
    return Implies(
        SIMPLEX, All(*(term(slack, hi=h[i], hj=h[j], hk=h[n]) >= 0 for i, j, n in places))
    )


@lemma(
    [SIMPLEX],
    *(
        bound
        for one, other in combinations(MASSES, 2)
        for bound in (binary(one) + binary(other) >= k.add(map(phi, MASSES)),)
    ),
    *(binary(mass) <= k.add(map(phi, MASSES)) for mass in MASSES),
)
def two_questions(c: Proof, goal: Any) -> None:
    """Whether X = x_i and whether X = x_j tell X, and each is a function of X."""
    for i, j, n in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        law = listed([named("a", 2), named("b", 2)], [[MASSES[n], MASSES[j]], [MASSES[i], 0]])
        c.add(shannon(c, law, [0], [1]))
        c.add(shannon(c, law, [1], [1], [0]))


@derives("lemma3", _triangle, "hj + hk - hi")
def lemma3(c: Proof, goal: Any) -> None:
    c.add(c.use(two_questions()))


_SLOPE = k.derivative(binary(t), t)


def _appendix(slack: str) -> Formula:
    return Implies(
        All(t > 0, t < 1), All(k.derivative(_SLOPE, t) < 0, term(slack, slope=_SLOPE) > 0)
    )


@derives("lemma3-appendix", _appendix, "H_b(t) - t*slope")
def appendix(c: Proof, goal: Any) -> Theorem:
    above = c.use(k.gibbs(1, 1 - t))[0], k.evaluate(LOG_E) * c.show(t > 0) * c.show(t < 1)
    return k.conjoin(
        c.cleared(goal.args[0]),
        c.cleared(goal.args[1], *(hint * c.show(t > 0) for hint in above), *above),
    )


class Printed(NamedTuple):
    """Table II: the canonical form, and the reduced costs of its last four columns."""

    rows: tuple[tuple[int, ...], ...]
    solution: tuple[str, ...]
    reduced_costs: tuple[str, ...]


#: P_ijk weights the function that takes x1, x2, x3 to y_i, y_j, y_k.
_COLUMNS = "111", "222", "211", "212", "112", "121", "122", "221"
_WEIGHTS = k.reals(" ".join(f"P{name}" for name in _COLUMNS))
_TABLE_I = (1, 0, 0, 0, 1, 1, 1, 0), (0, 1, 0, 0, 0, 1, 1, 1), (1, 0, 1, 0, 0, 1, 0, 1), (1,) * 8
TABLE_II = Printed(
    (
        (1, 0, 0, 0, 1, 1, 1, 0),
        (0, 1, 0, 0, 0, 1, 1, 1),
        (0, 0, 1, 0, -1, 0, -1, 1),
        (0, 0, 0, 1, 1, -1, 0, -1),
    ),
    ("a1", "1 - a2", "a3 - a1", "a2 - a3"),
    ("H_b(p3) + H_b(p1) - H_b(p2)", "2*H_b(p2)", "2*H_b(p1)", "H_b(p3) + H_b(p2) - H_b(p1)"),
)


def _system(rows: Any, sides: Any) -> Formula:
    totals = (k.add(map(Term.__mul__, _WEIGHTS, row)) for row in rows)
    return All(*map(equal, totals, sides))


def _tableau(printed: Printed) -> Formula:
    gives = [[int(name[x] == "1") for name in _COLUMNS] for x in range(3)]
    channel = _system([*gives, [1] * 8], [a1, a2, a3, 1])
    first, second = (
        _system(_TABLE_I, [a1, 1 - a2, a3, 1]),
        _system(printed.rows, map(term, printed.solution)),
    )
    costs = [
        binary(k.add(map(Term.__mul__, MASSES, column))) for column in zip(*gives, strict=True)
    ]
    basic = [term(side) * own for side, own in zip(printed.solution, costs, strict=False)]
    reduced = (term(own, p3=MASSES[2]) for own in printed.reduced_costs)
    value = k.add([*basic, *map(Term.__mul__, _WEIGHTS[4:], reduced)])
    objective = equal(k.add(map(Term.__mul__, _WEIGHTS, costs)), value)
    return All(
        Implies(channel, first), Implies(first, second), Implies(second, All(channel, objective))
    )


@derives("theorem3-tableau", _tableau, TABLE_II)
def tableau(c: Proof, goal: Any) -> Theorem:
    second, rest = goal.args[2].args
    c = c.suppose(second)
    return c.conclude(rest, *(c.given[row] * binary(mass) for row in range(4) for mass in MASSES))


_Q = (a1 - a3) * p1 + (a2 - a3) * p2 + a3
_SPREAD, _LOW, _HIGH = _Q * (1 - _Q), a3 - a1, a2 - a3
_A, _C, _ROOT = -(_LOW**2) / _SPREAD, -(_HIGH**2) / _SPREAD, _LOW * _HIGH / _SPREAD
_B, _D = _LOW / (p1 * (1 - p1)), _HIGH / (p2 * (1 - p2))


def hessian_entries(factor: str) -> list[tuple[Term, Term]]:
    """The second derivatives of Theorem 3's formula, each with the printed entry times a factor."""
    value, scale = binary(_Q) - _LOW * binary(p1) - _HIGH * binary(p2), term(factor, log2e=LOG_E)
    printed = {(p1, p1): _A + _B, (p1, p2): _ROOT, (p2, p2): _C + _D}
    return [
        (k.derivative(k.derivative(value, i), j), entry * scale)
        for (i, j), entry in printed.items()
    ]


def _hessian(factor: str) -> Formula:
    inside = All(LABELLED, *(bound for value in (p1, p2, _Q) for bound in (value > 0, value < 1)))
    entries = (equal(*pair) for pair in hessian_entries(factor))
    signs = _ROOT >= 0, _A + _B >= 0, _C + _D >= 0, _A * _D + _B * (_C + _D) >= 0
    return Implies(inside, All(*entries, equal(_ROOT**2, _A * _C), *signs))


@derives("corollary3.1-hessian", _hessian, "log2e")
def hessian(c: Proof, goal: Any) -> Theorem:
    """q(1 − q) is concave, and q is a mixture of 1, 0, 1 − p1 and p2."""
    parts = [(a1, k.as_term(1)), (1 - a2, k.as_term(0)), (_LOW, 1 - p1), (_HIGH, p2)]
    spread = [
        toolbox.product(c, s, r) * k.square(z - v) for (s, z), (r, v) in combinations(parts, 2)
    ]
    ends = [toolbox.product(c, s, z, 1 - z) for s, z in parts[2:]]
    key = c.show(k.add(s * z * (1 - z) for s, z in parts[2:]) <= _SPREAD, *spread)
    low, high = c.show(_LOW >= 0), c.show(_HIGH >= 0)
    hints = [low * high, key * low, key * high, key * low * high, ends[1] * low, ends[0] * high]
    return k.conjoin(*(c.cleared(part, *hints) for part in goal.args))
