"""A checked result as `design` and `verify` print it."""

import shutil
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import click

from exactpriv.check import theorems
from exactpriv.check.certificates import Theorem
from exactpriv.cli.output import bits_json, bits_text, print_fields, rounded_up
from exactpriv.cli.table_options import note_fields
from exactpriv.core import kernels
from exactpriv.core.errors import printable, shortened
from exactpriv.core.joint import Joint
from exactpriv.core.measures import count_entropy, mutual_information
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import fraction_text
from exactpriv.reading.labels import counted
from exactpriv.tasks.result import Result

_ROWS_SHOWN = 12
_LABEL_WIDTH = 32
_THEOREMS = {
    "entropy": "it meets the bound min(H(Y), leakage + H(Y|X))",
    "theorem2": "it meets the bound of Theorem 2",
    "integral": "it meets the integral bound",
    "rank": "the table has full column rank",
    "monge": "it pairs values as the optimum for a binary X does",
}
_STOPS = {
    "time limit": "The time limit cut the search short; a longer --time-limit may narrow the gap.",
    "interrupt": "The search was interrupted; this is the best that it had found.",
    "size": "The table is too large for a full search; merging or binning values would help.",
}


def names(joint: Joint) -> tuple[str, str]:
    """What the user calls X and Y."""
    source = joint.source
    return shortened(source.private_name, 40) or "X", shortened(source.useful_name, 40) or "Y"


def table_fields(joint: Joint, observe: str) -> list[tuple[str, str]]:
    """The lines that open a report: how the table was read, and what the mechanism sees."""
    private, useful = names(joint)
    seen = f"{private} and {useful}" if observe == "full" else f"only {useful}"
    if not joint.source.private_name:  # show which way round the table was read
        private += f" ({shortened(', '.join(joint.x), 24)})"
    return [
        *note_fields(joint.source.notes),
        ("Task", f"hide {private}, reveal {useful}; the mechanism sees {seen}"),
    ]


def table_json(joint: Joint, observe: str) -> dict[str, Any]:
    """What every JSON report says of the table."""
    return {
        "observe": observe,
        "shape": joint.shape,
        "useful_entropy": bits_json(count_entropy(joint.column_counts)),
        "mutual_information": bits_json(mutual_information(joint)),
        "notes": joint.source.notes,
    }


def result_json(result: Result) -> dict[str, Any]:
    """The checked values of a result."""
    amounts = ("utility", "leakage", "upper_bound", "gap", "budget")
    return {
        **{name: bits_json(getattr(result, name)) for name in amounts},
        "independent": result.independent,
        "optimal": result.optimal,
        "stopped": result.stopped,
        "outputs": len(result.mechanism.u),
    }


def result_fields(result: Result, joint: Joint) -> list[tuple[str, str]]:
    """Utility, leakage and optimality, in plain words."""
    private, useful = names(joint)
    entropy = count_entropy(joint.column_counts)
    kept = f"{bits_text(result.utility)} kept of the {bits_text(entropy)} in {useful}"
    if entropy:
        share = float(result.utility) / (float(entropy) or 1)
        kept += f" ({_percent(share, result.utility == entropy)})"
    leaked = bits_text(result.leakage)
    if result.independent:
        leaked += f": U is independent of {private}"
    else:
        leaked += f" about {private}, within the budget of {result.budget}"
    return [("Utility", kept), ("Leakage", leaked), ("Optimal", _verdict(result))]


def print_result(result: Result, joint: Joint, *more: tuple[str, str]) -> None:
    """The summary, and what the user can do about a poor result."""
    observe = result.mechanism.observe
    print_fields([*table_fields(joint, observe), *result_fields(result, joint), *more])
    if result.stopped:
        click.echo(f"\n{_STOPS[result.stopped]}")
    if result.optimal and not result.utility and count_entropy(joint.column_counts):
        click.echo(f"\n{printable(_why_nothing(joint, observe))}".replace("; ", ";\n"))


def print_mechanism(mechanism: Mechanism, joint: Joint, whole: bool) -> None:
    """p(u|x,y) by label: all of it exactly, or what fits a screen as percentages."""
    cells = sorted(kernels.cell_counts(joint, mechanism.observe))
    shown = cells if whole else cells[:_ROWS_SHOWN]
    private, useful = names(joint)
    given = [f"{private}, {useful}" if mechanism.observe == "full" else useful]
    given += [joint.y[y] if x is None else f"{joint.x[x]}, {joint.y[y]}" for x, y in shown]
    given = [printable(text) if whole else shortened(text, _LABEL_WIDTH) for text in given]
    width = max(map(len, given))
    room = max(shutil.get_terminal_size((100, 24)).columns, 80) - width - 2
    click.echo(f"\n{given[0]:<{width}}  is released as ({counted(len(mechanism.u), 'output')})")
    partial = len(shown) < len(cells)
    for text, cell in zip(given[1:], shown, strict=True):
        shares = sorted(kernels.shares(mechanism.weights[cell]).items(), key=lambda s: -s[1])
        parts = [
            f'"{printable(mechanism.u[u])}" {fraction_text(p)}'
            if whole
            else f'"{shortened(mechanism.u[u], _LABEL_WIDTH)}" {_share_text(p)}'
            for u, p in shares
        ]
        fitting = len(parts) if whole else _fitting(parts, room)
        partial |= fitting < len(parts)
        rest = [f"{len(parts) - fitting:,} more"] if fitting < len(parts) else []
        click.echo(f"{text:<{width}}  {', '.join([*parts[:fitting], *rest])}")
    if partial:
        left = f"{len(cells) - len(shown):,} more rows; " if len(shown) < len(cells) else ""
        click.echo(f"({left}--all shows everything, in exact fractions)")


def _verdict(result: Result) -> str:
    if not result.optimal:
        bound = f"{rounded_up(result.upper_bound, 9)} bits"
        return f"not proved: the optimum is at most {bound}, a gap of {result.gap:.3g}"
    if isinstance(result.certificate, Theorem):
        return f"yes, proved: {_THEOREMS[result.certificate.name]}"
    return "yes, proved: a certificate bounds the optimum with a gap of exactly 0"


def _why_nothing(joint: Joint, observe: str) -> str:
    private, useful = names(joint)
    if all(sum(map(bool, row)) <= 1 for row in joint.counts):
        return (
            f"Nothing can be kept: {private} determines {useful}; "
            "only a leakage budget (--leakage) would do better."
        )
    return (
        f"Nothing can be kept: the table has rank {theorems.rank(joint)}, as many as {useful} has "
        f"values; so whatever tells of {useful} alone tells of {private} too; full observation "
        "(--observe full) or a leakage budget (--leakage) would do better."
    )


def _fitting(parts: Sequence[str], room: int) -> int:
    """How many parts fit on a line beside a count of the rest; at least one."""
    if len(", ".join(parts)) <= room:
        return len(parts)
    count, used = 1, len(parts[0]) + len(", 999 more")
    while count < len(parts) and (used := used + len(parts[count]) + 2) <= room:
        count += 1
    return count


def _share_text(p: Fraction) -> str:
    return "<0.1%" if p < Fraction(1, 1000) else _percent(float(p), p == 1)


def _percent(share: float, whole: bool) -> str:
    """Only the whole reads as 100%."""
    return "100%" if whole else ">99.9%" if share > 0.999 else f"{share:.1%}"
