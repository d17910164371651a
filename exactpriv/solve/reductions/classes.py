"""Values of Y with the same p(x|y): solved as one, and then told apart at no leakage."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

from flint import fmpq, fmpz, fmpz_mat

from exactpriv.check.certificates import Proportional
from exactpriv.check.reductions import line_of_classes, merge_columns
from exactpriv.core.collector import collector_paused
from exactpriv.core.grouping import Groups
from exactpriv.core.kernels import Cell, Kernel
from exactpriv.core.measures import count_entropy
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import primitive
from exactpriv.solve.overlay import overlay, whole_row
from exactpriv.solve.reductions.parts import MOST_OF_THE_TIME, Parts

#: Telling a class apart solves a system with a row for each of its inputs, many times over.
_MOST_INPUTS = 60

#: For some outputs, a share of each.
_Shares = dict[int, fmpq]
#: For each output, a whole number for each input of one class.
_Columns = Mapping[int, list[int]]


def proportional_columns(problem: Problem) -> Groups:
    """The y of positive probability, grouped by p(x|y)."""
    classes: dict[object, list[int]] = {}
    for y, column in enumerate(zip(*problem.joint.counts, strict=True)):
        if cells := sum(map(bool, column)):
            alone = problem.observe == "full" and cells > _MOST_INPUTS
            classes.setdefault(y if alone else primitive(column), []).append(y)
    return tuple(map(tuple, classes.values()))


def solve_merged(parts: Parts, classes: Groups) -> None:
    """Solve the problem of (X, C), where C is the class of Y."""
    search, problem = parts.search, parts.search.problem
    merged = problem.on(merge_columns(problem.joint, classes))
    whole, kept = (count_entropy(p.joint.column_counts) for p in (problem, merged))
    for _, seconds in parts.turns([merged], MOST_OF_THE_TIME):
        found = parts.solve(merged, seconds, search.gap, less=float(whole - kept))
        line = line_of_classes(problem.joint, classes, found.line)
        search.bound(line.at(problem.budget), Proportional(classes, found.certificate))
        search.offer(told_apart(problem, classes, found.mechanism))


@collector_paused()
def told_apart(problem: Problem, classes: Groups, merged: Mechanism) -> Mechanism:
    """The mechanism that leaks what `merged` does, and tells H(Y|C) more.

    Each output is cut into pieces that name one value of each class. A class of k values adds at
    most k − 1 outputs for each of its inputs in `merged`, as many as it adds constraints.
    """
    joint = problem.joint
    inputs: list[list[Cell]] = [[] for _ in classes]
    for x, c in merged.weights:
        if x is None or joint.counts[x][classes[c][0]]:
            inputs[c].append((x, c))
    cuts: list[dict[int, list[tuple[fmpq, int]]]] = [{} for _ in merged.u]
    for c, group in enumerate(classes):
        columns: dict[int, list[int]] = {}
        for i, cell in enumerate(inputs[c]):
            for u, weight in merged.weights[cell]:
                columns.setdefault(u, [0] * len(inputs[c]))[i] = weight
        values = [(y, joint.column_counts[y]) for y in group]
        for y, shares in _deal(dict.fromkeys(columns, fmpq(1)), values, columns):
            for u, share in shares.items():
                cuts[u].setdefault(c, []).append((share, y))
    pieces: dict[tuple[int, int], list[tuple[int, fmpq, int]]] = defaultdict(list)
    outputs = 0
    for u, by_class in enumerate(cuts):
        for share, named in overlay(by_class.values()) if by_class else ():
            for c, y in zip(by_class, named, strict=True):
                pieces[u, c].append((outputs, share, y))
            outputs += 1
    kernel: Kernel = {}
    for x, c in (cell for cells in inputs for cell in cells):
        flows: dict[int, list[tuple[int, fmpq]]] = defaultdict(list)
        for u, weight in merged.weights[x, c]:
            for v, share, y in pieces[u, c]:
                flows[y].append((v, share * weight))
        kernel.update({(x, y): whole_row(row) for y, row in flows.items()})
    return build(kernel, problem.observe, joint, outputs)


def _deal(
    shares: _Shares, values: Sequence[tuple[int, int]], columns: _Columns
) -> Iterator[tuple[int, _Shares]]:
    """Deal the shares among pairs (y, count), in proportion to the counts at every input."""
    if len(values) == 1:
        yield values[0][0], shares
        return
    first, second = values[: len(values) // 2], values[len(values) // 2 :]
    fraction = fmpq(sum(n for _, n in first), sum(n for _, n in values))
    taken = _part(shares, fraction, columns)
    yield from _deal({u: t for u, t in taken.items() if t}, first, columns)
    yield from _deal({u: s - taken[u] for u, s in shares.items() if s != taken[u]}, second, columns)


def _part(shares: _Shares, fraction: fmpq, columns: _Columns) -> _Shares:
    """This fraction of every input, from outputs that are taken whole or not at all.

    It starts with the fraction of every output, and moves along linear dependences until the
    outputs that are still divided have none. So there is at most one for each input.
    """
    taken = {u: share * fraction for u, share in shares.items()}
    divided: list[int] = []
    for new in shares:
        divided.append(new)
        if move := _dependence(divided, columns):
            step = min((shares[u] - taken[u] if d > 0 else -taken[u]) / d for u, d in move.items())
            for u, d in move.items():
                taken[u] += step * d
            divided = [u for u in divided if 0 < taken[u] < shares[u]]
    return taken


def _dependence(outputs: list[int], columns: _Columns) -> dict[int, fmpz]:
    """The nonzero coefficients of a combination of their columns that is 0, if there is one."""
    basis, nullity = fmpz_mat([columns[u] for u in outputs]).transpose().nullspace()
    if not nullity:
        return {}
    entries = [basis[i, 0] for i in range(len(outputs))]
    common = reduce(fmpz.gcd, entries)
    return {u: d // common for u, d in zip(outputs, entries, strict=True) if d}
