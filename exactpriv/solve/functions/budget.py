"""G_ε: a column is a function f with a posterior on X, and the duals give a certificate."""

from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from exactpriv.check.certificates import Certificate, Holder
from exactpriv.check.holder import least_ceiling
from exactpriv.core.extremes import release_all
from exactpriv.core.grouping import equal_rows
from exactpriv.core.joint import Joint, merge_rows
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import round_decimal
from exactpriv.solve.boxes.pricing import BoxPricing
from exactpriv.solve.functions.pricing import BlockCost, Functions, distinct, recurrence_seconds
from exactpriv.solve.model import Floats, phi
from exactpriv.solve.posteriors.master import Budgeted, Prices
from exactpriv.solve.search import Search

_LEAST_SLOPE = 1 + 1e-7


def solve_full_budget(joint: Joint, private: Mechanism, search: Search) -> None:
    """Search for G_ε, starting from a perfectly private mechanism."""
    problem = Budgeted(search)
    pricing = _Pricing(problem, search)
    for prices in problem.rounds(private, [release_all(joint, "full")], pricing.suggest):
        search.slope = prices.slope
        if min(pricing.best_bound, search.upper_estimate) - prices.utility < pricing.aim:
            break
    pricing.certify()


class _Pricing:
    """Prices at a blend of the LP's duals and the best so far, since the LP's swing widely."""

    def __init__(self, problem: Budgeted, search: Search) -> None:
        self._problem, self._search = problem, search
        #: Rounding widens the bracket a little. The checker reports the true width.
        self.aim = 0.9 * search.gap
        self._groups = equal_rows(problem.joint)
        self._xs = np.array([x for x, _ in problem.cells])
        self._ys = np.array([y for _, y in problem.cells])
        group_of = {x: z for z, group in enumerate(self._groups) for x in group}
        self._zs = np.array([group_of[x] for x in self._xs.tolist()])
        self._merged = merge_rows(problem.joint, self._groups)
        self._table = np.array(self._merged.p_xy, np.float64)
        self._support = np.array([[count > 0 for count in row] for row in self._merged.counts])
        sizes = problem.joint.row_counts
        share_of = {
            x: sizes[x] / sum(sizes[i] for i in group) for group in self._groups for x in group
        }
        #: For each cell, the share of its group that its x has.
        self._shares = np.array([share_of[x] for x in self._xs.tolist()])
        self._seconds = 2 * recurrence_seconds(*self._merged.shape)
        self._affordable = self._seconds < search.time_limit / 6
        if not self._affordable:
            search.stopped = "size" if np.isinf(self._seconds) else "time limit"
        self._rng = np.random.default_rng(0)
        self._centre: tuple[Floats, float] | None = None
        self._known = np.zeros((0, len(self._groups)), np.intp)
        self._rounds = 0
        #: An estimate, which is too low if local search has missed a function.
        self._centre_bound = np.inf
        self.best_bound = np.inf

    def suggest(self, prices: Prices) -> Floats:
        """The best posteriors of promising functions."""
        self._known = distinct(
            np.concatenate([self._functions(prices.posteriors), self._known[:50]])
        )
        self._rounds += 1
        if self._centre_bound - prices.utility < self.aim or self._rounds % 25 == 0:
            self.certify()
        found = []
        for blend in (0.8, 0.4, 0.0) if self._centre else (0.0,):
            self._search.tick()
            duals, slope = prices.cells, max(prices.slope, _LEAST_SLOPE)
            if self._centre:
                duals = blend * self._centre[0] + (1 - blend) * duals
                slope = blend * self._centre[1] + (1 - blend) * slope
            weights = self._weights(duals, slope)
            cost = _block_cost(weights, slope)
            functions = cost.near(self._known, 100, self._rng)
            functions = functions[np.argsort(cost.of(functions), kind="stable")]
            bound = self._bound(weights, slope, -cost.of(functions[:1])[0])
            if bound < self._centre_bound:
                self._centre, self._centre_bound = (duals, slope), bound
            self._known = distinct(np.concatenate([functions[:50], self._known]))
            found.append(self._posteriors(self._known, weights, slope))
            if (self._problem.reduced_cost(found[-1], prices) < -self.aim / 4).any():
                break
        else:
            if self._affordable:
                functions, _ = self._search_all(weights, slope)
                found.append(self._posteriors(functions, weights, slope))
            else:
                return self._from_boxes(prices, weights, slope)
        return np.concatenate(found)

    def _from_boxes(self, prices: Prices, weights: Floats, slope: float) -> Floats:
        """Posteriors that local search has missed. With none, the tree bounds the optimum."""
        for met in self._boxes.rounds(prices.duals):
            functions = _block_cost(weights, slope).near(self._functions(met), len(met), self._rng)
            found = np.concatenate([self._posteriors(functions, weights, slope), met])
            if self._problem.reduced_cost(found, prices).min() < self._boxes.aim / 2:
                return found
        return prices.posteriors[:0]

    @cached_property
    def _boxes(self) -> BoxPricing:
        return BoxPricing(self._problem.model, self._search)

    def _functions(self, posteriors: Floats) -> Functions:
        """For each posterior, the likeliest y of each group."""
        grid = np.zeros((len(posteriors), *self._table.shape))
        np.add.at(grid.transpose(1, 2, 0), (self._zs, self._ys), posteriors.T)
        functions: Functions = np.where(self._support, grid, -1).argmax(axis=2)
        return functions

    def certify(self) -> None:
        """Replace the estimate at the centre by the true maximum over functions."""
        if self._centre and self._affordable and self._centre_bound < self.best_bound:
            duals, slope = self._centre
            functions, self._centre_bound = self._search_all(self._weights(duals, slope), slope)
            self._known = distinct(np.concatenate([functions, self._known]))

    def _search_all(self, weights: Floats, slope: float) -> tuple[Functions, float]:
        """The best of all functions, and the bound that it gives, which is left as a draft."""
        self._search.reserve(self._seconds)
        cost = _block_cost(weights, slope)
        functions = cost.lowest(30, self._search.tick)
        bound = self._bound(weights, slope, -cost.of(functions[:1])[0])
        self.best_bound = min(self.best_bound, bound)
        self._search.draft_bound(bound, partial(self._certificate, weights, slope))
        return functions, bound

    def _weights(self, duals: Floats, slope: float) -> Floats:
        """w(z,y) = p(z)·2^(μ(z,y)/λ), scaled so that no column sum tops 1."""
        means = np.zeros(self._table.shape)
        np.add.at(means, (self._zs, self._ys), self._shares * duals)
        log_prior = np.log2(np.maximum(self._table.sum(axis=1, keepdims=True), 1e-300))
        exponents = np.where(self._support, log_prior + means / slope, -np.inf)
        weights = np.exp2(np.maximum(exponents - exponents.max(), -600)) * self._support
        scaled: Floats = weights / weights.sum(axis=0).max()
        return scaled

    def _bound(self, weights: Floats, slope: float, ceiling: float) -> float:
        private_entropy = phi(self._table.sum(axis=1)).sum()
        mean_log = (self._table * np.log2(np.maximum(weights, 1e-300))).sum()
        spent = slope * (private_entropy - float(self._search.budget) + mean_log)
        return float(self._problem.entropy - spent + (slope - 1) * np.log2(max(ceiling, 1e-300)))

    def _posteriors(self, functions: Functions, weights: Floats, slope: float) -> Floats:
        """q(x) ∝ w(x,f(x))·Z_f(x)^(s − 1), shared within a group as the prior is."""
        loads = _block_cost(weights, slope).loads(functions)
        tilt = (loads / np.maximum(loads.max(axis=1, keepdims=True), 1e-300)) ** (1 / (slope - 1))
        posteriors = (functions[:, self._zs] == self._ys) * tilt[:, self._ys]
        posteriors *= weights[self._zs, self._ys] * self._shares
        posteriors = posteriors[posteriors.sum(axis=1) > 0]
        normalised: Floats = posteriors / posteriors.sum(axis=1, keepdims=True)
        return normalised

    def _certificate(self, weights: Floats, slope: float) -> Certificate:
        def rounded(value: float) -> Fraction:
            return Fraction(round_decimal(Fraction(value), 16))

        exact = tuple(tuple(rounded(w * (1 - 1e-14)) for w in row) for row in weights.tolist())
        multiplier = rounded(slope)
        # The margin lets a checker that rounds differently accept the same ceiling.
        ceiling = least_ceiling(exact, multiplier) + Fraction(1, 10**13)
        return Holder(self._groups, multiplier, exact, Fraction(round_decimal(ceiling, 16)))


def _block_cost(weights: Floats, slope: float) -> BlockCost:
    """−Σ_y Z_y^s, with s = λ/(λ − 1)."""
    power = slope / (slope - 1)
    return BlockCost(
        weights,
        np.zeros(weights.shape),
        lambda load: -(np.minimum(load, 1) ** power),
        lambda load: -(np.minimum(load + 1e-3, 1) ** min(power - 1, 50)),
    )
