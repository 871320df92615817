"""`compare` with a metric, and the filters by q and measure."""

import csv
import io

import pytest

import netrel
from tests.processes import call
from tests.stored import BRIDGE_Q, move_run, query, set_seconds, store_run


def test_a_row_per_problem_and_a_column_per_method():
    for network in ("ring:10", "ring:9"):
        for failure in (0.05, 0.1):
            store_run(network=network, failure=failure)
    store_run("pmc", "ring:9"), store_run("pmc", "ring:9", seed=2)
    pooled = {(x["network"], x["link_failure"], x["method"]): x for x in netrel.compare()}
    by_q, by_network = (netrel.compare(metric="vrr", by=by) for by in ("q", "network"))
    assert [(x["network"][5:], x["q"]) for x in by_q] == [
        (size, q) for size in ("9", "10") for q in (0.1, 0.05)
    ]
    assert list(by_network) == [by_q[at] for at in (0, 2, 1, 3)]
    for row in by_q:
        for method in ("crude", "pmc"):
            assert row[method] == pooled.get((row["network"], row["q"], method), {}).get("vrr")
    assert str(by_q).split()[:4] == ["network", "q", "crude", "pmc"]
    assert str(by_network).split()[:4] == ["q", "network", "crude", "pmc"]


def test_marks_in_every_format(capsys):
    ends = netrel.Unreliability("farthest")
    store_run("crude", "grid:6x6", 1e-4, ends, samples=100)
    store_run("rvr", "grid:6x6", 1e-4, ends, samples=20_000)
    result = store_run("turnip", "grid:6x6", 1e-4, ends, samples=20_000)
    set_seconds(result, 2.5e-7 / result.rel_error**2)

    def shown(style, metric="wnrv"):
        return call(capsys, "compare", "--metric", metric, "--format", style)[1]

    q, crude, rvr, turnip = shown("table").splitlines()[2].split()
    assert (q, crude, rvr[-1], turnip) == ("0.0001", "-†", "‡", "2.5e-7*")
    assert "| -† |" in shown("markdown")
    assert r"& $2.5\times10^{-7}$\rlap{$^{*}$} \\" in shown("latex")
    assert shown("latex").isascii()
    assert "grid:6x6, terminals 1 36" in shown("latex")
    (row,) = csv.DictReader(io.StringIO(shown("csv")))
    assert (row["best"], row["warned"], row["unearned"]) == ("turnip", "crude", "rvr")
    assert float(row["turnip"]) == pytest.approx(2.5e-7)
    assert "<0.0362†" in shown("table", "value")


def test_every_metric_has_a_table():
    store_run("exact"), store_run(), store_run("pmc"), store_run(failure=1e-9)
    assert netrel.compare(by="q")[0]["exact"] == pytest.approx(BRIDGE_Q)
    (whole,) = netrel.compare(method="pmc")
    with pytest.raises(netrel.InputError, match="choose from") as refusal:
        netrel.compare(metric="beauty")
    for metric in str(refusal.value).partition("choose from ")[2].split(", "):
        table = netrel.compare(metric=metric)
        assert table[0]["pmc"] == whole[metric]
        assert table.format("latex").count("$") % 2 == 0


def test_no_best_where_a_rival_lacks_the_metric():
    for method in ("crude", "crude-skip"):
        store_run(method, measure=netrel.Components())
    query("UPDATE runs SET is_crude = 0 WHERE method = 'crude-skip'")
    (by_vrr,), (by_wnrv,) = netrel.compare(metric="vrr"), netrel.compare(metric="wnrv")
    assert (by_vrr["crude"], by_vrr["crude-skip"], by_vrr["best"]) == (1, None, "")
    assert by_wnrv["best"]
    with pytest.raises(netrel.InputError, match="cannot be ranked by vrr"):
        netrel.plots.profile("vrr")


def test_unlike_runs_never_share_an_entry():
    store_run(), move_run(store_run(seed=2), version="0.0.1")
    store_run(measure=netrel.Unreliability([1, 3]))
    table = netrel.compare(metric="samples")
    assert table.column("question") == ["terminals 1 3", "terminals 1 4"]
    assert table.column("crude, netrel 0.0.1") == [None, 5000]


def test_filters_by_q_and_measure(capsys):
    store_run(), store_run(failure=1e-3), store_run(measure=netrel.Components())
    unequal = netrel.Network("abc", [(0, 1), (1, 2)], link_failure=[0.1, 0.5667])
    store_run(network=unequal)
    for filters, expected in (
        ({"q": 0.1}, [1, 3]),
        ({"q": ["1e-3", 0.333]}, [2, 4]),
        ({"q": 0.1001}, []),
        ({"q": 0.1, "measure": "components"}, [3]),
    ):
        assert netrel.runs(**filters).column("run_id") == expected
        assert sorted(map(int, netrel.compare(**filters).column("run_ids"))) == expected
    flags = "--q", "1e-3", "--measure", "unreliability", "--columns", "run_id", "--format", "csv"
    assert call(capsys, "runs", *flags)[1] == "run_id\n2\n"
    for bad in ("--q x", "--q 2", "--measure pair", "--by seed"):
        status, _, errors = call(capsys, "compare", *bad.split())
        assert (status, errors.count("\n")) == (2, 1)


def test_an_empty_table_says_why(capsys):
    store_run("exact")
    assert "all exact" in call(capsys, "compare", "--metric", "vrr")[2]
    assert "no run matches" in call(capsys, "compare", "--metric", "vrr", "--q", 0.5)[2]
