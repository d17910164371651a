"""The cases and the bounds that need no search."""

from exactpriv.check import theorems
from exactpriv.check.certificates import Theorem
from exactpriv.core import extremes
from exactpriv.core.bits import Bits
from exactpriv.core.grouping import equal_rows
from exactpriv.core.joint import Joint
from exactpriv.core.measures import mutual_information
from exactpriv.core.problem import Problem
from exactpriv.paper.waterfill import Ties, algorithm1, algorithm3
from exactpriv.solve.search import Search
from exactpriv.solve.ternary import ternary_mechanism


def settle_by_theorem(search: Search, ties: Ties) -> bool:
    """The cases where a theorem names the optimum, at any size."""
    problem = search.problem
    joint, observe, budget = problem.joint, problem.observe, problem.budget
    if _can_release_all(problem):
        return search.settle(extremes.release_all(joint, observe), Theorem("entropy"))
    if budget or not problem.in_paper:
        return False
    binary = len(extremes.present_rows(joint)) == 2
    if observe == "full":
        return binary and search.settle(algorithm1(joint, ties=ties), Theorem("theorem2"))
    if _has_full_rank(joint):
        return search.settle(extremes.release_nothing(joint, observe), Theorem("rank"))
    return binary and search.settle(algorithm3(joint, ties=ties), Theorem("monge"))


def settle_ternary(search: Search) -> bool:
    """G_0 for three different rows, at any size. Algorithm 1 has a binary Y already."""
    problem, joint = search.problem, search.problem.joint
    if problem.budget or not (problem.in_paper and problem.observe == "full"):
        return False
    groups = equal_rows(joint)
    if len(groups) != 3 or sum(map(bool, joint.column_counts)) == 2:
        return False
    mechanism = ternary_mechanism(joint, groups)
    # An older bound that is as good keeps the file at version 1.
    bound, older = tightest_theorem(problem)
    return search.settle(mechanism, older if bound == mechanism.utility else Theorem("ternary"))


def tightest_theorem(problem: Problem) -> tuple[Bits, Theorem]:
    """The least bound in closed form. What bounds G_ε bounds a mechanism that sees less."""
    found = [(theorems.entropy_line(problem).at(problem.budget), Theorem("entropy"))]
    if not (problem.budget or problem.separately):
        found.append((theorems.theorem2_bound(problem.joint), Theorem("theorem2")))
        found.append((theorems.integral_bound(problem.joint), Theorem("integral")))
    return min(found, key=lambda pair: pair[0])


def _can_release_all(problem: Problem) -> bool:
    joint, budget = problem.joint, problem.budget
    if problem.in_paper:  # the same test, without building a mechanism for a large table
        return joint.independent or bool(budget and budget >= mutual_information(joint))
    return problem.leakage(extremes.release_all(joint, problem.observe)) <= budget


def _has_full_rank(joint: Joint) -> bool:
    """Whether the columns that can occur are linearly independent, so that g_0 = 0."""
    columns = sum(map(bool, joint.column_counts))
    return columns <= len(joint.x) and theorems.rank(joint) == columns
