"""A pytest plug-in that completes pytest-timeout, whose limit is set in pyproject.toml.

At its limit, a test is failed by a signal, which ends any wait in Python. This plug-in adds two
things. The processes that the test started are killed. And if the test still does not end, because
it is inside a kernel or its cleanup hangs too, the whole pytest process exits with the stacks of
its threads. Under xdist that fails the one test, and a new process takes the remaining tests.
"""

import signal
import threading
import time
from contextlib import suppress

import psutil
import pytest
import pytest_timeout

_LAST_RESORT = pytest.StashKey[threading.Timer]()
_CLOCK_SECONDS = 1  # Linux may date a process this much too early.


def kill_descendants(born_after=0.0):
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.create_time() >= born_after - _CLOCK_SECONDS:
                process.kill()


@pytest.hookimpl(wrapper=True)
def pytest_timeout_set_timer(item, settings):
    is_set = yield
    started, fail = time.time(), signal.getsignal(signal.SIGALRM)

    def kill_and_fail(number, frame):
        # The kill comes first: once the test's cleanup has ended a child, nothing leads to the
        # processes that the child started.
        __tracebackhide__ = True
        if not pytest_timeout.is_debugging():
            kill_descendants(started)
        fail(number, frame)

    def kill_and_exit():
        if not pytest_timeout.is_debugging():
            kill_descendants()
            pytest_timeout.timeout_timer(item, settings)

    if callable(fail):
        signal.signal(signal.SIGALRM, kill_and_fail)
    item.stash[_LAST_RESORT] = timer = threading.Timer(1.2 * settings.timeout + 2, kill_and_exit)
    timer.daemon = True
    timer.start()
    return is_set


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    try:
        return (yield)
    finally:
        if timer := item.stash.get(_LAST_RESORT, None):
            timer.cancel()


def pytest_exception_interact(call):
    """A test that fails in another way must not leave an endless run behind either."""
    kill_descendants(call.start)
