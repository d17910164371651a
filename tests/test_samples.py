"""The outlook on new records, against its formulas in mpmath and numpy, and against simulation."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from samples import trial

import exactpriv as ep
from oracles import EXAMPLE, random_counts


@pytest.mark.parametrize("observe", ["full", "public"])
@pytest.mark.parametrize("leakage", [0, 0.01])
def test_both_figures_follow_their_formulas(observe, leakage):
    counts = np.array(random_counts(3, 5)) * 2  # a common factor is still part of the sample
    result = ep.design(counts, observe, leakage, "waterfill")
    found, n, sizes = ep.new_records(result, confidence=0.9), counts.sum(), counts.sum(axis=1)
    p_u = np.array(result.mechanism.p_u, float)
    kernel = np.broadcast_to(np.array(result.mechanism.forward(), float), (3, 5, len(p_u)))
    variances = [
        np.cov(k.T, aweights=w, bias=True).diagonal() for k, w in zip(kernel, counts, strict=True)
    ]
    extra = (1 - sizes / n) @ variances @ (1 / p_u) / (2 * n * np.log(2))
    assert found.leakage_estimate == pytest.approx(float(result.leakage) + extra)
    least = mpmath.mpf(int(sizes.min()))
    bound = mpmath.sqrt(4 / least) / 2 + mpmath.sqrt(mpmath.log(30) / (2 * least))
    assert found.sample_size == n and 0 <= float(found.total_variation_bound) - bound < 1e-4


def test_on_simulated_samples_the_bound_holds_and_the_estimate_is_near():
    population, rng = np.array(random_counts(2, 6)), np.random.default_rng(0)
    trials = [trial(population / population.sum(), 2000, "full", rng) for _ in range(200)]
    assert sum(far <= said.total_variation_bound for said, _, far in trials) >= 190
    estimates, truths = zip(
        *((said.leakage_estimate, true) for said, true, _ in trials), strict=True
    )
    assert 1 / 1.5 < np.mean(estimates) / np.mean(truths) < 1.5


def test_a_small_sample_is_warned_of(command):
    for scale, small in (1, True), (100, False):
        Path("t.csv").write_text(f"x,a,b\nF,{11 * scale},{9 * scale}\nM,{8 * scale},{12 * scale}\n")
        done = command("design", "t.csv", "--json")
        assert json.loads(done.stdout)["new_records"]["too_small"] is small
        assert ("too small to show" in done.stderr) is small
    assert not ep.new_records(ep.design([[11, 9], [8, 12]], leakage=1)).too_small
    assert ep.new_records(ep.design([[1, 1], [1, 0]])).total_variation_bound == 1


def test_weights_need_a_sample_size(command):
    Path("r.csv").write_text("x,y,weight\nF,a,1100\nF,b,900\nM,a,800\nM,b,1200\n")
    flags = "design", "r.csv", "--private", "x", "--useful", "y", "--count", "weight"
    assert "give --sample-size" in command(*flags).stdout
    assert json.loads(command(*flags, "--json").stdout)["new_records"] is None
    found = json.loads(command(*flags, "--sample-size", 40, "--json").stdout)["new_records"]
    counted = ep.new_records(ep.design([[11, 9], [8, 12]]))
    assert found["leakage_estimate"] == pytest.approx(counted.leakage_estimate)
    assert (found["total_variation_bound"], found["confidence"]) == (
        float(counted.total_variation_bound),
        0.95,
    )
    with pytest.raises(ep.InputError, match="no sample size"):
        ep.new_records(ep.design([[0.1, 0.2], [0.3, 0.4]]))


def test_a_saved_design_remembers_its_sample(tmp_path):
    (result := ep.design(ep.read(EXAMPLE))).save(tmp_path / "m.json")
    saved, fresh = ep.new_records(ep.verify(tmp_path / "m.json")), ep.new_records(result)
    assert (saved.sample_size, saved.total_variation_bound) == (4526, fresh.total_variation_bound)


@pytest.mark.parametrize(
    "options", [{"sample_size": 0}, {"sample_size": 2.5}, {"confidence": 1}, {"confidence": "x"}]
)
def test_bad_arguments(options):
    with pytest.raises(ep.InputError):
        ep.new_records(ep.design([[1, 2], [2, 1]]), **options)
