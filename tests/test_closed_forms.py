"""Formulas past Algorithm 1, against `design`: their values, and that their cases cover."""

import json
import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import sympy
from click.testing import CliRunner
from scipy.optimize import linprog

import exactpriv as ep
from exactpriv.cli.main import main
from exactpriv.symbolic import Family, algorithm1, convexity, formula, minimum, parse, tableau
from exactpriv.symbolic.forms.cells import cover, probes
from exactpriv.symbolic.forms.optima import parts
from families import LARGER, ONE_PARAMETER, A, B, compare, draw

THIRDS, QUARTERS = "1/3, 1/3, 1/3", "1/4, 1/4, 1/4, 1/4"
TYPEWRITER_3 = "1-a, a, 0; 0, 1-a, a; a, 0, 1-a"
TYPEWRITER_4 = "1-a, a, 0, 0; 0, 1-a, a, 0; 0, 0, 1-a, a; a, 0, 0, 1-a"
SINGULAR_AT_HALF = "1/2, 1/2, 0; 0, 1/2, 1/2; 1/4, a, 3/4-a"
PARTLY = Family("p, 1/2-p, 1/4, 1/4", "1-2*a, a, a; a, 1-2*a, a; a, a, 1-2*a; 1/3, 1/3, 1/3")


def cases(result):
    return [(str(case.condition), str(case.value)) for case in result.cases]


def assert_right(result, steps=4):
    compared, wrong = compare(result, steps)
    assert compared and not wrong


def test_noisy_typewriters():
    assert cases(formula(Family(THIRDS, TYPEWRITER_3))) == [
        ("a <= 1/3", "2*a"),
        ("(1/3 <= a) & (a <= 2/3)", "2/3"),
        ("2/3 <= a", "2 - 2*a"),
    ]
    result = formula(Family(QUARTERS, TYPEWRITER_4))
    assert cases(result) == [("a <= 1/2", "2*a"), ("1/2 <= a", "2 - 2*a")]
    assert_right(result)


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("way", ONE_PARAMETER)
def test_random_families_of_one_parameter(way, observe):
    result = formula(draw(random.Random(way), *ONE_PARAMETER[way]), observe)
    assert not result.missing
    assert_right(result, 3)


@pytest.mark.parametrize(
    ("way", "observe"),
    [
        (LARGER["3×3, a and b in two rows"], "public"),
        (LARGER["4×4, a in two rows"], "full"),
        (LARGER["4×3, a in the prior"], "full"),
        (LARGER["3×5, a in one row"], "public"),
        (((3, 2), [A * B, A, B]), "full"),
        (((3, 5), [], A), "public"),
    ],
)
def test_larger_random_families(way, observe):
    result = formula(draw(random.Random(3), *way), observe)
    assert not result.missing
    assert_right(result, 1 if len(result.family.symbols) > 1 else 4)


@pytest.mark.parametrize(
    ("prior", "channel", "observe"),
    [
        # A conic that touches the domain at one point, where the rank drops.
        (QUARTERS, "1-a-b,a,b,0; 0,1-a-b,a,b; b,0,1-a-b,a; a,b,0,1-a-b", "public"),
        # Formulas that read 0/0 at a corner.
        ("1/3, 2/3", "1-a, 0, a; 0, 1-b, b", "public"),
        (
            "2/9, 2/3, 1/9",
            "1/6,5*b/12,5*(1-b)/12,5/12; (1-a)/4,a/4,5/12,1/3; 2/7,0,4/7,1/7",
            "public",
        ),
        # Three rows on one line.
        (THIRDS, "1-a, 0, a; 0, 1/2, 1/2; (1-a)/2, 1/4, a/2+1/4", "public"),
        # Columns that keep their directions.
        (THIRDS, "a,0,(1-a)/2,(1-a)/2,0; a,(1-a)/2,(1-a)/2,0,0; 0,(1-a)/2,0,(1-a)/2,a", "public"),
        # A domain with a lone point, and an entry with a pole.
        (QUARTERS, TYPEWRITER_4.replace("a", "(a*(a-1/2)*(a-3/4))"), "full"),
        (THIRDS, TYPEWRITER_3.replace("a", "(a/(2-a))"), "full"),
    ],
)
def test_degenerate_points_have_their_cases(prior, channel, observe):
    result = formula(Family(prior, channel), observe)
    assert not result.missing
    assert_right(result, 1 if len(result.family.symbols) > 1 else 2)


def test_a_drop_in_rank_is_a_case():
    result = formula(Family(THIRDS, SINGULAR_AT_HALF), "public")
    assert cases(result) == [("Eq(a, 1/2)", "1"), ("True", "0")]


def public_optimum(joint):
    """g_0 in floats: every vertex posterior, then the cheapest mixture."""
    p_x, p_y = joint.sum(axis=1), joint.sum(axis=0)
    vertices = []
    for size in 1, 2, 3:
        for chosen in map(list, combinations(range(3), size)):
            q = np.zeros(3)
            q[chosen] = np.linalg.lstsq((joint / p_y)[:, chosen], p_x, rcond=1e-9)[0]
            if q.min() >= 0 and np.allclose(joint / p_y @ q, p_x, atol=1e-10, rtol=0):
                vertices.append(q)
    entropies = [-(q[q > 0] * np.log2(q[q > 0])).sum() for q in [p_y, *vertices]]
    return entropies[0] - linprog(entropies[1:], A_eq=np.transpose(vertices), b_eq=p_y).fun


