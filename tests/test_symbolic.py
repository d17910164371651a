"""Derived formulas, mechanisms, minima and tableaux, against the solver and the paper."""

import subprocess
import sys
from fractions import Fraction
from functools import cache
from itertools import product

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactpriv as ep
from exactpriv.symbolic import (
    Family,
    H_b,
    algorithm1,
    algorithm3,
    formula,
    minimum,
    parse,
    tableau,
)

OWN = Family("p, 1-p", "1-a, 0, a; 0, 1-b, b")
UNORDERED = Family("p, q, 1-p-q", "a, 1-a; b, 1-b; c, 1-c")
BINOMIAL = Family("p, 1-p", "(1-a)^2, 2*a*(1-a), a^2; (1-b)^2, 2*b*(1-b), b^2")
SYMMETRIC = "1-2*a, a, a; a, 1-2*a, a; a, a, 1-2*a"
FAMILIES = {
    **{name: Family.named(name) for name in ("bac", "bsc", "bec", "erasure", "binary-x")},
    "binary-y": Family.named("binary-y", 4),
    "bec reversed": Family.named("bec").transpose(),
    "erasure reversed": Family.named("erasure").transpose(),
    "own": OWN,
    "unordered": UNORDERED,
    "binomial": BINOMIAL,
    "odds": Family("1/(1+t), t/(1+t)", "k/(k+1), 1/(k+1); 1/(k+1), k/(k+1)"),
    "symmetric": Family("p, q, 1-p-q", SYMMETRIC, "a <= 1/3"),
    "uniform symmetric": Family("1/3, 1/3, 1/3", SYMMETRIC),
}


