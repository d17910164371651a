"""Propositions 1 and 3, Algorithm 2 and Remark 6, and the bounds by rank."""

from collections.abc import Callable
from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    All,
    Formula,
    Implies,
    Release,
    Term,
    Theorem,
    equal,
    optimum,
    step,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.laws import Model
from proofs_checks.proofs import bounds, curves, runs, toolbox
from proofs_checks.proofs.language import (
    CHANNEL,
    HY,
    QUANTITIES,
    TABLE,
    P,
    Q,
    U,
    X,
    Y,
    derives,
    epsilon,
    is_channel,
    log2,
    size,
    term,
    u,
    x,
    y,
)
from proofs_checks.proofs.releases import achieves
from proofs_checks.proofs.runs import POURED, RUN
from proofs_checks.proofs.toolbox import cover, elemental, n, q, shannon


class AnyLaw(Model):
    """Every law of some lettered variables at once."""

    def __init__(self, letters: str) -> None:
        self.letters, self.masses = letters, k.family(list(map(k.alphabet, letters)), Q)

    def joint_entropy(self, letters: frozenset[str]) -> Term:
        return k.entropy(self.masses, map(self.letters.index, letters))

    def given(self, *zero: Term) -> Formula:
        """The masses are not negative, and some amounts vanish."""
        return All(k.nonnegative(self.masses), *(equal(amount, 0) for amount in zero))


_Amount = Callable[[Model], Any]
_FOUR, _FIVE, _THREE = AnyLaw("XYZU"), AnyLaw("XYZVU"), AnyLaw("YVU")


def removed(m: Model) -> Any:
    """I(X;Y) − I(Z;Y)."""
    return m.I("X", "Y") - m.I("Z", "Y")


def _leakage(stated: _Amount, m: AnyLaw = _FOUR) -> Formula:
    hiding = m.given(m.H("Z", "X"), m.I("Z", "U"), m.H("Y", "ZU"), m.I("X", "U", "ZY"))
    lines = stated(m), m.I("XZ", "U"), m.I("X", "U", "Z"), m.I("X", "UY", "Z"), m.I("X", "Y", "Z")
    return Implies(hiding, All(*(equal(m.I("X", "U"), line) for line in lines)))


@derives("proposition1-leakage", _leakage, removed)
def leakage(c: Proof, goal: Any) -> Theorem:
    return c.show(goal, *elemental(c, _FOUR.masses))


SLOPE = "min(HY, (1 - c)*min(HX, logY))"


def _slope(drop: str) -> Formula:
    rise = Implies(All(is_channel(), RUN), HY - POURED.utility <= term(drop, **QUANTITIES))
    return All(_leakage(removed), rise)


@derives("algorithm2-slope-bound", _slope, SLOPE)
def slope_bound(c: Proof, goal: Any) -> Theorem:
    c = c.suppose(goal.args[1].args[0])
    return k.conjoin(
        leakage(), c.conclude(goal.args[1].args[1], c.use(c.use(bounds.theorem1())[1])[3])
    )


def _remark6(stated: _Amount) -> Formula:
    return All(
        _leakage(stated),
        *(own.states(own.formal) for own in (bounds.theorem1, curves.time_sharing)),
    )


@derives("remark6", _remark6, removed)
def remark6(c: Proof, goal: Any) -> Theorem:
    return k.conjoin(leakage(), bounds.theorem1(), curves.time_sharing())


def drop_in_leakage(m: Model) -> Any:
    """I(X;V) − I(Z;V)."""
    return m.I("X", "V") - m.I("Z", "V")


def _step_leakage(bound: _Amount, m: AnyLaw = _FIVE) -> Formula:
    return Implies(
        m.given(m.H("Z", "X"), m.I("XY", "U", "V"), m.I("Z", "U")), m.I("X", "U") <= bound(m)
    )


@derives("proposition3-leakage", _step_leakage, drop_in_leakage)
def step_leakage(c: Proof, goal: Any) -> Theorem:
    return c.show(goal, *elemental(c, _FIVE.masses))


def drop_in_utility(m: Model) -> Any:
    """I(Y;V) − H(V|U)."""
    return m.I("Y", "V") - m.H("V", "U")


_PAIRS = k.marginal(_THREE.masses, [1, 2])


def _step_utility(bound: _Amount, m: AnyLaw = _THREE) -> Formula:
    two = k.every([U], lambda u: k.total(_PAIRS.alphabets[:1], lambda v: step(_PAIRS(v, u))) <= 2)
    given = All(m.given(m.I("Y", "U", "V")), k.is_law(m.masses), two)
    return Implies(given, All(m.I("Y", "U") >= bound(m), bound(m) >= m.I("Y", "V") - 1))


