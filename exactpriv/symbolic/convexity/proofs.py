"""A proof of convexity: for the inside of the region, and then for as much of its edge as can be.

docs/convexity.md gives the argument.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from exactpriv.core.errors import InputError
from exactpriv.symbolic.algebra.pieces import NoProofError, require_thick_branches
from exactpriv.symbolic.algebra.printing import inequality
from exactpriv.symbolic.algebra.ratios import Expr, NotRationalError, Poly, Ratio, Ring, degree
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity import edges
from exactpriv.symbolic.convexity.composition import Composition
from exactpriv.symbolic.convexity.curvature import Curvature, convex_region
from exactpriv.symbolic.convexity.evidence import Evidence, first_proof, proved
from exactpriv.symbolic.convexity.problem import Problem
from exactpriv.symbolic.forms.closed_forms import formula


class Proof(NamedTuple):
    """The steps of a proof, and the functions on whose zeros it says nothing."""

    steps: list[Evidence]
    #: Where the expression has no value, or the user left it out.
    excluded: list[Poly | Expr]
    #: Where it has a value, and the claim is not settled.
    unsettled: list[Poly]
    #: Where the expression may jump, and the claim is proved too.
    walls: list[Poly]


def prove(problem: Problem) -> Proof:
    """A proof for the inside, and for what can be had of the edge. Raises `NoProofError`."""
    region, derived = problem.region, problem.formula
    expr, walls = edges.generic(problem)
    edges.require_no_inner_jump(walls, problem)
    proof = Proof(_inside(expr, problem), list(problem.open), [], [])
    if derived is None:
        poles = list(edges.singular(expr, region, region.ring.constant(1)))
    else:
        entries = (*derived.family.prior, *derived.family.channel)
        poles = [pole for entry in entries for pole in edges.singular(entry, region, None)]
        # Where a formula for g_0 reads 0/0, g_0 has a value all the same, which may be a jump.
        walls += edges.singular(expr, region, None) if derived.observe == "public" else []
    smooth = not (poles if derived is None else list(edges.singular(expr, region, None)))
    covered = list(problem.open)
    for pole in sorted(poles, key=_size):
        if isinstance(pole, sympy.Basic):
            proof.excluded.extend([] if _nonzero(pole, region, covered) else [pole])
        elif not edges.avoids_zero(pole, region, covered):
            proof.excluded.append(pole)
            covered.append(pole)
    for wall in sorted([*walls, *_curved(region)], key=_size):
        if not edges.avoids_zero(wall, region, covered):
            faces = edges.facets(wall, region, covered)
            try:
                steps = [
                    s for face in faces for s in _face(face, expr if smooth else None, problem)
                ]
            except (NoProofError, InputError):
                proof.unsettled.append(wall)
            else:
                proof.steps.extend(steps)
                proof.walls.extend(faces if wall in walls else [])
                covered += faces
            covered.append(wall)
    return proof


def _size(function: Poly | Expr) -> tuple[float, ...]:
    """The plainest first, since leaving out their zeros may leave out those of the rest."""
    if isinstance(function, sympy.Basic):
        return (float("inf"),)
    return int(function.total_degree()), sum(power > 0 for power in function.degrees())


def _nonzero(expr: Expr, region: Region, excluded: list[Poly]) -> bool:
    try:
        return bool(proved(expr, edges.bounds(region, excluded), strict=True))
    except NoProofError:
        return False


def _curved(region: Region) -> Iterator[Poly]:
    """The factors of bounds whose zeros may lie away from the inside, as those of x²·(x − 1) do."""
    try:
        list(convex_region(region, region.ring.generators))
    except (NoProofError, InputError):
        for bound in region.domain:
            if bound.total_degree() > 1:
                yield from (factor for factor, _ in Ratio(region.ring, bound).factors[1])


def _inside(expr: Expr, problem: Problem) -> list[Evidence]:
    variables, derived = problem.variables, problem.formula is not None
    steps = list(convex_region(problem.region, variables))
    if not derived:
        require_thick_branches(expr, problem.region)

    def attempt(by_rule: bool) -> Iterator[Evidence]:
        # Each attempt has its own limit on work.
        region = Region(Ring(problem.region.ring.generators), problem.region.domain)

        def direct(part: Expr, sign: int) -> Iterator[Evidence]:
            try:
                curvature = Curvature(part, variables, region)
                # A derived formula's cases are defined, and agree on their walls.
                whole = derived and part is expr
                yield from curvature.certificates(sign, derived=whole)
            except NotRationalError:
                raise NoProofError(
                    "no rule of composition applies, and Hessians are taken only where entropies, "
                    "logarithms, abs, min and max are of rational functions"
                ) from None

        try:
            prover = Composition(variables, region, direct).by_rule if by_rule else direct
            yield from prover(expr, problem.sign)
        except InputError as error:  # past a limit
            raise NoProofError(str(error)) from None

    return steps + first_proof(map(attempt, (True, False)))


def _face(wall: Poly, inside: Expr | None, problem: Problem) -> Iterator[Evidence]:
    """Why the claim holds on a flat wall too. `inside` is the expression off it, if continuous."""
    ring, derived = problem.region.ring, problem.formula
    if wall.total_degree() != 1:
        raise NoProofError("the wall is curved")
    moving = bool(degree(wall, problem.indices))
    usable = problem.indices if moving else range(len(ring.generators))
    index = next(i for i in usable if wall.degrees()[i] > 0)
    solved = ring.context.gen(index) - wall / wall.derivative(index).leading_coefficient()
    values = {ring.generators[index]: ring.expr(solved)}
    if derived:
        derived = formula(derived.family.subs(values), derived.observe, derived.leakage)
        if derived.missing:
            raise NoProofError("the formula is not known on all of the wall")
    expr = derived.expression if derived else problem.expr.xreplace(values)
    small = Ring([symbol for symbol in ring.generators if symbol not in values])

    def restricted(poly: Poly) -> Ratio:
        return small.ratio(ring.expr(poly).xreplace(values))

    region = Region.where(small, map(restricted, problem.region.domain))
    if not region.points or expr.has(sympy.nan, sympy.zoo):
        raise NoProofError("the wall has no room on it, or the expression no value")
    variables = tuple(v for v in problem.variables if v not in values)
    if expr.has(*variables):
        opened = tuple(f for poly in problem.open for f, _ in restricted(poly).factors[1])
        face = replace(problem, expr=expr, variables=variables, region=region)
        proof = prove(replace(face, open=opened, formula=derived))
        if proof.unsettled or len(proof.excluded) > len(opened):
            raise NoProofError("the wall has edges of its own")
        yield from proof.steps
    where = edges.equation(wall, problem.region)
    if moving and derived and problem.sign > 0:
        yield f"where {where} it can only jump up, as g_0 is upper semicontinuous"
    elif moving:
        if inside is None:
            raise NoProofError("the limit at the wall is not known")
        closed = [inequality(poly, small) for poly in region.domain]
        yield proved(_jump(expr, inside.xreplace(values), problem.sign), closed)


def _jump(value: Expr, limit: Expr, sign: int) -> Expr:
    return sympy.Add(*(sympy.Mul(s, e, evaluate=False) for s, e in ((sign, value), (-sign, limit))))
