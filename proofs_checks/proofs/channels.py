"""Example 3: the binary asymmetric and symmetric channels."""

from fractions import Fraction
from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import All, Formula, Implies, Term, Theorem, equal
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import convexity, theorem3, toolbox
from proofs_checks.proofs.language import (
    W,
    X,
    Y,
    binary,
    derives,
    epsilon,
    lemma,
    listed,
    named,
    p,
    t,
    term,
    unit,
)
from proofs_checks.proofs.toolbox import a, b, d, product

BAC = "H_b(p*(1 - alpha) + (1 - p)*beta) - abs(alpha - (1 - beta))*H_b(p)"
_XS, _YS, _HALF = named("x", 2), named("y", 2), k.as_term(Fraction(1, 2))
prior, alpha, beta, star = k.reals("p alpha beta star")
_other, _alpha2, _beta2 = k.reals("p′ alpha′ beta′")


def _prior(value: Any) -> k.Family:
    return listed([_XS], [value, 1 - value])


def _channel(alpha: Any, beta: Any) -> k.Family:
    return listed([_XS, _YS], [[1 - alpha, alpha], [beta, 1 - beta]])


def best(prior: Any = prior, alpha: Any = alpha, beta: Any = beta) -> Term:
    """G_0 of the BAC."""
    return k.optimum(
        k.family([_XS, _YS], lambda x, y: _prior(prior)(x) * _channel(alpha, beta)(x, y))
    )


@derives(
    "example3-bac",
    lambda stated: Implies(unit(prior, alpha, beta), equal(best(), term(stated))),
    BAC,
)
def bac(c: Proof, goal: Any) -> Theorem:
    return c.show(goal, c.use(theorem3.binary_x({Y: _YS, W: _channel(alpha, beta)}))[0])


def _mean(one: Term, other: Term) -> Term:
    return t * one + (1 - t) * other


def _maximum(top: tuple[Fraction, Fraction]) -> Formula:
    middle = best(prior, _mean(alpha, _alpha2), _mean(beta, _beta2))
    concave = middle >= _mean(best(), best(prior, _alpha2, _beta2))
    return Implies(
        unit(prior, alpha, beta, _alpha2, _beta2, t),
        All(concave, best() <= 1, equal(best(prior, *top), 1)),
    )


@derives("example3-bac-maximum", _maximum, (Fraction(1, 2), Fraction(1, 2)))
def maximum(c: Proof, goal: Any) -> None:
    ends = {convexity.W1: _channel(alpha, beta), convexity.W2: _channel(_alpha2, _beta2)}
    c.add(c.use(convexity.in_channel({X: _XS, Y: _YS, p: _prior(prior), epsilon: 0, **ends})))
    c.add(c.use(bac({alpha: _HALF, beta: _HALF})))
    seen = prior * (1 - alpha) + (1 - prior) * beta
    for pair in (prior, alpha), (prior, 1 - alpha), (1 - prior, beta), (1 - prior, 1 - beta):
        c.add(product(c, *pair))
    halves = c.use(toolbox.concave({a: seen, b: 1 - seen, t: _HALF, d: _HALF}))
    spent = c.use(toolbox.not_negative({t: prior}))[1] * c.show(term("abs(alpha + beta - 1)") >= 0)
    c.have(best() <= 1, c.use(bac()), halves, spent)


_GAP = 1 - alpha - beta


def _least_at(flipped: bool) -> Any:
    """p(y1) is a mixture of p and a constant, or of 1 − p and a constant. H_b is concave."""
    weight = -_GAP if flipped else _GAP
    fixed = equal(star * (1 - weight), 1 - beta if flipped else beta)

    def script(c: Proof, goal: Any) -> Theorem:
        def at(value: Term) -> Term:
            return value * (1 - alpha) + (1 - value) * beta

        ends = [1 - value if flipped else value for value in (prior, star)]
        bends = [
            c.use(
                toolbox.concave({a: side(ends[0]), b: side(ends[1]), t: weight, d: side(at(prior))})
            )
            for side in (k.as_term, k.as_term(1).__sub__)
        ]
        values = c.use(bac()), c.use(bac({prior: star}))
        return c.show(goal, *bends, *values, c.alike(binary, at(star), ends[1]))

    return lemma([unit(prior, alpha, beta, star), weight > 0, fixed], best() >= best(star))(script)


_LEAST = _least_at(False), _least_at(True)
STARS = "beta/(alpha + beta)", "(1 - beta)/(2 - alpha - beta)"


def _minimiser(stated: tuple[tuple[str, str], tuple[int, ...]]) -> Formula:
    stars, corners = stated
    sides = [
        All(_GAP > 0, *[_GAP < 1] * (0 in corners)),
        All(_GAP < 0, *[_GAP > -1] * (1 in corners)),
    ]
    return Implies(
        All(unit(prior, _other, alpha, beta), t > 0, t < 1),
        All(
            best(_mean(prior, _other)) <= _mean(best(), best(_other)),
            equal(best(prior, 1 - beta), binary(beta)),
            All(*(equal(best(prior, end, end), 0) for end in corners)),
            *(
                Implies(side, All(unit(term(own)), best() >= best(term(own))))
                for side, own in zip(sides, stars, strict=True)
            ),
        ),
    )


@derives("example3-bac-minimiser", _minimiser, (STARS, (0, 1)))
def minimiser(c: Proof, goal: Any) -> None:
    priors = {
        p: _prior(_mean(prior, _other)),
        convexity.p1: _prior(prior),
        convexity.p2: _prior(_other),
    }
    c.add(c.use(convexity.in_prior({X: _XS, Y: _YS, W: _channel(alpha, beta), **priors}))[0])
    for values in {alpha: 1 - beta}, {alpha: 0, beta: 0}, {alpha: 1, beta: 1}:
        c.add(c.use(bac(values)))
    for side, least, own in zip(goal.args[3:], _LEAST, STARS, strict=True):
        inner, found = c.suppose(side.args[0]), least({star: term(own)})
        known = [
            inner.cleared(part)
            for part in (*unit(term(own)).args, found.conclusion.args[0].args[2])
        ]
        c.add(inner.conclude(side.args[1], *known, inner.use(found, *known)))


def _symmetric(floor: str) -> Formula:
    value = best(_HALF, alpha, alpha)
    return Implies(
        unit(prior, alpha), All(best(prior, alpha, alpha) >= value, equal(value, term(floor)))
    )


@derives("example3-bsc", _symmetric, "2*min(alpha, 1 - alpha)")
def bsc(c: Proof, goal: Any) -> Theorem:
    c.have(goal.args[1], c.use(bac({prior: _HALF, beta: alpha})))

    def by(flipped: bool) -> Any:
        return lambda c: c.show(goal, c.use(_LEAST[flipped]({beta: alpha, star: _HALF})))

    def level(c: Proof) -> Theorem:
        c.add(c.alike(lambda z: best(prior, z, z) - best(_HALF, z, z), alpha, _HALF))
        return c.show(
            goal, *(c.use(bac({prior: own, alpha: _HALF, beta: _HALF})) for own in (prior, _HALF))
        )

    return c.cases(2 * alpha - 1, lambda c: c.cases(1 - 2 * alpha, level, by(True)), by(False))
