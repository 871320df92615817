"""Clusters that queue, freeze, lose workers, grow, or have strangers in them. All on 127.0.0.1."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import netrel
from tests.processes import bits, finish, query, start, wait_for
from tests.running.test_cluster import NETWORK, estimate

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
        LocalCluster(n_workers=workers, **LOCAL, **keywords) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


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


def test_waiting_for_the_first_worker_uses_up_no_time():
    Path("study.toml").write_text(
        'max_seconds = 1\n[[experiments]]\nnetworks = ["dodecahedron"]\nlink_failure = 0.1\n'
        'methods = ["turnip"]\n'
    )
    with local_client(0, processes=False) as client:
        threading.Timer(3.5, client.cluster.scale, [1]).start()
        report = netrel.run_campaign("study.toml", scheduler=client)
    assert report.counts["complete"] == 1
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


def test_a_cell_that_kills_workers_or_outgrows_them_fails_alone():
    class DiesOfFactoring(WorkerPlugin):
        def setup(self, worker):
            from netrel._running import remote

            def deadly(work, *arguments, set_up=remote._set_up):
                if work.method == "factoring":
                    time.sleep(1)  # a nanny gives up on a worker that dies as it starts
                    os._exit(1)
                return set_up(work, *arguments)

            remote._set_up = deadly

    Path("study.toml").write_text(
        'link_failure = 0.1\nsamples = 2e4\n[[experiments]]\nnetworks = ["bridge"]\n'
        'methods = ["turnip", "factoring", "exact"]\n'
        '[[experiments]]\nnetworks = ["complete:18"]\nmethods = ["exact"]\n'
    )
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        local_client(1, memory_limit="400MB") as client,
    ):
        client.register_plugin(DiesOfFactoring())
        cells = netrel.run_campaign("study.toml", scheduler=client).cells
    assert [cell.status for cell in cells] == ["complete", "failed", "complete", "failed"]
    assert "killed one Dask worker after another" in cells[1].error
    assert "half of what the Dask worker has" in cells[3].error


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
