"""A quick part of the calibration, and whole runs whose warnings are known."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import netrel
from netrel._runs import checks
from scripts.calibration import cases, composed, marks, truths
from scripts.calibration.runs import ESTIMATORS
from scripts.calibration.study import study
from tests import oracle

CASES = {case.name: case for case in (*cases.all_cases(), *composed.composed_cases())}
QUICK = ("dodecahedron-0.1", "two-halves", "unequal-dodecahedron", "nodes-hidden", "pairs-hidden")
QUICK_WIDE = ("twin-cliques-two-3", "many-routes-two-2", "chain-of-cliques-all-1")


def counts_of(method, names, seeds=8):
    estimators = [estimator for estimator in ESTIMATORS if estimator.name == method]
    studies = (study(CASES[name], estimators, range(1, seeds + 1), 0.005) for name in names)
    return sum((counts for each in studies for _, counts in each), Counter())


def estimate(network, measure, method, **budget):
    return netrel.estimate(
        network, measure, method=method, seed=1, workers=1, store=False, **budget
    )


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    "method", ["crude", "crude-skip", "pmc", "turnip", "rvr", "rvr-pc", "gs", "frontier-8"]
)
def test_no_wrong_result_is_unwarned(method):
    counts = counts_of(method, QUICK)
    assert counts["unwarned"] >= 10
    assert counts["missed"] == 0
    assert counts["covered"] >= 0.85 * counts["unwarned"]  # too few runs to ask for the full mark


@pytest.mark.parametrize(
    "method", ["cuts", "turnip", "rvr-pc", "turnip curve", "crude sensitivities"]
)
def test_no_wrong_result_on_a_wide_network_is_unwarned(method):
    counts = counts_of(method, QUICK_WIDE)
    assert counts["unwarned"] >= 8
    assert counts["missed"] == 0


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("auto frequency", "routes-from-hubs-two-3"),
        ("auto sensitivities", "ring-of-small-sites-components-2"),
    ],
)
def test_sensitivities_allow_for_what_only_the_value_has_found(method, name):
    counts = counts_of(method, [name], seeds=2)
    assert counts["results"] >= 2
    assert counts["missed"] == 0


def test_the_calibration_notices_checks_that_are_blind(monkeypatch):
    monkeypatch.setattr(checks, "inspect", lambda evidence: [])
    missed = list(marks.missed_marks("rvr", counts_of("rvr", ["two-halves"])))
    assert any("had no warning" in text for text in missed)


def test_the_calibration_runs_as_a_program():
    command = [
        "-m",
        "scripts.calibration",
        "--methods",
        "crude",
        "--cases",
        "bridge",
        "--seeds",
        "3",
    ]
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, *command], cwd=root, capture_output=True, text=True)
    assert "| `crude` | 1 |" in done.stdout
    assert done.returncode == ("Every mark is met" not in done.stdout)


def test_the_known_answers_agree_with_enumeration():
    network, graph = cases.built_in("complete:5", 0.3), truths.CompleteGraph(0.3)
    for measure, answer in (
        (netrel.Unreliability(), 1 - graph.connected(5)),
        (netrel.Unreliability([1, 2]), graph.pair_apart(5)),
        (netrel.Unreliability(max_clusters=2), graph.more_clusters(5, 2)),
        (netrel.Unreliability(min_component=4), graph.all_smaller(5, 4)),
        (netrel.Components(), 1 + graph.extra_components(5)),
    ):
        assert float(answer) == pytest.approx(oracle.enumerate_value(network, measure))
    network = cases.built_in("bridge", 0.2, 0.1)
    for measure in (netrel.ConnectedPairs(), netrel.TwoPathPairs(given_disconnected=True)):
        loss = 6 - oracle.enumerate_value(network, measure)
        assert truths.enumerated(network, measure) == pytest.approx(loss)


@pytest.mark.parametrize("name", ["joined-cliques", "two-halves"])
@pytest.mark.parametrize("budget", [{"samples": 5000}, {"rel_error": 0.01}])
def test_rvr_is_right_or_warned_where_the_weak_spot_is_hidden(name, budget):
    case = CASES[name]
    result = estimate(case.network, case.measure, "rvr", **budget)
    is_right = abs(result.value - case.truth) <= max(4 * result.std_error, 1e-3 * case.truth)
    assert is_right != ("outside-bounds" in codes(result))
    assert "target-not-reached" not in codes(result)


@pytest.mark.parametrize(
    ("name", "true"), [("dodecahedron", 2.000003e-17), ("complete:30", 3e-173)]
)
def test_a_result_that_is_exact_to_first_order_is_unwarned(name, true):
    result = estimate(cases.built_in(name, 1e-6), None, "rvr-pc", rel_error=0.01)
    assert result.value == pytest.approx(true, rel=1e-3, abs=0)
    assert not codes(result)


def test_crude_gives_an_upper_limit_when_it_sees_nothing():
    result = estimate(cases.built_in("dodecahedron", 1e-4), None, "crude", samples=10_000)
    assert codes(result) == {"no-failure-seen"}
    assert result.interval == pytest.approx((0, 3.688e-4), rel=1e-3)
