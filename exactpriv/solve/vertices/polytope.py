"""The private posteriors in floats: the best vertex for a linear cost."""

import highspy
import numpy as np

from exactpriv.solve.lp.master import quiet_highs
from exactpriv.solve.model import Floats


class Polytope:
    """The q ≥ 0 with constraints·q = (0, …, 0, 1)."""

    def __init__(self, constraints: Floats) -> None:
        rank, width = constraints.shape
        target = np.eye(rank)[-1]
        self._lp, self._all = quiet_highs(target, target), np.arange(width, dtype=np.int32)
        inputs, rows = np.nonzero(constraints.T)
        self._lp.addCols(
            width,
            np.zeros(width),
            np.zeros(width),
            np.full(width, np.inf),
            len(rows),
            np.searchsorted(inputs, self._all).astype(np.int32),
            rows.astype(np.int32),
            constraints[rows, inputs],
        )

    def lowest(self, costs: Floats) -> list[int] | None:
        """The inputs in an optimal basis, which are too few if it is degenerate."""
        self._lp.changeColsCost(len(costs), self._all, costs)
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return sorted(j for j in self._lp.getBasicVariables()[1].tolist() if j >= 0)
