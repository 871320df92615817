"""A network's maps as the values of an SVG, whose y runs downwards."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from netrel._api.part_names import part_name
from netrel._common.text import plain
from netrel._ext.arrays import Floats
from netrel._reports.maps import scores as scoring
from netrel._reports.maps.colours import NONE_COLOUR, colours
from netrel._reports.maps.labelling import Label
from netrel._reports.maps.projection import is_on_earth
from netrel._reports.maps.scene import Node, Outline, labels_of, outline_of, scene_of
from netrel._reports.pages import listings
from netrel._reports.pages.answer import codes
from netrel._reports.pages.findings import Findings
from netrel._tables.sheet import percent, short
from netrel.network import Network

# The pixels that page.css gives a map. Names are placed for each, so that they stay legible.
_SCREENS = {"wide": (540, 520), "narrow": (350, 270)}
_NAME_PIXELS = 10.5
_SHAPES = {
    "terminal": np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]),
    "source": 1.3 * np.array([(-1, -0.7), (1, -0.7), (0, 1.1)]),
}


class Layer(NamedTuple):
    section: str
    title: str
    key_title: str
    scores: scoring.Scores
    warning: str
    spell: Callable[[float], str] = short  # a score


def maps_of(found: Findings) -> dict[str, Any]:
    network = found.named.network
    outline = outline_of(network)
    places = (outline.positions * (1, -1)).round(1).tolist()
    return {
        "frame": [round(side, 1) for side in outline.frame],
        "layers": [_drawn(network, outline, layer) for layer in _layers(found)],
        "placing": _placing(network),
        "has_arrows": network.one_way is not None,
        "pointed": {"places": places, **_descriptions(found)},
    }


def _layers(found: Findings) -> Iterator[Layer]:
    network, parts, loads = found.named.network, found.parts, found.loads
    if isinstance(parts, str):
        yield Layer("parts", "Network", "", scoring.no_scores(network, found.result), "")
    else:
        scores = scoring.importance_scores(network, parts, "criticality")
        yield Layer("parts", "Parts", "Share of risk", scores, codes(parts.result), percent)
    if not isinstance(loads, str):
        scores = scoring.supply_scores(network, loads)
        yield Layer("loads", "Loads", "Chance of being cut off", scores, codes(loads.result))


def _points(corners: Floats) -> str:
    return " ".join(f"{x:.1f},{-y:.1f}" for x, y in corners.tolist())


def _drawn(network: Network, outline: Outline, layer: Layer) -> dict[str, Any]:
    scores = layer.scores
    scene = scene_of(network, scores, outline)
    names = {}
    for screen, room in _SCREENS.items():
        size = round(_NAME_PIXELS * max(np.divide(outline.frame, room).tolist()), 1)
        labels = labels_of(network, scores, outline, scene.nodes, size)
        names[screen] = size, [_name(label, outline.positions[label.node]) for label in labels]
    return layer._asdict() | {
        "links": [
            (x, _points(x.path), x.arrow is not None and _points(x.arrow)) for x in scene.links
        ],
        "nodes": [(node, _shape(node)) for node in scene.nodes],
        "names": names,
        "scale": scene.scale,
        "ticks": [(shade, layer.spell(float(text))) for shade, text in scene.scale.ticks()],
        "stops": colours(np.linspace(0, 1, 5)),
        "has_zero": (scores.links <= 0).any() or (scores.nodes <= 0).any(),
        "zero_colour": NONE_COLOUR,
    }


def _shape(node: Node) -> str | None:
    """Return the SVG points of a terminal's or a source's polygon, or None for a circle."""
    return _points(node.place + node.radius * _SHAPES[node.role]) if node.role in _SHAPES else None


def _name(label: Label, place: Floats) -> dict[str, str]:
    """Return a label's text and position for the SVG.

    A zoom shrinks a name towards `anchor`, within its own box, so it still covers no other.
    """
    low, high = np.reshape(label.box, (2, 2))
    anchor = np.clip(place, low, high)
    x, y = _points(np.array([(low + high) / 2 - anchor])).split(",")
    line = _points(np.array([place, anchor]))
    return {"text": label.text, "anchor": line.split()[1], "x": x, "y": y, "line": line}


def _placing(network: Network) -> str:
    given = np.empty((0, 2)) if network.coordinates is None else network.coordinates
    known = given[np.isfinite(given).all(axis=1)]
    if not len(known) or not np.ptp(known, axis=0).any():
        return "The layout is a diagram: no coordinates were given."
    unplaced = " Nodes without any are placed freely." * (len(known) < len(given))
    if not is_on_earth(known, network._in_degrees):
        return f"Coordinates are drawn on one scale.{unplaced}"
    verb = "are" if network._in_degrees else "look like, and are drawn as,"
    return f"Coordinates {verb} longitude and latitude.{unplaced}"


def _descriptions(found: Findings) -> dict[str, list[list[str]]]:
    """What pointing at a link or a node tells: its name, and then its figures."""
    network, spell = found.named.network, found.result._label
    texts = {
        "link": [
            [part_name(network, "link", at, spell), f"down with a chance of {short(q)}"]
            for at, q in enumerate(network._known_link_failure().tolist())
        ],
        "node": [
            [spell(node), *[f"down with a chance of {short(q)}"] * (q > 0)]
            for node, q in zip(network.nodes, network.node_failure.tolist(), strict=True)
        ],
    }
    if not isinstance(parts := found.parts, str):
        for x in parts.entries:
            if x.part in texts and x.failure and x.criticality >= 0:
                share = f"share of risk: {listings.part_share(x)}"
                texts[x.part][x.position].append(_warned(share, codes(parts.result, x.warning)))
    if not isinstance(loads := found.loads, str):
        for load in loads.loads:
            chance = f"chance of being cut off: {listings.load_chance(load)}"
            chance = _warned(chance, codes(loads.result, load.warning))
            texts["node"][network._find(load.node)].append(chance)
    for source in found.result.sources or network.sources or ():
        texts["node"][network._find(source)].insert(1, "a source")
    return {f"{part}s": [list(map(plain, x)) for x in each] for part, each in texts.items()}


def _warned(text: str, warning: str) -> str:
    return f"{text} (warning: {warning})" if warning else text
