"""The rows of a LaTeX table or matrix."""

import re
from collections.abc import Iterator

from exactpriv.reading.sheet import Cells

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
_OPTION = r"(?:\[[^\]]*+\])?"
_BEGIN = re.compile(
    rf"\\begin\{{(?:(?:tabular[*xy]){{1}}\}}{_GROUP}{_OPTION}{_GROUP}"
    rf"|(?:tabular|longtable|array)\}}{_OPTION}{_GROUP}|(?:[pbBvV]|small)?matrix\}})"
)
_END = re.compile(r"\\end\{(tabular|longtable|array|\w*matrix)")
_ROW = re.compile(r"^[^&\n]*&.*\\\\\s*(\\hline\s*)?$", re.MULTILINE)
_ROW_END = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline")
_COMMENT = re.compile(r"(?<!\\)%.*")
_RULE = re.compile(
    rf"\\(?:(?:hline|toprule|midrule|bottomrule|addlinespace|end(?:first)?head|end(?:last)?foot)\b"
    rf"{_OPTION}|(?:cline|cmidrule|caption|label|noalign|rowcolor){_OPTION}(?:\(\w*\))?{_GROUP})"
)
_COLUMNS = re.compile(rf"\s*\\multicolumn\{{(\d{{1,3}})\}}{_GROUP}")
_ROWS = re.compile(rf"\\multirow{_OPTION}{_GROUP}(?:\*|{_GROUP})")
_FRACTION = re.compile(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}")
_SYMBOLS = {r"\le": "≤", r"\leq": "≤", r"\ge": "≥", r"\geq": "≥", r"\,": " ", "~": " "}
_SYMBOLS |= {r"\textless": "<", r"\textgreater": ">", r"\backslash": "\\", r"\ ": " "}
_MARKUP = re.compile(r"\\[a-zA-Z]+|\\.|[{}$~]")


def is_latex(start: str) -> bool:
    """Whether text holds a LaTeX table, or two of its rows."""
    return bool(_BEGIN.search(start)) or ("\\\\" in start and len(_ROW.findall(start)) > 1)


def latex_rows(text: str, line: int) -> Iterator[tuple[int, Cells]]:
    """The line and the cells of each row, in text that starts on `line`.

    Several tables are read one under another, and so refused rather than one chosen in silence.
    """
    text = _COMMENT.sub("", text)
    for begin in [found.end() for found in _BEGIN.finditer(text)][:2] or [0]:
        end = _END.search(text, begin)
        number = line + text.count("\n", 0, begin)
        for row in _ROW_END.split(text[begin : end.start() if end else None]):
            number += row.count("\n")
            if (row := _RULE.sub("", row)).strip():
                yield number, [c for cell in re.split(r"(?<!\\)&", row) for c in _cells(cell)]


def _cells(cell: str) -> Cells:
    """A cell's text, and an empty cell for each further column that it spans."""
    span = _COLUMNS.match(cell)
    text = _FRACTION.sub(r"\1/\2", _ROWS.sub("", cell[span.end() :] if span else cell))
    return [_MARKUP.sub(_plain, text).strip(), *[""] * (int(span[1]) - 1 if span else 0)]


def _plain(markup: re.Match[str]) -> str:
    return _SYMBOLS.get(markup[0], markup[0][1:] if markup[0][1:] in tuple("&%_#${}") else "")
