"""The network, with its links coloured by importance, or its loads by their risk."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from netrel._api.importance import importance as rank
from netrel._api.tables import supply as find_supply
from netrel._common.text import plain
from netrel._ext.arrays import Floats
from netrel._problem.questions.registry import any_question
from netrel._tables.sheet import percent, short
from netrel.errors import InputError
from netrel.measures import Measure, Supply
from netrel.network import Network
from netrel.plots import canvas, layout
from netrel.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_METRIC_NAMES = {"birnbaum": "Birnbaum importance", "criticality": "criticality"}
_MOST_DECADES = 6
_MOST_LABELS, _LONGEST_LABEL = 80, 24
_NONE_COLOUR = "#c4c9cf"


def importance(
    network: Network,
    measure: Measure | None = None,
    path: canvas.Destination = None,
    *,
    metric: str = "birnbaum",
    **settings: Any,
) -> Figure:
    """Draw the network with each link's "birnbaum" importance or its "criticality" as colour.

    Nodes that can fail are coloured too. `settings` go to `netrel.importance`.
    """
    return rank_and_draw(network, measure, path, metric, settings)[0]


def rank_and_draw(
    network: Network,
    measure: Measure | None,
    path: canvas.Destination,
    metric: str,
    settings: Mapping[str, Any],
) -> tuple[Figure, Result]:
    if metric not in _METRIC_NAMES:
        raise InputError(f"unknown metric {metric!r}; choose from {', '.join(_METRIC_NAMES)}")
    canvas.check_ready(path)
    found = rank(network, measure, **settings)
    scores = {"link": np.zeros(len(network.ends)), "node": np.full(len(network.nodes), np.nan)}
    for entry in found.entries:
        if entry.part == "link" or (entry.part == "node" and entry.failure):
            score = getattr(entry, metric)
            scores[entry.part][entry.position] = score if math.isfinite(score) else 0.0
    terminals = [
        network._find(node)
        for node in (*(found.result.sources or ()), *(found.result.terminals or ()))
    ]
    figure = draw(network, scores["link"], scores["node"], terminals, _METRIC_NAMES[metric])
    canvas.set_title(figure.axes[0], network.name, _summary(found.result), 70)
    return canvas.save(figure, path), found.result


def supply(
    network: Network,
    measure: Supply | None = None,
    path: canvas.Destination = None,
    **settings: Any,
) -> Figure:
    """Draw the loads in the colour of their unreliability. `settings` go to `netrel.supply`."""
    return supply_and_draw(network, measure, path, settings)[0]


def supply_and_draw(
    network: Network, measure: Supply | None, path: canvas.Destination, settings: Mapping[str, Any]
) -> tuple[Figure, Result]:
    canvas.check_ready(path)
    found, risks = find_supply(network, measure, **settings), np.full(len(network.nodes), np.nan)
    for load in found.loads:
        risks[network._find(load.node)] = load.unreliability
    sources = [network._find(node) for node in found.result.sources or ()]
    figure = draw(network, None, risks, sources, "chance of being cut off", "source")
    canvas.set_title(figure.axes[0], network.name, _summary(found.result), 70)
    return canvas.save(figure, path), found.result


def _summary(result: Result) -> str:
    name = "Q" if any_question(result.measure).is_probability else f"loss ({result.measure})"
    text = f"{name} = {short(result.loss, 4)}, "
    if result.exact:
        text += "exact"
    else:
        text += f"sampled by {result.choice or result.method}"
        if math.isfinite(result.rel_error):
            text += f" to {percent(result.rel_error)}"
    codes = ", ".join(dict.fromkeys(warning.code for warning in result.warnings))
    return f"{text}; warning: {codes}" if codes else text


class _Scale:
    """From scores to shades between 0 and 1, and NaN for no importance. Safe at 1e-300."""

    def __init__(self, scores: Floats) -> None:
        positive = scores[scores > 0]
        self.is_empty = not len(positive)
        self._top = 1.0 if self.is_empty else float(positive.max())
        decades = math.log10(self._top) - math.log10(positive.min(initial=self._top))
        self._decades = min(decades, _MOST_DECADES) if decades > 1.5 else 0.0
        self.is_clipped = decades > _MOST_DECADES

    def shades(self, scores: Floats) -> Floats:
        shares = np.where(scores > 0, scores / self._top, np.nan)
        return np.clip(1 + np.log10(shares) / self._decades if self._decades else shares, 0, 1)

    def ticks(self) -> tuple[list[float], list[str]]:
        from matplotlib.ticker import MaxNLocator

        top = math.log10(self._top)
        if self._decades:
            powers = range(math.ceil(top - self._decades), math.floor(top) + 1)
            return [1 + (x - top) / self._decades for x in powers], [
                f"$10^{{{x}}}$" for x in powers
            ]
        leading = 10 ** (top % 1)
        steps = np.asarray(MaxNLocator(5).tick_values(0, leading)) / leading
        steps = steps[steps <= 1 + 1e-9]
        return steps.tolist(), [short(step * self._top) for step in steps]


def draw(
    network: Network,
    links: Floats | None,
    nodes: Floats,
    marked: list[int],
    title: str,
    role: str = "terminal",
) -> Figure:
    """`links` and `nodes` are scores in the network's order, NaN for a node without one."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.lines import Line2D

    positions = layout.node_positions(network)
    across, down = np.ptp(positions, axis=0)
    figure = canvas.new_figure(9, 1.2 + 7.2 * min(max(down / across if across else 1, 0.35), 1))
    axes = figure.add_subplot()
    has_links, links = links is not None, np.zeros(len(network.ends)) if links is None else links
    scale = _Scale(np.concatenate([links, nodes]))
    palette = colormaps["plasma_r"](np.linspace(0.08, 0.95, 256))
    colours = ListedColormap(palette).with_extremes(bad=_NONE_COLOUR)
    paths = layout.link_paths(positions, network.ends)
    _draw_links(axes, paths, scale.shades(links), colours)
    faces = np.where(np.isnan(nodes)[:, None], 1.0, colours(scale.shades(nodes)))
    entries = _draw_nodes(axes, positions, faces, marked, role, can_fail=not np.isnan(nodes).all())
    _label_nodes(axes, network, positions, marked)
    if has_links and (links <= 0).any():
        entries["no importance found"] = Line2D([], [], color=_NONE_COLOUR, linewidth=1.5)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.set_axis_off()
    if not scale.is_empty:
        key = ScalarMappable(Normalize(0, 1), colours)
        extend = "min" if scale.is_clipped else "neither"
        bar = figure.colorbar(key, ax=axes, shrink=0.7, extend=extend, label=title)
        places, labels = scale.ticks()
        bar.set_ticks(places, labels=labels)
    canvas.add_legend(figure, entries, 2)
    return figure


