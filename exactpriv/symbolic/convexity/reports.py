"""A verdict on convexity, as text, as LaTeX and for JSON."""

from collections.abc import Mapping

from exactpriv.symbolic.algebra.cases import cases_latex, cases_text
from exactpriv.symbolic.algebra.printing import conditions_text, latex, text
from exactpriv.symbolic.algebra.ratios import Expr
from exactpriv.symbolic.algebra.reports import Report, case_documents, cells
from exactpriv.symbolic.convexity.convex import Convexity


def convexity_report(result: Convexity, working: bool) -> Report:
    """A verdict; with `working`, the Hessians and certificates too. The LaTeX is the Hessian."""
    names = list(map(text, result.variables))

    def entries(matrix: Expr) -> str:
        places = ((i, j) for i in range(len(names)) for j in range(i, len(names)))
        return "\n".join(
            f"Hessian[{names[i]}, {names[j]}] = {text(matrix[i, j])}" for i, j in places
        )

    def numbers(values: Mapping[Expr, Expr] | None) -> dict[str, str] | None:
        return None if values is None else {text(key): text(v) for key, v in values.items()}

    forms = [text(certificate.form) for certificate in result.certificates]
    lines, typeset = [repr(result)], [f"% {line}" for line in repr(result).splitlines()]
    if result.hessians:
        typeset.append(rf"\nabla^2 = {cases_latex(result.hessians, latex)}")
        lines += [cases_text(result.hessians, entries)] if working else []
    subdivisions = [found.claim for found in result.subdivisions]
    if working:
        lines += [*(f"0 <= {form}" for form in forms), *result.rules]
        lines += [f"{claim}, by subdivision" for claim in subdivisions]
    document = {
        "verdict": result.verdict,
        "claim": "concave" if result.concave else "convex",
        "variables": names,
        "assume": conditions_text(result.domain),
        "hessians": case_documents(result.hessians, lambda matrix: {"matrix": cells(matrix)}),
        "certificates": [
            {
                "expression": text(c.expression),
                "form": form,
                "assumptions": list(map(text, c.assumptions)),
            }
            for c, form in zip(result.certificates, forms, strict=True)
        ],
        "rules": list(result.rules),
        "subdivisions": subdivisions,
        "point": numbers(result.point),
        "step": numbers(result.step),
        "reason": result.reason or None,
    }
    return Report("\n".join(lines), "\n".join(typeset), document)
