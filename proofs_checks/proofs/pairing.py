"""Algorithm 3: Proposition 2's shares and count, and that it is optimal for every binary X."""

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
    phi,
    same,
    step,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import runs, toolbox
from proofs_checks.proofs.language import (
    U,
    X,
    Y,
    derives,
    lemma,
    named,
    picks,
    size,
    term,
    u,
    u2,
    y,
    y2,
)
from proofs_checks.proofs.releases import achieves, approach, near
from proofs_checks.proofs.runs import earlier
from proofs_checks.proofs.toolbox import product, shannon, vanishes, zero_or

#: The paper's f(y, y′), where r, low and high are p(x0), p(x0|y) and p(x0|y′).
SHARE = "(high - r)/(high - low)"
(r,), _SIDES = k.reals("r"), k.letters("x0", "x1")
#: p(y) is m(y), and p(x0|y) is r + d(y).
m, d, K, flow, a, b, rise = map(k.function, ["m", "d", "K", "flow", "a", "b", "rise"])
low, high, level = (k.function(name, boolean=True) for name in ("low", "high", "level"))
TABLE = k.family(
    [_SIDES, Y], lambda x, y: m(y) * (r + d(y) if x is _SIDES.letters[0] else 1 - r - d(y))
)
HY, BEST = k.entropy(TABLE, [1]), k.optimum(TABLE, True)


def _shares(share: str) -> Formula:
    (below, above), f = k.reals("low high"), term(share)
    return Implies(
        All(below < r, r < above), All(equal(f * below + (1 - f) * above, r), f >= 0, f <= 1)
    )


@derives("proposition2-shares", _shares, SHARE)
def shares(c: Proof, goal: Any) -> Theorem:
    return k.conjoin(*map(c.cleared, goal.args))


def _size(most: str) -> Formula:
    sides = zip(_SIDES.letters, (-1, 1), strict=True)
    drained = (
        k.every(
            [Y],
            lambda y, x=x, way=way: equal(
                k.substituted(runs.taken(_any, y), {X: _SIDES, _any: x}), m(y) * step(d(y) * way)
            ),
        )
        for x, way in sides
    )
    bound = term(most, n=size(Y), B=k.total([Y], lambda y: 1 - step(d(y)) - step(-d(y))))
    return Implies(All(k.substituted(runs.DRAINS, {X: _SIDES}), *drained), size(U) <= bound)


_any = X.index("side")


@derives("proposition2-size", _size, "n - B - 1")
def count(c: Proof, goal: Any) -> Theorem:
    each = (
        c.sum([y], step(m(y)) * step(d(y) * way) <= step(d(y) * way), flags=[step(m(y))])
        for way in (1, -1)
    )
    return c.show(goal, c.use(runs.iterations({X: _SIDES})), *each)


def _cost(a: Term, b: Term) -> Term:
    return phi(a) + phi(b) - phi(a + b)


def _paired(u: Any, v: Any, y: Any) -> Term:
    return a(u) * low(u, y) + b(v) * high(v, y)


def _spread(masses: Callable[[Any], Term]) -> Term:
    return k.total([Y], lambda y: phi(masses(y))) - phi(k.total([Y], masses))


_PAIRS = All(
    picks([U], Y, low),
    picks([U], Y, high),
    k.every([U], lambda u: All(a(u) > 0, b(u) > 0)),
    k.every(
        [U, Y],
        lambda u, y: All(
            equal(low(u, y) * (a(u) * d(y) + 1), 0), equal(high(u, y) * (b(u) * d(y) - 1), 0)
        ),
    ),
)
#: Step 9: from one iteration to the next, a = 1/|d| of the low y never falls, and b never rises.
_SORTED = All(
    k.is_order(U, earlier),
    k.nonnegative(k.family([U], rise)),
    k.every([U], lambda u: equal(k.total([U], lambda v: (1 - earlier(u, v)) * rise(v)), a(u))),
    k.every([U, U], lambda u, v: earlier(u, v) * (b(u) - b(v)) >= 0),
)
#: Steps 2, 3, 8, 10 and 11: K is p(u|y), and a level y is released as it is.
_FILLED = All(
    k.nonnegative(k.family([U], flow)),
    k.nonnegative(k.family([Y, U], K)),
    k.every([Y, U], lambda y, u: equal(m(y) * K(y, u), flow(u) * _paired(u, u, y))),
    k.every(
        [Y],
        lambda y: All(
            equal(k.total([U], lambda u: K(y, u)), 1 - level(y)), equal(level(y) * d(y), 0)
        ),
    ),
)
PAIRED = Release(
    TABLE, True, [k.family([Y, U], K), k.family([Y, Y], lambda y, own: level(y) * same(y, own))]
)


