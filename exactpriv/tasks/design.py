"""The main job: from a table to a checked mechanism."""

import math
import numbers
from typing import Any

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe, as_observe
from exactpriv.core.measures import as_joint
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import Number
from exactpriv.paper.envelope import as_budget
from exactpriv.paper.waterfill import Ties, as_ties
from exactpriv.solve.search import Progress, Search
from exactpriv.solve.stages import Job, Method
from exactpriv.tasks.result import Result, result_of


def design(
    joint: Joint | Any,
    observe: Observe = "full",
    leakage: Number | Bits = 0,
    method: Method = "optimal",
    *,
    time_limit: float | None = 60,
    ties: Ties = "last",
    progress: Progress | None = None,
) -> Result:
    """The mechanism with the greatest I(Y;U) that can be found with I(X;U) ≤ `leakage` bits.

    `method="waterfill"` uses only the paper's algorithms. At `time_limit` seconds, or on Ctrl-C,
    the best so far is returned; `progress` is called with estimates of both bounds meanwhile.

    >>> design([[2, 5, 3], [4, 2, 4], [6, 3, 1]])
    <Result: utility 1.106448313 bits, leakage 0, optimal>
    """
    problem = Problem(as_joint(joint), as_observe(observe), as_budget(leakage))
    search = Search(problem, as_seconds(time_limit), progress)
    verdict = Job(search, as_ties(ties)).run(as_method(method))
    return result_of(verdict, search.stopped, search.gap)


def as_method(method: Method) -> Method:
    """A method, validated."""
    if method not in ("optimal", "waterfill"):
        raise InputError(f'method is {quoted(method)}; it must be "optimal" or "waterfill"')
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
