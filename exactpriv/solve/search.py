"""The best mechanism and bound so far, and the clock that a search runs against."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias

from exactpriv.check.certificates import Certificate
from exactpriv.check.checker import Verdict, check
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.extremes import release_all
from exactpriv.core.mechanism import Mechanism, with_readable_outputs
from exactpriv.core.problem import Problem
from exactpriv.paper.envelope import share_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: Called now and then with estimates of the lower and the upper bound, in bits.
Progress: TypeAlias = Callable[[float, float], object]
#: Why a search ended before it was complete.
Stop: TypeAlias = Literal["time limit", "interrupt", "size"]

#: The width of bracket that a search aims at unless told otherwise, in bits.
DEFAULT_GAP = 1e-6


class OutOfTimeError(Exception):
    """Raised inside a search to end it."""


class Search:
    """Solvers report here, so that a result can be made whenever they are stopped.

    Making an exact mechanism or bound from floats takes time, so a solver may leave a draft:
    a function that is called only if the search ends before something better is offered.
    """

    def __init__(
        self,
        problem: Problem,
        time_limit: float,
        progress: Progress | None = None,
        gap: float = DEFAULT_GAP,
        executor: Executor | None = None,
    ) -> None:
        self.problem, self.budget = problem, problem.budget
        self.time_limit = time_limit
        #: Solvers may stop once the bracket is this narrow.
        self.gap = gap
        #: Where independent parts of the work may run.
        self.executor = executor
        self.stopped: Stop | None = None
        self.mechanism: Mechanism | None = None
        #: A guess at the slope of the trade-off at this budget, which a solver may leave.
        self.slope = 0.0
        self._bound: tuple[Bits, Certificate] | None = None
        self._draft_mechanism: Callable[[], Mechanism] | None = None
        self._draft_certificate: Callable[[], Certificate] | None = None
        self._result: Verdict | None = None
        self._lower, self._upper = 0.0, math.inf
        self._progress = progress
        self._end = time.monotonic() + 0.97 * time_limit
        self._reserve = 0.0

    @property
    def time_left(self) -> float:
        """Seconds until the search must stop for its result to be ready in time."""
        return self._end - self._reserve - time.monotonic()

    @property
    def lower_estimate(self) -> float:
        """The best utility so far, roughly."""
        return self._lower

    @property
    def upper_estimate(self) -> float:
        """The best upper bound so far, roughly."""
        return self._upper

    @property
    def closed(self) -> bool:
        """Whether the best mechanism meets the best bound."""
        met = self.mechanism and self._bound and self.mechanism.utility == self._bound[0]
        return bool(self._result or met)

    @property
    def narrow(self) -> bool:
        """Whether the bracket seems to be as narrow as was asked for."""
        return self._upper - self._lower <= self.gap or self.closed

    def estimate(self, lower: float, upper: float) -> None:
        """Set the bracket that progress shows, for a solver that keeps its own best."""
        self._lower, self._upper = lower, upper

    def reserve(self, seconds: float) -> None:
        """Keep this much time back for making and checking the result."""
        self._reserve = max(self._reserve, seconds)

    def tick(self) -> None:
        """Report progress, and stop if time is up or a side search was interrupted."""
        self._report()
        if self.stopped == "interrupt":
            raise KeyboardInterrupt
        if self.time_left <= 0:
            raise OutOfTimeError

    def _report(self, *_: float) -> None:
        if self._progress:
            self._progress(self._lower, self._upper)

    def _follow(self, less: float, lower: float, upper: float) -> None:
        if self._progress:
            self._progress(max(self._lower, lower + less), min(self._upper, upper + less))

    @contextmanager
    def share(self, fraction: float, at_least: float = 0) -> Iterator[None]:
        """Leave the block once it has used this fraction of the time that is left."""
        end = self._end
        if math.isfinite(end):
            self._end += max(fraction * self.time_left, at_least) - self.time_left
        try:
            yield
        except OutOfTimeError:
            self.stopped = "time limit"
        finally:
            self._end = end

    def side(
        self, problem: Problem, fraction: float, gap: float | None = None, less: float | None = None
    ) -> Search:
        """A search for another problem, with this fraction of the time limit.

        If its optimum is known to be `less` bits under this one, progress follows its bracket.
        """
        gap = self.gap if gap is None else gap
        report = self._report if less is None else partial(self._follow, less)
        inner = Search(problem, fraction * self.time_limit, report, gap, self.executor)
        inner._end = min(inner._end, self._end - self._reserve)
        return inner

    def offer(self, mechanism: Mechanism) -> None:
        """Keep a mechanism if it is within the budget and the best yet."""
        if self.problem.leakage(mechanism) <= self.budget and (
            self.mechanism is None or mechanism.utility > self.mechanism.utility
        ):
            self.mechanism = mechanism
            if (estimate := float(mechanism.utility)) >= self._lower:
                self._lower, self._draft_mechanism = estimate, None

    def offer_private(self, private: Mechanism) -> None:
        """Offer a perfectly private mechanism, with any budget spent on releasing everything."""
        if self.budget:
            private = self.within(private, release_all(self.problem.joint, self.problem.observe))
        self.offer(private)

    def within(self, private: Mechanism, leaky: Mechanism) -> Mechanism:
        """As much of a mechanism as the budget allows, time-shared with a perfectly private one."""
        leakage = self.problem.leakage(leaky)
        if leakage <= self.budget:
            return leaky
        return leaky.time_share(private, share_of(self.budget, leakage))

    def bound(self, value: Bits, certificate: Certificate) -> None:
        """Keep an upper bound if it is the best yet."""
        if self._bound is None or value < self._bound[0]:
            self._bound = value, certificate
            if (estimate := float(value)) <= self._upper:
                self._upper, self._draft_certificate = estimate, None

    def draft_mechanism(self, estimate: float, make: Callable[[], Mechanism]) -> None:
        """Note a mechanism whose utility is about `estimate`."""
        if estimate > self._lower:
            self._lower, self._draft_mechanism = estimate, make

    def draft_bound(self, estimate: float, make: Callable[[], Certificate]) -> None:
        """Note a certificate whose bound is about `estimate`."""
        if estimate < self._upper:
            self._upper, self._draft_certificate = estimate, make

    def settle(self, mechanism: Mechanism, certificate: Certificate) -> bool:
        """Have the checker judge a pair that may be optimal. If it is, it becomes the result."""
        result = self._checked(mechanism, certificate)
        if result.optimal:
            self._result = result
        else:
            self.offer(mechanism)
            self.bound(result.upper_bound, certificate)
        return result.optimal

    def finish_draft(self) -> None:
        """Make the drafted mechanism exact, and offer it."""
        if make := self._draft_mechanism:
            self.offer(make())
            assert self.mechanism is not None
            self._lower, self._draft_mechanism = float(self.mechanism.utility), None

    def result(self) -> Verdict:
        """The best that has been found, checked."""
        if self._result:
            return self._result
        self.finish_draft()
        assert self.mechanism and self._bound  # `design` starts with one of each
        if self._draft_certificate:
            with suppress(InputError):  # past the checker's limits
                result = self._checked(self.mechanism, self._draft_certificate())
                if result.upper_bound < self._bound[0]:
                    return result
        return self._checked(self.mechanism, self._bound[1])

    def _checked(self, mechanism: Mechanism, certificate: Certificate) -> Verdict:
        return check(with_readable_outputs(mechanism), self.problem, certificate)
