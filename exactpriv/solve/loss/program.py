"""The linear program in floats, which only suggests. Flows join it as the duals call for them.

With a budget, a *tilt* lets an output hold a secret value at a ratio w to its prior, at a
leakage of w·log w − (w − 1)·log e. Mixing tilts overstates the leakage, so every solution is
within the budget. docs/methods.md has the rest.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from statistics import median_high
from typing import Any

import highspy
import numpy as np

from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.model import Floats, Indices, Model
from exactpriv.solve.search import Search

_WORTHWHILE = 1e-9
_NEW_FOR_EACH_INPUT = 2
#: Up to this many flows, all are there from the start.
_ALL_FLOWS = 300_000
_MOST_TILT = 1e6
_MOST_COST = 10**12
_ITERATIONS_BETWEEN_TICKS = 1_000
#: The name of a column that the exact program lacks.
_TILT = -1


@dataclass(frozen=True)
class Solution:
    """An optimum over the columns so far. Losses are in units of `Program.scale`."""

    value: float
    #: p(s, u), apart from the share of the blind mechanism.
    flows: Floats
    blind: float
    #: π indexed [u][secret value], τ, and λ where there is a budget.
    prices: Floats
    totals: Floats
    multipliers: Floats | None
    #: The basis in `Layout`'s numbers, at ε = 0.
    basic: list[int]


class Program:
    """HiGHS on `Layout`'s rows, with masses scaled to be about 1."""

    def __init__(self, layout: Layout, search: Search) -> None:
        self.layout, self.model, self._search = layout, Model(layout.problem), search
        # A huge loss that forbids some changes must not hide the others in the tolerance.
        steps = [min(filter(None, row)) for row in layout.matrix if any(row)] or [1]
        unit = min(max(map(max, layout.matrix)) or 1, 100 * median_high(steps))
        most = unit * _MOST_COST
        matrix = np.array([[min(cost, most) / unit for cost in row] for row in layout.matrix])
        #: A typical loss, and each flow's loss in that unit.
        self.scale = Fraction(unit, layout.unit)
        to_y = self.model.to_y
        self.costs: Floats = matrix if to_y is None else to_y @ matrix
        self.p_y = np.array(list(map(float, layout.problem.joint.p_y)))
        self._size = float(layout.inputs)
        self._budget = 0.0
        #: How many flows an input gains at once: a few times as many as it has in a basis.
        self._batch = _NEW_FOR_EACH_INPUT * layout.rows // layout.inputs
        self._names: list[int] = []
        self._rng = np.random.default_rng(0)
        self._present = np.zeros(self.costs.shape, bool)
        self._lp: Any = highspy.Highs()  # its stubs leave out methods
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("simplex_iteration_limit", _ITERATIONS_BETWEEN_TICKS)
        self._lp.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self._lp.setOptionValue("dual_feasibility_tolerance", 1e-10)
        self._lp.setOptionValue("small_matrix_value", 1e-12)
        target = np.zeros(layout.rows)
        target[: layout.inputs] = self._size * self.model.mass
        target[layout.totals :] = self._size * self.p_y[: layout.rows - layout.totals]
        self._add_rows(target, target)
        self._start(target)

    def _start(self, target: Floats) -> None:
        layout = self.layout
        for k, part in enumerate(self.model.secrets):
            outputs = np.arange(layout.outputs)
            rows = layout.inputs + outputs[:, None] * layout.values + np.arange(layout.values)[part]
            names = layout.flows + outputs * len(self.model.secrets) + k
            self._add(names, np.zeros(len(names)), rows, -self.model.prior[part])
        if layout.flows <= _ALL_FLOWS:
            self._add_flows(np.full(self.costs.shape, -1.0), layout.outputs)
            return
        cost = np.array([float(min(layout.blind_loss / self.scale, Fraction(_MOST_COST)))])
        self._add(np.array([layout.blind]), cost, np.arange(layout.rows)[None], target / self._size)
        self._add_flows(-1 / (1 + self.costs), self._batch)

    def allow(self, budget: float) -> None:
        """From now on, let each secret leak this much."""
        layout, model = self.layout, self.model
        self._budget, pairs = budget, layout.outputs * layout.values
        # An output's tilts of one value take at most its mass there.
        names = np.array(self._names)
        levels = np.flatnonzero((names >= layout.flows) & (names < layout.blind))
        level_of = levels[np.argsort(names[levels])].reshape(layout.outputs, -1)[:, model.owner]
        starts, entries = np.arange(pairs, dtype=np.int32), -np.tile(model.prior, layout.outputs)
        columns = level_of.ravel().astype(np.int32)
        self._lp.addRows(
            pairs, np.full(pairs, -np.inf), np.zeros(pairs), pairs, starts, columns, entries
        )
        secrets = len(model.secrets)
        self._add_rows(np.full(secrets, -np.inf), np.full(secrets, self._size * self._root))
        for power in -1, 1:
            ratios = np.full(pairs, 2 ** (power * min(2 * self._root, 1)))
            self._add_tilts(np.arange(pairs), ratios)

    @property
    def _root(self) -> float:
        """Rows of leakage are divided by this, or a small budget would be lost in the tolerance."""
        return math.sqrt(self._budget)

    def solve(self) -> Solution | None:
        """The optimum over the columns so far, or None if HiGHS cannot find it."""
        if not self._run():
            self._lp.clearSolver()
            if not self._run():
                return None
        layout, found = self.layout, self._lp.getSolution()
        self._duals = duals = np.array(found.row_dual)
        names, weights = np.array(self._names), np.array(found.col_value) / self._size
        flows, is_flow = np.zeros(layout.flows), (names >= 0) & (names < layout.flows)
        flows[names[is_flow]] = weights[is_flow]
        basic = self._lp.getBasicVariables()[1].tolist()
        return Solution(
            self._lp.getObjectiveValue() / self._size,
            np.maximum(flows.reshape(self.costs.shape), 0),
            max(float(weights[names == layout.blind].sum()), 0),
            -duals[layout.inputs : layout.totals].reshape(layout.outputs, -1),
            -duals[layout.totals : layout.rows],
            np.maximum(-duals[-len(self.model.secrets) :], 0) / self._root
            if self._budget
            else None,
            [self._names[j] if j >= 0 else j for j in basic],
        )

    def extend(self, solution: Solution) -> bool:
        """Add the columns that would lower the last solution's loss. False if there are none."""
        layout, before = self.layout, len(self._names)
        reduced = self.priced(solution.prices, solution.totals) - self._duals[: layout.inputs, None]
        self._add_flows(reduced, self._batch)
        if solution.multipliers is not None:
            prices, rent = solution.prices, -self._duals[layout.rows :][: solution.prices.size]
            rates = solution.multipliers[self.model.owner]
            most = np.log2(np.minimum(1 / self.model.prior, _MOST_TILT))
            ratios = 2 ** np.clip(prices / np.maximum(rates, 1e-30), -60, most)
            gains = (prices * (ratios - 1) - rates * _leakage(ratios)).ravel() - rent
            pairs = np.flatnonzero(gains > _WORTHWHILE)
            self._add_tilts(pairs, ratios.ravel()[pairs])
        return len(self._names) > before

    def priced(self, prices: Floats, totals: Floats) -> Floats:
        """The cost of each flow with these prices."""
        found: Floats = self.costs + self.model.to_x @ prices.T
        return found + totals if len(totals) else found

    def _run(self) -> bool:
        while True:
            self._search.tick()
            self._lp.run()
            if (status := self._lp.getModelStatus()) != highspy.HighsModelStatus.kIterationLimit:
                return bool(status == highspy.HighsModelStatus.kOptimal)

    def _add_flows(self, reduced: Floats, count: int) -> None:
        layout = self.layout
        reduced = np.where(self._present, 0, reduced)
        # Equal costs are common, and the inputs must not all choose the same outputs among them.
        cheapest = np.argsort(reduced + 1e-9 * self._rng.random(reduced.shape), axis=1)[:, :count]
        s, place = np.nonzero(np.take_along_axis(reduced, cheapest, axis=1) < -_WORTHWHILE)
        u = cheapest[s, place]
        self._present[s, u] = True
        rows = [s, layout.inputs + u[:, None] * layout.values + np.arange(layout.values)]
        entries = [np.ones(len(s)), self.model.to_x[s]]
        if layout.same_totals:
            rows.append(layout.totals + u)
            entries.append(np.ones(len(s)))
        names = s * layout.outputs + u
        self._add(names, self.costs[s, u], np.column_stack(rows), np.column_stack(entries))

    def _add_tilts(self, pairs: Indices, ratios: Floats) -> None:
        layout = self.layout
        budgets = layout.rows + layout.outputs * layout.values
        owners = self.model.owner[pairs % layout.values]
        rows = np.column_stack([layout.inputs + pairs, layout.rows + pairs, budgets + owners])
        entries = np.column_stack([1 - ratios, np.ones(len(pairs)), _leakage(ratios) / self._root])
        self._add(np.full(len(pairs), _TILT), np.zeros(len(pairs)), rows, entries)

    def _add(self, names: Indices, costs: Floats, rows: Indices, entries: Floats) -> None:
        """Add columns, each given by a line of `rows` and of `entries`."""
        entries, count = np.broadcast_to(entries, rows.shape), len(names)
        used = entries != 0
        starts = (np.cumsum(used.sum(axis=1)) - used.sum(axis=1)).astype(np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        sparse = int(used.sum()), starts, rows[used].astype(np.int32), entries[used]
        if self._lp.addCols(count, costs, *bounds, *sparse) != highspy.HighsStatus.kError:
            self._names += names.tolist()

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        none = np.zeros(0, np.int32)
        self._lp.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))


def _leakage(ratios: Floats) -> Floats:
    terms: Floats = ratios * np.log(ratios) - (ratios - 1)
    return np.maximum(terms, 0) / math.log(2)
