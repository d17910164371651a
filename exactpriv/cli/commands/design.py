"""`exactpriv design`."""

from functools import partial
from typing import Any

import click

from exactpriv.cli import report, samples
from exactpriv.cli.design_options import (
    problem_options,
    read_problem,
    require_outputs,
    search_options,
)
from exactpriv.cli.output import json_option, note, print_json
from exactpriv.cli.progress import ProgressLine
from exactpriv.cli.table_options import table_options
from exactpriv.cli.trace import print_trace, steps_of, trace_json
from exactpriv.cli.workers import workers
from exactpriv.core.extremes import present_rows
from exactpriv.paper.envelope import as_budget
from exactpriv.paper.waterfill import Ties
from exactpriv.plots import plot
from exactpriv.solve.stages import Method
from exactpriv.tasks.design import as_gap, as_method, as_seconds, design


@click.command("design", short_help="Find the most useful private mechanism for a table.")
@problem_options
@click.option(
    "--leakage", metavar="BITS", default="0", show_default=True, help="The most that I(X;U) may be."
)
@search_options(60, "When to settle for the best so far. Ctrl-C does the same.")
@click.option("-o", "--output", metavar="FILE", help="Save the mechanism and its certificate.")
@click.option("--plot", "picture", metavar="FILE", help="Draw the mechanism: PNG, SVG or PDF.")
@click.option("--all", "whole", is_flag=True, help="Print the whole mechanism, exactly.")
@click.option("--trace", is_flag=True, help="Print the water levels of Algorithm 1 or 3.")
@samples.sample_size_option
@json_option
@table_options
def command(
    method: Method,
    leakage: str,
    gap: str,
    time_limit: float,
    output: str | None,
    picture: str | None,
    whole: bool,
    trace: bool,
    sample_size: int | None,
    jobs: int,
    scheduler: str | None,
    ties: Ties,
    as_json: bool,
    **reading: Any,
) -> None:
    """Design a release U that tells the most about Y and hides X, and prove it.

    FILE is a cross-tab with a row for each X and a column for each Y, or - for standard input.
    It holds records instead if --private and --useful name its columns.
    """
    budget, width = as_budget(leakage), as_gap(gap)
    as_seconds(time_limit)
    require_outputs(reading, output, picture)
    problem = read_problem(reading)
    joint, observe = problem.joint, problem.observe
    as_method(method, problem)
    if (jobs > 1 or scheduler) and (problem.loss or method == "waterfill"):
        note("This design runs in one process, whatever --jobs and --scheduler say.")
        jobs, scheduler = 1, None
    steps = steps_of(joint, observe, ties) if trace else []
    values = len(present_rows(joint))
    if (method, observe) == ("waterfill", "public") and values > 2 and not budget:
        note(
            f"Algorithm 3 needs a binary X, and this X has {values} values, so it is chained as in "
            "Algorithm 4 and Proposition 3. For the optimum, use --method optimal."
        )
    with workers(jobs, scheduler) as executor, ProgressLine() as line:
        result = design(
            joint,
            observe,
            budget,
            method,
            separately=problem.separately,
            loss=problem.loss,
            gap=gap,
            time_limit=time_limit,
            ties=ties,
            executor=executor,
            progress=partial(line.bounds, unit="") if problem.loss else line.bounds,
        )
    if output is not None:
        samples.save(result, output)
    if picture is not None:
        plot(result, picture)
    outlook = samples.assess(result, sample_size)
    if as_json:
        document = {**report.result_json(result), **report.table_json(problem)}
        document |= samples.sample_json(outlook)
        print_json({**document, "method": method} | ({"trace": trace_json(steps)} if trace else {}))
        return
    if trace:
        print_trace(steps, joint, observe)
    saved = ", ".join(filter(None, [output, picture]))
    sample = samples.sample_fields(result, outlook)
    report.print_result(result, *sample, *([("Saved", saved)] if saved else []), gap=width)
    if result.utility or problem.loss or whole:
        report.print_mechanism(result.mechanism, joint, whole)
    report.print_advice(result)
