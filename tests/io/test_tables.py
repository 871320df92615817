"""Tables as people save them give the clean table's hash, or a message that says what to do."""

import gzip
from pathlib import Path

import openpyxl
import pytest

from netrel import InputError, Network, read_network
from netrel._io.reading import read_for_analysis
from netrel._io.side_tables import read_pairs

CLEAN = "from,to,q\nZürich,Paris,0.001\nParis,Rome,0.02\nRome,Zürich,0.3\n"
BODY = CLEAN.partition("\n")[2]
TRIANGLE = Network(
    ["Zürich", "Paris", "Rome"], [(0, 1), (1, 2), (2, 0)], link_failure=[0.001, 0.02, 0.3]
)


def save(content, name="net.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def read(content, name="net.csv", **options):
    return read_network(save(content, name), **options)


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(pattern, text=CLEAN):
    return "".join(pattern.format(*line.split(",")) + "\n" for line in text.splitlines())


TWINS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": continental(CLEAN),
    "quoted decimal commas": each_line('{},{},"{}"').replace(".", ","),
    "announced delimiter": "sep=;\n" + continental(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": each_line("  {:9} {:9}\t{}"),
    "spaces and decimal commas": each_line("{} {} {}").replace(".", ","),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "quotes": each_line('"{}","{}","{}"'),
    "padded quotes": each_line('"{}" , "{}" , {}'),
    "stray spaces": each_line(" {} ,\xa0{} , {} "),
    "invisible space": CLEAN.replace("Rome", "Rome\u200b", 1),
    "header's case": " SOURCE , Target,Failure Probability\n" + BODY,
    "bus": "From Bus,To Bus,unavailability\n" + BODY,
    "numbered ends": "node1,node2,q\n" + BODY,
    "lettered ends": "A End,Z End,q\n" + BODY,
    "foreign ends": "von,nach,q\n" + BODY,
    "title": "Links from Zürich to Rome\nExported,18 December\n\n" + CLEAN,
    "padded title": "Backbone,,\n,,\n" + CLEAN,
    "title over spaces": "All links from north to south\n" + CLEAN.replace(",", " "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "comments": "# about\n% more\n" + CLEAN.replace("\nRome", "\n# Rome,Oslo,0.5\nRome"),
    "comments after links": each_line("{} {} {} # a note"),
    "header as a comment": "# source target q\n" + BODY.replace(",", " "),
    "header as a csv comment": "#source,target,q\n" + BODY,
    "numbered rows": "#,from,to,q\n" + each_line("7,{},{},{}", BODY),
    "extra columns": each_line('x,{2},"a note,\non two lines",{1},{0}'),
    "empty columns": each_line(",{},{},{},,"),
    "short rows": "from,to,q,remark\n" + BODY,
    "fenced": f"```csv\n{CLEAN}```\n",
    "a rare delimiter": CLEAN.replace(",", ":"),
    "group names": "Ends,,Risk\n" + CLEAN,
    "row of units": "from,to,q\n,,%\n"
    + BODY.replace("0.001", "0.1").replace("0.02", "2").replace("0.3", "30"),
    "row of dashes": "from,to,q\n-,-,-\n" + BODY,
    "row of types": "from,to,q\nstring,string,float\n" + BODY,
    "second header": "from,to,Data\nSite name,Site name,Unavailability\n" + BODY,
    "total": CLEAN + "Total,,0.321\n",
    "notes below": CLEAN + "\nNotes\nsome, but not all, are guesses, sadly\n* in May\n",
    "a note below": CLEAN + "Source:,the annual report\n",
    "a note below spaces": CLEAN.replace(",", " ") + "\nSource: the annual report of 2023\n",
    "a comment set in": CLEAN.replace("\nRome", "\n,# checked,\nRome"),
    "nodes below": CLEAN + "\nnode,lat,lon,size\nParis,48.9,2.4,1\n",
    "nodes right below": CLEAN + "site,lat,lon\nParis,48.9,2.4\n",
    "nodes above": "NODES\nname,x,y\nParis,1,2\nRome,3,4\n\nLINKS\n" + CLEAN,
    "traffic above": "Traffic\nfrom,to,q\nParis,Rome,1\n\nLinks\n" + CLEAN,
    "traffic below": CLEAN + "# demands\nfrom,to,q\nParis,Rome,1\n",
    "joined files": CLEAN.replace("\nRome", "\n\ufefffrom,to,q\nRome"),
}


@pytest.mark.parametrize("form", TWINS)
def test_a_twin_has_the_same_hash_and_no_notes(form):
    network = read(TWINS[form])
    assert (network.network_hash, network.notes) == (TRIANGLE.network_hash, ())


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        continental(BODY),
        each_line("{} {} {}", BODY).replace(".", ","),
        each_line("{} {}\t{}", BODY),
    ],
)
def test_a_third_column_without_a_name_is_used_only_when_named(text):
    assert read(text).topology_hash == TRIANGLE.topology_hash
    with pytest.raises(InputError, match="--link-failure column3 or --link-availability column3"):
        read_for_analysis("net.csv")
    assert read(text, link_failure="column3").network_hash == TRIANGLE.network_hash


