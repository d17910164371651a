"""The census panel: 96 problems on UCI Adult. Run `python benchmarks/census.py adult.data`."""

import argparse
import itertools
import re
import statistics
from collections import Counter
from functools import cache, partial
from pathlib import Path

import exactpriv as ep
from timing import report, seconds_to_verify, timed

#: The columns of adult.data, counted from 0.
PRIVATE = {
    "sex": [9],
    "race": [8],
    "sex and race": [9, 8],
    "marital status": [5],
    "country": [13],
    "age": [0],
}
USEFUL = {
    "education": [3],
    "occupation": [6],
    "work class": [1],
    "education with occupation": [3, 6],
}
#: What is observed, and whether the budget is I(X;Y)/10 or 0.
KINDS = {
    "G_0": ("full", False),
    "G_ε": ("full", True),
    "g_0": ("public", False),
    "g_ε": ("public", True),
}


@cache
def _records(path):
    return [line.split(", ") for line in Path(path).read_text().splitlines() if line]


def adult(path, private, useful):
    """The counts of two variables, by their names here."""
    columns = PRIVATE | USEFUL
    pairs = Counter(
        tuple(tuple(record[i] for i in columns[name]) for name in (private, useful))
        for record in _records(path)
    )
    xs, ys = (sorted(set(values)) for values in zip(*pairs, strict=True))
    return [[pairs[x, y] for y in ys] for x in xs]


def design(counts, kind, time_limit=60, executor=None):
    """Seconds, and the result."""
    observe, budgeted = KINDS[kind]
    budget = ep.mutual_information(counts) / 10 if budgeted else 0
    job = partial(ep.design, counts, observe, budget, time_limit=time_limit, executor=executor)
    return timed(job)


def solve(counts, kind, time_limit=60):
    """Seconds, utility and gap."""
    seconds, result = design(counts, kind, time_limit)
    return seconds, float(result.utility), float(result.gap)


def panel(path, time_limit, only):
    """Print each problem's line. Gives the gaps of each kind, and the narrow funnels' figures."""
    gaps, funnels = {kind: [] for kind in KINDS}, []
    print("| Problem | Size | Utility | Gap | Seconds |\n| --- | --- | --- | --- | --- |")
    for kind, private, useful in itertools.product(KINDS, PRIVATE, USEFUL):
        if re.search(only, name := f"{kind}, {private} / {useful}"):
            counts = adult(path, private, useful)
            seconds, result = design(counts, kind, time_limit)
            utility, gap = float(result.utility), float(result.gap)
            gaps[kind].append(gap)
            if kind == "g_ε" and len(counts[0]) <= 16:
                funnels.append((gap, seconds, seconds_to_verify(result) / seconds))
            size = f"{len(counts)}×{len(counts[0])}"
            print(f"| {name} | {size} | {utility:.6f} | {gap:.3g} | {seconds:.1f} |", flush=True)
    return {kind: found for kind, found in gaps.items() if found}, funnels


def summarise(gaps):
    print("\n| | Within 1e-4 | Median gap | Worst gap |\n| --- | --- | --- | --- |")
    for kind, found in gaps.items():
        closed = f"{sum(gap <= 1e-4 for gap in found)} of {len(found)}"
        print(f"| {kind} | {closed} | {statistics.median(found):.2g} | {max(found):.3g} |")
    print()


def targets(gaps, funnels):
    """The count is judged only for the whole panel."""
    every = [gap for found in gaps.values() for gap in found]
    if len(every) == len(KINDS) * len(PRIVATE) * len(USEFUL):
        closed = sum(gap <= 1e-4 for gap in every)
        yield "Problems within 1e-4", "at least 66", f"{closed} of {len(every)}", closed >= 66
    for observe, most in ("full", 0.2), ("public", 2):
        found = [gap for kind in gaps if KINDS[kind][0] == observe for gap in gaps[kind]]
        if found:
            name = f"Worst gap under {observe} observation"
            yield name, f"at most {most}", f"{max(found):.3g}", max(found) <= most
    if funnels:
        gap, seconds, share = map(max, zip(*funnels, strict=True))
        name = f"g_ε with at most 16 values of Y, worst of {len(funnels)}"
        measured = f"{gap:.2g}, {seconds:.0f} s, verified in {share:.2f}× its time"
        yield name, "within 1e-6, verified faster", measured, gap <= 1e-6 and share < 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the path of adult.data")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each problem")
    parser.add_argument("--only", default="", help="a regular expression, such as '^G_0, age'")
    options = parser.parse_args()
    if not options.data.is_file():
        parser.error(f"{options.data} is not a file")
    found, funnels = panel(options.data, options.time_limit, options.only)
    if not found:
        parser.error("no problem's name matches --only")
    summarise(found)
    report(targets(found, funnels))
