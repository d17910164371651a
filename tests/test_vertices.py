"""Listing the vertices of private posteriors, and the floor that sieves them."""

import itertools
import math
import random
from fractions import Fraction as F

import numpy as np
import pytest

import exactpriv as ep
from exactpriv.check.minors import Vertices
from exactpriv.check.sieve import Sieve
from exactpriv.core.problem import Problem
from exactpriv.solve.vertices import listing
from oracles import random_counts

SCALE = 100


def posteriors(problem, vertices, members, faces):
    for inputs, minors in zip(members.T.tolist(), vertices.minors[faces].T.tolist(), strict=True):
        masses = {s: minor * problem.sizes[s] for s, minor in zip(inputs, minors, strict=True)}
        yield {s: F(mass, sum(masses.values())) for s, mass in masses.items() if mass}


@pytest.mark.parametrize("spread", [0, 3, 40])
@pytest.mark.parametrize(("observe", "shape"), [("public", (3, 9)), ("full", (3, 3))])
def test_each_floor_is_just_under_the_reduced_cost(observe, shape, spread):
    rng = random.Random(spread)
    counts = [[n * 10 ** rng.randint(0, spread) for n in row] for row in random_counts(*shape)]
    problem = Problem(ep.Joint(counts), observe)
    duals = [rng.randrange(-9 << SCALE, 9 << SCALE) for _ in problem.inputs]
    vertices, seen = Vertices(problem), 0
    sieve = Sieve(problem, vertices.minors, duals, SCALE)
    for members, faces in vertices:
        floors = dict(sieve.lowest(members, faces, None))
        for i, q in enumerate(posteriors(problem, vertices, members, faces)):
            on_y = np.bincount([problem.inputs[s][1] for s in q], list(map(float, q.values())))
            cost = sum(float(p * duals[s] / 2**SCALE) for s, p in q.items())
            cost -= sum(p * math.log2(p) for p in on_y if p)
            assert cost - 0.03 < floors[i] / 2**SCALE <= cost + 1e-12
            assert i in dict(sieve.lowest(members, faces, floors[i]))
            seen += 1
    assert seen


@pytest.mark.parametrize("shape", [(2, 5), (3, 8), (5, 7)])
def test_the_vertices_are_those_found_by_solving_every_square_system(shape):
    counts = np.array(random_counts(*shape, seed=4))
    problem, prior = Problem(ep.Joint(counts), "public"), counts.sum(axis=1) / counts.sum()
    expected = {
        ys
        for ys in itertools.combinations(range(shape[1]), shape[0])
        if (np.linalg.solve((counts / counts.sum(axis=0))[:, ys], prior) > 0).all()
    }
    assert {tuple(ys) for batch, _ in Vertices(problem) for ys in batch.T.tolist()} == expected


def test_listing_and_pivoting_reach_the_same_optimum(monkeypatch):
    counts = random_counts(4, 14)
    listed = ep.design(counts, "public")
    monkeypatch.setattr(listing, "_MOST_SUBSETS", 0)
    pivoted = ep.design(counts, "public")
    assert listed.optimal and pivoted.optimal and listed.utility == pivoted.utility
