"""Networks by name: what they are, and that they never change."""

import hashlib
import itertools
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from netrel import InputError, read_network
from netrel._io.topologies import EXAMPLES
from netrel._io.topologies.seeded import Stream

# Released. A change to one of these breaks every study that names it.
HASHES = {
    "regular:30,3": "f229a4258e35ff8b",
    "regular:12,9,seed=4": "4fce7f2cd3ff47b9",
    "geometric:40,0.3": "8d6807c5e6768b07",
    "scale-free:50,2,seed=7": "7d436d82c00a2825",
    "small-world:40,4,0.2": "a2d5aeaf49279ac1",
    "fat-tree:4": "5a63604816634501",
    "fat-tree:4,hosts": "699731c958ad331e",
    "grid:2x3x4": "9e9baa737a079e2c",
    "torus:3x4x5": "7902433b306126c7",
    "topohub:sndlib/germany50": "c181c12ef322905a",
    "topohub:topozoo/Abilene": "714fef7dedaefc6b",
    "regular:40,2": "e7b12e4a09deef2c",
    "geometric:50,0.17,seed=2": "d0905a82512609d7",
    "regular:2000,5": "cb7290e01f4a2c40",
}


def simple(name):
    network = read_network(name)
    graph = nx.Graph(network.ends.tolist())
    assert (len(graph), graph.number_of_edges()) == (len(network.nodes), len(network.ends))
    assert nx.is_connected(graph)
    assert not nx.number_of_selfloops(graph)
    return graph


@pytest.mark.parametrize("name", [*HASHES])
def test_a_name_keeps_its_network(name):
    network = read_network(name)
    assert (network.name, network.topology_hash[:16], network.notes) == (name, HASHES[name], ())


def test_every_example_reads():
    assert [read_network(name).name for name in EXAMPLES] == list(EXAMPLES)


def test_the_stream_is_shake_256():
    stream = Stream("key")
    words = [stream.below(2**64) for _ in range(1025)]
    for block in (0, 1):
        start = hashlib.shake_256(b"key/%d" % block).digest(8)
        assert words[1024 * block] == int.from_bytes(start, "little")


def test_only_the_seed_and_the_numbers_count():
    names = ["small-world:30,4,0.5", "small-world:30,4,.50,seed=1", "small-world:30,4,0.5,seed=2"]
    first, same, other = (read_network(name).topology_hash for name in names)
    assert first == same != other


def test_regular_graphs_of_every_degree():
    for count, degree in itertools.combinations(range(11, 1, -1), 2):
        if count * degree % 2 == 0:
            assert {x for _, x in simple(f"regular:{count},{degree}").degree} == {degree}


def test_a_geometric_graph_joins_the_points_that_are_near():
    name = "geometric:200,0.12,seed=3"
    points = dict(enumerate(read_network(name).coordinates.tolist()))
    expected = nx.random_geometric_graph(200, 0.12, pos=points)
    assert nx.utils.edges_equal(simple(name).edges, expected.edges)


def test_scale_free_degrees_follow_their_law():
    shares = np.array(nx.degree_histogram(simple("scale-free:5000,2"))[:6]) / 5000
    expected = [0, 0, *(12 / (k * (k + 1) * (k + 2)) for k in range(2, 6))]
    assert shares == pytest.approx(expected, abs=0.02)


def test_a_small_world_moves_its_share_of_the_ring():
    ring = nx.watts_strogatz_graph(1000, 6, 0)
    assert nx.utils.edges_equal(simple("small-world:1000,6,0").edges, ring.edges)
    moved = nx.difference(simple("small-world:1000,6,0.2"), ring)
    assert moved.number_of_edges() == pytest.approx(600, abs=80)
    assert simple("small-world:5,4,1").number_of_edges() == 10


def test_grids_and_tori_in_three_dimensions():
    for name, periodic in (("grid", False), ("torus", True)):
        graph = nx.grid_graph([5, 4, 3], periodic=periodic)
        numbered = nx.relabel_nodes(graph, {x: 20 * x[0] + 5 * x[1] + x[2] for x in graph})
        assert nx.utils.edges_equal(simple(f"{name}:3x4x5").edges, numbered.edges)


@pytest.mark.parametrize("ports", [2, 4, 6])
def test_a_fat_tree_uses_every_port_and_has_a_route_through_each_core(ports):
    graph, switches = simple(f"fat-tree:{ports},hosts"), 5 * ports**2 // 4
    degrees = [graph.degree[node] for node in range(len(graph))]
    assert degrees == [ports] * switches + [1] * (ports**3 // 4)
    assert len(list(nx.all_shortest_paths(graph, switches, len(graph) - 1))) == ports**2 // 4
    inner = graph.subgraph(range(switches))
    assert nx.utils.edges_equal(simple(f"fat-tree:{ports}").edges, inner.edges)


def test_topohub_gives_names_places_and_lengths():
    options = {"length_km": "dist", "cuts_per_km_year": 0.003, "repair_hours": 12}
    network = read_network("topohub:sndlib/polska", **options)
    assert (network.labels[0], network.coordinates[0].tolist()) == ("Gdansk", [18.6, 54.2])
    down = 0.003 * 190.21 * 12
    assert network.link_failure[-2] == pytest.approx(down / (8760 + down))


def test_topohub_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match="pip install topohub"):
        read_network("topohub:sndlib/polska")


@pytest.mark.skipif(sys.platform == "win32", reason="no colon in a file's name")
def test_a_file_wins():
    Path("regular:10,3").write_text("a b\n")
    assert read_network("regular:10,3").nodes == ("a", "b")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("regular:100", "like regular:100,3,seed=1"),
        ("regular:7,3", "even"),
        ("regular:99999999,4", "1,000,000 links"),
        ("geometric:20,0.01", "raise the radius"),
        ("geometric:100000,1", "1,000,000 links"),
        ("scale-free:5,5", "from 1 to N - 1"),
        ("small-world:20,4,1.5", "at most 1"),
        ("fat-tree:5", "even"),
        ("grid:3x3,seed=1", "like grid:6x6"),
        ("grid:2x2x2x2", "like grid:6x6"),
        ("topohub:sndlib/germany5", "did you mean 'sndlib/germany50'"),
        ("topohub:../data/sndlib/polska", "has no network"),
    ],
)
def test_a_bad_name_says_why(name, message):
    with pytest.raises(InputError, match=message):
        read_network(name)
