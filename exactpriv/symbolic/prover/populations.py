"""Tables that seem, in floats, to meet some conditions on entropies, found by evolution.

A table is the value of each variable at each point of a sample space, and a weight for each point.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from exactpriv.symbolic.prover.measures import Form, axes

#: Points of the sample space, members of the population, generations.
_ROUNDS = (1, 8, 1), (2, 200, 12), (3, 200, 20), (4, 300, 40), (6, 200, 40), (8, 200, 60)
_WEIGHTS = np.array([1, 1, 1, 2, 2, 3, 4, 5, 9, 20, 100, 10**4])
_COPIES = np.array([1, 2, 3, 4, 5, 8, 12, 20, 50, 10**3, 10**6])
_MAX_BITS = 8
_State = tuple[Any, ...]


def candidates(size: int, conditions: Sequence[tuple[Form, str]]) -> Iterator[tuple[Any, Any, int]]:
    """Values, weights and a number of independent copies, with small and plain tables first."""
    rng, score = np.random.default_rng(0), _Score(conditions)
    for points, members, generations in _ROUNDS:
        for uneven in (False, True)[: 1 + (points > 1)]:
            values = _functions(rng, members * size, points).reshape(members, size, points)
            state = values, np.ones((members, points), int), np.ones(members, int)
            step = partial(_mutated, rng, uneven, score.affine)
            for found in _evolved(rng, state, step, score.of_tables, generations):
                yield found[0], found[1], int(found[2])
    for bits in range(
        3, min(2 * size, _MAX_BITS) + 1
    ):  # each variable is two parities of fair bits
        masks = rng.integers(0, 1 << bits, (400, size, 2))
        masks[:, :, 1] *= rng.random((400, size)) < 0.3 * rng.integers(0, 3, (400, 1))
        for (found,) in _evolved(rng, (masks,), partial(_recoded, rng, bits), score.of_codes, 40):
            yield _parities(found[:, None, :], 1 << bits), np.ones(1 << bits, int), 1


def _evolved(
    rng: Any, state: _State, step: Callable[..., _State], score: Callable[..., Any], rounds: int
) -> Iterator[_State]:
    fit, near = score(*state)
    for _ in range(rounds):
        plain = np.lexsort([part.reshape(len(fit), -1).sum(1) for part in state])
        yield from (tuple(part[k] for part in state) for k in plain[near[plain]][:2])
        trial = step(*state)
        new, near_now = score(*trial)
        better = near_now | (new >= fit - rng.exponential(0.02, len(fit)))
        for own, other in zip((*state, fit, near), (*trial, new, near_now), strict=True):
            own[better] = other[better]


def _parities(masks: Any, points: int) -> Any:
    bits = np.bitwise_count(masks & np.arange(points)[:, None]) & 1
    return bits @ (1 << np.arange(masks.shape[2]))


def _functions(rng: Any, count: int, points: int) -> Any:
    """Functions on the points: parities of the bits of a point, or arbitrary."""
    masks = rng.integers(0, 1 << (points - 1).bit_length(), (count, 1, 3))
    masks[:, :, 1:] *= rng.random((count, 1, 2)) < 0.3
    arbitrary = rng.integers(0, rng.integers(2, 5, (count, 1)), (count, points))
    linear = rng.random((count, 1)) < (0.3 if points % 3 == 0 else 0.8)
    return np.where(linear, _parities(masks, points), arbitrary)


def _mutated(
    rng: Any, uneven: bool, affine: bool, values: Any, weights: Any, copies: Any
) -> _State:
    members, size, points = values.shape
    every, values, weights = np.arange(members), values.copy(), weights.copy()
    own, a, b = rng.integers(0, size, (3, members))
    place, first, second = rng.integers(0, points, members), values[every, a], values[every, b]
    nudged = values[every, own]
    nudged[every, place] = rng.integers(0, 3, members)
    pair = first * 16 + second
    joined = (pair[:, :, None] == pair[:, None, :]).argmax(2)
    moves = [_functions(rng, members, points), nudged, nudged, first, first ^ second, joined]
    moves += [first * 0, *[values[every, own]] * (3 * uneven + affine)]
    move = rng.integers(0, len(moves), members)
    values[every, own] = np.array(moves)[move, every]
    rest = move > 6
    if uneven:
        weights[every[rest], place[rest]] = rng.choice(_WEIGHTS, rest.sum())
    if affine:
        copies = np.where(rest & (rng.random(members) < 0.5), rng.choice(_COPIES, members), copies)
    return values, weights, copies


def _recoded(rng: Any, bits: int, masks: Any) -> _State:
    members, size, _ = masks.shape
    every, masks = np.arange(members), masks.copy()
    (own, other), (slot, source) = (
        rng.integers(0, size, (2, members)),
        rng.integers(0, 2, (2, members)),
    )
    borrowed = masks[every, other, source]
    moves = [
        rng.integers(0, 1 << bits, members),
        borrowed,
        borrowed ^ masks[every, own, slot],
        0 * own,
    ]
    masks[every, own, slot] = np.array(moves)[rng.integers(0, len(moves), members), every]
    return (masks,)


class _Score:
    """How fit each member of a population is, and whether it seems to meet the conditions."""

    def __init__(self, conditions: Sequence[tuple[Form, str]]) -> None:
        forms = [form for form, _ in conditions]
        self.groups = sorted({key for form in forms for key in form} - {0})
        rows = []
        for form in forms:
            unit = max((abs(c) for key, c in form.items() if key), default=1)
            rows += [Fraction(form.get(key, 0)) / unit for key in (*self.groups, 0)]
        clipped = np.array([float(max(-1e9, min(c, 1e9))) for c in rows])
        self.matrix = clipped.reshape(len(forms), len(self.groups) + 1)
        self.equal = np.array([relation == "=" for _, relation in conditions], bool)
        self.strict = np.array([relation == ">" for _, relation in conditions], bool)
        self.fine = any(c.denominator > 10**9 for c in rows)
        self.affine = any(0 in form for form in forms)

    def of_tables(self, values: Any, weights: Any, copies: Any) -> tuple[Any, Any]:
        alike = values[:, :, :, None] == values[:, :, None, :]
        agree = (alike << np.arange(values.shape[1])[:, None, None]).sum(1).astype(np.uint16)
        p = weights / weights.sum(1, keepdims=True)
        masses = (np.einsum("mij,mj->mi", agree & group == group, p) for group in self.groups)
        return self._of([-(p * np.log2(mass)).sum(1) for mass in masses], copies)

    def of_codes(self, masks: Any) -> tuple[Any, Any]:
        columns, ranks = masks.transpose(1, 2, 0).astype(np.uint8), []
        for group in self.groups:
            rows = columns[axes(group)].reshape(-1, len(masks))
            for k in range(len(rows) - 1):  # elimination over GF(2)
                rows[k + 1 :] = np.minimum(rows[k + 1 :], rows[k + 1 :] ^ rows[k])
            ranks.append(np.count_nonzero(rows, 0))
        return self._of(ranks, np.ones(len(masks)))

    def _of(self, found: list[Any], copies: Any) -> tuple[Any, Any]:
        entropies = np.array(found).reshape(len(self.groups), len(copies))
        amounts = self.matrix[:, :-1] @ entropies + self.matrix[:, -1:] / copies
        missed = np.where(self.equal[:, None], abs(amounts), np.maximum(-amounts, 0))
        margin = amounts[self.strict].min(0, initial=1)
        # Where coefficients are very fine, a tie in floats may hide a margin.
        near = (missed.sum(0) < 1e-9) & ((margin > 1e-13) | (self.fine & entropies.any(0)))
        # Constants meet most conditions but show nothing, so a table gains a little from variety.
        variety = np.minimum(entropies, 1).mean(0) if self.groups else 0
        return np.minimum(margin, 0.5) - 1.5 * missed[~self.strict].sum(0) + 0.3 * variety, near
