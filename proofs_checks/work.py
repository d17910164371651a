"""A claim, the working that is done on it, and the verdict that follows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

from exactpriv.symbolic.kernel import ProofError, Theorem
from exactpriv.symbolic.prover import outline
from proofs_checks.proofs.language import Derivation

_T = TypeVar("_T")
Verdict: TypeAlias = Literal["proved", "argued", "checked", "refuted", "failed"]
Grade: TypeAlias = Literal["error", "typo", "edge case"]


class Step(NamedTuple):
    """One line of working: verified by machine, argued in words, or tried on instances."""

    kind: Literal["verified", "argued", "tried"]
    text: str


class CounterexampleError(Exception):
    """An instance on which a claim is false."""


class GapError(Exception):
    """A step of a proof that could not be verified. It refutes nothing."""


@dataclass
class Work:
    """What a check has done so far."""

    steps: list[Step] = field(default_factory=list)
    instances: int = 0
    #: What the kernel has derived for the claim. Its scope and what it leans on are read from this.
    theorem: Theorem | None = None

    def try_on(
        self,
        what: str,
        cases: Iterable[_T],
        holds: Callable[[_T], bool],
        describe: Callable[[_T], str] = str,
    ) -> None:
        """Decide a statement exactly on each instance."""
        count = 0
        for case in cases:
            if not holds(case):
                raise CounterexampleError(describe(case))
            count += 1
        if not count:
            raise GapError(f"no instance for: {what}")
        self.instances += count
        self.steps.append(Step("tried", f"{what} ({instances_text(count)})"))

    def verify(self, what: str, holds: bool) -> None:
        """Record a single fact that the machine has decided. It makes no proof."""
        if not holds:
            raise GapError(f"could not verify: {what}")
        self.steps.append(Step("verified", what))


#: Tries a claim on instances. It takes the claim's formal content as an argument, so that a false
#: one can be put in its place.
Check: TypeAlias = Callable[[Work, Any], None]


class Claim(NamedTuple):
    """A statement in words, its formal content, and the ways in which that is examined."""

    name: str
    statement: str
    formal: Any
    check: Check
    derivation: Derivation | None = None
    #: The steps from what the kernel derives to the whole statement, if it does not derive all.
    words: str = ""
    #: For a claim that is false as printed: how grave that is, and what holds in its place.
    grade: Grade | None = None
    correction: "Claim | None" = None

    @property
    def recorded(self) -> Verdict:
        """The verdict that is expected."""
        if self.correction:
            return "refuted"
        return "checked" if self.derivation is None else "argued" if self.words else "proved"


class Correction(NamedTuple):
    """What holds in place of a refuted claim. `formal` may be a derivation."""

    grade: Grade
    statement: str
    formal: Any
    words: str = ""


def claim(
    name: str, statement: str, formal: Any, correction: Correction | None = None
) -> Callable[[Check], Claim]:
    """Make a claim of a check. With a correction, it is on record as refuted."""

    def make(check: Check) -> Claim:
        if correction is None:
            return Claim(name, statement, formal, check)
        grade, holds, fixed, words = correction
        instead = (
            derived(fixed, holds, words)
            if isinstance(fixed, Derivation)
            else claim(name, holds, fixed)
        )(check)
        return Claim(name, statement, formal, check, instead.derivation, words, grade, instead)

    return make


def derived(derivation: Derivation, statement: str, words: str = "") -> Callable[[Check], Claim]:
    """Make a claim of a check and of a derivation in the kernel."""
    return lambda check: Claim(
        derivation.name, statement, derivation.formal, check, derivation, words
    )


class Finding(NamedTuple):
    """The result of examining one claim."""

    verdict: Verdict
    work: Work
    #: The counterexample, or the step that failed.
    problem: str = ""


def examine(claim: Claim, work: Work) -> Finding:
    """Try a claim on its instances, and then have the kernel derive it."""
    try:
        claim.check(work, claim.formal)
        theorem = claim.derivation and claim.derivation.derive(claim.formal)
    except CounterexampleError as error:
        return Finding("refuted", work, str(error))
    except (GapError, ProofError) as error:
        return Finding("failed", work, str(error))
    if claim.derivation is None:
        return (
            Finding("checked", work) if work.instances else Finding("failed", work, "no instance")
        )
    if type(theorem) is not Theorem or not theorem.proves(claim.derivation.states(claim.formal)):
        return Finding("failed", work, "the kernel has not derived the statement")
    work.theorem = theorem
    work.steps.append(Step("verified", outline(theorem)))
    work.steps += [Step("argued", claim.words)] * bool(claim.words)
    return Finding("argued" if claim.words else "proved", work)


class Outcome(NamedTuple):
    """The findings on a claim and on its correction."""

    claim: Claim
    finding: Finding
    corrected: Finding | None

    @property
    def as_recorded(self) -> bool:
        """Whether both verdicts are the ones on record."""
        pairs = (self.claim, self.finding), (self.claim.correction, self.corrected)
        return all(found.verdict == own.recorded for own, found in pairs if own and found)


def run(claim: Claim) -> Outcome:
    """Examine a claim as the paper states it, and then its correction."""
    finding = examine(claim, Work())
    return Outcome(claim, finding, claim.correction and examine(claim.correction, Work()))


def instances_text(count: int) -> str:
    """A count with its noun."""
    return f"{count} instance{'s' * (count != 1)}"
