"""What `exactpriv formula` prints, as text, as LaTeX and for JSON."""

from collections.abc import Callable, Sequence
from typing import Any

from exactpriv.core.kernels import Observe
from exactpriv.symbolic.algebra.cases import Case, cases_latex, cases_text
from exactpriv.symbolic.algebra.printing import conditions_text, latex, text
from exactpriv.symbolic.algebra.ratios import Expr
from exactpriv.symbolic.algebra.reports import Report, case_documents, cells
from exactpriv.symbolic.forms.closed_forms import Formula
from exactpriv.symbolic.forms.families import Family
from exactpriv.symbolic.forms.minima import Minimum
from exactpriv.symbolic.forms.tableaux import Tableau


def family_document(family: Family) -> dict[str, Any]:
    """A family, in text that the parser reads back."""
    return {
        "prior": list(map(text, family.prior)),
        "channel": cells(family.channel),
        "assume": conditions_text(family.domain),
    }


def formula_report(result: Formula) -> Report:
    """A closed form."""
    cases = case_documents(
        result.cases, lambda value: {"value": text(value), "latex": latex(value)}
    )
    document = {
        "quantity": result.quantity,
        "cases": cases,
        "missing": case_documents(result.missing, lambda reason: {"reason": reason}),
        "latex": result.latex(),
    }
    return Report(repr(result), result.latex(), document)


def mechanism_report(family: Family, observe: Observe, cases: Sequence[Case]) -> Report:
    """The matrices of Algorithm 1 or 3."""
    size_x, size_y = family.channel.shape
    inputs = [f"y{y + 1}" for y in range(size_y)]
    if observe == "full":
        inputs = [f"x{x + 1}, {y}" for x in range(size_x) for y in inputs]
    given = "x,y" if observe == "full" else "y"

    def table(matrix: Expr) -> str:
        heading = [f"p(u|{given})", *(f"u{u + 1}" for u in range(matrix.cols))]
        rows = zip(inputs, cells(matrix), strict=True)
        return _columns([heading, *([name, *row] for name, row in rows if set(row) != {"0"})])

    documents = case_documents(cases, lambda matrix: {"matrix": cells(matrix)})
    return Report(
        cases_text(cases, table),
        rf"p(u \mid {given}) = {cases_latex(cases, latex)}",
        {"rows": inputs, "cases": documents},
    )


def tableau_report(cases: Sequence[Case]) -> Report:
    """Tableaux, with P_211 for the function that takes x1, x2, x3 to y2, y1, y1."""

    def names(found: Tableau) -> list[str]:
        joiner = "," if max(map(max, found.functions)) >= 9 else ""
        return [joiner.join(str(y + 1) for y in function) for function in found.functions]

    def rows(found: Tableau, show: Callable[[Expr], str]) -> list[list[str]]:
        pairs = zip(found.matrix.tolist(), found.solution, strict=True)
        return [list(map(show, [*row, value])) for row, value in pairs]

    def costs(found: Tableau) -> list[tuple[str, Expr]]:
        return list(zip(names(found), found.reduced_costs, strict=True))[len(found.solution) :]

    def as_text(found: Tableau) -> str:
        heading = [*(f"P_{name}" for name in names(found)), "solution"]
        lines = [f"reduced cost of P_{name} = {text(cost)}" for name, cost in costs(found)]
        return "\n".join([_columns([heading, *rows(found, text)]), *lines])

    def as_latex(found: Tableau) -> str:
        heading = [*(f"P_{{{name}}}" for name in names(found)), ""]
        head, *body = (" & ".join(row) for row in [heading, *rows(found, latex)])
        width = len(heading)
        body += [
            rf"\multicolumn{{{width}}}{{l}}{{\bar c_{{{name}}} = {latex(cost)}}}"
            for name, cost in costs(found)
        ]
        lines = " \\\\\n".join(body)
        layout = "r" * (width - 1) + "|l"
        return f"\\begin{{array}}{{{layout}}}\n{head}\\\\ \\hline\n{lines}\n\\end{{array}}"

    def as_document(found: Tableau) -> dict[str, Any]:
        return {
            "functions": found.functions,
            "matrix": cells(found.matrix),
            "solution": list(map(text, found.solution)),
            "reduced_costs": list(map(text, found.reduced_costs)),
        }

    document = {"cases": case_documents(cases, as_document)}
    return Report(cases_text(cases, as_text), cases_latex(cases, as_latex), document)


def minimum_report(symbol: Expr, cases: Sequence[Case]) -> Report:
    """The least G_0 over a symbol."""

    def as_text(found: Minimum) -> str:
        place = f"any {symbol}" if found.point is None else f"{symbol} = {text(found.point)}"
        return f"min G_0 = {text(found.value)}, at {place}"

    def as_latex(found: Minimum) -> str:
        if found.point is None:
            return latex(found.value)
        return rf"{latex(found.value)} \text{{ at }} {latex(symbol)} = {latex(found.point)}"

    def as_document(found: Minimum) -> dict[str, Any]:
        point = None if found.point is None else text(found.point)
        return {"point": point, "value": text(found.value)}

    return Report(
        cases_text(cases, as_text),
        rf"\min_{{{latex(symbol)}}} G_0 = {cases_latex(cases, as_latex)}",
        {"over": text(symbol), "cases": case_documents(cases, as_document)},
    )


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
