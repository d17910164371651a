"""The sparse form inside a `Mechanism`: for each input, whole weights on the outputs."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from exactpriv.core.arrays import (
    Exact,
    Labels,
    as_distribution,
    as_labels,
    as_list,
    as_matrix,
    as_vector,
)
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.rationals import primitive, short_text, whole_numbers

Observe: TypeAlias = Literal["full", "public", "columns"]
#: An input: (x index, y index), (None, y index) under public observation, or (None, s index).
Cell: TypeAlias = tuple[int | None, int]
#: Pairs (u index, positive weight) in order of u. p(u|cell) is the weight's share of their sum.
Row: TypeAlias = tuple[tuple[int, int], ...]
Kernel: TypeAlias = dict[Cell, Row]


class UncoveredError(InputError):
    """An input that can occur has no row."""


def as_observe(value: object) -> Observe:
    """A kind of observation, validated."""
    if value == "full":
        return "full"
    if value == "public":
        return "public"
    if value == "columns":
        return "columns"
    raise InputError(f'observe is {quoted(value)}; it must be "full" or "public"')


def name(cell: Cell, x: Labels, y: Labels) -> str:
    """A cell in the user's labels."""
    useful = f"y = {quoted(y[cell[1]])}"
    return useful if cell[0] is None else f"x = {quoted(x[cell[0]])}, {useful}"


def to_row(masses: Mapping[int, Exact]) -> Row:
    """The row whose probabilities are proportional to `masses`."""
    outputs = sorted(u for u, mass in masses.items() if mass)
    weights = primitive(whole_numbers([masses[u] for u in outputs])[0])
    return tuple(zip(outputs, weights, strict=True))


def shares(row: Row) -> dict[int, Fraction]:
    """The probabilities of a row."""
    total = sum(weight for _, weight in row)
    return {u: Fraction(weight, total) for u, weight in row}


def cell_counts(joint: Joint, observe: Observe) -> dict[Cell, int]:
    """The inputs that can occur, with counts in proportion to their probabilities."""
    if observe == "columns":
        return {s: sum(n for _, _, n in cells) for s, cells in input_cells(joint, observe).items()}
    if observe == "public":
        return {(None, y): count for y, count in enumerate(joint.column_counts) if count}
    return {(x, y): c for x, row in enumerate(joint.counts) for y, c in enumerate(row) if c}


def input_cells(joint: Joint, observe: Observe) -> dict[Cell, list[tuple[int, int, int]]]:
    """The inputs that can occur, in order, each with the (x, y, count) that make it up."""
    found: dict[Cell, list[tuple[int, int, int]]] = {}
    if observe == "columns":
        cells = joint.detail.cells if joint.detail else ()
        for (s, x, y, _), n in zip(cells, whole_numbers([c[3] for c in cells])[0], strict=True):
            found.setdefault((None, s), []).append((x, y, n))
        return found
    for x, row in enumerate(joint.counts):
        for y, count in enumerate(row):
            if count:
                found.setdefault((x if observe == "full" else None, y), []).append((x, y, count))
    return found if observe == "full" else dict(sorted(found.items()))


def seen_labels(joint: Joint, observe: Observe) -> Labels:
    """The labels that the second index of an input stands for: those of Y, or of other columns."""
    if observe != "columns":
        return joint.y
    if not (joint.detail and joint.detail.seen):
        raise InputError("the mechanism sees other columns, and the table does not hold them")
    return joint.detail.seen


def validate(
    kernel: Kernel, observe: Observe, x: Labels, y: Labels, outputs: int, joint: Joint | None
) -> None:
    """Refuse rows that are no distributions, and inputs that can occur but have no row."""
    for cell, row in kernel.items():
        previous = -1
        for u, weight in row:
            if not (previous < u < outputs and weight > 0):
                raise InputError(f"the row for {name(cell, x, y)} is malformed at output {u}")
            previous = u
        if not row or (cell[0] is None) == (observe == "full"):
            raise InputError(f"the row for {name(cell, x, y)} does not fit {observe} observation")
    if joint is not None and len(kernel) < len(y) * (len(x) if observe == "full" else 1):
        for cell in cell_counts(joint, observe):
            if cell not in kernel:
                raise UncoveredError(f"the mechanism does not cover {name(cell, x, y)}")


def _is_nested(rows: list[Any]) -> bool:
    """Whether a list has three levels rather than two."""
    first = as_list(rows[0], "row 1") if rows else []
    return bool(first) and isinstance(first[0], Iterable) and not isinstance(first[0], str)


