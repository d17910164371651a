"""Cells as the names of categories: cleaned, missing, spelled in two ways, joined and ordered."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

from exactpriv.core.arrays import LABEL_JOIN, Exact
from exactpriv.core.detail import join as join
from exactpriv.core.errors import InputError, quoted
from exactpriv.reading.limits import MAX_LABEL

Spellings: TypeAlias = Literal["merge", "keep"]

#: The label of the category that holds every missing value.
MISSING = "(missing)"
#: Cells that stand for a missing value. "None" is absent: it is a common answer in surveys.
MISSING_MARKS = frozenset(
    ["", "?", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", MISSING]
)

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\u200b\ufeff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_ENDING = re.compile(r"(?<=\d)[.,]0+$|\.$")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_PART = re.compile(rf'(?:"((?:[^"]|"")*)"|(.*?)){LABEL_JOIN}', re.DOTALL)


def clean(cell: str) -> str:
    r"""A cell without stray spaces and invisible marks, its accents composed.

    >>> clean(" New\xa0 York\0")
    'New York'
    """
    if not cell.isprintable():
        cell = _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", cell))
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def category(cell: str) -> str:
    """The label of a record's cell."""
    label = clean(cell)
    return MISSING if label in MISSING_MARKS else label


def fold(label: str) -> str:
    """What is left of a label without its case, its width, and a final period or ".0".

    >>> fold("Male."), fold("ＭＡＬＥ"), fold("12.0")
    ('male', 'male', '12')
    """
    return _ENDING.sub("", unicodedata.normalize("NFKC", label).casefold())


def require_short(labels: Iterable[str], place: str) -> None:
    """Refuse text that is too long to be the name of a category."""
    longest = max(labels, key=len, default="")
    if len(longest) > MAX_LABEL:
        raise InputError(
            f"{place} has a value of {len(longest):,} characters, {quoted(longest)}; "
            f"the limit for a label is {MAX_LABEL:,}"
        )


def respell(sizes: Mapping[str, Exact], spellings: Spellings | None, place: str) -> dict[str, str]:
    """For each label that is merged away, the commonest spelling of the same value."""
    changes: dict[str, str] = {}
    if spellings != "keep":
        commonest: dict[str, str] = {}
        for label in sorted(sorted(sizes), key=sizes.__getitem__, reverse=True):
            if (usual := commonest.setdefault(fold(label), label)) != label:
                if spellings is None:
                    raise InputError(
                        f"{place} has both {quoted(usual)} and {quoted(label)}; give "
                        "--spellings merge if they are one value, or --spellings keep if not"
                    )
                changes[label] = usual
    return changes


def lost_secret(counts: Iterable[tuple[tuple[str, ...], int]], label: Callable[[str], str]) -> str:
    """Why values with these counts fail to hold a secret, if they do. A value may come again.

    >>> lost_secret([(("F",), 1), (("?",), 3)], category)
    'is missing for 75% of the table'
    """
    sizes: Counter[tuple[str, ...]] = Counter()
    for parts, n in counts:
        sizes[parts] += n
    total = sum(sizes.values())
    lacking = sum(n for parts, n in sizes.items() if MISSING in map(label, parts))
    if 2 * lacking > total:
        return f"is missing for {100 * lacking // total}% of the table"
    return "has only one value" if sum(map(bool, sizes.values())) == 1 else ""


def split(label: str, size: int) -> tuple[str, ...]:
    """The inverse of `join` for `size` columns."""
    if size == 1:
        return (label,)
    return tuple(
        inside.replace('""', '"') or bare for inside, bare in _PART.findall(label + LABEL_JOIN)
    )


def order(label: str) -> tuple[int, float, str, str]:
    """A sort key: numbers by size, then words, then the missing values."""
    if _PLAIN_NUMBER.fullmatch(label):
        return 0, float(label), "", label
    return 2 if label == MISSING else 1, 0, label.casefold(), label


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 record" and "2,000 records"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(labels: Sequence[str], most: int = 6) -> str:
    """The first few labels, quoted, for a message."""
    rest = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(map(quoted, labels[:most])) + rest
