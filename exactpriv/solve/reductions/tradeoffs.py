"""What is known of one block's trade-off: mechanisms under it, and lines above it."""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

from exactpriv.check.certificates import Certificate, Line, Theorem
from exactpriv.check.checker import Verdict, proved_line
from exactpriv.core.extremes import release_all, release_nothing
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.solve.reductions.blocks import Evidence
from exactpriv.solve.reductions.polylines import Point, above, fill, place_at, under


class TradeOff:
    """Its numbers only steer the search: what is offered in the end is exact, and is checked."""

    def __init__(self, problem: Problem, share: Fraction) -> None:
        self.problem, self.share = problem, share
        self.everything = release_all(problem.joint, problem.observe)
        #: I(X;Y), past which a budget is of no use to the block.
        self.most = float(self.everything.leakage)
        self.private: Mechanism | None = None
        #: The hull of the pairs (leakage, utility), and of the pairs (slope, −intercept).
        self.points: list[Point[Mechanism]] = []
        self.lines: list[Point[tuple[Certificate, Line]]] = []
        #: Each budget that was tried, and 1 over the slope of the line that came back.
        self._tried = [(0.0, 0.0), (self.most, 1.0)]
        #: The gap that the solver left, if it last fell short of the one asked for.
        self._shortfall = 0.0
        self._add(release_nothing(problem.joint, problem.observe))
        self._add(self.everything)
        self._add_line(Theorem("entropy"), proved_line(problem, Theorem("entropy")))

    def learn(self, found: Verdict, wanted: float) -> None:
        """Take in a design for this block that aimed at a gap of `wanted`."""
        self._add(found.mechanism)
        if not found.problem.budget:
            self.private = found.mechanism
        elif slope := found.line.slope:  # a flat `entropy` line is not what a reduction reads
            self._add_line(found.certificate, found.line)
            self._tried.append((float(found.problem.budget), 1 / max(float(slope), 1)))
            gap = float(found.upper_bound - found.utility)
            self._shortfall = gap if gap > wanted else 0

    def _add(self, mechanism: Mechanism) -> None:
        # The leakage is rounded up, so that a mixture which fits the budget truly does.
        leakage = mechanism.leakage.enclosure(80)[1] if mechanism.leakage else Fraction(0)
        point = Point(leakage, Fraction(float(mechanism.utility)), mechanism)
        self.points = above([*self.points, point])

    def _add_line(self, certificate: Certificate, line: Line) -> None:
        slope = max(Fraction(line.slope or 0), Fraction(1))
        point = Point(slope, -Fraction(float(line.intercept)), (certificate, line))
        self.lines = above([*self.lines, point])

    def mixture(self, slope: Fraction) -> Evidence:
        """The lowest mean of two lines that is no steeper."""
        place = place_at(self.lines, slope)
        ends = (1 - place.along, place.low), (place.along, place.high)
        return [(weight, *item) for weight, item in ends if weight]

    def excess(self, budget: float, slope: float, wanted: float) -> float:
        """The gap at a budget under that mixture, as a multiple of the least worth narrowing."""
        line = slope * budget - place_at(self.lines, Fraction(slope)).y
        gap = line - place_at(self.points, Fraction(budget)).y
        return gap / max(wanted, 1.2 * self._shortfall, 1e-13) if self.most else 0

    def guesses(self) -> Callable[[float], float]:
        """From a slope to a guess at its budget, whose root is about linear in 1/slope near 0.

        The curve has a line's slope where that line was found, and about a chord's slope under
        the corner where two lines meet.
        """
        known = list(self._tried)
        corners = [corner.x for corner in under(self.lines, Fraction(self.most))]
        for corner in corners[1:-1]:
            chord = fill([self.points], [Fraction(1)], corner)[1]
            known.append((float(corner), 1 / max(float(chord), 1)))
        budgets, runs = map(sorted, zip(*known, strict=True))

        def guess(slope: float) -> float:
            i = bisect_left(runs, 1 / slope)
            along = (1 / slope - runs[i - 1]) / (runs[i] - runs[i - 1])
            root = (1 - along) * math.sqrt(budgets[i - 1]) + along * math.sqrt(budgets[i])
            return float(root**2)

        return guess

    def beside(self, budget: float, excess: float) -> float:
        """Where to try next, to narrow the gap at this budget by the factor `excess`.

        The gap goes as the product of the distances to the nearest tries on either side. So the
        next goes a little toward the farther, to fall on that side even if the guess is off.
        """
        left = min((budget - tried for tried, _ in self._tried if tried <= budget), default=0)
        right = min((tried - budget for tried, _ in self._tried if tried > budget), default=0)
        step = max(math.sqrt(left * right / excess) / 2, min(left, right) / 8) or right / 4
        return budget + min(step, right / 2) if right > left else budget - min(step, left / 2)
