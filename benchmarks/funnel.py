"""The privacy funnel and sample privacy, bracketed by boxes. Run `python benchmarks/funnel.py`."""

import itertools
from functools import partial

import numpy as np

import baselines
import exactpriv as ep
import rivals
from exactpriv.paper.tables import table_8x8
from timing import race, random_counts, report, seconds_to_verify, timed


def copies(n):
    """Counts of (s, bit) for n copies of a Bernoulli(1/3) bit, each flipped one time in ten."""
    seen = itertools.product((0, 1), repeat=n)
    return {(s, bit): (2 - bit) * 9 ** s.count(bit) for s in seen for bit in (0, 1)}


def sample_privacy(n):
    cells = {(s, s, bit): count for (s, bit), count in copies(n).items()}
    return ep.design(ep.Joint.from_cells(cells), separately=True)


def funnel_rows():
    joint = table_8x8()
    ep.design(random_counts(3, 3), "public", 0.01)
    ours, curve = timed(partial(ep.curve, joint, "public", points=20))
    theirs, _ = timed(partial(baselines.full_optimum, random_counts(7, 7)))
    gap = max(float(result.gap) for result in curve.results)
    measured = f"{ours / theirs:.2f}× ({ours:.1f} s against {theirs:.1f} s), widest gap {gap:.1e}"
    met = ours <= 2 * theirs and len(curve.results) == 20 and gap <= 1e-6
    yield "g_ε at 20 points", "at most 2× the baseline for G_0 at 7×7", measured, met

    for budget in 0.1, 0.05, 0.01, 0.001, 0.0001:
        seconds, result = timed(partial(ep.design, joint, "public", budget))
        checking = seconds_to_verify(result)
        parts = [f"{result.utility:.6f} ({seconds:.1f} s, verified in {checking:.2f} s)"]
        met = result.gap <= 1e-6 and checking < seconds
        for name, rival in ("merging", rivals.greedy_merging), ("SLSQP", rivals.slsqp):
            seconds, utility = timed(partial(rival, np.array(joint.p_xy, float), budget))
            parts.append(f"{name} {utility:.6f} ({seconds:.2g} s)")
            assert utility <= result.upper_bound
        yield f"g_ε at ε = {budget}", "within 1e-6, verified faster", "; ".join(parts), met


def sample_rows():
    table = np.array(list(copies(5).values()), float).reshape(-1, 2)
    jobs = partial(sample_privacy, 5), partial(rivals.sample_privacy, table / table.sum())
    (ours, result), (theirs, value) = race(*jobs)
    assert abs(float(result.utility) - value) < 1e-6
    measured = f"{theirs / ours:.1f}× ({ours:.2f} s against {theirs:.1f} s), gap {result.gap:.1e}"
    met = theirs >= 10 * ours and result.gap <= 1e-6
    yield (
        "Sample privacy, 5 bits",
        "within 1e-6, 10× as fast as an LP over all vertices",
        measured,
        met,
    )
    seconds, result = timed(partial(sample_privacy, 8))
    measured = f"{result.utility:.6f} bits, gap {result.gap:.1e}, {seconds:.1f} s"
    yield "Sample privacy, 8 bits", "within 1e-6 in the default time", measured, result.gap <= 1e-6


if __name__ == "__main__":
    report(itertools.chain(funnel_rows(), sample_rows()))
