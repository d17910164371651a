"""Inequalities between formulas. Counterexamples and proved claims are tried again in mpmath."""

from fractions import Fraction

import mpmath
import pytest

from exactpriv.symbolic.subdivision import prove_formulas

UNIT, SQUARE, OPEN = "0 <= p <= 1", "0 <= p <= 1, 0 <= q <= 1", "0 < p < 1, 0 < q < 1"
KL = "(p*log2(p/q) + (1 - p)*log2((1 - p)/(1 - q)))"


def entropy(*masses):
    return -sum(mass * mpmath.log(mass, 2) for mass in masses if mass)


def true_at(claim, point):
    """The claim as Python reads it, in 60 digits."""
    with mpmath.workdps(60):
        names = {name: mpmath.mpf(v.numerator) / v.denominator for name, v in point.items()}
        names |= {"ln": mpmath.log, "log2": lambda x: mpmath.log(x, 2), "sqrt": mpmath.sqrt}
        names |= {"H": entropy, "H_b": lambda p: entropy(p, 1 - p), "exp": mpmath.exp}
        return bool(eval(claim.replace("^", "**").replace(", 0 <", " and 0 <"), names))


@pytest.mark.parametrize(
    ("small", "large", "given"),
    [
        ("H_b(p)", "1", UNIT),
        ("4*p*(1 - p)", "H_b(p)", UNIT),
        ("2/ln(2)*(p - q)^2", KL, SQUARE),
        ("H_b(p)", "2*sqrt(p*(1 - p))", UNIT),
        ("ln(x) + 1", "x", "x > 0"),
        ("1 + x", "exp(x)", "x > -1"),
    ],
)
def test_a_tight_inequality_is_proved_and_refuted_once_tightened(small, large, given):
    result = prove_formulas(f"{small} <= {large}", [given])
    assert result.verdict == "proved" and result.certificate.check()
    for tightened in f"{small} + 1e-6 <= {large}", f"1.000001*({small}) <= {large}":
        result = prove_formulas(tightened, [given])
        assert result.verdict == "refuted" and not result
        assert all(isinstance(value, Fraction) for value in result.point.values())
        assert true_at(given, result.point) and not true_at(tightened, result.point)
