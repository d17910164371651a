"""Carathéodory's theorem in floats: fewer outputs with the same sums."""

import numpy as np

from exactpriv.solve.functions.pricing import Functions
from exactpriv.solve.functions.table import Table
from exactpriv.solve.lp.columns import MAX_ROWS
from exactpriv.solve.model import Floats, Indices, phi

#: Outputs with this little probability between them are dropped.
_NEGLIGIBLE = 1e-9
_BLOCK = 48


def basic_outputs(table: Table, functions: Functions, flows: Floats) -> tuple[Functions, Floats]:
    """No more of these outputs than a basic solution has, meeting the same table and budget.

    Near the optimum every output in use has a reduced cost near 0, so the utility is kept too.
    Past `MAX_ROWS` cells only negligible outputs go, as the dense matrices would take gigabytes.
    """
    each_x = np.arange(table.rows)
    order = np.argsort(-(flows / table.mass[each_x, functions]).max(axis=1), kind="stable")
    count = int((flows.sum(axis=1)[order[::-1]].cumsum() > _NEGLIGIBLE).sum())
    functions, flows = functions[order[:count]], flows[order[:count]]
    while len(functions) > table.most_outputs and table.cells <= MAX_ROWS:
        # Outputs are thinned in bundles, so each round halves their number, however great it is.
        bundles = np.arange(len(functions)) % (2 * table.most_outputs + _BLOCK)
        sums = _sums(table, functions, flows, bundles)
        factors = _thinned(np.linalg.qr(sums, "complete").Q.T[sums.shape[1] :].copy())[bundles]
        functions, flows = functions[factors > 0], (flows * factors[:, None])[factors > 0]
    return functions, flows


def _sums(table: Table, functions: Functions, flows: Floats, bundles: Indices) -> Floats:
    """What each bundle of outputs gives to each constraint."""
    each_x, weights = np.arange(table.rows), flows.sum(axis=1)
    places = (table.support.cumsum() - 1).reshape(table.mass.shape)
    sums = np.zeros((bundles.max() + 1, table.cells + 1))
    cells = each_x, functions
    np.add.at(sums, (bundles[:, None], places[cells]), flows / table.mass[cells])
    if table.budget:
        leakages = phi(weights) - (phi(flows) + flows * np.log2(table.prior)).sum(axis=1)
        sums[:, -1] = np.bincount(bundles, leakages) / table.budget
        return sums
    sums[:, -1] = np.bincount(bundles, weights)  # The total weight stands for one cell of each x.
    return np.delete(sums, places[each_x, table.mass.argmax(axis=1)], axis=1)


def _thinned(directions: Floats) -> Floats:
    """From all ones, move along each row in turn to the nearest 0, which later moves then keep."""
    factors = np.ones(directions.shape[1])
    while len(directions):
        block, directions, pivots = directions[:_BLOCK], directions[_BLOCK:], []
        for i in range(len(block)):
            pivot = int((np.abs(block[i]) / np.where(factors > 0, factors, np.inf)).argmax())
            row = block[i] / block[i, pivot]
            factors = np.maximum(factors - factors[pivot] * row, 1e-300) * (factors > 0)
            block -= np.outer(block[:, pivot], row)
            block[i], factors[pivot] = row, 0
            pivots.append(pivot)
        directions -= directions[:, pivots] @ block
    return factors
