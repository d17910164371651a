"""What can befall a run: folders, streams, signals, workers, and the caller's global settings."""

import decimal
import errno
import os
import pickle
import signal
import stat
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import psutil
import pytest
from distributed import LocalCluster

import exactpriv as ep
from exactpriv.cli import cluster, process, workers
from exactpriv.files.atomic import atomic_write
from exactpriv.files.csv_out import data_cells, text_cell
from oracles import ADMISSIONS, EXAMPLE, random_counts

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, modes or a shell")
COMMAND = [sys.executable, "-m", "exactpriv"]


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def start(*arguments, **options):
    return subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )


@pytest.mark.parametrize("name", ["design", "curve"])
def test_a_folder_that_takes_no_file_is_found_before_the_table_is_read(command, monkeypatch, name):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        done = command(name, "absent.csv", "-o", "out.json", status=2)
    assert "cannot write out.json: Read-only file system" in done.stderr
    assert "too long" in command(name, "absent.csv", "-o", "n" * 300, status=2).stderr


def test_a_read_only_file_is_not_replaced(command):
    Path("m.json").write_text("before")
    os.chmod("m.json", 0o444)
    assert "read-only" in command("design", EXAMPLE, "-o", "m.json", status=2).stderr
    assert Path("m.json").read_text() == "before"


@posix
@pytest.mark.parametrize("unnamed", [True, False])
def test_a_draft_is_never_more_readable_than_its_target(tmp_path, monkeypatch, unnamed):
    if not unnamed:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    (target := tmp_path / "out").write_text("before")
    target.chmod(0o640)
    with atomic_write(target) as stream:
        assert not mode(stream.fileno()) & ~0o640
    ep.design(ADMISSIONS).save(tmp_path / "m.json")
    assert {p.name: mode(p) for p in tmp_path.iterdir()} == {"out": 0o640, "m.json": 0o600}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (f"design {EXAMPLE} >/dev/full", 2, "No space left"),
        (f"design {EXAMPLE} >&-", 2, "Bad file descriptor"),
        ("--version >/dev/full", 2, "No space left"),
        ("design - <&-", 2, "standard input"),
        ("design absent.csv 2>/dev/full", 2, ""),
        ("design --wrong 2>/dev/full", 2, ""),
    ],
)
def test_a_full_or_closed_stream(arguments, status, message):
    done = subprocess.run(f"{' '.join(COMMAND)} {arguments}", shell=True, capture_output=True)
    assert done.returncode == status
    assert message in done.stderr.decode() and done.stderr.count(b"\n") == bool(message)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_failed_progress_line_stops_nothing(tmp_path, redirection):
    (script := tmp_path / "eager.py").write_text(
        "from exactpriv.cli import main, progress\nprogress._QUIET_SECONDS = 0\nmain.main()"
    )
    line = f"{sys.executable} {script} curve {EXAMPLE} --points 2 {redirection}"
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert done.returncode == 0 and "Budget" in done.stdout


def test_a_closed_pipe_as_windows_reports_it(monkeypatch):
    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit, match="141"), process.guarded_streams():
            raise OSError(errno.EINVAL, "Invalid argument")


def test_windows_gets_no_more_jobs_than_it_allows(monkeypatch):
    sizes = []
    monkeypatch.setattr(workers, "_Pool", lambda n, *_: sizes.append(n) or ThreadPoolExecutor(1))
    monkeypatch.setattr(sys, "platform", "win32")
    with workers.workers(100, None):
        assert sizes == [61]


@posix
def test_an_interrupt_waits_for_an_import_to_end(tmp_path, monkeypatch):
    (tmp_path / "slow_extension.py").write_text(
        "import signal, time\nsignal.raise_signal(signal.SIGTERM)\ntime.sleep(0.05)\nwhole = True"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SystemExit, match="130"), process.interruptible():
        __import__("slow_extension")
        time.sleep(60)
    assert sys.modules.pop("slow_extension").whole


def test_nothing_slow_loads_before_ctrl_c_is_handled():
    code = "import sys, exactpriv.__main__; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"flint", "click", "exactpriv.core"} & set(loaded)
    assert all(getattr(ep, name).__name__ == name for name in ep.__all__)
    assert sorted(" ".join(ep._HOMES.values()).split()) == sorted(ep.__all__)


@posix
@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
def test_no_worker_outlives_the_command(tmp_path, number):
    table = tmp_path / "t.csv"
    table.write_text("\n".join(",".join(map(str, row)) for row in random_counts(9, 12)))
    flags = "--observe", "public", "--schemes", "all", "--jobs", "2"
    with start(*COMMAND, "curve", table, *flags) as running:
        assert "Proposition 3" in running.stderr.readline()
        children = psutil.Process(running.pid).children()
        running.send_signal(getattr(signal, number))
        errors = running.communicate(timeout=60)[1]  # the workers hold its pipes until they end
    assert len(children) >= 2
    if number == "SIGTERM":
        assert running.returncode == 130 and "Traceback" not in errors


