"""How the smaller problems are solved, within the time of the whole."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from exactpriv.check.checker import Verdict
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.solve.search import Search

#: The rest of the time is for lifting the mechanisms, and checking the certificates again.
MOST_OF_THE_TIME = 0.75


@dataclass(frozen=True)
class Parts:
    """The search for the whole, and a way to run another, given its best at ε = 0 if known."""

    search: Search
    run: Callable[[Search, Mechanism | None], Verdict]

    def solve(
        self,
        problem: Problem,
        seconds: float,
        gap: float,
        private: Mechanism | None = None,
        less: float | None = None,
    ) -> Verdict:
        """One smaller problem. Whatever stops it has stopped the whole."""
        search = self.search
        fraction = seconds / search.time_limit if 0 < search.time_limit < math.inf else 1
        inner = search.side(problem, fraction, gap, less)
        verdict = self.run(inner, private)
        if not verdict.optimal or inner.stopped == "interrupt":
            search.stopped = inner.stopped or search.stopped
        search.slope = inner.slope
        return verdict

    def turns(self, problems: Sequence[Problem], fraction: float) -> Iterator[tuple[int, float]]:
        """Each problem's index and seconds, smallest first, so that unused time passes on."""
        search = self.search
        kept = (1 - fraction) * search.time_left if math.isfinite(search.time_left) else 0
        sizes = [len(problem.inputs) for problem in problems]
        rest = sum(sizes)
        for i in sorted(range(len(sizes)), key=sizes.__getitem__):
            search.tick()
            yield i, max(search.time_left - kept, 0) * sizes[i] / rest
            rest -= sizes[i]
