"""Writing a proof: state each step, and a search finds the kernel's rules for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel import Formula, Index, ProofError, Sign, Term, Theorem
from exactpriv.symbolic.kernel.syntax import fresh
from exactpriv.symbolic.kernel.terms import Inverse, Plus, Step, Unary, Value, product
from exactpriv.symbolic.prover.facts import (
    HOLE,
    Fact,
    Facts,
    branch,
    indices_in,
    links,
    sign,
    split,
)
from exactpriv.symbolic.prover.linear import combination
from exactpriv.symbolic.prover.notation import text


class Proof:
    """A proof in progress, under some assumptions. Whatever it returns, the kernel has made.

    A step that is not found raises `ProofError`.

    >>> a, b = k.reals("a b")
    >>> proof = Proof(a >= b, b > 0)
    >>> hint = proof.show(a - b >= 0) * proof.show(a + b >= 0)
    >>> print(text(proof.conclude(a * a >= b * b, hint)))
    if a ≥ b and b > 0, then a² ≥ b²
    """

    def __init__(self, *assumptions: Formula) -> None:
        self._facts, self._kept = Facts(), dict[Formula, Theorem]()
        self._premise = assumptions[0] if len(assumptions) == 1 else k.All(*assumptions)
        #: The assumptions, as one theorem.
        self.given = self.add(k.assume(self._premise))

    def suppose(self, *assumptions: Formula) -> Proof:
        """A proof that knows what this one does, and more."""
        inner = Proof(*assumptions)
        inner._facts, inner._kept = self._facts.copy(), dict(self._kept)
        inner.add(inner.given)
        return inner

    def conclude(self, goal: Formula, *hints: Theorem, flags: Sequence[Term] = ()) -> Theorem:
        """The theorem that the assumptions imply a goal."""
        found = self.show(goal, *hints, flags=flags)
        return found if self._premise is k.All() else k.discharge(self._premise, found)

    def add(self, theorem: Theorem) -> Theorem:
        """Keep a theorem, for all values of the indices that no assumption mentions."""
        self._facts.add(theorem)
        waiting = [theorem]
        for part in waiting:
            self._kept[part.conclusion] = part
            if isinstance(part.conclusion, k.All):
                waiting += (part[place] for place in range(len(part.conclusion.args)))
        return theorem

    def have(self, goal: Formula, *hints: Theorem, flags: Sequence[Term] = ()) -> Theorem:
        """Show a goal, and keep it."""
        return self.add(self.show(goal, *hints, flags=flags))

    def rewrite(self, left: Term, right: Value, *hints: Theorem) -> Theorem:
        """Show that an atom has a value, and from now on put that in its place."""
        found = self.show(k.equal(left, right), *hints)
        self._facts.add_rule(found, left)
        return found

    def use(self, implication: Theorem, *hints: Theorem) -> Theorem:
        """Show the premise of an implication, and give its conclusion."""
        if not isinstance(implication.conclusion, k.Implies):
            raise ProofError("expected an implication")
        return k.apply(implication, self.show(implication.conclusion.args[0], *hints))

    def sum(
        self, indices: Sequence[Index], goal: Formula, *hints: Theorem, flags: Sequence[Term] = ()
    ) -> Theorem:
        """Show a sign, and sum it over some of its indices."""
        return k.summed(indices, self.show(goal, *hints, flags=flags))

    def alike(self, of: Callable[..., Term], a: Value, b: Value, *hints: Theorem) -> Theorem:
        """Show a = b, and give of(a) = of(b)."""
        return k.replace(self.show(k.equal(a, b), *hints), of(HOLE), HOLE, a)

    def cases(self, term: Term, above: Callable[..., Theorem], below: Any = None) -> Theorem:
        """Reach one conclusion under term ≥ 0, and under term < 0 by `below` or in the same way."""

        def each(side: Theorem) -> Theorem:
            inner = self.suppose()
            inner.given = inner.add(side)
            values = branch(term, side)
            for place, value in enumerate([k.plus(term), k.step(-term)]):
                own = list(value.children() - term.children())
                if len(own) == 1 and (own[0],) in value.items:
                    inner._facts.add_rule(values[place], own[0].unchanged())
            return (below if below and side.conclusion is (term < 0) else above)(inner)

        return split(term, each)

    def show(self, goal: Formula, *hints: Theorem, flags: Sequence[Term] = ()) -> Theorem:
        """A goal, from what is kept and from hints, by rewriting and linear arithmetic.

        Products of atoms count as unknowns, so a hint must give any other product that is needed.
        Positive parts and steps are split into cases, and so are the boolean terms in `flags`.
        """
        for hint in filter(None, [self._kept.get(goal), *hints]):
            if hint.conclusion is goal:
                return hint
        if isinstance(goal, k.All):
            return k.conjoin(*(self.show(part, *hints, flags=flags) for part in goal.args))
        if isinstance(goal, k.Forall):
            index = fresh(goal.args[0].alphabets[0].base)
            return k.generalise(index, self.show(goal.args[0](index), *hints, flags=flags))
        if isinstance(goal, k.Implies):
            inner = self.suppose(goal.args[0])
            return k.discharge(goal.args[0], inner.show(goal.args[1], *hints, flags=flags))
        assert isinstance(goal, Sign)
        return self._sign(goal, hints, flags)

    def _sign(self, goal: Sign, hints: Sequence[Theorem], flags: Sequence[Term]) -> Theorem:
        facts, whole = self._facts, [h for h in hints if not isinstance(h.conclusion, Sign)]
        if whole:
            facts = facts.copy()
            facts.signs += [Fact.of(t, sign(t).term) for hint in whole for t in links(hint)]
        if (found := facts.signed(goal.term)) and goal.relation in (">=", sign(found).relation):
            return k.certify(goal, [(1, [found])])
        change = facts.simplified(goal.term)
        rest = Sign(goal.term - sign(change).term, goal.relation)
        if rest.term.constant == 0 and goal.relation != ">":
            return k.certify(goal, [(1, [change])])
        found = facts.signed(rest.term)
        if found and goal.relation in (">=", sign(found).relation):
            return k.certify(goal, [(1, [change]), (1, [found])])
        own = [hint for hint in hints if hint not in whole]
        indices = indices_in(goal, *(hint.conclusion for hint in own))
        known = [facts.normal(fact) for fact in (*own, *facts.instances(indices))]
        terms = [rest.term, *(sign(fact).term for fact in known[: len(own)])]
        # Two rules may rewrite one sum in different ways, so an equality also counts as it stands.
        for hint in (hint for hint in own if sign(hint).relation == "="):
            known += [hint, *map(facts.simplified, map(product, sign(hint).term.items))]
        if found := _search(facts, rest, known, flags):
            return k.certify(goal, [(1, [change]), (1, [found])])
        parts = {atom for term in terms for atom in _branching(term)}
        if not parts:
            raise ProofError(f"found no proof of {text(rest)}")
        atom = min(parts, key=lambda atom: (len(text(atom)), atom.order))
        inside = atom.args[0] * (-1 if atom.boolean else 1)
        return self.cases(inside, lambda inner: inner._sign(goal, hints, flags))

    def divided(self, goal: Sign, by: Term, *hints: Theorem) -> Theorem:
        """Show a sign from the sign of its multiple by a positive term."""
        scaled = self.show(Sign(goal.term * by, goal.relation), *hints)
        return _divided(goal, scaled, self.show(by > 0))

    def cleared(self, goal: Sign, *hints: Theorem) -> Theorem:
        """Show a sign by clearing its denominators, each of which must have a sign."""
        change = self._facts.simplified(goal.term)
        if sign(change).term.constant != 0:
            rest = self.cleared(Sign(goal.term - sign(change).term, goal.relation), *hints)
            return k.certify(goal, [(1, [change]), (1, [rest])])
        atoms = [atom for atom in goal.term.children() if type(atom) is Inverse]
        if not atoms:
            return self.show(goal, *hints)
        atom = max(atoms, key=lambda atom: (len(text(atom)), atom.order))
        over, (below,) = atom.unchanged(), atom.args
        try:
            side = self.show(below > 0)
        except ProofError:
            side = self.show(below < 0)
        unit = k.apply(k.reciprocal(below), side * side)
        powers: dict[int, list[Term]] = {}
        for monomial, c in goal.term.items.items():
            others = product(other for other in monomial if other is not atom)
            powers.setdefault(monomial.count(atom), []).append(others * c)
        top, way = max(powers), 1 if sign(side).term is below else -1
        parts = {n: k.add(terms) * below ** (top - n) * way**top for n, terms in powers.items()}
        main = self.cleared(Sign(k.add(parts.values()), goal.relation), *hints)
        lost = k.add(part * (over * below) ** m for n, part in parts.items() for m in range(n))
        by = reduce(Theorem.__mul__, [side] * top)
        scaled = k.certify(
            Sign(goal.term * sign(by).term, goal.relation), [(1, [main]), (lost, [unit])]
        )
        return _divided(goal, scaled, by)


def _branching(term: Term) -> Iterator[Unary]:
    """The positive parts and steps in a term, outside its binders."""
    for atom in term.children():
        if isinstance(atom, Unary):
            yield from _branching(atom.args[0])
            yield from [atom] if isinstance(atom, Plus | Step) else []


def _search(
    facts: Facts, goal: Sign, known: list[Theorem], flags: Sequence[Term]
) -> Theorem | None:
    monomials = {m: 0 for term in (goal.term, *(sign(t).term for t in known)) for m in term.items}
    known = known + [found for m in monomials if m and (found := facts.nonnegative(m))]
    booleans = {atom: 0 for m in monomials for atom in m if atom.boolean}
    known += [k.square(1 - atom.unchanged()) for atom in booleans]
    if goal.relation != "=":
        return _by_contradiction(goal, known, flags)
    above = _by_contradiction(goal.term >= 0, known, flags)
    below = above and _by_contradiction(goal.term <= 0, known, flags)
    return k.squeeze(above, below) if above and below else None


def _denial(goal: Sign) -> Theorem:
    return k.assume(goal.term < 0 if goal.relation == ">=" else goal.term <= 0)


def _unless(goal: Sign, false: Theorem) -> Theorem:
    """An inequality, from a contradiction that rests on its denial."""
    sides = k.assume(goal), k.absurd(false, goal)
    return (
        k.cases(goal.term, *sides) if goal.relation == ">=" else k.cases(-goal.term, *sides[::-1])
    )


def _divided(goal: Sign, scaled: Theorem, by: Theorem) -> Theorem:
    if goal.relation == "=":
        return k.squeeze(*(_divided(goal.term * way >= 0, scaled * way, by) for way in (1, -1)))
    return _unless(goal, k.certify(k.FALSE, [(1, [scaled]), (1, [_denial(goal) * by])]))


def _by_contradiction(goal: Sign, known: list[Theorem], flags: Sequence[Term]) -> Theorem | None:
    false = _refuted([_denial(goal), *known], flags)
    return false and _unless(goal, false)


def _refuted(known: list[Theorem], flags: Sequence[Term], held: Any = None) -> Theorem | None:
    """0 > 0. `held` says that a product of flags is positive; times it, they are constants."""
    found = contradiction([held, *(held * fact for fact in known)] if held else known)
    if found or not flags:
        return found
    whole = sign(held).term if held else k.as_term(1)
    bounds = [held] if held else []
    for part in whole * flags[0], whole * (1 - flags[0]):
        false = _refuted(known, flags[1:], k.assume(part > 0))
        if false is None:
            return None
        bounds.append(_unless(part <= 0, false))
    return contradiction(bounds)


def contradiction(known: Iterable[Theorem]) -> Theorem | None:
    """0 > 0, from a linear combination of signs, if there is one."""
    options: list[tuple[int, list[Theorem]]] = [(1, [])]
    columns: list[dict[Any, Any]] = [{(): 1, None: 1}]
    for formula, theorem in {sign(theorem): theorem for theorem in known}.items():
        for scale in (1, -1) if formula.relation == "=" else (1,):
            column: dict[Any, Any] = {m: c * scale for m, c in formula.term.items.items()}
            if column := column | ({None: 1} if formula.relation == ">" else {}):
                options.append((scale, [theorem]))
                columns.append(column)
    found = combination({None: 1}, columns)
    certificate = [(options[j][0] * value, options[j][1]) for j, value in (found or {}).items()]
    return k.certify(k.FALSE, certificate) if found else None
