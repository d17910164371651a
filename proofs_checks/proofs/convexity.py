"""Theorem 4: concavity in the channel, and convexity in the prior."""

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
    phi,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import toolbox
from proofs_checks.proofs.curves import bending, both, mix_near, weighted
from proofs_checks.proofs.language import (
    CHANNEL,
    KINDS,
    W,
    X,
    Y,
    derives,
    epsilon,
    is_channel,
    named,
    p,
    t,
    unit,
    x,
    y,
)
from proofs_checks.proofs.releases import (
    achieves,
    approach,
    conditional,
    hidden,
    near,
    private,
)
from proofs_checks.proofs.toolbox import concave, product, shannon, zero_or

W1, W2, p1, p2 = map(k.function, ["W1", "W2", "p1", "p2"])
_CHANNELS = [
    k.family([X, Y], lambda x, y, s=s: p(x) * (s * W1(x, y) + (1 - s) * W2(x, y)))
    for s in (t, 1, 0)
]


def _in_channel(formal: tuple[str, str]) -> Formula:
    slack, observe = formal
    bends = bending(slack, *(optimum(table, KINDS[observe], epsilon) for table in _CHANNELS))
    return Implies(All(is_channel(p, W1), is_channel(p, W2), epsilon >= 0, unit(t)), bends)


@derives("theorem4-channel", _in_channel, ("middle - mean", "full"))
def in_channel(c: Proof, goal: Any) -> Theorem:
    middle, *ends = _CHANNELS
    masses = [k.marginal(table, [1])(y) for table in _CHANNELS]
    mixes = c.use(concave({toolbox.d: masses[0], toolbox.a: masses[1], toolbox.b: masses[2]}))
    c.add(k.summed([y], mixes))
    c.have(
        middle(x, y) >= 0,
        *(product(c, s, end(x, y)) for s, end in zip((t, 1 - t), ends, strict=True)),
    )
    return approach(c, goal, lambda c, gap: mix_near(c, gap, False, middle, ends, [epsilon] * 2))


_PRIORS = [k.family([X, Y], lambda x, y, own=own: own(x) * W(x, y)) for own in (p1, p2)]


def _in_prior(slack: str) -> Formula:
    between = k.every([X], lambda x: equal(p(x), t * p1(x) + (1 - t) * p2(x)))
    bends = both(lambda g: bending(slack, *(optimum(table, g) for table in (CHANNEL, *_PRIORS))))
    return Implies(All(is_channel(p1), is_channel(p2), between, t > 0, t < 1), bends)


@derives("theorem4-prior", _in_prior, "mean - middle")
def in_prior(c: Proof, goal: Any) -> None:
    between, weights = c.given[2](x), (t, 1 - t)
    shares = [c.add(product(c, s, own(x))) for s, own in zip(weights, (p1, p2), strict=True)]
    c.have(p(x) >= 0, between)
    c.have(equal(k.sum_over([x], p(x)), 1), k.summed([x], between))

    def convex(c: Proof, out: k.Index, given: Term, ends: list[Release]) -> list[Theorem]:
        """The same p(y,u|x) is private under both priors, and I(U;E|Y) ≥ 0 for the coin E."""
        coin, laws = named("e", 2), [k.marginal(end.laws[0], [1, 2]) for end in ends]
        for s, law in zip(weights, laws, strict=True):
            c.add(product(c, s, law(y, out)))
        mixed = k.family(
            [coin, *laws[0].alphabets],
            lambda e, *at: weights[(n := coin.letters.index(e))] * laws[n](*at),
        )
        hints = [shannon(c, mixed, [0], [2], [1])]
        for mass, rest in (given, [y, out]), (W(x, y), [y]):
            mean, split = (
                k.sum_over([x], prior * mass) for prior in (p(x), t * p1(x) + (1 - t) * p2(x))
            )
            hints.append(k.summed(rest, c.alike(phi, mean, split, k.summed([x], between * mass))))
        return hints + weighted(c, *(end.utility <= optimum(end.table, end.public) for end in ends))

    def full(c: Proof, gap: Term) -> list[Theorem]:
        out, _, given = conditional(c, gap)
        blocks = (toolbox.over([x, y, out], own(x) * given) for own in (p1, p2))
        ends = [
            Release(table, False, [block]) for table, block in zip(_PRIORS, blocks, strict=True)
        ]
        for end in ends:
            achieves(c, end)
        return convex(c, out, given, ends)

    def public(c: Proof, gap: Term) -> list[Theorem]:
        release = near(c, CHANNEL, True, 0, gap)
        out, weight = hidden(c, release)
        given = W(x, y) * release.blocks[0](y, out)
        miss = k.sum_over([y], given) - weight
        ends = [Release(table, True, release.blocks) for table in _PRIORS]
        for own, s, end in zip((p1, p2), weights, ends, strict=True):
            blind = zero_or(
                c,
                p(x),
                lambda c, _, own=own, s=s: c.divided(equal(own(x), 0), s, between, *shares) * miss,
                lambda c, own=own: c.divided(equal(miss, 0), p(x)) * own(x),
            )
            c.add(blind)
            c.rewrite(k.marginal(end.laws[0], [2])(out), weight, k.summed([x], blind))
            achieves(c, end, 0, private(c, end))
        c.rewrite(k.marginal(release.laws[0], [2])(out), weight, c.sum([x], equal(p(x) * miss, 0)))
        return convex(c, out, given, ends)

    c.add(approach(c, goal.args[0], full))
    c.add(approach(c, goal.args[1], public))
