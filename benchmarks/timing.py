"""What the benchmarks share: tables, clocks, and the rows of their report."""

import multiprocessing
import random
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import exactpriv as ep


def random_counts(rows, columns, seed=0):
    rng = random.Random(seed)
    return [[rng.randint(1, 1000) for _ in range(columns)] for _ in range(rows)]


def timed(job):
    """Wall-clock seconds, and the job's value."""
    started = time.perf_counter()
    value = job()
    return time.perf_counter() - started, value


def seconds_to_verify(result):
    with tempfile.TemporaryDirectory() as folder:
        result.save(path := Path(folder, "m.json"))
        return timed(partial(ep.verify, path))[0]


def race(*jobs, rounds=3):
    """Each job's best time, with its value. The jobs take turns, so that drift hits all alike."""
    laps = [[timed(job) for job in jobs] for _ in range(rounds)]
    return [min(runs, key=lambda run: run[0]) for runs in zip(*laps, strict=True)]


def _with_peak(job):
    value = job()
    unit = 1 if sys.platform == "darwin" else 1024
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def alone(job):
    """The job's value and its peak memory in MB, from a process of its own."""
    # Linux counts a parent's peak in its child's, so the child comes from a small server.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, job).result()


def report(rows):
    """Print rows (problem, target, measured, met) as Markdown. Exits 1 if a target is missed."""
    print("| Problem | Target | Measured | Met |\n| --- | --- | --- | --- |")
    missed = False
    for *cells, met in rows:
        print("| " + " | ".join([*cells, "yes" if met else "no"]) + " |", flush=True)
        missed |= not met
    sys.exit(missed)
