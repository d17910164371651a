"""The keys of a mechanism file that state its problem. docs/format.md is their specification."""

from fractions import Fraction
from typing import Any

from exactpriv.core import kernels
from exactpriv.core.arrays import Labels, as_labels
from exactpriv.core.bits import log_sum
from exactpriv.core.detail import Detail, join
from exactpriv.core.errors import FalseClaimError, InputError, quoted
from exactpriv.core.joint import Joint
from exactpriv.core.limits import MAX_CELLS, MAX_LINKS
from exactpriv.core.loss import NAMED, Loss, named_loss, require_small
from exactpriv.core.problem import Problem, without_seen
from exactpriv.core.rationals import against_one, to_fmpq
from exactpriv.files.json_values import Node, number_text
from exactpriv.files.source_json import source_from_json, source_to_json

VERSION_2 = ("seen", "seen_joint", "separately", "parts", "loss")


def problem_to_json(problem: Problem) -> dict[str, Any]:
    """The keys that this problem needs, and no others."""
    joint = problem.joint if problem.observe == "columns" else without_seen(problem.joint)
    detail, loss = joint.detail or Detail(), problem.loss
    keys: dict[str, Any] = {
        "observe": problem.observe,
        "x": joint.x,
        "y": joint.y,
        "source": source_to_json(joint.source),
        "budget": [[number_text(n), number_text(c)] for n, c in problem.budget.terms],
        "joint": [list(map(number_text, row)) for row in joint.p_xy],
    }
    if detail.seen:
        cells = [[s, x, y, number_text(Fraction(n, joint.total))] for s, x, y, n in detail.cells]
        keys |= {"seen": detail.seen, "seen_joint": cells}
    if problem.separately:
        keys |= {"separately": True, "parts": detail.parts}
    if loss:
        matrix = [list(map(number_text, row)) for row in loss.matrix]
        keys["loss"] = {"name": loss.name, "same_totals": loss.same_totals, "matrix": matrix}
    return keys


def labels(node: Node, letter: str) -> Labels:
    """A list of distinct strings."""
    given = [label.text() for label in node.items(MAX_LINKS)]
    return as_labels(given, len(given), letter)


class Stated:
    """A problem's keys, found well formed. Only `problem` asks whether they are true."""

    def __init__(self, document: Node) -> None:
        self.observe = kernels.as_observe(document["observe"].text())
        self.x, self.y = labels(document["x"], "x"), labels(document["y"], "y")
        if len(self.x) * len(self.y) > MAX_CELLS:
            raise InputError(f"its table has over {MAX_CELLS:,} cells")
        self._table = _matrix(document["joint"], len(self.x), len(self.y))
        #: How many values of Y occur.
        self.width = sum(map(any, zip(*self._table, strict=True)))
        terms = [term.items(exactly=2) for term in document["budget"].items(MAX_LINKS)]
        self._budget = log_sum((n.positive_whole(), to_fmpq(c.number())) for n, c in terms)
        self._source = source_from_json(document["source"].value)
        self.seen: Labels = ()
        self._cells: dict[tuple[int, int, int], Fraction] = {}
        keys = document.value.keys()
        if self.observe == "columns":
            self._read_seen(document)
        elif self._source.sees or keys & {"seen", "seen_joint"}:
            raise InputError(
                f"it names columns that are seen, but observe is {quoted(self.observe)}"
            )
        self.parts = self._parts(document) if keys & {"separately", "parts"} else ()
        self.loss = _loss(document["loss"], self.y) if "loss" in keys else None

    def _read_seen(self, document: Node) -> None:
        self.seen = labels(document["seen"], "s")
        for entry in document["seen_joint"].items(MAX_LINKS):
            s, x, y, p = entry.items(exactly=4)
            cell = s.index(len(self.seen)), x.index(len(self.x)), y.index(len(self.y))
            if cell in self._cells:
                raise InputError(f"{entry.place} repeats an earlier entry")
            self._cells[cell] = p.probability()

    def _parts(self, document: Node) -> tuple[Labels, ...]:
        if not document["separately"].flag():
            raise document["separately"].error("true, or left out with parts")
        rows = document["parts"].items(exactly=len(self.x))
        parts = tuple(tuple(part.text() for part in row.items(MAX_CELLS)) for row in rows)
        sizes = {*map(len, parts)}
        if len(sizes) != 1 or min(sizes) < 2 or len(set(parts)) < len(parts):
            raise InputError("parts must be distinct lists of one length, which is 2 or more")
        # A report names the columns, and a release finds a record's x by its label.
        columns = len(self._source.private)
        if columns and (sizes != {columns} or tuple(map(join, parts)) != self.x):
            raise InputError("parts do not spell the labels in x, one for each of source.private")
        return parts

    def problem(self) -> Problem:
        """Raises `FalseClaimError` if the tables do not add up, or a loss is not the one named."""
        if (total := sum(cell for row in self._table for cell in row)) != 1:
            raise FalseClaimError(f"the table sums to {against_one(total)}, not 1")
        if self.observe == "columns":
            rest = [list(row) for row in self._table]
            for (_, x, y), p in self._cells.items():
                rest[x][y] -= p
            if any(map(any, rest)):
                raise FalseClaimError("seen_joint does not sum to the table")
        loss = self.loss
        if loss and loss.name in NAMED and loss != named_loss(loss.name, self.y, loss.same_totals):
            raise FalseClaimError(f"the loss's matrix is not that of the {loss.name} loss")
        cells = tuple((*cell, p) for cell, p in self._cells.items() if p)
        detail = Detail(self.seen, cells, self.parts)
        joint = Joint(self._table, x=self.x, y=self.y, source=self._source, detail=detail)
        return Problem(joint, self.observe, self._budget, bool(self.parts), loss)


def _matrix(node: Node, height: int, width: int) -> tuple[tuple[Fraction, ...], ...]:
    rows = node.items(exactly=height)
    return tuple(tuple(cell.probability() for cell in row.items(exactly=width)) for row in rows)


def _loss(node: Node, y: Labels) -> Loss:
    node.only("name", "same_totals", "matrix")
    if (name := node["name"].text()) not in (*NAMED, "matrix"):
        raise node["name"].error("hamming, absolute, squared or matrix")
    require_small(y)
    return Loss(name, _matrix(node["matrix"], len(y), len(y)), node["same_totals"].flag())
