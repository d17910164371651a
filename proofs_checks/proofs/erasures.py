"""Example 3 and its footnote: erasure channels on any number M of letters, in both directions."""

from fractions import Fraction
from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    All,
    Family,
    Formula,
    Implies,
    Release,
    Term,
    Theorem,
    equal,
    optimum,
    phi,
    same,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import curves, toolbox
from proofs_checks.proofs.language import (
    HX,
    Derivation,
    P,
    X,
    Y,
    derives,
    epsilon,
    equivocation,
    listed,
    mutual,
    named,
    p,
    size,
    t,
    term,
    unit,
    x,
    x2,
)
from proofs_checks.proofs.releases import achieves, approach, hidden, near
from proofs_checks.proofs.theorem3 import BINARY_X, prior
from proofs_checks.proofs.toolbox import a, b, d, product, share, within

(e, _first), SEEN = k.reals("e first"), X.extended("erased")
(ERASED,) = SEEN.letters
_GIVEN = All(k.is_law(k.family([X], p)), unit(e))
FORWARD = k.family([X, SEEN], lambda x, y: p(x) * (e if y is ERASED else (1 - e) * same(x, y)))
BACKWARD = k.family([SEEN, X], lambda y, x: FORWARD(x, y))
#: The mean over i of H((1 − e)·p + e·1_i).
_BLURRED = k.total([X, X], lambda i, j: p(i) * phi((1 - e) * p(j) + e * same(i, j)))


def _of(table: Family) -> dict[Any, Any]:
    return {X: table.alphabets[0], Y: table.alphabets[1], P: table}


def _stated(text: str) -> Term:
    return term(text, M=size(X), p=_first, HX=HX, blurred=_BLURRED, erased=1 - k.step(1 - e))


def _signs(c: Proof) -> None:
    for kept in e, 1 - e:
        c.add(product(c, kept, p(x)))
        c.add(product(c, kept, p(x), same(x, x2)))


def _attains(release: Release, value: Term) -> Formula:
    return All(release.valid, equal(release.leakage, 0), equal(release.utility, value))


#: U tells whether Y is erased.
_TELLS = Release(
    FORWARD,
    True,
    [k.family([SEEN], lambda y, own=own: int((y is ERASED) == own)) for own in (True, False)],
)


def _forward(stated: str) -> Formula:
    value = _stated(stated)
    amounts = optimum(FORWARD, True), optimum(FORWARD), equivocation(FORWARD)
    return Implies(
        _GIVEN, All(*(equal(amount, value) for amount in amounts), _attains(_TELLS, value))
    )


@derives("example3-erasure", _forward, "H_b(e)")
def forward(c: Proof, goal: Any) -> None:
    _signs(c)
    achieves(c, _TELLS)
    c.add(c.use(curves.line({**_of(FORWARD), epsilon: 0})))


#: U is X if Y is erased, and otherwise a fresh draw from p.
_REDRAWS = Release(
    BACKWARD,
    False,
    [
        k.family(
            [SEEN, X, X], lambda y, x, u: BACKWARD(y, x) * (same(x, u) if y is ERASED else p(u))
        )
    ],
)


def _backward(stated: str) -> Formula:
    return Implies(
        _GIVEN, All(equal(optimum(BACKWARD), _stated(stated)), _attains(_REDRAWS, _stated(stated)))
    )


