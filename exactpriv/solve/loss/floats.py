"""A loss in floats, and what the float solvers say of it."""

from dataclasses import dataclass
from fractions import Fraction
from statistics import median_high

import numpy as np

from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.model import Floats, Model

MOST_COST = 10**12


@dataclass(frozen=True)
class Solution:
    """A mechanism's loss, in units of `Costs.scale`, and prices that nearly prove it least."""

    value: float
    #: p(u).
    law: Floats
    #: π indexed [u][secret value], τ, and λ where there is a budget.
    prices: Floats
    totals: Floats
    multipliers: Floats | None


class Costs:
    """The mean loss of each input at each output."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.model = layout, Model(layout.problem)
        # A huge loss that forbids some changes must not hide the others in the tolerance.
        steps = [min(filter(None, row)) for row in layout.matrix if any(row)] or [1]
        unit = min(max(map(max, layout.matrix)) or 1, 100 * median_high(steps))
        most = unit * MOST_COST
        matrix = np.array([[min(cost, most) / unit for cost in row] for row in layout.matrix])
        #: A typical loss, which is the unit of all the floats.
        self.scale = Fraction(unit, layout.unit)
        self.matrix: Floats = matrix if self.model.to_y is None else self.model.to_y @ matrix
        self.p_y = np.array(list(map(float, layout.problem.joint.p_y)))

    def priced(self, prices: Floats, totals: Floats) -> Floats:
        """The same with these prices added."""
        found: Floats = self.matrix + self.model.to_x @ prices.T
        return found + totals if len(totals) else found
