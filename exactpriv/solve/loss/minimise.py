"""The search for the least loss: exact at ε = 0, and a bracket with a budget."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from exactpriv.check.certificates import LossDual
from exactpriv.check.checker import Verdict, check
from exactpriv.check.loss import require_size
from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.mechanism import Mechanism
from exactpriv.paper.envelope import share_of
from exactpriv.solve.loss import barrier
from exactpriv.solve.loss.exact import Basis
from exactpriv.solve.loss.floats import Costs, Solution
from exactpriv.solve.loss.layout import Layout
from exactpriv.solve.loss.rounding import Bound, rounded_mechanism
from exactpriv.solve.search import Search

#: Floats resolve a bracket of about this share of a typical loss, and a budget of this size.
_RESOLUTION, _LEAST_BUDGET = 1e-11, 1e-18
#: The floats aim this far inside the bracket, so that stray probabilities can be left out.
_AIM = 0.03
_STRAY = 1e-4, 1e-6, 1e-8, 1e-12
#: What has been found is made exact in this long even if the time is up.
_SECONDS_TO_FINISH = 1.0


def minimise(search: Search, private: Mechanism | None) -> Verdict:
    """The best that is found in time. `private` is the best at ε = 0, if that is known."""
    require_size(search.problem)
    best = _Best(search, private)
    try:
        if search.budget and not best.narrow:
            best.spend_budget()
        if not (best.narrow if search.budget else best.closed):
            best.solve_private()
    except KeyboardInterrupt:
        search.stopped = "interrupt"
    return best.result()


class _Best:
    """The best mechanism and bound so far."""

    def __init__(self, search: Search, private: Mechanism | None) -> None:
        problem = search.problem
        assert problem.loss
        self._search, self._problem, self._loss = search, problem, problem.loss
        self._budget = max(float(min(problem.budget, Bits(100))), 1e-300) if problem.budget else 0.0
        self._layout = layout = Layout(problem)
        self._costs = Costs(layout)
        self._scale = float(min(max(self._costs.scale, Fraction(1, 10**300)), Fraction(10**300)))
        self._private = self._mechanism = private or layout.blind_mechanism()
        self._value = self._loss.mean(self._private)
        #: Mechanisms over the budget, which a better private one would make more of.
        self._leaky: list[Mechanism] = []
        self._bound: Bound | None = None
        self._verdict: Verdict | None = None
        if problem.observe == "full" and not private:
            self._offer_private(layout.levelled_mechanism())
        free = layout.free_mechanism()
        self._certificate, self._least = layout.free_certificate(), self._loss.mean(free)
        if not layout.same_totals or free.p_u == problem.joint.p_y:
            self._offer(free)

    @property
    def closed(self) -> bool:
        """Whether the mechanism meets the bound."""
        return self._value == self._least

    @property
    def narrow(self) -> bool:
        """Whether the bracket is as narrow as was asked for."""
        return self._value - self._least <= self._search.gap

    def spend_budget(self) -> None:
        """Follow the interior method, and round its last mechanism as boldly as the gap allows."""
        search = self._search
        if not barrier.within_reach(self._layout):
            search.stopped = "size"
        if search.stopped or self._budget < _LEAST_BUDGET:
            return
        if (closing := barrier.closing_seconds(self._layout)) > search.time_left:
            search.stopped = "time limit"
            return
        search.reserve(closing)
        method = barrier.Barrier(self._costs, self._budget)
        wanted = max(_AIM * search.gap / self._scale, _RESOLUTION)
        try:
            with search.share(0.85):
                for gap in self._gaps(method.solutions()):
                    if gap <= wanted:
                        break
        finally:
            self._finish_bound()
            for stray in _STRAY[-1:] if search.stopped else _STRAY:
                self._offer(rounded_mechanism(self._layout, method.kernel, stray))
                if self.narrow:
                    break

    def solve_private(self) -> None:
        """The program at ε = 0, in floats and then exactly."""
        from exactpriv.solve.loss.program import Program

        search = self._search
        program = Program(self._costs, search)
        try:
            with search.share(0.85):
                for _ in self._gaps(program.solutions()):
                    pass
        except KeyboardInterrupt:
            with search.share(0, _SECONDS_TO_FINISH), suppress(KeyboardInterrupt):
                self._make_exact(program.basic, optimal=False)
            raise
        if program.basic or search.stopped != "time limit":
            with search.share(1, _SECONDS_TO_FINISH):
                self._make_exact(program.basic, optimal=not (self._budget or search.stopped))

    def result(self) -> Verdict:
        """The best that has been found, checked."""
        self._finish_bound()
        if self._verdict and self._verdict.mechanism is self._mechanism:
            return self._verdict
        return check(self._mechanism, self._problem, self._certificate)

    def _gaps(self, solutions: Iterator[Solution]) -> Iterator[float]:
        """Keep the best of the solutions' bounds, and give each one's distance from it."""
        self._search.tick()
        for solution in solutions:
            bound = Bound(self._costs, solution, self._budget)
            if not self._bound or bound.value > self._bound.value:
                self._bound = bound
            least = max(self._bound.value * self._scale, 0)
            self._search.estimate(least, solution.value * self._scale)
            yield solution.value - self._bound.value
            self._search.tick()

    def _finish_bound(self) -> None:
        if self._bound and not self.closed:
            self._offer_bound(self._bound.certificate())
        self._bound = None

    def _make_exact(self, basic: list[int], optimal: bool) -> None:
        """Take a basis at ε = 0 to an exact mechanism, and if asked to the optimum."""
        basis = Basis(self._layout, basic, self._search.tick)
        basis.make_feasible()
        self._offer_private(basis.mechanism())
        if optimal:
            self._offer_bound(basis.certificate())
            if not self.closed:
                basis.make_optimal()
                self._offer_private(basis.mechanism())
                self._offer_bound(basis.certificate())

    def _offer_private(self, mechanism: Mechanism) -> None:
        if self._loss.mean(mechanism) < self._loss.mean(self._private):
            self._private = mechanism
            leaky, self._leaky = self._leaky, []
            for other in mechanism, *leaky:
                self._offer(other)

    def _offer(self, mechanism: Mechanism) -> None:
        """Keep as much of a mechanism as the budget allows, if that is the best yet."""
        budget = self._problem.budget
        if (leakage := self._problem.leakage(mechanism)) > budget:
            if not budget:
                return
            self._leaky.append(mechanism)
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