def from_matrix(matrix: Any, u: Iterable[object] | None) -> tuple[Kernel, Labels, Labels, Labels]:
    """The kernel and labels (x, y, u) of probabilities indexed [x][y][u] or [y][u]."""
    listed = as_list(matrix, "the mechanism")
    given = None if u is None else list(u)
    x = as_labels(None, len(listed), "x") if _is_nested(listed) else ()
    blocks: list[tuple[int | None, Any]] = [
        (None, matrix if hasattr(matrix, "columns") else listed)
    ]
    kernel: Kernel = {}
    y: Labels | None = None
    outputs: Labels = ()
    for index, block in enumerate(listed) if x else blocks:
        rows, y, outputs = as_matrix(block, y, outputs or given, "yu")
        for column, row in enumerate(rows):
            if any(row):
                what = f"the row for {name((index, column), x, y)}"
                kernel[index, column] = to_row(dict(enumerate(as_distribution(row, what))))
    if not kernel or y is None:
        raise InputError("every probability of the mechanism is 0")
    return kernel, x, y, outputs


def from_backward(p_u: Any, posteriors: Any, joint: Joint) -> tuple[Observe, Kernel, int]:
    """The kind of observation, kernel and number of outputs of a backward form."""
    weights = as_distribution(as_vector(p_u, "p(u)"), "p(u)")
    listed = as_list(posteriors, "the posteriors")
    if len(listed) != len(weights):
        raise InputError(f"p(u) has {len(weights)} values, but there are {len(listed)} posteriors")
    observe: Observe = "full" if _is_nested(listed) else "public"
    found: dict[Cell, dict[int, Fraction]] = {}
    for u, (weight, posterior) in enumerate(zip(weights, listed, strict=True)):
        full = observe == "full"
        rows = as_matrix(posterior if full else [posterior], joint.x if full else None, joint.y)[0]
        if weight:
            flat = as_distribution([p for row in rows for p in row], f"posterior {u + 1}")
            for place, p in enumerate(flat):
                x, y = divmod(place, len(joint.y))
                if p:
                    found.setdefault((x if full else None, y), {})[u] = weight * p
    for cell, count in cell_counts(joint, observe).items():
        mean, wanted = sum(found.get(cell, {}).values()), Fraction(count, joint.total)
        if mean != wanted:
            raise InputError(
                f"the posteriors give {name(cell, joint.x, joint.y)} probability "
                f"{short_text(mean)}, but the table gives it {short_text(wanted)}"
            )
    return observe, {cell: to_row(row) for cell, row in found.items()}, len(weights)


def match_labels(wanted: Labels, known: Labels, letter: str, owner: str) -> list[int]:
    """Where each wanted label is among the known, or -1. Default labels match by position."""
    places = {label: index for index, label in enumerate(known)}
    if all(label in places for label in wanted):
        return [places[label] for label in wanted]
    if any(labels == as_labels(None, len(labels), letter) for labels in (wanted, known)):
        if len(wanted) != len(known):
            raise InputError(
                f"{owner} takes {len(known)} values of {letter.upper()}, not {len(wanted)}"
            )
        return list(range(len(known)))
    return [places.get(label, -1) for label in wanted]


def align(kernel: Kernel, x: Labels, y: Labels, joint: Joint, observe: Observe) -> Kernel:
    """The kernel with the table's indices; `x` is empty unless observation is full."""
    columns = match_labels(seen_labels(joint, observe), y, "y", "the mechanism")
    rows: list[tuple[int | None, int | None]] = [(None, None)]
    if x:
        rows = list(enumerate(match_labels(joint.x, x, "x", "the mechanism")))
    return {
        (new_x, new_y): kernel[old_x, old_y]
        for new_x, old_x in rows
        for new_y, old_y in enumerate(columns)
        if (old_x, old_y) in kernel
    }


def widen(kernel: Kernel, private_values: int) -> Kernel:
    """A kernel under full observation: a public one is repeated for each x."""
    if next(iter(kernel))[0] is not None:
        return kernel
    return {(x, y): row for (_, y), row in kernel.items() for x in range(private_values)}


def compose(kernel: Kernel, second: Sequence[Row]) -> Kernel:
    """The kernel followed by a row of `second` for each of its outputs."""
    stage = [shares(row) for row in second]
    composed: Kernel = {}
    for cell, row in kernel.items():
        found: dict[int, Fraction] = {}
        for u, weight in row:
            if not stage[u]:
                raise InputError(f"the second stage does not cover output {u + 1}")
            for v, p in stage[u].items():
                found[v] = found.get(v, 0) + weight * p
        composed[cell] = to_row(found)
    return composed


def mix(first: Kernel, second: Kernel, offset: int, share: Fraction) -> Kernel:
    """`first` with probability `share`, else `second` with its outputs moved up by `offset`."""
    mixed: Kernel = {}
    for cell, row in first.items():
        if other := second.get(cell):
            a, b = primitive(
                [
                    share.numerator * sum(weight for _, weight in other),
                    (share.denominator - share.numerator) * sum(weight for _, weight in row),
                ]
            )
            mixed[cell] = (*((u, a * w) for u, w in row), *((u + offset, b * w) for u, w in other))
    return mixed
