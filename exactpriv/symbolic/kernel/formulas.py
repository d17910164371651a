"""The sign certificates of formulas in a few real symbols, which have a checker of their own."""

from typing import Any

from exactpriv.symbolic.kernel.rules import Theorem, _derive, _require
from exactpriv.symbolic.kernel.terms import Formula


class Written(Formula):
    """A claim and its assumptions, as text: wherever those hold, it is defined and true."""


def subdivided(claim: str, given: tuple[str, ...], proof: Any) -> Theorem:
    """A relation between formulas, from a proof that the subdivision's checker follows."""
    from exactpriv.symbolic.subdivision.check import Certificate, check

    texts = claim, *given
    _require(all(type(text) is str for text in texts), "a claim and its assumptions are text")
    _require(check(Certificate(claim, texts[1:], proof)), "the certificate fails its check")
    return _derive("sign certificate", Written(*texts))
