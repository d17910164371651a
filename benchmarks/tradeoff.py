"""The curve and Proposition 3 on the paper's table. Run `python benchmarks/tradeoff.py`."""

from functools import partial

import exactpriv as ep
from exactpriv.cli.workers import workers
from exactpriv.paper.tables import table_8x8
from timing import alone, race, random_counts, report, timed


def proposition3(jobs):
    """The corners of the envelope. The time includes starting the processes."""
    with workers(jobs, None) as executor:
        return [
            point.estimate for point in ep.proposition3(table_8x8(), executor=executor).envelope
        ]


def rows():
    import baselines  # here, so that worker processes do not load scipy

    ep.design(random_counts(3, 3), leakage=0.01)
    ours, curve = timed(partial(ep.curve, table_8x8(), points=20))
    theirs, _ = timed(partial(baselines.full_optimum, random_counts(7, 7)))
    gap = max(float(result.gap) for result in curve.results)
    measured = f"{ours / theirs:.2f}× ({ours:.1f} s against {theirs:.1f} s), widest gap {gap:.1e}"
    met = ours <= 3 * theirs and len(curve.results) == 20 and gap <= 1e-4
    yield "G_ε at 20 points", "at most 3× the baseline for G_0 at 7×7", measured, met

    (one, serial), (two, parallel) = race(partial(proposition3, 1), partial(proposition3, 2))
    assert serial == parallel
    _, peak = alone(partial(proposition3, 1))
    yield "Proposition 3, 40,320 orderings", "under 1 GB", f"{peak:.0f} MB", peak < 1000
    measured = f"{one / two:.2f}× ({two:.1f} s against {one:.1f} s)"
    yield "The same on two processes", "1.6× as fast as on one", measured, one >= 1.6 * two


if __name__ == "__main__":
    report(rows())
