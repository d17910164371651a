"""The integral bound, and that Algorithm 1 meets it for every binary Y."""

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
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import runs, toolbox
from proofs_checks.proofs.language import (
    CHANNEL,
    G0,
    HY,
    U,
    W,
    X,
    Y,
    binary,
    derives,
    is_channel,
    lemma,
    named,
    p,
    term,
    u,
    u2,
    unit,
    x,
    x2,
    y,
)
from proofs_checks.proofs.releases import achieves, approach, functions
from proofs_checks.proofs.runs import AIMED, POURED, RUN, F, earlier, f, target, telescoped, w
from proofs_checks.proofs.toolbox import a, b, d, product, vanishes, within

before, ranks = (k.function(name, boolean=True) for name in ("before", "ranks"))
_ORDERED = [k.is_law(k.family([X], p)), k.is_order(X, before)]
_Function = Callable[[Term], Term]


def _ahead(x: Any, order: Callable[..., Term] = before) -> Term:
    """The probability of the values before x."""
    return k.total([X], lambda other: order(other, x) * p(other))


def _rise(g: _Function, x: Any, order: Callable[..., Term] = before) -> Term:
    return g(_ahead(x, order) + p(x)) - g(_ahead(x, order))


_CHOSEN = k.total([X], lambda x: p(x) * f(x))
_STEPS = k.family([X], lambda x: p(x) * f(x))
_SO_FAR = k.total([X], lambda other: before(other, x) * _STEPS(other))


@lemma(_ORDERED, phi(_CHOSEN) >= k.total([X], lambda x: f(x) * _rise(phi, x)))
def _any_set(c: Proof, goal: Any) -> Theorem:
    """φ rises less the later that p(x) is added."""
    c.add(k.summed([x2], k.square(1 - f(x2)) * c.show(before(x2, x) * p(x2) >= 0)))
    less = c.use(toolbox.increments({a: _SO_FAR, b: _ahead(x), d: p(x)})) * k.square(f(x))
    return c.show(goal, k.summed([x], less), telescoped(c, _STEPS, before, phi))


_LEADING = k.every([X, X], lambda x, x2: equal(before(x2, x) * f(x) * (1 - f(x2)), 0))


@lemma(
    [*_ORDERED, _LEADING], equal(binary(_CHOSEN), k.total([X], lambda x: f(x) * _rise(binary, x)))
)
def _leading_set(c: Proof, goal: Any) -> Theorem:
    return runs.leading(c, k.family([X], p), before, f, binary)


def _by_column(y: Any) -> Callable[..., Term]:
    return lambda *pair: ranks(*pair, y)


def _integral(integrand: str) -> Formula:
    def area(x: Any, y: Any) -> Term:
        return W(x, y) * _rise(lambda z: term(integrand, z=z), x, _by_column(y))

    orders = k.every([Y], lambda y: k.is_order(X, _by_column(y)))
    return Implies(All(is_channel(), orders), HY - k.total([X, Y], area) >= G0)


@derives("integral-bound", _integral, "H(z)")
def integral(c: Proof, goal: Any) -> Theorem:
    def bounded(c: Proof, gap: Term) -> list[Theorem]:
        found = functions(c, gap)
        values = {
            f: k.family([X], lambda x: found.f(x, y)),
            before: k.family([X, X], _by_column(y)),
        }
        return [k.summed([y], found.averaged(c, c.use(_any_set(values))))]

    return approach(c, goal, bounded)


#: For binary Y: X is ordered by falling α(x) = p(y1|x), and drop(x) is the fall after x.
TWO, alpha, drop = named("y", 2), k.function("α"), k.function("drop")
_gives, _aims = k.function("gives", boolean=True), k.function("aims", boolean=True)


def _or_not(first: Callable[..., Term], *rows: k.Alphabet) -> k.Family:
    return k.family(
        [*rows, TWO],
        lambda *at: first(*at[:-1]) if at[-1] is TWO.letters[0] else 1 - first(*at[:-1]),
    )


