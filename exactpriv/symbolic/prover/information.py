"""A linear statement about entropies gets a certificate for the kernel, or a counterexample."""

from collections.abc import Sequence
from typing import Any

from exactpriv.core.errors import InputError
from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.prover.counterexamples import counterexample
from exactpriv.symbolic.prover.decision import Decision
from exactpriv.symbolic.prover.measures import (
    Certificate,
    Constraint,
    Measure,
    axes,
    certificate,
    polymatroid,
)
from exactpriv.symbolic.prover.reports import Writer
from exactpriv.symbolic.prover.statements import Reader

#: The certificates for one goal: one, or for an equality perhaps one for each direction.
_Steps = list[tuple[Constraint, Certificate]]
_FEW = 6


def decide(claim: str, given: Sequence[str]) -> Decision:
    """Prove or refute a claim about random variables."""
    reader = Reader()
    goals = reader.read(claim, "the claim")
    labels = ["the given" if len(given) == 1 else f"given {n + 1}" for n in range(len(given))]
    read = [reader.read(text, label) for text, label in zip(given, labels, strict=True)]
    givens = [constraint for constraints in read for constraint in constraints]
    reader.check_names()
    size, sources = (
        len(reader.variables),
        [t for t, cs in zip(given, read, strict=True) for _ in cs],
    )
    writer = Writer(reader.variables, claim, tuple(given))
    by_constants = all(c.relation != ">" and 0 not in c.form for c in givens)
    if not by_constants and certificate(size, Constraint(">", ()), givens, size <= 8):
        raise InputError("the givens contradict each other, so anything would follow")
    # With many variables the thorough search is slow, so a counterexample is looked for first.
    proofs, denials = _attempt(size, goals, givens, size <= _FEW)
    for denial in denials:
        if example := counterexample(reader.variables, reader.unknowns, [denial, *givens]):
            return writer.refuted(example, denial)
    if denials and size > _FEW:
        proofs, denials = _attempt(size, goals, givens, True)
    if denials:
        return writer.unknown(any(polymatroid(size, [d, *givens]) is not None for d in denials))
    theorem = _theorem(reader.variables, goals, givens, proofs)
    return writer.proved(theorem, [step for steps in proofs for step in steps], givens, sources)


def _attempt(
    size: int, goals: Sequence[Constraint], givens: Sequence[Constraint], thorough: bool
) -> tuple[list[_Steps], list[Constraint]]:
    """The certificates of each goal, and the denial of each inequality that has none."""
    proofs, denials = [], []
    for goal in goals:
        found = [(goal, certificate(size, goal, givens, thorough))]
        if goal.relation == "=" and not found[0][1]:
            sides = (goal.scaled(way, ">=") for way in (1, -1))
            found = [(side, certificate(size, side, givens, thorough)) for side in sides]
        proofs.append([(side, proof) for side, proof in found if proof])
        opposite = ">=" if goal.relation == ">" else ">"
        denials += [side.scaled(-1, opposite) for side, proof in found if not proof]
    return proofs, denials


def _theorem(
    variables: Sequence[str],
    goals: Sequence[Constraint],
    givens: Sequence[Constraint],
    proofs: Sequence[_Steps],
) -> k.Theorem:
    """For every law p of the variables, the givens imply the goals."""
    law = k.family([k.alphabet(name) for name in variables], k.function("P"))

    def amount(part: Any) -> k.Term:
        if isinstance(part, Measure):
            return k.information(law, *map(axes, part))
        return k.function(part)() if part else k.as_term(1)

    def formula(constraint: Constraint) -> k.Sign:
        return k.Sign(k.add(amount(part) * c for c, part in constraint.parts), constraint.relation)

    premise = k.All(k.is_law(law), *map(formula, givens))
    known = k.assume(premise)

    def derived(goal: Constraint, found: Certificate) -> k.Theorem:
        parts: list[Any] = [(c, [known[1 + place]]) for place, c in found.givens.items() if c]
        if found.measures:
            terms = [(c, axes(a), axes(b), axes(g)) for (a, b, g), c in found.measures.items()]
            shannon = k.shannon(law, terms)
            parts.append((1, [k.apply(shannon, known[0][0])]))
        return k.certify(formula(goal), parts + [(found.constant, [])] * bool(found.constant))

    each = ([derived(*step) for step in steps] for steps in proofs)
    theorem = k.discharge(premise, k.conjoin(*(k.squeeze(*t) if t[1:] else t[0] for t in each)))
    if not theorem.proves(k.Implies(premise, k.All(*map(formula, goals)))):
        raise k.ProofError("the kernel derived another statement")
    return theorem
