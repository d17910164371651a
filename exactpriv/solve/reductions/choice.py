"""Whether to reduce a problem, and how."""

import math

from exactpriv.core.extremes import present_rows
from exactpriv.core.grouping import equal_rows
from exactpriv.core.kernels import cell_counts
from exactpriv.core.limits import MAX_LINKS
from exactpriv.core.problem import Problem
from exactpriv.solve.reductions.blocks import connected_rows, solve_private_blocks
from exactpriv.solve.reductions.budgets import solve_budgeted_blocks
from exactpriv.solve.reductions.classes import proportional_columns, solve_merged
from exactpriv.solve.reductions.parts import Parts

#: Up to these sizes the whole is proved in about a second. docs/methods.md lists them.
_QUICK_ROWS, _QUICK_CELLS = 10, 100
_QUICK_SUPPORTS = 20_000
_QUICK_FUNNEL_COLUMNS = 8
#: From this many classes on, merging under a tenth of the columns saves less time than it takes.
_WIDE = 150


def solve_reduced(parts: Parts) -> bool:
    """Solve the problem through smaller ones. False if there are none, or they are not needed."""
    problem = parts.search.problem
    joint = problem.joint
    if not problem.in_paper:
        return False
    # A basic solution has an output for each input, and an output can draw on one for each x.
    if len(cell_counts(joint, problem.observe)) * len(present_rows(joint)) > MAX_LINKS:
        return False
    quick = _is_quick(problem)
    # A tree of boxes grows fast with |Y|, and its file is version 2 in any case.
    if not quick or (problem.budget and problem.observe == "public"):
        classes = proportional_columns(problem)
        merged = sum(len(group) - 1 for group in classes)
        if merged and (len(classes) < _WIDE or 10 * merged >= len(classes)):
            solve_merged(parts, classes)
            return True
    if quick or len(blocks := connected_rows(joint)) == 1:
        return False
    (solve_budgeted_blocks if problem.budget else solve_private_blocks)(parts, blocks)
    return True


def _is_quick(problem: Problem) -> bool:
    joint = problem.joint
    groups, columns = equal_rows(joint), sum(map(bool, joint.column_counts))
    if problem.observe == "full":
        cells = sum(sum(map(bool, joint.counts[group[0]])) for group in groups)
        return len(groups) <= _QUICK_ROWS and cells <= _QUICK_CELLS
    if problem.budget:
        return columns <= _QUICK_FUNNEL_COLUMNS
    return math.comb(columns, min(len(groups), columns // 2)) <= _QUICK_SUPPORTS