def _apart(c: Proof, pairs: Theorem, v: Any) -> Theorem:
    """No y is both low and high, so the entropy of a pair is the cost."""
    signs = pairs[3](u, y)[0] * (b(v) * high(v, y)), pairs[3](v, y)[1] * (a(u) * low(u, y))
    return c.divided(equal(low(u, y) * high(v, y), 0), a(u) + b(v), *signs) * _cost(a(u), b(v))


_sent, _received, _price = map(k.function, ["sent", "received", "price"])
_PRICED = k.every(
    [U, U], lambda u, v: _price(u) + _cost(a(v), b(v)) - _price(v) <= _cost(a(u), b(v))
)


def _charge(sent: Term, received: Term) -> Term:
    return k.sum_over([u], sent * _price(u) + received * (_cost(a(u), b(u)) - _price(u)))


def _mixed(y: Any) -> Term:
    return k.total([U], lambda u: _sent(u) * a(u) * low(u, y) + _received(u) * b(u) * high(u, y))


@lemma(
    [
        _PAIRS,
        _PRICED,
        *(k.nonnegative(k.family([U], own)) for own in (_sent, _received)),
        equal(k.total([U], _sent), k.total([U], _received)),
    ],
    _spread(_mixed) >= _charge(_sent(u), _received(u)),
)
def _any_output(c: Proof, goal: Any) -> Theorem:
    """A private posterior is a mixture of pairs, and no pair costs less than its two prices."""
    whole = k.total([U], _sent)

    def empty(c: Proof, _: Theorem) -> Theorem:
        for own in _received, _sent:
            c.rewrite(own(u), 0, vanishes(c, [u], own(u)))
        return c.show(goal)

    def mixture(c: Proof) -> Theorem:
        c.rewrite(k.total([U], _received), whole)
        both = product(c, _sent(u), _received(u2))
        pairs = k.family([U, U, Y], lambda u, v, y: _sent(u) * _received(v) * _paired(u, v, y))
        costs = k.summed([u, u2, y], _apart(c, c.show(_PAIRS), u2) * (_sent(u) * _received(u2)))
        return c.divided(
            goal,
            whole,
            shannon(c, pairs, [0, 1], [2]),
            costs,
            k.summed([u, u2], c.show(_PRICED)(u, u2) * both),
        )

    return zero_or(c, whole, empty, mixture)


def _gain(v: Any, partner: Any) -> Term:
    """How the cost with a partner grows as a rises at one iteration."""
    start = k.total([U], lambda j: earlier(j, v) * rise(j))
    return _cost(start + rise(v), b(partner)) - _cost(start, b(partner))


_PRICES = {
    _price: k.family([U], lambda u: k.total([U], lambda v: (1 - earlier(u, v)) * _gain(v, v)))
}


@lemma([_PAIRS, _SORTED], k.substituted(_PRICED, _PRICES))
def _prices(c: Proof, goal: Any) -> None:
    """The costs are Monge: a rise of a costs more with a greater b."""
    v, order, sorted_ = U.index("v"), c.given[1][0], c.given[1][3]
    start, later = k.sum_over([u], earlier(u, v) * rise(u)), earlier(u2, v)
    each = (later - earlier(u, v)) * (_gain(v, u2) - _gain(v, v)) >= 0

    def monge(c: Proof, value: int, small: Any, great: Any) -> Theorem:
        flags = [later, earlier(v, u2), same(v, u2)]
        known = sorted_(u2, v), sorted_(v, u2), order[1](v, u2), k.kronecker(v, u2, b(v))
        c.have(b(small) <= b(great), *known, flags=flags)
        more = c.use(
            toolbox.increments(
                {toolbox.a: start + b(small), toolbox.b: start + b(great), toolbox.d: rise(v)}
            )
        )
        c.rewrite(later, value, c.show(equal(later, value), flags=[later]))
        return c.show(each, more * k.square(value - earlier(u, v)))

    ordered = c.cases(-later, lambda c: monge(c, 0, u2, v), lambda c: monge(c, 1, v, u2))
    sums = [
        runs.up_to(c, k.family([U], rise), earlier, last, lambda z: _cost(z, b(u2)))
        for last in (u, u2)
    ]
    ends = [
        c.alike(
            lambda z: _cost(z, b(u2)),
            k.total([U], lambda v, last=last: (1 - earlier(last, v)) * rise(v)),
            a(last),
        )
        for last in (u, u2)
    ]
    c.have(goal.args[0](u).args[0](u2), k.summed([v], ordered), *sums, *ends)


