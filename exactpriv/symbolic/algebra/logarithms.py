"""Entropies as rational functions of the symbols and of logarithms of irreducible polynomials.

Each logarithm is one more generator of the ring. An identity that holds there holds for the real
logarithms, and so does a certificate that assumes only true bounds on them.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, product

import sympy
from flint import arb, fmpq

from exactpriv.core.balls import ceil_scaled, floor_scaled
from exactpriv.symbolic.algebra.entropies import Entropy, H_b
from exactpriv.symbolic.algebra.printing import factored
from exactpriv.symbolic.algebra.ratios import Expr, Poly, Ratio, Ring
from exactpriv.symbolic.algebra.regions import Region

LN2 = sympy.log(2)


def arguments(expr: Expr) -> list[Expr]:
    """What an expression takes logarithms of."""
    atoms = sympy.ordered(expr.atoms(Entropy, sympy.log))
    return [argument for atom in atoms for argument in getattr(atom, "masses", atom.args)]


class Logarithms:
    """A region's ring, extended by the logarithms that some expressions need.

    Given `variables`, an entropy that is free of them is not expanded but taken as a generator.
    """

    def __init__(
        self, base: Region, exprs: Iterable[Expr], variables: Collection[Expr] | None = None
    ) -> None:
        atoms = list(sympy.ordered(sympy.Tuple(*exprs).atoms(Entropy, sympy.log)))
        whole = [
            atom
            for atom in atoms
            if variables and isinstance(atom, Entropy) and not atom.has(*variables)
        ]
        opened = [atom for atom in atoms if atom not in whole]
        self._base = base
        self._logs: dict[str, tuple[Expr, Poly]] = {}
        self._log_of(base.ring.context.constant(2))
        parts = {argument: self._parts(argument) for argument in arguments(sympy.Tuple(*opened))}
        logs = [log for log, _ in self._logs.values()]
        self.ring = ring = Ring([*base.ring.generators, *logs, *whole], base.ring)
        #: By a generator's index, the polynomial of whose magnitude it is the logarithm.
        self.inside = {
            index: Ratio(ring, self.lift(poly))
            for index, (_, poly) in enumerate(self._logs.values(), len(base.ring.generators))
        }
        ln = {a: ring.sum(ring.ratio(log) * k for log, k in found) for a, found in parts.items()}
        for atom in opened:
            if isinstance(atom, Entropy):
                nats = ring.sum(-ring.ratio(mass) * ln[mass] for mass in atom.masses)
                ring.define(atom, nats / ring.ratio(LN2))
            else:
                ring.define(atom, ln[atom.args[0]])
        self._whole = whole
        self._facts: list[Poly] | None = None

    def _parts(self, argument: Expr) -> list[tuple[Expr, int]]:
        """ln|argument| as a whole combination of generators."""
        base = self._base.ring
        base.spell(argument)
        scale, factors = base.ratio(argument).factors
        for number, sign in ((scale.p, 1), (scale.q, -1)) if scale else ():
            primes = abs(number).factor(trial_limit=1000)
            factors = [*factors, *((base.context.constant(n), sign * int(k)) for n, k in primes)]
        return [(self._log_of(factor), exponent) for factor, exponent in factors]

    def _log_of(self, factor: Poly) -> Expr:
        if str(factor) not in self._logs:
            base = self._base
            sign = base.known_sign(factor)
            shown = factored(Ratio(base.ring, factor * (sign or 1)), base)
            size = shown if sign else sympy.Abs(shown, evaluate=False)
            self._logs[str(factor)] = sympy.log(size, evaluate=False), factor * (sign or 1)
        return self._logs[str(factor)][0]

    def lift(self, poly: Poly) -> Poly:
        """A polynomial of the base ring, in the extended one."""
        return poly.project_to_context(self.ring.context)

    def region(self, conditions: Sequence[Poly] = ()) -> Region:
        """The base region under more conditions, with what is known about the logarithms."""
        if self._facts is None:
            self._facts = [fact.top for fact in (*self._log_bounds(), *self._entropy_bounds())]
        further = map(self.lift, (*self._base.conditions, *conditions))
        return Region(self.ring, list(map(self.lift, self._base.domain)), [*further, *self._facts])

    def _log_bounds(self) -> Iterator[Ratio]:
        for log, poly in self._logs.values():
            value = self.ring.ratio(log)
            if poly.is_constant():
                ball = arb(poly.leading_coefficient()).log()
                yield value
                yield value - self.ring.constant(fmpq(floor_scaled(ball, 20), 2**20))
                yield -value + self.ring.constant(fmpq(ceil_scaled(ball, 20), 2**20))
            elif self._base.known_sign(poly) and (side := self._base.known_sign(poly - 1)):
                yield value * side

    def _entropy_bounds(self) -> Iterator[Ratio]:
        """Entropies are nonnegative, and binary ones obey the paper's Lemma 3."""
        ratio = self.ring.ratio
        for atom in self._whole:
            masses = [self._base.ring.ratio(mass) for mass in atom.masses]
            normalised = not self._base.ring.sum(masses) - 1
            if normalised or all(self._base.holds(-mass + 1) for mass in masses):
                yield ratio(atom)
        binary = [atom for atom in self._whole if isinstance(atom, H_b)]
        self.ring.spend(500 * math.comb(len(binary), 3))
        for three in combinations(binary, 3):
            choices = product(*(map(ratio, atom.masses) for atom in three))
            if any(not self.ring.sum(choice) - 1 for choice in choices):
                yield from (self.ring.sum(map(ratio, three)) - ratio(atom) * 2 for atom in three)

    def derivative(self, ratio: Ratio, index: int) -> Ratio:
        """The derivative in one symbol, through the logarithms too."""
        total = ratio.derivative(index)
        for place, inside in self.inside.items():
            if inside.uses([index]) and ratio.uses([place]):
                total += ratio.derivative(place) * (inside.derivative(index) / inside)
        return total

    def hessian(self, ratio: Ratio, indices: Sequence[int]) -> list[list[Ratio]]:
        """The second derivatives in some symbols."""
        rows: list[list[Ratio]] = []
        for i, index in enumerate(indices):
            slope = self.derivative(ratio, index)
            rows.append([row[i] for row in rows] + [self.derivative(slope, j) for j in indices[i:]])
        return rows
