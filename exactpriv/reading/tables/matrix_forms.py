"""Mechanisms that are not written with a row for each input and a column for each output."""

from dataclasses import replace

from exactpriv.core.errors import InputError
from exactpriv.core.joint import Joint
from exactpriv.core.limits import MAX_CELLS
from exactpriv.reading.labels import category, clean, fold
from exactpriv.reading.layout.grid import Grid
from exactpriv.reading.layout.looks import is_word
from exactpriv.reading.numerals import is_number
from exactpriv.reading.sheet import Cells


def as_wide(grid: Grid, joint: Joint) -> Grid:
    """The matrix of a transposed one, of a recoding `y,u`, or of the long form `y,u,p`.

    The last two may have a column for x as well. Any other grid is returned as it is.
    """
    width, header = len(grid.rows[0]), grid.header
    xs, ys = _folded(joint.x), _folded(joint.y)
    columns = [_folded(grid.column(j)) for j in range(min(width, 4))]
    across = width > 2 and ys <= _folded((header or [])[1:]) and all(map(is_word, grid.column(0)))
    if header and across and not ys & columns[0] and not xs <= columns[0]:
        grid.sheet.notes.append("The columns of the mechanism are its inputs.")
        return Grid(
            replace(grid.sheet, unit="column"),
            titles=[("",), *((clean(cell),) for cell in grid.column(0))],
            lines=list(range(2, width + 1)),
            rows=[[name, *grid.column(j)] for j, name in enumerate(header) if j],
        )
    if not 1 < width <= 4:
        return grid
    pair = width > 2 and any(xs <= a and ys <= b for a, b in (columns[:2], columns[1::-1]))
    inputs = (
        2
        if pair
        and (width == 4 or not all(map(is_number, grid.column(2))) or _is_named(header, "u"))
        else 1
    )
    if not (inputs == 2 or 2 * len(ys & columns[0]) > len(ys)) or width - inputs > 2:
        return grid
    keys = [tuple(row[:inputs]) for row in grid.rows]
    outputs = [clean(row[inputs]) for row in grid.rows]
    worded = all(map(is_word, outputs))
    if width == inputs + 1:
        if (
            set(outputs) == {"1"}
            or not all(outputs)
            or not (worded or all(map(str.isalnum, outputs)))
        ):
            return grid
        if len(set(keys)) < len(keys):
            raise InputError(
                f"{grid.sheet.name} gives an input twice; add a column of probabilities"
            )
        grid.sheet.notes.append("The mechanism gives each input one output.")
        return _pivoted(grid, keys, outputs, ["1"] * len(keys))
    repeats = len(set(keys)) < len(keys) and len(set(zip(keys, outputs, strict=True))) == len(keys)
    named = header is not None and fold(header[-1]).startswith(("p", "weight", "share"))
    if all(map(is_number, grid.column(-1))) and (
        worded or (repeats and named) or _is_named(header, "u", "p")
    ):
        grid.sheet.notes.append("The mechanism has a line for each input and output.")
        return _pivoted(grid, keys, outputs, grid.column(-1))
    return grid


def _folded(labels: Cells | tuple[str, ...]) -> set[str]:
    return {fold(category(label)) for label in labels}


def _is_named(header: Cells | None, *last: str) -> bool:
    return header is not None and tuple(map(fold, header[-len(last) :])) == last


def _pivoted(grid: Grid, keys: list[tuple[str, ...]], outputs: Cells, shares: Cells) -> Grid:
    places = {u: j for j, u in enumerate(dict.fromkeys(outputs))}
    if len(places) * len(set(keys)) > MAX_CELLS:
        raise InputError(f"{grid.sheet.name} makes a matrix of over {MAX_CELLS:,} cells, the limit")
    rows: dict[tuple[str, ...], tuple[int, Cells]] = {}
    for line, key, u, share in zip(grid.lines, keys, outputs, shares, strict=True):
        _, row = rows.setdefault(key, (line, [""] * len(places)))
        if row[places[u]]:
            raise InputError(f"{grid.sheet.place(line)} repeats an input and its output")
        row[places[u]] = share
    return replace(
        grid,
        titles=[(name,) for name in [*[""] * len(keys[0]), *places]],
        lines=[line for line, _ in rows.values()],
        rows=[[*key, *row] for key, (_, row) in rows.items()],
    )
