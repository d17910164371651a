"""Information measures of lettered variables, under one law or under every law at once.

A statement is a function of a `Model`, so the same one can be tried on instances and proved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import Any, TypeAlias

import sympy

from exactpriv import Joint, Mechanism, entropy
from exactpriv.symbolic import H
from exactpriv.symbolic.algebra.ratios import Ring
from exactpriv.symbolic.algebra.regions import Region

Outcome: TypeAlias = tuple[Any, ...]


class Model:
    """Variables named by single letters. A string such as "XU" is a group of them."""

    def joint_entropy(self, letters: frozenset[str]) -> Any:
        """With no law given, an unknown for each group."""
        return sympy.Symbol(f"H_{''.join(sorted(letters))}") if letters else sympy.S.Zero

    def H(self, a: str, given: str = "") -> Any:
        """H(a | given)."""
        return self.joint_entropy(frozenset(a + given)) - self.joint_entropy(frozenset(given))

    def I(self, a: str, b: str, given: str = "") -> Any:  # noqa: E743
        """I(a; b | given)."""
        return self.H(a, given) - self.H(a, b + given)


class Law(Model):
    """A distribution, whose probabilities are Fractions or sympy expressions.

    >>> Law.of(Joint([[1, 0], [0, 1]])).I("X", "Y")
    <Bits 1>
    """

    def __init__(self, letters: str, masses: Mapping[Outcome, Any]) -> None:
        self.letters = letters
        self.masses = {outcome: p for outcome, p in masses.items() if p != 0}

    @classmethod
    def of(cls, source: Joint | Mechanism) -> Law:
        """The law of (X, Y), or of (X, Y, U), with values numbered from 0."""
        if isinstance(source, Joint):
            cells = ((x, y, p) for x, row in enumerate(source.p_xy) for y, p in enumerate(row))
            return cls("XY", {(x, y): p for x, y, p in cells})
        assert source.joint is not None
        rows, public = source.forward(), source.observe == "public"
        return cls.of(source.joint).then(
            "U", "XY", lambda x, y: dict(enumerate(rows[y] if public else rows[x][y]))
        )

    def then(self, letter: str, inputs: str, channel: Callable[..., Mapping[Any, Any]]) -> Law:
        """The law with one more variable, whose distribution is a function of `inputs`."""
        masses = {
            (*outcome, value): p * q
            for outcome, p in self.masses.items()
            for value, q in channel(*self._pick(outcome, inputs)).items()
        }
        return Law(self.letters + letter, masses)

    def marginal(self, letters: Iterable[str]) -> dict[Outcome, Any]:
        """The distribution of some of the variables."""
        found: dict[Outcome, Any] = {}
        for outcome, p in self.masses.items():
            key = self._pick(outcome, letters)
            found[key] = found.get(key, 0) + p
        return found

    def table(self, rows: str, columns: str) -> Joint:
        """The joint distribution of two variables, over the values that occur."""
        pairs = self.marginal(rows + columns)
        down, across = (sorted({pair[k] for pair in pairs}) for k in (0, 1))
        return Joint([[pairs.get((a, b), 0) for b in across] for a in down])

    def _pick(self, outcome: Outcome, letters: Iterable[str]) -> Outcome:
        return tuple(outcome[self.letters.index(letter)] for letter in letters)

    def joint_entropy(self, letters: frozenset[str]) -> Any:
        masses = list(self.marginal(sorted(letters)).values())
        return H(*masses) if isinstance(masses[0], sympy.Expr) else entropy(masses)


#: Every law at once, and an unknown that is only known to be nonnegative.
ANY = Model()
SPARE = sympy.Symbol("spare")


def follows(letters: str, amount: Any, *zero: Any) -> bool:
    """Whether amount ≥ 0 for all alphabets and laws in which the amounts in `zero` vanish.

    The certificate is a sum of Shannon's elemental inequalities, and is checked by expansion.

    >>> follows("XYZ", ANY.I("X", "Y") - ANY.I("X", "Z"), ANY.I("X", "Z", "Y"))
    True
    >>> follows("XYZ", ANY.I("X", "Y") - ANY.I("X", "Z"))
    False
    """
    known = [SPARE, *(ANY.H(a, letters.replace(a, "")) for a in letters)]
    for a, b in combinations(letters, 2):
        rest = [letter for letter in letters if letter not in (a, b)]
        groups = (group for size in range(len(rest) + 1) for group in combinations(rest, size))
        known += [ANY.I(a, b, "".join(group)) for group in groups]
    known += [-vanishing for vanishing in zero]
    ring = Ring(sympy.ordered(sympy.Tuple(amount, *known).free_symbols))
    region = Region(ring, [ring.ratio(fact).top for fact in known])
    certificate = region.certificate(ring.ratio(amount))
    return certificate is not None and certificate.check()


def equal(letters: str, left: Any, right: Any, *zero: Any) -> bool:
    """Whether two amounts are always equal, given that those in `zero` vanish."""
    return follows(letters, left - right, *zero) and follows(letters, right - left, *zero)