@pytest.fixture
def local_cluster(monkeypatch):
    monkeypatch.setattr(cluster, "_WATCH_SECONDS", 0.05)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as running:
        yield running


def test_a_cluster_with_other_code_or_no_workers(command, monkeypatch, local_cluster):
    flags = "curve", EXAMPLE, "--points", 3, "--scheduler", local_cluster.scheduler_address
    monkeypatch.setattr(cluster, "fingerprint", lambda: "another")
    assert "another version of exactpriv" in command(*flags, status=2).stderr
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 1)
    local_cluster.scale(0)
    while local_cluster.scheduler.workers:
        time.sleep(0.01)
    errors = command(*flags, status=2).stderr
    assert "waiting 1 s" in errors and "failed: it had no workers" in errors


def test_a_task_keeps_its_own_error_and_a_lost_scheduler_is_named(local_cluster):
    with workers.workers(1, local_cluster.scheduler_address) as executor:
        with pytest.raises(ZeroDivisionError):
            executor.submit(divmod, 1, 0).result(60)
        waiting = executor.submit(time.sleep, 2)
        local_cluster.close()
        with pytest.raises(ep.InputError, match=r"the Dask cluster failed: \S"):
            waiting.result(60)


@pytest.mark.parametrize("observe", ["full", "public"])
def test_results_can_be_pickled(observe):
    counts = random_counts(3, 4)
    found, limits = ep.curve(counts, observe, points=2, schemes="all"), ep.bounds(counts, observe)
    curve, bounds = pickle.loads(pickle.dumps((found, limits)))
    assert bounds == limits
    assert [r.mechanism for r in curve.results] == [r.mechanism for r in found.results]
    for ours, theirs in zip(found.schemes, curve.schemes, strict=True):
        assert [p.mechanism for p in ours.points] == [p.mechanism for p in theirs.points]


def test_the_callers_decimal_context_changes_nothing(monkeypatch):
    monkeypatch.setattr(decimal.DefaultContext, "rounding", decimal.ROUND_DOWN)
    strict = decimal.Context(prec=2, capitals=0, traps=[decimal.Inexact, decimal.FloatOperation])
    with decimal.localcontext(strict):
        value = ep.Bits.log(3)  # 1.58496250072115618145…
        assert [f"{value:.4f}", f"{value:.17f}"] == ["1.5850", "1.58496250072115618"]
        assert value.decimal(4) == "1.585" and value > 1.5


def test_plots_in_threads_leave_matplotlibs_settings_alone(monkeypatch):
    inside, changed = threading.Event(), threading.Event()
    draw = __import__("exactpriv.plots.mechanisms", fromlist=["_"]).draw_mechanism

    def slowly(*arguments):
        inside.set()
        assert changed.wait(60)
        return draw(*arguments)

    monkeypatch.setattr("exactpriv.plots.mechanisms.draw_mechanism", slowly)
    result = ep.design([[1, 2], [2, 1]])
    with matplotlib.rc_context(), ThreadPoolExecutor(2) as pool:
        expected = {**matplotlib.rcParams.copy(), "lines.linewidth": 7}
        plots = [pool.submit(ep.plot, result) for _ in range(2)]
        assert inside.wait(60), plots[0].exception()
        matplotlib.rcParams["lines.linewidth"] = 7
        changed.set()
        assert all(plot.result() for plot in plots)
        assert dict(matplotlib.rcParams.copy()) == expected


def test_controls_reach_neither_a_notebook_nor_a_csv_file():
    labels = ["a\x1b[2J", "a\\x1b[2J", "a\\\x1b[2J", "b\u202ec", "\x9bd", "\0"]
    cells = list(map(text_cell, labels))
    assert len(set(cells)) == len(labels)
    html = ep.Joint([[1] * len(labels)], y=labels)._repr_html_()
    assert "".join([*cells, *data_cells(labels), html]).isprintable()
    assert text_cell("می\u200cروم C:\\dir") == "می\u200cروم C:\\dir"


def test_turkish_text_is_told_from_icelandic(tmp_path):
    (path := tmp_path / "t.csv").write_text("x,Ağrı,Muş\nKadın,1,2\nErkek,2,1\n", "cp1254")
    with pytest.warns(ep.InputWarning, match="cp1254 is a guess"):
        assert ep.read(path).y == ("Ağrı", "Muş")
    path.write_text("x,Garður,Vík\nKona,1,2\nKarl,2,1\n", "cp1252")
    assert ep.read(path).y == ("Garður", "Vík")


def test_a_tiny_sum_is_shown_as_itself():
    with pytest.warns(ep.InputWarning, match="sum to 7e-20;"):
        ep.Joint([["1e-20", "2e-20"], ["3e-20", "1e-20"]])
