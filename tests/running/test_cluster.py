"""A real Dask scheduler with worker processes, all on 127.0.0.1."""

import os
import signal
import socket
from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster

import netrel
from tests.campaigns.test_campaigns import SWEEP
from tests.processes import bits, call, finish, query, start, stored_bits, wait_for

NETWORK = ["dodecahedron", "--link-failure", 0.1]
# By default, a LocalCluster closes a nanny for good if its worker is absent 15 s after any death.
# On a busy machine, that moment can fall into a restart.
KEEP_NANNIES = {"distributed.deploy.lost-worker-timeout": "1h"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        dask.config.set(KEEP_NANNIES),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def estimate(**settings):
    network = netrel.read_network("dodecahedron", link_failure=0.1)
    return netrel.estimate(network, **{"method": "turnip", "seed": 3, "store": False} | settings)


@pytest.mark.parametrize("settings", [{"samples": 50_001}, {"method": "gs", "rel_error": 0.03}])
def test_a_client_gives_the_same_bits(client, settings):
    assert bits(estimate(scheduler=client, **settings)) == bits(estimate(**settings))
    assert client.status == "running"


def test_a_large_network_gives_the_same_bits(client):
    network = netrel.read_network("grid:90x90", link_failure=0.02)
    settings = {"method": "crude", "samples": 500, "seed": 1, "store": False}
    remote = netrel.estimate(network, scheduler=client, **settings)
    assert remote.value > 0
    assert bits(remote) == bits(netrel.estimate(network, **settings))


def test_a_campaign_gives_the_same_bits(client, capsys):
    Path("study.toml").write_text(SWEEP)
    address = client.scheduler.address
    assert call(capsys, "campaign", "run", "study.toml", "--scheduler", address)[0] == 0
    netrel.run_campaign("study.toml", store="local.db")
    assert stored_bits() == stored_bits("local.db")


def test_a_workers_error_comes_back_as_itself(client):
    network = netrel.read_network("grid:9x9", link_failure=0.1)
    with pytest.raises(netrel.LimitError):
        netrel.estimate(network, method="exact", memory_limit="10kB", scheduler=client)


def test_a_worker_of_another_version_is_refused(client):
    def claim(version):
        import netrel

        netrel.__version__ = version

    worker = next(iter(client.nthreads()))
    client.run(claim, "0.0.0", workers=[worker])
    try:
        with pytest.raises(netrel.ClusterError, match=r"has netrel 0\.0\.0"):
            estimate(scheduler=client, samples=10, store=None)
    finally:
        client.run(claim, netrel.__version__, workers=[worker])
    assert os.listdir() == []


def test_a_worker_killed_midway_changes_nothing(client):
    settings = ["--method", "turnip", "--seed", 3, "--samples", "1e12"]
    process = start("estimate", *NETWORK, *settings, "--scheduler", client.scheduler.address)
    wait_for("SELECT samples FROM run_metrics", process)
    os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
    [(count,)] = query("SELECT count(*) FROM run_replications")
    wait_for(f"SELECT count(*) > {count} + 12 FROM run_replications", process)
    process.send_signal(signal.SIGTERM)
    assert finish(process)[0] == 143
    client.wait_for_workers(2)
    [(samples, value)] = query("SELECT samples, value FROM run_metrics")
    assert estimate(samples=samples).value == value


def test_a_scheduler_that_cannot_be_reached_is_named(capsys, monkeypatch):
    monkeypatch.setattr("netrel._running.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as unanswered:  # bound, so that nothing else can be listening there
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        status, _, errors = call(capsys, "estimate", *NETWORK, "--scheduler", address)
    assert (status, errors.count("\n")) == (2, 1)
    assert f"cannot reach a Dask scheduler at {address}" in errors
    assert os.listdir() == []