BINARY_Y = {Y: TWO, W: _or_not(alpha, X), F: _or_not(_gives, U, X), target: _or_not(_aims, U)}
_TABLE, BINARY_G0, BINARY_HY, BINARY_RUN, BINARY_UTILITY = (
    k.substituted(item, BINARY_Y) for item in (CHANNEL, G0, HY, All(RUN, AIMED), POURED.utility)
)
_SORTED = All(
    *_ORDERED,
    k.nonnegative(k.family([X], drop)),
    k.total([X], drop) <= 1,
    k.every(
        [X], lambda x: equal(k.total([X], lambda x2: (1 - before(x2, x)) * drop(x2)), alpha(x))
    ),
)
_AREA = k.total([X], lambda x: alpha(x) * _rise(binary, x))


def _crossing(u: Any, one: Any, other: Any) -> Term:
    return w(u) * _gives(u, one) * (1 - _gives(u, other))


@lemma([BINARY_RUN, alpha(x2) >= alpha(x)], equal(_crossing(u, x, x2), 0))
def _nested(c: Proof, goal: Any) -> Theorem:
    """An iteration that gives y1 to x gives it to each x′ with a greater α."""
    run, aimed = c.given[0][0], c.given[0][1]
    for value in _crossing(u, x, x2), _crossing(u, x2, x):
        c.have(value >= 0, flags=[_gives(u, x), _gives(u, x2)])

    def never_back(u: Any, u2: Any, x: Any, x2: Any) -> Theorem:
        late, aim, parts = 1 - earlier(u2, u), _aims(u), []
        for kind, own, rest in (
            (0, x2, _gives(u, x) * (1 - _gives(u2, x))),
            (1, x, (1 - _gives(u, x2)) * _gives(u2, x2)),
        ):
            now, then, aims = (
                1 - flag if kind else flag for flag in (_gives(u, own), _gives(u2, own), aim)
            )
            flag = aims * (1 - now) * late * then
            c.add(k.square(flag) * c.show(w(u2) >= 0))
            parts.append(vanishes(c, [u2], flag * w(u2), aimed[2](u, own)[kind]) * (rest * w(u)))
        return k.certify(
            equal(late * _crossing(u, x, x2) * _crossing(u2, x2, x), 0),
            [(1, [part]) for part in parts],
        )

    both = _crossing(u, x, x2) * _crossing(u2, x2, x)
    ordered = (
        aimed[0][1](u, u2) * both,
        product(c, same(u, u2), _crossing(u, x, x2), _crossing(u2, x2, x)),
    )
    apart = c.sum([u2], both <= 0, never_back(u, u2, x, x2), never_back(u2, u, x2, x), *ordered)
    own, back = _crossing(u, x, x2), k.sum_over([u2], _crossing(u2, x2, x))
    more = c.show(back >= own, within(c, [u], own), run[2](x)[0], run[2](x2)[0])
    return c.cases(
        -own,
        lambda c: c.show(goal),
        lambda c: c.show(goal, apart, more * c.given, c.given * c.given),
    )


def _binary_y(lost: str) -> Formula:
    value = BINARY_HY - k.total(
        [X], lambda x: term(lost, upper=drop(x), lower=0, mass=_ahead(x) + p(x))
    )
    return Implies(
        _SORTED, All(equal(BINARY_G0, value), Implies(BINARY_RUN, equal(BINARY_UTILITY, value)))
    )


