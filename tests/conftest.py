import warnings

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from exactpriv.cli.main import main
from exactpriv.reading.streaming import bulk

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `exactpriv` in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, stdin=None):
        with warnings.catch_warnings():
            done = CliRunner().invoke(
                main, list(map(str, arguments)), stdin, catch_exceptions=False
            )
        assert done.exit_code == status, done.output
        return done

    return run


@pytest.fixture
def blocks(monkeypatch):
    """Sends small files down the route for large ones, and lists whether it took each block."""
    taken = []

    def spy(*arguments):
        taken.append((found := group_block(*arguments)) is not None)
        return found

    group_block = bulk.group_block
    monkeypatch.setattr(bulk, "group_block", spy)
    monkeypatch.setattr("exactpriv.reading.tables.tally.BULK_FROM", 0)
    monkeypatch.setattr("exactpriv.tasks.releasing.drawing.BULK_FROM", 0)
    monkeypatch.setattr("exactpriv.reading.formats.opening._CHUNK", 1000)
    monkeypatch.setattr("exactpriv.reading.formats.delimited._SAMPLE", 1000)
    monkeypatch.setattr("exactpriv.reading.formats.delimited._TAIL", 500)
    return taken
