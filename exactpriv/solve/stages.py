"""The one path from a problem to a verdict, and which solver each kind of problem takes.

An output is a function from X to Y where the mechanism sees both and hides X as a whole, and
otherwise a posterior on what it sees. Solvers load when they are needed.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

from exactpriv.check.checker import Verdict, proved_line
from exactpriv.core import extremes
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError
from exactpriv.core.grouping import equal_rows
from exactpriv.core.kernels import cell_counts
from exactpriv.core.limits import MAX_LINKS
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.paper.waterfill import Ties, algorithm1
from exactpriv.solve import settled
from exactpriv.solve.hurried import is_hurried, solve_hurried
from exactpriv.solve.paper_design import algorithm1_links, offer_algorithm1, offer_schemes
from exactpriv.solve.reductions.choice import solve_reduced
from exactpriv.solve.reductions.parts import Parts
from exactpriv.solve.search import Search

if TYPE_CHECKING:
    from exactpriv.solve.functions.pricing import Functions

Method: TypeAlias = Literal["optimal", "waterfill"]

#: Up to this many nonzero probabilities, Algorithm 1 is run whatever the time limit.
_QUICK_LINKS = 150_000
#: The paper's other schemes get this long even if the time is up.
_SECONDS_FOR_THE_PAPER = 1.0
#: Past this many inputs, a budget is spent on time-sharing and the paper's schemes alone.
_MOST_BUDGET_CELLS = 2_000
#: Up to this many cells, or this budget, the simplex method is enough under full observation.
_FEW_CELLS, _LEAST_LARGE_BUDGET = 150, 1e-8
#: With more values of Y, a tree may stay open, and a bound for full observation may be better.
_BOXES_CLOSE_UP_TO = 20
#: From this rank on, pivoting from vertex to vertex is too slow to find a good mechanism alone.
_HIGH_RANK = 15


@dataclass(frozen=True)
class Job:
    """One search for one mechanism."""

    search: Search
    ties: Ties
    #: What the points of a curve share: the best at ε = 0, and the paper's best at this budget.
    private: Mechanism | None = None
    papers_best: Mechanism | None = None
    #: A part of a reduction leaves the paper's schemes to the whole.
    is_part: bool = False

    @property
    def problem(self) -> Problem:
        """What is searched for."""
        return self.search.problem

    def run(self, method: Method) -> Verdict:
        """The best that the method finds before the search is stopped."""
        search, problem = self.search, self.problem
        if problem.loss:
            from exactpriv.solve.loss.minimise import minimise

            return minimise(search, self.private)
        if settled.settle_by_theorem(search, self.ties) or (
            method == "optimal" and settled.settle_ternary(search)
        ):
            return search.result()
        if method == "optimal" and not self.private and is_hurried(search):
            return solve_hurried(search, self.side)
        self._start(method)
        # For G_0, all that the paper offers is Algorithm 1.
        has_schemes = problem.in_paper and (problem.budget or problem.observe == "public")
        has_schemes = has_schemes and not self.is_part
        try:
            if method == "optimal" and not search.closed:
                with search.share(0.85 if has_schemes else 1):
                    if not solve_reduced(Parts(search, self._run_part)):
                        _SOLVERS[problem.takes_functions, bool(problem.budget)](self)
            if has_schemes and not (search.closed or self.papers_best):
                search.finish_draft()
                with search.share(1, _SECONDS_FOR_THE_PAPER):
                    offer_schemes(problem.joint, problem.observe, self.ties, search)
        except KeyboardInterrupt:
            search.stopped = "interrupt"
        return search.result()

    def side(self, problem: Problem, fraction: float, gap: float | None = None) -> Verdict:
        """A design that this one builds on, in a fraction of the time."""
        inner = self.search.side(problem, fraction, gap)
        verdict = Job(inner, self.ties).run("optimal")
        if inner.stopped != "size":
            self.search.stopped = inner.stopped or self.search.stopped
        return verdict

    def _run_part(self, inner: Search, private: Mechanism | None) -> Verdict:
        return Job(inner, self.ties, private, is_part=True).run("optimal")

    def _start(self, method: Method) -> None:
        """A first mechanism and bound, so that there is a result whenever the search stops."""
        problem, search = self.problem, self.search
        started = time.monotonic()
        if self.private:
            first = self.private
        elif problem.takes_functions and (method == "waterfill" or self._starts_with_algorithm1):
            first = algorithm1(problem.joint, ties=self.ties)
        else:
            first = extremes.release_nothing(problem.joint, problem.observe)
        search.offer_private(first)
        if self.papers_best:
            search.offer(self.papers_best)
        # Rounding and checking a better mechanism takes a few times as long as this one did.
        search.reserve(2 * (time.monotonic() - started))
        search.bound(*settled.tightest_theorem(problem))

    @cached_property
    def _starts_with_algorithm1(self) -> bool:
        joint = self.problem.joint
        binary = sum(map(bool, joint.column_counts)) == 2  # then it is optimal
        return algorithm1_links(joint) <= (MAX_LINKS if binary else _QUICK_LINKS)


def _private_functions(job: Job) -> None:
    from exactpriv.solve.functions.program import FunctionProgram
    from exactpriv.solve.lp.columns import optimise

    search = job.search
    program = FunctionProgram(job.problem.joint, search)
    if len(program.target) > _FEW_CELLS or not program.is_quick(search):
        program.known, ended = _large_functions(job)
        if ended and not (len(program.known) and program.can_be_exact(search)):
            search.stopped = search.stopped or "size"
            return
    optimise(program, search)


def _large_functions(job: Job) -> tuple["Functions", bool]:
    """The best functions for a large table, and whether the search did all that floats can."""
    from exactpriv.solve.functions.cover import coarse_cover
    from exactpriv.solve.functions.large.search import LargeSearch

    joint, search = job.problem.joint, job.search
    large = LargeSearch(search, job.private)
    if large.needs_cover and not job.private:
        search.offer_private(coarse_cover(joint, search))
    ended = large.run()
    if not (job._starts_with_algorithm1 or search.budget):
        offer_algorithm1(joint, job.ties, search)
    return large.functions, ended


def _private_posteriors(job: Job) -> None:
    from exactpriv.solve.boxes.peaks import draft_peaks
    from exactpriv.solve.lp.columns import optimise
    from exactpriv.solve.posteriors.ascent import suits
    from exactpriv.solve.vertices.packing import pack_vertices
    from exactpriv.solve.vertices.program import VertexProgram

    search = job.search
    program = VertexProgram(search)
    if not program.is_quick(search):
        if job.problem.observe == "public" and not search.narrow:
            draft_peaks(program.model, search)
        if (
            suits(program.model)
            and program.rank >= _HIGH_RANK
            and math.isinf(program.check_seconds)
        ):
            with search.share(0.9):
                pack_vertices(program, search)
        if not program.known:
            program.cover()
        _borrow_bound(job)
    optimise(program, search)


def _budgeted_functions(job: Job) -> None:
    from exactpriv.solve.functions.budget import solve_full_budget

    search = job.search
    large = len(job.problem.inputs) > _FEW_CELLS and search.budget > _LEAST_LARGE_BUDGET
    if large and _large_functions(job)[1]:
        search.stopped = search.stopped or "size"
    elif private := _private_start(job):
        solve_full_budget(job.problem.joint, private, job.search)


def _budgeted_posteriors(job: Job) -> None:
    from exactpriv.solve.posteriors.funnel import solve_funnel

    if private := _private_start(job):
        _borrow_bound(job)
        solve_funnel(private, job.search)


def _private_start(job: Job) -> Mechanism | None:
    """The best at ε = 0, for a search with a budget to start from. None if there is no search."""
    problem, search = job.problem, job.search
    fits = len(cell_counts(problem.joint, problem.observe)) <= _MOST_BUDGET_CELLS
    private = job.private
    if not private:
        share = 2 / 3 if not fits else 1 / 3 if problem.takes_functions else 1 / 12
        private = job.side(problem.at(Bits(0)), share, math.inf).mechanism
        search.offer_private(private)
        search.tick()
    if not fits:
        search.stopped = "size"
    return private if fits and not search.closed else None


def _borrow_bound(job: Job) -> None:
    """What bounds G_ε bounds g_ε."""
    from exactpriv.solve.functions.pricing import recurrence_seconds

    problem, joint = job.problem, job.problem.joint
    seconds = recurrence_seconds(len(equal_rows(joint)), len(joint.y))
    fits = len(cell_counts(joint, "full")) <= _MOST_BUDGET_CELLS and math.isfinite(seconds)
    wide = len(problem.inputs) > _BOXES_CLOSE_UP_TO
    if fits and wide and problem.in_paper and not job.search.narrow:
        certificate = job.side(replace(problem, observe="full"), 1 / 12, 0.01).certificate
        with suppress(FalseClaimError):  # a tree of boxes holds for one kind of observation only
            job.search.bound(proved_line(problem, certificate).at(problem.budget), certificate)
        job.search.tick()


#: By whether outputs are functions, and whether there is a budget.
_SOLVERS: dict[tuple[bool, bool], Callable[[Job], None]] = {
    (True, False): _private_functions,
    (True, True): _budgeted_functions,
    (False, False): _private_posteriors,
    (False, True): _budgeted_posteriors,
}
