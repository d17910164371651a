"""What the reports on symbolic results share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy

from exactpriv.symbolic.algebra.cases import Case
from exactpriv.symbolic.algebra.printing import text
from exactpriv.symbolic.algebra.ratios import Expr


class Report(NamedTuple):
    """One result in each form."""

    text: str
    latex: str
    document: dict[str, Any]


def case_documents(
    cases: Sequence[Case], describe: Callable[[Any], dict[str, Any]]
) -> list[dict[str, Any]]:
    """Each case for JSON: its condition, and what `describe` makes of its value."""
    return [
        {"condition": None if c.condition is sympy.true else text(c.condition), **describe(c.value)}
        for c in cases
    ]


def cells(matrix: Expr) -> list[list[str]]:
    """The entries of a matrix, as text."""
    return [list(map(text, row)) for row in matrix.tolist()]
