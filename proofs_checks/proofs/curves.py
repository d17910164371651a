"""Remarks 1 and 2: the shape of the two curves in ε."""

from collections.abc import Callable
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
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs.language import (
    TABLE,
    P,
    X,
    Y,
    derives,
    epsilon,
    equivocation,
    lemma,
    mechanism,
    mutual,
    t,
    term,
    unit,
)
from proofs_checks.proofs.releases import (
    achieves,
    approach,
    informative,
    near,
)
from proofs_checks.proofs.toolbox import product, shannon, share

LAW, HY, IXY = k.is_law(TABLE), k.entropy(TABLE, [1]), mutual(TABLE)
first, second = k.reals("ε1 ε2")


def both(each: Callable[[bool], Formula]) -> Formula:
    """A formula under full observation, and under public observation."""
    return All(each(False), each(True))


def best(public: bool, budget: Any) -> Term:
    """G_ε or g_ε of the table P."""
    return optimum(TABLE, public, budget)


def mixture(table: Family, one: Release, other: Release) -> Release:
    """One mechanism with probability t, and else the other. The output shows which."""
    parts = [(t, block) for block in one.blocks] + [(1 - t, block) for block in other.blocks]
    blocks = [k.family(b.alphabets, lambda *at, s=s, b=b: s * b(*at)) for s, b in parts]
    return Release(table, one.public, blocks)


def _mixed(c: Proof, table: Family, ends: list[Release]) -> Release:
    """The mixture of two mechanisms, with the signs that make it one kept."""
    for weight, end in zip((t, 1 - t), ends, strict=True):
        block = end.blocks[0]
        at = [alphabet.index(f"i{place}") for place, alphabet in enumerate(block.alphabets)]
        c.add(product(c, weight, block(*at)))
    return mixture(table, *ends)


def _range(top: str) -> Formula:
    value = term(top, HY=HY, equivocation=equivocation(TABLE))
    return Implies(
        All(LAW, epsilon >= 0),
        both(
            lambda g: All(
                best(g, epsilon) <= value, Implies(epsilon >= IXY, equal(best(g, epsilon), value))
            )
        ),
    )


@derives("range", _range, "HY")
def whole_range(c: Proof, goal: Any) -> None:
    for public, own in zip((False, True), goal.args, strict=True):

        def no_more(c: Proof, gap: Term, public: bool = public) -> list[Theorem]:
            return [shannon(c, near(c, TABLE, public, epsilon, gap).laws[0], [1], [1], [2])]

        c.add(approach(c, own.args[0], no_more))
        copy = k.family([X, Y, Y], lambda x, y, u: P(x, y) * k.same(y, u))
        inner = c.suppose(epsilon >= IXY)
        achieves(
            inner, Release(TABLE, public, [k.family([Y, Y], k.same) if public else copy]), epsilon
        )
        c.add(inner.conclude(own.args[1].args[1]))


@lemma([LAW, epsilon >= 0], both(lambda g: best(g, epsilon) >= 0))
def not_negative(c: Proof, goal: Any) -> None:
    achieves(c, Release(TABLE, False, [TABLE]), epsilon)
    achieves(c, Release(TABLE, True, [k.family([Y], lambda _: 1)]), epsilon)


def _line(bound: str) -> Formula:
    top = term(bound, leakage=epsilon, equivocation=equivocation(TABLE))
    return Implies(
        All(LAW, epsilon >= 0),
        All(best(True, epsilon) <= best(False, epsilon), best(False, epsilon) <= top),
    )


@derives("remark1-line", _line, "leakage + equivocation")
def line(c: Proof, goal: Any) -> None:
    def also_full(c: Proof, gap: Term) -> None:
        achieves(c, Release(TABLE, False, near(c, TABLE, True, epsilon, gap).laws), epsilon)

    def under(c: Proof, gap: Term) -> list[Theorem]:
        (law,) = near(c, TABLE, False, epsilon, gap).laws
        return [shannon(c, law, [1], [1], [0, 2]), shannon(c, law, [0], [2], [1])]

    c.add(approach(c, goal.args[0], also_full))
    c.add(approach(c, goal.args[1], under))


def bending(slack: str, middle: Term, one: Term, other: Term) -> k.Sign:
    return term(slack, middle=middle, mean=t * one + (1 - t) * other) >= 0


def weighted(c: Proof, one: k.Sign, other: k.Sign) -> list[Theorem]:
    return [c.show(one) * c.show(t >= 0), c.show(other) * c.show(t <= 1)]


def _concave(slack: str) -> Formula:
    budgets = t * first + (1 - t) * second, first, second
    bends = both(lambda g: bending(slack, *(best(g, budget) for budget in budgets)))
    return Implies(All(LAW, first >= 0, second >= 0, unit(t)), bends)


