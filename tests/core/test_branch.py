"""Branch decomposition beside the frontier method, on networks large enough for every stage."""

import itertools

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import LimitError, Network, RiskGroup, Unreliability
from netrel._common.helpers import HELPERS
from netrel._core.engines import choice
from netrel._core.engines.branch import BranchDecomposition
from netrel._core.engines.frontier import FrontierMethod

NODES = 22
TERMINAL_COUNTS = [2, 3, 7, 15, NODES]


@pytest.fixture
def solve(monkeypatch):
    def by(engine, network, terminals, **settings):
        monkeypatch.setattr(choice, "ENGINES", (engine,))
        settings = {"method": "exact", "store": False, "workers": 1, **settings}
        result = netrel.estimate(network, Unreliability(terminals), **settings)
        assert ("boundary_width" in result.details) == (engine is BranchDecomposition)
        return result

    return by


def close(value):
    return pytest.approx(value, rel=1e-10, abs=0)


def tangle(seed, failing_nodes=0):
    """Return the links and the probabilities of a network that is far from planar."""
    random = np.random.default_rng(seed)
    ends = list(nx.random_regular_graph(5, NODES, seed).edges)
    link_failure = random.choice([[1e-7, 1e-5, 1e-3], [0.05, 0.3, 0.9]][seed % 2], len(ends))
    return ends, link_failure, 0.01 * (random.permutation(NODES) < failing_nodes)


@pytest.mark.parametrize("failing_nodes", [0, 4, NODES])
@pytest.mark.parametrize("count", TERMINAL_COUNTS)
@pytest.mark.parametrize("seed", range(2))
def test_single_values(solve, seed, count, failing_nodes):
    ends, links, nodes = tangle(seed + 2 * count, failing_nodes)
    network = Network(range(NODES), ends, link_failure=links, node_failure=nodes)
    ours, truth = (solve(x, network, range(count)) for x in (BranchDecomposition, FrontierMethod))
    assert (ours.value, ours.reliability) == close((truth.value, truth.reliability))


@pytest.mark.parametrize("count", TERMINAL_COUNTS)
def test_risk_groups_against_each_of_their_states(solve, count):
    ends, links, _ = tangle(2 * count + 1)
    members, chances = [[0, 17, 40], [5, 17, 31, 52]], [0.2, 0.4]
    groups = [RiskGroup(f"duct {at}", chances[at], links=members[at]) for at in range(2)]
    truth = 0
    for down in itertools.product([False, True], repeat=2):
        given = links.copy()
        given[list(itertools.chain(*itertools.compress(members, down)))] = 1
        plain = solve(FrontierMethod, Network(range(NODES), ends, link_failure=given), range(count))
        truth += plain.value * np.where(down, chances, np.subtract(1, chances)).prod()
    network = Network(range(NODES), ends, link_failure=links, risk_groups=groups)
    assert solve(BranchDecomposition, network, range(count)).value == close(truth)


@pytest.mark.parametrize("failing_nodes", [0, 4])
@pytest.mark.parametrize("count", TERMINAL_COUNTS)
def test_sensitivities_to_links_and_nodes(solve, count, failing_nodes):
    ends, links, nodes = tangle(count, failing_nodes)
    network = Network(range(NODES), ends[:46], link_failure=links[:46], node_failure=nodes)
    ours, truth = (
        solve(engine, network, range(count), options={"sensitivities": True})
        for engine in (BranchDecomposition, FrontierMethod)
    )
    assert ours.series.keys() == truth.series.keys()
    for name, series in truth.series.items():
        assert ours.series[name].values == pytest.approx(series.values, rel=1e-9, abs=1e-30)


def test_threads_change_no_bit_and_little_memory_only_the_rounding(solve, monkeypatch):
    threads, share_out = [], type(HELPERS).map

    def watched(helpers, task, numbers):
        threads.append(helpers.count)
        return share_out(helpers, task, numbers)

    def value(engine=BranchDecomposition, **settings):
        ends = list(nx.random_regular_graph(5, 28, 0).edges)
        return solve(engine, Network(range(28), ends, link_failure=0.3), None, **settings).value

    monkeypatch.setattr(type(HELPERS), "map", watched)
    alone = value()
    assert alone == value(workers=3) == close(value(FrontierMethod))
    assert set(threads) == {1, 3}
    assert value(memory_limit=12 * 10**6) == close(alone)
    with pytest.raises(LimitError):
        value(memory_limit=10**6)
