"""A checked result as `design` and `verify` print it."""

import shutil
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from typing import Any

import click

from exactpriv.check import theorems
from exactpriv.check.certificates import Theorem
from exactpriv.cli.output import bits_json, bits_text, print_fields, rounded_up
from exactpriv.cli.table_options import note_fields
from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.errors import printable, shortened
from exactpriv.core.joint import Joint
from exactpriv.core.measures import count_entropy, mutual_information
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import decimal_context, fraction_text, round_decimal
from exactpriv.reading.labels import counted
from exactpriv.tasks.result import Result

_ROWS_SHOWN = 12
_LABEL_WIDTH = 32
_THEOREMS = {
    "entropy": "it meets the bound min(H(Y), leakage + H(Y|X))",
    "theorem2": "it meets the bound of Theorem 2",
    "integral": "it meets the integral bound",
    "rank": "the table has full column rank",
    "ternary": "it meets the closed form for three values of X",
    "monge": "it pairs values as the optimum for a binary X does",
}
#: The brackets that a file is said to be within, where nobody has asked for one.
_USUAL_GAPS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
#: With twice as many outputs as Y has values, or this many more, the report points to --loss.
_SPARE_LABELS = 5
_STOPS = {
    "time limit": "The time limit cut the search short; a longer --time-limit may narrow the gap.",
    "interrupt": "The search was interrupted; this is the best that it had found.",
    "size": "The table is too large for a full search; merging or binning values would help.",
}


def names(joint: Joint) -> tuple[str, str]:
    """What the user calls X and Y."""
    source = joint.source
    return shortened(source.private_name, 40) or "X", shortened(source.useful_name, 40) or "Y"


def seen_name(joint: Joint) -> str:
    """What the user calls the columns that a mechanism sees."""
    return shortened(joint.source.seen_name, 40) or "S"


def secret_names(problem: Problem) -> list[str]:
    """What the user calls each column that is hidden separately, or else X."""
    if not problem.separately:
        return [names(problem.joint)[0]]
    titles = [column.title for column in problem.joint.source.private]
    return titles or [f"part {k} of X" for k in range(1, len(problem.secret_values) + 1)]


def table_fields(problem: Problem) -> list[tuple[str, str]]:
    """The lines that open a report: how the table was read, and what the mechanism sees."""
    joint = problem.joint
    private, useful = names(joint)
    seen = {"full": f"{private} and {useful}", "public": f"only {useful}"}.get(problem.observe)
    if problem.separately:
        private = f"each of {shortened(', '.join(secret_names(problem)), 60)} by itself"
    elif not joint.source.private_name:  # show which way round the table was read
        private += f" ({shortened(', '.join(joint.x), 24)})"
    goal = f"reveal {useful}"
    if problem.loss:
        goal = f"release values of {useful}{' with the same totals' * problem.loss.same_totals}"
    return [
        *note_fields(joint.source.notes),
        (
            "Task",
            f"hide {private}, {goal}; the mechanism sees {seen or f'only {seen_name(joint)}'}",
        ),
    ]


def table_json(problem: Problem) -> dict[str, Any]:
    """What every JSON report says of the table."""
    joint, loss = problem.joint, problem.loss
    return {
        "observe": problem.observe,
        "shape": joint.shape,
        "useful_entropy": bits_json(count_entropy(joint.column_counts)),
        "mutual_information": bits_json(mutual_information(joint)),
        "notes": joint.source.notes,
        **({"separately": True} if problem.separately else {}),
        **({"loss_name": loss.name, "same_totals": loss.same_totals} if loss else {}),
    }


def number_json(value: Fraction | float) -> dict[str, str]:
    """A number that is no amount of information, as every JSON output gives it."""
    if not isinstance(value, Fraction):
        return {"decimal": "inf", "exact": "inf"}
    return {"decimal": format(round_decimal(value, 30), "f"), "exact": fraction_text(value)}


def result_json(result: Result) -> dict[str, Any]:
    """The checked values of a result."""
    amounts = ("utility", "leakage", "upper_bound", "gap", "budget")
    document = {
        **{name: bits_json(getattr(result, name)) for name in amounts},
        "independent": result.independent,
        "optimal": result.optimal,
        "stopped": result.stopped,
        "outputs": len(result.mechanism.u),
    }
    if result.loss is not None and result.least_loss is not None:
        losses = {"loss": result.loss, "least_loss": result.least_loss}
        losses["gap"] = result.loss - result.least_loss
        document |= {name: number_json(value) for name, value in losses.items()}
    return document | separate_json(result.problem, result.mechanism)


def separate_json(problem: Problem, mechanism: Mechanism) -> dict[str, Any]:
    """What each column that is hidden separately leaks, and their combination."""
    if not problem.separately:
        return {}
    pairs = zip(secret_names(problem), problem.leakages(mechanism), strict=True)
    return {
        "leakages": [{"column": name, **bits_json(leakage)} for name, leakage in pairs],
        "combined_leakage": bits_json(mechanism.leakage),
    }


def loss_text(problem: Problem, value: Fraction) -> str:
    """A mean loss in plain words."""
    assert problem.loss
    if problem.loss.name == "hamming":
        return f"{Bits(value):.9g}: {_share_text(value) if value else 'none'} of the records change"
    return f"{Bits(value):.9g}, the {problem.loss.title}"


