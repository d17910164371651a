"""The least loss, proved, against a float LP. Run `python benchmarks/losses.py`."""

import time
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import exactpriv as ep
from timing import random_counts, report, timed

SHAPE = 10, 100
CASES = ("hamming", False), ("hamming", True), ("absolute", False), ("squared", False)


def plain_program(counts, observe, loss, same_totals):
    """The arguments of `linprog`. The variables are p(u|s), then the common law of U."""
    p = np.array(counts) / np.sum(counts)
    height, width = p.shape
    values = np.arange(width)
    steps = np.abs(values[:, None] - values)
    costs = {"hamming": steps > 0, "absolute": steps, "squared": steps**2}[loss]
    channel = p / p.sum(axis=1, keepdims=True)
    mass, given_x = p.sum(axis=0), channel
    if observe == "full":
        mass, costs = p.ravel(), np.tile(costs, (height, 1))
        given_x = sparse.block_diag([row[None] for row in channel])
    same = sparse.eye(width)
    sums = sparse.kron(sparse.eye(len(mass)), np.ones((1, width)))
    blocks = [[sums, None], [sparse.kron(given_x, same), -sparse.kron(np.ones((height, 1)), same)]]
    sides = [np.ones(len(mass)), np.zeros(height * width)]
    if same_totals:
        blocks.append([None, same])
        sides.append(p.sum(axis=0))
    objective = np.concatenate([(mass[:, None] * costs).ravel(), np.zeros(width)])
    return {"c": objective, "A_eq": sparse.bmat(blocks, "csc"), "b_eq": np.concatenate(sides)}


def cpu(job):
    started = time.process_time()
    value = job()
    return time.process_time() - started, value


def rows():
    ep.design(random_counts(3, 3), loss="hamming")
    counts = random_counts(*SHAPE)
    joint = ep.Joint(counts, y=range(SHAPE[1]))
    for observe in "full", "public":
        for loss, totals in CASES:
            goal = {"loss": loss, "same_totals": totals, "time_limit": None}
            wall, (ours, result) = timed(partial(cpu, partial(ep.design, joint, observe, **goal)))
            # The plain program can take minutes, so it is stopped once it has clearly lost.
            program = plain_program(counts, observe, loss, totals)
            theirs, found = cpu(partial(linprog, **program, options={"time_limit": 1.5 * wall}))
            measured = f"under {ours / theirs:.1f}× ({ours:.1f} s; stopped at {theirs:.1f} s)"
            if found.success:
                assert abs(found.fun - result.loss) <= 1e-6 * max(found.fun, 1)
                measured = f"{ours / theirs:.1f}× ({ours:.1f} s against {theirs:.1f} s)"
            name = f"{observe.capitalize()}, {loss}{', same totals' * totals}"
            yield name, "proved in at most 5×", measured, result.optimal and ours <= 5 * theirs


if __name__ == "__main__":
    report(rows())
