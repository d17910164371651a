"""Sums of entropies with rational functions as coefficients, kept short."""

from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

import sympy
from flint import fmpq

from exactpriv.symbolic.algebra.entropies import H, H_b
from exactpriv.symbolic.algebra.printing import factored
from exactpriv.symbolic.algebra.ratios import Expr, Ratio
from exactpriv.symbolic.algebra.regions import Region

Masses: TypeAlias = tuple[Ratio, ...]
#: The coefficient of each distribution's entropy.
EntropySum: TypeAlias = dict[Masses, Ratio]


def number(constant: Ratio) -> fmpq:
    """The value of a ratio that has no symbol."""
    assert constant.number is not None
    return constant.number


def entropy_sum(terms: Iterable[tuple[Ratio, Iterable[Ratio]]]) -> EntropySum:
    """Σ c·H(masses), with equal distributions collected and certain ones dropped."""
    total: EntropySum = {}
    for coefficient, given in terms:
        masses = tuple(filter(None, given))
        masses = next((m for m in total if Counter(m) == Counter(masses)), masses)
        total[masses] = total[masses] + coefficient if masses in total else coefficient
    return {masses: c for masses, c in total.items() if c and len(masses) > 1}


def law(prior: Iterable[Ratio], function: Iterable[int]) -> list[Ratio]:
    """The distribution of f(X)."""
    masses: dict[int, Ratio] = {}
    for p, y in zip(prior, function, strict=True):
        masses[y] = masses[y] + p if y in masses else p
    return list(masses.values())


def regrouped(total: EntropySum) -> EntropySum:
    """The same sum after H(s·q, rest) = H(s, rest) + s·H(q), wherever that cancels an H(q)."""
    for outer, c in total.items():
        for inner, d in total.items():
            share = -d / c
            part = Counter(share * mass for mass in inner)
            if len(inner) < len(outer) and part <= Counter(outer):
                rest = [(e, masses) for masses, e in total.items() if masses not in (inner, outer)]
                coarse = (share, *(Counter(outer) - part).elements())
                return regrouped(entropy_sum([(c, coarse), *rest]))
    return total


def substituted(total: EntropySum, index: int, value: Ratio) -> EntropySum:
    """The sum with a value in place of one generator. Raises ZeroDivisionError at a pole."""
    terms = (
        (coefficient.substitute(index, value), [mass.substitute(index, value) for mass in masses])
        for masses, coefficient in total.items()
    )
    return regrouped(entropy_sum(terms))


def as_sympy(total: EntropySum, region: Region) -> Expr:
    """The sum in terms of `H_b` and `H`."""
    terms = []
    for masses, coefficient in total.items():
        spelled = [factored(mass, region) for mass in masses]
        entropy = H_b(min(spelled, key=_length)) if len(masses) == 2 else H(*spelled)
        # With the sign apart, sympy leaves −(1 − a)·H as it is.
        first = region.points[0] if region.points else None
        sign = -1 if first and coefficient.top(*first) * coefficient.bottom(*first) < 0 else 1
        terms.append(sympy.Mul(sign, factored(coefficient * sign, region), entropy))
    return sympy.Add(*terms)


def _length(expr: Expr) -> Expr:
    return expr if expr.is_Rational else sympy.count_ops(expr)
