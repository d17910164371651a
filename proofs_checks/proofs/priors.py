"""Corollary 3.1, with Lemma 3 and the calculations behind Theorem 3."""

from fractions import Fraction
from itertools import combinations, product
from typing import Any, NamedTuple

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    LOG_E,
    All,
    Formula,
    Implies,
    Release,
    Term,
    Theorem,
    equal,
    phi,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import curves, optimal, runs, toolbox
from proofs_checks.proofs.language import (
    CHANNEL,
    U,
    X,
    Y,
    binary,
    derives,
    is_channel,
    lemma,
    listed,
    named,
    t,
    term,
    u,
    unit,
)
from proofs_checks.proofs.optimal import (
    BINARY_X,
    BINARY_Y,
    LABELLED,
    THREE_BY_TWO,
    a1,
    a2,
    a3,
    p1,
    p2,
)
from proofs_checks.proofs.releases import achieves
from proofs_checks.proofs.runs import POURED, RUN, SOME_RUN, w
from proofs_checks.proofs.toolbox import shannon

_MASSES = p1, p2, 1 - p1 - p2
SIMPLEX = All(*(mass >= 0 for mass in _MASSES))


def _triangle(slack: str) -> Formula:
    h = list(map(binary, _MASSES))
    places = ((i, j, n) for i, j, n in product(range(3), repeat=3) if j != n)
    return Implies(SIMPLEX, All(*(term(slack, hi=h[i], hj=h[j], hk=h[n]) >= 0 for i, j, n in places)))


@lemma([SIMPLEX], *(bound for one, other in combinations(_MASSES, 2) for bound in (binary(one) + binary(other) >= k.add(map(phi, _MASSES)),)), *(binary(mass) <= k.add(map(phi, _MASSES)) for mass in _MASSES))
def two_questions(c: Proof, goal: Any) -> None:
    """Whether X = x_i and whether X = x_j tell X, and each is a function of X."""
    for i, j, n in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        law = listed([named("a", 2), named("b", 2)], [[_MASSES[n], _MASSES[j]], [_MASSES[i], 0]])
        c.add(shannon(c, law, [0], [1]))
        c.add(shannon(c, law, [1], [1], [0]))


@derives("lemma3", _triangle, "hj + hk - hi")
def lemma3(c: Proof, goal: Any) -> None:
    c.add(c.use(two_questions()))


_SLOPE = k.derivative(binary(t), t)


def _appendix(slack: str) -> Formula:
    return Implies(All(t > 0, t < 1), All(k.derivative(_SLOPE, t) < 0, term(slack, slope=_SLOPE) > 0))


@derives("lemma3-appendix", _appendix, "H_b(t) - t*slope")
def appendix(c: Proof, goal: Any) -> Theorem:
    above = c.use(k.gibbs(1, 1 - t))[0], k.evaluate(LOG_E) * c.show(t > 0) * c.show(t < 1)
    return k.conjoin(c.cleared(goal.args[0]), c.cleared(goal.args[1], *(hint * c.show(t > 0) for hint in above), *above))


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
    ((1, 0, 0, 0, 1, 1, 1, 0), (0, 1, 0, 0, 0, 1, 1, 1), (0, 0, 1, 0, -1, 0, -1, 1), (0, 0, 0, 1, 1, -1, 0, -1)),
    ("a1", "1 - a2", "a3 - a1", "a2 - a3"),
    ("H_b(p3) + H_b(p1) - H_b(p2)", "2*H_b(p2)", "2*H_b(p1)", "H_b(p3) + H_b(p2) - H_b(p1)"),
)


def _system(rows: Any, sides: Any) -> Formula:
    totals = (k.add(map(Term.__mul__, _WEIGHTS, row)) for row in rows)
    return All(*map(equal, totals, sides))


def _tableau(printed: Printed) -> Formula:
    gives = [[int(name[x] == "1") for name in _COLUMNS] for x in range(3)]
    channel = _system([*gives, [1] * 8], [a1, a2, a3, 1])
    first, second = _system(_TABLE_I, [a1, 1 - a2, a3, 1]), _system(printed.rows, map(term, printed.solution))
    costs = [binary(k.add(map(Term.__mul__, _MASSES, column))) for column in zip(*gives, strict=True)]
    basic = [term(side) * own for side, own in zip(printed.solution, costs, strict=False)]
    reduced = (term(own, p3=_MASSES[2]) for own in printed.reduced_costs)
    value = k.add([*basic, *map(Term.__mul__, _WEIGHTS[4:], reduced)])
    objective = equal(k.add(map(Term.__mul__, _WEIGHTS, costs)), value)
    return All(Implies(channel, first), Implies(first, second), Implies(second, All(channel, objective)))


