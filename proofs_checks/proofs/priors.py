"""Corollary 3.1: when one mechanism suits every prior, and convexity at those sizes."""

from fractions import Fraction
from itertools import product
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
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import convexity, runs, theorem3, toolbox
from proofs_checks.proofs.calculations import MASSES
from proofs_checks.proofs.language import (
    CHANNEL,
    U,
    X,
    Y,
    binary,
    derives,
    is_channel,
    lemma,
    listed,
    named,
    term,
    u,
    unit,
)
from proofs_checks.proofs.optimal import BINARY_Y
from proofs_checks.proofs.releases import achieves
from proofs_checks.proofs.runs import POURED, RUN, SOME_RUN, w
from proofs_checks.proofs.theorem3 import BINARY_X, LABELLED, THREE_BY_TWO, a1, a2, a3
from proofs_checks.proofs.toolbox import shannon

_ONE_RUN = Release(CHANNEL, False, [k.substituted(block, SOME_RUN) for block in POURED.blocks])


def _three_by_two(item: Any) -> Any:
    return k.substituted(k.substituted(item, BINARY_Y), THREE_BY_TWO)


def _is_optimal(release: Release) -> Formula:
    return All(
        release.valid, equal(release.leakage, 0), equal(release.utility, k.optimum(release.table))
    )


def of_functions(table: k.Family, outputs: Any) -> Release:
    """A mechanism on letters, from functions such as "211" and their probabilities."""
    (xs, ys), prior = table.alphabets, k.marginal(table, [0])

    def block(name: str, weight: Any) -> k.Family:
        rows = zip(xs.letters, name, strict=True)
        return listed(
            [xs, ys],
            [
                [prior(x) * weight * (int(own) == n + 1) for n in range(len(ys.letters))]
                for x, own in rows
            ],
        )

    return Release(table, False, [block(*output) for output in outputs])


def _invariant(outputs: Any) -> Formula:
    """In both mechanisms, p(y,u|x) is written with the channel alone."""
    some = Release(
        k.substituted(CHANNEL, BINARY_X),
        False,
        [k.substituted(b, BINARY_X) for b in _ONE_RUN.blocks],
    )
    own = of_functions(_three_by_two(CHANNEL), [(name, term(weight)) for name, weight in outputs])
    return All(
        Implies(k.substituted(is_channel(), BINARY_X), _is_optimal(some)),
        Implies(LABELLED, _is_optimal(own)),
    )


@lemma([is_channel()], k.substituted(RUN, SOME_RUN))
def _is_a_run(c: Proof, goal: Any) -> None:
    runs.some_run(c)


def _products(c: Proof, first: Any, second: Any) -> None:
    for pair in product(first, second):
        c.add(toolbox.product(c, *pair))


@derives(
    "corollary3.1-invariant",
    _invariant,
    (("111", "a1"), ("211", "a3 - a1"), ("212", "a2 - a3"), ("222", "1 - a2")),
)
def invariant(c: Proof, goal: Any) -> Theorem:
    c = c.suppose(goal.args[0].args[0])
    run, some = (
        c.use(_is_a_run(BINARY_X)),
        {key: k.substituted(value, BINARY_X) for key, value in SOME_RUN.items()},
    )
    poured, best = (
        c.use(k.instantiate(theorem, some), run)
        for theorem in (runs.poured(BINARY_X), theorem3.binary_x())
    )
    first = c.conclude(goal.args[0].args[1], poured[0], poured[1], best[0], c.use(best[1], run))
    c = Proof(goal.args[1].args[0])
    _products(c, MASSES, [a1, a3 - a1, a2 - a3, 1 - a2])
    _products(c, MASSES, [a1, a2, a3, 1 - a1, 1 - a2, 1 - a3])
    return k.conjoin(first, c.conclude(goal.args[1].args[1], c.use(theorem3.three_by_two())[0]))


_SHAPES = {X: named("x", 2)}, {X: named("x", 3), Y: named("y", 2)}


