"""Bounds on G_0: Theorems 1 and 2, with Lemma 2, Remark 5 and Example 2."""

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
    phi,
    same,
    step,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import runs, toolbox
from proofs_checks.proofs.language import (
    CHANNEL,
    G0,
    QUANTITIES,
    U,
    W,
    X,
    Y,
    binary,
    common,
    derives,
    equivocation,
    is_channel,
    lemma,
    log2,
    p,
    picks,
    size,
    t,
    term,
    u,
    x,
    x2,
    y,
)
from proofs_checks.proofs.releases import achieves, approach, cost, functions
from proofs_checks.proofs.runs import POURED, RUN, C, F, f, w
from proofs_checks.proofs.toolbox import a, at, cover, floor, n, q, shannon, within

THEOREM1 = "max(0, HY - (1 - c)*min(HX, logY))"
THEOREM2 = "HY - (1 - c)*H_b(m)"


def _theorem1(bound: str) -> Formula:
    least = term(bound, **QUANTITIES)
    fixed = k.add(k.information(law, [1], [1], [0, 2]) for law in POURED.laws)
    delivers = All(POURED.valid, equal(POURED.leakage, 0), equal(fixed, 0), POURED.utility >= least)
    return Implies(is_channel(), All(least <= G0, Implies(RUN, delivers)))


@derives("theorem1", _theorem1, THEOREM1)
def theorem1(c: Proof, goal: Any) -> Theorem:
    run = c.suppose(RUN)
    run.add(run.use(runs.poured()))
    run.rewrite(k.total([U], w), 1 - C)
    own = k.family([X, Y], lambda x, y: F(u, x, y))
    masses = k.family([Y], lambda y: k.total([X], lambda x: p(x) * own(x, y)))
    by_x = run.use(runs.no_more_than_x({f: own}))
    by_y = run.use(toolbox.few_values({q: masses, cover: k.family([Y], lambda _: 1), n: size(Y)}))
    each = run.show(cost(own) <= k.minimum(QUANTITIES["HX"], QUANTITIES["logY"]), by_x, by_y)
    every_run = run.conclude(goal.args[1].args[1], k.summed([u], each * run.show(w(u) >= 0)))
    values = runs.some_run(c)
    return k.conjoin(c.show(goal.args[0], *_attained(c, every_run, values)), every_run)


def _attained(c: Proof, every_run: Theorem, values: Any) -> list[Theorem]:
    found = c.use(k.instantiate(every_run, values))
    own = Release(CHANNEL, False, [k.substituted(block, values) for block in POURED.blocks])
    return [found[3], achieves(c, own, 0, found[0], found[1])]


def _remark5(most: str) -> Formula:
    cells = k.total([X, Y], lambda x, y: step(W(x, y)))
    bound = term(most, S=cells, I=k.total([Y], lambda y: step(common(y))), n=size(X))
    steps = k.substituted(runs.DRAINS, {runs.amount: k.family([U, X], lambda u, _: w(u))})
    level = k.every([X, Y], lambda x, y: equal(W(x, y), common(y)))
    return Implies(
        is_channel(), All(Implies(All(RUN, steps), size(U) <= bound), Implies(level, bound >= 0))
    )


@derives("remark5", _remark5, "S - I - n + 1")
def remark5(c: Proof, goal: Any) -> Theorem:
    (some, counted), (none, free) = (part.args for part in goal.args)
    return k.conjoin(_with_iterations(c.suppose(some), counted), _without(c.suppose(none), free))


def _with_iterations(c: Proof, goal: Formula) -> Theorem:
    floor(c, common(y), x)
    witness, facts = k.least_member(common(y))
    spare = step(W(x, y)) - step(W(x, y) - common(y))
    c.have(spare >= 0)
    there = at(within(c, [x], spare), {x: witness})
    column = c.sum([y], k.sum_over([x], spare) >= step(common(y)), there, facts[1])
    counted = c.use(runs.iterations({runs.amount: k.family([U, X], lambda u, _: w(u))}))
    return c.conclude(goal, column, counted)


def _without(c: Proof, goal: Formula) -> Theorem:
    c.rewrite(step(W(x, y)), step(common(y)))
    shared = k.sum_over([y], step(common(y)))

    def empty(c: Proof) -> Theorem:
        return c.show(shared >= 1, c.sum([y], W(x, y) <= 0, within(c, [y], step(common(y)))))

    some = c.cases(shared - 1, lambda c: c.given, empty)
    return c.conclude(goal, some * c.show(size(X) >= 1, within(c, [x], k.as_term(1))))


_PRIOR, _M = k.is_law(k.family([X], p)), QUANTITIES["m"]


def _always(y: Any) -> Term:
    return k.least(X, lambda x: f(x, y))


