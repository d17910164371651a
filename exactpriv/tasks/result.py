"""A mechanism together with what the checker has shown about it, in memory and on disk."""

import os
from collections.abc import Mapping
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
    """A checked mechanism. `design` and `verify` make these; making one runs the checker.

    The `mechanism` keeps a `utility` of I(Y;U) bits. Its `leakage` is at most the `budget`, and
    `independent` says that it is exactly 0. The `certificate` proves that no mechanism within the
    budget keeps more than `upper_bound`, and `optimal` says that the `gap` between the two is
    exactly 0. With a loss, the gap is that from the mean `loss` down to `least_loss`. `stopped`
    says why a search ended early: "time limit", "interrupt", "size" or None.

    Raises `FalseClaimError` for a leakage over the budget, or a certificate that does not hold.

    >>> from exactpriv import design
    >>> result = design([[3, 1], [1, 3]])
    >>> result.utility, result.leakage, result.optimal
    (<Bits 0.5>, <Bits 0>, True)
    """

    problem: Problem
    mechanism: Mechanism
    #: The ε that the leakage is shown not to exceed.
    budget: Bits
    #: I(Y;U).
    utility: Bits
    #: I(X;U) or, where columns are hidden separately, the greatest of `leakages`.
    leakage: Bits
    #: No mechanism with this kind of observation and this budget has a greater utility.
    upper_bound: Bits
    #: Whether `leakage` is exactly 0.
    independent: bool
    #: Whether the checker has shown that utility == upper_bound, or that loss == least_loss.
    optimal: bool
    stopped: Stop | None
    certificate: Certificate
    line: Line
    #: Under a loss, its mean, and in `least_loss` a bound under any mechanism's; otherwise None.
    loss: Fraction | None
    least_loss: Fraction | None
    _verdict: Verdict

    def __init__(
        self,
        mechanism: Mechanism,
        budget: Bits | Problem,
        certificate: Certificate,
        stopped: Stop | None,
    ) -> None:
        self._take(check(mechanism, budget, certificate), stopped)

    def _take(self, verdict: Verdict, stopped: Stop | None) -> None:
        self._set(budget=verdict.problem.budget, _verdict=verdict, **vars(verdict))
        self._set(stopped=None if verdict.optimal else stopped)

    @property
    def gap(self) -> Bits:
        """The most that another mechanism could add to the utility, or take off a loss."""
        if self.loss is not None and self.least_loss is not None:
            return Bits(self.loss - self.least_loss)
        return Bits(0) if self.optimal else self.upper_bound - self.utility

    @property
    def leakages(self) -> tuple[Bits, ...]:
        """What U tells of each column that is hidden separately, or else of X alone."""
        return self.problem.leakages(self.mechanism)

    def save(self, path: FilePath) -> None:
        """Write the mechanism file to `path`, whole or not at all.

        It holds the raw table, so a new one is for its owner alone. Raises `InputError` if it is
        too large or cannot be written.

        >>> import tempfile, exactpriv as ep
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ep.design([[3, 1], [1, 3]]).save(f"{folder}/m.json")
        ...     os.listdir(folder)
        ['m.json']
        """
        text = mechanism_json.dumps(self._verdict)
        if len(text) > MAX_FILE_BYTES:
            raise InputError(f"the mechanism file would be over {MAX_FILE_BYTES:,} bytes")
        write_text(path, text, secret=True)

    def _summary(self) -> str:
        if self.loss is not None and self.least_loss is not None:
            verdict = "optimal" if self.optimal else f"lower bound {Bits(self.least_loss)}"
            return f"loss {Bits(self.loss)}, leakage {self.leakage}, {verdict}"
        verdict = "optimal" if self.optimal else f"upper bound {self.upper_bound}"
        return f"utility {self.utility} bits, leakage {self.leakage}, {verdict}"

    def __repr__(self) -> str:
        return f"<Result: {self._summary()}>"

    def _repr_html_(self) -> str:
        return f"<p>{html_text(self._summary().capitalize())}</p>{self.mechanism._repr_html_()}"


def result_of(verdict: Verdict, stopped: Stop | None, gap: float) -> Result:
    """The result for what the checker has just passed. A bracket within `gap` is complete."""
    result = Result.__new__(Result)
    result._take(verdict, stopped)
    if result.gap <= gap:
        result._set(stopped=None)
    return result


def verify(path: FilePath) -> Result:
    """The `Result` in a mechanism file, each claim recomputed from the file alone, with no solver.

    `path` names the file, or is "-" for standard input. Raises `FalseClaimError` for the first
    false claim, and `InputError` for a file that is malformed or cannot be read.

    >>> import tempfile, exactpriv as ep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ep.design([[3, 1], [1, 3]]).save(f"{folder}/m.json")
    ...     verify(f"{folder}/m.json")
    <Result: utility 0.5 bits, leakage 0, optimal>
    """
    try:
        contents = mechanism_json.parse(json_values.load(path))
        problem, mechanism, claims = contents.problem, contents.mechanism, contents.claims
        if claims["independent"]:
            require_within(mechanism, problem.at(Bits(0)))
        leakage = problem.leakage(mechanism)
        _confirm(claims, independent=not leakage, leakage=leakage, utility=mechanism.utility)
        result = Result(mechanism, problem, contents.certificate, None)
    except InputError as error:
        shown = "standard input" if path == "-" else printable(os.fspath(path))
        raise InputError(error if shown in str(error) else f"{shown}: {error}") from None
    found = mechanism_json.claims_of(result._verdict)
    optimal = found.pop("optimal")
    _confirm(claims, **found, optimal=optimal)
    return result


def _confirm(claims: Mapping[str, Fraction | bool], **found: Bits | Fraction | bool) -> None:
    """Refuse a claim that differs from the recomputed value, rounded as the file's is."""
    for name, value in found.items():
        claimed = claims[name]
        if isinstance(value, bool):
            if claimed != value:
                message = f"{name} is claimed to be {claimed}, but it is {value}"
                raise FalseClaimError(message.lower())
        elif claimed != (found_value := Decimal(mechanism_json.digits(value))):
            stated = short_text(claimed, 60) + " bits" * isinstance(value, Bits)
            true = short_text(Fraction(found_value), 60)
            raise FalseClaimError(f"{name} is claimed to be {stated}, but it is {true}")
