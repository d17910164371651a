"""Public observation at perfect privacy: Lemma 4 to Theorem 5."""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import sympy

import exactpriv as ep
from exactpriv import Bits, Joint
from exactpriv.paper.tables import example4
from proofs_checks import proofs
from proofs_checks.instances import dependent, optimum, tables
from proofs_checks.laws import Law
from proofs_checks.polytopes import listed_optimum
from proofs_checks.proofs.pairing import SHARE
from proofs_checks.values import value
from proofs_checks.work import Correction, Work, claim, derived

Pick: TypeAlias = Callable[..., int]


def rank(joint: Joint) -> int:
    """The rank of p(x|y), found by sympy."""
    return int(sympy.Matrix(joint.counts).rank())


class Sides(NamedTuple):
    """For binary X: p(x0), each p(x0|y), and the y below, at and above p(x0)."""

    prior: Fraction
    posteriors: list[Fraction]
    below: list[int]
    level: list[int]
    above: list[int]

    @classmethod
    def of(cls, joint: Joint) -> "Sides":
        """The sides of a table."""
        r, given = joint.p_x[0], [row[0] for row in joint.transpose().p_y_given_x]
        sides = ([y for y, q in enumerate(given) if (q > r) - (q < r) == s] for s in (-1, 0, 1))
        return cls(r, given, *sides)

    def share(self, y: int, other: int, stated: str = SHARE) -> Fraction:
        """p(y|u) for an output that pairs y with another value."""
        low, high = self.posteriors[y], self.posteriors[other]
        return Fraction(value(stated, r=self.prior, low=low, high=high))


def _binary_tables(count: int = 60) -> list[Joint]:
    """Some with a y at which p(x0|y) = p(x0)."""
    level = [Joint([[1, 2, 0], [1, 0, 2]]), Joint([[2, 1, 3, 0, 2], [2, 1, 1, 3, 1]])]
    return [example4(), *level, *dependent(count, [2], [2, 3, 4, 6])]


@claim(
    "lemma4",
    "At an optimum for g_0, each p(y|u) is positive for at most rank p(x|y) values of Y.",
    "rank",
)
def _lemma4(work: Work, most: str) -> None:
    def narrow(joint: Joint) -> bool:
        pairs = Law.of(optimum(joint, "public").mechanism).marginal("YU")
        return bool(max(Counter(u for _, u in pairs).values()) <= value(most, rank=rank(joint)))

    repeated = Joint([[1, 2, 3, 1], [2, 4, 6, 2], [3, 1, 1, 2]])
    work.try_on(
        "the certified optimum has this form", [repeated, *tables(60, [2, 3], [3, 4, 6])], narrow
    )


@derived(
    proofs.pairing.shares,
    "For binary X, pairing y with y' in the shares f = (p(x0|y') − p(x0)) / (p(x0|y') − p(x0|y)) "
    "and 1 − f leaves p(x0) unchanged.",
)
def _shares(work: Work, share: str) -> None:
    def unchanged(sides: Sides) -> bool:
        pairs = (
            (sides.share(*pair, share), *map(sides.posteriors.__getitem__, pair))
            for pair in product(sides.below, sides.above)
        )
        return all(f * low + (1 - f) * high == sides.prior for f, low, high in pairs)

    work.try_on("for every such pair in a table", map(Sides.of, _binary_tables(10)), unchanged)


def _listing(joint: Joint, picks: tuple[Pick, Pick]) -> Iterator[dict[int, Fraction]]:
    """Algorithm 3, line by line in Fractions, as the p(y, u) of each output."""
    sides, levels = Sides.of(joint), list(joint.p_y)
    yield from ({y: levels[y]} for y in sides.level)
    while any(levels[y] for y in sides.below + sides.above):
        y, other = (
            pick([z for z in side if levels[z]], key=sides.posteriors.__getitem__)
            for pick, side in zip(picks, (sides.below, sides.above), strict=True)
        )
        f = sides.share(y, other)
        weight = min(levels[y] / f, levels[other] / (1 - f))
        levels[y] -= weight * f
        levels[other] -= weight * (1 - f)
        yield {y: weight * f, other: weight * (1 - f)}


