"""Closed forms that a claim names, such as G_0(bsc), written out as text."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy

from exactpriv.core.errors import InputError, quoted
from exactpriv.symbolic.algebra.printing import chains, text

_CALL = re.compile(r"\b([Gg]_0)\s*\(")
_NAME = re.compile(r"(?<![\w.])[^\W\d_]\w*\b(?!\s*\()")
#: The value of the cases that are not derived. No convention gives it one, as one does ln(1/0).
NOT_DERIVED = "ln(-1)"
_USAGE = "write G_0(bsc), G_0(bsc, p=1/2) or G_0([p, 1-p], [1, 0; z, 1-z])"


class ClosedForm(NamedTuple):
    """A name as the user wrote it, its formula, and the conditions on its family's symbols."""

    name: str
    formula: str
    domain: tuple[str, ...]


def closed_forms(claim: str) -> Iterator[ClosedForm]:
    """Each closed form that some text names, outermost only."""
    end = 0
    while match := _CALL.search(claim, end):
        args, end = _arguments(claim, match.end())
        yield ClosedForm(claim[match.start() : end], *_derived(match[1], args))


def with_forms(claim: str, formulas: Mapping[str, str]) -> str:
    """Some text, with each name of a closed form replaced."""
    for name in sorted(formulas, key=len, reverse=True):
        claim = claim.replace(name, f"({formulas[name]})")
    return claim


def _arguments(claim: str, start: int) -> tuple[list[str], int]:
    """The arguments of a call that opens before `start`, and where it ends."""
    args, depth = [], 0
    for place in range(start, len(claim)):
        depth += (claim[place] in "([") - (claim[place] in ")]")
        if depth < 0 or (claim[place] == "," and not depth):
            args.append(claim[start:place].strip())
            start = place + 1
        if depth < 0:
            return args, start
    raise InputError(f"a closed form lacks its closing bracket; {_USAGE}")


def _derived(quantity: str, args: list[str]) -> tuple[str, tuple[str, ...]]:
    from exactpriv.symbolic import Family, formula

    pairs = [arg.partition("=") for arg in args if "=" in arg]
    values = {name.strip(): value.strip() for name, _, value in pairs}
    plain = [arg for arg in args if "=" not in arg]
    if len(values) < len(pairs):
        raise InputError(f"{quantity} is given two values for one symbol")
    if len(plain) == 2 and all(arg[:1] + arg[-1:] == "[]" for arg in plain):
        family = Family(plain[0][1:-1], plain[1][1:-1])
    elif len(plain) == 1 or (len(plain) == 2 and re.fullmatch("[0-9]{1,3}", plain[1])):
        family = Family.named(plain[0], *map(int, plain[1:]))
    else:
        raise InputError(f"{quantity} is given {quoted(', '.join(args))}; {_USAGE}")
    names = [symbol.name for symbol in family.symbols]
    if stray := sorted(set(values) - set(names)):
        raise InputError(f"the family has no symbol {quoted(stray[0])}; it has {', '.join(names)}")

    def put(written: str) -> str:
        return _NAME.sub(lambda m: _bracketed(values.get(m[0], m[0])), written)

    result = formula(family, "full" if quantity == "G_0" else "public")
    domain = (" <= ".join(map(text, chain)) for chain in chains(family.domain))
    expr = result.expression
    if expr.is_Piecewise:
        cases = [*expr.args, (sympy.log(-1, evaluate=False), True)]
        if not result.missing:  # the cases cover the family
            cases[-2:] = [(expr.args[-1].expr, True)]
        expr = sympy.Piecewise(*cases, evaluate=False)
    return put(text(expr)), tuple(map(put, domain))


def _bracketed(value: str) -> str:
    return value if re.fullmatch(r"[\w.]+", value) else f"({value})"
