"""The trade-off between leakage and utility: checked points, the paper's schemes, and bounds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias

from exactpriv.check.loss import least_loss
from exactpriv.check.theorems import entropy_line
from exactpriv.core.arrays import as_list
from exactpriv.core.bits import Bits
from exactpriv.core.display import html_table
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.extremes import release_all
from exactpriv.core.frozen import Frozen
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe
from exactpriv.core.measures import conditional_entropy, count_entropy, mutual_information
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import Number, round_decimal
from exactpriv.core.sweep import SweepProgress, sweep
from exactpriv.paper import chain_schemes, subset_schemes
from exactpriv.paper.bounds import rank_bound
from exactpriv.paper.envelope import Scheme, as_budget
from exactpriv.paper.waterfill import Ties, as_ties
from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.paper_design import is_small
from exactpriv.solve.search import DEFAULT_GAP, Search
from exactpriv.solve.stages import Job, Method
from exactpriv.tasks.design import as_gap, as_method, as_seconds, pose, require_paper
from exactpriv.tasks.result import Result, result_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

Schemes: TypeAlias = Literal["auto", "all", "greedy", "none"]

MAX_POINTS = 1_000


class Curve(Frozen):
    """The optimum at some budgets, each with a checked mechanism, beside the paper's schemes."""

    joint: Joint
    observe: Observe
    method: Method
    #: In order of budget.
    results: tuple[Result, ...]
    schemes: tuple[Scheme, ...]

    def __init__(
        self,
        joint: Joint,
        observe: Observe,
        method: Method,
        results: Iterable[Result],
        schemes: Iterable[Scheme],
    ) -> None:
        self._set(joint=joint, observe=observe, method=method)
        self._set(results=tuple(results), schemes=tuple(schemes))

    @cached_property
    def problem(self) -> Problem:
        """What the points have in common."""
        return (
            self.results[0].problem.at(Bits(0))
            if self.results
            else Problem(self.joint, self.observe)
        )

    @cached_property
    def reference_lines(self) -> dict[str, tuple[tuple[Bits, Bits], tuple[Bits, Bits]]]:
        """The ends of the paper's "upper" and "lower" lines, as pairs (leakage, utility).

        There are none for a problem that the paper does not have.
        """
        if not self.problem.in_paper:
            return {}
        end = mutual_information(self.joint), count_entropy(self.joint.column_counts)
        return {
            "upper": ((Bits(0), conditional_entropy(self.joint)), end),
            "lower": ((Bits(0), rank_bound(self.joint, self.observe)), end),
        }

    def upper_bound(self, leakage: Number | Bits) -> Bits:
        """The least bound on I(Y;U) at any budget `leakage` that the points' certificates give."""
        budget = as_budget(leakage)
        lines = [] if self.problem.loss else [result.line for result in self.results]
        lines.append(entropy_line(self.problem.at(budget)))
        return min(line.at(budget) for line in lines if line.holds_at(budget))

    def least_loss(self, leakage: Number | Bits) -> Fraction:
        """The greatest bound under the mean loss at any budget `leakage` that they give.

        Raises `InputError` for a curve with no loss.
        """
        if not self.problem.loss:
            raise InputError("this curve has no loss; its bound is upper_bound")
        budget = as_budget(leakage)
        lines = (result.line for result in self.results if result.line.holds_at(budget))
        return max((least_loss(line, budget) for line in lines), default=Fraction(0))

    def __repr__(self) -> str:
        names = "".join(f", {scheme.name}" for scheme in self.schemes)
        return f"<Curve: {self.observe} observation, {len(self.results)} points{names}>"

    def _repr_html_(self) -> str:
        def cell(i: int, j: int) -> Fraction:
            result = self.results[i]
            if j >= 2:
                return Fraction(float(self.schemes[j - 2].utility_at(result.budget)))
            if self.problem.loss:
                return (result.loss, result.least_loss)[j] or Fraction(0)
            return Fraction(float((result.utility, result.upper_bound)[j]))

        budgets = [str(result.budget) for result in self.results]
        if self.problem.loss:
            return html_table("Mean loss for each budget", budgets, ["loss", "at least"], cell)
        columns = ["utility", "upper bound", *(scheme.name for scheme in self.schemes)]
        return html_table("Bits of utility for each leakage budget", budgets, columns, cell)