def test_options_name_other_columns():
    text = "Report\n" + each_line("{0}{1},{0},y,{1},{2}", "Hither,Yon,Risk\n" + BODY)
    with pytest.raises(InputError, match=r"'Hither'.*--from-column and --to-column"):
        read(text)
    for ends in ("hither", " YON"), (2, "column4"):
        network = read(text, from_column=ends[0], to_column=ends[1], link_failure="risk")
        assert network.network_hash == TRIANGLE.network_hash


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("source,target\na,b\nb,c\n", "a-b b-c"),
        ("u v\n1 2\n2 3\n", "1-2 2-3"),
        ("u,v\nOslo,Bern\n", "Oslo-Bern"),
        ("u v\nv w\n", "u-v v-w"),
        ("a,b\nb,c\n", "a-b b-c"),
        ("s,t\ns,t\n", "s-t s-t"),
        ("node1,node2\nnode2,node3\n", "node1-node2 node2-node3"),
        ("node1,node2\nOslo,Bern\n", "Oslo-Bern"),
        ("site_a,site_b\nsite-1,site-2\n", "site-1-site-2"),
        ("hub,1\n1,2\n2,3\n", "hub-1 1-2 2-3"),
        ("a,b,q\na,b,0.1\nb,c,0.1\n", "a-b b-c"),
        ("source target 0.5\nsource a 0.5\n", "source-target source-a"),
        ("source,a\na,target\nsource,target\n", "source-a a-target source-target"),
        ("from,to,year\na,b,1990\n\nc,d,unknown\nb,c,2005\n", "a-b c-d b-c"),
        ("Source,Target,kv\nSource,a,110\nSource,Target,380\n", "Source-a Source-Target"),
        ("nodes 3\nedges 2\n1 2\n2 3\n", "1-2 2-3"),
        ("3\n0 5 5\n1 6 6\n2 7 7\n2\n0 1 9\n1 2 9\n", "0-1 1-2"),
        ("2024 12\nfrom to q\n1 2 .1\n2 3 .1\n", "1-2 2-3"),
        ("| from | to |\n|---|---|\n| a | b |\nEND\n", "a-b"),
        ("a,b,n/a\nb,c,3\n", "a-b b-c"),
        ("New York,Los Angeles\nLos Angeles,El Paso\n", "New York-Los Angeles Los Angeles-El Paso"),
        ('"New York" Boston\nBoston "El Paso"\n', "New York-Boston Boston-El Paso"),
        ("Paris, TX;Rome, GA\nRome, GA;Bern\n", "Paris, TX-Rome, GA Rome, GA-Bern"),
        ("from,to\nNA,None\nNone,007\nnan,1e3\n", "NA-None None-007 nan-1e3"),
        ("from,to\n1.0,2\n2.0,3\n", "1-2 2-3"),
        ("1.000000e+00 2.000000e+00\n2.000000e+00 1.000000e+01\n", "1-2 2-10"),
        ("from,to\n1.0,1.1\n1.1,1.10\n", "1.0-1.1 1.1-1.10"),
        ('from,to\n"#1",Bus #2\n', "#1-Bus #2"),
        ("'a','b'\n'b','c'\n", "a-b b-c"),
        ("a b {}\nb (0, 1) {'x': np.float64(2.0)}\n", "a-b b-(0, 1)"),
        ("# Nodes: 3\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n", "0-1 1-2"),
    ],
)
def test_headers_and_links_are_told_apart(text, links):
    network = read(text)
    assert (" ".join(map("-".join, network.links)), network.notes) == (links, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target\nsource,a\na,target\n", "line 1.*--header yes"),
        ("a,b,risk\na,c,0.1\nb,c,0.1\n", "line 1.*--header yes"),
        ("4 3\n1 2\n2 3\n3 4\n", "line 1.*--header yes"),
        ("0,1,2\na,b,0.1\nb,c,0.1\nc,a,0.1\n", "line 1.*--header yes"),
        ("L1,a,b\nL2,b,c\nL3,c,a\n", "first column.*--from-column"),
        ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "--from-column"),
        ("1 2 3 4\n2 3\n3 4\n", "line 2.*2 of the table's 4"),
        ("New York Boston\nBoston Salem\n", "line 2.*quote names"),
        ("From Bus To Bus q\n1 2 0.1\n2 3 0.1\n", "line 2.*3 of the table's 5"),
        ("from,to,q\na,b,0,1\n", "line 2.*beyond the table's 3 columns"),
        ("from,to,q\na,b,0.1\nb,Ro", "line 3.*cut short"),
        ('from,to\n"a,b\nb,c\n', "line 2.*quotation mark"),
        ("from,to,q\na,b,0.1\n\nc,,0.1\n", "line 4: to is empty"),
        ("from,to\na,b\n#N/A,c\n", "line 3: from is '#N/A'"),
        ("from,to\na,#2\n#2,b\n", "line 3: '#2' is a node.*quotes"),
        ("a,b,0.1\nfrom,to,q\nb,c,0.1\n", "line 1.*above the header"),
        ("from,to,source,target\na,b,c,d\n", "--from-column"),
        ("from,to,to\na,b,c\n", "more than one column 'to'.*column2 or column3"),
        ("id,from,to\nL1,1,2\nL2,2,3\nTotal,4,5\n", "line 4: 'Total' is no link"),
        ("from,to,q\n", "empty"),
        ("# nothing\n", "empty"),
        ("", "empty"),
        ("a\nb\n", "line 1.*two ends"),
        ("from,to\nZürich,a\n".encode() + "a,Тверь\n".encode("cp1251"), "line 3.*--encoding"),
        ("from,to,q,notes\na,b,0.1,\nParis, TX,a,0.1,\n", "line 3.*5 cells under 4"),
        ("from,to,km,notes\na,b,12,500,\nb,c,7,old\n", "line 2.*5 cells under 4"),
        ("Paris, TX,Rome, GA\nRome, GA,Bern, NC\n", "come again in column 3"),
        ("to,q,built\na,.1,2019-03-14\na,.1,2020-11-02\n", "none for the other end"),
        ("a,b\nb,c\n\nsource,dest,gbps\na,c,5\nb,a,5\n", "line 1.*above the header"),
        ("from,to\na,b\nKey West,\n", "line 3: to is empty"),
        ("from,to,q\nL1,,\na,b,0.1\n", "line 2: to is empty"),
        ("from,to,q\na,b,0.1\nb,c,0.1\n\nc\n", "line 5: to is empty"),
        (CLEAN.encode("utf-16")[:-1], "not utf-16"),
        (b"a,b\n\0\0\0\0", "binary or damaged"),
    ],
)
def test_an_ambiguous_or_damaged_table_is_refused(text, message):
    with pytest.raises(InputError, match=f"net.csv.*{message}"):
        read(text)


