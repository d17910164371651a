"""Hypothesis strategies for exact tables and mechanisms, and a search for counterexamples.

Most draws are made of small whole numbers, so ties and zeros are common, and they shrink toward
small tables with small counts. docs/conjectures.md is the manual.
"""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import Any, TypeAlias, TypeVar, overload

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe, as_observe
from exactpriv.core.mechanism import Mechanism

try:
    from hypothesis import HealthCheck, Phase, find, settings
    from hypothesis import strategies as st
    from hypothesis.errors import NoSuchExample, Unsatisfiable
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "exactpriv.strategies needs Hypothesis: pip install 'exactpriv[hypothesis]'"
    ) from error

__all__ = ["channels", "counterexample", "joints", "mechanisms", "priors"]

_T = TypeVar("_T")
#: A number of values, or the least and the most.
Size: TypeAlias = int | tuple[int, int]
Distribution: TypeAlias = tuple[Fraction, ...]

_CEILINGS = 3, 9, 1000


def priors(size: Size = (2, 4), *, zeros: bool = True) -> st.SearchStrategy[Distribution]:
    """A strategy for distributions, as tuples of Fractions.

    `size` is the number of values, or the least and the most; a bad one raises `InputError`. With
    `zeros`, a probability can be 0.

    >>> counterexample(lambda prior: all(prior), priors(2))
    (Fraction(0, 1), Fraction(1, 1))
    """
    return channels(1, size, zeros=zeros).map(lambda rows: rows[0])


def channels(
    x: Size = (2, 4), y: Size = (2, 4), *, zeros: bool = True
) -> st.SearchStrategy[tuple[Distribution, ...]]:
    """A strategy for channels, as a distribution p(·|x) for each x.

    `x` and `y` are the numbers of values, or the least and the most; a bad one raises `InputError`.
    With `zeros`, a probability can be 0.

    >>> len(counterexample(lambda rows: len(rows) < 3, channels(y=2)))
    3
    """
    return _counts(x, y, zeros).map(lambda rows: tuple(map(_distribution, rows)))


def joints(x: Size = (2, 4), y: Size = (2, 4), *, zeros: bool = True) -> st.SearchStrategy[Joint]:
    """A strategy for tables, as `Joint`s in which every x occurs.

    `x` and `y` are the numbers of values, or the least and the most; a bad one raises `InputError`.
    With `zeros`, a cell or a whole column can be 0.

    >>> counterexample(lambda joint: joint.independent, joints(2, 3)).shape
    (2, 3)
    """
    return _counts(x, y, zeros).map(Joint)


def mechanisms(
    joint: Joint | st.SearchStrategy[Joint] | None = None,
    observe: Observe = "full",
    u: Size = (1, 4),
    *,
    zeros: bool = True,
) -> st.SearchStrategy[Mechanism]:
    """A strategy for `Mechanism`s, which are seldom private.

    `joint` is their table, or a strategy for it, by default `joints()`. `observe` is "full" or
    "public". `u` is the number of outputs, or the least and the most; a bad one raises
    `InputError`. With `zeros`, a probability can be 0.

    >>> public = mechanisms(observe="public")
    >>> print(counterexample(lambda m: m.leakage <= m.utility, public, tries=20))
    None
    """
    full, outputs = as_observe(observe) == "full", _bounds(u, "u")

    def on(table: Joint) -> st.SearchStrategy[Mechanism]:
        height, width = table.shape

        def build(rows: tuple[Distribution, ...]) -> Mechanism:
            by_x = [rows[i : i + width] for i in range(0, len(rows), width)]
            return Mechanism(by_x if full else rows, table)

        return channels(width * (height if full else 1), outputs, zeros=zeros).map(build)

    if isinstance(joint, Joint):
        return on(joint)
    return (joints() if joint is None else joint).flatmap(on)


@overload
def counterexample(
    predicate: Callable[[Joint], object], *, tries: int = ..., seed: int = ...
) -> Joint | None: ...
@overload
def counterexample(
    predicate: Callable[[_T], object],
    strategy: st.SearchStrategy[_T],
    *,
    tries: int = ...,
    seed: int = ...,
) -> _T | None: ...
def counterexample(
    predicate: Callable[[Any], object],
    strategy: st.SearchStrategy[Any] | None = None,
    *,
    tries: int = 1000,
    seed: int = 0,
) -> Any:
    """A small value for which `predicate` is false, or None if `tries` values gave none.

    The values come from `strategy`, by default `joints()`, and the same `seed` gives the same ones.
    None proves nothing. An exception in the predicate is passed on. Raises `InputError` if it
    returns None, or if no value meets its assumptions.

    >>> counterexample(lambda joint: joint.shape[0] <= joint.shape[1]).shape
    (3, 2)
    """
    if not isinstance(tries, int) or tries < 1:
        raise InputError(f"tries is {quoted(tries)}; it must be a whole number from 1")

    def fails(value: Any) -> bool:
        verdict = predicate(value)
        if verdict is None:
            raise InputError("the predicate returned None; it must return True or False")
        return not verdict

    chosen = settings(
        max_examples=tries,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )
    try:
        return find(
            joints() if strategy is None else strategy, fails, settings=chosen, random=Random(seed)
        )
    except NoSuchExample:
        return None
    except Unsatisfiable:
        raise InputError("no value met the predicate's assumptions; narrow the strategy") from None


def _counts(x: Size, y: Size, zeros: bool) -> st.SearchStrategy[list[list[int]]]:
    """Rectangles of counts with no empty row."""
    heights, widths = st.integers(*_bounds(x, "x")), st.integers(*_bounds(y, "y"))

    def rectangles(shape: tuple[int, int, int]) -> st.SearchStrategy[list[list[int]]]:
        height, width, ceiling = shape
        row = st.lists(st.integers(int(not zeros), ceiling), min_size=width, max_size=width)
        filled = row.map(lambda counts: counts if any(counts) else [*counts[1:], 1])
        return st.lists(filled, min_size=height, max_size=height)

    return st.tuples(heights, widths, st.sampled_from(_CEILINGS)).flatmap(rectangles)


def _bounds(size: Any, letter: str) -> tuple[int, int]:
    match (size, size) if isinstance(size, int) else size:
        case (int(least), int(most)) if 1 <= least <= most:
            return least, most
    raise InputError(
        f"the size of {letter} is {quoted(size)}; give a whole number from 1, or (least, most)"
    )


def _distribution(counts: list[int]) -> Distribution:
    return tuple(Fraction(count, sum(counts)) for count in counts)
