"""The words that the statements share, and how a statement is joined to its proof."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from operator import mul
from typing import Any, TypeAlias

import sympy

from exactpriv.symbolic import H, H_b, parse
from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import All, Family, Formula, Implies, Term, Theorem, phi
from exactpriv.symbolic.prover import Proof

X, Y, U = map(k.alphabet, "XYU")
x, x2, y, y2, u, u2 = (
    a.index(name) for a, own in ((X, "x"), (Y, "y"), (U, "u")) for name in (own, own + "′")
)
#: A table, a prior and a channel, and the law p(x,y,u) or p(u|y) of a mechanism.
P, p, W, Q = map(k.function, "PpWQ")
epsilon, t = k.reals("ε t")
TABLE = k.family([X, Y], P)
CHANNEL = k.family([X, Y], lambda x, y: p(x) * W(x, y))
KINDS = {"full": False, "public": True}

Script: TypeAlias = Callable[[Proof, Any], Theorem | None]


class Derivation:
    """A statement, and a script that sets out to derive it from its premise.

    The statement is built from `formal`, so that a false one can be put in its place.
    """

    def __init__(
        self, name: str, states: Callable[[Any], Formula], formal: Any, script: Script
    ) -> None:
        self.name, self.states, self.formal, self._script = name, states, formal, script
        self._derived = cache(self._derive)

    def derive(self, formal: Any) -> Theorem:
        """The kernel's theorem for one version of the statement. Raises `ProofError`."""
        return self._derived(self.states(formal))

    def _derive(self, statement: Formula) -> Theorem:
        premises, goal = statement.args if isinstance(statement, Implies) else (All(), statement)
        proof = Proof(premises)
        return proof.conclude(goal, *filter(None, [self._script(proof, goal)]))

    def __call__(self, values: Mapping[Any, Any] | None = None) -> Theorem:
        """The theorem as a lemma, with some of its symbols replaced."""
        theorem = self.derive(self.formal)
        return k.instantiate(k.lemma(self.name, theorem) if self.name else theorem, values or {})


def derives(
    name: str, states: Callable[[Any], Formula], formal: Any
) -> Callable[[Script], Derivation]:
    """Make the derivation of a claim from a script."""
    return lambda script: Derivation(name, states, formal, script)


def lemma(premises: Sequence[Formula], *goals: Formula) -> Callable[[Script], Derivation]:
    """The same for a step that is no claim."""
    statement = Implies(All(*premises), All(*goals) if goals[1:] else goals[0])
    return derives("", lambda _: statement, None)


def term(text: Any, **values: Any) -> Term:
    """A formula in text as a term. A name that is given no value is any real number."""

    def read(part: Any) -> Term:
        if part.is_Symbol:
            return k.as_term(values.get(part.name, k.function(part.name)()))
        if part.is_Rational:
            return k.as_term(Fraction(part.p, part.q))
        args = list(map(read, part.args))
        if isinstance(part, H | H_b):
            return binary(*args) if isinstance(part, H_b) else k.add(map(phi, args))
        if part.is_Pow:
            return args[0] ** int(part.exp)
        if isinstance(part, sympy.log):  # formulas hold only ln(t)/ln(2), so the base is free
            return log2(args[0])
        if isinstance(part, sympy.Abs):
            return k.plus(args[0]) + k.plus(-args[0])
        if isinstance(part, sympy.Max):
            return -reduce(k.minimum, (-arg for arg in args))
        joins: Any = {sympy.Add: Term.__add__, sympy.Mul: mul, sympy.Min: k.minimum}
        return k.as_term(reduce(joins[part.func], args))

    return read(parse(text))


def log2(value: Term) -> Term:
    """The logarithm of a positive value."""
    return -phi(value) / value


def binary(value: Any) -> Term:
    """H_b."""
    return phi(value) + phi(1 - value)


def size(alphabet: k.Alphabet) -> Term:
    """The number of elements."""
    return k.total([alphabet], lambda _: 1)


def unit(*values: Term) -> Formula:
    """Each value lies in [0, 1]."""
    return All(*(bound for value in values for bound in (value >= 0, value <= 1)))


def named(stem: str, count: int) -> k.Alphabet:
    """The letters stem1, stem2, and so on."""
    return k.letters(*(f"{stem}{n + 1}" for n in range(count)))


def listed(alphabets: Sequence[k.Alphabet], entries: Any) -> Family:
    """A family over letters, from nested lists."""

    def entry(*at: Any) -> Any:
        places = (a.letters.index(letter) for a, letter in zip(alphabets, at, strict=True))
        return reduce(lambda found, place: found[place], places, entries)

    return k.family(alphabets, entry)


def picks(rows: Sequence[k.Alphabet], last: k.Alphabet, f: Callable[..., Term]) -> Formula:
    """Each row of f adds up to 1. If f is boolean, it is a function into the last alphabet."""
    return k.every(rows, lambda *at: k.equal(k.total([last], lambda b: f(*at, b)), 1))


def is_channel(prior: Any = p, channel: Any = W) -> Formula:
    """A prior on X, and a channel from X to Y."""
    rows = k.nonnegative(k.family([X, Y], channel)), picks([X], Y, channel)
    return All(k.is_law(k.family([X], prior)), *rows)


def mechanism(
    table: Family, public: bool, name: k.Function = Q, outputs: k.Alphabet = U
) -> k.Release:
    """Any mechanism on a table."""
    return k.Release(table, public, [k.family([*table.alphabets[public:], outputs], name)])


def mutual(table: Family) -> Term:
    """I(X;Y)."""
    return k.entropy(table, [0]) + k.entropy(table, [1]) - k.entropy(table, [0, 1])


def equivocation(table: Family) -> Term:
    """H(Y|X)."""
    return k.entropy(table, [0, 1]) - k.entropy(table, [0])


def common(y: Any) -> Term:
    """min_x p(y|x)."""
    return k.least(X, lambda x: W(x, y))


#: What the paper's bounds are made of, for the prior p and the channel W.
QUANTITIES = {
    "HX": k.total([X], lambda x: phi(p(x))),
    "HY": k.entropy(CHANNEL, [1]),
    "logY": log2(size(Y)),
    "c": k.total([Y], common),
    "m": k.least(X, p),
}
HX, HY, G0 = QUANTITIES["HX"], QUANTITIES["HY"], k.optimum(CHANNEL)
