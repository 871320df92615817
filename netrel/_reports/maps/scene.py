"""All that is on a map, ready to be drawn. Lengths are in points, from the lower left corner."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netrel._common.text import plain
from netrel._ext.arrays import Floats
from netrel._reports.maps import layout
from netrel._reports.maps.colours import Scale, colours
from netrel._reports.maps.labelling import Ink, Label, place_labels
from netrel._reports.maps.scores import Scores
from netrel.network import Network

_MARGIN = np.array([56.0, 20.0])  # room for the outermost names
_NARROWEST = 480.0
_ALL_NAMED, _MOST_NAMED, _MOST_NAMED_BY_ROLE = 120, 25, 10
_LONGEST_LABEL, _PATCH = 24, 24.0
_PLAIN_LINK = "#b2b8bf"


class Link(NamedTuple):
    position: int
    path: Floats
    colour: str
    width: float
    is_doubted: bool
    arrow: Floats | None  # the corners of a one-way link's arrowhead, the tip first


class Node(NamedTuple):
    position: int
    place: tuple[float, float]
    colour: str
    radius: float
    role: str  # "node", "terminal" or "source"
    is_doubted: bool


class Scene(NamedTuple):
    """A map ready to draw. Its lists are in drawing order, so what matters most comes last."""

    width: float
    height: float
    links: list[Link]
    nodes: list[Node]
    labels: list[Label]
    font_size: float
    scale: Scale


class Outline(NamedTuple):
    """What all maps of one network share. A path runs from its link's first end to its second."""

    positions: Floats
    paths: list[Floats]
    frame: tuple[float, float]
    ink: Ink


def scene_of(network: Network, scores: Scores, outline: Outline | None = None) -> Scene:
    count = len(network.nodes)
    positions, paths, frame, _ = outline = outline or outline_of(network)
    scale = Scale(np.concatenate([scores.links, scores.nodes]))
    links = _links(paths, scores, scale.shades(scores.links), network.one_way)
    nodes = _nodes(positions, scores, scale.shades(scores.nodes), _spacing(positions))
    size = 9.0 if count <= 30 else 8.0 if count <= 60 else 7.0
    labels = labels_of(network, scores, outline, nodes, size)
    return Scene(*frame, links, nodes, labels, size, scale)


def labels_of(
    network: Network, scores: Scores, outline: Outline, nodes: list[Node], size: float
) -> list[Label]:
    count, (positions, _, frame, ink) = len(nodes), outline
    radii = np.empty(count)
    radii[[node.position for node in nodes]] = [node.radius for node in nodes]
    names = {node: _name(network, node) for node in _worth_naming(network, scores, positions)}
    is_kept_clear = np.full(count, count <= _ALL_NAMED)
    is_kept_clear[list(names)] = True
    return place_labels(names, positions, radii + 1, is_kept_clear, ink, frame, size)


def outline_of(network: Network) -> Outline:
    """Place the nodes and links in a frame, which grows with the network. x and y share a scale."""
    positions = layout.node_positions(network)
    paths = layout.link_paths(positions, network.ends)
    drawn = np.concatenate([positions, *paths])
    low, extent = drawn.min(axis=0), np.ptp(drawn, axis=0)
    room = min(340 + 28 * math.sqrt(len(positions)), 860) * np.array([1.15, 0.95])
    factor = 1 / ((extent / room).max() or 1)
    width, height = np.maximum(factor * extent + 2 * _MARGIN, (_NARROWEST, 100)).tolist()
    shift = (np.array([width, height]) - factor * extent) / 2
    positions, *paths = (factor * (each - low) + shift for each in (positions, *paths))
    return Outline(positions, paths, (width, height), Ink(paths, positions, (width, height)))


def _spacing(positions: Floats) -> float:
    """The usual distance from a node to the nearest."""
    from scipy.spatial import KDTree

    return float(np.median(np.asarray(KDTree(positions).query(positions, 2)[0])[:, 1]))


