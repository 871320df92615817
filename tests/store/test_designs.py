"""A stored run of `auto` or `cuts` goes on, and stays right, when its method has been retuned."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import netrel
from netrel._core.cuts import terms
from netrel._core.floors import Floor, floor_error
from netrel._methods import cuts
from netrel._methods.auto import auto
from netrel._runs.redesign import pooled_record
from netrel._runs.run import SetupRecord
from tests import designs
from tests.processes import bits, query

RELEASED = (Path(__file__).parents[1] / "assets/designs-0002.sql").read_text(encoding="utf-8")
RUNS = "SELECT run_id, method, samples FROM run_metrics JOIN run_tags USING (run_id) WHERE tag = "


@pytest.fixture
def released():
    with closing(sqlite3.connect("netrel.db")) as connection:
        connection.executescript(RELEASED)


def marks(run_id):
    return query(f"SELECT designs, variance_earned FROM run_metrics WHERE run_id = {run_id}")[0]


def assert_right(result, truth):
    assert not result.warnings
    assert abs(result.loss - truth) <= 4 * result.std_error + 1e-9 * truth


@pytest.mark.parametrize("name", designs.CASES)
def test_a_released_run_goes_on_pooled(released, name):
    runs = query(f"{RUNS} '{name}'")
    assert runs
    for run_id, _, samples in runs:
        before = netrel.resume(run_id)
        assert (before.run_id, before.samples, marks(run_id)[0]) == (run_id, samples, 1)
        old = query(f"SELECT * FROM run_replications WHERE run_id = {run_id}")
        # The present design may draw for only a part of its samples, as in the run of cuts.
        after = netrel.resume(run_id, samples=16 * samples)
        assert_right(after, designs.CASES[name][2])
        assert after.std_error < 0.8 * before.std_error
        assert query(f"SELECT * FROM run_replications WHERE run_id = {run_id}")[: len(old)] == old
        assert marks(run_id) == (2, 0)
        assert f"the first {samples:,} samples" in after.notes[0]
        if loads := after.series.get("load_unreliability"):
            for value, error in zip(loads.values, loads.std_errors, strict=True):
                assert abs(value - designs.APART) <= 4.5 * error < 0.2 * value


def test_released_candidates_keep_their_places(released):
    [(run_id, _, samples)] = query(f"{RUNS} 'improve'")
    found = netrel.resume(run_id, samples=3 * samples).series["candidates"]
    assert marks(run_id) == (2, 0)
    assert found.keys == (("0", "1"), ("2", "3"))
    assert (
        abs(found.values[0] - designs.APART / 2) <= 4 * found.std_errors[0] < 0.01 * designs.APART
    )


@pytest.mark.parametrize("method", ["auto", "cuts"])
def test_a_released_answer_that_may_be_wrong_is_not_given_to_a_new_request(released, method):
    old = {run_id for run_id, *_ in query(f"{RUNS} 'all'")}
    assert designs.estimate("all", method, rel_error=0.02).run_id not in old


def test_a_pooled_run_has_the_same_bits_however_it_goes_on(released):
    [(run_id, _, samples), _] = query(f"{RUNS} 'supply'")
    netrel.resume(run_id, samples=samples)  # which upgrades the store
    netrel.merge(["netrel.db"], store="straight.db")
    netrel.resume(run_id, samples=2 * samples + 1, workers=2)
    stepped = netrel.resume(run_id, samples=4 * samples)
    assert bits(stepped) == bits(netrel.resume(run_id, samples=4 * samples, store="straight.db"))
    assert marks(run_id)[0] == 2
    netrel.merge(["netrel.db"], store="merged.db")
    assert bits(netrel.resume(run_id, store="merged.db")) == bits(stepped)


@pytest.mark.parametrize("method", ["auto", "cuts"])
def test_only_a_retuning_starts_a_new_design(method, monkeypatch):
    run_id = designs.estimate("all", method, samples=20_000).run_id
    netrel.resume(run_id, samples=30_000)
    assert marks(run_id) == (1, 1)
    monkeypatch.setattr(terms, "LEAST_SAMPLES", 1500)
    assert_right(netrel.resume(run_id, samples=200_000), designs.SPLIT)
    assert marks(run_id) == (2, 0)
    assert not netrel.compare()[0]["best"]


def test_a_sampled_run_that_can_now_be_solved_goes_on(monkeypatch):
    network = netrel.read_network("grid:6x6", link_failure=0.2)
    truth = netrel.estimate(network, method="exact", store=False).loss
    with monkeypatch.context() as patch:
        patch.setattr(auto, "CHEAP_STEPS", 0)
        first = netrel.estimate(network, seed=1, rel_error=0.02)
    assert first.samples
    for target in (1e-4, 1e-6):
        assert_right(result := netrel.resume(first.run_id, rel_error=target), truth)
    assert (result.choice, marks(first.run_id)) == ("exact", (2, 0))


def test_earlier_samples_that_were_wrong_are_found_out(released):
    [_, (run_id, _, samples)] = query(f"{RUNS} 'all'")
    for table in ("checkpoints", "replications"):
        query(f"UPDATE {table} SET mean = 0.7 * mean WHERE run_id = {run_id}")
    assert netrel.resume(run_id, samples=2 * samples).warnings


def test_a_corrected_method_starts_anew_and_its_old_runs_still_go_on(monkeypatch):
    old = designs.estimate("all", "cuts", samples=2000)
    monkeypatch.setattr(cuts, "METHOD", replace(cuts.METHOD, revision=cuts.METHOD.revision + 1))
    assert designs.estimate("all", "cuts", samples=2000).run_id != old.run_id
    assert netrel.resume(old.run_id, samples=4000).samples == 4000


def test_each_design_keeps_its_own_floors():
    def record(floor, longest_size):
        floors = {"loss": [list(floor)]}
        return SetupRecord(
            "unreliability", False, 0, 1, 0, longest_size=longest_size, floors=floors
        )

    old, new = Floor(3e-4, 1e-5), Floor(1.0, 1 / 12, 4.0)
    floors = pooled_record(record(old, 100), 1000, record(new, 500)).error_floors["loss"]
    # Of 4,000 samples, 3,000 are new ones of five draws each.
    own = 0.25 * 3e-4 / 1000, 0.75 * (12 / 15_000) ** 4 / 12
    assert sorted(floor.error(4000) for floor in floors) == pytest.approx(sorted(own))
    assert floor_error(floors, 4000) == pytest.approx(own[0])
