"""Applies a mechanism to a data frame, and gives a frame of the same library."""

from collections.abc import Iterator
from dataclasses import replace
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
from exactpriv.tasks.releasing.plan import Places, Plan
from exactpriv.tasks.releasing.shuffle import permuted
from exactpriv.tasks.releasing.spelling import by_column, series_like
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
    sees: Columns = None,
    drop_missing: bool = False,
    spellings: Spellings | None = None,
) -> Any:
    """Draw U for each row of a pandas, polars or Arrow `frame`, and return one of the same kind.

    The result has the columns in `keep`, unchanged and unprotected, and then "U". A mechanism that
    was designed with a loss gives the useful column instead, under its own name and type. A pandas
    index is kept, unless it holds a private, useful or seen column, or `shuffle` puts the rows in
    a random order. A lazy frame is collected.

    `mechanism`, `unseen`, `seed`, `private`, `useful`, `sees`, `drop_missing` and `spellings` are
    as for `release`, as are the errors, and the warning if these rows leak more than the budget.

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
    plan = Plan(mechanism, keep, private, useful, sees)
    drawing, result = drawn_frame(plan, frame, choices, shuffle)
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
    if (index := nw.maybe_get_index(table)) is not None:
        native = table.to_native().reset_index(drop=True)
        for name in index.names:  # as in `read`, a named level is one more column
            if name is not None and name not in native.columns:
                native[name] = index.get_level_values(name)
        table = as_frame(native)
    rows: list[tuple[int, int]] = []
    layout = Layout().remembering(replace(plan.source, lines=None))
    with open_sheet(table.to_native(), layout, names_among(plan.keys)) as opened:
        drawing = Drawing(plan, Records(opened, plan.keys), choices)
        texts = list(map(str, range(len(plan.mechanism.u))))
        for batch, outputs in drawing.batches(texts, in_blocks=False):
            pairs = zip(batch.lines, outputs, strict=True)
            rows += [(line - 1, int(u)) for line, u in pairs if u != DROPPED]
    order, drawn = map(list, zip(*(permuted(rows, drawing.rng) if shuffle else rows), strict=True))
    places = drawing.places
    released = [nw.maybe_reset_index(u[drawn]) for u in _outputs(plan, places, table, layout)]
    names = [*(table.columns[place] for place in places.kept), *(u.name for u in released)]
    result = nw.maybe_reset_index(table[order]).with_columns(released)
    result = result[:, list(map(result.columns.index, names))].to_native()
    secret = {table.columns[place] for place in places.protected}
    if index is not None and not shuffle and secret.isdisjoint(index.names):
        result.index = index[order]
    return drawing, result


def _outputs(plan: Plan, places: Places, table: Any, layout: Layout) -> Iterator[Any]:
    """For each column of U, a series with its value at each output."""
    import narwhals as nw

    names = places.header()[len(places.kept) :]
    for k, labels in enumerate(by_column(plan.mechanism.u, len(names))):
        if plan.problem.loss and places.useful and not plan.y.columns[k].edges:
            yield series_like(labels, table[:, places.useful.places[k]], layout)
        else:
            yield nw.new_series(names[k], list(labels), nw.String, backend=table.implementation)