def mix_near(
    c: Proof, gap: Term, public: bool, table: Family, tables: Any, budgets: Any
) -> list[Theorem]:
    """Mix two mechanisms that are near their optima."""
    ends = [near(c, own, public, budget, gap) for own, budget in zip(tables, budgets, strict=True)]
    pairs = list(zip(ends, budgets, strict=True))
    within = weighted(c, *(end.leakage <= budget for end, budget in pairs))
    achieves(c, _mixed(c, table, ends), t * budgets[0] + (1 - t) * budgets[1], *within)
    return weighted(
        c, *(e.utility >= optimum(e.table, public, budget) - gap for e, budget in pairs)
    )


@derives("remark1-concave", _concave, "middle - mean")
def in_budget(c: Proof, goal: Any) -> None:
    for public, own in zip((False, True), goal.args, strict=True):
        c.add(
            approach(
                c,
                own,
                lambda c, gap, g=public: mix_near(c, gap, g, TABLE, [TABLE] * 2, [first, second]),
            )
        )


def _chord(chord: str) -> Formula:
    above = both(lambda g: best(g, t * IXY) >= term(chord, start=best(g, 0), HY=HY))
    return Implies(All(LAW, unit(t)), above)


@derives("remark1-chord", _chord, "start + t*(HY - start)")
def above_chord(c: Proof, goal: Any) -> None:
    c.have(IXY >= 0, shannon(c, TABLE, [0], [1]))
    c.add(c.use(in_budget({first: IXY, second: 0})))
    for kind in 0, 1:
        c.add(c.use(c.use(whole_range({epsilon: IXY}))[kind][1]) * t)


def _increasing(rise: str) -> Formula:
    def each(public: bool) -> Formula:
        own, rises = (
            mechanism(TABLE, public),
            term(rise, after=best(public, second), before=best(public, first)),
        )
        optimal = All(own.valid, own.leakage <= second, own.utility >= best(public, second))
        return All(
            Implies(All(first >= 0, first < second), rises > 0),
            Implies(optimal, equal(own.leakage, second)),
        )

    return Implies(All(LAW, second <= IXY), both(each))


@lemma(
    [LAW, first >= 0, first < second, second <= IXY],
    both(lambda g: best(g, second) > best(g, first)),
)
def _rises(c: Proof, goal: Any) -> None:
    part, meaning = share(c, "s", [], second - first, IXY - first)
    positive = c.divided(part > 0, IXY - first, meaning)
    c.add(c.use(line({epsilon: first})))
    bends = c.use(in_budget({first: IXY, second: first, t: part}))
    for public in False, True:
        top = c.use(c.use(whole_range({epsilon: IXY}))[public][1]) * part
        there = c.alike(
            lambda e, g=public: best(g, e), part * IXY + (1 - part) * first, second, meaning
        )
        room = c.show(best(public, first) < HY) * positive
        c.have(goal.args[public], bends[public], top, there, room)


@derives("remark1-increasing", _increasing, "after - before")
def increasing(c: Proof, goal: Any) -> Theorem:
    parts = []
    for public, (rising, tight) in enumerate(own.args for own in goal.args):
        inner = c.suppose(rising.args[0])
        rises = inner.conclude(rising.args[1], inner.use(_rises())[public])
        inner, own = c.suppose(tight.args[0]), mechanism(TABLE, bool(public))
        inner.add(informative(inner, own, 0))
        achieves(inner, own, own.leakage)

        def spare(c: Proof, own: Release = own, goal: Any = tight.args[1]) -> Theorem:
            return c.show(goal, c.use(_rises({first: own.leakage}))[own.public])

        met = inner.cases(own.leakage - second, lambda c, goal=tight.args[1]: c.show(goal), spare)
        parts.append(k.conjoin(rises, inner.conclude(tight.args[1], met)))
    return k.conjoin(*parts)


def _pair(public: bool) -> list[Release]:
    return [mechanism(TABLE, public), mechanism(TABLE, public, k.function("R"), k.alphabet("V"))]


def _sharing(mix: str) -> Formula:
    def each(public: bool) -> Formula:
        one, other = _pair(public)
        mixed = mixture(TABLE, one, other)
        leakage = equal(mixed.leakage, term(mix, a=one.leakage, b=other.leakage))
        utility = equal(mixed.utility, term(mix, a=one.utility, b=other.utility))
        return Implies(
            All(one.valid, other.valid), All(mixed.valid, leakage, utility, one.utility <= HY)
        )

    return Implies(All(LAW, unit(t)), both(each))


@derives("remark2", _sharing, "t*a + (1 - t)*b")
def time_sharing(c: Proof, goal: Any) -> Theorem:
    parts = []
    for public, own in enumerate(goal.args):
        inner, ends = c.suppose(own.args[0]), _pair(bool(public))
        _mixed(inner, TABLE, ends)
        parts.append(inner.conclude(own.args[1], shannon(inner, ends[0].laws[0], [1], [1], [2])))
    return k.conjoin(*parts)
