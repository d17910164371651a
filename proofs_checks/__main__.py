"""`python -m proofs_checks`."""

import difflib
import shutil
import sys

import click

from exactpriv.cli.output import print_json
from exactpriv.cli.process import guarded_streams, interruptible
from exactpriv.core.errors import quoted
from proofs_checks import report
from proofs_checks.claims import CLAIMS
from proofs_checks.work import Claim, run


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("names", metavar="[CLAIM]...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@click.option("--markdown", is_flag=True, help="Print the table in Markdown.")
@interruptible()
@guarded_streams()
def main(names: tuple[str, ...], as_json: bool, markdown: bool) -> None:
    """Check the claims of Rassouli and Gündüz, arXiv:2301.11754.

    With no CLAIM, print a table of them all. Otherwise show the working of those named, such as
    lemma3; theorem3 stands for all the names that begin with "theorem3-".

    Exit status: 0 every verdict is the recorded one, 1 one is not, 2 bad usage.
    """
    if as_json and markdown:
        raise click.UsageError("give --json or --markdown, not both")
    chosen = {claim.name: claim for name in names for claim in _named(name)}
    width, name_width = shutil.get_terminal_size((100, 0)).columns, max(len(c.name) for c in CLAIMS)
    outcomes = []
    for claim in chosen.values() or CLAIMS:
        outcomes.append(outcome := run(claim))
        if not (as_json or markdown):
            shown = report.working(outcome, width) + "\n"
            click.echo(shown if names else report.row(outcome, name_width, width))
    if as_json:
        print_json(report.document(outcomes))
    else:
        click.echo(report.markdown(outcomes) if markdown else report.summary(outcomes))
    sys.exit(0 if all(outcome.as_recorded for outcome in outcomes) else 1)


def _named(name: str) -> list[Claim]:
    key = name.lower().replace(" ", "").replace("_", "-")
    if found := [claim for claim in CLAIMS if f"{claim.name}-".startswith(f"{key}-")]:
        return found
    close = difflib.get_close_matches(key[:60], [claim.name for claim in CLAIMS])
    advice = f"did you mean {' or '.join(close)}?" if close else "run with no CLAIM to list them"
    raise click.UsageError(f"there is no claim {quoted(name)}; {advice}")


if __name__ == "__main__":
    main(prog_name="python -m proofs_checks")
