"""Column generation at perfect privacy: HiGHS suggests a basis, exact pivoting finishes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
from flint import fmpq

from exactpriv.check.certificates import Certificate, Column, DualSystem
from exactpriv.check.duals import MAX_UNKNOWNS
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Row
from exactpriv.core.measures import count_entropy
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import primitive
from exactpriv.solve.boxes.pricing import BoxPricing
from exactpriv.solve.lp.master import Master, Solution
from exactpriv.solve.lp.simplex import Simplex
from exactpriv.solve.model import Duals, Floats, Model
from exactpriv.solve.search import Search

#: Past this many constraints a round of the float LP is too slow to be of use.
MAX_ROWS = 3_000
_QUICK_ROWS = 250
#: Outside the paper's problems, a gap of exactly 0 is proved unasked if it takes about this long.
_QUICK_SECONDS = 0.1


class Program(ABC):
    """Write `target` as a sum of columns, one for each output, at the least H(Y|U)."""

    joint: Joint
    #: The positive right-hand sides, by index, and how many indices there are in all.
    target: dict[int, fmpq]
    size: int
    #: A rough time for one check of a certificate; infinite past the checker's limits.
    check_seconds: float

    @abstractmethod
    def start(self) -> list[Column]:
        """Columns among which there is a feasible solution."""

    @abstractmethod
    def cost(self, column: Column) -> Bits:
        """The exact cost of a column."""

    @abstractmethod
    def unit(self, column: Column) -> int:
        """The p(u) that a weight of 1 on this column stands for."""

    @abstractmethod
    def in_floats(self, columns: Sequence[Column]) -> tuple[Floats, Floats]:
        """Costs and dense columns, for a p(u) of 1."""

    @abstractmethod
    def suggest(self, solution: Solution[Column]) -> list[Column]:
        """Columns that seem to improve a float solution."""

    @property
    @abstractmethod
    def model(self) -> Model:
        """The search's problem in floats."""

    def on_inputs(self, duals: Floats) -> Floats:
        """The LP's duals as ν on the model's inputs."""
        return duals

    @abstractmethod
    def near(self, posteriors: Floats, solution: Solution[Column]) -> list[Column]:
        """Columns that improve a float solution, found from nearly private posteriors."""

    def refine(self, duals: Mapping[int, int], scale: int, basic: list[Column]) -> list[Column]:
        """Columns that improve an exact basis by less than floats can see."""
        return []

    @abstractmethod
    def separate(self, duals: DualSystem) -> tuple[Bits, list[Column]]:
        """The checker's bound on H(Y|U) for these duals, and its lowest columns, least first."""

    @abstractmethod
    def certificate(self, duals: DualSystem) -> Certificate:
        """The duals as a certificate."""

    @abstractmethod
    def mechanism(self, rows: Mapping[int, Row], outputs: int) -> Mechanism:
        """The mechanism with these weights on the outputs at each index."""

    def is_quick(self, search: Search) -> bool:
        """Whether a proof is likely to come well within the time limit."""
        return self.check_seconds < search.time_limit / 20 and len(self.target) <= _QUICK_ROWS

    def can_be_exact(self, search: Search) -> bool:
        """Whether a gap of exactly 0 is wanted, and its check fits the limits and the time left."""
        wanted = search.problem.in_paper or not search.gap or self.check_seconds < _QUICK_SECONDS
        return wanted and self.check_seconds < search.time_left and len(self.target) <= MAX_UNKNOWNS

    def assemble(self, solution: Sequence[tuple[Column, fmpq]]) -> Mechanism:
        """The mechanism of an exact solution, with its likeliest outputs first."""
        used = sorted((-w * self.unit(column), column, w) for column, w in solution if w)
        denominator = math.lcm(*(int(w.q) for _, _, w in used))
        rows: dict[int, list[tuple[int, int]]] = {index: [] for index in self.target}
        for u, (_, column, weight) in enumerate(used):
            whole = int(weight * denominator)
            for index, entry in column:
                rows[index].append((u, whole * entry))
        return self.mechanism({index: tuple(row) for index, row in rows.items()}, len(used))


