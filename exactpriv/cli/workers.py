"""Where the tasks of a sweep run: here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    InvalidStateError,
    ProcessPoolExecutor,
)
from contextlib import contextmanager, suppress
from typing import Any

import click

from exactpriv.cli.cluster import cluster
from exactpriv.cli.output import note
from exactpriv.core.errors import InputError

#: Windows cannot wait on more processes than this.
_WINDOWS_JOBS = 61

jobs_option = click.option(
    "--jobs", metavar="N", type=click.IntRange(1, 256), default=1, help="Use N local processes."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Use the Dask cluster that has this scheduler."
)


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    """The executor that the two flags ask for, if any."""
    if scheduler is not None and jobs > 1:
        raise InputError("--jobs and --scheduler cannot be used together")
    if scheduler is None and jobs == 1:
        yield None
    else:
        with _processes(jobs) if scheduler is None else cluster(scheduler) as executor:
            yield executor


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    if jobs > _WINDOWS_JOBS and sys.platform.startswith("win"):
        note(f"Using {_WINDOWS_JOBS} processes, the most that Windows allows.")
        jobs = _WINDOWS_JOBS
    others = set(multiprocessing.active_children())
    # Forking a process that holds a solver's threads can deadlock.
    with _Pool(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            yield pool
        except BrokenExecutor:
            raise InputError("a worker process died; try fewer --jobs") from None
        finally:  # nothing that still runs is wanted
            for process in set(multiprocessing.active_children()) - others:
                process.kill()


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        with _interrupts_held():  # a worker starts here, and inherits that
            future = super().submit(fn, *args, **kwargs)
        fail = future.set_exception

        def fail_unless_cancelled(exception: BaseException | None) -> None:
            with suppress(InvalidStateError):  # Python 3.11 prints a traceback as workers end
                fail(exception)

        vars(future)["set_exception"] = fail_unless_cancelled
        return future


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
