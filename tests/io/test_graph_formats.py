"""DOT, Pajek, Matrix Market, TNTP, GeoJSON, other JSON, DataFrames, and networkx both ways."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from netrel import InputError, Network, RiskGroup, read_network, write_network
from netrel._io.directions import mark_directed
from netrel._io.formats.registry import read_file
from netrel._io.options import ReadOptions
from tests.io.samples import TRIANGLES, feature, geojson
from tests.io.test_formats import SAVED
from tests.io.test_models import links
from tests.io.test_tables import TRIANGLE, read, save

EXPECTED = Network([1, 2, 3], [(0, 1), (0, 1), (0, 2), (1, 2)], link_failure=[0.5, *[0.25] * 3])
MARKET = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize("name", TRIANGLES)
def test_each_format_gives_the_same_network_however_it_was_saved(name):
    for how, saved in SAVED.items():
        file = name if how == "plain" else "net.dat"
        network = read(saved(TRIANGLES[name]), file, undirected=name in ("net.tntp", "gnpy.json"))
        assert (network.topology_hash, network.notes) == (EXPECTED.topology_hash, ())
    if name in ("net.dot", "net.lgf", "relnet.txt", "net.geojson"):
        assert network.network_hash == EXPECTED.network_hash


@pytest.mark.parametrize(
    ("text", "ways"),
    [
        ("digraph { a -> b; b -> c [dir=both]; c -> d [dir=back] }", "a>b b-c d>c"),
        ("strict graph { a -- b; b -- a; a, b -- c [dir=forward] }", "a-b a>c b>c"),
        ("graph { edge [style=invis]; a -- b; edge [style=bold] b -- -1.5 }", "b--1.5"),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n*Arcslist\n3 1 2\n", "1>2 2-3 3>1 3>2"),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", "1>2"),
        (MARKET + "3 3 3\n1 2\n2 1\n2 3\n", "1>2 2>1 2>3"),
        (MARKET + "2 2 3\n1 2\n2 1\n2 2\n", "2-1"),
        ("@nodes\nlabel\na\nb\n@arcs\n-\na b\n@edges\nb a\n", "a>b b-a"),
        ("from,to,oneway\na,b,yes\nb,c,no\nc,d,-1\n", "a>b b-c d>c"),
        ("from,to,Two-way\na,b,TRUE\nb,c,FALSE\n", "a-b b>c"),
        ("from,to,direction\na,b,One way\nb,c,both\nc,d,north\n", "a>b b-c c-d"),
        ("# Directed graph: roads\n1 2\n2 3\n", "1>2 2>3"),
        ("% asym unweighted\n1 2\n2 3\n", "1>2 2>3"),
        ("# Undirected graph\n1 2\n2 3\n", "1-2 2-3"),
        ("# directed: false\n1 2\n2 3\n", "1-2 2-3"),
        ('[{"from": 1, "to": 2, "directed": true}, {"from": 2, "to": 3}]', "1>2 2-3"),
    ],
)
def test_each_link_has_its_own_direction(text, ways, tmp_path):
    source = read_file(tmp_path / save(text), ReadOptions())
    mark_directed(source)
    directed = np.zeros(len(source.ends), bool) if source.directed is None else source.directed
    names = np.array(source.nodes)[source.ends].tolist()
    assert (
        " ".join("->"[int(x)].join(ends) for x, ends in zip(directed, names, strict=True)) == ways
    )
    if ">" in ways:
        with pytest.raises(InputError, match="--undirected"):
            read_network("net.csv")


def test_two_way_streets_listed_twice_merge_beside_one_way_ones():
    assert links(read("u,v,oneway\n1,2,False\n2,1,False\n2,3,True\n", undirected=True)) == "1-2 2-3"


def test_what_other_libraries_write():
    graph = nx.petersen_graph()
    nx.write_pajek(graph, "net.net")
    assert read_network("net.net").topology_hash == Network.from_networkx(graph).topology_hash
    expected = Network.from_networkx(nx.relabel_nodes(graph, lambda node: node + 1)).topology_hash
    matrix = nx.to_numpy_array(graph)
    for form in matrix, scipy.sparse.coo_array(matrix):
        for symmetry in "general", "symmetric":
            scipy.io.mmwrite("net.mtx", form, symmetry=symmetry)
            assert read_network("net.mtx").topology_hash == expected
    cytoscape = json.dumps(nx.cytoscape_data(graph))
    assert read(cytoscape).topology_hash == Network.from_networkx(graph).topology_hash
    assert links(read("3 3\n1 1\n2 1\n3 2\n", "bare.mtx")) == "2-1 3-2"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('[["a", "b"], ["b", "c", {"km": 1}]]', {}),
        ('// by hand\n{"edges": [["a", "b"], ["b", "c"],], /* so far */}', {}),
        ('{"x": {"from": "a", "to": "b"}, "y": {"from": "b", "to": "c"}}', {}),
        ('{"net": {"spans": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}]}}', {}),
        (
            '{"nets": [{"link": [{"s": {"s-node": "a"}, "d": {"d-node": "b"}},'
            '{"s": {"s-node": "b"}, "d": {"d-node": "c"}}]}]}',
            {"from_column": "s-node", "to_column": "d.d-node"},
        ),
        (
            '{"nodes": [{"id": 7, "name": "a"}, {"id": 8, "name": "b"}, {"id": 9, "name": "c"}],'
            '"links": [{"src": "a", "dst": "b"}, {"src": "b", "dst": "c"}]}',
            {},
        ),
        (
            '{"lines": [{"bus0": "a", "bus1": "b"}], "trafos": [{"from": "b", "to": "c"}]}',
            {"sheet": "lines,trafos"},
        ),
    ],
)
def test_json_of_any_shape(text, options):
    network = read(text, **options)
    assert (links(network), network.notes) == ("a-b b-c", ())


def test_geojson_joins_by_names_unless_they_are_not_those_of_ends():
    def line(x, **properties):
        return feature("LineString", [[x, 0], [x + 1, 0]], **properties)

    assert links(read(geojson(line(0, src="a", dst="b"), line(5, src="b", dst="c")))) == "a-b b-c"
    dated = geojson(line(0, start=1990, end=2020), line(1, start=1995, end=2030))
    network = read(dated, cuts_per_km_year=1, repair_hours=1)
    assert (links(network), network.notes) == ("0 0-1 0 1 0-2 0", ())
    assert network.link_failure[0] == pytest.approx(111.195 / (8760 + 111.195), rel=1e-5)


@pytest.mark.parametrize(
    ("other", "note"),
    [
        (feature("LineString", [[1, 0], [1, 1]]), "feature 1: feature 2 ends on it"),
        (feature("LineString", [[2.0000001, 0], [3, 0]]), "snap them"),
        (feature("Point", [5, 5]), "feature 2: no line ends at this point"),
    ],
)
def test_geojson_that_may_not_join_as_meant_is_noted(other, note):
    (only,) = read(geojson(feature("LineString", [[0, 0], [1, 0], [2, 0]]), other)).notes
    assert note in only


def test_zones_that_no_route_may_cross_are_noted():
    text = "<FIRST THRU NODE> 2\n" + TRIANGLES["net.tntp"]
    assert "below node 2" in read(text, undirected=True).notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph { a -> b }", "expected '--'"),
        ("graph { a -- b }\ngraph { c }", "line 2: more follows"),
        ("graph { a -- b", "cut short"),
        ("graph " + "{" * 100_000, "200 levels of nesting"),
        ("graph { {%s} -- {%s} }" % ((" ".join(map(str, range(3200))),) * 2), "10,000,000 links"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: node 3 is not among the 2"),
        ("*Vertices 99999999999\n", "20,000,000 nodes"),
        (MARKET + "2 3 1\n1 2\n", "square"),
        (MARKET + "2 2 2\n1 2\n", "announces 2 entries but lists 1"),
        (MARKET + "99999999999 99999999999 1\n1 2\n", "20,000,000 nodes"),
        (TRIANGLES["net.tntp"].replace("> 8", "> 9"), "announces 9 links but lists 8"),
        ("<NUMBER OF ZONES> 2\nOrigin 1\n2 : 5.0;\n", "_net.tntp"),
        (geojson(feature("Point", [0, 0])), "no LineString"),
        (geojson(feature("LineString", [[0, "x"]])), "feature 1: its geometry"),
        ('{"type": "Feature", "geometry": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_damaged_or_oversized_file_is_refused(text, message):
    with pytest.raises(InputError, match=f"net.csv.*{message}"):
        read(text)


def test_a_data_frame_is_read_like_a_table():
    frame = pd.DataFrame(TRIANGLE.links, columns=["From Bus", "To Bus"])
    frame["q"] = np.float32(TRIANGLE.link_failure)
    for form in frame, frame.set_index(["From Bus", "To Bus"]), frame.convert_dtypes():
        network = read_network(form)
        assert (network.network_hash, network.notes) == (TRIANGLE.network_hash, ())
    assert links(read_network(pd.DataFrame([[1, 2.0], [2, 3.0]]))) == "1-2 2-3"
    frame.loc[1, "To Bus"] = None
    with pytest.raises(InputError, match="DataFrame, row 2: To Bus is empty"):
        read_network(frame)


FULL = Network(
    ["a", "b c", "alone"],
    [(0, 1), (0, 1), (1, 1)],
    link_failure=[0.1, 0.1, 1e-300],
    node_failure=[0, 0.5, 0],
    terminals=["b c"],
    sources=["a"],
    demand=[0, 2.5, np.nan],
    repair_hours=[4, 8, np.nan],
    node_repair_hours=[np.nan, 3, 1],
    risk_groups=[
        RiskGroup("=duct | 1, 5% q=2", 1e-4, links=[1, 2], nodes=["alone"], repair_hours=12),
        RiskGroup("", 0, links=[1]),
        RiskGroup("flood", 0.25, nodes=["a", "alone"]),
    ],
)


@pytest.mark.parametrize("name", ["copy.csv", "copy.graphml", None])
def test_a_copy_keeps_all_that_a_network_has(name):
    if name:
        write_network(FULL, name)
    back = read_network(name) if name else Network.from_networkx(FULL.to_networkx())
    assert (back.network_hash, back.risk_groups) == (FULL.network_hash, FULL.risk_groups)
    assert (back.terminals, back.sources, back.notes) == (FULL.terminals, FULL.sources, ())
    for field in "demand", "repair_hours", "node_repair_hours":
        np.testing.assert_array_equal(getattr(back, field), getattr(FULL, field))