@claim(
    "algorithm3",
    "The listing pairs the y farthest below p(x0) with the nearest above it, as the text says, and "
    "gives a private p(u|y).",
    (min, min),
)
def _algorithm3(work: Work, picks: tuple[Pick, Pick]) -> None:
    def faithful(joint: Joint) -> bool:
        outputs = enumerate(_listing(joint, picks))
        listed = {(y, u): p for u, masses in outputs for y, p in masses.items()}
        law = Law.of(ep.algorithm3(joint, ties="first"))
        return bool(law.marginal("YU") == listed and law.I("X", "U") == 0)

    work.try_on("a literal transcription gives the library's mechanism", _binary_tables(), faithful)


@derived(
    proofs.pairing.count,
    "Unless X and Y are independent, Algorithm 3 takes at most |Y| − |B| − 1 iterations, so "
    "|U| ≤ |Y| − 1; B holds the y with p(x0|y) = p(x0).",
)
def _size(work: Work, most: str) -> None:
    def short(joint: Joint) -> bool:
        level = len(Sides.of(joint).level)
        return bool(len(ep.algorithm3(joint).u) - level <= value(most, n=len(joint.y), B=level))

    work.try_on("counting the outputs", _binary_tables(), short)


def _binary_entropy(f: Fraction) -> Bits:
    return ep.entropy([f, 1 - f])


@claim(
    "proposition2-bound",
    "Algorithm 3 leaves H(Y|U) ≤ (1 − p(B))·H_b(f_max), so g_0 ≥ (H(Y) − 1)⁺.",
    lambda shares: _binary_entropy(max(shares)),
    Correction(
        "error",
        "H_b is not monotone: the largest H_b(f) must stand for H_b(f_max). "
        "g_0 ≥ (H(Y) − 1)⁺ holds.",
        lambda shares: max(map(_binary_entropy, shares)),
    ),
)
def _bound(work: Work, worst: Callable[[list[Fraction]], Bits]) -> None:
    def both(joint: Joint) -> tuple[Bits, Bits]:
        sides = Sides.of(joint)
        shares = [sides.share(*pair) for pair in product(sides.below, sides.above)]
        paired = 1 - sum((joint.p_y[y] for y in sides.level), Fraction(0))
        return Law.of(ep.algorithm3(joint)).H("Y", "U"), worst(shares) * paired

    work.try_on(
        "H(Y|U) ≤ the bound ≤ 1, starting with Example 4",
        _binary_tables(),
        lambda joint: both(joint)[0] <= both(joint)[1] <= 1,
        lambda joint: "{} has H(Y|U) = {:.4f} against a bound of {:.4f}".format(
            "Example 4" if joint == example4() else joint, *both(joint)
        ),
    )


def _example4_numbers() -> dict[str, Fraction | Bits]:
    joint = example4()
    numbers: dict[str, Fraction | Bits] = {"p(x0)": joint.p_x[0]}
    numbers["g_0"] = listed_optimum(joint, "public")
    levels = list(joint.p_y)
    for u, masses in enumerate(_listing(joint, (min, min)), 1):
        numbers[f"p(u{u})"] = total = sum(masses.values(), Fraction(0))
        for y, mass in masses.items():
            levels[y] -= mass
            numbers[f"p(y{y + 1}|u{u})"] = mass / total
            numbers[f"p(u{u}|y{y + 1})"] = mass / joint.p_y[y]
            numbers[f"a_{u + 1}(y{y + 1})"] = levels[y]
    return numbers


def _rounds_to(work: Work, printed: dict[str, str]) -> None:
    exact = _example4_numbers()

    def rounds(name: str) -> bool:
        half = Fraction(1, 2 * 10 ** len(printed[name].removeprefix("0.")))
        return abs(Bits(exact[name]) - Fraction(printed[name])) <= half

    work.try_on(
        "each number is the exact one, rounded to its printed length",
        printed,
        rounds,
        lambda name: f"{name} is {float(exact[name]):.6g}, not {printed[name]}",
    )


