"""`exactpriv table`."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import click

from exactpriv.cli.output import aligned, json_option, print_fields, print_json
from exactpriv.cli.table_options import note_fields, read_table, table_options
from exactpriv.core.errors import printable, shortened
from exactpriv.core.joint import Joint
from exactpriv.core.rationals import fraction_text, short_text
from exactpriv.reading.labels import counted, listed

_ROWS, _COLUMNS = 30, 12


@click.command("table", short_help="Show how a file is read, and solve nothing.")
@table_options
@click.option("--all", "whole", is_flag=True, help="Print every row and column, exactly.")
@json_option
def command(whole: bool, as_json: bool, **options: Any) -> None:
    """Show the labels and cells that are read from FILE, and all that was skipped or assumed.

    The cells are counts where FILE has counts of people, and else p(x, y).
    """
    joint = read_table(options)
    source, detail = joint.source, joint.detail
    scale = Fraction(source.records or 1, joint.total)
    if as_json:
        print_json(
            {
                "private": source.private_name,
                "useful": source.useful_name,
                "shape": joint.shape,
                "x": joint.x,
                "y": joint.y,
                "cells": [[fraction_text(n * scale) for n in row] for row in joint.counts],
                "records": source.records,
                "seen": detail.seen if detail else [],
                "notes": source.notes,
            }
        )
        return
    fields = [
        *note_fields(source.notes),
        ("Private X", _variable(source.private_name, joint.x) + ", in the rows"),
        ("Useful Y", _variable(source.useful_name, joint.y) + ", in the columns"),
    ]
    if detail and detail.seen:
        name = " / ".join(column.title for column in source.seen_columns)
        fields.append(("Seen", f"{_variable(name, detail.seen)}: {listed(detail.seen, 3)}"))
    print_fields([*fields, ("Cells", "counts" if source.records else "p(x, y)")])
    number = fraction_text if whole or source.records else short_text
    click.echo("\n" + "\n".join(_lines(joint, lambda count: number(count * scale), whole)))


def _variable(name: str, labels: tuple[str, ...]) -> str:
    return f"{shortened(name, 60)}, " * bool(name) + counted(len(labels), "value")


def _lines(joint: Joint, number: Callable[[int], str], whole: bool) -> list[str]:
    height, width = joint.shape if whole else (_ROWS, _COLUMNS)

    def label(text: str) -> str:
        return printable(text) if whole else shortened(text, 24)

    rows = [["", *map(label, joint.y[:width])]]
    rows += [
        [label(x), *map(number, counts[:width])]
        for x, counts in zip(joint.x[:height], joint.counts, strict=False)
    ]
    left = max(len(row[0]) for row in rows)
    lines = aligned([[row[0].ljust(left), *row[1:]] for row in rows])
    if len(joint.x) > height or len(joint.y) > width:
        lines.append("This is the start of the table; --all prints it whole.")
    return lines
