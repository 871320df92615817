"""`netrel.cuts` against the minimal failing sets that enumeration finds."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import Unreliability
from tests import oracle
from tests.processes import call, call_json


def minimal_sets(network, measure):
    """Each with its probability and its loss."""
    failure, links = np.append(network.link_failure, network.node_failure), len(network.ends)

    def value(down):
        up = np.isin(np.arange(len(failure)), down, invert=True) & (failure < 1)
        working = network.ends[up[:links] & up[links:][network.ends].all(axis=1)]
        return oracle.state_value(network, measure, working.tolist())

    found, usual = {}, value(())
    uncertain = np.flatnonzero((failure > 0) & (failure < 1)).tolist()
    for size in range(1, len(uncertain) + 1):
        for down in itertools.combinations(uncertain, size):
            if not any(set(down) >= set(smaller) for smaller in found) and value(down) != usual:
                found[down] = failure[list(down)].prod(), abs(value(down) - usual)
    return found


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_the_list_and_the_first_order_agree_with_enumeration(kind):
    complete = compared = 0
    for seed in range(1, 25):
        network = oracle.random_network(seed, failing_nodes=seed % 2)
        measure = oracle.random_measure(3 * seed + 1, network, kind)
        truth = minimal_sets(network, measure)
        found = netrel.cuts(network, measure, top=4, samples=2000, seed=1, store=False)
        for cut in found.cuts:
            chance, loss = truth[(*cut.links, *(len(network.ends) + x for x in cut.nodes))]
            assert cut.probability == pytest.approx(chance)
            assert cut.share == pytest.approx(chance * loss / found.result.loss)
        likeliest = sorted((chance for chance, _ in truth.values()), reverse=True)[:4]
        if found.is_complete:
            assert [cut.probability for cut in found.cuts] == pytest.approx(likeliest), seed
        if truth:
            size = min(map(len, truth))
            total = sum(p * loss for down, (p, loss) in truth.items() if len(down) == size)
            assert found.cuts[0].probability == pytest.approx(likeliest[0]), seed
            assert (found.smallest_size, found.first_order) == (size, pytest.approx(total, 1e-3))
            complete, compared = complete + found.is_complete, compared + 1
    assert compared >= 8
    assert complete == compared * (kind in ("terminals", "pairs", "components"))


def test_cuts_far_from_any_terminal_are_listed_and_counted():
    graph = nx.disjoint_union_all(nx.random_regular_graph(5, 60, seed=x) for x in range(8))
    graph.add_edges_from(
        (60 * x + k, 60 * ((x + 1) % 8) + 10 + k) for x in range(8) for k in (0, 1)
    )
    network = netrel.Network.from_networkx(graph, link_failure=1e-4)
    found = netrel.cuts(network, top=math.comb(8, 2) + 1, store=False)
    assert [len(cut.parts) for cut in found.cuts] == [4] * 28 + [5]
    assert found.is_complete
    assert found.first_order == pytest.approx(28e-16, rel=1e-5)


def test_the_command(capsys):
    command = ["cuts", "bridge", "--link-failure", 0.1, "-t", 1, "-t", 4, "--top", 3]
    found = call_json(capsys, *command)
    assert [cut["parts"] for cut in found["cuts"][:2]] == [["1 - 2", "1 - 3"], ["2 - 4", "3 - 4"]]
    assert found["cuts"][2]["share"] == pytest.approx(1e-3 / 0.02152)
    assert (found["cuts_complete"], found["first_order"]) == (True, pytest.approx(0.02))
    assert "certainly the likeliest 3" in call(capsys, *command)[1]
    assert call(capsys, *command, "--format", "csv")[1].startswith("probability,share,parts")
    assert call(capsys, *command[:-1], 0)[0] == 2


def test_a_network_that_cannot_fail_has_no_cuts():
    found = netrel.cuts(netrel.read_network("ring:4", link_failure=0), Unreliability())
    assert (found.cuts, found.is_complete, found.first_order) == ((), True, None)
