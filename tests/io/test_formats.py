"""The graph formats, networkx graphs, refusals and limits."""

import gzip
import json
import zipfile
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from netrel import InputError, Network, read_network
from netrel._campaigns.reading import read_campaign
from netrel._io import limits
from netrel._io.matrix import read_matrix
from netrel._io.tables import delimited
from netrel._io.text import read_text
from tests.io.test_tables import read, save, workbook

GML = """Creator "someone [x]"
# a comment
graph [
  label "a ] in a string"
  node [ id 1 label "Z&#252;rich" Longitude 8.5 Latitude 47.4 ]
  node [ id 2 label "AT&T" graphics [ x 1 y 2 ] ]
  node [ id 3 label "Hub" ] node [ id 04 label "Hub" ]
  edge [ source 1 target 2 q 1e-5 ]
  edge [ source 2 target 1 q 1.E-02 id "e1" ]
  edge [ source 2 target 3 q "0.25" ]
  edge[source 3 target 3 q 0.25]
]
"""
GRAPHML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE graphml SYSTEM "graphml.dtd">
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="edge" attr.name="q" attr.type="double"><default>0.25</default></key>
  <key id="d1" for="node" attr.name="label" attr.type="string"/>
  <graph edgedefault="undirected">
    <edge source="1" target="2"><data key="d0">1e-5</data></edge>
    <node id="1"><data key="d1">Zürich</data></node><node id="2"/><node id="3"/><node id="4"/>
    <edge source="2" target="1"><data key="d0"> 0.01 </data></edge>
    <edge source="2" target="3"/><edge source="3" target="3"/>
  </graph>
</graphml>
"""
JSON = """{"directed": false, "multigraph": false, "graph": {},
"nodes": [{"id": 1, "name": "Zürich"}, {"id": "2"}, {"id": 3}, {"id": 4}],
"links": [{"source": "1", "target": 2, "availability": 0.99999},
  {"source": 2, "target": 1.0, "availability": 0.99},
  {"source": 2, "target": 3, "availability": "75%"},
  {"source": 3, "target": 3, "availability": 0.75}]}
