import os
import sys
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from netrel._methods.plugins import known

pytest_plugins = ["tests.time_limits"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_approx = pytest.approx


def _relative_approx(expected, rel=None, abs=None, **more):
    """pytest's own allows 1e-12 whatever `rel` is, and so takes any rare failure for any other."""
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return _approx(expected, rel=rel, abs=abs, **more)


pytest.approx = _relative_approx


def pytest_configure(config):
    """Give child processes a temporary cache of bytecode where Python is told to write none.

    Many containers say so. Each process that a test starts would then compile SciPy and Dask anew.
    """
    if sys.dont_write_bytecode:
        cache = tempfile.TemporaryDirectory(prefix="netrel-bytecode-", ignore_cleanup_errors=True)
        config.add_cleanup(cache.cleanup)
        os.environ["PYTHONPYCACHEPREFIX"] = cache.name
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Every test works in an empty folder, so that the default store is its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NETREL_DB", raising=False)


@pytest.fixture(autouse=True)
def own_methods(monkeypatch):
    """An outside method that one test loads must not be there for the next."""
    monkeypatch.setattr(known, "declared", {})
    monkeypatch.setattr(known, "revisions", {})


@pytest.fixture
def command(capsys):
    """Run a command line that must succeed, in this process, and return what it printed."""
    from netrel.cli import run

    def succeed(*words):
        capsys.readouterr()
        assert run(list(words)) == 0
        return capsys.readouterr()

    return succeed
