"""What every command prints: results to standard output, notes to standard error."""

import json
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

import click

from exactpriv.cli.process import say
from exactpriv.core.bits import Bits
from exactpriv.core.errors import printable, quoted

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def bits_json(value: Bits) -> dict[str, str]:
    """An amount of information as every JSON output gives it."""
    return {"bits": value.decimal()}


def bits_text(value: Bits) -> str:
    """An amount of information for a report. Only an exact zero reads as zero."""
    if not value:
        return "exactly 0 bits"
    return f"{value:.9f} bits" if abs(value) >= 1e-4 else f"{value:.5e} bits"


def rounded_up(bound: Bits, places: int) -> str:
    """An upper bound for display, which stays one."""
    nearest = Fraction(Decimal(f"{bound:.{places}f}"))
    shown = nearest if bound <= nearest else nearest + Fraction(1, 10**places)
    return f"{Bits(shown):.{places}f}"


def json_text(document: Mapping[str, object]) -> str:
    """One JSON document."""
    return json.dumps(document, indent=2)


def print_json(document: Mapping[str, object]) -> None:
    """Print one JSON document."""
    click.echo(json_text(document))


def print_fields(fields: Sequence[tuple[str, str]]) -> None:
    """Print names and values in two columns, with control characters made visible."""
    width = max(len(name) for name, _ in fields)
    for name, value in fields:
        click.echo(f"{name:<{width}}  {printable(value)}")


def columns_field(columns: Mapping[str, Sequence[str]]) -> tuple[str, str]:
    """The line of a report that names the columns in each role."""
    roles = (f"{role} {', '.join(map(quoted, names))}" for role, names in columns.items())
    return "Columns", "; ".join(roles)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table whose columns are set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def note(message: str) -> None:
    """Print a remark that is not part of the result."""
    say(printable(message))
