"""A bound on G_ε at any size: each y picks its preimage alone, at a price for each x."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from exactpriv.check.certificates import Holder
from exactpriv.solve.functions.prices import BudgetPrices, Prices, PrivatePrices, holder_certificate
from exactpriv.solve.functions.table import Table
from exactpriv.solve.model import Floats, phi
from exactpriv.solve.search import Search

#: The range of log(λ − 1).
_RANGE = -7.0, 11.0
_GOLDEN = (math.sqrt(5) - 1) / 2
_SLOPES_TRIED = 20
_STEPS = 40
#: To make a certificate and check it.
_SECONDS_FOR_A_CELL = 8e-5


def relaxed_prices(table: Table, search: Search) -> Prices:
    """The relaxation's duals, under which no function has a negative reduced cost.

    At ε = 0 they give the integral bound. With a budget, their bound is left as a draft.
    """
    if table.budget:
        prices, certificate = priced_bound(table, search)
        search.reserve(_SECONDS_FOR_A_CELL * table.cells)
        search.draft_bound(prices.bound + 1e-11 * prices.slope, certificate)
        return prices
    order = np.argsort(-table.channel, axis=0, kind="stable")
    below = table.prior[order].cumsum(axis=0)
    duals = np.zeros(table.mass.shape)
    np.put_along_axis(duals, order, np.diff(phi(below), axis=0, prepend=0), axis=0)
    return PrivatePrices(table, duals / table.prior[:, None])


def priced_bound(table: Table, search: Search) -> tuple[BudgetPrices, Callable[[], Holder]]:
    """The best Hölder bound with prices that a quarter of the time finds. It is convex in λ."""
    prices = np.concatenate([table.prior, 1e-3 * table.mass.sum(axis=0)])
    spare = float(phi(table.prior).sum()) - float(search.budget)
    found = math.inf, table.mass, 2.0, prices

    def bound_at(point: float) -> float:
        nonlocal prices, found
        slope, best = 1 + math.exp(point), math.inf
        for _ in range(_STEPS):
            prices = np.maximum(prices / prices.sum(), 1e-200)
            weights, demand = _best_weights(table, prices, 1 - 1 / slope)
            mean_log = table.mass[table.support] @ np.log2(weights[table.support])
            if (bound := float(table.entropy - slope * (spare + mean_log))) < found[0]:
                found = bound, weights, slope, prices
            search.tick()
            if bound > best - min(search.gap, 1e-4) / 10:
                break
            best, prices = bound, prices * demand
        return min(best, bound)

    with search.share(0.25):
        low, high = _RANGE
        inner = high - _GOLDEN * (high - low)
        least = bound_at(inner)
        for _ in range(_SLOPES_TRIED):  # golden section
            other = low + high - inner
            if (value := bound_at(other)) < least:
                inner, other, least = other, inner, value
            low, high = (low, other) if inner < other else (other, high)
    _, weights, slope, prices = found
    logs = np.log2(np.where(table.support, weights / table.prior[:, None], 1))
    certificate = partial(holder_certificate, table, weights, slope, prices[: table.rows])
    return BudgetPrices(table, slope * logs, slope), certificate


def _best_weights(table: Table, prices: Floats, root: float) -> tuple[Floats, Floats]:
    """The w with the most Σ p·log w such that w(T, y) ≤ (π(T) + c_y)^root for every T and y.

    `prices` holds π and then c. Also gives the demand for each, which is 1 at the best prices.
    For each y the tight sets are prefixes in order of p(x,y)/π_x, at the corners of a hull.
    """
    of_x, of_y = prices[: table.rows], prices[table.rows :]
    order = np.argsort(-table.mass.T / of_x, axis=1, kind="stable")
    mass = np.take_along_axis(table.mass.T, order, axis=1)
    ys, places = np.nonzero(mass)
    xs, paid = order[ys, places], (of_x[order].cumsum(axis=1) + of_y[:, None])[ys, places]
    # The rise of paid^root at each cell, without cancellation.
    fall = np.log1p(-np.minimum(of_x[xs] / paid, 1 - 1e-16))
    rises = paid**root * np.where(places > 0, -np.expm1(root * fall), 1)
    starts = np.arange(len(ys))
    while True:
        ratios = np.add.reduceat(mass[ys, places], starts) / np.add.reduceat(rises, starts)
        corners = (places[starts] == 0) | (ratios < np.roll(ratios, 1))
        if corners.all():
            break
        starts = starts[corners]
    by_cell = np.zeros((table.width, table.rows + 1))
    by_cell[ys, places] = np.repeat(ratios, np.diff(starts, append=len(ys)))
    weights = np.zeros(table.mass.shape)
    weights[xs, ys] = np.maximum(mass[ys, places] / by_cell[ys, places], 1e-300)
    tight = np.zeros(mass.shape)
    tight[ys, places] = (by_cell[ys, places] - by_cell[ys, places + 1]) * paid ** (root - 1)
    within = tight[:, ::-1].cumsum(axis=1)[:, ::-1]
    return weights, np.concatenate([np.bincount(xs, within[ys, places]), within[:, 0]])
