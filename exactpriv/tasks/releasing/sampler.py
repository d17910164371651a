"""Exact draws from a row of whole weights, most of them for one random byte.

With T the sum of the weights, a byte b and an integer k below T make b·T + k, which is uniform
below 256·T. Each output owns 256 times its weight of those positions. Where every k gives the
same output for a byte, k is not drawn.
"""

import random
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, compress, count
from operator import getitem, not_


class Urn(list[str]):
    """For each byte, the output that it settles, or "" where k is needed. No output is ""."""

    __slots__ = ("_ends", "_outputs", "_total")

    def __init__(self, outputs: Sequence[str], weights: Sequence[int]) -> None:
        self._outputs, self._total = outputs, sum(weights)
        self._ends = [256 * end for end in accumulate(weights)]
        for output, end in zip(outputs, self._ends, strict=True):
            settled, rest = divmod(end, self._total)
            self += [output] * (settled - len(self))
            if rest and len(self) == settled:
                self.append("")

    def finish(self, byte: int, rng: random.Random) -> str:
        """The output for a byte that did not settle it."""
        position = byte * self._total + rng.randrange(self._total)
        return self._outputs[bisect_right(self._ends, position)]


def draw(urns: Sequence[Urn], rng: random.Random) -> list[str]:
    """One independent draw from each urn."""
    noise = rng.randbytes(len(urns))
    outputs: list[str] = list(map(getitem, urns, noise))
    for i in compress(count(), map(not_, outputs)):
        outputs[i] = urns[i].finish(noise[i], rng)
    return outputs
