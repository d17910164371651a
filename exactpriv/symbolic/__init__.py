"""Closed forms, Hessians and sign certificates, on sympy. docs/symbolic.md is the manual."""

from exactpriv.symbolic.algebra.cases import Case
from exactpriv.symbolic.algebra.certificates import Certificate
from exactpriv.symbolic.algebra.entropies import H, H_b
from exactpriv.symbolic.algebra.parser import parse
from exactpriv.symbolic.convexity.convex import Convexity, convexity
from exactpriv.symbolic.forms.closed_forms import Formula, formula
from exactpriv.symbolic.forms.families import Family
from exactpriv.symbolic.forms.mechanisms import algorithm1, algorithm3
from exactpriv.symbolic.forms.minima import Minimum, minimum
from exactpriv.symbolic.forms.tableaux import Tableau, tableau
from exactpriv.symbolic.prover import prove

__all__ = [
    "Case",
    "Certificate",
    "Convexity",
    "Family",
    "Formula",
    "H",
    "H_b",
    "Minimum",
    "Tableau",
    "algorithm1",
    "algorithm3",
    "convexity",
    "formula",
    "minimum",
    "parse",
    "prove",
    "tableau",
]
