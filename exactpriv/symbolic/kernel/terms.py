"""Real-valued terms, kept in a normal form: polynomials in atoms, with rational coefficients.

Every step toward that form is an identity for all real values, so the form is the kernel's rule of
identity. Two terms that differ may still be equal.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any, NoReturn, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx, fmpz

from exactpriv.symbolic.kernel.syntax import (
    Element,
    Index,
    Letter,
    Node,
    ProofError,
    Substitution,
    Symbol,
)

Rational: TypeAlias = int | Fraction
Monomial: TypeAlias = tuple["Atom", ...]
_ORDER = attrgetter("order")


class Formula(Node):
    """A statement. Only a theorem says whether it is true."""

    def __bool__(self) -> NoReturn:
        raise TypeError("a formula has no truth value; for a chain, write each link")


class Sign(Formula):
    """A term, and ">=", ">" or "=" for how it compares with 0."""

    @property
    def term(self) -> Term:
        found: Term = self.args[0]
        return found

    @property
    def relation(self) -> str:
        return str(self.args[1])


class Atom(Node):
    """A term that is no sum or product of others."""

    #: Whether its only values are 0 and 1.
    boolean = False

    def unchanged(self) -> Term:
        return _term({(self,): 1})


class Term(Node):
    """A polynomial in atoms. `a >= b` and `a > b` are formulas, and 1/0 is 0."""

    @cached_property
    def items(self) -> dict[Monomial, Rational]:
        """The coefficient of each monomial, with the constant first."""
        return dict(
            sorted(self.args[0], key=lambda item: list(zip(*map(_ORDER, item[0]), strict=True)))
        )

    def children(self) -> set[Atom]:
        return {atom for monomial, _ in self.args[0] for atom in monomial}

    def _spelling(self, part: int) -> object:
        return sorted(([atom.order[part] for atom in m], str(c)) for m, c in self.args[0])

    @property
    def constant(self) -> Rational | None:
        """The value, if it is a rational number."""
        return None if self.children() else self.items.get((), 0)

    def rebuilt(self, values: Substitution) -> Term:
        return self.mapped(lambda atom: atom.substitute(values))

    def mapped(self, image: Callable[[Atom], Term]) -> Term:
        """The same polynomial in other terms."""
        images = {atom: image(atom) for atom in self.children()}
        return add(multiply([*map(images.__getitem__, m), c]) for m, c in self.args[0])

    def __add__(self, other: Value) -> Term:
        return add([self, other])

    def __sub__(self, other: Value) -> Term:
        return add([self, -other])

    def __rsub__(self, other: Value) -> Term:
        return add([other, -self])

    def __neg__(self) -> Term:
        return self * -1

    def __mul__(self, other: Value) -> Term:
        return multiply([self, other])

    def __truediv__(self, other: Value) -> Term:
        return self * inverse(other)

    def __rtruediv__(self, other: Value) -> Term:
        return inverse(self) * other

    def __pow__(self, power: int) -> Term:
        return multiply([self if power >= 0 else inverse(self)] * abs(power))

    def __ge__(self, other: Value) -> Sign:
        return Sign(self - other, ">=")

    def __gt__(self, other: Value) -> Sign:
        return Sign(self - other, ">")

    def __le__(self, other: Value) -> Sign:
        return Sign(other - self, ">=")

    def __lt__(self, other: Value) -> Sign:
        return Sign(other - self, ">")

    __radd__, __rmul__ = __add__, __mul__


Value: TypeAlias = Term | Rational


def _term(items: Mapping[Monomial, Rational]) -> Term:
    exact = ((m, c.numerator if c.denominator == 1 else c) for m, c in items.items() if c)
    return Term(frozenset(exact))


def _items(value: Value) -> Iterable[tuple[Monomial, Rational]]:
    if not isinstance(value, Term | int | Fraction):
        raise TypeError(f"expected a term, an int or a Fraction, found {type(value).__name__}")
    return value.args[0] if isinstance(value, Term) else [((), value)]


def add(values: Iterable[Value]) -> Term:
    """The sum of some terms and numbers."""
    found: dict[Monomial, Rational] = {}
    for value in values:
        for monomial, c in _items(value):
            found[monomial] = found.get(monomial, 0) + c
    return _term(found)


def multiply(values: Iterable[Value]) -> Term:
    """Their product."""
    found: dict[Monomial, Rational] = {(): 1}
    for value in values:
        before, found = found, {}
        for second, b in _items(value):
            for first, a in before.items():
                monomial = _joined(first, second) if first and second else first or second
                found[monomial] = found.get(monomial, 0) + a * b
    return _term(found)


def product(atoms: Iterable[Atom]) -> Term:
    """The product of some atoms."""
    return multiply(atom.unchanged() for atom in atoms)


def _joined(first: Monomial, second: Monomial) -> Monomial:
    """b·b = b for a boolean, a·a/a = a, and a/a/a = 1/a."""
    atoms = [*first, *(atom for atom in second if not (atom.boolean and atom in first))]
    for atom in {atom for atom in atoms if type(atom) is Inverse}:
        own = lone(atom.args[0])
        while own in atoms and atom in atoms and atoms.count(own) + atoms.count(atom) > 2:
            atoms.remove(own)
            atoms.remove(atom)
    return tuple(sorted(atoms, key=_ORDER))


def lone(term: Term) -> Any:
    """The atom that a term consists of, or None."""
    return next((atom for atom in term.children() if atom.unchanged() is term), None)


def as_term(value: Value) -> Term:
    """A term or a number, as a term."""
    return add([value])


def equal(left: Value, right: Value) -> Sign:
    """The formula left = right."""
    return Sign(as_term(left) - right, "=")


class Function(Symbol):
    """Any function of some elements. Its third argument says whether it is boolean."""

    def __call__(self, *elements: Element) -> Term:
        if not all(isinstance(element, Index | Letter) for element in elements):
            raise ProofError("a function takes indices and letters")
        return Applied(self, *elements).unchanged()


def function(name: str, *, boolean: bool = False) -> Function:
    """A name for any real function of some elements, or for any with the values 0 and 1."""
    return Function(name, None, boolean)


def reals(names: str) -> list[Term]:
    """Names, separated by spaces, for any real numbers."""
    return [function(name)() for name in names.split()]


class Applied(Atom):
    """A function at some elements."""

    @property
    def boolean(self) -> bool:  # type: ignore[override]
        return bool(self.args[0].args[2])

    def rebuilt(self, values: Substitution) -> Term:
        head, *elements = (arg.substitute(values) for arg in self.args)
        return as_term(head(*elements))


class Same(Atom):
    """Kronecker's δ."""

    boolean = True

    def rebuilt(self, values: Substitution) -> Term:
        return same(*(element.substitute(values) for element in self.args))


