"""G_0 for every ternary X. docs/theorems.md gives the argument in words."""

from collections.abc import Sequence
from itertools import pairwise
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
    same,
)
from exactpriv.symbolic.prover import Proof
from proofs_checks.proofs import calculations, runs, toolbox
from proofs_checks.proofs.language import (
    CHANNEL,
    G0,
    HY,
    QUANTITIES,
    W,
    X,
    Y,
    binary,
    derives,
    is_channel,
    lemma,
    listed,
    named,
    p,
    t,
    term,
    y,
    y2,
)
from proofs_checks.proofs.releases import achieves, approach, functions
from proofs_checks.proofs.theorem3 import p1, p2
from proofs_checks.proofs.toolbox import product

TERNARY = "HY - n1*H_b(p1) - n2*H_b(p2) - n3*H_b(1 - p1 - p2) - (1 - c - n1 - n2 - n3)*HX"
_XS, _MASSES = named("x", 3), [p1, p2, 1 - p1 - p2]
_VALUES: dict[Any, Any] = {X: _XS, p: listed([_XS], _MASSES)}
_CHANNEL, _G0, _HY, _HX, _C = (
    k.substituted(item, _VALUES)
    for item in (is_channel(), G0, HY, QUANTITIES["HX"], QUANTITIES["c"])
)
_GIVEN = All(_CHANNEL, p1 <= p2, p2 <= _MASSES[2])
_COSTS = list(map(binary, _MASSES))
#: For each value of X, the other two.
_OTHERS = (1, 2), (0, 2), (0, 1)


def _shared(y: Any) -> Term:
    return k.least(_XS, lambda x: W(x, y))


def _excess(n: int, y: Any) -> Term:
    """How much more the other two values share at y than all three do."""
    return k.minimum(*(W(_XS.letters[i], y) for i in _OTHERS[n])) - _shared(y)


_ROOMS = [k.sum_over([y], _excess(n, y)) for n in range(3)]


def _filled(rooms: Sequence[Term], left: Term) -> list[Term]:
    """Each takes its room, or what is left."""
    found: list[Term] = []
    for room in rooms:
        found.append(k.minimum(room, left - k.add(found)))
    return found


def _loss(taken: Sequence[Term], left: Term, costs: Sequence[Term]) -> Term:
    """Some masses have the first costs, and what they leave has the next."""
    return k.add(map(Term.__mul__, [*taken, left - k.add(taken)], costs))


@lemma([_GIVEN], *(_HY - _loss(_ROOMS[:n], 1 - _C, [*_COSTS, _HX]) >= _G0 for n in range(4)))
def _upper(c: Proof, goal: Any) -> None:
    """A function sends all three values together, or just two, or none. Each kind has a limit."""
    c.add(c.use(calculations.two_questions()))
    for small, great in pairwise(_MASSES):
        c.add(c.use(toolbox.nearer_half({toolbox.a: small, t: great})))
    c.add(c.use(toolbox.not_negative({t: p1})))
    for count, part in enumerate(goal.args):
        c.add(approach(c, part, lambda c, gap, count=count: _priced(c, gap, count)))


def _priced(c: Proof, gap: Term, count: int) -> list[Theorem]:
    found = functions(c, gap, _VALUES)

    def kinds(y: Any) -> list[Term]:
        on = [found.f(x, y) for x in _XS.letters]
        return [
            on[0] * on[1] * on[2],
            *(on[i] * on[j] * (1 - on[n]) for n, (i, j) in enumerate(_OTHERS)),
        ]

    on = [found.f(x, y) for x in _XS.letters]
    alone = [on[n] * (1 - on[i]) * (1 - on[j]) for n, (i, j) in enumerate(_OTHERS)]
    signs = [found.averaged(c, k.square(flag)) for flag in (*kinds(y), *alone)]
    three, *twos = map(found.mean, kinds(y))
    room = c.sum([y], three <= _shared(y), *signs)
    spare = _shared(y) - three
    each = [c.sum([y], two <= _excess(n, y) + spare, *signs) for n, two in enumerate(twos)]
    together = c.sum([y], k.add(twos) <= k.add(_excess(n, y) for n in range(3)) + 2 * spare, *signs)
    distinct = [toolbox.only_one(c, lambda y, x=x: found.f(x, y)) for x in _XS.letters]
    flags = [found.f(x, own) for own in (y, y2) for x in _XS.letters]
    c.have(equal(k.add(kinds(y)) * k.add(kinds(y2)) * (1 - same(y, y2)), 0), *distinct, flags=flags)
    once = found.averaged(c, toolbox.at_most_one(c, lambda y: k.add(kinds(y))))
    price = [*_COSTS, _HX][count]
    gains = [price - cost if n < count else k.as_term(0) for n, cost in enumerate(_COSTS)]
    weighted = [
        (once, _HX - price),
        (together, gains[2]),
        (each[1], gains[1] - gains[2]),
        (each[0], gains[0] - gains[2]),
        (room, price - gains[0] - gains[1]),
        *((k.summed([y], signs[1 + n]), _COSTS[n] - price) for n in range(count, 3)),
    ]
    return [fact * c.show(weight >= 0) for fact, weight in weighted]


_left, _value, _h0, *_rest = k.reals("left value h0 m1 m2 m3 h1 h2 h3")
_M, _H = _rest[:3], [_h0, *_rest[3:]]


