"""What `prove` returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from exactpriv.symbolic.kernel import Theorem


@dataclass(frozen=True, repr=False)
class Decision:
    """The verdict on a claim, with its grounds. It is true only if the claim is proved.

    `str()` gives the report, and `latex()` the same in LaTeX.
    """

    verdict: Literal["proved", "refuted", "unknown"]
    claim: str
    given: tuple[str, ...]
    #: If proved: the kernel's theorem.
    theorem: Theorem | None = None
    #: If refuted: a `Counterexample`, or for formulas a mapping from each symbol to a Fraction.
    counterexample: Any = None
    #: If unknown: why.
    reason: str = ""
    #: For random variables: whether Shannon's inequalities imply it, if that is known.
    shannon_type: bool | None = None
    _text: str = field(default="", compare=False)
    _latex: str = field(default="", compare=False)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return self._text

    def latex(self) -> str:
        """The report, for a LaTeX document with amsmath."""
        return self._latex
