"""Random families: how many get a formula, and whether each equals `design` exactly."""

import random
import time
from fractions import Fraction
from itertools import product

import sympy

import exactpriv as ep
from exactpriv.symbolic import Family, formula
from timing import report

A, B = sympy.symbols("a b")
FAMILIES = 120


def numbers(rng, size, least=0):
    """A distribution with short numbers, so that ties and zeros are common."""
    while not any(counts := [rng.randint(least, 6) for _ in range(size)]):
        pass
    return [sympy.Rational(count, sum(counts)) for count in counts]


def moving(rng, size, symbol, least=0):
    """A distribution in which two entries trade mass as a symbol goes from 0 to 1."""
    while True:
        row, (i, j) = numbers(rng, size, least), rng.sample(range(size), 2)
        if mass := row[i] + row[j]:
            row[i], row[j] = mass * symbol, mass * (1 - symbol)
            return row


def draw(rng, shape, in_rows, in_prior=None):
    """A family with one of `in_rows` in each of some rows, and `in_prior` in its prior."""
    size_x, size_y = shape
    rows = [moving(rng, size_y, symbol) for symbol in in_rows]
    rows += [numbers(rng, size_y) for _ in range(size_x - len(rows))]
    rng.shuffle(rows)
    prior = numbers(rng, size_x, 1) if in_prior is None else moving(rng, size_x, in_prior, 1)
    return Family(prior, rows)


#: The shape, the symbols in the rows, and that in the prior.
ONE_PARAMETER = {
    "3×3, a in one row": ((3, 3), [A]),
    "3×3, a in two rows": ((3, 3), [A, A]),
    "3×3, a in every row": ((3, 3), [A, A, A]),
    "3×3, a and a² in two rows": ((3, 3), [A, A**2]),
    "3×3, a in the prior": ((3, 3), [], A),
    "3×3, a in the prior and a row": ((3, 3), [A], A),
}
LARGER = {
    "3×3, a and b in two rows": ((3, 3), [A, B]),
    "3×5, a in one row": ((3, 5), [A]),
    "4×4, a in two rows": ((4, 4), [A, A]),
    "4×4, a and b in two rows": ((4, 4), [A, B]),
    "4×3, a in the prior": ((4, 3), [], A),
}


def points(result, steps):
    """A grid with its edges, and the rational points where its lines cross the cases' walls."""
    family = result.family
    grid = [sympy.Rational(k, steps) for k in range(steps + 1)]
    walls = {
        wall.lhs - wall.rhs
        for case in (*result.cases, *result.missing)
        for wall in case.condition.atoms(sympy.core.relational.Relational)
    }
    found = {}
    for symbol in family.symbols:
        others = [other for other in family.symbols if other != symbol]
        for values in product(grid, repeat=len(others)):
            line = dict(zip(others, values, strict=True))
            polys = (sympy.Poly(wall.xreplace(line), symbol, domain="QQ") for wall in walls)
            roots = [root for poly in polys if poly.degree() > 0 for root in poly.ground_roots()]
            for point in ({**line, symbol: value} for value in (*grid, *roots)):
                if all(bound.xreplace(point) for bound in family.domain):
                    found[frozenset(point.items())] = point
    return list(found.values())


def evaluate(value, point):
    """A printed formula at a point, with none of the library's ways around a gap in it."""
    if hasattr(value, "masses"):
        return ep.entropy([Fraction(str(mass.xreplace(point))) for mass in value.masses])
    if not any(hasattr(part, "masses") for part in sympy.preorder_traversal(value)):
        return ep.Bits(Fraction(str(value.xreplace(point))))
    if value.is_Mul:
        scale, rest = value.as_independent(*value.atoms(sympy.Function), as_Add=False)
        return evaluate(rest, point) * Fraction(str(scale.xreplace(point)))
    parts = [evaluate(part, point) for part in value.args]
    return ep.Bits.sum(parts) if value.is_Add else min(parts)


def compare(result, steps=4):
    """How many points have a formula; and those that are in no case, or differ from `design`."""
    compared, wrong = 0, []
    for point in points(result, steps):
        holding = [case for case in result.cases if case.condition.xreplace(point)]
        if not holding:
            if not any(case.condition.xreplace(point) for case in result.missing):
                wrong.append(point)
            continue
        family = result.family
        prior = [p.xreplace(point) for p in family.prior]
        best = ep.design(
            ep.Joint.from_channel(prior, family.channel.xreplace(point)), result.observe
        )
        compared += 1
        # G_0 is continuous, so there every case that holds must be right, not only the first.
        cases = holding if result.observe == "full" else holding[:1]
        if not best.optimal or any(evaluate(c.value, point) != best.utility for c in cases):
            wrong.append(point)
    return compared, wrong


def row(name, way, observe, count, least):
    rng, whole, compared, wrong, seconds = random.Random(0), 0, 0, 0, []
    for _ in range(count):
        family = draw(rng, *way)
        started = time.process_time()
        try:
            result = formula(family, observe)
        except ep.InputError:
            continue
        finally:
            seconds.append(time.process_time() - started)
        own, faults = compare(result, 4 if len(family.symbols) == 1 else 2)
        whole, compared, wrong = whole + (not result.missing), compared + own, wrong + len(faults)
    return (
        f"{'G_0' if observe == 'full' else 'g_0'}, {name}",
        f"{least} of {count}, none wrong" if least else "none wrong",
        f"{whole} of {count}; {wrong} of {compared:,} points wrong; at most {max(seconds):.1f} s",
        whole >= least and not wrong,
    )


def rows():
    for observe in "full", "public":
        for name, way in ONE_PARAMETER.items():
            yield row(name, way, observe, FAMILIES, 110)
        for name, way in LARGER.items():
            yield row(name, way, observe, 20, 0)


if __name__ == "__main__":
    report(rows())
