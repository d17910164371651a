"""What researchers use today for the privacy funnel and for sample privacy, in floats."""

import itertools

import numpy as np
from scipy import optimize, special


def _entropy(p, axis=None):
    return special.entr(p).sum(axis=axis) / np.log(2)


def _information(table):
    return _entropy(table.sum(axis=0)) + _entropy(table.sum(axis=1)) - _entropy(table)


def greedy_merging(joint, budget):
    """Merge the two outputs that hide most for what they lose, until within the budget.

    The last step is time-shared, so that the whole budget is spent.
    """

    def point(table):
        return _information(table), _entropy(table.sum(axis=0))

    def merged(table, i, j):
        return np.column_stack([np.delete(table, [i, j], axis=1), table[:, i] + table[:, j]])

    table, before, now = joint, None, point(joint)
    while now[0] > budget:
        options = [
            merged(table, *pair) for pair in itertools.combinations(range(table.shape[1]), 2)
        ]
        saved = np.array([np.subtract(now, point(option)) for option in options])
        table = options[np.argmax(saved[:, 0] / saved[:, 1])]
        before, now = now, point(table)
    return now[1] if before is None else np.interp(budget, *zip(now, before, strict=True))


def slsqp(joint, budget, starts=20):
    """The best p(u|y) with |Y| + 1 outputs that SLSQP finds, given exact gradients."""
    width, p_y = joint.shape[1], joint.sum(axis=0)
    shape, rng = (width, width + 1), np.random.default_rng(0)

    def information(flat, table):
        law = np.maximum(table @ flat.reshape(shape), 1e-300)
        ratio = np.log2(law / law.sum(axis=0) / table.sum(axis=1, keepdims=True))
        return (law * ratio).sum(), (table.T @ ratio).ravel()

    constraints = [
        optimize.LinearConstraint(np.kron(np.eye(width), np.ones(width + 1)), 1, 1),
        {
            "type": "ineq",
            "fun": lambda flat: 1 - information(flat, joint)[0] / budget,
            "jac": lambda flat: -information(flat, joint)[1] / budget,
        },
    ]
    best = 0.0
    for _ in range(starts):
        found = optimize.minimize(
            lambda flat: tuple(-part for part in information(flat, np.diag(p_y))),
            rng.dirichlet(np.ones(width + 1), width).ravel(),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(1e-12, 1),
            constraints=constraints,
            options={"maxiter": 500},
        )
        rows = found.x.reshape(shape) / found.x.reshape(shape).sum(axis=1, keepdims=True)
        utility, leakage = (information(rows, table)[0] for table in (np.diag(p_y), joint))
        best = max(
            best, utility * min(budget / max(leakage, 1e-300), 1)
        )  # any excess is shared away
    return best


def sample_privacy(table):
    """The optimum by listing every vertex, from p(s, y) with the bits of s as the secrets."""
    inputs, p_s = len(table), table.sum(axis=1)
    bits = np.array(list(itertools.product((0.0, 1.0), repeat=inputs.bit_length() - 1)))
    rows = np.column_stack([bits, np.ones(inputs)])
    subsets = itertools.chain.from_iterable(itertools.combinations(range(inputs), rows.shape[1]))
    supports = np.fromiter(subsets, np.intp).reshape(-1, rows.shape[1])
    systems = rows[supports].transpose(0, 2, 1)
    regular = np.abs(np.linalg.det(systems)) > 1e-9
    weights = np.linalg.solve(systems[regular], p_s @ rows)
    feasible = (weights > -1e-12).all(axis=1)
    vertices = np.zeros((feasible.sum(), inputs))
    np.put_along_axis(vertices, supports[regular][feasible], weights[feasible].clip(0), axis=1)
    vertices = vertices[np.unique(vertices.round(10), axis=0, return_index=True)[1]]
    costs = _entropy(vertices @ (table / p_s[:, None]), axis=1)
    return _entropy(table.sum(axis=0)) - optimize.linprog(costs, A_eq=vertices.T, b_eq=p_s).fun
