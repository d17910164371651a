"""Groups a block of regular CSV lines with numpy, several times as fast as parsing each line.

It takes only blocks whose cells are exactly what lies between the separators. Anything else, and
so every error, is left to the csv module.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from exactpriv.reading.streaming.bins import Bins

_NEWLINE, _QUOTE = ord("\n"), ord('"')
_LONGEST = 128
_MASKS = np.array([256**size - 1 for size in range(9)], np.uint64)
#: Whole numbers of so many digits are exact as floats.
_DIGITS = 15
_POWERS = np.array([10**k for k in range(_DIGITS + 3)], float)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def group_block(
    block: str, delimiter: str, width: int, places: Sequence[int], bins: Mapping[int, Bins]
) -> tuple[list[tuple[str, ...]], Any] | None:
    """Keys (the cells at `places`) and the number of each line's key; None if it is irregular.

    Lines that differ only within a bin may get the key of one of them.
    """
    data = block.encode(errors="surrogatepass") + bytes(_LONGEST + 8)
    bounds = _bounds(data, ord(delimiter), width)
    if bounds is None:
        return None
    starts, ends = ([side[place::width] for place in places] for side in bounds)
    features = []
    for place, start, end in zip(places, starts, ends, strict=True):
        sizes = end - start
        if sizes.max() > _LONGEST:
            return None
        words = _words(data, start, sizes)
        features += _coarsened(words, sizes, bins[place]) if place in bins else [*words, sizes]
    representatives = _representatives([feature.view(np.uint64) for feature in features])
    is_chosen = np.bincount(representatives) > 0
    chosen = np.flatnonzero(is_chosen)
    columns = [
        [
            data[a:b].decode(errors="surrogatepass").strip('"').lstrip(" ")
            for a, b in zip(start[chosen].tolist(), end[chosen].tolist(), strict=True)
        ]
        for start, end in zip(starts, ends, strict=True)
    ]
    keys = list(zip(*columns, strict=True))
    empty_row = rf'^[\s"{re.escape(delimiter)}]*$'
    if not all("".join(key).strip() for key in keys) and re.search(empty_row, block[:-1], re.M):
        return None
    return keys, (np.cumsum(is_chosen) - 1)[representatives]


def _bounds(data: bytes, delimiter: int, width: int) -> tuple[Any, Any] | None:
    """Where each cell starts and ends, if every line has `width` cells and quotes are plain."""
    text = np.frombuffer(data, np.uint8)
    newlines = text == _NEWLINE
    separators = newlines | (text == delimiter)
    if quoted := b'"' in data:
        quotes = text == _QUOTE
        # A line end inside quotes is then no separator, and the count below fails.
        separators &= ~np.logical_xor.accumulate(quotes)
    ends = np.flatnonzero(separators)
    if len(ends) != width * np.count_nonzero(newlines):
        return None
    if not newlines[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    if quoted:
        enclosed = quotes[starts] & quotes[ends - 1] & (ends - starts >= 2)
        if 2 * np.count_nonzero(enclosed) != np.count_nonzero(quotes):
            return None
    return starts, ends


def _words(data: bytes, starts: Any, sizes: Any) -> list[Any]:
    """A column's cells, eight bytes at a time, filled up with zeros."""
    overlapping = np.ndarray((len(data) - 7,), "<u8", data, strides=(1,))
    return [
        overlapping[starts + offset] & _MASKS[np.clip(sizes - offset, 0, 8)]
        for offset in range(0, int(sizes.max()) or 1, 8)
    ]


def _coarsened(words: list[Any], sizes: Any, bins: Bins) -> list[Any]:
    """Features in which plain decimals are equal if floats show them to be in one bin."""
    letters = np.stack(words, axis=1).astype("<u8").view(np.uint8)
    columns = np.ascontiguousarray(letters[:, : min(int(sizes.max()) or 1, _DIGITS + 2)].T)
    mark = {"point": ord("."), "comma": ord(","), None: -1}[bins.mark]
    whole = np.zeros(len(sizes))
    digits, decimals, marks = np.zeros((3, len(sizes)), np.uint8)
    for column in columns:
        value = column - ord("0")
        is_digit = value < 10
        whole = whole * (1 + 9 * is_digit.view(np.uint8)) + value * is_digit
        digits += is_digit
        decimals += is_digit & (marks > 0)
        marks += column == mark
    minus = columns[0] == ord("-")
    plain = (digits > 0) & (digits <= _DIGITS) & (marks <= 1) & (digits + marks + minus == sizes)
    # Both sides of the division are exact, so the quotient is the correctly rounded cell.
    values = np.where(minus, -whole, whole) / _POWERS[decimals]
    slots = np.where(plain, np.searchsorted(bins.fences, values, "right"), 1)
    undecided = slots % 2 == 1
    return [*(word * undecided for word in words), np.where(undecided, sizes, ~slots)]


def _representatives(features: list[Any]) -> Any:
    """For each line, a line with the same features. A hash suggests it; a comparison decides."""
    lines = np.arange(len(features[0]))
    mixed = np.zeros(len(lines), np.uint64)
    for feature in features:
        mixed = (mixed ^ feature ^ (mixed >> np.uint64(32))) * _MIXER
    buckets = (mixed >> np.uint64(48)).view(np.int64)
    last = np.empty(1 << 16, np.int64)
    last[buckets] = lines
    suggested = last[buckets]
    same = np.logical_and.reduce([feature == feature[suggested] for feature in features])
    return np.where(same, suggested, lines)
