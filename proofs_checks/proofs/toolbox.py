"""Steps about sums and about φ that several proofs share. The kernel derives each of them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import LOG_E, Family, Index, Term, Theorem, equal, phi, same, step
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs.language import Y, binary, lemma, listed, named, t, unit, y, y2

a, b, d, n = k.reals("a b d n")
q, cover = k.function("q"), k.function("cover")


def at(theorem: Theorem, elements: Mapping[Index, Index]) -> Theorem:
    """A theorem about arbitrary elements, at particular ones."""
    for index, element in elements.items():
        theorem = k.generalise(index, theorem)(element)
    return theorem


def within(c: Proof, indices: Sequence[Index], member: Term, *hints: Theorem) -> Theorem:
    """A member of a sum over some indices is at most the sum, if no member is negative."""
    found = c.show(member >= 0, *hints)
    bounds = []
    for index in indices:
        other = k.Index(f"another {index.name}", None, index.base)
        rest = at(found, {index: other}) * k.square(1 - same(index, other))
        bounds.append(k.summed([other], rest))
        found = k.summed([index], found)
    return k.certify(member <= k.sum_over(indices, member), [(1, [bound]) for bound in bounds])


def vanishes(c: Proof, indices: Sequence[Index], member: Term, *hints: Theorem) -> Theorem:
    """If no member is negative and their sum is 0, each is 0."""
    return c.show(
        equal(member, 0), within(c, indices, member, *hints), c.show(member >= 0, *hints), *hints
    )


def floor(c: Proof, least: Term, index: Index) -> Theorem:
    """Keep that a least value is at most the member at an index."""
    return c.add(k.least_member(least)[1][0](index))


def shannon(c: Proof, masses: Family, first: Any, second: Any, given: Any = ()) -> Theorem:
    """I(first; second | given) ≥ 0."""
    return c.use(k.shannon(masses, [(1, first, second, given)]))


def elemental(c: Proof, masses: Family) -> list[Theorem]:
    """All of Shannon's elemental inequalities."""
    axes, known = range(len(masses.alphabets)), c.show(k.nonnegative(masses))
    parts = [([i], [i], [j for j in axes if j != i]) for i in axes]
    for i, j in combinations(axes, 2):
        rest = [other for other in axes if other not in (i, j)]
        parts += [([i], [j], list(g)) for r in range(len(rest) + 1) for g in combinations(rest, r)]
    return [k.apply(k.shannon(masses, [(1, *part)]), known) for part in parts]


def product(c: Proof, *factors: Any) -> Theorem:
    """The product of some terms, each of which is shown to be ≥ 0."""
    first, *rest = (c.show(k.as_term(factor) >= 0) for factor in factors)
    for other in rest:
        first *= other
    return first


def zero_or(
    c: Proof,
    value: Term,
    zero: Callable[..., Theorem],
    positive: Callable[..., Theorem],
) -> Theorem:
    """Reach one conclusion from value = 0 and from value > 0, where value ≥ 0 is known."""
    return c.cases(-value, lambda c: zero(c, c.show(equal(value, 0))), positive)


@lemma([a >= 0, b >= a, d >= 0], phi(a + d) - phi(a) >= phi(b + d) - phi(b))
def increments(c: Proof, goal: Any) -> Theorem:
    return c.show(
        goal, shannon(c, listed([named("i", 2), named("j", 2)], [[a, d], [b - a, 0]]), [0], [1])
    )


@lemma([a >= 0, t >= a, t <= 1 - a], binary(t) >= binary(a))
def nearer_half(c: Proof, goal: Any) -> Theorem:
    return c.show(goal, c.use(increments({b: 1 - t, d: t - a})))


@lemma([a >= 0, equal(a * b, 0)], equal(a * phi(b), 0))
def _idle(c: Proof, goal: Any) -> Theorem:
    return zero_or(
        c,
        a,
        lambda c, zero: zero * phi(b),
        lambda c: c.show(goal, c.alike(phi, b, 0, c.divided(equal(b, 0), a)) * a),
    )


@lemma(
    [a >= 0, b >= 0, unit(t), equal(d, t * a + (1 - t) * b)],
    phi(d) >= t * phi(a) + (1 - t) * phi(b),
)
def concave(c: Proof, goal: Any) -> Theorem:
    parts = (t, a), (1 - t, b)
    for weight, end in parts:
        c.add(product(c, weight, end))

    def at_zero(c: Proof, _: Theorem) -> Theorem:
        idle = (c.use(_idle({a: weight, b: end})) for weight, end in parts)
        return c.show(goal, c.alike(phi, d, 0), *idle)

    def by_tangent(c: Proof) -> Theorem:
        below = (c.use(k.gibbs(end, d))[0] * c.show(weight >= 0) for weight, end in parts)
        return c.divided(
            goal, d, *below, c.show(equal(d, t * a + (1 - t) * b)) * (phi(d) - LOG_E * d)
        )

    return zero_or(c, d, at_zero, by_tangent)


@lemma([a >= d, a >= -d, d * d > 0], 2 * phi(a) > phi(a + d) + phi(a - d))
def strictly_concave(c: Proof, goal: Any) -> Theorem:
    c.have(a > 0, c.cases(-a, lambda c: c.show(a > 0, c.show(equal(d, 0)) * d), lambda c: c.given))
    return c.divided(goal, a, *(c.use(c.use(k.gibbs(end, a))[1]) for end in (a + d, a - d)))


