"""What a theorem or a reduction brings within reach. Run `python benchmarks/reductions.py`."""

import time
from functools import partial

import exactpriv as ep
from timing import random_counts, report


def seconds(job):
    """Processor seconds, and the job's value."""
    started = time.process_time()
    value = job()
    return time.process_time() - started, value


def rows():
    ep.design(random_counts(4, 4), leakage=0.01)  # the imports
    blocks = [random_counts(5, 5, seed) for seed in range(5)]
    table = [
        [0] * 5 * b + row + [0] * 5 * (4 - b) for b, block in enumerate(blocks) for row in block
    ]
    for budget, factor in (0, 5), ("0.01", 10):
        apart, _ = seconds(lambda budget=budget: [ep.design(b, "full", budget) for b in blocks])
        ours, result = seconds(partial(ep.design, table, "full", budget, time_limit=None))
        gap = 1e-6 if budget else 0
        yield (
            f"Five 5×5 blocks, ε = {budget}",
            f"a gap of at most {gap}, in {factor}× the time of the five alone",
            f"{ours / apart:.1f}× ({ours:.2f} s), gap {float(result.gap):.2g}",
            result.gap <= gap and ours <= factor * apart,
        )
    (small, _), (large, result) = (
        seconds(partial(ep.design, ep.Joint(random_counts(3, n)))) for n in (10_000, 100_000)
    )
    measured = f"{large / small:.1f}× ({large:.1f} s), {len(result.mechanism.u):,} outputs"
    met = result.optimal and large <= 15 * small
    yield "G_0, 3×100,000", "proved, in at most 15× its time at 3×10,000", measured, met


if __name__ == "__main__":
    report(rows())
