"""What a cell or a row looks like: a word, a code, a note, a rule, or numbers."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise

from exactpriv.reading.labels import MISSING_MARKS
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells, filled

#: Cells that spreadsheets and statistical offices leave where the count is 0.
GAPS = frozenset(["", "-", "–", "—"])

_NO_VALUE = GAPS | MISSING_MARKS
_BROKEN_NUMBER = re.compile(r"[+-]?(nan|inf|infinity)|#[A-Z/0]+[!?]", re.IGNORECASE)
_SCALE_POINT = re.compile(r"-?\d{1,9}(\.\d{1,9})?", re.ASCII)
_NOT_SHARE = re.compile(r"[^%/eE]*")
_CODE = re.compile(r"0\d+|(19|20)\d\d/(19|20)?\d\d|\d\d?/(19|20)\d\d", re.ASCII)
_YEAR = re.compile(r"(19|20)\d\d", re.ASCII)
_RULE = re.compile(r"([-_=*~+:\u2500-\u257f] ?){3,}|")
_LEFT_OUT = frozenset(["...", "..", "…", "⋮", "·", "⋱", "⋯"])
_NOTE_MARK = re.compile(
    r"[#*†‡]+(\s|$)|```|©|\(\d+ rows?\)|\[\d+ rows x|\d+ (rows?|records?)\b|"
    r"(data ?)?(sources?|(foot)?notes?|quelle|fuente|fonte|bron|källa|copyright) ?(:|$)",
    re.IGNORECASE,
)
_FREQUENCY = re.compile(
    r"freq(uency)?|counts?|n|n_?obs|(obs_)?value|number|persons|people|population|anzahl|"
    r"effectifs?"
)


def is_word(cell: str) -> bool:
    """Whether a cell is text, and neither a number nor what a failed one leaves behind."""
    return not (is_number(cell) or cell in _NO_VALUE or _BROKEN_NUMBER.fullmatch(cell))


def is_name(cell: str) -> bool:
    """Whether a cell is a word with letters, unlike the "x" or "<5" of a withheld count."""
    return is_word(cell) and (
        sum(map(str.isalpha, cell)) > 1 or cell.isupper() or not cell.isascii()
    )


def is_frequency(name: str) -> bool:
    """Whether a column has a name that counts are given."""
    return bool(_FREQUENCY.fullmatch(name.casefold()))


def is_rising(cells: Sequence[str]) -> bool:
    """Whether cells are whole numbers in rising order, as the labels of a scale or of years are."""
    return all(map(str.isdigit, cells)) and is_scale(cells)


def is_scale(cells: Sequence[str]) -> bool:
    """Whether cells are short numbers in rising order."""
    short = all(map(_SCALE_POINT.fullmatch, cells))
    return short and all(Decimal(a) < Decimal(b) for a, b in pairwise(cells))


def could_be_labels(cells: Sequence[str]) -> bool:
    """Whether numbers all differ and are not all shares, so that they could name categories."""
    shares = all(
        cell.startswith(("0", ".", ",")) or not _NOT_SHARE.fullmatch(cell) for cell in cells
    )
    return len(set(cells)) == len(cells) and not shares


def whole(cells: Iterable[str]) -> list[int]:
    """The short whole numbers among some cells, whatever separates their thousands."""
    plain = (re.sub(r"[,.' \xa0](?=\d{3}\b)|\.0$", "", cell) for cell in cells)
    return [int(cell) for cell in plain if cell.isascii() and cell.isdigit() and len(cell) < 19]


def are_codes(cells: Sequence[str], others: Sequence[str]) -> bool:
    """Whether numbers are written as only labels are, such as 01001 or 2029/30, unlike `others`."""
    return any(map(_CODE.fullmatch, cells)) and not any(map(_CODE.fullmatch, others))


def are_years(cells: Sequence[str], others: Sequence[str]) -> bool:
    """Whether all these numbers could be years, and few of the `others`."""
    if not (cells and all(map(_YEAR.fullmatch, cells))):
        return False
    alike = sum(bool(_YEAR.fullmatch(cell)) for cell in others)
    return 4 * alike < len(others) and int(max(cells)) - int(min(cells)) <= 10 * (len(cells) - 1)


def is_numbering(cells: Sequence[str], others: Sequence[str]) -> bool:
    """Whether numbers run 0, 1, … or 1, 2, … or through years, far from the counts in `others`."""
    values, counts = whole(cells), sorted(whole(others))
    if len(values) < max(len(cells), 2) or values != list(range(values[0], values[0] + len(cells))):
        return False
    if values[0] > 1:
        return are_years(cells, others)
    shares = len(counts) < len(others) / 2
    return bool(others) and (shares or counts[len(counts) // 2] >= 5 * min(values[-1], 4))


def is_rule(row: Cells) -> bool:
    """Whether a row is a line drawn with characters."""
    return all(map(_RULE.fullmatch, map(str.strip, row))) and bool(filled(row))


def is_elision(row: Cells) -> bool:
    """Whether a row stands for rows that a program left out when it printed a long table."""
    return len(row) > 1 and _LEFT_OUT.issuperset(map(str.strip, row))


def first_cell(row: Cells) -> str:
    """The first cell that is not empty."""
    return next(filter(None, map(str.strip, row)), "")


def is_marked(row: Cells, width: int) -> bool:
    """Whether a row starts as only a note does, and does not fill the table up to a last number."""
    first = first_cell(row)
    marked = _NOTE_MARK.match(first) or (first.endswith(":") and len(first) > 1) or is_rule(row)
    return bool(marked) and not (filled(row) == width and is_number(row[width - 1]))


def is_remark(row: Cells, width: int, set_apart: bool) -> bool:
    """Whether a row at the edge of a table is a title or a note, rather than damaged data."""
    if is_marked(row, width):
        return True
    first = first_cell(row)
    if is_number(first) or width < 2 or (filled(row) > 1 and len(row) >= width):
        return False
    return set_apart or ": " in first or (len(first.split()) > 2 and not has_numbers(row))


def has_numbers(row: Cells, first: int = 1) -> bool:
    """Whether at least half of the filled cells from column `first` on are numbers."""
    sample = [cell for cell in row[first : first + 200] if cell.strip()]
    return 2 * sum(map(is_number, sample)) >= len(sample) > 0
