"""Signals and standard streams. Whatever befalls them, the status is never 1, which means false.

This loads before Ctrl-C is handled, so it imports little.
"""

import _thread
import errno
import io
import os
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import TextIO

_RETRY_SECONDS = 0.005


@contextmanager
def interruptible() -> Iterator[None]:
    """Make SIGTERM act as Ctrl-C does, and exit 130 if the block does not deal with either."""
    taken = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                # An ignored signal stays so, as for a shell's background job.
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    taken[number] = signal.signal(number, _interrupt)
        yield
    except KeyboardInterrupt:
        say("error: interrupted")
        sys.exit(130)
    finally:
        for number, handler in taken.items():
            signal.signal(number, handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Raise KeyboardInterrupt, but not during an import, where a C extension may crash on it."""
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt
    retry = threading.Timer(_RETRY_SECONDS, _signal_main, [number, threading.get_ident()])
    retry.daemon = True
    retry.start()


def _signal_main(number: signal.Signals, thread: int) -> None:
    if hasattr(signal, "pthread_kill"):  # this also ends a wait for input
        signal.pthread_kill(thread, number)
    else:
        _thread.interrupt_main(number)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Exit 141 on a closed pipe, as a shell's own tools do, and 2 on any other system error."""
    _open_closed_streams()
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a label must not crash a legacy console
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except OSError as error:
        quiet = _is_closed_pipe(error)
        try:
            sys.stdout.flush()
            place = "" if error.filename is None else f"{error.filename!r}: "
        except OSError:
            _discard(sys.stdout)
            place = "cannot write standard output: "
        if not quiet:
            say(f"error: {place}{error.strerror or error}")
        sys.exit(141 if quiet else 2)


def say(line: str) -> None:
    """Print a line to standard error. A remark that cannot be shown stops nothing."""
    if sys.stderr is not None:
        try:
            print(line, file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def _is_closed_pipe(error: OSError) -> bool:
    if error.errno == errno.EINVAL and error.filename is None:  # what Windows raises for one
        with suppress(OSError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def _open_closed_streams() -> None:
    """Fill each closed stream's descriptor, or the next file to be opened would get it.

    Input and output are opened the wrong way round, so that using them is still an error.
    """
    ways = ("stdin", os.O_WRONLY, "r"), ("stdout", os.O_RDONLY, "w"), ("stderr", os.O_WRONLY, "w")
    for name, flags, mode in ways:
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flags), mode, encoding="utf-8"))


def _discard(stream: TextIO) -> None:
    """Send what a failed stream still holds nowhere; a failed last flush would give status 120."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
