"""Numbers with decimal commas and thousands separators, read exactly and never by guess."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal, TypeAlias

from exactpriv.core.arrays import Exact
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_DIGITS
from exactpriv.core.rationals import parse_fraction

DecimalMark: TypeAlias = Literal["point", "comma"]

#: Stands in a cell whose formula has no stored value. It passes for a number until it is used.
UNCOMPUTED = "=(no stored value)"
WHY_UNCOMPUTED = (
    " is a formula with no stored value; open the workbook in a spreadsheet program and save it, "
    "so that its formulas are calculated"
)

_WITH_SHARE = re.compile(r"(\d[\d,. ]{0,20}?) ?\( ?(100|<?\d\d?)([.,]\d+)? ?%? ?\)")
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\xa0\u2009\u202f\u2212’", "   -'"
)


class Merged(str):
    """A number repeated from the first cell of a merged range: a label, but never an amount."""


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last group are the Indian style.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{2,3}})*[{thousands} ']\d{{3}}"
    one = rf"[+-]?(?=[{decimal}]?\d)(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?"
    return re.compile(rf"{one}(?: ?/ ?{one})? ?%?", re.ASCII)


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _grammar(".", ","),
    "comma": _grammar(",", "."),
}
_TO_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def _ascii(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TO_ASCII)).strip()


def _readings(text: str) -> list[DecimalMark]:
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]


def is_number(cell: str) -> bool:
    """Whether a cell is a number in either style."""
    text = _ascii(cell)
    if text.isdigit():
        return text.isascii()
    if text[:1] not in "+-.,=0123456789":
        return False
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values()) or text == UNCOMPUTED


def without_share(cell: str) -> str:
    """The count of a cell that has its percentage in brackets; any other cell as it is.

    >>> without_share("12 (28.6%)")
    '12'
    """
    found = _WITH_SHARE.fullmatch(cell)
    return found[1] if found and is_number(found[1]) else cell


class Numerals:
    """Reads the numbers of one file, all with the same decimal mark.

    >>> Numerals(None, None, ["1.234", "0,5"]).parse("1.234")
    Fraction(1234, 1)
    >>> Numerals(None, None, ["1,234"]).parse("1,234")
    Traceback (most recent call last):
    exactpriv.core.errors.InputError:  is "1,234", which could be 1234 or 1.234; give --decimal ...
    """

    def __init__(
        self, given: DecimalMark | None, usual: DecimalMark | None, sample: Iterable[str]
    ) -> None:
        """The mark is the one given, else the one that a cell shows, else the format's usual."""
        self.mark = given
        self.notes: list[str] = []
        self._usual = usual
        for cell in sample:
            if self.mark:
                break
            if ("." in cell or "," in cell) and len(marks := _readings(_ascii(cell))) == 1:
                self._settle(marks[0])

    def parse(self, cell: str) -> Exact:
        """The exact value. An error's text is meant to follow the name of the cell's place."""
        if len(cell) < 100 and cell.isascii() and cell.isdigit():
            return int(cell)
        if len(cell) > MAX_DIGITS:
            raise InputError(f" has {len(cell):,} characters; the limit is {MAX_DIGITS:,}")
        text = _ascii(cell)
        marks = _readings(text)
        if cell == UNCOMPUTED:
            raise InputError(WHY_UNCOMPUTED)
        if not marks:
            raise InputError(f" is {quoted(cell)}, not a finite number")
        if self.mark is None and ("." in text or "," in text):
            self._settle(marks[0] if len(marks) == 1 else self._assume(text))
        if (mark := self.mark or "point") not in marks:
            raise InputError(
                f" is {quoted(cell)}, but the file is read with a decimal {mark}; "
                "write all numbers in one style, and name it with --decimal"
            )
        return parse_fraction(text.translate(_TO_PLAIN[mark]), "")

    def amount(self, cell: str) -> Exact:
        """A count or a probability."""
        if type(cell) is Merged:
            raise InputError(" is merged with another cell; give each its own number")
        value = self.parse(cell)
        if value < 0:
            raise InputError(f" is {quoted(cell)}; it cannot be negative")
        return value.numerator if isinstance(value, Fraction) and value.denominator == 1 else value

    def _settle(self, mark: DecimalMark) -> None:
        self.mark = mark
        if mark == "comma":
            self.notes.append("Numbers have a decimal comma.")

    def _assume(self, text: str) -> DecimalMark:
        as_point, as_comma = (text.translate(table) for table in _TO_PLAIN.values())
        if self._usual is None:
            raise InputError(
                f" is {quoted(text)}, which could be {as_point} or {as_comma}; "
                "give --decimal point for the first, or --decimal comma for the second"
            )
        # The note is saved with the mechanism, so it must not quote a person's value.
        rule = "A comma separates thousands" if "," in text else "A point marks decimals"
        self.notes.append(f"{rule} (if not, give --decimal comma).")
        return self._usual
