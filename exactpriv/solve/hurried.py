"""A table so large, for its time limit, that only one mechanism can be made and checked."""

from collections.abc import Callable, Iterator
from itertools import accumulate

from exactpriv.check.certificates import Certificate, Theorem
from exactpriv.check.checker import Verdict, check
from exactpriv.core.extremes import release_all, release_nothing
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Kernel, Row
from exactpriv.core.mechanism import Mechanism, build, with_readable_outputs
from exactpriv.core.problem import Problem
from exactpriv.solve.search import Search
from exactpriv.solve.settled import tightest_theorem

#: The usual search makes and compares several mechanisms, in about this long for each cell.
_SECONDS_FOR_A_CELL = 5e-4
#: It is run on this many cells whatever the time limit.
_FEW_CELLS = 10_000
#: The share of the time for the search itself. The rest is for its exact result.
_SHARE = 0.15


def is_hurried(search: Search) -> bool:
    """Whether the usual search would not keep the time limit."""
    problem, (rows, width) = search.problem, search.problem.joint.shape
    most = max(search.time_limit / _SECONDS_FOR_A_CELL, _FEW_CELLS)
    if not problem.in_paper or rows * width <= most:
        return False
    if problem.observe == "public" and not problem.budget and _classes(search) < 2 * rows:
        return False  # so few classes would have no private output
    return sum(width - row.count(0) for row in problem.joint.counts) > most


def solve_hurried(search: Search, side: Callable[[Problem, float], Verdict]) -> Verdict:
    """Anneal, or else design for classes of values of Y."""
    problem, mechanism = search.problem, None
    certificate: Certificate = Theorem("entropy")
    try:
        if mechanism := _mechanism(search, side):
            mechanism = with_readable_outputs(mechanism)
        certificate = _certificate(search)
    except KeyboardInterrupt:
        search.stopped = "interrupt"
    search.stopped = "interrupt" if search.stopped == "interrupt" else "time limit"
    mechanism = mechanism or with_readable_outputs(release_nothing(problem.joint, problem.observe))
    return check(mechanism, problem, certificate)


def _seconds_to_improve(joint: Joint) -> float:
    """A rough time for a bound or a mechanism that is better than the plainest."""
    return 1e-4 * len(joint.x) * len(joint.y)


def _certificate(search: Search) -> Certificate:
    from exactpriv.solve.functions.large.relaxation import priced_bound
    from exactpriv.solve.functions.table import Table

    problem = search.problem
    seconds = _seconds_to_improve(problem.joint)
    if search.stopped == "interrupt" or search.time_left < seconds:
        return Theorem("entropy")
    if not problem.budget:
        return tightest_theorem(problem)[1]
    search.reserve(seconds / 2)
    bound, plainest = tightest_theorem(problem)
    priced, certificate = priced_bound(Table(problem), search)
    return certificate() if priced.bound < bound else plainest


def _mechanism(search: Search, side: Callable[[Problem, float], Verdict]) -> Mechanism | None:
    from exactpriv.solve.functions.large.search import anneal_briefly

    problem = search.problem
    classes = _dealt(problem.joint, _classes(search))
    if problem.observe == "full" and (annealed := anneal_briefly(search, _SHARE, len(classes) + 1)):
        return annealed
    if len(classes) == 1:
        return _time_shared(search)
    counts = [[sum(row[y] for y in ys) for ys in classes] for row in problem.joint.counts]
    coarse = side(problem.on(Joint(counts)), _SHARE).mechanism
    # Each y takes its class's whole row, and each such link is spread over every x.
    links = sum(len(row) * len(classes[c]) for (x, c), row in coarse.weights.items() if x is None)
    if links * (30 + len(counts)) * 1e-6 > max(search.time_left, 0) + 2:
        return None
    return _refined(problem, classes, coarse)


def _time_shared(search: Search) -> Mechanism | None:
    """U = Y for as much of the time as the budget allows, if that can be measured in time."""
    joint, observe = search.problem.joint, search.problem.observe
    if not search.budget or search.time_left < _seconds_to_improve(joint):
        return None
    return search.within(release_nothing(joint, observe), release_all(joint, observe))


def _classes(search: Search) -> int:
    """How many values of Y there is time for."""
    cells = 2 * _SHARE * max(search.time_limit / _SECONDS_FOR_A_CELL, _FEW_CELLS)
    return max(int(cells) // len(search.problem.joint.x), 1)


def _dealt(joint: Joint, count: int) -> list[list[int]]:
    """The values of Y that occur, dealt like cards into classes of about equal probability."""
    present = [y for y, size in enumerate(joint.column_counts) if size]
    present.sort(key=joint.column_counts.__getitem__)
    return [present[start::count] for start in range(min(count, len(present)))]


def _refined(problem: Problem, classes: list[list[int]], coarse: Mechanism) -> Mechanism:
    """A mechanism on the whole table with the same law of (X, class, U)."""
    kernel: Kernel = {}
    for (x, c), row in coarse.weights.items():
        if x is None:
            kernel.update({(None, y): row for y in classes[c]})
        else:
            counts = problem.joint.counts[x]
            ys = [y for y in classes[c] if counts[y]]
            rows = _laid_along(row, [counts[y] for y in ys])
            kernel.update(zip(((x, y) for y in ys), rows, strict=True))
    return build(kernel, problem.observe, problem.joint, len(coarse.u))


def _laid_along(row: Row, counts: list[int]) -> Iterator[Row]:
    """Lay a class's outputs and its cells along one line, so that few cells have two outputs."""
    size, total = sum(counts), sum(weight for _, weight in row)
    ends = list(accumulate(weight * size for _, weight in row))
    place = start = 0
    for count in counts:
        end, pieces = start + count * total, []
        while start < end:
            reached = min(end, ends[place])
            pieces.append((row[place][0], reached - start))
            start, place = reached, place + (reached == ends[place])
        yield tuple(pieces)
