"""The rows and columns that the float and the exact program share. See docs/methods.md."""

from fractions import Fraction
from itertools import accumulate

from flint import fmpq

from exactpriv.check.certificates import LossDual
from exactpriv.core import kernels
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.problem import Problem


class Layout:
    """Rows: each input's mass, and each output's share of each secret value.

    Columns: the flow from each input to each output; each output's mass, once for each secret,
    unless Y's totals fix it; and the *blind* mechanism, which ignores its input. Column −1 − i is
    the slack of row i.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.loss
        self.problem, self.same_totals = problem, problem.loss.same_totals
        self.inputs, self.outputs = len(problem.inputs), len(problem.joint.y)
        self._starts = list(accumulate((len(x.counts) for x in problem.secrets), initial=0))
        #: How many values all the secrets have.
        self.values = self._starts[-1]
        self.rows = self.inputs + self.outputs * self.values
        self.flows = self.inputs * self.outputs
        self.blind = self.flows + self.outputs * len(problem.secrets) * (not self.same_totals)
        self.columns = self.blind + 1
        matrix, self.unit = problem.loss.whole
        #: The loss times `unit`, with a row for each value of Y that occurs.
        self.matrix = [row for row, n in zip(matrix, problem.joint.column_counts, strict=True) if n]
        means = self._sums(tuple(enumerate(problem.useful.counts)))
        self.blind_law = {means.index(min(means)): Fraction(1)}
        if self.same_totals:
            self.blind_law = {u: p for u, p in enumerate(problem.joint.p_y) if p}
        self.blind_loss = sum((p * means[u] for u, p in self.blind_law.items()), Fraction(0))
        self.blind_loss /= problem.total * self.unit

    def secret_row(self, u: int, k: int) -> int:
        """The row of the first value of secret k at output u."""
        return self.inputs + u * self.values + self._starts[k]

    def cost(self, s: int, u: int) -> fmpq:
        """The loss of sending all of an input's count to one output."""
        return fmpq(sum(n * self.matrix[y][u] for y, n in self.problem.useful.given[s]), self.unit)

    def mechanism(self, rows: list[kernels.Row]) -> Mechanism:
        """The mechanism with a row for each input."""
        problem = self.problem
        kernel = dict(zip(problem.inputs, rows, strict=True))
        return build(kernel, problem.observe, problem.joint, problem.joint.y)

    def blind_mechanism(self) -> Mechanism:
        """The best that ignores its input, and so is private."""
        return self.mechanism([kernels.to_row(self.blind_law)] * self.inputs)

    def levelled_mechanism(self) -> Mechanism:
        """Under full observation: each x moves only what it has beyond p(y), to where it lacks."""
        joint, rows = self.problem.joint, []
        for counts, size in zip(joint.counts, joint.row_counts, strict=True):
            pairs = zip(counts, joint.column_counts, strict=True)
            excess = [count * joint.total - column * size for count, column in pairs]
            short = [u for u in reversed(range(self.outputs)) if excess[u] < 0]
            for y, count in enumerate(counts):
                row = {y: count * joint.total}
                while excess[y] > 0:
                    row[short[-1]] = moved = min(excess[y], -excess[short[-1]])
                    row[y], excess[y] = row[y] - moved, excess[y] - moved
                    excess[short[-1]] += moved
                    if not excess[short[-1]]:
                        short.pop()
                if count:
                    rows.append(kernels.to_row(row))
        return self.mechanism(rows)

    def free_mechanism(self) -> Mechanism:
        """The best with no secret and no totals. Among equals, a value of Y stays as it is."""
        present = [y for y, count in enumerate(self.problem.joint.column_counts) if count]
        best: dict[kernels.Row, kernels.Row] = {}
        laws = [kernels.to_row(dict(given)) for given in self.problem.useful.given]
        for law in set(laws):
            sums, own = self._sums(law), present[law[0][0]]
            best[law] = ((own if sums[own] == min(sums) else sums.index(min(sums)), 1),)
        return self.mechanism([best[law] for law in laws])

    def free_certificate(self) -> LossDual:
        """Prices of 0, whose bound is the loss of `free_mechanism`."""
        zero = (Fraction(0),)
        prices = (zero * self.values,) * self.outputs
        return LossDual(
            zero * len(self.problem.secrets), prices, zero * self.outputs * self.same_totals
        )

    def _sums(self, given: kernels.Row) -> list[int]:
        """The loss at each output, of these counts of Y's values."""
        sums = [0] * self.outputs
        for y, count in given:
            sums = [total + count * cost for total, cost in zip(sums, self.matrix[y], strict=True)]
        return sums
