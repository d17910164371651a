"""Finds the lines of numbers that are the sum of other lines, to within rounding."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from exactpriv.core.rationals import primitive
from exactpriv.reading.labels import listed

#: Odds against chance from which a sum is worth a question.
DOUBT = 30
#: Odds against chance from which two runs with the same sums are worth one.
_RECOUNT = 1000
#: Among so few lines, every subset is tried.
_FEW = 10


class Sum(NamedTuple):
    """A line that equals the sum of others."""

    parts: Sequence[int]
    exact: bool
    #: A rough estimate of the odds against such a match in a table with no totals.
    odds: float
    #: The parts are all the lines that are not themselves totals.
    of_all: bool


def find_sums(
    lines: Sequence[Sequence[int]], known: Collection[int], named: Collection[int]
) -> dict[int, Sum]:
    """The lines that are sums, by position.

    The `known` lines are totals already. A line is found if the odds reach `DOUBT`, or if it is
    exact and `named` as a total. Its parts are all the others, a run next to it, or any few lines.
    """
    search = _Search(lines, known, named)
    for _ in range(3):
        before = len(search.found)
        search.runs(search.others())
        search.runs(search.others()[::-1])
        search.scattered()
        if len(search.found) == before:
            break
    rest = len(search.others())
    return {i: s._replace(of_all=len(s.parts) == rest) for i, s in search.found.items()}


def find_recount(lines: Sequence[Sequence[int]]) -> range | None:
    """A run of lines with just the sums of all before it, as people by sex and then by age have.

    >>> find_recount([[120, 31], [45, 88], [100, 50], [65, 69]])
    range(2, 4)
    """
    sizes = [0, *accumulate(map(sum, lines))]
    ends = {size: k for k, size in enumerate(sizes)}
    candidates = ((k, ends[2 * size]) for k, size in enumerate(sizes) if 2 * size in ends)
    for k, end in islice(candidates, 2 * _FEW):
        first, second = ([*map(tuple, filter(any, run))] for run in (lines[:k], lines[k:end]))
        # A table that is made up, or symmetric, balances without counting anyone twice.
        if min(len(first), len(second)) < 2 or sorted(first) == sorted(second):
            continue
        sums, again = ([*map(sum, zip(*run, strict=True))] for run in (first, second))
        if sums == again and primitive(first[0]) != primitive(sums):
            unit = math.gcd(*chain(*first, *second))
            if math.prod(max(n // (2 * unit), 1) for n in sorted(set(sums))[-_FEW:]) >= _RECOUNT:
                return range(k, end)
    return None


def recount_question(noun: str, labels: Sequence[str], flag: str = "--drop-value") -> str:
    """What to ask about the lines that `find_recount` found."""
    return (
        f"the {noun}s {listed(labels)} have the same sums as those before them, as if they counted "
        f"the same people again; leave out one breakdown with {flag}, or give --no-totals "
        "if all are different people"
    )


class _Search:
    def __init__(
        self, lines: Sequence[Sequence[int]], known: Collection[int], named: Collection[int]
    ) -> None:
        self._lines, self._named = lines, named
        self._sizes = list(map(sum, lines))
        self._used = [i for i, size in enumerate(self._sizes) if size and i not in known]
        #: What the numbers were rounded to.
        self._unit = math.gcd(*(math.gcd(*line) for line in lines)) or 1
        #: Where the same few numbers recur, a match is no rarer than one of those.
        sample = list(islice(chain.from_iterable(lines), 1000))
        kinds = len(set(sample))
        self._most = math.log(kinds) if 3 * kinds < 2 * len(sample) else math.inf
        self.found: dict[int, Sum] = {}

    def others(self) -> list[int]:
        return [i for i in self._used if i not in self.found]

    def runs(self, order: list[int]) -> None:
        """Try each line against the run before it whose size is nearest to its own."""
        kept: list[int] = []
        sums = [0]
        for i in order:
            near = bisect_left(sums, sums[-1] - self._sizes[i])
            starts = [k for k in (near, near - 1) if 0 <= k < len(kept)]
            if not any(
                self._is_near(i, sums[-1] - sums[k], len(kept) - k)
                and self._accepts(i, kept[k:], len(order) * (1 if k == 0 and i == order[-1] else 4))
                for k in starts
            ):
                kept.append(i)
                sums.append(sums[-1] + self._sizes[i])

    def scattered(self) -> None:
        """Try the largest line against all others, and each of a few lines against every subset."""
        others = self.others()
        if len(others) < 3:
            return
        top = max(others, key=self._sizes.__getitem__)
        if self._accepts(top, [i for i in others if i != top], len(others)) or len(others) > _FEW:
            return
        for i in sorted(others, key=self._sizes.__getitem__):
            rest = [k for k in self.others() if self._sizes[k] < self._sizes[i]]
            # Where there is one total, another is no surprise.
            tries = len(others) * (4 if self.found else 2 ** len(others))
            near = (p for p, size in self._subsets(rest) if self._is_near(i, size, len(p)))
            any(self._accepts(i, parts, tries, by_name=False) for parts in near)

    def _subsets(self, among: list[int]) -> Iterator[tuple[list[int], int]]:
        subsets: list[tuple[list[int], int]] = [([], 0)]
        for k in among:
            subsets += [([*parts, k], size + self._sizes[k]) for parts, size in subsets]
        return reversed(subsets)

    def _slack(self, value: int, parts: int) -> int:
        """Each part and the sum may be rounded, and an office may shift large counts a little."""
        return max(self._unit * min((parts + 1) // 2, 2 * math.isqrt(parts)), value // 500)

    def _is_near(self, i: int, size: int, parts: int) -> bool:
        slack = len(self._lines[i]) * self._slack(0, parts) + self._sizes[i] // 500
        return abs(size - self._sizes[i]) <= slack

    def _accepts(self, i: int, parts: list[int], tries: int, by_name: bool = True) -> bool:
        by_name = by_name and i in self._named
        if len(parts) < 2 - by_name:
            return False
        worst, spreads = 0, []
        for j, given in enumerate(self._lines[i]):
            values = [self._lines[k][j] for k in parts]
            if (miss := abs(given - sum(values))) > self._slack(given, len(parts)):
                return False
            worst = max(worst, miss)
            # A line that is nearly one other line says little about the rest.
            spreads.append(
                min(given // 2, 2 * (sum(values) - max(values)) if len(parts) > 1 else given)
            )
        window = 2 * worst + self._unit
        logs = (
            min(math.log(max(spread, self._unit)) - math.log(window), self._most)
            for spread in spreads
            if spread or worst
        )
        odds = math.exp(min(sum(logs), 100)) / (1 if i in self._named else tries)
        if odds >= DOUBT or (by_name and not worst and odds > 4):
            self.found[i] = Sum(parts, not worst, odds, False)
        return i in self.found
