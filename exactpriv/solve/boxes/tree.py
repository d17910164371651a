"""A tree of boxes. It is never changed, so whichever is at hand is a whole certificate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from exactpriv.check.boxes import MAX_DEPTH, ONE, Rows, leaf_width, shrink
from exactpriv.check.certificates import Boxes
from exactpriv.solve.boxes.relaxation import Relaxation
from exactpriv.solve.model import Duals, Floats, Indices, phi

#: One row for each leaf, with the fields that `Tree.root` lists.
Leaves: TypeAlias = Rows

#: What floats and the checker's rounding may differ by, at the least, in bits.
MARGIN = 2e-8
#: In place of a side to split: the leaf's program is to be solved again, or splitting cannot help.
_STALE, _FINAL = -1, -2
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Tree:
    """Boxes that cover the posteriors on Y, each with a lower bound on F."""

    relaxation: Relaxation
    #: For each node: the side that is split, the point, and the first child, or 0 for a leaf.
    nodes: Rows
    leaves: Leaves

    @classmethod
    def root(cls, relaxation: Relaxation) -> Tree:
        """One box that holds everything. It has a bound once it is priced."""
        width = relaxation.model.width
        fields = [
            ("bound", np.float64),
            ("multipliers", np.float64, (leaf_width(relaxation.model.problem),)),
            *((end, np.int32, (width,)) for end in ("low", "high")),
            *((name, np.int32) for name in ("node", "depth", "side", "point")),
        ]
        leaves = np.zeros(1, fields)
        leaves["high"] = ONE
        return cls(relaxation, np.zeros((1, 3), np.int64), leaves)

    @property
    def least(self) -> float:
        """A lower bound on F."""
        return float(self.leaves["bound"].min())

    @property
    def estimate(self) -> float:
        """About the bound on I(Y;U) that `certificate` proves."""
        return self.relaxation.model.bound(self.relaxation.duals, self.least - MARGIN)

    def priced(self, duals: Duals) -> Tree:
        """The same boxes and multipliers, for other duals."""
        relaxation, leaves = self.relaxation.at(duals), self.leaves.copy()
        for start in range(0, len(leaves), _ROWS_AT_ONCE):
            part = leaves[start : start + _ROWS_AT_ONCE]
            part["bound"] = relaxation.bounds(part["low"], part["high"], part["multipliers"])
        leaves["side"] = _STALE
        return replace(self, relaxation=relaxation, leaves=leaves)

    def lowest(self, floor: float, count: int) -> Indices:
        """The lowest leaves under the floor, of those that more work could raise."""
        bounds = self.leaves["bound"]
        under = np.flatnonzero((bounds < floor) & (self.leaves["side"] != _FINAL))
        return under[np.argsort(bounds[under], kind="stable")[:count]]

    def split(self, chosen: Indices) -> tuple[Tree, Leaves]:
        """The tree without these leaves, and what is to be solved in their place."""
        leaves = self.leaves[chosen]
        parents = leaves[leaves["side"] != _STALE]
        children, lower = parents.repeat(2), 2 * np.arange(len(parents))
        children["node"] = len(self.nodes) + np.arange(len(children))
        children["depth"] += 1
        low, high = children["low"].astype(np.int64), children["high"].astype(np.int64)
        high[lower, parents["side"]] = low[lower + 1, parents["side"]] = parents["point"]
        children["low"], children["high"] = shrink(low, high)
        nodes = np.concatenate([self.nodes, np.zeros((len(children), 3), np.int64)])
        cuts = parents["side"], parents["point"], children["node"][lower]
        nodes[parents["node"]] = np.column_stack(cuts)
        rest = Tree(self.relaxation, nodes, np.delete(self.leaves, chosen))
        return rest, np.concatenate([leaves[leaves["side"] == _STALE], children])

    def joined(self, parts: list[Leaves]) -> Tree:
        """The other half of `split`."""
        return replace(self, leaves=np.concatenate([self.leaves, *parts]))

    def certificate(self) -> Boxes:
        """The tree, level by level."""
        levels = [np.zeros(1, np.int64)]
        while len(firsts := (children := self.nodes[levels[-1], 2])[children > 0]):
            levels.append(np.column_stack([firsts, firsts + 1]).ravel())
        order = np.concatenate(levels)
        place = np.zeros(len(self.nodes), np.intp)
        place[self.leaves["node"]] = np.arange(len(self.leaves))
        nodes, duals = self.nodes[order], self.relaxation.duals
        multipliers = self.leaves["multipliers"][place[order[nodes[:, 2] == 0]]]
        # Large multipliers cancel in the formula, and floats lose digits in proportion.
        sizes = np.abs(self.leaves["multipliers"]).max(axis=1) + np.abs(duals.cells).max() * ONE
        sizes = sizes / ONE + (0 if duals.slopes is None else duals.slopes.sum())
        least = (self.leaves["bound"] - 1e-14 * sizes).min()
        return Boxes(
            duals.multipliers,
            tuple((duals.cells * ONE).astype(np.int64).tolist()),
            Fraction(math.floor((least - MARGIN) * 10**12), 10**12),
            tuple((y, point) if child else None for y, point, child in nodes.tolist()),
            tuple(map(tuple, multipliers.astype(np.int64).tolist())),
        )


def solve_leaves(relaxation: Relaxation, floor: float, leaves: Leaves) -> tuple[Leaves, Floats]:
    """The leaves with better multipliers and their next splits, and the open ones' posteriors."""
    leaves = leaves.copy()
    leaves["bound"] = relaxation.bounds(leaves["low"], leaves["high"], leaves["multipliers"])
    leaves["side"] = _STALE
    places = np.flatnonzero(leaves["bound"] < floor)
    if not len(places):
        return leaves, np.zeros((0, len(relaxation.model.mass)))
    low, high = leaves["low"][places], leaves["high"][places]
    solved = relaxation.solve(low, high, floor)
    better = solved.bounds > leaves["bound"][places]
    leaves["bound"][places[better]] = solved.bounds[better]
    leaves["multipliers"][places[better]] = solved.multipliers[better]
    sides, points = _splits(low, high, relaxation.model.on_y(solved.posteriors))
    # Where chords are exact and F is not low, the program has failed. A smaller box may not.
    failed = relaxation.model.reduced_cost(solved.posteriors, relaxation.duals) >= floor
    failed &= sides == _FINAL
    ends = low[failed], high[failed]
    sides[failed], points[failed] = _splits(*ends, (ends[0] / ONE + ends[1] / ONE) / 2)
    leaves["side"][places] = np.where(leaves["depth"][places] < MAX_DEPTH, sides, _FINAL)
    leaves["point"][places] = points
    is_open = leaves["bound"] < floor
    leaves["side"][~is_open] = _STALE
    return leaves, solved.posteriors[is_open[places]]


def _splits(low: Rows, high: Rows, on_y: Floats) -> tuple[Indices, Rows]:
    """The side where φ is farthest above its chord, cut between there and its widest gap."""
    left, right = low / ONE, high / ONE
    on_y = np.clip(on_y, left, right)
    gaps = phi(on_y) - phi(left) - (phi(right) - phi(left)) * (on_y - left) / (right - left)
    gaps[high - low < 2] = 0
    at = np.arange(len(low)), gaps.argmax(axis=1)
    widest = ((np.sqrt(left[at]) + np.sqrt(right[at])) / 2) ** 2
    points = np.clip(np.rint((on_y[at] + widest) / 2 * ONE), low[at] + 1, high[at] - 1)
    return np.where(gaps[at] > 1e-10, at[1], _FINAL), points
