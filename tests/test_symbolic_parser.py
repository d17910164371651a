"""The formula parser: its meaning, its limits, and fuzzing."""

from contextlib import suppress
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from exactpriv import InputError
from exactpriv.symbolic import Family, convexity, formula, parse
from exactpriv.symbolic.algebra.printing import latex, text

VALUES = {"a": Fraction(2, 7), "b": Fraction(-5, 3)}
TOKENS = [
    *"ab+-*/^(),;<=._ 019eE%'\"[\\λ²−\x00",
    *("**", "<=", "H_b(", "H(", "log2(", "ln(", "abs(", "min(", "max(", "1e9", "1/2", "1-a", "__"),
]
soups = st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=12)


def combine(parts):
    """Pairs of a text and its value, worked out in Fractions."""
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} + {p[1][0]})", p[0][1] + p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]} - {p[1][0]})", p[0][1] - p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]}*{p[1][0]})", p[0][1] * p[1][1])),
        pairs.filter(lambda p: p[1][1]).map(
            lambda p: (f"({p[0][0]}/{p[1][0]})", p[0][1] / p[1][1])
        ),
        pairs.map(lambda p: (f"min({p[0][0]}, {p[1][0]})", min(p[0][1], p[1][1]))),
        parts.map(lambda p: (f"abs({p[0]})", abs(p[1]))),
        parts.map(lambda p: (f"(-{p[0]}^2)", -(p[1] ** 2))),
    )


leaves = st.sampled_from([*VALUES.items(), ("3", 3), ("0.25", Fraction(1, 4)), ("2e1", 20)])
arithmetic = st.recursive(leaves.map(lambda p: (p[0], Fraction(p[1]))), combine, max_leaves=8)
grammatical = st.recursive(
    st.sampled_from(["a", "b", "0", "1", "1/2", "-1", "(a-a)"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                *("({}+{})", "({}-{})", "({}*{})", "({}/{})", "min({},{})", "max({},{})"),
                *("H({},{})", "H_b({})", "ln({})", "log2({})", "abs({})", "({})^2", "({})^-1"),
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=5,
)


def at_values(expr):
    return expr.xreplace({sympy.Symbol(k): sympy.Rational(v) for k, v in VALUES.items()}).doit()


@settings(derandomize=True, max_examples=150, deadline=None)
@given(arithmetic)
def test_text_means_what_fractions_say_and_prints_back(case):
    source, expected = case
    expr = parse(source)
    assert at_values(expr) == at_values(parse(text(expr))) == sympy.Rational(expected)


@pytest.mark.parametrize(
    ("source", "expected"),
    [("1-2-3", -4), ("12/2/3", 2), ("-2^2", -4), ("2**-1", "1/2"), ("1+2×3−1", 6), ("5%", "1/20")],
)
def test_precedence(source, expected):
    assert parse(source) == sympy.Rational(expected)


def test_names_are_plain_symbols():
    for name in "E", "I", "S", "N", "pi", "oo", "lambda", "beta", "α":
        assert parse(name) == sympy.Symbol(name)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(soups)
def test_any_text_is_read_or_refused_in_one_line(source):
    for read in parse, lambda s: Family(s, "1;1"), lambda s: Family("a,1-a", "1;1", s):
        try:
            assert isinstance(read(source), sympy.Expr | Family)
        except InputError as error:
            assert str(error).isprintable() and len(str(error)) < 300


@settings(derandomize=True, max_examples=100, deadline=None)
@given(grammatical)
def test_any_expression_gets_a_result_or_a_message(source):
    with suppress(InputError):
        expr = parse(source)
        assert text(expr) and latex(expr)
        assert convexity(expr, "a").verdict in repr(convexity(source, "a"))
    with suppress(InputError):
        assert "G_0" in repr(formula(Family("p, 1-p", f"{source}, 1-({source}); 1/2, 1/2")))


def test_text_is_never_run(tmp_path):
    target = tmp_path / "ran"
    for source in (
        f"__import__('pathlib').Path({str(target)!r}).touch()",
        f"open({str(target)!r},'w')",
    ):
        with pytest.raises(InputError):
            parse(source)
    assert not target.exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1e999999999", "exponents are limited"),
        ("1e1000*1e1000*1e1000", "2,000 digits"),
        ("9" * 2001, "2,000 digits"),
        ("a+" * 5001, "10,000"),
        ("a^65", "within ±64"),
        ("a^b", "whole number"),
        ("9^9^9", "expected an operator"),
        ("((9^64)^64)^64", "2,000 digits"),
        ("(" * 33 + "a" + ")" * 33, "depth of 32"),
        ("H_b(" * 20 + "1/3" + ")" * 20, "2,000 digits"),
        ("1/(a-a)", "character 3: this divides by zero"),
        ("2a", r"character 2: .*write a product with \*"),
        ("sqrt(a)", '"sqrt" is none of H_b'),
        ("H_b(2)", "use 0 to 1"),
        ("ln(0)", "positive number"),
        ("", "found the end"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(source, message):
    with pytest.raises(InputError, match=message):
        parse(source)


def test_limits_of_a_family():
    many = "+".join(f"a{i}" for i in range(65))
    with pytest.raises(InputError, match="65 symbols"):
        Family(f"{many}, 1-({many})", "1;1")
    with pytest.raises(InputError, match="5,000 terms"):
        Family("(a+b+c+d+e)^64, 1-(a+b+c+d+e)^64", "1;1")
    with pytest.raises(InputError, match="16 values"):
        Family("1", ",".join(["1/17"] * 17))