@derives("theorem3-tableau", _tableau, TABLE_II)
def tableau(c: Proof, goal: Any) -> Theorem:
    second, rest = goal.args[2].args
    c = c.suppose(second)
    return c.conclude(rest, *(c.given[row] * binary(mass) for row in range(4) for mass in _MASSES))


_ONE_RUN = Release(CHANNEL, False, [k.substituted(block, SOME_RUN) for block in POURED.blocks])


def _three_by_two(item: Any) -> Any:
    return k.substituted(k.substituted(item, BINARY_Y), THREE_BY_TWO)


def _is_optimal(release: Release) -> Formula:
    return All(release.valid, equal(release.leakage, 0), equal(release.utility, k.optimum(release.table)))


def of_functions(table: k.Family, outputs: Any) -> Release:
    """A mechanism on letters whose outputs are functions such as "211", with their probabilities."""
    (xs, ys), prior = table.alphabets, k.marginal(table, [0])

    def block(name: str, weight: Any) -> k.Family:
        rows = zip(xs.letters, name, strict=True)
        return listed([xs, ys], [[prior(x) * weight * (int(own) == n + 1) for n in range(len(ys.letters))] for x, own in rows])

    return Release(table, False, [block(*output) for output in outputs])


def _invariant(outputs: Any) -> Formula:
    """In both mechanisms p(y,u|x) is written with the channel alone, and so is p(u|x,y)."""
    some = Release(k.substituted(CHANNEL, BINARY_X), False, [k.substituted(b, BINARY_X) for b in _ONE_RUN.blocks])
    own = of_functions(_three_by_two(CHANNEL), [(name, term(weight)) for name, weight in outputs])
    return All(Implies(k.substituted(is_channel(), BINARY_X), _is_optimal(some)), Implies(LABELLED, _is_optimal(own)))


@lemma([is_channel()], k.substituted(RUN, SOME_RUN))
def _is_a_run(c: Proof, goal: Any) -> None:
    runs.some_run(c)


def _products(c: Proof, first: Any, second: Any) -> None:
    for pair in product(first, second):
        c.add(toolbox.product(c, *pair))


@derives("corollary3.1-invariant", _invariant, (("111", "a1"), ("211", "a3 - a1"), ("212", "a2 - a3"), ("222", "1 - a2")))
def invariant(c: Proof, goal: Any) -> Theorem:
    c = c.suppose(goal.args[0].args[0])
    run, some = c.use(_is_a_run(BINARY_X)), {key: k.substituted(value, BINARY_X) for key, value in SOME_RUN.items()}
    poured, best = (c.use(k.instantiate(theorem, some), run) for theorem in (runs.poured(BINARY_X), optimal.binary_x()))
    first = c.conclude(goal.args[0].args[1], poured[0], poured[1], best[0], c.use(best[1], run))
    c = Proof(goal.args[1].args[0])
    _products(c, _MASSES, [a1, a3 - a1, a2 - a3, 1 - a2])
    _products(c, _MASSES, [a1, a2, a3, 1 - a1, 1 - a2, 1 - a3])
    return k.conjoin(first, c.conclude(goal.args[1].args[1], c.use(optimal.three_by_two())[0]))


_SHAPES = {X: named("x", 2)}, {X: named("x", 3), Y: named("y", 2)}


def _convex(slack: str) -> Formula:
    premise, both = curves.in_prior.states(slack).args
    return All(*(k.substituted(Implies(premise, both.args[0]), shape) for shape in _SHAPES))


@derives("corollary3.1-convex", _convex, "mean - middle")
def convex(c: Proof, goal: Any) -> Theorem:
    general = curves.in_prior()
    premise = general.conclusion.args[0]
    full = k.discharge(premise, k.apply(general, k.assume(premise))[0])
    return k.conjoin(*(k.instantiate(full, shape) for shape in _SHAPES))


_Q = (a1 - a3) * p1 + (a2 - a3) * p2 + a3
_SPREAD, _LOW, _HIGH = _Q * (1 - _Q), a3 - a1, a2 - a3
_A, _C, _ROOT = -(_LOW**2) / _SPREAD, -(_HIGH**2) / _SPREAD, _LOW * _HIGH / _SPREAD
_B, _D = _LOW / (p1 * (1 - p1)), _HIGH / (p2 * (1 - p2))


def hessian_entries(factor: str) -> list[tuple[Term, Term]]:
    """The second derivatives of Theorem 3's formula, each with the printed entry times a factor."""
    value, scale = binary(_Q) - _LOW * binary(p1) - _HIGH * binary(p2), term(factor, log2e=LOG_E)
    printed = {(p1, p1): _A + _B, (p1, p2): _ROOT, (p2, p2): _C + _D}
    return [(k.derivative(k.derivative(value, i), j), entry * scale) for (i, j), entry in printed.items()]