def same(first: Element, second: Element) -> Term:
    """1 if two elements are the same, and otherwise 0."""
    if first is second or isinstance(first, Letter) or isinstance(second, Letter):
        return as_term(int(first is second))
    if first.base is not second.base:
        raise ProofError("elements of different alphabets cannot be compared")
    return Same(*sorted([first, second], key=_ORDER)).unchanged()


class LogE(Atom):
    """log₂ e."""


LOG_E = LogE().unchanged()


class Unary(Atom):
    """A definite function of one term."""

    @classmethod
    def of(cls, value: Value) -> Term:
        """The function at a value, in normal form."""
        return _unary(cls, as_term(value))  # type: ignore[arg-type]

    @classmethod
    def expanded(cls, term: Term) -> Term:
        """The same, for a term with no boolean atom."""
        raise NotImplementedError

    def rebuilt(self, values: Substitution) -> Term:
        return self.of(self.args[0].substitute(values))


@lru_cache(1 << 14)
def _unary(kind: type[Unary], term: Term) -> Term:
    flag = min((atom for atom in term.children() if atom.boolean), key=_ORDER, default=None)
    if flag is None:
        return kind.expanded(term)
    off = kind.of(_term({m: c for m, c in term.items.items() if flag not in m}))
    on = kind.of(term.mapped(lambda atom: as_term(1) if atom is flag else atom.unchanged()))
    return off + (on - off) * flag.unchanged()


