"""Sums, minima and quantifiers over alphabets, and the logical connectives."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import chain, groupby, permutations
from itertools import product as choices_of
from typing import Any

from exactpriv.symbolic.kernel.syntax import (
    Alphabet,
    Family,
    Index,
    Node,
    ProofError,
    Substitution,
    fresh,
    members,
)
from exactpriv.symbolic.kernel.terms import (
    Atom,
    Formula,
    Monomial,
    Same,
    Term,
    Value,
    add,
    as_term,
    minimum,
    multiply,
    phi,
    product,
)


def family(alphabets: Sequence[Alphabet], member: Callable[..., Value]) -> Family:
    """A table of terms, with one axis for each alphabet."""
    indices, found = members(alphabets, member)
    return Family.of(alphabets, indices, list(map(as_term, found.values())))


def bind(index: Index, body: Node) -> Family:
    """A term or formula as a family in one of its indices."""
    return Family.of([Alphabet(index.base)], [index], [body])


class Sum(Atom):
    """The sum of a family whose one part is a monomial, in which all its indices are linked."""

    def rebuilt(self, values: Substitution) -> Term:
        return _sum_of(self.args[0].opened(values)[2])


def total(alphabets: Sequence[Alphabet], member: Callable[..., Value]) -> Term:
    """The sum of a term over some alphabets."""
    return _sum_of(members(alphabets, member)[1])


def _sum_of(found: Mapping[tuple[Any, ...], Value]) -> Term:
    return add(sum_over([i for i in at if type(i) is Index], body) for at, body in found.items())


def sum_over(indices: Collection[Index], body: Value) -> Term:
    """The sum of a term over all values of some of its indices."""
    bound = frozenset(indices)
    return add(_sum(bound, monomial) * c for monomial, c in as_term(body).items.items())


@lru_cache(1 << 15)
def _sum(bound: frozenset[Index], monomial: Monomial) -> Term:
    if any(index.base.free & bound for index in bound):
        raise ProofError("an alphabet depends on an index that is summed over")
    for k, atom in enumerate(monomial):
        if type(atom) not in (Same, Sum) or not atom.free & bound:
            continue
        rest = product(monomial[:k] + monomial[k + 1 :])
        if type(atom) is Sum:  # nested sums become one
            inner: list[Index] = []
            for a in atom.args[0].alphabets:
                inner.append(fresh(a.base, atom.free.union(rest.free, bound, inner)))
            return sum_over([*bound, *inner], rest * atom.args[0](*inner))
        for index, other in permutations(atom.args):  # Σ_i δ(i, j)·f(i) = f(j)
            if index in bound and index not in other.free:
                return sum_over(bound - {index}, rest.substitute({index: other}))
    groups: list[tuple[set[Index], list[Atom]]] = [({index}, []) for index in bound]
    outside = [atom for atom in monomial if not atom.free & bound]
    for atom in (atom for atom in monomial if atom.free & bound):
        linked = [group for group in groups if atom.free & group[0]]
        groups = [group for group in groups if not atom.free & group[0]]
        indices, atoms = zip(*linked, strict=True)
        groups.append((set(chain(*indices)), [atom, *chain(*atoms)]))
    return multiply([product(outside), *(_linked(i, product(a)) for i, a in groups)])


def _linked(indices: set[Index], body: Term) -> Term:
    """One sum, with its indices in the order that comes first."""
    ranked = groupby(sorted(indices, key=lambda i: i.base.order), key=lambda i: i.base)
    choices: list[tuple[Sum, Any]] = []
    for orders in choices_of(*(list(permutations(alike)) for _, alike in ranked)):
        ordered = list(chain(*orders))
        named = Family.of([Alphabet(index.base) for index in ordered], ordered, [body])
        scale = next(iter(named.parts[0].items.values()))
        choices.append((Sum(Family(*named.args[:2], named.parts[0] / scale)), scale))
    atom, scale = min(choices, key=lambda choice: choice[0].order)
    return multiply([atom.unchanged(), scale])


class Least(Atom):
    """The least member of a family over one `Base`."""

    def rebuilt(self, values: Substitution) -> Term:
        return _least_of(self.args[0].opened(values)[2])


def least(alphabet: Alphabet, member: Callable[..., Value]) -> Term:
    """The least value of a term over an alphabet."""
    return _least_of(members([alphabet], member)[1])


def _least_of(found: Mapping[tuple[Any, ...], Value]) -> Term:
    def own(at: Any, body: Term) -> Term:
        return Least(bind(at, body)).unchanged() if type(at) is Index and at in body.free else body

    return reduce(minimum, (own(at, as_term(body)) for (at,), body in found.items()))


class All(Formula):
    """Each of some formulas holds."""


class Implies(Formula):
    """If the first formula holds, so does the second."""


class Forall(Formula):
    """Each member of a family over one `Base` holds."""

    def rebuilt(self, values: Substitution) -> Formula:
        return _every_of(self.args[0].opened(values)[2])


def every(alphabets: Sequence[Alphabet], member: Callable[..., Formula]) -> Formula:
    """A formula holds for all elements of some alphabets."""
    if not alphabets:
        return member()
    first, *rest = alphabets
    return _every_of(members([first], lambda a: every(rest, lambda *b: member(a, *b)))[1])


def _every_of(found: Mapping[tuple[Any, ...], Formula]) -> Formula:
    parts = [Forall(bind(at, body)) if type(at) is Index else body for (at,), body in found.items()]
    return All(*parts) if len(parts) > 1 else parts[0]


def nonnegative(masses: Family) -> Formula:
    """No member of a family is negative."""
    return every(masses.alphabets, lambda *at: masses(*at) >= 0)


def marginal(masses: Family, axes: Sequence[int]) -> Family:
    """A family summed over all its axes but some."""
    rest = [k for k in range(len(masses.alphabets)) if k not in axes]
    if len(axes) + len(rest) != len(masses.alphabets):
        raise ProofError("the axes must differ, and count from 0")

    def member(*kept: Any) -> Term:
        def mass(*others: Any) -> Term:
            at = dict(zip([*axes, *rest], [*kept, *others], strict=True))
            return as_term(masses(*(at[k] for k in range(len(masses.alphabets)))))

        return total([masses.alphabets[k] for k in rest], mass)

    return family([masses.alphabets[k] for k in axes], member)


def entropy(masses: Family, axes: Iterable[int]) -> Term:
    """Σ φ over a marginal. If the masses add up to 1, it is the joint entropy of those axes."""
    return _entropy(masses, tuple(sorted(set(axes))))


@lru_cache(1 << 12)
def _entropy(masses: Family, axes: tuple[int, ...]) -> Term:
    kept = marginal(masses, axes)
    return total(kept.alphabets, lambda *at: phi(kept(*at)))


def information(
    masses: Family, first: Sequence[int], second: Sequence[int], given: Sequence[int] = ()
) -> Term:
    """I(first; second | given), for groups of axes. H(a | given) is I(a; a | given)."""
    groups = (*first, *given), (*second, *given), (*first, *second, *given), given
    a, b, both, neither = (entropy(masses, group) for group in groups)
    return a + b - both - neither
