"""Draws a map's scene with matplotlib, on axes whose unit is the point."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from netrel._reports.maps.colours import NONE_COLOUR, Scale, colours
from netrel._reports.maps.scene import Link, Node, Scene, scene_of
from netrel._reports.maps.scores import Scores
from netrel.network import Network
from netrel.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ABOVE, _BELOW, _SIDE = 66, 84, 12  # for the title, and for the colours and the legend
_MARKERS = {"node": "o", "terminal": "s", "source": "^"}
_DASHES = (0, (1.2, 1.2))


def draw_map(network: Network, scores: Scores) -> Figure:
    from matplotlib.figure import Figure

    scene = scene_of(network, scores)
    width, height = scene.width + 2 * _SIDE, scene.height + _ABOVE + _BELOW
    figure = Figure((width / 72, height / 72))
    figure.set_layout_engine("none")  # whatever the user's settings, lest the labels move

    def add_axes(left: float, bottom: float, across: float, up: float) -> Axes:
        return figure.add_axes((left / width, bottom / height, across / width, up / height))

    axes = add_axes(_SIDE, _BELOW, scene.width, scene.height)
    _draw_links(axes, scene.links)
    _draw_nodes(axes, scene.nodes)
    _draw_labels(axes, scene)
    axes.set(xlim=(0, scene.width), ylim=(0, scene.height), aspect="equal")
    axes.set_axis_off()
    summary = scores.summary
    if len(scene.labels) < len(scene.nodes):
        summary += f"; {len(scene.labels):,} of {len(scene.nodes):,} nodes named"
    canvas.set_title(axes, network.name, summary, int(scene.width / 6.6))
    if not scene.scale.is_empty:
        _draw_scale(add_axes(width / 2 - 170, _BELOW - 18, 340, 9), scene.scale, scores.title)
    canvas.add_legend(figure, _legend(scores), 4, "lower center")
    return figure


def _draw_links(axes: Axes, links: list[Link]) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    lines = LineCollection(
        [link.path for link in links],
        colors=[link.colour for link in links],
        linewidths=[link.width for link in links],
        zorder=1,
    )
    if any(link.is_doubted for link in links):
        styles: Any = [_DASHES if link.is_doubted else "solid" for link in links]
        lines.set_linestyle(styles)
    axes.add_collection(lines)
    if led := [(link.arrow, link.colour) for link in links if link.arrow is not None]:
        heads, tints = zip(*led, strict=True)
        axes.add_collection(PolyCollection(heads, facecolors=tints, linewidths=0, zorder=1.2))


def _draw_nodes(axes: Axes, nodes: list[Node]) -> None:
    from matplotlib.markers import MarkerStyle

    styles = {role: MarkerStyle(marker) for role, marker in _MARKERS.items()}
    outlines = {role: x.get_path().transformed(x.get_transform()) for role, x in styles.items()}
    x, y = np.array([node.place for node in nodes]).T
    radii = np.array([node.radius for node in nodes])
    faces = ["#ffffff" if node.is_doubted else node.colour for node in nodes]
    edges = [node.colour if node.is_doubted else canvas.INK for node in nodes]
    is_ring = [node.is_doubted for node in nodes]
    widths = np.where(is_ring, 0.45 * radii, np.minimum(radii**2 / 16 + 0.1, 0.8))
    dots = axes.scatter(x, y, 4 * radii**2, faces, edgecolors=edges, linewidths=widths, zorder=2)
    dots.set_paths([outlines[node.role] for node in nodes])


def _draw_labels(axes: Axes, scene: Scene) -> None:
    places = {node.position: node.place for node in scene.nodes}
    for label in scene.labels:
        left, bottom, right, top = label.box
        if label.leader:
            line = np.transpose([places[label.node], label.leader])
            axes.plot(*line, color=canvas.INK, linewidth=0.4, zorder=1.5)
        axes.text(
            (left + right) / 2,
            (bottom + top) / 2,
            label.text,
            ha="center",
            va="center",
            fontsize=scene.font_size,
            color=canvas.INK,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.4},
            zorder=4,
            **canvas.LITERAL,
        )


def _draw_scale(axes: Axes, scale: Scale, title: str) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    key = ScalarMappable(Normalize(0, 1), ListedColormap(colours(np.linspace(0, 1, 256))))
    extend = "min" if scale.is_clipped else "neither"
    bar = axes.figure.colorbar(key, cax=axes, orientation="horizontal", extend=extend)
    places, labels = zip(*scale.ticks(), strict=True)
    bar.set_ticks(places, labels=labels, fontsize=9)
    bar.set_label(title + " (log scale)" * bool(scale.decades), fontsize=9)


def _legend(scores: Scores) -> dict[str, Any]:
    from matplotlib.lines import Line2D

    def dot(marker: str, face: str = "white", color: str = canvas.INK, mew: float = 1) -> Line2D:
        look: dict[str, Any] = {"markerfacecolor": face, "markeredgewidth": mew, "linestyle": ""}
        return Line2D([], [], color=color, marker=marker, **look)

    entries = [
        (scores.sources, "source", dot(_MARKERS["source"])),
        (scores.terminals, "terminal", dot(_MARKERS["terminal"])),
        ((scores.nodes <= 0).any(), scores.zero, dot("o", NONE_COLOUR)),
        ((scores.links <= 0).any(), scores.zero, Line2D([], [], color=NONE_COLOUR)),
        (
            scores.doubted_links,
            "dotted: warned",
            Line2D([], [], color=canvas.INK, linestyle=_DASHES),
        ),
        (scores.doubted_nodes, "ring: warned", dot("o", color=colours(np.array([0.5]))[0], mew=2)),
    ]
    return {label: handle for is_there, label, handle in entries if is_there}
