"""Writing then reading keeps a network, and damaged input raises only netrel's own errors."""

import csv
import os
import random
import re
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrel import InputError, Network, info, read_network, write_network
from netrel._common.values import node_name
from netrel._io import writing
from netrel._io.matrix import read_matrix
from netrel._io.side_tables import read_pairs
from netrel._reports.overview import info_rows
from tests.io.samples import MODELS, PYPSA, TRIANGLES
from tests.io.test_formats import SAMPLES
from tests.io.test_models import folder
from tests.io.test_tables import CLEAN, TWINS, save, workbook

AWKWARD = [
    *("", " a", "a ", "=1+1", "+1", "-1", "@a", "a;=1", "a,=1", "\t=1", "#1", "%", "%41", "%FF"),
    *("1", "1.0", "2,0", "1.5e+01", "007", "NA", "from", "to", "source", "target", "'a'", '"'),
    *("a\nb", "a\rb", "\0", "\ud800", "\ufeff", "a\xa0b", "#N/A", "//", "<&>", "a, b", "a b {}"),
]
NAMES = (st.sampled_from(AWKWARD) | st.text(max_size=4)).map(node_name)
PROBABILITIES = st.floats(0, 1)


@st.composite
def networks(draw):
    nodes = draw(st.lists(NAMES, min_size=1, max_size=4, unique=True))
    node = st.integers(0, len(nodes) - 1)
    ends = draw(st.lists(st.tuples(node, node), max_size=5))

    def each(values, parts):
        return draw(st.none() | st.lists(values, min_size=len(parts), max_size=len(parts)))

    return Network(
        nodes,
        ends,
        link_failure=each(PROBABILITIES, ends),
        node_failure=each(PROBABILITIES, nodes),
        labels=each(NAMES.filter(bool), nodes),
        link_names=each(NAMES.filter(bool), ends) or None,
        terminals=draw(st.sampled_from([None, nodes[:2]])),
    )


@pytest.mark.parametrize("name", ["net.csv", "net.graphml", "net.CSV.gz"])
@settings(max_examples=25)
@given(network=networks())
def test_a_written_network_reads_back(name, network):
    write_network(network, name)
    back = read_network(name)
    assert back.topology_hash == network.topology_hash
    if network.link_failure is not None:
        assert back.network_hash == network.network_hash
    assert (back.links, back.link_names) == (network.links, network.link_names)
    assert (back.terminals, back.labels) == (network.terminals, network.labels)


def test_each_awkward_name_reads_back_and_none_is_a_formula():
    for name in AWKWARD:
        for nodes, ends in ([name], [(0, 0)]), ([name, "3"], [(0, 1), (1, 0), (0, 1)]):
            network = Network(nodes, ends)
            write_network(network, "net.csv")
            assert read_network("net.csv").links == network.links
            text = Path("net.csv").read_text("utf-8")
            assert not re.search(r'(^|[,;\t])[" ]*[=+\-@]', text, re.MULTILINE)


