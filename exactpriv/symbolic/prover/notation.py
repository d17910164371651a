"""The kernel's terms, formulas and theorems as text."""

from collections.abc import Iterable, Iterator
from itertools import count
from textwrap import indent
from typing import Any

from exactpriv.core.rationals import fraction_text
from exactpriv.symbolic import kernel as k
from exactpriv.symbolic.kernel.binders import Least, Sum
from exactpriv.symbolic.kernel.optimum import Optimum
from exactpriv.symbolic.kernel.syntax import Base, Letter, Symbol
from exactpriv.symbolic.kernel.terms import (
    Applied,
    Inverse,
    LogE,
    Monomial,
    Phi,
    Plus,
    Same,
    Step,
    lone,
)
from exactpriv.symbolic.prover.measures import holds

_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def text(item: Any) -> str:
    """A term, a formula or a theorem, with φ(t) = −t·log₂ t and t⁺ = max(t, 0).

    >>> X, p = k.alphabet("X"), k.function("p")
    >>> text(k.entropy(k.family([X], p), [0]) >= 0)
    'H_p(X) ≥ 0'
    """
    match item:
        case k.Theorem():
            assumed = ", ".join(sorted(map(text, item.hypotheses)))
            whole = f"{assumed} ⊢ {text(item.conclusion)}" if assumed else text(item.conclusion)
            return "; ".join([whole, *_declarations(item)])
        case k.Sign():
            parts = item.term.items.items()
            sides = (_sum((m, abs(c)) for m, c in parts if c * way > 0) for way in (1, -1))
            return f" {item.relation.replace('>=', '≥')} ".join(sides)
        case k.All():
            return " and ".join(_clause(part) for part in item.args) or "true"
        case k.Implies():
            return f"if {text(item.args[0])}, then {text(item.args[1])}"
        case k.Forall():
            names, (body,) = _opened(item.args[0])
            inside = f"({text(body)})" if isinstance(body, k.All | k.Implies) else text(body)
            return f"∀{names[0]} {inside}"
        case k.Written():
            claim, *given = item.args
            return f"if {' and '.join(given)}, then {claim}" if given else str(claim)
        case k.Term():
            return _sum(item.items.items())
    return _atom(item)


def outline(item: Any) -> str:
    """A formula or a theorem with a line for each part, less those that just compare numbers.

    >>> a, b = k.reals("a b")
    >>> print(outline(k.Implies(k.All(a > 0, b > 0), k.All(a * b > 0, k.equal(1, 1)))))
    if
      a > 0
      b > 0
    then
      a·b > 0
    """
    if isinstance(item, k.Theorem):
        assumed = k.All(*sorted(item.hypotheses, key=text))
        whole = k.Implies(assumed, item.conclusion) if item.hypotheses else item.conclusion
        return "\n".join([outline(whole), *_declarations(item)])
    if isinstance(item, k.Implies):
        premise, conclusion = (indent(outline(part) or "true", "  ") for part in item.args)
        return f"if\n{premise}\nthen\n{conclusion}"
    if isinstance(item, k.All):
        return "\n".join(filter(None, map(outline, item.args)))
    return "" if _is_plain(item) else text(item)


def _declarations(theorem: k.Theorem) -> Iterator[str]:
    """What a theorem says of the symbols that do not stand for just anything."""

    def names(symbols: Iterable[Any]) -> str:
        return ", ".join(sorted({str(symbol.name) for symbol in symbols}))

    used = nodes(k.All(theorem.conclusion, *theorem.hypotheses))
    symbols = [node for node in used if isinstance(node, Symbol)]
    if flags := names(s for s in symbols if type(s) is k.Function and s.args[2]):
        yield f"where each value of {flags} is 0 or 1"
    if witnesses := [symbol for symbol in symbols if symbol.origin is not None]:
        free = (s for witness in witnesses for s in witness.origin.free if type(s) is not Letter)
        sources = names(s for s in free if s.origin is None)
        yield f"for some {names(witnesses)}" + (f", chosen from {sources} alone" if sources else "")


def _is_plain(formula: k.Formula) -> bool:
    if isinstance(formula, k.Forall):
        return _is_plain(formula.args[0].parts[0])
    number = formula.term.constant if isinstance(formula, k.Sign) else None
    return number is not None and holds(number, formula.args[1])


def _entropy(atom: Sum) -> str | None:
    """H_P(X,Y), for the sum of φ over a marginal of one function."""
    (inside,) = (
        lone(atom.args[0].parts[0]).args if type(lone(atom.args[0].parts[0])) is Phi else (None,)
    )
    mass = inside and lone(inside)
    if isinstance(mass, Sum):
        mass = lone(mass.args[0].parts[0])
    if not isinstance(mass, Applied) or any(type(s) in (k.Index, Letter) for s in atom.free):
        return None
    bases = [index.base for index in mass.args[1:]]
    if len(set(bases)) < len(bases):
        return None
    kept = [base.name for base in bases if k.Alphabet(base) in atom.args[0].alphabets]
    return f"H_{mass.args[0].name}({','.join(kept)})"