def _draw_links(axes: Axes, paths: list[Floats], shades: Floats, colours: Any) -> None:
    """The more important a link, the wider it is and the later it is drawn."""
    from matplotlib.collections import LineCollection

    order = np.argsort(np.nan_to_num(shades, nan=-1), kind="stable")
    thinnest = min(max(25 / math.sqrt(len(paths) + 1), 0.3), 1.5)
    widths = thinnest + (1 + thinnest) * np.nan_to_num(shades[order]) ** 2
    lines = LineCollection(
        [paths[link] for link in order.tolist()],
        colors=colours(shades[order]),
        linewidths=widths.tolist(),
        capstyle="round",
        zorder=1,
    )
    axes.add_collection(lines)


def _draw_nodes(
    axes: Axes, positions: Floats, faces: Floats, terminals: list[int], role: str, *, can_fail: bool
) -> dict[str, Any]:
    from matplotlib.lines import Line2D

    area = min(2500 / len(positions), 45) * (2.5 if can_fail else 1)
    edge = min(area / 15, 0.8)
    x, y = positions.T
    axes.scatter(x, y, area, faces, edgecolors=canvas.INK, linewidths=edge, zorder=2)
    if not terminals:
        return {}
    x, y = positions[terminals].T
    large = max(2 * area, 50 if len(terminals) <= 20 else 0)
    axes.scatter(x, y, large, faces[terminals], marker="s", edgecolors=canvas.INK, zorder=3)
    square = Line2D([], [], color=canvas.INK, marker="s", markerfacecolor="white", linestyle="")
    return {role: square}


def _label_nodes(axes: Axes, network: Network, positions: Floats, terminals: list[int]) -> None:
    count = len(network.nodes)
    named = range(count) if count <= _MOST_LABELS else terminals if len(terminals) <= 20 else ()
    for node in named:
        name = plain((network.labels and network.labels[node]) or network.nodes[node])
        axes.annotate(
            name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}...",
            tuple(positions[node]),
            (5, 5),
            textcoords="offset points",
            fontsize=8 if len(named) <= 40 else 7,
            color=canvas.INK,
            bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.6},
            **canvas.LITERAL,
        )
