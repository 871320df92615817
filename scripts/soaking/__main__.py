"""Run campaigns on a Dask cluster through random faults, and compare them with straight runs.

It needs Linux. The cluster is its own, on 127.0.0.1, and it signals only processes that it started.
"""

import argparse
import os
import random
import resource
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from distributed import LocalCluster

import netrel

CAMPAIGN = """\
seeds = [{seed}]
link_failure = 0.05

[[experiments]]
networks = ["dodecahedron", "grid:5x5"]
methods = ["exact", "turnip", "rvr-pc"]
samples = {samples}

[[experiments]]
networks = ["dodecahedron"]
methods = ["gs", "cuts"]
rel_error = 0.01
"""
BITS = """
SELECT problem_hash, method, seed, status, run.samples, value, std_error, position, part.samples,
    mean, std, skewness, kurtosis
FROM run_metrics AS run LEFT JOIN run_replications AS part USING (run_id) ORDER BY 1, 2, 3, position
"""
WORKER = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0 --no-dashboard --no-nanny --nthreads 1"
WEIGHTS = {
    "coordinator killed": 2,
    "coordinator terminated": 1,
    "disk full": 1,
    "worker killed": 2,
    "coordinator frozen": 12,
    "worker frozen": 12,
    "store locked": 12,
}
_PAUSE, _USUAL_FAULT, _LONG_FAULT = 0.25, 0.3, 8.0  # seconds; a long one outlasts ten heartbeats
_LONG_SHARE = 0.02


class Soak:
    def __init__(self, address: str, seed: int) -> None:
        self._address, self._random = address, random.Random(seed)
        self.workers = [self._worker() for _ in range(2)]
        self.coordinator: subprocess.Popen[str] | None = None
        self.faults: Counter[str] = Counter()
        self._endings: dict[object, tuple[float, Callable[[], object]]] = {}  # of faults that last

    def _worker(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self._address]
        command += [*WORKER.split(), "--local-directory", "."]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    def complete(self, file: str, faults: int) -> None:
        """Run the campaign again and again until it is done, with faults up to this many in all."""
        command = [sys.executable, "-m", "netrel", "campaign", "run", file, "--db", "soaked.db"]
        while True:
            self.coordinator, is_calm = (
                subprocess.Popen(
                    [*command, "--scheduler", self._address],
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                    text=True,
                ),
                self.faults.total() >= faults,
            )
            while (errors := self._wait(self._random.expovariate(1 / _PAUSE))) is None:
                self._end_faults(time.monotonic())
                if self.faults.total() < faults:
                    self._strike(self.coordinator)
            if "Traceback" in errors or (is_calm and self.coordinator.returncode):
                raise RuntimeError(f"the campaign ended with:\n{errors}")
            if self.coordinator.returncode == 0:
                return

    def _wait(self, seconds: float) -> str | None:
        assert self.coordinator is not None
        with suppress(subprocess.TimeoutExpired):
            return self.coordinator.communicate(timeout=seconds)[1]
        return None

    def _strike(self, coordinator: subprocess.Popen[str]) -> None:
        [fault] = self._random.choices(list(WEIGHTS), list(WEIGHTS.values()))
        at = self._random.randrange(len(self.workers))
        if fault == "coordinator killed":
            coordinator.kill()
        elif fault == "coordinator terminated":
            coordinator.terminate()
        elif fault == "disk full":  # for this process: no file of its may grow
            resource.prlimit(coordinator.pid, resource.RLIMIT_FSIZE, (0, 0))
        elif fault == "worker killed":
            self.workers[at].kill()
            self.workers[at].wait()
            self.workers[at] = self._worker()
        elif fault == "store locked":
            if not self._lock():
                return
        else:
            process = coordinator if fault == "coordinator frozen" else self.workers[at]
            if process in self._endings:
                return
            process.send_signal(signal.SIGSTOP)
            self._last(process, lambda: process.send_signal(signal.SIGCONT))
        self.faults[fault] += 1

    def _lock(self) -> bool:
        if "lock" in self._endings or not Path("soaked.db").exists():
            return False
        connection = sqlite3.connect("soaked.db", timeout=0, isolation_level=None)
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            connection.close()
            return False
        self._last("lock", connection.close)
        return True

    def _last(self, what: object, ending: Callable[[], object]) -> None:
        is_long = self._random.random() < _LONG_SHARE
        seconds = _LONG_FAULT if is_long else self._random.uniform(0, _USUAL_FAULT)
        self._endings[what] = time.monotonic() + seconds, ending

    def _end_faults(self, until: float) -> None:
        for what in [what for what, (at, _) in self._endings.items() if at <= until]:
            self._endings.pop(what)[1]()

    def close(self) -> None:
        self._end_faults(float("inf"))
        for process in filter(None, [self.coordinator, *self.workers]):
            process.kill()
            process.wait()


def bits(store: str) -> list[tuple[object, ...]]:
    with closing(sqlite3.connect(store)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return connection.execute(BITS).fetchall()


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--samples", type=int, default=300_000, help="of each cell")
    arguments, files = parser.parse_args(), []
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=0, **local) as cluster,
    ):
        os.chdir(folder)
        with closing(Soak(cluster.scheduler_address, arguments.seed)) as soak:
            while not files or soak.faults.total() < arguments.faults:
                files.append(f"round-{len(files) + 1}.toml")
                text = CAMPAIGN.format(seed=len(files), samples=arguments.samples)
                Path(files[-1]).write_text(text)
                soak.complete(files[-1], arguments.faults)
        for file in files:
            netrel.run_campaign(file, store="straight.db", progress=False)
        soaked, straight = bits("soaked.db"), bits("straight.db")
    print(*(f"{count:5} {fault}" for fault, count in soak.faults.most_common()), sep="\n")
    verdict = "the same bits as" if soaked == straight else "DIFFERENT from"
    print(f"{len(soaked)} replications of {len(files)} campaigns: {verdict} a straight run")
    return int(soaked != straight)


if __name__ == "__main__":
    sys.exit(main())
