"""CSV cells that stay text in a spreadsheet and on a terminal."""

import re
from collections.abc import Iterable

from exactpriv.core.display import CONTROL, without_controls

# Apostrophes already in front get one more, so that two labels never become the same.
_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")
# So do backslashes that could be taken for the escape of a control character.
_LIKE_AN_ESCAPE = re.compile(rf"\\+(?=x[0-9a-f]{{2}}|u[0-9a-f]{{4}}|{CONTROL.pattern})")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# A spreadsheet may split at semicolons or tabs too, and a formula could start after one.
_NEEDS_QUOTES = re.compile(r'[,;\t\n\r"]')
_NEEDS_CARE = re.compile(r"""[,;\t\n\r"]|\0['\s]*[=+\-@]""")


def text_cell(text: str) -> str:
    """A label as a cell.

    >>> print(text_cell("=1+1"), text_cell('a, "b"'))
    '=1+1 "a, ""b""\"
    """
    return _cell(without_controls(_LIKE_AN_ESCAPE.sub(r"\g<0>\g<0>", text)))


def text_row(labels: Iterable[str], delimiter: str) -> str:
    """A line of labels."""
    return delimiter.join(map(text_cell, labels)) + "\n"


def data_cells(cells: list[str]) -> list[str]:
    """A column of the user's data, in which a negative number stays a number."""
    if not (joined := "".join(cells)).isprintable() and CONTROL.search(joined):
        cells = list(map(without_controls, cells))
    if not _NEEDS_CARE.search("\0" + "\0".join(cells)):
        return cells
    return [_quote(cell) if _NUMBER.fullmatch(cell) else _cell(cell) for cell in cells]


def _cell(text: str) -> str:
    return _quote("'" + text if _FORMULA.match(text) else text) or '""'


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
