"""The main job: from a table to a checked mechanism."""

from __future__ import annotations

import math
import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe, as_observe
from exactpriv.core.measures import as_joint
from exactpriv.core.problem import Problem, without_seen
from exactpriv.core.rationals import Number, to_fraction
from exactpriv.paper.envelope import as_budget
from exactpriv.paper.waterfill import Ties, as_ties
from exactpriv.reading.sheet import Layout
from exactpriv.solve.search import DEFAULT_GAP, Progress, Search
from exactpriv.solve.stages import Job, Method
from exactpriv.tasks.result import Result, result_of

if TYPE_CHECKING:
    from concurrent.futures import Executor


def design(
    joint: Joint | Any,
    observe: Observe | None = None,
    leakage: Number | Bits = 0,
    method: Method = "optimal",
    *,
    separately: bool = False,
    loss: Any = None,
    same_totals: bool = False,
    gap: Number = DEFAULT_GAP,
    time_limit: float | None = 60,
    ties: Ties = "last",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """The mechanism with the greatest I(Y;U), or the least loss, that hides X, with its proof.

    `joint` is a `Joint`, or a matrix with a row for each x. The mechanism may leak I(X;U) ≤
    `leakage` bits. It sees X and Y if `observe` is "full", Y alone if "public", and the columns
    that `read(sees=…)` named if "columns". The default is "columns" for such a table, and
    otherwise "full". With `separately`, each private column is hidden by itself, each within the
    budget, and their combination may leak.

    With a `loss`, U takes Y's own values and the mean loss is minimised. It is "hamming",
    "absolute", "squared", or a matrix indexed [y][u]: a file or frame matched by label, or an
    array in the order of Y. `same_totals` also gives U the distribution of Y.

    The search ends once the optimum is bracketed to `gap`, in bits or in the loss's own units. At
    `time_limit` seconds, or on Ctrl-C, the best so far is returned; `progress` is called with
    estimates of both bounds meanwhile. `executor` runs independent parts of the search.
    `method="waterfill"` runs only the paper's algorithms; `ties` is "last" or "first" for them.

    Raises `InputError` for an argument that is out of range, or that contradicts another.

    The `Result` has the `mechanism`, its exact `utility` and `leakage`, the proved `upper_bound`,
    and `save` for the file that `verify` and `release` take.

    >>> design([[2, 5, 3], [4, 2, 4], [6, 3, 1]])
    <Result: utility 1.106448313 bits, leakage 0, optimal>
    >>> design([[3, 1], [2, 4]], loss="hamming").loss
    Fraction(1, 6)
    """
    problem = pose(joint, observe, separately, loss, same_totals).at(as_budget(leakage))
    search = Search(problem, as_seconds(time_limit), progress, as_gap(gap), executor)
    verdict = Job(search, as_ties(ties)).run(as_method(method, problem))
    return result_of(verdict, search.stopped, search.gap)


def pose(
    joint: Joint | Any,
    observe: Observe | None,
    separately: bool,
    loss: Any,
    same_totals: bool,
    layout: Layout | None = None,
) -> Problem:
    """The problem that a user's arguments state, at ε = 0. `layout` is for a loss in a file."""
    table = as_joint(joint)
    usual: Observe = "columns" if table.detail and table.detail.seen else "full"
    observe = usual if observe is None else as_observe(observe)
    table = table if observe == "columns" else without_seen(table)
    problem = Problem(table, observe, separately=bool(separately))
    if loss is None:
        if same_totals:
            raise InputError("keeping the same totals needs a loss; give --loss")
        return problem
    from exactpriv.reading.tables.losses import as_loss

    return replace(problem, loss=as_loss(loss, table.y, bool(same_totals), layout))


def require_paper(problem: Problem, what: str) -> None:
    """Refuse an option that only the paper's problems have."""
    if not problem.in_paper:
        cause = "--loss" if problem.loss else "--separately" if problem.separately else "--sees"
        raise InputError(f"{what} is for the paper's algorithms, which do not cover {cause}")


def as_gap(gap: Number) -> float:
    """The width of a bracket, validated."""
    if (width := to_fraction(gap, "the gap")) < 0:
        raise InputError(f"the gap is {quoted(gap)}; it cannot be negative")
    return float(width) if width < 10**300 else 1e300


def as_method(method: Method, problem: Problem) -> Method:
    """A method, validated."""
    if method not in ("optimal", "waterfill"):
        raise InputError(f'method is {quoted(method)}; it must be "optimal" or "waterfill"')
    if method == "waterfill":
        require_paper(problem, "--method waterfill")
    return method


def as_seconds(time_limit: float | None) -> float:
    """A time limit, validated; None means no limit."""
    if time_limit is None:
        return math.inf
    if not isinstance(time_limit, numbers.Real) or not float(time_limit) >= 0:
        raise InputError(
            f"the time limit is {quoted(time_limit)}; it must be a number of seconds, 0 or more"
        )
    return float(time_limit)
