"""How private and how useful anyone's mechanism is. docs/audit.md defines each measure."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from exactpriv.check.continuity import most_gained
from exactpriv.check.loss import least_loss
from exactpriv.check.theorems import entropy_line
from exactpriv.core import kernels
from exactpriv.core.arrays import Labels, as_labels
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.loss import NAMED, Loss
from exactpriv.core.measures import as_joint
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import Number
from exactpriv.paper.envelope import as_budget
from exactpriv.reading.labels import listed
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.sheet import Layout
from exactpriv.reading.tables.matrix import as_mechanism, is_saved
from exactpriv.solve.search import DEFAULT_GAP
from exactpriv.tasks.design import as_seconds, design, pose
from exactpriv.tasks.exposure import Exposure, exposure
from exactpriv.tasks.result import Result, verify

_TINY = Fraction(1, 10**4)


@dataclass(frozen=True)
class Audit(Exposure):
    """Exact measures of one mechanism under one table.

    Where columns are hidden separately, the measures of privacy are those of the column that leaks
    most, and `secrets` has those of each.
    """

    mechanism: Mechanism
    #: What the mechanism is compared on; its budget is the mechanism's own leakage.
    problem: Problem
    secrets: tuple[Exposure, ...]
    #: The most leakage that was allowed; `within_budget` says whether it is met.
    budget: Bits
    within_budget: bool
    #: I(Y;U).
    utility: Bits
    #: The optimum at this leakage and kind of observation lies from `achievable` to `upper_bound`.
    achievable: Bits
    upper_bound: Bits
    #: Under a loss: its mean. The least at this leakage is from `least_loss` to `achievable_loss`.
    loss: Fraction | None
    achievable_loss: Fraction | None
    least_loss: Fraction | None
    #: How the mechanism was read.
    notes: tuple[str, ...]

    @property
    def optimal(self) -> bool:
        """Whether it is shown that no mechanism with this leakage or less is better."""
        return not self.gap[1]

    @property
    def gap(self) -> tuple[Bits, Bits]:
        """The least and the most by which the utility, or the loss, misses the optimum."""
        if self.loss is None or self.achievable_loss is None or self.least_loss is None:
            return self.achievable - self.utility, self.upper_bound - self.utility
        return Bits(self.loss - self.achievable_loss), Bits(self.loss - self.least_loss)

    def __repr__(self) -> str:
        verdict = "within" if self.within_budget else "over"
        gain = f"utility {self.utility} bits" if self.loss is None else f"loss {Bits(self.loss)}"
        return f"<Audit: {gain}, leakage {self.leakage}, {verdict} budget>"


def audit(
    joint: Joint | Any,
    mechanism: Any,
    leakage: Number | Bits = 0,
    *,
    separately: bool = False,
    loss: Any = None,
    same_totals: bool = False,
    time_limit: float | None = 10,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Audit:
    """Measure a mechanism under `joint`, a `Joint` or a matrix, and a budget of `leakage` bits.

    `mechanism` is a `Mechanism`, a `Result`, a saved file, a matrix indexed [y][u] or [x][y][u],
    or a file that holds a matrix, to which `decimal` and `encoding` apply. If the table was read
    with `sees`, a matrix is indexed [s][u]. `separately`, `loss` and `same_totals` are as for
    `design`; a `Result` or a saved file brings its own. `time_limit` bounds the search for the
    optimum.

    Raises `InputError` if the mechanism does not fit the table, and `FalseClaimError` if a saved
    file does not verify.

    The `Audit` has the exact `leakage`, `within_budget`, a `witness` against independence, the
    `maximal_leakage`, `total_variation` and `worst_ratio`, the `utility`, and its `gap` from the
    optimum at that leakage.

    >>> report = audit([[3, 1], [1, 3]], [[0.75, 0.25], [0.25, 0.75]])
    >>> report.within_budget, report.worst_ratio
    (False, Ratio(value=Fraction(5, 3), u='u1', x='x1', other='x2'))
    """
    table, budget = as_joint(joint), as_budget(leakage)
    as_seconds(time_limit)
    if is_saved(mechanism):
        mechanism = verify(mechanism)
    layout, saved = Layout(decimal=decimal, encoding=encoding), None
    if isinstance(mechanism, Result):
        saved, mechanism = mechanism, mechanism.mechanism
        separately = separately or saved.problem.separately
        if designed := saved.problem.loss:
            table = _with_values(table, mechanism.y)
            loss = _carried(designed, mechanism.y, table.y) if loss is None else loss
            same_totals = same_totals or designed.same_totals
    found, notes = _read(mechanism, table, layout)
    problem = pose(table, found.observe, separately, loss, same_totals, layout)
    found = _in_values(found, problem.joint, notes) if problem.loss else found
    if problem.loss and problem.loss.same_totals and found.p_u != table.p_y:
        notes.append("U does not have Y's totals, so it is compared with mechanisms that need not.")
        problem = replace(problem, loss=replace(problem.loss, same_totals=False))
    pairs = zip(problem.secret_values, problem.leakages(found), strict=True)
    secrets = tuple(exposure(found, *pair) for pair in pairs)
    worst = max(secrets, key=lambda secret: secret.leakage)
    problem = problem.at(worst.leakage)
    certified = saved if saved and _is_alike(saved.problem, problem) else None
    utilities = found.utility, entropy_line(problem).at(problem.budget)
    losses: tuple[Fraction | None, ...] = None, None, None
    if problem.loss:
        losses = _losses(problem.loss.mean(found), problem, certified, time_limit)
    else:
        utilities = _utilities(found.utility, problem, certified, time_limit)
    return Audit(
        **vars(worst),
        mechanism=found,
        problem=problem,
        secrets=secrets,
        budget=budget,
        within_budget=worst.leakage <= budget,
        utility=found.utility,
        achievable=utilities[0],
        upper_bound=utilities[1],
        loss=losses[0],
        achievable_loss=losses[1],
        least_loss=losses[2],
        notes=tuple(notes),
    )


def _read(given: Any, table: Joint, layout: Layout) -> tuple[Mechanism, list[str]]:
    """The mechanism under the table. Where that names columns that are seen, they are its input."""
    if isinstance(given, Mechanism) or not (table.detail and table.detail.seen):
        return as_mechanism(given, table, layout)
    sizes = kernels.cell_counts(table, "columns")
    seen = table.detail.seen
    inputs = Joint([[sizes.get((None, s), 0) for s in range(len(seen))]], y=seen)
    found, notes = as_mechanism(given, inputs, layout)
    if found.observe != "public":
        raise InputError("with --sees, the matrix needs one row for each value of what is seen")
    notes = [note.replace("p(u|y)", "p(u|s)", 1).replace("(Y is", "(S is", 1) for note in notes]
    return build(dict(found.weights), "columns", table, found.u), notes


def _with_values(table: Joint, labels: Labels) -> Joint:
    """The table with a column of zeros for each value that a design releases and it lacks."""
    places = kernels.match_labels(labels, table.y, "y", "the table")
    if not (lacking := [label for label, y in zip(labels, places, strict=True) if y < 0]):
        return table
    counts = [[*row, *[0] * len(lacking)] for row in table.counts]
    y = [*table.y, *lacking]
    return Joint(counts, x=table.x, y=y, source=table.source, detail=table.detail)


def _carried(loss: Loss, designed: Labels, labels: Labels) -> Loss | str:
    """A design's loss, for another table's labels."""
    if loss.name in NAMED:
        return loss.name
    places = kernels.match_labels(labels, designed, "y", "the mechanism's loss")
    if min(places) < 0:
        raise InputError(f"the mechanism's loss has no row for {quoted(labels[places.index(-1)])}")
    return replace(loss, matrix=tuple(tuple(loss.matrix[y][u] for u in places) for y in places))


def _in_values(mechanism: Mechanism, table: Joint, notes: list[str]) -> Mechanism:
    """The same mechanism, with the labels of Y as its outputs."""
    known = {label: y for y, label in enumerate(table.y)}
    places = [known.get(u, -1) for u in mechanism.u]
    size = len(table.y)
    unnamed = mechanism.u == as_labels(None, size, "u") or table.y == as_labels(None, size, "y")
    if max(places) < 0 and unnamed and len(places) == size:
        places = list(range(size))
    if strange := [u for u, y in zip(mechanism.u, places, strict=True) if y < 0]:
        raise InputError(f"under a loss the outputs must be values of Y, unlike {listed(strange)}")
    if not set(mechanism.u) <= set(table.y):
        notes.append(f"Took the outputs for {listed(table.y, 3)}, in order.")
    kernel = {
        cell: tuple(sorted((places[u], weight) for u, weight in row))
        for cell, row in mechanism.weights.items()
    }
    return build(kernel, mechanism.observe, table, table.y)


def _is_alike(first: Problem, second: Problem) -> bool:
    """Whether two problems differ at most in their budgets."""
    parts = "joint", "observe", "loss", "useful", "secrets"
    return all(getattr(first, name) == getattr(second, name) for name in parts)


def _best(problem: Problem, time_limit: float | None) -> Result:
    goal: dict[str, Any] = {"separately": problem.separately, "loss": problem.loss}
    return design(problem.joint, problem.observe, problem.budget, time_limit=time_limit, **goal)


def _losses(
    loss: Fraction, problem: Problem, certified: Result | None, time_limit: float | None
) -> tuple[Fraction, Fraction, Fraction]:
    """The loss, and bounds on the least at the mechanism's leakage."""
    least = least_loss(certified.line, problem.budget) if certified else Fraction(0)
    if certified and loss - least <= DEFAULT_GAP:
        return loss, loss, least
    best = _best(problem, time_limit)
    assert best.loss is not None
    assert best.least_loss is not None
    return loss, min(loss, best.loss), max(least, best.least_loss)


def _utilities(
    utility: Bits, problem: Problem, certified: Result | None, time_limit: float | None
) -> tuple[Bits, Bits]:
    """Bounds on the greatest utility at the mechanism's leakage."""
    joint, leakage = problem.joint, problem.budget
    bounds = [entropy_line(problem).at(leakage)]
    if certified:
        bounds.append(certified.line.at(leakage))
        if min(bounds) - utility <= DEFAULT_GAP:
            return utility, min(bounds)
    # What rounding to floats leaks is too little for a search to resolve.
    tiny = problem.in_paper and 0 < leakage < _TINY
    if tiny and (gain := most_gained(joint, problem.observe, leakage)) < _TINY:
        best = _best(problem.at(Bits(0)), time_limit)
        bounds.append(best.upper_bound + gain)
    else:
        best = _best(problem, time_limit)
        bounds.append(best.upper_bound)
    return max(utility, best.utility), min(bounds)