class Phi(Unary):
    """φ(t) = −t·log₂|t|, with φ(0) = 0. It obeys φ(ab) = aφ(b) + bφ(a)."""

    @classmethod
    def expanded(cls, term: Term) -> Term:
        scale, factors = _factors(term)
        parts = []
        for number, sign in ((scale.numerator, 1), (scale.denominator, -1)) if scale else ():
            for p, power in fmpz(abs(number)).factor(trial_limit=1000):
                minus_log = -1 if p == 2 else cls(as_term(int(p))).unchanged() / int(p)
                parts.append(term * minus_log * (sign * int(power)))
        for k, factor in enumerate(factors):
            atom = lone(factor)
            own = -phi(atom.args[0]) * factor**2 if type(atom) is Inverse else None
            others = *factors[:k], *factors[k + 1 :]
            parts.append(multiply([scale, own or cls(factor).unchanged(), *others]))
        return add(parts)


class Inverse(Unary):
    """1/t, with 1/0 = 0."""

    @classmethod
    def expanded(cls, term: Term) -> Term:
        scale, factors = _factors(term)
        each = (lone(f).args[0] if type(lone(f)) is cls else cls(f).unchanged() for f in factors)
        return multiply([scale and 1 / scale, *each])


class Plus(Unary):
    """t⁺ = max(t, 0)."""

    @classmethod
    def expanded(cls, term: Term) -> Term:
        if term.constant is not None:
            return as_term(max(term.constant, 0))
        scale = _content(term)
        return cls(term * (1 / scale)).unchanged() * abs(scale) + (term if scale < 0 else 0)


class Step(Unary):
    """1 if t > 0, and otherwise 0."""

    boolean = True

    @classmethod
    def expanded(cls, term: Term) -> Term:
        if term.constant is not None:
            return as_term(int(term.constant > 0))
        return cls(term * (1 / abs(_content(term)))).unchanged()


phi, inverse, plus, step = Phi.of, Inverse.of, Plus.of, Step.of


def _content(term: Term) -> Fraction:
    """What to divide by for coprime whole coefficients, the first of them positive."""
    values = list(term.items.values())
    above, below = (v.numerator for v in values), (v.denominator for v in values)
    return Fraction(math.gcd(*above) * (1 if values[0] > 0 else -1), math.lcm(*below))


def _factors(term: Term) -> tuple[Fraction, list[Term]]:
    """A number and irreducible polynomials whose product is the term."""
    if term.constant is not None:
        return Fraction(term.constant), []
    atoms = sorted(term.children(), key=_ORDER)
    ring = fmpq_mpoly_ctx.get(("a", len(atoms)))
    powers = {tuple(map(m.count, atoms)): c for m, c in term.items.items()}
    poly = ring.from_dict({m: fmpq(c.numerator, c.denominator) for m, c in powers.items()})
    number, found = poly.factor()
    scale, factors = Fraction(int(number.p), int(number.q)), []
    for part, power in found:
        factor = _term(
            {
                tuple(a for a, k in zip(atoms, m, strict=True) for _ in range(k)): (
                    Fraction(int(c.p), int(c.q))
                )
                for m, c in part.terms()
            }
        )
        content = _content(factor)
        scale *= content ** int(power)
        factors += [factor * (1 / content)] * int(power)
    return scale, factors


def minimum(first: Value, second: Value) -> Term:
    """The lesser of two values."""
    return first - plus(as_term(first) - second)
