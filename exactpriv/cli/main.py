"""The `exactpriv` command: finds a subcommand, and turns errors into messages and statuses."""

import importlib
import pkgutil
import warnings
from typing import Any

import click

from exactpriv.cli import commands
from exactpriv.cli.process import guarded_streams, interruptible, say
from exactpriv.core.errors import FalseClaimError, InputError, InputWarning, printable

_COMMANDS = [module.name for module in pkgutil.iter_modules(commands.__path__)]


class _Commands(click.Group):
    """Imports a subcommand only when it is asked for, to keep start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    # Each step is guarded, as click's `main` would exit 1 on Ctrl-C or a closed pipe in the others.

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with guarded_streams():
            return super().main(*args, **kwargs)

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with interruptible(), guarded_streams():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with interruptible(), guarded_streams(), warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            try:
                return super().invoke(ctx)
            except FalseClaimError as error:
                _say("false claim", error)
                ctx.exit(1)
            except InputError as error:
                _say("error", error)
                ctx.exit(2)
            except MemoryError:
                _say("error", "out of memory; the input is too large for this machine")
                ctx.exit(2)


def _say(kind: str, message: object) -> None:
    say(f"{kind}: {printable(str(message))}")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="exactpriv")
def main() -> None:
    """Design and verify mechanisms that reveal a useful Y and hide a private X, exactly.

    Exit status: 0 done, 1 a claim is false, 2 bad input or usage.
    """
