"""A problem whose outputs are functions, as a table of floats."""

from functools import cached_property

import numpy as np

from exactpriv.core.grouping import equal_rows
from exactpriv.core.joint import merge_rows
from exactpriv.core.problem import Problem
from exactpriv.solve.model import Floats, Indices, phi

#: A rarer cell counts as this likely, which keeps products of a few of them within floats.
_LEAST_PROBABILITY = 1e-30
#: Floats cannot resolve a smaller budget; time-sharing brings a mechanism down to one.
_LEAST_BUDGET = 1e-9


class Table:
    """The table with its equal rows merged, which changes no optimum, and the budget."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.groups = problem, equal_rows(problem.joint)
        self.joint = merge_rows(problem.joint, self.groups)
        self.rows, self.width = self.joint.shape
        total, counts = self.joint.total, self.joint.counts
        self.mass: Floats = np.array(
            [[n and max(n / total, _LEAST_PROBABILITY) for n in row] for row in counts], np.float64
        )
        self.support = self.mass > 0
        self.cells = int(self.support.sum())
        self.prior: Floats = self.mass.sum(axis=1)
        self.channel: Floats = self.mass / self.prior[:, None]
        self.entropy = float(phi(self.mass.sum(axis=0)).sum())
        self.budget = max(float(problem.budget), _LEAST_BUDGET) if problem.budget else 0.0
        #: A margin covers the error of the floats; the exact leakage is checked afterwards.
        self.allowed = max(self.budget * (1 - 1e-8) - 1e-11 * self.budget**0.5, 0)
        #: The most outputs that a basic solution has.
        self.most_outputs = self.cells + (1 if self.budget else 1 - self.rows)

    @cached_property
    def inputs(self) -> tuple[Indices, Indices]:
        """For each of the problem's inputs, its row and its column here."""
        row = {x: z for z, group in enumerate(self.groups) for x in group}
        rows, columns = zip(*((row[x or 0], y) for x, y in self.problem.inputs), strict=True)
        return np.array(rows), np.array(columns)

    def functions(self, posteriors: Floats) -> Indices:
        """For each posterior on the problem's inputs, the likeliest y of each row."""
        grid = np.zeros((len(posteriors), *self.mass.shape))
        np.add.at(grid.transpose(1, 2, 0), self.inputs, posteriors.T)
        functions: Indices = np.where(self.support, grid, -1).argmax(axis=2)
        return functions

    def leakage(self, shares: Floats) -> float:
        """I(X;U), from p(u|x) indexed [u, x]. Its terms do not cancel near independence."""
        weights = np.maximum(shares @ self.prior, 1e-300)
        excess = np.maximum(shares / weights[:, None] - 1, -1 + 1e-15)
        terms = (1 + excess) * np.log1p(excess) - excess
        return float(weights @ terms @ self.prior / np.log(2))
