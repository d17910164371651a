"""Tables as programs print them: in boxes, in brackets, for LaTeX, by MATLAB or R, and as ARFF."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from exactpriv.core.errors import InputError
from exactpriv.reading.formats.latex import is_latex, latex_rows
from exactpriv.reading.limits import MAX_PRINTED
from exactpriv.reading.options import Layout
from exactpriv.reading.sheet import BATCH, Batch, Cells, Sheet

_Rows = Iterator[tuple[int, Cells]]

_HEAD = 20_000
_BARS = "|│┃║┆┊"
_RULE = re.compile(r"(?=.*[-=─━═╌])[-=+:| \t\u2500-\u257f]+")
_BAR = re.compile(rf"(?<!\\)[{_BARS}]")
_TYPE = re.compile(
    r"---|[iuf](8|16|32|64|128)|str|cat|enum|bool(ean)?|null|varchar|u?(big|huge|small|tiny)?"
    r"int(eger|\d+)?|double|float|date(time.*)?|timestamp.*|decimal.*"
)
_EMPHASIS = re.compile(r"(\*\*|__|`|\*)(.+)\1")
_NUMBERS = r"[-+\d\s.,/eE]*+"
# A name, a call and a type may surround the brackets, as in `p = np.array([[1]], dtype=int)`.
_BRACKETS = re.compile(
    rf"\s*(?:[\w.]+\s*=\s*)?(?:[\w.]+\()?\s*\[(?:(?P<nested>(?:\s*\[{_NUMBERS}\]\s*,?)++)\s*"
    r"|(?P<flat>[-+\d\s.,/eE;]++))\](?:\s*,\s*\w+=[^=]*?)*?\)?;?\s*"
)
_JSON_LIST = re.compile(r"\s*\[[][,\s]*+(?:-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?\s*[],][][,\s]*+)*+")
_MATLAB = re.compile(r"\s*(>>.*\s*)?([A-Za-z]\w* =( *\d+[x×]\d+.*)?|\d+×\d+ Matrix.*:) *\n")
_ELIDED = re.compile(r"\s*(array\()?\[\[[][\d\s.,e+-]*\s\.\.\.")
_SPACED = re.compile(r"\| *\d[\d.,]*(  +\d[\d.,]*)+ *\|")
_MATLAB_PART = re.compile(r"Columns? \d+( (through|and) \d+)?:?")
_MATLAB_SCALE = re.compile(r"1\.0e([-+]\d+) \*")
_R_INDEX = re.compile(r"\[,\d+\]|\[\d+,\]")
_R_MATRIX = re.compile(r"^( +\[,1\]( +\[,\d+\])* *$| *\[1,\] )", re.MULTILINE)
_TIBBLE = re.compile(r"(?:>.*\n)?# A tibble: .*\n(?:# .*\n)*( +)\S.*\n +<\w+>.*\n")
_ARFF = re.compile(r"(\s*%.*)*+\s*@relation\s", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'(.*?)'|"(.*?)"|([^\s{]+))""", re.IGNORECASE)
_SAVETXT = re.compile(r"(?:#.*\n)*# (.*)\n(?:[-+\d \t.,;eE]++\n)++(?:#.*\n|\n)*")