def combination_field(mechanism: Mechanism) -> tuple[str, str]:
    """The warning that goes with hiding columns separately."""
    found = f"U tells {bits_text(mechanism.leakage)} about it"
    if mechanism.independent:
        found = "here, as it happens, it does not"
    return "Combined", f"the combination of these columns is not hidden and can leak; {found}"


def print_result(result: Result, *more: tuple[str, str], gap: float | None = None) -> None:
    """The summary, and what the user can do about a poor result. `gap` is the one asked for."""
    problem, joint = result.problem, result.problem.joint
    fields = [*table_fields(problem), *_gain_fields(result), *_leakage_fields(result)]
    print_fields([*fields, ("Optimal", _verdict(result, gap)), *more])
    if result.stopped:
        click.echo(f"\n{_STOPS[result.stopped]}")
    futile = result.optimal and not (result.utility or problem.loss)
    if futile and count_entropy(joint.column_counts):
        click.echo(f"\n{printable(_why_nothing(problem))}".replace("; ", ";\n"))


def print_advice(result: Result) -> None:
    """Point to --loss where there are too many outputs for an analyst."""
    joint, outputs = result.problem.joint, len(result.mechanism.u)
    values = sum(map(bool, joint.column_counts))
    many = outputs >= min(2 * values, values + _SPARE_LABELS)
    if many and result.utility and not result.problem.loss:
        useful = printable(names(joint)[1])
        click.echo(
            f"\nU has {outputs:,} labels where {useful} has {values:,}. For a column in its own "
            "values, add --loss hamming."
        )


def _gain_fields(result: Result) -> list[tuple[str, str]]:
    joint = result.problem.joint
    entropy = count_entropy(joint.column_counts)
    kept = f"{bits_text(result.utility)} kept of the {bits_text(entropy)} in {names(joint)[1]}"
    if entropy:
        share = float(result.utility) / (float(entropy) or 1)
        kept += f" ({_percent(share, result.utility == entropy)})"
    lost = [] if result.loss is None else [("Loss", loss_text(result.problem, result.loss))]
    return [*lost, ("Utility", kept)]


def _leakage_fields(result: Result) -> list[tuple[str, str]]:
    fields: list[tuple[str, str]] = []
    for name, leakage in zip(secret_names(result.problem), result.leakages, strict=True):
        rest = f": U is independent of {name}"
        if leakage:
            rest = f" about {name}, within the budget of {result.budget}"
        fields.append(("" if fields else "Leakage", bits_text(leakage) + rest))
    return fields + ([combination_field(result.mechanism)] if result.problem.separately else [])


def print_mechanism(mechanism: Mechanism, joint: Joint, whole: bool) -> None:
    """p(u|x,y) by label: all of it exactly, or what fits a screen as percentages."""
    cells = sorted(kernels.cell_counts(joint, mechanism.observe))
    shown = cells if whole else cells[:_ROWS_SHOWN]
    private, useful = names(joint)
    seen = mechanism.seen
    titles = {"full": f"{private}, {useful}", "public": useful, "columns": seen_name(joint)}
    given = [titles[mechanism.observe]]
    given += [seen[s] if x is None else f"{joint.x[x]}, {seen[s]}" for x, s in shown]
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


def directed(value: Bits, digits: int, up: bool) -> str:
    """A bound with few digits, which stays one.

    >>> directed(Bits("0.00000123"), 2, True), directed(Bits("1e-6"), 2, True)
    ('1.3e-6', '1e-6')
    """
    context = decimal_context(digits)
    context.rounding = ROUND_CEILING if up else ROUND_FLOOR
    shown = context.plus(Decimal(value.decimal()))
    if (value > Fraction(shown)) if up else (value < Fraction(shown)):
        shown = context.next_plus(shown) if up else context.next_minus(shown)
    return format(context.normalize(shown), "f" if -5 < shown.adjusted() < 15 else "e")


def _verdict(result: Result, wanted: float | None) -> str:
    if not result.optimal:
        gap, least = directed(result.gap, 3, True), result.least_loss
        for width in _USUAL_GAPS if wanted is None else (wanted,):
            if result.gap <= Bits(width):
                what = "bits of the optimum" if least is None else "of the least loss"
                return f"within {directed(Bits(width), 3, True)} {what}, proved; the gap is {gap}"
        bound = f"the optimum is at most {rounded_up(result.upper_bound, 9)} bits"
        if least is not None:
            bound = f"the least loss is at least {directed(Bits(least), 9, False)}"
        return f"not proved: {bound}, a gap of {gap}"
    if result.certificate == Theorem("entropy") and not result.problem.in_paper:
        return "yes, proved: it tells all that the input, or the budget, allows"
    if isinstance(result.certificate, Theorem):
        return f"yes, proved: {_THEOREMS[result.certificate.name]}"
    return "yes, proved: a certificate bounds the optimum with a gap of exactly 0"


def _why_nothing(problem: Problem) -> str:
    joint = problem.joint
    private, useful = names(joint)
    if not problem.in_paper:
        return (
            f"Nothing can be kept: whatever the mechanism could tell of {useful} would tell of a "
            "private column too; seeing more, or a leakage budget (--leakage), may do better."
        )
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
