"""The real roots of polynomials in one symbol, told apart by rationals."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any

from flint import fmpq, fmpq_poly, fmpz_poly

from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.symbolic.algebra.ratios import Poly


def univariate(poly: Poly, index: int) -> Any:
    """A polynomial that uses one generator at most, as FLINT's `fmpq_poly`."""
    terms = dict(zip((int(powers[index]) for powers in poly.monoms()), poly.coeffs(), strict=True))
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])


def separated(polys: Iterable[Any]) -> tuple[list[fmpq], list[Any]]:
    """Rationals before, between and after the real roots, and each root's minimal polynomial."""
    factors = dict.fromkeys(
        tuple(map(int, factor.numer().coeffs())) for poly in polys for factor, _ in poly.factor()[1]
    )
    bits = 32
    while True:
        roots = sorted((*ends, factor) for factor in factors for ends in _enclosures(factor, bits))
        if all(first[1] < second[0] for first, second in pairwise(roots)):
            break
        bits *= 2
    highs, lows = [None, *(root[1] for root in roots)], [*(root[0] for root in roots), None]
    return list(map(between, highs, lows)), [fmpq_poly(list(root[2])) for root in roots]


def enclosures(poly: Any) -> list[tuple[fmpq, fmpq]]:
    """A narrow interval around each real root of an irreducible polynomial."""
    return _enclosures(tuple(map(int, poly.numer().coeffs())), 64)


def between(low: fmpq | None, high: fmpq | None) -> fmpq:
    """A short rational strictly between two ends, of which None is infinite."""
    if low is None:
        return fmpq(0) if high is None else fmpq(high.floor() - 1)
    if high is None:
        return fmpq(low.ceil() + 1)
    unit = 1 << (4 / (high - low)).ceil().bit_length()
    return fmpq(((low + high) / 2 * unit).floor(), unit)


@lru_cache(maxsize=4096)
def _enclosures(factor: tuple[int, ...], bits: int) -> list[tuple[fmpq, fmpq]]:
    if len(factor) == 2:
        return [(fmpq(-factor[0], factor[1]),) * 2]
    with precision(bits):
        # Arb isolates the roots, and gives the real ones an imaginary part of exactly 0.
        roots: Any = fmpz_poly(list(factor)).complex_roots()
        real = [root.real for root, _ in roots if root.imag.is_zero()]
        return [
            (fmpq(floor_scaled(root, bits), 1 << bits), fmpq(ceil_scaled(root, bits), 1 << bits))
            for root in real
        ]
