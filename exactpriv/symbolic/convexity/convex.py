"""Whether an expression is convex, or concave, in some of its symbols."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from exactpriv.core.errors import InputError
from exactpriv.symbolic.algebra.cases import Case, condition_of
from exactpriv.symbolic.algebra.certificates import Certificate
from exactpriv.symbolic.algebra.parser import find_symbol
from exactpriv.symbolic.algebra.pieces import NoProofError
from exactpriv.symbolic.algebra.printing import conditions_text, text
from exactpriv.symbolic.algebra.ratios import Expr, NotRationalError, Ring, TooLargeError, rational
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.chords import find_chord
from exactpriv.symbolic.convexity.curvature import Curvature
from exactpriv.symbolic.convexity.edges import bounds, equation, generic
from exactpriv.symbolic.convexity.problem import Problem, likely_assumptions, read_region
from exactpriv.symbolic.convexity.proofs import Proof, prove
from exactpriv.symbolic.forms.closed_forms import Formula
from exactpriv.symbolic.subdivision import Inequality


@dataclass(frozen=True, repr=False)
class Convexity:
    """The verdict on a claim of convexity or concavity. It is true only if that is "proved".

    The claim is that an expression is convex, or `concave`, in the `variables` on the `domain`, and
    the `verdict` is "proved", "refuted" or "unknown". A proof rests on `rules` of composition, and
    on `certificates` and `subdivisions` for the signs of the `hessians`. A refutation is a `point`
    whose value is on the wrong side of the mean of those a `step` to either side. `reason` says
    where a proof stopped, or which assumption seems to be missing.

    >>> found = convexity("H_b(p)", "p", concave=True)
    >>> found.verdict, bool(found)
    ('proved', True)
    """

    verdict: Literal["proved", "refuted", "unknown"]
    concave: bool
    variables: tuple[Expr, ...]
    #: The inequalities that bound the region. If proved, the claim holds on just this.
    domain: tuple[Expr, ...]
    #: The Hessian of each smooth piece.
    hessians: tuple[Case, ...] = ()
    #: If proved: why each pivot of a Hessian, and each kink, has the right sign.
    certificates: tuple[Certificate, ...] = ()
    #: If refuted: the value at `point` is on the wrong side of the mean of those at point ± step.
    point: Mapping[Expr, Expr] | None = None
    step: Mapping[Expr, Expr] | None = None
    #: Where the proof stopped, which edge it leaves out, or which assumption seems to be missing.
    reason: str = ""
    #: If proved: the rules of composition that were used, and the signs shown by subdivision.
    rules: tuple[str, ...] = ()
    subdivisions: tuple[Inequality, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        claim = (
            f"{'concave' if self.concave else 'convex'} in {', '.join(map(text, self.variables))}"
        )
        where = f" for {conditions_text(self.domain)}" if self.domain else ""
        detail = f"\n{self.reason}" if self.reason else ""
        if self.point and self.step:
            values = (
                f"{text(symbol)} = {value}" + (f" {'±' if s > 0 else '∓'} {abs(s)}" if s else "")
                for (symbol, value), s in zip(self.point.items(), self.step.values(), strict=True)
            )
            side = "below" if self.concave else "above"
            detail = f"\nthe middle is {side} the chord at {', '.join(values)}{detail}"
        return f"{self.verdict}: {claim}{where}{detail}"


def convexity(
    expression: Formula | Any, variables: Any, assume: Any = None, *, concave: bool = False
) -> Convexity:
    """Prove or refute that an expression is convex in `variables`, with other symbols held fixed.

    `expression` is text, sympy or a `Formula`. `variables` are names or symbols, in a list or with
    commas between. `assume` holds inequalities, in which < leaves an edge out. With `concave`, the
    claim is concavity. The region is where `assume` holds and the expression is defined, within the
    family's domain for a `Formula`; a proof covers the result's `domain`. Raises `InputError` for
    text that cannot be read, an unknown symbol, or a region with no inside.

    >>> convexity("H_b(p/2) - H_b(p)/2", "p")
    proved: convex in p for 0 <= p <= 1
    >>> convexity("x*ln(x/y)", "x, y", "x >= 0, y >= 0")
    proved: convex in x, y for 0 <= x, 0 < y
    >>> convexity("x*y", "x, y").verdict
    'refuted'
    """
    expr, region, opened = read_region(expression, assume)
    names = variables.split(",") if isinstance(variables, str) else variables
    names = names if isinstance(names, list | tuple) else [names]
    chosen = tuple(dict.fromkeys(find_symbol(name, region.ring.generators) for name in names))
    if not chosen:
        raise InputError("name at least one variable")
    derived = expression if isinstance(expression, Formula) else None
    problem = Problem(expr, chosen, -1 if concave else 1, region, opened, derived)
    result = _decided(problem)
    if result or derived or not (likely := likely_assumptions(problem)):
        return result
    narrower = Region.where(region.ring, map(region.ring.ratio, [*likely, *_gaps(region)]))
    if not narrower.points:
        return result
    second = _decided(replace(problem, region=narrower))
    if second.verdict == "refuted":  # a chord that needs no negative value is the better one
        return replace(second, domain=result.domain)
    missing = [bound for bound in bounds(narrower, ()) if bound not in bounds(region, ())]
    if not (second and missing):
        return result
    hint = f'an assumption may be missing: with --assume "{conditions_text(missing)}" it is proved'
    return replace(result, reason="\n".join(filter(None, [result.reason, hint])))


def _gaps(region: Region) -> list[Expr]:
    return list(map(region.ring.expr, region.domain))


def _decided(problem: Problem) -> Convexity:
    region = problem.region
    curvature, hessians = _hessians(problem)
    domain = bounds(region, problem.open)
    result = Convexity("unknown", problem.sign < 0, problem.variables, domain, hessians)
    try:
        proof = prove(problem)
        result = _with_proof(result, proof, region)
        if result and not proof.unsettled:
            return result
    except (NoProofError, NotRationalError, TooLargeError) as error:
        result = replace(result, reason=str(error))
    if (chord := find_chord(problem, curvature, edges_only=bool(result))) is None:
        return result
    symbols = region.ring.generators
    point, step = (dict(zip(symbols, map(rational, part), strict=True)) for part in chord)
    return Convexity("refuted", result.concave, result.variables, domain, hessians, (), point, step)


def _with_proof(result: Convexity, proof: Proof, region: Region) -> Convexity:
    certificates = tuple(dict.fromkeys(s for s in proof.steps if isinstance(s, Certificate)))
    if not all(certificate.check() for certificate in certificates):
        return replace(result, reason="a certificate failed its check")
    notes = [
        note.format(" or ".join(equation(wall, region) for wall in walls))
        for walls, note in [
            (proof.walls, "the value may jump where {}, and the proof covers that"),
            (proof.unsettled, "nothing is claimed where {}, which the proof does not reach"),
        ]
        if walls
    ]
    return replace(
        result,
        verdict="proved",
        domain=bounds(region, [*proof.excluded, *proof.unsettled]),
        certificates=certificates,
        reason="\n".join(notes),
        rules=tuple(dict.fromkeys(step for step in proof.steps if isinstance(step, str))),
        subdivisions=tuple(step for step in proof.steps if isinstance(step, Inequality)),
    )


def _hessians(problem: Problem) -> tuple[Curvature | None, tuple[Case, ...]]:
    """The smooth pieces and their Hessians, where those can be had. They are for show, and they
    guide the search for a chord."""
    region = Region(Ring(problem.region.ring.generators), problem.region.domain)
    try:
        curvature = Curvature(generic(problem)[0], problem.variables, region)
        parts = enumerate(part for part, _ in curvature.pieces)
        cases = tuple(Case(condition_of(part), curvature.shown_hessian(i)) for i, part in parts)
        return (curvature if curvature.hessians else None), cases
    except (NoProofError, NotRationalError, TooLargeError):
        return None, ()
