"""Logarithms, powers, derivatives, substitutions and limits of functions on an open box.

`inner` is any point of the box. What is never 0 there has the sign that it has at that point.
"""

from collections.abc import Sequence
from functools import lru_cache

from flint import fmpq

from exactpriv.symbolic.subdivision.exact.functions import (
    COORDINATES,
    Atom,
    Function,
    Point,
    StuckError,
    constant,
    single,
)

#: The greatest numerator that exp(k·x) = exp(x)^k is used for, and the greatest order of a root.
_MAX_MULTIPLE, _MAX_ORDER = 16, 64


def _positive_factors(function: Function, inner: Point) -> list[tuple[Function, int]]:
    """Positive polynomials and their exponents, whose product is a positive function."""
    if not function:
        raise StuckError("0 is not positive")
    scale, factors = function.factors
    found = [(factor * factor.sign(inner), k) for factor, k in factors]
    for whole, side in (abs(scale.p), 1), (scale.q, -1):
        found += [(constant(fmpq(n)), side * int(k)) for n, k in whole.factor(trial_limit=200)]
    return found


def _lone(function: Function) -> Atom | None:
    return next((atom for atom in function.atoms[:1] if function == single(atom)), None)


def logarithm(function: Function, inner: Point) -> Function:
    """The natural logarithm of a positive function."""
    total = constant(0)
    for factor, k in _positive_factors(function, inner):
        atom = _lone(factor)
        if atom and atom.kind == "exp":
            total += atom.inside * k
        elif atom and atom.kind == "root":
            total += logarithm(atom.inside, inner) * fmpq(k, atom.order)
        else:
            total += single(Atom("ln", factor)) * k
    return total


def power(function: Function, exponent: fmpq, inner: Point) -> Function:
    """A rational power of a positive function."""
    product = constant(1)
    for factor, k in _positive_factors(function, inner):
        whole = (exponent * k).floor()
        rest = exponent * k - whole
        product *= factor ** int(whole)
        if rest.q > _MAX_ORDER:
            product *= single(Atom("exp", logarithm(factor, inner) * rest))
        elif rest:
            product *= single(Atom("root", factor, int(rest.q))) ** int(rest.p)
    return product


def exponential(function: Function, inner: Point) -> Function:
    """exp, term by term where that shows exp(x)·exp(−x) = 1 and exp(ln x) = x."""
    terms = [function]
    if function.bottom.is_one():
        make = function.top.context().from_dict
        terms = [Function(function.atoms, make({m: c})) for m, c in function.top.terms()]
    product = constant(1)
    for term in terms:
        scale = term.top.leading_coefficient()
        atom = _lone(term * (1 / scale))
        if atom and atom.kind == "ln":
            product *= power(atom.inside, scale, inner)
        else:
            k = int(scale.p) if abs(scale.p) <= _MAX_MULTIPLE else 1 if scale > 0 else -1
            product *= single(Atom("exp", term * fmpq(1, k))) ** k
    return product


@lru_cache(maxsize=2048)
def derivative(function: Function, axis: int) -> Function:
    """The partial derivative in one coordinate."""
    if axis not in function.axes:
        return constant(0)
    if not function.bottom.is_one():
        top, bottom = function.parts
        return (derivative(top, axis) - function * derivative(bottom, axis)) / bottom
    atoms = function.atoms
    total = Function(atoms, function.top.derivative(len(atoms) + axis))
    for index, atom in enumerate(atoms):
        if slope := derivative(atom.inside, axis):
            if atom.kind != "exp":
                slope /= atom.inside * (atom.order or 1)
            if atom.kind != "ln":
                slope *= single(atom)
            total += Function(atoms, function.top.derivative(index)) * slope
    return total


def _applied(atom: Atom, inside: Function, inner: Point) -> Function:
    if atom.kind == "root":
        return power(inside, fmpq(1, atom.order), inner)
    return (logarithm if atom.kind == "ln" else exponential)(inside, inner)


def substitute(function: Function, images: Sequence[Function], inner: Point) -> Function:
    """The function after a map of another box, which has the point `inner`, into its own."""
    moved = {axis for axis, image in enumerate(images) if image != COORDINATES[axis]}
    atoms = [
        _applied(atom, substitute(atom.inside, images, inner), inner)
        if moved.intersection(atom.inside.axes)
        else single(atom)
        for atom in function.atoms
    ]
    return function.composed([*atoms, *images])


def limit(
    function: Function, axis: int, end: fmpq, inner: Point, positive: list[Function]
) -> Function:
    """The limit at a face of the box, if all that this adds to `positive` is so on the open face.

    At a distance u from the face, every limit taken here is approached as fast as some power of u.
    So a power of ln u is harmless where its coefficient tends to 0.
    """
    if not function.bottom.is_one():
        top, bottom = (limit(part, axis, end, inner, positive) for part in function.parts)
        positive.append(bottom * bottom.sign(inner))
        return top / bottom
    atoms = []
    for atom in function.atoms:
        if axis not in atom.inside.axes:
            atoms.append(single(atom))
        elif atom.kind == "exp" and _power_of_distance(atom.inside, axis, end, inner, positive):
            atoms.append(constant(0))
        elif inside := limit(atom.inside, axis, end, inner, positive):
            positive += [] if atom.kind == "exp" else [inside]
            atoms.append(_applied(atom, inside, inner))
        elif atom.kind != "ln":
            atoms.append(constant(int(atom.kind == "exp")))
        elif not atom.inside.atoms:  # a polynomial, which vanishes as a whole power of u does
            atoms.append(single(atom))
        else:
            raise StuckError("a limit is not known")
    images = [constant(end) if i == axis else t for i, t in enumerate(COORDINATES)]
    value = function.composed([*atoms, *images])
    if axis in value.axes:
        raise StuckError("a limit is not finite")
    return value


def _power_of_distance(
    exponent: Function, axis: int, end: fmpq, inner: Point, positive: list[Function]
) -> bool:
    """Whether an exponent is c·ln u + r, where r has a limit and c a positive one."""
    for index, atom in enumerate(exponent.atoms):
        if atom.kind == "ln" and not atom.inside.atoms and atom.inside.top.subs({axis: end}) == 0:
            weight = Function(exponent.atoms, exponent.top.derivative(index), exponent.bottom)
            if last := limit(weight, axis, end, inner, positive):
                limit(exponent - weight * single(atom), axis, end, inner, positive)
                positive.append(last)
                return True
    return False


def without_roots(poly: Function) -> Function:
    """A polynomial divided by the roots that divide it, as √x divides x + √x. Its sign stays."""
    for index, atom in enumerate(poly.atoms):
        if atom.kind != "ln":
            free = Function(poly.atoms, poly.top.subs({index: 0}))
            if not free or (
                atom.order and (free / atom.inside).bottom.is_one() and atom.inside.axes
            ):
                rest = (poly - free) / single(atom)
                if free:
                    rest += free / atom.inside * single(atom) ** (atom.order - 1)
                return without_roots(rest)
    return poly
