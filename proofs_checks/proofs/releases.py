"""Steps about mechanisms and optima that several proofs share."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import All, Family, Index, Release, Sign, Term, Theorem, equal, phi
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs.language import (
    CHANNEL,
    G0,
    HY,
    W,
    X,
    Y,
    is_channel,
    named,
    p,
    picks,
    x,
    y,
)
from proofs_checks.proofs.toolbox import name_of, shannon, within

_gap = k.function("gap")()


def elements(alphabet: k.Alphabet, name: str) -> list[Any]:
    """An arbitrary element, if there are any beside the letters, and each letter."""
    return [*([alphabet.index(name)] if alphabet.base else []), *alphabet.letters]


def _summed(alphabets: Sequence[k.Alphabet], each: Callable[..., Theorem]) -> list[Theorem]:
    """The parts of a sum of theorems over some alphabets."""
    choices: list[list[Any]] = [[]]
    for place, alphabet in enumerate(alphabets):
        choices = [[*at, e] for at in choices for e in elements(alphabet, f"place {place}")]
    return [k.summed([e for e in at if isinstance(e, Index)], each(*at)) for at in choices]


def approach(c: Proof, goal: Sign, script: Callable[..., Any]) -> Theorem:
    """A bound on optima, by a script that may take mechanisms within a gap of them."""

    def otherwise(c: Proof) -> Theorem:
        gap, meaning = name_of("gap", [], -goal.term / 2)
        c.have(gap > 0, meaning)
        return c.show(goal, meaning, *(script(c, gap) or ()))

    return c.cases(goal.term, lambda c: c.show(goal), otherwise)


def near(c: Proof, table: Family, public: bool, budget: Any, gap: Term) -> Release:
    """Take a mechanism within the budget whose utility is within a gap of the optimum."""
    release, facts = k.approached(table, public, budget, gap)
    c.add(c.use(facts))
    return release


def achieves(c: Proof, release: Release, budget: Any = 0, *hints: Theorem) -> Theorem:
    """Keep that the optimum is at least a mechanism's utility."""
    return c.add(c.use(k.achieved(release, budget), *hints))


def hidden(c: Proof, release: Release) -> tuple[Index, Term]:
    """For a mechanism that leaks nothing: an output u, its p(u), and p(x,u) = p(x)·p(u) kept."""
    (law,) = release.laws
    pairs, out = k.marginal(law, [0, 2]), law.alphabets[2].index("u")
    weight, meaning = name_of("w", [out], k.marginal(law, [2])(out))
    factors, prior = c.use(k.independence(pairs)), k.marginal(release.table, [0])
    facts = [
        c.show(equal(pairs(e, out), prior(e) * weight), factors, meaning * prior(e))
        for e in elements(law.alphabets[0], "x")
    ]
    c.have(All(weight >= 0, equal(k.sum_over([out], weight), 1)), meaning, k.summed([out], meaning))
    for fact in facts:
        c.add(fact)
    return out, weight


def private(c: Proof, release: Release, *hints: Theorem) -> Theorem:
    """A mechanism leaks nothing, since p(x,u) = p(x)·p(u)."""
    prior, parts = k.marginal(release.table, [0]), []
    for law in release.laws:
        outs = range(2, len(law.alphabets))
        pairs, weights = k.marginal(law, [0, *outs]), k.marginal(law, outs)

        def each(x: Any, *u: Any, pairs: Family = pairs, weights: Family = weights) -> Theorem:
            return c.alike(phi, pairs(x, *u), prior(x) * weights(*u), *hints)

        parts += _summed(pairs.alphabets, each)
    return c.show(equal(release.leakage, 0), *parts, *hints)


def informative(c: Proof, release: Release, axis: int = 1) -> Theorem:
    """The utility is not negative, or with axis 0 the leakage."""
    laws, blocks = release.laws, named("block", len(release.blocks))
    parts = [shannon(c, law, [axis], range(2, len(law.alphabets))) for law in laws]
    shares = [k.marginal(law, [axis]) for law in laws]
    mixed = k.family(
        [blocks, shares[0].alphabets[0]], lambda e, y: shares[blocks.letters.index(e)](y)
    )
    goal = (release.utility if axis else release.leakage) >= 0
    return c.show(goal, *parts, shannon(c, mixed, [0], [1]))


