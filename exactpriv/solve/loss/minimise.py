"""The search for the least loss: exact at ε = 0, and a bracket with a budget."""

import math
from contextlib import suppress
from fractions import Fraction

from exactpriv.check.certificates import LossDual
from exactpriv.check.checker import Verdict, check
from exactpriv.check.loss import require_size
from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.mechanism import Mechanism
from exactpriv.paper.envelope import share_of
from exactpriv.solve.loss.exact import Basis
from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.loss.program import Program, Solution
from exactpriv.solve.loss.rounding import Bound, rounded_mechanism
from exactpriv.solve.search import Search

#: Floats resolve a bracket of about this share of a typical loss, and a budget of this size.
_RESOLUTION, _LEAST_BUDGET = 1e-11, 1e-18
_STALLED_ROUNDS = 30
#: What has been found is made exact in this long even if the time is up.
_SECONDS_TO_FINISH = 1.0


def minimise(search: Search, private: Mechanism | None) -> Verdict:
    """The best that is found in time. `private` is the best at ε = 0, if that is known."""
    require_size(search.problem)
    best = _Best(search, private)
    try:
        if not best.closed:
            best.solve(known=private is not None)
    except KeyboardInterrupt:
        search.stopped = "interrupt"
    return best.result()


class _Best:
    """The best mechanism and bound so far, and the floats that may improve on them."""

    def __init__(self, search: Search, private: Mechanism | None) -> None:
        problem = search.problem
        assert problem.loss
        self._search, self._problem, self._loss = search, problem, problem.loss
        self._budget = max(float(min(problem.budget, Bits(100))), 1e-300) if problem.budget else 0.0
        self._layout = layout = Layout(problem)
        self._private = self._mechanism = private or layout.blind_mechanism()
        self._value = self._loss.mean(self._private)
        free = layout.free_mechanism()
        self._certificate, self._least = layout.free_certificate(), self._loss.mean(free)
        if not layout.same_totals or free.p_u == problem.joint.p_y:
            self._offer(free)
        self._solution: Solution | None = None
        self._bound: Bound | None = None
        self._verdict: Verdict | None = None

    @property
    def closed(self) -> bool:
        """Whether the mechanism meets the bound."""
        return self._value == self._least

    def solve(self, known: bool) -> None:
        """The program at ε = 0, and then with the budget."""
        search, budget = self._search, self._budget
        self._program = Program(self._layout, search)
        if not (known and budget >= _LEAST_BUDGET):
            with search.share(0.4 if budget else 0.9):
                self._generate()
            with search.share(0.3 if budget else 1, _SECONDS_TO_FINISH):
                self._make_exact()
        if budget >= _LEAST_BUDGET and self._value - self._least > search.gap:
            self._program.allow(budget * (1 - 1e-10))
            with search.share(0.95):
                self._generate()

    def result(self) -> Verdict:
        """The best that has been found, checked."""
        if self._solution and not self.closed:
            if self._solution.multipliers is not None:
                self._offer(rounded_mechanism(self._program, self._solution))
            elif self._search.stopped == "interrupt":
                self._search.stopped = "time limit"  # or the first tick would interrupt again
                with self._search.share(0, _SECONDS_TO_FINISH), suppress(KeyboardInterrupt):
                    self._make_exact()
                self._search.stopped = "interrupt"
        if self._bound and not self.closed:
            self._offer_bound(self._bound.certificate())
        if self._verdict and self._verdict.mechanism is self._mechanism:
            return self._verdict
        return check(self._mechanism, self._problem, self._certificate)

    def _generate(self) -> None:
        program, search, budget = self._program, self._search, self._budget
        scale = float(min(program.scale, Fraction(10**300)))
        wanted, least, stalled = max(0.9 * search.gap / (scale or 1), _RESOLUTION), math.inf, 0
        while stalled < _STALLED_ROUNDS and (solution := program.solve()):
            self._solution, bound = solution, Bound(program, solution, budget)
            if not self._bound or bound.value > self._bound.value:
                self._bound = bound
            search.estimate(max(self._bound.value, 0) * scale, solution.value * scale)
            if solution.multipliers is not None:
                if (gap := solution.value - self._bound.value) <= wanted:
                    return
                least, stalled = (gap, 0) if gap < least - _RESOLUTION else (least, stalled + 1)
            if not program.extend(solution):
                return

    def _make_exact(self) -> None:
        """Take the last basis at ε = 0 to the exact optimum."""
        basic = self._solution.basic if self._solution else []
        basis = Basis(self._layout, basic, self._search.tick)
        basis.make_feasible()
        self._offer_private(basis.mechanism())
        if self._problem.budget:
            return
        self._offer_bound(basis.certificate())
        if not (self.closed or self._search.stopped):
            basis.make_optimal()
            self._offer_private(basis.mechanism())
            self._offer_bound(basis.certificate())

    def _offer_private(self, mechanism: Mechanism) -> None:
        if (value := self._loss.mean(mechanism)) < self._loss.mean(self._private):
            self._private = mechanism
        if value < self._value:
            self._mechanism, self._value = mechanism, value

    def _offer(self, mechanism: Mechanism) -> None:
        """Keep as much of a mechanism as the budget allows, if that is the best yet."""
        budget = self._problem.budget
        if (leakage := self._problem.leakage(mechanism)) > budget:
            if not budget:
                return
            mechanism = self._blend(mechanism, share_of(budget, leakage))
        if (value := self._loss.mean(mechanism)) < self._value:
            self._mechanism, self._value = mechanism, value

    def _blend(self, leaky: Mechanism, share: Fraction) -> Mechanism:
        """A mixture with the private mechanism. Leakage is convex, so it has that share at most."""
        rows = []
        for cell in self._problem.inputs:
            first, second = (kernels.shares(m.weights[cell]) for m in (leaky, self._private))
            mixed = {
                u: share * first.get(u, 0) + (1 - share) * second.get(u, 0) for u in first | second
            }
            rows.append(kernels.to_row(mixed))
        return self._layout.mechanism(rows)

    def _offer_bound(self, certificate: LossDual) -> None:
        verdict = check(self._mechanism, self._problem, certificate)
        if verdict.least_loss is not None and verdict.least_loss > self._least:
            self._certificate, self._least, self._verdict = certificate, verdict.least_loss, verdict