def printed_sheet(start: str, blocks: Iterable[str], name: str, layout: Layout) -> Sheet | None:
    """The rows, if text that begins with `start` is such a table; else `blocks` is untouched."""
    sheet = Sheet(name, iter(()), layout, printed=True)
    head = start[:_HEAD]
    lines = enumerate(
        (line for block in blocks for line in block.split("\n")[:-1]), layout.first_line
    )
    if _ARFF.match(head):
        rows, sheet.tidy = _arff_rows(lines, sheet), True
    elif is_latex(head):
        rows = latex_rows(_whole(blocks, name), layout.first_line)
    elif _is_boxed(head.split("\n")[:50]):
        rows, sheet.usual_mark = _boxed_rows(lines, bool(_SPACED.search(head))), None
    elif (found := _BRACKETS.fullmatch(start)) and not _JSON_LIST.fullmatch(start):
        parts = re.findall(r"\[(.*?)\]", found["nested"] or "", re.DOTALL)
        parts = parts or re.split("[;\n]", found["flat"])
        rows = enumerate(filter(None, (part.replace(",", " ").split() for part in parts)), 1)
        sheet.unit = "row"
    elif _ELIDED.match(head):
        raise InputError(f"{name} is a printout that leaves out cells; save the table as CSV")
    elif _MATLAB.match(head):
        rows = _matlab_rows(_whole(blocks, name), sheet)
    elif found := _TIBBLE.match(head):
        rows = _tibble_rows(_whole(blocks, name), len(found[1]), sheet)
    elif _R_MATRIX.search(head):
        rows = _r_rows(lines, sheet)
    elif (found := _SAVETXT.fullmatch(head[: head.rfind("\n") + 1])) and layout.header is not False:
        rows = _savetxt_rows(lines, found[1], sheet)
    else:
        return None
    sheet.batches = _batches(rows)
    return sheet


def _batches(rows: _Rows) -> Iterator[Batch]:
    while batch := [pair for _, pair in zip(range(BATCH), rows, strict=False)]:
        yield Batch([line for line, _ in batch], [row for _, row in batch])


def _whole(blocks: Iterable[str], name: str) -> str:
    text = ""
    for block in blocks:
        if len(text := text + block) > MAX_PRINTED:
            raise InputError(f"{name} has over {MAX_PRINTED:,} characters, the limit; use CSV")
    return text


def _is_boxed(lines: list[str]) -> bool:
    """Whether a rule lies against a line with bars, as in Markdown and in what databases print."""
    rules = [bool(_RULE.fullmatch(line)) for line in lines]
    barred = [bool(_BAR.search(line)) and not rule for line, rule in zip(lines, rules, strict=True)]
    # A row of dashes between bars may be data, so a rule comes first or under the header.
    if True not in barred:
        return False
    i = barred.index(True)
    return any(rules[max(i - 1, 0) : i + 2]) or any("-+-" in line for line in lines[i : i + 4])


def _boxed_rows(lines: Iterable[tuple[int, str]], spaced: bool) -> _Rows:
    """Stata puts bars around the margins only, and leaves the other cells `spaced`."""
    framed, seen, last = None, 0, 0
    for number, line in lines:
        if _RULE.fullmatch(line) and (
            (number <= last + 1 and seen < 2) or re.search("[-=─━═╌]{2}", line)
        ):
            continue
        cells = [cell.strip().replace("\\|", "|") for cell in _BAR.split(line)]
        if len(cells) == 1:
            yield number, cells
            continue
        if framed is None:
            framed = len(cells) > 2 and not cells[0] and not cells[-1]
        if framed:
            cells = cells[not cells[0] : len(cells) - (not cells[-1])]
        if spaced:
            cells = [part for cell in cells for part in re.split("  +", cell)]
        seen, last = seen + 1, number
        # polars and DuckDB put the types of the columns under their names.
        if not (1 < seen <= 3 and all(map(_TYPE.fullmatch, cells))):
            yield number, [found[2] if (found := _EMPHASIS.fullmatch(c)) else c for c in cells]


def _matlab_rows(text: str, sheet: Sheet) -> _Rows:
    """A wide matrix comes in parts, and a common factor may stand above it."""
    parts: list[list[tuple[int, Cells]]] = [[]]
    exponent, named = "", False
    for number, line in enumerate(map(str.strip, text.split("\n")), sheet.layout.first_line):
        if not line or line.startswith(">>"):
            continue
        if not named or re.fullmatch(r"\d+[x×]\d+ \w.*", line):
            named = True
        elif scale := _MATLAB_SCALE.fullmatch(line):
            exponent = f"e{scale[1]}"
        elif _MATLAB_PART.fullmatch(line):
            parts.append([])
        else:
            parts[-1].append((number, [cell + exponent for cell in line.split()]))
    parts = [part for part in parts if part]
    if len(set(map(len, parts))) > 1:
        raise InputError(f"{sheet.name} has groups of columns with different numbers of rows")
    for pieces in zip(*parts, strict=True):
        yield pieces[0][0], [cell for _, cells in pieces for cell in cells]


