"""Inequalities between formulas. Counterexamples are tried again in mpmath, or with `design`."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy
from click.testing import CliRunner

import exactpriv as ep
from exactpriv.cli.main import main
from exactpriv.core.balls import precision
from exactpriv.symbolic import Family
from exactpriv.symbolic.subdivision import prove_formulas
from exactpriv.symbolic.subdivision.check import Certificate, Proof, Statement
from exactpriv.symbolic.subdivision.search.tree import Search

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
        refuted = prove_formulas(tightened, [given])
        assert refuted.verdict == "refuted" and not refuted
        assert all(isinstance(value, Fraction) for value in refuted.point.values())
        assert true_at(given, refuted.point) and not true_at(tightened, refuted.point)
        assert not replace(result.certificate, claim=tightened).check()


def test_a_closed_form_is_bounded_and_the_bound_is_tight():
    assert prove_formulas("G_0(bsc) >= 2*min(alpha, 1 - alpha)")
    for scale, shift in ("2.000001", "0"), ("2", "1e-6"):
        point = prove_formulas(f"G_0(bsc) >= {scale}*min(alpha, 1 - alpha) + {shift}").point
        bound = Fraction(scale) * min(point["alpha"], 1 - point["alpha"]) + Fraction(shift)
        assert ep.design(Family.named("bsc").joint(point)).utility < bound


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        (f"{KL} >= 0", ""),
        ("D_b(p, q) > 0", f"{OPEN}, p != q"),
        ("abs(p - q) <= sqrt(ln(2)*D_b(p, q)/2)", OPEN),
        ("ln(x) <= x - 1", ""),
        ("(1 + 1/x)^x < exp(1)", "x > 0"),
        ("x^a <= 1 + a*(x - 1)", "x >= 0, 0 < a <= 1"),
        ("sqrt(x*y) <= (x + y)/2", "x >= 0, y >= 0"),
        ("x^2 + y^2 + z^2 >= x*y + y*z + z*x", ""),
        ("H_b(p) < H_b(q)", "0 <= p < q <= 1/2"),
        ("max(H_b(p), 1 - p) >= 0.7", "0 <= p <= 1/2"),
        ("p <= 0.12", "H_b(p) <= 1/2, 0 <= p <= 1/2"),
        ("D_b(p, q)*ln(2) >= (sqrt(p) - sqrt(q))^2 + (sqrt(1 - p) - sqrt(1 - q))^2", OPEN),
        ("x*y <= 1/4", "x + y = 1"),
        ("G_0(bsc, p=1/2) = 2*min(alpha, 1 - alpha)", ""),
        ("G_0([p, 1-p], [1, 0; z, 1-z]) <= H_b(z)", "p = 0"),
        ("0.693 < ln(2) < 0.694", ""),
    ],
)
def test_other_true_claims_are_proved(claim, given):
    assert prove_formulas(claim, [given] if given else []).verdict == "proved"


@pytest.mark.parametrize(
    ("claim", "given", "point"),
    [
        ("H_b(p) < 1", UNIT, Fraction(1, 2)),
        ("H_b(p) > 0", "0 < p <= 1", 1),
        ("(x - 0.37123)^2 > 0", "x < 9", Fraction("0.37123")),
        ("if(x = 1/1009, -1, x^2) >= 0", "x < 9", Fraction(1, 1009)),
        ("g_0(bsc, p=1/2) <= 0", "0 < alpha < 0.9", Fraction(1, 2)),
    ],
)
def test_a_claim_that_fails_at_one_point_is_refuted_there(claim, given, point):
    assert list(prove_formulas(claim, [given]).point.values()) == [point]


@pytest.mark.parametrize(
    ("claim", "given", "words"),
    [
        ("x/x >= 1", "0 <= x <= 1", "at x = 0 the claim divides by 0; assume x != 0"),
        ("1/(3*x - 1)^2 >= 0", "0 <= x <= 1", "at x = 1/3 the claim divides by 0"),
        ("0*sqrt(x) = 0", "x <= 1", "assume x > 0"),
        ("H_b(p) <= 1", "0 <= p <= 1.000001", "a logarithm of 1 - p"),
        ("ln(x) - ln(x) = 0", "x >= 0", "at x = 0"),
        ("1/(x^2 - 2)^2 >= 0", "x > 0", "neither"),
        ("(x^2 - 2)^2 > 0", "x > 0", "neither"),
    ],
)
def test_what_is_undefined_or_false_at_one_point_is_never_proved(claim, given, words):
    result = prove_formulas(claim, [given], work=150)
    assert result.verdict == "unknown" and words in result.reason


def test_the_search_alone_proves_just_the_true_polynomial_claims():
    """Without the search for counterexamples, a false claim has only the rules to stop it."""
    rng, x, verdicts = random.Random(0), sympy.Symbol("x"), set()
    for _ in range(30):
        roots = [sympy.Rational(rng.randint(-1, 7), 6) for _ in range(2)]
        poly = ((x - roots[0]) * (x - roots[1])) ** 2 * (x + rng.choice([0, 1]))
        poly = sympy.Poly(poly + rng.choice([0, 0, 1, -1]) * x / 10**9, x)
        true = poly(0) > 0 and not poly.count_roots(0, 1)
        claim, given = f"{poly.as_expr()} > 0", ("0 <= x <= 1",)
        with precision(256):
            proof = Search(Statement(claim, given), lambda _: None).run(400, lambda: False)
        assert (proof is not None and Certificate(claim, given, proof).check()) == true
        verdicts.add(bool(true))
    assert verdicts == {True, False}


def pruned(proof):
    """The proof with one premise dropped, or one step replaced by a bare bound, in every way."""
    for index, premise in enumerate(proof.premises):
        before, after = proof.premises[:index], proof.premises[index + 1 :]
        yield proof._replace(premises=(*before, *after))
        for changed in pruned(premise):
            yield proof._replace(premises=(*before, changed, *after))
    if proof.rule in ("monotone", "concave"):
        yield Proof("coefficients")


def test_a_spoilt_certificate_fails_its_check():
    certificate = prove_formulas("H_b(p) <= 1", [UNIT]).certificate
    assert not any(replace(certificate, proof=proof).check() for proof in pruned(certificate.proof))
    assert not replace(certificate, claim="H_b(p) < 1").check()
    assert not replace(certificate, given=("0 <= p <= 2",)).check()
    for proof in Proof("trust"), Proof("line"), Proof("halves", (0, Fraction(7))), None:
        assert not replace(certificate, proof=proof).check()


def test_the_callers_precision_is_neither_used_nor_changed():
    with precision(2):
        result = prove_formulas("ln(2) < 0.6931471805599453094172321214582")
        assert result and result.certificate.check() and flint.ctx.prec == 2


@pytest.mark.parametrize(
    ("claim", "given", "message"),
    [
        ("H_b(p)", [], "character 7: expected <="),
        ("G_0(bsc) >= 2alpha", [], r"character 14: expected an operator \(write a product"),
        ("log(x) <= x", [], '"log" is none of'),
        ("a + b + c + d >= 0", [], "4 symbols"),
        ("G_0(bsc, q=1) >= 0", [], 'no symbol "q"'),
        ("G_0(bsc, p=2) >= 0", [], "needs 0 <= 2 <= 1"),
        ("G_0(bsc >= 0", [], "closing bracket"),
        ("x <= 0", ["x > 1", "x < 0"], "no values meet"),
        ("(" * 500 + "x", [], "depth"),
        ("+".join("x" * 500) + " > 0", [], "depth"),
        ("x > 0", [3], "not text"),
    ],
)
def test_refusals_name_the_cause(claim, given, message):
    with pytest.raises(ep.InputError, match=message):
        prove_formulas(claim, given)


@pytest.mark.parametrize("claim", ["x^(10^900) >= -2", "2^(x + 1e900) > 0", "(1 + x)^9999 >= 0"])
def test_what_is_too_large_is_not_an_error(claim):
    assert prove_formulas(claim, ["0 < x < 1"], work=30).verdict != "refuted"


def test_the_command_prints_each_form():
    def run(*options):
        return CliRunner().invoke(main, ["prove", "sqrt(alpha)/2 < alpha^2 + 1", *options]).stdout

    assert run().startswith("proved: sqrt(alpha)/2 < alpha^2 + 1 for 0 <= alpha\n")
    assert r"\frac{\sqrt{\alpha}}{2} < \alpha^{2} + 1" in run("--latex")
    assert json.loads(run("--json"))["verdict"] == "proved"


def test_nothing_is_proved_of_an_optimum_where_it_has_no_formula():
    # It is derived only for a <= 1/3.
    form = "G_0([p,1/2-p,1/4,1/4], [1-2*a,a,a; a,1-2*a,a; a,a,1-2*a; 1/3,1/3,1/3], p=1/4)"
    for claim, given in (f"ln({form}) >= 100", ["a > 0.4"]), ("a <= 1/3", [f"{form} >= 0"]):
        result = prove_formulas(claim, given)
        assert result.verdict == "unknown" and "no closed form is known" in result.reason
    assert prove_formulas("a <= 1/3", [f"{form} >= 0", "a <= 1/3"])
    assert prove_formulas("alpha >= 1/4", ["G_0(bsc, p=1/2) >= 1/2"])
