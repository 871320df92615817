"""Budgets, identity, and the same bits however a run is reached."""

import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import netrel
from netrel._methods.registry import get_method
from tests.processes import bits, finish, query, start, stored_bits, wait_for

ENDS = netrel.Unreliability([1, 20])


def dodecahedron(failure=0.1):
    return netrel.read_network("dodecahedron", link_failure=failure)


def turnip(**settings):
    return netrel.estimate(dodecahedron(), ENDS, **{"method": "turnip", "seed": 7} | settings)


def test_a_precision_target_stops_at_the_same_place():
    one = turnip(rel_error=0.01, workers=1, store=False)
    assert 0.008 < one.rel_error <= 0.01
    assert one.warnings == ()
    turnip(rel_error=0.05, workers=2)
    assert bits(turnip(rel_error=0.01, workers=4)) == bits(one)


def test_asking_again_or_for_less_returns_what_is_stored():
    first = turnip(samples=20_000)
    assert turnip(samples=20_000) == first
    assert turnip(samples=10) == first
    assert netrel.resume(first.run_id) == first


def test_identity_ignores_budgets_order_and_defaults_but_nothing_else():
    network = dodecahedron()
    shuffled = netrel.Network(
        network.nodes[::-1], 19 - network.ends[::-1, ::-1], link_failure=0.1, name="other"
    )
    first = turnip(samples=100).run_id
    settings = {"method": "turnip", "seed": 7, "samples": 100}
    same = {"options": {"node_closure": "no"}, "memory_limit": "1GB"}
    twin = netrel.estimate(shuffled, netrel.Unreliability(["20", "1"]), **settings, **same)
    assert twin.run_id == first
    others = [
        turnip(samples=100, seed=8),
        turnip(samples=100, method="pmc"),
        turnip(samples=100, options={"convolution_repeats": 2}),
        netrel.estimate(network, **settings),
        netrel.estimate(dodecahedron(0.2), ENDS, **settings),
    ]
    assert len({first, *(result.run_id for result in others)}) == 6


def test_a_fresh_seed_is_recorded_and_an_exact_answer_has_none():
    first, second = (turnip(seed=None, samples=500) for _ in range(2))
    assert first.seed != second.seed
    assert first.seed < 2**53
    assert bits(turnip(seed=first.seed, samples=500, store=False)) == bits(first)
    answers = [netrel.estimate(dodecahedron(), seed=seed) for seed in (None, 1, 2)]
    assert {(result.run_id, result.seed, result.exact) for result in answers} == {(3, None, True)}
    assert answers[0].interval == (answers[0].value, answers[0].value)


@pytest.mark.parametrize("limit", [{"samples": 5000}, {"max_seconds": 0.2}])
def test_a_limit_that_comes_before_the_target_is_reported(limit):
    result = turnip(rel_error=1e-7, **limit)
    assert result.samples > 0
    assert "target-not-reached" in [warning.code for warning in result.warnings]
    assert "target-not-reached" in query("SELECT warnings FROM run_metrics")[0][0]


def test_a_time_limit_also_ends_work_that_has_no_answer_yet():
    network = netrel.read_network("complete:14", link_failure=0.5)
    with pytest.raises(netrel.LimitError, match="max_seconds"):
        netrel.estimate(network, method="factoring", max_seconds=0.01, store=False)


def test_resuming_for_a_while_keeps_a_target_until_it_is_met():
    run_id = turnip(rel_error=1e-7, max_seconds=0.05).run_id
    codes = [warning.code for warning in netrel.resume(run_id, max_seconds=0.05).warnings]
    assert "target-not-reached" in codes
    run_id = turnip(samples=10, seed=8).run_id
    assert netrel.resume(run_id, max_seconds=1).samples > 10


def test_where_runs_are_stored(monkeypatch):
    assert turnip(samples=10, store=False).run_id is None
    assert list(Path().iterdir()) == []
    monkeypatch.setenv("NETREL_DB", "a b?#%41.db")
    turnip(samples=10)
    turnip(samples=10, store=Path("named.db"))
    assert sorted(path.name for path in Path().iterdir()) == ["a b?#%41.db", "named.db"]


def test_a_new_revision_starts_a_new_run_and_says_why(monkeypatch):
    old = turnip(samples=100)
    monkeypatch.setattr(
        "netrel._methods.evolution.turnip.METHOD", replace(get_method("turnip"), revision=99)
    )
    new = turnip(samples=100)
    assert new.run_id != old.run_id
    assert f"run {old.run_id} was made by revision" in new.notes[0]
    with pytest.raises(netrel.InputError, match="revision"):
        netrel.resume(old.run_id, samples=200)


def test_a_run_resumes_without_its_file_with_its_matrix_and_series():
    rng = np.random.default_rng(1)
    ends = rng.permutation(netrel.read_network("bridge").ends)
    network = netrel.Network("dcba", ends, link_failure=rng.uniform(0.01, 0.1, 5), terminals="ad")
    matrix = np.corrcoef(rng.normal(size=(5, 9)))
    settings = {
        "method": "gs",
        "seed": 1,
        "dependence": netrel.Copula(matrix, degrees_of_freedom=5),
    }
    measure = netrel.Unreliability(network.nodes)
    run_id = netrel.estimate(network, measure, samples=300, **settings).run_id
    straight = netrel.estimate(network, measure, samples=2000, store=False, **settings)
    assert straight.series
    assert bits(netrel.resume(run_id, samples=2000)) == bits(straight)


LONG = ["estimate", "dodecahedron", "-t", 1, "-t", 20, "--link-failure", 0.1, "--method", "turnip"]
LONG += ["--seed", 7, "--workers", 1]
SOME = "SELECT samples FROM run_metrics"


def test_a_killed_run_goes_on_to_the_same_bits():
    process = start(*LONG, "--samples", "1e12")
    wait_for(SOME, process)
    process.kill()
    finish(process)
    [(status, samples)] = query("SELECT status, samples FROM run_metrics")
    assert status == "unfinished"
    turnip(samples=samples + 12_345)
    turnip(samples=samples + 12_345, store="straight.db")
    assert stored_bits() == stored_bits("straight.db")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_work_and_says_how_to_resume(number):
    def hear_ctrl_c():  # a background shell would have it ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start(*LONG, "--samples", "1e12", "--db", "my runs.db", preexec_fn=hear_ctrl_c)
    wait_for(SOME, process, "my runs.db")
    process.send_signal(number)
    status, output, errors = finish(process)
    assert status == 128 + number
    assert errors.splitlines()[-1].endswith("netrel resume 1 --db 'my runs.db'")
    [(state, samples)] = query("SELECT status, samples FROM run_metrics", "my runs.db")
    assert state == "interrupted"
    assert f"{samples:,} samples" in output
