import csv
import itertools
import json
import os
import socket
import sys
from fractions import Fraction as F
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import exactpriv as ep
from exactpriv.cli.commands import figures
from oracles import ADMISSIONS, EXAMPLE, random_counts

COUNTS = random_counts(4, 5)
SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


def contents(found):
    results = [(r.budget, r.mechanism, r.certificate) for r in found.results]
    return results, [[(p.hidden, p.estimate) for p in s.points] for s in found.schemes]


@pytest.mark.parametrize("observe", ["full", "public"])
def test_a_curve_runs_from_perfect_privacy_to_y_above_the_papers_schemes(observe):
    found = ep.curve(COUNTS, observe, points=5)
    first, *_, last = found.results
    assert first.optimal and first.utility == ep.design(COUNTS, observe).utility
    assert last.optimal and (last.leakage, last.utility) == found.reference_lines["upper"][1]
    assert all(a.utility < b.utility for a, b in itertools.pairwise(found.results))
    for result in found.results:
        assert result.leakage <= result.budget
        assert all(result.utility >= scheme.utility_at(result.budget) for scheme in found.schemes)
        assert result.utility <= found.upper_bound(result.budget) <= result.upper_bound
    assert "upper bound" in found._repr_html_()


def test_the_band_holds_between_its_points():
    found = ep.curve(COUNTS, points=4, schemes="none")
    for a, b in itertools.pairwise(found.results):
        for share in F(1, 100), F(1, 2):
            budget = a.budget + (b.budget - a.budget) * share
            assert ep.design(COUNTS, leakage=budget).utility <= found.upper_bound(budget)


@pytest.mark.parametrize(
    "counts", [[[1]], [[1, 2], [2, 4]], [[1, 0], [0, 1]], [[1], [2]], [[0, 0], [1, 2]]]
)
@pytest.mark.parametrize("observe", ["full", "public"])
def test_degenerate_tables_have_curves_and_plots(counts, observe):
    found = ep.curve(counts, observe, points=3)
    assert found.results[-1].utility == ep.entropy(ep.Joint(counts).p_y)
    for what in found, found.results[0]:
        assert ep.plot(what)._repr_png_().startswith(SIGNATURES["png"])


@pytest.mark.parametrize(("text", "flags"), [("1,2\n2,4\n", []), ("1,2\n2,1\n", ["--leakage", 0])])
def test_a_curve_of_one_point(command, text, flags):
    command("curve", "-", *flags, "-o", "p.tsv", "--plot", "p.png", stdin=text)
    assert [line.split("\t")[0] for line in Path("p.tsv").read_text().splitlines()] == [
        "budget",
        "0",
    ]


def test_the_table_the_csv_and_the_json_agree(command):
    flags = EXAMPLE, "--leakage", "0.05,0", "--leakage", "1"
    shown = command("curve", *flags, "-o", "p.csv").stdout
    document = json.loads(command("curve", *flags, "-o", "p.json", "--json").stdout)
    assert document == json.loads(Path("p.json").read_text())
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert [row["budget"] for row in rows] == ["0", "0.05", "1"]
    for row, point in zip(rows, document["points"], strict=True):
        assert f"{float(row['utility']):.6f}" in shown
        for name, value in row.items():
            assert float(value) == pytest.approx(float(point[name]["bits"]), rel=1e-14)
    assert rows[1]["utility"] == ep.design(ADMISSIONS, leakage="0.05").utility.decimal(15)


@pytest.mark.parametrize("suffix", SIGNATURES)
def test_each_format_of_plot(command, suffix):
    command("curve", EXAMPLE, "--points", 3, "--plot", f"c.{suffix}")
    assert Path(f"c.{suffix}").read_bytes().startswith(SIGNATURES[suffix])


def test_a_plot_shows_the_curves_own_values_and_tells_series_apart_without_colour():
    found = ep.curve(COUNTS, points=4)
    (axes,) = ep.plot(found).axes
    assert "(bits)" in axes.get_xlabel() and "(bits)" in axes.get_ylabel()
    lines = {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}
    drawn = lines["Best mechanisms found"].get_xydata().tolist()
    assert drawn == [[float(r.budget), float(r.utility)] for r in found.results]
    markers = [lines[scheme.name].get_marker() for scheme in found.schemes]
    assert len({lines["Best mechanisms found"].get_marker(), *markers}) == 4


def test_a_picture_of_a_mechanism_shows_its_posteriors():
    result = ep.design(ep.Joint(ADMISSIONS, x=[r"$\bad$", "M"]))
    figure = ep.plot(result)
    assert figure._repr_png_().startswith(SIGNATURES["png"]), "a label is not read as mathematics"
    rows = figure.axes[2].images[0].get_array().tolist()
    assert rows == [[1835 / 4526, 2691 / 4526]] * len(result.mechanism.u)


def test_the_figures_command(command, monkeypatch):
    monkeypatch.setattr(figures, "table_8x8", lambda: ep.Joint(COUNTS))
    paths = command("figures", "new/folder", "--format", "svg").stdout.split()
    for path, name in zip(paths, ["Proposition 1", "Algorithm 2", "Proposition 3"], strict=True):
        assert name in Path(path).read_text()


@pytest.mark.parametrize(
    ("module", "flags"),
    [("matplotlib", ["--plot", "c.png"]), ("distributed", ["--scheduler", "x"])],
)
def test_a_missing_extra_is_named(command, monkeypatch, module, flags):
    monkeypatch.setitem(sys.modules, module, None)
    assert "extra" in command("curve", EXAMPLE, *flags, status=2).stderr


def test_local_processes_give_the_serial_output(command):
    flags = "curve", EXAMPLE, "--points", 4, "--json"
    assert command(*flags, "--jobs", 2).stdout == command(*flags).stdout


def test_a_scheduler_that_is_not_there(command, monkeypatch):
    monkeypatch.setattr("exactpriv.cli.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "cannot reach" in command("curve", EXAMPLE, "--scheduler", address, status=2).stderr


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results(command):
    counts, lost = random_counts(7, 6), []
    options = {"points": 4, "time_limit": None}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
        ) as cluster,
        Client(cluster) as client,
    ):
        before = set(client.run(os.getpid).values())

        def lose_a_worker(name, done, total):
            if 0 < done < total and not lost:
                lost.append(min(before))
                os.kill(lost[0], 9)

        executor = client.get_executor(pure=False)
        found = ep.curve(counts, "public", executor=executor, progress=lose_a_worker, **options)
        assert lost[0] not in client.run(os.getpid, on_error="ignore").values()
        flags = "curve", EXAMPLE, "--points", 4, "--json"
        assert (
            command(*flags, "--scheduler", cluster.scheduler_address).stdout
            == command(*flags).stdout
        )
    assert contents(found) == contents(ep.curve(counts, "public", **options))


def test_points_beside_budgets_are_not_ignored_in_silence(command):
    done = command("curve", "-", "--leakage", 0, "--points", 3, stdin="3,1\n1,3\n")
    assert "--points has no effect" in done.stderr
