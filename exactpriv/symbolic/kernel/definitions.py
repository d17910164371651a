"""What the kernel's functions mean: the theorems that hold by definition."""

from flint import arb, fmpq

from exactpriv.core.balls import precision
from exactpriv.symbolic.kernel.binders import All, Forall, Implies, Least, bind, every
from exactpriv.symbolic.kernel.rules import Theorem, _derive, _real, _require
from exactpriv.symbolic.kernel.syntax import Family, Index
from exactpriv.symbolic.kernel.terms import (
    LOG_E,
    Atom,
    Function,
    Inverse,
    LogE,
    Phi,
    Term,
    add,
    as_term,
    equal,
    inverse,
    lone,
    multiply,
    phi,
    plus,
    same,
    step,
)


def define(name: str, values: Family) -> tuple[Function, Theorem]:
    """A name for a family of terms, and the theorem that says so."""
    named = Function(name, values, False)
    meaning = every(values.alphabets, lambda *at: equal(named(*at), values(*at)))
    return named, _derive("definition", meaning)


def kronecker(first: Index, second: Index, term: Term) -> Theorem:
    """Where δ(first, second) is 1, a term is the same with the second for the first."""
    change = term - term.substitute({first: second})
    return _derive("definition", equal(same(first, second) * change, 0))


def reciprocal(term: Term) -> Theorem:
    """If t² > 0 then t·(1/t) = 1."""
    return _derive("definition", Implies(term * term > 0, equal(term * inverse(term), 1)))


def branches(term: Term) -> Theorem:
    """If t ≥ 0, then t⁺ = t and step(−t) = 0. If t < 0, then t⁺ = 0 and step(−t) = 1."""
    above = Implies(term >= 0, All(equal(plus(term), term), equal(step(-term), 0)))
    below = Implies(term < 0, All(equal(plus(term), 0), equal(step(-term), 1)))
    return _derive("definition", All(above, below))


def least_member(term: Term) -> tuple[Index, Theorem]:
    """For a least value: an element, and that no member is less, and that it is the one there."""
    _require(type(lone(term)) is Least, "this is not the least value of a family")
    (table,) = lone(term).args
    _, (index,), found = table.opened({})
    witness = Index("argmin", table, index.base)
    facts = Forall(bind(index, found[index,] >= term)), equal(table(witness), term)
    return witness, _derive("definition", All(*facts))


def evaluate(term: Term) -> Theorem:
    """That a term without symbols is positive, by interval arithmetic."""
    with precision(256):
        value = arb(0)
        for monomial, c in term.items.items():
            part = arb(fmpq(c.numerator, c.denominator))
            for atom in monomial:
                whole = atom.args[0].constant if type(atom) is Phi else None
                _require(type(atom) is LogE or type(whole) is int, "this term is not a number")
                part *= (1 if whole is None else -whole * arb(whole).log()) / arb(2).log()
            value += part
        _require(value > 0, "this number is not known to be positive")
    return _derive("sign certificate", term > 0)


def derivative(term: Term, real: Term) -> Term:
    """The derivative in a real, at the points where no φ or reciprocal is taken of 0."""
    symbol = _real(real)

    def slope(atom: Atom) -> Term:
        if symbol not in atom.free or atom is lone(real):
            return as_term(int(symbol in atom.free))
        _require(type(atom) in (Phi, Inverse), "only φ and reciprocals have a derivative here")
        (inside,) = atom.args
        outer = phi(inside) / inside - LOG_E if type(atom) is Phi else -(inside**-2)
        return multiply([outer, derivative(inside, real)])

    return add(
        multiply([c, slope(atom), *(other.unchanged() for other in m[:place] + m[place + 1 :])])
        for m, c in term.items.items()
        for place, atom in enumerate(m)
    )
