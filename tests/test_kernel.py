"""The kernel: its normal form and axioms hold in finite models, and its rules refuse misuse."""

import copy
import pickle
import random
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from models import UNARY, Model

import exactpriv
from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import ProofError, Theorem
from exactpriv.symbolic.prover import Proof, prove, scope, text

X, Y = k.alphabet("X"), k.alphabet("Y")
x, x2, y = X.index("x"), X.index("x2"), Y.index("y")
f, g, flag = k.function("f"), k.function("g"), k.function("flag", boolean=True)
a, b = k.reals("a b")
OURS = {"Phi": k.phi, "Inverse": k.inverse, "Plus": k.plus, "Step": k.step}


def random_model(rng, numbers=(-2, -1, 0, 0, 1, Fraction(1, 2), 3)):
    def table(choices):
        return cache(lambda *_: rng.choice(choices))

    sizes = {"X": rng.randint(1, 3), "Y": rng.randint(1, 3)}
    values = {name: rng.choice(numbers) for name in "ab"}
    return Model(sizes, f=table(numbers), g=table(numbers), flag=table((0, 1)), **values)


def random_tree(rng, depth, bound, exact=False):
    """An expression as nested tuples. Only sums and products are taken of what holds a φ."""
    leaves = ["a", "b", "number", *["f", "g", "flag", "same"] * 2 * bool(bound)]
    inner = [
        "+",
        "*",
        "*",
        "sum",
        "sum",
        "least",
        "Inverse",
        "Plus",
        "Step",
        *["Phi"] * 3 * (not exact),
    ]
    kind = rng.choice(inner if depth else leaves)
    if not depth:
        return (
            kind,
            *(rng.randrange(bound or 1) for _ in "ij"),
            rng.choice([-6, -1, Fraction(2, 3)]),
        )
    own = bound + (kind in ("sum", "least")), exact or kind not in ("+", "*", "sum")
    return kind, *(random_tree(rng, depth - 1, *own) for _ in range(1 + (kind in "+*")))


def evaluated(tree, at, world):
    kind, *args = tree
    if kind in ("+", "*"):
        first, second = (evaluated(arg, at, world) for arg in args)
        return first + second if kind == "+" else first * second
    if kind in ("sum", "least"):
        return world[kind](lambda element: evaluated(args[0], [*at, element], world))
    if kind in OURS:
        return world[kind](evaluated(args[0], at, world))
    if kind in ("a", "b", "number"):
        return world.get(kind, args[2])
    return world[kind](*(at[place] for place in args[: 1 + (kind in ("g", "same"))]))


def as_term(tree, alphabet):
    world = {
        "sum": lambda own: k.total([alphabet], own),
        "least": lambda own: k.least(alphabet, own),
    }
    symbols = {"a": a, "b": b, "f": f, "g": g, "flag": flag, "same": k.same}
    return k.as_term(evaluated(tree, [], world | OURS | symbols))


def by_loops(tree, alphabet, model):
    own = model.elements(alphabet)
    world = {"sum": lambda fn: sum(map(fn, own)), "least": lambda fn: min(map(fn, own))}
    return evaluated(tree, [], world | UNARY | model.values | {"same": lambda i, j: int(i == j)})


def test_the_normal_form_and_substitution_keep_the_value():
    rng, other = random.Random(0), Y.extended("e")
    for _ in range(400):
        tree, model = random_tree(rng, rng.randint(2, 4), 0), random_model(rng)
        term = as_term(tree, X)
        assert model(term) == pytest.approx(by_loops(tree, X, model), abs=1e-7), tree
        moved = k.substituted(term, {X: other, a: a * b - 1})
        expected = Model(model.sizes, **model.values | {"a": model(a * b - 1)})
        assert model(moved) == pytest.approx(by_loops(tree, other, expected), abs=1e-7), tree


def test_the_axioms_hold_in_finite_models():
    rng, masses = random.Random(1), k.family([X, Y], g)
    order = k.family([X, X], k.function("before"))
    theorems = [
        k.shannon(masses, [(1, [0], [1], []), (2, [0], [0], [1]), (1, [0, 1], [1], [])]),
        k.gibbs(a, b),
        k.independence(masses),
        k.telescope(k.family([X], f), order, k.phi(b + a) * b, b),
        k.branches(a - b),
        k.reciprocal(a - b),
        k.generalise(x, k.generalise(x2, k.kronecker(x, x2, k.phi(f(x))))),
    ]
    premises = [0] * len(theorems)
    for _ in range(60):
        model = random_model(rng, (0, 1, 1, Fraction(1, 2), 3))
        model.values["before"] = lambda i, j: int((i + 1) % 3 < (j + 1) % 3)
        for place, theorem in enumerate(theorems):
            formula = theorem.conclusion
            assert model(formula), text(theorem)
            premises[place] += not isinstance(formula, k.Implies) or model(formula.args[0])
    assert min(premises) >= 10


def test_derivatives_agree_with_differences():
    term, step = k.phi(a * a + b) / (1 + a) + a * k.phi(1 - a), Fraction(1, 10**6)
    at = [Model({}, a=Fraction(1, 3) + way * step, b=Fraction(1, 5)) for way in (-1, 0, 1)]
    assert at[1](k.derivative(term, a)) == pytest.approx((at[2](term) - at[0](term)) / (2 * step))


