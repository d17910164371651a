"""Theorem 3: binary X from Theorems 1 and 2, and the size (3, 2) from binary Y."""

from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    All,
    Formula,
    Implies,
    Release,
    Theorem,
    equal,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import bounds, runs
from proofs_checks.proofs.language import (
    CHANNEL,
    G0,
    QUANTITIES,
    W,
    X,
    binary,
    derives,
    is_channel,
    listed,
    named,
    p,
    term,
    y,
)
from proofs_checks.proofs.optimal import (
    BINARY_G0,
    BINARY_HY,
    BINARY_RUN,
    BINARY_UTILITY,
    alpha,
    before,
    binary_y,
    drop,
)
from proofs_checks.proofs.releases import achieves
from proofs_checks.proofs.runs import POURED, RUN
from proofs_checks.proofs.toolbox import product

(prior,), _PAIR, _THREE = k.reals("p"), named("x", 2), named("x", 3)
BINARY_X = {X: _PAIR, p: listed([_PAIR], [prior, 1 - prior])}


def _binary_x(stated: str) -> Formula:
    value = term(stated, **QUANTITIES)
    optimal = All(equal(G0, value), Implies(RUN, equal(POURED.utility, value)))
    return Implies(*(k.substituted(part, BINARY_X) for part in (is_channel(), optimal)))


@derives("theorem3-binary", _binary_x, "HY - (1 - c)*HX")
def binary_x(c: Proof, goal: Any) -> Theorem:
    lower, upper = c.use(bounds.theorem1(BINARY_X)), c.use(bounds.theorem2(BINARY_X))
    known = {name: k.substituted(value, BINARY_X) for name, value in QUANTITIES.items()}
    same_entropy = c.cases(2 * prior - 1, lambda c: c.show(equal(binary(known["m"]), known["HX"])))
    spare = c.use(runs.overlap(BINARY_X))[0] * c.show(
        known["HX"] >= k.minimum(known["HX"], known["logY"])
    )
    formula = c.have(goal.args[0], lower[0], upper, same_entropy * (1 - known["c"]), spare)
    run = c.suppose(goal.args[1].args[0])
    delivered = run.use(lower[1])
    own = Release(
        k.substituted(CHANNEL, BINARY_X), False, [k.substituted(b, BINARY_X) for b in POURED.blocks]
    )
    run.add(product(run, 1 - prior, W(_PAIR.letters[1], y)))
    achieves(run, own, 0, delivered[0], delivered[1])
    return k.conjoin(formula, run.conclude(goal.args[1].args[1], delivered[3], spare))


p1, p2, a1, a2, a3 = k.reals("p1 p2 a1 a2 a3")
THREE_BY_TWO = {
    X: _THREE,
    p: listed([_THREE], [p1, p2, 1 - p1 - p2]),
    alpha: listed([_THREE], [a1, a2, a3]),
    drop: listed([_THREE], [a1, a2 - a3, a3 - a1]),
    before: listed([_THREE, _THREE], [[0, 0, 0], [1, 0, 1], [1, 0, 0]]),
}
LABELLED = All(p1 >= 0, p2 >= 0, p1 + p2 <= 1, a1 >= 0, a3 >= a1, a2 >= a3, a2 <= 1)


def _three_by_two(stated: str) -> Formula:
    value = term(stated, HY=BINARY_HY)
    optimal = All(equal(BINARY_G0, value), Implies(BINARY_RUN, equal(BINARY_UTILITY, value)))
    return Implies(LABELLED, k.substituted(optimal, THREE_BY_TWO))


@derives("theorem3-3x2", _three_by_two, "HY - (a3 - a1)*H_b(p1) - (a2 - a3)*H_b(p2)")
def three_by_two(c: Proof, goal: Any) -> Theorem:
    return c.use(binary_y(THREE_BY_TWO))