@derives("example3-erasure-reversed", _backward, "HX - blurred")
def backward(c: Proof, goal: Any) -> Theorem:
    """A private posterior on X is (1 − e)·p + e·q for some q, and φ is concave in each q(x)."""
    _signs(c)
    c.add(product(c, 1 - e, p(x), same(x, x2), p(X.index("x″"))))
    achieves(c, _REDRAWS)
    low = (1 - e) * p(x)

    def bounded(c: Proof, gap: Term) -> list[Theorem]:
        release = near(c, BACKWARD, False, 0, gap)
        (mass,), (out, weight) = release.blocks, hidden(c, release)
        apart = k.square(1 - same(x, x2))
        none = within(c, [out], mass(x2, x, out)) * apart, c.show(mass(x2, x, out) >= 0) * apart
        own = c.show(equal(mass(x2, x, out) * (1 - same(x, x2)), 0), *none)
        unerased = c.show(
            equal(k.sum_over([x2], mass(x2, x, out)), low * weight),
            k.summed([x2], own),
            toolbox.at(k.summed([x], own), {x2: x}),
        )
        c.add(within(c, [x], mass(ERASED, x, out)))
        ratio, meaning = share(c, "q", [x, out], mass(ERASED, x, out), e * weight)
        posterior = low + e * ratio
        there = c.alike(
            phi, k.marginal(mass, [1, 2])(x, out), weight * posterior, unerased, meaning
        )
        bends = c.use(toolbox.concave({a: low + e, b: low, t: ratio, d: posterior})) * c.show(
            weight >= 0
        )
        rise, mean = phi(low + e) - phi(low), k.sum_over([out], weight * ratio)
        averaged = toolbox.zero_or(
            c,
            e,
            lambda c, _: c.alike(phi, low + e, low) * (mean - p(x)),
            lambda c: c.divided(equal(mean, p(x)), e, k.summed([out], meaning)) * rise,
        )
        whole = k.summed([x], meaning), phi(weight)
        masses = k.summed(
            [out],
            toolbox.zero_or(
                c,
                weight,
                lambda c, _: c.alike(phi, weight, 0) * (e * (k.sum_over([x], ratio) - 1)),
                lambda c: (
                    c.divided(equal(e * (k.sum_over([x], ratio) - 1), 0), weight, whole[0])
                    * whole[1]
                ),
            ),
        )
        return [
            k.summed([x, out], there),
            k.summed([x, out], bends),
            k.summed([x], averaged),
            masses,
        ]

    return c.show(goal, approach(c, optimum(BACKWARD) <= HX - _BLURRED, bounded))


@derives(
    "example3-erasure-public",
    lambda stated: Implies(_GIVEN, equal(optimum(BACKWARD, True), _stated(stated))),
    "HX*erased",
)
def public(c: Proof, goal: Any) -> Theorem:
    _signs(c)

    def always(c: Proof) -> Theorem:
        erased = k.substituted(BACKWARD, {e: 1})
        everything = c.use(c.use(curves.whole_range({**_of(erased), epsilon: 0}))[1][1])
        return c.show(
            goal,
            everything,
            c.alike(lambda z: optimum(k.substituted(BACKWARD, {e: z}), True), e, 1),
        )

    def nothing(c: Proof, gap: Term) -> list[Theorem]:
        release = near(c, BACKWARD, True, 0, gap)
        c.add(
            product(c, 1 - e, p(x), release.blocks[0](x, release.blocks[0].alphabets[1].index("u")))
        )
        out, weight = hidden(c, release)
        mass = p(x) * release.blocks[0](x, out)
        kept = c.divided(equal(mass, p(x) * weight), 1 - e)
        c.add(k.summed([x], kept))
        return [k.summed([x, out], c.alike(phi, mass, p(x) * weight, kept))]

    def sometimes(c: Proof) -> Theorem:
        some = c.use(curves.not_negative({**_of(BACKWARD), epsilon: 0}))
        return c.show(goal, some[1], approach(c, optimum(BACKWARD, True) <= 0, nothing))

    return c.cases(e - 1, always, sometimes)


def _on_two_letters(name: str, general: Derivation, formal: str) -> Derivation:
    def states(stated: str) -> Any:
        return k.substituted(general.states(stated), {**BINARY_X, _first: prior})

    return derives(name, states, formal)(lambda c, goal: c.show(goal, c.use(general(BINARY_X))))


BEC_REVERSED = "H_b(p) - p*H_b((1 - p)*(1 - e)) - (1 - p)*H_b(p*(1 - e))"
bec = _on_two_letters("example3-bec", forward, "H_b(e)")
bec_reversed = _on_two_letters("example3-bec-reversed", backward, BEC_REVERSED)


def _table(counts: Any) -> Family:
    whole = sum(map(sum, counts))
    return listed(
        [named("x", len(counts)), named("y", len(counts[0]))],
        [[Fraction(n, whole) for n in row] for row in counts],
    )


def _straight(counts: Any) -> Formula:
    table = _table(counts)
    line = (
        equal(optimum(table, g, t * mutual(table)), t * mutual(table) + equivocation(table))
        for g in (False, True)
    )
    return Implies(unit(t), All(mutual(table) > 0, *line))


_ERASURE = (1, 1, 0), (1, 0, 1)


@derives("remark1-not-strict", _straight, _ERASURE)
def not_strict(c: Proof, goal: Any) -> None:
    table = _table(_ERASURE)
    tells = [listed(table.alphabets[1:], row) for row in ([1, 0, 0], [0, 1, 1])]
    start = achieves(c, Release(table, True, tells))
    c.add(start * c.show(t <= 1))
    c.add(c.use(curves.above_chord(_of(table))))
    c.add(c.use(curves.line({**_of(table), epsilon: t * mutual(table)})))