def test_a_drop_in_rank_at_an_irrational_point():
    family = Family(THIRDS, "a, 1/2, 1/2-a; 1/4, a, 3/4-a; 1/5, 3/5, 1/5")
    special, usual = formula(family, "public").cases
    (root,) = (r for r in sympy.solve(family.channel.det(), A) if 0 <= r <= 0.5)
    assert not root.is_rational and special.condition.subs(A, root).simplify() and usual.value == 0
    expected = public_optimum(np.array(family.channel.subs(A, root), float) / 3)
    assert float(special.value.subs(A, float(root))) == pytest.approx(expected) and expected > 0.1


def test_every_ternary_table_has_one_formula():
    rows = [[f"{letter}{y}" for y in range(1, 4)] for letter in "uvw"]
    family = Family("p, q, 1-p-q", [[*row, "-".join(["1", *row])] for row in rows])
    result, rng = formula(family), random.Random(0)
    assert len(result.cases) == 6 and "where m1 = " in repr(result)
    for _ in range(6):
        point = {}
        for names in [["p", "q"], *rows]:
            counts = [rng.choice([0, 1, 3, 9]) for _ in names]
            total = sum(counts) + rng.choice([1, 4])
            point |= {name: Fraction(n, total) for name, n in zip(names, counts, strict=True)}
        assert result.at(point) == ep.design(family.joint(point)).utility


def test_a_numeric_channel_with_every_prior():
    family = Family("p, q, r, 1-p-q-r", ".1,.3,.6; .5,.1,.4; .3,.6,.1; .4,.35,.25")
    result, rng = formula(family), random.Random(0)
    assert result.expression.has(sympy.Min)
    for _ in range(8):
        counts = [rng.choice([0, 1, 2, 7, 40]) for _ in range(3)] + [rng.choice([1, 9])]
        point = {s: Fraction(n, sum(counts)) for s, n in zip("pqr", counts, strict=False)}
        assert result.at(point) == ep.design(family.joint(point)).utility


@pytest.mark.parametrize("observe", ["full", "public"])
def test_a_budget_adds_to_the_conditional_entropy(observe):
    family = Family("p, q, 1-p-q", "a, b, 0, 1-a-b, 0; a, 0, b, 1-a-b, 0; 0, b, 0, 1-a-b, a")
    point = {"p": "1/2", "q": "1/3", "a": "1/4", "b": "1/3"}
    joint, result = family.joint(point), formula(family, observe, "eps")
    assert formula(family, "public").at(point) == ep.conditional_entropy(joint)
    for budget in Fraction(0), Fraction(1, 10), Fraction(2):
        found = ep.design(joint, observe, budget, time_limit=5).utility
        assert float(result.at({**point, "eps": budget})) == pytest.approx(float(found), abs=1e-5)


def test_what_is_not_derived_is_named():
    result = formula(PARTLY)
    assert [str(case.condition) for case in (*result.cases, *result.missing)] == [
        "a <= 1/3",
        "1/3 <= a",
    ]
    assert "if 1/3 <= a:\n  not derived: X has over three values" in repr(result)
    assert r"\text{not derived} & \text{if }" in result.latex()
    assert_right(result, 2)
    point = {"p": "1/5", "a": "2/5"}
    assert result.at(point) == ep.design(PARTLY.joint(point)).utility
    with pytest.raises(ep.InputError, match="minimum over p: G_0 itself has none"):
        minimum(PARTLY, "p")
    assert convexity(result, "a", concave=True).verdict == "unknown"


def test_a_case_leaves_out_the_special_places_that_are_not_derived():
    family = Family("p, q, 1-p-q", "a, b, 1-a-b; c, d, 1-c-d; 1/4, 1/4, 1/2")
    result = formula(family, "public")
    point = dict(
        zip(family.symbols, map(parse, ["1/2", "0", "0", "1/2", "1/3", "1/3"]), strict=True)
    )
    assert not any(case.condition.xreplace(point) for case in result.cases)
    assert any(case.condition.xreplace(point) for case in result.missing)
    assert result.at(point) == ep.design(family.joint(point), "public").utility > 0


@pytest.mark.parametrize("channel", [TYPEWRITER_3, "1-a*b, a*b; b, 1-b; a, 1-a"])
def test_a_case_that_the_walk_loses_is_noticed(channel, monkeypatch):
    family, walk = Family(THIRDS, channel), parts.walk
    assert not formula(family).missing
    monkeypatch.setattr(parts, "walk", lambda *args: walk(*args)[1:])
    assert "not proved to cover" in formula(family).missing[-1].value


@pytest.mark.parametrize("derive", [formula, algorithm1, tableau])
def test_a_case_that_a_split_loses_is_noticed(derive, monkeypatch):
    split = cover.split
    monkeypatch.setattr(cover, "split", lambda *args: split(*args)[1:])
    with pytest.raises(AssertionError, match="leave out part"):
        derive("bac")


def test_too_many_cases_are_refused(monkeypatch):
    monkeypatch.setattr(probes, "MAX_CASES", 2)
    with pytest.raises(ep.InputError, match="more than 2 cases"):
        formula(Family(THIRDS, TYPEWRITER_3))


def test_the_command_lists_budgets_and_missing_cases():
    flags = ["formula", "--prior", QUARTERS, "--channel", TYPEWRITER_4, "--observe", "public"]
    found = json.loads(CliRunner().invoke(main, [*flags, "--leakage", "eps", "--json"]).stdout)
    assert found["quantity"] == "g_eps"
    assert [case["condition"] for case in found["cases"]] == ["a = 1/2"]
    assert [case["condition"] for case in found["missing"]] == [None]
    shown = CliRunner().invoke(main, [*flags, "--leakage", "1/4", "--at", "a=1/2"]).stdout
    assert shown.startswith("g_(1/4) = ") and shown.endswith("= 1.250000000 bits\n")
