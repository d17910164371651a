"""Outcomes as a table, as working, as Markdown and for JSON."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from exactpriv.symbolic.kernel import CLASSICAL
from exactpriv.symbolic.prover import scope, text
from proofs_checks.work import Claim, Finding, Grade, Outcome, Verdict, instances_text


def leans_on(finding: Finding) -> list[str]:
    """The other claims in a derivation, and then its classical theorems."""
    names = finding.work.theorem.leans_on if finding.work.theorem else ()
    return sorted(names, key=lambda name: (name in CLASSICAL, name.lower()))


def evidence(finding: Finding) -> str:
    """What a verdict rests on, in one sentence."""
    if theorem := finding.work.theorem:
        using = f", using {', '.join(leans_on(finding))}" if theorem.leans_on else ""
        start = "Proved" if finding.verdict == "proved" else "Argued from a theorem that is proved"
        return f"{start} for {scope(theorem)}{using}."
    if finding.verdict == "checked":
        return f"Checked on {instances_text(finding.work.instances)}."
    return f"{'Counterexample' if finding.verdict == 'refuted' else 'Failed'}: {finding.problem}."


def _verdict(outcome: Outcome) -> str:
    verdict, grade = outcome.finding.verdict, outcome.claim.grade
    return f"{verdict} ({grade})" if verdict == "refuted" and grade else verdict


def _grounds(outcome: Outcome) -> str:
    parts = [evidence(outcome.finding)]
    if outcome.claim.correction and outcome.corrected:
        parts += [f"Corrected: {outcome.claim.correction.statement}", evidence(outcome.corrected)]
    if not outcome.as_recorded:
        parts.append("THIS DIFFERS FROM THE RECORD.")
    return " ".join(parts)


def summary(outcomes: Sequence[Outcome]) -> str:
    """The count of each verdict."""
    counts = Counter(outcome.finding.verdict for outcome in outcomes)
    kinds = get_args(Verdict)
    listed = ", ".join(f"{counts[kind]} {kind}" for kind in kinds if counts[kind])
    differing = [outcome.claim.name for outcome in outcomes if not outcome.as_recorded]
    status = f"not as recorded: {', '.join(differing)}" if differing else "all as recorded"
    return f"{len(outcomes)} claim{'s' * (len(outcomes) != 1)}: {listed}; {status}"


def overview(outcomes: Sequence[Outcome], width: int) -> str:
    """One screen: the counts, the errors with their corrections, and the lesser findings."""
    refuted = [outcome.claim for outcome in outcomes if outcome.finding.verdict == "refuted"]
    graded = {
        grade: [claim for claim in refuted if claim.grade == grade] for grade in get_args(Grade)
    }
    errors, *lesser = graded
    lines = [_hanging("", summary(outcomes), width), "", "Errors, as corrected:"]
    indent = max((len(claim.name) for claim in graded[errors]), default=0)
    for claim in graded[errors]:
        fixed = claim.correction or claim
        lines.append(_hanging(f"  {claim.name:<{indent}}  ", fixed.statement, width))
    for grade in lesser:
        names = ", ".join(claim.name for claim in graded[grade]) or "none"
        lines.append(_hanging(f"{grade.capitalize()}s: ", names, width))
    meaning = (
        "Proved: the kernel has derived the formal statement. Argued: a step rests on words. "
        f"Checked: it holds on instances. The kernel takes on trust: {', '.join(CLASSICAL)}."
    )
    return "\n".join([*lines, "", _hanging("", meaning, width)])


def row(outcome: Outcome, name_width: int, width: int) -> str:
    """One claim in the table. One that is proved or checked as recorded has only its extent."""
    (verdict, work, _), claim = outcome.finding, outcome.claim
    extent = scope(work.theorem) if work.theorem else instances_text(work.instances)
    if verdict in ("proved", "checked") and outcome.as_recorded:
        shown = f"{claim.statement} ({extent})"
    else:
        grade = f"{claim.grade.capitalize()}: " if claim.grade and verdict == "refuted" else ""
        shown = f"{grade}{claim.statement} {_grounds(outcome)}"
    return _hanging(f"{claim.name:<{name_width}}  {verdict:<7}  ", shown, width)


def working(outcome: Outcome, width: int) -> str:
    """One claim with every step."""

    def lines(title: str, statement: str, finding: Finding) -> Iterator[str]:
        yield _hanging(f"{title}: ", statement, width)
        for kind, step in finding.work.steps:
            for place, line in enumerate(step.splitlines()):
                depth = " " * (len(line) - len(line.lstrip()))
                head = f"  {'' if place else kind:<8}  {depth}"
                yield _hanging(head, line.lstrip(), width, 4 * ("\n" in step))
        grounds = evidence(finding).removeprefix(f"{finding.verdict.title()} ")
        yield _hanging(f"  {finding.verdict.upper():<8}  ", grounds, width)

    claim = outcome.claim
    found = list(lines(claim.name, claim.statement, outcome.finding))
    if claim.correction and outcome.corrected:
        found += lines("corrected", claim.correction.statement, outcome.corrected)
    return "\n".join(found)


def _hanging(head: str, body: str, width: int, more: int = 0) -> str:
    return textwrap.fill(
        body,
        max(width, len(head) + 30),
        initial_indent=head,
        subsequent_indent=" " * (len(head) + more),
        break_on_hyphens=False,
    )


def markdown(outcomes: Sequence[Outcome]) -> str:
    """The table of docs/claims.md."""
    special = {ord(mark): "\\" + mark for mark in "|*[<"}
    lines = ["| Claim | Statement | Verdict | Grounds |", "| --- | --- | --- | --- |"]
    for outcome in outcomes:
        claim = outcome.claim
        cells = f"`{claim.name}`", claim.statement, _verdict(outcome), _grounds(outcome)
        lines.append(f"| {' | '.join(cell.translate(special) for cell in cells)} |")
    return "\n".join([*lines, "", summary(outcomes) + "."])


def document(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Everything, for JSON."""

    def described(claim: Claim, finding: Finding) -> dict[str, Any]:
        theorem = finding.work.theorem
        return {
            "statement": claim.statement,
            "verdict": finding.verdict,
            "recorded": claim.recorded,
            "instances": finding.work.instances,
            "scope": theorem and scope(theorem),
            "leans_on": leans_on(finding),
            "theorem": theorem and text(theorem),
            "rules": sorted(theorem.rules) if theorem else [],
            "counterexample": finding.problem if finding.verdict == "refuted" else None,
            "failure": finding.problem if finding.verdict == "failed" else None,
            "steps": [step._asdict() for step in finding.work.steps],
        }

    claims = []
    for claim, finding, corrected in outcomes:
        fixed = claim.correction
        correction = fixed and corrected and described(fixed, corrected)
        own = described(claim, finding)
        claims.append({"name": claim.name, **own, "grade": claim.grade, "correction": correction})
    as_recorded = all(outcome.as_recorded for outcome in outcomes)
    return {"as_recorded": as_recorded, "claims": claims, "classical_theorems": CLASSICAL}
