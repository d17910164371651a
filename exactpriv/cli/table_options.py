"""The FILE argument and the flags with which every command reads a table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import click

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.reading.read import read

_F = TypeVar("_F", bound=Callable[..., Any])

# By the keyword of `read` that each flag sets.
_OPTIONS = {
    "private": click.option(
        "--private",
        metavar="COL",
        multiple=True,
        help="The column of records that holds X: a name, or a number from 1. Can repeat.",
    ),
    "useful": click.option(
        "--useful", metavar="COL", multiple=True, help="The column that holds Y. Can repeat."
    ),
    "sees": click.option(
        "--sees",
        metavar="COL",
        multiple=True,
        help="The mechanism sees just these columns. Can repeat.",
    ),
    "count": click.option("--count", metavar="COL", help="The column that holds frequencies."),
    "no_count": click.option(
        "--no-count",
        is_flag=True,
        help="Each line is one person, though a column looks like counts.",
    ),
    "bins": click.option(
        "--bins",
        metavar="COL=EDGE,...",
        multiple=True,
        help="Cut a numeric column at these edges, as in age=30,50. Can repeat.",
    ),
    "prior": click.option(
        "--prior", metavar="P,...", help="p(x), for a cross-tab whose rows are p(y|x)."
    ),
    "transpose": click.option("--transpose", is_flag=True, help="Swap the roles of X and Y."),
    "drop_missing": click.option(
        "--drop-missing", is_flag=True, help="Leave out records with a missing value."
    ),
    "spellings": click.option(
        "--spellings",
        type=click.Choice(["merge", "keep"]),
        help='Whether "Male" and "male" are one value or two.',
    ),
    "missing": click.option(
        "--missing",
        metavar="TEXT",
        multiple=True,
        help="Another spelling of a missing value, such as -99. Can repeat.",
    ),
    "not_missing": click.option(
        "--not-missing",
        metavar="TEXT",
        multiple=True,
        help="Keep NA, ? or the like as a label. Can repeat.",
    ),
    "drop_values": click.option(
        "--drop-value",
        "drop_values",
        metavar="[COL=]VALUE",
        multiple=True,
        help="Leave out the row, the column or the records with this label. Can repeat.",
    ),
    "drop_columns": click.option(
        "--drop-column",
        "drop_columns",
        metavar="COL",
        multiple=True,
        help="Leave out a column of a cross-tab. Can repeat.",
    ),
    "fill": click.option(
        "--fill",
        metavar="COL",
        multiple=True,
        help="An empty cell of records repeats the value above. Can repeat.",
    ),
    "percent": click.option(
        "--no-percent",
        "percent",
        flag_value=False,
        default=True,
        help="What looks like percentages or statistics holds counts.",
    ),
    "label_columns": click.option(
        "--label-columns",
        metavar="N",
        type=click.IntRange(0),
        help="How many columns label a cross-tab's rows.",
    ),
    "labels": click.option(
        "--labels/--no-labels", default=None, help="Whether a cross-tab's first column is labels."
    ),
    "totals": click.option(
        "--totals/--no-totals", default=None, help="Whether what looks like a total is one."
    ),
    "header": click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    "header_rows": click.option(
        "--header-rows", metavar="N", type=click.IntRange(0), help="How many rows the header has."
    ),
    "lines": click.option(
        "--lines",
        metavar="FIRST-LAST",
        help="The lines that hold the table, as in 3-20, 3- or -20.",
    ),
    "skip": click.option(
        "--skip", metavar="N", type=click.IntRange(0), default=0, help="Skip the first N lines."
    ),
    "delimiter": click.option(
        "--delimiter", metavar="CHAR", help='What separates cells: a character, "tab" or "space".'
    ),
    "quotes": click.option(
        "--quotes/--no-quotes",
        default=None,
        help="Whether quotes enclose cells, or are ordinary characters.",
    ),
    "decimal": click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."
    ),
    "encoding": click.option("--encoding", metavar="NAME", help="The encoding, such as cp1252."),
    "sheet": click.option(
        "--sheet", metavar="NAME", help="The sheet of a workbook, or the file in a zip archive."
    ),
}


def together(*options: Callable[[_F], _F]) -> Callable[[_F], _F]:
    """One decorator that adds these flags, in this order."""

    def add(command: _F) -> _F:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def reading_options(*names: str) -> Callable[[_F], _F]:
    """A decorator that adds the flags for these keywords of `read`."""
    return together(*(_OPTIONS[name] for name in names))


def table_options(command: _F) -> _F:
    """Add the argument `file` and every reading flag."""
    return click.argument("file")(reading_options(*_OPTIONS)(command))


def read_table(options: Mapping[str, Any]) -> Joint:
    """The table that the values of `table_options` describe."""
    keywords = {name: options[name] for name in _OPTIONS}
    if keywords.pop("no_count"):
        if keywords["count"] is not None:
            raise InputError("--count and --no-count contradict each other")
        keywords["count"] = False
    keywords["bins"] = {}
    for given in options["bins"]:
        column, equals, edges = given.rpartition("=")
        if not equals:
            raise InputError(f"--bins is {quoted(given)}; write it as COL=EDGE,..., like age=30,50")
        keywords["bins"][column] = edges
    return read(options["file"], **keywords)


def note_fields(notes: Sequence[str]) -> list[tuple[str, str]]:
    """The lines of a report that say how its input was read."""
    return [("" if i else "Input", text) for i, text in enumerate(notes)]
