"""Theorem 5, from the run of Algorithm 3 on three values of Y."""

from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    All,
    Formula,
    Implies,
    Term,
    Theorem,
    equal,
    phi,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs.language import (
    U,
    Y,
    binary,
    derives,
    listed,
    named,
    term,
)
from proofs_checks.proofs.pairing import (
    BEST,
    HY,
    TABLE,
    K,
    a,
    b,
    binary_x,
    d,
    flow,
    high,
    level,
    low,
    m,
    rise,
)
from proofs_checks.proofs.runs import earlier
from proofs_checks.proofs.toolbox import product, quotient

m1, m2, d1, d2, d3, f2, f3 = k.reals("m1 m2 d1 d2 d3 f2 f3")
m3, _YS = 1 - m1 - m2, named("y", 3)
_THREE = {Y: _YS, m: listed([_YS], [m1, m2, m3]), d: listed([_YS], [d1, d2, d3])}


def _theorem5(lost: str) -> Formula:
    table, best, entropy = (k.substituted(item, _THREE) for item in (TABLE, BEST, HY))
    given = All(k.is_law(table), m1 > 0, m2 > 0, m3 > 0, equal(m1 * d1 + m2 * d2 + m3 * d3, 0))
    alone = All(
        d1 > 0,
        d2 <= d3,
        d3 < 0,
        *(equal(f * own + (1 - f) * d1, 0) for f, own in ((f2, d2), (f3, d3))),
    )
    value = entropy - term(lost, mass=m2, f=f2) - term(lost, mass=m3, f=f3)
    return Implies(
        given,
        All(
            Implies(alone, equal(best, value)),
            Implies(All(equal(d1, 0), d2 < 0, d3 > 0), equal(best, binary(m1))),
        ),
    )


def _run(
    steps: list[tuple[int, int, Term, Term, Term]], rows: Any, levels: list[int]
) -> dict[Any, Any]:
    """The values for a run on three y: each iteration's low and high y, flow, a and b."""
    us, (lows, highs, flows, firsts, seconds) = named("u", len(steps)), zip(*steps, strict=True)
    rises = [later - before for before, later in zip([0, *firsts], firsts, strict=False)]
    each = {
        own: listed([us], values)
        for own, values in ((flow, flows), (a, firsts), (b, seconds), (rise, rises))
    }
    sides = {
        own: listed([us, _YS], [[int(n == place) for n in range(3)] for place in places])
        for own, places in ((low, lows), (high, highs))
    }
    order = listed([us, us], [[int(i < j) for j in range(len(steps))] for i in range(len(steps))])
    return {
        **_THREE,
        U: us,
        **each,
        **sides,
        earlier: order,
        K: listed([_YS, us], rows),
        level: listed([_YS], levels),
    }


def _alone(c: Proof, goal: Formula) -> Theorem:
    """y1 is alone above p(x0), and y2 is the farther below it."""
    (over, is_over), balance = (
        quotient(c, "b", 1, d1),
        c.show(equal(m1 * d1 + m2 * d2 + m3 * d3, 0)),
    )
    steps, hints, costs, rows = [], [is_over, is_over * m1, balance * over], [], []
    for place, mass, own, f in (1, m2, d2, f2), (2, m3, d3, f3):
        under, is_under = quotient(c, f"a{place}", 1, -own)
        amount, defines = -mass * own, c.show(equal(f * own + (1 - f) * d1, 0))
        c.add(c.show(mass > 0) * c.show(own < 0))
        part, is_part = quotient(
            c, f"K{place}", c.add(c.show(amount > 0) * c.show(over > 0)).conclusion.args[0], m1
        )
        ratio = c.show(
            equal(f * (under + over), under),
            defines * (under * over),
            is_under * (f * over),
            is_over * ((1 - f) * under),
        )
        c.add(c.divided(f > 0, under + over, ratio))
        costs += [
            c.alike(phi, share * (under + over), side, ratio) * amount
            for share, side in ((f, under), (1 - f, over))
        ]
        costs.append(
            c.cleared(equal(mass / f, amount * (under + over)), ratio * amount, is_under * mass)
            * binary(f)
        )
        steps.append((place, 0, amount, under, over))
        rows.append((part, is_under))
        hints += [is_under, is_under * mass, is_part]
    ((first, is_first), (second, is_second)), (small, great) = rows, (step[3] for step in steps)
    c.have(small <= great, is_first * great, is_second * small, product(c, small, great, d3 - d2))
    c.add(c.divided(equal(first + second, 1), m1, *hints))
    found = c.use(binary_x(_run(steps, [[first, second], [1, 0], [0, 1]], [0, 0, 0])), *hints)
    return c.conclude(goal, found[3], *costs)


def _level(c: Proof, goal: Formula) -> Theorem:
    """p(x0|y1) = p(x0), and the other two make one pair."""
    (under, is_under), (over, is_over), amount = (
        quotient(c, "a", 1, -d2),
        quotient(c, "b", 1, d3),
        -m2 * d2,
    )
    balance = c.show(equal(m3 * d3, amount), c.show(equal(d1, 0)) * m1)
    hints = [
        is_under,
        is_over,
        is_under * m2,
        is_over * m3,
        balance * over,
        c.show(m2 > 0) * c.show(d2 < 0),
    ]
    found = c.use(binary_x(_run([(1, 2, amount, under, over)], [[0], [1], [1]], [1, 0, 0])), *hints)
    masses = (under, m2), (over, m3), (under + over, m2 + m3)
    return c.conclude(
        goal, found[3], *(c.alike(phi, amount * own, mass, *hints) for own, mass in masses)
    )


@derives("theorem5", _theorem5, "mass/f*H_b(f)")
def theorem5(c: Proof, goal: Any) -> Theorem:
    return k.conjoin(
        *(
            script(c.suppose(own.args[0]), own.args[1])
            for script, own in zip((_alone, _level), goal.args, strict=True)
        )
    )
