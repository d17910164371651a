"""A lower bound on H(Y|U) for private p(u|s), from duals and every vertex posterior q."""

from flint import arb, fmpq

from exactpriv.check.certificates import Column, DualSystem
from exactpriv.check.duals import ERROR, Duals
from exactpriv.check.minors import Vertices
from exactpriv.check.sieve import Sieve
from exactpriv.core.balls import ceil_scaled, floor_scaled, precision
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError
from exactpriv.core.kernels import seen_labels
from exactpriv.core.measures import mean_entropy
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import primitive


def least_mean_entropy(problem: Problem, system: DualSystem) -> tuple[Bits, list[Column]]:
    """Σ p(s)·ν(s) plus the least H(Y|q) − Σ q(s)·ν(s), and the lowest vertices met, least first.

    A sieve, then Arb, discard only what is certainly not least; exact values settle the rest.
    """
    posteriors = Posteriors(problem)
    duals = Duals(system, posteriors.size, posteriors.weighted_entropy)
    scale = 96 + min(4 * problem.total.bit_length(), 2048)
    fine_duals, vertices = duals.fixed_point(scale), Vertices(problem)
    sieve = Sieve(problem, vertices.minors, [fine_duals[i] for i in posteriors.indices], scale)
    lows: dict[Column, int] = {}
    ceiling: int | None = None  # at least the least reduced cost
    for members, faces in vertices:
        for i, floor in sieve.lowest(members, faces, ceiling):
            if ceiling is not None and floor > ceiling:
                break
            ratios = zip(members[:, i].tolist(), vertices.minors[faces[:, i]], strict=True)
            used = {s: ratio for s, ratio in ratios if ratio}
            weights = primitive(ratio * problem.sizes[s] for s, ratio in used.items())
            vertex = tuple(zip((posteriors.indices[s] for s in used), weights, strict=True))
            if vertex not in lows:
                lows[vertex], high = _enclose(vertex, posteriors.on_y(used), fine_duals, scale)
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

    def on_y(self, ratios: dict[int, int]) -> list[int]:
        """Whole numbers in proportion to the posterior on Y, where q(s) ∝ ratios[s]·p(s)."""
        masses: dict[int, int] = {}
        for s, ratio in ratios.items():
            for y, count in self._problem.useful.given[s]:
                masses[y] = masses.get(y, 0) + ratio * count
        return list(masses.values())


def _enclose(vertex: Column, on_y: list[int], fine_duals: list[int], scale: int) -> tuple[int, int]:
    """Whole numbers below and above 2**scale times a vertex's reduced cost."""
    total = sum(weight for _, weight in vertex)
    linear = sum(weight * fine_duals[y] for y, weight in vertex) // total
    with precision(scale + 32):
        shares = [arb(mass) / sum(on_y) for mass in on_y]
        entropy = -sum((q * q.log() for q in shares), arb(0)) / arb.const_log2()
        low, high = floor_scaled(entropy, scale), ceil_scaled(entropy, scale)
    return linear + low, linear + high + ERROR + 1
