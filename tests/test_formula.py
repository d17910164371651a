"""`exactpriv formula`."""

import json

import pytest
import sympy
from click.testing import CliRunner

import exactpriv as ep
from exactpriv.cli.main import main
from exactpriv.symbolic import Family, formula, parse

OWN = "--prior", "p,1-p", "--channel", "1-a,0,a;0,1-b,b"


def invoke(*args):
    return CliRunner().invoke(main, ["formula", *args])


def document(*args):
    return json.loads(invoke(*args, "--json").stdout)


def test_the_result_is_alone_on_stdout():
    result = invoke("bec")
    assert (result.exit_code, result.stdout) == (0, "G_0 = H_b(e)\n")
    assert "p(y|x) = e, 1 - e, 0; e, 0, 1 - e" in result.stderr


def test_json_reads_back_as_the_same_family_and_cases():
    found = document(*OWN)
    expected = formula(Family(**found["family"]))
    assert [case["condition"] for case in found["cases"]] == ["a <= b", "b <= a"]
    for case, other in zip(found["cases"], expected.cases, strict=True):
        assert sympy.expand(parse(case["value"]) - other.value) == 0


@pytest.mark.parametrize("observe", ["full", "public"])
def test_numbers_give_the_solvers_value(observe):
    found = document(*OWN, "--at", "p=1/4,a=0.2", "--at", "b=1/3", "--observe", observe)
    expected = ep.design([[4, 0, 1], [0, 10, 5]], observe).utility
    assert found["utility"]["bits"] == expected.decimal()


def test_options_reshape_a_named_family():
    assert invoke("bac", "--at", "beta=alpha").stdout == invoke("bsc").stdout
    assert invoke("bsc", "--prior", "1/2,1/2", "--assume", "alpha<=1/2").stdout == "G_0 = 2*alpha\n"
    assert len(document("erasure", "--size", "4", "--transpose")["family"]["prior"]) == 5


@pytest.mark.parametrize(
    ("args", "as_text", "as_latex"),
    [
        (["bac"], "if alpha + beta <= 1:", r"& \text{if }\alpha + \beta \leq 1"),
        ([*OWN], "where H(Y) = H(", r"\text{where } H(Y) = H\left("),
        (["bac", "--observe", "public"], "otherwise:\n  g_0 = 0", r"0 & \text{otherwise}"),
        (["bac", "--mechanism"], "x1, y1    beta/(1 - alpha)", r"\frac{\beta}{1 - \alpha}"),
        (["bec", "--mechanism", "--observe", "public"], "p(u|y)", r"p(u \mid y) ="),
        (["binary-y", "--tableau"], "P_122 = 2*H_b(p1)", r"\begin{array}{rrrrrrrr|l}"),
        (["bsc", "--minimum", "p"], "min G_0 = 2*alpha, at p = 1/2", r"\min_{p} G_0"),
        (["bec", "--minimum", "p"], "at any p", r"H_b\left(e\right)"),
        (["bsc", "--convex", "p", "--working"], "Hessian[p, p] =", r"\nabla^2 ="),
    ],
)
def test_each_task_in_each_form(args, as_text, as_latex):
    assert as_text in invoke(*args).stdout
    typeset = invoke(*args, "--latex").stdout
    assert as_latex in typeset
    assert typeset.count("{") == typeset.count("}")
    found = document(*args)
    assert found.get("cases") or found["hessians"]


@pytest.mark.parametrize(
    ("args", "verdict", "status"),
    [
        (["bac", "--concave", "alpha,beta"], "proved", 0),
        (["bac", "--concave", "p"], "refuted", 1),
        (["bac", "--observe", "public", "--convex", "p"], "proved", 0),
        (["--expression", "x^2 + y^2", "--assume", "x^2+y^2>=1", "--convex", "y,x"], "unknown", 0),
        (["--expression", "x^3", "--assume", "x>=0", "--convex", "x"], "proved", 0),
        (["--expression", "x^3", "--convex", "x"], "refuted", 1),
    ],
)
def test_only_a_refuted_claim_exits_1(args, verdict, status):
    result = invoke(*args, "--json")
    found = json.loads(result.stdout)
    assert (found["verdict"], result.exit_code) == (verdict, status)
    assert bool(found["point"]) == (verdict == "refuted")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "name a family"),
        (["--prior", "p,1-p"], "both --prior and --channel"),
        (["bac", "--channel", "1"], "not both"),
        ([*OWN, "--size", "3"], "--size is for a named family"),
        (["bac", "--tableau", "--mechanism"], "cannot be combined"),
        (["bac", "--working"], "needs --convex"),
        (["bac", "--minimum", "p", "--observe", "public"], "drop --observe public"),
        (["bac", "--expression", "p", "--convex", "p"], "takes the place of a family"),
        (["bac", "--at", "p"], "write it as in"),
        (["bac", "--at", "p=0,p=1"], "twice"),
        (["bac", "--at", "q=1"], "the symbols are alpha, beta, p"),
        (["bac", "--assume", "alpha=beta"], "substitute the value"),
        (["--prior", "p,1-p", "--channel", "1-a,a;2b,1-2b"], "the channel, character 8"),
        (["bsc", "--leakage", "0.1"], "no closed form"),
        (["bec", "--leakage", "0.1", "--convex", "p"], "cannot be combined"),
    ],
)
def test_bad_input_gets_one_line(args, message):
    result = invoke(*args)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1


def test_greek_letters_are_spelled_out_in_latex():
    typeset = invoke("--prior", "p,1-p", "--channel", "1-α1,α1;λ,1-λ", "--latex").stdout
    assert typeset.isascii() and r"\alpha_{1} + \lambda" in typeset


def test_a_range_that_leaves_out_a_lone_point_is_shown():
    row = "a^2*(2*a-1), 1-a^2*(2*a-1)"  # also a distribution at a = 0
    assert "for 1/2 <= a" in invoke("--prior", "1/2,1/2", "--channel", f"{row}; 0,1").stderr