def optimise(program: Program, search: Search) -> None:
    """Search until the optimum is proved, or as far as the size and the time allow."""
    if len(program.target) > MAX_ROWS:
        search.stopped = "size"
        return
    pool, solution = _float_phase(program, search)
    if not program.can_be_exact(search):
        search.stopped = search.stopped or "size"
    else:
        search.reserve(program.check_seconds)
        try:
            _exact_phase(program, search, pool, solution)
        except InputError:  # the checker has met more ties than it will settle
            search.stopped = "size"


def _float_phase(program: Program, search: Search) -> tuple[list[Column], Solution[Column] | None]:
    target = np.array([float(value) for value in program.target.values()])
    entropy = float(count_entropy(program.joint.column_counts))
    master: Master[Column] = Master(target, target, search)
    columns, solution, boxes = program.start(), None, None
    while columns:
        master.add(columns, *program.in_floats(columns))
        if not (latest := master.solve()):
            break
        solution = latest
        weighted = list(zip(solution.basic, solution.weights, strict=True))
        search.draft_mechanism(entropy - solution.value, partial(rounded, program, weighted))
        known = set(master.tags)
        columns = [column for column in program.suggest(solution) if column not in known]
        if not (columns or program.can_be_exact(search) or search.narrow):
            boxes = boxes or BoxPricing(program.model, search)
            columns = _from_boxes(program, boxes, solution, known)
    return master.tags, solution


def _from_boxes(
    program: Program, boxes: BoxPricing, solution: Solution[Column], known: set[Column]
) -> list[Column]:
    """Columns that local search has missed. With none, the tree bounds the optimum."""
    for met in boxes.rounds(Duals(program.on_inputs(solution.duals))):
        if columns := [column for column in program.near(met, solution) if column not in known]:
            return columns
    return []


def _exact_phase(
    program: Program, search: Search, pool: list[Column], solution: Solution[Column] | None
) -> None:
    indices = list(program.target)
    basis: list[Column | int] = [*solution.basic] if solution else [*pool]
    basis += [indices[row] for row in solution.slack_rows] if solution else []
    scale = 160 + min(4 * program.joint.total.bit_length(), 2048)
    simplex = Simplex(program.target, program.cost, pool, basis, scale)

    def settle() -> bool:
        certificate = program.certificate(simplex.dual_system(program.size))
        return search.settle(program.assemble(simplex.solution()), certificate)

    if simplex.feasible and settle():  # as a rule, the suggested basis is optimal
        return
    entropy = count_entropy(program.joint.column_counts)
    while True:
        search.tick()
        duals = simplex.duals()
        if simplex.improve(duals):
            continue
        simplex.add(program.refine(duals, scale, [column for column, _ in simplex.solution()]))
        if simplex.improve(duals):
            continue
        system = simplex.dual_system(program.size)
        least, lowest = program.separate(system)
        if least == simplex.value() and settle():
            return
        search.offer(program.assemble(simplex.solution()))
        search.bound(entropy - least, program.certificate(system))
        simplex.add(lowest)
        if not simplex.pivot(lowest[0]):
            raise AssertionError("the checker's lowest column does not improve the basis")


def rounded(program: Program, solution: Iterable[tuple[Column, float]]) -> Mechanism:
    """An exactly private mechanism near a float solution, with no more outputs than it has."""
    return program.assemble(rounded_down(program, solution))


def rounded_down(
    program: Program, solution: Iterable[tuple[Column, float]]
) -> list[tuple[Column, fmpq]]:
    """An exact solution near one in floats.

    Weights are rounded down so that no target is exceeded. The constraints of privacy are
    linear, so what is left over is a private output too; it stands in for the heaviest column.
    """
    left = dict(program.target)
    exact: list[tuple[Column, fmpq]] = []
    for column, estimate in sorted(solution, key=lambda pair: pair[1])[:-1]:
        unit = program.unit(column)
        grid = 1 << (44 + unit.bit_length())
        room = min(left[index] / entry for index, entry in column)
        weight = fmpq(
            min(int(estimate * 2**44) * grid // (unit << 44), int((room * grid).floor())), grid
        )
        if weight > 0:
            exact.append((column, weight))
            for index, entry in column:
                left[index] -= weight * entry
    rest = {index: value for index, value in left.items() if value}
    if rest:
        denominator = math.lcm(*(int(value.q) for value in rest.values()))
        entries = primitive(int(value * denominator) for value in rest.values())
        exact.append(
            (tuple(zip(rest, entries, strict=True)), next(iter(rest.values())) / entries[0])
        )
    return exact
