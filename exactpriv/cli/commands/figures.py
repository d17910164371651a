"""`exactpriv figures`."""

from pathlib import Path

import click

from exactpriv.cli.output import json_option, print_json
from exactpriv.cli.progress import ProgressLine
from exactpriv.cli.workers import jobs_option, scheduler_option, workers
from exactpriv.files.atomic import file_error
from exactpriv.paper.chain_schemes import algorithm4, proposition3
from exactpriv.paper.subset_schemes import algorithm2, proposition1, remark6
from exactpriv.paper.tables import table_8x8
from exactpriv.plots import plot, require_picture
from exactpriv.tasks.curve import Curve


@click.command("figures", short_help="Redraw the paper's three numerical figures.")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--format", "suffix", type=click.Choice(["png", "svg", "pdf"]), default="png", show_default=True
)
@jobs_option
@scheduler_option
@json_option
def command(folder: Path, suffix: str, jobs: int, scheduler: str | None, as_json: bool) -> None:
    """Draw the numerical figures of Rassouli and Gündüz, arXiv:2301.11754, into FOLDER."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("make", folder, error) from None
    paths = [folder / f"{name}.{suffix}" for name in ("proposition1", "algorithm2", "proposition3")]
    for path in paths:
        require_picture(path)
    joint = table_8x8()
    with workers(jobs, scheduler) as executor, ProgressLine() as line:
        subsets, bounded, orderings = (
            run(joint, executor=executor, progress=line.tasks)
            for run in (proposition1, remark6, proposition3)
        )
    curves = [
        Curve(joint, "full", "waterfill", [], [subsets, bounded]),
        Curve(joint, "full", "waterfill", [], [algorithm2(joint), remark6(joint, greedy=True)]),
        Curve(joint, "public", "waterfill", [], [orderings, algorithm4(joint)]),
    ]
    for curve, path in zip(curves, paths, strict=True):
        plot(curve, path)
    if as_json:
        print_json({"figures": list(map(str, paths))})
    else:
        click.echo("\n".join(map(str, paths)))
