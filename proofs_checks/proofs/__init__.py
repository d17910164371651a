"""The claims as formulas of the kernel, each with the script that derives it."""

from proofs_checks.proofs import (
    bounds,
    calculations,
    channels,
    convexity,
    curves,
    erasures,
    functional,
    optimal,
    pairing,
    priors,
    schemes,
    ternary,
    theorem3,
    three_values,
)

__all__ = [
    "bounds",
    "calculations",
    "channels",
    "convexity",
    "curves",
    "erasures",
    "functional",
    "optimal",
    "pairing",
    "priors",
    "schemes",
    "ternary",
    "theorem3",
    "three_values",
]
