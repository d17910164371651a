"""Text to sympy expressions, by recursive descent. Nothing is ever run as code."""

import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn, TypeVar

import sympy

from exactpriv.core.arrays import as_list
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.rationals import to_fraction
from exactpriv.symbolic.algebra.entropies import H, H_b
from exactpriv.symbolic.algebra.limits import (
    MAX_DEPTH,
    MAX_LENGTH,
    MAX_POWER,
    MAX_SYMBOLS,
    MAX_WEIGHT,
)
from exactpriv.symbolic.algebra.ratios import Expr, by_name, rational

_T = TypeVar("_T")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<mark>\*\*|<=|>=|\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
#: Each function's builder, and whether it takes several arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Expr], bool]] = {
    "H_b": (H_b, False),
    "H": (H, True),
    "log2": (lambda x: sympy.log(x, evaluate=False) / sympy.log(2), False),
    "ln": (lambda x: sympy.log(x, evaluate=False), False),
    "abs": (lambda x: sympy.Abs(x, evaluate=False), False),
    "min": (lambda *x: sympy.Min(*x, evaluate=False), True),
    "max": (lambda *x: sympy.Max(*x, evaluate=False), True),
}


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Node(NamedTuple):
    expr: Expr
    #: Bounds its degree and its digits, and is known before a power is worked out.
    weight: int


class _Parser:
    def __init__(self, text: str, what: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"{what} has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
        self.what, self.depth = what, 0
        found = [_Token(str(m.lastgroup), m[0], m.start() + 1) for m in _TOKEN.finditer(text)]
        self.tokens = [_Token("end", "", len(text) + 1), *reversed(found)]

    def fail(self, problem: str, token: _Token | None = None) -> NoReturn:
        place = (token or self.tokens[-1]).position
        raise InputError(f"{self.what}, character {place}: {problem}")

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.tokens[-1]
        found = "the end" if token.kind == "end" else quoted(token.text)
        self.fail(f"expected {wanted}, found {found}")

    def take(self, *marks: str) -> str | None:
        mark = _SPELLINGS.get(self.tokens[-1].text, self.tokens[-1].text)
        if mark not in marks:
            return None
        self.tokens.pop()
        return mark

    def whole(self, result: _T) -> _T:
        if self.tokens[-1].kind != "end":
            self.unexpected("an operator")
        return result

    def several(self, item: Callable[[], _T], separator: str = ",") -> list[_T]:
        items = [item()]
        while self.take(separator):
            items.append(item())
        return items

    def weigh(self, weight: int) -> int:
        if weight > MAX_WEIGHT:
            self.fail(f"written out, this passes the limit of {MAX_WEIGHT:,} digits and symbols")
        return weight

    def row(self) -> list[Expr]:
        return [node.expr for node in self.several(self.sum)]

    def chain(self) -> list[tuple[Expr, bool]]:
        """A chain such as 0 <= a < b, as what it makes nonnegative, and whether strictly."""
        sides, marks = [self.sum().expr], []
        while mark := self.take("<=", ">=", "<", ">"):
            marks.append(mark)
            sides.append(self.sum().expr)
        if not marks:
            self.unexpected("<= or >= (for an equality, substitute the value)")
        pairs = zip(pairwise(sides), marks, strict=True)
        return [(b - a if "<" in mark else a - b, "=" not in mark) for (a, b), mark in pairs]

    def sum(self) -> _Node:
        first = self.product()
        terms, weight = [first.expr], first.weight
        while mark := self.take("+", "-"):
            term = self.product()
            weight = self.weigh(weight + term.weight)
            terms.append(term.expr if mark == "+" else -term.expr)
        return _Node(sympy.Add(*terms), weight)

    def product(self) -> _Node:
        first = self.power()
        factors, weight = [first.expr], first.weight
        while mark := self.take("*", "/"):
            start, factor = self.tokens[-1], self.power()
            weight = self.weigh(weight + factor.weight)
            if mark == "/" and factor.expr == 0:
                self.fail("this divides by zero", start)
            factors.append(factor.expr if mark == "*" else 1 / factor.expr)
        if self.tokens[-1].kind in ("number", "name") or self.tokens[-1].text == "(":
            self.unexpected("an operator (write a product with *)")
        return _Node(sympy.Mul(*factors), weight)

    def sign(self) -> int:
        sign = 1
        while mark := self.take("+", "-"):
            sign = sign if mark == "+" else -sign
        return sign

    def power(self) -> _Node:
        sign = self.sign()
        base, weight = self.atom()
        if self.take("^"):
            start = self.tokens[-1]
            exponent = self.sign() * self.atom().expr
            if not exponent.is_Integer or abs(exponent) > MAX_POWER:
                self.fail(f"an exponent must be a whole number within ±{MAX_POWER}", start)
            if exponent < 0 and base == 0:
                self.fail("this divides by zero", start)
            weight = self.weigh(weight * max(1, abs(int(exponent))))
            base **= exponent
        return _Node(sign * base, weight)

    def atom(self) -> _Node:
        token = self.tokens[-1]
        if token.kind == "number":
            self.weigh(len(token.text))
            value = to_fraction(token.text, f"{self.what}, character {token.position},")
            self.tokens.pop()
            return _Node(rational(value), self.weigh(_digits(value)))
        if token.kind == "name":
            self.tokens.pop()
            if self.tokens[-1].text == "(":
                return self.call(token)
            return _Node(sympy.Symbol(token.text), 1)
        return self.brackets(self.sum)

    def brackets(self, inside: Callable[[], _T]) -> _T:
        if not self.take("("):
            self.unexpected("a number, a symbol or (")
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"brackets are limited to a depth of {MAX_DEPTH}")
        result = inside()
        if not self.take(")"):
            self.unexpected(")")
        self.depth -= 1
        return result

    def call(self, name: _Token) -> _Node:
        if name.text not in _FUNCTIONS:
            known = ", ".join(_FUNCTIONS)
            self.fail(f"{quoted(name.text)} is none of {known}; write a product with *", name)
        build, takes_several = _FUNCTIONS[name.text]
        nodes = self.brackets(lambda: self.several(self.sum))
        if len(nodes) > 1 and not takes_several:
            self.fail(f"{name.text} takes one argument, not {len(nodes)}", name)
        # An entropy names each argument at least twice, so nesting doubles the cost.
        weight = self.weigh(1 + sum(node.weight for node in nodes) * (1 + (build in (H, H_b))))
        if name.text in ("log2", "ln") and nodes[0].expr.is_Rational and nodes[0].expr <= 0:
            self.fail("a logarithm needs a positive number", name)
        try:
            return _Node(build(*(node.expr for node in nodes)), weight)
        except ValueError as error:  # also sympy's, for the min of what is no real number
            self.fail(str(error) if isinstance(error, InputError) else "this is not real", name)