def _hessian(factor: str) -> Formula:
    inside = All(LABELLED, *(bound for value in (p1, p2, _Q) for bound in (value > 0, value < 1)))
    entries = (equal(*pair) for pair in hessian_entries(factor))
    signs = _ROOT >= 0, _A + _B >= 0, _C + _D >= 0, _A * _D + _B * (_C + _D) >= 0
    return Implies(inside, All(*entries, equal(_ROOT**2, _A * _C), *signs))


@derives("corollary3.1-hessian", _hessian, "log2e")
def hessian(c: Proof, goal: Any) -> Theorem:
    """q(1 − q) is concave, and q is a mixture of 1, 0, 1 − p1 and p2."""
    parts = [(a1, k.as_term(1)), (1 - a2, k.as_term(0)), (_LOW, 1 - p1), (_HIGH, p2)]
    spread = [toolbox.product(c, s, r) * k.square(z - v) for (s, z), (r, v) in combinations(parts, 2)]
    ends = [toolbox.product(c, s, z, 1 - z) for s, z in parts[2:]]
    key = c.show(k.add(s * z * (1 - z) for s, z in parts[2:]) <= _SPREAD, *spread)
    low, high = c.show(_LOW >= 0), c.show(_HIGH >= 0)
    hints = [low * high, key * low, key * high, key * low * high, ends[1] * low, ends[0] * high]
    return k.conjoin(*(c.cleared(part, *hints) for part in goal.args))


_THREE = named("x", 3), named("y", 3)
#: x1 gives y1 or y2, x2 gives y2 or y3, and x3 gives y3 or y1, each with probability 1/2.
_CYCLE = listed(_THREE, [[Fraction(y in (x, (x + 1) % 3), 2) for y in range(3)] for x in range(3)])
_MOVES = [k.function(f"moves{n}") for n in (1, 2, 3)]


def _any_private(counts: tuple[int, ...]) -> Release:
    """Output u has the probability w(u), and moves x_i to y_{i+1} with the probability moves_i(u)."""
    prior = listed(_THREE[:1], [Fraction(n, sum(counts)) for n in counts])

    def mass(x: Any, y: Any, u: Any) -> Term:
        i, j = _THREE[0].letters.index(x), _THREE[1].letters.index(y)
        return k.as_term(prior(x) * w(u) * [1 - _MOVES[i](u), _MOVES[i](u), 0][(j - i) % 3])

    table = k.family(_THREE, lambda x, y: prior(x) * _CYCLE(x, y))
    return Release(table, False, [k.family([*_THREE, U], mass)])


def _not_invariant(priors: Any) -> Formula:
    halves = (equal(k.total([U], lambda u, own=own: w(u) * own(u)), Fraction(1, 2)) for own in _MOVES)
    private = All(k.is_law(k.family([U], w)), k.every([U], lambda u: unit(*(own(u) for own in _MOVES))), *halves)
    releases = list(map(_any_private, priors))
    return Implies(private, k.add(own.utility - k.optimum(own.table) for own in releases) < 0)


_PRIORS = (2, 1, 1), (1, 2, 1)


@derives("corollary3.1-footnote", _not_invariant, _PRIORS)
def not_invariant(c: Proof, goal: Any) -> None:
    """Refine each output into functions. No function is cheap under both priors unless it moves x1."""
    choices, seeds = list(product((0, 1), repeat=3)), named("f", 8)
    factors = [[own(u) if bit else 1 - own(u) for own, bit in zip(_MOVES, bits, strict=True)] for bits in choices]
    chances = [c.add(toolbox.product(c, *own)).conclusion.args[0] for own in factors]
    costs = [k.as_term(0)] * 8
    for counts in _PRIORS:
        laws = [[Fraction(sum(n for x, n in enumerate(counts) if (x + bits[x]) % 3 == y), sum(counts)) for y in range(3)] for bits in choices]
        costs = [before + k.add(map(phi, law)) for before, law in zip(costs, laws, strict=True)]
        masses = listed([seeds, _THREE[1]], [[chance * q for q in law] for chance, law in zip(chances, laws, strict=True)])
        c.add(k.summed([u], shannon(c, masses, [0], [1]) * c.show(w(u) >= 0)))
        table = _any_private(counts).table
        for pair in ("223", "131"), ("221", "133"):
            achieves(c, of_functions(table, [(name, Fraction(1, 2)) for name in pair]))
    for bits, chance, own in zip(choices, chances, costs, strict=True):
        above = k.evaluate(own - Fraction(9 - (bits[:2] == (1, 0)), 5))
        c.add(k.summed([u], above * toolbox.product(c, chance, w(u))))
    c.add(k.summed([u], toolbox.product(c, w(u), _MOVES[0](u), _MOVES[1](u))))
    c.add(k.evaluate(Fraction(17, 20) - binary(k.as_term(Fraction(1, 4)))))


