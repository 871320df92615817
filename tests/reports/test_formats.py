"""Tables in each format: numbers stay numbers, and names stay text."""

import csv
import io
import json
import math
import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import netrel
from netrel._common.text import plain
from netrel._tables.table import Table
from tests.stored import store_run

STYLES = ("table", "csv", "json", "markdown", "latex")
PIECES = [*"\\`*_[]()<>|~$&#%^{}!=+-@\"' \t\n\r\x1b\x9b\u202eab1é東", "<b>", "&lt;", "http://a.b"]
names = st.lists(st.sampled_from(PIECES), min_size=1, max_size=8).map("".join)


def one_name(name):
    return Table((name, "x"), [(name, -1.5e-7)])


def test_a_table_is_an_immutable_sequence():
    table = Table(["a", "b"], [[1, 2], [3, 4]])
    table[0]["a"] = 9
    assert list(table) == [{"a": 1, "b": 2}, {"a": 3, "b": 4}]
    assert table[1:] == Table(("a", "b"), [(3, 4)])
    assert list(table.select("b")) == [{"b": 2}, {"b": 4}]
    with pytest.raises(AttributeError):
        table.columns = ()


def test_full_precision_and_odd_cells():
    cells = (1 / 3, 2.9757e-173, -2, 2**70, None, math.inf, math.nan, b"\x00\xff", True)
    table = Table("abcdefghi", [cells])
    assert table.format("csv").splitlines()[1] == f"{1 / 3},2.9757e-173,-2,{2**70},,inf,,00ff,1"
    (record,) = json.loads(table.format("json"))
    assert tuple(record.values()) == (*cells[:5], None, None, "00ff", True)
    assert table.format("latex").splitlines()[4].split(" & ")[1:6] == [
        r"$2.9757\times10^{-173}$",
        "$-2$",
        f"${2**70}$",
        "",
        r"$\infty$",
    ]


def test_terminal_layout(monkeypatch):
    monkeypatch.setenv("COLUMNS", "10")
    table = Table(("name", "value"), [("東京", 2.9757e-173), ("a", 189.9999998), (None, None)])
    assert table.format().splitlines() == [
        "name        value",
        "----  -----------",
        "東京  2.9757e-173",
        "a     189.9999998",
        "",
    ]


@pytest.mark.parametrize("style", STYLES)
def test_reports_with_no_rows_or_a_hostile_name(style):
    name = "=\x1b[2J\n<b>"
    store_run(
        network=netrel.Network(
            [name, 2, 3], [(0, 1)], link_failure=0.1, name=name, terminals=[name, 2]
        )
    )
    for report in (netrel.runs, netrel.compare):
        assert "0.1" not in report(method="gs").format(style)
        assert "crude" in report().format(style)
        assert "\x1b" not in report().format(style)


@given(names, st.sampled_from(STYLES))
def test_nothing_acts_on_a_terminal(name, style):
    text, harmless = (one_name(each).format(style) for each in (name, "a"))
    assert text.count("\n") == harmless.count("\n")
    assert text.replace("\n", "").isprintable()


@given(names)
@example(" =1+1")
def test_csv_holds_no_formula(name):
    header, row = csv.reader(io.StringIO(one_name(name).format("csv")))
    assert not row[0].lstrip().startswith(("=", "+", "-", "@"))
    assert header[0] == row[0] in (plain(name), f"'{plain(name)}")
    assert float(row[1]) == -1.5e-7


@given(names)
@example("_a_ **b** [c](d) ![e](f) `g` ~~h~~ \\|")
def test_markdown_renders_as_the_name(name):
    tokens = (
        MarkdownIt().enable(["table", "strikethrough"]).parse(one_name(name).format("markdown"))
    )
    cells = [token.children for token in tokens if token.type == "inline"]
    assert all(part.type == "text" for cell in cells for part in cell)
    shown = ["".join(part.content for part in cell) for cell in cells]
    assert shown == [plain(name).strip(), "x", plain(name).strip(), "-1.5e-07"]


@given(names)
@example(r"\input{x} ^^5c")
def test_latex_holds_no_command(name):
    cell, number = one_name(name).format("latex").splitlines()[4].split(" & ")
    escapes = r"\\text(backslash|asciicircum|asciitilde|less|greater|bar)\{\}|\\[{}$&#%_]"
    rest = re.sub(escapes + r"|\\texttt\{\\char34\}|\{[][*`]?\}", "", cell)
    assert not set(rest) & set('\\{}$&#%_^~<>|[*"')
    assert number == r"$-1.5\times10^{-7}$ \\"
