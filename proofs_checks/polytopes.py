"""Small linear programs by listing vertices, sharing no code with the solvers."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Literal, TypeAlias

from flint import fmpq, fmpq_mat

from exactpriv import Bits, Joint, entropy

Observe: TypeAlias = Literal["full", "public"]
Vector: TypeAlias = tuple[Fraction, ...]


def vertices(columns: Sequence[Sequence[Fraction]], target: Sequence[Fraction]) -> list[Vector]:
    """The vertices of the set of w ≥ 0 with Σ w_j·columns[j] = target.

    >>> [tuple(map(int, w)) for w in vertices([[1], [2]], [4])]
    [(0, 2), (4, 0)]
    """
    exact = [[fmpq(*entry.as_integer_ratio()) for entry in column] for column in [*columns, target]]
    size, found = fmpq_mat(exact).rank(), set()
    for basis in combinations(range(len(columns)), size):
        reduced, _ = fmpq_mat([exact[j] for j in (*basis, -1)]).transpose().rref()
        if all(reduced[i, i] == 1 and reduced[i, size] >= 0 for i in range(size)):
            weights = {j: Fraction(str(reduced[i, size])) for i, j in enumerate(basis)}
            found.add(tuple(weights.get(j, Fraction(0)) for j in range(len(columns))))
    return sorted(found)


class Program:
    """The extreme posteriors that leave p(x) unchanged, and the extreme ways to mix them."""

    def __init__(self, joint: Joint, observe: Observe) -> None:
        height, width = joint.shape
        if observe == "full":
            cells = [(x, y) for x in range(height) for y in range(width) if joint.counts[x][y]]
            self._ys, self._mean = [y for _, y in cells], [joint.p_xy[x][y] for x, y in cells]
            given = [[Fraction(x == other) for other in range(height)] for x, _ in cells]
        else:
            self._ys, self._mean = list(range(width)), list(joint.p_y)
            given = [list(row) for row in joint.transpose().p_y_given_x]
        #: Each is a distribution on the cells that occur, or on Y under public observation.
        self.posteriors = vertices(given, joint.p_x)

    def losses(self, cost: Callable[[Vector], Bits] = entropy) -> dict[Vector, Bits]:
        """H(Y|U) for each extreme p(u) whose posteriors average to the table."""
        costs = [cost(self._on_y(posterior)) for posterior in self.posteriors]
        mixtures = vertices(self.posteriors, self._mean)
        return {weights: Bits.sum(map(Bits.__mul__, costs, weights)) for weights in mixtures}

    def _on_y(self, posterior: Vector) -> Vector:
        pairs = list(zip(self._ys, posterior, strict=True))
        return tuple(sum((p for y, p in pairs if y == z), Fraction(0)) for z in set(self._ys))


@cache
def listed_optimum(joint: Joint, observe: Observe = "full") -> Bits:
    """G_0 or g_0 of a small table.

    The certified optimum may rest on one of the theorems under test, and this rests on none.
    """
    return entropy(joint.p_y) - min(Program(joint, observe).losses().values())
