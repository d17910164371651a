"""Proofs and counterexamples about random variables, as text and as LaTeX."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import sympy

from exactpriv.core.errors import printable
from exactpriv.core.rationals import fraction_text
from exactpriv.symbolic.kernel import Theorem
from exactpriv.symbolic.prover.counterexamples import Counterexample
from exactpriv.symbolic.prover.decision import Decision
from exactpriv.symbolic.prover.measures import Certificate, Constraint, Measure, axes

_MARKS = {">=": r"\ge", ">": ">", "=": "=", "<": "<", "<=": r"\le"}
_ESCAPES = {ord(c): f"\\{c}" for c in "&%$#_{}"} | {ord(c): f"${c}$" for c in "<>|"}
_ESCAPES |= {ord("^"): r"\^{}", ord("~"): r"\~{}", ord("\\"): r"$\backslash$"}


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return printable(text).translate(_ESCAPES)


class Writer:
    """Makes the decision on one claim, with its report."""

    def __init__(self, variables: Sequence[str], claim: str, given: tuple[str, ...]) -> None:
        self.variables, self.claim, self.given = variables, claim, given

    def _decision(self, verdict: Any, lines: list[str], latex: list[str], **more: Any) -> Decision:
        head = f"{verdict}: {self.claim}" + (
            f" given {'; '.join(self.given)}" if self.given else ""
        )
        shown = "\n".join(map(printable, [head, *lines]))
        comment = f"% {printable(head)}"
        source = "\n".join([comment, *latex])
        return Decision(verdict, self.claim, self.given, _text=shown, _latex=source, **more)

    def _part(self, part: Measure | str | None, latex: bool) -> str:
        if not isinstance(part, Measure):
            return _name(part, latex) if part else ""
        groups = (sorted(self.variables[k] for k in axes(group)) for group in part)
        a, b, given = (",".join(_name(name, latex) for name in names) for names in groups)
        condition = (rf" \mid {given}" if latex else f"|{given}") if given else ""
        return f"H({a}{condition})" if a == b else f"I({a};{b}{condition})"

    def _sum(self, parts: Iterable[tuple[Fraction, Any]], latex: bool) -> str:
        ordered = sorted(parts, key=lambda part: part[0] < 0)
        terms = [_signed(c, self._part(part, latex), latex) for c, part in ordered]
        return _unsigned(" ".join(terms)) or "0"

    def _steps(
        self, found: Certificate, givens: Sequence[Constraint], sources: Sequence[str], latex: bool
    ) -> list[tuple[str, str, str]]:
        """Each term of a certificate, its sign, and where that comes from."""
        rows = [
            (_signed(c, self._part(m, latex), latex), ">=", "") for m, c in found.measures.items()
        ]
        for place, c in found.givens.items():
            given = givens[place]
            if len(given.parts) == 1:
                term = _signed(c * given.parts[0][0], self._part(given.parts[0][1], latex), latex)
            else:
                term = _signed(c, f"({self._sum(given.parts, latex)})", latex)
            rows += [(term, given.relation, sources[place])] * bool(c)
        return rows + [(_signed(found.constant, "", latex), ">", "")] * bool(found.constant)

    def proved(
        self,
        theorem: Theorem,
        steps: Sequence[tuple[Constraint, Certificate]],
        givens: Sequence[Constraint],
        sources: Sequence[str],
    ) -> Decision:
        """Each goal as a sum of terms whose signs are known."""
        lines, latex = [], []
        for goal, found in steps:
            rows = self._steps(found, givens, sources, False)
            width = max((len(term) for term, _, _ in rows), default=0)
            lines += ["", f"  {self._sum(goal.parts, False)}"]
            for place, (term, mark, source) in enumerate(rows):
                term = term if place else f"= {term[2:]}" if term[0] == "+" else f"= -{term[2:]}"
                why = f", as {source}" if source else ""
                lines.append(f"    {term:<{width + 1}}  {mark:>2} 0{why}")
            lines += ["    = 0, in joint entropies"] * (not rows)
            rows = self._steps(found, givens, sources, True)
            body = [f"&{self._sum(goal.parts, True)}"]
            for place, (term, mark, source) in enumerate(rows):
                start = rf"&\quad {term}" if place else f"&= {_unsigned(term)}"
                body.append(rf"{start} && {_MARKS[mark]} 0" + r"\text{, as given}" * bool(source))
            body.append(f"&{_MARKS[goal.relation]} 0")
            latex += [r"\begin{align*}", " \\\\\n".join(body), r"\end{align*}"]
        return self._decision("proved", lines, latex, theorem=theorem, shannon_type=True)

    def refuted(self, example: Counterexample, denial: Constraint) -> Decision:
        """The table, and the amount that has the wrong sign under it."""
        rows = [
            [*map(str, outcome), fraction_text(p)] for outcome, p in example.probabilities.items()
        ]
        table = [[*self.variables, "probability"], *rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["", *("  " + "  ".join(map(str.rjust, row, widths)) for row in table), ""]
        head = [*(_name(name, True) for name in self.variables), r"\text{probability}"]
        latex = [
            rf"\[ \begin{{array}}{{{'c' * len(self.variables)}|c}}",
            " & ".join(head) + r" \\ \hline",
        ]
        latex += [*(" & ".join(row) + r" \\" for row in rows), r"\end{array} \]"]
        if example.copies > 1:
            lines.append(
                f"  Each variable holds {example.copies} independent draws from this table."
            )
            latex.append(lines[-1].strip())
        failed = denial.scaled(-1, "")
        amounts = [(((Fraction(1), name),), value) for name, value in example.unknowns.items()]
        for parts, value in [*amounts, (failed.parts, example.value(failed.form))]:
            exact = value.as_fraction()
            shown = f"= {fraction_text(exact)}" if exact is not None else f"≈ {value:.6g}"
            lines.append(f"  {self._sum(parts, False)} {shown}")
            latex.append(rf"\[ {self._sum(parts, True)} = {value.latex()} \]")
        return self._decision("refuted", lines, latex, counterexample=example, shannon_type=False)

    def unknown(self, beyond_shannon: bool) -> Decision:
        """Neither a proof nor a counterexample."""
        reason = "Neither a proof nor a counterexample was found."
        if beyond_shannon:
            reason = (
                "The claim is not of Shannon type: Shannon's inequalities do not imply it. "
                "No counterexample was found, so it may still be true."
            )
        kind = False if beyond_shannon else None
        return self._decision("unknown", [reason], [reason], reason=reason, shannon_type=kind)


def _name(name: str, latex: bool) -> str:
    if not latex:
        return name
    stem = name.rstrip("'′")
    plain = re.fullmatch(r"[A-Za-z]+_?\d*", stem)
    shown = sympy.latex(sympy.Symbol(stem)) if plain else rf"\text{{{latex_text(stem)}}}"
    return str(shown) + "'" * (len(name) - len(stem))


def _signed(c: Fraction, body: str, latex: bool) -> str:
    size = abs(Fraction(c))
    number = fraction_text(size)
    if latex and size.denominator > 1:
        number = rf"\tfrac{{{size.numerator}}}{{{size.denominator}}}"
    return " ".join(
        filter(None, ["-" if c < 0 else "+", "" if size == 1 and body else number, body])
    )


def _unsigned(text: str) -> str:
    return text[2:] if text.startswith("+") else text.replace(" ", "", 1)
