"""Small distributions that meet some conditions on entropies.

Only a table that passes in exact arithmetic is returned.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from exactpriv.core.bits import Bits
from exactpriv.core.measures import entropy
from exactpriv.symbolic.prover.measures import Constraint, Form, axes, combined, holds
from exactpriv.symbolic.prover.populations import candidates

_MAX_CONDITIONS = 400
_Condition = tuple[Form, str]


class Counterexample(NamedTuple):
    """A distribution under which the givens hold and the claim does not."""

    variables: tuple[str, ...]
    #: The probability of each outcome that occurs.
    probabilities: Mapping[tuple[int, ...], Fraction]
    #: Each variable holds this many independent draws from the table. It is nearly always 1.
    copies: int
    #: A value for each real unknown.
    unknowns: Mapping[str, Bits]

    def value(self, form: Form) -> Bits:
        """A form under this distribution."""
        return Bits.sum(self._amount(key) * c for key, c in form.items())

    def _amount(self, key: Any) -> Bits:
        if isinstance(key, str) or not key:
            return self.unknowns[key] if key else Bits(1)
        masses = Counter[tuple[int, ...]]()
        for outcome, p in self.probabilities.items():
            masses[tuple(outcome[place] for place in axes(key))] += p  # type: ignore[assignment]
        return entropy(list(masses.values())) * self.copies


def counterexample(
    variables: Sequence[str], unknowns: Sequence[str], constraints: Sequence[Constraint]
) -> Counterexample | None:
    """A distribution that meets all the constraints, if the search finds one."""
    stages = [[(c.form, c.relation) for c in constraints]]
    for name in unknowns:
        stages.append(_without(name, stages[-1])[:_MAX_CONDITIONS])

    def confirmed(values: Any, weights: Any, copies: int) -> Counterexample | None:
        found = Counterexample(tuple(variables), _table(values, weights), copies, {})
        for name, stage in reversed(list(zip(unknowns, stages, strict=False))):
            found = found._replace(unknowns={name: _between(name, stage, found), **found.unknowns})
        return found if all(holds(found.value(form), rel) for form, rel in stages[0]) else None

    for values, *rest in candidates(len(variables), stages[-1]):
        if found := confirmed(values, *rest):
            for place in range(len(variables)):  # variables that play no part become constant
                plainer = values.copy()
                plainer[place] = 0
                if smaller := confirmed(plainer, *rest):
                    found, values = smaller, plainer
            return found
    return None


def _bounds(name: str, conditions: Sequence[_Condition], way: int) -> list[_Condition]:
    """The forms that an unknown is above (way 1) or below (way −1), with the relation."""
    return [
        (combined([(Fraction(-1) / form[name], form), (1, {name: 1})]), relation)
        for form, relation in conditions
        if name in form and (relation == "=" or form[name] * way > 0)
    ]


def _without(name: str, conditions: Sequence[_Condition]) -> list[_Condition]:
    """The conditions under which an unknown has a value, by Fourier and Motzkin."""
    pairs = product(_bounds(name, conditions, 1), _bounds(name, conditions, -1))
    return [condition for condition in conditions if name not in condition[0]] + [
        (combined([(1, high), (-1, low)]), ">" if ">" in (first, second) else ">=")
        for (low, first), (high, second) in pairs
    ]


def _between(name: str, conditions: Sequence[_Condition], found: Counterexample) -> Bits:
    lows, highs = ([found.value(f) for f, _ in _bounds(name, conditions, way)] for way in (1, -1))
    low = max(lows, default=min(highs, default=Bits(1)) - 2)
    high = min(highs, default=low + 2)
    own = [(form, relation) for form, relation in conditions if name in form]
    for value in Bits(0), low, high:
        trial = found._replace(unknowns={name: value, **found.unknowns})
        if all(holds(trial.value(form), relation) for form, relation in own):
            return value
    return (low + high) / 2


def _table(values: Any, weights: Any) -> dict[tuple[int, ...], Fraction]:
    """Outcomes and probabilities, with each variable's values numbered from 0."""
    names = [{value: k for k, value in enumerate(dict.fromkeys(row))} for row in values.tolist()]
    counts = Counter[tuple[int, ...]]()
    for point, weight in zip(values.T.tolist(), weights.tolist(), strict=True):
        counts[tuple(own[value] for own, value in zip(names, point, strict=True))] += weight
    return {outcome: Fraction(n, counts.total()) for outcome, n in sorted(counts.items())}
