"""One budget shared among blocks. docs/methods.md describes the search."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from exactpriv.check.reductions import block_share
from exactpriv.core.bits import Bits
from exactpriv.core.extremes import release_all
from exactpriv.core.grouping import Groups
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import round_decimal
from exactpriv.paper.envelope import share_of
from exactpriv.solve.reductions.blocks import block_problems, offer_bound, side_by_side
from exactpriv.solve.reductions.parts import MOST_OF_THE_TIME, Parts
from exactpriv.solve.reductions.polylines import Place, fill, under
from exactpriv.solve.reductions.tradeoffs import TradeOff
from exactpriv.solve.search import Search

_MOST_ROUNDS = 40
#: The search ends after this many rounds that gain nothing.
_PATIENCE = 3
#: Of the time that is left, for each round.
_ROUND = 1 / 3


def solve_budgeted_blocks(parts: Parts, rows: Groups) -> None:
    """Move the budget among the blocks until they share one slope."""
    search, problem = parts.search, parts.search.problem
    pairs = zip(block_problems(problem, rows), rows, strict=True)
    blocks = [TradeOff(inner, block_share(problem.joint, group)) for inner, group in pairs]
    if Bits.sum(block.everything.leakage * block.share for block in blocks) <= problem.budget:
        _reveal_the_block(search, rows, blocks)
        return
    active = [block for block in blocks if block.most]
    try:
        for i, seconds in parts.turns([block.problem for block in active], _ROUND):
            # Only the mechanism is of use: a bound at ε = 0 has no slope.
            active[i].learn(parts.solve(active[i].problem, seconds, math.inf), math.inf)
        _rounds(parts, rows, blocks, alone=len(active) == 1)
    finally:
        _report(search, rows, blocks)


def _reveal_the_block(search: Search, rows: Groups, blocks: list[TradeOff]) -> None:
    """Every block releases all. What is left tells which block it is, and meets ε + H(Y|X)."""
    problem = search.problem
    hidden = side_by_side(problem, rows, [block.everything for block in blocks])
    everything = release_all(problem.joint, problem.observe)
    share = share_of(problem.budget - hidden.leakage, everything.leakage - hidden.leakage)
    search.slope = 1
    search.offer(everything.time_share(hidden, share))


def _rounds(parts: Parts, rows: Groups, blocks: list[TradeOff], alone: bool) -> None:
    search, gaps = parts.search, [math.inf] * _PATIENCE
    guessed = False
    for done in range(_MOST_ROUNDS):
        gap, corners = _report(search, rows, blocks)
        if gap <= 0.95 * search.gap or gap >= gaps[-_PATIENCE]:
            return
        # Interpolating the slopes is fast where the curves are smooth. Cutting planes are sure.
        asked = [] if guessed and gap > gaps[-1] / 4 else _interpolated(search, blocks, alone)
        guessed = bool(asked)
        asked = asked or _cutting_planes(search, blocks, corners)
        gaps.append(gap)
        wanted = search.gap / 2 if alone else max(search.gap / 4, gap / 3000)
        # Blocks that have shown themselves quick need not be held back for later rounds' sake.
        fraction = MOST_OF_THE_TIME if alone or (done and not search.stopped) else _ROUND
        problems = [block.problem.at(_short(budget)) for block, budget in asked]
        for i, seconds in parts.turns(problems, fraction):
            block = asked[i][0]
            block.learn(parts.solve(problems[i], seconds, wanted, block.private), wanted)


def _interpolated(
    search: Search, blocks: list[TradeOff], alone: bool
) -> list[tuple[TradeOff, float]]:
    """Tries near budgets that add up, at which the blocks seem to have one slope."""
    guesses = [(block, block.guesses()) for block in blocks]
    low, high, total = 0.0, 60.0, float(search.budget)  # log2 of the slope
    for _ in range(60):
        middle = (low + high) / 2
        over = sum(block.share * guess(2**middle) for block, guess in guesses) > total
        low, high = (middle, high) if over else (low, middle)
    asked = []
    for block, guess in guesses:
        budget = guess(2**high)
        if (excess := block.excess(budget, 2**high, 0.9 * search.gap)) > 1:
            asked.append((block, budget if alone else block.beside(budget, excess)))
    return asked


def _cutting_planes(
    search: Search, blocks: list[TradeOff], corners: list[float]
) -> list[tuple[TradeOff, float]]:
    """Tries at the budgets where the lines promise most. Near 0, where they promise it there."""
    return [
        (block, budget or block.beside(0, excess))
        for block, budget in zip(blocks, corners, strict=True)
        if (excess := block.excess(budget, search.slope, 0.9 * search.gap)) > 1
    ]


def _short(budget: float) -> Bits:
    return Bits(Fraction(round_decimal(Fraction(budget), 12)))


def _report(search: Search, rows: Groups, blocks: list[TradeOff]) -> tuple[float, list[float]]:
    """Offer the best mixture and bound. Returns their gap, and the blocks' budgets in the bound."""
    least, most = search.budget.enclosure(80)
    shares = [block.share for block in blocks]
    reached, _ = fill([block.points for block in blocks], shares, max(least, Fraction(0)))
    hoped, slope = fill([under(block.lines, most / block.share) for block in blocks], shares, most)
    lower = sum(share * place.y for share, place in zip(shares, reached, strict=True))
    upper = sum(share * place.y for share, place in zip(shares, hoped, strict=True))
    offer_bound(search, rows, [block.mixture(slope) for block in blocks])
    search.draft_mechanism(float(lower), partial(_mechanism, search.problem, rows, reached))
    search.slope = float(slope)
    return float(upper - lower), [float(place.x) for place in hoped]


def _mechanism(problem: Problem, rows: Groups, places: Sequence[Place[Mechanism]]) -> Mechanism:
    mixed = []
    for place in places:
        share = Fraction(math.floor(place.along * 10**15), 10**15)
        mixed.append(place.high.time_share(place.low, share))
    return side_by_side(problem, rows, mixed)
