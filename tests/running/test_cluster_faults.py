"""Clusters that queue, freeze, lose workers, grow, or have strangers in them. All on 127.0.0.1."""

import asyncio
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin, WorkerPlugin

import netrel
from netrel._running.census import Census, deadly_tasks
from tests.processes import bits, finish, query, start, wait_for
from tests.running.test_cluster import KEEP_NANNIES, NETWORK, estimate

LOCAL = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "local_directory": "dask",
}
ENDLESS = ["estimate", *NETWORK, "--method", "turnip", "--seed", 3, "--samples", "1e12"]


@contextmanager
def local_client(workers, **keywords):
    with (
        dask.config.set(KEEP_NANNIES),
        LocalCluster(n_workers=workers, **LOCAL, **keywords) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def impatient(monkeypatch):
    """A function that from then on gives deadly tasks up as soon as there is no worker."""
    return lambda: monkeypatch.setattr("netrel._running.dispatch._PATIENCE_SECONDS", 0.0)


def wait_for_more(process, replications):
    [(count,)] = query("SELECT count(*) FROM run_replications")
    wait_for(f"SELECT count(*) > {count + replications} FROM run_replications", process)


def assert_it_stops_with_the_bits_of_a_straight_run(process):
    process.send_signal(signal.SIGTERM)
    status, _, errors = finish(process)
    assert status == 143
    [(samples, value)] = query("SELECT samples, value FROM run_metrics")
    assert estimate(samples=samples).value == value
    return errors


def test_waiting_for_the_first_worker_is_announced_and_uses_up_no_time(impatient, monkeypatch):
    impatient()  # A task that has killed no worker waits all the same.
    monkeypatch.setattr("netrel._running.dispatch._REMINDER_SECONDS", 0.5)

    def scale_after_four_messages(record):
        if len(announced) == 3:
            threading.Thread(target=client.cluster.scale, args=[1]).start()
        announced.append(record.getMessage())
        return True

    announced = []
    monkeypatch.setattr(logging.getLogger("netrel"), "filters", [scale_after_four_messages])
    Path("study.toml").write_text(
        'max_seconds = 1\n[[experiments]]\nnetworks = ["dodecahedron"]\nlink_failure = 0.1\n'
        'methods = ["turnip"]\n'
    )
    with local_client(0, processes=False) as client:
        report = netrel.run_campaign("study.toml", scheduler=client)
    assert report.counts["complete"] == 1
    assert all("the cluster has no workers; waiting for some" in each for each in announced[:4])
    assert query("SELECT count(*) > 4 FROM run_replications") == [(1,)]


def test_a_frozen_worker_holds_up_neither_saving_nor_stopping():
    with local_client(2) as client:
        frozen = min(client.run(os.getpid).values())
        process = start(*ENDLESS, "--scheduler", client.scheduler.address)
        wait_for("SELECT samples FROM run_metrics", process)
        os.kill(frozen, signal.SIGSTOP)
        try:
            wait_for_more(process, 20)
            assert_it_stops_with_the_bits_of_a_straight_run(process)
        finally:
            process.kill()
            os.kill(frozen, signal.SIGCONT)


def test_a_late_worker_without_netrel_is_left_out():
    Path("stranger").mkdir()
    Path("stranger/netrel.py").write_text("raise ImportError('No module named netrel')")
    with local_client(1, processes=False) as client:
        address = client.scheduler.address
        process = start(*ENDLESS, "--scheduler", address)
        wait_for("SELECT samples FROM run_metrics", process)
        options = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --no-nanny"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options.split()]
        with subprocess.Popen(command, cwd="stranger", stderr=subprocess.DEVNULL) as stranger:
            try:
                client.wait_for_workers(2, timeout=60)
                wait_for_more(process, 10)
                errors = assert_it_stops_with_the_bits_of_a_straight_run(process)
            finally:
                process.kill()
                stranger.kill()
    assert "has no netrel" in errors
    assert "left out" in errors


def kill_workers_by_factoring(client, tasks=1):
    """A worker that meets `factoring` dies as soon as it holds that many tasks."""

    class DiesOfFactoring(WorkerPlugin):  # A local class reaches the workers by value.
        def setup(self, worker):
            from netrel._running import remote

            def deadly(work, *arguments, set_up=remote._set_up):
                if work.method == "factoring":
                    while len(worker.state.tasks) < tasks:
                        time.sleep(0.01)
                    os._exit(1)
                return set_up(work, *arguments)

            remote._set_up = deadly

    client.register_plugin(DiesOfFactoring())


def test_a_cell_that_kills_workers_or_outgrows_them_fails_alone():
    Path("study.toml").write_text(
        'link_failure = 0.1\nsamples = 2e4\n[[experiments]]\nnetworks = ["bridge"]\n'
        'methods = ["turnip", "factoring", "exact"]\n'
        '[[experiments]]\nnetworks = ["complete:18"]\nmethods = ["exact"]\n'
    )
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        local_client(1, memory_limit="400MB") as client,
    ):
        kill_workers_by_factoring(client)
        cells = netrel.run_campaign("study.toml", scheduler=client).cells
    assert [cell.status for cell in cells] == ["complete", "failed", "complete", "failed"]
    assert "killed one Dask worker after another" in cells[1].error
    assert "half of what the Dask worker has" in cells[3].error


