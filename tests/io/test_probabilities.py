"""Probabilities in the forms that engineers hold them, and the files that go with a network."""

import inspect
import math
from pathlib import Path

import pytest

from netrel import InputError, read_network
from netrel._io.options import READ_OPTIONS
from netrel._io.reading import read_for_analysis
from tests.io.test_tables import read, save

EXAMPLES = Path(__file__).parents[2] / "examples"


def failures(header, *rows, mark="\t", **options):
    """The failure probabilities of a path whose links have these cells."""
    lines = [f"from|to|{header}", *(f"{at}|{at + 1}|{row}" for at, row in enumerate(rows))]
    text = "\n".join(lines).replace("|", mark) + "\n"
    return read_for_analysis(save(text), **options).link_failure.tolist()


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("q", ["1e-5", "1E-05", "0", "1", ".5"], [1e-5, 1e-5, 0, 1, 0.5]),
        ("q", ["\uff10\uff0e\uff15"], [0.5]),
        ("P(fail)", ["0,001", "1,5e\u22123"], [0.001, 0.0015]),
        ("failure probability", ["0.1%", "0,7 %", "0"], [0.001, 0.007, 0]),
        ("Unavailability (%)", ["0.1", "2", "3%"], [0.001, 0.02, 0.03]),
        ("availability", ["0.999999999999", "0.9", "1"], [1e-12, 0.1, 0]),
        ("availability", ["0." + "9" * 30], [1e-30]),
        ("Reliability", ["99.9999999999%", "0.99"], [1e-12, 0.01]),
        ("availability", ["99,999", "100", "0"], [1e-5, 0, 1]),
        ("availability_pct", ["20"], [0.8]),
        ("q|availability", ["0.01|0.99"], [0.01]),
        ("q|node_availability", ["0.01|0.5"], [0.01]),
        ("MTBF|MTTR", ["990|10", "1,999,999|1", "1 999|1"], [0.01, 5e-7, 5e-4]),
        ("MTBF (years)|MTTR (days)", ["1|35"], [35 / 400]),
        ("mtbf_hours|mttr_hours", ["1.999,5|0,5", "1.999|1"], [0.5 / 2000, 5e-4]),
        ("outages_per_year|repair_hours", ["4|60", "0|5"], [240 / 9000, 0]),
    ],
)
def test_a_column_with_a_clear_name_converts_exactly(header, cells, expected):
    assert failures(header, *cells) == expected


@pytest.mark.parametrize(
    ("header", "cell", "options", "expected"),
    [
        ("p", "0.25", {"link_failure": "p"}, 0.25),
        ("p", "0.9999", {"link_availability": "P"}, 1e-4),
        ("q", "nonsense", {"link_failure": "1e-3"}, 1e-3),
        ("q", "", {"link_availability": 0.999999999999}, 1e-12),
        ("q", "", {"link_availability": "99.9%"}, 1e-3),
        ("q", "", {"default_link_failure": 0.2}, 0.2),
        ("q", "NA", {"default_link_failure": "0.2"}, 0.2),
        ("up|down", "95|5", {"mtbf_hours": "up", "repair_hours": "down"}, 0.05),
        ("mtbf", "95", {"repair_hours": 5}, 0.05),
        ("mtbf|mttr", "1,995|5", {"decimal_mark": "point"}, 5 / 2000),
        ("n|h", "4|60", {"outages_per_year": "n", "repair_hours": "h"}, 240 / 9000),
        ("x", "", {"outages_per_year": 4, "repair_hours": 60}, 240 / 9000),
        ("km", "2000", {"cuts_per_km_year": 0.01, "repair_hours": 12}, 240 / 9000),
        ("Length (m)", "2e6", {"cuts_per_km_year": 0.01, "repair_hours": 12}, 240 / 9000),
        ("d", "2e3", {"cuts_per_km_year": 0.01, "repair_hours": 12, "length_km": "d"}, 240 / 9000),
    ],
)
def test_options_give_the_sense(header, cell, options, expected):
    assert failures(header, cell, **options) == [expected]


