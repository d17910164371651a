"""The bounds that need no search."""

from exactpriv.check import theorems
from exactpriv.check.certificates import Theorem
from exactpriv.core.bits import Bits
from exactpriv.core.joint import Joint


def has_full_rank(joint: Joint) -> bool:
    """Whether the columns that can occur are linearly independent, so that g_0 = 0."""
    columns = sum(map(bool, joint.column_counts))
    return columns <= len(joint.x) and theorems.rank(joint) == columns


def tightest_theorem(joint: Joint, budget: Bits) -> tuple[Bits, Theorem]:
    """The least closed-form bound on G_ε, which also bounds g_ε."""
    found = [(theorems.entropy_bound(joint, budget), Theorem("entropy"))]
    if not budget:
        found.append((theorems.theorem2_bound(joint), Theorem("theorem2")))
        found.append((theorems.integral_bound(joint), Theorem("integral")))
    return min(found, key=lambda pair: pair[0])
