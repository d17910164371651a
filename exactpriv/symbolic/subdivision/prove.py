"""Proving or refuting an inequality between formulas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from exactpriv.core.balls import precision
from exactpriv.core.errors import InputError, quoted, shortened
from exactpriv.symbolic.subdivision.check import Certificate, Statement, at_point
from exactpriv.symbolic.subdivision.exact.ranges import BITS
from exactpriv.symbolic.subdivision.exact.terms import Term, relations, subterms
from exactpriv.symbolic.subdivision.exact.values import Infinite
from exactpriv.symbolic.subdivision.named import NOT_DERIVED, closed_forms, with_forms
from exactpriv.symbolic.subdivision.printing import written
from exactpriv.symbolic.subdivision.results import Inequality, outline, point_text
from exactpriv.symbolic.subdivision.search.counterexamples import Counterexamples
from exactpriv.symbolic.subdivision.search.moves import symbols_in
from exactpriv.symbolic.subdivision.search.tree import Search

#: The search's work for each symbol, in units of about one bound on a small polynomial.
MAX_WORK = 2_500


def prove_formulas(claim: str, given: Sequence[str] = (), *, work: int = MAX_WORK) -> Inequality:
    """Prove or refute a relation between formulas in up to three real symbols.

    `claim` holds <=, <, >=, >, = or !=, and may name a closed form, as G_0(bsc) does. `given`
    holds the assumptions, in the same syntax. A symbol that none of them mentions ranges where the
    entropies, logarithms and roots of it are defined. `work` bounds the search, for each symbol.
    "proved" means that the claim is defined and true wherever the result's `given` holds. Raises
    `InputError` for text that cannot be read, for over three symbols, and for assumptions that
    are seen to contradict each other.

    >>> prove_formulas("4*p*(1 - p) <= H_b(p)", ["0 <= p <= 1"]).verdict
    'proved'
    >>> prove_formulas("H_b(p) <= 0.999999").point
    {'p': Fraction(1, 2)}
    """
    given = [given] if isinstance(given, str) else list(given)
    for part in claim, *given:
        if not isinstance(part, str):
            raise InputError(f'{quoted(part)} is not text; write it as in "0 <= p <= 1"')
    forms = list(dict.fromkeys(form for part in (claim, *given) for form in closed_forms(part)))

    for part, what in (claim, "the claim"), *((text, "an assumption") for text in given):
        # So that a fault is reported at its place in what was typed.
        relations(with_forms(part, {f.name: "0".ljust(len(f.name) - 2) for f in forms}), what)
    formulas = {form.name: form.formula for form in forms}

    def expanded(part: str) -> str:
        return with_forms(part, formulas)

    stated = {_plain(part) for text in given for part in text.split(",")}
    for bound in (bound for form in forms for bound in form.domain):
        if not any(map(symbols_in, relations(bound, "a closed form's value"))):
            if not prove_formulas(bound):
                raise InputError(f"a closed form needs {bound}, which is false")
        elif _plain(bound) not in stated:
            stated.add(_plain(bound))
            given.append(bound)
    given += _natural_domain(Statement(expanded(claim), list(map(expanded, given))))
    full = expanded(claim), tuple(map(expanded, given))
    result = Inequality("unknown", claim, tuple(given), tuple(formulas.items()))
    with precision(BITS):
        found = _decided(result, *full, work)
        # An assumption is false where it has no value, but an optimum has one where its formula
        # has none. So the other assumptions must leave such places out.
        others = tuple(text for text in given if expanded(text) == text)
        for form in forms if found else ():
            if any(form.name in text for text in given):
                defined = _decided(result, expanded(f"{form.name} = {form.name}"), others, work)
                if not defined:
                    problem = f"{form.name} is not shown to have a formula wherever it is assumed"
                    return replace(result, reason=f"{problem}: {defined.reason}")
        return found


def _plain(text: str) -> str:
    return "".join(text.split())


def _natural_domain(statement: Statement) -> list[str]:
    """Bounds for the symbols that no assumption mentions, from what the claim applies to them."""
    free = set(statement.symbols).difference(*map(symbols_in, statement.given))

    def usable(term: Term) -> bool:
        inside = list(subterms(term))
        names = {part.value for part in inside if part.op == "symbol"}
        return bool(names) and names <= free and all(part.op in _POLYNOMIAL for part in inside)

    def bounds(term: Term) -> Iterator[str]:
        for arg in term.args if term.op in _DOMAINS else ():
            quotient = arg.op == "/" and term.op in ("ln", "log2")
            for part in filter(usable, arg.args if quotient else [arg]):
                yield _DOMAINS[term.op].format(written(part))

    sides = [side for relation in statement.claims for side in (relation.left, relation.right)]
    return list(dict.fromkeys(b for term in subterms(*sides, written=True) for b in bounds(term)))


_POLYNOMIAL = "number", "symbol", "+", "*"
_DOMAINS = dict.fromkeys(["H_b", "D_b"], "0 <= {} <= 1")
_DOMAINS |= dict.fromkeys(["H", "ln", "log2", "sqrt"], "0 <= {}")


def _decided(result: Inequality, claim: str, given: tuple[str, ...], work: int) -> Inequality:
    statement = Statement(claim, given)
    found = Counterexamples(statement)
    search = Search(statement, found.suspect)
    found.try_grid()
    total = work * max(1, len(statement.symbols))
    for share, starts in (0.02, 4), (1, 12):
        if proof := search.run(total * share, lambda: found.point is not None or found.undefined):
            certificate = Certificate(claim, given, proof)
            if not certificate.check():
                return replace(result, reason="a certificate failed its check")
            return replace(result, verdict="proved", certificate=certificate, reason=outline(proof))
        if found.point is None:
            found.descend(starts)
        if found.point is None and share < 1:
            found.try_extremes()
    if found.point is not None:
        reason = _at(found.point, _sides(statement, found.point))
        return replace(result, verdict="refuted", point=found.point, reason=reason)
    if found.undefined:
        point, term = found.undefined
        if written(term) == NOT_DERIVED and any(NOT_DERIVED in f for _, f in result.closed_forms):
            return replace(result, reason=_at(point, "no closed form is known"))
        return replace(result, reason=_at(point, _missing(term)))
    reason = (
        "found neither a proof nor a counterexample; the sides may touch at an irrational point, "
        "or be too close for the limit on work"
    )
    return replace(result, reason=reason)


def _at(point: Mapping[str, Fraction], text: str) -> str:
    return f"at {point_text(point)} {text}" if point else text


def _sides(statement: Statement, point: Mapping[str, Fraction]) -> str:
    """How the two sides of a false relation compare."""
    with at_point(statement, point) as evaluation:
        left, _, right = next(r for r in statement.claims if not evaluation.holds(r))
        gap = evaluation.value(Term("-", (left, right)))
        if isinstance(gap, Infinite):
            return (
                f"the left side is infinitely {'more' if gap.sign > 0 else 'less'} than the right"
            )
        if not gap:
            return "the two sides are equal"
        size = gap.at(evaluation.inner)
        digits = abs(size).str(3, radius=False)
        return f"the left side is {'more' if size > 0 else 'less'} than the right by about {digits}"


def _missing(term: Term) -> str:
    """The assumption that would give a term a value."""
    argument = shortened(written(term.args[0]), 60)
    what = "logarithm" if term.op == "ln" else "power"
    problem, relation = f"a {what} of {argument} leaves the claim undefined", ">"
    if term.op == "inverse":
        problem, relation = "the claim divides by 0", "!="
    varies = any(part.op == "symbol" for part in subterms(term.args[0]))
    return f"{problem}; assume {argument} {relation} 0" if varies else problem
