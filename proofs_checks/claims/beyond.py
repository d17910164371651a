"""Results that the paper does not claim. docs/theorems.md gives the arguments in full."""

from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import exactpriv as ep
from exactpriv import Bits, Joint
from proofs_checks import proofs
from proofs_checks.claims.closed_forms import algorithm1_reaches
from proofs_checks.claims.waterfilling import TIES
from proofs_checks.instances import best_utility, dependent, quantities, tables
from proofs_checks.polytopes import listed_optimum
from proofs_checks.values import value
from proofs_checks.work import Work, derived


@derived(
    proofs.pairing.binary_x,
    "Not in the paper: Algorithm 3 is optimal for every binary X. It solves a transportation "
    "problem with the Monge costs c(a, b) = (a + b) log(a + b) − a log a − b log b.",
)
def _binary_x(work: Work, cost: str) -> None:
    def optimal(joint: Joint) -> bool:
        least = ep.entropy(joint.p_y) - listed_optimum(joint, "public")
        return all(_transport_cost(joint, ties, cost) == least for ties in TIES)

    joints = dependent(45, [2], [3, 4, 5])
    work.try_on("its cost is the least over all vertices of the linear program", joints, optimal)


def _transport_cost(joint: Joint, ties: Any, cost: str) -> Bits:
    """Algorithm 3's H(Y|U), if it is also the cost of its flows; else −1."""
    mechanism = ep.algorithm3(joint, ties=ties)
    gaps = [abs(row[0] - joint.p_x[0]) for row in joint.transpose().p_y_given_x]
    total = Bits(0)
    for weight, posterior in zip(*mechanism.backward(), strict=True):
        pair = [y for y, q in enumerate(posterior) if q]
        if len(pair) == 2:
            flow = weight * posterior[pair[0]] * gaps[pair[0]]
            total += value(cost, a=1 / gaps[pair[0]], b=1 / gaps[pair[1]]) * flow
    consistent = mechanism.independent and total == ep.entropy(joint.p_y) - mechanism.utility
    return total if consistent else Bits(-1)


def _steps(joint: Joint, y: int) -> list[tuple[Fraction, Fraction]]:
    """The widths and heights of the steps of t ↦ P{x : p(y|x) ≥ t}."""
    column = [row[y] for row in joint.p_y_given_x]
    return [
        (
            high - low,
            sum((p for p, w in zip(joint.p_x, column, strict=True) if w >= high), Fraction(0)),
        )
        for low, high in pairwise(sorted({Fraction(0), *column}))
    ]


@derived(
    proofs.optimal.integral,
    "Not in the paper (Li and El Gamal, arXiv:1701.02827): every private U leaves "
    "H(Y|U) ≥ Σ_y ∫ φ(P{x : p(y|x) ≥ t}) dt, with φ(z) = −z log z. For each y the integral is Σ_x "
    "p(y|x)·(φ(s + p(x)) − φ(s)), where s is the probability of the x that come earlier by "
    "falling p(y|x).",
)
def _integral(work: Work, phi: str) -> None:
    def bounded(joint: Joint) -> bool:
        steps = (step for y in range(len(joint.y)) for step in _steps(joint, y))
        lost = Bits.sum(Bits(value(phi, z=height)) * width for width, height in steps)
        rises = []
        for column in zip(*joint.p_y_given_x, strict=True):
            ranked = sorted(zip(column, joint.p_x, strict=True), reverse=True)
            heights = (
                Bits(value(phi, z=s))
                for s in accumulate((p for _, p in ranked), initial=Fraction(0))
            )
            rises += [(b - a) * w for (w, _), (a, b) in zip(ranked, pairwise(heights), strict=True)]
        return ep.entropy(joint.p_y) - best_utility(joint) >= lost == Bits.sum(rises)

    work.try_on("the integral equals the sum, and bounds the optimum", tables(90), bounded)


@derived(
    proofs.optimal.binary_y,
    "Not in the paper: Algorithm 1 is optimal for every binary Y. With α_i = p(y1|x_i) in rising "
    "order, G_0 = H(Y) − Σ_i (α_{i+1} − α_i)·H_b(p_1 + … + p_i).",
)
def _binary_y(work: Work, term: str) -> None:
    def optimal(joint: Joint) -> bool:
        steps = _steps(joint, 0)
        lost = Bits.sum(Bits(value(term, upper=w, lower=0, mass=1 - h)) for w, h in steps)
        return algorithm1_reaches(joint, ep.entropy(joint.p_y) - lost)

    work.try_on(
        "Algorithm 1, the formula and the optimum agree", tables(60, [3, 4, 5, 7], [2]), optimal
    )


@derived(
    proofs.ternary.ternary,
    "Not in the paper: for ternary X with p_1 ≤ p_2 ≤ p_3, G_0 = H(Y) − Σ_k n_k·H_b(p_k) − (1 − c "
    "− Σ_k n_k)·H(X). In turn, each n_k is the lesser of Σ_y min_{x ≠ k} p(y|x) − c and what is "
    "left of 1 − c.",
)
def _ternary(work: Work, stated: str) -> None:
    def optimal(joint: Joint) -> bool:
        (p1, p2, _), rows = zip(
            *sorted(zip(joint.p_x, joint.p_y_given_x, strict=True)), strict=True
        )
        known, taken = quantities(joint), dict[str, Fraction]()
        for n in range(3):
            room = sum(map(min, *rows[:n], *rows[n + 1 :])) - known["c"]
            taken[f"n{n + 1}"] = min(room, 1 - known["c"] - sum(taken.values()))
        return bool(value(stated, **known, **taken, p1=p1, p2=p2) == best_utility(joint))

    work.try_on("the formula is the optimum", tables(45, [3], [2, 3, 4]), optimal)
