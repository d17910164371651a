"""The convexity prover, against sympy's own derivatives and arithmetic."""

from dataclasses import replace
from itertools import pairwise

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactpriv as ep
from exactpriv.symbolic import Certificate, Family, convexity, formula, parse

x, y = sympy.symbols("x y")
OWN = Family("p, 1-p", "1-a, 0, a; 0, 1-b, b")
UNORDERED = Family("p, q, 1-p-q", "a, 1-a; b, 1-b; c, 1-c")
KL = "p*log2(p/q) + (1 - p)*log2((1 - p)/(1 - q))"
TWO_BY_THREE = (
    "H(p*a + (1-p)*c, p*b + (1-p)*d, p*(1-a-b) + (1-p)*(1-c-d))"
    " - p*H(a, b, 1-a-b) - (1-p)*H(c, d, 1-c-d)"
)
THREE_BY_TWO = "H_b(p*a + q*b + (1-p-q)*c) - p*H_b(a) - q*H_b(b) - (1-p-q)*H_b(c)"


def chord(result):
    """The two ends and the middle."""
    return [{s: v + k * result.step[s] for s, v in result.point.items()} for k in (-1, 1, 0)]


@pytest.mark.parametrize(
    ("family", "variables", "concave"),
    [
        (Family.named("bac"), "p", False),
        (Family.named("bac"), "alpha, beta", True),
        (Family.named("binary-y"), "p1, p2", False),
        (UNORDERED, "a, b, c", True),
        (OWN, "a, b", True),
    ],
)
def test_the_papers_claims_are_proved_and_their_opposites_refuted(family, variables, concave):
    result = formula(family)
    proved = convexity(result, variables, concave=concave)
    assert proved.verdict == "proved"
    assert proved.certificates
    refuted = convexity(result, variables, concave=not concave)
    assert refuted.verdict == "refuted" and not refuted
    assert {symbol for symbol, step in refuted.step.items() if step} <= set(refuted.variables)
    low, high, middle = (ep.design(family.joint(point)).utility for point in chord(refuted))
    assert (low + high - 2 * middle).sign() == (-1 if concave else 1)


def test_the_hessian_is_sympys():
    result = formula("binary-y")
    variables = sympy.symbols("p1 p2")
    numbers = map(sympy.Rational, ["1/5", "1/2", "2/3", "1/7", "2/7"])
    point = dict(zip(result.family.symbols, numbers, strict=True))
    found = convexity(result, list(variables), concave=True).hessians[0].value
    expected = sympy.hessian(result.expression.rewrite(sympy.log), variables)
    assert sympy.simplify((found - expected).xreplace(point)).is_zero_matrix


@pytest.mark.parametrize(
    ("expression", "variables", "assume"),
    [
        ("x + y", "x, y", None),
        ("abs(x - y) + max(x, 0)^2", "x, y", None),
        ("x^4 + x^2*y^2 + y^4", "x, y", None),
        ("1/x^2", "x", "x >= 0"),
        ("x*log2(x/y)", "x, y", "x >= 0, y >= 0"),
        ("x^2 - ln(3)*x^2/2", "x", None),
        ("x^2 + y^2", "x, y", "x^2 + y^2 <= 1"),
        ("x^2*H_b(y)", "x", None),
        (sympy.Piecewise((x**2, x <= 0), (x, True)), "x", None),
    ],
)
def test_convex_expressions_are_proved(expression, variables, assume):
    assert convexity(expression, variables, assume).verdict == "proved"


@pytest.mark.parametrize(
    ("expression", "variables", "assume"),
    [
        ("x^2 - abs(x - 1/3)/1000", "x", None),  # only the kink is wrong
        ("1/x^2", "x", None),  # only the pole
        ("abs(x)/x", "x", None),  # only the jump
        ("x^2 + y^2 + 2.000001*x*y", "x, y", None),  # only a narrow cone of directions
        ("x*y", "x, y", None),
        ("x^2*H(4, y)", "x", None),  # masses over 1 make H negative
        ("-H_b(H_b(x))", "x", None),
        ("-x*y^2", "y", "0 <= x <= 1e-6"),
        (sympy.Piecewise((x**2, x <= 0), (x + 1, True)), "x", None),
    ],
)
def test_a_refutation_is_a_true_chord(expression, variables, assume):
    result = convexity(expression, variables, assume)
    assert result.verdict == "refuted"
    function = parse(expression).rewrite(sympy.log) if isinstance(expression, str) else expression
    low, high, middle = (function.xreplace(point).evalf(60) for point in chord(result))
    assert low + high < 2 * middle
    assert all(bound.xreplace(point) for point in chord(result) for bound in result.domain)


