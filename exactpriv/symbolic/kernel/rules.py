"""Theorems, and the rules of logic and algebra that make them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn, final

from exactpriv.symbolic.kernel.binders import All, Forall, Implies, bind, sum_over
from exactpriv.symbolic.kernel.syntax import (
    Alphabet,
    Base,
    Family,
    Index,
    Letter,
    Node,
    ProofError,
)
from exactpriv.symbolic.kernel.terms import (
    Applied,
    Formula,
    Function,
    Sign,
    Term,
    Value,
    add,
    as_term,
    equal,
    lone,
    multiply,
)

FALSE = as_term(0) > 0


@final
class Theorem:
    """The `conclusion` holds for all values of its symbols at which the `hypotheses` do.

    Only the kernel's rules make one. `leans_on` names the classical theorems and the lemmas in its
    derivation, and `rules` the rules.
    """

    __slots__ = "conclusion", "hypotheses", "leans_on", "rules"
    conclusion: Formula
    hypotheses: frozenset[Formula]
    leans_on: frozenset[str]
    rules: frozenset[str]

    def __new__(cls, *_: object, **__: object) -> Theorem:
        raise TypeError("only the kernel's rules make a theorem")

    def __init_subclass__(cls) -> NoReturn:
        raise TypeError("only the kernel's rules make a theorem")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a theorem is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a theorem is immutable")

    def proves(self, statement: Formula) -> bool:
        """Whether this is the statement, with no hypothesis left over."""
        return self.conclusion is statement and not self.hypotheses

    def __call__(self, *indices: Index) -> Theorem:
        """From "for all", the statement at some indices."""
        found = self
        for index in indices:
            found = _derive("logic", _shaped(found, Forall)[0](index), [found])
        return found

    def __getitem__(self, place: int) -> Theorem:
        """From "each of these holds", one of them."""
        return _derive("logic", _shaped(self, All)[place], [self])

    def __mul__(self, other: Theorem | Value) -> Theorem:
        """The product of two signs, or a multiple of an equality."""
        scale, factors = (1, [self, other]) if isinstance(other, Theorem) else (other, [self])
        return _derive("sign certificate", _product(scale, factors), factors)


def _derive(
    rule: str,
    conclusion: Formula,
    premises: Sequence[Theorem] = (),
    *,
    hypotheses: Iterable[Formula] | None = None,
    leans_on: Iterable[str] = (),
) -> Theorem:
    """The one place where a theorem is made. No module outside the kernel may import it."""
    _require(all(type(p) is Theorem for p in premises), "a premise is not a theorem")
    _require(isinstance(conclusion, Formula), "the conclusion is not a formula")
    inherited = (formula for p in premises for formula in p.hypotheses)
    fields = {
        "conclusion": conclusion,
        "hypotheses": frozenset(inherited if hypotheses is None else hypotheses),
        "leans_on": frozenset(leans_on).union(*(p.leans_on for p in premises)),
        "rules": frozenset({rule}).union(*(p.rules for p in premises)),
    }
    theorem = object.__new__(Theorem)
    for name, value in fields.items():
        object.__setattr__(theorem, name, value)
    return theorem


def _require(holds: object, problem: str) -> None:
    if not holds:
        raise ProofError(problem)


def _shaped(theorem: Theorem, shape: type[Formula]) -> tuple[Any, ...]:
    found = type(theorem.conclusion)
    _require(found is shape, f"expected a theorem of shape {shape.__name__}, not {found.__name__}")
    return theorem.conclusion.args


def _arbitrary(index: Index, theorem: Theorem) -> None:
    _require(type(index) is Index and index.origin is None, "a witness is not arbitrary")
    _require(all(index not in h.free for h in theorem.hypotheses), "a hypothesis uses the index")


def _real(term: Term) -> Node:
    atom = lone(term)
    _require(type(atom) is Applied and len(atom.args) == 1 and not atom.boolean, "not a real")
    symbol: Node = atom.args[0]
    return symbol


def assume(formula: Formula) -> Theorem:
    """A formula follows from itself."""
    return _derive("logic", formula, hypotheses=[formula])


def discharge(formula: Formula, theorem: Theorem) -> Theorem:
    """Turn a hypothesis into the premise of an implication."""
    conclusion = Implies(formula, theorem.conclusion)
    return _derive("logic", conclusion, [theorem], hypotheses=theorem.hypotheses - {formula})


def apply(implication: Theorem, premise: Theorem) -> Theorem:
    """Modus ponens."""
    needed, conclusion = _shaped(implication, Implies)
    _require(needed is premise.conclusion, "this is not the premise of the implication")
    return _derive("logic", conclusion, [implication, premise])


def conjoin(*theorems: Theorem) -> Theorem:
    """Each of some theorems holds."""
    return _derive("logic", All(*(theorem.conclusion for theorem in theorems)), theorems)


def generalise(index: Index, theorem: Theorem) -> Theorem:
    """What holds of an arbitrary element holds of all."""
    _arbitrary(index, theorem)
    return _derive("logic", Forall(bind(index, theorem.conclusion)), [theorem])


def _symbols(values: Mapping[Any, Any]) -> dict[Node, Any]:
    found: dict[Node, Any] = {}
    for key, value in values.items():
        if type(key) is Term:
            key, value = _real(key), Family.of([], [], [as_term(value)])
        elif type(key) is Alphabet and not key.letters:
            key = key.base
        found[key] = value
    return found


def substituted(node: Node, values: Mapping[Any, Any]) -> Any:
    """A term, family or formula after the replacements that `instantiate` makes in a theorem."""
    return node.substitute(_symbols(values))


def instantiate(theorem: Theorem, values: Mapping[Any, Any]) -> Theorem:
    """Put terms for reals, families for functions, alphabets for those of any size, and so on."""
    used = theorem.conclusion.free.union(*(h.free for h in theorem.hypotheses))
    found = _symbols(values)
    for key, value in found.items():
        if type(key) is Base:
            fits = type(value) is Alphabet and not used.intersection(value.letters)
        elif type(key) is Function:
            fits = type(value) is Family and all(type(part) is Term for part in value.parts)
            fits = fits and not (key.args[2] and any(t * t is not t for t in value.parts))
        else:
            fits = type(key) is Index and type(value) in (Index, Letter)
            fits = fits and value in Alphabet(key.args[2]).substitute(found)
        _require(fits, "a value does not fit the symbol that it replaces")
    hypotheses = [h.substitute(found) for h in theorem.hypotheses]
    return _derive("logic", theorem.conclusion.substitute(found), [theorem], hypotheses=hypotheses)


def lemma(name: str, theorem: Theorem) -> Theorem:
    """The same theorem, under a name that all its consequences will list."""
    _require(not theorem.hypotheses, f"{name} has a hypothesis left over")
    return _derive("logic", theorem.conclusion, [theorem], leans_on=[name])


def cases(term: Term, nonnegative: Theorem, negative: Theorem) -> Theorem:
    """What follows both from term ≥ 0 and from term < 0 needs neither."""
    _require(nonnegative.conclusion is negative.conclusion, "the cases reach different conclusions")
    left = (nonnegative.hypotheses - {term >= 0}) | (negative.hypotheses - {term < 0})
    return _derive("cases", negative.conclusion, [nonnegative, negative], hypotheses=left)


def absurd(contradiction: Theorem, formula: Formula) -> Theorem:
    """Anything follows from 0 > 0."""
    _require(contradiction.conclusion is FALSE, "this is no contradiction")
    return _derive("logic", formula, [contradiction])


def square(value: Value) -> Theorem:
    """A square is not negative."""
    return _derive("sign certificate", as_term(value) * value >= 0)


def _product(scale: Value, factors: Sequence[Theorem]) -> Sign:
    signs = [_shaped(factor, Sign) for factor in factors]
    relations, number = {relation for _, relation in signs}, as_term(scale).constant
    _require(relations <= {"=", ">=", ">"}, "this is no relation")
    _require("=" in relations or (number or 0) > 0, "an inequality needs a positive multiplier")
    weakest = "=" if "=" in relations else ">=" if ">=" in relations else ">"
    return Sign(multiply([scale, *(term for term, _ in signs)]), weakest)


def certify(goal: Sign, certificate: Sequence[tuple[Value, Sequence[Theorem]]]) -> Theorem:
    """A sign, from multiples of products of known signs that add up to its term exactly.

    With an empty certificate, the goal must be an identity.
    """
    parts = [_product(scale, factors) for scale, factors in certificate]
    _require(add(part.term for part in parts) is goal.term, "the certificate does not add up")
    relations = {part.relation for part in parts}
    enough = {"=": relations <= {"="}, ">=": True, ">": ">" in relations}.get(goal.relation)
    _require(type(goal) is Sign and enough, "the certificate gives a weaker relation")
    premises = [factor for _, factors in certificate for factor in factors]
    return _derive("sign certificate" if parts else "identity", goal, premises)


def squeeze(above: Theorem, below: Theorem) -> Theorem:
    """From t ≥ 0 and −t ≥ 0, t = 0."""
    term = _shaped(above, Sign)[0]
    _require(above.conclusion is (term >= 0) and below.conclusion is (term <= 0), "no squeeze")
    return _derive("sign certificate", equal(term, 0), [above, below])


def replace(equality: Theorem, template: Term, hole: Term, value: Value) -> Theorem:
    """From value − other = 0: a template is the same with either in its hole, which is a real."""
    difference, relation = _shaped(equality, Sign)
    _require(relation == "=", "only equals can replace each other")
    first, second = (substituted(template, {hole: side}) for side in (value, value - difference))
    return _derive("identity", equal(first, second), [equality])


def summed(indices: Sequence[Index], theorem: Theorem) -> Theorem:
    """A sign that holds at arbitrary elements holds of the sum over them."""
    term, relation = _shaped(theorem, Sign)
    for index in indices:
        _arbitrary(index, theorem)
    return _derive("sign certificate", Sign(sum_over(indices, term), relation), [theorem])
