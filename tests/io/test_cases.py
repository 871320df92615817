"""Files that are easy to misread are read rightly, or get a message whose advice works."""

import csv
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

import netrel
from netrel import InputError, read_network
from netrel._io.options import READ_OPTIONS
from netrel._io.reading import read_for_analysis
from tests.io.samples import EPANET, MATPOWER, TRIANGLES
from tests.io.test_tables import save

CASES = Path(__file__).parent / "cases"
with (CASES / "EXPECTED.tsv").open(encoding="utf-8") as stream:
    ROWS = {row["file"]: row for row in csv.DictReader(stream, delimiter="\t")}
FLAGS = {option.name for option in READ_OPTIONS if option.kind == "flag"}
CUTS = "--cuts-per-km-year 0.003 --repair-hours 12"


def keywords(flags):
    words, found = shlex.split(flags), {}
    while words:
        name = words.pop(0).lstrip("-").replace("-", "_")
        value = name in FLAGS or words.pop(0)
        found[name] = [*found.get(name, []), value] if name == "t" else value
    return found


def unreliability(network, terminals=None):
    return netrel.estimate(network, netrel.Unreliability(terminals), method="exact").value


@pytest.mark.parametrize("name", [name for name, row in ROWS.items() if row["outcome"] != "named"])
def test_a_case_is_read(name):
    options, row = keywords(ROWS[name]["options"]), ROWS[name]
    terminals = options.pop("t", None)
    network = read_for_analysis(CASES / name, **options)
    assert len(network.links) == int(row["links"])
    assert len(network.notes) == (name == "sections.lgf")  # for its section of risk groups
    if row["unreliability"]:
        assert unreliability(network, terminals) == pytest.approx(float(row["unreliability"]))
    else:
        assert network.link_failure[0] == pytest.approx(48 / (1000 * 8760 + 48))


def complaint(path, options):
    """Return the refusal or the warnings that a file gets."""
    try:
        return " ".join(read_for_analysis(path, **options).notes)
    except InputError as error:
        return str(error)


def follow(content, name, flags, cause, advice, edits):
    """Do what the message says: give the options in `advice`, and make the edits that it asks."""
    options = keywords(flags)
    message = complaint(save(content, name), options)
    assert re.search(cause, message), message
    for flag in re.findall(r"--[\w-]+", advice):
        assert flag in message
    for old, new in edits:
        assert old in Path(name).read_text("utf-8")
        save(Path(name).read_text("utf-8").replace(old, new), name)
    options = {key: dict(edits).get(value, value) for key, value in options.items()}  # if renamed
    network = read_for_analysis(name, **options | keywords(advice))
    assert network.notes == ()
    return network


# What the message names, the options that it advises, the edits that it asks for, and then Q.
NAMED = {
    "thousands.csv": (
        "line 2.*6 cells under 5.*quote",
        "",
        [("10,000", '"10,000.0"')],
        2.575e-5,
    ),
    "missing-source.csv": (
        "none for the other end than 'Target'; add it",
        "",
        [("Link,", "Link,Source,"), *((f"L{at},", f"L{at},Hub,") for at in range(1, 6))],
        2.288e-3,
    ),
    "leagues.csv": (
        "'leagues' as a unit",
        "",
        [("length_leagues", "km"), ("100", "483")],
        1.981e-3,
    ),
    "same-site.gml": (
        "'0' to '1'.*length of 0.*never fails",
        "--length-km km",
        [(" target", " km 5 target")],
        4.110e-5,
    ),
    "mostly-both-ways.csv": ("8 rows of 10.*both directions", "--undirected", [], 1.460e-3),
    "directed-column.csv": ("column 'directed'", "--undirected", [], 2.039e-4),
    "pasted-twice.csv": (
        "line 6.*repeat those from line 2.*delete",
        "",
        [("\nfrom,to,q\nA,B,0.01\nB,C,0.02\nC,A,0.03", "")],
        0.001088,
    ),
    "decommissioned.csv": ("line 3: status is 'Decommissioned'", "--as-operated", [], 1),
    "no-of-circuits.csv": ("circuits is '2'", "--circuits 'No. of circuits'", [], 0.020098),
    "node-availability.csv": ("'node_availability'", "--node-table nodes.csv", [], 0.03271),
    "shared-risk.csv": ("'srlg'", "--risk-group srlg --risk-group-failure srlg_q", [], 5.009995e-4),
    "cp932.csv": ("Windows-1252.*cp932", "--encoding cp932", [], 1.744e-3),
}