@pytest.mark.parametrize(
    ("expression", "variables", "assume"),
    [
        # Each is not convex, in a place that sampling is unlikely to find.
        ("(x - 1/1009)^4 - 1e-30*x^2", "x", None),
        ("x^2 - 1e-40*abs(x - 1/1009)", "x", None),
        ("x^4 - x^5/10^12", "x", None),
        ("x^2 + 1e-60/(x - 1/1009)^2", "x", None),
        ("x^2 + y^2", "x, y", "x^2 + y^2 >= 1"),
        (sympy.Piecewise((1, sympy.Eq(x, sympy.Rational(1, 1009))), (x**2, True)), "x", None),
        (sympy.Piecewise((-(x**2), (y <= 7) & (y >= 7)), (x**2, True)), "x", None),
        (sympy.Piecewise((1, (y <= 0) & (x <= 0)), (0, y >= 0), (1, True)), "x", None),
    ],
)
def test_what_sampling_misses_is_not_proved(expression, variables, assume):
    result = convexity(expression, variables, assume)
    assert result.verdict != "proved"
    assert result.reason or result.point


def test_g0_is_refuted_by_its_jump_at_the_edge():
    family = Family.named("bsc")
    result = convexity(formula(family, "public"), "p", "alpha <= 1/4", concave=True)
    assert result.verdict == "refuted"
    low, high, middle = (
        ep.design(family.joint(p), observe="public").utility for p in chord(result)
    )
    assert (low + high - 2 * middle).sign() == 1
    inside = convexity(formula(family, "public"), "p", "alpha <= 1/4, 0 < p < 1", concave=True)
    assert repr(inside) == "proved: concave in p for 0 <= alpha <= 1/4, 0 < p < 1"


def test_g0_is_proved_through_jumps_that_go_the_right_way():
    assert convexity(formula(OWN, "public"), "p", "a <= b")
    result = convexity(formula("bac", "public"), "p")
    assert result and "may jump" in result.reason
    assert all(isinstance(bound, sympy.Le) for bound in result.domain)
    assert convexity(formula("bsc", "public"), "alpha").verdict == "refuted"


@pytest.mark.parametrize("condition", [sympy.Eq(x, 0), sympy.Eq(x, 1), sympy.Eq(x + y, 0)])
@pytest.mark.parametrize("jump", [1, -1, -sympy.Rational(1, 10**30)])
def test_a_jump_on_the_edge_counts_by_its_direction(condition, jump):
    function = sympy.Piecewise((x**2 + y + jump, condition), (x**2 + y, True))
    result = convexity(function, "x", "0 <= x <= 1, 0 <= y <= 1")
    closed = all(isinstance(bound, sympy.Le) for bound in result.domain)
    assert (result.verdict == "proved" and closed) == (jump > 0)
    assert result.verdict == "refuted" or jump != -1


@pytest.mark.parametrize(
    ("expression", "variables", "assume", "domain"),
    [
        ("1/x^2", "x", "x >= 0", "0 < x"),
        ("-ln(x)", "x", None, "0 < x"),
        ("x*ln(x)", "x", None, "0 <= x"),
        ("x^2 + 1/y", "x", None, "y != 0"),
        ("x^2/(x + y)", "x, y", "x >= 0, y >= 0", "0 <= x, 0 <= y, 0 < x + y"),
        (KL, "p, q", "0 <= p <= 1, 0 <= q <= 1", "0 <= p <= 1, 0 < q < 1"),
        ("1/H_b(x)", "x", None, "0 <= x <= 1, H_b(x) != 0"),
    ],
)
def test_the_printed_region_leaves_out_what_has_no_value(expression, variables, assume, domain):
    result = convexity(expression, variables, assume)
    assert repr(result) == f"proved: convex in {variables} for {domain}"


