"""`exactpriv audit`."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import click

from exactpriv.cli.design_options import goal_options
from exactpriv.cli.output import bits_json, bits_text, json_option, print_fields, print_json
from exactpriv.cli.report import (
    combination_field,
    directed,
    loss_text,
    number_json,
    secret_names,
    separate_json,
)
from exactpriv.cli.table_options import note_fields, read_table, table_options
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.rationals import fraction_text, round_decimal, short_text
from exactpriv.core.source import Source
from exactpriv.files.atomic import FileError
from exactpriv.reading.labels import fold
from exactpriv.reading.tables.matrix import is_saved
from exactpriv.tasks.audit import Audit, audit
from exactpriv.tasks.exposure import Exposure, secret_law
from exactpriv.tasks.result import verify


@click.command("audit", short_help="Measure what anyone's mechanism leaks and keeps.")
@table_options
@click.argument("mechanism")
@click.option("--leakage", metavar="BITS", default="0", help="The budget for I(X;U); 0 by default.")
@goal_options
@click.option(
    "--time-limit",
    metavar="S",
    type=float,
    default=10,
    help="Seconds to spend seeking the optimum; 10 by default.",
)
@json_option
def command(mechanism: str, leakage: str, time_limit: float, as_json: bool, **table: Any) -> None:
    """Measure MECHANISM under the table in FILE, exactly. Exit 1 if it is over the budget.

    MECHANISM is a saved mechanism, or a matrix with a row for each y, or for each x and y, and a
    column for each output. With --sees it has a row for each value of what is seen. A saved
    mechanism brings its own --sees, --separately and --loss.
    """
    if [mechanism, table["file"], table["loss"]].count("-") > 1:
        raise InputError("only one of FILE and MECHANISM can be standard input, or else --loss")
    saved = verify(mechanism) if is_saved(mechanism) else None
    if saved:
        if table["sees"] and saved.problem.observe != "columns":
            raise InputError("--sees does not apply: this mechanism sees no other columns")
        table = _as_designed(table, saved.problem.joint.source)
    try:
        joint = read_table(table)
    except InputError as error:
        source = saved.problem.joint.source if saved else None
        if table["private"] or not source or not source.private or isinstance(error, FileError):
            raise
        flags = [f"--private {quoted(column.key)}" for column in source.private]
        flags += [f"--useful {quoted(column.key)}" for column in source.useful]
        raise InputError(
            f"if FILE holds records, give {' '.join(flags)}; as a cross-tab, {error}"
        ) from None
    report = audit(
        joint,
        saved or mechanism,
        leakage,
        separately=table["separately"],
        loss=table["loss"],
        same_totals=table["same_totals"],
        time_limit=time_limit,
        decimal=table["decimal"],
        encoding=table["encoding"],
    )
    notes = [*joint.source.notes, *report.notes]
    if as_json:
        print_json({**_document(report), "notes": notes})
    else:
        print_fields([*note_fields(notes), *_fields(report)])
    if not report.within_budget:
        raise click.exceptions.Exit(1)


def _as_designed(table: dict[str, Any], source: Source) -> dict[str, Any]:
    """The options, with what the mechanism remembers of columns, bins, gaps and spellings."""
    sees = table["sees"] or (tuple(map(str, source.sees)) if table["private"] else ())
    binned = {fold(text.rpartition("=")[0]) for text in table["bins"]}
    roles = (
        (source.useful, source.private) if table["transpose"] else (source.private, source.useful)
    )
    given = table["private"], table["useful"], sees
    remembered = [
        f"{key}={','.join(map(fraction_text, column.edges))}"
        for keys, columns in zip(given, (*roles, source.seen_columns), strict=True)
        for key, column in zip(keys, columns, strict=False)
        if column.edges and fold(key) not in binned
    ]
    return {
        **table,
        "sees": sees,
        "bins": [*remembered, *table["bins"]],
        "missing": table["missing"] or source.missing,
        "not_missing": table["not_missing"] or source.not_missing,
        "drop_missing": table["drop_missing"] or source.drop_missing,
        "spellings": table["spellings"] or ("merge" if source.merge_spellings else None),
    }


def _fields(report: Audit) -> list[tuple[str, str]]:
    problem, fields = report.problem, []
    budget = f"{short_text(report.budget.as_fraction() or 0, 12)} bits"
    for name, values, secret in zip(
        secret_names(problem), problem.secret_values, report.secrets, strict=True
    ):
        if problem.separately:
            fields.append(("X", f"{name}, by itself"))
        before, after = map(_decimal, (secret.vulnerability_before, secret.vulnerability_after))
        fields += [
            ("Private", _private_text(report, secret, values, name if problem.separately else "X")),
            ("Leakage I(X;U)", bits_text(secret.leakage)),
            ("Budget", f"{budget}: {'met' if secret.leakage <= report.budget else 'exceeded'}"),
            ("Maximal leakage", bits_text(secret.maximal_leakage)),
            ("Bayes vulnerability", f"{before} before, {after} after"),
            ("Total variation", _decimal(secret.total_variation)),
            ("Worst ratio", _ratio_text(secret)),
        ]
    if problem.separately:
        fields.append(combination_field(report.mechanism))
    fields.append(("Utility I(Y;U)", bits_text(report.utility)))
    among = f"under {problem.observe} observation"
    if problem.observe == "columns":
        among = "seeing the same columns"
    if report.loss is None:
        return [*fields, ("Short of optimum by", f"{_gap_text(report, bits_text)}, {among}")]
    among += " and with Y's totals" * bool(problem.loss and problem.loss.same_totals)
    excess = _gap_text(report, lambda gap: directed(gap, 6, True) if gap else "exactly 0")
    return [
        *fields,
        ("Loss", loss_text(problem, report.loss)),
        ("Over least loss by", f"{excess}, {among}"),
    ]


def _private_text(report: Audit, secret: Exposure, values: Sequence[str], name: str) -> str:
    if not secret.witness:
        return f"yes: U is exactly independent of {name}"
    x, u = secret.witness
    before = secret_law(report.mechanism, values)[x]
    change = secret_law(report.mechanism, values, u)[x] - before
    return (
        f"no: output {quoted(u)} {'raises' if change > 0 else 'lowers'} the probability of "
        f"{quoted(x)} from {_decimal(before)} by {_decimal(abs(change))}"
    )


def _decimal(value: Fraction) -> str:
    return short_text(Fraction(round_decimal(value, 6)))


def _ratio_text(secret: Exposure) -> str:
    value, u, x, other = secret.worst_ratio
    if value == 1:
        return "exactly 1"
    size = "infinite"
    if isinstance(value, Fraction):
        size = _decimal(value) if value > 1.001 else f"1 + {_decimal(value - 1)}"
    return f"{size}, for output {quoted(u)} given {quoted(x)} against {quoted(other)}"


def _gap_text(report: Audit, text: Callable[[Bits], str]) -> str:
    least, most = report.gap
    if least == most:
        return text(most)
    if not least:
        return f"at most {text(most)}"
    return f"{text(least).removesuffix(' bits')} to {text(most)}"


def _document(report: Audit) -> dict[str, object]:
    problem, (least, most) = report.problem, report.gap
    amounts = "utility", "budget", "achievable", "upper_bound"
    document: dict[str, object] = {
        "observe": problem.observe,
        **_exposure_json(report),
        "within_budget": report.within_budget,
        "optimal": report.optimal,
        **{name: bits_json(getattr(report, name)) for name in amounts},
        "gap": {"least": bits_json(least), "most": bits_json(most)},
    }
    if problem.loss:
        losses = "loss", "achievable_loss", "least_loss"
        document |= {name: number_json(getattr(report, name)) for name in losses}
        gaps = (number_json(gap.as_fraction() or Fraction(0)) for gap in report.gap)
        document["gap"] = dict(zip(("least", "most"), gaps, strict=True))
    if problem.separately:
        pairs = zip(secret_names(problem), report.secrets, strict=True)
        document["secrets"] = [{"column": name, **_exposure_json(own)} for name, own in pairs]
    return document | separate_json(problem, report.mechanism)


def _exposure_json(secret: Exposure) -> dict[str, object]:
    shares = "vulnerability_before", "vulnerability_after", "total_variation"
    return {
        "independent": secret.independent,
        "witness": secret.witness and secret.witness._asdict(),
        **{name: bits_json(getattr(secret, name)) for name in ("leakage", "maximal_leakage")},
        **{name: number_json(getattr(secret, name)) for name in shares},
        "worst_ratio": {
            **number_json(secret.worst_ratio.value),
            **{name: getattr(secret.worst_ratio, name) for name in ("u", "x", "other")},
        },
    }
