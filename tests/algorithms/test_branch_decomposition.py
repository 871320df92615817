"""Merged pieces against the frontier sweep, on networks too large to enumerate."""

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import Network, RiskGroup, Supply, Unreliability
from netrel._algorithms.simplify import simplify
from netrel._core.reduction import Goal
from netrel._core.reductions import rows
from netrel._core.tree import solve_exactly
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem

AMPLE = Goal(1e9)


def sparse(seed, nodes_fail, groups=0):
    """A cubic core with long links, a smaller ring and trees hung on it."""
    random = np.random.default_rng(seed)
    graph = nx.random_regular_graph(3, 22, seed=seed)
    nx.add_cycle(graph, [3, 22, 23, 24])
    graph.add_edges_from((node, int(random.integers(node))) for node in range(25, 36))
    ends = list(graph.edges)
    ducts = [
        RiskGroup(at, 0.01, links=random.choice(33, 2).tolist(), nodes=[30] * at)
        for at in range(groups)
    ]
    return Network(
        range(36),
        ends,
        link_failure=10 ** random.uniform(-7, -1, len(ends)),
        node_failure=nodes_fail * 10 ** random.uniform(-12, -3, 36),
        risk_groups=ducts,
    )


@pytest.mark.parametrize("nodes_fail", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_rows_and_slopes_are_those_of_two_terminal_sweeps(seed, nodes_fail):
    network, loads = sparse(seed, nodes_fail), [2, 9, 23, 35]
    options = {"method": "exact", "options": {"sensitivities": True}, "store": False}
    table = netrel.estimate(network, Supply([0, 15], loads), **options)
    alone = [
        netrel.estimate(network, Unreliability([x], sources=[0, 15]), **options) for x in loads
    ]
    assert table.series["load_unreliability"].values == pytest.approx(
        [x.value for x in alone], rel=1e-11
    )
    for name in ["link_sensitivity", "node_sensitivity"][: 1 + nodes_fail]:
        total = np.sum([x.series[name].values for x in alone], axis=0)
        assert table.series[name].values == pytest.approx(total, rel=1e-8, abs=1e-30)


@pytest.mark.parametrize(("nodes_fail", "groups"), [(False, 0), (True, 0), (True, 2)])
@pytest.mark.parametrize("measure", [Supply([0, 30]), netrel.EachPair([1, 5, 23, 24, 33, 34, 35])])
def test_the_core_and_what_was_folded_make_the_whole(measure, nodes_fail, groups, monkeypatch):
    problem = build_problem(sparse(1, nodes_fail, groups), measure)
    core_links = rows._core_links

    def with_few_steps(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(rows, "CHEAP_STEPS", 6000)
            return core_links(*arguments)

    monkeypatch.setattr(rows, "_core_links", with_few_steps)
    folded = rows.NarrowRowBlocks.of(problem.memo(simplify).problem, AMPLE, Stop())
    [core] = folded.children
    assert 20 < core.link_count < problem.link_count - 5
    whole, found = (
        solve_exactly(problem, AMPLE, Stop()),
        folded.combine([solve_exactly(core, AMPLE, Stop())]),
    )
    assert found.rows == pytest.approx(whole.rows, rel=1e-11)
    assert found.loss == pytest.approx(whole.loss, rel=1e-11)


def test_a_long_ring_and_a_wide_network():
    loads = netrel.supply(
        netrel.read_network("ring:20000", link_failure=1e-7), sources=[1], store=False
    ).loads
    assert loads[0].unreliability == pytest.approx(
        np.expm1(10_000 * np.log1p(-1e-7)) ** 2, rel=1e-9
    )
    with pytest.raises(netrel.LimitError, match="exact needs more than 2,000 MB"):
        netrel.supply(
            netrel.read_network("complete:30", link_failure=0.1),
            sources=[1],
            method="exact",
            store=False,
        )
