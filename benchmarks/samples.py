"""Designs on samples of the Adult census file, against what they really leak on the whole of it.

Run `python benchmarks/samples.py PATH [SAMPLES]`, where PATH is adult.data (Becker and Kohavi 1996,
doi:10.24432/C5XW20). The file stands for the population, so records are drawn with replacement.
The truth is worked out here in floats, with a cell that a sample lacks released as by
`--unseen random`.
"""

import sys

import numpy as np

import exactpriv as ep
from timing import report

SEX, EDUCATION = 10, 4


def truth(mechanism, population):
    """I(X;U) in the population, and the most that any p(u|x) is from the designed one."""
    p_u = np.array(mechanism.p_u, float)
    kernel = np.broadcast_to(np.array(mechanism.forward(), float), (*population.shape, len(p_u)))
    kernel = np.where(kernel.any(axis=2, keepdims=True), kernel, p_u)
    masses = np.einsum("xy,xyu->xu", population, kernel)
    given_x = masses / masses.sum(axis=1, keepdims=True)
    leakage = np.sum(masses * np.log2(np.where(masses > 0, given_x / masses.sum(axis=0), 1)))
    return leakage, np.abs(given_x - p_u).sum(axis=1).max() / 2


def trial(population, size, observe, rng):
    """What is said of one sample, which has no column for a value that it lacks, and the truth."""
    counts = rng.multinomial(size, population.ravel()).reshape(population.shape)
    present = counts.any(axis=0)
    labels = np.arange(len(present))
    result = ep.design(ep.Joint(counts[:, present].tolist(), y=labels[present]), observe)
    return ep.new_records(result), *truth(
        result.mechanism.on(ep.Joint(counts.tolist(), y=labels)), population
    )


def rows(path, samples=1000):
    """Rows of (problem, target, measured, met)."""
    joint = ep.read(path, private=SEX, useful=EDUCATION)
    population, rng = np.array(joint.p_xy, float), np.random.default_rng(0)
    for observe, size in ("full", 500), ("full", 5000), ("public", 500), ("public", 5000):
        trials = [trial(population, size, observe, rng) for _ in range(int(samples))]
        said, leakages, distances = zip(*trials, strict=True)
        bounds = [found.total_variation_bound for found in said]
        held = sum(distance <= bound for distance, bound in zip(distances, bounds, strict=True))
        problem = f"{len(said):,} samples of {size:,}, {observe}"
        yield (
            f"{problem}: the bound holds",
            f"≥ {float(said[0].confidence):.0%}",
            f"{held / len(said):.1%} (mean {float(np.mean(bounds)):.3f}, "
            f"against a true {np.mean(distances):.3f})",
            held >= said[0].confidence * len(said),
        )
        estimate = np.mean([found.leakage_estimate for found in said])
        ratio, targeted = estimate / np.mean(leakages), (observe, size) == ("full", 5000)
        warned = np.mean([found.too_small for found in said])
        yield (
            f"{problem}: the mean estimate",
            "within 1.5× of the truth" if targeted else "none",
            f"{ratio:.2f}× ({estimate:.4f} bits against {np.mean(leakages):.4f}); "
            f"{warned:.0%} warned of",
            not targeted or 1 / 1.5 <= ratio <= 1.5,
        )


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    report(rows(*sys.argv[1:]))
