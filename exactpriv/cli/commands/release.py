"""`exactpriv release`."""

from collections.abc import Iterator
from typing import Any

import click

from exactpriv.cli.output import (
    bits_json,
    bits_text,
    columns_field,
    json_option,
    note,
    print_fields,
    print_json,
)
from exactpriv.cli.table_options import note_fields, reading_options
from exactpriv.core.errors import quoted
from exactpriv.tasks.release import Release, Secret, release

_PROMISE = (
    "The leakage holds for one draw a person, under the mechanism's table. It is not differential "
    "privacy, and a second draw, other columns or the order of the rows can leak."
)


@click.command("release", short_help="Apply a saved mechanism to records.")
@click.argument("mechanism")
@click.argument("records")
@click.option("-o", "--output", metavar="FILE", required=True, help="The CSV file to write U to.")
@click.option("--codebook", metavar="FILE", help="Where p(y|u) goes; by default beside the output.")
@click.option(
    "--keep", metavar="COL", multiple=True, help="Copy a column, unprotected. Can repeat."
)
@click.option("--shuffle", is_flag=True, help="Write the rows in a random order.")
@click.option(
    "--unseen",
    type=click.Choice(["stop", "random"]),
    default="stop",
    show_default=True,
    help="For a record that the mechanism does not cover: stop, or draw U from p(u).",
)
@click.option("--seed", metavar="N", type=int, help="Repeatable draws, for tests only.")
@reading_options("private", "useful", "sees", "drop_missing", "spellings")
@reading_options("missing", "not_missing", "drop_values")
@reading_options("header", "header_rows", "lines", "skip")
@reading_options("delimiter", "quotes", "decimal", "encoding", "sheet")
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Verify MECHANISM, draw U for each of RECORDS, and write U with a codebook.

    RECORDS is a file, or - for standard input. Its columns are those that the mechanism was
    designed on, unless --private, --useful or --sees name others. If the private column is there,
    the exact leakage under these records is reported too.
    """
    done = release(**options)
    note(_PROMISE)
    if as_json:
        print_json(_document(done))
    else:
        kept = [("Kept", "those figures are for U alone; the kept columns can leak anything")]
        print_fields(_fields(done) + kept * bool(options["keep"]))


def _document(done: Release) -> dict[str, object]:
    def leakages(about: Release | Secret) -> dict[str, object]:
        measured = about.leakage_in_records
        return {
            "leakage": bits_json(about.leakage),
            "leakage_in_records": None if measured is None else bits_json(measured),
        }

    return {
        "output": str(done.output),
        "codebook": str(done.codebook),
        "columns": done.columns,
        "records": done.records,
        "dropped": done.dropped,
        "unseen": done.unseen,
        **leakages(done),
        "independent": not done.leakage,
        "budget": bits_json(done.budget),
        "within_budget": done.within_budget,
        "unchecked": done.unchecked or None,
        "separately": [{"column": one.column, **leakages(one)} for one in done.separately],
        "notes": done.notes,
    }


def _fields(done: Release) -> list[tuple[str, str]]:
    records = f"{done.records:,}"
    if done.unseen:
        records += f", of which {done.unseen:,} unseen and drawn at random"
    if done.dropped:
        records += f", and {done.dropped:,} left out for a missing value"
    measured = f"not checked in these records: {done.unchecked}"
    if done.leakage_in_records is not None:
        measured = f"{bits_text(done.leakage_in_records)} in these records"
        if not done.within_budget:
            measured += f": OVER the budget of {done.budget}"
    return [
        *note_fields(done.notes),
        columns_field(done.columns),
        ("Records", records),
        ("Output", str(done.output)),
        ("Codebook", str(done.codebook)),
        ("Leakage", f"{bits_text(done.leakage)} under the mechanism's table"),
        ("", measured),
        *_secret_fields(done),
    ]


def _secret_fields(done: Release) -> Iterator[tuple[str, str]]:
    if done.separately:
        yield "Secrets", "that is the worst column's leakage; their combination can leak more"
    for column, designed, measured in done.separately:
        here = "" if measured is None else f", {bits_text(measured)} in these records"
        yield "", f"{quoted(column)}: {bits_text(designed)} under the table{here}"
