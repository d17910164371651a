"""Information measures of lettered variables.

A statement is a function of a `Model`, so the same one can be tried on instances and proved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from exactpriv import Joint, Mechanism, entropy

Outcome: TypeAlias = tuple[Any, ...]


class Model:
    """Variables named by single letters. A string such as "XU" is a group of them."""

    def joint_entropy(self, letters: frozenset[str]) -> Any:
        """The entropy of a group."""
        raise NotImplementedError

    def H(self, a: str, given: str = "") -> Any:
        """H(a | given)."""
        return self.joint_entropy(frozenset(a + given)) - self.joint_entropy(frozenset(given))

    def I(self, a: str, b: str, given: str = "") -> Any:  # noqa: E743
        """I(a; b | given)."""
        return self.H(a, given) - self.H(a, b + given)


class Law(Model):
    """A distribution, whose probabilities are Fractions.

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
        return entropy(list(self.marginal(sorted(letters)).values()))