@pytest.mark.parametrize(
    ("expression", "variables", "assume", "concave"),
    [
        (TWO_BY_THREE, "p", "0 <= p <= 1", True),
        (THREE_BY_TWO, "p, q", "0 <= p, 0 <= q, p + q <= 1", True),
        (THREE_BY_TWO, "a, b, c", "0 <= p, 0 <= q, p + q <= 1", False),
        ("H_b(p)^2", "p", "0.49 <= p <= 0.51", True),
        ("max(-H_b(p), p^2)", "p", None, False),
        ("H_b(H_b(p)/2)", "p", None, True),
        ("ln(ln(x))", "x", "x > 1", True),
        ("(x^2 - 2)^3", "x", "x >= 3/2", False),
    ],
)
def test_composition_proves_a_claim_and_not_its_opposite(expression, variables, assume, concave):
    assert convexity(expression, variables, assume, concave=concave).verdict == "proved"
    assert convexity(expression, variables, assume, concave=not concave).verdict == "refuted"


@pytest.mark.parametrize(
    ("expression", "variables", "assume"),
    [
        ("-H_b(p)^2", "p", None),
        ("(x^2 - 1)^2", "x", None),
        ("abs(x^2 - 1)", "x", None),
        ("1/(1 + x^2)", "x", None),
        ("-H_b(4*x*(1 - x))", "x", None),
        ("H_b((a + b)/2) - 0.49*H_b(a) - H_b(b)/2", "a, b", None),
        ("y*x^2", "x", "y >= -1e-9"),
    ],
)
def test_no_rule_applies_without_its_condition(expression, variables, assume):
    assert convexity(expression, variables, assume).verdict != "proved"


def test_a_missing_assumption_is_named():
    result = convexity(KL, "p, q")
    assert result.verdict == "refuted" and min(result.point.values()) < 0
    assert '--assume "0 <= p <= 1, 0 <= q <= 1" it is proved' in repr(result)
    wrong = convexity(KL, "p, q", concave=True)
    assert not wrong.reason and all(0 < v < 1 for v in wrong.point.values())


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(-3, 3), min_size=3, max_size=3))
def test_quadratic_forms_are_decided(coefficients):
    a, b, c = coefficients
    expected = a >= 0 and c >= 0 and b * b <= 4 * a * c
    result = convexity(a * x**2 + b * x * y + c * y**2 + x + y, [x, y])
    assert result.verdict == ("proved" if expected else "refuted")


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(-4, 6), min_size=4, max_size=4))
def test_verdicts_on_polynomials_agree_with_root_isolation(coefficients):
    second = sympy.Poly(coefficients, x)
    cuts = (
        sorted({0, 1, *(root.evalf(30) for root in second.real_roots() if 0 < root < 1)})
        if second
        else [0, 1]
    )
    middles = (sympy.Rational(str((a + b) / 2)) for a, b in pairwise(cuts))
    convex = all(second(t) >= 0 for t in middles)
    verdict = convexity(second.integrate().integrate().as_expr() + x, "x", "0 <= x <= 1").verdict
    assert verdict in (("proved", "unknown") if convex else ("refuted",))


def test_a_spoilt_certificate_fails_its_check():
    certificate = convexity(formula("bac"), "p").certificates[0]
    assert certificate.check()
    assert not replace(certificate, expression=certificate.expression * 2).check()
    assert not replace(certificate, assumptions=certificate.assumptions[:1]).check()
    assert not Certificate(-(x**2), (), -(x**2)).check()
    assert not Certificate(x**3, (), x**3).check()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("x^2", "z"), 'no symbol "z"'),
        (("x^2", []), "at least one"),
        (("3", "x"), "no symbols"),
        (("x^2", "x", "y >= 0"), '"y", which the expression lacks'),
        (("H_b(x)", "x", "x >= 2"), "no open set"),
        ((sympy.sin(x), "x"), "not supported"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(ep.InputError, match=message):
        convexity(*arguments)
