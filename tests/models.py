"""The meaning of the kernel's terms and formulas in a finite model, by plain loops."""

import math
from fractions import Fraction
from itertools import product

import exactpriv as ep


def phi(t):
    return -float(t) * math.log2(abs(t)) if t else 0


UNARY = {
    "Phi": phi,
    "Inverse": lambda t: 1 / Fraction(t) if t else 0,
    "Plus": lambda t: max(t, 0),
    "Step": lambda t: int(t > 0),
}


class Model:
    """A size for each alphabet, and a number or a Python function for each name."""

    def __init__(self, sizes, **values):
        self.sizes, self.values = sizes, values

    def elements(self, alphabet):
        count = self.sizes[alphabet.base.name] if alphabet.base else 0
        return [*range(count), *(letter.name for letter in alphabet.letters)]

    def members(self, family, bound):
        alphabets, indices, parts = family.opened({})
        for at in product(*map(self.elements, alphabets)):
            places = zip(at, alphabets, indices, strict=True)
            pattern = tuple(
                next((letter for letter in a.letters if letter.name == e), i) for e, a, i in places
            )
            yield self(parts[pattern], {**bound, **dict(zip(pattern, at, strict=True))})

    def __call__(self, node, bound=None):
        bound, kind, args = bound or {}, type(node).__name__, node.args
        if kind in ("Index", "Letter"):
            return bound[node] if kind == "Index" else node.name
        if kind == "Term":
            return sum(c * math.prod(self(a, bound) for a in m) for m, c in node.items.items())
        if kind == "Applied":
            own = self.values[args[0].name]
            return own(*(self(arg, bound) for arg in args[1:])) if args[1:] else own
        if kind in ("Sum", "Least", "Forall"):
            return {"Sum": sum, "Least": min, "Forall": all}[kind](self.members(args[0], bound))
        if kind == "Optimum":
            cells, width = (
                list(self.members(args[0], bound)),
                len(self.elements(args[0].alphabets[1])),
            )
            table = ep.Joint([cells[n : n + width] for n in range(0, len(cells), width)])
            assert self(args[2], bound) == 0
            return float(ep.design(table, "public" if args[1] else "full").utility)
        if kind == "Sign":
            value = self(args[0], bound)
            value = 0 if isinstance(value, float) and abs(value) < 1e-10 else value
            return {"=": value == 0, ">=": value >= 0, ">": value > 0}[args[1]]
        if kind == "Implies":
            return not self(args[0], bound) or self(args[1], bound)
        values = [self(arg, bound) for arg in args]
        rest = {
            "All": lambda *v: all(v),
            "Same": lambda a, b: int(a == b),
            "LogE": lambda: 1 / math.log(2),
        }
        return (UNARY | rest)[kind](*values)
