"""Inequalities between formulas, by subdivision. docs/inequalities.md is the manual."""

from exactpriv.symbolic.subdivision.prove import prove_formulas
from exactpriv.symbolic.subdivision.results import Inequality

__all__ = ["Inequality", "prove_formulas"]