def test_options_settle_what_the_content_cannot():
    text = "source,target\nsource,a\na,target\n"
    assert len(read(text, header="yes").links) == 2
    assert len(read(text, header=False).links) == 3
    assert read("a;b,c;d\n", delimiter="comma").nodes == ("a;b", "c;d")
    assert read("from,to\nŁódź,Plzeň\n".encode("cp1250"), encoding="cp1250").nodes[0] == "Łódź"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("hither,yon\nOslo,Bern\nBern,Rome\n", "line 1: 'hither yon' was read as a link"),
        ("node1,node2\nnode3,node4\n", "line 1: 'node1 node2' was read as a link"),
        ("from,to\nParis,Rome\nparis,Bern\n", "'Paris' and 'paris' were read as two nodes"),
        ("from,to\nZürich,Rome\nZurich.,Bern\n", "'Zürich' and 'Zurich.'"),
        ("from,to\na,b\nb,?\n", "'?' was read as a node"),
        ("from,to\n007,8\n7,9\n", "'007' and '7'"),
        ("from,to\n1.0,a\n1,b\n", "'1.0' and '1'"),
        ("from,to\na,b # main\nb,c\n", "'b # main' and 'b'"),
        ("from,to\n1.23457E+11,a\n", "rounded the id"),
        ('from,to\n"a,b\nc",d\n', "spans lines"),
        ("from,to\na,b\n#3,b\n", "line 3: skipped as a comment"),
        ("from,to\nZürich,a\n".encode() + "Zürich,b\n".encode("cp1252"), "line 3: this is Windows"),
        ("from,to\na,b\nb,c\nc,a\nNode,Name\n", "line 5: 'Node', 'Name' became nodes"),
        ("from,to\na,b\nb,c\n3,2\nc,a\n", "line 4: '3', '2' became nodes"),
        ("from,to\na,b\nc,d\ne,f\n", "falls into 3 pieces"),
        ("from,to\nx,y\na,b\nb,c\nc,x\nx,a\na,b\nb,c\nc,x\n", "line 7: from here on, rows repeat"),
        ("id,from,to\n1,a,b\n2,b,c\n3,c,a\n2,b,c\n", "line 5: from here on"),
        ("from,to,mtbf,mttr,notes\na,b,12,500,4\nb,c,900,4,\n", "'12,500' was read as two cells"),
        ("5 2\n1 2 7\n2 3 7\n", "announces 5 nodes"),
        ("from,to,km\na,b,1\n\nTRAFOS\nhv,lv,mva\nb,c,5\n", "'TRAFOS', line 5) was skipped"),
        ("from,to,Retired\na,b,\nb,c,2019\n", "line 3: Retired is '2019'"),
        ("from,to,Line status\na,b,Live\nb,c,Stood down\n", "'Stood down'"),
        ("a b\nb c\n# demands\na c\n", "line 3: the rows below 'demands'"),
        ("from,to,notes\na,b,\nb,c,Out of service\n", "line 3: notes is 'Out of service'"),
        ("from,to,circuit\na,b,double\n", "line 2: circuit is 'double'"),
        ("Oslo\na,b\nb,c\n", "line 1: skipped as a title"),
        ("from,to,q\na,b,1e-05\nb,c,1e-05\nc,a,1e-0", "line 4: the file stops"),
        ("from,to,q,remark\na,b,0,01\nb,c,0,02\n", "no link ever fails"),
        (("from,to\n" + ",".join(["Тверь", "Шадринск"])).encode("cp1251"), "--encoding"),
    ],
)
def test_a_doubt_becomes_a_note(text, note):
    (only,) = read(text).notes
    assert note in only


