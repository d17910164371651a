"""What is known in a proof: instances of it, rewriting with it, and plain signs from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import Index, Sign, Term, Theorem
from exactpriv.symbolic.kernel.binders import Least, Sum
from exactpriv.symbolic.kernel.syntax import Node, fresh
from exactpriv.symbolic.kernel.terms import (
    Atom,
    Inverse,
    LogE,
    Monomial,
    Plus,
    Unary,
    lone,
    multiply,
)
from exactpriv.symbolic.prover.notation import nodes

HOLE = k.function("·")()
_MAX_REWRITES = 60


def sign(theorem: Theorem) -> Sign:
    """The conclusion of a theorem that compares a term with 0."""
    if not isinstance(theorem.conclusion, Sign):
        raise k.ProofError("expected an equality or an inequality")
    return theorem.conclusion


def indices_in(*nodes: Node) -> list[Index]:
    """The free indices, in a fixed order."""
    found = {symbol for node in nodes for symbol in node.free if type(symbol) is Index}
    return sorted(found, key=lambda index: index.order)


def arbitrary(theorem: Theorem) -> list[Index]:
    """The indices that a theorem holds for whatever they are."""
    found = indices_in(theorem.conclusion)
    tied = [*theorem.hypotheses, *(s for s in theorem.conclusion.free if s.args[1] is not None)]
    return [index for index in found if not any(index in node.free for node in tied)]


class Fact(NamedTuple):
    """A sign for all values of some indices, with the term that it is looked up by."""

    indices: Sequence[Index]
    theorem: Theorem
    pattern: Term

    @classmethod
    def of(cls, theorem: Theorem, pattern: Term) -> Fact:
        """Quantify over the arbitrary indices."""
        indices = arbitrary(theorem)
        return cls(
            indices, reduce(lambda t, i: k.generalise(i, t), indices[::-1], theorem), pattern
        )

    def choices(self, indices: Sequence[Index]) -> Iterator[tuple[Index, ...]]:
        """The ways to take its indices from those given."""
        return product(*([i for i in indices if i.base is own.base] for own in self.indices))

    def matching(self, term: Term) -> Theorem | None:
        """The instance whose pattern is this term."""
        if self.pattern.free.difference(self.indices) <= term.free:
            for chosen in self.choices(indices_in(term)):
                if self.pattern.substitute(dict(zip(self.indices, chosen, strict=True))) is term:
                    return self.theorem(*chosen)
        return None


def links(theorem: Theorem) -> Iterator[Theorem]:
    """The signs in a theorem, at new indices wherever it says "for all"."""
    formula = theorem.conclusion
    if isinstance(formula, k.All):
        for place in range(len(formula.args)):
            yield from links(theorem[place])
    elif isinstance(formula, k.Forall):
        yield from links(theorem(fresh(formula.args[0].alphabets[0].base)))
    elif isinstance(formula, Sign):
        yield theorem


class Facts:
    """Theorems at hand. An equality that gives the value of a sum is also used to rewrite."""

    def __init__(self) -> None:
        self.signs: list[Fact] = []
        self._rules: list[Fact] = []
        self._rewritten: dict[Atom, Theorem | None] = {}
        self._positive: dict[Atom, Theorem | None] = {}

    def copy(self) -> Facts:
        """The same facts, to which more can be added."""
        other = Facts()
        other.signs, other._rules = list(self.signs), list(self._rules)
        other._rewritten, other._positive = dict(self._rewritten), dict(self._positive)
        return other

    def add(self, theorem: Theorem) -> None:
        """Keep each sign in a theorem."""
        for link in links(theorem):
            if (left := _defined_sum(sign(link))) and self._rewrite(lone(left)):
                self.signs.append(Fact.of(link, sign(link).term))
                link = self.normal(link)
            term = sign(link).term
            if left := _defined_sum(sign(link)):
                self.add_rule(link, left)
            else:
                self.signs.append(Fact.of(link, term))
                self._positive = {a: found for a, found in self._positive.items() if found}

    def add_rule(self, equality: Theorem, left: Term) -> None:
        """Rewrite an atom, wherever it stands, by an equality that is linear in it."""
        ((monomial, _),) = left.items.items()
        scaled = equality * Fraction(1, sign(equality).term.items[monomial])
        self._rules.append(Fact.of(scaled, multiply(atom.unchanged() for atom in monomial)))
        self._rewritten = {}

    def instances(self, indices: Sequence[Index]) -> Iterator[Theorem]:
        """Every sign that is kept, at every choice from some indices."""
        return (fact.theorem(*chosen) for fact in self.signs for chosen in fact.choices(indices))

    def simplified(self, term: Term) -> Theorem:
        """The theorem term − other = 0, where no rule rewrites the other."""
        certificate: list[tuple[Any, list[Theorem]]] = []
        current = term
        for _ in range(_MAX_REWRITES):
            steps = []
            for monomial, c in current.items.items():
                for place, atom in enumerate(monomial):
                    if equality := self._rewrite(atom):
                        others = (a.unchanged() for a in monomial[:place] + monomial[place + 1 :])
                        steps.append((multiply([c, *others]), [equality]))
                        break
            if not steps:
                return k.certify(k.equal(term, current), certificate)
            certificate += steps
            current -= k.add(scale * sign(equality).term for scale, (equality,) in steps)
        raise k.ProofError("rewriting does not end")

    def normal(self, theorem: Theorem) -> Theorem:
        """A sign with its term rewritten."""
        formula = sign(theorem)
        change = self.simplified(formula.term)
        if sign(change).term.constant == 0:
            return theorem
        goal = Sign(formula.term - sign(change).term, formula.relation)
        return k.certify(goal, [(1, [theorem]), (-1, [change])])

    def _rewrite(self, atom: Atom) -> Theorem | None:
        if atom not in self._rewritten:
            found = (t for t in self._rewrites(atom) if t and sign(t).term.constant != 0)
            self._rewritten[atom] = next(found, None)
        return self._rewritten[atom]

    def _rewrites(self, atom: Atom) -> Iterator[Theorem | None]:
        """Theorems atom − other = 0: by a rule, in an argument, or under one summation sign."""
        rules = [r for r in self._rules if r.pattern.free.difference(r.indices) <= atom.free]
        alike = (rule for rule in rules if type(lone(rule.pattern)) is type(atom))
        yield from (rule.matching(atom.unchanged()) for rule in alike)
        if rules and isinstance(atom, Unary):
            (inside,) = atom.args
            yield k.replace(self.simplified(inside), atom.of(HOLE), HOLE, inside)
        elif rules and isinstance(atom, Sum):
            indices, body = _opened(atom)
            for index in indices:
                inner = k.sum_over([other for other in indices if other is not index], body)
                change = self.simplified(inner)
                if index in arbitrary(change):
                    yield k.summed([index], change)

    def nonnegative(self, monomial: Monomial) -> Theorem | None:
        """That a monomial is ≥ 0 or > 0, if each factor plainly is."""
        factors = []
        for atom in dict.fromkeys(monomial):
            power = monomial.count(atom)
            if found := self._atom(atom):
                factors += [found] * power
            elif power % 2:
                return None
            else:
                factors.append(k.square(atom.unchanged() ** (power // 2)))
        return reduce(Theorem.__mul__, factors, k.certify(k.as_term(1) > 0, [(1, [])]))

    def plainly(self, term: Term) -> Theorem | None:
        """That a term is ≥ 0 or > 0, if that is kept as it stands or holds of each monomial."""
        kept = (
            fact.matching(term) for fact in self.signs if len(fact.pattern.items) == len(term.items)
        )
        known = [found for found in kept if found and sign(found).relation != "="]
        if known:
            return min(known, key=lambda found: sign(found).relation)
        if lone(term) or any(c < 0 for c in term.items.values()):
            return None
        parts = [(c, self.nonnegative(monomial)) for monomial, c in term.items.items()]
        certificate = [(c, [found]) for c, found in parts if found]
        strict = any(sign(found).relation == ">" for _, (found,) in certificate)
        goal = Sign(term, ">" if strict else ">=")
        return k.certify(goal, certificate) if len(certificate) == len(parts) else None

    def _atom(self, atom: Atom) -> Theorem | None:
        if atom not in self._positive:
            self._positive[atom] = self.plainly(atom.unchanged()) or self._by_shape(atom)
        return self._positive[atom]

    def signed(self, term: Term) -> Theorem | None:
        """The same, also for a single atom by its shape."""
        return self._atom(lone(term)) if lone(term) else self.plainly(term)

    def _by_shape(self, atom: Atom) -> Theorem | None:
        term = atom.unchanged()
        if atom.boolean:
            return k.square(term)
        if isinstance(atom, LogE):
            return k.evaluate(term)
        if isinstance(atom, Plus):
            return _positive_part(atom.args[0])
        if isinstance(atom, Inverse) and lone(atom.args[0]):
            inside = self.signed(atom.args[0])
            return inside and inside * k.square(term)
        if isinstance(atom, Sum | Least):
            indices, body = _opened(atom)
            each = self.signed(body)
            if each and isinstance(atom, Sum):
                return k.summed(indices, each)
            if each:
                witness, facts = k.least_member(term)
                there = k.generalise(indices[0], each)(witness)
                return k.certify(Sign(term, sign(each).relation), [(1, [there]), (-1, [facts[1]])])
        return None


def _opened(atom: Atom) -> tuple[list[Index], Term]:
    _, indices, members = atom.args[0].opened({})
    return indices, members[tuple(indices)]


def _defined_sum(formula: Sign) -> Term | None:
    """In an equality, the one monomial that is a sum of a function which no other one has."""
    found, term = [], formula.term
    for monomial in term.items if formula.relation == "=" else ():
        if len(monomial) == 1 and type(monomial[0]) is Sum:
            others = (nodes(atom) for other in term.items if other != monomial for atom in other)
            if any(type(s) is k.Function for s in nodes(monomial[0]).difference(*others)):
                found.append(monomial[0].unchanged())
    return found[0] if len(found) == 1 else None


def split(term: Term, each: Callable[[Theorem], Theorem]) -> Theorem:
    """Reach one conclusion both from term ≥ 0 and from term < 0."""
    return k.cases(term, each(k.assume(term >= 0)), each(k.assume(term < 0)))


def branch(term: Term, side: Theorem) -> Theorem:
    """The values of t⁺ and of step(−t), from t ≥ 0 or from t < 0."""
    return k.apply(k.branches(term)[side.conclusion is not (term >= 0)], side)


def _positive_part(term: Term) -> Theorem:
    """t⁺ ≥ 0."""

    def each(side: Theorem) -> Theorem:
        used = [branch(term, side)[0], *[side] * (side.conclusion is (term >= 0))]
        return k.certify(k.plus(term) >= 0, [(1, [theorem]) for theorem in used])

    return split(term, each)
