"""`prove`: verdicts against known results and brute force, its reports, and bad input."""

import json
import math
import random
import re
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from click.testing import CliRunner

from exactpriv import InputError
from exactpriv.cli.main import main
from exactpriv.symbolic.prover import prove

CHAIN = "A -> B -> C -> D -> E -> F -> G -> K"
ZHANG_YEUNG = "2 I(C;D) <= I(A;B) + I(A;C,D) + 3 I(C;D|A) + I(C;D|B)"


def in_floats(text, variables, probabilities, copies=1, **unknowns):
    """The value of a linear expression, by Python's own arithmetic and the definitions."""

    def h(*groups):
        places = [variables.index(v) for v in re.findall(r"\w+", ",".join(filter(None, groups)))]
        masses = Counter()
        for outcome, p in probabilities.items():
            masses[tuple(outcome[place] for place in places)] += float(p)
        return -copies * sum(p * math.log2(p) for p in masses.values() if p)

    def measure(match):
        a, b, given = match[1], match[2] or match[1], match[3]
        return f"({h(a, given) + h(b, given) - h(a, b, given) - h(given)!r})"

    text = re.sub(r"(\d) (?=[HI(])", r"\1*", text)
    return eval(re.sub(r"[HI]\(([\w,]+)(?:;([\w,]+))?(?:\|([\w,]+))?\)", measure, text), unknowns)


def slack(claim, *law, **unknowns):
    left, right = claim.split("<=")
    return in_floats(f"{right} - ({left})", *law, **unknowns)


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("I(X;Z) <= I(X;Y)", ["X -> Y -> Z"]),
        ("I(X;Z) ≤ I(Y;Z)", ["X - Y - Z"]),
        ("I(X;Y|Z) >= I(X;Y)", ["X ⊥ Z"]),
        ("H(X,Y) = H(X) + H(Y|X)", []),
        ("2H(X,Y,Z) <= H(X,Y) + H(Y,Z) + H(X,Z)", []),
        ("H(K) >= H(M)", ["M _|_ C", "M = f(K,C)"]),
        ("I(X;U) = I(X;Y) - I(Z;Y)", ["Z = f(X); Z _|_ U and Y = g(Z,U)", "X -> (Z,Y) -> U"]),
        ("I(Y;U) <= eps + H(Y|X)", ["I(X;U) <= eps"]),
        ("H(A,B,C) = H(A) + H(B) + H(C)", ["independent(A, B, C)"]),
        ("X _|_ Y | Z", ["X _|_ Y,W | Z"]),
        ("X _|_ Z", ["X _|_ (Y, Z) _|_ W"]),
        ("A _|_ D | B,C", ["A -> B,C -> D"]),
        ("Z = f(X)", ["Z = g(Y)", "Y = h(X)"]),
        ("Z -> Y -> X", ["X -> Y -> Z"]),
        ("I(X;Y;Z) >= 0", ["X -> Y -> Z"]),
        ("0 <= H(X|Y) <= H(X) < 2", ["H(X) <= 1"]),
        ("H(X) > 0", ["I(X;Y) > 0"]),
        ("-H(X) <= 0", []),
        ("I(W;U) = H(X,Y)", ["W = (X,Y)", "U = W"]),
        ("I(X;Y) <= 1.00000000000000000001 H(X)", []),
        ("I(A;K) <= I(D;E)", [CHAIN]),
    ],
)
def test_true_claims_are_proved_by_the_kernel(claim, given):
    found = prove(claim, given)
    assert (found.verdict, bool(found), found.shannon_type) == ("proved", True, True)
    assert not found.theorem.hypotheses
    assert len(str(found).splitlines()) <= 20


@pytest.mark.parametrize(
    ("claim", "given", "vanishing", "rows"),
    [
        ("I(X;Y|Z) <= I(X;Y)", [], [], 4),
        ("I(X;Y) <= I(X;Y|Z)", [], [], 2),
        ("I(X,Y;Z) <= 0", ["X _|_ Y; X _|_ Z; Y _|_ Z"], ["I(X;Y)", "I(X;Z)", "I(Y;Z)"], 4),
        ("I(A;B) <= I(A;B|C) + I(A;B|D) + I(C;D)", [], [], 4),  # Ingleton's
        ("I(D;E) <= I(A;K)", [CHAIN], ["I(A,B,C;E,F,G,K|D)", "I(A;C|B)", "I(E;K|F)"], 2),
        ("I(A;B|C,D,E,K) <= I(A;B|C,D,E) + I(A;B|C,D,K)", ["A _|_ B,C,D,E"], ["I(A;B,C,D,E)"], 16),
        ("H(X) <= 10", [], [], 2),
        ("H(X) <= 1/3", ["H(X) <= 1/2"], [], 2),
        ("I(Y;U) <= eps + H(Y|X)/2", ["I(X;U) = eps"], ["I(X;U) - eps"], 2),
    ],
)
def test_false_claims_get_a_small_counterexample(claim, given, vanishing, rows):
    found = prove(claim, given)
    *law, unknowns = found.counterexample
    unknowns = {name: float(value) for name, value in unknowns.items()}
    assert (found.verdict, bool(found), found.theorem) == ("refuted", False, None)
    assert sum(law[1].values()) == 1 and len(law[1]) <= rows
    assert slack(claim, *law, **unknowns) < -1e-6
    assert all(abs(in_floats(amount, *law, **unknowns)) < 1e-9 for amount in vanishing)


def test_a_margin_below_floats_is_still_decided():
    assert prove("I(X;Y) <= 0.99999999999999999999 H(X)").verdict == "refuted"
    assert prove("H(X) > 0").verdict == "refuted"
    assert prove("H(X) = H(X|Y)").verdict == "refuted"