_steps = claim(
    "example4-steps",
    "Twelve of the probabilities and water levels in Example 4 are as printed.",
    {
        "p(x0)": "0.4625", "p(u1)": "0.154", "p(u2)": "0.698", "p(u3)": "0.148",
        "p(y1|u1)": "0.1875", "p(y3|u1)": "0.8125", "p(y1|u2)": "0.675", "p(y2|u2)": "0.325",
        "a_2(y1)": "0.4712", "a_3(y2)": "0.0231", "p(u1|y1)": "0.0577", "p(u2|y1)": "0.9423",
    },
)(_rounds_to)  # fmt: skip

_rounding = claim(
    "example4-rounding",
    "In Example 4, p(y4|u3) = 0.845, p(y2|u3) = 0.155, p(u2|y2) = 0.9075 and p(u3|y2) = 0.0925.",
    {"p(y4|u3)": "0.845", "p(y2|u3)": "0.155", "p(u2|y2)": "0.9075", "p(u3|y2)": "0.0925"},
    Correction(
        "typo",
        "They are 27/32 ≈ 0.844, 5/32 ≈ 0.156, 49/54 ≈ 0.9074 and 5/54 ≈ 0.0926.",
        {"p(y4|u3)": "0.844", "p(y2|u3)": "0.156", "p(u2|y2)": "0.9074", "p(u3|y2)": "0.0926"},
    ),
)(_rounds_to)


@claim(
    "example4-value",
    "In Example 4, Algorithm 3 is optimal and g_0 = 0.9063.",
    "0.9063",
    Correction(
        "error",
        "In Example 4, Algorithm 3 is optimal and g_0 = 0.915257956870337, not 0.9063.",
        "0.915257956870337",
    ),
)
def _value(work: Work, printed: str) -> None:
    _rounds_to(work, {"g_0": printed})
    work.verify(
        "Algorithm 3's utility equals g_0 exactly",
        ep.algorithm3(example4()).utility == listed_optimum(example4(), "public"),
    )


def _pairs(joint: Joint) -> list[tuple[Fraction, Fraction]]:
    """For three values of Y: p(y_i) and f for each y_i that is paired with the lone one."""
    sides = Sides.of(joint)
    (lone,), others = sorted([sides.below, sides.above], key=len)
    return [(joint.p_y[y], sides.share(y, lone)) for y in others]


def _three_values() -> list[Joint]:
    return [Joint([[1, 2, 0], [1, 0, 2]]), Joint([[2, 3, 1], [2, 1, 3]]), *dependent(60, [2], [3])]


@derived(
    proofs.three_values.theorem5,
    "For binary X and three values of Y, Algorithm 3 is optimal. It leaves "
    "H(Y|U) = Σ_i p(y_i)/f_i·H_b(f_i) over the y_i that share a side, and g_0 = H_b(p(y1)) if "
    "p(x0|y1) = p(x0).",
)
def _theorem5(work: Work, term: str) -> None:
    def optimal(joint: Joint) -> bool:
        lost = Bits.sum(Bits(value(term, mass=mass, f=f)) for mass, f in _pairs(joint))
        found = [ep.entropy(joint.p_y) - lost, ep.algorithm3(joint).utility]
        found += [_binary_entropy(joint.p_y[y]) for y in Sides.of(joint).level]
        return all(utility == listed_optimum(joint, "public") for utility in found)

    work.try_on("Algorithm 3, the formula and the optimum agree", _three_values(), optimal)


@claim(
    "theorem5-sums",
    "In Theorem 5's proof, H(Y|U) = Σ_u H(Y|U = u).",
    "entropy",
    Correction(
        "typo", "Each term needs the weight p(u). The final values stand.", "weight*entropy"
    ),
)
def _sums(work: Work, term: str) -> None:
    def both(joint: Joint) -> tuple[Bits, Any]:
        mechanism = ep.algorithm3(joint)
        outputs = zip(*mechanism.backward(), strict=True)
        terms = (value(term, weight=p, entropy=ep.entropy(q)) for p, q in outputs)
        return Law.of(mechanism).H("Y", "U"), Bits.sum(terms)

    work.try_on(
        "for Algorithm 3's outputs",
        _three_values(),
        lambda joint: both(joint)[0] == both(joint)[1],
        lambda joint: "{} has H(Y|U) = {:.4f} and a sum of {:.4f}".format(joint, *both(joint)),
    )
