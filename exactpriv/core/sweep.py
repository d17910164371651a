"""Independent tasks, run here or on any `concurrent.futures.Executor`, with the same results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")

#: Called with the name of a sweep, which states its cost, and its tasks done and in all.
SweepProgress: TypeAlias = Callable[[str, int, int], object]


def sweep(
    name: str,
    work: Callable[[_Task], _Outcome],
    tasks: Sequence[_Task],
    executor: Executor | None,
    progress: SweepProgress | None,
) -> list[_Outcome]:
    """The outcome of each task, in the order of the tasks."""
    futures = [executor.submit(work, task) for task in tasks] if executor else []
    outcomes: list[_Outcome] = []
    try:
        for index, task in enumerate(tasks):
            if progress:
                progress(name, index, len(tasks))
            outcomes.append(futures[index].result() if futures else work(task))
    finally:
        for future in futures[len(outcomes) :]:
            future.cancel()
    if progress and tasks:
        progress(name, len(tasks), len(tasks))
    return outcomes


@cache
def fingerprint() -> str:
    """A digest of this package's source. Builds that differ can share a version number."""
    from hashlib import sha256

    sources = sorted(path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("*.py"))
    return sha256("\0".join(sources).encode()).hexdigest()
