"""The two ends of every trade-off."""

from exactpriv.core import kernels
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Kernel, Observe
from exactpriv.core.mechanism import Mechanism, build


def release_all(joint: Joint, observe: Observe) -> Mechanism:
    """U = Y, or U = S where the mechanism sees other columns."""
    cells = kernels.cell_counts(joint, observe)
    outputs = {y: u for u, y in enumerate(sorted({y for _, y in cells}))}
    kernel: Kernel = {cell: ((outputs[cell[1]], 1),) for cell in cells}
    return build(kernel, observe, joint, len(outputs))


def release_nothing(joint: Joint, observe: Observe) -> Mechanism:
    """A constant U."""
    return build(dict.fromkeys(kernels.cell_counts(joint, observe), ((0, 1),)), observe, joint, 1)


def present_rows(joint: Joint) -> list[int]:
    """The x of positive probability."""
    return [x for x, count in enumerate(joint.row_counts) if count]
