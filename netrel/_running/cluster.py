"""Runs tasks on a Dask cluster that the user started. Workers return moments and write nothing."""

from __future__ import annotations

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from netrel._common.version import __version__
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._running.executors import Pending
from netrel._running.tasks import Work
from netrel.errors import ClusterError, InputError, NetrelError

_CONNECT_SECONDS = 5
_CENSUS_SECONDS = 2.0
_INLINE_BYTES = 200_000

# These two live on each worker. A task can arrive after its work was stopped.
_stops: dict[str, Stop] = {}
_stopped: deque[str] = deque(maxlen=1000)


class Cluster:
    is_local = False

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "cluster runs need Dask; install netrel with its extra: pip install '.[cluster]'"
            ) from None
        self._is_mine = isinstance(scheduler, str)
        if not self._is_mine and not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        self._client: Any = _connect(distributed, scheduler) if self._is_mine else scheduler
        self._shared: dict[str, Any] = {}
        self._futures: dict[str, WeakSet[Any]] = {}
        self._workers: dict[str, int] = {}
        self._counted_at = -_CENSUS_SECONDS
        try:
            self.threads()
        except BaseException:
            self.close()
            raise

    def threads(self) -> int:
        """Count the workers every few seconds, and refuse newcomers of another version."""
        if time.monotonic() - self._counted_at >= _CENSUS_SECONDS:
            if self._client.status != "running":
                raise _lost(f"the client is {self._client.status}")
            try:
                workers = self._client.nthreads()
                self._check_versions([name for name in workers if name not in self._workers])
            except OSError as error:
                raise _lost(error) from None
            if not workers and (self._workers or self._counted_at < 0):
                logging.getLogger("netrel").warning("the cluster has no workers; waiting for some")
            self._workers, self._counted_at = workers, time.monotonic()
        # With none yet, as while a batch job queues, tasks wait on the scheduler.
        return max(1, sum(self._workers.values()))

    def _check_versions(self, workers: list[str]) -> None:
        # A nested function travels by value, so it also runs where netrel is missing.
        def installed() -> str:
            try:
                return f"netrel {__import__('netrel').__version__}"
            except ImportError:
                return "no netrel"

        found = self._client.run(installed, workers=workers, on_error="ignore") if workers else {}
        for worker, version in found.items():
            if version != f"netrel {__version__}":
                raise _mismatch(f"the worker at {worker}", version, __version__)

    def concurrent_setups(self, memory_limit: int) -> int:
        return self.threads()

    def submit(self, task: Callable[..., Any], work: Work, *arguments: Any) -> Pending:
        try:
            if work.key not in self._shared:
                self._shared[work.key] = self._share(work)
            future = self._client.submit(
                _run, __version__, task, self._shared[work.key], _Opaque(arguments), pure=False
            )
        except Exception as error:
            raise _lost(error) from None
        self._futures.setdefault(work.key, WeakSet()).add(future)
        return _Remote(future)

    def _share(self, work: Work) -> Any:
        """Small work travels with each task, which leaves Dask free to place it anywhere."""
        if len(pickle.dumps(work)) <= _INLINE_BYTES:
            return _Opaque(work)
        # A task, not scattered data: it is made again if its worker dies.
        return self._client.submit(_keep, _Opaque(work), key=f"netrel-{work.key}")

    def release(self, work: Work) -> None:
        self._release(work.key)

    def _release(self, key: str) -> None:
        self._shared.pop(key, None)
        unfinished = [future for future in self._futures.pop(key, ()) if not future.done()]
        if unfinished and self._client.status == "running":
            with suppress(Exception):  # a cluster that is gone has nothing left to stop
                self._client.cancel(unfinished)
                self._client.run(_stop, key, on_error="ignore", callback_timeout=1)

    def close(self) -> None:
        for key in list(self._futures):
            self._release(key)
        if self._is_mine:
            # Closing a client that has lost its scheduler would log a traceback.
            log = logging.getLogger("distributed.client")
            was_disabled, log.disabled = log.disabled, True
            with suppress(Exception):
                self._client.close(timeout=1)
            log.disabled = was_disabled


class _Opaque:
    """Keeps Dask from searching arguments for keys and futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Remote:
    """A Dask future whose cluster failures come out as netrel's own errors."""

    def __init__(self, future: Any) -> None:
        self._future = future

    def add_done_callback(self, callback: Callable[[Any], object], /) -> None:
        self._future.add_done_callback(callback)

    def result(self) -> Any:
        from distributed import CancelledError

        try:
            outcome = self._future.result()
        except (CancelledError, OSError) as error:
            raise _lost(error) from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def _connect(distributed: Any, address: str) -> Any:
    if not address.strip():  # Dask would fall back on a default, or start a cluster
        raise InputError("the scheduler's address is empty; write it like tcp://HOST:8786")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error}); check that it is running, "
            "and write its address like tcp://HOST:8786"
        ) from None


def _lost(cause: object) -> ClusterError:
    return ClusterError(
        f"lost the Dask cluster ({str(cause).partition(chr(10))[0]}); what was done is stored, "
        "so run the same command when it is back"
    )


def _mismatch(worker: str, theirs: str, ours: str) -> ClusterError:
    return ClusterError(
        f"{worker} has {theirs}, but this is netrel {ours}; install the same version everywhere"
    )


def _keep(work: _Opaque) -> _Opaque:
    return work


def _stop(key: str) -> None:
    _stopped.append(key)
    if stop := _stops.pop(key, None):
        stop.set()


def _run(version: str, task: Callable[..., Any], shared: _Opaque, rest: _Opaque) -> Any:
    """Expected errors are returned, as Dask would log raised ones as the worker's failures."""
    if version != __version__:
        return _mismatch("a worker", f"netrel {__version__}", version)
    work = shared.content
    stop = _stops.setdefault(work.key, Stop())
    if work.key in _stopped:
        _stop(work.key)
    try:
        return task(work, stop, *rest.content)
    except (NetrelError, Stopped) as error:
        return error
