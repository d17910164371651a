"""The flags that `design` and `curve` share."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from exactpriv.cli.table_options import read_table, together
from exactpriv.cli.workers import jobs_option, scheduler_option
from exactpriv.core.errors import InputError
from exactpriv.core.loss import NAMED
from exactpriv.core.problem import Problem
from exactpriv.files.atomic import require_writable
from exactpriv.plots import require_picture
from exactpriv.reading.sheet import Layout
from exactpriv.tasks.design import pose, require_paper

_F = TypeVar("_F", bound=Callable[..., Any])

_observe = click.option(
    "--observe",
    type=click.Choice(["full", "public"]),
    help="Whether the mechanism sees X and Y, or Y alone.  [default: full]",
)
_gap = click.option(
    "--gap",
    metavar="BITS",
    default="1e-6",
    show_default=True,
    help="Stop once the optimum is bracketed this narrowly; with --loss, in its units.",
)
_GOAL_OPTIONS = [
    click.option(
        "--separately", is_flag=True, help="Hide each --private column by itself, not together."
    ),
    click.option(
        "--loss",
        metavar="hamming|absolute|squared|FILE",
        help="U takes Y's own values, with the least mean of this loss.",
    ),
    click.option("--same-totals", is_flag=True, help="With --loss, U keeps Y's distribution."),
]
_method = click.option(
    "--method",
    type=click.Choice(["optimal", "waterfill"]),
    default="optimal",
    show_default=True,
    help="Search for the optimum, or run only the paper's algorithms.",
)
_ties = click.option(
    "--ties",
    type=click.Choice(["last", "first"]),
    default="last",
    show_default=True,
    help="Which of equal water levels the paper's algorithms take.",
)


def goal_options(command: _F) -> _F:
    """Add --separately, --loss and --same-totals."""
    return together(*_GOAL_OPTIONS)(command)


def problem_options(command: _F) -> _F:
    """Add the flags that say what is sought, and by which method."""
    return together(_observe, goal_options, _method)(command)


def search_options(seconds: int, about_time: str) -> Callable[[_F], _F]:
    """A decorator that adds the flags that steer a search, with this default time limit."""
    time_limit = click.option(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        default=seconds,
        show_default=True,
        help=about_time,
    )
    return together(_gap, time_limit, jobs_option, scheduler_option, _ties)


def read_problem(options: Mapping[str, Any]) -> Problem:
    """The problem at ε = 0 that `problem_options` and `table_options` describe."""
    if options["sees"] and options["observe"]:
        raise InputError("--sees and --observe both say what the mechanism sees; give one")
    if options["loss"] == options["file"] == "-":
        raise InputError("only one of FILE and --loss can be standard input")
    layout = Layout(decimal=options["decimal"], encoding=options["encoding"])
    goal = {name: options[name] for name in ("observe", "separately", "loss", "same_totals")}
    problem = pose(read_table(options), layout=layout, **goal)
    context = click.get_current_context()
    for name in "ties", "trace":
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            require_paper(problem, f"--{name}")
    return problem


def require_outputs(options: Mapping[str, Any], output: str | None, picture: str | None) -> None:
    """Refuse, before any long work, an -o or a --plot that could not be written."""
    inputs = [options["file"]]
    if options["loss"] not in (None, *NAMED):
        inputs.append(options["loss"])
    if output is not None:
        require_writable(output, *inputs)
    if picture is not None:
        require_picture(picture, *inputs, *filter(None, [output]))
