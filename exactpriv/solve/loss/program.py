"""The linear program at ε = 0 in floats, which only suggests."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from exactpriv.solve.loss.floats import MOST_COST, Costs, Solution
from exactpriv.solve.model import Floats, Indices
from exactpriv.solve.search import OutOfTimeError, Search

_WORTHWHILE = -1e-9
#: Up to this many flows, all are there from the start. Otherwise the duals call for them.
_ALL_FLOWS = 300_000
_ITERATIONS_BETWEEN_TICKS = 500
#: Loading the matrix and the first iterations cannot be stopped, and take about this long.
_SECONDS_FOR_AN_ENTRY = 3e-7


class Program:
    """HiGHS on `Layout`'s rows, with masses scaled to be about 1."""

    def __init__(self, costs: Costs, search: Search) -> None:
        self._costs, self._layout, self._search = costs, costs.layout, search
        layout, model = costs.layout, costs.model
        #: The last optimal basis, in `Layout`'s numbers.
        self.basic: list[int] = []
        self._names: list[int] = []
        self._present = np.zeros(costs.matrix.shape, bool)
        self._rng = np.random.default_rng(0)
        self._lp: Any = highspy.Highs()  # its stubs leave out methods
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("simplex_iteration_limit", _ITERATIONS_BETWEEN_TICKS)
        self._lp.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self._lp.setOptionValue("dual_feasibility_tolerance", 1e-10)
        self._lp.setOptionValue("small_matrix_value", 1e-12)
        target, none = np.zeros(layout.rows), np.zeros(0, np.int32)
        target[: layout.inputs] = model.mass
        target[layout.inputs :] = np.outer(costs.p_y, model.prior).ravel() * layout.same_totals
        sides = target * layout.inputs
        self._lp.addRows(layout.rows, sides, sides, 0, none, none, np.zeros(0))
        outputs = np.arange(layout.outputs)
        for k, part in enumerate([] if layout.same_totals else model.secrets):
            names = layout.flows + outputs * len(model.secrets) + k
            self._add(names, np.zeros(len(names)), self._rows(outputs)[:, part], -model.prior[part])
        #: How many flows an input gains at once: twice as many as it has in a basis.
        self._batch = 2 * layout.rows // layout.inputs
        if layout.flows <= _ALL_FLOWS:
            self._batch = layout.outputs
        else:
            cost = np.array([float(min(layout.blind_loss / costs.scale, Fraction(MOST_COST)))])
            self._add(np.array([layout.blind]), cost, np.arange(layout.rows)[None], target)

    def solutions(self) -> Iterator[Solution]:
        """The optimum over more and more flows, until none would help or HiGHS fails."""
        layout, model = self._layout, self._costs.model
        reduced = -1 / (1 + self._costs.matrix) - 1
        entries = min(self._batch, layout.outputs) * np.count_nonzero(model.to_x)
        if _SECONDS_FOR_AN_ENTRY * entries > max(self._search.time_left, 1):
            raise OutOfTimeError
        while self._add_flows(reduced):
            if not self._run():
                self._lp.clearSolver()
                if not self._run():
                    return
            found = self._lp.getSolution()
            basic = self._lp.getBasicVariables()[1].tolist()
            self.basic = [self._names[j] if j >= 0 else j for j in basic]
            duals, names = -np.array(found.row_dual), np.array(self._names)
            given = duals[layout.inputs :].reshape(layout.outputs, -1)
            means = np.column_stack([given[:, part] @ model.prior[part] for part in model.secrets])
            totals = means.sum(axis=1)[: layout.outputs * layout.same_totals]
            flows = names < layout.flows
            masses = np.maximum(found.col_value, 0)[flows] / layout.inputs
            law = np.bincount(names[flows] % layout.outputs, masses, layout.outputs).astype(
                np.float64
            )
            value = self._lp.getObjectiveValue() / layout.inputs
            yield Solution(value, law, given - means[:, model.owner], totals, None)
            reduced = self._costs.matrix + model.to_x @ given.T + duals[: layout.inputs, None]

    def _run(self) -> bool:
        while True:
            self._search.tick()
            self._lp.run()
            if (status := self._lp.getModelStatus()) != highspy.HighsModelStatus.kIterationLimit:
                return bool(status == highspy.HighsModelStatus.kOptimal)

    def _rows(self, outputs: Indices) -> Indices:
        layout = self._layout
        return layout.inputs + outputs[:, None] * layout.values + np.arange(layout.values)

    def _add_flows(self, reduced: Floats) -> bool:
        """Add each input's cheapest flows that would help. False if there are none."""
        layout, reduced = self._layout, np.where(self._present, 0, reduced)
        # Equal costs are common, and the inputs must not all choose the same outputs among them.
        order = np.argsort(reduced + 1e-9 * self._rng.random(reduced.shape), axis=1)
        cheapest = order[:, : self._batch]
        s, place = np.nonzero(np.take_along_axis(reduced, cheapest, axis=1) < _WORTHWHILE)
        u = cheapest[s, place]
        self._present[s, u] = True
        step = max(1_000_000 // layout.values, 1)
        for start in range(0, len(s), step):
            inputs, outputs = s[start : start + step], u[start : start + step]
            rows = np.column_stack([inputs, self._rows(outputs)])
            entries = [np.ones(len(inputs)), self._costs.model.to_x[inputs]]
            costs = self._costs.matrix[inputs, outputs]
            self._add(inputs * layout.outputs + outputs, costs, rows, np.column_stack(entries))
        return len(s) > 0

    def _add(self, names: Indices, costs: Floats, rows: Indices, entries: Floats) -> None:
        """Add columns, each given by a line of `rows` and of `entries`."""
        entries, count = np.broadcast_to(entries, rows.shape), len(names)
        used = entries != 0
        starts = (np.cumsum(used.sum(axis=1)) - used.sum(axis=1)).astype(np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        sparse = int(used.sum()), starts, rows[used].astype(np.int32), entries[used]
        if self._lp.addCols(count, costs, *bounds, *sparse) != highspy.HighsStatus.kError:
            self._names += names.tolist()
