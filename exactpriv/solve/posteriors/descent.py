"""Local minima of F for the privacy funnel, where a posterior is one on Y.

Entropy is infinitely steep at each face of the simplex, so every support has its own minima.
"""

import numpy as np

from exactpriv.solve.model import TINY, Duals, Floats, Model

_LEAST_SHARE = 1e-9
_STEPS = 30


def varied(used: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Starts near the posteriors in use, with inputs dropped and added, and some fresh ones."""
    width, each = used.shape[1], np.arange(count)
    starts = used[rng.integers(len(used), size=count)]
    dropped = np.argmax((starts > 0) * rng.random(starts.shape), axis=1)
    starts[each, dropped] *= rng.random(count) < 0.4
    for chance in 0.9, 0.3:
        added = rng.random(count) ** 2 * 0.5 * (rng.random(count) < chance)
        starts[each, rng.integers(width, size=count)] += added
    sizes = (starts > 0).sum(axis=1, keepdims=True) + 0.5
    fresh = (rng.random(starts.shape) < sizes / width) * (0.2 + rng.random(starts.shape))
    starts[::6] = fresh[::6]
    return np.compress(starts.sum(axis=1) > 0, starts, axis=0)


def descend(model: Model, duals: Duals, starts: Floats) -> Floats:
    """Damped Newton steps on each start's support, which shrinks where a step meets a face."""
    assert duals.slopes is not None
    starts = starts * (starts > _LEAST_SHARE)
    # F is concave wherever the secrets' posteriors stay put, so a minimum has no larger support.
    size = min(int((starts > 0).sum(axis=1).max()), len(model.prior) + 3)
    supports = np.argsort(-starts, axis=1, kind="stable")[:, :size]
    found = np.take_along_axis(starts, supports, axis=1)
    found /= found.sum(axis=1, keepdims=True)
    weights, each = duals.slopes[model.owner], np.arange(size)

    def value(q: Floats, to_x: Floats, cells: Floats) -> tuple[Floats, Floats]:
        on_x = (q[:, None, :] @ to_x)[:, 0]
        own = -(q * (np.log2(np.maximum(q, TINY)) + cells)).sum(axis=1)
        return own + model.divergence_terms(on_x) @ weights, np.maximum(on_x, TINY)

    places, q, to_x, cells = (
        np.arange(len(found)),
        found,
        model.to_x[supports],
        duals.cells[supports],
    )
    costs, on_x = value(q, to_x, cells)
    damping = np.full(len(q), 0.3)  # from 1 up, the damped Hessian is positive
    for _ in range(_STEPS):
        root = np.sqrt(q)
        gradient = (to_x @ (weights * np.log2(on_x / model.prior))[:, :, None])[:, :, 0]
        gradient -= np.log2(np.maximum(q, TINY)) + cells
        gradient = root * (gradient - (q * gradient).sum(axis=1, keepdims=True))
        scaled = root[:, :, None] * to_x * np.sqrt(weights / on_x)[:, None, :]
        hessian = scaled @ scaled.transpose(0, 2, 1) + root[:, :, None] * root[:, None, :]
        hessian[:, each, each] += np.where(q > 0, damping[:, None] - 1, 1)
        try:
            scaled_step = -np.log(2) * np.linalg.solve(hessian, gradient[:, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            damping *= 1.1
            continue
        gain = (gradient * scaled_step).sum(axis=1)
        # Where the step would climb, the curvature along it is negative: go the other way.
        growth = scaled_step * np.where(gain > 0, -1, 1)[:, None] / np.maximum(root, TINY)
        tried = q * (1 + growth / np.maximum(-growth.min(axis=1, keepdims=True), 1))
        tried *= tried > _LEAST_SHARE
        tried /= np.maximum(tried.sum(axis=1, keepdims=True), TINY)
        tried_costs, tried_x = value(tried, to_x, cells)
        better = (tried_costs < costs) & (tried.sum(axis=1) > 0.5)
        q, on_x = np.where(better[:, None], tried, q), np.where(better[:, None], tried_x, on_x)
        costs = np.where(better, tried_costs, costs)
        damping = np.where(better, damping / 5, np.maximum(3 * damping, 1.05))
        found[places] = q
        going = np.abs(gain) > 1e-11
        if not going.any():
            break
        state = places, q, to_x, cells, costs, on_x, damping
        places, q, to_x, cells, costs, on_x, damping = (rows[going] for rows in state)
    posteriors = np.zeros(starts.shape)
    np.put_along_axis(posteriors, supports, found, axis=1)
    return posteriors