@lemma([unit(t)], phi(t) >= 0, binary(t) >= 0)
def not_negative(c: Proof, goal: Any) -> None:
    for value in t, 1 - t:
        c.add(c.use(concave({a: 1, b: 0, t: value, d: value})))


@lemma([a >= 0, b >= a], unit(a / b), equal(a / b * b, a))
def _share(c: Proof, goal: Any) -> Theorem:
    def at_zero(c: Proof, _: Theorem) -> Theorem:
        c.rewrite(a, 0)
        return c.show(goal)

    def otherwise(c: Proof) -> Theorem:
        return c.show(goal, *map(c.cleared, (a / b >= 0, a / b <= 1, equal(a / b * b, a))))

    return zero_or(c, b, at_zero, otherwise)


def share(
    c: Proof, name: str, indices: Sequence[Index], part: Term, whole: Term
) -> tuple[Term, Theorem]:
    """For 0 ≤ part ≤ whole: a ratio in [0, 1], and the theorem ratio·whole = part."""
    ratio, meaning = name_of(name, indices, part / whole)
    facts = c.use(_share({a: part, b: whole}))
    c.have(unit(ratio), meaning, facts[0][0], facts[0][1])
    return ratio, k.certify(equal(ratio * whole, part), [(whole, [meaning]), (1, [facts[1]])])


def over(indices: Sequence[Index], member: Term) -> Family:
    """A term as a family in some of its indices."""
    alphabets = [k.Alphabet(index.base) for index in indices]
    return k.family(
        alphabets, lambda *own: k.substituted(member, dict(zip(indices, own, strict=True)))
    )


def name_of(name: str, indices: Sequence[Index], member: Term) -> tuple[Term, Theorem]:
    """A name for a term in some indices, which rewriting leaves closed, and its meaning."""
    function, meaning = k.define(name, over(indices, member))
    return function(*indices), meaning(*indices)


_MASS, _ENTROPY = k.total([Y], q), k.total([Y], lambda y: phi(q(y)))
_Q = k.family([Y], q)


@lemma(
    [
        k.nonnegative(_Q),
        k.every([Y], lambda y: step(q(y)) <= cover(y)),
        k.total([Y], cover) <= n,
        n > 0,
    ],
    _ENTROPY - phi(_MASS) <= -_MASS * phi(n) / n,
)
def few_values(c: Proof, goal: Any) -> Theorem:
    """On at most n values, an entropy is at most log n."""
    scaled = n * (_ENTROPY - phi(_MASS)) + _MASS * phi(n) <= 0

    def at_zero(c: Proof, zero: Theorem) -> Theorem:
        c.rewrite(q(y), 0, vanishes(c, [y], q(y)))
        return c.show(scaled)

    def otherwise(c: Proof) -> Theorem:
        gap = n * q(y) * phi(_MASS) - _MASS * phi(n * q(y)) - LOG_E * _MASS * n * q(y)
        each = gap + LOG_E * _MASS**2 * step(q(y)) >= 0

        def absent(c: Proof, _: Theorem) -> Theorem:
            c.rewrite(q(y), 0)
            return c.show(each)

        below = zero_or(c, q(y), absent, lambda c: c.show(each, c.use(k.gibbs(n * q(y), _MASS))[0]))
        count = c.show(k.sum_over([y], step(q(y))) <= n, c.sum([y], step(q(y)) <= cover(y)))
        return c.divided(scaled, _MASS, k.summed([y], below), count * product(c, LOG_E, _MASS**2))

    return c.cleared(goal, zero_or(c, _MASS, at_zero, otherwise))


_on = k.function("on", boolean=True)


@lemma(
    [k.every([Y, Y], lambda y, y2: equal(_on(y) * _on(y2) * (1 - same(y, y2)), 0))],
    k.total([Y], _on) <= 1,
)
def _at_most_one(c: Proof, goal: Any) -> Theorem:
    count, pairs = k.total([Y], _on), k.summed([y, y2], c.given[0](y, y2))
    return c.cases(1 - count, lambda c: c.given, lambda c: c.divided(goal, count, pairs))


def only_one(c: Proof, on: Callable[..., Term]) -> Theorem:
    """If exactly one value of Y is on, no two are."""
    return c.use(_only_one({_on: k.family([Y], on)}))(y, y2)


@lemma(
    [equal(k.total([Y], _on), 1)],
    k.every([Y, Y], lambda y, y2: equal(_on(y) * _on(y2) * (1 - same(y, y2)), 0)),
)
def _only_one(c: Proof, goal: Any) -> None:
    rest, meaning = name_of("rest", [y, y2], _on(y2) * (1 - same(y, y2)))
    c.have(rest >= 0, meaning, k.square(_on(y2) * (1 - same(y, y2))))
    below = c.show(rest <= 1 - _on(y), within(c, [y2], rest), k.summed([y2], meaning))
    c.have(goal.args[0](y).args[0](y2), below, meaning, flags=[_on(y), _on(y2), same(y, y2)])


def quotient(c: Proof, name: str, part: Any, whole: Term) -> tuple[Term, Theorem]:
    """For positive terms: a name for their ratio, and the theorem ratio·whole = part."""
    ratio, meaning = name_of(name, [], part / whole)
    found = c.show(
        equal(ratio * whole, part), meaning * whole, c.cleared(equal(part / whole * whole, part))
    )
    c.add(c.divided(ratio > 0, whole, found))
    return ratio, found


def at_most_one(c: Proof, on: Callable[..., Term], *hints: Theorem) -> Theorem:
    """If no two values of Y are on together, at most one is."""
    return c.use(_at_most_one({_on: k.family([Y], on)}), *hints)
