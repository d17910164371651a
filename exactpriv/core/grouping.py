"""Values of X that can be hidden as one."""

from collections.abc import Mapping
from typing import TypeAlias

from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Row
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.rationals import primitive

#: A partition of the values of X that have positive probability, by index.
Groups: TypeAlias = tuple[tuple[int, ...], ...]


def equal_rows(joint: Joint) -> Groups:
    """The x of positive probability, grouped by p(y|x). Merging a group changes no optimum."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for x, row in enumerate(joint.counts):
        if any(row):
            groups.setdefault(primitive(row), []).append(x)
    return tuple(map(tuple, groups.values()))


def lift(joint: Joint, groups: Groups, rows: Mapping[int, Row], outputs: int) -> Mechanism:
    """p(u|x,y) from the rows of p(u|z,y), given at index z·|Y| + y."""
    width = len(joint.y)
    return build(
        {
            (x, y): rows[z * width + y]
            for z, group in enumerate(groups)
            for x in group
            for y, count in enumerate(joint.counts[x])
            if count
        },
        "full",
        joint,
        outputs,
    )


def lift_mechanism(joint: Joint, groups: Groups, merged: Mechanism) -> Mechanism:
    """`lift`, for a mechanism on the merged table."""
    rows = {(z or 0) * len(joint.y) + y: row for (z, y), row in merged.weights.items()}
    return lift(joint, groups, rows, len(merged.u))
