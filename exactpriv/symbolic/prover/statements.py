"""Statements about entropies, read from text. Nothing is ever run as code."""

import re
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from operator import or_
from typing import Any, NoReturn

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.rationals import to_fraction
from exactpriv.symbolic.prover.measures import Constraint, Form, Measure, combined

MAX_VARIABLES, MAX_UNKNOWNS, MAX_LENGTH, MAX_DEPTH, MAX_DIGITS = 10, 4, 10_000, 32, 200
_NAME = r"[^\W\d_]\w*['′]*"
_TOKEN = re.compile(
    rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{_NAME}(?<!_)|_\|\|?_|<->|->|--|[<>=!]=|\S"
)
_SPELLINGS = {"−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "==": "="}
_SPELLINGS |= dict.fromkeys(["→", "↔", "<->", "--"], "->")
_SPELLINGS |= dict.fromkeys(["⊥", "⟂", "⫫", "_||_"], "_|_")
_RELATIONS = {">=": (1, ">="), ">": (1, ">"), "=": (1, "="), "<=": (-1, ">="), "<": (-1, ">")}
_GROUP = rf"\(?\s*[A-Z]\w*['′]*(?:\s*,\s*{_NAME})*\s*\)?"
_ABOUT_VARIABLES = re.compile(
    r"\b[IH]\s*\([^()]*[;|]|\bI\s*\(|\bH\s*\(\s*(?![a-zα-ω])[^\W\d_]|->|[→↔⊥⟂⫫]|_\|\|?_"
    rf"|\bindependent\b|^\s*{_GROUP}(?:\s*-+\s*{_GROUP}){{2,}}\s*$"
)
_FUNCTION = re.compile(r"\b[A-Z]\w*['′]*[\s)]*=\s*([a-z]\w*)\s*\(\s*[A-Z]")
_OF_REALS = {"ln", "log2", "exp", "sqrt", "abs", "min", "max", "if", "g_0"}
_BARE = re.compile(rf"\bH\s*\(\s*{_NAME}(?:\s*,\s*{_NAME})*\s*\)")


def about_variables(claim: str, given: list[str]) -> bool:
    """Whether a claim is about random variables, and not about formulas in real symbols."""
    for text in claim, *given:
        if _ABOUT_VARIABLES.search(text) or set(_FUNCTION.findall(text[:MAX_LENGTH])) - _OF_REALS:
            return True
    if (found := _BARE.search(claim)) and not given:
        raise InputError(
            f"{quoted(found[0])} may hold random variables or probabilities; write variables in "
            'capitals, or give the range of the probabilities, as in "0 <= p <= 1"'
        )
    return False


class Reader:
    """Reads statements, and numbers the random variables as they first appear."""

    def __init__(self) -> None:
        self.variables: list[str] = []
        self.unknowns: list[str] = []

    def read(self, text: str, what: str) -> list[Constraint]:
        """The constraints in some statements, which "and", ";" or "," separate."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"{what} has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
        found = [(_SPELLINGS.get(m[0], m[0]), m.start() + 1) for m in _TOKEN.finditer(text)]
        self._words, self._places = zip(*found, ("", len(text) + 1), strict=True)
        self._what, self._next = what, 0
        constraints = self._statement()
        while self._skip("and", ";", ","):
            constraints += self._statement()
        self._expect("", "an operator or the end")
        return constraints

    def check_names(self) -> None:
        """Refuse names that could be read in two ways."""
        for name in self.variables:
            others = "|".join(re.escape(other) for other in self.variables if other != name)
            if others and re.fullmatch(f"(?:{others})+", name):
                raise InputError(
                    f"{quoted(name)} is one variable, but reads as several; separate those with "
                    "commas, or rename it"
                )
            if name in self.unknowns:
                raise InputError(f"{quoted(name)} is used as a random variable and as a number")

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self._what}, character {self._places[self._next]}: {problem}")

    def _peek(self, ahead: int = 0) -> str:
        return str(self._words[min(self._next + ahead, len(self._words) - 1)])

    def _skip(self, *words: str) -> str | None:
        word = self._peek()
        self._next += word in words
        return word if word in words else None

    def _expect(self, word: str | None, wanted: str) -> None:
        if (found := self._peek()) != word:
            self._refuse(f"expected {wanted}, found {quoted(found) if found else 'the end'}")
        self._next += 1

    def _statement(self) -> list[Constraint]:
        if self._skip("independent"):
            bracket = self._skip("(")
            found = self._independent(self._members())
            if bracket:
                self._expect(")", ")")
            return found
        ahead = 0
        while self._peek(ahead) in ("(", ")", ",") or self._is_variable(ahead):
            ahead += 1
        mark, after = self._peek(ahead), (self._peek(ahead + 1), self._peek(ahead + 2))
        capital = any(word[0].isupper() for word in self._words[self._next : self._next + ahead])
        if mark == "->" or (mark == "-" and capital):
            return self._chain()
        if mark == "_|_":
            return self._independent(self._links(2, "_|_"))
        if ahead and mark == "=" and after[1] == "(" and re.fullmatch(r"[a-z]\w*", after[0]):
            values = self._group()
            self._next += 2
            return [_vanishes(Measure(values, values, self._member()))]
        if capital and mark == "=":
            first = self._group()
            self._expect("=", "=")
            second = self._group()
            return [_vanishes(Measure(a, a, b)) for a, b in ((first, second), (second, first))]
        return self._relations()

    def _is_variable(self, ahead: int) -> bool:
        word = self._peek(ahead)
        return word[:1].isalpha() and word != "and" and self._peek(ahead + 1) != "("

    def _links(self, fewest: int, *marks: str) -> list[int]:
        """Groups with marks between them, unless a comma could part them into two statements."""
        links = [self._members()]
        while self._skip(*marks):
            links.append(self._members())
        if any(len(members) > 1 for members in links[fewest - 1 : 1 - fewest]):
            self._refuse(
                'this reads as one statement or as two; put ";" between two, or brackets around '
                "a group"
            )
        return [reduce(or_, members) for members in links]

    def _chain(self) -> list[Constraint]:
        groups = self._links(3, "->", "-")
        if len(groups) < 3:
            self._refuse('a Markov chain has three links or more; for a function write "Y = f(X)"')
        past = accumulate(groups, or_)
        links = zip(past, groups[1:], groups[2:], strict=False)
        return [_vanishes(Measure(before, after, now)) for before, now, after in links]

    def _independent(self, groups: list[int]) -> list[Constraint]:
        if len(groups) < 2:
            self._refuse("independence needs two variables or more")
        given = self._group() if self._skip("|") else 0
        pairs = zip(accumulate(groups, or_), groups[1:], strict=False)
        return [_vanishes(Measure(before, group, given)) for before, group in pairs]

    def _group(self, depth: int = 0) -> int:
        return reduce(or_, self._members(depth))

    def _members(self, depth: int = 0) -> list[int]:
        members = [self._member(depth)]
        while self._skip(","):
            members.append(self._member(depth))
        return members

    def _member(self, depth: int = 0) -> int:
        if self._opens(depth):
            group = self._group(depth + 1)
            self._expect(")", ")")
            return group
        if not self._is_variable(0):
            self._expect(None, "the name of a random variable")
        return 1 << self._place(self.variables, MAX_VARIABLES, "random variables")

    def _opens(self, depth: int) -> bool:
        if depth > MAX_DEPTH:
            self._refuse(f"brackets are limited to a depth of {MAX_DEPTH}")
        return bool(self._skip("("))

    def _place(self, names: list[str], most: int, kind: str) -> int:
        name = self._peek()
        if name not in names:
            if len(names) == most:
                self._refuse(f"{quoted(name)} passes the limit of {most} {kind}")
            names.append(name)
        self._next += 1
        return names.index(name)

    def _relations(self) -> list[Constraint]:
        found, left = [], self._sum(0)
        while mark := self._skip(*_RELATIONS):
            right, (way, relation) = self._sum(0), _RELATIONS[mark]
            difference = combined([(way, left), (-way, right)])
            found.append(Constraint(relation, tuple((c, part) for part, c in difference.items())))
            left = right
        if not found:
            self._expect(None, "<=, <, >=, > or =")
        return found

    def _sum(self, depth: int) -> Form:
        parts = [(-1 if self._skip("+", "-") == "-" else 1, self._product(depth))]
        while mark := self._skip("+", "-"):
            parts.append((-1 if mark == "-" else 1, self._product(depth)))
        return self._bounded(combined(parts))

    def _product(self, depth: int) -> Form:
        form = self._factor(depth)
        while (mark := self._skip("*", "/")) or self._follows():
            other = self._factor(depth)
            if mark != "/" and form.keys() <= {None}:
                form, other = other, form
            if other.keys() - {None}:
                self._refuse("this is not linear; only a number may multiply or divide")
            number = other.get(None, Fraction(0))
            if mark == "/" and not number:
                self._refuse("this divides by zero")
            form = self._bounded(combined([(1 / number if mark == "/" else number, form)]))
        return form

    def _follows(self) -> bool:
        """Whether a number stands directly before a factor, as in 2 I(X;Y)."""
        word, last = self._peek(), self._peek(-1)
        starts = word == "(" or (word[:1].isalpha() and word != "and")
        return starts and (last == ")" or last[0] in ".0123456789")

    def _bounded(self, form: Form) -> Form:
        if any(max(abs(c.numerator), c.denominator) >= 10**MAX_DIGITS for c in form.values()):
            self._refuse(f"coefficients are limited to {MAX_DIGITS} digits")
        return form

    def _factor(self, depth: int) -> Form:
        word = self._peek()
        key: Any = None
        value = Fraction(1)
        if self._opens(depth):
            form = self._sum(depth + 1)
            self._expect(")", ")")
            return form
        if re.match(r"\.?[0-9]", word):
            value = to_fraction(word, f"{self._what}, character {self._places[self._next]},")
            self._next += 1
        elif word in ("H", "I") and self._peek(1) == "(":
            self._next += 2
            return self._measure(word)
        elif word[:1].isalpha() and self._peek(1) == "(":
            self._refuse(f"{quoted(word)} is neither H nor I; beside them only numbers can stand")
        elif word[:1].isupper():
            self._refuse(f"{quoted(word)} stands outside H and I; name a number in lower case")
        elif self._is_variable(0):
            key = self.unknowns[self._place(self.unknowns, MAX_UNKNOWNS, "real unknowns")]
        else:
            self._expect(None, "H(…), I(…;…) or a number")
        return self._bounded(combined([(value, {key: 1})]))

    def _measure(self, name: str) -> Form:
        groups = [self._group()]
        while name == "I" and self._skip(";", ":"):
            groups.append(self._group())
        if name == "I" and len(groups) < 2:
            self._expect(None, "a semicolon, as in I(X;Y)")
        if len(groups) > MAX_VARIABLES:
            self._refuse(f"an information is limited to {MAX_VARIABLES} groups")
        given = self._group() if self._skip("|") else 0
        self._expect(")", ")")
        parts = [(Fraction(1), given)]
        for group in groups[2:]:  # I(A;B;C) = I(A;B) − I(A;B|C)
            parts += [(-c, known | group) for c, known in parts]
        first, second = groups[0], groups[name == "I"]
        return combined((c, {Measure(first, second, known): 1}) for c, known in parts)


def _vanishes(measure: Measure) -> Constraint:
    return Constraint("=", ((Fraction(1), measure),))