def _clause(formula: k.Formula) -> str:
    return f"({text(formula)})" if isinstance(formula, k.Implies) else text(formula)


def _atom(atom: Any) -> str:
    match atom:
        case Symbol():
            return str(atom.name)
        case Applied():
            head, *elements = map(text, atom.args)
            return f"{head}({','.join(elements)})" if elements else head
        case Same():
            return f"δ({','.join(sorted(map(text, atom.args)))})"
        case LogE():
            return "log₂e"
        case Step():
            return f"[{text(atom.args[0] > 0)}]"
        case Phi():
            return f"φ({text(atom.args[0])})"
        case Plus() | Inverse():
            inside = text(atom.args[0]) if _is_name(atom.args[0]) else f"({text(atom.args[0])})"
            return inside + ("⁺" if isinstance(atom, Plus) else "⁻¹")
        case Sum() if short := _entropy(atom):
            return short
        case Sum() | Least():
            names, (body,) = _opened(atom.args[0])
            if body.constant == 1:
                return f"|{atom.args[0].alphabets[0].base.name}|"
            below = names[0] if len(names) == 1 else f"{{{','.join(names)}}}"
            return f"{'Σ' if isinstance(atom, Sum) else 'min'}_{below} {text(body)}"
        case Optimum():
            table, public, budget = atom.args
            cells = "; ".join(map(text, _opened(table)[1]))
            return f"{'g' if public else 'G'}[{text(budget)}]({cells})"
    raise TypeError(f"expected a term, a formula or a theorem, found {type(atom).__name__}")


def _is_name(term: k.Term) -> bool:
    return isinstance(lone(term), Applied)


def _opened(family: k.Family) -> tuple[list[str], list[Any]]:
    """Names for the bound indices, after their alphabets, and the members."""
    _, indices, members = family.opened({})
    taken = {symbol.name for symbol in family.free if isinstance(symbol, Symbol)}
    named = {}
    for index in filter(None, indices):
        names = (index.base.name.lower() + "′" * primes for primes in count())
        taken.add(name := next(name for name in names if name not in taken))
        named[index] = k.Index(name, None, index.base)
    return [i.name for i in named.values()], [body.substitute(named) for body in members.values()]


def _sum(parts: Iterable[tuple[Monomial, Any]]) -> str:
    shown = sorted((c < 0, _product(monomial), abs(c)) for monomial, c in parts)
    joined = "".join(
        (" − " if negative else " + ")
        + "·".join(filter(None, ["" if c == 1 and body else fraction_text(c), body]))
        for negative, body, c in shown
    )
    return joined[3:] if joined.startswith(" + ") else f"−{joined[3:]}" if joined else "0"


def _product(monomial: Monomial) -> str:
    factors = sorted((isinstance(a, Sum | Least), _atom(a), monomial.count(a)) for a in {*monomial})
    shown = []
    for place, (binds, body, power) in enumerate(factors, 1):
        closed = binds and body[0] != "|" and (power > 1 or place < len(factors))
        exponent = str(power).translate(_POWERS) if power > 1 else ""
        shown.append(
            (f"({body})" if closed or (exponent and body[-1] in "⁺¹") else body) + exponent
        )
    return "·".join(shown)


def scope(theorem: k.Theorem) -> str:
    """The sizes that a theorem ranges over, or else its real symbols, as read from its statement.

    >>> scope(k.square(k.total([k.alphabet("X")], k.function("p"))))
    'every |X|'
    """
    whole = theorem.conclusion
    return "; ".join(
        dict.fromkeys(map(_scope, whole.args if isinstance(whole, k.All) else [whole]))
    )


def _scope(formula: k.Formula) -> str:
    sizes = [s.name for s in formula.free if type(s) is Base and s.origin is None]
    fixed, reals = set(), set()
    for node in nodes(formula):
        if isinstance(node, Applied) and len(node.args) == 1:
            reals.add(node.args[0].name)
        elif isinstance(node, Optimum):
            axes = zip("XY", node.args[0].alphabets, strict=True)
            fixed |= {f"|{axis}| = {len(a.letters)}" for axis, a in axes if a.base is None}
    parts = sorted(fixed)
    if sizes:
        parts.append("every " + ", ".join(f"|{name}|" for name in sorted(sizes, key=_table_first)))
    elif reals:
        parts.append("all " + ", ".join(sorted(reals)))
    return ", ".join(parts) or "the numbers stated"


def _table_first(name: str) -> tuple[bool, str]:
    return name not in ("X", "Y"), name


def nodes(root: Any) -> set[Any]:
    """What a term or formula is written with. The origins of witnesses are left out."""
    seen, waiting = {root}, [root]
    while waiting:
        new = set(waiting.pop().children()) - seen
        seen |= new
        waiting += [node for node in new if not isinstance(node, Symbol)]
    return seen
