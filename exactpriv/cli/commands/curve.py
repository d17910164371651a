"""`exactpriv curve`."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from exactpriv.cli import report
from exactpriv.cli.design_options import (
    problem_options,
    read_problem,
    require_outputs,
    search_options,
)
from exactpriv.cli.output import (
    aligned,
    bits_json,
    json_option,
    json_text,
    note,
    print_fields,
    print_json,
    rounded_up,
)
from exactpriv.cli.progress import ProgressLine
from exactpriv.cli.table_options import table_options
from exactpriv.cli.workers import workers
from exactpriv.core.bits import Bits
from exactpriv.core.errors import warn
from exactpriv.files.atomic import write_text
from exactpriv.paper.envelope import Scheme
from exactpriv.paper.waterfill import Ties
from exactpriv.plots import plot
from exactpriv.solve.stages import Method
from exactpriv.tasks.curve import Curve, Schemes, curve

_UTILITY = ("utility", "upper_bound", "gap")


@click.command("curve", short_help="Show what each amount of leakage buys.")
@problem_options
@click.option("--points", metavar="N", default=20, show_default=True, help="How many budgets.")
@click.option("--leakage", metavar="BITS,...", multiple=True, help="These budgets instead.")
@click.option(
    "--schemes",
    type=click.Choice(["auto", "all", "greedy", "none"]),
    default="auto",
    show_default=True,
    help="Which of the paper's schemes; auto runs the exhaustive ones if the table is small.",
)
@search_options(20, "The most to spend on each point.")
@click.option("-o", "--output", metavar="FILE", help="Save the points: CSV, or JSON if .json.")
@click.option("--plot", "picture", metavar="FILE", help="Draw the curve: PNG, SVG or PDF.")
@json_option
@table_options
def command(
    method: Method,
    points: int,
    leakage: tuple[str, ...],
    schemes: Schemes,
    gap: str,
    time_limit: float,
    output: str | None,
    picture: str | None,
    jobs: int,
    scheduler: str | None,
    ties: Ties,
    as_json: bool,
    **reading: Any,
) -> None:
    """The best utility, or the least loss, for each leakage budget, with a proved bound.

    FILE is read as by design. To get the mechanism of a point, give its budget to
    design --leakage.
    """
    require_outputs(reading, output, picture)
    problem = read_problem(reading)
    budgets = [part for given in leakage for part in given.split(",")] or None
    source = click.get_current_context().get_parameter_source("points")
    if budgets and source is ParameterSource.COMMANDLINE:
        warn("--points has no effect, as --leakage gives the budgets")
    with workers(jobs, scheduler) as executor, ProgressLine() as line:
        found = curve(
            problem.joint,
            problem.observe,
            budgets,
            method,
            separately=problem.separately,
            loss=problem.loss,
            gap=gap,
            points=points,
            schemes=schemes,
            time_limit=time_limit,
            ties=ties,
            executor=executor,
            progress=line.tasks,
        )
    if output is not None:
        write_text(output, _file_text(found, Path(output).suffix.lower()))
    if picture is not None:
        plot(found, picture)
    if cut := sum(result.stopped == "time limit" for result in found.results):
        note(f"The time limit cut {cut} of the points short; --time-limit may narrow their gaps.")
    if as_json:
        print_json(_document(found))
    else:
        _print_table(found, ", ".join(filter(None, [output, picture])))


def _key(scheme: Scheme) -> str:
    return scheme.name.lower().replace(", ", "_").replace(" ", "")


def _rows(found: Curve) -> list[dict[str, Bits]]:
    goal = ("loss", "least_loss", "gap", "utility") if found.problem.loss else _UTILITY
    return [
        {
            **{name: Bits(getattr(result, name)) for name in ("budget", "leakage", *goal)},
            **{_key(scheme): scheme.utility_at(result.budget) for scheme in found.schemes},
        }
        for result in found.results
    ]


def _file_text(found: Curve, suffix: str) -> str:
    if suffix == ".json":
        return json_text(_document(found)) + "\n"
    rows, separator = _rows(found), "\t" if suffix == ".tsv" else ","
    lines = [rows[0], *([value.decimal(15) for value in row.values()] for row in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)


def _document(found: Curve) -> dict[str, Any]:
    def pair(leakage: Bits, utility: Bits) -> dict[str, Any]:
        return {"leakage": bits_json(leakage), "utility": bits_json(utility)}

    return {
        **report.table_json(found.problem),
        "method": found.method,
        "points": [
            {
                **{name: bits_json(value) for name, value in row.items()},
                **report.result_json(result),
            }
            for row, result in zip(_rows(found), found.results, strict=True)
        ],
        "envelopes": {
            _key(scheme): [
                {**pair(p.leakage, p.utility), "hidden": p.hidden} for p in scheme.envelope
            ]
            for scheme in found.schemes
        },
        "reference_lines": {
            name: [pair(*end) for end in ends] for name, ends in found.reference_lines.items()
        },
    }


def _print_table(found: Curve, saved: str) -> None:
    fields = report.table_fields(found.problem)
    if found.problem.separately:
        fields.append(
            ("Combined", "the budget is for each column; their combination can leak more")
        )
    print_fields([*fields, *([("Saved", saved)] if saved else [])])
    lines = [["Budget", "Utility", "At most", "Gap", *(scheme.name for scheme in found.schemes)]]
    units = "All in bits"
    if found.problem.loss:
        lines = [["Budget", "Loss", "At least", "Gap", "Utility"]]
        units = f"The loss is the {found.problem.loss.title}; budget and utility are in bits"
    for row in _rows(found):
        budget, _, best, bound, gap, *others = row.values()
        if not gap:
            shown = f"{bound:.6f}"
        else:
            shown = (
                rounded_up(-bound, 6).lstrip("-") if found.problem.loss else rounded_up(bound, 6)
            )
        amounts = [f"{best:.6f}", shown, report.directed(gap, 2, True)]
        lines.append([f"{budget:.6g}", *amounts, *(f"{value:.6f}" for value in others)])
    click.echo("\n".join(["", *aligned(lines)]))
    click.echo(f"{units}. For the mechanism of a row: exactpriv design --leakage BUDGET")
