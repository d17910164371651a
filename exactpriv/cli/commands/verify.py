"""`exactpriv verify`."""

import click

from exactpriv.cli import report
from exactpriv.cli.output import columns_field, json_option, print_json
from exactpriv.core.errors import FalseClaimError
from exactpriv.tasks.releasing.plan import saved_columns
from exactpriv.tasks.result import verify


@click.command("verify", short_help="Recompute every claim of a mechanism file.")
@click.argument("file")
@click.option("--all", "whole", is_flag=True, help="Print the whole mechanism too, exactly.")
@json_option
def command(file: str, whole: bool, as_json: bool) -> None:
    """Recompute every claim of FILE from the file alone, exactly and with no solver.

    Exits 1 and names the first claim that is false, if there is one.
    """
    try:
        result = verify(file)
    except FalseClaimError as error:
        if as_json:
            print_json({"verified": False, "false_claim": str(error)})
        raise
    joint = result.problem.joint
    columns = saved_columns(joint.source)
    if as_json:
        table = report.table_json(result.problem)
        print_json({"verified": True, **report.result_json(result), **table, "columns": columns})
        return
    used = [columns_field(columns)] if joint.source.private else []
    report.print_result(result, *used, ("Verified", "every claim in the file holds"))
    if whole:
        report.print_mechanism(result.mechanism, joint, whole)
