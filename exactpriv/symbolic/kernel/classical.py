"""The classical theorems that the kernel takes on trust. `CLASSICAL` is the whole list."""

from collections.abc import Callable, Sequence
from typing import Any

from exactpriv.symbolic.kernel.binders import (
    All,
    Implies,
    every,
    family,
    information,
    marginal,
    nonnegative,
    total,
)
from exactpriv.symbolic.kernel.rules import Theorem, _derive, _require, substituted
from exactpriv.symbolic.kernel.syntax import Alphabet, Base, Family, Node
from exactpriv.symbolic.kernel.terms import (
    LOG_E,
    Formula,
    Function,
    Rational,
    Term,
    Value,
    add,
    as_term,
    equal,
    phi,
    same,
    step,
)

CLASSICAL = {
    "Shannon's inequalities": "I(A;B|C) ≥ 0 for any groups of variables.",
    "Gibbs's inequality": "ln t ≤ t − 1, with equality only at t = 1.",
    "independence": "If I(A;B) = 0, then p(a,b) = p(a)·p(b).",
    "functional representation": "B is a function of A and of some V that is independent of A.",
    "telescoping": "The increments of a function along a total order add up to its whole change.",
    "Carathéodory's theorem": (
        "In a polytope {q ≥ 0} cut out by r linear equations, each point is a mixture of points "
        "with at most r nonzero entries."
    ),
}


def _classical(name: str, premise: Formula, conclusion: Formula) -> Theorem:
    return _derive("classical theorem", Implies(premise, conclusion), leans_on=[name])


def shannon(
    masses: Family, parts: Sequence[tuple[Rational, Sequence[int], Sequence[int], Sequence[int]]]
) -> Theorem:
    """Under masses ≥ 0, a sum of positive multiples of informations I(a; b | given) is ≥ 0."""
    _require(all(part[0] > 0 for part in parts), "an inequality needs a positive multiplier")
    amount = add(information(masses, *groups) * scale for scale, *groups in parts)
    return _classical("Shannon's inequalities", nonnegative(masses), amount >= 0)


def gibbs(a: Value, b: Value) -> Theorem:
    """For a ≥ 0 and b > 0, φ(a) is below the tangent to φ at b, strictly so unless a = b."""
    a, b = as_term(a), as_term(b)
    gap = a * phi(b) - b * phi(a) + LOG_E * b * (b - a)
    below = All(gap >= 0, Implies((a - b) ** 2 > 0, gap > 0))
    return _classical("Gibbs's inequality", All(a >= 0, b > 0), below)


def independence(masses: Family) -> Theorem:
    """If masses ≥ 0 on two axes have no mutual information, they are a product."""
    _require(len(masses.alphabets) == 2, "independence is of two axes")
    rows, columns, whole = (marginal(masses, axes) for axes in ([0], [1], []))
    premise = All(nonnegative(masses), information(masses, [0], [1]) <= 0)
    product = every(
        masses.alphabets, lambda a, b: equal(masses(a, b) * whole(), rows(a) * columns(b))
    )
    return _classical("independence", premise, product)


def is_law(masses: Family) -> Formula:
    """The masses are a distribution."""
    return All(nonnegative(masses), equal(marginal(masses, [])(), 1))


def representation(masses: Family) -> tuple[Alphabet, Function, Function, Theorem]:
    """For masses m(…, b) ≥ 0: an alphabet V, a law w(v) and a boolean f(v, …, b), with a theorem.

    It says that f picks one b for each (v, …), and that m(…, b) = m(…)·Σ_v w(v)·f(v, …, b).
    """
    *given, last = masses.alphabets
    seeds = Alphabet(Base("V", masses))
    w, f = Function("w", masses, False), Function("f", masses, True)
    rows = marginal(masses, range(len(given)))

    def mixes(*at: Any) -> Formula:
        return equal(masses(*at), rows(*at[:-1]) * total([seeds], lambda v: w(v) * f(v, *at)))

    facts = All(
        is_law(family([seeds], w)),
        every([seeds, *given], lambda *at: equal(total([last], lambda b: f(*at, b)), 1)),
        every(masses.alphabets, mixes),
    )
    return seeds, w, f, _classical("functional representation", nonnegative(masses), facts)


def is_order(alphabet: Alphabet, before: Callable[..., Term]) -> Formula:
    """`before` is the indicator of a strict total order."""
    pairs, triples = [alphabet] * 2, [alphabet] * 3
    return All(
        every(pairs, lambda a, b: equal(before(a, b) ** 2, before(a, b))),
        every(pairs, lambda a, b: equal(before(a, b) + before(b, a) + same(a, b), 1)),
        every(triples, lambda a, b, c: before(a, b) + before(b, c) <= 1 + before(a, c)),
    )


def telescope(steps: Family, before: Family, template: Term, hole: Term) -> Theorem:
    """With g the template and s_i the sum of the steps before i, Σ_i g(s_i + step_i) − g(s_i)
    is g(Σ steps) − g(0).
    """
    (alphabet,) = steps.alphabets

    def g(value: Value) -> Term:
        return as_term(substituted(template, {hole: value}))

    def increment(i: Any) -> Term:
        start = total([alphabet], lambda j: before(j, i) * steps(j))
        return g(start + steps(i)) - g(start)

    adds_up = equal(total([alphabet], increment), g(total([alphabet], steps)) - g(0))
    return _classical("telescoping", is_order(alphabet, before), adds_up)


def caratheodory(
    masses: Family, forms: Family, weights: Family
) -> tuple[Alphabet, Function, Function, Theorem]:
    """For masses m(b) ≥ 0 and forms a(k, b): an alphabet V, a law w(v) and q(v, b) ≥ 0.

    The theorem says that m = Σ_v w(v)·q(v, ·), and that each q(v, ·) agrees with m on each form
    and has no more nonzero entries than there are forms. It needs such q to be bounded, which they
    are if Σ_k weights(k)·a(k, b) > 0.
    """
    (cells,), (rows, _) = masses.alphabets, forms.alphabets
    seeds = Alphabet(Base("V", Node(masses, forms)))
    w, q = (Function(name, seeds, False) for name in "wq")
    size = total([rows], lambda _: 1)
    facts = All(
        is_law(family([seeds], w)),
        nonnegative(family([seeds, cells], q)),
        every([cells], lambda b: equal(total([seeds], lambda v: w(v) * q(v, b)), masses(b))),
        every(
            [seeds, rows],
            lambda v, k: equal(total([cells], lambda b: forms(k, b) * (q(v, b) - masses(b))), 0),
        ),
        every([seeds], lambda v: total([cells], lambda b: step(q(v, b))) <= size),
    )
    bounded = every([cells], lambda b: total([rows], lambda k: weights(k) * forms(k, b)) > 0)
    premise = All(nonnegative(masses), bounded)
    return seeds, w, q, _classical("Carathéodory's theorem", premise, facts)
