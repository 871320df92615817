"""Dependent links: the model's checks, and both samplers against quadrature and closed forms."""

import math

import mpmath
import numpy as np
import pytest

import netrel
from netrel import Copula, Network, Unreliability
from netrel._algorithms.copula import upper_quantile
from netrel.errors import LimitError
from tests import oracle
from tests.enumeration import States, one_factor_matrix

SAMPLERS = {
    "crude": ("crude", {}),
    "gibbs": ("gs", {"pilot_size": 300}),
    "shuffled": ("gs", {"pilot_size": 300, "sweep_order": "random", "repair_times": "normal"}),
    "hit-and-run": ("gs", {"pilot_size": 300, "move": "hit-and-run", "steps": 3}),
}


def estimate(network, measure, copula, sampler="gibbs", samples=50_000, **options):
    method, usual = SAMPLERS[sampler]
    return netrel.estimate(
        network,
        measure,
        method=method,
        options=usual | options,
        dependence=copula,
        samples=samples,
        seed=1,
        workers=1,
        store=False,
    )


def assert_near(result, truth, precision):
    assert abs(result.value - truth) <= 4 * result.std_error
    assert result.rel_error < precision


def quadrature(network, measure, loadings, freedom):
    states = States(network)
    values = [
        oracle.state_value(network, measure, network.ends[works].tolist()) for works in states.works
    ]
    return states.dependent_chances(loadings, freedom) @ values


def awkward_network(node_failure=None):
    """Parallel links, a loop, and probabilities of 0, 1 and above one half."""
    links = {
        (3, 4): 0.02,
        (0, 1): 0.6,
        (1, 0): 0.05,
        (2, 2): 0.3,
        (1, 2): 0.0,
        (0, 3): 1.0,
        (2, 4): 0.1,
        (0, 2): 0.2,
        (1, 3): 0.5,
    }
    failure = list(links.values())
    return Network("abcde", list(links), link_failure=failure, node_failure=node_failure)


UNEVEN = np.array([0.8, 0.7, -0.3, 0.5, 0.2, 0.6, 0.85, 0.4, -0.6])


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(
    ("is_dense", "freedom", "node_failure", "measure"),
    [
        (False, None, None, Unreliability(["a", "e"])),
        (False, 3, [0, 0.02, 0, 0.1, 0], Unreliability(min_component=3)),
        (True, None, [0.01, 0, 0.05, 0, 0], Unreliability(max_clusters=2)),
        (True, 1.5, None, Unreliability(["a", "d", "e"])),
    ],
)
def test_awkward_links_and_independent_nodes(sampler, is_dense, freedom, node_failure, measure):
    network = awkward_network(node_failure)
    loadings = UNEVEN if is_dense else np.full(9, math.sqrt(0.6))
    copula = Copula(one_factor_matrix(loadings) if is_dense else 0.6, degrees_of_freedom=freedom)
    result = estimate(network, measure, copula, sampler, 400_000 if sampler == "crude" else 50_000)
    assert_near(result, quadrature(network, measure, loadings, freedom), 0.035)


@pytest.mark.parametrize("sampler", ["crude", "gibbs", "hit-and-run"])
@pytest.mark.parametrize(("correlation", "freedom"), [(-0.4, None), (-0.3, 0.7), (0.9, 2)])
def test_three_parallel_links_have_a_closed_form(sampler, correlation, freedom):
    network = Network("ab", [(0, 1)] * 3, link_failure=0.5)
    copula = Copula(correlation, degrees_of_freedom=freedom)
    result = estimate(network, None, copula, sampler, 400_000 if sampler == "crude" else 60_000)
    assert_near(result, 1 / 8 + 3 * math.asin(correlation) / (4 * math.pi), 0.025)


@pytest.mark.parametrize("sampler", ["gibbs", "hit-and-run"])
@pytest.mark.parametrize("freedom", [None, 5])
def test_a_link_keeps_its_own_probability(sampler, freedom):
    """Only the first link matters. A step that keeps another law would move its tail."""
    network = Network("abc", [(0, 1), (1, 2), (1, 2)], link_failure=[1e-3, 0.2, 0.7])
    copula = Copula(0.5, degrees_of_freedom=freedom)
    steps = 1 if sampler == "gibbs" else 6
    result = estimate(network, Unreliability(["a", "b"]), copula, sampler, steps=steps)
    assert_near(result, 1e-3, 0.04)


