"""Analytic functions on an open box, as quotients of polynomials in coordinates and atoms.

An atom is a logarithm, a root or an exponential. Each function is built so that on its box no
denominator is 0, and each logarithm and root is of a positive polynomial. Atoms count as unknowns,
so a function that reads as 0 is 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeAlias

from flint import arb, fmpq, fmpq_mpoly_ctx

#: The number of coordinates.
AXES = 3
MAX_TERMS, MAX_DEGREE, MAX_BITS = 4_000, 200, 20_000
Poly: TypeAlias = Any
Point: TypeAlias = tuple[fmpq, ...]


class StuckError(ArithmeticError):
    """A step that cannot be made. It says nothing about the claim."""


@dataclass(frozen=True)
class Atom:
    """ln(inside), exp(inside), or the root of `inside` of some order."""

    kind: str
    inside: Function
    order: int = 0

    @cached_property
    def rank(self) -> tuple[int, str]:
        """A sort key that puts an atom before those inside it."""
        depth = min((atom.rank[0] for atom in self.inside.atoms), default=0) - 1
        return depth, f"{self.kind}{self.order}({self.inside.key})"

    def of(self, value: arb) -> arb:
        """The outer function, which is increasing, at a ball."""
        if self.kind == "root":
            return value if value == 0 else value.root(self.order)
        return value.log() if self.kind == "ln" else value.exp()


@cache
def ring(size: int) -> Any:
    """Polynomials in `size` atoms and then the coordinates."""
    return fmpq_mpoly_ctx.get(("v", size + AXES), "lex")


def _moved(poly: Poly, old: Sequence[Atom], new: Sequence[Atom]) -> Poly:
    if old == new:
        return poly
    places = {i: new.index(atom) for i, atom in enumerate(old) if atom in new}
    places |= {len(old) + axis: len(new) + axis for axis in range(AXES)}
    target = ring(len(new))
    if len(places) == len(old) + AXES:
        return poly.project_to_context(target, mapping=places)
    images = (target.gen(places.get(i, 0)) for i in range(len(old) + AXES))
    return poly.compose(*images, ctx=target)


def _joined(groups: Iterable[Sequence[Atom]]) -> tuple[Atom, ...]:
    return tuple(sorted({atom for group in groups for atom in group}, key=lambda atom: atom.rank))


class Function:
    """top/bottom in lowest terms, with no power of a root that reaches its order."""

    atoms: tuple[Atom, ...]

    def __init__(self, atoms: tuple[Atom, ...], top: Poly, bottom: Poly | None = None) -> None:
        bottom = top.context().constant(1) if bottom is None else bottom
        while True:
            powers = list(map(max, top.degrees(), bottom.degrees()))
            if max(powers) > MAX_DEGREE or len(top) + len(bottom) > MAX_TERMS:
                raise StuckError("the formulas grow too large")
            root = next((a for a, k in zip(atoms, powers, strict=False) if 0 < a.order <= k), None)
            if root is None:
                break
            wider = _joined([atoms, root.inside.atoms])
            zero = ring(len(wider)).gen(wider.index(root)) ** root.order - root.inside.on(wider)[0]
            top, bottom = (_moved(poly, atoms, wider) % zero for poly in (top, bottom))
            atoms = wider
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
            powers = list(map(max, top.degrees(), bottom.degrees()))
        self.atoms = tuple(atom for atom, k in zip(atoms, powers, strict=False) if k > 0)
        self.top, self.bottom = (_moved(poly, atoms, self.atoms) for poly in (top, bottom))

    def on(self, atoms: Sequence[Atom]) -> tuple[Poly, Poly]:
        """The top and the bottom, in a ring with more atoms."""
        return _moved(self.top, self.atoms, atoms), _moved(self.bottom, self.atoms, atoms)

    def _with(self, other: Function | int | fmpq) -> tuple[Any, ...]:
        other = other if isinstance(other, Function) else constant(other)
        atoms = _joined([self.atoms, other.atoms]) if other.atoms else self.atoms
        return atoms, *self.on(atoms), *other.on(atoms)

    def __add__(self, other: Function | int | fmpq) -> Function:
        atoms, a, b, c, d = self._with(other)
        return Function(atoms, a + c, b) if b == d else Function(atoms, a * d + c * b, b * d)

    def __sub__(self, other: Function | int | fmpq) -> Function:
        return self + other * -1

    def __mul__(self, other: Function | int | fmpq) -> Function:
        atoms, a, b, c, d = self._with(other)
        return Function(atoms, a * c, b * d)

    def __truediv__(self, other: Function) -> Function:
        atoms, a, b, c, d = self._with(other)
        return Function(atoms, a * d, b * c)

    def __pow__(self, exponent: int) -> Function:
        size = max(c.height_bits() for c in (*self.top.coeffs(), *self.bottom.coeffs()))
        if abs(exponent) * size > MAX_BITS:
            raise StuckError("the formulas grow too large")
        power = constant(1)
        for _ in range(abs(exponent)):
            power *= self
        return power if exponent >= 0 else constant(1) / power

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        """Text that identifies the function."""
        return f"{self.top}|{self.bottom}|{';'.join(atom.rank[1] for atom in self.atoms)}"

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The coordinates that it depends on."""
        powers = list(map(max, self.top.degrees(), self.bottom.degrees()))[-AXES:]
        inner = {axis for atom in self.atoms for axis in atom.inside.axes}
        return tuple(axis for axis in range(AXES) if powers[axis] > 0 or axis in inner)

    @property
    def number(self) -> fmpq | None:
        """The value, if that is a rational constant."""
        if self.atoms or self.axes:
            return None
        return fmpq(self.top.leading_coefficient()) if self else fmpq(0)

    @cached_property
    def parts(self) -> tuple[Function, Function]:
        """The top and the bottom."""
        return Function(self.atoms, self.top), Function(self.atoms, self.bottom)

    @cached_property
    def terms(self) -> list[tuple[list[tuple[int, int]], fmpq]]:
        """The top's terms: the generators that each uses with their powers, and its coefficient."""
        return [([(i, int(k)) for i, k in enumerate(m) if k], c) for m, c in self.top.terms()]

    @cached_property
    def factors(self) -> tuple[fmpq, list[tuple[Function, int]]]:
        """A rational, and polynomials with their exponents, whose product this is."""
        (above, tops), (below, bottoms) = self.top.factor(), self.bottom.factor()
        found = [(f, int(k)) for f, k in tops] + [(f, -int(k)) for f, k in bottoms]
        return above / below, [(Function(self.atoms, f), k) for f, k in found]

    def sign(self, point: Point) -> int:
        """1 or −1, at a point. Raises `StuckError` if the value is 0, or too close to tell."""
        value = self.at(point)
        if not (value > 0 or value < 0):
            raise StuckError("a sign is too close to tell")
        return 1 if value > 0 else -1

    def at(self, point: Point) -> arb:
        """A ball around the value at a point."""
        if not self.atoms:
            below = self.bottom(*point)
            return arb(self.top(*point) / below) if below else arb.nan()
        if not self.bottom.is_one():
            return self.parts[0].at(point) / self.parts[1].at(point)
        values: list[Any] = [*(atom.of(atom.inside.at(point)) for atom in self.atoms), *point]
        total: Any = fmpq(0)
        for powers, term in self.terms:
            for index, power in powers:
                for _ in range(power):
                    term = term * values[index]
            total += term
        return arb(total)

    def composed(self, images: Sequence[Function]) -> Function:
        """The function with these in place of its atoms and its coordinates."""
        atoms = _joined(image.atoms for image in images)
        tops, bottoms = zip(*(image.on(atoms) for image in images), strict=True)
        polys, target = [self.top, self.bottom], ring(len(atoms))
        if cleared := [i for i, bottom in enumerate(bottoms) if not bottom.is_one()]:
            most = list(map(max, self.top.degrees(), self.bottom.degrees()))
            wide = ring(len(self.atoms) + len(cleared))
            polys = [
                wide.from_dict({(*m, *(most[i] - m[i] for i in cleared)): c for m, c in p.terms()})
                for p in polys
            ]
        values = *tops, *(bottoms[i] for i in cleared)
        return Function(atoms, *(poly.compose(*values, ctx=target) for poly in polys))


def constant(value: int | fmpq) -> Function:
    """A rational number."""
    return Function((), ring(0).constant(value))


def single(atom: Atom) -> Function:
    """An atom as a function."""
    return Function((atom,), ring(1).gen(0))


COORDINATES = tuple(Function((), generator) for generator in ring(0).gens())
