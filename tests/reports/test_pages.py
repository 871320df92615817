"""What `report` writes, read as text. test_pages_in_a_browser.py has what it does."""

import html
import os
import re
import shlex
import sys
from pathlib import Path

import pytest

import netrel
from tests.processes import call, call_json, query

BRIDGE = ("bridge", "--link-failure", 0.1)
CAMPAIGN = """name = "<b>study"
samples = 2000
seeds = [1]
[[experiments]]
networks = ["bridge"]
link_failure = [0.1, 0.01]
methods = ["exact", "crude"]
"""


def words(section=None, path="report.html"):
    """Of one section, or of the whole page."""
    page = Path(path).read_text(encoding="utf-8")
    start, end = (f'<section id="{section}"', "</section>") if section else ("<main", "</main>")
    inside = page.split(start)[1].split(end)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", inside)).split())


def left_out(record):
    return {each["name"] for each in record["sections"] if each["left_out"]}


def test_the_page_has_the_figures_of_the_other_commands(capsys):
    asked = "path:3", "--link-failure", 0.1, "-s", 1
    record = call_json(capsys, "report", *asked)
    assert [each["run_id"] for each in record.pop("sections")] == [1, 2, 3]
    assert record == call_json(capsys, "estimate", *asked)
    assert "is down is 0.19." in words("answer")
    assert "1 - 2 0.1 53% 2 - 3 0.1 53%" in words("cuts")
    assert "1 - 2 47% 0.1 0.9" in words("parts")
    assert re.search(r"3 0.19 69.. days 2 0.1 36.5 days", words("loads"))


def test_supply_takes_its_loads_from_the_answers_run():
    net = netrel.read_network("path:3", link_failure=0.1)
    record = netrel.report(net, netrel.Supply([1], demand={2: 1, 3: 9}), output="report.html")
    assert [each["run_id"] for each in record["sections"]] == [1, 2, 1]
    assert "is 1.81 out of 10, or 18%" in words("answer")


def test_a_files_sources_give_loads():
    net = netrel.Network("abc", [(0, 1), (1, 2)], link_failure=0.1, sources=["c"])
    netrel.report(net, output="report.html", store=False)
    assert "a 0.19" in words("loads")


@pytest.mark.parametrize(
    ("options", "lacking", "said"),
    [
        ("-s 1 --correlation 0.3", {"cuts", "parts"}, "Gaussian copula with correlation 0.3"),
        ("-s 1 -t 4 --max-hops 2", set(), "over 2 links from any source"),
        ("-s 1 --measure supply --capacity 2", set(), "whatever its length or capacity"),
        ("-s 1 --directed --repair-hours 8 --frequency", set(), "Mean outage"),
        ("--measure pairs --distribution", {"loads"}, "Distribution"),
        ("--measure each-pair", {"cuts", "loads"}, "Pair unreliability"),
        ("--method turnip --node-failure 0.1", {"loads"}, "node 1"),
    ],
)
def test_a_table_that_cannot_be_had_says_why(capsys, options, lacking, said):
    record = call_json(capsys, "report", *BRIDGE, "--samples", 2000, *options.split())
    assert left_out(record) == lacking
    assert said in words()
    for each in record["sections"]:
        assert (f"Left out: {each['left_out']}" in words(each["name"])) == (each["name"] in lacking)


def test_a_run_that_saw_nothing_is_no_zero(capsys):
    asked = "bridge", "--link-failure", 1e-9, "--method", "crude", "--samples", 1000
    _, _, errors = call(capsys, "report", *asked)
    assert "probably below 0.00368" in words("answer")
    for text in (errors, words("answer"), words("cuts"), words("parts")):
        assert "no-failure-seen" in text


def test_the_command_on_the_page_makes_it_again(capsys):
    Path("my $net's.csv").write_text("from,to\nNew York,-b\n-b,c\nc,New York\n")
    asked = "my $net's.csv", "--link-failure", 0.1, "-t", "New York", "-t", "-b", "--undirected"
    first = call_json(capsys, "report", *asked, "--method", "crude", "--samples", 1000)
    command = re.search(r"netrel (report .*) Made by", words("again"))[1]
    os.remove("report.html")
    assert call_json(capsys, *shlex.split(command)) == first
    assert Path("report.html").exists()


@pytest.mark.parametrize(
    ("output", "said"),
    [
        ("page.txt", "must end in .html"),
        ("nowhere/page.html", "folder does not exist"),
        ("folder.html", "not a file"),
        ("x" * 300 + ".html", "too long"),
        ("links.html", "made from it"),
        ("alias.html", "made from it"),
        ("nodes.html", "made from it"),
        ("store.html", "made from it"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_output_is_refused_before_any_work(capsys, output, said):
    Path("links.html").write_text("from,to,q\na,b,0.1\n")
    Path("nodes.html").write_text("a\nb\n")
    Path("folder.html").mkdir()
    os.link("links.html", "alias.html")
    asked = "links.html", "--terminals-file", "nodes.html", "--db", "store.html"
    status, _, errors = call(capsys, "report", *asked, "--output", output)
    assert status == 2
    assert said in errors
    assert not Path("store.html").exists()


def test_a_failed_write_leaves_the_older_page(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("report.html").write_text("older")
    monkeypatch.setattr(os, "fsync", full)
    net = netrel.read_network("bridge", link_failure=0.1)
    with pytest.raises(netrel.InputError, match="No space"):
        netrel.report(net, output="report.html", store=False)
    assert [path.read_text() for path in Path().iterdir()] == ["older"]


def test_a_campaigns_page(capsys, monkeypatch):
    Path("study.toml").write_text(CAMPAIGN)
    netrel.run_campaign("study.toml")
    query("UPDATE cells SET error = '<i>too wide' WHERE run_id = 1")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    record = call_json(capsys, "report", "--campaign", "<b>study")
    assert left_out(record) == {"value curves", "wnrv curves"}
    assert "3 of 4 cells are complete" in words("answer")
    assert "<i>too wide" in words("failed")
    assert "plots need matplotlib" in words("value")
    for row in netrel.compare(method="exact"):
        assert f"{row['value']:.6g}" in words("value")
    assert "did you mean '<b>study'" in call(capsys, "report", "--campaign", "study")[2]
    assert "takes no network" in call(capsys, "report", "--campaign", "study", "--seed", 1)[2]