def test_links_listed_both_ways_are_noted_or_merged():
    both = CLEAN + each_line("{1},{0},{2}", BODY)
    assert len(read(both).links) == 6
    assert "--undirected" in read(both).notes[0]
    merged = read(both, undirected=True)
    assert (merged.network_hash, merged.notes) == (TRIANGLE.network_hash, ())
    assert read(CLEAN + "Paris,Zürich,0.001\n").notes == ()
    with pytest.raises(InputError, match=r"line 5.*0.5, but 0.001 in the opposite.*line 2"):
        read(CLEAN + "Paris,Zürich,0.5\n", undirected=True)


def test_merging_keeps_parallel_links_loops_and_one_way_links():
    text = "from,to,q\na,b,.1\na,b,.2\nb,a,.2\nb,a,.1\na,b,.1\nc,b,.3\nc,c,.4\nc,c,.4\n"
    assert read(text, undirected=True).link_failure.tolist() == [0.1, 0.2, 0.1, 0.3, 0.4, 0.4]


def test_a_gephi_table_says_that_it_is_directed():
    with pytest.raises(InputError, match="--undirected"):
        read("Source,Target,Type\na,b,Directed\n")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    return book


def test_a_workbook_is_read_from_the_sheet_that_has_links():
    rows = [["Backbone"], [], [None, "From", "To", "q"]]
    rows += [[None, a, b, float(q)] for a, b, q in (row.split(",") for row in BODY.split())]
    nodes = [["node", "q"], ["Paris", 0.5], ["Rome", 0], ["Zürich", 0]]
    workbook(About=[["Read me"]], Nodes=nodes, Links=rows, Empty=[]).save("net.xlsx")
    assert read_network("net.xlsx").network_hash == TRIANGLE.network_hash
    assert read_network("net.xlsx", node_table="net.xlsx").node_failure.tolist() == [0, 0.5, 0]
    workbook(Old=rows[:-1], New=rows).save("net.xlsx")
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        read_network("net.xlsx")
    with pytest.raises(InputError, match="did you mean 'New'"):
        read_network("net.xlsx", sheet="Neww")
    assert read_network("net.xlsx", sheet="new").network_hash == TRIANGLE.network_hash


