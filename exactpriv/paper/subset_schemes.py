"""The paper's trade-off schemes under full observation: hide a subset of X with Algorithm 1."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, TypeAlias

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.extremes import present_rows, release_all
from exactpriv.core.grouping import Groups, lift_mechanism
from exactpriv.core.joint import Joint, merge_rows
from exactpriv.core.measures import as_joint, conditional_entropy, count_entropy, mutual_information
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.products import compare_products
from exactpriv.core.sweep import SweepProgress, sweep
from exactpriv.paper.bounds import theorem1_bound, theorem1_loss
from exactpriv.paper.envelope import Box, Point, Scheme, point_of
from exactpriv.paper.waterfill import Ties, algorithm1

if TYPE_CHECKING:
    from concurrent.futures import Executor

Subset: TypeAlias = tuple[int, ...]
_Values: TypeAlias = Callable[[Subset], tuple[Bits, Bits]]

MAX_VALUES = 14
_SUBSETS_IN_A_TASK = 32


def proposition1(
    joint: Joint | Any,
    *,
    ties: Ties = "last",
    executor: Executor | None = None,
    progress: SweepProgress | None = None,
) -> Scheme:
    """Proposition 1: the `Scheme` of Algorithm 1 on each of the 2^|X| − |X| − 2 subsets of X.

    `joint` is a `Joint`, or a matrix with a row for each x, and `ties` is as for `algorithm1`.
    `executor` is any `concurrent.futures.Executor`, and `progress` is called with (name, done, in
    all). The scheme has its `points`, their `envelope`, and a mechanism `at` any budget. Raises
    `InputError` past 14 values of X.

    >>> scheme = proposition1([[2, 5, 3], [4, 2, 4], [6, 3, 1]])
    >>> scheme.envelope[0].leakage, scheme.at("0.05").leakage <= Bits("0.05")
    (<Bits 0>, True)
    """
    table = as_joint(joint)
    subsets = all_subsets(table, "Proposition 1", "Algorithm 2")
    values = partial(_algorithmic, table, ties)
    return _scheme("Proposition 1", table, ties, subsets, values, executor, progress)


def algorithm2(joint: Joint | Any, *, ties: Ties = "last") -> Scheme:
    """Algorithm 2: the `Scheme` of `proposition1`, along one greedy chain of subsets.

    `joint` is a `Joint`, or a matrix with a row for each x; a bad one raises `InputError`. `ties`
    is as for `algorithm1`.

    >>> algorithm2([[2, 5, 3], [4, 2, 4], [6, 3, 1]]).points[-1].hidden
    ('x3',)
    """
    table = as_joint(joint)
    return greedy_scheme(table, ties, greedy_subsets(table))


def greedy_scheme(
    joint: Joint, ties: Ties, subsets: Iterable[Subset], progress: SweepProgress | None = None
) -> Scheme:
    """Algorithm 2's points for the subsets that it has chosen."""
    return _scheme(
        "Algorithm 2", joint, ties, subsets, partial(_algorithmic, joint, ties), None, progress
    )


def remark6(
    joint: Joint | Any,
    *,
    greedy: bool = False,
    executor: Executor | None = None,
    progress: SweepProgress | None = None,
) -> Scheme:
    """Remark 6, corrected: the `Scheme` of the points (I(X;Y) − I(Z;Y), Theorem 1's bound).

    It needs no waterfilling. The points are taken over Proposition 1's subsets, or over Algorithm
    2's if `greedy`. `joint`, `executor` and `progress` are as for `proposition1`. Raises
    `InputError` past 14 values of X, unless `greedy`.

    >>> table = [[2, 5, 3], [4, 2, 4], [6, 3, 1]]
    >>> remark6(table).utility_at(0) <= proposition1(table).utility_at(0)
    True
    """
    table = as_joint(joint)
    subsets = greedy_subsets(table) if greedy else all_subsets(table, "Remark 6", "its greedy form")
    name = "Remark 6, greedy" if greedy else "Remark 6"
    return _scheme(name, table, "last", subsets, partial(_bounded, table), executor, progress)


