"""Lazy sampling against enumeration, and the first look that chooses it."""

import numpy as np
import pytest
from numpy.random import SFC64

import netrel
from netrel import Network, Supply, Unreliability
from netrel._ext.crude.lazy import LazySampler
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from scripts.benchmarks.uncertain import self_dual_grid
from tests.enumeration import States

QUIET = {"store": False, "workers": 1, "seed": 1}
SAMPLES = 400_000


def small(seed):
    random = np.random.default_rng(seed)
    ends = [(at, at + 1) for at in range(5)] + random.integers(6, size=(7, 2)).tolist()
    return Network(
        range(6),
        ends,
        link_failure=random.choice([0, 0.3, 0.6, 0.9, 1], 12, p=[0.1, 0.35, 0.35, 0.15, 0.05]),
        node_failure=random.choice([0, 0.2], 6, p=[0.7, 0.3]) * (seed % 2),
        one_way=random.random(12) < 0.5 if seed % 4 > 1 else None,
    )


def sampled(network, measure, seed):
    return LazySampler(build_problem(network, measure)).run(SFC64(seed), SAMPLES, Stop())


def assert_binomial(found, truth):
    assert (abs(found - truth) <= 4.5 * np.sqrt(truth * abs(1 - truth) / SAMPLES) + 1e-12).all()


@pytest.mark.parametrize("seed", range(16))
def test_lazy_samples_agree_with_enumeration(seed):
    states = States(network := small(seed))
    hops, from_two = states.hops(["0"]), states.hops(["0", "2"])
    asked = [
        (Unreliability([5], sources=[0]), np.isinf(hops["5"])),
        (Unreliability([4], sources=[0], max_hops=2), hops["4"] > 2),
        (Unreliability([5], sources=[0, 2], max_hops=3), from_two["5"] > 3),
        (Unreliability([3, 5], sources=[0], max_hops=3), np.maximum(hops["3"], hops["5"]) > 3),
    ]
    if seed % 4 < 2:
        asked.append((Unreliability([0, 4]), np.isinf(hops["4"])))
        asked.append((Unreliability([0, 1, 4]), np.isinf(hops["4"] + hops["1"])))
    for measure, is_lost in asked:
        truth = np.float64(states.mean(1.0 * is_lost))
        assert_binomial(sampled(network, measure, seed).moments.mean, truth)
    batch = sampled(network, Supply([0], [1, 5], {1: 2, 5: 3}), seed)
    problem = build_problem(network, Supply([0], [1, 5], {1: 2, 5: 3}))
    truths = {2: states.mean(1.0 * np.isinf(hops["1"])), 3: states.mean(1.0 * np.isinf(hops["5"]))}
    rows = batch.series["rows"].mean
    assert_binomial(rows, np.array([truths[weight] for weight in problem.rows.weights]))
    assert batch.moments.mean == pytest.approx(rows @ problem.rows.weights, rel=1e-9)


def two_stages(width, working):
    """Node 0 leads to a first stage, each node of that to all of a second, and those to node 1."""
    first, second = 2 + np.arange(width), 2 + width + np.arange(width)
    ends = [(0, x) for x in first] + [(x, y) for x in first for y in second]
    ends += [(y, 1) for y in second]
    chances, q = np.zeros(width + 1), 1 - working
    chances[0] = 1
    for _ in range(width):
        chances = q * chances + working * np.roll(chances, 1)
    loss = chances @ (1 - working * (1 - q ** np.arange(width + 1))) ** width
    one_way = np.ones(len(ends), bool)
    return Network(range(2 + 2 * width), ends, link_failure=q, one_way=one_way), loss


@pytest.mark.parametrize("method", ["auto", "crude"])
def test_a_wide_network_that_is_mostly_down_is_sampled_lazily(method):
    network, loss = two_stages(100, 0.01)
    asked = {"method": method, "rel_error": 0.004, "rel_error_of": "reliability"}
    result = netrel.estimate(network, Unreliability([1], sources=[0]), **asked, **QUIET)
    assert result.details == {"lazy": True}
    assert not result.warnings
    assert 0.002 < result.std_error / result.reliability <= 0.004
    assert abs(result.reliability - (1 - loss)) <= 4 * result.std_error


def test_common_failures_are_sampled_without_a_search_for_cuts(monkeypatch):
    monkeypatch.setattr("netrel._core.cuts.learning.CutSearch", None)
    result = netrel.estimate(self_dual_grid(30), Unreliability([0, 1]), rel_error=0.004, **QUIET)
    assert (result.choice, result.warnings) == ("crude", ())
    assert abs(result.value - 0.5) <= 4 * result.std_error


def test_a_column_of_small_probabilities_of_working_is_no_cause_for_doubt(tmp_path):
    for name, options in (("p_working", {}), ("p", {"link_availability": "p"})):
        (path := tmp_path / f"{name}.csv").write_text(f"from,to,{name}\na,b,0.1\nb,c,0.02\n")
        network = netrel.read_network(path, **options)
        assert not network.notes
        assert network.link_failure == pytest.approx([0.9, 0.98])
    path.write_text("from,to,p\na,b,0.001\nb,c,0.002\n")
    assert "mixed up" in netrel.read_network(path, link_availability="p").notes[0]