@pytest.mark.parametrize("name", [name for name, row in ROWS.items() if row["outcome"] == "named"])
def test_a_case_is_named_and_the_advice_works(name):
    content, flags = (CASES / name).read_bytes(), ROWS[name]["options"]
    if name == "unsaved-formulas.xlsx":
        assert re.search("row 4.*formula has no saved value", complaint(save(content, name), {}))
        book = openpyxl.load_workbook(name)
        book.active["A4"], book.active["B4"] = "C", "A"
        book.save(name)
        assert len(read_network(name).links) == 5
        return
    save("node,availability\nA,0.999\nB,0.999\nC,0.999\n", "nodes.csv")
    cause, advice, edits, expected = NAMED[name]
    network = follow(content, name, flags, cause, advice, edits)
    if network.risk_groups:
        (duct,) = network.risk_groups
        assert duct.links == (0, 1)
        assert 1 - (1 - duct.failure) * (1 - network.link_failure.prod()) == pytest.approx(expected)
    else:
        assert unreliability(network) == pytest.approx(expected, rel=1e-3)


Q = "--link-failure 0.1"
ENDS = "--from-column {} --to-column {}".format
STACKED = "OLD\nfrom,to\na,b\n\nNEW\nfrom,to\na,b\nb,c\n"
TWO_LISTS = '{"lines": [{"from": 1, "to": 2}], "cables": [{"from": 2, "to": 3}]}'
# A file and its options; what the message says, with its options and edits; the links then.
ADVICE = [
    ("a,b\nb,c\n", "", "no failure probability", Q, [], 2),
    ("from,to,p\na,b,0.1\n", "", "does not guess", "--link-failure p", [], 1),
    ("from,to,gbps\na,b,400\n", "", "give one with", Q, [], 1),
    ("from,to,mtbf\na,b,400\n", "", "'mtbf'", "--mtbf-hours mtbf --repair-hours 4", [], 1),
    ("from,to,MTBF,MTTR\n,,Jahre,h\na,b,9,1\n", "", "'jahre'", "", [("Jahre", "a")], 1),
    ("from,to,q\na,b,5 ppm\n", "", "column's name", "", [(" ppm", ""), ("q", "q (ppm)")], 1),
    ("from,to,q\n1,2,.1\n2,3,.1\nby,me\n", "", "touch no others", "", [("by,me\n", "")], 2),
    ("from,to,FIT\na,b,400\n", "", "'FIT'", "--outages-per-year FIT --repair-hours 4", [], 1),
    ("from,to,q,avail\na,b,.1,.8\n", "", "disagree", "--link-failure q", [], 1),
    ("from,to,q\na,b,.1\nb,c,\n", "", "q is empty", "--default-link-failure 0.1", [], 2),
    ("a b .1\nb c\n", "--link-failure column3", "2 of", "--default-link-failure 0.1", [], 2),
    ("from,to,mtbf,mttr\na,b,\"1,234\",4\n", "", "may mean", "--decimal-mark point", [], 1),
    ("from,to,length\na,b,5\n", CUTS, "needs", "--length-km length", [], 1),
    ("from,to,km\na,b,5\n", "--length-km km", "needs", CUTS, [], 1),
    ("from,to,q (dB)\na,b,.1\n", "--link-failure column3", "rename", "", [(" (dB)", "")], 1),
    ("from,to,avail\na,b,99.9\nb,c,.9\n", "", "fractions", "", [("99.9", ".999")], 2),
    ("source,target\nsource,a\na,target\n", Q, "header or a link", "--header yes", [], 2),
    ("source,target\nsource,a\na,target\n", Q, "header or a link", "--header no", [], 3),
    ("a,b,risk\na,c,0.1\nb,c,0.1\n", Q, "header or a link", "--header yes", [], 2),
    ("4 3\n1 2\n2 3\n3 4\n", Q, "header or a link", "--header yes", [], 3),
    ("4 4 3\n1 2 7\n2 3 7\n3 4 7\n", Q, "header or a link", "--header yes", [], 3),
    ("9 3\n1 2\n2 3\n3 4\n", Q, "may be counts", "--header yes", [], 3),
    ("0,1,2\na,b,0.1\nb,c,0.1\nc,a,0.1\n", Q, "header or a link", "--header yes", [], 3),
    ("hither,yon\nOslo,Bern\nBern,Rome\n", Q, "touches no other", "--header yes", [], 2),
    ("hither,yon\nOslo,Bern\nLima,Rome\n", Q, "touches no other", "--header yes", [], 2),
    ("4 9\n1 2 7\n2 3 7\n", Q, "delete the line", "", [("4 9\n", "")], 2),
    ("L1,a,b\nL2,b,c\nL3,c,a\n", Q, "column2 and column3", ENDS("column2", "column3"), [], 3),
    ("x,y,z\n1,2,5\n2,3,5\n", Q, "has the columns", ENDS("x", "y"), [], 2),
    ("from,to,to\na,b,c\n", Q, "column2 or column3", "", [(",to,to", ",to,via")], 1),
    ("a=b\nb=c\n", Q, "one column", "--delimiter =", [], 2),
    ("New York Boston\nBoston Salem\n", Q, "quote names", "", [("New York", '"New York"')], 2),
    ("from,to\nParis, TX,Rome\n", Q, "quote a name", "", [("Paris, TX", '"Paris, TX"')], 1),
    ('from,to\n"a,b\nb,c\n', Q, "close or double", "", [('"a', '"a"')], 2),
    ("from,to\na,#2\n#2,b\n", Q, "put it in quotes", "", [("\n#2", '\n"#2"')], 2),
    ("from,to,q\na,b,0.1\nb,c", Q, "line break", "", [("b,c", "b,c\n")], 2),
    ("a,b\nfrom,to\nb,c\n", Q, "move it", "", [("a,b\nfrom,to", "from,to\na,b")], 2),
    ("id,from,to\nL1,1,2\nL2,2,3\nTotal,8,9\n", Q, "delete this row", "", [("Total,8,9\n", "")], 2),
    (STACKED, Q, "'OLD'.*'NEW'", "--sheet 2", [], 2),
    (STACKED, Q, "under one header", "", [("\nNEW\nfrom,to\na,b\n", "")], 2),
    ("from,to,status\na,b,open\nb,c,closed\n", Q, "write 'in service'", "--as-operated",
     [("open", "out of service"), ("closed", "in service")], 1),
    ("from,to\nŁódź,Płock\n".encode("cp1250"), Q, "cp1250", "--encoding cp1250", [], 1),
    ("from,to\n東京、京,神戸\n".encode("cp932"), Q, "not windows-1252", "--encoding cp932", [], 1),
    (TWO_LISTS, Q, "may each hold links", "--sheet lines,cables", [], 2),
    (TWO_LISTS.replace("lines", "links"), Q, "links too", "--sheet links,cables", [], 2),
    ('{"spans": [{"p": 1, "r": 2}]}', Q, "have the keys 'p', 'r'", ENDS("p", "r"), [], 1),
    (TRIANGLES["net.tntp"], Q, "is directed", "--undirected", [], 4),
    ("digraph { a -> b -> a }", Q, "is directed", "--undirected", [], 1),
    ("graph { a-1 -- b/2 }", Q, "in quotes", "", [("a-1", '"a-1"'), ("b/2", '"b/2"')], 1),
    ("*Vertices 2\n*Edges\n1 3\n", Q, "correct one", "", [("s 2", "s 3")], 1),
    (EPANET, "", "probability; give one with", Q, [], 6),
    (EPANET, CUTS, "'Lake' to 'J1'.*is empty", "--default-link-failure 0.1", [], 6),
    (EPANET.replace("GPM", "litres"), Q, "LPS", "", [("litres", "LPS")], 6),
    (EPANET.replace("U1 Closed", "U9 Closed"), Q, "delete this row", "", [("U9 Closed", "")], 6),
    (MATPOWER.replace("2 3 0 0.1", "2 3 0 1 / 9"), Q, "plain number", "", [("1 / 9", "0.1")], 4),
]  # fmt: skip


@pytest.mark.parametrize("case", ADVICE, ids=lambda case: case[2])
def test_following_the_advice_gives_a_result(case):
    content, *steps, links = case
    network = follow(content, "net.txt", *steps)
    assert len(network.links) == links
    assert 0 < unreliability(network) <= 1