def test_only_the_rules_make_a_theorem():
    true = k.square(a)
    for forge in (
        lambda: Theorem(a > 0),
        lambda: copy.copy(true),
        lambda: pickle.loads(pickle.dumps(true)),
        lambda: setattr(true, "conclusion", a > 0),
        lambda: type("Mine", (Theorem,), {}),
    ):
        with pytest.raises((TypeError, AttributeError)):
            forge()
    package = Path(exactpriv.__file__).parent
    sources = [*package.rglob("*.py"), *(package.parent / "proofs_checks").rglob("*.py")]
    makers = [path for path in sources if "kernel.rules" in path.read_text(encoding="utf-8")]
    assert {path.parent for path in makers} == {package / "symbolic" / "kernel"}


LEAST = k.least(X, lambda x: g(x, y))
PAIR = k.letters("e", "other")
#: An alphabet that is chosen for one x.
SEEDS = k.representation(k.family([Y], lambda y: g(x, y)))[0]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: k.certify(a >= 0, []),
        lambda: k.certify(a * a > 0, [(1, [k.square(a)])]),
        lambda: k.certify(k.equal(a * a, 0), [(1, [k.square(a)])]),
        lambda: k.certify(a * a <= 0, [(-1, [k.square(a)])]),
        lambda: k.square(a) * b,
        lambda: k.squeeze(k.square(a), k.square(a)),
        lambda: k.absurd(k.square(0), a > 0),
        lambda: k.apply(k.reciprocal(a), k.square(a)),
        lambda: k.cases(a, k.assume(a >= 0), k.assume(a < 0)),
        lambda: k.generalise(x, k.assume(f(x) >= 0)),
        lambda: k.summed([x], k.assume(f(x) >= 0)),
        lambda: k.generalise(k.least_member(LEAST)[0], k.least_member(LEAST)[1][1]),
        lambda: k.summed([y], k.least_member(LEAST)[1][1]),
        lambda: k.summed([x], k.summed([SEEDS.index("v")], k.square(1))),
        lambda: k.summed([x, v := SEEDS.index("v")], k.square(g(x, v))),
        lambda: k.generalise(x, k.summed([SEEDS.index("v")], k.square(1))),
        lambda: k.Family.of([X, SEEDS], [x, SEEDS.index("v")], [f(x)]),
        lambda: k.generalise(x, k.square(f(x)))(y),
        lambda: k.replace(k.square(a), k.phi(b), b, a),
        lambda: k.instantiate(k.square(flag(x)), {flag: k.family([X], f)}),
        lambda: k.instantiate(k.square(flag()), {flag(): -1}),
        lambda: k.instantiate(k.square(k.total([X.extended("e")], f)), {X: PAIR}),
        lambda: k.instantiate(k.square(f(x)), {X: PAIR}),
        lambda: k.instantiate(k.square(f(x)), {x: y}),
        lambda: k.instantiate(
            k.define("c", k.family([], lambda: a))[1],
            {k.define("c", k.family([], lambda: a))[0](): b},
        ),
        lambda: k.lemma("open", k.assume(a > 0)),
        lambda: k.shannon(k.family([X], f), [(-1, [0], [0], [])]),
        lambda: k.evaluate(k.phi(3) + 4),
        lambda: k.shannon(k.family([X], f), [(1, [-1], [0], [])]),
        lambda: k.evaluate(k.phi(a)),
        lambda: k.same(x, y),
        lambda: k.letters(),
        lambda: k.subdivided("H_b(p) <= 0.99", ("0 <= p <= 1",), _a_subdivision()),
        lambda: Proof(a >= 0).show(a > 0),
        lambda: Proof(a * b >= 0).show(a >= 0),
        lambda: Proof().cleared(k.equal(a / a, 1)),
        lambda: Proof(b >= 0).divided(a >= 0, b, k.assume(a * b >= 0)),
    ],
)
def test_an_unsound_step_is_refused(misuse):
    with pytest.raises(ProofError):
        misuse()


def _a_subdivision():
    from exactpriv.symbolic.subdivision import prove_formulas

    return prove_formulas("H_b(p) <= 1", ["0 <= p <= 1"]).certificate.proof


def test_hypotheses_stay_until_they_are_discharged():
    theorem = k.cases(b, k.assume(a > 0), k.assume(a > 0))
    assert not theorem.proves(a > 0)
    assert k.instantiate(theorem, {a: b}).hypotheses == {b > 0}
    assert k.discharge(a > 0, theorem).proves(k.Implies(a > 0, a > 0))


def test_scope_and_grounds_are_read_from_the_theorem():
    theorem = prove("I(X;Y) >= 0").theorem
    assert (scope(theorem), theorem.leans_on) == ("every |X|, |Y|", {"Shannon's inequalities"})
    assert scope(k.instantiate(theorem, {X: PAIR})) == "every |Y|"
    formulas = prove("H_b(p) <= 1", "0 <= p <= 1").theorem
    assert (text(formulas), formulas.rules) == (
        "if 0 <= p <= 1, then H_b(p) <= 1",
        {"sign certificate"},
    )


def test_a_printed_theorem_names_its_booleans_and_witnesses():
    assert text(k.square(flag(x))) == "flag(x) ≥ 0; where each value of flag is 0 or 1"
    assert text(k.least_member(LEAST)[1]).endswith(
        "; for some argmin, chosen from X, Y, g, y alone"
    )
