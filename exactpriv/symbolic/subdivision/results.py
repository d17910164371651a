"""The verdict on a relation between formulas, as text, as LaTeX and for JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from exactpriv.core.errors import InputError, printable
from exactpriv.core.rationals import fraction_text
from exactpriv.symbolic.subdivision.check import Certificate, Proof
from exactpriv.symbolic.subdivision.exact.terms import relations
from exactpriv.symbolic.subdivision.named import with_forms
from exactpriv.symbolic.subdivision.printing import typeset

#: What is counted in the outline of a proof, and the rules that count as each.
_KINDS = {
    "cell": ("inside",),
    "cut": ("halves", "wall", "corner", "both"),
    "derivative": ("monotone", "concave"),
    "factorisation": ("factors", "apart"),
    "bound": ("coefficients", "slopes", "entropies"),
}


def point_text(point: Mapping[str, Fraction]) -> str:
    """Values as in "p = 1/2, q = 0"."""
    return ", ".join(f"{name} = {fraction_text(value)}" for name, value in point.items())


@dataclass(frozen=True, repr=False)
class Inequality:
    """The verdict on a relation between formulas. It is true only if that is "proved"."""

    verdict: Literal["proved", "refuted", "unknown"]
    claim: str
    #: The assumptions, and after them the bounds that were taken from the claim.
    given: tuple[str, ...]
    #: Each closed form that is named, and the formula that was derived for it.
    closed_forms: tuple[tuple[str, str], ...] = ()
    #: If proved. Its claim has the closed forms written out.
    certificate: Certificate | None = None
    #: If refuted: values at which the assumptions hold and the claim is false.
    point: Mapping[str, Fraction] | None = None
    #: The outline of the proof, the two sides at the point, or why the verdict is "unknown".
    reason: str = ""

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        where = f" for {', '.join(self.given)}" if self.given else ""
        lines = [f"{self.verdict}: {self.claim}{where}", self.reason]
        lines += [f"where {name} = {formula}" for name, formula in self.closed_forms]
        return "\n".join(printable(" ".join(line.split())) for line in lines)

    def latex(self) -> str:
        """The statement in LaTeX, under comments that hold the verdict."""
        stand_ins = {name: f"closed_form_{i}" for i, (name, _) in enumerate(self.closed_forms)}
        names = {
            symbol: rf"{name[:3]}\mathtt{{{name[3:].replace('^', '**').replace('%', '/100')}}}"
            for name, symbol in stand_ins.items()
        }
        claim, *given = (
            typeset(relations(with_forms(text, stand_ins), "the claim"), names)
            for text in (self.claim, *self.given)
        )
        where = r" \quad \text{for } " + r",\ ".join(given) if given else ""
        return "".join(f"% {line}\n" for line in repr(self).splitlines()) + claim + where

    def document(self) -> dict[str, Any]:
        """The result for JSON."""
        values = {name: fraction_text(value) for name, value in (self.point or {}).items()}
        return {
            "verdict": self.verdict,
            "claim": self.claim,
            "given": list(self.given),
            "closed_forms": dict(self.closed_forms),
            "point": None if self.point is None else values,
            "reason": self.reason,
        }


def outline(proof: Proof) -> str:
    """How many steps of each kind a proof has. A proof about no values at all is refused."""
    rules, seen, pending = Counter[str](), set(), [proof]
    while pending:
        if id(step := pending.pop()) not in seen:
            seen.add(id(step))
            rules[step.rule] += 1
            pending += step.premises
    if not rules["inside"]:
        raise InputError("no values meet the assumptions")
    counts = ((kind, sum(rules[name] for name in names)) for kind, names in _KINDS.items())
    return "by subdivision: " + ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts if n)
