"""`exactpriv audit`."""

from fractions import Fraction
from typing import Any

import click

from exactpriv.cli.output import bits_json, bits_text, json_option, print_fields, print_json
from exactpriv.cli.table_options import note_fields, read_table, table_options
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.rationals import fraction_text, round_decimal, short_text
from exactpriv.core.source import Source
from exactpriv.files.atomic import FileError
from exactpriv.reading.labels import fold
from exactpriv.reading.tables.matrix import is_saved
from exactpriv.tasks.audit import Audit, audit
from exactpriv.tasks.result import verify


@click.command("audit", short_help="Measure what anyone's mechanism leaks and keeps.")
@table_options
@click.argument("mechanism")
@click.option("--leakage", metavar="BITS", default="0", help="The budget for I(X;U); 0 by default.")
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
    column for each output.
    """
    if mechanism == table["file"] == "-":
        raise InputError("only one of FILE and MECHANISM can be standard input")
    saved = verify(mechanism) if is_saved(mechanism) else None
    if saved and saved.mechanism.joint:
        table = _as_designed(table, saved.mechanism.joint.source)
    try:
        joint = read_table(table)
    except InputError as error:
        source = saved and saved.mechanism.joint and saved.mechanism.joint.source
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
        time_limit=time_limit,
        decimal=table["decimal"],
        encoding=table["encoding"],
    )
    notes = [*joint.source.notes, *report.notes]
    if as_json:
        print_json({**_document(report), "notes": notes})
    else:
        print_fields([*note_fields(notes), *_fields(report, joint)])
    if not report.within_budget:
        raise click.exceptions.Exit(1)


def _as_designed(table: dict[str, Any], source: Source) -> dict[str, Any]:
    """The options, with what the mechanism remembers of bins, missing values and spellings."""
    binned = {fold(given.rpartition("=")[0]) for given in table["bins"]}
    roles = (
        (source.useful, source.private) if table["transpose"] else (source.private, source.useful)
    )
    remembered = [
        f"{key}={','.join(map(fraction_text, column.edges))}"
        for keys, columns in zip((table["private"], table["useful"]), roles, strict=True)
        for key, column in zip(keys, columns, strict=False)
        if column.edges and fold(key) not in binned
    ]
    return {
        **table,
        "bins": [*remembered, *table["bins"]],
        "drop_missing": table["drop_missing"] or source.drop_missing,
        "spellings": table["spellings"] or ("merge" if source.merge_spellings else None),
    }


def _fields(report: Audit, joint: Joint) -> list[tuple[str, str]]:
    private = "yes: U is exactly independent of X"
    if report.witness:
        x, u = report.witness
        before = joint.p_x[joint.x.index(x)]
        change = report.mechanism.posterior(u, of="x").get(x, 0) - before
        private = (
            f"no: output {quoted(u)} {'raises' if change > 0 else 'lowers'} the probability of "
            f"{quoted(x)} from {_decimal(before)} by {_decimal(abs(change))}"
        )
    budget = short_text(report.budget.as_fraction() or 0, 12)
    return [
        ("Private", private),
        ("Leakage I(X;U)", bits_text(report.leakage)),
        ("Budget", f"{budget} bits: {'met' if report.within_budget else 'exceeded'}"),
        ("Maximal leakage", bits_text(report.maximal_leakage)),
        (
            "Bayes vulnerability",
            f"{_decimal(report.vulnerability_before)} before, "
            f"{_decimal(report.vulnerability_after)} after",
        ),
        ("Total variation", _decimal(report.total_variation)),
        ("Worst ratio", _ratio_text(report)),
        ("Utility I(Y;U)", bits_text(report.utility)),
        (
            "Short of optimum by",
            f"{_gap_text(report)}, under {report.mechanism.observe} observation",
        ),
    ]


def _decimal(value: Fraction) -> str:
    return short_text(Fraction(round_decimal(value, 6)))


def _ratio_text(report: Audit) -> str:
    value, u, x, other = report.worst_ratio
    if value == 1:
        return "exactly 1"
    size = "infinite"
    if isinstance(value, Fraction):
        size = _decimal(value) if value > 1.001 else f"1 + {_decimal(value - 1)}"
    return f"{size}, for output {quoted(u)} given {quoted(x)} against {quoted(other)}"


def _gap_text(report: Audit) -> str:
    least, most = report.gap
    if least == most:
        return bits_text(most)
    if not least:
        return f"at most {bits_text(most)}"
    return f"{bits_text(least).removesuffix(' bits')} to {bits_text(most)}"


def _document(report: Audit) -> dict[str, object]:
    amounts = "utility", "leakage", "budget", "maximal_leakage", "achievable", "upper_bound"
    shares = "vulnerability_before", "vulnerability_after", "total_variation"
    least, most = report.gap
    return {
        "observe": report.mechanism.observe,
        "independent": report.independent,
        "witness": report.witness and report.witness._asdict(),
        "within_budget": report.within_budget,
        "optimal": report.optimal,
        **{name: bits_json(getattr(report, name)) for name in amounts},
        "gap": {"least": bits_json(least), "most": bits_json(most)},
        **{name: _number_json(getattr(report, name)) for name in shares},
        "worst_ratio": {
            **_number_json(report.worst_ratio.value),
            **{name: getattr(report.worst_ratio, name) for name in ("u", "x", "other")},
        },
    }


def _number_json(value: Fraction | float) -> dict[str, str]:
    if not isinstance(value, Fraction):
        return {"decimal": "inf", "exact": "inf"}
    return {"decimal": format(round_decimal(value, 30), "f"), "exact": fraction_text(value)}
