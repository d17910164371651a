"""Terms as text and as LaTeX."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy

from exactpriv.core.rationals import fraction_text
from exactpriv.symbolic.algebra.printing import latex
from exactpriv.symbolic.subdivision.exact.terms import Relation, Term

#: How tightly each operation binds.
_LEVELS = {"+": 1, "-": 1, "neg": 1, "*": 2, "/": 2, "^": 3}
_MARKS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_NAMES = {"ln": r"\ln", "log2": r"\log_2", "exp": r"\exp", "min": r"\min", "max": r"\max"}


def _decimal(value: Fraction) -> str:
    """A number that was written as a decimal."""
    places = next(k for k in range(value.denominator.bit_length()) if not 10**k % value.denominator)
    digits = fraction_text(value * 10**places).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}" if places else digits


def written(term: Term, level: int = 0) -> str:
    """A term as text, in brackets if it binds less tightly than `level`."""
    if not term.args:
        return _decimal(term.value) if term.op == "number" else str(term.value)
    if term.op == "if":
        left, right, *branches = map(written, term.args)
        return f"if({left} {term.value} {right}, {', '.join(branches)})"
    if (own := _LEVELS.get(term.op)) is None:
        return f"{term.op}({', '.join(map(written, term.args))})"
    first = "" if term.op == "neg" else written(term.args[0], own + (term.op == "^"))
    mark = "-" if term.op == "neg" else f" {term.op} " if own == 1 else term.op
    text = first + mark + written(term.args[-1], own + 1)
    return f"({text})" if own < level else text


def typeset(chain: Sequence[Relation], names: Mapping[str, str]) -> str:
    """Relations in LaTeX, joined end to end where they can be. `names` spells some symbols."""
    text, last = "", None
    for left, mark, right in chain:
        if left is not last:
            text += (r",\ " if text else "") + _latex(left, names)
        text, last = f"{text} {_MARKS.get(mark, mark)} {_latex(right, names)}", right
    return text


def _latex(term: Term, names: Mapping[str, str], level: int = 0) -> str:
    if term.op == "number":
        return _decimal(term.value)
    if term.op == "symbol":
        return names.get(term.value) or latex(sympy.Symbol(term.value))

    def part(index: int, inner: int = 0) -> str:
        return _latex(term.args[index], names, inner)

    own = _LEVELS.get(term.op, 4)
    if term.op == "if":
        test = typeset([Relation(term.args[0], term.value, term.args[1])], names)
        rows = rf"{part(2)} & \text{{if }} {test} \\ {part(3)} & \text{{otherwise}}"
        text = rf"\begin{{cases}} {rows} \end{{cases}}"
    elif term.op == "/":
        text = rf"\frac{{{part(0)}}}{{{part(1)}}}"
    elif term.op == "^":
        text = f"{part(0, 4)}^{{{part(1)}}}"
    elif term.op == "*":
        right = part(1, 2)
        text = (
            part(0, 2) + (r" \cdot " if right[0].isdigit() or "frac" in right[:5] else " ") + right
        )
    elif own == 1:
        text = f"-{part(0, 2)}" if term.op == "neg" else f"{part(0)} {term.op} {part(1, 2)}"
    elif term.op in ("sqrt", "abs"):
        text = rf"\sqrt{{{part(0)}}}" if term.op == "sqrt" else rf"\left|{part(0)}\right|"
    else:
        inside = (r" \| " if term.op == "D_b" else ", ").join(map(part, range(len(term.args))))
        text = rf"{_NAMES.get(term.op, term.op)}\left({inside}\right)"
    return rf"\left({text}\right)" if own < level else text