def _r_rows(lines: Iterable[tuple[int, str]], sheet: Sheet) -> _Rows:
    """R numbers the rows and columns that have no names, and wraps a wide matrix."""
    rows: dict[str, tuple[int, Cells]] = {}
    for number, line in lines:
        cells = line.split()
        if cells and not line.startswith(">"):
            label = cells.pop(0) if re.match(r"\S| *\[\d+,\]", line) else ""
            rows.setdefault(label, (number, []))[1].extend(cells)
    unnamed = "[1,]" in rows
    sheet.label_columns = 0 if unnamed else 1
    for label, (number, cells) in rows.items():
        if not all(map(_R_INDEX.fullmatch, cells)):
            yield number, cells if unnamed else [label, *cells]


def _tibble_rows(text: str, indent: int, sheet: Sheet) -> _Rows:
    """A tibble numbers its rows, and its line of types shows how many columns there are."""
    if re.search(r"^#.* more (row|variable)|…", text, re.MULTILINE):
        raise InputError(f"{sheet.name} is a printout that leaves out cells; save the table as CSV")
    numbered = enumerate(text.split("\n"), sheet.layout.first_line)
    lines = [(n, line[indent:]) for n, line in numbered if re.match(r" +\S| *\d+ ", line)]
    width = max(len(line) for _, line in lines) + 1
    # Words stand to the left of their column and numbers to the right, under a type that does too.
    ends = [0]
    for left, right in pairwise(re.finditer(r"\S+", lines[1][1])):
        between = range(left.end(), right.start())
        gutters = [k for k in between if not any(line[k : k + 1].strip() for _, line in lines)]
        ends.append(gutters[-1 if left[0] in ("<chr>", "<fct>", "<ord>") else 0] if gutters else 0)
    if 0 in ends[1:]:
        raise InputError(f"{sheet.name} has columns that do not line up; save the table as CSV")
    for number, line in lines[:1] + lines[2:]:
        yield number, [line[a:b].strip().strip("`") for a, b in pairwise([*ends, width])]


def _savetxt_rows(lines: Iterator[tuple[int, str]], header: str, sheet: Sheet) -> _Rows:
    """numpy writes the header as a comment. A comment that does not fit the columns is a title."""
    rows = ((n, line) for n, line in lines if not line.startswith("#"))
    number, line = next(rows)
    mark = next((mark for mark in ";\t" if mark in line), None)
    mark = mark or ("," if "," in line and not re.search(r"\d \d", line) else None)
    sheet.usual_mark, sheet.label_columns = "point" if mark == "," else None, 0
    names = re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", header) else r"\s+", header.strip())
    if len(names) == len(line.split(mark)):
        yield number - 1, names
    else:
        sheet.note_skipped([number - 1], "a title")
    yield from ((n, line.split(mark)) for n, line in chain([(number, line)], rows))


def _arff_rows(lines: Iterable[tuple[int, str]], sheet: Sheet) -> _Rows:
    names: Cells = []
    in_data = False
    for number, line in ((n, line.strip()) for n, line in lines):
        if not line or line.startswith("%"):
            continue
        if line.startswith("{"):
            raise InputError(f"{sheet.name} is sparse ARFF; save the table as CSV")
        if in_data:
            quote = '"' if re.search(r'(^|,)\s*"', line) else "'"
            try:
                cells = next(
                    csv.reader([line], quotechar=quote, escapechar="\\", skipinitialspace=True)
                )
            except csv.Error:
                raise InputError(f"{sheet.place(number)} is not valid ARFF") from None
            yield number, cells
        elif found := _ATTRIBUTE.match(line):
            names.append(found[1] or found[2] or found[3] or "")
        elif in_data := line.lower().startswith("@data"):
            yield number, names
