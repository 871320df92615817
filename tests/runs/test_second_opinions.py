"""Networks and series on which a sampler can be wrong with no sign of it in its samples."""

import json
from dataclasses import replace

import numpy as np
import pytest

import netrel
from netrel._runs import checks
from scripts.calibration import composed, misleading, truths
from scripts.calibration.cases import Draws, built_in, network_of
from scripts.hunting import pieces
from tests.processes import call, call_json, query
from tests.runs.test_checks import SMOOTH, codes, evidence_of
from tests.runs.test_hard_cases import ENDS, between_hubs, built

CASES = {case.name: case for case in (*composed.composed_cases(), *misleading.misleading_cases())}
MISLEADING = (
    "many-routes-two-1",
    "long-ring-of-cliques-two-1",
    "ring-of-cliques-pairs-1",
    "ring-of-cliques-given-1",
    "parallel-cliques-two-1",
    "twin-cliques-pairs-1",
    "far-weak-spot-all-1",
    "access-trees-pairs-1",
    "leaves-hide-split-half-1",
    "failing-gateways-pairs-1",
    "sound-cliques-two-path-1",
    "generated-1",
    "bundled-ring-1",
)
BLIND = {"method": "rvr", "options": {"reductions": False}, "samples": 2000}


def estimate(network, measure=None, **settings):
    return netrel.estimate(network, measure, **{"seed": 1, "workers": 1, "store": False} | settings)


def assert_right_and_unwarned(result, loss):
    assert result.warnings == ()
    assert abs(result.loss - loss) <= max(4 * result.std_error, 1e-4 * loss)


@pytest.mark.parametrize("name", MISLEADING)
def test_auto_is_right_on_wide_networks_that_mislead(name):
    case = CASES[name]
    result = estimate(case.network, case.measure, rel_error=0.003)
    assert_right_and_unwarned(result, case.truth)
    if not result.exact and isinstance(case.measure, netrel.Unreliability):
        assert result.bounds[0] * (1 - 1e-7) <= case.truth <= result.bounds[1]


def test_auto_finds_the_cuts_of_a_ring_of_islands():
    """Each way round has six joins of two links, and one of each must fail."""
    draws, q = Draws(0), 1e-4
    ends = [draws.regular(5, 100) + 100 * island for island in range(12)]
    ends += [
        [(100 * at + 1 + link, 100 * ((at + 1) % 12) + 50 + link) for link in range(2)]
        for at in range(12)
    ]
    result = estimate(
        network_of(np.concatenate(ends), q), netrel.Unreliability([0, 600]), rel_error=1e-4
    )
    assert result.warnings == ()
    assert result.value == pytest.approx(36 * q**4 + 2 * q**5, rel=3e-4)


def test_a_named_method_that_misses_many_unlikely_cuts_says_so():
    case = CASES["many-routes-two-1"]
    result = estimate(case.network, case.measure, **BLIND)
    assert result.value < case.truth / 2
    assert {"outside-bounds", "contradicted"} & {warning.code for warning in result.warnings}


def test_variants_of_nested_cuts_that_are_too_many_to_list_need_a_contracted_network():
    route, q = pieces.Series([pieces.Clique(8, 1)] * 4, [0] * 3), [0, 0.35, 1e-9]
    piece = between_hubs([route] * 8)
    network, loss = built(piece, q), piece.law(q, pieces.REACH)[0]
    asked = {"method": "cuts", "samples": 2000}
    result = estimate(network, ENDS, options={"reductions": False, "coarse": False}, **asked)
    assert result.value < 0.99 * loss
    assert {warning.code for warning in result.warnings} & {"outside-bounds", "contradicted"}
    for options in ({}, {"reductions": False}):
        assert_right_and_unwarned(estimate(network, ENDS, options=options, **asked), loss)


def test_rvr_with_failing_nodes_is_right_or_warned():
    network, terminals = built_in("complete:20", 0.1), netrel.Unreliability([1, 2])
    failure = [0.0, 0.0] + [0.1] * 18
    network = netrel.Network(network.nodes, network.ends, link_failure=0.1, node_failure=failure)
    true = 2.0832e-14
    assert_right_and_unwarned(estimate(network, terminals, rel_error=0.003), true)
    results = [estimate(network, terminals, method="rvr", samples=1500, seed=x) for x in range(4)]
    for result in results:
        assert result.warnings or abs(result.value - true) <= 5 * result.std_error


