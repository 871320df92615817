"""runs, compare and sql, from Python and from the command line."""

import json
import math
import os
import signal
import threading
from fractions import Fraction
from pathlib import Path

import pytest

import netrel
from netrel import cli
from netrel._ext.sampling.moments import Moments
from netrel._reports.pooling import pooled_moments
from tests.stored import BRIDGE_Q, metrics, move_run, query, set_seconds, store_run


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def pooled_by_hand(results, counts):
    """The mean and relative error of all observations together, in exact arithmetic."""
    total, means = sum(counts), [Fraction(result.loss) for result in results]
    mean = sum(count * each for count, each in zip(counts, means, strict=True)) / total
    squares = sum(
        Fraction(result.std_error) ** 2 * count * (count - 1) + count * (each - mean) ** 2
        for result, count, each in zip(results, counts, means, strict=True)
    )
    return float(mean), math.sqrt(squares / (total * (total - 1)) / mean**2)


def test_filters():
    first, _, third = store_run(), store_run("pmc"), store_run(network="ring:5")
    store_run(failure=0.2)
    query("INSERT INTO cells VALUES ('study', 'x', 'x', 2, NULL), ('study', 'y', 'y', 3, NULL)")
    query("UPDATE runs SET status = 'interrupted' WHERE id = 4")
    move_run(third, version="0.0.1")

    def ids(**filters):
        return netrel.runs(**filters).column("run_id")

    assert ids() == [1, 2, 3, 4]
    assert ids(last=2) == [3, 4]
    assert ids(method="pmc") == [2]
    assert ids(method=["pmc", "crude"], network="bridge") == [1, 2, 4]
    assert ids(network=first.network_hash[:8].upper()) == [1, 2]
    assert ids(network=metrics(first)["topology_hash"][:8]) == [1, 2, 4]
    assert ids(network="some/folder/ring:5") == [3]
    assert ids(campaign="study") == [2, 3]
    assert (ids(status="interrupted"), ids(version="0.0.1")) == ([4], [3])
    assert ids(network="%") == ids(method=[]) == ids(campaign="' OR 1 --") == []
    assert netrel.compare(campaign="study", method="crude").column("run_ids") == ["3"]
    query("UPDATE networks SET name = ? WHERE name = 'ring:5'", first.network_hash[:4])
    assert ids(network=first.network_hash[:4]) == [3]


@pytest.mark.parametrize("filters", [{"status": "running"}, {"network": 3}, {"last": 0}])
def test_bad_filters(filters):
    with pytest.raises(netrel.InputError, match=next(iter(filters))):
        netrel.runs(**filters)


def test_reports_create_no_store():
    for report in (netrel.runs, netrel.compare, lambda: netrel.sql("SELECT 1")):
        with pytest.raises(netrel.StoreError, match="no store"):
            report()
    assert not os.listdir()


def test_a_pool_of_one_is_the_run():
    store_run("exact"), store_run("pmc"), store_run(samples=100_001)
    store_run(measure=netrel.ConnectedPairs(given_disconnected=True))
    assert len(netrel.compare()) == 4
    for row in netrel.compare():
        run = netrel.runs()[int(row["run_ids"]) - 1]
        for name in row.keys() & run.keys():
            assert row[name] == (near(run[name]) if type(run[name]) is float else run[name]), name


@pytest.mark.parametrize(
    "problem",
    [
        {"method": "pmc"},
        {"method": "turnip", "network": "complete:30", "failure": 1e-6},
        {"measure": netrel.ConnectedPairs(given_disconnected=True), "failure": 0.4},
    ],
    ids=["plain", "3e-173", "conditional"],
)
def test_seeds_pool_by_observations(problem):
    results = [store_run(**problem, seed=size, samples=size) for size in (4000, 5000, 7000)]
    counts = [metrics(result)["observations"] for result in results]
    mean, rel_error = pooled_by_hand(results, counts)
    (row,) = netrel.compare()
    assert (row["runs"], row["samples"]) == (3, 16_000)
    assert (row["loss"], row["rel_error"]) == (near(mean), near(rel_error))
    assert row["wnrv"] == near(sum(result.cpu_seconds for result in results) * rel_error**2)
    assert row["interval_low"] < row["value"] < row["interval_high"]
    assert row["interval_high"] - row["interval_low"] == pytest.approx(
        3.92 * rel_error * mean, rel=0.02, abs=0
    )


