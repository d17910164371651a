"""Applies a mechanism to a data frame, and gives a frame of the same library."""

from typing import Any

from exactpriv.core.errors import InputError
from exactpriv.core.mechanism import Mechanism
from exactpriv.files.atomic import FilePath
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import Spellings
from exactpriv.reading.layout.records import Records, names_among
from exactpriv.reading.read import Columns
from exactpriv.reading.sheet import Layout
from exactpriv.tasks.releasing.drawing import DROPPED, Choices, Drawing, Unseen
from exactpriv.tasks.releasing.plan import Plan
from exactpriv.tasks.releasing.shuffle import permuted
from exactpriv.tasks.result import Result


def release_frame(
    mechanism: FilePath | Result | Mechanism,
    frame: Any,
    *,
    keep: Columns = None,
    shuffle: bool = False,
    unseen: Unseen = "stop",
    seed: int | None = None,
    private: Columns = None,
    useful: Columns = None,
    drop_missing: bool = False,
    spellings: Spellings | None = None,
) -> Any:
    """Draw U for each row of a pandas, polars or Arrow frame, and return a frame of the same kind.

    The result has the columns in `keep`, unchanged and unprotected, and then "U". A mechanism that
    was designed with a loss gives the useful column instead, under its own name and type. A pandas
    index is kept, unless `shuffle` puts the rows in a random order. A lazy frame is collected.

    `mechanism`, `unseen`, `seed`, `private`, `useful`, `drop_missing` and `spellings` are as for
    `release`, as are the errors, and the warning if the leakage in these rows is over the budget.

    >>> import pandas as pd, exactpriv as ep
    >>> people = pd.DataFrame({"sex": list("FFMM"), "job": list("abab")}, index=[5, 6, 7, 8])
    >>> release_frame(ep.design(ep.read(people, private="sex", useful="job")), people)
       U
    5  a
    6  b
    7  a
    8  b
    """
    choices = Choices(seed, unseen, drop_missing, spellings)
    drawing, result = drawn_frame(Plan(mechanism, private, useful, keep), frame, choices, shuffle)
    drawing.warn_of_outcome(drawing.leakages())
    return result


def as_frame(frame: Any) -> Any:
    """Any library's frame behind narwhals' interface, in memory."""
    import narwhals as nw

    found = nw.from_native(frame, pass_through=True)
    if isinstance(found, nw.LazyFrame):
        return found.collect()
    if not isinstance(found, nw.DataFrame):
        raise InputError(
            f"a {type(frame).__name__} is no frame; give one of pandas, polars or Arrow"
        )
    return found


def drawn_frame(plan: Plan, frame: Any, choices: Choices, shuffle: bool) -> tuple[Drawing, Any]:
    """The released frame, with the counts of its rows."""
    import narwhals as nw

    table = as_frame(frame)
    rows: list[tuple[int, int]] = []
    with open_sheet(table.to_native(), Layout(), names_among(plan.keys)) as opened:
        drawing = Drawing(plan, Records(opened, plan.keys), choices)
        texts = list(map(str, range(len(plan.mechanism.u))))
        for batch, outputs in drawing.batches(texts, in_blocks=False):
            pairs = zip(batch.lines, outputs, strict=True)
            rows += [(line - 1, int(u)) for line, u in pairs if u != DROPPED]
    places, outputs_drawn = zip(*(permuted(rows, drawing.rng) if shuffle else rows), strict=True)
    drawing.places.header(["U"])
    column = nw.new_series("U", list(plan.mechanism.u), nw.String, backend=table.implementation)
    chosen = table[list(places)]
    released = nw.maybe_reset_index(column[list(outputs_drawn)])
    index = nw.maybe_get_index(chosen)
    kept = [table.columns[place] for place in drawing.places.kept]
    result = nw.maybe_reset_index(chosen).with_columns(released)[[*kept, "U"]].to_native()
    if index is not None and not shuffle:
        result.index = index
    return drawing, result
