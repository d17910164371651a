"""g_ε: a column is a posterior on Y. Pricing is not convex, so the result is achievable only."""

from collections import deque

import numpy as np

from exactpriv.core.extremes import release_all
from exactpriv.core.joint import Joint
from exactpriv.core.mechanism import Mechanism
from exactpriv.solve.model import Floats
from exactpriv.solve.posteriors.master import Budgeted, Prices
from exactpriv.solve.search import Search

_STARTS = 400
_STEPS = 40
_WORK_AT_ONCE = 200_000
#: The search ends when this many rounds together gain less than this many bits.
_PATIENCE, _LEAST_GAIN = 12, 1e-6


def solve_public_budget(joint: Joint, private: Mechanism, search: Search) -> None:
    """Search for g_ε from the best mechanism so far."""
    assert search.mechanism is not None
    others = [release_all(joint, "public"), search.mechanism]
    problem = Budgeted(joint, "public", search)
    rng = np.random.default_rng(0)

    def suggest(prices: Prices) -> Floats:
        for _ in range(4):
            search.tick()
            found = _descend(problem, prices, _starts(prices.posteriors, rng))
            if problem.reduced_cost(found, prices).min() < -_LEAST_GAIN:
                break
        return found

    recent: deque[float] = deque(maxlen=_PATIENCE)
    for prices in problem.rounds(private, others, suggest):
        search.slope = prices.slope
        recent.append(prices.utility)
        if len(recent) == _PATIENCE and recent[-1] - recent[0] < _LEAST_GAIN:
            break


def _starts(used: Floats, rng: np.random.Generator) -> Floats:
    """Entropy is infinitely steep at a face, so each support has its own minima: vary it."""
    width = used.shape[1]
    count = max(min(_STARTS, _WORK_AT_ONCE // width), 20)
    starts = used[rng.integers(len(used), size=count)]
    each = np.arange(count)
    dropped = np.argmax((starts > 0) * rng.random(starts.shape), axis=1)
    starts[each, dropped] *= rng.random(count) < 0.5
    for chance in 0.8, 0.3:
        added = rng.random(count) * 0.5 * (rng.random(count) < chance)
        starts[each, rng.integers(width, size=count)] += added
    sizes = (starts > 0).sum(axis=1, keepdims=True) + 0.5
    fresh = (rng.random(starts.shape) < sizes / width) * (0.2 + rng.random(starts.shape))
    starts[::4] = fresh[::4]
    starts = np.concatenate([used[:count], starts[starts.sum(axis=1) > 0]])
    normalised: Floats = starts / starts.sum(axis=1, keepdims=True)
    return normalised


def _descend(problem: Budgeted, prices: Prices, posteriors: Floats) -> Floats:
    """Exponentiated gradient steps, each start with a step length of its own."""
    log_prior = np.log2(np.maximum(problem.prior, 1e-300))
    costs = problem.reduced_cost(posteriors, prices)
    lengths = np.full(len(posteriors), 1 / max(prices.slope, 1))
    for _ in range(_STEPS):
        log_q = np.log2(np.maximum(posteriors, 1e-300))
        log_ratio = np.log2(np.maximum(posteriors @ problem.to_x, 1e-300)) - log_prior
        gradient = prices.slope * log_ratio @ problem.to_x.T - log_q - prices.cells
        exponents = np.where(posteriors > 1e-9, log_q - lengths[:, None] * gradient, -np.inf)
        tried = np.exp2(exponents - exponents.max(axis=1, keepdims=True))
        tried /= tried.sum(axis=1, keepdims=True)
        tried_costs = problem.reduced_cost(tried, prices)
        better = tried_costs < costs
        posteriors = np.where(better[:, None], tried, posteriors)
        costs = np.minimum(costs, tried_costs)
        lengths *= np.where(better, 1.6, 0.4)
    return posteriors
