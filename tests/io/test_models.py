"""The files of power and water tools."""

from pathlib import Path

import pandas as pd
import pytest

from netrel import InputError, info, read_network, write_network
from netrel._reports.overview import info_rows
from tests.io.samples import EPANET, GRID_TABLES, MATPOWER, MODELS, PYPSA, pandapower_json
from tests.io.test_formats import SAVED
from tests.io.test_tables import read, save


def links(network):
    return " ".join(map("-".join, network.links))


def folder(**changes):
    Path("grid").mkdir(exist_ok=True)
    for name, text in (PYPSA | {f"{key}.csv": x for key, x in changes.items()}).items():
        save(text, f"grid/{name}")
    return "grid"


@pytest.mark.parametrize("name", MODELS)
def test_a_model_reads_the_same_however_it_was_saved(name):
    clean = read(MODELS[name], name)
    assert (clean.notes, clean.terminals, clean.demand) == ((), None, None)
    for saved in SAVED.values():
        network = read(saved(MODELS[name]), "net.dat")
        assert (network.links, network.sources) == (clean.links, clean.sources)
    assert read(MODELS[name], name, undirected=True).links == clean.links


def test_epanet():
    network = read(EPANET, demand="demand")
    assert links(network) == "J1-J2 J2-J3 J3-J1 J3-J1 Lake-J1 J2-Old Tower"
    assert network.link_names == ("P1", "P2", "P3", "P4", "U1", "V1")
    assert network.sources == ("Lake", "Old Tower")
    assert network.demand.tolist() == [10, 6, 0, 0, 0]
    assert network.coordinates[0].tolist() == [8.5, 47.4]
    assert read(EPANET, as_operated=True).link_names == ("P1", "P3", "P4", "V1")


@pytest.mark.parametrize(("unit", "km"), [("GPM", 1.609344), ("lps", 5.28)])
@pytest.mark.parametrize("column", [None, "length"])
def test_the_flow_unit_gives_the_unit_of_length(unit, km, column):
    options = {"cuts_per_km_year": 1, "repair_hours": 1, "default_link_failure": 0.5}
    failure = read(EPANET.replace("GPM", unit), length_km=column, **options).link_failure
    assert failure[[0, 4]].tolist() == pytest.approx([km / (8760 + km), 0.5])


def test_info_tells_of_links_that_are_off():
    rows = dict(info_rows(info(save(MODELS["grid.json"]), demand="demand")))
    assert rows["normally off"].startswith("2: ")
    assert "--as-operated" in rows["normally off"]
    assert (rows["left out"], rows["sources"]) == ("2: not in service", "0, 2")
    operated = info("net.csv", as_operated=True)
    assert [operated[key] for key in ("links", "normally_off", "left_out")] == [3, 0, 4]


def test_matpower():
    network = read(MATPOWER, demand="demand")
    assert (network.nodes, links(network)) == (("1", "2", "3", "4"), "1-2 2-1 2-3 3-4")
    assert (network.sources, network.demand.tolist()) == (("1",), [0, 30, 0, 10])
    assert network.labels == ("Dam", "St John's", "100% }", "Port")
    assert "mpc.branchdc" in read(MATPOWER + "mpc.branchdc = [1 2];").notes[0]


def test_pandapower_saved_and_live():
    live = {name: pd.DataFrame(rows, columns=keys) for name, (keys, rows) in GRID_TABLES.items()}
    for source in save(MODELS["grid.json"]), live:
        network = read_network(source, demand="demand")
        assert links(network) == "0-1 0-1 1-2 2-3 3-0"
        assert network.link_names == ("line 0", "line 0", "line 1", "T1", "switch 2")
        assert (network.sources, network.demand.tolist()) == (("0", "2"), [0, 4, 0, 0])
        assert links(read_network(source, as_operated=True)) == "0-1 0-1 2-3"
        assert len(read_network(source, circuits=1).links) == 4


