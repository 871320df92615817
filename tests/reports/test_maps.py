"""The geometry and the colours of a map, with no drawing library."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import netrel
from netrel._io.geography import great_circles
from netrel._reports.maps import layout
from netrel._reports.maps.colours import NONE_COLOUR, Scale, colours
from netrel._reports.maps.scene import scene_of
from netrel._reports.maps.scores import Scores, importance_scores

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GML = """graph [node [id 1 {x} 0 {y} 70] node [id 2 {x} 8 {y} 70] node [id 3 {x} 0 {y} 74]
edge [source 1 target 2] edge [source 2 target 3]]"""


def scene_with_any_scores(network):
    links = np.random.default_rng(1).random(len(network.ends))
    nodes = np.full(len(network.nodes), np.nan)
    return scene_of(network, Scores("", "", links, nodes, [], [], [0], [], ""))


def places(scene):
    return np.array([node.place for node in sorted(scene.nodes)])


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


def test_the_most_important_link_is_last_darkest_and_in_proportion():
    given = np.array([(0, 0), (4, 0), (2, 3), (7, 5)])
    ends = [(2, 3), (0, 1), (1, 2), (2, 0)]
    network = netrel.Network("abcd", ends, link_failure=0.01, coordinates=given)
    found = netrel.importance(network, store=False)
    scene = scene_of(network, importance_scores(network, found, "birnbaum"))
    drawn, last = places(scene), scene.links[-1]
    assert (drawn - drawn[0]) / (drawn[1, 0] - drawn[0, 0]) == pytest.approx(given / 4, abs=1e-9)
    assert last.path == pytest.approx(drawn[2:])
    assert last.colour == colours(np.ones(1))[0] != scene.links[-2].colour


@pytest.mark.parametrize(
    "given",
    [
        [(10.75, 59.91), (24.94, 60.17), (18.96, 69.65), (12.57, 55.68)],
        [(174.76, -36.85), (178.44, -18.14), (-171.77, -13.83), (-175.2, -21.14)],
    ],
    ids=["far north", "across 180 degrees"],
)
def test_distances_on_a_map_are_those_on_the_earth(given):
    pairs = np.array(list(itertools.combinations(range(4), 2)))
    drawn = places(scene_with_any_scores(netrel.Network(range(4), pairs, coordinates=given)))
    scales = np.hypot(*(drawn[pairs[:, 0]] - drawn[pairs[:, 1]]).T)
    scales /= great_circles(np.array(given)[pairs])
    assert scales.max() / scales.min() < 1.01
    assert drawn[1, 0] > drawn[0, 0]
    assert drawn[2, 1] > drawn[3, 1]


@pytest.mark.parametrize(
    ("name", "text", "aspect"),
    [
        ("a.dot", 'graph {a [pos="0,70.5"] b [pos="8,70.5"] c [pos="0,74.5"] a--b--c}', 2),
        ("a.gml", GML.format(x="Longitude", y="Latitude"), 2 * math.cos(math.radians(70))),
        ("a.gml", GML.format(x="x", y="y"), 2),
    ],
    ids=["a diagram's fractions", "whole degrees", "whole x and y"],
)
def test_a_file_says_whether_its_coordinates_are_degrees(name, text, aspect):
    Path(name).write_text(text)
    corner, east, north = layout.node_positions(netrel.read_network(name))
    assert math.dist(corner, east) / math.dist(corner, north) == pytest.approx(aspect, rel=0.01)


def test_arrows_point_to_the_second_end():
    ends, one_way = [(0, 1), (1, 0), (2, 1), (0, 2)], [True, True, True, False]
    scene = scene_with_any_scores(netrel.Network("abc", ends, one_way=one_way))
    *led, plain = sorted(scene.links, key=lambda link: link.position)
    assert plain.arrow is None
    for link in led:
        tail, head = places(scene)[list(ends[link.position])]
        tip, *base = link.arrow
        assert (tip - np.mean(base, axis=0)) @ (head - tail) > 0


@pytest.mark.parametrize(
    ("name", "least"),
    [("topohub:sndlib/polska", 12), ("topohub:sndlib/germany50", 50), ("geometric:3000,0.04", 20)],
)
def test_labels_lie_apart_and_inside(name, least):
    scene = scene_with_any_scores(netrel.read_network(name))
    boxes = [label.box for label in scene.labels]
    assert len(boxes) >= least
    assert scene.labels[0].node == 0
    for one, other in itertools.combinations(boxes, 2):
        assert one[2] <= other[0] or other[2] <= one[0] or one[3] <= other[1] or other[3] <= one[1]
    assert np.min(boxes) >= 0
    assert (np.max(boxes, axis=0)[2:] <= (scene.width, scene.height)).all()


@pytest.mark.parametrize(
    "weights",
    [(0.2126, 0.7152, 0.0722), (0.1, 0.82, 0.08), (0.28, 0.68, 0.04)],
    ids=["usual", "red looks dark", "red looks bright"],
)
def test_the_colours_darken_all_the_way(weights):
    channels = np.array([list(bytes.fromhex(x[1:])) for x in colours(np.linspace(0, 1, 12))])
    assert (np.diff((channels / 255) ** 2.2 @ weights) < 0).all()


def test_rounding_is_no_difference_in_colour():
    scores = 1e-300 * np.array([1, 1 + 1e-13, 0])
    first, second, none = colours(Scale(scores).shades(scores))
    assert (first, none) == (second, NONE_COLOUR)
    for spread in ([0.2, 0.73], [3e-9, 4e-5]):
        scale = Scale(np.array(spread))
        shades, texts = zip(*scale.ticks()[1:], strict=True)
        assert scale.shades(np.array(texts, float)) == pytest.approx(shades)


def test_the_geometry_needs_no_matplotlib():
    files = list(Path(layout.__file__).parent.glob("*.py"))
    assert files
    assert not any("matplotlib" in file.read_text(encoding="utf-8") for file in files)