def test_a_dense_network_raises_no_false_alarm():
    result = estimate(built_in("complete:50", 0.85), rel_error=0.003)
    assert_right_and_unwarned(result, 1 - float(truths.CompleteGraph(0.85).connected(50)))


def test_each_point_of_a_curve_has_its_own_warning():
    network, measure = built_in("dodecahedra:3", 0.5), netrel.Unreliability([1, 20])
    result = estimate(network, measure, method="turnip", options={"curve": [1, 4]}, samples=2000)
    curve, true = result.series["curve"], 2.19e-10
    assert curve.warnings[0] is None
    assert not true / 2 < curve.values[1] < 2 * true
    assert curve.warnings[1]
    assert curve.intervals[1][0] <= 1.01 * true <= 1.02 * curve.intervals[1][1]
    assert [warning.code for warning in result.warnings] == ["doubtful-curve"]


def test_a_sensitivity_that_was_never_seen_is_an_upper_limit():
    network, options = built_in("dodecahedron", 0.02), {"sensitivities": True}
    measure = netrel.Unreliability([1, 20])
    exact = estimate(network, measure, method="exact", options=options).series["link_sensitivity"]
    found = estimate(network, measure, method="crude", options=options, samples=20_000, store=None)
    series = found.series["link_sensitivity"]
    unseen = [at for at, value in enumerate(series.values) if value == 0]
    assert unseen
    for at in unseen:
        assert series.warnings[at] == "no-failure-seen"
        assert series.std_errors[at] > 0
        assert series.intervals[at][1] > exact.values[at]
    stored = query(
        "SELECT position FROM run_series WHERE series = 'link_sensitivity' "
        "AND warning = 'no-failure-seen' AND interval_high > 0 ORDER BY position"
    )
    assert [at for (at,) in stored] == unseen


def test_a_narrow_interval_needs_bounds_or_a_second_opinion():
    alone = evidence_of(SMOOTH, 1e-3, is_alone=True)
    mean, error = alone.moments.mean, alone.moments.std_error
    assert codes(alone) == ["unconfirmed"]
    assert codes(replace(alone, bounds=(0.99 * mean, 1.0))) == ["unconfirmed"]
    assert codes(replace(alone, bounds=(0.99 * mean, 1.01 * mean))) == []
    assert codes(replace(alone, second=(mean + error, error))) == []
    assert codes(replace(alone, second=(mean, 5 * error))) == ["unconfirmed"]
    refuted = replace(alone, second=(mean + 6 * error, error))
    assert codes(refuted) == ["contradicted"]
    assert not checks.is_precise(refuted, 0.1)


def test_a_pilot_far_above_the_estimate_refutes_it():
    evidence = evidence_of(SMOOTH, 1e-3)
    assert codes(replace(evidence, largest_pilot=1e-2)) == []
    assert codes(replace(evidence, largest_pilot=3e-2)) == ["contradicted"]


def test_the_guaranteed_range_is_shown_and_stored(capsys):
    command = ["estimate", "bridge", "--link-failure", 0.1, "--method", "crude", "--samples", 1e4]
    low, high = call_json(capsys, *command)["bounds"]
    assert low <= 1 - 0.9**3 * (8 - 11 * 0.9 + 4 * 0.9**2) <= high < 1.001 * low
    assert query("SELECT bound_low, bound_high FROM run_metrics") == [(low, high)]
    assert "Guaranteed" in call(capsys, "show", 1)[1]


@pytest.mark.parametrize("again", ["asked", "resumed"])
def test_a_stored_run_is_judged_by_todays_checks(again):
    case, settings = CASES["many-routes-two-1"], BLIND | {"store": None}
    first = estimate(case.network, case.measure, **settings)
    blueprint = json.loads(query("SELECT blueprint FROM blueprints")[0][0])
    for key in ("checks", "second", "largest_pilot"):
        blueprint.pop(key, None)
    blueprint["bounds"] = [first.value * (1 - 1e-6), 1.0]  # as a blind search would have them
    query(f"UPDATE blueprints SET blueprint = '{json.dumps(blueprint)}'")
    query("UPDATE runs SET warnings = '[]', is_trusted = 1")
    if again == "asked":
        result = estimate(case.network, case.measure, **settings)
    else:
        result = netrel.resume(first.run_id)
    assert (result.run_id, result.value) == (first.run_id, first.value)
    assert "outside-bounds" in {warning.code for warning in result.warnings}
    assert query("SELECT trusted FROM run_metrics") == [(0,)]
