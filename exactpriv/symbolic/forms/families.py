"""Priors and channels whose entries are rational functions of symbols."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.frozen import Frozen
from exactpriv.core.joint import Joint
from exactpriv.symbolic.algebra.limits import MAX_VALUES
from exactpriv.symbolic.algebra.parser import as_conditions, as_row, as_rows, as_values, symbols_of
from exactpriv.symbolic.algebra.printing import conditions_text, factored, inequality, text
from exactpriv.symbolic.algebra.ratios import Expr, NotRationalError, Ratio, Ring
from exactpriv.symbolic.algebra.regions import Region


class Table(NamedTuple):
    """A family in a ring of its own, for one derivation."""

    region: Region
    prior: list[Ratio]
    channel: list[list[Ratio]]

    @property
    def joint(self) -> list[list[Ratio]]:
        """p(x, y)."""
        return [[p * w for w in row] for p, row in zip(self.prior, self.channel, strict=True)]

    @property
    def p_y(self) -> list[Ratio]:
        """p(y)."""
        return [self.region.ring.sum(column) for column in zip(*self.joint, strict=True)]

    @property
    def symbols(self) -> list[int]:
        """The indices of the generators that the entries or the domain use."""
        ring = self.region.ring
        used = [*self.prior, *(w for row in self.channel for w in row)]
        used += [Ratio(ring, constraint) for constraint in self.region.constraints]
        return [i for i in range(len(ring.generators)) if any(r.uses([i]) for r in used)]


class Family(Frozen):
    """A `prior` p(x) and a `channel` with rows p(y|x), as text, numbers or sympy expressions.

    In text, commas part the entries and semicolons the rows. The symbols range over the values that
    make every entry nonnegative and meet the inequalities in `assume`, but points that lie apart
    from every open set of them may be left out of `domain`. Raises `InputError` unless the prior
    and each row sum to 1 identically, and some open set of values is left.

    >>> Family("p, 1-p", "1, 0; z, 1-z", assume="z <= 1/2")
    Family('p, 1 - p', '1, 0; z, 1 - z', assume='0 <= p <= 1, 0 <= z <= 1/2')
    >>> Family.named("bsc").subs({"p": "1/2"}).transpose().joint({"alpha": "1/4"})
    Joint([[3, 1], [1, 3]])
    """

    prior: tuple[Expr, ...]
    channel: Any
    symbols: tuple[Expr, ...]
    #: The inequalities that bound the symbols.
    domain: tuple[Expr, ...]

    def __init__(self, prior: Any, channel: Any, assume: Any = None) -> None:
        p_x, rows = as_row(prior, "the prior"), as_rows(channel, "the channel")
        if len(p_x) != len(rows) or not rows:
            raise InputError(
                f"the prior has {len(p_x)} values, but the channel has {len(rows)} rows; "
                'give a row p(y|x) for each x, with ";" between rows'
            )
        if max(len(rows), *map(len, rows)) > MAX_VALUES:
            raise InputError(f"X and Y are limited to {MAX_VALUES} values each")
        for i, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"row {i} of the channel has {len(row)} values; the first has {len(rows[0])}"
                )
        entries = [*p_x, *(entry for row in rows for entry in row)]
        gaps = as_conditions(assume)
        symbols = symbols_of([*entries, *gaps])
        if strangers := set(symbols) - set(symbols_of(entries)):
            name = quoted(min(map(str, strangers)))
            raise InputError(f"the assumptions use {name}, which is not in the prior or channel")
        ring = Ring(symbols)
        _validate(p_x, "the prior", ring)
        for i, row in enumerate(rows, 1):
            _validate(row, f"row {i} of the channel", ring)
        region = Region.where(ring, map(ring.ratio, [*entries, *gaps]))
        if not region.points:
            raise InputError(
                "found no open set of values that makes every entry nonnegative and meets the "
                "assumptions; if they force an equality, substitute it"
            )
        self._set(prior=tuple(p_x), channel=sympy.ImmutableMatrix(rows), symbols=symbols)
        self._set(domain=tuple(inequality(poly, ring) for poly in region.domain))

    @classmethod
    def named(cls, name: str, size: int | None = None) -> Family:
        """The family with this `name`: bac, bsc, bec, erasure, binary-x or binary-y.

        The last three take a `size`, 3 by default. Raises `InputError` for any other name or size.
        """
        if name not in NAMES:
            raise InputError(f"there is no family {quoted(name)}; choose from {', '.join(NAMES)}")
        if name in _FIXED:
            if size is not None:
                raise InputError(f"{name} has one size; only {', '.join(_SIZED)} take a size")
            return cls("p, 1-p", _FIXED[name])
        most = MAX_VALUES - (name == "erasure")
        if size is not None and not (isinstance(size, int) and 2 <= size <= most):
            raise InputError(f"the size is {quoted(size)}; it must be from 2 to {most}")
        return cls(*_SIZED[name](size or 3))

    def transpose(self) -> Family:
        """The family with the roles of X and Y swapped."""
        table = open_table(self)
        columns = [
            (p, c) for p, c in zip(table.p_y, zip(*table.joint, strict=True), strict=True) if p
        ]
        prior = [factored(p, table.region) for p, _ in columns]
        rows = [[factored(cell / p, table.region) for cell in column] for p, column in columns]
        return _restricted(prior, rows, [bound.rhs - bound.lhs for bound in self.domain])

    def subs(self, values: Mapping[Any, Any]) -> Family:
        """The family with `values`, a mapping to numbers or expressions, for some symbols.

        Raises `InputError` for an unknown symbol, or a value outside the family.
        """
        chosen = as_values(values, self.symbols)
        prior, channel = sympy.Tuple(*self.prior).xreplace(chosen), self.channel.xreplace(chosen)
        if prior.has(sympy.nan, sympy.zoo) or channel.has(sympy.nan, sympy.zoo):
            raise InputError("with these values an entry of the family divides by zero")
        gaps = [(bound.rhs - bound.lhs).xreplace(chosen) for bound in self.domain]
        for bound, gap in zip(self.domain, gaps, strict=True):
            if gap.is_Rational and gap < 0:
                raise InputError(f"these values break the family's condition {text(bound)}")
        return _restricted(list(prior), channel.tolist(), gaps)

    def joint(self, values: Mapping[Any, Any]) -> Joint:
        """The table at `values`, which maps every symbol to a rational, or else `InputError`."""
        member = self.subs(values)
        if member.symbols:
            raise InputError(f"give a number for {', '.join(map(str, member.symbols))} too")
        return Joint.from_channel(member.prior, member.channel)

    def __repr__(self) -> str:
        rows = "; ".join(", ".join(map(text, row)) for row in self.channel.tolist())
        assume = f", assume={conditions_text(self.domain)!r}" if self.domain else ""
        return f"Family({', '.join(map(text, self.prior))!r}, {rows!r}{assume})"


def _restricted(prior: list[Expr], rows: list[list[Expr]], gaps: list[Expr]) -> Family:
    """A family on which some expressions are nonnegative, less those about other symbols."""
    symbols = set(symbols_of([*prior, *(entry for row in rows for entry in row)]))
    kept = [gap for gap in gaps if gap.free_symbols <= symbols]
    return Family(prior, rows, [sympy.Ge(gap, 0, evaluate=False) for gap in kept])


def open_table(family: Family) -> Table:
    """The family in a fresh ring."""
    ring = Ring(family.symbols)
    domain = [ring.ratio(gap).top for gap in as_conditions(family.domain)]
    channel = [list(map(ring.ratio, row)) for row in family.channel.tolist()]
    for column in family.channel.T.tolist():
        ring.spell(sympy.Add(*map(sympy.Mul, family.prior, column)))
    return Table(Region(ring, domain), list(map(ring.ratio, family.prior)), channel)


def as_family(family: Family | str) -> Family:
    """A family, or its name."""
    if not isinstance(family, Family | str):
        raise InputError(f"{quoted(family)} is not a family; build one with Family(prior, channel)")
    return Family.named(family) if isinstance(family, str) else family


def _validate(row: list[Expr], what: str, ring: Ring) -> None:
    try:
        ratios = list(map(ring.ratio, row))
    except NotRationalError as error:
        raise InputError(f"in {what}, {error}; give it a symbol of its own") from None
    for entry, ratio in zip(row, ratios, strict=True):
        if ratio.number is not None and ratio.number < 0:
            raise InputError(f"{what} holds {quoted(text(entry))}; it cannot be negative")
    if ring.sum(ratios) - 1:
        raise InputError(
            f"{what} sums to {quoted(text(sympy.Add(*row)))}, not 1; "
            "write its last entry as 1 minus the others"
        )


def _simplex(letter: str, size: int) -> str:
    names = [f"{letter}{i}" for i in range(1, size)]
    return ",".join([*names, "-".join(["1", *names])])


def _erasure(size: int) -> tuple[str, ...]:
    rows = (["e", *("1-e" if y == x else "0" for y in range(size))] for x in range(size))
    return _simplex("p", size), ";".join(map(",".join, rows))


def _binary_x(size: int) -> tuple[str, ...]:
    return "p, 1-p", f"{_simplex('a', size)};{_simplex('b', size)}"


def _binary_y(size: int) -> tuple[str, ...]:
    names = [f"a{i}" for i in range(1, size + 1)]
    return _simplex("p", size), ";".join(f"{a},1-{a}" for a in names), "<=".join(names)


_FIXED = {
    "bac": "1-alpha, alpha; beta, 1-beta",
    "bsc": "1-alpha, alpha; alpha, 1-alpha",
    "bec": "e, 1-e, 0; e, 0, 1-e",
}
_SIZED: dict[str, Callable[[int], tuple[str, ...]]] = {
    "erasure": _erasure,
    "binary-x": _binary_x,
    "binary-y": _binary_y,
}
NAMES = (*_FIXED, *_SIZED)
