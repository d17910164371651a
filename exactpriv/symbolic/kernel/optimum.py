"""The definitions of G_ε and g_ε: the supremum of I(Y;U) over mechanisms with I(X;U) ≤ ε."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from exactpriv.symbolic.kernel.binders import (
    All,
    Implies,
    entropy,
    every,
    family,
    marginal,
    nonnegative,
)
from exactpriv.symbolic.kernel.classical import is_law
from exactpriv.symbolic.kernel.rules import Theorem, _derive, _require
from exactpriv.symbolic.kernel.syntax import Alphabet, Base, Family, Node, Substitution
from exactpriv.symbolic.kernel.terms import (
    Atom,
    Formula,
    Function,
    Term,
    Value,
    add,
    as_term,
    equal,
)


class Optimum(Atom):
    """A table p(x,y), whether only Y is observed, and ε."""

    def rebuilt(self, values: Substitution) -> Term:
        table, public, budget = self.args
        return optimum(table.substitute(values), public, budget.substitute(values))


def optimum(table: Family, public: bool = False, budget: Value = 0) -> Term:
    """G_ε of a table p(x,y), or g_ε under public observation."""
    _require(len(table.alphabets) == 2, "a table has two axes")
    return Optimum(table, bool(public), as_term(budget)).unchanged()


class Release(NamedTuple):
    """A mechanism on a table p(x,y), whose outputs come in blocks.

    A block is p(x, y, u), or p(u|y) indexed (y, u) under public observation. Here u is any number
    of further axes.
    """

    table: Family
    public: bool
    blocks: Sequence[Family]

    @property
    def laws(self) -> list[Family]:
        """p(x, y, u) for each block."""

        def law(block: Family) -> Family:
            axes = [self.table.alphabets[0], *block.alphabets]
            return family(axes, lambda x, y, *u: self.table(x, y) * block(y, *u))

        return [law(block) if self.public else block for block in self.blocks]

    @property
    def valid(self) -> Formula:
        """No block is negative, and together they give the table."""
        seen = self.table.alphabets[self.public :]
        _require(all(b.alphabets[: len(seen)] == seen for b in self.blocks), "the axes differ")
        shares = [marginal(block, range(len(seen))) for block in self.blocks]

        def complete(*at: Any) -> Formula:
            return equal(add(s(*at) for s in shares), 1 if self.public else self.table(*at))

        return All(*map(nonnegative, self.blocks), every(seen, complete))

    def _information(self, axis: int) -> Term:
        outputs = [(law, range(2, len(law.alphabets))) for law in self.laws]
        left = add(entropy(law, [axis, *u]) - entropy(law, u) for law, u in outputs)
        return entropy(self.table, [axis]) - left

    @property
    def leakage(self) -> Term:
        """I(X;U)."""
        return self._information(0)

    @property
    def utility(self) -> Term:
        """I(Y;U)."""
        return self._information(1)


def achieved(release: Release, budget: Value = 0) -> Theorem:
    """No mechanism within the budget does better than the optimum."""
    own = Release(release.table, bool(release.public), tuple(release.blocks))
    premise = All(is_law(own.table), own.valid, own.leakage <= budget)
    return _derive("definition", Implies(premise, own.utility <= optimum(*own[:2], budget)))


def approached(table: Family, public: bool, budget: Value, gap: Value) -> tuple[Release, Theorem]:
    """A mechanism within the budget that comes within any gap > 0 of the optimum."""
    best, gap = optimum(table, public, budget), as_term(gap)
    outputs = Alphabet(Base("U", Node(best, gap)))
    block = family([*table.alphabets[bool(public) :], outputs], Function("Q", outputs, False))
    release = Release(table, bool(public), (block,))
    premise = All(is_law(table), as_term(budget) >= 0, gap > 0)
    facts = All(release.valid, release.leakage <= budget, release.utility >= best - gap)
    return release, _derive("definition", Implies(premise, facts))
