"""Sums of entropies written out in independent logarithms, where equal sums look the same."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from flint import fmpq, fmpq_mat

from exactpriv.core.coprime import coprime_terms
from exactpriv.core.matrices import pivots
from exactpriv.symbolic.algebra.ratios import Ratio
from exactpriv.symbolic.forms.sums import EntropySum, Masses, entropy_sum, number

#: The coefficient of the logarithm of each whole number, or of each irreducible polynomial's size.
Logs: TypeAlias = dict[int | str, Ratio]


def written_out(sums: Sequence[EntropySum]) -> list[Logs]:
    """Each sum over the same coprime numbers, of which 2 is one, and irreducible polynomials."""
    masses = {mass for total in sums for law in total for mass in law}
    numbers = {abs(int(n)) for mass in masses for n in (mass.factors[0].p, mass.factors[0].q)}
    odd = {n // (n & -n) for n in numbers} - {1}
    base = [2, *coprime_terms(dict.fromkeys(odd, fmpq(1)))]
    powers = {mass: _powers(mass, base) for mass in masses}
    found = []
    for total in sums:
        logs: Logs = {}
        for law, coefficient in total.items():
            for mass in law:
                weight = coefficient * mass
                for key, power in powers[mass].items():
                    logs[key] = weight * -power + logs.get(key, 0)
        found.append({key: value for key, value in logs.items() if value})
    return found


def _powers(mass: Ratio, base: Iterable[int]) -> Counter[int | str]:
    scale, factors = mass.factors
    powers = Counter[int | str]({str(factor): power for factor, power in factors})
    for whole, sign in (abs(int(scale.p)), 1), (int(scale.q), -1):
        for divisor in base:
            while whole % divisor == 0:
                whole //= divisor
                powers[divisor] += sign
    return powers


def same(first: EntropySum, second: EntropySum) -> bool:
    """Whether two sums are seen to be equal wherever both are defined."""
    one, other = written_out([first, second])
    return one == other


def constants(laws: Sequence[Masses]) -> tuple[list[int], fmpq_mat]:
    """Coprime numbers, and a row for each numeric law: its entropy's multiple of each logarithm."""
    logs = written_out([{law: law[0].ring.constant(1)} for law in laws])
    numbers = sorted({2, *(int(key) for own in logs for key in own)})
    return numbers, fmpq_mat([[number(own[n]) if n in own else 0 for n in numbers] for own in logs])


def condensed(total: EntropySum) -> EntropySum:
    """The sum with fewer constant entropies, if some follow from one bit and the others."""
    constant = [law for law in total if all(mass.number is not None for mass in law)]
    if len(constant) < 2:
        return total
    ring = constant[0][0].ring
    laws = [(ring.constant(fmpq(1, 2)),) * 2, *sorted(constant, key=len)]
    reduced, _ = constants(laws)[1].transpose().rref()
    terms = [(c, law) for law, c in total.items() if law not in constant]
    for row, kept in enumerate(pivots(reduced)):
        shares = (total[law] * reduced[row, j] for j, law in enumerate(laws) if j)
        terms.append((ring.sum(shares), laws[kept]))
    shorter = entropy_sum(terms)
    return shorter if len(shorter) < len(total) else total