def conditional(c: Proof, gap: Term) -> tuple[Index, Term, Term]:
    """A private mechanism near G_0 of the prior p and the channel W, as u, p(u) and p(y,u|x).

    Where p(x) = 0, the mechanism is taken to ignore y.
    """
    release = near(c, CHANNEL, False, 0, gap)
    out, weight = hidden(c, release)
    mass, absent = release.blocks[0](x, y, out), 1 - p(x) / p(x)
    given, meaning = name_of("J", [x, y, out], mass / p(x) + absent * W(x, y) * weight)
    c.have(given >= 0, meaning, k.square(absent) * c.show(W(x, y) * weight >= 0))
    c.have(equal(k.sum_over([out], given), W(x, y)), k.summed([out], meaning))
    c.have(equal(k.sum_over([y], given), weight), k.summed([y], meaning))
    none = k.square(absent) * within(c, [out], mass), k.square(absent) * c.show(mass >= 0)
    c.rewrite(mass, p(x) * given, meaning * p(x), *none)
    return out, weight, given


def cost(f: Callable[..., Term], prior: Any = p, rows: k.Alphabet = X) -> Term:
    """H(f(X)), for a function given by its indicator."""
    return k.total([Y], lambda y: phi(k.total([rows], lambda x: prior(x) * f(x, y))))


class Functions(NamedTuple):
    """A random function from X to Y: its seeds, their probability, and its indicator."""

    seeds: list[Index]
    weight: Term
    f: Family

    def mean(self, value: Term) -> Term:
        """Over the seeds."""
        return k.sum_over(self.seeds, self.weight * value)

    def averaged(self, c: Proof, fact: Theorem) -> Theorem:
        """The mean of a sign that holds at every seed."""
        return k.summed(self.seeds, fact * c.show(self.weight >= 0))


@cache
def _functional() -> tuple[Family, Family, Theorem]:
    c = Proof(is_channel(), _gap > 0)
    out, weight, given = conditional(c, _gap)
    outputs = k.Alphabet(out.base)
    masses = k.family(
        [outputs, X, Y], lambda *at: k.substituted(given, dict(zip([out, x, y], at, strict=True)))
    )
    seeds, share, f, represented = k.representation(masses)
    facts, v = c.use(represented), seeds.index("v")
    c.add(k.conjoin(facts[0], facts[1]))
    mixes = c.show(
        equal(given, weight * k.sum_over([v], share(v) * f(v, out, x, y))), facts[2](out, x, y)
    )
    weights = k.family([seeds, outputs], lambda v, u: share(v) * k.substituted(weight, {out: u}))
    law = k.family(
        [seeds, outputs, Y],
        lambda v, u, y: weights(v, u) * k.total([X], lambda x: p(x) * f(v, u, x, y)),
    )
    seen = k.sum_over([x], p(x) * given), k.marginal(law, [1, 2])(out, y)
    same_law = k.summed([out, y], c.alike(phi, *seen, k.summed([x], mixes * p(x))))
    both = [seeds, outputs]
    loss = k.total(both, lambda v, u: weights(v, u) * cost(lambda x, y: f(v, u, x, y)))
    c.have(HY - loss >= G0 - _gap, same_law, shannon(c, law, [0], [2], [1]))
    c.have(
        equal(k.sum_over([v, out], weights(v, out) * f(v, out, x, y)), W(x, y)),
        k.summed([out], mixes),
    )
    goal = All(
        All(
            k.is_law(k.family([seeds], share)),
            k.is_law(
                k.marginal(k.family([outputs], lambda u: k.substituted(weight, {out: u})), [0])
            ),
        ),
        picks([*both, X], Y, f),
        k.every(
            [X, Y],
            lambda x, y: equal(k.total(both, lambda v, u: weights(v, u) * f(v, u, x, y)), W(x, y)),
        ),
        HY - loss >= G0 - _gap,
    )
    return weights, k.family([*both, X, Y], f), c.conclude(goal)


def functions(c: Proof, gap: Term, values: Mapping[Any, Any] | None = None) -> Functions:
    """Take a random function, independent of X, that gives the channel and comes near G_0.

    Releasing the function is private, and leaves H(Y|U) = the mean of H(f(X)).
    """
    values = {**(values or {}), _gap: gap}
    *families, theorem = _functional()
    weights, f = (k.substituted(family, values) for family in families)
    c.add(c.use(k.instantiate(theorem, values)))
    seeds = [alphabet.index(name) for alphabet, name in zip(weights.alphabets, "vu", strict=True)]
    return Functions(seeds, weights(*seeds), k.family(f.alphabets[2:], lambda *at: f(*seeds, *at)))