def test_pooled_metrics_against_the_exact_value():
    store_run("exact")
    results = [store_run("pmc", seed=seed) for seed in (1, 2)]
    for seconds, result in zip((1.0, 3.0), results, strict=True):
        set_seconds(result, seconds)
    query("UPDATE crude_timings SET seconds_per_sample = 1e-4")
    mean, rel_error = pooled_by_hand(results, [5000, 5000])
    exact, row = netrel.compare()
    vrr = BRIDGE_Q * (1 - BRIDGE_Q) / (10_000 * (mean * rel_error) ** 2)
    assert (row["vrr"], row["speedup"]) == (near(vrr), near(vrr * 1e-4 / 4e-4))
    assert row["true_error"] == pytest.approx(mean / BRIDGE_Q - 1)
    assert row["covers"] == (row["interval_low"] <= BRIDGE_Q <= row["interval_high"])
    assert (exact["best"], exact["covers"], row["best"]) == (False, None, True)


def test_counts_past_64_bits():
    pooled = pooled_moments([Moments(10**18, 1.0 + at % 2, 0.0) for at in range(20)])
    assert pooled[:3] == (2 * 10**19, near(1.5), near(0.5))
    store_run(), store_run(seed=2), store_run(seed=3)
    query("DELETE FROM replications")
    query("UPDATE runs SET samples = ?", 2**62)
    query("UPDATE checkpoints SET observations = ?, mean = 0.5, std = 0.5", 2**62)
    (row,) = json.loads(netrel.compare().format("json"))
    assert (row["samples"], row["rel_error"]) == (3 * 2**62, near((3 * 2**62) ** -0.5))


def test_a_warned_run_counts_in_its_pool_and_takes_its_rating_away():
    sound, blind = (
        store_run(failure=0.02, samples=10**5),
        store_run(failure=0.02, samples=9, seed=2),
    )
    assert (metrics(sound)["trusted"], blind.value) == (1, 0)
    set_seconds(store_run("pmc", failure=0.02), 1e6)
    crude, pmc = table = netrel.compare()
    assert crude["value"] == near(sound.value * 100_000 / 100_009)
    assert [crude[name] for name in ("vrr", "speedup", "wnrv", "best")] == [None] * 3 + [False]
    assert pmc["best"]
    assert "no-failure-seen (in 1 of 2 runs)" in table.format()


def test_no_failure_seen_shows_as_a_limit():
    store_run(failure=1e-9, samples=1000), store_run(failure=1e-9, samples=1000, seed=2)
    assert "<0.00184" in netrel.compare().format()  # 1 - 0.025 ** (1 / 2000)
    assert "<0.00368" in netrel.runs().format()


def test_a_run_far_from_the_exact_value_is_not_best():
    store_run("exact"), store_run()
    query("UPDATE runs SET loss = 0.1, value = 0.1 WHERE is_exact")
    row = netrel.compare()[1]
    assert (row["covers"], row["best"]) == (False, False)


def test_a_trusted_run_without_variance_is_best():
    store_run(), store_run("pmc")
    query("DELETE FROM replications")
    query("UPDATE checkpoints SET observations = 5000, mean = 0.02, std = 0.1 * (2 - run_id)")
    row = netrel.compare()[1]
    assert (row["wnrv"], row["vrr"], row["best"]) == (0, None, True)


def test_revisions_options_versions_and_machines_stay_apart():
    results = [store_run(seed=seed) for seed in range(5)]
    store_run(options={"sensitivities": True})
    query("UPDATE runs SET revision = 99 WHERE id = 3")
    move_run(results[3], version="0.0.1")
    move_run(results[4], machine="Z80")
    table = netrel.compare()
    assert sorted(table.column("run_ids")) == ["1 2", "3", "4", "5", "6"]
    assert sum(table.column("best")) == 2  # one for each kind of machine
    for words in ("revision 99", "netrel 0.0.1", "on Z80", "sensitivities=true"):
        assert words in table.format("markdown")


def test_time_spent_elsewhere_is_left_out():
    result = store_run()
    query("UPDATE runs SET cpu_seconds = 100, timed_samples = 1000, timed_seconds = 1")
    (row,) = netrel.compare()
    assert (row["mixed_timing"], row["wnrv"]) == (True, near(5 * result.rel_error**2))


def test_a_run_without_samples():
    store_run()
    query("DELETE FROM replications")
    query("UPDATE checkpoints SET samples = 0, observations = 0")
    query("UPDATE runs SET samples = 0, status = 'failed', value = NULL, loss = NULL")
    assert netrel.compare()[0]["value"] is None
    assert "failed" in netrel.compare().format()