def _rising(shades: Floats) -> list[int]:
    order: list[int] = np.argsort(np.nan_to_num(shades, nan=-1), kind="stable").tolist()
    return order


def _links(
    paths: list[Floats], scores: Scores, shades: Floats, one_way: np.ndarray | None
) -> list[Link]:
    """Return the links in drawing order. Both colour and width show a link's score."""
    thinnest = min(max(30 / math.sqrt(len(paths) + 1), 0.4), 1.4)
    widths = (thinnest + (1.6 + thinnest) * np.nan_to_num(shades) ** 2).tolist()
    tints = np.where(np.isnan(scores.links), _PLAIN_LINK, colours(shades)).tolist()
    doubted = set(scores.doubted_links)
    led = [] if one_way is None else np.flatnonzero(one_way).tolist()
    arrows = {at: _arrow(paths[at], widths[at]) for at in led}
    return [
        Link(at, paths[at], tints[at], widths[at], at in doubted, arrows.get(at))
        for at in _rising(shades)
    ]


def _arrow(path: Floats, width: float) -> Floats:
    """Return an arrowhead's corners. It is past the middle, where nodes and crossings are rare."""
    step, share = divmod(0.6 * (len(path) - 1), 1)
    start, span = path[int(step)], path[int(step) + 1] - path[int(step)]
    length = min(4 + 2.5 * width, 0.45 * np.hypot(*np.diff(path, axis=0).T).sum())
    ahead = length / 2 * span / (math.hypot(*span) or 1)
    aside = 0.85 * ahead[::-1] * (-1, 1)
    return np.asarray(start + share * span + np.array([ahead, aside - ahead, -aside - ahead]))


def _nodes(positions: Floats, scores: Scores, shades: Floats, spacing: float) -> list[Node]:
    has_score = ~np.isnan(scores.nodes)
    plain_radius = min(max(0.16 * spacing, 0.5), 3.2)
    scored_radius = min(max(0.36 * spacing, 2.0), 6.0) * (0.8 + 0.45 * np.nan_to_num(shades) ** 2)
    radii = np.where(has_score, scored_radius, plain_radius)
    roles = dict.fromkeys(scores.terminals, "terminal") | dict.fromkeys(scores.sources, "source")
    # Many would hide the scores.
    prominent = set(roles if len(roles) <= 20 else scores.sources * (len(scores.sources) <= 60))
    least = [5.0 if at in prominent else 1.4 * max(plain_radius, 1.5) for at in roles]
    radii[list(roles)] = np.maximum(radii[list(roles)], least)
    tints = np.where(has_score, colours(shades), "#ffffff").tolist()
    doubted, places, sizes = set(scores.doubted_nodes), positions.tolist(), radii.tolist()
    order = sorted(_rising(shades), key=prominent.__contains__)
    return [
        Node(at, tuple(places[at]), tints[at], sizes[at], roles.get(at, "node"), at in doubted)
        for at in order
    ]


def _worth_naming(network: Network, scores: Scores, positions: Floats) -> list[int]:
    """Return the nodes to label: sources and terminals first, then by their highest score."""
    highest = np.nan_to_num(scores.nodes)
    np.maximum.at(highest, network.ends, np.nan_to_num(scores.links)[:, None])
    order = np.argsort(-highest, kind="stable")
    by_role = [x for x in (scores.sources, scores.terminals) if len(x) <= _MOST_NAMED_BY_ROLE]
    if len(order) > _ALL_NAMED:
        order = order[highest[order] > 0]
        # The worst of each patch, or one crowded spot would take all the names.
        _, first = np.unique(positions[order] // _PATCH, axis=0, return_index=True)
        order = order[np.sort(first)[:_MOST_NAMED]]
    return list(dict.fromkeys([*(node for group in by_role for node in group), *order.tolist()]))


def _name(network: Network, node: int) -> str:
    name = plain(network._index.label(network.nodes[node]))
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}..."
