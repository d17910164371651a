"""The steps of Algorithm 1 or 3, for `design --trace`."""

from fractions import Fraction
from typing import Any

import click

from exactpriv.cli.output import aligned
from exactpriv.core.errors import printable
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Observe
from exactpriv.core.rationals import fraction_text
from exactpriv.paper.waterfill import Step, Ties, algorithm1, algorithm3


def steps_of(joint: Joint, observe: Observe, ties: Ties) -> list[Step]:
    """The waterfilling for this kind of observation."""
    steps: list[Step] = []
    (algorithm1 if observe == "full" else algorithm3)(joint, ties=ties, trace=steps.append)
    return steps


def trace_json(steps: list[Step]) -> list[dict[str, Any]]:
    """The steps, with exact numbers as text."""
    return [
        {
            "output": step.output,
            "probability": fraction_text(step.probability),
            "cells": step.cells,
            "levels": [list(map(fraction_text, row)) for row in step.levels],
        }
        for step in steps
    ]


def print_trace(steps: list[Step], joint: Joint, observe: Observe) -> None:
    """The water levels at the start and after each step; * marks those that the step drew on."""
    full = observe == "full"
    click.echo("Algorithm 1: water levels p(y|x)" if full else "Algorithm 3: water levels p(y)")
    _print_levels(joint, joint.p_y_given_x if full else (joint.p_y,), full, ())
    for step in steps:
        click.echo(f"{step.output} takes probability {fraction_text(step.probability)}, leaving")
        _print_levels(joint, step.levels, full, step.cells)


def _print_levels(
    joint: Joint,
    levels: tuple[tuple[Fraction, ...], ...],
    full: bool,
    drawn: tuple[tuple[str | None, str], ...],
) -> None:
    marked = set(drawn)
    lines = [["", *(f"{printable(y)} " for y in joint.y)]]
    for x, row in zip(joint.x if full else [None], levels, strict=True):
        cells = zip(joint.y, row, strict=True)
        texts = (fraction_text(level) + ("*" if (x, y) in marked else " ") for y, level in cells)
        lines.append([printable(x or ""), *texts])
    for line in aligned(lines):
        click.echo("  " + line.rstrip())
    click.echo()