def test_a_sheet_of_traffic_or_a_hidden_one_is_not_taken_for_the_links():
    links, other = [["von", "nach"], [1, 2], [2, 3]], [["from", "to"], [1, 3]]
    book = workbook(Traffic=other, Netz=links, Old=other)
    book["Old"].sheet_state = "hidden"
    book.save("net.xlsx")
    network = read_network("net.xlsx")
    assert (len(network.links), network.notes) == (2, ())
    assert len(read_network("net.xlsx", sheet="Old").links) == 1


def test_merged_cells_of_a_header_and_of_a_title():
    rows = [["Backbone"], ["From", "To", "Outage data"], [None, None, "MTBF", "MTTR"], [1, 2, 9, 1]]
    book = workbook(Links=rows)
    for cells in "A1:D1", "A2:A3", "B2:B3", "C2:D2":
        book["Links"].merge_cells(cells)
    book.save("net.xlsx")
    network = read_network("net.xlsx")
    assert (network.link_failure.tolist(), network.notes) == ([0.1], ())


def test_side_tables_may_have_units_totals_and_notes_too():
    nodes = "node,q\n,%\nParis,1\nRome,2\nZürich,3\nTotal,6\n\nSource: a guess\n"
    assert read(CLEAN, node_table=save(nodes, "n")).node_failure.tolist() == [0.03, 0.01, 0.02]
    groups = "Ducts,,\ngroup,q,node\n,-,\nriver,,Rome\nriver,0.5,Paris\nTotal,0.5,\n"
    (group,) = read(CLEAN, risk_groups=save(groups, "g")).risk_groups
    assert (group.name, group.failure, group.nodes) == ("river", 0.5, ("Paris", "Rome"))
    assert (
        "two risk groups"
        in read(
            CLEAN,
            risk_groups=save(
                groups.replace("river,,", "River,0.5,").replace("Total,0.5", "Total,1"), "g"
            ),
        ).notes[0]
    )
    nodes = save("node;q;name\nOld Port;0,5;a\nNew Port;0,25;b\n", "n")
    assert read("Old Port,New Port\n", node_table=nodes).node_failure.tolist() == [0.5, 0.25]
    pairs = save("from,to,target\n,,%\nParis,Rome,1\nTotal,,1\n", "p")
    found = read_pairs(pairs, TRIANGLE, of_links=False)
    assert (found.pairs, found.probabilities.tolist()) == ([("Paris", "Rome")], [0.01])


def test_a_workbooks_number_formats_are_understood():
    book = workbook(Links=[["from", "to", "Availability (%)"], [7, 2.0, 99.9 / 100], [2, 3, 99.5]])
    book["Links"]["A2"].number_format = "000"
    book["Links"]["C2"].number_format = "0.0%"
    book.save("net.xlsx")
    network = read_network("net.xlsx")
    assert network.links == (("007", "2"), ("2", "3"))
    assert network.link_failure.tolist() == [0.001, 0.005]


def test_a_formula_that_was_never_computed_is_an_empty_cell():
    workbook(Links=[["from", "to", "q"], [1, 2, 0.1], [2, 3, "=C2"]]).save("net.xlsx")
    with pytest.raises(InputError, match="row 3: q is empty, as its formula has no saved value"):
        read_network("net.xlsx")
