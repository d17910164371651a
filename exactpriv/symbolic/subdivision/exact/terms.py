"""Claims as trees, read from text exactly as written.

Nothing is simplified: x/x stays undefined at 0, where sympy would make it 1.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple, NoReturn

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.rationals import to_fraction

MAX_LENGTH, MAX_HEIGHT = 20_000, 100
#: The signs of left − right that each relation allows.
SIGNS = {"<=": (-1, 0), "<": (-1,), ">=": (0, 1), ">": (1,), "=": (0,), "!=": (-1, 1)}
_TOKEN = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?|[^\W\d_]\w*|\*\*|[<>=!]=|\S"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "==": "=", "≠": "!="}


@dataclass(frozen=True, eq=False)
class Term:
    """An operation on terms. A "number" holds a Fraction, and a "symbol" its name."""

    op: str
    args: tuple[Term, ...] = ()
    value: Any = None

    @cached_property
    def height(self) -> int:
        """The depth of the tree."""
        return 1 + max((arg.height for arg in self.args), default=0)

    @cached_property
    def meaning(self) -> Term:
        """The term with its outermost function written out, if that has a definition."""
        return _DEFINED[self.op](*self.args).meaning if self.op in _DEFINED else self


class Relation(NamedTuple):
    """Two terms, and a key of `SIGNS`."""

    left: Term
    mark: str
    right: Term


def number(value: int | Fraction) -> Term:
    """A rational constant."""
    return Term("number", value=Fraction(value))


def _of(op: str, *args: Term) -> Term:
    return Term(op, args)


def _entropy(*masses: Term) -> Term:
    return _of("neg", _of("+", *(_of("*", mass, _of("log2", mass)) for mass in masses)))


def _divergence(p: Term, q: Term) -> Term:
    """Where p or q is no probability, a logarithm of a negative number makes it undefined."""
    pairs = (p, q), (_of("-", number(1), p), _of("-", number(1), q))
    return _of("+", *(_of("*", a, _of("-", _of("log2", a), _of("log2", b))) for a, b in pairs))


_DEFINED: dict[str, Callable[..., Term]] = {
    "neg": lambda a: _of("*", number(-1), a),
    "-": lambda a, b: _of("+", a, _of("neg", b)),
    "/": lambda a, b: _of("*", a, _of("inverse", b)),
    "log2": lambda a: _of("/", _of("ln", a), _of("ln", number(2))),
    "sqrt": lambda a: _of("^", a, number(Fraction(1, 2))),
    "abs": lambda a: _of("larger", a, _of("neg", a)),
    "max": lambda *args: reduce(lambda a, b: _of("larger", a, b), args),
    "min": lambda *args: _of("neg", _of("max", *(_of("neg", a) for a in args))),
    "H": _entropy,
    "H_b": lambda p: _entropy(p, _of("-", number(1), p)),
    "D_b": _divergence,
}
#: How many arguments each function takes; None for any number.
FUNCTIONS = dict.fromkeys(["H_b", "log2", "ln", "exp", "sqrt", "abs"], 1) | {
    "D_b": 2,
    "H": None,
    "min": None,
    "max": None,
    "if": 3,
}


def subterms(*terms: Term, written: bool = False) -> Iterator[Term]:
    """Each term inside these once, in a fixed order: by their meaning, or as they are `written`."""
    seen, pending = set(), list(reversed(terms))
    while pending:
        term = pending.pop()
        if (term := term if written else term.meaning) not in seen:
            seen.add(term)
            pending += reversed(term.args)
            yield term


def relations(text: str, what: str) -> list[Relation]:
    """The relations in text such as "0 < a <= b, c = 1". Raises `InputError` if it has a fault."""
    if not isinstance(text, str):
        raise InputError(f'{what} is {quoted(text)}; give text such as "0 <= p <= 1"')
    if len(text) > MAX_LENGTH:
        raise InputError(f"{what} has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    reader = _Reader(text, what)
    found = reader.chain()
    while reader.skip(",", "and"):
        found += reader.chain()
    reader.expect("", "an operator (write a product with *)")
    return found


class _Reader:
    def __init__(self, text: str, what: str) -> None:
        tokens = [(_SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.words, self.places = zip(*tokens, ("", len(text)), strict=True)
        self.what, self.index, self.depth = what, 0, 0
        self.known: dict[tuple[Any, ...], Term] = {}

    def refuse(self, problem: str, index: int | None = None) -> NoReturn:
        place = self.places[self.index if index is None else index] + 1
        raise InputError(f"{self.what}, character {place}: {problem}")

    def skip(self, *words: str) -> str | None:
        word: str = self.words[self.index]
        self.index += word in words
        return word if word in words else None

    def expect(self, word: str | None, wanted: str) -> None:
        if (found := self.words[self.index]) != word:
            self.refuse(f"expected {wanted}, found {quoted(found) if found else 'the end'}")
        self.index += 1

    def make(self, op: str, *args: Term, value: Any = None) -> Term:
        """One object for equal terms, so that they are worked out once."""
        term = self.known.setdefault((op, args, value), Term(op, args, value))
        if term.height > MAX_HEIGHT or len(args) > MAX_HEIGHT:
            self.refuse(f"operations are limited to a depth of {MAX_HEIGHT}")
        return term

    def chain(self) -> list[Relation]:
        found, left = [], self.sum()
        while mark := self.skip(*SIGNS):
            found.append(Relation(left, mark, left := self.sum()))
        if not found:
            self.expect(None, "<=, <, >=, > or = (write a product with *)")
        return found

    def sum(self) -> Term:
        term = self.product()
        while mark := self.skip("+", "-"):
            term = self.make(mark, term, self.product())
        return term

    def product(self) -> Term:
        term = self.factor()
        while mark := self.skip("*", "/"):
            term = self.make(mark, term, self.factor())
        return term

    def factor(self) -> Term:
        self.depth += 1
        if self.depth > MAX_HEIGHT:
            self.refuse(f"operations are limited to a depth of {MAX_HEIGHT}")
        if mark := self.skip("+", "-"):
            term = self.factor() if mark == "+" else self.make("neg", self.factor())
        else:
            term = self.operand()
            term = self.make("^", term, self.factor()) if self.skip("^") else term
        self.depth -= 1
        return term

    def operand(self) -> Term:
        word, start = self.words[self.index], self.index
        if re.match(r"\.?[0-9]", word):
            value = to_fraction(word, f"{self.what}, character {self.places[start] + 1},")
            self.index += 1
            return self.make("number", value=value)
        if word[:1].isalpha():
            self.index += 1
            if not self.skip("("):
                return self.make("symbol", value=word)
            if word not in FUNCTIONS:
                self.refuse(f"{quoted(word)} is none of {', '.join(FUNCTIONS)}", start)
            return self.branches() if word == "if" else self.call(word, start)
        self.expect("(", "a number, a symbol or (")
        term = self.sum()
        self.expect(")", ")")
        return term

    def call(self, name: str, start: int) -> Term:
        args = [self.sum()]
        while self.skip(","):
            args.append(self.sum())
        self.expect(")", ")")
        if FUNCTIONS[name] not in (None, len(args)):
            self.refuse(f"{name} takes {FUNCTIONS[name]} argument(s), not {len(args)}", start)
        return self.make(name, *args)

    def branches(self) -> Term:
        """if(a < b and c < d or e < f, x, y), as nested choices that test one relation each."""
        options = [self.chain()]
        while word := self.skip("and", "or"):
            options += [[]] if word == "or" else []
            options[-1] += self.chain()
        self.expect(",", "a comma")
        value = self.sum()
        self.expect(",", "a comma")
        otherwise = self.sum()
        self.expect(")", ")")
        for option in reversed(options):
            chosen = value
            for left, mark, right in reversed(option):
                chosen = self.make("if", left, right, chosen, otherwise, value=mark)
            otherwise = chosen
        return otherwise
