"""`Network` and its hashes, the built-in topologies, and what `netrel info` finds in them."""

import pickle

import networkx as nx
import numpy as np
import pytest

from netrel import InputError, Network, info, read_network, write_network
from netrel._reports.overview import info_rows
from tests.io.test_tables import save


def random_parts(rng):
    nodes, links = rng.integers(2, 13), rng.integers(1, 16)
    return {
        "nodes": list(range(nodes)),
        "ends": rng.integers(nodes, size=(links, 2)),
        "link_failure": rng.choice([0.1, 0.2, 0.3], links),
        "node_failure": rng.choice([0, 0.5], nodes),
    }


def hashes(parts):
    network = Network(**parts)
    return network.topology_hash, network.network_hash


def multigraph(network):
    graph = nx.MultiGraph(network.links)
    graph.add_nodes_from(network.nodes)
    return graph


@pytest.mark.parametrize("seed", range(30))
def test_hashes_ignore_order_and_decoration(seed):
    rng = np.random.default_rng(seed)
    parts = random_parts(rng)
    nodes, links = rng.permutation(len(parts["nodes"])), rng.permutation(len(parts["ends"]))
    shuffled = {
        "nodes": list(map(str, nodes)),
        "ends": rng.permuted(np.argsort(nodes)[parts["ends"][links]], axis=1),
        "link_failure": parts["link_failure"][links],
        "node_failure": parts["node_failure"][nodes],
    }
    decoration = {
        "name": "other",
        "terminals": [0, 1],
        "labels": ["x"] * len(nodes),
        "notes": ["y"],
    }
    assert hashes(shuffled | decoration) == hashes(parts)


def test_hashes_see_every_real_difference():
    base = {"nodes": "abc", "ends": [(0, 1), (1, 2)], "link_failure": [0.1, 0.2]}
    probabilities = [
        {},
        {"link_failure": [0.2, 0.1]},
        {"link_failure": [0.1, np.nextafter(0.2, 1)]},
        {"node_failure": [0.1, 0, 0]},
        {"node_failure": [0, 0, 0.1]},
    ]
    structures = [
        {"nodes": "abd"},
        {"nodes": "abcd"},
        {"nodes": ["ab", "", "c"]},
        {"ends": [(0, 1), (0, 2)]},
        {"ends": [(0, 1), (1, 2), (1, 2)], "link_failure": 0.1},
        {"ends": [(0, 1), (1, 2), (2, 2)], "link_failure": 0.1},
    ]
    topologies, wholes = zip(*(hashes(base | x) for x in probabilities + structures), strict=True)
    assert len(set(wholes)) == len(wholes)
    assert len(set(topologies[: len(probabilities)])) == 1
    assert len(set(topologies)) == 1 + len(structures)
    assert hashes(base | {"link_failure": -0.0}) == hashes(base | {"link_failure": 0})
    assert hashes(base | {"nodes": ["é", 1, 2]}) == hashes(base | {"nodes": ["e\u0301", "1", "2"]})


def test_a_hash_never_changes_as_stores_hold_it():
    network = read_network("grid:3x3", link_failure=1e-3)
    expected = "617356071cbf9d4aa5e8b702eb2ecb8706810c71aa99f180e9bca4371da93c16"
    assert network.network_hash == pickle.loads(pickle.dumps(network)).network_hash == expected


