"""The trade-off. Each series has its own marker, dashes and lightness, so it reads in grey."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactpriv.core.bits import Bits
from exactpriv.core.errors import shortened
from exactpriv.core.problem import Problem
from exactpriv.paper.envelope import Scheme
from exactpriv.tasks.curve import Curve

_SERIES: list[dict[str, Any]] = [
    {"color": "black", "marker": "o", "linestyle": "-", "markersize": 3.5},
    {"color": "#d55e00", "marker": "s", "linestyle": (0, (5, 2)), "markerfacecolor": "none"},
    {"color": "#009e73", "marker": "^", "linestyle": (0, (5, 2, 1, 2)), "markerfacecolor": "none"},
]
_BLUE = "#0072b2"
#: More points than this are drawn as a faint cloud, and as pixels even in SVG and PDF.
_CROWD = 2_000


def draw_curve(curve: Curve) -> Figure:
    """The certified band, the paper's schemes and its two reference lines."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    problem = curve.problem
    letter = "G" if curve.observe == "full" else "g"
    if curve.results and (curve.method == "optimal" or not curve.schemes):
        _draw_band(axes, curve, rf"${letter}_\epsilon$" if problem.in_paper else "the optimum")
    for scheme, style in zip(curve.schemes, _SERIES, strict=False):
        _draw_scheme(axes, scheme, style)
    styles: dict[str, dict[str, Any]] = {
        "upper": {"linestyle": (0, (8, 4)), "label": r"Bound $\epsilon + H(Y|X)$"},
        "lower": {"linestyle": (0, (1, 2)), "label": rf"Line from ${letter}_0^L$"},
    }
    for name, line in curve.reference_lines.items():
        ends = np.array([[float(value) for value in end] for end in line])
        axes.plot(*ends.T, color="0.35", linewidth=1, **styles[name])
    axes.set_title(_title(problem), parse_math=False, wrap=True)
    axes.set_xlabel(
        r"Leakage $\epsilon$ of each private column (bits)"
        if problem.separately
        else r"Leakage $\epsilon = I(X;U)$ (bits)"
    )
    axes.set_ylabel(problem.loss.title.capitalize() if problem.loss else r"Utility $I(Y;U)$ (bits)")
    axes.margins(0.02, 0.04)
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.legend(
        loc="upper right" if problem.loss else "lower right", handlelength=3.5, framealpha=0.95
    )
    return figure


def _title(problem: Problem) -> str:
    source = problem.joint.source
    names = ("X", source.private_name), ("Y", source.useful_name)
    seen = f"{problem.observe.capitalize()} observation"
    if problem.observe == "columns":
        seen = f"Sees {shortened(source.seen_name, 30) or 'other columns'}"
    totals = ["same totals"] if problem.loss and problem.loss.same_totals else []
    return ", ".join([seen, *(f"{role}: {shortened(n, 30)}" for role, n in names if n), *totals])


def _draw_band(axes: Axes, curve: Curve, name: str) -> None:
    budgets = [float(result.budget) for result in curve.results]
    achieved = [float(r.utility if r.loss is None else r.loss) for r in curve.results]
    bound = curve.least_loss if curve.problem.loss else curve.upper_bound
    # A bound that holds at ε = 0 alone says nothing to the right of it, so the band starts over.
    between = np.unique(
        [np.linspace(*ends, 9) for ends in zip(budgets, [*budgets[1:], budgets[-1]], strict=True)]
    )
    between = np.maximum(between, between[-1] * 1e-9)
    bounds = [float(bound(Bits(budget))) for budget in between]
    floor = np.interp(between, budgets, achieved)
    starts = [float(line[0][1]) for line in curve.reference_lines.values()]
    hidden = max(abs(bounds - floor)) <= 0.01 * np.ptp([*achieved, *starts])
    axes.fill_between(
        between,
        floor,
        bounds,
        facecolor="#cfe3f2",
        edgecolor="#6baed6",
        linewidth=0.8,
        label=f"Certified band for {name}" + " (within the line)" * bool(hidden),
    )
    style: dict[str, Any] = {"marker": "D", "markersize": 3.5, "linewidth": 1.6, "zorder": 4}
    axes.plot(budgets, achieved, color=_BLUE, label="Best mechanisms found", **style)


def _draw_scheme(axes: Axes, scheme: Scheme, style: dict[str, Any]) -> None:
    style = {"markersize": 5, "markeredgewidth": 0.8, "linewidth": 1.1, **style}
    corners = np.array([point.estimate for point in scheme.envelope])
    points = np.array([point.estimate for point in scheme.points])
    scatter = {**style, "linestyle": "none", "markersize": 0.7 * style["markersize"], "alpha": 0.6}
    if len(points) > _CROWD:
        scatter |= {"markersize": 1.2, "markeredgewidth": 0, "color": "0.6", "rasterized": True}
    axes.plot(*points.T, zorder=1.5, **scatter)
    axes.plot(*corners.T, label=scheme.name, zorder=3, **style)
