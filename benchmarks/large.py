"""Large tables: utilities, brackets and the clock. Run `python benchmarks/large.py adult.data`."""

import argparse
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from census import adult, design, solve

import exactpriv as ep
from timing import alone, report, timed

MOST_MB = 2000
#: A table is a pair of variables of Adult, or the shape of a random one.
UTILITIES = [(("age", "education"), 2.38), ((40, 16), 3.10), ((100, 100), 5.68)]
BRACKETS = [
    ("G_0", (40, 4), 1e-6, 60),
    ("G_0", (30, 8), 1e-6, 60),
    ("G_0", ("country", "race"), 1e-6, 60),
    ("G_0", (20, 20), 1e-6, 600),
    ("G_0", ("age", "marital status"), 1e-6, 600),
    ("g_ε", ("sex", "education with occupation"), 1e-4, 60),
]
CLOCKED = [(2, 100_000), (300, 300), (140, 140), (10, 2_000), (2_000, 10)]
SHORT_LIMIT = 5
SHARED = "age", "marital status"


def counts_of(path, table):
    if isinstance(table[0], str):
        return adult(path, *table)
    return np.random.default_rng(1).integers(1, 1001, table).tolist()


def name_of(table):
    return "Adult " + " / ".join(table) if isinstance(table[0], str) else f"{table[0]}×{table[1]}"


def utility(path, table, least):
    (seconds, found, gap), peak = alone(partial(solve, counts_of(path, table), "G_0"))
    measured = f"{found:.4f}, gap {gap:.4f}, {seconds:.0f} s, {peak:.0f} MB"
    return f"at least {least:.2f}", measured, found >= least and peak < MOST_MB


def bracket(path, kind, table, most, limit):
    (seconds, _, gap), peak = alone(partial(solve, counts_of(path, table), kind, limit))
    measured = f"{gap:.2g}, {seconds:.0f} s, {peak:.0f} MB"
    return f"a gap of {most:g} in {limit} s", measured, gap <= most and peak < MOST_MB


def shared(path, kind, table):
    counts = counts_of(path, table)
    one, first = design(counts, kind, None)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        two, second = design(counts, kind, None, pool)
    same = (first.mechanism, first.certificate) == (second.mechanism, second.certificate)
    measured = f"{one / two:.2f}× as fast ({two:.0f} s against {one:.0f} s)"
    return "the same result, sooner", measured, same and two < one


def _hurry(counts, observe):
    job = partial(ep.design, ep.Joint(counts), observe, "0.01", time_limit=SHORT_LIMIT)
    seconds, result = timed(job)
    return seconds, float(result.utility)


def clock(shape, observe):
    (seconds, found), peak = alone(partial(_hurry, counts_of(None, shape), observe))
    measured = f"{seconds:.1f} s, {found:.2f} bits, {peak:.0f} MB"
    return f"{SHORT_LIMIT} s, to within 2", measured, seconds <= SHORT_LIMIT + 2 and peak < MOST_MB


def refusal(shape):
    def refused():
        try:
            ep.design(joint, method="waterfill")
        except ep.InputError:
            return True
        return False

    joint = ep.Joint(counts_of(None, shape))
    seconds, met = timed(refused)
    return "refused within 2 s", f"{seconds:.1f} s", met and seconds <= 2


def problems(path):
    for table, least in UTILITIES:
        yield f"G_0, {name_of(table)}", partial(utility, path, table, least)
    for kind, table, most, limit in BRACKETS:
        yield f"{kind}, {name_of(table)}", partial(bracket, path, kind, table, most, limit)
    yield f"Two processes, G_0, {name_of(SHARED)}", partial(shared, path, "G_0", SHARED)
    for shape in CLOCKED:
        for kind, observe in ("G_ε", "full"), ("g_ε", "public"):
            yield f"Time limit, {kind}, {name_of(shape)}", partial(clock, shape, observe)
    yield "Algorithm 1, 300×300", partial(refusal, (300, 300))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the path of adult.data")
    parser.add_argument("--only", default="", help="a regular expression for the rows to run")
    options = parser.parse_args()
    if not options.data.is_file():
        parser.error(f"{options.data} is not a file")
    chosen = [pair for pair in problems(options.data) if re.search(options.only, pair[0])]
    if not chosen:
        parser.error("no row's name matches --only")
    report((name, *measure()) for name, measure in chosen)
