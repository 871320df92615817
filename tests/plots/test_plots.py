"""What the pictures hold, read back from their figures."""

import math
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import netrel
from netrel import cli, plots
from tests.stored import BRIDGE_Q, query, set_seconds, store_run

# The last is pyparsing's, of names that an older matplotlib uses.
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::UserWarning", "ignore:.* deprecated.* use "
)


def joined(axes):
    """The points of each line that is drawn as one."""
    return [line.get_xydata() for line in axes.lines if line.get_linestyle() == "-"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def work_out_ticks(axes):
    """The part of drawing that extreme numbers can break."""
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_major_formatter().format_ticks(axis.get_majorticklocs())
        assert np.isfinite(axis.get_minorticklocs()).all()
    assert np.isfinite(axes.transLimits.get_matrix()).all()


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
    for figure in (plots.convergence(result.run_id), plots.curves()):
        work_out_ticks(figure.axes[0])
        low, high = figure.axes[0].get_ylim()
        assert -math.inf < low < high < math.inf
        assert any(axes.lines for axes in (figure.axes[0], *figure.axes[0].child_axes))


def test_curves_span_the_whole_range_of_doubles():
    for failure in (0.1, 1e-149):
        store_run("pmc", failure=failure)
    for metric, column in (("Q", "value"), ("vrr", "vrr")):
        (axes,) = plots.curves(metric).axes
        work_out_ticks(axes)
        low, high = axes.get_ylim()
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
    assert legend(figure) == ["crude", "warned"]
    heights = joined(figure.axes[0])[0][:, 1]
    assert math.isnan(heights[0])
    assert heights[1] == pytest.approx(sound.cpu_seconds * sound.rel_error**2)
    limits = [line for line in plots.curves().axes[0].lines if line.get_marker() == "v"]
    assert limits[0].get_xydata().tolist() == [[1e-9, blind.interval[1]]]


def test_names_are_not_read_as_mathematics():
    name = r"$\no{$ 東京"
    network = netrel.Network([name, "_b", "c"], [(0, 1), (1, 2)], link_failure=0.1, name=name)
    measure = netrel.Unreliability([name, "c"])
    result = store_run(network=network, measure=measure)
    plots.convergence(result.run_id, "a.svg")
    assert cli.run(["plot", "curves", "--method", "crude", "--output", "b.svg"]) == 0
    plots.importance(network, measure, "c.svg", store=False)
    assert all(name in Path(f"{each}.svg").read_text(encoding="utf-8") for each in "abc")


def test_commands_write_each_kind_of_file_without_pyplot(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    store_run()
    for arguments, start in (
        ("convergence 1 --output a.png", b"\x89PNG"),
        ("profile --q 0.1 --measure unreliability --output a.PDF", b"%PDF"),
        ("importance bridge --link-failure 0.1 -t 1 -t 4 --output a.svg", b"<?xml"),
    ):
        assert cli.run(["plot", *arguments.split()]) == 0
        assert Path(arguments.split()[-1]).read_bytes().startswith(start)


BAD_INPUT = [
    "convergence 7",
    "convergence x",
    "curves --metric beauty",
    "curves --method gs",
    "curves --q 2",
    "profile --metric value",
    "profile --measure beauty",
    "importance ring:4 --link-failure 0.1 --output a.gif",
    "importance ring:4 --link-failure 0.1 --output nowhere/a.png",
]


def test_bad_input_leaves_nothing(capsys):
    store_run()
    for arguments in BAD_INPUT:
        assert cli.run(["plot", *arguments.split()]) == 2, arguments
        assert capsys.readouterr().err.count("\n") == 1, arguments
    assert (os.listdir(), len(netrel.runs())) == (["netrel.db"], 1)


def test_without_matplotlib(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for kind in ("curves", "profile"):
        assert cli.run(["plot", kind]) == 2
        assert ".[plot]" in capsys.readouterr().err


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


def signs(axes):
    """What the strip holds, as the lane's name, the marker and q."""
    (strip,) = axes.child_axes
    lanes = [label.get_text() for label in strip.get_yticklabels()]
    return {(lanes[x.get_ydata()[0]], x.get_marker(), x.get_xdata()[0]) for x in strip.lines}


def test_what_has_no_value_lies_outside_the_axes():
    store_run(), store_run(failure=1e-9)
    store_run("rvr", "grid:6x6", 1e-4, netrel.Unreliability([1, 36]), samples=20_000)
    flat = store_run("pmc", failure=0.01)
    for table in ("checkpoints", "replications"):
        query(f"UPDATE {table} SET mean = 2e-4, std = 1e-20 WHERE run_id = ?", flat.run_id)
    bridge, grid = plots.curves("wnrv").axes
    assert signs(bridge) == {("crude", "x", 1e-9), ("pmc", "$=$", 0.01)}
    assert signs(grid) == {("rvr", "$?$", 1e-4)}
    assert bridge.child_axes[0].get_position().y1 < bridge.get_position().y0
    low, high = bridge.get_ylim()
    assert high / low < 1000


def test_a_line_far_ahead_leaves_the_axes_and_keeps_its_number():
    store_run(), store_run("pmc")
    ahead = store_run("turnip")
    set_seconds(ahead, 3e-30 / ahead.rel_error**2)
    (axes,) = plots.curves("wnrv").axes
    assert axes.get_ylim()[0] > 1e-15
    assert [text.get_text() for text in axes.child_axes[0].texts] == ["3e-30"]


def test_convergence_draws_no_estimate_before_a_failure_is_seen():
    (axes,) = plots.convergence(store_run(failure=1e-9).run_id).axes
    assert not axes.lines
    assert signs(axes) == {("warned", "x", 5000)}
    axes.figure.draw_without_rendering()
    strip, (key,) = axes.child_axes[0], axes.figure.legends
    assert key.get_window_extent().y1 <= strip.get_tightbbox().y0 < strip.bbox.y1 < axes.bbox.y0


def test_the_profile_counts_the_problems_within_each_factor():
    for failure, wnrvs in ((0.1, {"crude": 1, "pmc": 4}), (0.2, {"crude": 30, "pmc": 3})):
        for method, wnrv in wnrvs.items():
            result = store_run(method, failure=failure)
            set_seconds(result, wnrv / result.rel_error**2)
    store_run(failure=1e-9), store_run("pmc", failure=1e-9), store_run("turnip"), store_run("exact")
    figure = plots.profile(method=["crude", "pmc", "exact"])
    assert legend(figure) == ["crude (not rated on 1)", "pmc"]

    def thirds(line):
        points = line.get_xydata().tolist()
        return [round(3 * max(y for x, y in points if x <= at)) for at in (1, 3.9, 4.1, 9.9, 99)]

    assert list(map(thirds, figure.axes[0].lines)) == [[1, 1, 1, 1, 2], [2, 2, 3, 3, 3]]
    assert legend(plots.profile())[-1] == "turnip (not run on 2)"


def test_the_labels_of_a_map_do_not_touch_as_drawn():
    shape = netrel.read_network("geometric:60,0.25")
    names = [f"{word} {at}" for at, word in enumerate(["WMWM", "Łódź", "illi", "Zürich@HQ"] * 15)]
    network = netrel.Network(names, shape.ends, link_failure=0.3, coordinates=shape.coordinates)
    settings = {"method": "crude", "samples": 200, "seed": 1, "workers": 1, "store": False}
    figure = plots.supply(network, netrel.Supply("corners"), **settings)
    figure.draw_without_rendering()
    boxes = [x.get_window_extent() for x in figure.axes[0].texts if x.get_text() in names]
    assert len(boxes) > 45
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
