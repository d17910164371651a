"""Blocks of a table that share no row or column, and one mechanism from one for each."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq

from exactpriv.check.certificates import Block, Blocks, Certificate, Line
from exactpriv.check.reductions import block_columns, block_table, line_of_blocks
from exactpriv.core.collector import collector_paused
from exactpriv.core.extremes import present_rows, release_nothing
from exactpriv.core.grouping import Groups
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Kernel
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import to_fmpq
from exactpriv.solve.overlay import overlay, whole_row
from exactpriv.solve.reductions.parts import MOST_OF_THE_TIME, Parts
from exactpriv.solve.search import Search
from exactpriv.solve.settled import tightest_theorem

#: For one block: each weight, with a certificate and the line that it proves.
Evidence = Sequence[tuple[Fraction, Certificate, Line]]


def connected_rows(joint: Joint) -> Groups:
    """The rows of each block."""
    columns = list(zip(*joint.counts, strict=True))
    seen_rows: set[int] = set()
    seen_columns: set[int] = set()
    blocks = []
    for start in present_rows(joint):
        if start not in seen_rows:
            seen_rows.add(start)
            rows = [start]
            for x in rows:
                for y in set(block_columns(joint, [x])) - seen_columns:
                    seen_columns.add(y)
                    new = {i for i, count in enumerate(columns[y]) if count} - seen_rows
                    seen_rows |= new
                    rows.extend(new)
            blocks.append(tuple(sorted(rows)))
    return tuple(blocks)


def block_problems(problem: Problem, blocks: Groups) -> list[Problem]:
    """Each block's problem at ε = 0."""
    return [Problem(block_table(problem.joint, rows), problem.observe) for rows in blocks]


def solve_private_blocks(parts: Parts, blocks: Groups) -> None:
    """At ε = 0. A block that is not reached in time releases nothing."""
    search = parts.search
    problems = block_problems(search.problem, blocks)
    mechanisms = [release_nothing(problem.joint, problem.observe) for problem in problems]
    bounds: list[Evidence] = [
        [(Fraction(1), theorem, Line(value))] for value, theorem in map(tightest_theorem, problems)
    ]
    try:
        for i, seconds in parts.turns(problems, MOST_OF_THE_TIME):
            found = parts.solve(problems[i], seconds, search.gap)
            mechanisms[i] = found.mechanism
            bounds[i] = [(Fraction(1), found.certificate, found.line)]
    finally:
        offer_bound(search, blocks, bounds)
        search.offer(side_by_side(search.problem, blocks, mechanisms))


def offer_bound(search: Search, blocks: Groups, bounds: Sequence[Evidence]) -> None:
    """Offer the bound on the whole that the blocks' bounds give."""
    pairs = list(zip(blocks, bounds, strict=True))
    lines = [(rows, [(weight, line) for weight, _, line in found]) for rows, found in pairs]
    inner = (Block(rows, tuple((weight, c) for weight, c, _ in found)) for rows, found in pairs)
    value = line_of_blocks(search.problem.joint, lines).at(search.budget)
    search.bound(value, Blocks(tuple(inner)))


@collector_paused()
def side_by_side(problem: Problem, blocks: Groups, mechanisms: Sequence[Mechanism]) -> Mechanism:
    """The mechanism whose utility and leakage are the means of the blocks'.

    An output is a stretch of [0, 1] that lies within one output of every block. It has the same
    probability in each, so it tells nothing of the block.
    """
    masses = [list(map(to_fmpq, mechanism.p_u)) for mechanism in mechanisms]
    pieces = list(overlay([(p, u) for u, p in enumerate(law)] for law in masses))
    kernel: Kernel = {}
    for b, (rows, mechanism) in enumerate(zip(blocks, mechanisms, strict=True)):
        within: list[list[tuple[int, fmpq]]] = [[] for _ in mechanism.u]
        for v, (length, outputs) in enumerate(pieces):
            within[outputs[b]].append((v, length / masses[b][outputs[b]]))
        columns = block_columns(problem.joint, rows)
        for (x, y), row in mechanism.weights.items():
            if x is None or problem.joint.counts[rows[x]][columns[y]]:
                flows = [(v, share * weight) for u, weight in row for v, share in within[u]]
                kernel[None if x is None else rows[x], columns[y]] = whole_row(flows)
    return build(kernel, problem.observe, problem.joint, len(pieces))
