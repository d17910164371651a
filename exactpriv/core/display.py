"""Labels that stay text, and tables of them for notebooks."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from html import escape

from exactpriv.core.rationals import short_text

_ROWS, _COLUMNS = 30, 16
#: Control characters, and Unicode's bidirectional controls.
CONTROL = re.compile(
    r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]"
)


def without_controls(text: str) -> str:
    r"""Escape what would steer a terminal or reorder text. Tabs and line ends stay.

    >>> print(without_controls("a\x1b[2J\u202eb"))
    a\x1b[2J\u202eb
    """
    return CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def html_text(text: str) -> str:
    """Text that neither a browser nor a notebook's MathJax will interpret."""
    return (
        escape(without_controls(text))
        .replace("$", "<span>$</span>")
        .replace("\\", "<span>\\</span>")
    )


def html_table(
    caption: str, rows: Sequence[str], columns: Sequence[str], cell: Callable[[int, int], Fraction]
) -> str:
    """The top left corner of a table of probabilities; zeros are left blank."""
    if len(rows) > _ROWS or len(columns) > _COLUMNS:
        caption += f" (the start of {len(rows):,}×{len(columns):,})"
    shown = range(min(len(columns), _COLUMNS))
    lines = ["<th></th>" + "".join(f"<th>{html_text(columns[j])}</th>" for j in shown)]
    for i, label in enumerate(rows[:_ROWS]):
        values = (cell(i, j) for j in shown)
        cells = "".join(f"<td>{short_text(value, 4) if value else ''}</td>" for value in values)
        lines.append(f"<th>{html_text(label)}</th>{cells}")
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{html_text(caption)}</caption>{body}</table>"