def _convex(slack: str) -> Formula:
    premise, both = convexity.in_prior.states(slack).args
    return All(*(k.substituted(Implies(premise, both.args[0]), shape) for shape in _SHAPES))


@derives("corollary3.1-convex", _convex, "mean - middle")
def convex(c: Proof, goal: Any) -> Theorem:
    general = convexity.in_prior()
    premise = general.conclusion.args[0]
    full = k.discharge(premise, k.apply(general, k.assume(premise))[0])
    return k.conjoin(*(k.instantiate(full, shape) for shape in _SHAPES))


_THREE = named("x", 3), named("y", 3)
#: x1 gives y1 or y2, x2 gives y2 or y3, and x3 gives y3 or y1, each with probability 1/2.
_CYCLE = listed(_THREE, [[Fraction(y in (x, (x + 1) % 3), 2) for y in range(3)] for x in range(3)])
_MOVES = [k.function(f"moves{n}") for n in (1, 2, 3)]


def _any_private(counts: tuple[int, ...]) -> Release:
    """Output u has the probability w(u), and takes x_i to y_{i+1} with probability moves_i(u)."""
    prior = listed(_THREE[:1], [Fraction(n, sum(counts)) for n in counts])

    def mass(x: Any, y: Any, u: Any) -> Term:
        i, j = _THREE[0].letters.index(x), _THREE[1].letters.index(y)
        return k.as_term(prior(x) * w(u) * [1 - _MOVES[i](u), _MOVES[i](u), 0][(j - i) % 3])

    table = k.family(_THREE, lambda x, y: prior(x) * _CYCLE(x, y))
    return Release(table, False, [k.family([*_THREE, U], mass)])


def _not_invariant(priors: Any) -> Formula:
    halves = (
        equal(k.total([U], lambda u, own=own: w(u) * own(u)), Fraction(1, 2)) for own in _MOVES
    )
    private = All(
        k.is_law(k.family([U], w)),
        k.every([U], lambda u: unit(*(own(u) for own in _MOVES))),
        *halves,
    )
    releases = list(map(_any_private, priors))
    return Implies(private, k.add(own.utility - k.optimum(own.table) for own in releases) < 0)


_PRIORS = (2, 1, 1), (1, 2, 1)


@derives("corollary3.1-footnote", _not_invariant, _PRIORS)
def not_invariant(c: Proof, goal: Any) -> None:
    """Refine each output into functions. Only one that joins x1 and x2 is cheap for both."""
    choices, seeds = list(product((0, 1), repeat=3)), named("f", 8)
    factors = [
        [own(u) if bit else 1 - own(u) for own, bit in zip(_MOVES, bits, strict=True)]
        for bits in choices
    ]
    chances = [c.add(toolbox.product(c, *own)).conclusion.args[0] for own in factors]
    costs = [k.as_term(0)] * 8
    for counts in _PRIORS:
        laws = [
            [
                Fraction(
                    sum(n for x, n in enumerate(counts) if (x + bits[x]) % 3 == y), sum(counts)
                )
                for y in range(3)
            ]
            for bits in choices
        ]
        costs = [before + k.add(map(phi, law)) for before, law in zip(costs, laws, strict=True)]
        masses = listed(
            [seeds, _THREE[1]],
            [[chance * q for q in law] for chance, law in zip(chances, laws, strict=True)],
        )
        c.add(k.summed([u], shannon(c, masses, [0], [1]) * c.show(w(u) >= 0)))
        table = _any_private(counts).table
        for pair in ("223", "131"), ("221", "133"):
            achieves(c, of_functions(table, [(name, Fraction(1, 2)) for name in pair]))
    for bits, chance, own in zip(choices, chances, costs, strict=True):
        above = k.evaluate(own - Fraction(9 - (bits[:2] == (1, 0)), 5))
        c.add(k.summed([u], above * toolbox.product(c, chance, w(u))))
    c.add(k.summed([u], toolbox.product(c, w(u), _MOVES[0](u), _MOVES[1](u))))
    c.add(k.evaluate(Fraction(17, 20) - binary(k.as_term(Fraction(1, 4)))))
