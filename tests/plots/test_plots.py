"""What the pictures hold, read back from their figures."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import netrel
from netrel import cli, plots
from netrel.plots import layout
from tests.stored import BRIDGE_Q, store_run

# The last is pyparsing's, of names that an older matplotlib uses.
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::UserWarning", "ignore:.* deprecated.* use "
)


def joined(axes):
    """The points of each line that is drawn as one."""
    return [line.get_xydata() for line in axes.lines if line.get_linestyle() == "-"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_convergence_ends_at_the_result():
    store_run("exact")
    result = store_run(samples=200_000)
    (axes,) = plots.convergence(result.run_id).axes
    assert joined(axes)[0][-1].tolist() == [200_000, result.value]
    band = axes.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == 200_000, 1]) == set(result.interval)
    assert axes.lines[-1].get_ydata()[0] == pytest.approx(BRIDGE_Q)


@pytest.mark.parametrize(
    "problem",
    [
        {"samples": 1},
        {"failure": 1e-9},
        {"failure": 0},
        {"failure": 1e-149, "method": "pmc"},
        {"failure": 1e-170, "method": "exact"},
        {"failure": 1e-9, "measure": netrel.ConnectedPairs(given_disconnected=True)},
    ],
    ids=["one sample", "nothing seen", "zero", "1e-298", "underflow", "never met"],
)
def test_one_point_and_zeros(problem):
    result = store_run(**problem)
    for figure in (plots.convergence(result.run_id, "a.svg"), plots.curves("value", "b.svg")):
        low, high = figure.axes[0].get_ylim()
        assert -math.inf < low < high < math.inf
        assert figure.axes[0].lines


def test_curves_span_the_whole_range_of_doubles():
    for failure in (0.1, 1e-149):
        store_run("pmc", failure=failure)
    for metric, column in (("Q", "value"), ("vrr", "vrr")):
        low, high = plots.curves(metric, "a.svg").axes[0].get_ylim()
        assert all(low < height < high for height in netrel.compare().column(column))


def test_curves_join_only_what_belongs_together():
    wanted = [store_run("pmc", failure=failure) for failure in (0.01, 0.1)]
    store_run("pmc", failure=0.05, measure=netrel.Unreliability([1, 3]))
    store_run("pmc", "ring:4", 0.05, netrel.Unreliability([1, 4]))
    bridge = netrel.read_network("bridge", link_failure=0.1)
    unequal = netrel.Network(
        bridge.nodes, bridge.ends, link_failure=[0.02] + [0.05] * 4, name="bridge"
    )
    store_run("pmc", unequal, measure=netrel.Unreliability([1, 4]))
    panels = [joined(axes) for axes in plots.curves().axes]
    assert [[len(line) for line in lines] for lines in panels] == [[1], [2], [1]]
    assert panels[1][0].tolist() == [[0.01, wanted[0].value], [0.1, wanted[1].value]]


def test_nodes_that_fail_like_links_stay_on_one_line():
    for failure in (0.01, 0.1):
        store_run(network=netrel.read_network("ring:4", link_failure=failure, node_failure=failure))
    assert [len(joined(axes)[0]) for axes in plots.curves().axes] == [2]


def test_warned_points_are_marked_and_not_rated():
    sound, blind = store_run(), store_run(failure=1e-9)
    figure = plots.curves("wnrv")
    assert legend(figure) == ["crude", "warned, so not rated"]
    heights = joined(figure.axes[0])[0][:, 1]
    assert math.isnan(heights[0])
    assert heights[1] == pytest.approx(sound.cpu_seconds * sound.rel_error**2)
    limits = [line for line in plots.curves().axes[0].lines if line.get_marker() == "v"]
    assert limits[0].get_xydata().tolist() == [[1e-9, blind.interval[1]]]


def test_the_most_important_link_is_drawn_last_at_its_coordinates():
    places = [(0, 0), (4, 0), (2, 3), (7, 5)]
    network = netrel.Network(
        "abcd", [(2, 3), (0, 1), (1, 2), (2, 0)], link_failure=0.01, coordinates=places
    )
    links = plots.importance(network, store=False).axes[0].collections[0]
    assert links.get_segments()[-1].tolist() == [[2, 3], [7, 5]]
    darkness = -links.get_colors()[:, :3].sum(axis=1)
    assert darkness[-1] > darkness[:-1].max()


def test_names_are_not_read_as_mathematics():
    name = r"$\no{$ 東京"
    network = netrel.Network([name, "_b", "c"], [(0, 1), (1, 2)], link_failure=0.1, name=name)
    measure = netrel.Unreliability([name, "c"])
    result = store_run(network=network, measure=measure)
    plots.convergence(result.run_id, "a.svg")
    plots.curves("value", "b.svg")
    plots.importance(network, measure, "c.svg")
    assert all(name in Path(f"{each}.svg").read_text(encoding="utf-8") for each in "abc")


@pytest.mark.parametrize("known", [0, 1, 3, 8])
def test_every_node_and_link_can_be_seen(known):
    ends = [(0, 1), (1, 0), (0, 1), (1, 2), (2, 2), (2, 2), (2, 3), (2, 4), (5, 6)]
    places = np.array([(0, 0), (1, 0), (1, 1), *[(2, 2)] * 5], float)
    places[known:] = np.nan
    network = netrel.Network(range(8), ends, coordinates=places)
    positions = layout.node_positions(network)
    assert np.isfinite(positions).all()
    assert len(np.unique(positions.round(3), axis=0)) == 8
    assert known < 3 or (positions[:3] == places[:3]).all()
    middles = [path.mean(axis=0) for path in layout.link_paths(positions, network.ends)]
    assert len(np.unique(np.round(middles, 3), axis=0)) == len(ends)


@pytest.mark.parametrize("name", ["grid:70x70", "path:3000", "path:3", "complete:5"])
def test_a_layout_keeps_neighbours_near(name):
    network = netrel.read_network(name, link_failure=0.1)
    positions = layout.node_positions(network)
    lengths = np.hypot(*(positions[network.ends[:, 0]] - positions[network.ends[:, 1]]).T)
    assert 0.05 < lengths.min() <= lengths.max() < 2
    assert np.ptp(positions, axis=0).max() > 0.5 * math.sqrt(len(positions))


def test_commands_write_each_kind_of_file():
    store_run()
    for arguments, start in (
        ("convergence 1 --output a.png", b"\x89PNG"),
        ("curves --metric wnrv --method crude --output a.PDF", b"%PDF"),
        ("importance bridge --link-failure 0.1 -t 1 -t 4 --output a.svg", b"<?xml"),
    ):
        assert cli.run(["plot", *arguments.split()]) == 0
        assert Path(arguments.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    "arguments",
    [
        "convergence 7",
        "convergence x",
        "curves --metric beauty",
        "curves --method gs",
        "importance ring:4 --link-failure 0.1 --output a.gif",
        "importance ring:4 --link-failure 0.1 --output nowhere/a.png",
    ],
)
def test_bad_input_leaves_nothing(arguments, capsys):
    store_run()
    assert cli.run(["plot", *arguments.split()]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert (os.listdir(), len(netrel.runs())) == (["netrel.db"], 1)


def test_without_matplotlib(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert cli.run(["plot", "curves"]) == 2
    assert ".[plot]" in capsys.readouterr().err


def test_pyplot_is_left_alone():
    code = (
        "import sys, netrel, netrel.plots; net = netrel.read_network('ring:4', link_failure=0.1);"
        "netrel.plots.importance(net, store=False); sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


def test_a_method_keeps_its_colour_whatever_else_is_drawn():
    for method in ("exact", "crude", "pmc", "turnip"):
        store_run(method)

    def colours(figure):
        handles = figure.legends[0].legend_handles
        return dict(zip(legend(figure), (line.get_color() for line in handles), strict=True))

    every = colours(plots.curves())
    assert len(set(every.values())) == 4
    assert colours(plots.curves("wnrv")).items() < every.items()
    assert colours(plots.curves(method="turnip")) == {"turnip": every["turnip"]}


@pytest.mark.parametrize(("metric", "is_upper"), [("wnrv", True), ("vrr", False)])
def test_a_warned_run_lies_beyond_the_worst_rated_one(metric, is_upper):
    store_run(), store_run(failure=1e-9), store_run("pmc", failure=1e-9)
    (axes,) = plots.curves(metric, "a.svg").axes
    heights = {True: [], False: []}
    for line in axes.lines:
        drawn = line.get_transform().transform(line.get_xydata())[:, 1]
        heights[line.get_marker() == "x"] += drawn[np.isfinite(drawn)].tolist()
    (warned,), rated = heights[True], heights[False]
    assert warned > max(rated) if is_upper else warned < min(rated)
