"""g_0 away from the places where the family degenerates, and which those places are."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from exactpriv.core.matrices import pivots
from exactpriv.symbolic.algebra.ratios import Poly, Ratio
from exactpriv.symbolic.algebra.regions import Region
from exactpriv.symbolic.forms.cells.cell import Cell
from exactpriv.symbolic.forms.families import Table
from exactpriv.symbolic.forms.limits import MAX_MOVING_VERTICES
from exactpriv.symbolic.forms.optima.bases import Program, along_targets, where_feasible
from exactpriv.symbolic.forms.optima.degeneracy import Rows, minor, pivoted, primitive, rank_drops
from exactpriv.symbolic.forms.optima.parts import Loss, Part, by_cases
from exactpriv.symbolic.forms.optima.reductions import classes, direction, is_numeric
from exactpriv.symbolic.forms.optima.vertices import along_costs
from exactpriv.symbolic.forms.sums import EntropySum, entropy_sum, number
from exactpriv.symbolic.forms.waterfill import pair_off

_TOO_FREE = "the channel's rank is over two, and falls short of the values of Y by two or more"


class Generic(NamedTuple):
    """Parts that hold except where X and Y are independent, or one of some polynomials is 0."""

    parts: list[Part]
    exceptions: list[Poly]


def information(table: Table) -> EntropySum:
    """I(X;Y), which is H(Y|U) exactly when g_0 = H(Y|X)."""
    rows = ((-p, row) for p, row in zip(table.prior, table.channel, strict=True))
    return entropy_sum([(table.region.ring.constant(1), table.p_y), *rows])


def generic(table: Table, zero: Poly | None = None) -> Generic:
    """H(Y|U) under public observation; with `zero`, only where that polynomial vanishes."""
    merged = classes(table)
    flat = None if zero is not None else _flat_parts(table, merged)
    if flat and not any(isinstance(part.loss, str) for part in flat):
        return Generic(flat, [])
    rows = [merged.channel[i] for i, _, _ in pivoted(merged.channel, zero)]
    rank, free = len(rows), len(rows[0]) - len(rows)
    directions = [direction(column) for column in zip(*merged.channel, strict=True)]
    few = math.comb(rank + free, rank) <= MAX_MOVING_VERTICES
    priors = [p.top for p in table.prior]
    if not free:
        parts = [Part(Cell(table.region.ring), table, (_sum(merged, [merged.p_y]),))]
    elif rank == 2:
        parts = by_cases(table, lambda region: _paired(merged, rows, region))
    elif free == 1:
        null = primitive(_null_vector(rows))
        parts = by_cases(table, lambda region: _two_ends(merged, null, region))
    elif zero is None and is_numeric(directions) and is_numeric([table.prior]):
        return Generic(along_targets(table, _program(merged)), [])
    elif zero is None and is_numeric(merged.channel):
        return Generic(along_costs(table, _program(merged)), priors)
    elif zero is None and len(table.symbols) == 1 and few:
        parts = by_cases(table, lambda region: _every_basis(merged, rows, region))
    else:
        return Generic(flat or [Part(Cell(table.region.ring), table, _TOO_FREE)], [])
    if zero is not None:
        return Generic(parts, priors + rank_drops(table, rows, rank))
    # Rows on one line either span it or are all equal.
    return Generic(parts, priors + rank_drops(table, merged.channel, rank) if rank > 2 else [])


def _sum(table: Table, outputs: Sequence[Sequence[Ratio]]) -> EntropySum:
    """H(Y|U), from each output's p(y, u)."""
    pairs = zip(map(table.region.ring.sum, outputs), outputs, strict=True)
    return entropy_sum((w, [mass / w for mass in masses]) for w, masses in pairs if w)


def _paired(table: Table, rows: Rows, region: Region) -> Loss:
    """Algorithm 3, which needs only that privacy is one linear equation."""
    excess = primitive([first - second for first, second in zip(*rows, strict=True)])
    return (_sum(table, [list(masses.values()) for masses in pair_off(region, table, excess)]),)


def _null_vector(rows: Rows) -> list[Ratio]:
    every = range(len(rows) + 1)
    return [minor(rows, [j for j in every if j != y]) * (-1) ** y for y in every]


def _two_ends(table: Table, null: Sequence[Ratio], region: Region) -> Loss:
    """The private posteriors form a segment, and its two ends are the outputs."""
    low, high = region.least(null, lambda n: n), region.least(null, lambda n: -n)
    if low == high:  # only in a case with no interior
        return (_sum(table, [table.p_y]),)
    first = [p * (n - low) / (high - low) for p, n in zip(table.p_y, null, strict=True)]
    return (_sum(table, [first, [p - mass for p, mass in zip(table.p_y, first, strict=True)]]),)


