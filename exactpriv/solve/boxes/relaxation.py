"""F over one box with φ replaced by its chords: a convex program, whose duals make a leaf."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactpriv.check.boxes import MAX_MAGNITUDE, ONE, Rows
from exactpriv.solve.boxes.interior import Iterate, iterates
from exactpriv.solve.boxes.systems import system_for
from exactpriv.solve.model import Duals, Floats, Model, phi

_LEAST_SLOPE = 1e-9
_LARGEST = MAX_MAGNITUDE / 4


class Solved(NamedTuple):
    """For each box: its multipliers, the bound that they give, and the relaxation's posterior."""

    multipliers: Floats
    bounds: Floats
    posteriors: Floats


class Relaxation:
    """The programs of all boxes, for one problem and one ν and λ. Whole numbers are the file's."""

    def __init__(self, model: Model, budgeted: bool) -> None:
        self.model, self._system = model, system_for(model, budgeted)
        self.duals = Duals(np.zeros(len(model.mass)))
        if model.problem.takes_functions:
            assert model.to_y is not None
            self._ys = model.to_y.argmax(axis=1)
            self._firsts = np.unique(model.to_x.argmax(axis=1), return_index=True)[1]

    def at(self, duals: Duals) -> "Relaxation":
        """The same for other duals, rounded as a certificate holds them."""
        other = object.__new__(Relaxation)
        vars(other).update(vars(self))
        slopes = None if duals.slopes is None else np.maximum(duals.slopes, _LEAST_SLOPE)
        other.duals = Duals(whole(duals.cells) / ONE, slopes)
        return other

    def bounds(self, low: Rows, high: Rows, multipliers: Floats) -> Floats:
        """The checker's formula."""
        return self._bounds(_ends(low, high), multipliers)

    def solve(self, low: Rows, high: Rows, floor: float) -> Solved:
        """Each program, until it shows that its box reaches the floor, or cannot."""
        model, count = self.model, len(low)
        ends = _ends(low, high)
        chords = (ends[3] - ends[2]) / (ends[1] - ends[0])
        offset = (ends[2] - chords * ends[0]).sum(axis=1)
        first = np.zeros((count, len(self._system.target)))
        found = Solved(self._multipliers(first), np.full(count, -np.inf), self._start(*ends[:2]))
        with np.errstate(all="ignore"):  # a program that goes astray keeps its best so far
            for state in self._iterates(chords, ends[0], ends[1], found.posteriors):
                places, multipliers = state.places, self._multipliers(state.duals)
                bounds = self._bounds(ends[:, places], multipliers)
                better = bounds > found.bounds[places]
                found.bounds[places[better]] = bounds[better]
                found.multipliers[places[better]] = multipliers[better]
                point, spread = state.point, state.complementarity
                sane = np.isfinite(spread)
                found.posteriors[places[sane]] = self._posteriors(point)[sane]
                value = offset[places] + np.einsum("ij,ij->i", state.cost, point)
                if self.duals.slopes is not None:
                    terms = model.divergence_terms(point[:, -len(model.prior) :])
                    value += terms @ self.duals.slopes[model.owner]
                best = found.bounds[places]
                short = (state.infeasible < 1e-3) & (np.abs(value - best) < 0.25 * (floor - value))
                state.keep(np.flatnonzero((best < floor) & ~short & sane & (spread > 1e-11)))
        return found

    def least(self, slopes: Floats, precision: float) -> tuple[Floats, Floats]:
        """Where F is least with a linear cost on Y in place of entropy, and the prices π there."""
        low, high = np.zeros(slopes.shape), np.full(slopes.shape, 2.0)
        found, prices = self._start(low, high), np.zeros((len(slopes), len(self.model.prior)))
        with np.errstate(all="ignore"):
            for state in self._iterates(slopes, low, high, found):
                spread = state.complementarity
                sane = np.isfinite(spread)
                found[state.places[sane]] = self._posteriors(state.point)[sane]
                prices[state.places[sane]] = self._system.prices(state.duals)[sane]
                state.keep(
                    np.flatnonzero(sane & (np.maximum(spread, state.infeasible) > precision))
                )
        return found, prices

    def _iterates(self, slopes: Floats, low: Floats, high: Floats, q: Floats) -> Iterator[Iterate]:
        model, cells, weight = self.model, self.duals.cells, np.zeros(0)
        if model.to_y is None:
            costs, start = [slopes - cells], [q]
        else:
            costs, start = [slopes, np.tile(-cells, (len(q), 1))], [_middle(low, high), q]
        if self.duals.slopes is not None:
            weight = self.duals.slopes[model.owner]
            costs.append(np.zeros((len(q), len(weight))))
            start.append(q @ model.to_x + 1e-30)
        return iterates(self._system, np.hstack(costs), weight, low, high, np.hstack(start))

    def _start(self, low: Floats, high: Floats) -> Floats:
        """A posterior with every input in use, whose law on Y is about the middle of the box."""
        model, middle = self.model, _middle(low, high)
        if model.to_y is None:
            return middle
        mass = model.mass + 0.1 / len(model.mass)
        start: Floats = (middle / (mass @ model.to_y)) @ model.to_y.T * mass
        return start

    def _posteriors(self, point: Floats) -> Floats:
        skipped = 0 if self.model.to_y is None else self.model.width
        q = point[:, skipped : skipped + len(self.model.mass)]
        normalised: Floats = q / q.sum(axis=1, keepdims=True)
        return normalised

    def _multipliers(self, duals: Floats) -> Floats:
        model, slopes = self.model, duals[:, : self.model.width] + duals[:, -1:]
        if model.problem.takes_functions:
            return whole(slopes)
        prices = self._system.prices(duals)
        if model.to_y is None:
            return whole(np.column_stack([prices, duals[:, -1] + prices @ model.prior]))
        return whole(np.hstack([slopes, prices]))

    def _bounds(self, ends: Floats, given: Floats) -> Floats:
        model, cells, width = self.model, self.duals.cells, self.model.width
        rest: Floats | float = 0
        if model.to_y is None:
            prices, rest = given[:, :-1], given[:, -1] / ONE
            slopes = cells + (given[:, -1:] - self.means(prices)) / ONE
            prices = prices / ONE
        elif model.problem.takes_functions:
            slopes = given / ONE
            prices = np.maximum.reduceat(cells - slopes[:, self._ys], self._firsts, axis=1)
        else:
            slopes, prices = given[:, :width] / ONE, given[:, width:] / ONE
            means = np.floor(given[:, :width] @ model.to_y.T) + self.means(given[:, width:])
            rest = (means / ONE - cells).min(axis=1)
        bounds: Floats = (
            (ends[2:] - slopes * ends[:2]).min(axis=0).sum(axis=1) + rest - self._gibbs(prices)
        )
        return bounds

    def means(self, prices: Floats) -> Floats:
        """Pᵀπ for each row of whole prices, rounded as the checker rounds it."""
        to_x = self.model.to_x
        means = np.zeros((len(prices), len(to_x)))
        for secret in self.model.secrets:
            means += np.floor(prices[:, secret] @ to_x[:, secret].T)
        return means

    def _gibbs(self, prices: Floats) -> Floats:
        """The second line of the formula, without its sign."""
        prior = self.model.prior
        if self.duals.slopes is None:
            return np.asarray(prices @ prior)
        total = np.zeros(len(prices))
        for secret, slope in zip(self.model.secrets, self.duals.slopes, strict=True):
            top = prices[:, secret].max(axis=1)
            powers = np.exp2((prices[:, secret] - top[:, None]) / slope)
            total += top + slope * np.log2(powers @ prior[secret])
        return total


def _ends(low: Rows, high: Rows) -> Floats:
    """l, u, φ(l) and φ(u)."""
    points = np.stack([low, high]) / ONE
    return np.concatenate([points, phi(points)])


def _middle(low: Floats, high: Floats) -> Floats:
    """The distribution on the diagonal of each box."""
    share = (1 - low.sum(axis=1)) / (high - low).sum(axis=1)
    middle: Floats = low + np.clip(share, 1e-6, 1 - 1e-6)[:, None] * (high - low)
    return middle


def whole(values: Floats) -> Floats:
    """In the units of a certificate, and within its limits."""
    rounded: Floats = np.clip(np.rint(values * ONE), -_LARGEST, _LARGEST)
    return rounded