def members(family, count=25):
    """Points spread over a grid that has edges and ties, each with its table."""
    values = [sympy.Rational(text) for text in ("0", "1/7", "1/3", "1/2", "4/5", "1")]
    size, found = len(family.symbols), []
    for k in range(min(6**size, 3000)):
        number = k * 7919 % 6**size
        point = {s: values[number // 6**i % 6] for i, s in enumerate(family.symbols)}
        if all(bound.xreplace(point) for bound in family.domain):
            prior = [p.xreplace(point) for p in family.prior]
            found.append((point, ep.Joint.from_channel(prior, family.channel.xreplace(point))))
        if len(found) == count:
            break
    assert len(found) >= 4
    return found


@pytest.mark.parametrize("name", FAMILIES)
def test_substituting_gives_the_solvers_bits(name):
    result = formula(FAMILIES[name])
    for point, joint in members(FAMILIES[name]):
        expected = ep.design(joint).utility
        assert result.at(point) == expected
        # Every case that applies must be right, not only the first.
        for case in result.cases:
            if case.condition.xreplace(point):
                assert float(case.value.xreplace(point)) == pytest.approx(
                    float(expected), abs=1e-12
                )


@pytest.mark.parametrize(
    "name", ["bac", "bec", "erasure", "binary-x", "binary-y", "bec reversed", "own", "odds"]
)
def test_public_formulas_give_the_solvers_bits(name):
    result = formula(FAMILIES[name], "public")
    for point, joint in members(FAMILIES[name]):
        assert result.at(point) == ep.design(joint, "public").utility


@settings(derandomize=True, max_examples=120, deadline=None)
@given(
    st.lists(
        st.lists(st.sampled_from([0, 0, 0, 1, 2, 3]), min_size=4, max_size=4).filter(any),
        min_size=3,
        max_size=4,
    ),
    st.sampled_from(["full", "public"]),
)
def test_a_closed_form_is_only_given_where_it_is_optimal(counts, observe):
    joint = ep.Joint(counts)
    try:
        found = formula(Family(joint.p_x, joint.p_y_given_x), observe).at({})
    except ep.InputError as error:
        assert "no closed form is known" in str(error)
    else:
        assert found == ep.design(joint, observe).utility


def test_cases_that_turn_out_to_be_empty_do_no_harm():
    family = Family("1/3, 2/3", "1/4, 3/4 - a/(1+b), a/(1+b); 1-a, 0, a")
    result = formula(family)
    for point, joint in members(family):
        assert result.at(point) == ep.design(joint).utility


@pytest.mark.parametrize("prior", ["p, 1-p", "1/2, 1/2"])
def test_a_wide_binary_x_keeps_its_minima(prior):
    family = Family(prior, Family.named("binary-x", 9).channel)
    result = formula(family)
    assert len(result.cases) == 1
    for seed in 3, 5:
        point = {s: Fraction(seed**i % 11, 90) for i, s in enumerate(family.symbols)}
        assert result.at(point) == ep.design(family.joint(point)).utility


def test_results_are_compact():
    assert repr(formula("bac")).splitlines() == [
        "if alpha + beta <= 1:",
        "  G_0 = H_b(p*(1 - alpha) + beta*(1 - p)) - (1 - alpha - beta)*H_b(p)",
        "if 1 <= alpha + beta:",
        "  G_0 = H_b(p*(1 - alpha) + beta*(1 - p)) - (alpha + beta - 1)*H_b(p)",
    ]
    assert formula(Family.named("erasure", 6), "public").expression == parse("H_b(e)")
    assert len(formula(UNORDERED).cases) == 6
    assert len(formula(BINOMIAL).cases) == 4


@pytest.mark.parametrize("name", ["bac", "bec", "own", "unordered", "binary-x"])
def test_symbolic_mechanisms_are_the_numeric_ones(name):
    family = FAMILIES[name]
    numbers = [sympy.Rational(n, 101) for n in (13, 29, 41, 7, 23)]
    for shift in range(5):
        point = dict(zip(family.symbols, numbers[shift:] + numbers[:shift], strict=False))
        joint = family.joint(point)
        pairs = [(algorithm1, [row for rows in ep.algorithm1(joint).forward() for row in rows])]
        if len(joint.x) == 2:
            pairs.append((algorithm3, ep.algorithm3(joint).forward()))
        for algorithm, rows in pairs:
            case = next(c for c in derived(algorithm, name) if c.condition.xreplace(point))
            assert case.value.xreplace(point) == sympy.Matrix(rows)


@cache
def derived(algorithm, name):
    return algorithm(FAMILIES[name])


def test_minima_are_the_papers():
    below, above = (case.value.point for case in minimum("bac", "p"))
    assert sympy.cancel(below - parse("beta/(alpha + beta)")) == 0
    assert sympy.cancel(above - parse("(1 - beta)/((1 - alpha) + (1 - beta))")) == 0
    assert [case.value.value for case in minimum("bsc", "p")] == [
        parse("2*alpha"),
        parse("2 - 2*alpha"),
    ]
    assert minimum("bec", "p")[0].value.point is None


def test_a_minimum_keeps_to_its_range():
    family = Family("p, 1-p", "1-a, a; b, 1-b", "p <= 1/4")
    cases = minimum(family, "p")
    for a, b in product([Fraction(1, 10), Fraction(2, 5), Fraction(19, 20)], repeat=2):
        point = dict(zip(sympy.symbols("a b"), map(sympy.Rational, (a, b)), strict=True))
        found = next(case.value for case in cases if case.condition.xreplace(point))
        best = ep.design(family.joint({**point, "p": found.point.xreplace(point)})).utility
        assert float(found.value.xreplace(point)) == pytest.approx(float(best))
        others = (family.joint({**point, "p": Fraction(k, 32)}) for k in range(9))
        assert all(best <= ep.design(joint).utility for joint in others)


def test_reduced_costs_price_any_feasible_weights():
    family = Family.named("binary-y")
    found = tableau(family)[0].value
    point = dict(
        zip(family.symbols, map(sympy.Rational, ["1/5", "1/2", "2/3", "1/7", "2/7"]), strict=True)
    )
    joint = family.joint(point)
    # Drawing f(x) independently for each x is feasible, and far from basic.
    weights = [
        sympy.prod(joint.p_y_given_x[x][y] for x, y in enumerate(f)) for f in found.functions
    ]
    assert found.matrix * sympy.Matrix(weights) == sympy.Matrix(found.solution).xreplace(point)
    lost = sum(
        w * H_b(sympy.Rational(sum(p for p, y in zip(joint.p_x, f, strict=True) if y)))
        for w, f in zip(weights, found.functions, strict=True)
    )
    excess = sum(
        w * cost.xreplace(point) for w, cost in zip(weights, found.reduced_costs, strict=True)
    )
    least = ep.entropy(joint.p_y) - ep.design(joint).utility
    assert float(lost - excess) == pytest.approx(float(least))


def test_families_take_sympy_objects():
    p, e = sympy.symbols("p e", positive=True)
    family = Family([p, 1 - p], sympy.Matrix([[1, 0], [e, 1 - e]]), assume=e <= 0.5)
    assert formula(family).at({p: 0.25, "e": "1/3"}) == ep.design([[1, 0], [1, 2]]).utility


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Family("p, 1-p", "a, b; b, a"), "row 1 of the channel sums to"),
        (lambda: Family("p, 1-p", "1, 0"), "2 values, but the channel has 1 rows"),
        (lambda: Family("p, 1-p", "1, 0; 1"), "row 2 of the channel has 1 values"),
        (lambda: Family("2, -1", "1; 1"), "cannot be negative"),
        (lambda: Family("H_b(p), 1-H_b(p)", "1; 1"), "not a quotient of polynomials"),
        (lambda: Family("p, 1-p", "1; 1", "p >= 2"), "no open set"),
        (lambda: Family("p, 1-p", "1; 1", "q >= 0"), '"q", which is not in'),
        (lambda: Family.named("bac", 3), "has one size"),
        (lambda: Family.named("binary-y", 17), "from 2 to 16"),
        (lambda: formula("z"), "choose from bac"),
        (lambda: formula("bsc").at({"p": "1/2"}), "give a number for alpha"),
        (lambda: formula("bsc").at({"p": 2, "alpha": 0}), "p <= 1"),
        (lambda: formula("bsc", leakage="eps"), "no closed form .* not seen to be H"),
        (lambda: formula("bec", leakage="e"), "is a symbol of the family"),
        (lambda: formula("bec", leakage=-1), "0 or more"),
        (lambda: formula("bec", leakage="eps").at({"p": 0, "e": 0}), "give a number for eps"),
        (lambda: minimum(OWN, "p"), "no closed form is known for the minimum"),
        (lambda: minimum("bac", "alpha"), "the cases depend on it"),
        (lambda: algorithm3("binary-y"), "needs two rows"),
        (lambda: tableau(Family.named("binary-y", 9)), "512 columns"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ep.InputError, match=message):
        call()


def test_sympy_and_hypothesis_load_only_on_request():
    loaded = "print({'sympy', 'hypothesis'} & set(sys.modules))"
    script = f"import sys, exactpriv.cli.commands.formula; {loaded}"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