def test_zhang_and_yeung_is_unknown_and_not_of_shannon_type():
    found = prove(ZHANG_YEUNG)
    assert (found.verdict, found.shannon_type) == ("unknown", False)
    assert "not of Shannon type" in str(found)
    # Their own proof: with a copy R of A over (C, D), it is of Shannon type.
    copy = [f"H(R{rest}) = H(A{rest})" for rest in ("", ",C", ",D", ",C,D")]
    assert prove(ZHANG_YEUNG, [*copy, "R _|_ A,B | C,D"]).verdict == "proved"


def test_random_claims_on_three_variables_are_decided_and_their_proofs_add_up():
    """On three variables every true linear inequality is of Shannon type."""
    rng, verdicts = random.Random(1), Counter()
    measures = ["H(X)", "H(Y|Z)", "H(X,Z)", "I(X;Y)", "I(Y;Z|X)", "I(X;Y,Z)", "H(Z|X,Y)", "I(X;Z)"]
    weights = {outcome: rng.random() ** 3 for outcome in product(range(2), range(3), range(2))}
    law = "XYZ", {outcome: w / sum(weights.values()) for outcome, w in weights.items()}
    for _ in range(40):
        sides = ([f"{rng.randint(1, 3)} {m}" for m in rng.sample(measures, n)] for n in (2, 4))
        found = prove(claim := " <= ".join(map(" + ".join, sides)))
        verdicts[found.verdict] += 1
        if found:
            terms = re.findall(r"^    [=+] (.*?) +>= 0$", str(found), re.MULTILINE)
            assert in_floats(" + ".join(terms), *law) == pytest.approx(slack(claim, *law))
        else:
            assert slack(claim, *found.counterexample[:3]) < -1e-9
    assert set(verdicts) == {"proved", "refuted"}


@pytest.mark.parametrize(
    ("claim", "given", "message"),
    [
        ("I(X) >= 0", [], "expected a semicolon"),
        ("H(X)*H(Y) >= 0", [], "not linear"),
        ("H(X)/0 >= 0", [], "divides by zero"),
        ("H(X)", [], "expected <=, <, >=, > or =, found the end"),
        ("H(X) != 1", [], "expected <="),
        ("H(X) <= log2(3)", [], "neither H nor I"),
        ("H(X) <= R", [], "name a number in lower case"),
        ("H(XY) <= H(X) + H(Y)", [], "separate those with commas"),
        ("H(x) <= H(x,y)", [], "write variables in capitals"),
        ("I(x;y) <= x", [], "as a random variable and as a number"),
        ("H(X) >= 0", ["X -> Y"], "three links or more"),
        ("X _|_ Z", ["X _|_ Y, Z _|_ W"], "one statement or as two"),
        ("H(X) >= 0", ["X -> Y -> Z, A -> B -> C"], "one statement or as two"),
        ("H(X) >= 0", ["", "X _|_ Y"], "given 1, character 1"),
        ("H(X) >= 5", ["H(X) <= 1", "H(X|Y) >= 2"], "contradict each other"),
        ("H(A,B,C,D,E,F,G,J,K,L,M) >= 0", [], "limit of 10 random variables"),
        ("H(X) <= 1e999", [], "limited to 200 digits"),
        ("(" * 99 + "H(X)", [], "depth of 32"),
        ("I(" + "(" * 999 + "X;", [], "depth of 32"),
        ("H(X) >= 0" + " " * 10_000, [], "the limit is 10,000"),
        (None, [], "is not text"),
        ("H(X) >= 0", 3, "is not text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_names_its_cause(claim, given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prove(claim, given)


def test_scrambled_text_is_decided_or_refused():
    rng = random.Random(0)
    words = [*"HI(XY);|,+-*/2", "<=", "=", "->", "_|_", "f", "and", "independent", "H(X)", "I(X;Y)"]
    for _ in range(1500):
        text = " ".join(rng.choices(words, k=rng.randint(0, 7)))
        try:
            assert prove("H(X|Y) <= H(X)", text).verdict == "proved"
        except InputError as error:
            assert (
                "character" in str(error) or "contradict" in str(error) or "used as" in str(error)
            )


def invoke(*args):
    return CliRunner().invoke(main, ["prove", *args])


def test_the_command_exits_1_only_for_a_refuted_claim():
    claims = "-I(X;Theta) <= 0", "I(X;Y) <= I(X;Y|Z)", ZHANG_YEUNG
    results = [invoke(claim, "--json") for claim in claims]
    documents = [json.loads(result.stdout) for result in results]
    assert [result.exit_code for result in results] == [0, 1, 0]
    assert [document["verdict"] for document in documents] == ["proved", "refuted", "unknown"]
    assert documents[0]["leans_on"] == ["Shannon's inequalities"]
    example = documents[1]["counterexample"]
    assert example["outcomes"] == [[0, 0, 0], [1, 1, 1]]
    assert list(map(Fraction, example["probabilities"])) == [0.5, 0.5]
    assert invoke("H(X) <=").exit_code == invoke("H(X) >= 0", "--jsno").exit_code == 2


def test_formulas_go_to_the_subdivision_and_through_the_kernel():
    assert prove("H(p, 1 - p) <= 1", "0 <= p <= 1").theorem.rules == {"sign certificate"}
    result = invoke("H_b(p) <= 0.999999", "--given", "0 <= p <= 1", "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["counterexample"] == {"point": {"p": "1/2"}}


def test_latex_has_exact_coefficients_and_keeps_names_as_text():
    shown = invoke("I(X_1;My_key)/3 <= H(X_1)/3", "--latex").stdout
    assert r"&= \tfrac{1}{3} H(X_{1} \mid \text{My\_key}) && \ge 0" in shown
