"""G_0 and g_0, proved, against float baselines. Run `python benchmarks/optima.py`."""

from functools import partial

import exactpriv as ep
from timing import alone, race, random_counts, report, timed

SEEDS = range(3)


def solve(shape, seed):
    """Seconds, utility, gap and whether it is proved, after a first solve that does the imports."""
    ep.design(random_counts(3, 3))
    seconds, result = timed(partial(ep.design, random_counts(*shape, seed)))
    return seconds, float(result.utility), float(result.gap), result.optimal


def against_baseline(shape, observe, rounds):
    """Our mean time and the baseline's, over the same tables."""
    import baselines  # here, so that scipy does not count toward the memory of `solve`

    baseline = baselines.full_optimum if observe == "full" else baselines.public_optimum
    baseline(random_counts(3, 4))
    ep.design(random_counts(3, 4), observe)
    ours = theirs = 0
    for seed in SEEDS:
        counts = random_counts(*shape, seed)
        jobs = partial(ep.design, counts, observe), partial(baseline, counts)
        (a, result), (b, value) = race(*jobs, rounds=rounds)
        assert result.optimal and abs(float(result.utility) - value) < 1e-6
        ours, theirs = ours + a / len(SEEDS), theirs + b / len(SEEDS)
    return ours, theirs


def rows():
    baseline_seconds = {}
    for observe, shape, factor, rounds in [
        ("full", (6, 6), 3, 3),
        ("full", (7, 7), 30, 1),
        ("public", (2, 200), 10, 5),
        ("public", (4, 60), 10, 3),
    ]:
        ours, theirs = against_baseline(shape, observe, rounds)
        baseline_seconds[shape] = theirs
        name = f"{'G_0' if observe == 'full' else 'g_0'}, {shape[0]}×{shape[1]}"
        measured = f"{theirs / ours:.1f}× ({ours:.3f} s against {theirs:.2f} s)"
        yield name, f"{factor}× as fast", measured, theirs >= factor * ours

    for size, target in (12, "proved within the baseline's 7×7, under 2 GB"), (14, "proved"):
        runs = [alone(partial(solve, (size, size), seed)) for seed in SEEDS]
        seconds, peak = max(run[0] for run, _ in runs), max(peak for _, peak in runs)
        share = seconds / baseline_seconds[7, 7]
        met = all(run[3] for run, _ in runs) and (size == 14 or (share < 1 and peak < 2000))
        yield (
            f"G_0, {size}×{size}",
            target,
            f"{share:.2f}× that ({seconds:.1f} s), {peak:.0f} MB",
            met,
        )

    (seconds, utility, gap, _), peak = alone(partial(solve, (40, 16), 0))
    paper = float(ep.algorithm1(ep.Joint(random_counts(40, 16))).utility)
    measured = (
        f"{utility:.4f} bits against {paper:.4f}, gap {gap:.4f}, {seconds:.1f} s, {peak:.0f} MB"
    )
    target = "a bracket in 60 s, above Algorithm 1"
    yield "G_0, 40×16", target, measured, seconds <= 60 and utility > paper


if __name__ == "__main__":
    report(rows())
