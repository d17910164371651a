"""Reading and releasing 3 million records, against a bare pass of csv.reader over the same file.

Run `python benchmarks/records.py [RECORDS]`. Times are CPU time, the best of three rounds in which
the three jobs take turns. Each peak of memory is that of a process of its own.
"""

import csv
import random
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from exactpriv.reading.read import read
from exactpriv.tasks.design import design
from exactpriv.tasks.release import release
from timing import report

ROUNDS = 3
LEVELS = [f"level-{number}" for number in range(1, 17)]
WORDS = ["Private", "Self-employed", "Never-married", "United-States", "Sales", "Own-child"]


def person(rng):
    sex = rng.choice(["Female", "Male", "Male"])
    return sex, LEVELS[int(16 * rng.random() ** (1.3 if sex == "Male" else 1))]


def narrow(rng, number):
    return "{},{},{}".format(number, *person(rng))


def wide(rng, number):
    others = [*rng.choices(WORDS, k=7), *(str(rng.randrange(10**k)) for k in (2, 2, 3, 4, 6))]
    return ",".join([narrow(rng, number), *others])


def measured(rng, number):
    return f"{number},{person(rng)[0]},{rng.lognormvariate(10, 1):.2f}"


OTHERS = ",".join(f"c{number}" for number in range(12))
INCOME = {"useful": "income", "bins": {"income": [10_000, 20_000, 40_000, 80_000]}}
#: The header, a maker of lines, and how to read the file.
FILES = {
    "3 columns": ("id,sex,education", narrow, {"useful": "education"}),
    "15 columns": (f"id,sex,education,{OTHERS}", wide, {"useful": "education"}),
    "3 columns, one of decimals in bins": ("id,sex,income", measured, INCOME),
}


def write(path, kind, size):
    """Synthetic records. The lines repeat after 100,000, far more than the reader remembers."""
    header, line, _ = FILES[kind]
    rng = random.Random(0)
    lines = [line(rng, number) + "\n" for number in range(min(size, 100_000))]
    with open(path, "w") as stream:
        stream.write(header + "\n")
        for start in range(0, size, len(lines)):
            stream.writelines(lines[: size - start])


def bare(path, kind):
    with open(path, newline="") as stream:
        for _ in csv.reader(stream):
            pass


def reading(path, kind):
    return read(path, private="sex", **FILES[kind][2])


def releasing(path, kind, shuffle=False):
    folder = Path(path).parent
    done = release(folder / "mechanism.json", path, folder / "released.csv", shuffle=shuffle)
    assert done.leakage_in_records is not None, "the time includes counting the records"
    done.output.unlink()


JOBS = {"bare": bare, "Read": reading, "Release": releasing}
OTHER_JOBS = {"Shuffle": partial(releasing, shuffle=True)}


def best_times(path, kind):
    times = {name: [] for name in JOBS}
    for _ in range(ROUNDS):
        for name, job in JOBS.items():
            start = time.process_time()
            job(path, kind)
            times[name].append(time.process_time() - start)
    return {name: min(values) for name, values in times.items()}


def peak_megabytes(name, path, kind):
    command = [sys.executable, __file__, "--peak", name, str(path), kind]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def own_peak_megabytes():
    # On Linux, ru_maxrss starts from the parent's size, which would hide any growth.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def rows(size=3_000_000):
    """Rows of (problem, target, measured, met)."""
    for kind in FILES:
        with tempfile.TemporaryDirectory() as folder:
            large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
            write(large, kind, size)
            write(small, kind, size // 10)
            design(reading(small, kind)).save(Path(folder, "mechanism.json"))
            times = best_times(large, kind)
            for name, most in ("Read", 2), ("Release", 4):
                problem = f"{name} {size:,} records, {kind}"
                ratio = times[name] / times["bare"]
                seconds = f"{times[name]:.2f} s against {times['bare']:.2f} s"
                yield problem, f"≤ {most}× csv.reader", f"{ratio:.2f}× ({seconds})", ratio <= most
                high, low = (peak_megabytes(name, path, kind) for path in (large, small))
                yield (
                    f"{problem}: peak memory",
                    f"≤ 1.2× that for {size // 10:,}",
                    f"{high / low:.2f}× ({high:.0f} MB against {low:.0f} MB)",
                    high <= 1.2 * low,
                )
            if kind == "3 columns":
                yield shuffle_row(large, small, kind, size, times["bare"])


def shuffle_row(large, small, kind, size, baseline):
    start = time.process_time()
    OTHER_JOBS["Shuffle"](large, kind)
    ratio = (time.process_time() - start) / baseline
    high, low = (peak_megabytes("Shuffle", path, kind) for path in (large, small))
    return (
        f"Release {size:,} records, {kind}, shuffled: peak memory",
        f"≤ 1.2× that for {size // 10:,}",
        f"{high / low:.2f}× ({high:.0f} MB against {low:.0f} MB), in {ratio:.1f}× csv.reader",
        high <= 1.2 * low,
    )


def main(arguments):
    if arguments[:1] == ["--peak"]:
        (JOBS | OTHER_JOBS)[arguments[1]](*arguments[2:])
        print(own_peak_megabytes())
        return
    report(rows(*map(int, arguments)))


if __name__ == "__main__":
    main(sys.argv[1:])
