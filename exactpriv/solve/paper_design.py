"""The best of the paper's schemes at one leakage budget, within a search's time."""

import math
import time
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from exactpriv.core.extremes import present_rows, release_all, release_nothing
from exactpriv.core.grouping import equal_rows
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe
from exactpriv.core.limits import MAX_LINKS
from exactpriv.core.measures import count_entropy, mutual_information
from exactpriv.paper import chain_schemes, subset_schemes
from exactpriv.paper.chain_schemes import NumbersTooLongError, Stage
from exactpriv.paper.envelope import BOX_SCALE, Box, Scheme, point_of
from exactpriv.paper.subset_schemes import Subset
from exactpriv.paper.waterfill import Ties, algorithm1, pour, water_levels
from exactpriv.solve.dry_runs import DryRuns
from exactpriv.solve.search import Search

#: The most values of X for which the exhaustive scheme is run unasked.
_EXHAUSTIVE_UP_TO: dict[Observe, int] = {"full": 10, "public": 8}
#: A mechanism is not built if its estimate is this far below the best, in bits.
_CLEARLY_WORSE = 1e-6


class _Line(NamedTuple):
    """A line through the best utility so far, or just under it. Any slope is sound."""

    intercept: Fraction
    slope: Fraction

    @classmethod
    def through_best(cls, search: Search) -> "_Line":
        assert search.mechanism is not None
        # U = Y is a point of every scheme, so the line must not pass under it.
        joint = search.problem.joint
        rise = count_entropy(joint.column_counts) - search.mechanism.utility
        chord = float(rise) / max(float(mutual_information(joint) - search.budget), 1e-15)
        slope = Fraction(math.floor(max(search.slope, chord) * 2**20) + 2, 2**20)
        return cls((search.mechanism.utility - search.budget * slope).enclosure()[0], slope)

    def height(self, leakage: int) -> int:
        """In the units of a `Box`, rounded down."""
        return math.floor(self.intercept * (1 << BOX_SCALE) + self.slope * leakage)


def is_small(joint: Joint, observe: Observe) -> bool:
    """Whether the exhaustive scheme is run unasked."""
    return len(present_rows(joint)) <= _EXHAUSTIVE_UP_TO[observe]


def algorithm1_links(joint: Joint) -> int:
    """At least the number of nonzero probabilities in Algorithm 1's mechanism."""
    spare = sum(sum(map(bool, joint.counts[group[0]])) - 1 for group in equal_rows(joint))
    return (spare + 1) * len(present_rows(joint))


def offer_algorithm1(joint: Joint, ties: Ties, search: Search) -> None:
    """Offer Algorithm 1 on a large table, unless a dry run shows that it is behind."""
    if algorithm1_links(joint) > MAX_LINKS:
        return
    rows = present_rows(joint)
    levels, scale = water_levels([joint.counts[x] for x in rows])
    prior = [float(joint.p_x[x]) for x in rows]
    estimate = -sum(p * math.log2(p) for p in map(float, joint.p_y) if p)
    for amount, function in pour(levels, ties):
        search.tick()
        blocks: dict[int, float] = defaultdict(float)
        for p, y in zip(prior, function, strict=True):
            blocks[y] += p
        estimate += amount / scale * sum(p * math.log2(p) for p in blocks.values() if p)
        if estimate < search.lower_estimate - _CLEARLY_WORSE:
            return
    search.offer(algorithm1(joint, ties=ties))


def offer_schemes(joint: Joint, observe: Observe, ties: Ties, search: Search) -> None:
    """Offer the greedy scheme's envelope, then the exhaustive one's if the table is small."""
    small = is_small(joint, observe)

    def tick(*_: object) -> bool:
        search.tick()
        return True

    if observe == "full":
        _offer_subset_schemes(joint, ties, search)
        return
    if not (_offer_algorithm4(joint, ties, search) and small):
        return
    try:
        if not search.budget:
            _offer_private_orderings(joint, ties, search)
        elif not _orderings_stay_under(joint, ties, search):
            found = Stage.first(joint, ties).descendants(tick)
            _offer(chain_schemes.orderings_scheme(joint, ties, found), search)
    except NumbersTooLongError:
        search.stopped = search.stopped or "size"