@derives("binary-y", _binary_y, "(upper - lower)*H_b(mass)")
def binary_y(c: Proof, goal: Any) -> Theorem:
    order, defined, x3 = c.given[1], c.given[4], X.index("x″")
    upto = 1 - before(x2, x)  # x is not after x′
    c.have(
        unit(alpha(x)),
        defined(x),
        k.summed([x2], product(c, upto, drop(x2))),
        k.summed([x2], product(c, before(x2, x), drop(x2))),
    )
    everything = (
        telescoped(c, k.family([X], p), before, phi),
        telescoped(c, k.family([X], p), before, lambda z: phi(1 - z)),
    )

    leading = runs.up_to(c, k.family([X], p), before, x2, binary)
    reached = c.alike(
        binary,
        k.sum_over([x], p(x) * upto),
        _ahead(x2) + p(x2),
        k.summed([x], order[1](x, x2) * p(x)),
    )
    by_parts = [
        *(k.summed([x2], own * drop(x2)) for own in (leading, reached)),
        k.summed([x], defined(x) * _rise(binary, x)),
    ]
    c.have(equal(BINARY_HY - _AREA, BINARY_G0 - goal.args[0].term), *by_parts)

    # No mechanism does better: for y2 the order is reversed.
    both = k.family(
        [X, X, TWO], lambda x, x2, y: before(x, x2) if y is TWO.letters[0] else before(x2, x)
    )
    behind = _ahead(x, lambda one, other: before(other, one))
    turned = c.alike(
        lambda z: phi(z + p(x)) - phi(z),
        behind,
        1 - _ahead(x) - p(x),
        k.summed([x2], order[1](x, x2) * p(x2)),
    )
    above = c.use(integral({**BINARY_Y, ranks: both}))
    c.have(
        BINARY_G0 <= BINARY_HY - _AREA, above, k.summed([x], turned * (1 - alpha(x))), *everything
    )

    # Giving y1 to the values up to x′, with probability drop(x′), does as well.
    sets = _or_not(lambda x2, x: 1 - before(x2, x), X, X)
    blocks = [
        k.family([X, TWO, X], lambda x, y, x2: p(x) * drop(x2) * sets(x2, x, y)),
        k.family([X, TWO], lambda x, y: p(x) * (1 - k.total([X], drop)) * int(y is TWO.letters[1])),
    ]
    for flag in upto, 1 - upto:
        c.add(product(c, p(x), drop(x2), flag))
    c.add(product(c, p(x), 1 - k.total([X], drop)))
    c.add(product(c, p(x), 1 - alpha(x)))
    achieves(c, Release(_TABLE, False, blocks))
    formula = c.show(goal.args[0], k.summed([x2], reached * drop(x2)))

    run = c.suppose(BINARY_RUN)
    falls = run.show(
        before(x2, x) * (before(x3, x) - before(x3, x2)) >= 0,
        order[2](x3, x2, x),
        flags=[before(x2, x), before(x3, x), before(x3, x2)],
    )
    return k.conjoin(
        formula,
        _every_run(
            run, goal.args[1].args[1], k.summed([x3], falls * run.show(drop(x3) >= 0)), everything
        ),
    )


def _every_run(c: Proof, goal: Formula, falls: Theorem, everything: Any) -> Theorem:
    own = k.family([X], lambda x: _gives(u, x))
    exact = equal(
        w(u) * binary(k.substituted(_CHOSEN, {f: own})),
        k.sum_over([x], w(u) * own(x) * _rise(binary, x)),
    )

    def used(c: Proof) -> Theorem:
        flag = before(x2, x) * own(x) * (1 - own(x2))

        def ordered(c: Proof) -> Theorem:
            c.rewrite(before(x2, x), 1, c.show(before(x2, x) >= 1, flags=[before(x2, x)]))
            return c.divided(equal(flag, 0), w(u), c.use(_nested(), falls))

        c.add(
            toolbox.zero_or(
                c, before(x2, x), lambda c, zero: zero * (own(x) * (1 - own(x2))), ordered
            )
        )
        return c.use(_leading_set({f: own})) * w(u)

    each = toolbox.zero_or(
        c,
        w(u),
        lambda c, zero: zero * (k.substituted(exact.term, {w: k.family([U], lambda _: 1)})),
        used,
    )
    poured = c.use(runs.poured(BINARY_Y))
    drained = k.summed([x], c.given[0][2](x)[0] * _rise(binary, x))
    ends = (whole * k.least(X, alpha) for whole in everything)
    return c.conclude(goal, poured[2], k.summed([u], each), drained, *ends)
