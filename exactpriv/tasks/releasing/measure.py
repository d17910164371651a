"""The exact leakage of a mechanism under the table of the records that it was applied to."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from flint import fmpq

from exactpriv.core.bits import Bits
from exactpriv.core.kernels import Row
from exactpriv.core.measures import count_entropy, mean_entropy

_Input = TypeVar("_Input")


def leakage_under(
    counts: Iterable[tuple[Hashable, _Input, int]], rows: Mapping[_Input, Row]
) -> Bits:
    """I(X;U) for counts (x, input, records), where U is drawn from the input's row.

    >>> leakage_under([("F", "a", 2), ("M", "b", 2)], {"a": ((0, 1),), "b": ((1, 1),)})
    <Bits 1>
    """
    sizes: dict[Hashable, int] = defaultdict(int)
    masses: dict[int, dict[Hashable, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for x, given, count in counts:
        sizes[x] += count
        unit = fmpq(count, sum(weight for _, weight in rows[given]))
        for u, weight in rows[given]:
            masses[u][x] += unit * weight
    # Proportions show a zero far sooner than logarithms do.
    if all(
        len(by_x) == len(sizes) and len({mass / sizes[x] for x, mass in by_x.items()}) == 1
        for by_x in masses.values()
    ):
        return Bits(0)
    remaining = mean_entropy((by_x.values() for by_x in masses.values()), sum(sizes.values()))
    return count_entropy(sizes.values()) - remaining
