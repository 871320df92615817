"""What a notebook shows, read back by an XML parser, and data frames."""

import sys
from xml.etree import ElementTree

import pytest

import netrel
from netrel import _hooks
from netrel._tables.table import Table
from tests.stored import store_run

NAME = '<b onclick="x">&amp; $x$'


def cells(html):
    page = ElementTree.fromstring(f"<div>{html}</div>")
    assert {each.tag for each in page.iter()} <= {"div", "table", "tr", "th", "td", "p"}
    return [each.text or "" for each in page.iter() if each.tag in ("th", "td", "p")]


@pytest.fixture
def network():
    ends = [(0, 1), (1, 2)]
    return netrel.Network([NAME, "b", "c"], ends, link_failure=0.1, name=NAME, notes=["a doubt"])


def test_a_network_and_a_result(network):
    assert cells(network._repr_html_())[:6] == ["Network", NAME, "Nodes", "3", "Links", "2"]
    shown = cells(_hooks.as_html(netrel.estimate(network, store=False)))
    assert {NAME, "0.19  exact"} <= set(shown)
    assert shown[-1].startswith("a doubt")


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (netrel.supply, {"sources": ["c"]}),
        (netrel.pairs, {}),
        (netrel.improve, {"new_link_failure": 0.1}),
        (netrel.importance, {}),
        (netrel.cuts, {}),
    ],
)
def test_each_list_is_a_table_and_a_frame(function, keywords, network):
    found = function(network, store=False, workers=1, **keywords)
    assert sum(NAME in text for text in cells(found._repr_html_())) >= 2
    assert found.to_pandas().to_dict("records") == list(found.table())


def test_reports_are_tables(network):
    store_run(network=network)
    for table in (netrel.runs(), netrel.compare(), netrel.compare(metric="vrr")):
        assert any(NAME in text for text in cells(table._repr_html_()))
        assert table.to_pandas().shape == (1, len(table.columns))
        assert list(table[:0].to_pandas().columns) == list(table.columns)


def test_a_long_table_is_cut_and_says_so():
    shown = cells(Table([NAME], [(at,) for at in range(100)], notes=["<note>"])._repr_html_())
    assert shown == [NAME, *map(str, range(60)), "and 40 more; to_pandas() has all", "<note>"]


def test_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(netrel.NetrelError, match="pip install pandas"):
        Table(["a"], []).to_pandas()
