"""One mechanism, as two grids on the same outputs: what U tells about Y, and about X."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from exactpriv.core.bits import Bits
from exactpriv.core.errors import shortened
from exactpriv.core.mechanism import Mechanism
from exactpriv.tasks.result import Result

_MOST_OUTPUTS, _MOST_VALUES = 30, 24
_CELL_INCHES, _CHARACTER_INCHES = 0.36, 0.07


def draw_mechanism(mechanism: Mechanism, result: Result | None = None) -> Figure:
    """The likeliest outputs, each with p(u), p(y|u) and p(x|u). Equal rows of p(x|u) hide X."""
    p_u, joint = mechanism.p_u, mechanism.joint
    assert joint is not None  # or there would be no p(u)
    used = sorted((u for u, p in enumerate(p_u) if p), key=lambda u: -p_u[u])
    shown = used[:_MOST_OUTPUTS]
    outputs = [mechanism.u[u] for u in shown]
    labels = [shortened(u, 48) for u in outputs]
    widths = [4, *(min(max(size, 3), _MOST_VALUES) for size in reversed(joint.shape))]
    longest = max(len(shortened(label, 20)) for label in (*joint.x, *joint.y))
    size = (
        max(1.4 + _CHARACTER_INCHES * max(map(len, labels)) + _CELL_INCHES * sum(widths), 6.4),
        max(1.4 + _CHARACTER_INCHES * longest + 0.26 * len(shown), 2.8),
    )
    figure = Figure(figsize=size, layout="constrained")
    bars, useful, private = figure.subplots(1, 3, sharey=True, width_ratios=widths)
    bars.barh(range(len(shown)), [float(p_u[u]) for u in shown], color="0.45")
    bars.set_yticks(range(len(shown)), labels, parse_math=False)
    bars.set(title="$p(u)$", ylabel="Release $U$")
    bars.spines[["top", "right"]].set_visible(False)
    _draw_grid(useful, mechanism, outputs, "y", joint.source.useful_name or "Y")
    image = _draw_grid(private, mechanism, outputs, "x", joint.source.private_name or "X")
    figure.colorbar(image, ax=private, label="Probability", aspect=30)
    leakage = "exactly 0" if mechanism.independent else f"{mechanism.leakage:.4g}"
    title = f"Utility {mechanism.utility:.4g} bits, leakage {leakage} bits"
    if result and result.problem.separately:
        each = f"at most {result.leakage:.4g}" if result.leakage else "exactly 0"
        title += f" about the columns together, {each} about each"
    if result and result.problem.loss and result.loss is not None:
        title += f"; {result.problem.loss.title} {Bits(result.loss):.4g}"
    if len(shown) < len(used):
        title += f"; the {len(shown)} likeliest of {len(used):,} outputs"
    figure.suptitle(title, wrap=True)
    return figure


def _draw_grid(
    axes: Axes, mechanism: Mechanism, outputs: Sequence[str], of: Literal["x", "y"], name: str
) -> AxesImage:
    labels = mechanism.y if of == "y" else mechanism.x
    posteriors = [mechanism.posterior(u, of) for u in outputs]
    grid = np.array([[float(shares.get(label, 0)) for label in labels] for shares in posteriors])
    image = axes.imshow(grid, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    step = -(-len(labels) // _MOST_VALUES)
    ticks = [shortened(label, 20) for label in labels[::step]]
    rotation = 90 if max(map(len, ticks)) > 3 else 0
    axes.set_xticks(range(0, len(labels), step), ticks, rotation=rotation, parse_math=False)
    axes.set_xlabel(shortened(name, 30), parse_math=False)
    axes.set_title(f"$p({of}|u)$")
    axes.tick_params(left=False)
    if step == 1:
        for (row, column), p in np.ndenumerate(grid):
            if p:
                text = "1" if p == 1 else "<.01" if p < 0.005 else f"{min(p, 0.99):.2f}"[1:]
                colour = "white" if p > 0.6 else "black"
                axes.text(column, row, text, ha="center", va="center", size=7, color=colour)
    return image
