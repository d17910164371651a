"""Proofs of convexity. docs/symbolic.md gives the argument."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy

from exactpriv.symbolic.algebra.certificates import Certificate
from exactpriv.symbolic.algebra.logarithms import Logarithms, arguments
from exactpriv.symbolic.algebra.pieces import NoProofError, pieces
from exactpriv.symbolic.algebra.printing import factored, inequality, text
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio, degree
from exactpriv.symbolic.algebra.regions import Region

Matrix = list[list[Ratio]]


class Curvature:
    """The smooth pieces of an expression, with their Hessians in some of the symbols."""

    def __init__(self, expr: Expr, variables: Sequence[Expr], region: Region) -> None:
        self.region = region
        self.indices = [region.ring.generators.index(variable) for variable in variables]
        self.pieces = pieces(expr, region)
        self.logs = Logarithms(region, [smooth for _, smooth in self.pieces], variables)
        self.values = [self.logs.ring.ratio(smooth) for _, smooth in self.pieces]
        self.hessians = [self.logs.hessian(value, self.indices) for value in self.values]

    def shown_hessian(self, number: int) -> Expr:
        """One piece's Hessian in sympy, term by term unless logarithms cancel between terms."""
        part, smooth = self.pieces[number]
        logs, region = self.logs, self.logs.region(part.conditions)
        terms = [
            logs.hessian(logs.ring.ratio(t), self.indices) for t in sympy.Add.make_args(smooth)
        ]
        varying = [place for place, inside in logs.inside.items() if inside.number is None]
        if any(entry.uses(varying) for term in terms for row in term for entry in row):
            terms = [self.hessians[number]]
        size = len(self.indices)
        return sympy.ImmutableMatrix(
            size, size, lambda i, j: sympy.Add(*(factored(term[i][j], region) for term in terms))
        )

    def require_defined(self) -> None:
        """Confirm that no piece takes the logarithm of a negative number."""
        for part, smooth in self.pieces:
            for argument in arguments(smooth):
                if not part.holds(part.ring.ratio(argument)):
                    raise NoProofError(f"{text(argument)} is not shown to be nonnegative")

    def certificates(self, sign: int, continuous: bool) -> Iterator[Certificate]:
        """Why `sign` times the expression is convex. Raises `NoProofError` at the first gap."""
        yield from self._convex_region()
        for (part, _), value, hessian in zip(self.pieces, self.values, self.hessians, strict=True):
            region = self.logs.region(part.conditions)
            self._require_smooth(value, region)
            yield from _semidefinite(hessian, sign, region, "the Hessian")
        for first, second in combinations(range(len(self.pieces)), 2):
            yield from self._kink(first, second, sign, continuous)

    def _convex_region(self) -> Iterator[Certificate]:
        domain = list(map(self.logs.lift, self.region.domain))
        flat = Region(self.logs.ring, [c for c in domain if degree(c, self.indices) <= 1])
        for constraint in domain:
            if constraint not in flat.domain:
                hessian = self.logs.hessian(Ratio(self.logs.ring, constraint), self.indices)
                bound = text(inequality(constraint, self.logs.ring))
                what = f"the region must be convex, and the Hessian of its bound {bound}"
                yield from _semidefinite(hessian, -1, flat, what)

    def _require_smooth(self, value: Ratio, region: Region) -> None:
        """A Hessian says nothing across a pole, as that of 1/x² shows."""
        logs = self.logs
        moving = [place for place, inside in logs.inside.items() if inside.uses(self.indices)]
        risks = [logs.inside[place] for place in moving if value.uses([place])]
        risks += [Ratio(logs.ring, f) for f, _ in Ratio(logs.ring, value.bottom).factors[1]]
        for risk in risks:
            if risk.uses([*self.indices, *moving]) and not region.never_zero(risk.top):
                raise NoProofError(
                    f"the expression is not smooth where {text(factored(risk, region))} = 0, "
                    "which may be inside the region; keep to one side of it (--assume)"
                )

    def _kink(self, first: int, second: int, sign: int, continuous: bool) -> Iterator[Certificate]:
        """Why the slope rises, or stays, across the wall between two pieces."""
        logs, sides = self.logs, [self.pieces[number][0].conditions for number in (first, second)]
        wall = next(mine for mine, other in zip(*sides, strict=False) if mine != other)
        conditions = [*sides[0], *sides[1]]
        if (continuous and not degree(wall, self.indices)) or self._thin(wall, conditions):
            return
        region, normal = logs.region(conditions), Ratio(logs.ring, logs.lift(wall))
        where = text(sympy.Eq(*inequality(wall, self.region.ring).args, evaluate=False))
        gap = (self.values[first] - self.values[second]) * sign
        jump = logs.ring.sum(normal.derivative(i) * logs.derivative(gap, i) for i in self.indices)
        needed = [(jump, f"the kink where {where} is not shown to bend the right way")]
        if not continuous:  # even abs can jump, as in abs(x)/x
            needed += [(g, f"the cases are not shown to agree where {where}") for g in (gap, -gap)]
        for ratio, problem in needed:
            if (ratio.top % normal.top).is_zero():  # it is 0 on the wall
                continue
            if (certificate := region.certificate(ratio)) is None:
                raise NoProofError(problem)
            yield certificate

    def _thin(self, wall: Poly, conditions: Sequence[Poly]) -> bool:
        """Whether two pieces meet only at the region's edge, or on a second wall too."""
        shared = Region(self.region.ring, self.region.domain, conditions)
        return any(shared.terms(-c) for c in shared.constraints if c != wall and c != -wall)


def _semidefinite(matrix: Matrix, sign: int, region: Region, what: str) -> Iterator[Certificate]:
    """Certificates for the pivots of symmetric elimination on `sign` times a matrix."""
    problem = f"{what} is not shown to be {'positive' if sign > 0 else 'negative'} semidefinite"
    rows = [[entry * sign for entry in row] for row in matrix]
    while any(entry for row in rows for entry in row):
        usable = [i for i, row in enumerate(rows) if row[i]]
        k = min(usable, key=lambda i: len(rows[i][i].top), default=None)
        if k is None or (certificate := region.certificate(rows[k][k])) is None:
            raise NoProofError(problem)
        yield certificate
        rest = [i for i in range(len(rows)) if i != k]
        ratios = {j: rows[k][j] / rows[k][k] for j in rest}
        rows = [[rows[i][j] - rows[i][k] * ratios[j] for j in rest] for i in rest]
