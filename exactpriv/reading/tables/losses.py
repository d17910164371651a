"""A loss as the user gives it: a name, or a matrix in a file, a frame or an array."""

import os
from collections.abc import Sequence
from typing import Any

from exactpriv.core.arrays import Exact, Labels, as_labels, as_matrix
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.loss import NAMED, Loss, named_loss, require_small
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import category, listed
from exactpriv.reading.layout.grid import find_grid
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Layout
from exactpriv.reading.tables.matrix import labels_first, matches


def as_loss(given: Any, labels: Labels, same_totals: bool, layout: Layout | None = None) -> Loss:
    """The loss on these labels of Y. A matrix has a row for each y and a column for each u."""
    if isinstance(given, str) and given in NAMED:
        return named_loss(given, labels, same_totals)
    if isinstance(given, str) and given != "-" and not os.path.exists(given):
        raise InputError(f"the loss {quoted(given)} is not a file, nor one of {listed(NAMED)}")
    require_small(labels)
    if isinstance(given, Loss):
        matrix = _in_order(as_matrix(given.matrix, None, None, "yu")[0], labels, "the loss")
        return Loss(given.name, matrix, same_totals or given.same_totals)
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        return Loss("matrix", _from_file(given, labels, layout or Layout()), same_totals)
    try:
        costs, rows, columns = as_matrix(given, None, None, "yu")
    except InputError as error:
        raise InputError(f"in the loss, {error}") from None
    if hasattr(given, "columns") and hasattr(given, "index"):
        return Loss("matrix", _by_label(costs, rows, columns, labels, "the loss"), same_totals)
    return Loss("matrix", _in_order(costs, labels, "the loss"), same_totals)


def _from_file(given: Any, labels: Labels, layout: Layout) -> tuple[tuple[Exact, ...], ...]:
    with open_sheet(given, layout, None) as sheet:
        # Labels may be numbers, so it is the corner that shows whether there are any.
        grid = find_grid(sheet, is_header=lambda rows: not is_number(rows[0][0]))
    grid = labels_first(grid, labels)
    header = grid.header or []
    # A header of just Y's values, as a frame without its index has, stands over no labels.
    square = len(header) == len(grid.rows) and min(matches(header, labels).values()) >= 0
    first = int(bool(header) and not square)
    grid.require_no_gaps(range(len(grid.rows)), range(first, len(grid.rows[0])))
    costs = grid.numbers(first)
    if square:
        warn(f"{sheet.name} has no labels for its rows, so they are taken in its columns' order")
    if header:
        rows = header if square else grid.column(0)
        return _by_label(costs, rows, header[first:], labels, sheet.name)
    matrix = _in_order(costs, labels, sheet.name)
    if labels != as_labels(None, len(labels), "y"):
        warn(f"{sheet.name} has no labels, so it is taken in the table's order: {listed(labels)}")
    return matrix


def _in_order(costs: list[list[Exact]], labels: Labels, name: str) -> tuple[tuple[Exact, ...], ...]:
    if not len(costs) == len(costs[0]) == len(labels):
        raise InputError(
            f"{name} is {len(costs):,}×{len(costs[0]):,}, but Y has {len(labels):,} values; "
            "it needs a row and a column for each"
        )
    return tuple(map(tuple, costs))


def _by_label(
    costs: list[list[Exact]], rows: Sequence[str], columns: Sequence[str], labels: Labels, name: str
) -> tuple[tuple[Exact, ...], ...]:
    across = _places(columns, labels, name, "column")
    return tuple(tuple(costs[i][j] for j in across) for i in _places(rows, labels, name, "row"))


def _places(given: Sequence[str], labels: Labels, name: str, noun: str) -> list[int]:
    known, places = set(labels), {}
    found = matches(given, labels)
    for i, text in enumerate(given):
        label = labels[found[text]] if found[text] >= 0 else category(text)
        if label in places:
            raise InputError(f"{name} has two {noun}s for {quoted(label)}")
        places[label] = i
    if lacking := [label for label in labels if label not in places]:
        raise InputError(
            f"{name} has no {noun} for {listed(lacking)}; its {noun}s are {listed(list(places))}"
        )
    if extra := [label for label in places if label not in known]:
        warn(f"{name}: left out the {noun}s for {listed(extra)}, which Y does not take")
    return [places[label] for label in labels]