def _lemma2(bound: str) -> Formula:
    varies = k.every([Y], lambda y: equal(_always(y), 0))
    return Implies(All(_PRIOR, picks([X], Y, f), varies), cost(f) >= term(bound, m=_M))


@derives("lemma2", _lemma2, "H_b(m)")
def lemma2(c: Proof, goal: Any) -> Theorem:
    """Whether f(X) = f(x) is a function of f(X), and has a probability between m and 1 − m."""
    x0, mass = X.index("x0"), k.sum_over([x], p(x) * f(x, y))
    floor(c, _M, x)
    other, facts = k.least_member(_always(y))
    missed = c.show(equal(f(other, y), 0), facts[1])
    c.add(k.square(1 - f(x, y)) * c.show(p(x) >= 0))
    below = at(within(c, [x], p(x) * (1 - f(x, y))), {x: other})
    high = c.show(mass <= 1 - _M, below, missed * p(other)) * k.square(f(x0, y))
    low = at(within(c, [x], p(x) * f(x, y)), {x: x0}) * k.square(f(x0, y))
    hit = k.sum_over([y], mass * f(x0, y))
    half = c.use(toolbox.nearer_half({a: _M, t: hit}), k.summed([y], high), k.summed([y], low))
    c.add(k.square(1 - f(x0, y)) * c.show(mass >= 0))
    answers = k.letters("yes", "no")
    law = k.family(
        [Y, answers],
        lambda y1, z: k.substituted(
            mass * (f(x0, y) if z is answers.letters[0] else 1 - f(x0, y)), {y: y1}
        ),
    )
    return c.show(goal, half, shannon(c, law, [0], [0], [1]))


@lemma(
    [_PRIOR, picks([X], Y, f)], cost(f) >= (1 - k.total([Y], _always)) * binary(_M), binary(_M) >= 0
)
def _any_function(c: Proof, goal: Any) -> Theorem:
    floor(c, _M, x)
    c.add(c.use(toolbox.not_negative({t: _M}), within(c, [x], p(x))))
    constant = k.total([Y], _always)

    def fixed(c: Proof) -> Theorem:
        masses = k.family([Y], lambda y: k.total([X], lambda x: p(x) * f(x, y)))
        return c.show(goal, shannon(c, masses, [0], [0]), c.given * c.show(binary(_M) >= 0))

    def varying(c: Proof) -> Theorem:
        witness, facts = k.least_member(_always(y))
        c.rewrite(
            _always(y),
            0,
            facts[1],
            within(c, [y], _always(y)),
            c.show(
                equal(f(witness, y), 0), facts[1], within(c, [y], _always(y)), flags=[f(witness, y)]
            ),
        )
        return c.show(goal, c.use(lemma2()))

    return c.cases(constant - 1, fixed, varying)


@derives("theorem2", lambda bound: Implies(is_channel(), term(bound, **QUANTITIES) >= G0), THEOREM2)
def theorem2(c: Proof, goal: Any) -> Theorem:
    def bounded(c: Proof, gap: Term) -> list[Theorem]:
        found = functions(c, gap)
        each, always = c.use(_any_function({f: found.f})), k.least(X, lambda x: found.f(x, y))
        witness, facts = k.least_member(common(y))
        below = at(found.averaged(c, floor(c, always, x)), {x: witness})
        rare = c.sum([y], found.mean(always) <= common(y), below, facts[1])
        return [found.averaged(c, each[0]), rare * each[1]]

    return approach(c, goal, bounded)


_K = size(X)
_CYCLIC = {
    Y: X,
    p: k.family([X], lambda _: 1 / _K),
    W: k.family([X, X], lambda x, y: (1 - same(x, y)) / (_K - 1)),
}


def _example2(stated: str) -> Formula:
    table, bound = (
        k.substituted(item, _CYCLIC) for item in (CHANNEL, term(THEOREM2, **QUANTITIES))
    )
    return Implies(
        _K >= 3, All(equal(equivocation(table), log2(_K - 1)), equal(bound, term(stated, K=_K)))
    )


@derives("example2-bounds", _example2, "(K - 1)/K*log2(K - 1)")
def example2(c: Proof, goal: Any) -> Theorem:
    least = k.substituted(common(y), {**_CYCLIC, y: x2})
    witness, facts = k.least_member(least)
    below = k.square(1 - same(witness, x2)) * c.cleared(1 / (_K - 1) > 0)
    c.rewrite(least, 0, facts[0](x2), facts[1], below)
    rest = 1 - 1 / _K, (_K - 1) / _K
    c.rewrite(phi(rest[0]), phi(rest[1]), c.alike(phi, *rest, c.cleared(equal(*rest))))
    return k.conjoin(*(c.cleared(part) for part in goal.args))