def test_every_problem_has_a_name_of_its_own():
    measures = [
        netrel.Unreliability([1, 4]),
        netrel.Unreliability([1, 3]),
        netrel.Unreliability(),
        netrel.Unreliability(max_clusters=2),
        netrel.Unreliability(min_component=3),
        netrel.ConnectedPairs(),
        netrel.ConnectedPairs(given_disconnected=True),
    ]
    for measure in measures:
        store_run(measure=measure)
    store_run(dependence=netrel.Copula(0.5, degrees_of_freedom=3))
    assert not any("#" in name for name in netrel.compare().column("problem"))
    for failures in ([0.25, 0.5, 0.5], [0.5, 0.5, 0.25]):
        store_run(network=netrel.Network("abc", [(0, 1), (1, 2), (2, 0)], link_failure=failures))
    names = netrel.compare().column("problem")
    assert len(set(names)) == 10
    assert "bridge, q=0.1, terminals 1 4, t(3) copula rho=0.5" in names


@pytest.mark.parametrize("command", ["runs", "compare"])
def test_the_terminal_table_fits(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    results = [store_run("turnip", "complete:30", 1e-6, samples=2000), store_run("exact")]
    store_run(measure=netrel.Unreliability([1, 2, 4]), dependence=netrel.Copula(0.5))
    store_run(), store_run("pmc")
    assert cli.run([command]) == 0
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    assert all(f" {result.value:.6g} " in text for result in results)


def test_command_line(capsys):
    result = store_run()

    def printed(*arguments, status=0):
        assert cli.run(list(arguments)) == status
        return capsys.readouterr()

    assert json.loads(printed("runs", "--json").out) == [metrics(result) | {"tags": "[]"}]
    chosen = printed("compare", "--format", "csv", "--columns", "method, value")
    assert chosen.out == f"method,value\ncrude,{result.value!r}\n"
    assert printed("sql", "SELECT 1 AS one", "--json").out == '[{"one": 1}]\n'
    missed = printed("compare", "--network", "brigde", "--json")
    assert (missed.out, "did you mean 'bridge'" in missed.err) == ("[]\n", True)
    for wrong in (["--format", "xml"], ["--json", "--format", "csv"], ["--columns", "valeu"]):
        assert printed("runs", *wrong, status=2).err.count("\n") == 1


def test_sql_reads():
    store_run()
    assert netrel.sql("SELECT method FROM run_metrics WHERE seed = ?", [1])[0] == {
        "method": "crude"
    }
    assert netrel.sql("SELECT :a AS x, 2 AS x", {"a": 1})[0] == {"x": 1, "x_2": 2}
    found = netrel.sql("SELECT each.value FROM run_metrics, json_each(terminals) AS each")
    assert found.column("value") == ["1", "4"]
    assert "vrr" in netrel.sql("PRAGMA table_info(run_metrics)").column("name")
    assert "vrr" in netrel.sql("SELECT name FROM pragma_table_info('run_metrics')").column("name")
    assert netrel.sql("PRAGMA integrity_check").column("integrity_check") == ["ok"]


REFUSED = [
    "DELETE FROM runs",
    "WITH x AS (SELECT 1) UPDATE runs SET seed = 5 RETURNING id",
    "DROP VIEW run_metrics",
    "CREATE TEMP TABLE scratch (x)",
    "UPDATE sqlite_master SET sql = ''",
    "ATTACH 'other.db' AS other",
    "VACUUM",
    "VACUUM INTO 'copy.db'",
    "ANALYZE",
    "REINDEX",
    "COMMIT",
    "PRAGMA query_only = 0",
    "PRAGMA journal_mode = off",
    "PRAGMA user_version(3)",
    "PRAGMA wal_checkpoint",
    "SELECT 1; DELETE FROM runs",
    "SELECT load_extension('x')",
    "SELEC\n1",
    "SELECT * FROM nowhere",
    "SELECT ?",
    "SELECT 1 LIMIT 'x'",
    "SELECT json('{')",
    "SELECT '\0'",
    "SELECT '\udcff'",
    "SELECT CAST(x'ff' AS TEXT)",
    "-- nothing",
]


def test_sql_refuses_in_one_line_and_changes_nothing():
    store_run()
    before = Path("netrel.db").read_bytes()
    for statement in REFUSED:
        with pytest.raises(netrel.InputError, match=r"^[^\n]+$"):
            netrel.sql(statement)
        assert (os.listdir(), Path("netrel.db").read_bytes()) == (["netrel.db"], before), statement


def test_ctrl_c_ends_a_query():
    store_run()
    long = "WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM n WHERE x < 3e8) "
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            netrel.sql(long + "SELECT count(*) FROM n")
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert caught.value.__context__.sqlite_errorname == "SQLITE_INTERRUPT"