def test_a_transformer_with_three_windings_and_buses_named_by_other_numbers():
    tables = {
        "bus": (["name"], [[1], [2], [3]]),
        "trafo3w": (["hv_bus", "mv_bus", "lv_bus"], [[0, 1, 2.0]]),
        "switch": (["bus", "element", "et", "closed"], [[2, 0, "t3", False]]),
    }
    network = read(pandapower_json(tables))
    assert (links(network), network.labels, network.notes) == ("0-1 0-2 1-2", None, ())
    assert links(read_network("net.csv", as_operated=True)) == "0-1"


def test_pypsa():
    network = read_network(folder(), demand="demand")
    assert (links(network), network.notes) == ("Zürich-B Zürich-B B-C C-Zürich", ())
    assert network.link_names == ("line 1", "line 1", "transformer 1", "dc")
    assert (network.sources, network.demand.tolist()) == (("Zürich",), [0, 4, 2])
    assert "give the folder" in read_network("grid/lines.csv").notes[0]
    assert "one way" in read_network(folder(links="name,bus0,bus1\ndc,B,C\n")).notes[0]


def test_a_table_of_pypsa_that_a_spreadsheet_saved():
    path = folder(loads="Loads\n\nName;Bus;P Set\nl;B;4.000,5\nk;B;-2\nTotal;;3998,5\n")
    assert read_network(path, demand="demand").demand.tolist() == [0, 4000.5, 0]


def test_fractions_of_circuits_count_only_when_asked():
    path = folder(lines="name,bus0,bus1,num_parallel\n1,B,C,0.5\n2,B,C,2\n")
    assert "--circuits num_parallel" in read_network(path).notes[0]
    counted = [read_network(path, circuits=x) for x in (None, 1, "num_parallel")]
    assert [(len(x.links), len(x.notes)) for x in counted] == [(4, 1), (4, 0), (5, 0)]


@pytest.mark.parametrize("name", ["copy.csv", "copy.graphml"])
def test_a_copy_of_a_model_keeps_its_sources_and_demands(name):
    write_network(read(EPANET, link_failure=0.1), name)
    copy = read_network(name, demand="demand")
    assert (copy.sources, copy.notes) == (("Lake", "Old Tower"), ())
    assert copy.demand.tolist() == [10, 6, 0, 0, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EPANET.replace("P2 J2 J3", "P2 J2 J9"), "line 15: 'J9' is not the id of a node"),
        (EPANET.replace("P2 J2", "P1 J2"), "line 15: two links have the id 'P1'"),
        (EPANET.replace("GPM", "litres"), "'litres' is no flow unit"),
        (EPANET.replace("[PUMPS]", "[CONDUITS]"), "SWMM"),
        (EPANET.replace("[PUMPS]", "[PUMPS"), "line 18.*no section"),
        (MATPOWER + "mpc.branch(2, 11) = 0;", "line 29: code changes the matrix branch.*savecase"),
        (MATPOWER + "mpc.gen(:, GEN_STATUS) = 0;", "code changes the matrix gen"),
        (MATPOWER + "mpc.bus = [mpc.bus; 5 1 0 0];", "code changes the matrix bus"),
        (MATPOWER.replace("1 10 ]", "1 10 ]'"), "code changes the matrix dcline"),
        (MATPOWER.replace("2 3 0 0.1", "2 3 0.1"), "line 22.*10 entries"),
        (MATPOWER.partition("  1 3 0 0.1")[0], "branch is never closed"),
        ("function x = f\nx = 1;\n", "lacks the matrix"),
        (MODELS["grid.json"].replace("[2, 3]", "[2]").replace('T1\\", 2', 'T1\\", 7'), "trafo 0"),
    ],
)
def test_a_damaged_model_is_refused(text, message):
    with pytest.raises(InputError, match=f"net.csv.*{message}"):
        read(text)


def test_a_table_of_pandapower_is_never_taken_for_a_path():
    save('{"columns": [], "index": [0], "data": [[]]}', "buses.json")
    with pytest.raises(InputError, match=r"net\.csv"):
        read('{"bus": {"_class": "DataFrame", "_object": "buses.json"}}')


def test_a_misspelt_section_and_a_missing_end_are_noted():
    assert (
        "'[PMPS]' was skipped"
        in read(EPANET.replace("PUMPS", "PMPS").replace("U1 C", "P1 C")).notes[0]
    )
    assert "no [END]" in read(EPANET.partition(" P4")[0]).notes[0]
