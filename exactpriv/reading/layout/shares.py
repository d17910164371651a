"""Percentages and other derived figures, beside the counts of a cross-tab or in their place."""

import re
from collections.abc import Sequence
from fractions import Fraction

from exactpriv.core.arrays import Exact
from exactpriv.reading.layout.totals import may_be_total

_Lines = Sequence[Sequence[Exact]]

_MOST_LINES = 300
# "10 to 20%" is a category, and "oak (%)" is not.
_PERCENT = re.compile(r"(^|[^\d\s])\s*%|(^|[^\d\s]\s*)(per ?cent|pct|prozent|pourcent)", re.I)
_DERIVED = re.compile(r"(\b|_)(share|prop(ortion)?|rate|ratio|mean|average|avg|anteil)(\b|_)", re.I)

_STATISTIC = re.compile(
    r"\b(of which|thereof|davon|darunter|cumulative|p[- ]?val(ue)?|chi[- ]?(squared?|sq|2)|"
    r"expected (count|freq)\w*|margin of error|(?-i:MOE)|(std\.?|standard) ?(dev|err)\w*)\b|χ",
    re.I,
)


def names_percentages(label: str) -> bool:
    """Whether a label such as "oak (%)" says that its numbers are percentages."""
    return bool(_PERCENT.search(label))


def derived_lines(lines: _Lines, signed: Sequence[bool], labels: Sequence[str]) -> list[int]:
    """The rows, or the columns, that restate the others. `signed` ones are written with %."""
    whole = [all(value.denominator == 1 for value in line) for line in lines]
    marked = [
        sign or (names_percentages(label) and max(line) <= 101)
        for sign, label, line in zip(signed, labels, lines, strict=True)
    ]
    counts = [i for i in range(len(lines)) if not marked[i]]
    if not counts or all(max(lines[i]) <= 1 for i in counts):
        return []
    found = [i for i in range(len(lines)) if marked[i]]
    counts = [i for i in counts if whole[i]]
    if counts and len(lines) <= _MOST_LINES and 2 * len(counts) >= len(lines) - len(found) - 1:
        parts = [lines[i] for i in counts if not may_be_total(labels[i])]
        bases = [sum(values) for values in zip(*parts, strict=True)]
        for i, line in enumerate(lines):
            if not (whole[i] or marked[i]):
                near = (lines[k] for k in counts if k in (i - 1, i + 1, i - len(counts)))
                if _DERIVED.search(labels[i]) or any(_is_share(line, c, bases) for c in near):
                    found.append(i)
    return sorted(found)


def doubtful_lines(lines: _Lines, labels: Sequence[str]) -> list[int]:
    """The rows, or the columns, that look like statistics or parts of the others."""
    found = [i for i, label in enumerate(labels) if _STATISTIC.search(label)]
    if len(lines) > 2 and _DERIVED.search(labels[-1]):
        size = len(lines) - 1
        if all(abs(sum(rest) - size * last) < size for *rest, last in zip(*lines, strict=True)):
            found.append(size)
    return sorted(set(found)) if len(set(found)) < len(lines) else []


def _is_share(line: Sequence[Exact], counts: Sequence[Exact], bases: Sequence[Exact]) -> bool:
    """Whether a line is another, divided by its row's, its column's or the table's sum."""
    if len(line) < 2 or not bases:
        return False
    # A margin among the counts doubles their sum.
    constants = [s / Fraction(k) for s in (sum(counts), sum(bases)) for k in (1, 2)]
    for below in bases, *([constant] * len(line) for constant in constants):
        for scale, slack in (100, Fraction(51, 1000)), (1, Fraction(51, 10000)):
            triples = zip(line, counts, below, strict=True)
            if all(-slack * b <= share * b - scale * n <= slack * b for share, n, b in triples):
                return True
    return False


def are_percentages(lines: _Lines) -> bool:
    """Whether each of several lines sums to 100, as closely as rounding allows."""
    used = [line for line in lines if any(line)]
    if len(used) < 2 or len(used[0]) < 2:
        return False
    whole = all(value.denominator == 1 for line in used for value in line)
    slack = min(Fraction(len(used[0]), 2 if whole else 20), Fraction(3))
    return all(100 - slack <= sum(line) <= 100 + slack for line in used)


def are_probabilities(lines: _Lines) -> bool:
    """Whether each of several lines sums to 1, give or take rounding. It decides only a warning."""
    fractional = any(value.denominator > 1 for line in lines for value in line)
    return len(lines) > 1 and fractional and all(49 <= 50 * sum(line) <= 51 for line in lines)
