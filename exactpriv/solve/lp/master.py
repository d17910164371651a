"""The restricted linear program of column generation, in floats. It only suggests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import highspy
import numpy as np

from exactpriv.solve.model import Floats
from exactpriv.solve.search import Search

_Tag = TypeVar("_Tag")

#: A column is worth adding if its reduced cost is below this. Exact pivoting covers the rest.
WORTHWHILE = -1e-8
_ITERATIONS_BETWEEN_TICKS = 1_000
_PRIMAL, _DUAL = 4, 1


@dataclass(frozen=True)
class Solution(Generic[_Tag]):
    """An optimal basis: its value and duals, its columns with their weights, its slack rows."""

    value: float
    duals: Floats
    basic: list[_Tag]
    weights: list[float]
    slack_rows: list[int]


def quiet_highs(lower: Floats, upper: Floats) -> Any:
    """A silent and precise solver with these rows and no columns. Its stubs leave out methods."""
    lp: Any = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    lp.setOptionValue("primal_feasibility_tolerance", 1e-9)
    lp.setOptionValue("dual_feasibility_tolerance", 1e-9)
    lp.setOptionValue("small_matrix_value", 1e-12)
    none = np.zeros(0, np.int32)
    lp.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
    return lp


class Master(Generic[_Tag]):
    """Minimise cost·w over w ≥ 0 with lower ≤ Σ w·column ≤ upper. Each column carries a tag."""

    def __init__(self, lower: Floats, upper: Floats, search: Search) -> None:
        self.tags: list[_Tag] = []
        self._search = search
        self._rows = len(lower)
        self._kept = 0
        self._stalled = False
        self._lp = quiet_highs(lower, upper)
        self._lp.setOptionValue("simplex_iteration_limit", _ITERATIONS_BETWEEN_TICKS)

    def add(self, tags: Sequence[_Tag], costs: Floats, columns: Floats) -> None:
        """Add the rows of `columns`. The first ones added are never dropped."""
        if len(self.tags) > 3 * self._rows + self._kept + 200:
            self._drop_dearest()
        which, rows = np.nonzero(columns)
        count = len(tags)
        status = self._lp.addCols(
            count,
            costs,
            np.zeros(count),
            np.full(count, np.inf),
            len(rows),
            np.searchsorted(which, np.arange(count)).astype(np.int32),
            rows.astype(np.int32),
            columns[which, rows],
        )
        if status != highspy.HighsStatus.kError:  # a warning means that tiny entries were dropped
            self.tags += tags
            self._kept = self._kept or count

    def solve(self) -> Solution[_Tag] | None:
        """The optimum over the columns so far, or None if HiGHS cannot find it."""
        # New columns keep a basis feasible, which suits the primal method, but that can stall.
        self._stalled = self._stalled or not self._run(_PRIMAL, 2 + self._rows // 30)
        if self._stalled and not self._run(_DUAL, 20 + self._rows // 10):
            self._lp.clearSolver()
            if not any(self._run(method, 20 + self._rows // 10) for method in (_DUAL, _PRIMAL)):
                return None
        found = self._lp.getSolution()
        values = found.col_value
        variables = self._lp.getBasicVariables()[1].tolist()
        columns = sorted(j for j in variables if j >= 0)
        return Solution(
            self._lp.getObjectiveValue(),
            np.array(found.row_dual),
            [self.tags[j] for j in columns],
            [values[j] for j in columns],
            sorted(-1 - j for j in variables if j < 0),
        )

    def _run(self, strategy: int, ticks: int) -> bool:
        self._lp.setOptionValue("simplex_strategy", strategy)
        for _ in range(ticks):
            self._search.tick()
            self._lp.run()
            status = self._lp.getModelStatus()
            if status != highspy.HighsModelStatus.kIterationLimit:
                return bool(status == highspy.HighsModelStatus.kOptimal)
        return False

    def _drop_dearest(self) -> None:
        """Keep memory bounded, and each pivot cheap."""
        reduced = np.array(self._lp.getSolution().col_dual)
        if len(reduced) == len(self.tags):
            reduced[: self._kept] = 0
            dropped = reduced > max(np.sort(reduced)[2 * self._rows + self._kept], 1e-7)
            self._lp.deleteCols(int(dropped.sum()), np.flatnonzero(dropped).astype(np.int32))
            self.tags = [tag for tag, gone in zip(self.tags, dropped, strict=True) if not gone]
