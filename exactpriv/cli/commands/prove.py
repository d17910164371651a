"""`exactpriv prove`. sympy loads only once the command runs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from exactpriv.cli.output import bits_json, json_option, print_json
from exactpriv.core.errors import InputError
from exactpriv.core.rationals import fraction_text

if TYPE_CHECKING:
    from exactpriv.symbolic.prover import Decision


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A relation that starts with a minus sign is no option."""
        return super().parse_args(
            ctx, [f" {a}" if re.match("-[^-].*[<=>≤≥]", a) else a for a in args]
        )


@click.command(
    "prove",
    short_help="Prove or refute an inequality in H and I, or between formulas.",
    cls=_Command,
)
@click.argument("claim")
@click.option("--given", metavar="TEXT", multiple=True, help="An assumption; can repeat.")
@click.option("--latex", is_flag=True, help="Print the result in LaTeX.")
@json_option
def command(claim: str, given: tuple[str, ...], latex: bool, as_json: bool) -> None:
    """Prove CLAIM, or refute it with an exact counterexample. A refuted claim exits 1.

    CLAIM is linear in H and I of random variables, whose names start with a capital. Or it relates
    formulas in up to three real symbols. An assumption is such a relation, a Markov chain
    "X -> Y -> Z", independence "X _|_ Y | Z", or a function "Z = f(X,Y)".

    \b
      exactpriv prove "I(X;Z) <= I(X;Y)" --given "X -> Y -> Z"
      exactpriv prove "I(Y;U) <= eps + H(Y|X)" --given "I(X;U) <= eps"
      exactpriv prove "H_b(p) <= 1" --given "0 <= p <= 1"
    """
    from exactpriv.symbolic.prover import prove

    if latex and as_json:
        raise InputError("give --json or --latex, not both; the JSON holds the LaTeX too")
    decision = prove(claim.strip(), [text.strip() for text in given])
    if as_json:
        print_json(_document(decision))
    else:
        click.echo(decision.latex() if latex else str(decision))
    if decision.verdict == "refuted":
        raise click.exceptions.Exit(1)


def _document(decision: Decision) -> dict[str, Any]:
    return {
        "verdict": decision.verdict,
        "claim": decision.claim,
        "given": decision.given,
        "shannon_type": decision.shannon_type,
        "leans_on": sorted(decision.theorem.leans_on) if decision.theorem else None,
        "counterexample": _counterexample(decision.counterexample),
        "reason": decision.reason or None,
        "text": str(decision),
        "latex": decision.latex(),
    }


def _counterexample(found: Any) -> dict[str, Any] | None:
    if found is None:
        return None
    if isinstance(found, Mapping):
        return {"point": {name: fraction_text(value) for name, value in found.items()}}
    return {
        "variables": found.variables,
        "outcomes": list(found.probabilities),
        "probabilities": list(map(fraction_text, found.probabilities.values())),
        "copies": found.copies,
        "unknowns": {name: bits_json(value) for name, value in found.unknowns.items()},
    }