def test_other_programs_read_what_is_written():
    network = read_network("grid:2x2", link_failure=0.25, node_failure=0.5)
    write_network(network, "net.graphml")
    assert (
        Network.from_networkx(nx.read_graphml("net.graphml")).network_hash == network.network_hash
    )
    assert read_network("net.graphml").coordinates.tolist() == network.coordinates.tolist()
    write_network(Network(["Bonn, Rhein", "Köln"], [(0, 1)], link_failure=0.1), "net.csv")
    rows = list(csv.reader(Path("net.csv").read_text("utf-8").splitlines()))
    assert rows == [["from", "to", "failure_probability"], ["Bonn, Rhein", "Köln", "0.1"]]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(monkeypatch):
    def fill_the_disk(network, stream):
        stream.write("from,to\n")
        raise OSError(28, "No space left on device")

    network = read_network(save(CLEAN))
    for path, message in ("net.gml", "end it in .csv"), ("no/net.csv", "cannot write"):
        with pytest.raises(InputError, match=message):
            write_network(network, path)
    monkeypatch.setattr(writing, "_write_csv", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        write_network(network, "net.csv")
    assert (os.listdir(), Path("net.csv").read_text("utf-8")) == (["net.csv"], CLEAN)


PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'#%[]{}()<>&/=-.0\0\xff\xc3"),
    *(b"nan", b"1e999", b"9" * 5000, b"null", b"true", b"[]", b"{}", b"\xc2\xb2", b"\n\n", b"q"),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.findall(rb"\w+|\W", data) if rng.random() < 0.7 else data.splitlines(True)
        at = rng.randint(0, len(parts))
        other = [rng.choice(parts)] if parts else []
        parts[at : at + rng.choice([0, 1, 1, 3])] = rng.choice([[], [rng.choice(PIECES)], other])
        data = b"".join(parts)
    return data


def survives(data, action, rounds=80):
    """Damage `data` in many ways, and return how many of them were refused."""
    rng, refused = random.Random(1), 0
    for _ in range(rounds):
        started = time.process_time()
        try:
            action(damaged(data, rng))
        except InputError as error:
            assert "\n" not in str(error)  # noqa: PT017
            refused += 1
        assert time.process_time() - started < 2
    return refused


DAMAGED = (
    SAMPLES
    | MODELS
    | TRIANGLES
    | {
        "stacked.csv": TWINS["nodes above"] + "Total,,0.321\n\nSource: a report\n",
        "counted.txt": "3 2\n0 5 5\n1 6 6\n2 7 7\n0 1 9\n1 2 9\n",
        "rows.csv": "from,to,q,status,circuits,oneway,fails_with\n"
        "a,b,.1,off,2,no,d q=.1\nb,c,.1,on,1,no,\n",
        "net.csv": TWINS["extra columns"],
        "spaces.txt": TWINS["header as a comment"],
        "bare.txt": "1 2 0.5\n2 3 0.5\n3 1 0.5\n3 4 0.5\n",
        "times.csv": "Title\nfrom;to;MTBF;MTTR\na;b;1.000,5;4\nb;c;20;0,5\n",
        "nodes.csv": "from,to,availability,node_failure,is_terminal\na,,,0.1,true\na,b,99%,,\n",
        "dicts.txt": "a b {'q': 0.1}\nb c {'q': 0.2, 'x': [1]}\n",
    }
)


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_networks_raise_only_input_errors(name):
    def action(data):
        info_rows(info(save(data, name), undirected=len(data) % 2))

    assert survives(DAMAGED[name].encode(), action) > 0


@pytest.mark.parametrize("table", ["lines", "generators", "loads-p_set"])
def test_a_damaged_folder_raises_only_input_errors(table):
    def action(data):
        info_rows(info(folder(**{table: data})))

    assert survives(PYPSA[f"{table}.csv"].encode(), action, rounds=40) > 0


def test_other_damaged_files_raise_only_input_errors():
    save(CLEAN)
    np.save("rho.npy", np.eye(2))
    workbook(Links=[["from", "to"], [1, 2]]).save("net.xlsx")
    nodes = "node,q,lat,lon\nParis,0.1,1,2\nRome,0.1,3,4\nZürich,0,5,6\n"
    groups, net = "group,q,from,to,node\nd,0.1,Paris,Rome,\nd,,,,Rome\n", read_network("net.csv")
    for data, action in [
        (nodes.encode(), lambda data: read_network("net.csv", node_table=save(data, "x"))),
        (b"Paris\nRome\n", lambda data: read_network("net.csv", terminals_file=save(data, "x"))),
        (groups.encode(), lambda data: read_network("net.csv", risk_groups=save(data, "x"))),
        (
            b"from,to,q\nParis,Rome,0.1\n",
            lambda data: read_pairs(save(data, "x"), net, of_links=True),
        ),
        (b",a,b\na,1,0.5\nb,0.5,1\n", lambda data: read_matrix(save(data, "x"))),
        (Path("rho.npy").read_bytes(), lambda data: read_matrix(save(data, "x"))),
        (Path("net.xlsx").read_bytes(), lambda data: read_network(save(data, "x"))),
    ]:
        assert survives(data, action, rounds=60) > 0
