"""The command line as a user meets it."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from netrel._methods.registry import METHOD_NAMES
from tests.processes import NETREL, call, call_json

BRIDGE = ["bridge", "--link-failure", 0.1]
BRIDGE_DOWN = 1 - 0.9**3 * (8 - 11 * 0.9 + 4 * 0.9**2)
FILES = {
    "cities.csv": "from,to\nParis,Rome\nRome,Oslo\n",
    "empty.csv": "",
    "directed.gml": "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]",
}


def test_the_json_has_the_promised_keys(capsys):
    found = call_json(capsys, "estimate", *BRIDGE, "--method", "crude", "--samples", "1e5")
    assert found.keys() >= {
        *("run_id", "method", "value", "std_error", "rel_error", "interval", "samples"),
        *("cpu_seconds", "setup_seconds", "seed", "network_hash", "warnings", "loss"),
    }
    assert found["samples"] == 100_000
    assert found["interval"][0] < found["value"] < found["interval"][1]
    assert call_json(capsys, "show", found["run_id"]).items() >= found.items()
    assert call_json(capsys, "resume", found["run_id"], "--samples", "2e5")["samples"] == 200_000


def test_an_engineer_reads_the_answer_at_a_glance(capsys):
    status, output, errors = call(capsys, "estimate", "path:2", "--link-failure", "1e-4")
    assert (status, errors) == (0, "")
    assert "1.00000000000e-04  exact" in output
    assert "Nines          4.00" in output
    assert "52.6 min per year" in output


def test_no_failure_seen_is_an_upper_limit_with_a_warning(capsys):
    rare = ["bridge", "--link-failure", 1e-9, "--method", "crude", "--samples", 1e4, "--seed", 1]
    _, output, errors = call(capsys, "estimate", *rare)
    assert "upper limit" in output
    assert "no-failure-seen" in errors
    found = call_json(capsys, "estimate", *rare)
    assert (found["value"], found["rel_error"]) == (0, None)
    assert found["interval"][1] >= 2e-18


def test_a_network_that_starts_disconnected_says_so(capsys):
    Path("split.csv").write_text("from,to\na,b\nc,d\n")
    output = call(capsys, "estimate", "split.csv", "--link-failure", 0.1)[1]
    assert "1  exact" in output
    assert "disconnected before anything fails" in output


def test_pair_measures_report_their_loss(capsys):
    settings = ["--measure", "pairs", "--seed", 1, "--rel-error", 0.003]
    found = call_json(capsys, "estimate", *BRIDGE, *settings)
    pairs = 5 * 0.9 + 8 * 0.9**2 - 14 * 0.9**4 + 7 * 0.9**5
    assert abs(found["value"] - pairs) < 4 * found["std_error"] + 1e-12
    assert found["loss"] == pytest.approx(6 - found["value"])
    assert found["scaled"] == pytest.approx(found["value"] / 6)
    assert found["rel_error"] == pytest.approx(found["std_error"] / found["loss"])


def test_bounds_and_importance(capsys):
    found = call_json(capsys, "bounds", *BRIDGE)
    assert found["lower"] <= found["upper"]
    assert [found["lower"], found["upper"]] == pytest.approx([BRIDGE_DOWN] * 2)
    assert "At most" in call(capsys, "bounds", *BRIDGE, "--states", 2)[1]
    for measure in ("unreliability", "pairs"):
        arguments = ["importance", "two-bridges", "--link-failure", 0.01, "--measure", measure]
        assert call_json(capsys, *arguments)["importances"][0]["nodes"] == ["4", "5"]
        assert "and 8 more" in call(capsys, *arguments, "--top", 3)[1]


def test_show_gives_the_metrics_and_the_guaranteed_gain(capsys):
    arguments = ["dodecahedron", "--link-failure", 0.1, "--method", "rvr-pc", "--seed", 1]
    call(capsys, "estimate", *arguments)
    found = call_json(capsys, "show", 1)
    assert 1 <= found["details"]["least_vrr"] <= found["least_vrr_at_value"] < found["vrr"]
    output = call(capsys, "show", 1)[1]
    assert all(word in output for word in ("Least VRR", "WNRV", found["network_hash"]))


def test_methods_lists_every_method_and_option(capsys):
    assert [each["name"] for each in call_json(capsys, "methods")] == list(METHOD_NAMES)
    assert "-o splitting_factor=2" in call(capsys, "methods")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bridge --link-failure 1.5", "1.5"),
        ("bridge --link-failure -0.1", "-0.1"),
        ("bridge --link-failure nan", "nan"),
        ("bridge", "--link-failure"),
        ("cities.csv --link-failure 0.1 -t Paris -t Roma", "did you mean 'Rome'"),
        ("cities.csv --link-failure 0.1 -t Paris", "at least two"),
        ("cities.csv --link-failure 0.1 -t Paris -t Paris", "at least two"),
        ("empty.csv --link-failure 0.1", "empty"),
        ("directed.gml --link-failure 0.1", "--undirected"),
        ("missing.csv --link-failure 0.1", "missing.csv"),
        ("complete:100000 --link-failure 0.1", "limit"),
        ("bridge --link-failure 0.1 --method turnup", "did you mean 'turnip'"),
        ("bridge --link-failure 0.1 --method gs -o splitting=3", "splitting_factor"),
        ("bridge --link-failure 0.1 --method gs -o splitting_factor=1", "at least 2"),
        ("bridge --link-failure 0.1 -o states", "KEY=VALUE"),
        ("bridge --link-failure 0.1 --samples 1e19", "at most"),
        ("bridge --link-failure 0.1 --samples 1.5", "whole number"),
        ("bridge --link-failure 0.1 --samples 0", "at least 1"),
        ("bridge --link-failure 0.1 --rel-error 0", "above 0"),
        ("bridge --link-failure 0.1 --rel-error 5", "0.05 or 5%"),
        ("bridge --link-failure 0.1 --workers 0", "at least 1"),
        ("bridge --link-failure 0.1 --memory-limit lots", "size"),
        ("bridge --link-failure 0.1 --measure pairs -t 1 -t 2", "all nodes"),
        ("bridge --link-failure 0.1 --degrees-of-freedom 4", "correlation"),
        ("bridge --link-failure 0.1 --correlation 0.5 --method turnip", "use auto, crude, gs"),
        ("bridge --link-failure 0.1 --db nowhere/runs.db", "does not exist"),
        ("bridge --link-failure 0.1 --sample 5", "--samples"),
        ("", "NETWORK"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(capsys, arguments, message):
    for name, text in FILES.items():
        Path(name).write_text(text)
    status, output, errors = call(capsys, "estimate", *arguments.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert sorted(os.listdir()) == sorted(FILES)


@pytest.mark.parametrize("command", ["runs", "show 1", "resume 1", "compare"])
def test_reading_makes_no_store(capsys, command):
    status, _, errors = call(capsys, *command.split())
    assert (status, os.listdir()) == (2, [])
    assert "no store" in errors


def test_a_name_cannot_act_on_the_terminal(capsys):
    name = "[red]\x1b[2J.json"
    nodes = [{"id": "\x1b]0;title\x07"}, {"id": "b"}]
    links = [{"source": nodes[0]["id"], "target": "b"}]
    Path(name).write_text(json.dumps({"nodes": nodes, "links": links}))
    for command in ("estimate", "importance", "info"):
        output = call(capsys, command, name, "--link-failure", 0.1)[1]
        assert "[red]" in output
        assert "\x1b" not in output


def test_help_loads_nothing_heavy():
    code = "import sys, netrel.cli; netrel.cli.run(['--help']); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "estimate" in output
    assert not {"numpy", "sqlalchemy", "scipy", "networkx"} & set(output.split())


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = pty.openpty()
    arguments = ["estimate", *BRIDGE, "--method", "turnip", "--max-seconds", 1.5, "--workers", 1]
    command = [*NETREL, *map(str, arguments), "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:  # how Linux reports that the other end has closed
            pass
        assert json.load(run.stdout)["samples"] > 0
    os.close(screen)
    assert b"turnip: " in shown


@pytest.mark.parametrize("names", [("L3", "L1", "L2"), ("c-a", "a - b", "b-c")])
def test_a_matrix_with_names_follows_them(capsys, names):
    Path("net.csv").write_text("id,from,to\nL1,a,b\nL2,b,c\nL3,a,c\n")
    Path("plain.csv").write_text("1,0.5,0.1\n0.5,1,0.3\n0.1,0.3,1\n")
    named = ",{0},{1},{2}\n{0},1,0.1,0.3\n{1},0.1,1,0.5\n{2},0.3,0.5,1\n"
    Path("named.csv").write_text(named.format(*names))
    Path("mistyped.csv").write_text(named.format(*names[:2], "L9"))
    command = ["estimate", "net.csv", "--link-failure", 0.1, "--seed", 1, "--samples", 100]
    for matrix in ("plain.csv", "named.csv"):
        assert call_json(capsys, *command, "--correlation", matrix)["run_id"] == 1
    assert "no row for 'L2'" in call(capsys, *command, "--correlation", "mistyped.csv")[2]


def test_a_result_says_what_was_asked(capsys):
    command = ["estimate", *BRIDGE, "-t", 4, "-t", 1, "-t", 2, "--max-clusters", 2]
    found = call_json(capsys, *command)
    assert (found["terminals"], found["max_clusters"]) == (["1", "2", "4"], 2)
    assert "more than 2 components" in call(capsys, *command)[1]


def test_a_warning_about_a_file_stays_with_that_file(capsys):
    Path("both.csv").write_text("from,to\na,b\nb,a\nb,c\nc,b\n")
    Path("twice.csv").write_text("from,to\na,b\na,b\nb,c\nb,c\n")
    both, twice = (
        call_json(capsys, "estimate", name, "--link-failure", 0.1)
        for name in ("both.csv", "twice.csv")
    )
    assert both["run_id"] == twice["run_id"]
    assert [warning["code"] for warning in both["warnings"]] == ["suspect-input"]
    assert twice["warnings"] == []


def test_a_query_may_start_with_a_comment(capsys):
    call(capsys, "estimate", *BRIDGE)
    assert call_json(capsys, "sql", "-- how many?\nSELECT count(*) AS n FROM run_metrics") == [
        {"n": 1}
    ]
