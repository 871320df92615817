import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Every test works in an empty folder, so that the default store is its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NETREL_DB", raising=False)
