"""Linear programs in floats. What they return is only ever a suggestion."""

from collections.abc import Mapping, Sequence

import highspy
import numpy as np


def suggest(
    columns: Sequence[Mapping[int, float]],
    costs: Sequence[float],
    rows: Sequence[tuple[float, float]],
    bounds: tuple[float, float],
    iterations: int = 10_000,
) -> list[float] | None:
    """A vertex of least cost, given sparse columns and bounds on rows and variables, or None."""
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(columns), len(rows)
    program.col_cost_ = np.array(costs, dtype=float)
    program.col_lower_ = np.full(len(columns), bounds[0])
    program.col_upper_ = np.full(len(columns), bounds[1])
    program.row_lower_ = np.array([low for low, _ in rows], dtype=float)
    program.row_upper_ = np.array([high for _, high in rows], dtype=float)
    program.a_matrix_.start_ = np.cumsum([0, *map(len, columns)]).tolist()
    program.a_matrix_.index_ = [row for column in columns for row in column]
    program.a_matrix_.value_ = [value for column in columns for value in column.values()]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("simplex_iteration_limit", iterations)
    solver.passModel(program)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return list(solver.getSolution().col_value)