def curve(
    joint: Joint | Any,
    observe: Observe | None = None,
    leakages: Sequence[Number | Bits] | None = None,
    method: Method = "optimal",
    *,
    separately: bool = False,
    loss: Any = None,
    same_totals: bool = False,
    gap: Number = DEFAULT_GAP,
    points: int = 20,
    schemes: Schemes = "auto",
    time_limit: float | None = 20,
    ties: Ties = "last",
    executor: Executor | None = None,
    progress: SweepProgress | None = None,
) -> Curve:
    """A design at each of `leakages`, or at `points` budgets that are densest near 0.

    Those end where no privacy is left to give up: at I(X;Y), for the paper's problems. `joint`,
    `observe`, `method`, `separately`, `loss`, `same_totals`, `gap` and `ties` are as for `design`,
    and `time_limit` is for each point. `schemes` chooses among the paper's, where they apply:
    "all", "greedy", "none", or "auto", which adds the exhaustive ones to the greedy ones for a
    small table. `executor` runs the points, and `progress` is called with (name, done, in all).

    Raises `InputError` for an argument that is out of range, or that contradicts another.

    The `Curve` has the checked `results` in order of budget, the `schemes` that were run, and an
    `upper_bound` or a `least_loss` at any budget. `plot` draws it.

    >>> found = curve([[2, 5, 3], [4, 2, 4], [6, 3, 1]], leakages=[0, 0.05])
    >>> [(round(r.utility, 4), round(r.upper_bound, 4)) for r in found.results]
    [(1.1064, 1.1064), (1.3705, 1.3705)]
    """
    problem = pose(joint, observe, separately, loss, same_totals)
    method, ties = as_method(method, problem), as_ties(ties)
    limits = as_seconds(time_limit), as_gap(gap)
    budgets = _grid(problem, points) if leakages is None else _budgets(leakages)
    found = _paper_schemes(problem, schemes, ties, executor, progress)
    # Remark 6's points are below those of the same subsets in the other schemes.
    rivals = [scheme for scheme in found if not scheme.name.startswith("Remark")]

    def task(budget: Bits) -> tuple[Bits, Mechanism | None]:
        best = max(rivals, key=lambda scheme: scheme.utility_at(budget), default=None)
        return budget, best.at(budget) if best else None

    work = partial(_point, problem, method, ties, *limits)
    private = work(None, task(Bits(0)))
    tasks = [task(budget) for budget in budgets if budget]
    title = f"The curve, {len(budgets):,} points"
    results = sweep(title, partial(work, private.mechanism), tasks, executor, progress)
    results = results if budgets[0] else [private, *results]
    return Curve(problem.joint, problem.observe, method, results, found)


def _paper_schemes(
    problem: Problem,
    which: Schemes,
    ties: Ties,
    executor: Executor | None,
    progress: SweepProgress | None,
) -> list[Scheme]:
    """The paper's schemes for one kind of observation, the exhaustive ones first."""
    if which not in ("auto", "all", "greedy", "none"):
        raise InputError(f'schemes is {quoted(which)}; use "auto", "all", "greedy" or "none"')
    if which == "none" or (which == "auto" and not problem.in_paper):
        return []
    require_paper(problem, f"--schemes {which}")
    joint, observe = problem.joint, problem.observe
    exhaustive = which == "all" or (which == "auto" and is_small(joint, observe))
    options: dict[str, Any] = {"executor": executor, "progress": progress}
    found = []
    if observe == "full":
        if exhaustive:
            found.append(subset_schemes.proposition1(joint, ties=ties, **options))
        found.append(subset_schemes.algorithm2(joint, ties=ties))
        return [*found, subset_schemes.remark6(joint, greedy=not exhaustive, **options)]
    try:
        if exhaustive:
            found.append(chain_schemes.proposition3(joint, ties=ties, **options))
        found.append(chain_schemes.algorithm4(joint, ties=ties))
    except chain_schemes.NumbersTooLongError as error:
        if which != "auto":
            raise
        warn(f"the paper's schemes are left out: {error}")
    return found


def _point(
    problem: Problem,
    method: Method,
    ties: Ties,
    seconds: float,
    gap: float,
    private: Mechanism | None,
    task: tuple[Bits, Mechanism | None],
) -> Result:
    search = Search(problem.at(task[0]), seconds, gap=gap)
    verdict = Job(search, ties, private, task[1]).run(method)
    if search.stopped == "interrupt":
        raise KeyboardInterrupt
    return result_of(verdict, search.stopped, search.gap)


def _grid(problem: Problem, points: int) -> list[Bits]:
    """The curve is steepest at 0. Budgets are short decimals, so that one is easy to reuse."""
    if not isinstance(points, SupportsIndex) or not 2 <= (points := int(points)) <= MAX_POINTS:
        raise InputError(
            f"points is {quoted(points)}; it must be a whole number from 2 to {MAX_POINTS:,}"
        )
    everything = _last_budget(problem)
    end = Fraction(float(everything))
    inner = (round_decimal(end * Fraction(i, points - 1) ** 2, 3) for i in range(points - 1))
    return [*(b for b in map(Bits, dict.fromkeys(inner)) if b < everything), everything]


def _last_budget(problem: Problem) -> Bits:
    """A budget past which nothing is gained."""
    if problem.in_paper:
        return mutual_information(problem.joint)
    if problem.loss:
        free = Layout(problem).free_mechanism()
        if not problem.loss.same_totals or free.p_u == problem.joint.p_y:
            return problem.leakage(free)
        if problem.observe == "full":  # the best with Y's totals needs to see only Y
            problem = replace(problem, observe="public")
    return problem.leakage(release_all(problem.joint, problem.observe))


def _budgets(leakages: Sequence[Number | Bits]) -> list[Bits]:
    listed = as_list(leakages, "the leakages")
    if not 0 < len(listed) <= MAX_POINTS:
        raise InputError(f"{len(listed):,} leakages are given; give from 1 to {MAX_POINTS:,}")
    return sorted(set(map(as_budget, listed)))