@derives("proposition3-utility", _step_utility, drop_in_utility)
def step_utility(c: Proof, goal: Any) -> Theorem:
    before = _PAIRS.alphabets[0]
    values = {
        Y: before,
        n: 2,
        q: k.family([before], lambda v: _PAIRS(v, u)),
        cover: k.family([before], lambda v: step(_PAIRS(v, u))),
    }
    return c.show(
        goal, k.summed([u], c.use(toolbox.few_values(values))), *elemental(c, _THREE.masses)
    )


_RANK, _left, _right = k.alphabet("R"), k.function("A"), k.function("B")
RANK_PUBLIC, RANK_FULL = "max(0, HY - logR)", "max(0, HY - min(HX, logR))"


def _low_rank(table: k.Family) -> Formula:
    """Every y occurs, and the table is a product A·B through |R| values, as it is for its rank."""
    factors = k.every(
        [X, Y],
        lambda x, y: equal(table(x, y), k.total([_RANK], lambda r: _left(x, r) * _right(r, y))),
    )
    return All(k.every([Y], lambda y: k.marginal(table, [1])(y) > 0), factors)


def _by_rank(bound: str) -> Formula:
    least = term(bound, HY=k.entropy(TABLE, [1]), logR=log2(size(_RANK)))
    return Implies(All(k.is_law(TABLE), _low_rank(TABLE)), optimum(TABLE, True) >= least)


@derives("rank-bound-public", _by_rank, RANK_PUBLIC)
def rank_public(c: Proof, goal: Any) -> None:
    """Split the constant p(u|y) = 1 into vectors that B maps alike, each on few y."""
    factors, r = c.given[1][1](x, y), _RANK.index("r")
    weights = k.family([_RANK], lambda r: k.total([X], lambda x: _left(x, r)))
    seeds, w, part, found = k.caratheodory(
        k.family([Y], lambda _: 1), k.family([_RANK, Y], _right), weights
    )
    c.have(k.sum_over([r], weights(r) * _right(r, y)) > 0, k.summed([x], factors))
    facts, v = c.use(found), seeds.index("v")
    c.add(k.conjoin(facts[0], facts[1], facts[2]))
    blind = k.summed([r], facts[3](v, r) * _left(x, r)), k.summed([y], factors * (part(v, y) - 1))
    c.rewrite(k.sum_over([y], P(x, y) * part(v, y)), k.sum_over([y], P(x, y)), *blind)
    achieves(c, Release(TABLE, True, [k.family([Y, seeds], lambda y, v: w(v) * part(v, y))]))
    masses = k.family([Y], lambda y: k.marginal(TABLE, [1])(y) * part(v, y))

    def covered(c: Proof) -> Theorem:
        return c.show(step(masses(y)) <= step(part(v, y)))

    c.add(
        toolbox.zero_or(
            c,
            part(v, y),
            lambda c, zero: c.show(
                step(masses(y)) <= step(part(v, y)),
                c.alike(step, masses(y), 0, zero * k.marginal(TABLE, [1])(y)),
            ),
            covered,
        )
    )
    values = {q: masses, cover: k.family([Y], lambda y: step(part(v, y))), n: size(_RANK)}
    c.add(k.summed([v], c.use(toolbox.few_values(values), facts[4](v)) * c.show(w(v) >= 0)))
    c.add(c.use(curves.not_negative({epsilon: 0})))


def _by_rank_or_x(bound: str) -> Formula:
    least = term(bound, **QUANTITIES, logR=log2(size(_RANK)))
    return Implies(All(is_channel(), _low_rank(CHANNEL)), optimum(CHANNEL) >= least)


@derives("rank-bound-full", _by_rank_or_x, RANK_FULL)
def rank_full(c: Proof, goal: Any) -> Theorem:
    known, overlap = QUANTITIES, c.use(runs.overlap())
    smaller = k.minimum(known["HX"], known["logY"])
    spare = (
        overlap[0] * c.show(known["HX"] >= smaller),
        overlap[1] * shannon(c, k.marginal(CHANNEL, [0]), [0], [0]),
    )
    by_x = c.show(optimum(CHANNEL) >= HY - known["HX"], c.use(bounds.theorem1())[0], *spare)
    return c.show(
        goal,
        by_x,
        c.use(rank_public({P: CHANNEL})),
        c.use(curves.line({P: CHANNEL, epsilon: 0}))[0],
    )