def greedy_subsets(joint: Joint, tick: Callable[[], object] = lambda: None) -> Iterator[Subset]:
    """Step 2 of Algorithm 2, for as long as its loop runs, and no further than |X| − 2.

    Each step adds the x with the least bound on the slope, which is infinite if I(Z;Y) = 0.
    """
    rows, everything = present_rows(joint), mutual_information(joint)
    entropy = count_entropy(joint.column_counts)
    chosen: Subset = ()
    removed = Bits(0)
    while len(chosen) < len(rows) - 2 and removed != everything:
        best: tuple[int, Bits, Bits] | None = None
        for x in sorted(set(rows) - set(chosen)):
            tick()
            merged = merge_rows(joint, subset_groups(joint, (*chosen, x)))
            loss, gain = min(entropy, theorem1_loss(merged)), mutual_information(merged)
            if best is None or (
                gain and (not best[2] or compare_products(loss, best[2], best[1], gain) < 0)
            ):
                best = x, loss, gain
        assert best is not None
        chosen, removed = (*chosen, best[0]), best[2]
        yield chosen


def all_subsets(joint: Joint, name: str, instead: str) -> list[Subset]:
    """Proposition 1's subsets. Past the limit, the error names a scheme and what to use instead."""
    rows = present_rows(joint)
    if len(rows) > MAX_VALUES:
        raise InputError(
            f"{name} tries about 2^{len(rows)} subsets for {len(rows)} values of X, and stops at "
            f"{MAX_VALUES} values; use {instead} (--schemes greedy)"
        )
    return [subset for size in range(1, len(rows) - 1) for subset in combinations(rows, size)]


def _scheme(
    name: str,
    joint: Joint,
    ties: Ties,
    subsets: Iterable[Subset],
    values: _Values,
    executor: Executor | None = None,
    progress: SweepProgress | None = None,
) -> Scheme:
    listed = [tuple(present_rows(joint)), *subsets]
    size = _SUBSETS_IN_A_TASK if executor else 1
    tasks = [listed[i : i + size] for i in range(0, len(listed), size)]
    title = f"{name}, {len(listed) - 1:,} subsets"
    batches = sweep(title, partial(_boxes, values), tasks, executor, progress)
    points = [
        Point(
            tuple(joint.x[x] for x in subset),
            box,
            partial(subset_mechanism, joint, ties, subset),
            partial(values, subset),
        )
        for subset, box in zip(listed, (box for batch in batches for box in batch), strict=True)
    ]
    return Scheme(name, [point_of((), release_all(joint, "full")), *points])


def _boxes(values: _Values, subsets: list[Subset]) -> list[Box]:
    return [Box.around(*values(subset)) for subset in subsets]


def subset_groups(joint: Joint, subset: Subset) -> Groups:
    """The paper's Z: each x of the subset on its own, then all the rest as one value."""
    rest = tuple(x for x in present_rows(joint) if x not in subset)
    return (*((x,) for x in sorted(subset)), *([rest] if rest else []))


def subset_mechanism(joint: Joint, ties: Ties, subset: Subset) -> Mechanism:
    """Algorithm 1 for the paper's Z."""
    groups = subset_groups(joint, subset)
    return lift_mechanism(joint, groups, algorithm1(merge_rows(joint, groups), ties=ties))


def _algorithmic(joint: Joint, ties: Ties, subset: Subset) -> tuple[Bits, Bits]:
    merged = merge_rows(joint, subset_groups(joint, subset))
    return _leakage(joint, merged), algorithm1(merged, ties=ties).utility


def _bounded(joint: Joint, subset: Subset) -> tuple[Bits, Bits]:
    merged = merge_rows(joint, subset_groups(joint, subset))
    return _leakage(joint, merged), theorem1_bound(merged)


def _leakage(joint: Joint, merged: Joint) -> Bits:
    """I(X;Y) − I(Z;Y)."""
    return conditional_entropy(merged) - conditional_entropy(joint)
