"""A lower bound on H(Y|U) for private p(u|s), from duals and every vertex posterior q."""

from functools import cache, cached_property

import numpy as np
from flint import arb, fmpq

from exactpriv.check.certificates import Column, DualSystem
from exactpriv.check.duals import ERROR, Duals
from exactpriv.check.minors import Indices, Whole, vertices
from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError
from exactpriv.core.kernels import seen_labels
from exactpriv.core.measures import mean_entropy
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import primitive

_GRID_BITS = 10
_COARSE_SCALE = 32


def least_mean_entropy(problem: Problem, system: DualSystem) -> tuple[Bits, list[Column]]:
    """Σ p(s)·ν(s) plus the least H(Y|q) − Σ q(s)·ν(s), and the lowest vertices met, least first.

    A table of φ, then Arb, discard only what is certainly not least; exact values settle the rest.
    """
    posteriors = Posteriors(problem)
    duals = Duals(system, posteriors.size, posteriors.weighted_entropy)
    indices, sizes = np.array(posteriors.indices), np.array(problem.sizes, object)
    scale = 96 + min(4 * problem.total.bit_length(), 2048)
    fine_duals = duals.fixed_point(scale)
    shift = scale - _COARSE_SCALE
    coarse_duals = np.array([value >> shift for value in fine_duals], object)
    lows: dict[Column, int] = {}
    ceiling: int | None = None  # at least the least reduced cost
    for places, ratios in vertices(problem):
        members, weights = indices[places], ratios * sizes[places]
        totals = weights.sum(axis=1)
        on_y = weights if problem.observe == "public" else posteriors.on_y(places, ratios)
        steps = ((on_y << _GRID_BITS) // totals[:, None]).astype(np.intp)
        floors = (weights * coarse_duals[members]).sum(axis=1) // totals
        floors += _phi_floors()[steps].sum(axis=1)
        hopeful = np.arange(len(floors))
        if ceiling is not None:
            hopeful = hopeful[floors <= ceiling >> shift]
        for i in hopeful[np.argsort(floors[hopeful], kind="stable")]:
            if ceiling is not None and floors[i] > ceiling >> shift:
                break
            pairs = zip(members[i].tolist(), primitive(weights[i]), strict=True)
            vertex = tuple((y, weight) for y, weight in pairs if weight)
            if vertex not in lows:
                lows[vertex], high = _enclose(vertex, on_y[i], fine_duals, scale)
                ceiling = high if ceiling is None else min(ceiling, high)

    def reduced_cost(vertex: Column) -> Bits:
        return (posteriors.weighted_entropy(vertex) - duals.price_column(vertex)) / sum(
            w for _, w in vertex
        )

    ranked = sorted(lows, key=lows.__getitem__)
    close = (vertex for vertex in ranked if ceiling is not None and lows[vertex] <= ceiling)
    least, lowest = min(((reduced_cost(v), v) for v in close), key=lambda pair: pair[0])
    return duals.price(posteriors.prior) + least, [lowest, *ranked]


class Posteriors:
    """Columns as posteriors on the inputs. Input (x, y) has the index x·|Y| + y."""

    def __init__(self, problem: Problem) -> None:
        self._problem, width = problem, len(seen_labels(problem.joint, problem.observe))
        self.size = width * (len(problem.joint.x) if problem.observe == "full" else 1)
        self.indices = [(x or 0) * width + y for x, y in problem.inputs]
        self.place = {index: s for s, index in enumerate(self.indices)}
        self.prior = {i: fmpq(problem.sizes[s], problem.total) for i, s in self.place.items()}

    def weighted_entropy(self, column: Column) -> Bits:
        """The sum of a column's weights, times the entropy of Y under it."""
        if self._problem.observe == "public":
            return mean_entropy([[weight for _, weight in column]], 1)
        masses: dict[int, fmpq] = {}
        for index, weight in column:
            if (s := self.place.get(index)) is None:
                raise FalseClaimError("a tight column of the certificate has an impossible input")
            for y, count in self._problem.useful.given[s]:
                masses[y] = masses.get(y, 0) + fmpq(weight * count, self._problem.sizes[s])
        return mean_entropy([masses.values()], 1)

    def on_y(self, places: Indices, ratios: Whole) -> Whole:
        """For a batch of vertices, whole numbers in proportion to their posteriors on Y."""
        sums: Whole = (ratios[:, :, None] * self._counts[places]).sum(axis=1)
        return sums

    @cached_property
    def _counts(self) -> Whole:
        useful = self._problem.useful
        counts = np.zeros((len(useful.given), len(useful.counts)), object)
        for s, pairs in enumerate(useful.given):
            for y, count in pairs:
                counts[s, y] = count
        return counts


def _enclose(vertex: Column, on_y: Whole, fine_duals: list[int], scale: int) -> tuple[int, int]:
    """Whole numbers below and above 2**scale times a vertex's reduced cost."""
    total = sum(weight for _, weight in vertex)
    linear = sum(weight * fine_duals[y] for y, weight in vertex) // total
    with precision(scale + 32):
        shares = [arb(mass) / on_y.sum() for mass in on_y if mass]
        entropy = -sum((q * q.log() for q in shares), arb(0)) / arb.const_log2()
        low, high = floor_scaled(entropy, scale), ceil_scaled(entropy, scale)
    return linear + low, linear + high + ERROR + 1


@cache
def _phi_floors() -> Whole:
    """Entry j is below φ on the j-th step of a grid on [0, 1]: φ is concave, so least at an end."""
    with precision(64):
        grid = [arb(j) / (1 << _GRID_BITS) for j in range(1, 1 + (1 << _GRID_BITS))]
        ends = [0, *(floor_scaled(-q * q.log() / arb.const_log2(), _COARSE_SCALE) for q in grid), 0]
    floors: Whole = np.minimum(ends[:-1], ends[1:])
    return floors
