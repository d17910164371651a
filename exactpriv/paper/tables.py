"""The tables of Rassouli and Gündüz, arXiv:2301.11754."""

from fractions import Fraction
from typing import Any

from exactpriv.core.joint import Joint

_PRIOR_8X8 = [175, 89, 146, 26, 77, 167, 145, 175]
#: In thousandths; row x holds p(·|x).
_CHANNEL_8X8 = [
    [130, 7, 168, 185, 134, 150, 147, 78],
    [233, 61, 251, 11, 99, 16, 35, 293],
    [159, 72, 217, 8, 100, 87, 175, 182],
    [45, 117, 106, 154, 169, 180, 66, 162],
    [185, 46, 34, 141, 271, 96, 165, 63],
    [158, 54, 107, 147, 188, 202, 115, 29],
    [39, 67, 219, 66, 212, 63, 242, 91],
    [51, 65, 160, 123, 91, 216, 152, 143],
]


def example1(prior: Any = ("1/3", "1/3", "1/3")) -> Joint:
    """Example 1's 3×3 channel under a prior, which the paper leaves open."""
    return Joint.from_channel(prior, [[0.2, 0.5, 0.3], [0.4, 0.2, 0.4], [0.6, 0.3, 0.1]])


def example2(size: int) -> Joint:
    """Example 2: X is uniform on K values, and Y on the K − 1 that follow from it cyclically."""
    return Joint([[int((y - x) % size < size - 1) for y in range(size)] for x in range(size)])


def example4() -> Joint:
    """Example 4's 2×4 table."""
    p_x_given_y = [[0.3, 0.7], [0.8, 0.2], [0.5, 0.5], [0.4, 0.6]]
    swapped = Joint.from_channel(["1/2", "1/4", "1/8", "1/8"], p_x_given_y)
    return Joint(swapped.transpose().counts, x=["x0", "x1"])


def printed_8x8() -> tuple[list[Fraction], list[list[Fraction]]]:
    """The prior and channel of the numerical section as printed, to three decimals."""
    prior, *channel = ([Fraction(n, 1000) for n in row] for row in [_PRIOR_8X8, *_CHANNEL_8X8])
    return prior, channel


def table_8x8() -> Joint:
    """The table of the numerical section, with each p(·|x) rescaled to sum to 1."""
    prior, channel = printed_8x8()
    return Joint.from_channel(prior, [[p / sum(row) for p in row] for row in channel])