@pytest.mark.parametrize(
    ("correlation", "freedom", "truth"),
    [
        (0.0, None, 2.000006e-18),
        (0.5, None, 6.66e-10),
        (0.5, 1000, 7.59e-10),
        (0.5, 30, 1.30e-8),
        (0.5, 4, 4.66e-7),
        (0.5 + 0.5 * np.eye(30), 100, 2.13e-9),
    ],
    ids=["independent", "normal", "t1000", "t30", "t4", "t100-matrix"],
)
def test_rare_failures_of_the_dodecahedron(correlation, freedom, truth):
    network = netrel.read_network("dodecahedron", link_failure=1e-6)
    copula = Copula(correlation, degrees_of_freedom=freedom)
    assert_near(estimate(network, Unreliability([1, 20]), copula, samples=6000), truth, 0.14)


@pytest.mark.parametrize("sampler", ["crude", "gibbs"])
def test_a_matrix_follows_its_links_when_they_are_shuffled(sampler):
    failure = np.array([0.1, 0.2, 0.15, 0.3, 0.1])
    ends = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)])
    loadings = np.array([0.9, 0.85, 0.1, -0.8, -0.9])
    measure, values = Unreliability(["a", "d"]), set()
    for order in np.arange(5), np.array([3, 0, 4, 2, 1]):
        network = Network("abcd", ends[order], link_failure=failure[order])
        result = estimate(network, measure, Copula(one_factor_matrix(loadings[order])), sampler)
        assert_near(result, quadrature(network, measure, loadings[order], None), 0.025)
        values.add(result.value)
    assert len(values) == 1
    unmatched = quadrature(network, measure, loadings, None)
    assert abs(result.value - unmatched) > 10 * result.std_error


def test_a_loop_shows_its_correlation_with_the_failure():
    network = Network("ab", [(0, 0), (0, 1)], link_failure=0.5)
    series = estimate(network, None, Copula(0.5)).series["link_down_given_failure"]
    assert abs(series.values[0] - 2 / 3) <= 4 * series.std_errors[0] < 0.02
    assert series.values[1] == 1


@pytest.mark.parametrize("freedom", [0.5, 1, 4, 30, 1e6])
@pytest.mark.parametrize("tail", [1e-40, 1e-6, 0.3, 0.5 - 1e-9, 0.9])
def test_thresholds_are_accurate_far_out(tail, freedom):
    threshold = float(upper_quantile(np.array([tail]), freedom)[0])
    with mpmath.workdps(80):
        square = mpmath.mpf(threshold) ** 2
        beyond = mpmath.betainc(freedom / 2, 0.5, 0, freedom / (freedom + square), True) / 2
    assert float(beyond if threshold > 0 else 1 - beyond) == pytest.approx(tail, rel=1e-9, abs=0)


def test_a_pilot_that_cannot_move_ends():
    network = netrel.read_network("dodecahedron", link_failure=1e-30)
    with pytest.raises(LimitError, match="raise the option steps"):
        estimate(network, None, Copula(0.0), "hit-and-run", steps=1, pilot_size=10)


def test_the_copula_is_part_of_a_runs_identity():
    network = netrel.read_network("bridge", link_failure=0.1)
    copulas = [None, Copula(0.2), Copula(0.3), Copula(0.3, degrees_of_freedom=4), Copula(0.2)]
    runs = [
        netrel.estimate(network, method="crude", dependence=copula, samples=100, seed=1).run_id
        for copula in copulas
    ]
    assert len(set(runs)) == 4
    assert runs[1] == runs[4]


@pytest.mark.parametrize(
    ("correlation", "freedom", "message"),
    [
        (np.eye(4), None, "4x4, but the network has 5 links"),
        (np.ones((5, 4)), None, "must be square"),
        (np.eye(5) + 0.1 * np.eye(5, k=1), None, "not symmetric: see row 1, column 2"),
        (2 * np.eye(5), None, "1 on its diagonal"),
        (np.ones((5, 5)), None, "not positive definite"),
        (np.full((5, 5), np.nan), None, "finite numbers"),
        ([[1, "x"], ["x", 1]], None, "square matrix of numbers"),
        (1.0, None, "above -1 and below 1"),
        (-0.25, None, "must be above -0.25"),
        (0.5, 0, "degrees of freedom must be above 0"),
        (0.5, -3, "degrees of freedom must be above 0"),
        (0.5, 0.05, "at least 0.1 degrees of freedom"),
        (0.5, 0.1, "too extreme for a t copula"),
    ],
)
def test_bad_models(correlation, freedom, message):
    network = netrel.read_network("bridge", link_failure=1e-12)
    with pytest.raises(netrel.InputError, match=message):
        estimate(network, None, Copula(correlation, degrees_of_freedom=freedom))
