"""`python -m proofs_checks`."""

import difflib
import io
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from proofs_checks import report
from proofs_checks.claims import CLAIMS
from proofs_checks.work import Claim, run


@contextmanager
def _statuses() -> Iterator[None]:
    """Exit 130 on Ctrl-C, 141 on a closed pipe and 2 on a full disk, where click would exit 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # the mathematics must not crash a legacy console
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the last flush
        if not isinstance(error, BrokenPipeError):
            click.echo(f"error: {error.strerror}", err=True)
        sys.exit(141 if isinstance(error, BrokenPipeError) else 2)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("names", metavar="[CLAIM]...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@click.option("--markdown", is_flag=True, help="Print the table in Markdown.")
@_statuses()
def main(names: tuple[str, ...], as_json: bool, markdown: bool) -> None:
    """Check the claims of Rassouli and Gündüz, arXiv:2301.11754.

    With no CLAIM, print a summary and a table of them all. Otherwise show the working of those
    named, such as lemma3; theorem3 stands for all the names that begin with "theorem3-".

    Exit status: 0 every verdict is the recorded one, 1 one is not, 2 bad usage.
    """
    if as_json and markdown:
        raise click.UsageError("give --json or --markdown, not both")
    chosen = {claim.name: claim for name in names for claim in _named(name)}
    width, name_width = shutil.get_terminal_size((100, 0)).columns, max(len(c.name) for c in CLAIMS)
    with click.progressbar(
        chosen.values() or CLAIMS,
        label="Checking",
        file=sys.stderr,
        hidden=bool(names) or not sys.stderr.isatty(),
    ) as claims:
        outcomes = list(map(run, claims))
    if as_json:
        click.echo(json.dumps(report.document(outcomes), indent=2))
    elif markdown:
        click.echo(report.markdown(outcomes))
    elif names:
        click.echo(
            "\n\n".join([*(report.working(o, width) for o in outcomes), report.summary(outcomes)])
        )
    else:
        rows = (report.row(outcome, name_width, width) for outcome in outcomes)
        click.echo(
            "\n".join([report.overview(outcomes, width), "", *rows, report.summary(outcomes)])
        )
    sys.exit(0 if all(outcome.as_recorded for outcome in outcomes) else 1)


def _named(name: str) -> list[Claim]:
    key = name.lower().replace(" ", "").replace("_", "-")
    if found := [claim for claim in CLAIMS if f"{claim.name}-".startswith(f"{key}-")]:
        return found
    close = difflib.get_close_matches(key[:60], [claim.name for claim in CLAIMS])
    advice = f"did you mean {' or '.join(close)}?" if close else "run with no CLAIM to list them"
    raise click.UsageError(f"there is no claim {name[:60]!r}; {advice}")


if __name__ == "__main__":
    main(prog_name="python -m proofs_checks")
