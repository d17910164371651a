"""Many small convex programs at once, by Mehrotra's primal-dual interior point method.

Each minimises cost·z + Σ weight·r·log(r/prior) with B·z = b. The variables z open with t, which
lies in a box, and end with r; all but t are only nonnegative. The programs share B and b.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exactpriv.solve.boxes.systems import System
from exactpriv.solve.model import Floats, Indices

_MOST_STEPS = 40
_TO_THE_BOUNDARY = 0.99
_LOG2_E = math.log2(math.e)


@dataclass
class Iterate:
    """The programs that are still being solved. A caller drops some with `keep`."""

    #: Their places in the batch.
    places: Indices
    cost: Floats
    low: Floats
    #: The distances of z from its lower ends, then of t from its upper ends, and their duals.
    slack: Floats
    prices: Floats
    #: The duals of the rows of B.
    duals: Floats
    #: How much of the first point's infeasibility is left.
    infeasible: Floats

    @property
    def point(self) -> Floats:
        """z."""
        point = self.slack[:, : self.cost.shape[1]].copy()
        point[:, : self.low.shape[1]] += self.low
        return point

    @property
    def complementarity(self) -> Floats:
        """The distance from optimality, once the point is feasible."""
        products: Floats = np.einsum("ij,ij->i", self.slack, self.prices)
        return products

    def keep(self, wanted: Indices) -> None:
        """Go on with these only."""
        if len(wanted) < len(self.places):
            vars(self).update({name: rows[wanted] for name, rows in vars(self).items()})


def iterates(
    system: System, cost: Floats, weight: Floats, low: Floats, high: Floats, start: Floats
) -> Iterator[Iterate]:
    """The state after each step from `start`, which is strictly within the bounds."""
    count, width = low.shape
    slack = np.hstack([start[:, :width] - low, start[:, width:], high - start[:, :width]])
    prices = 0.5 / width / (slack + 0.1 * slack.mean(axis=1, keepdims=True))
    duals = np.zeros((count, len(system.target)))
    state = Iterate(np.arange(count), cost, low, slack, prices, duals, np.ones(count))
    for _ in range(_MOST_STEPS):
        _step(system, weight * _LOG2_E, state)
        yield state
        if not len(state.places):
            break


def _step(system: System, weight: Floats, state: Iterate) -> None:
    slack, prices, point = state.slack, state.prices, state.point
    size, width = point.shape[1], state.low.shape[1]
    ratio = prices / slack
    gradient = state.cost - state.duals @ system.matrix
    curvature = ratio[:, :size].copy()
    curvature[:, :width] += ratio[:, size:]
    if len(weight):
        r = point[:, -len(weight) :]
        gradient[:, -len(weight) :] += weight * np.log(r / system.prior)
        curvature[:, -len(weight) :] += weight / r
    solve = system.factor(curvature)
    residual = system.target - point @ system.matrix.T

    def direction(aim: Floats | None) -> tuple[Floats, Floats, Floats]:
        """Newton's step toward prices = aim."""
        pushed = gradient
        if aim is not None:
            pushed = gradient - aim[:, :size]
            pushed[:, :width] += aim[:, size:]
        moves, duals = solve(pushed, residual)
        moves = np.hstack([moves, -moves[:, :width]])
        changes = -prices - ratio * moves
        return moves, changes if aim is None else changes + aim, duals

    moves, changes, _ = direction(None)
    now = state.complementarity
    primal, dual = _room(slack, moves), _room(prices, changes)
    reached = slack + primal * moves, prices + dual * changes
    centring = np.clip(np.einsum("ij,ij->i", *reached) / now, 0.02, 1) ** 2
    mean = (centring * now / slack.shape[1])[:, None]
    # Where little of the predicted step can be taken, its second-order term would only mislead.
    trust = np.minimum(primal, dual)
    moves, changes, duals = direction((mean - trust * moves * changes) / slack)
    primal, dual = (_room(*pair, _TO_THE_BOUNDARY) for pair in ((slack, moves), (prices, changes)))
    if len(weight):  # a curved objective ties the two sides together
        primal = dual = np.minimum(primal, dual)
    state.slack, state.prices = slack + primal * moves, prices + dual * changes
    state.duals = state.duals + dual * duals
    state.infeasible = state.infeasible * (1 - primal[:, 0])


def _room(values: Floats, moves: Floats, share: float = 1) -> Floats:
    """The longest step, up to 1, that uses at most this share of any value."""
    steepest = -(moves / values).min(axis=1, keepdims=True)
    room: Floats = share / np.maximum(steepest, share)
    return room
