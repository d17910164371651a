"""A mechanism together with what the checker has shown about it, in memory and on disk."""

import os
from decimal import Decimal
from fractions import Fraction

from exactpriv.check.certificates import Certificate, Line
from exactpriv.check.checker import Verdict, check, require_within
from exactpriv.core.bits import Bits
from exactpriv.core.display import html_text
from exactpriv.core.errors import FalseClaimError, InputError, printable
from exactpriv.core.frozen import Frozen
from exactpriv.core.limits import MAX_FILE_BYTES
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import short_text
from exactpriv.files import json_values, mechanism_json
from exactpriv.files.atomic import FilePath, write_text
from exactpriv.solve.search import Stop


class Result(Frozen):
    """A checked mechanism. `design` and `verify` make these; making one runs the checker."""

    problem: Problem
    mechanism: Mechanism
    #: The ε that the leakage is shown not to exceed.
    budget: Bits
    #: I(Y;U) and I(X;U).
    utility: Bits
    leakage: Bits
    #: No mechanism with this kind of observation and this budget has a greater utility.
    upper_bound: Bits
    independent: bool
    #: Whether the checker has shown that utility == upper_bound.
    optimal: bool
    stopped: Stop | None
    certificate: Certificate
    line: Line

    def __init__(
        self,
        mechanism: Mechanism,
        budget: Bits | Problem,
        certificate: Certificate,
        stopped: Stop | None,
    ) -> None:
        self._take(check(mechanism, budget, certificate), stopped)

    def _take(self, verdict: Verdict, stopped: Stop | None) -> None:
        self._set(budget=verdict.problem.budget, **vars(verdict))
        self._set(stopped=None if verdict.optimal else stopped)

    @property
    def gap(self) -> Bits:
        """The most that any other mechanism could add to the utility."""
        return Bits(0) if self.optimal else self.upper_bound - self.utility

    def save(self, path: FilePath) -> None:
        """Write the mechanism file, whole or not at all. A new one is for its owner alone."""
        claims = {name: getattr(self, name) for name in mechanism_json.CLAIMS}
        text = mechanism_json.dumps(self.mechanism, self.budget, self.certificate, claims)
        if len(text) > MAX_FILE_BYTES:
            raise InputError(f"the mechanism file would be over {MAX_FILE_BYTES:,} bytes")
        write_text(path, text, secret=True)

    def _summary(self) -> str:
        verdict = "optimal" if self.optimal else f"upper bound {self.upper_bound}"
        return f"utility {self.utility} bits, leakage {self.leakage}, {verdict}"

    def __repr__(self) -> str:
        return f"<Result: {self._summary()}>"

    def _repr_html_(self) -> str:
        return f"<p>{html_text(self._summary().capitalize())}</p>{self.mechanism._repr_html_()}"


def result_of(verdict: Verdict, stopped: Stop | None, gap: float) -> Result:
    """The result for what the checker has just passed. A bracket within `gap` is complete."""
    result = Result.__new__(Result)
    result._take(verdict, None if verdict.upper_bound - verdict.utility <= gap else stopped)
    return result


def verify(path: FilePath) -> Result:
    """Recompute every claim of a mechanism file from the file alone, with no solver.

    Raises `FalseClaimError` for the first false claim, and `InputError` for a malformed file.
    """
    try:
        contents = mechanism_json.parse(json_values.load(path))
        mechanism, claims = contents.mechanism, contents.claims
        if claims["independent"]:
            assert mechanism.joint is not None  # a file holds its table
            require_within(mechanism, Problem(mechanism.joint, mechanism.observe))
        for name in "independent", "leakage", "utility":
            _confirm(name, claims[name], getattr(mechanism, name))
        result = Result(mechanism, contents.budget, contents.certificate, None)
    except InputError as error:
        shown = "standard input" if path == "-" else printable(os.fspath(path))
        raise InputError(error if shown in str(error) else f"{shown}: {error}") from None
    for name in "upper_bound", "optimal":
        _confirm(name, claims[name], getattr(result, name))
    return result


def _confirm(name: str, claimed: Fraction | bool, found: Bits | bool) -> None:
    """Refuse a claim that differs from the recomputed value, rounded as the file's is."""
    if isinstance(found, bool):
        if claimed != found:
            raise FalseClaimError(f"{name} is claimed to be {claimed}, but it is {found}".lower())
    elif claimed != Decimal(found.decimal()):
        raise FalseClaimError(
            f"{name} is claimed to be {short_text(claimed, 60)} bits, but it is {found.decimal()}"
        )
