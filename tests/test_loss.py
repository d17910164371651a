"""Releases in Y's own values: against scipy, against bad suggestions, and with forged files."""

import io
import json
import random
from fractions import Fraction
from io import StringIO
from itertools import product

import numpy as np
import pandas as pd
import pytest
from flint import fmpq
from scipy.optimize import linprog, minimize

import exactpriv as ep
from exactpriv.check.checker import check
from exactpriv.solve.loss import sparse
from exactpriv.solve.loss.exact import Basis
from exactpriv.solve.loss.layout import Layout
from exactpriv.tasks.design import pose

PEOPLE = ep.Joint([[9, 2, 4], [1, 6, 3]], x=["F", "M"], y=["1", "2", "5"])
#: Adult (Becker and Kohavi 1996, doi:10.24432/C5XW20, CC BY 4.0): sex and race, by education as a
#: number from 1 to 16. The first five rows are women.
ADULT = [
    [0, 2, 0, 3, 1, 6, 3, 0, 36, 37, 13, 5, 8, 2, 1, 2],
    [3, 2, 9, 4, 5, 5, 11, 4, 82, 76, 11, 11, 99, 17, 7, 0],
    [1, 8, 8, 28, 32, 64, 82, 26, 569, 399, 68, 58, 165, 38, 5, 4],
    [0, 3, 4, 7, 4, 5, 6, 4, 27, 25, 3, 3, 14, 4, 0, 0],
    [12, 31, 63, 118, 102, 215, 330, 110, 2676, 2269, 405, 344, 1333, 475, 79, 80],
    [0, 2, 2, 6, 4, 10, 11, 5, 83, 42, 6, 3, 13, 3, 1, 1],
    [3, 3, 9, 7, 4, 8, 10, 5, 144, 132, 27, 18, 190, 71, 34, 28],
    [4, 8, 13, 28, 57, 69, 71, 44, 605, 347, 44, 49, 165, 48, 10, 7],
    [2, 6, 9, 10, 4, 4, 4, 10, 51, 26, 3, 5, 19, 3, 4, 2],
    [26, 103, 216, 435, 301, 547, 647, 225, 6228, 3938, 802, 571, 3349, 1062, 435, 289],
]


