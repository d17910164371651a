"""The trade-off under public observation: Proposition 3 and Algorithm 4."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import exactpriv as ep
from exactpriv import Joint
from proofs_checks import proofs
from proofs_checks.claims.subsets import hidden_values, under_optimum
from proofs_checks.instances import curves, dependent
from proofs_checks.laws import Law, Model
from proofs_checks.work import Work, claim, derived


class Chain(NamedTuple):
    """A table, and the values of X that have been hidden, in order."""

    joint: Joint
    ordering: tuple[int, ...]


@cache
def _law(chain: Chain) -> Law:
    """The last step as (X, Y, V, Z, U), built here from Algorithm 3 alone."""
    if not chain.ordering:
        return Law.of(chain.joint).then("U", "Y", lambda y: {y: 1})
    before = Law("XYV", _law(Chain(chain.joint, chain.ordering[:-1])).marginal("XYU"))
    law = before.then("Z", "X", lambda x: {x != chain.ordering[-1]: 1})
    rows = ep.algorithm3(law.table("Z", "V")).forward()
    return law.then("U", "V", lambda v: dict(enumerate(rows[v])))


def _chains() -> Iterator[Chain]:
    for joint in dependent(4, [3, 4], [4, 5]):
        for length in range(1, len(joint.x)):
            yield from (Chain(joint, o) for o in permutations(range(len(joint.x)), length))


def _point(chain: Chain) -> tuple[Any, Any]:
    return _law(chain).I("X", "U"), _law(chain).I("Y", "U")


@cache
def _library_points(joint: Joint) -> dict[tuple[int, ...], Any]:
    return {tuple(map(joint.x.index, p.hidden)): p for p in ep.proposition3(joint).points}


@claim(
    "proposition3",
    "After i steps of Algorithm 3, each hiding one more x, X is i-independent of U_i. The envelope "
    "of these points bounds g_ε from below.",
    lambda steps: steps,
)
def _proposition3(work: Work, hidden: Callable[[int], int]) -> None:
    def achieved(chain: Chain) -> bool:
        law, point = _law(chain), _library_points(chain.joint)[chain.ordering]
        return bool(
            hidden_values(law) >= hidden(len(chain.ordering))
            and law.I("X", "U", "Y") == 0
            and (point.leakage, point.utility) == _point(chain)
        )

    work.try_on("each ordering gives such a U, and the library's point", _chains(), achieved)
    work.try_on(
        "the envelope is under the bound on g_ε", curves("public"), under_optimum(ep.proposition3)
    )


@derived(
    proofs.schemes.step_utility,
    "I(Y;U_i) ≥ I(Y;U_{i−1}) − H(U_{i−1}|U_i) ≥ I(Y;U_{i−1}) − 1, as U_i is drawn from U_{i−1} "
    "and each output comes from at most two of its values.",
)
def _utility(work: Work, bound: Callable[[Model], Any]) -> None:
    def bounded(chain: Chain) -> bool:
        law = _law(chain)
        return bool(law.I("Y", "U") >= bound(law) >= law.I("Y", "V") - 1)

    work.try_on("at every step of every ordering", _chains(), bounded)


@derived(
    proofs.schemes.step_leakage,
    "I(X;U_i) ≤ I(X;U_{i−1}) − I(1{X = x_i}; U_{i−1}), as U_i is drawn from U_{i−1} and hides 1{X "
    "= x_i}.",
)
def _leakage(work: Work, bound: Callable[[Model], Any]) -> None:
    work.try_on(
        "at every step of every ordering",
        _chains(),
        lambda chain: _law(chain).I("X", "U") <= bound(_law(chain)),
    )


@claim("proposition3-count", "Proposition 3 tries |X|! orderings.", math.factorial)
def _count(work: Work, count: Callable[[int], int]) -> None:
    def counted(size: int) -> bool:
        orderings = _library_points(Joint([[1, x + 1] for x in range(size)]))
        return sum(len(ordering) == size - 1 for ordering in orderings) == count(size)

    work.try_on("for |X| = 2 to 5", range(2, 6), counted)


@claim(
    "algorithm4",
    "Hiding next the x with the greatest I(1{X = x}; U) ends at I(X;U) = 0 within |X| − 1 steps, "
    "and the envelope bounds g_ε from below.",
    max,
)
def _algorithm4(work: Work, choose: Callable[..., int]) -> None:
    def faithful(joint: Joint) -> bool:
        chain, size = Chain(joint, ()), len(joint.x)
        points = [_point(chain)]
        while points[-1][0] != 0 and len(chain.ordering) < size - 1:
            exposure = {
                x: _law(chain).then("W", "X", lambda z, x=x: {z == x: 1}).I("W", "U")
                for x in range(size)
                if x not in chain.ordering
            }
            chain = Chain(joint, (*chain.ordering, choose(exposure, key=exposure.get)))
            points.append(_point(chain))
        found = [(point.leakage, point.utility) for point in ep.algorithm4(joint).points]
        return bool(points[-1][0] == 0 and points == found)

    work.try_on(
        "a literal transcription gives the library's points",
        dependent(16, [3, 4], [4, 5]),
        faithful,
    )
    work.try_on(
        "the envelope is under the bound on g_ε", curves("public"), under_optimum(ep.algorithm4)
    )
