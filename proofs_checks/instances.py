"""Seeded instances with ties and zeros, and the certified optimum as their oracle."""

import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from exactpriv import Bits, Joint, Result, conditional_entropy, design, entropy, mutual_information
from proofs_checks.polytopes import Observe, listed_optimum
from proofs_checks.work import GapError

KINDS: tuple[Observe, ...] = "full", "public"
HALF = Fraction(1, 2)
_COUNTS = 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 7, 12


def tables(count: int, xs: Sequence[int] = (2, 3, 4), ys: Sequence[int] = (2, 3, 4)) -> list[Joint]:
    """Distinct tables of each shape in turn. As in the paper, every x and every y occurs."""
    rng, shapes = random.Random(0), list(product(xs, ys))
    found: dict[Joint, None] = {}
    turn = 0
    while len(found) < count:
        height, width = shapes[turn % len(shapes)]
        # random() is the one method whose sequence Python promises to keep.
        rows = [
            [_COUNTS[int(rng.random() * len(_COUNTS))] for _ in range(width)] for _ in range(height)
        ]
        if all(map(any, [*rows, *zip(*rows, strict=True)])):
            found[Joint(rows)] = None
            turn += 1
    return list(found)


def dependent(count: int, xs: Sequence[int] = (3, 4), ys: Sequence[int] = (2, 3, 4)) -> list[Joint]:
    """The same, with X and Y not independent."""
    return [joint for joint in tables(2 * count, xs, ys) if not joint.independent][:count]


def grid(*names: str, steps: int = 4) -> Iterator[dict[str, Fraction]]:
    """Every way to give some symbols the values 0, 1/steps, …, 1."""
    values = [Fraction(k, steps) for k in range(steps + 1)]
    return (dict(zip(names, point, strict=True)) for point in product(values, repeat=len(names)))


def point_text(point: dict[str, Fraction]) -> str:
    """Values of symbols, for a counterexample."""
    return ", ".join(f"{name} = {number}" for name, number in point.items())


@cache
def optimum(joint: Joint, observe: Observe = "full") -> Result:
    """G_0 or g_0 with a mechanism, which the checker has shown to be optimal."""
    result = design(joint, observe, time_limit=None)
    if not result.optimal:
        raise GapError(f"the oracle has no certified optimum for {joint}")
    return result


def best_utility(joint: Joint) -> Bits:
    """G_0, for testing a theorem that a certificate may use: small tables are listed instead."""
    small = math.prod(sum(map(bool, row)) for row in joint.counts) <= 10
    return listed_optimum(joint) if small else optimum(joint).utility


@cache
def bracket(joint: Joint, observe: Observe, share: Fraction) -> Result:
    """Rigorous bounds on G_ε or g_ε, at ε = share·I(X;Y)."""
    return design(joint, observe, mutual_information(joint) * share, time_limit=None)


class Curve(NamedTuple):
    """The trade-off of one table at equally spaced budgets, from 0 to I(X;Y)."""

    joint: Joint
    observe: Observe

    @property
    def results(self) -> dict[Fraction, Result]:
        """By the budget's share of I(X;Y)."""
        shares = (Fraction(k, 3) for k in range(4))
        return {share: bracket(self.joint, self.observe, share) for share in shares}


def curves(observe: Observe | None = None) -> list[Curve]:
    """The few tables whose whole trade-off is solved."""
    full = [Curve(joint, "full") for joint in dependent(6)]
    public = [Curve(joint, "public") for joint in dependent(3)]
    return [curve for curve in full + public if observe in (None, curve.observe)]


class Segment(NamedTuple):
    """Two tables, and the one halfway between them."""

    first: Joint
    second: Joint
    middle: Joint


def segments(joints: Sequence[Joint], vary: str) -> list[Segment]:
    """From each table to the one with its "prior", or the rows of its "channel", rotated."""
    found = []
    for joint in joints:
        prior, channel = joint.p_x, joint.p_y_given_x
        if vary == "prior":
            other = Joint.from_channel([*prior[1:], prior[0]], channel)
        else:
            other = Joint.from_channel(prior, [*channel[1:], channel[0]])
        rows = zip(joint.p_xy, other.p_xy, strict=True)
        middle = [[(a + b) / 2 for a, b in zip(*pair, strict=True)] for pair in rows]
        found.append(Segment(joint, other, Joint(middle)))
    return found


def quantities(joint: Joint) -> dict[str, Any]:
    """What the paper's bounds are made of, under the names that the formal claims use."""
    return {
        "HX": entropy(joint.p_x),
        "HY": entropy(joint.p_y),
        "equivocation": conditional_entropy(joint),
        "logY": Bits.log(len(joint.y)),
        "c": sum(map(min, zip(*joint.p_y_given_x, strict=True))),
        "m": min(joint.p_x),
    }
