"""The formal statements mean what they should: real tables and runs meet their premises."""

from fractions import Fraction
from itertools import pairwise

import pytest
from models import Model

import exactpriv as ep
from exactpriv.symbolic import kernel as k
from proofs_checks import proofs
from proofs_checks.instances import dependent, tables
from proofs_checks.proofs import language, runs


def premises(formula):
    """Those of the statement, and of the implications among its conclusions."""
    if isinstance(formula, k.Implies):
        return [formula.args[0], *premises(formula.args[1])]
    return (
        [own for part in formula.args for own in premises(part)]
        if isinstance(formula, k.All)
        else []
    )


def applies(derivation, model, count=None):
    statement = derivation.states(derivation.formal)
    return all(map(model, premises(statement)[:count])) and model(statement)


def earlier(u, v):
    return int(u < v)


def waterfilling(joint, ties):
    """The model of a table and of the library's run of Algorithm 1 on it, or None if it is idle."""
    trace, rows = [], joint.p_y_given_x
    ep.algorithm1(joint, ties=ties, trace=trace.append)
    common = [min(column) for column in zip(*rows, strict=True)]
    steps = trace[sum(map(bool, common)) :]
    levels = [[[w - c for w, c in zip(row, common, strict=True)] for row in rows]]
    levels += [step.levels for step in steps]
    pick = max if ties == "last" else min
    targets = [
        pick(
            (x, y) for x, row in enumerate(own) for y, w in enumerate(row) if w == step.probability
        )[1]
        for own, step in zip(levels, steps, strict=False)
    ]
    return steps and Model(
        {"X": len(joint.x), "Y": len(joint.y), "U": len(steps)},
        p=joint.p_x.__getitem__,
        W=lambda x, y: rows[x][y],
        w=lambda u: steps[u].probability,
        F=lambda u, x, y: int(steps[u].cells[x][1] == joint.y[y]),
        target=lambda u, y: int(y == targets[u]),
        earlier=earlier,
    )


@pytest.mark.parametrize("ties", ["first", "last"])
def test_algorithm1_makes_runs_as_they_are_described(ties):
    for model in filter(None, (waterfilling(joint, ties) for joint in tables(12))):
        assert model(runs.RUN) and model(runs.AIMED)
        assert applies(proofs.bounds.theorem1, model) and applies(proofs.bounds.theorem2, model)
        assert applies(proofs.bounds.remark5, model, 2)


def test_a_binary_y_meets_the_premises():
    for joint in dependent(6, [3, 5], [2]):
        model, alphas = waterfilling(joint, "last"), [row[0] for row in joint.p_y_given_x]
        order = sorted(range(len(alphas)), key=alphas.__getitem__, reverse=True)
        drops = dict(
            zip(order, (a - b for a, b in pairwise([*sorted(alphas)[::-1], 0])), strict=True)
        )
        run = dict(model.values)
        model.values |= {
            "α": alphas.__getitem__,
            "drop": drops.get,
            "before": lambda x, z, order=order: int(order.index(x) < order.index(z)),
            "gives": lambda u, x, run=run: run["F"](u, x, 0),
            "aims": lambda u, run=run: run["target"](u, 0),
        }
        assert applies(proofs.optimal.binary_y, model)


def pairing(joint):
    """The model of a table and of the library's run of Algorithm 3 on it."""
    mechanism, r = ep.algorithm3(joint), joint.p_x[0]
    d = [row[0] - r for row in joint.transpose().p_y_given_x]
    rows, skipped = mechanism.forward(), d.count(0)
    outputs = range(skipped, len(mechanism.u))
    pairs = [sorted((y for y in range(len(d)) if rows[y][u]), key=d.__getitem__) for u in outputs]
    a, b = ([1 / abs(d[pair[side]]) for pair in pairs] for side in (0, 1))
    return Model(
        {"Y": len(d), "U": len(pairs)},
        r=r,
        m=joint.p_y.__getitem__,
        d=d.__getitem__,
        a=a.__getitem__,
        b=b.__getitem__,
        rise=lambda u: a[u] - [0, *a][u],
        flow=lambda u: mechanism.p_u[skipped + u] / (a[u] + b[u]),
        K=lambda y, u: rows[y][skipped + u],
        low=lambda u, y: int(y == pairs[u][0]),
        high=lambda u, y: int(y == pairs[u][1]),
        level=lambda y: int(d[y] == 0),
        F=lambda u, side, y: int(y == pairs[u][side == "x1"]),
        amount=lambda u, side: (joint.p_y[y := pairs[u][side == "x1"]]) * rows[y][skipped + u],
        earlier=earlier,
    )


def test_algorithm3_makes_runs_as_they_are_described():
    for joint in [ep.Joint([[2, 1, 3, 0, 2], [2, 1, 1, 3, 1]]), *dependent(9, [2], [2, 4, 6])]:
        model = pairing(joint)
        assert applies(proofs.pairing.binary_x, model) and applies(proofs.pairing.count, model)


def test_the_other_premises_can_be_met():
    third, quarter = Fraction(1, 3), Fraction(1, 4)
    joint = ep.Joint([[1, 2, 0, 3], [2, 0, 5, 1], [4, 4, 1, 2]])
    rows = dict(zip(["x1", "x2", "x3"], joint.p_y_given_x, strict=True))
    ternary = Model({"Y": 4}, p1=joint.p_x[0], p2=joint.p_x[1], W=lambda x, y: rows[x][y])
    assert applies(proofs.ternary.ternary, ternary)

    table = waterfilling(joint, "last")
    table.sizes["R"] = 3
    table.values |= {"A": lambda x, r: int(x == r), "B": lambda r, y: joint.p_xy[r][y], "e": third}
    table.values["ranks"] = lambda x, z, y: int((x + y) % 3 < (z + y) % 3)
    erasures = proofs.erasures.forward, proofs.erasures.backward, proofs.erasures.public
    for derivation in proofs.schemes.rank_full, proofs.optimal.integral, *erasures:
        assert applies(derivation, table), derivation.name

    shares = {
        "d1": quarter,
        "d2": -third,
        "d3": -third / 2,
        "f2": Fraction(3, 7),
        "f3": Fraction(3, 5),
    }
    assert applies(
        proofs.three_values.theorem5,
        Model({}, r=2 * quarter, m1=2 * quarter, m2=quarter, **shares),
        2,
    )
    halves = {f"moves{n}": lambda u: u for n in (1, 2, 3)}
    assert applies(proofs.priors.not_invariant, Model({"U": 2}, w=lambda u: 2 * quarter, **halves))


def test_the_run_that_suits_every_prior_is_chosen_without_one():
    assert not any(language.p in value.free for value in runs.SOME_RUN.values())
