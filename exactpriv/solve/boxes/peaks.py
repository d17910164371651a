"""A bound on g_0 for a table too wide for a tree, from one linear program for each y."""

import math

import numpy as np

from exactpriv.check.boxes import ONE, most_leaves
from exactpriv.check.certificates import Peaks
from exactpriv.check.peaks import MAX_VALUES
from exactpriv.solve.boxes.relaxation import Relaxation, whole
from exactpriv.solve.model import Duals, Floats, Model
from exactpriv.solve.search import Search

_LOG2_E = math.log2(math.e)
_NUMBERS_AT_ONCE = 1_000_000


def draft_peaks(model: Model, search: Search) -> None:
    """Leave a `Peaks` certificate with the search, if there is time to make one."""
    width, values = model.to_x.shape
    seconds = 2e-6 * width**2 * (1 + values / 8)
    if seconds > min(search.time_left / 3, 60) or width > min(
        most_leaves(model.problem), MAX_VALUES
    ):
        return
    search.reserve(1e-8 * width**2 * values)
    relaxation, found = Relaxation(model, budgeted=False), []
    batch = max(_NUMBERS_AT_ONCE // model.to_x.size, 1)
    for first in range(0, width, batch):
        search.tick()
        found.append(relaxation.least(-np.eye(min(batch, width - first), width, first), 1e-5)[1])
    prices = np.concatenate(found)
    # Prices may be scaled at will. The best tangent to the logarithm is at the peak itself.
    prices = whole(
        prices * _LOG2_E / np.maximum(_sides(relaxation, whole(prices))[1], 1e-9)[:, None]
    )
    rise, height = _sides(relaxation, prices)
    rise = np.maximum(rise, 1e-9)
    margin = 1e-6 + 1e-8 / rise + 1e-13 * np.abs(prices).max(axis=1) / ONE
    duals = np.maximum(np.log2(rise * math.e / _LOG2_E) - height - margin, 0)
    rows = tuple(map(tuple, prices.astype(np.int64).tolist()))
    certificate = Peaks(tuple(whole(duals).astype(np.int64).tolist()), rows)
    search.draft_bound(model.bound(Duals(duals), 0), lambda: certificate)


def _sides(relaxation: Relaxation, prices: Floats) -> tuple[Floats, Floats]:
    """For each y, the θ and h with θ·q(y) ≤ h for every private q."""
    worth = relaxation.means(prices) / ONE
    own = worth.diagonal().copy()
    np.fill_diagonal(worth, np.inf)
    rest = worth.min(axis=1)
    return own - rest, prices @ relaxation.model.prior / ONE - rest
