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
    "labels": click.option(
        "--labels/--no-labels", default=None, help="Whether a cross-tab's first column is labels."
    ),
    "totals": click.option(
        "--totals/--no-totals", default=None, help="Whether what looks like a total is one."
    ),
    "header": click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    "skip": click.option(
        "--skip", metavar="N", type=click.IntRange(0), default=0, help="Skip the first N lines."
    ),
    "delimiter": click.option(
        "--delimiter", metavar="CHAR", help='What separates cells: a character, "tab" or "space".'
    ),
    "decimal": click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."
    ),
    "encoding": click.option("--encoding", metavar="NAME", help="The encoding, such as cp1252."),
    "sheet": click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
}


def reading_options(*names: str) -> Callable[[_F], _F]:
    """A decorator that adds the flags for these keywords of `read`."""

    def add(command: _F) -> _F:
        for name in reversed(names):
            command = _OPTIONS[name](command)
        return command

    return add


def table_options(command: _F) -> _F:
    """Add the argument `file` and every reading flag."""
    return click.argument("file")(reading_options(*_OPTIONS)(command))


def read_table(options: Mapping[str, Any]) -> Joint:
    """The table that the values of `table_options` describe."""
    keywords = {name: options[name] for name in _OPTIONS}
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
