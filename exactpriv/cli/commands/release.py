"""`exactpriv release`."""

from typing import Any

import click

from exactpriv.cli.output import bits_json, bits_text, json_option, note, print_fields, print_json
from exactpriv.cli.table_options import note_fields, reading_options
from exactpriv.tasks.release import release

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
@click.option("--seed", metavar="N", type=int, help="Repeatable draws, for tests only.")
@reading_options("private", "useful", "drop_missing", "spellings")
@reading_options("header", "skip", "delimiter", "decimal", "encoding", "sheet")
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Verify MECHANISM, draw U for each of RECORDS, and write U with a codebook.

    RECORDS is a file, or - for standard input. Its columns are those that the mechanism was
    designed on, unless --private and --useful name others.
    """
    done = release(**options)
    note(_PROMISE)
    if as_json:
        print_json(
            {
                "output": str(done.output),
                "codebook": str(done.codebook),
                "records": done.records,
                "dropped": done.dropped,
                "leakage": bits_json(done.leakage),
                "independent": not done.leakage,
                "notes": done.notes,
            }
        )
        return
    dropped = f", and {done.dropped:,} left out for a missing value" if done.dropped else ""
    print_fields(
        [
            *note_fields(done.notes),
            ("Records", f"{done.records:,}{dropped}"),
            ("Output", str(done.output)),
            ("Codebook", str(done.codebook)),
            ("Leakage", bits_text(done.leakage)),
        ]
    )
