"""Numeric columns cut at given edges."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, repeat

from exactpriv.core.limits import MAX_DIGITS
from exactpriv.core.rationals import fraction_text, round_decimal
from exactpriv.reading.labels import MISSING, MISSING_MARKS
from exactpriv.reading.numerals import DecimalMark, Numerals
from exactpriv.reading.options import Layout

_REMEMBERED = 2_000
_LARGEST = Fraction(10**300)
_PLAIN = {None: b"-0123456789", "point": b"-0123456789.", "comma": b"-0123456789,"}


def bin_labels(edges: Sequence[Fraction]) -> list[str]:
    """The labels of the bins, in order. Saved mechanisms rely on their exact form.

    >>> bin_labels([Fraction(1, 3), Fraction(5, 2)])
    ['<1/3', '1/3 to <2.5', '>=2.5']
    """
    texts = [
        format(rounded, "f")
        if (rounded := round_decimal(edge, 30)) == edge
        else fraction_text(edge)
        for edge in edges
    ]
    return [f"<{texts[0]}", *(f"{a} to <{b}" for a, b in pairwise(texts)), f">={texts[-1]}"]


class Bins(dict[str, str]):
    """Maps a cell to the label of its bin, and remembers the first few thousand answers."""

    def __init__(self, edges: Sequence[Fraction], numerals: Numerals, layout: Layout) -> None:
        self._edges, self._numerals, self._layout = edges, numerals, layout
        self._labels = bin_labels(edges)
        # Rounding to a float is monotone, so a cell whose float differs from an edge's is on the
        # side that the floats show. One that equals an edge's gets an odd, unlabelled slot.
        rounded = [float(max(-_LARGEST, min(edge, _LARGEST))) for edge in edges]
        self.fences: list[float] = []
        self._slots = [self._labels[0]]
        for value in sorted(set(rounded)):
            self.fences += value, math.nextafter(value, math.inf)
            self._slots += "", self._labels[bisect_right(rounded, value)]
        if max(map(abs, edges)) > _LARGEST:  # such an edge has no float to compare with
            self._slots = [""] * len(self._slots)

    @property
    def mark(self) -> DecimalMark | None:
        """The decimal mark, once a cell has shown it."""
        return self._numerals.mark

    def __missing__(self, cell: str) -> str:
        text = self._layout.category(cell)
        if text == MISSING:
            label = MISSING
        else:
            label = self._labels[bisect_right(self._edges, self._numerals.parse(text))]
        if len(self) < _REMEMBERED or label == MISSING:
            self[cell] = label
        return label

    def cut(self, cells: list[str]) -> list[str]:
        """The labels of many cells."""
        if len(self) < _REMEMBERED or self._layout.missing:
            return list(map(self.__getitem__, cells))
        found = self._by_floats(cells)
        if found is None:
            found = self._by_floats(["0" if cell in MISSING_MARKS else cell for cell in cells])
            found = found and [
                "" if cell in MISSING_MARKS else label
                for cell, label in zip(cells, found, strict=True)
            ]
        if found and all(found):
            return found
        return [
            label or self[cell] for cell, label in zip(cells, found or repeat(""), strict=False)
        ]

    def _by_floats(self, cells: list[str]) -> list[str] | None:
        """Labels if all cells are plain decimals, with "" where floats cannot tell."""
        text = "".join(cells)
        if not text.isascii() or text.encode().translate(None, _PLAIN[self.mark]):
            return None
        if len(text) > MAX_DIGITS and max(map(len, cells)) > MAX_DIGITS:
            return None
        if "," in text:
            cells = [cell.replace(",", ".") for cell in cells]
        slots, fences = self._slots, self.fences
        try:
            return [slots[bisect_right(fences, value)] for value in map(float, cells)]
        except ValueError:
            return None