@lemma(
    [
        *(room >= 0 for room in _M),
        _left >= 0,
        *(_value >= _loss(_M[:n], _left, _H) for n in range(4)),
    ],
    _value >= _loss(_filled(_M, _left), _left, _H),
    *(
        bound
        for room, taken in zip(_M, _filled(_M, _left), strict=True)
        for bound in (taken >= 0, taken <= room)
    ),
    k.add(_filled(_M, _left)) <= _left,
)
def _greedy(c: Proof, goal: Any) -> Theorem:
    """The filling stops at some value, and then its loss is one of the four bounds."""

    def after(c: Proof, count: int) -> Theorem:
        if count == 3:
            return c.show(goal)
        return c.cases(
            k.add(_M[: count + 1]) - _left, lambda c: c.show(goal), lambda c: after(c, count + 1)
        )

    return after(c, 0)


_all, _twos = k.function("all"), [k.function(f"two{n}") for n in range(3)]
_TAKEN, _LEFT = [k.total([Y], two) for two in _twos], 1 - k.total([Y], _all)
_REST = k.family(
    [_XS, Y],
    lambda x, y: W(x, y) - _all(y) - k.add(_twos[i](y) for i in _OTHERS[_XS.letters.index(x)]),
)


@lemma(
    [
        _CHANNEL,
        *(k.nonnegative(k.family([Y], own)) for own in (_all, *_twos)),
        k.nonnegative(_REST),
        k.add(_TAKEN) <= _LEFT,
    ],
    _HY - _loss(_TAKEN, _LEFT, [*_COSTS, _HX]) <= _G0,
)
def _lower(c: Proof, goal: Any) -> Theorem:
    """Send three or two values to one y with these masses, and draw all else from what is left."""
    seeds, w, f, represented = k.representation(_REST)
    facts, v, table = c.use(represented), seeds.index("v"), k.substituted(CHANNEL, _VALUES)
    c.add(k.conjoin(facts[0], facts[1]))
    prior, alone = _VALUES[p], _LEFT - k.add(_TAKEN)
    blocks = [
        k.family([_XS, Y, Y], lambda x, y, own: prior(x) * _all(own) * same(y, own)),
        k.family([_XS, Y, seeds], lambda x, y, v: prior(x) * alone * w(v) * f(v, x, y)),
        *(
            k.family(
                [_XS, Y, Y, seeds],
                lambda x, y, own, v, n=n: (
                    prior(x)
                    * _twos[n](own)
                    * w(v)
                    * (f(v, x, y) if x is _XS.letters[n] else same(y, own))
                ),
            )
            for n in range(3)
        ),
    ]
    for x in _XS.letters:
        c.add(product(c, prior(x), W(x, y)))
        c.add(product(c, prior(x), alone, w(v) * f(v, x, y)))
        for weight in (
            _all(y2) * same(y, y2),
            *(two(y2) * w(v) * own for two in _twos for own in (f(v, x, y), same(y, y2))),
        ):
            c.add(product(c, prior(x), weight))
    for n, x in enumerate(_XS.letters):
        c.add(facts[2][n](y) * prior(x))
    achieves(c, Release(table, False, blocks))
    drawn = k.family([_XS, Y], lambda x, y: f(v, x, y))
    hints = [
        k.summed(
            [v], c.use(runs.no_more_than_x({**_VALUES, runs.f: drawn})) * product(c, alone, w(v))
        )
    ]
    for n, x in enumerate(_XS.letters):
        cost = c.use(toolbox.not_negative({t: _MASSES[n]}))[1]
        hints.append(k.summed([v, y], cost * c.show(_twos[n](y) * w(v) * f(v, x, y) >= 0)))
    return c.show(goal, *hints)


def _ternary(stated: str) -> Formula:
    n1, n2, n3 = _filled(_ROOMS, 1 - _C)
    return Implies(_GIVEN, equal(_G0, term(stated, HY=_HY, HX=_HX, c=_C, n1=n1, n2=n2, n3=n3)))


@derives("ternary-x", _ternary, TERNARY)
def ternary(c: Proof, goal: Any) -> Theorem:
    rooms = [c.sum([y], _excess(n, y) >= 0) for n in range(3)]
    values = {
        **dict(zip([*_M, *_H], [*_ROOMS, *_COSTS, _HX], strict=True)),
        _left: 1 - _C,
        _value: _HY - _G0,
    }
    greedy = c.use(_greedy(values), *rooms, c.use(runs.overlap(_VALUES)), c.use(_upper()))
    twos, scaled, hints = {}, [], [greedy[7]]
    for n, taken in enumerate(_filled(_ROOMS, 1 - _C)):
        inner = c.suppose()
        inner.add(greedy[1 + 2 * n])
        inner.add(greedy[2 + 2 * n])
        ratio, meaning = toolbox.share(inner, f"part{n}", [], taken, _ROOMS[n])
        twos[_twos[n]] = toolbox.over([y], ratio * _excess(n, y))
        excess = c.show(_excess(n, y) >= 0)
        c.add(excess * inner.show(ratio >= 0))
        scaled.append(excess * inner.show(ratio <= 1))
        hints += [meaning, meaning * (_COSTS[n] - _HX)]
    for n, x in enumerate(_XS.letters):
        fits = c.show(W(x, y) >= _shared(y) + k.add(_excess(i, y) for i in _OTHERS[n]))
        c.have(
            k.substituted(_REST, {**twos, _all: k.family([Y], _shared)})(x, y) >= 0, fits, *scaled
        )
    lower = c.use(_lower({**twos, _all: k.family([Y], _shared)}), *hints)
    return c.show(goal, lower, greedy[0], *hints)