def random_problem(seed, tiny=False):
    """Cells (s, (x1, x2), y) with ties and zeros, and the keywords of a design."""
    rng = random.Random(seed)
    keys = product("abcd"[: rng.randint(2, 4)], product("pq", "rs"), range(rng.randint(2, 4)))
    cells = {key: rng.choice([0, 0, 1, 1, 2, 7, 30]) for key in keys}
    cells[next(iter(cells))] += 1
    if tiny:
        cells = {key: n * 10 ** rng.choice([0, 25, 45]) for key, n in cells.items()}
    joint = ep.Joint.from_cells(cells)
    costs = [[rng.randint(0, 5) * (y != u) for u in joint.y] for y in joint.y]
    goal = {
        "observe": ("full", "public", "columns")[seed % 3],
        "separately": bool(seed // 3 % 2),
        "same_totals": bool(seed // 6 % 2),
        "loss": costs,
    }
    return cells, joint, goal


def arrays(cells, goal):
    """p(s, y), and p(s, z) for each secret, from the cells alone."""
    seen = {"full": lambda k: k[1:], "public": lambda k: k[2], "columns": lambda k: k[0]}
    inputs = list(dict.fromkeys(map(seen[goal["observe"]], cells)))

    def table(value):
        values = list(dict.fromkeys(map(value, cells)))
        found = np.zeros((len(inputs), len(values)))
        for key, n in cells.items():
            found[inputs.index(seen[goal["observe"]](key)), values.index(value(key))] += n
        return found / found.sum()

    parts = [lambda k: k[1][0], lambda k: k[1][1]] if goal["separately"] else [lambda k: k[1]]
    return table(lambda k: k[2]), [table(part) for part in parts]


def linear_parts(useful, goal):
    inputs, width = useful.shape
    rows, sides = [np.kron(np.eye(inputs), np.ones(width))], [np.ones(inputs)]
    if goal["same_totals"]:
        rows.append(np.kron(useful.sum(axis=1), np.eye(width))[1:])
        sides.append(useful.sum(axis=0)[1:])
    return (useful @ np.array(goal["loss"])).ravel(), np.vstack(rows), np.concatenate(sides)


def float_optimum(cells, goal):
    useful, secrets = arrays(cells, goal)
    costs, rows, sides = linear_parts(useful, goal)
    for p in secrets:
        excess = (p - np.outer(p.sum(axis=1), p.sum(axis=0))).T
        rows = np.vstack([rows, np.kron(excess, np.eye(useful.shape[1]))])
    return linprog(costs, A_eq=rows, b_eq=np.pad(sides, (0, len(rows) - len(sides)))).fun


@pytest.mark.parametrize("seed", range(36))
def test_the_least_loss_is_scipys_and_is_proved(seed, tmp_path):
    cells, joint, goal = random_problem(seed)
    result = ep.design(joint, **goal)
    assert (result.optimal, result.independent, result.gap) == (True, True, 0)
    assert float(result.loss) == pytest.approx(float_optimum(cells, goal), abs=1e-8)
    assert result.mechanism.u == joint.y
    assert not goal["same_totals"] or result.mechanism.p_u == joint.p_y
    result.save(tmp_path / "m.json")
    again = ep.verify(tmp_path / "m.json")
    assert (again.loss, again.least_loss, again.optimal) == (result.loss, result.loss, True)


@pytest.mark.parametrize("seed", range(12))
def test_exact_steps_reach_the_optimum_from_any_suggestion(seed):
    _, joint, goal = random_problem(seed)
    problem, rng = pose(joint, **goal), random.Random(seed)
    layout = Layout(problem)
    suggestion = [-1 - i for i in range(layout.rows)]
    suggestion[: layout.inputs] = (
        s * layout.outputs + rng.randrange(layout.outputs) for s in range(layout.inputs)
    )
    basis = Basis(layout, suggestion if seed % 4 else [0] * layout.rows, lambda: None)
    basis.make_feasible()
    least = ep.design(joint, **goal).loss
    assert check(basis.mechanism(), problem, basis.certificate()).least_loss <= least
    basis.make_optimal()
    verdict = check(basis.mechanism(), problem, basis.certificate())
    assert (verdict.loss, verdict.optimal) == (least, True)


@pytest.mark.parametrize("seed", range(12))
def test_cells_too_small_for_floats(seed):
    _, joint, goal = random_problem(seed, tiny=True)
    assert ep.design(joint, **goal).optimal
    assert ep.design(joint, leakage="0.01", **goal).gap <= 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_a_budget_is_bracketed_and_no_float_search_beats_the_bound(seed):
    cells, joint, goal = random_problem(seed)
    budget = 0.002
    result = ep.design(joint, leakage=budget, **goal)
    assert result.gap <= 1e-6
    assert max(result.leakages) <= Fraction(1, 500)
    assert not goal["same_totals"] or result.mechanism.p_u == joint.p_y

    useful, secrets = arrays(cells, goal)
    costs, rows, sides = linear_parts(useful, goal)

    def room(kernel):
        laws = [np.maximum(p.T @ kernel.reshape(useful.shape), 1e-14) for p in secrets]
        return [budget - (q * np.log2(q / np.outer(q.sum(1), q.sum(0)))).sum() for q in laws]

    found = minimize(
        costs.dot,
        np.tile(useful.sum(axis=0), len(useful)),
        jac=lambda _: costs,
        bounds=[(0, 1)] * len(costs),
        constraints=[
            {"type": "eq", "fun": lambda k: rows @ k - sides, "jac": lambda _: rows},
            {"type": "ineq", "fun": room},
        ],
        options={"ftol": 1e-11, "maxiter": 100},
    )
    assert min(room(found.x)) > -1e-6
    assert result.least_loss - 1e-4 <= found.fun <= result.loss + 1e-3


@pytest.mark.parametrize(
    ("race", "observe", "loss", "least"),
    [
        (False, "full", "hamming", (0.025201648, 0.033730163)),
        (False, "public", "hamming", (0.236138877, 0.323544698)),
        (True, "full", "hamming", (0.043871229, 0.051415440)),
        (True, "public", "hamming", (0.650196183, 0.722446697)),
        (False, "full", "absolute", (0.088895954,)),
        (False, "full", "squared", (0.091421064,)),
    ],
)
def test_adult(race, observe, loss, least):
    counts = ADULT if race else np.reshape(ADULT, (2, 5, 16)).sum(axis=1)
    for same_totals, wanted in enumerate(least):
        result = ep.design(
            ep.Joint(counts, y=range(16)), observe, loss=loss, same_totals=same_totals
        )
        assert result.optimal
        assert float(result.loss) == pytest.approx(wanted, abs=1e-9)


def test_hamming_for_a_binary_secret_moves_the_rarer_group():
    """Making p(·|F) and p(·|M) meet changes at least their total variation of one group."""
    distance = sum(abs(a - b) for a, b in zip(*PEOPLE.p_y_given_x, strict=True)) / 2
    assert ep.design(PEOPLE, loss="hamming").loss == min(PEOPLE.p_x) * distance


def test_enough_budget_changes_nothing():
    result = ep.design(PEOPLE, leakage=ep.mutual_information(PEOPLE), loss="squared")
    assert (result.loss, result.optimal) == (0, True)


def test_no_time_still_gives_a_private_mechanism():
    result = ep.design(PEOPLE, loss="hamming", same_totals=True, time_limit=0)
    assert result.independent
    assert result.mechanism.p_u == PEOPLE.p_y
    assert result.loss < Fraction(1, 3)
    assert result.least_loss <= ep.design(PEOPLE, loss="hamming", same_totals=True).loss


def test_flows_that_join_later_give_the_same_optimum(monkeypatch):
    rng = random.Random(1)
    joint = ep.Joint([[rng.randint(0, 9) for _ in range(14)] for _ in range(3)], y=range(14))
    whole = ep.design(joint, loss="absolute", same_totals=True)
    monkeypatch.setattr("exactpriv.solve.loss.program._ALL_FLOWS", 0)
    sifted = ep.design(joint, loss="absolute", same_totals=True)
    assert (sifted.loss, sifted.optimal) == (whole.loss, True)


@pytest.mark.parametrize("budget", ["1e-12", "1e-30", "1e-400", "1e400"])
def test_extreme_budgets(budget):
    assert ep.design(PEOPLE, "public", budget, loss="hamming").gap <= 1e-6


def test_a_huge_loss_forbids_a_change():
    costs = [[abs(y - u) if abs(y - u) < 2 else 10**9 for u in range(5)] for y in range(5)]
    result = ep.design([[9, 2, 4, 7, 1], [3, 6, 3, 2, 5]], leakage=0.01, loss=costs)
    assert result.gap <= 1e-6
    assert all(abs(y - u) < 2 for (_, y), row in result.mechanism.weights.items() for u, _ in row)


def test_past_the_interior_method_a_budget_is_still_spent(monkeypatch):
    best = ep.design(PEOPLE, leakage=0.01, loss="hamming")
    monkeypatch.setattr("exactpriv.solve.loss.barrier._MOST_UNKNOWNS", 0)
    result = ep.design(PEOPLE, leakage=0.01, loss="hamming")
    assert result.stopped == "size"
    assert 0 < result.least_loss <= best.loss < result.loss < ep.design(PEOPLE, loss="hamming").loss


@pytest.mark.parametrize("budget", [0, 0.01])
def test_an_interrupt_keeps_the_best_so_far(budget):
    calls = []

    def interrupt(*bounds):
        calls.append(bounds)
        if len(calls) == 3:
            raise KeyboardInterrupt

    result = ep.design(PEOPLE, "public", budget, loss="squared", progress=interrupt)
    assert result.stopped == "interrupt" or result.gap <= 1e-6
    assert (
        result.least_loss <= ep.design(PEOPLE, "public", budget, loss="squared").loss <= result.loss
    )


def test_a_matrix_is_matched_by_label():
    wanted = ep.design(PEOPLE, loss=[[0, 1, 9], [2, 0, 3], [7, 5, 0]]).problem.loss
    frame = pd.DataFrame([[5, 7, 0], [1, 0, 9], [0, 2, 3]], index=[5, 1, 2], columns=[2, 1, 5])
    for given in frame, StringIO(frame.to_csv()), StringIO(frame.to_csv(index_label="from")):
        assert ep.design(PEOPLE, loss=given).problem.loss == wanted
    with pytest.warns(ep.InputWarning, match="table's order"):
        assert ep.design(PEOPLE, loss=StringIO("0,1,9\n2,0,3\n7,5,0\n")).problem.loss == wanted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "hammming"}, "not a file, nor one of"),
        ({"loss": [[0, 1], [1, 0]]}, "Y has 3 values"),
        ({"loss": [[0, 1, -1]] * 3}, "cannot be negative"),
        ({"loss": StringIO(",1,2\n1,0,1\n2,1,0\n")}, 'no column for "5"'),
        ({"loss": StringIO(",1,2,5\n1,0,1,1\n2,1,0,\n5,1,1,0\n")}, "write 0"),
        ({"same_totals": True}, "needs a loss"),
        ({"separately": True}, "two or more private columns"),
        ({"loss": "hamming", "method": "waterfill"}, "do not cover --loss"),
        ({"gap": -1}, "cannot be negative"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.design(PEOPLE, **options)


def test_a_matrix_may_have_another_case_its_labels_last_and_remarks():
    joint = ep.Joint([[3, 1], [1, 3]], y=["oak", "elm"])
    text = "ELM,OAK,tree,remarks\n5,0,Oak,checked\n0,2,Elm,checked\n"
    wanted = ep.design(joint, loss=[[0, 5], [2, 0]])
    assert ep.design(joint, loss=io.StringIO(text)).problem.loss == wanted.problem.loss


def test_a_matrix_with_only_a_header_has_its_rows_in_that_order():
    joint = ep.Joint([[3, 1], [1, 3]], y=["oak", "elm"])
    with pytest.warns(ep.InputWarning, match="in its columns' order"):
        result = ep.design(joint, loss=io.StringIO("elm,oak\n0,2\n5,0\n"))
    assert result.problem.loss.matrix == ((0, 5), (2, 0))


def test_a_numeric_loss_needs_numbers():
    with pytest.raises(ep.InputError, match=r'numeric Y.*"\(missing\)"'):
        ep.design(ep.Joint([[1, 2], [3, 1]], y=["1", "(missing)"]), loss="absolute")


def nudged(text, by=Fraction(1, 10**40)):
    return str(Fraction(text) + by)


def put(path, change):
    def mutate(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = change(document[path[-1]]) if callable(change) else change

    return mutate


FALSE, MALFORMED = ep.FalseClaimError, ep.InputError
FORGERIES = [
    (0, put(["certificate", "prices", 0], lambda row: list(map(nudged, row))), FALSE, "too high"),
    (0, put(["certificate", "prices", 1, 0], lambda p: nudged(p, -1)), FALSE, "least_loss"),
    (0, put(["certificate", "totals", 0], nudged), FALSE, "optimal"),
    (0, put(["certificate", "totals"], []), FALSE, "each total"),
    (0, put(["certificate", "prices"], lambda rows: rows[1:]), FALSE, "do not fit"),
    (0, put(["certificate", "multipliers"], ["0"]), FALSE, "too high"),
    (0, put(["certificate"], {"kind": "entropy"}), FALSE, "loss-dual"),
    (0, put(["budget"], [["2", "1/100"]]), FALSE, "budget of 0"),
    (0, put(["claims", "loss", "decimal"], nudged), FALSE, "loss is claimed"),
    (0, put(["loss", "matrix", 0, 1], "2"), FALSE, "not that of the absolute loss"),
    (0, put(["loss", "same_totals"], False), FALSE, "each total"),
    (0, put(["u"], lambda labels: labels[::-1]), FALSE, "labels of Y"),
    (
        1,
        put(["certificate", "multipliers", 0], lambda m: nudged(m, -Fraction(m) / 10**6)),
        FALSE,
        "too high",
    ),
    (
        1,
        put(["certificate", "multipliers", 0], lambda m: nudged(m, Fraction(m) / 10**6)),
        FALSE,
        "least_loss",
    ),
    (1, put(["certificate", "multipliers", 0], "-1"), FALSE, "0 or more"),
    (1, put(["certificate", "multipliers"], ["1", "1"]), FALSE, "for each secret"),
    (1, put(["certificate", "prices", 0, 0], "1e999"), FALSE, "too high"),
    (1, put(["claims", "optimal"], True), FALSE, "optimal"),
    (1, put(["budget"], [["2", "1/101"]]), FALSE, "over the budget"),
    (0, put(["version"], 1), MALFORMED, "loss needs version 2"),
    (0, put(["certificate", "prices", 0, 0], 0.5), MALFORMED, "in quotes"),
    (0, put(["certificate", "totals"], None), MALFORMED, "a list"),
    (0, put(["loss", "matrix", 0, 1], "-1"), MALFORMED, "at least 0"),
    (0, put(["loss", "matrix"], lambda rows: rows[1:]), MALFORMED, "must have 3"),
    (0, put(["loss", "name"], "cubed"), MALFORMED, "hamming"),
    (0, lambda document: document["claims"].pop("least_loss"), MALFORMED, "missing"),
    (0, lambda document: document.pop("loss"), MALFORMED, "unknown key"),
]


@pytest.mark.parametrize(("budget", "mutate", "kind", "message"), FORGERIES)
def test_forged_files(budget, mutate, kind, message, tmp_path):
    path = tmp_path / "m.json"
    ep.design(PEOPLE, leakage=Fraction(budget, 100), loss="absolute", same_totals=True).save(path)
    document = json.loads(path.read_text())
    mutate(document)
    path.write_text(json.dumps(document))
    with pytest.raises((FALSE, MALFORMED), match=message) as caught:
        ep.verify(path)
    assert caught.type is kind


def test_totals_that_are_not_kept_are_a_false_claim():
    kept, loose = (ep.design(PEOPLE, loss="hamming", same_totals=flag) for flag in (True, False))
    with pytest.raises(FALSE, match="totals are not the same"):
        check(loose.mechanism, kept.problem, kept.certificate)


@pytest.mark.parametrize("size", [5, 40])
def test_sparse_elimination_solves_its_system(size):
    """The larger system fills in, and so ends in the dense method."""
    rng = random.Random(size)
    rows = [
        {j: fmpq(rng.randint(1, 9), 7) for j in {i, *rng.sample(range(size), size // 4)}}
        for i in range(size)
    ]
    wanted = [fmpq(rng.randint(-9, 9), 5) for _ in rows]
    sides = [sum(entry * wanted[j] for j, entry in row.items()) for row in rows]
    assert sparse.solve(rows, sides, lambda: None) == wanted
    with pytest.raises(ZeroDivisionError):
        sparse.solve([rows[1], *rows[1:]], sides, lambda: None)
