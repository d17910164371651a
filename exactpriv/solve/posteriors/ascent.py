"""Good mechanisms for a wide table under public observation, by improving all outputs at once.

Column generation needs hundreds of rounds there. Mirror ascent on p(u|y) needs a few hundred
matrix products, and its posteriors are then the first columns.
"""

import numpy as np

from exactpriv.solve.model import Floats, Model
from exactpriv.solve.search import Search

#: Narrower tables need no such start, and wider ones cannot afford it.
_WIDTHS = range(30, 601)
_FAINTEST = -18.0
_PRIVATE_STEPS = 300


def suits(model: Model) -> bool:
    """Whether a problem is one for an ascent."""
    return model.to_y is None and model.width in _WIDTHS


def ascend_within(model: Model, budget: float, search: Search) -> Floats:
    """The flows p(u, y) of the two best mechanisms met, one on each side of the budget.

    The ascent is on I(Y;U) − λ·I(X;U), with momentum, while λ steers the leakage to the budget.
    """
    scores, velocity = _first_scores(model, 3), np.zeros(1)
    centred = (model.to_x - model.prior) * np.sqrt(model.mass[:, None] / model.prior)
    slope = 2.5 / max(float(np.linalg.norm(centred, 2)) ** 2, 1e-6)
    best: dict[bool, tuple[float, Floats]] = {}
    for step in range(1200):
        search.tick()
        flows, gain = _flows(model, scores)
        on_x = flows @ model.to_x / flows.sum(axis=1, keepdims=True)
        loss = np.log(on_x / model.prior + 1e-300) @ model.to_x.T
        utility, leakage = (float((flows * part).sum() / np.log(2)) for part in (gain, loss))
        excess = max(leakage, 1e-300) / budget
        merit = utility - 1.5 * abs(np.log(excess))
        if merit > best.get(excess > 1, (-np.inf,))[0]:
            best[excess > 1] = merit, flows
        slope *= np.exp(np.clip(0.02 * np.log(excess), -0.01, 0.01 if step < 150 else 0.004))
        slope = max(slope, 1.0)
        velocity = 0.9 * velocity + np.clip(0.5 * (gain / slope - loss), -1, 1)
        scores += velocity
    return np.concatenate([flows for _, flows in best.values()])


def ascend_privately(model: Model, search: Search) -> Floats:
    """The flows of a nearly private mechanism: each step is projected back, output by output."""
    scores, root = _first_scores(model, 1.5), np.sqrt(model.mass)[:, None]
    left, values, _ = np.linalg.svd((model.to_x - model.prior) * root, full_matrices=False)
    rows = left[:, values > 1e-9] / np.maximum(root, 1e-6)
    for step in range(_PRIVATE_STEPS):
        search.tick()
        late = max(step / _PRIVATE_STEPS - 0.4, 0) / 0.6  # privacy comes to count for more
        flows, gain = _flows(model, scores)
        q = flows / flows.sum(axis=1, keepdims=True)
        if step % 5 == 0:
            damping = 0.1 * 0.03**late * np.eye(rows.shape[1])
            inverses = np.array([np.linalg.inv((rows.T * row) @ rows + damping) for row in q])
        move = 0.1 * (gain - (q * gain).sum(axis=1, keepdims=True)) * 0.1**late
        prices = (inverses @ ((q * (1 + move)) @ rows)[:, :, None])[:, :, 0]
        scores += np.clip(move - 0.8 * prices @ rows.T, -0.5, 0.5)
    return flows


def _first_scores(model: Model, lead: float) -> Floats:
    """log p(u|y) up to constants, for one output that leans toward each y."""
    noise = np.random.default_rng(0).normal(0, lead / 5, (model.width, model.width))
    return noise + lead * np.eye(model.width)


def _flows(model: Model, scores: Floats) -> tuple[Floats, Floats]:
    """p(u, y) and ln(p(u|y) / p(u)). The scores are brought back into range."""
    np.maximum(scores - scores.max(axis=0), _FAINTEST, out=scores)
    weights = np.exp(scores)
    totals = weights.sum(axis=0)
    flows = weights * (model.mass / totals)
    return flows, scores - np.log(totals) - np.log(flows.sum(axis=1, keepdims=True))
