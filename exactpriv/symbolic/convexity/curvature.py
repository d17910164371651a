"""Convexity from the Hessians of smooth pieces, and from the kinks between them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations

import sympy

from exactpriv.symbolic.algebra.certificates import Certificate
from exactpriv.symbolic.algebra.logarithms import Logarithms, arguments
from exactpriv.symbolic.algebra.pieces import NoProofError, pieces
from exactpriv.symbolic.algebra.printing import factored, inequality, text
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio, degree
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.composition import Composition
from exactpriv.symbolic.convexity.evidence import Evidence, first_proof, subdivided
from exactpriv.symbolic.convexity.log_sum import log_sum, split_masses, with_logs

Matrix = list[list[Ratio]]


class Curvature:
    """The smooth pieces of an expression, with their Hessians in some of the symbols."""

    def __init__(self, expr: Expr, variables: Sequence[Expr], region: Region) -> None:
        self.region, self.variables = region, variables
        self.indices = [region.ring.generators.index(variable) for variable in variables]
        self.pieces = pieces(expr, region)
        self.logs = Logarithms(region, [smooth for _, smooth in self.pieces], variables)
        self.values = [self.logs.ring.ratio(smooth) for _, smooth in self.pieces]

    @cached_property
    def hessians(self) -> list[Matrix]:
        """Each piece's Hessian."""
        return [self.logs.hessian(value, self.indices) for value in self.values]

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

    def certificates(self, sign: int, derived: bool) -> Iterator[Evidence]:
        """Why `sign` times the expression is convex. Raises `NoProofError` at the first gap."""
        for (part, smooth), value in zip(self.pieces, self.values, strict=True):
            for argument in () if derived else arguments(smooth):
                if not part.holds(part.ring.ratio(argument)):
                    raise NoProofError(f"{text(argument)} is not shown to be nonnegative")
            self._require_smooth(value, self.logs.region(part.conditions))
            yield from first_proof(self._attempts(part, smooth, value, sign))
        for first, second in combinations(range(len(self.pieces)), 2):
            yield from self._kink(first, second, sign, derived)

    def _attempts(
        self, part: Region, smooth: Expr, value: Ratio, sign: int
    ) -> Iterator[Iterator[Evidence]]:
        """The ways to prove one piece, the cheapest first."""

        def term(expr: Expr, side: int) -> Iterator[Evidence]:
            curvature = Curvature(expr, self.variables, Region(part.ring, part.constraints))
            yield from curvature.certificates(side, derived=False)

        if len(self.pieces) > 1:
            yield Composition(self.variables, part, term).by_rule(smooth, sign)
        if len(self.indices) == 1 and len(part.ring.generators) <= 3:  # one short certificate
            yield self._by_hessian(value, sign, part, subdivide=False)
        yield self._by_masses(value * sign, part)
        yield self._by_hessian(value, sign, part, subdivide=True)

    def _by_masses(self, value: Ratio, part: Region) -> Iterator[Evidence]:
        terms, rest = split_masses(value, self.logs, self.indices)
        if not terms:
            raise NoProofError("there is no term m·ln m")
        yield from self._by_hessian(rest, 1, part, subdivide=False)
        yield from log_sum(terms, self.logs, self.indices, part)

    def _by_hessian(
        self, value: Ratio, sign: int, part: Region, subdivide: bool
    ) -> Iterator[Evidence]:
        hessian, region = self.logs.hessian(value, self.indices), self.logs.region(part.conditions)
        problem = NoProofError(_indefinite("the Hessian", sign))
        for pivot in _pivots(hessian, sign, "the Hessian"):
            if self._seems_negative(pivot, part):
                raise problem
            if certificate := region.certificate(pivot):
                yield certificate
            elif subdivide:
                try:
                    yield from subdivided(factored(pivot, region), part)
                except NoProofError:
                    raise problem from None
            else:
                raise problem

    def _seems_negative(self, pivot: Ratio, part: Region) -> bool:
        """A look at a few points, which saves searching for a proof that there cannot be."""
        for point in part.points[::10]:
            with suppress(ArithmeticError, ValueError):
                if pivot.at(with_logs(point, part, self.logs)) * 10**9 < -1:
                    return True
        return False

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


def convex_region(region: Region, variables: Sequence[Expr]) -> Iterator[Certificate]:
    """Why a region is convex in some symbols: its bounds are concave where the flat ones hold."""
    indices = list(map(region.ring.generators.index, variables))
    flat = Region(region.ring, [c for c in region.domain if degree(c, indices) <= 1])
    for constraint in region.domain:
        if constraint not in flat.domain:
            bound = Ratio(region.ring, constraint)
            hessian = [[bound.derivative(i).derivative(j) for j in indices] for i in indices]
            shown = text(inequality(constraint, region.ring))
            what = f"the region must be convex, and the Hessian of its bound {shown}"
            for pivot in _pivots(hessian, -1, what):
                if (certificate := flat.certificate(pivot)) is None:
                    raise NoProofError(_indefinite(what, -1))
                yield certificate


def _indefinite(what: str, sign: int) -> str:
    return f"{what} is not shown to be {'positive' if sign > 0 else 'negative'} semidefinite"


def _pivots(matrix: Matrix, sign: int, what: str) -> Iterator[Ratio]:
    """The pivots of symmetric elimination on `sign` times a matrix."""
    rows = [[entry * sign for entry in row] for row in matrix]
    while any(entry for row in rows for entry in row):
        usable = [i for i, row in enumerate(rows) if row[i]]
        k = min(usable, key=lambda i: len(rows[i][i].top), default=None)
        if k is None:
            raise NoProofError(_indefinite(what, sign))
        yield rows[k][k]
        rest = [i for i in range(len(rows)) if i != k]
        ratios = {j: rows[k][j] / rows[k][k] for j in rest}
        rows = [[rows[i][j] - rows[i][k] * ratios[j] for j in rest] for i in rest]