@pytest.mark.parametrize(
    ("allowed_failures", "deaths", "methods"),
    [(3, 2, ["factoring"]), (0, 1, ["factoring", "exact"])],
    ids=["before Dask blames it", "while it is tried again"],
)
def test_a_cell_that_kills_the_last_worker_gets_its_verdict(
    allowed_failures, deaths, methods, impatient
):
    class GivesUp(SchedulerPlugin):
        """It tells the nanny not to restart the last worker, before that worker can die."""

        left = deaths

        def add_worker(self, scheduler=None, worker=None):
            if self.left == 1:
                client.cluster.workers[0].close_gracefully()

        def remove_worker(self, scheduler, worker, **more):
            self.left -= 1
            if not self.left:
                impatient()

    Path("study.toml").write_text(
        f'[[experiments]]\nnetworks = ["bridge"]\nlink_failure = 0.1\nmethods = {methods}\n'
        "samples = 100\n"
    )
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": allowed_failures}),
        local_client(1) as client,
    ):
        kill_workers_by_factoring(client, len(methods))
        client.cluster.scheduler.add_plugin(plugin := GivesUp())
        plugin.add_worker()  # The first worker has joined already.
        cells = netrel.run_campaign("study.toml", scheduler=client).cells
        assert not client.nthreads()
    assert cells[0].status == "failed"
    assert "died with its task, and no worker has come since" in cells[0].error


def test_workers_that_end_together_or_in_good_order_blame_no_task():
    def joins(worker):
        return 0.0, {"action": "add-worker", "worker": worker}

    def leaves(worker, *tasks, expected=False):
        event = {"action": "remove-worker", "worker": worker, "expected": expected}
        return 0.0, event | {"processing-tasks": tasks}

    time_limit = [joins("a"), joins("b"), leaves("a", "x"), leaves("b", "x", "y"), (0.0, "text")]
    assert deadly_tasks(time_limit) == set()
    assert deadly_tasks([*time_limit, joins("c"), leaves("c", "x", expected=True)]) == set()
    assert deadly_tasks([*time_limit, joins("c"), leaves("c", "x", "z")]) == {"x"}


def test_the_census_names_what_is_awaited(monkeypatch):
    now, census = time.monotonic(), Census()
    monkeypatch.setattr("netrel._running.census.time", SimpleNamespace(monotonic=lambda: now))

    def awaited(last_seen, status):
        census.update({"a": {"nthreads": 1, "last_seen": last_seen, "status": status}})
        return census.awaited

    assert awaited(1, "running") is None
    assert "paused every worker" in awaited(2, "paused")
    now += 10
    assert "scheduler does not answer" in census.awaited
    assert "no worker of the cluster answers" in awaited(2, "running")
    assert census.seconds_without_workers == pytest.approx(10)
    assert awaited(3, "running") is None
    assert census.seconds_without_workers == 0


def test_an_adaptive_cluster_grows():
    with local_client(1, processes=False) as client:
        client.cluster.adapt(minimum=1, maximum=2, interval="100ms")
        process = start(*ENDLESS, "--scheduler", client.scheduler.address)
        try:
            client.wait_for_workers(2, timeout=60)
            wait_for("SELECT samples FROM run_metrics", process)
            assert_it_stops_with_the_bits_of_a_straight_run(process)
        finally:
            process.kill()


def test_an_asynchronous_client_works():
    async def on_a_thread():
        async with (
            LocalCluster(n_workers=1, processes=False, asynchronous=True, **LOCAL) as cluster,
            Client(cluster, asynchronous=True, set_as_default=False) as client,
        ):
            with pytest.raises(netrel.InputError, match=r"asyncio\.to_thread"):
                estimate(scheduler=client, samples=5000)
            return await asyncio.to_thread(estimate, scheduler=client, samples=5000)

    async def on_the_loop(address):
        async with Client(address, asynchronous=True, set_as_default=False) as client:
            return estimate(scheduler=client, samples=5000)

    expected = bits(estimate(samples=5000))
    assert bits(asyncio.run(on_a_thread())) == expected
    with local_client(1, processes=False) as client:
        assert bits(asyncio.run(on_the_loop(client.scheduler.address))) == expected


def test_a_short_soak_ends_with_the_bits_of_a_straight_run():
    command = [sys.executable, "-m", "scripts.soaking", "--faults", "12", "--samples", "40000"]
    root = Path(__file__).parents[2]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([*sys.path, str(root)])}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)
    assert "the same bits" in done.stdout, done.stderr