def _digits(value: Fraction) -> int:
    return 1 + max(abs(value.numerator), value.denominator).bit_length() * 3 // 10


def parse(text: str) -> Expr:
    """The sympy expression in `text`. Every name that is not called is a plain symbol.

    It may have exact numbers, + - * /, whole powers, and H_b, H, log2, ln, abs, min and max. It is
    never run as code. Raises `InputError` for anything else, and past the limits on its size.

    >>> parse("H_b(p) - 0.25*lambda^2 + E")
    E - lambda**2/4 + H_b(p)
    >>> parse("2p")
    Traceback (most recent call last):
    exactpriv.core.errors.InputError: the expression, character 2: expected an operator (write...
    """
    return as_expr(text, "the expression")


def as_expr(value: Any, what: str) -> Expr:
    """Text, a number or a sympy expression, exactly."""
    if isinstance(value, str):
        parser = _Parser(value, what)
        return parser.whole(parser.sum()).expr
    if isinstance(value, sympy.Expr):
        return value.xreplace({f: as_expr(float(f), what) for f in value.atoms(sympy.Float)})
    number = to_fraction(value, what)
    if _digits(number) > MAX_WEIGHT:
        raise InputError(f"{what} passes the limit of {MAX_WEIGHT:,} digits")
    return rational(number)


def as_row(value: Any, what: str) -> list[Expr]:
    """Text such as "p,1-p", or a list of what `as_expr` takes."""
    if isinstance(value, str):
        parser = _Parser(value, what)
        return parser.whole(parser.row())
    entries = list(value) if isinstance(value, sympy.MatrixBase) else as_list(value, what)
    return [as_expr(entry, f"{what}, entry {i}") for i, entry in enumerate(entries, 1)]


def as_rows(value: Any, what: str) -> list[list[Expr]]:
    """Text such as "1-a,a;b,1-b", or a matrix, or a list of what `as_row` takes."""
    if isinstance(value, str):
        parser = _Parser(value.rstrip("; "), what)
        return parser.whole(parser.several(parser.row, ";"))
    return [as_row(row, f"{what}, row {i}") for i, row in enumerate(as_list(value, what), 1)]


def as_conditions(value: Any, what: str = "the assumptions") -> list[Expr]:
    """What inequalities, as text or in sympy, make nonnegative. Strict ones count as closed."""
    return [gap for gap, _ in as_bounds(value, what)]


def as_bounds(value: Any, what: str = "the assumptions") -> list[tuple[Expr, bool]]:
    """The same, each with whether it is strict."""
    if isinstance(value, str):
        parser = _Parser(value, what)
        return [gap for chain in parser.whole(parser.several(parser.chain)) for gap in chain]
    if value is None or value is True or value is sympy.true:
        return []
    if isinstance(value, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt):
        return [(as_expr(value.gts - value.lts, what), "=" not in value.rel_op)]
    if isinstance(value, sympy.And):
        value = value.args
    elif not isinstance(value, list | tuple):
        raise InputError(f'{what} hold {quoted(value)}; give inequalities such as "0 <= a <= b"')
    return [bound for part in value for bound in as_bounds(part, what)]


def symbols_of(exprs: Iterable[Expr]) -> tuple[Expr, ...]:
    """The symbols in some expressions, in a fixed order."""
    symbols = by_name(symbol for expr in exprs for symbol in expr.free_symbols)
    if len(symbols) > MAX_SYMBOLS:
        raise InputError(f"there are {len(symbols)} symbols; the limit is {MAX_SYMBOLS}")
    for first, second in pairwise(symbols):
        if first.name == second.name:
            raise InputError(
                f"two different symbols are named {quoted(first.name)}; text makes symbols "
                "with no assumptions, so use sympy objects throughout"
            )
    return symbols


def find_symbol(name: object, symbols: Iterable[Expr]) -> Expr:
    """The symbol that a user means."""
    named = {symbol.name: symbol for symbol in symbols}
    if str(name).strip() not in named:
        known = f"the symbols are {', '.join(named)}" if named else "there are no symbols"
        raise InputError(f"there is no symbol {quoted(name)}; {known}")
    return named[str(name).strip()]


def as_values(values: Mapping[Any, Any], symbols: Iterable[Expr]) -> dict[Expr, Expr]:
    """Expressions for some of the symbols, which are given by name or as themselves."""
    known = tuple(symbols)
    return {
        find_symbol(name, known): as_expr(value, f"the value of {quoted(name)}")
        for name, value in values.items()
    }
