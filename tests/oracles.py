"""Tables to test on, and second opinions that share no code with the library."""

import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy import optimize

EXAMPLE = Path(__file__).parent.parent / "examples" / "admissions.csv"
ADMISSIONS = [[108, 25, 593, 375, 393, 341], [825, 560, 325, 417, 191, 373]]


def random_counts(rows, columns, seed=0, low=1, high=1000):
    rng = random.Random(seed)
    return [[rng.randint(low, high) for _ in range(columns)] for _ in range(rows)]


@st.composite
def tables(draw, rows=(1, 4), columns=(1, 4)):
    """Counts, often so small that ties, zeros and empty rows occur."""
    height, width = draw(st.integers(*rows)), draw(st.integers(*columns))
    cell = st.integers(0, draw(st.sampled_from([1, 2, 4, 30, 1000])))
    row = st.lists(cell, min_size=width, max_size=width)
    return draw(st.lists(row, min_size=height, max_size=height).filter(lambda t: any(map(any, t))))


def entropy(masses):
    return -sum(float(p) * math.log2(p) for p in masses if p)


def law(mechanism):
    """The nonzero p(x, y, u), from the dense forward form."""
    forward, full = mechanism.forward(), mechanism.observe == "full"
    return {
        (x, y, u): mass * p
        for x, row in enumerate(mechanism.joint.p_xy)
        for y, mass in enumerate(row)
        for u, p in enumerate(forward[x][y] if full else forward[y])
        if mass * p
    }


def marginal(masses, *axes):
    found = defaultdict(Fraction)
    for key, p in masses.items():
        found[tuple(key[axis] for axis in axes)] += p
    return found


def information(masses, a, b):
    parts = [entropy(marginal(masses, *axes).values()) for axes in ([a], [b], [a, b])]
    return parts[0] + parts[1] - parts[2]


def assert_private(mechanism):
    """The table is preserved, and p(x,u) = p(x)p(u) exactly."""
    masses = law(mechanism)
    cells, pairs = marginal(masses, 0, 1), marginal(masses, 0, 2)
    for x, row in enumerate(mechanism.joint.p_xy):
        assert [cells[x, y] for y in range(len(row))] == list(row)
        for (u,), p in marginal(masses, 2).items():
            assert pairs[x, u] == sum(row) * p


def vertices(p_xy):
    """Every basic solution q ≥ 0 of Σ_y p(x|y) q(y) = p(x), by Gaussian elimination."""
    p_y = [sum(column) for column in zip(*p_xy, strict=True)]
    present = [y for y, p in enumerate(p_y) if p]
    for size in range(1, len(p_xy) + 1):
        for support in itertools.combinations(present, size):
            rows = [[*(row[y] / p_y[y] for y in support), sum(row)] for row in p_xy]
            solution = _solve(rows, size)
            if solution and min(solution) > 0:
                yield [dict(zip(support, solution, strict=True)).get(y, 0) for y in range(len(p_y))]


def _solve(rows, size):
    for j in range(size):
        pivot = next((i for i in range(j, len(rows)) if rows[i][j]), None)
        if pivot is None:
            return None
        rows[j], rows[pivot] = rows[pivot], rows[j]
        top = rows[j] = [value / rows[j][j] for value in rows[j]]
        rows = [
            r if r is top else [a - r[j] * b for a, b in zip(r, top, strict=True)] for r in rows
        ]
    return None if any(row[-1] for row in rows[size:]) else [row[-1] for row in rows[:size]]


def public_optimum(joint):
    """g_0 by listing every vertex, whatever the rank."""
    columns = list(vertices(joint.p_xy))
    matrix = np.array(columns, float).T
    found = optimize.linprog(
        list(map(entropy, columns)), A_eq=matrix, b_eq=np.array(joint.p_y, float)
    )
    return entropy(joint.p_y) - found.fun


def grid_optimum(counts, budget, observe, steps):
    """A lower bound on G_ε or g_ε that is close for fine grids: an LP over posteriors."""
    table = np.array(counts, float) / np.sum(counts)
    rows, width = table.shape
    size = rows if observe == "full" else width
    grid = [c for c in itertools.product(range(steps + 1), repeat=size) if sum(c) == steps]
    grid = np.array(grid) / steps
    if observe == "public":
        on_y = np.vstack([grid, table.sum(axis=0)])
        on_x, columns, target = on_y @ (table / table.sum(axis=0)).T, on_y, table.sum(axis=0)
    else:
        grid = np.vstack([grid, table.sum(axis=1)])
        functions = itertools.product(np.eye(width), repeat=rows)
        cells = np.concatenate([grid[:, :, None] * np.array(f) for f in functions])
        on_x, on_y = cells.sum(axis=2), cells.sum(axis=1)
        columns, target = cells.reshape(len(cells), -1), table.ravel()
    found = optimize.linprog(
        list(map(entropy, on_y)),
        A_ub=[[-entropy(q) for q in on_x]],
        b_ub=[budget - entropy(table.sum(axis=1))],
        A_eq=columns.T,
        b_eq=target,
    )
    return entropy(table.sum(axis=0)) - found.fun


def diagonal(blocks):
    """The table with these blocks on its diagonal."""
    width, rows, start = sum(len(block[0]) for block in blocks), [], 0
    for block in blocks:
        rows += [[0] * start + row + [0] * (width - start - len(row)) for row in block]
        start += len(block[0])
    return rows