@pytest.mark.parametrize(
    ("header", "cells", "options", "message"),
    [
        ("p", ["0.1"], {}, "not guess the sense of 'p'.*--link-failure p or --link-availability p"),
        ("prob", ["0.1"], {"default_link_failure": 0.1}, "not guess the sense of 'prob'"),
        ("weight|failure rate", ["0.1|0.1"], {}, "'weight', 'failure rate'"),
        ("node_availability", ["0.9"], {}, "have no failure probability"),
        ("q|availability", ["0.1|0.5"], {}, "'q', 'availability' disagree"),
        ("q", ["0.1", "", ""], {}, "line 3: q is empty.*1 more.*--default-link-failure"),
        ("q", ["0.1", "nan"], {}, "line 3: q is 'nan'"),
        ("q", ["1.5"], {}, "line 2: q is '1.5'; it must be from 0 to 1"),
        ("q", ["-0.1"], {}, "line 2.*from 0 to 1"),
        ("q", ["inf"], {}, "line 2.*not a number"),
        ("q", ["0_1"], {}, "line 2.*not a number"),
        ("q", ["1%", "0.5"], {}, "line 3.*others are percentages"),
        ("availability", ["99.9", "0.99"], {}, "line 2.*add %"),
        ("availability", ["1.2"], {}, "line 2.*from 0 to 1"),
        ("availability", ["101"], {}, "line 2.*from 0 to 1"),
        ("availability (%)", ["0.999"], {}, "line 2.*looks like a fraction"),
        ("availability", ["0.9"], {"link_failure": "availability"}, "--link-availability"),
        ("mtbf|mttr", ["8,760|4"], {}, "line 2.*8.760 or 8760; give --decimal-mark"),
        ("mtbf|mttr", ["8.760|4"], {"mark": ";"}, "line 2.*--decimal-mark"),
        ("mtbf|mttr", ["8.760|4", "90,5|4"], {}, "line 2.*--decimal-mark"),
        ("mtbf|mttr", ["0|0"], {}, "line 2.*both 0"),
        ("mtbf|mttr", ["5|-1"], {}, "line 2.*0 or more"),
        ("mtbf|mttr", ["5|"], {}, "line 2: mttr is empty"),
        ("length", ["5"], {"cuts_per_km_year": 1, "repair_hours": 1}, "needs --length-km"),
        ("risk", ["0.1"], {"link_failure": "rsk"}, "no column 'rsk'.*did you mean 'risk'"),
        ("q", ["0.1"], {"link_failure": 2}, "--link-failure is '2'; it must be from 0 to 1"),
        ("q", ["0.1"], {"link_failure": math.nan}, "--link-failure is 'nan'"),
        ("q", ["0.1"], {"node_failure": "-1"}, "--node-failure is '-1'"),
        ("q", ["0.1"], {"link_failure": [0.1]}, "not a list"),
        ("q", ["0.1"], {"link_failure": 0.1, "link_availability": 0.9}, "only one of"),
        ("p", ["0.1"], {"repair_hours": 4}, "goes with one of"),
        ("q", ["0.1"], {"outages_per_year": 4}, "needs --repair-hours"),
        ("q", ["0.1"], {"link_failur": 0.1}, "did you mean 'link_failure'"),
    ],
)
def test_an_unclear_or_impossible_probability_is_refused(header, cells, options, message):
    with pytest.raises(InputError, match=message):
        failures(header, *cells, **options)


def test_availabilities_given_as_failures_are_noted():
    (note,) = read("from,to,p\na,b,0.999\n", link_failure="p").notes
    assert "down more often than up" in note


