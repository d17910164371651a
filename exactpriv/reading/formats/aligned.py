"""Columns lined up with spaces, as pandas and R print them, whose labels may hold spaces too."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import TypeAlias

from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells

_Span: TypeAlias = tuple[int, int]

#: The longest line of a table that is printed in parts.
_WIDEST = 500
_WORD = re.compile(r"\S+")
_RULE = re.compile(r"[-=_+ ]*--[-=_+ ]*")


def aligned_rows(lines: Sequence[str]) -> list[Cells] | None:
    """A row for each line; None if splitting at spaces is enough, or nothing lines up."""
    lines = [line.rstrip() for line in lines]
    text = "\n".join(lines)
    if '"' in text or "\t" in text or "  " not in text:
        return None
    words = {
        i: [found.span() for found in _WORD.finditer(line)]
        for i, line in enumerate(lines)
        if line and not _RULE.fullmatch(line)
    }
    body = _body(lines, words)
    if len(body) < 2 or len(set(map(len, words.values()))) == 1:
        return None
    head: list[int] = []
    for i in reversed(range(body[0])):
        if not lines[i]:
            break
        head += [i] * (i in words)
    start, end = words[body[0]][-1]
    lasts = [words[i][-1] for i in head if len(words[i]) > 1]
    if (
        lasts
        and not any(end == b or start in dict(words[i]) for i in head for _, b in words[i][-1:])
        and _is_prose(lines[head[0]].strip())
    ):
        return None  # the header is not lined up, so the rows may be by chance
    columns = _columns(lines, words, body, head)
    if len(columns) < 2:
        return None
    rows = [line.split() for line in lines]
    for i in range(body[0], body[-1] + 1):
        if i in words:
            rows[i] = _cells(lines[i], words[i], columns)
    crowded = any(
        sum(map(is_number, cell.split())) == len(cell.split()) > 1 for i in body for cell in rows[i]
    )
    regular = len({len(words[i]) for i in body}) == 1
    if crowded or (regular and not all(cell for i in body for cell in rows[i])):
        return None
    for i in head:
        if not _is_prose(lines[i]):
            rows[i] = _cells(lines[i], words[i], columns)
    for i, line in enumerate(lines):
        if i in words and not body[0] <= i <= body[-1] and _is_prose(line):
            numbers = sum(map(is_number, line.split()))
            fits = len(words[i]) == len(columns) and i in (*head[:1], body[-1] + 1)
            if not (fits or numbers >= max(2, len(columns) - 2) or len(words[i]) == 1):
                rows[i] = [line]
            elif len(words[i]) == 1:
                rows[i] = [line] + [""] * (len(columns) - 1) * (i in head)
    return rows


def unwrapped(lines: Sequence[str]) -> list[str] | None:
    """The lines side by side, if pandas or R has printed a wide table in parts."""
    used = [i for i, line in enumerate(lines) if line.strip()]
    marked = any(lines[i].rstrip().endswith(" \\") for i in used[:1])
    texts = [lines[i].rstrip().removesuffix(" \\") for i in used]
    width = max(map(len, texts), default=0) + 1
    if not used or width > _WIDEST or not (marked or texts[0].startswith(" ")):
        return None
    for height in (h for h in range(3, len(used) // 2 + 1) if len(used) % h == 0):
        pieces = [texts[i::height] for i in range(height)]
        top = pieces[0][0]
        named = len(set(pieces[0])) == len(top.split()) == 1 and top.startswith(" ")
        # The labels come again in each part, and end at a gutter that only Y's name may cross.
        shared = min(_shared([text.ljust(width) for text in piece]) for piece in pieces)
        below = [text for piece in pieces[named:] for text in piece]
        gutters = (k for k in range(shared, 0, -1) if not any(t[k : k + 1].strip() for t in below))
        stub = next(gutters, 0)
        counts = all(is_number(word) for text in pieces[-1] for word in text[stub:].split())
        if texts[height - 1][:stub].strip() and (
            marked or (counts and (named or not top[:stub].strip()))
        ):
            joined = [""] * len(lines)
            for i, piece in zip(used, pieces, strict=False):
                rest = [] if named and i == used[0] else piece[1:]
                joined[i] = "".join([piece[0].ljust(width), *(t.ljust(width)[stub:] for t in rest)])
            return joined
    return None


def _shared(texts: list[str]) -> int:
    """The length of the start that texts have in common."""
    pairs = zip(min(texts), max(texts), strict=True)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _is_prose(line: str) -> bool:
    return "  " not in line and not line.startswith(" ")


def _body(lines: list[str], words: dict[int, list[_Span]]) -> list[int]:
    """The lines under the header whose last words start or end in one place."""
    several = [i for i, spans in words.items() if len(spans) > 1]
    best: list[int] = []
    for side in 1, 0:
        for place, _ in Counter(words[i][-1][side] for i in several).most_common(1):
            best = max(best, [i for i in several if words[i][-1][side] == place], key=len)
    counted = [i for i in best if is_number(lines[i][words[i][-1][0] :])]
    if 2 * len(counted) >= len(best) > 0 and counted[0] != best[0]:
        best = [i for i in best if i >= counted[0]]
    elif len(best) > 2 and not any(len(words.get(i, ())) > 1 for i in range(best[0])[-1:]):
        del best[0]
    inside = [i for i in several if best and best[0] <= i <= best[-1]]
    return best if len(best) == len(inside) and 3 * len(best) >= len(several) else []


def _columns(
    lines: list[str], words: dict[int, list[_Span]], body: list[int], head: list[int]
) -> list[_Span]:
    """The stretches between the gutters, but for a gutter that is only a space in each label."""
    runs: list[_Span] = []
    for start, end in sorted({span for i in body for span in words[i]}):
        if runs and start <= runs[-1][1]:
            runs[-1] = runs[-1][0], max(end, runs[-1][1])
        else:
            runs.append((start, end))
    above = [span for i in head if not _is_prose(lines[i]) or i == head[0] for span in words[i]]
    names = [{span for span in above if _overlap(span, run) > 0} for run in runs]
    columns, name = runs[:1], names[0]
    for k, (left, right) in enumerate(pairwise(runs), 1):
        pairs = [(lines[i][slice(*left)], lines[i][slice(*right)]) for i in body]
        both = [(a, b) for a, b in pairs if a.strip() and b.strip()]
        tight = right[0] - left[1] == 1 and all(" " not in a[-1] + b[0] for a, b in both)
        worded = [not all(is_number(pair[side]) for pair in both) for side in (0, 1)]
        apart = name and names[k] and name.isdisjoint(names[k])
        label = worded[1] or name & names[k] or (not names[k] and any(names[k:]))
        if tight and worded[0] and label and not apart:
            columns[-1], name = (columns[-1][0], right[1]), name | names[k]
        else:
            columns.append(right)
            name = names[k]
    return columns


def _overlap(a: _Span, b: _Span) -> int:
    """The length that two stretches share; if it is negative, the distance between them."""
    return min(a[1], b[1]) - max(a[0], b[0])


def _cells(line: str, spans: list[_Span], columns: list[_Span]) -> Cells:
    """Each word goes to the column under it, or else with the word that it all but touches."""
    fits = [max((_overlap(span, c), j) for j, c in enumerate(columns)) for span in spans]
    places = [j if shared > 0 else None for shared, j in fits]
    steps = list(pairwise(range(len(spans))))
    for this, other in [*reversed(steps), *((b, a) for a, b in steps)]:
        if places[this] is None and _overlap(spans[this], spans[other]) == -1:
            places[this] = places[other]
    cells: list[list[str]] = [[] for _ in columns]
    for span, place, (_, nearest) in zip(spans, places, fits, strict=True):
        cells[nearest if place is None else place].append(line[slice(*span)])
    return list(map(" ".join, cells))
