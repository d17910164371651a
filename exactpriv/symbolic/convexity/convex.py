"""Whether an expression is convex, or concave, in some of its symbols."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy

from exactpriv.core.errors import InputError, quoted
from exactpriv.symbolic.algebra.balls import enclose
from exactpriv.symbolic.algebra.cases import Case, condition_of
from exactpriv.symbolic.algebra.certificates import Certificate
from exactpriv.symbolic.algebra.logarithms import arguments
from exactpriv.symbolic.algebra.parser import as_conditions, as_expr, find_symbol, symbols_of
from exactpriv.symbolic.algebra.pieces import NoProofError, require_thick_branches
from exactpriv.symbolic.algebra.printing import conditions_text, inequality, text
from exactpriv.symbolic.algebra.ratios import Expr, NotRationalError, Ring, TooLargeError, rational
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.convexity.chords import find_chord
from exactpriv.symbolic.convexity.curvature import Curvature
from exactpriv.symbolic.forms.closed_forms import Formula


@dataclass(frozen=True, repr=False)
class Convexity:
    """The verdict on a claim of convexity or concavity. It is true only if that is "proved"."""

    verdict: Literal["proved", "refuted", "unknown"]
    concave: bool
    variables: tuple[Expr, ...]
    #: The inequalities that bound the region.
    domain: tuple[Expr, ...]
    #: The Hessian of each smooth piece.
    hessians: tuple[Case, ...] = ()
    #: If proved: why each pivot of a Hessian, and each kink, has the right sign.
    certificates: tuple[Certificate, ...] = ()
    #: If refuted: the value at `point` is on the wrong side of the mean of those at point ± step.
    point: Mapping[Expr, Expr] | None = None
    step: Mapping[Expr, Expr] | None = None
    #: If unknown: where the proof stopped.
    reason: str = ""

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
            detail = f"\nthe middle is {side} the chord at {', '.join(values)}"
        return f"{self.verdict}: {claim}{where}{detail}"


def convexity(
    expression: Formula | Any, variables: Any, assume: Any = None, *, concave: bool = False
) -> Convexity:
    """Prove or refute that an expression is convex in `variables`, with other symbols held fixed.

    The region is where `assume` holds and the entropies and logarithms are defined, within the
    family's domain if the expression is a `Formula`.

    >>> convexity("H_b(p/2) - H_b(p)/2", "p")
    proved: convex in p for 0 <= p <= 1
    >>> convexity("x*y", "x, y").verdict
    'refuted'
    """
    expr, region = _problem(expression, assume)
    names = variables.split(",") if isinstance(variables, str) else variables
    names = names if isinstance(names, list | tuple) else [names]
    symbols = symbols_of(region.ring.generators)
    chosen = tuple(dict.fromkeys(find_symbol(name, symbols) for name in names))
    if not chosen:
        raise InputError("name at least one variable")
    domain = tuple(inequality(poly, region.ring) for poly in region.domain)
    result, sign = Convexity("unknown", concave, chosen, domain), -1 if concave else 1
    # The cases of a derived formula are defined, and agree on their walls, by construction.
    derived, curvature = isinstance(expression, Formula), None
    try:
        if not derived:
            require_thick_branches(expr, region)
        curvature = Curvature(expr, chosen, region)
        parts = enumerate(part for part, _ in curvature.pieces)
        hessians = tuple(Case(condition_of(part), curvature.shown_hessian(i)) for i, part in parts)
        result = replace(result, hessians=hessians)
        if not derived:
            curvature.require_defined()
        certificates = tuple(curvature.certificates(sign, continuous=derived))
        if all(certificate.check() for certificate in certificates):
            return replace(result, verdict="proved", certificates=certificates)
        reason = "a certificate failed its check"
    except NotRationalError:
        reason = "entropies, logarithms, abs, min and max are handled only of rational functions"
    except (NoProofError, TooLargeError) as error:
        reason = str(error)
    chord = find_chord(expr, [symbols.index(v) for v in chosen], region, sign, curvature)
    if chord is None:
        return replace(result, reason=reason)
    point, step = (dict(zip(symbols, map(rational, part), strict=True)) for part in chord)
    return replace(result, verdict="refuted", point=point, step=step)


def _problem(given: Formula | Any, assume: Any) -> tuple[Expr, Region]:
    gaps = as_conditions(assume)
    if isinstance(given, Formula):
        expr, own = given.expression, given.family.symbols
        gaps += as_conditions(given.family.domain)
    else:
        expr = as_expr(given, "the expression")
        own = symbols_of([expr])
        always = expr.xreplace({part: sympy.Dummy() for part in expr.atoms(sympy.Piecewise)})
        gaps += [
            argument
            for argument in arguments(always)
            if argument.free_symbols <= set(own) and not argument.atoms(*_NOT_RATIONAL)
        ]
    symbols = symbols_of([*own, *gaps])
    if not own:
        raise InputError("there are no symbols, so there is nothing to be convex in")
    if strangers := [symbol for symbol in symbols if symbol not in own]:
        raise InputError(f"the assumptions use {quoted(strangers[0])}, which the expression lacks")
    ring = Ring(symbols)
    region = Region.where(ring, map(ring.ratio, gaps))
    if not region.points:
        raise InputError(
            "found no open set of values that meets the assumptions and on which the expression "
            "is defined; if they force an equality, substitute it"
        )
    enclose(expr, dict(zip(symbols, region.points[0], strict=True)))  # refuses other functions
    return expr, region


_NOT_RATIONAL = sympy.Function, sympy.Min, sympy.Max
