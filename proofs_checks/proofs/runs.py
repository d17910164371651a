"""What a run of Algorithm 1 is, and the steps about runs and orders that several proofs share.

Nothing here models the code of the algorithm. A run is described by what its listing guarantees.
"""

from collections.abc import Callable, Mapping
from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import (
    All,
    Family,
    Formula,
    Index,
    Release,
    Term,
    Theorem,
    equal,
    step,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs.language import (
    CHANNEL,
    HX,
    HY,
    QUANTITIES,
    U,
    W,
    X,
    Y,
    common,
    is_channel,
    lemma,
    p,
    picks,
    size,
    u,
    u2,
    x,
    y,
)
from proofs_checks.proofs.releases import cost, informative
from proofs_checks.proofs.toolbox import floor, product, shannon, vanishes, zero_or

#: Iteration u has the probability w(u), aims at the y with target(u,y), and gives x the y with
#: F(u,x,y). earlier(u,u′) orders the iterations.
w, amount = k.function("w"), k.function("amount")
F, target, earlier, f = (k.function(name, boolean=True) for name in ("F", "target", "earlier", "f"))
hole = k.function("hole")()
C = QUANTITIES["c"]


def drawn(x: Any, y: Any) -> Term:
    """What the iterations take from the water level of a cell."""
    return k.total([U], lambda u: w(u) * F(u, x, y))


#: Steps 2, 3, 5, 9 and 10: each iteration takes the same amount from one level of every x, until
#: all are 0. It leaves open which levels, so it covers every rule for ties.
RUN = All(
    k.nonnegative(k.family([U], w)),
    picks([U, X], Y, F),
    k.every([X, Y], lambda x, y: equal(drawn(x, y), W(x, y) - common(y))),
)
#: The mechanism of a run: a constant output for each y, and an output for each iteration.
POURED = Release(
    CHANNEL,
    False,
    [
        k.family([X, Y, Y], lambda x, y, own: p(x) * common(own) * k.same(y, own)),
        k.family([X, Y, U], lambda x, y, u: p(x) * w(u) * F(u, x, y)),
    ],
)
LOSS = k.total([U], lambda u: w(u) * cost(lambda x, y: F(u, x, y)))


def _aims(u: Any, x: Any, y: Any) -> Formula:
    level = k.total([U], lambda later: (1 - earlier(later, u)) * w(later) * F(later, x, y))
    return equal(target(u, y) * (1 - F(u, x, y)) * level, 0)


#: Steps 7 and 9: an iteration gives its target to each x that has some of it left.
AIMED = All(k.is_order(U, earlier), picks([U], Y, target), k.every([U, X, Y], _aims))


@lemma(
    [is_channel(), RUN],
    POURED.valid,
    equal(POURED.leakage, 0),
    equal(POURED.utility, HY - LOSS),
    POURED.utility >= 0,
    equal(k.total([U], w), 1 - C),
)
def poured(c: Proof, goal: Any) -> None:
    """A run gives a private mechanism."""
    run = c.given[1]
    c.rewrite(
        k.total([U], w), 1 - C, k.summed([y], run[2](x, y)), k.summed([u], run[1](u, x) * w(u))
    )
    c.add(informative(c, POURED))


@lemma([is_channel()], C <= 1, C >= 0)
def overlap(c: Proof, goal: Any) -> Theorem:
    return c.show(goal, k.summed([y], floor(c, common(y), x)))


def some_run(c: Proof) -> Mapping[Any, Any]:
    """Values of U, w and F that make a run. They are chosen from the channel alone."""
    floor(c, common(y), x)
    c.add(c.use(overlap()))
    facts = c.use(_REPRESENTED)
    c.add(k.conjoin(facts[0], facts[1]))
    c.add(product(c, 1 - C, _share(_seed)))
    c.have(k.substituted(RUN.args[2], SOME_RUN), facts[2])
    return SOME_RUN


_SEEDS, _share, _function, _REPRESENTED = k.representation(
    k.family([X, Y], lambda x, y: W(x, y) - common(y))
)
_seed = _SEEDS.index("v")
SOME_RUN = {
    U: _SEEDS,
    w: k.family([_SEEDS], lambda v: (1 - C) * _share(v)),
    F: k.family([_SEEDS, X, Y], _function),
}


@lemma([k.is_law(k.family([X], p)), picks([X], Y, f)], cost(f) <= HX)
def no_more_than_x(c: Proof, goal: Any) -> Theorem:
    return c.show(goal, shannon(c, k.family([X, Y], lambda x, y: p(x) * f(x, y)), [0], [0], [1]))


def telescoped(
    c: Proof, steps: Family, before: Callable[..., Term], g: Callable[[Term], Term]
) -> Theorem:
    """The increments of g, along the running sum of some steps, add up."""
    return c.use(k.telescope(steps, k.family(steps.alphabets * 2, before), g(hole), hole))


def leading(
    c: Proof,
    steps: Family,
    before: Callable[..., Term],
    chosen: Callable[..., Term],
    g: Callable[[Term], Term],
    *hints: Theorem,
) -> Theorem:
    """The same for the steps up to some place in the order, which are the chosen ones."""
    (alphabet,) = steps.alphabets
    i, j = alphabet.index("step"), alphabet.index("step before")
    flags = [before(j, i), chosen(i), chosen(j)]
    closed = c.show(equal(flags[0] * flags[1] * (1 - flags[2]), 0), *hints, flags=flags)
    own_start, full_start = (
        chosen(i) * k.sum_over([j], before(j, i) * steps(j) * own) for own in (chosen(j), 1)
    )
    moved = c.alike(
        lambda z: g(z + chosen(i) * steps(i)) - g(z),
        own_start,
        full_start,
        k.summed([j], closed * steps(j)),
    )
    whole = telescoped(c, k.family([alphabet], lambda own: steps(own) * chosen(own)), before, g)
    start = k.sum_over([j], before(j, i) * steps(j))
    rises = k.sum_over([i], chosen(i) * (g(start + steps(i)) - g(start)))
    return c.show(
        equal(g(k.sum_over([i], steps(i) * chosen(i))) - g(k.as_term(0)), rises),
        whole,
        k.summed([i], moved),
    )


def up_to(
    c: Proof, steps: Family, before: Callable[..., Term], last: Index, g: Callable[[Term], Term]
) -> Theorem:
    """The same for the steps that do not come after one."""
    return leading(c, steps, before, lambda own: 1 - before(last, own), g)


def _after(u: Any, steps: Callable[[Any], Term]) -> Term:
    return k.total([U], lambda later: earlier(u, later) * steps(later))


def _is_last(u: Any, steps: Callable[[Any], Term]) -> Term:
    return step(steps(u)) * (1 - step(_after(u, steps)))


@lemma(
    [k.is_order(U, earlier), k.nonnegative(k.family([U], w))],
    equal(k.total([U], lambda u: _is_last(u, w)), step(k.total([U], w))),
)
def _one_last(c: Proof, goal: Any) -> Theorem:
    """If some step is positive, exactly one is the last such."""
    rise = step(_after(u, w) + w(u)) - step(_after(u, w))
    whole = telescoped(c, k.family([U], w), lambda a, b: earlier(b, a), step)
    return c.show(goal, whole, c.sum([u], equal(rise, _is_last(u, w))))


def emptied(u: Any, x: Any, y: Any) -> Term:
    """Whether an iteration that takes amount(u,x) from one level of each x empties that of y."""
    return F(u, x, y) * (1 - step(_after(u, lambda later: amount(later, x) * F(later, x, y))))


#: Each iteration takes something from one level of each x, and empties at least one level.
DRAINS = All(
    k.is_order(U, earlier),
    k.every([U, X], lambda u, x: amount(u, x) > 0),
    picks([U, X], Y, F),
    k.every([U], lambda u: k.total([X, Y], lambda x, y: emptied(u, x, y)) >= 1),
)


def taken(x: Any, y: Any) -> Term:
    """All that is taken from one level."""
    return k.total([U], lambda u: amount(u, x) * F(u, x, y))


@lemma([DRAINS], size(U) + size(X) - 1 <= k.total([X, Y], lambda x, y: step(taken(x, y))))
def iterations(c: Proof, goal: Any) -> Theorem:
    """Each level is emptied once, and the last iteration empties one for every x."""
    ones = k.family([U], lambda _: 1)
    rest, count = _after(u, ones), k.sum_over([x, y], emptied(u, x, y))
    each = count >= 1 + (size(X) - 1) * (1 - step(rest))

    def last(c: Proof, _: Theorem) -> Theorem:
        c.rewrite(earlier(u, u2), 0, vanishes(c, [u2], earlier(u, u2)))
        return c.show(each)

    c.rewrite(step(amount(u, x)), 1)
    c.rewrite(step(size(U)), 1)
    once = c.use(_one_last({w: k.family([U], lambda u: amount(u, x) * F(u, x, y))}))
    counts = k.summed([u], zero_or(c, rest, last, lambda c: c.show(each)))
    return c.show(goal, counts, k.summed([x, y], once), c.use(_one_last({w: ones})) * (size(X) - 1))