def test_lengths_from_coordinates_are_great_circles():
    save("node,Latitude,Longitude\npole,90,0\nnull,0,0\neast,0,45\nlost,,\n", "nodes.csv")
    options = {"length_km": "coordinates", "cuts_per_km_year": 1e-3, "repair_hours": 10}
    text = "from,to\npole,null\nnull,east\neast,lost\n"
    with pytest.raises(InputError, match="line 4: an end has no coordinates"):
        read(text, node_table="nodes.csv", **options)
    network = read(text, node_table="nodes.csv", default_link_failure=0.5, **options)
    hours = [10_007.557 / 100, 10_007.557 / 200]  # a quarter and an eighth of the way round
    assert network.link_failure == pytest.approx([x / (8760 + x) for x in hours] + [0.5], rel=1e-6)
    save("node,x,y\npole,500,300\n", "nodes.csv")
    with pytest.raises(InputError, match="no longitude and latitude"):
        read(text, node_table="nodes.csv", **options)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("node,failure_probability\n2,0.2\n1,0.1\n3,0\n", {}),
        ("Sites\n\nName;Bus ID;Availability\nx;1,0;90%\ny;2,0;80%\nz;3,0;100%\n", {}),
        ("id,mtbf,mttr\n1,9,1\n2,8,2\n3,5,0\n", {}),
        ("1 0.1\n2 0.2\n", {"node_failure": "column2", "default_node_failure": 0}),
        ("p,where\n0.9,1\n0.8,2\n1,3\n", {"node_availability": "p", "node_column": "where"}),
    ],
)
def test_a_node_table_gives_node_probabilities(table, options):
    network = read("from,to\n1,2\n2,3\n", node_table=save(table, "nodes.csv"), **options)
    assert network.node_failure.tolist() == [0.1, 0.2, 0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("node,q\nParis,0.1\n", "no row for node 'Rome'.*--default-node-failure"),
        ("node,q\nParis,0.1\nRoma,0.1\n", "line 3.*did you mean 'Rome'"),
        ("node,q\nParis,0.1\nRome,0.1\nParis,0.2\n", "line 4.*also in line 2"),
        ("node,p\nParis,0.1\nRome,0.1\n", "--node-failure p or --node-availability p"),
    ],
)
def test_a_node_table_that_does_not_fit_is_refused(table, message):
    with pytest.raises(InputError, match=f"nodes.csv.*{message}"):
        read("from,to\nParis,Rome\n", node_table=save(table, "nodes.csv"))


@pytest.mark.parametrize(
    "text",
    ["New York\nb\n", '\ufeffTerminal\r\n# two\r\n\r\n"New York",\r\nb\r\nb', "New York, b\n"],
)
def test_terminals_come_from_a_file(text):
    network = read("a,b\nb,New York\n", terminals_file=Path(save(text, "terminals.txt")))
    assert network.terminals == ("New York", "b")


@pytest.mark.parametrize(
    ("text", "message"), [("Paris\nRoma\n", "line 2.*did you mean 'Rome'"), ("\n", "no terminals")]
)
def test_a_bad_terminals_file_is_refused(text, message):
    with pytest.raises(InputError, match=f"terminals.txt.*{message}"):
        read("Paris,Rome\n", terminals_file=save(text, "terminals.txt"))


def test_a_table_of_coordinates_leaves_the_nodes_own_probabilities():
    save("node,lat,lon\na,1,2\nb,3,4\n", "nodes.csv")
    network = read("from,to,node_failure\na,,0.1\nb,,0.2\na,b,\n", node_table="nodes.csv")
    assert (network.node_failure.tolist(), network.coordinates[1, 0]) == ([0.1, 0.2], 4)


def test_the_examples_read():
    backbone = read_for_analysis(EXAMPLES / "backbone.csv")
    assert (backbone.name, len(backbone.nodes), backbone.notes) == ("backbone.csv", 12, ())
    grid = read_for_analysis(
        EXAMPLES / "outages.csv", outages_per_year="Outage Rate", repair_hours="Repair Time"
    )
    assert grid.link_failure[0] == pytest.approx(4.62 / 8764.62, rel=1e-14)
    assert grid.link_names[0] == "L1"


def test_the_option_list_the_signature_and_the_docs_agree():
    names = [option.name for option in READ_OPTIONS]
    assert list(inspect.signature(read_network).parameters)[1:-1] == names
    assert all(f"{name}: " in read_network.__doc__ for name in names)
    page = (EXAMPLES.parent / "docs/reference/input.md").read_text("utf-8")
    assert [name for name in names if f"--{name.replace('_', '-')}" not in page] == []
