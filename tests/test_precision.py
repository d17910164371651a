"""Arb's precision is global. A thread that changes it cannot get a false file accepted."""

import itertools
import json
import sys
from contextlib import contextmanager, suppress
from fractions import Fraction as F

import flint
import pytest
from test_verify import RELEASED, TINY, shifted, verify

import exactpriv as ep
from exactpriv.check import sieve
from exactpriv.check.checker import proved_line
from exactpriv.files.certificate_json import certificate_from_json
from exactpriv.files.json_values import Node

FILES = {path.stem: path for path in RELEASED}
#: The precision that the other thread sets, and how many calls pass between its turns.
MEDDLING = pytest.mark.parametrize(("bits", "period"), [(2, 1), (10, 1), (53, 1), (2, 7), (24, 31)])


@contextmanager
def meddling(bits, period):
    """Stands for a thread that runs at fixed points. Loops that measure their balls outlast it."""
    turns, before = itertools.count(), flint.ctx.prec

    def switch(frame, event, argument):
        if next(turns) % period == 0 and flint.ctx.prec < 1000:
            flint.ctx.prec = bits

    sieve._phi_floors.cache_clear()
    sys.setprofile(switch)
    try:
        yield
    finally:
        sys.setprofile(None)
        flint.ctx.prec = before
        sieve._phi_floors.cache_clear()


def opened(name):
    document = json.loads(FILES[name].read_text())
    return document, document["certificate"]


@MEDDLING
@pytest.mark.parametrize("name", ["v1-function-dual", "v1-vertex-dual", "v2-separately"])
def test_duals_off_by_almost_nothing_give_the_same_exact_bound(name, bits, period):
    (document, found), result = opened(name), ep.verify(FILES[name])
    found["offset"] = [str(TINY * (i * i % 5 - 2)) for i in range(len(found["offset"]))]
    certificate = certificate_from_json(Node(found))
    with meddling(bits, period):
        line = proved_line(result.problem, certificate)
        with pytest.raises(ep.FalseClaimError, match="optimal is claimed to be true"):
            verify(document)
    assert line == proved_line(result.problem, certificate) and line.intercept > result.utility


def raise_floor(found):
    found["floor"] = shifted(found["floor"], F(1, 10**7))


def lower_ceiling(found):
    found["ceiling"] = shifted(found["ceiling"], -F(1, 10**12))


def raise_peaks(found):
    found["duals"] = [dual + 2**14 for dual in found["duals"]]


def raise_prices(found):
    found["prices"] = [[shifted(price, F(1, 10**7)) for price in row] for row in found["prices"]]


@MEDDLING
@pytest.mark.parametrize(
    ("name", "alter", "message"),
    [
        ("v2-boxes", raise_floor, "under its floor"),
        ("v2-boxes-private", raise_floor, "under its floor"),
        ("v2-boxes-full-budget", raise_floor, "under its floor"),
        ("v1-holder", lower_ceiling, "ceiling"),
        ("v2-priced-holder", lower_ceiling, "ceiling"),
        ("v2-peaks", raise_peaks, "do not prove"),
        ("v2-loss-budget", raise_prices, "too high"),
    ],
)
def test_a_condition_that_just_fails_still_fails(name, alter, message, bits, period):
    document, found = opened(name)
    alter(found)
    with meddling(bits, period), pytest.raises(ep.FalseClaimError, match=message):
        verify(document)


@pytest.mark.parametrize("name", FILES)
def test_a_true_file_gives_the_same_values_or_is_refused(name):
    expected, result = ep.verify(FILES[name]), None
    with meddling(2, 5), suppress(ep.FalseClaimError):
        result = ep.verify(FILES[name])
    if result is None:
        assert not expected.optimal
    else:
        assert (result.upper_bound, result.optimal) == (expected.upper_bound, expected.optimal)