def _every_basis(table: Table, rows: Rows, region: Region) -> Loss:
    """Each way to average a basis of the vertex posteriors to p(y). One of them is optimal."""
    size, ring = len(rows[0]), region.ring
    vertices: dict[tuple[Ratio, ...], None] = {}
    for chosen in combinations(range(size), len(rows)):
        if shares := _mixture([[row[y] for y in chosen] for row in rows], region):
            own = dict(zip(chosen, shares, strict=True))
            vertices[tuple(own.get(y, ring.constant(0)) for y in range(size))] = None
    # Given these values of Y, privacy fixes an output's probabilities for the others.
    bound = {
        j for _, j, _ in pivoted([[a - b for a, b in zip(r, rows[0], strict=True)] for r in rows])
    }
    free = [y for y in range(size) if y not in bound]
    losses: list[EntropySum] = []
    for basis in combinations(vertices, len(free)):
        if weights := _mixture([[vertex[y] for vertex in basis] for y in free], region):
            outputs = [
                [w * v * p for v, p in zip(vertex, table.p_y, strict=True)]
                for w, vertex in zip(weights, basis, strict=True)
            ]
            if (loss := _sum(table, outputs)) not in losses:
                losses.append(loss)
    return tuple(losses)


def _mixture(rows: Rows, region: Region) -> list[Ratio]:
    """The multiples of a square's columns that add up to ones, if one set does, none negative."""
    *tops, bottom = _null_vector([[*row, region.ring.constant(-1)] for row in rows])
    shares = [top / bottom for top in tops] if bottom else []
    return shares if all(region.sign(share) >= 0 for share in shares) else []


def _flat_parts(table: Table, merged: Table) -> list[Part]:
    """Where g_0 = H(Y|X). That needs each column to be constant where it is not 0."""
    if any(len(set(filter(None, column))) > 1 for column in zip(*merged.channel, strict=True)):
        return []
    program = _program(merged, partitions=True)
    if not program.kinds:
        return []
    return where_feasible(table, program, (information(table),), _TOO_FREE)


def _program(table: Table, partitions: bool = False) -> Program:
    """A column for each vertex posterior, when every column of the channel keeps its direction.

    With `partitions`, only those whose values of Y part X, so that X and U determine Y.
    """
    columns = list(zip(*table.channel, strict=True))
    directions = list(map(direction, columns))
    numbers = [list(map(number, own)) for own in directions]
    found = list(_partitions(numbers) if partitions else _vertices(numbers, table))
    ring = table.region.ring
    chances = [ring.sum(p * d for p, d in zip(table.prior, own, strict=True)) for own in directions]
    return Program(
        fmpq_mat([[vertex.get(y, 0) for vertex in found] for y in range(len(columns))]),
        [next(filter(None, column)) for column in columns],
        [tuple(chances[y] * t for y, t in vertex.items()) for vertex in found],
        range(len(found)),
    )


def _partitions(columns: Sequence[Sequence[fmpq]]) -> Iterator[dict[int, fmpq]]:
    supports = [{x for x, entry in enumerate(column) if entry} for column in columns]

    def parts(left: set[int]) -> Iterator[dict[int, fmpq]]:
        if not left:
            yield {}
            return
        for y, support in enumerate(supports):
            if min(left) in support and support <= left:
                yield from ({y: fmpq(1), **rest} for rest in parts(left - support))

    return parts(set(range(len(columns[0]))))


def _vertices(columns: Sequence[Sequence[fmpq]], table: Table) -> Iterator[dict[int, fmpq]]:
    """The ways to add up independent columns to a column of ones, with positive multiples."""
    ones, rank, seen = [fmpq(1)] * len(columns[0]), fmpq_mat(columns).rank(), set()
    for chosen in combinations(range(len(columns)), rank):
        table.region.ring.spend(100 + rank * len(ones))
        reduced, _ = fmpq_mat([*(columns[y] for y in chosen), ones]).transpose().rref()
        vertex = {y: reduced[i, rank] for i, y in enumerate(chosen) if reduced[i, rank]}
        usable = pivots(reduced) == list(range(rank)) and min(vertex.values()) > 0
        if usable and tuple(vertex) not in seen:
            seen.add(tuple(vertex))
            yield vertex