"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
META (
  granularity = 1month
)
NODES (
  1 ( 8.5 47.4 )
  2 ( 1.0, 2.0 )  # a comment
  3
  4
)
LINKS (
  L1 ( 1 2 ) 0.00 0.00 0.00 0.00 ( 40.0 3.0 )
  L2 ( 2 1 ) 0.00 0.00 0.00 0.00 ( )
  L3 ( 2 3 ) 0.00 0.00 0.00 0.00 ( )
  L4 ( 3 3 ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( 1 4 ) 1 5.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 )
  )
  D2 ( P_0 ( L1 ) )
)
"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical">
<node id="1"><coordinates><x>8.5</x><y>47.4</y></coordinates></node>
<node id="2"/><node id="3"/><node id="4"/></nodes><links>
<link id="L1"><source>1</source><target>2</target></link>
<link id="L2"><source>2</source><target>1</target></link>
<link id="L3"><source>2</source><target>3</target></link>
<link id="L4"><source>3</source><target>3</target></link></links></networkStructure>
<demands><demand id="D1"><source>1</source><target>4</target></demand></demands></network>
"""
STP = """33D32945 STP File, STP Format Version 1.0
SECTION Comment
Name "E 1 4"
END
Section Graph
Nodes 4
Edges 4
E 1 2 7
E 2 1 7
E 2 3 7
e 3 3 7
End
SECTION Terminals
Terminals 2
T 3
T 1
END
SECTION Coordinates
DD 1 8.5 47.4
END
EOF
"""
SAMPLES = {
    "net.gml": GML,
    "net.graphml": GRAPHML,
    "net.json": JSON,
    "edges.json": JSON.replace('"links"', '"edges"'),
    "net.txt": SNDLIB,
    "net.xml": SNDLIB_XML,
    "net.stp": STP,
}
ENDS = [(0, 1), (1, 0), (1, 2), (2, 2)]
EXPECTED = Network([1, 2, 3, 4], ENDS, link_failure=[1e-5, 0.01, 0.25, 0.25])
SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: ("\n" + text).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same_network_whatever_its_suffix(name, how):
    network = read(SAVED[how](SAMPLES[name]), name if how == "plain" else "net.dat")
    assert (network.topology_hash, network.notes) == (EXPECTED.topology_hash, ())
    if SAMPLES[name] in (SNDLIB, SNDLIB_XML, STP):
        assert network.link_failure is None
        assert network.coordinates[0].tolist() == [8.5, 47.4]
    else:
        assert network.network_hash == EXPECTED.network_hash
        assert network.labels[0] == "Zürich"


def test_stp_names_its_terminals():
    assert read(STP).terminals == ("3", "1")


def test_a_unique_label_names_a_terminal_and_a_repeated_one_lists_the_ids():
    assert read(GML, terminals_file=save("AT&T\nZu\u0308rich\n3", "t")).terminals == ("2", "1", "3")
    with pytest.raises(InputError, match="'Hub' is on several nodes; give one of the ids 3, 4"):
        read(GML, terminals_file=save("Hub", "t"))
    assert "'2' is the label of node '1'" in read(GML.replace("Z&#252;rich", "2")).notes[0]


def test_nodes_fail_only_when_told_to():
    text = GML.replace("node [", "node [ q 0.5")
    assert not read(text).node_failure.any()
    assert "--node-failure" in read(text).notes[0]
    assert read(text, node_failure="q").node_failure.tolist() == [0.5] * 4
    assert read(GML.replace("node [", "node [ node_failure 0.5")).node_failure.tolist() == [0.5] * 4


@pytest.mark.parametrize(
    "text",
    [
        GML.replace("graph [", "graph [ directed 1"),
        GRAPHML.replace('"undirected"', '"directed"'),
        GRAPHML.replace('<edge source="', '<edge directed="true" source="', 2),
        JSON.replace('"directed": false', '"directed": true'),
        STP.replace("Edges 4", "Edges 1\nArcs 3").replace("\nE ", "\nA "),
    ],
)
def test_a_directed_file_needs_the_option_that_merges_opposite_links(text):
    with pytest.raises(InputError, match=r"net.csv is directed.*--undirected"):
        read(text)
    assert read(text, undirected=True, link_failure=0.1).links == (
        ("1", "2"),
        ("2", "3"),
        ("3", "3"),
    )


def test_the_option_leaves_the_parallel_links_of_an_undirected_file():
    assert read(GML, undirected=True).network_hash == EXPECTED.network_hash


def test_d3_links_hold_positions():
    document = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}
    assert read(json.dumps(document)).links == (("b", "a"),)


def test_a_yed_group_is_not_a_node():
    label = '<data key="d9"><y:ShapeNode><y:NodeLabel>Oslo</y:NodeLabel></y:ShapeNode></data>'
    group = f'<node id="g"><graph><node id="3">{label}</node><node id="4"/></graph></node>'
    network = read(GRAPHML.replace('<node id="3"/><node id="4"/>', group))
    assert (network.network_hash, network.labels[2]) == (EXPECTED.network_hash, "Oslo")


@pytest.mark.parametrize(
    "write",
    [
        nx.write_graphml,
        nx.write_edgelist,
        lambda graph, path: Path(path).write_text(json.dumps(nx.node_link_data(graph))),
    ],
)
def test_what_networkx_writes_reads_like_the_graph(write):
    graph = nx.MultiGraph(nx.grid_2d_graph(2, 3))
    graph.add_edge((0, 0), (0, 1))
    for at, (*_, attributes) in enumerate(graph.edges(data=True)):
        attributes["q"] = 10**-at
    write(graph, "net.dat")
    assert read_network("net.dat").network_hash == Network.from_networkx(graph).network_hash


def test_networkx_graphs_convert():
    graph = nx.MultiGraph()
    graph.add_nodes_from([1, 2, 3, 4], risk=Fraction(1, 8), pos=np.array([1.5, 2.5]))
    for (u, v), up in zip(ENDS, [0.99999, np.float64(0.99), 0.75, 0.75], strict=True):
        graph.add_edge(u + 1, v + 1.0, up=up)
    assert (
        Network.from_networkx(graph, link_availability="up").network_hash == EXPECTED.network_hash
    )
    network = Network.from_networkx(graph, link_failure=0.5, node_failure="risk")
    assert (network.node_failure[3], network.coordinates[3, 1]) == (0.125, 2.5)
    graph.add_edge(1, 4)
    for bad, options, message in [
        (graph, {"link_availability": "up"}, "link '1' to '4': up is empty"),
        (nx.DiGraph(graph), {}, "undirected=True"),
        (nx.Graph(), {}, "empty"),
        (nx.Graph([(1, "1")]), {}, "two nodes have the id '1'"),
        ([(1, 2)], {}, "not a list"),
    ]:
        with pytest.raises(InputError, match=message):
            Network.from_networkx(bad, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GML.replace("target 3 q 0", "target 9 q 0"), "line 11: a link ends at '9'"),
        (GML.replace("id 3", "id 2"), "line 7: two nodes have the id '2'"),
        (GML.replace("q 1e-5", "q 1e-5 q 0.5"), "line 8.*not a number"),
        (GML.replace("q 1e-5 ]", "q 1e-5"), "line 9: this edge is not directly in the graph"),
        (GML.replace(" q 1e-5", ""), "line 8, link '1' to '2': q is empty"),
        (GML + "graph [ ]", "second graph"),
        (GRAPHML.replace('<node id="4"/>', "<hyperedge/>"), "line 8.*hyperedges"),
        (GRAPHML.replace("</graphml>", "<graph/></graphml>"), "second graph"),
        (JSON.replace('"graph": {}', '"links": []'), "two values for 'links'"),
        (JSON.replace('"graph": {}', '"edges": [{}]'), "one list named"),
        (JSON.replace('"target": 2,', ""), "link 1 needs a source and a target"),
        (STP.replace("Edges 4", "Edges 5"), "announces 5 edges but lists 4"),
        (STP.replace("T 3", "T 5"), "line 15: node 5"),
        (SNDLIB.replace("L3 ( 2 3 )", "L3 ( 2 )"), "line 14"),
        ("c a graph\np edge 2 1\ne 1 2\n", "a DIMACS file"),
        ('<?xml version="1.0"?><gexf></gexf>', "a GEXF file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (gzip.compress(GML.encode())[:-9], "incomplete gzip"),
        (b"PK\x03\x04 and no more", "incomplete workbook"),
    ],
)
def test_damaged_and_foreign_files_are_refused_by_name(text, message):
    with pytest.raises(InputError, match=f"net.csv.*{message}"):
        read(text)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_short_is_never_another_network(name):
    whole = read(SAMPLES[name], name)
    for size in range(0, len(SAMPLES[name]), 3):
        try:
            network = read(SAMPLES[name][:size], name)
        except InputError:
            continue
        assert (network.links, network.terminals) == (whole.links, whole.terminals), size


def test_a_missing_file_gets_its_nearest_match_and_a_file_wins_over_a_built_in():
    save("a,b\n", "backbone.csv")
    for source, message in [
        ("backbon.csv", "did you mean 'backbone.csv'"),
        ("dodecahedon", "did you mean 'dodecahedron'"),
        (".", "it is a folder"),
        ("a\0b", "no file"),
        ("x" * 5000, "no file"),
        (None, "not a NoneType"),
    ]:
        with pytest.raises(InputError, match=message):
            read_network(source)
    assert read("a,b\n", "bridge").nodes == ("a", "b")


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY a "aaaa"><!ENTITY x "&a;&a;&a;&a;">]',
        '[<!ENTITY x SYSTEM "own.txt">]',
        'SYSTEM "own.dtd"',
    ],
)
def test_xml_entities_are_refused(doctype):
    save("text", "own.txt")
    save('<!ENTITY x "text">', "own.dtd")
    with pytest.raises(InputError, match="XML entities"):
        read(f'<!DOCTYPE graphml {doctype}><graphml><graph><node id="a&x;"/></graph></graphml>')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [ " + "a [ " * 100_000, "200 levels of nesting"),
        ("<graphml>" + "<a>" * 100_000, "200 levels of nesting"),
        ('{"nodes": ' + "[" * 1_000_000, "nested too deeply"),
        (STP.replace("Nodes 4", "Nodes 99999999999"), "20,000,000 nodes"),
        ("a,b\n" + "," * 2_000_000 + "c\n", "line 2.*longer than"),
        ("a,b\n" * 1_100, "1,000 links"),
    ],
    ids=["gml", "xml", "json", "stp", "line", "links"],
)
def test_limits(text, message, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_ROWS", 1_060)
    monkeypatch.setattr(delimited, "MAX_LINKS", 1_000)
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    workbook(Links=[["a", "b"]]).save("net.xlsx")
    with zipfile.ZipFile("net.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", " " * 100_000)
    text = b"a,b\n" * 25_001
    for name in "net.xlsx", save(text), save(gzip.compress(text), "net.csv.gz"):
        with pytest.raises(InputError, match="more than 100,000 bytes"):
            read_network(name)


def test_text_in_another_code_page_is_refused_unless_that_is_in_comments():
    assert read_text(save("a = 1 # Тверь".encode("cp1251"))).startswith("a = 1")
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_text(save('a = "Тверь"'.encode("cp1251")))


def test_a_campaign_copied_from_a_web_page_reads():
    text = (
        'name\xa0= "Zu\u0308rich\xa01"\n[[experiments]]\nnetworks = "bridge"\nlink_failure = 0.1\n'
    )
    campaign = read_campaign(save(f"```toml\n{text}```\n", "study.toml"))
    assert (campaign.name, len(campaign.cells)) == ("Zürich\xa01", 1)


def test_text_saved_on_windows_reads_plainly():
    assert read_text(save("é = 1\r\n".encode("utf-8-sig"))) == "é = 1\n"
    with pytest.raises(InputError, match=r"no file 'nett.csv'; did you mean 'net.csv'"):
        read_text("nett.csv")


MATRIX = [[1, 0.5], [0.5, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5\n0.5,1\n",
        "1, 0.5,\n0.5, 1,\n",
        "# rho\n1.0e+00 5.0e-01\n5.0e-01 1.0e+00",
        "1;0,5\r\n0,5;1\r\n",
        "1 0,5\n0,5 1\n",
        "Correlations\n\na,b\n1,0.5\n0.5,1\n",
        "0,1\n1,0.5\n0.5,1\n",
        ",0,1\n0,1,0.5\n1,0.5,1\n",
        "link,1,2\n1,1,0.5\n2,0.5,1\n",
        "link\ta\tb\na\t1\t0.5\nb\t0.5\t1\n",
        '"a" "b"\n"a" 1 0.5\n"b" 0.5 1\n',
        '"1" "2"\n"1" 1 0.5\n"2" 0.5 1\n',
        "a,1,0.5\nb,0.5,1\n",
    ],
)
def test_a_matrix_reads_with_or_without_names(text):
    assert read_matrix(save(text)).tolist() == MATRIX


def test_a_matrix_reads_from_numpy_and_from_a_workbook():
    np.save("rho.npy", np.float32(MATRIX))
    workbook(Rho=[[None, "a", "b"], ["a", 1, 0.5], ["b", 0.5, 1]]).save("rho.xlsx")
    assert read_matrix("rho.npy").tolist() == read_matrix("rho.xlsx").tolist() == MATRIX
    np.save("objects.npy", np.array(MATRIX, object))
    with pytest.raises(InputError, match="holds object"):
        read_matrix("objects.npy")
    with pytest.raises(InputError, match="incomplete"):
        read_matrix(save(Path("rho.npy").read_bytes()[:-1]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5,0\n0.5,1,0\n", "square"),
        ("1,0.5\n0.5,1\n0,0\n", "square"),
        ("1\n0.5,1\n", "square|full matrix"),
        ("1,0,0\n0,1\n0,0,1\n", "line 2.*full matrix"),
        ("1,0.5\nx,1\n", "line 2: entry 1 is 'x'"),
        (",a,b\nb,1,0.5\na,0.5,1\n", "different orders"),
    ],
)
def test_a_bad_matrix_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(save(text))