def _offer(scheme: Scheme, search: Search) -> None:
    if scheme.estimate_at(float(search.budget)) > search.lower_estimate - _CLEARLY_WORSE:
        search.offer(scheme.at(search.budget))


def _offer_subset_schemes(joint: Joint, ties: Ties, search: Search) -> None:
    runs, everything = DryRuns(joint, ties, search.tick), release_all(joint, "full")
    all_hidden = tuple(present_rows(joint))

    def may_win(subsets: list[Subset]) -> bool:
        """False if their envelope is shown to be under a line through the best so far."""
        line = _Line.through_best(search)
        return everything.utility > everything.leakage * line.slope + line.intercept or not all(
            runs.stays_under(subset, line.height) for subset in (all_hidden, *subsets)
        )

    def offer(subsets: list[Subset]) -> None:
        if may_win(subsets):
            points = map(runs.point, (all_hidden, *subsets))
            _offer(Scheme("Subsets", [point_of((), everything), *points]), search)

    every = None
    if is_small(joint, "full"):
        every = subset_schemes.all_subsets(joint, "Proposition 1", "Algorithm 2")
        # Algorithm 2's subsets are among these, but if time is short it must come first.
        if not (search.stopped or may_win(every)):
            return
    if algorithm1_links(joint) <= MAX_LINKS:
        offer(list(subset_schemes.greedy_subsets(joint, search.tick)))
    if every:
        offer(every)


def _offer_algorithm4(joint: Joint, ties: Ties, search: Search) -> bool:
    """Run it as far as time and the length of its numbers allow. True if that is to the end."""
    points = [point_of(joint.x, release_nothing(joint, "public"))]
    started, ended = time.monotonic(), False
    try:
        for stage in chain_schemes.greedy_stages(joint, ties):
            points.append(stage.point())
            ended = stage.private
            if (
                not search.budget
                and points[-1].estimate[1] < search.lower_estimate - _CLEARLY_WORSE
            ):
                return True  # utility only falls from here
            # The next step, and checking its mechanism, take some times all the steps so far.
            if not ended and 10 * (time.monotonic() - started) > search.time_left:
                search.stopped = "time limit"
                break
    except NumbersTooLongError:
        search.stopped = search.stopped or "size"
    _offer(Scheme("Algorithm 4", points), search)
    return ended


def _offer_private_orderings(joint: Joint, ties: Ties, search: Search) -> None:
    """Proposition 3 at ε = 0. Utility only falls along an ordering, so few need following."""
    assert search.mechanism is not None
    best, floor = None, search.mechanism.utility.enclosure()[0] * 2**BOX_SCALE

    def may_win(box: Box) -> bool:
        search.tick()
        return bool(box.most_utility > floor)

    try:
        for ordering, box in Stage.first(joint, ties).descendants(may_win):
            if box.most_leakage == 0 and box.least_utility > floor:
                best, floor = ordering, box.least_utility
    finally:
        if best is not None:
            search.offer(chain_schemes.ordering_mechanism(joint, ties, best))


def _orderings_stay_under(joint: Joint, ties: Ties, search: Search) -> bool:
    """Whether every point of Proposition 3 is under a line through the best mechanism so far.

    If so, its envelope is too. Utility only falls along an ordering, so few need following.
    """
    line = _Line.through_best(search)

    def may_cross(box: Box) -> bool:
        search.tick()
        return box.most_utility > line.height(0)

    return all(
        box.most_utility <= line.height(box.least_leakage)
        for _, box in Stage.first(joint, ties).descendants(may_cross)
    )
