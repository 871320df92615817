"""The metrics of run_metrics and the queries in db/queries, through plain sqlite3."""

from fractions import Fraction
from pathlib import Path

import pytest

import netrel
from tests.stored import BRIDGE_Q, metrics, move_run, query, set_seconds, store_run

QUERIES = Path(__file__).parents[2] / "db" / "queries"


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def ready_made(name):
    """Its rows, which must be the same through netrel as without it."""
    text = (QUERIES / f"{name}.sql").read_text()
    rows = query(text)
    assert list(netrel.sql(text)) == rows
    return rows


def test_vrr_speedup_and_wnrv_follow_their_definitions():
    result = store_run("pmc")
    set_seconds(result, 2.0)
    query("UPDATE crude_timings SET seconds_per_sample = 1e-4")
    variance = result.std_error**2 * 5000
    row = metrics(result)
    assert row["rel_variance"] == near(variance / result.value**2)
    assert row["vrr"] == near(result.value * (1 - result.value) / variance)
    assert row["wnrv"] == near(2.0 * (result.std_error / result.value) ** 2)

    store_run("exact")
    row, vrr = metrics(result), BRIDGE_Q * (1 - BRIDGE_Q) / variance
    assert (row["exact_value"], row["vrr"]) == (near(BRIDGE_Q), near(vrr))
    assert row["speedup"] == near(vrr * 1e-4 / (2.0 / 5000))


def test_vrr_does_not_underflow():
    result = store_run("turnip", "complete:30", 1e-6, samples=2000)
    variance = Fraction(result.std_error) ** 2 * 2000
    assert metrics(result)["vrr"] == near(float(Fraction(result.value) / variance))


def test_exact_and_untrusted_runs_are_not_rated():
    for result in (store_run("exact"), store_run(failure=1e-9), store_run("pmc", samples=3)):
        row = metrics(result)
        assert (row["vrr"], row["speedup"], row["wnrv"]) == (None, None, None)


def test_no_speedup_against_a_timing_from_another_machine():
    move_run(result := store_run("pmc"), machine="other")
    assert metrics(result)["vrr"] > 1
    assert metrics(result)["speedup"] is None


def test_an_answer_that_underflowed_is_no_reference():
    exact = store_run("exact", failure=1e-170)
    assert metrics(exact)["warnings"] == "underflow"
    assert metrics(exact)["exact_value"] is None


def test_every_ready_made_query_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in QUERIES.glob("*.sql"))


def test_best_method():
    crude, pmc = store_run(), store_run("pmc")
    set_seconds(crude, 1e-3)
    set_seconds(pmc, 1e3)
    (best,) = ready_made("best_method")
    assert (best["method"], best["wnrv"]) == ("crude", near(1e-3 * crude.rel_error**2))
    store_run(samples=2, seed=2)
    assert [row["method"] for row in ready_made("best_method")] == ["pmc"]


def test_coverage():
    store_run("exact")
    runs = [store_run(seed=seed) for seed in range(4)]
    store_run(samples=2, seed=4)
    query("UPDATE runs SET interval_high = 0.02 WHERE id = ?", runs[0].run_id)
    covered = sum(run.interval[0] <= BRIDGE_Q <= run.interval[1] for run in runs[1:])
    (row,) = ready_made("coverage")
    assert (row["runs"], row["warned"], row["silent_misses"]) == (5, 1, 4 - covered)
    assert row["coverage"] == covered / 4


def add_cells(*cells):
    for label, run_id, error in cells:
        query("INSERT INTO cells VALUES ('study', ?, ?, ?, ?)", label, label, run_id, error)


def test_needs_attention():
    store_run(), store_run(failure=1e-9), store_run(seed=2)
    query("UPDATE runs SET status = 'interrupted' WHERE id = 3")
    add_cells(("huge", None, "too wide"))
    assert [tuple(row.values()) for row in ready_made("needs_attention")] == [
        (None, "study: huge", "failed", "", "too wide"),
        (2, "bridge, crude", "complete", "no-failure-seen", None),
        (3, "bridge, crude", "interrupted", "", None),
    ]


def test_campaign_progress():
    sound, _, _ = store_run(), store_run(failure=1e-9), store_run(seed=2)
    query("UPDATE runs SET samples = ?, cpu_seconds = 2, setup_seconds = 1", 2**62)
    add_cells(("a", 1, None), ("b", 2, None), ("c", None, "too wide"))
    (row,) = ready_made("campaign_progress")
    assert tuple(row.values()) == ("study", 3, 2, 1, 1, sound.rel_error, 2.0**63, 6.0)


def test_time_spent():
    for seconds, result in enumerate([store_run(), store_run(seed=2), store_run("pmc")], 10):
        set_seconds(result, seconds)
    query("UPDATE runs SET samples = ?", 2**62)
    found = [
        (x["method"], x["runs"], x["samples"], x["cpu_seconds"]) for x in ready_made("time_spent")
    ]
    assert found == [("crude", 2, 2.0**63, 21), ("pmc", 1, 2.0**62, 12)]


def test_across_versions():
    old, new = store_run(), store_run(seed=2)
    move_run(old, version="9.0")
    query("UPDATE runs SET created_at = '2020-01-01 00:00:00' WHERE id = 1")
    set_seconds(old, 6.0)
    set_seconds(new, 2.0)
    (row,) = ready_made("across_versions")
    assert (row["earlier_version"], row["later_version"]) == ("9.0", netrel.__version__)
    assert row["gain"] == near(3 * (old.rel_error / new.rel_error) ** 2)


def test_convergence():
    result = store_run(samples=300_000)
    rows = ready_made("convergence")
    assert (rows[-1]["samples"], rows[-1]["loss"]) == (300_000, near(result.value))
    assert rows[1]["loss"] == near(store_run(samples=rows[1]["samples"], store=False).value)


def test_important_links():
    netrel.importance(netrel.read_network("two-bridges", link_failure=1e-3), method="exact")
    rows = ready_made("important_links")
    assert [row["place"] for row in rows] == [1, 2, 3, 4, 5]
    assert (rows[0]["source"], rows[0]["target"]) == ("4", "5")
    assert rows[0]["birnbaum"] == pytest.approx(1, abs=1e-5)
