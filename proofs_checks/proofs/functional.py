"""Lemma 1: an optimal mechanism makes Y a function of (X, U)."""

from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    All,
    Formula,
    Implies,
    Release,
    Theorem,
    equal,
    phi,
    same,
    step,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import toolbox
from proofs_checks.proofs.language import (
    TABLE,
    P,
    Q,
    U,
    X,
    Y,
    derives,
    epsilon,
    lemma,
    mechanism,
    size,
    t,
    u,
    x,
    y,
)
from proofs_checks.proofs.releases import achieves
from proofs_checks.proofs.toolbox import a, at, cover, d, n, q, shannon, within

_ANY = mechanism(TABLE, False)
_OPTIMAL = All(
    k.is_law(TABLE),
    _ANY.valid,
    _ANY.leakage <= epsilon,
    _ANY.utility >= k.optimum(TABLE, False, epsilon),
)


@lemma(
    [_OPTIMAL],
    k.every(
        [X, U, Y, Y],
        lambda x, u, y, y2: equal(step(Q(x, y, u)) * step(Q(x, y2, u)) * (1 - same(y, y2)), 0),
    ),
)
def _one_y(c: Proof, goal: Any) -> None:
    """If an output gave x two values of Y, splitting it in two would gain."""
    x0, u0, low, high = X.index("x0"), U.index("u0"), Y.index("y0"), Y.index("y1")
    ends = Q(x0, low, u0), Q(x0, high, u0)
    absent = equal(step(ends[0]) * step(ends[1]) * (1 - same(low, high)), 0)

    def split(c: Proof) -> Theorem:
        c.rewrite(same(low, high), 0)
        moved, meaning = toolbox.name_of("d", [], k.minimum(*ends))
        c.have(All(moved > 0, moved <= ends[0], moved <= ends[1]), meaning)
        here = same(x, x0) * same(u, u0)
        shifts = [moved * here * same(y, end) for end in (low, high)]
        for end, shift in zip((low, high), shifts, strict=True):
            there = [
                k.kronecker(x, x0, Q(x, y, u)),
                k.kronecker(u, u0, Q(x0, y, u)),
                k.kronecker(y, end, Q(x0, y, u0)),
            ]
            c.have(Q(x, y, u) >= shift, *there, flags=[same(x, x0), same(u, u0), same(y, end)])
        change = shifts[0] - shifts[1]
        signs = [c.show(shift >= 0) for shift in shifts]
        halves = [
            c.have(Q(x, y, u) + way * change >= 0, *signs).conclusion.args[0] / 2 for way in (1, -1)
        ]
        better = Release(TABLE, False, [toolbox.over([x, y, u], half) for half in halves])
        achieves(c, better, epsilon)
        mass, shift = k.sum_over([x], Q(x, y, u)), k.sum_over([x], change)
        for half in halves:
            c.add(c.sum([x], half >= 0))
        gain, gained = toolbox.name_of(
            "gain", [y, u], 2 * phi(mass) - phi(mass + shift) - phi(mass - shift)
        )
        halfway = {a: mass + shift, toolbox.b: mass - shift, d: mass, t: k.as_term(1) / 2}
        c.have(gain >= 0, gained, c.use(toolbox.concave(halfway)))
        point = {y: low, u: u0}
        ends_there = {a: k.substituted(mass, point), d: moved}
        strict = c.use(
            toolbox.strictly_concave(ends_there),
            at(within(c, [x], Q(x, low, u0)), {x: x0}),
            c.show(moved > 0) * c.show(moved > 0),
        )
        below = at(within(c, [y, u], gain), point)
        return k.absurd(
            c.show(k.FALSE, strict, below, k.summed([y, u], gained), at(gained, point)), absent
        )

    c.add(
        c.cases(
            -ends[0],
            lambda c: c.show(absent),
            lambda c: c.cases(
                -ends[1],
                lambda c: c.show(absent),
                lambda c: c.cases(
                    -same(low, high), split, lambda c: c.show(absent, flags=[same(low, high)])
                ),
            ),
        )
    )


def _functional(allowed: int) -> Formula:
    (law,) = _ANY.laws
    return Implies(
        _OPTIMAL,
        All(
            k.every([X, U], lambda x, u: k.total([Y], lambda y: step(Q(x, y, u))) <= allowed),
            equal(k.information(law, [1], [1], [0, 2]), 0),
            k.every([X], lambda x: k.total([Y], lambda y: step(P(x, y))) <= size(U)),
        ),
    )


@derives("lemma1", _functional, 1)
def lemma1(c: Proof, goal: Any) -> None:
    c.add(c.use(_one_y()))
    single = c.add(toolbox.at_most_one(c, lambda y: step(Q(x, y, u))))
    own = k.family([Y], lambda y: Q(x, y, u))
    narrow = c.use(toolbox.few_values({q: own, cover: k.family([Y], lambda y: step(own(y))), n: 1}))
    c.have(goal.args[1], k.summed([x, u], narrow), shannon(c, _ANY.laws[0], [1], [1], [0, 2]))
    outputs = k.sum_over([u], step(Q(x, y, u)))
    covered = step(P(x, y)) <= outputs

    def unused(c: Proof) -> Theorem:
        return c.show(covered, c.sum([u], Q(x, y, u) <= 0, within(c, [u], step(Q(x, y, u)))))

    each = c.cases(outputs - 1, lambda c: c.show(covered), unused)
    c.have(k.sum_over([y], step(P(x, y))) <= size(U), k.summed([y], each), k.summed([u], single))
