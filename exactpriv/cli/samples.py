"""What `design` says of a table that is only a sample, and of the file that holds it."""

import os

import click

from exactpriv.cli.output import note
from exactpriv.core.errors import warn
from exactpriv.core.rationals import short_text
from exactpriv.tasks.result import Result
from exactpriv.tasks.sample import MOST_RECORDS, NewRecords, new_records

sample_size_option = click.option(
    "--sample-size",
    metavar="N",
    type=click.IntRange(1, MOST_RECORDS),
    help="How many records stand behind a table of weights or probabilities.",
)


def assess(result: Result, sample_size: int | None) -> NewRecords | None:
    """The outlook on new records if the sample's size is known, with a warning if it is poor."""
    joint = result.mechanism.joint
    size = sample_size or (joint.source.records if joint else None)
    if size is None or size > MOST_RECORDS:
        return None
    found = new_records(result, size)
    if found.too_small:
        warn(
            f"a sample of {size:,} is too small to show that the mechanism helps on new records: "
            f"it would leak an estimated {found.leakage_estimate:.2g} bits there, and the "
            f"untouched column {found.untouched_estimate:.2g}; use more records or fewer values"
        )
    return found


def sample_fields(result: Result, found: NewRecords | None) -> list[tuple[str, str]]:
    """The report's line on new records, if it has one."""
    if found is None:
        joint = result.mechanism.joint
        weights = joint and joint.source.weighted and joint.source.count
        return [("Sample", "for the leakage on new records, give --sample-size")] if weights else []
    bound = f"{short_text(found.total_variation_bound)} ({float(found.confidence):.0%} sure)"
    leak = f"an estimated {found.leakage_estimate:.2g} bits"
    return [("Sample", f"new records leak {leak}; total variation at most {bound}")]


def sample_json(found: NewRecords | None) -> dict[str, object]:
    """The same for a JSON report."""
    return {
        "new_records": found
        and {
            "sample_size": found.sample_size,
            "leakage_estimate": found.leakage_estimate,
            "total_variation_bound": float(found.total_variation_bound),
            "confidence": float(found.confidence),
            "untouched_estimate": found.untouched_estimate,
            "too_small": found.too_small,
        }
    }


def save(result: Result, path: str) -> None:
    """Write the mechanism file, and say what it gives away."""
    result.save(path)
    readers = ""
    if os.name == "posix":
        readers = (
            "; others can read it" if os.stat(path).st_mode & 0o044 else "; only you can read it"
        )
    note(f"{path} holds the table's raw counts, so guard it like the data{readers}.")
