"""A cone's extreme rays, kept up to date as it is cut: the double description method."""

import math
from collections.abc import Sequence
from operator import mul
from typing import TypeAlias

from exactpriv.symbolic.algebra.ratios import Ring

Vector: TypeAlias = tuple[int, ...]


class Cone:
    """The vectors with no negative entry that meet every cut so far."""

    def __init__(self, size: int, ring: Ring) -> None:
        self._size, self._ring, self._cuts = size, ring, size
        #: Each extreme ray, with a bit for each inequality that it meets with equality.
        self.rays: dict[Vector, int] = {
            tuple(int(i == j) for j in range(size)): (1 << size) - 1 - (1 << i) for i in range(size)
        }

    def cut(self, normal: Sequence[int]) -> int:
        """Keep the vectors whose product with `normal` is nonnegative. Gives the cut's bit."""
        bit, self._cuts = 1 << self._cuts, self._cuts + 1
        levels = {ray: sum(map(mul, ray, normal)) for ray in self.rays}
        above = [(ray, on) for ray, on in self.rays.items() if levels[ray] > 0]
        below = [(ray, on) for ray, on in self.rays.items() if levels[ray] < 0]
        self._ring.spend(len(levels) * self._size // 4 + len(above) * len(below) // 8)
        rays = {r: on | (0 if levels[r] else bit) for r, on in self.rays.items() if levels[r] >= 0}
        for low, on_low in below:
            near = [
                (ray, both)
                for ray, on in self.rays.items()
                if (both := on & on_low).bit_count() >= self._size - 2 and ray != low
            ]
            self._ring.spend((len(levels) + len(near) ** 2) // 16)
            for high, both in near:
                # Two rays are neighbours if no third lies on every wall that both lie on.
                if levels[high] > 0 and sum(both & other == both for _, other in near) == 1:
                    pairs = zip(high, low, strict=True)
                    mixed = [levels[high] * b - levels[low] * a for a, b in pairs]
                    unit = math.gcd(*mixed)
                    rays[tuple(entry // unit for entry in mixed)] = both | bit
        self.rays = rays
        return bit

    def on(self, bit: int) -> frozenset[Vector]:
        """The extreme rays that meet one cut with equality."""
        return frozenset(ray for ray, on in self.rays.items() if on & bit)
