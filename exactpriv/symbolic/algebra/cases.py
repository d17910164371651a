"""Results that hold under a condition, and how a list of them is laid out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from textwrap import indent
from typing import Any

import sympy

from exactpriv.symbolic.algebra.printing import inequality, latex, text
from exactpriv.symbolic.algebra.ratios import Expr
from exactpriv.symbolic.algebra.regions import Region


@dataclass(frozen=True)
class Case:
    """A `value`, and the `condition` on the symbols under which it holds, in sympy.

    >>> from exactpriv.symbolic import formula
    >>> [case.condition for case in formula("bsc").cases]
    [alpha <= 1/2, 1/2 <= alpha]
    """

    condition: Expr
    value: Any
    #: What is printed in place of a long condition.
    _words: str = field(default="", repr=False, compare=False)


def condition_of(region: Region) -> Expr:
    """What sets one case apart."""
    return sympy.And(*(inequality(poly, region.ring) for poly in region.needed_conditions))


def cases_text(cases: Sequence[Case], show: Callable[[Any], str]) -> str:
    """Each value under its condition."""
    if cases[0].condition is sympy.true:
        return show(cases[0].value)
    blocks = []
    for case in cases:
        always = case.condition is sympy.true
        heading = "otherwise" if always else f"if {case._words or text(case.condition)}"
        blocks.append(f"{heading}:\n{indent(show(case.value), '  ')}")
    return "\n".join(blocks)


def cases_latex(cases: Sequence[Case], show: Callable[[Any], str]) -> str:
    """A `cases` environment, unless one value always holds."""
    if cases[0].condition is sympy.true:
        return show(cases[0].value)
    rows = []
    for case in cases:
        heading = rf"\text{{if {case._words}}}" + ("" if case._words else latex(case.condition))
        if case.condition is sympy.true:
            heading = r"\text{otherwise}"
        rows.append(f"  {show(case.value)} & {heading}")
    return "\\begin{cases}\n" + " \\\\\n".join(rows) + "\n\\end{cases}"
