"""Progress on standard error, for runs that turn out to be long."""

import math
import sys
import time
from contextlib import ExitStack, suppress
from typing import Any

from exactpriv.cli.output import note

_QUIET_SECONDS = 1.0
#: Between updates, on a terminal and in a log.
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 5.0


class ProgressLine(ExitStack):
    """One line that is rewritten on a terminal, and repeated now and then elsewhere."""

    def __init__(self) -> None:
        super().__init__()
        self._started = time.monotonic()
        self._due = self._started + _QUIET_SECONDS
        self._status: Any = None

    def bounds(self, lower: float, upper: float, unit: str = " bits") -> None:
        """Show where a search for one mechanism stands."""
        if math.isfinite(upper):
            self._show(f"the optimum is between {lower:.6f} and {upper:.6f}{unit}")

    def tasks(self, name: str, done: int, total: int) -> None:
        """Show where a sweep stands."""
        self._show(f"{name}: {done / total:.0%}")

    def _show(self, text: str) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        text = f"{now - self._started:.0f} s: {text}"
        if not sys.stderr.isatty():
            self._due = now + _LOG_SECONDS
            note(text)
            return
        self._due = now + _TERMINAL_SECONDS
        with suppress(OSError):  # a terminal that has gone must not end the search
            if self._status is None:
                from rich.console import Console

                self._status = Console(stderr=True, markup=False).status(text)
                self.callback(self._erase)
                self._status.start()
            self._status.update(text)

    def _erase(self) -> None:
        with suppress(OSError):
            self._status.stop()