def test_a_network_is_immutable():
    failure = np.array([0.1])
    network = Network("ab", [(0, 1)], link_failure=failure)
    failure[0] = 0.5
    assert network.link_failure[0] == 0.1
    with pytest.raises(ValueError, match="read-only"):
        network.link_failure[0] = 0.5
    with pytest.raises(AttributeError):
        network.name = "other"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": [], "ends": []}, "empty"),
        ({"nodes": [1, "1"]}, "two nodes have the name '1'"),
        ({"ends": [(0, 2)]}, "from 0 to 1"),
        ({"ends": [(0.5, 1)]}, "pair of node positions"),
        ({"link_failure": [np.nan]}, "link Paris-Rome is nan"),
        ({"node_failure": 1.5}, "from 0 to 1"),
        ({"link_failure": [0.1, 0.2]}, "one per link"),
        ({"terminals": ["Roma"]}, "did you mean 'Rome'"),
    ],
)
def test_an_impossible_network_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Network(**{"nodes": ["Paris", "Rome"], "ends": [(0, 1)]} | changes)


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("dodecahedron", nx.dodecahedral_graph()),
        ("dodecahedra:1", nx.dodecahedral_graph()),
        ("grid:3x5", nx.grid_2d_graph(3, 5)),
        ("grid:1x1", nx.empty_graph(1)),
        ("torus:3x4", nx.grid_2d_graph(3, 4, periodic=True)),
        ("complete:6", nx.complete_graph(6)),
        ("hypercube:4", nx.hypercube_graph(4)),
        ("ring:7", nx.cycle_graph(7)),
        ("ring:2", nx.MultiGraph([(0, 1), (0, 1)])),
        ("path:5", nx.path_graph(5)),
        ("bridge", nx.diamond_graph()),
    ],
)
def test_built_ins_are_the_graphs_that_they_name(name, graph):
    network = read_network(name, undirected=True)
    assert nx.is_isomorphic(multigraph(network), nx.MultiGraph(graph))
    assert (network.nodes, network.notes) == (tuple(str(at + 1) for at in range(len(graph))), ())


def test_the_numbering_of_built_ins():
    assert nx.shortest_path_length(multigraph(read_network("dodecahedron")), "1", "20") == 5
    assert set(multigraph(read_network("grid:2x3"))["2"]) == {"1", "3", "5"}
    assert [set(pair) for pair in nx.bridges(multigraph(read_network("two-bridges")))] == [
        {"4", "5"}
    ]
    copies = multigraph(read_network("dodecahedra:3"))
    assert copies.number_of_edges() == 90
    copies.remove_nodes_from(["1", "20"])
    assert list(map(len, nx.connected_components(copies))) == [18, 18, 18]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("grid:6", "like grid:6x6"),
        ("bridge:2", "like bridge"),
        ("torus:2x9", "at least 3"),
        ("complete:100000", "more than 10,000,000 links"),
        ("hypercube:99999999999", "more than 10,000,000 links"),
    ],
)
def test_a_bad_built_in_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read_network(name)


@pytest.mark.parametrize("seed", range(40))
def test_info_counts_as_networkx_does(seed):
    network = Network(**random_parts(np.random.default_rng(seed)))
    write_network(network, "net.csv")
    found, graph = info("net.csv"), multigraph(network)
    assert (found["nodes"], found["links"]) == (len(graph), graph.number_of_edges())
    assert found["loops"] == nx.number_of_selfloops(graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assert found["parallel_links"] == graph.number_of_edges() - nx.Graph(graph).number_of_edges()
    assert found["bridges"] == len(list(nx.bridges(graph)))
    assert found["isolated_nodes"] == nx.number_of_isolates(graph)
    assert found["components"] == nx.number_connected_components(graph)
    assert any("Q = 1" in note for note in found["notes"]) == (found["components"] > 1)
    assert found["network_hash"] == network.network_hash


def test_info_shows_what_was_understood():
    save("A;B;Availability;Cost\nx;y;99,9;5\ny;z;99;7\n".encode("utf-16"))
    rows = info_rows(info("net.csv"))
    assert ("format", "CSV, delimiter semicolon, header line 1, encoding utf-16") in rows
    assert ("", "Availability: availability of a link") in rows
    assert ("not used", "Cost") in rows
    assert ("link failure", "0.001 to 0.01, median 0.0055") in rows


def test_info_needs_no_probabilities_and_no_recursion():
    found = info("path:100000")
    assert (found["bridges"], found["network_hash"]) == (99_999, None)
    assert "--link-failure" in dict(info_rows(found))["link failure"]
