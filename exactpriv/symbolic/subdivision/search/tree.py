"""The search for a proof: a tree of goals, each with competing moves.

A move that has used little of the work on goals that are still open goes next. So a move that
makes progress keeps the turn, and one that descends for ever loses it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from flint import fmpq

from exactpriv.symbolic.subdivision.check import Cell, Goal, Proof, Statement, premises, split
from exactpriv.symbolic.subdivision.exact.functions import Function, Point
from exactpriv.symbolic.subdivision.exact.ranges import inner_point
from exactpriv.symbolic.subdivision.exact.values import Sign
from exactpriv.symbolic.subdivision.search.moves import Move, cell_moves, read, ready, sign_moves
from exactpriv.symbolic.subdivision.search.samples import sampled
from exactpriv.symbolic.subdivision.search.walls import Step

_MAX_DEPTH = 150


@dataclass(eq=False)
class _Node:
    goal: Goal
    proof: Proof | None = None
    #: A point of the box at or near which the goal fails.
    failure: Point | None = None
    #: None until the goal is taken up; empty once nothing is left to try.
    branches: list[_Branch] | None = None
    work: float = 0
    steps: set[Step] = field(default_factory=set)

    @property
    def dead(self) -> bool:
        return self.failure is not None or (self.branches == [] and not self.proof)


@dataclass(eq=False)
class _Branch:
    move: Move
    step: Step | None = None
    children: list[_Node] = field(default_factory=list)

    def cost(self) -> float:
        work = sum(1 + child.work for child in self.children if not child.proof)
        return self.move.delay + self.move.weight * work


def _image(functions: tuple[Function, ...], point: Point) -> Point:
    return tuple(fmpq(f.top(*point) / f.bottom(*point)) for f in functions)


class Search:
    """A search that can be resumed. `suspect` hears of values at which the statement may fail."""

    def __init__(self, statement: Statement, suspect: Callable[[Point], None]) -> None:
        self.suspect, self.work = suspect, 0.0
        self.settled: dict[Goal, _Node] = {}
        self.root = _Node(Cell(statement))

    def run(self, until: float, stop: Callable[[], object]) -> Proof | None:
        """Work until a proof is found, the work reaches a total, or `stop` says so."""
        while not (self.root.proof or self.root.dead or self.work >= until or stop()):
            self._advance(self.root, 0)
        return self.root.proof

    def _advance(self, node: _Node, depth: int) -> None:
        """Make one move somewhere below a goal."""
        before = self.work
        self.work += 0.02
        if known := self.settled.get(node.goal):
            node.proof, node.failure = known.proof, known.failure
            return
        if node.branches is None:
            node.branches = list(map(_Branch, self._moves(node) if depth < _MAX_DEPTH else []))
        if node.branches:
            branch = min(node.branches, key=_Branch.cost)
            if branch.step:
                waiting = (child for child in branch.children if not child.proof)
                self._advance(max(waiting, key=lambda child: child.work), depth + 1)
            else:
                self._begin(node, branch)
            self._review(node, branch)
        node.work += self.work - before

    def _moves(self, node: _Node) -> list[Move]:
        goal = node.goal
        try:
            if isinstance(goal, Sign):
                self._charge(goal.poly)
                return list(sign_moves(goal))
            self.work += 1 + len(goal.statement.terms) / 30
            given = []
            for index, relation in enumerate(goal.statement.given):
                given.append(found := read(goal, [relation]))
                if found.true is False and all(self._node(p).proof for p in found.premises):
                    return [Move(ready("outside", index))]
            if len(goal.values) < len(goal.statement.symbols):
                return list(cell_moves(goal, given, None))
            claim = read(goal, goal.statement.claims)
            if not claim.true and all(reading.true for reading in given):
                self.suspect(_image(goal.values, inner_point(goal.box)))
            return list(cell_moves(goal, given, claim))
        except ArithmeticError:
            return []

    def _charge(self, poly: Function) -> None:
        self.work += 0.5 + len(poly.top) * (1 + len(poly.axes)) / 100

    def _begin(self, node: _Node, branch: _Branch) -> None:
        if isinstance(node.goal, Sign):
            self._charge(node.goal.poly)
        try:
            step = branch.move.find()
            if step and step not in node.steps:
                node.steps.add(step)
                for goal in premises(node.goal, *step):
                    branch.children.append(child := self._node(goal))
                    if child.dead:
                        break
                branch.step = step
        except ArithmeticError:
            branch.children = []

    def _node(self, goal: Goal) -> _Node:
        """A new goal, settled at once if a bound or a sample does that."""
        if goal in self.settled:
            return self.settled[goal]
        node = _Node(goal)
        if isinstance(goal, Sign):
            self._charge(goal.poly)
            node.proof = _by_bound(goal, "coefficients")
            if not node.proof:
                zero = inner_point(goal.box) if not goal.poly else None
                node.failure = zero or sampled(goal.poly, goal.box).where(-1)
            if not (node.proof or node.failure or sampled(goal.poly, goal.box).small.any()):
                node.proof = _by_bound(goal, "entropies") or _by_bound(goal, "slopes")
            if node.proof or node.failure:
                self.settled[goal] = node
        return node

    def _review(self, node: _Node, branch: _Branch) -> None:
        """Close a branch that has succeeded or failed."""
        assert node.branches is not None
        dead = next((child for child in branch.children if child.dead), None)
        if branch.step is None or dead:
            node.branches.remove(branch)
            if branch.step and dead and dead.failure:
                self._trace(node, branch.step, branch.children.index(dead), dead.failure)
        elif all(child.proof for child in branch.children):
            proofs = tuple(child.proof for child in branch.children if child.proof)
            node.proof, node.branches = Proof(*branch.step, proofs), []
        if node.proof or node.failure:
            self.settled[node.goal] = node

    def _trace(self, node: _Node, step: Step, index: int, point: Point) -> None:
        """Carry a premise's failure back to the goal, where the rule loses nothing."""
        goal, (rule, args) = node.goal, step
        try:
            if isinstance(goal, Cell):
                if rule == "inside":
                    self.suspect(_image(goal.values, point))
            elif rule in ("halves", "wall", "corner"):
                conditions, parts = split(goal, rule, args)
                if index >= len(conditions):
                    node.failure = _image(parts[index - len(conditions)][1], point)
            else:
                node.failure = next(filter(_fails(goal), _near_faces(goal, point, step)), None)
        except ArithmeticError:
            return


def _fails(goal: Sign) -> Callable[[Point], bool]:
    return lambda point: bool(goal.poly.at(point) < 0)


def _near_faces(goal: Sign, point: Point, step: Step) -> list[Point]:
    if step[0] not in ("monotone", "concave"):
        return [point]
    axis = step[1][0]
    low, high = goal.box[axis]
    gaps = [(high - low) / 10**k for k in (1, 3, 6, 12, 24)]
    return [(*point[:axis], t, *point[axis + 1 :]) for d in gaps for t in (low + d, high - d)]


def _by_bound(goal: Sign, rule: str) -> Proof | None:
    try:
        premises(goal, rule, ())
    except ArithmeticError:
        return None
    return Proof(rule)
