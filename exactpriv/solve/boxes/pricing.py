"""The box search as the last step of pricing: it finds a column, or proves that there is none."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from exactpriv.check.boxes import leaf_width, most_leaves
from exactpriv.core.sweep import sweep
from exactpriv.solve.boxes.relaxation import Relaxation
from exactpriv.solve.boxes.tree import Tree, solve_leaves
from exactpriv.solve.model import Duals, Floats, Model
from exactpriv.solve.search import Search

#: The certificate's numbers are too coarse for a narrower bracket, in bits.
LEAST_GAP = 1e-7
#: Of the gap, the tree takes this much; the rest is for rounding the mechanism.
_SHARE_OF_GAP = 0.8
#: Boxes are solved in parts of about this many numbers, whatever the number of workers.
_NUMBERS_IN_A_PART = 60_000
_PARTS_IN_A_ROUND = 8
_MOST_BYTES = 3 * 10**8
_POSTERIORS_IN_A_ROUND = 16


class BoxPricing:
    """One tree, which is kept from one round of column generation to the next."""

    def __init__(self, model: Model, search: Search) -> None:
        self._search, self._model = search, model
        self.tree = Tree.root(Relaxation(model, bool(search.budget)))
        #: F is to be shown to be at least this. A column that cannot be used lowers it.
        self.floor = self.aim = -_SHARE_OF_GAP * max(search.gap, LEAST_GAP)
        self._most_leaves = min(
            most_leaves(model.problem), _MOST_BYTES // self.tree.leaves.itemsize
        )
        numbers = len(model.mass) + model.width + len(model.prior)
        self._part = min(max(_NUMBERS_IN_A_PART // numbers, 8), 1024)
        self._seconds_for_a_leaf = 1e-5 + 5e-7 * (model.width + leaf_width(model.problem))
        self._seconds_for_a_leaf += 2e-6 * len(model.prior) * bool(search.budget)
        self.boxes = 0

    def rounds(self, duals: Duals) -> Iterator[Floats]:
        """Raise the lowest leaves to the floor, yielding the best posteriors met on the way."""
        search, self.floor = self._search, self.aim
        self.tree = self.tree.priced(duals)
        while True:
            search.draft_bound(self.tree.estimate, self.tree.certificate)
            search.reserve(self._seconds_for_a_leaf * len(self.tree.leaves))
            chosen = self.tree.lowest(self.floor, self._part * _PARTS_IN_A_ROUND // 2)
            if not len(chosen):
                return
            if len(self.tree.leaves) + len(chosen) > self._most_leaves:
                search.stopped = "size"
                return
            search.tick()
            rest, leaves = self.tree.split(chosen)
            parts = np.array_split(leaves, -(-len(leaves) // self._part))
            work = partial(solve_leaves, rest.relaxation, self.floor)
            executor = search.executor if len(parts) > 1 else None
            solved = sweep("", work, parts, executor, lambda *_: search.tick())
            self.tree = rest.joined([part for part, _ in solved])
            self.boxes += len(leaves)
            search.draft_bound(self.tree.estimate, self.tree.certificate)
            if len(met := np.concatenate([posteriors for _, posteriors in solved])):
                costs = self._model.reduced_cost(met, duals)
                yield met[np.argsort(costs, kind="stable")[:_POSTERIORS_IN_A_ROUND]]
