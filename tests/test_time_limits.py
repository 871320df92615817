"""A test that hangs is ended with all its processes, and the tests after it still run."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

HANGING = """
import signal, subprocess, threading, time
from pathlib import Path

import pytest

def start_a_grandchild(name):
    child = subprocess.Popen(["sh", "-c", f"sleep 600 & echo $! > {name}.pid; wait"])
    while not Path(f"{name}.pid").exists():
        time.sleep(0.01)
    return child

@pytest.mark.timeout(2)
def test_in_a_wait():
    child = start_a_grandchild("wait")
    try:
        threading.Event().wait()
    finally:
        child.kill()

@pytest.mark.timeout(2)
def test_deaf_to_signals():
    start_a_grandchild("deaf")
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    threading.Event().wait()

def test_afterwards():
    pass
"""


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_every_test_has_a_limit(pytestconfig):
    assert float(pytestconfig.getini("timeout")) > 0
    assert pytestconfig.pluginmanager.has_plugin("tests.time_limits")


def test_hanging_tests_are_ended_under_xdist():
    Path("test_hanging.py").write_text(HANGING)
    plugins = ["-p", "xdist.plugin", "-p", "pytest_timeout", "-p", "tests.time_limits"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *plugins, "-n", "1"],
        env=os.environ
        | {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "2 failed, 1 passed" in done.stdout, done.stdout + done.stderr
    assert "Timeout (>2.0s)" in done.stdout
    assert "crashed while running 'test_hanging.py::test_deaf_to_signals'" in done.stdout
    pids = [int(file.read_text()) for file in Path().glob("*.pid")]
    assert [is_running(pid) for pid in pids] == [False, False]