def _binary_x(cost: str) -> Formula:
    value = HY - k.total([U], lambda u: flow(u) * term(cost, a=a(u), b=b(u)))
    optimal = All(
        PAIRED.valid, equal(PAIRED.leakage, 0), equal(PAIRED.utility, value), equal(BEST, value)
    )
    return Implies(All(k.is_law(TABLE), _PAIRS, _SORTED, _FILLED), optimal)


@derives("binary-x", _binary_x, "H(a) + H(b) - H(a + b)")
def binary_x(c: Proof, goal: Any) -> Theorem:
    pairs, filled = c.given[1], c.given[3]
    fills, sides = filled[2](y, u), pairs[3](u, y)
    c.have(m(y) >= 0)
    excess = c.show(
        equal(m(y) * d(y) * K(y, u), flow(u) * (high(u, y) - low(u, y))),
        fills * d(y),
        sides[0] * flow(u),
        sides[1] * flow(u),
    )
    excesses = c.show(
        equal(m(y) * d(y), k.sum_over([u], flow(u) * (high(u, y) - low(u, y)))),
        k.summed([u], excess),
        filled[3](y)[1] * m(y),
    )
    c.rewrite(k.sum_over([y], m(y) * d(y)), 0, k.summed([y], excesses))
    c.rewrite(k.sum_over([y], m(y) * d(y) * K(y, u)), 0, k.summed([y], excess))
    entropies = k.summed([y, u], c.alike(phi, m(y) * K(y, u), flow(u) * _paired(u, u, y), fills))
    weights = k.summed(
        [u],
        c.alike(
            phi, k.sum_over([y], m(y) * K(y, u)), flow(u) * (a(u) + b(u)), k.summed([y], fills)
        ),
    )
    c.have(goal.args[2], entropies, weights, k.summed([u, y], _apart(c, pairs, u) * flow(u)))
    c.add(_is_private(c, filled))
    achieves(c, PAIRED)
    prices = c.use(_prices())

    def bounded(c: Proof, gap: Term) -> list[Theorem]:
        release = near(c, TABLE, True, 0, gap)
        (law,), out = release.laws, release.blocks[0].alphabets[1].index("out")
        kept = release.blocks[0](y, out)
        for x in _SIDES.letters:
            c.add(k.summed([y], c.add(product(c, TABLE(x, y), kept))))
        balance = c.use(k.independence(k.marginal(law, [0, 2])))[0](out)
        amounts = [flow(u) * k.sum_over([y], side(u, y) * kept) for side in (low, high)]
        values = {
            **_PRICES,
            **{
                own: toolbox.over([u], amount)
                for own, amount in zip((_sent, _received), amounts, strict=True)
            },
        }
        priced = c.use(_any_output(values), prices, balance, k.summed([y], excesses * kept))
        unlevel = k.family([Y], lambda own: k.substituted(m(y) * (1 - level(y)) * kept, {y: own}))
        picked = [
            k.summed(
                [u, y2],
                toolbox.only_one(c, lambda y, side=side: side(u, y))
                * (flow(u) * own(u) * release.blocks[0](y2, out)),
            )
            for side, own in ((low, a), (high, b))
        ]
        mixed = c.show(
            equal(k.substituted(_mixed(y), values), unlevel(y)),
            *picked,
            k.summed([u], fills * kept),
        )
        whole = c.alike(
            phi,
            k.sum_over([y], k.substituted(_mixed(y), values)),
            k.total([Y], unlevel),
            k.summed([y], mixed),
        )
        each = k.summed([y], c.alike(phi, k.substituted(_mixed(y), values), unlevel(y), mixed))
        c.add(product(c, m(y), 1 - level(y), kept))
        kinds = named("kind", 2)
        parts = k.family(
            [kinds, Y],
            lambda e, own: k.substituted(
                m(y) * kept * (level(y) if e is kinds.letters[0] else 1 - level(y)), {y: own}
            ),
        )
        levels = k.family([Y], lambda own: parts(kinds.letters[0], own))
        steps = priced, whole, each, shannon(c, parts, [0], [1]), shannon(c, levels, [0], [0])
        return [k.summed([out], step) for step in steps]

    return c.show(goal, approach(c, goal.args[3].term <= 0, bounded))


def _is_private(c: Proof, filled: Theorem) -> Theorem:
    on_level = (
        c.alike(
            phi,
            TABLE(x, y) * level(y),
            k.marginal(TABLE, [0])(x) * m(y) * level(y),
            filled[3](y)[1] * m(y),
        )
        for x in _SIDES.letters
    )
    return c.show(equal(PAIRED.leakage, 0), *(k.summed([y], own) for own in on_level))
