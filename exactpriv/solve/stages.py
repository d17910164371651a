"""Which solvers run for each kind of problem, and in what order. They load when needed."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from exactpriv.check.certificates import Theorem
from exactpriv.core import extremes
from exactpriv.core.bits import Bits
from exactpriv.core.grouping import equal_rows
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe, cell_counts
from exactpriv.core.limits import MAX_LINKS
from exactpriv.core.measures import mutual_information
from exactpriv.core.mechanism import Mechanism
from exactpriv.paper.envelope import share_within
from exactpriv.paper.waterfill import Ties, algorithm1, algorithm3
from exactpriv.solve import closed_forms
from exactpriv.solve.paper_design import algorithm1_links, offer_algorithm1, offer_schemes
from exactpriv.solve.search import Search
from exactpriv.tasks.result import Result

Method: TypeAlias = Literal["optimal", "waterfill"]

#: Up to this many nonzero probabilities, Algorithm 1 is run whatever the time limit.
_QUICK_LINKS = 150_000
#: The paper's other schemes get this long even if the time is up.
_SECONDS_FOR_THE_PAPER = 1.0
#: Past this many cells, a budget is spent on time-sharing and the paper's schemes alone.
_MOST_BUDGET_CELLS = 2_000


@dataclass(frozen=True)
class Job:
    """One search for one mechanism."""

    joint: Joint
    observe: Observe
    ties: Ties
    search: Search
    #: What the points of a curve share: the best at ε = 0, and the paper's best at this budget.
    private: Mechanism | None = None
    papers_best: Mechanism | None = None

    def run(self, method: Method) -> Result:
        """The best that the method finds before the search is stopped."""
        search = self.search
        if self._settle_by_theorem():
            return search.result()
        self._start(method)
        try:
            slope = 0.0
            if method == "optimal" and not search.closed:
                with search.share(1 if self._is_plain else 0.85):
                    slope = self._optimise()
            if not (search.closed or self.papers_best or self._is_plain):
                search.finish_draft()
                if method == "waterfill" or self.observe == "public" or search.stopped:
                    with search.share(1, _SECONDS_FOR_THE_PAPER):
                        offer_schemes(self.joint, self.observe, self.ties, search, slope)
        except KeyboardInterrupt:
            search.stopped = "interrupt"
        return search.result()

    @property
    def _is_plain(self) -> bool:
        """Whether this is G_0, where all that the paper offers is Algorithm 1."""
        return self.observe == "full" and not self.search.budget

    def _settle_by_theorem(self) -> bool:
        """The cases where a theorem names the optimum, at any size."""
        joint, observe, search = self.joint, self.observe, self.search
        if joint.independent or (search.budget and search.budget >= mutual_information(joint)):
            return search.settle(extremes.release_all(joint, observe), Theorem("entropy"))
        if search.budget:
            return False
        binary = len(extremes.present_rows(joint)) == 2
        if observe == "full":
            return binary and search.settle(algorithm1(joint, ties=self.ties), Theorem("theorem2"))
        if closed_forms.has_full_rank(joint):
            return search.settle(extremes.release_nothing(joint, observe), Theorem("rank"))
        return binary and search.settle(algorithm3(joint, ties=self.ties), Theorem("monge"))

    def _start(self, method: Method) -> None:
        """A first mechanism and bound, so that there is a result whenever the search stops."""
        joint, observe, search = self.joint, self.observe, self.search
        search.bound(*closed_forms.tightest_theorem(joint, search.budget))
        started = time.monotonic()
        if self.private:
            first = self.private
        elif observe == "full" and (method == "waterfill" or self._starts_with_algorithm1):
            first = algorithm1(joint, ties=self.ties)
        else:
            first = extremes.release_nothing(joint, observe)
        self._offer_private(first)
        if self.papers_best:
            search.offer(self.papers_best)
        # Rounding and checking a better mechanism takes a few times as long as this one did.
        search.reserve(2 * (time.monotonic() - started))

    @cached_property
    def _starts_with_algorithm1(self) -> bool:
        binary = sum(map(bool, self.joint.column_counts)) == 2  # then it is optimal
        return algorithm1_links(self.joint) <= (MAX_LINKS if binary else _QUICK_LINKS)

    def _offer_private(self, private: Mechanism) -> None:
        """Offer a perfectly private mechanism, with any budget spent on releasing Y itself."""
        if self.search.budget:
            everything = extremes.release_all(self.joint, self.observe)
            private = share_within(private, everything, self.search.budget)
        self.search.offer(private)

    def _optimise(self) -> float:
        """Search for the optimum. Returns the slope of the trade-off there, if it is known."""
        if self.search.budget:
            return self._budget()
        if self.observe == "full":
            self._full_optimum()
        else:
            self._public_optimum()
        return 0

    def _full_optimum(self) -> None:
        from exactpriv.solve.columns import optimise
        from exactpriv.solve.cover import coarse_cover
        from exactpriv.solve.full_optimum import FunctionProblem

        joint, search = self.joint, self.search
        problem = FunctionProblem(joint, search)
        if not problem.is_quick(search):
            search.offer(coarse_cover(joint, search))
        if not self._starts_with_algorithm1:
            offer_algorithm1(joint, self.ties, search)
        optimise(problem, search)

    def _public_optimum(self) -> None:
        from exactpriv.solve.columns import optimise
        from exactpriv.solve.public_optimum import VertexProblem

        problem = VertexProblem(self.joint, self.search)
        if not problem.is_quick(self.search):
            problem.cover()
            self._borrow_bound()
        optimise(problem, self.search)

    def _budget(self) -> float:
        from exactpriv.solve.full_budget import solve_full_budget
        from exactpriv.solve.public_budget import solve_public_budget

        joint, search = self.joint, self.search
        fits = len(cell_counts(joint, self.observe)) <= _MOST_BUDGET_CELLS
        private = self.private
        if not private:
            private = self._side_design(self.observe, Bits(0), 1 / 3 if fits else 2 / 3).mechanism
            self._offer_private(private)
            search.tick()
        if search.closed:
            return 0
        if not fits:
            search.stopped = "size"
            return 0
        if self.observe == "full":
            solve_full_budget(joint, private, search)
            return 0
        self._borrow_bound()
        return solve_public_budget(joint, private, search)

    def _borrow_bound(self) -> None:
        """What bounds G_ε bounds g_ε."""
        from exactpriv.solve.full_optimum import recurrence_seconds

        joint, search = self.joint, self.search
        seconds = recurrence_seconds(len(equal_rows(joint)), len(joint.y))
        if len(cell_counts(joint, "full")) <= _MOST_BUDGET_CELLS and math.isfinite(seconds):
            full = self._side_design("full", search.budget, 1 / 3)
            search.bound(full.upper_bound, full.certificate)
            search.tick()

    def _side_design(self, observe: Observe, budget: Bits, fraction: float) -> Result:
        """A design that this one builds on, in a fraction of the time."""
        inner = self.search.side(budget, fraction)
        result = Job(self.joint, observe, self.ties, inner).run("optimal")
        if inner.stopped != "size":
            self.search.stopped = inner.stopped or self.search.stopped
        return result
