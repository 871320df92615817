"""A metric against link failure probability: a panel per question, and a line per method."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from netrel._problem.questions.registry import any_question
from netrel._reports.comparison import compare, origins
from netrel._reports.labels import FACT_COLUMNS, HASH_DIGITS, Facts, option_words, question_words
from netrel._reports.query import StorePath
from netrel._reports.selection import Names
from netrel._tables.table import Row
from netrel.errors import InputError
from netrel.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Style = dict[str, Any]

_AXIS_NAMES = {
    "value": "unreliability Q",
    "wnrv": "WNRV in seconds (lower is better)",
    "vrr": "VRR (higher is better)",
    "speedup": "speed-up over crude",
}
_MOST_PANELS = 24
_LANE = 0.04  # the share of a panel's height for one line's signs along an edge
_MARKERS = "osD^p<>hd*"
_LOOKS = {
    "crude": (canvas.COLOURS[0], "o"),
    "rvr-pc": (canvas.COLOURS[1], "s"),
    "turnip": (canvas.COLOURS[2], "D"),
    "pmc": (canvas.COLOURS[3], "^"),
    "rvr": (canvas.COLOURS[4], "p"),
    "crude-skip": (canvas.COLOURS[5], "<"),
    "gs": (canvas.COLOURS[6], ">"),
    "frontier": (canvas.COLOURS[7], "h"),
    "turnip-ce": ("#999933", "d"),
    "auto": ("#882255", "*"),
    "factoring": ("#332288", "s"),
    "exact": (canvas.INK, "o"),
}
# The signs of points that cannot be taken at face value.
_WARNED, _LIMIT, _ZERO = "warned", "no failure seen: upper limit", "exactly 0"
_UNRATED, _FLAT = "warned, so not rated", "all samples equal: no variance"
_SIGNS: dict[str, Style] = {
    _WARNED: {"marker": "x", "markersize": 12},
    _LIMIT: {"marker": "v", "markersize": 7},
    _ZERO: {"marker": "$0$", "markersize": 7},
    _FLAT: {"marker": "$=$", "markersize": 8},
    _UNRATED: {"marker": "x", "markersize": 6},
}


def curves(
    metric: str = "value",
    path: canvas.Destination = None,
    *,
    store: StorePath = None,
    campaign: Names = None,
    network: Names = None,
    method: Names = None,
    status: Names = None,
    version: Names = None,
    tag: Names = None,
) -> Figure:
    """Draw "value", "wnrv", "vrr" or "speedup" of `compare` against link failure probability.

    The filters are those of `compare`. A line joins only problems that differ in nothing but the
    one probability of all links; any other problem is a point at its mean probability.
    """
    name = {"q": "value", "speed-up": "speedup"}.get(str(metric).lower(), str(metric).lower())
    if name not in _AXIS_NAMES:
        raise InputError(f"unknown metric {metric!r}; choose from {', '.join(_AXIS_NAMES)}")
    canvas.check_ready(path)
    filters = {"campaign": campaign, "network": network, "status": status, "version": version}
    rows = _drawable(list(compare(store=store, method=method, tag=tag, **filters)), name)
    panels = _panels(rows)
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"these runs need {len(panels)} panels, and {_MOST_PANELS} fit in a picture; narrow "
            "them with --network or --campaign"
        )
    across = math.ceil(math.sqrt(len(panels))) if len(panels) > 3 else len(panels)
    down, styles = math.ceil(len(panels) / across), _styles(rows)
    width, per_row = (7.0, 4) if across == 1 else (4.8, 2 * across)
    if max(map(len, styles)) > 30:
        per_row = max(across - 1, 1)
    figure = canvas.new_figure(width * across, 4.0 * down + 0.4 + 0.25 * len(styles) / per_row)
    signs: set[str] = set()
    for number, (title, subtitle, members) in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, number)
        signs |= _draw_panel(axes, members, name, styles)
        canvas.set_title(axes, title, subtitle, int(9.5 * width))
    canvas.add_legend(figure, _legend(styles, signs), per_row)
    return canvas.save(figure, path)


def _drawable(rows: list[Row], metric: str) -> list[Row]:
    """Those that have something to show, each with the name of its line."""
    if not rows:
        raise InputError("no run matches, so there is nothing to draw; netrel runs lists them")
    if metric != "value":
        rows = [row for row in rows if not row["exact"]]
    rows = [row for row in rows if row["mean_link_failure"] is not None]
    if not (rows := [row for row in rows if row["exact"] or row["samples"]]):
        raise InputError(f"none of these runs has samples, so there is no {metric} to draw")
    for row, origin in zip(rows, origins(rows), strict=True):
        row["line"] = ", ".join(
            filter(None, [row["method"], option_words(row["options"]), *origin])
        )
    return rows


def _panels(rows: list[Row]) -> list[tuple[str, str, list[Row]]]:
    """Each panel's title, subtitle and rows."""
    apart: dict[Facts, list[Row]] = defaultdict(list)
    for row in rows:
        facts = Facts.of([row[name] for name in FACT_COLUMNS])
        blank: dict[str, Any] = dict.fromkeys(Facts._fields[:3], "")
        apart[facts._replace(link_failure=None, mean_link_failure=None, **blank)].append(row)
    groups: dict[tuple[Facts, bool], list[Row]] = defaultdict(list)
    for facts, members in apart.items():
        # Nodes that fail as often as links move along the axis with them.
        is_tied = all(
            0 != row["node_failure"] == row["link_failure"] is not None for row in members
        )
        groups[facts._replace(node_failure=0.0) if is_tied else facts, is_tied] += members
    panels = []
    for (facts, is_tied), members in groups.items():
        words = question_words(facts) + ["node q = link q"] * is_tied
        panels.append((members[0]["network"], ", ".join(words) or "all nodes", members))
    names = [panel[:2] for panel in panels]
    return [
        (f"{title} #{members[0]['problem_hash'][:HASH_DIGITS]}", subtitle, members)
        if names.count((title, subtitle)) > 1
        else (title, subtitle, members)
        for title, subtitle, members in panels
    ]


def _styles(rows: list[Row]) -> dict[str, Style]:
    """A method has the same colour in every picture, and its variants differ in their markers."""
    lines: dict[str, list[str]] = defaultdict(list)
    for method, line in sorted({(row["method"], row["line"]) for row in rows}):
        lines[method].append(line)
    styles = {}
    for method, variants in lines.items():
        colour, marker = _LOOKS.get(method, (canvas.FAINT, "o"))
        markers = marker + _MARKERS.replace(marker, "")
        for number, line in enumerate(variants):
            styles[line] = {
                "color": colour,
                "marker": markers[number % len(markers)],
                "markerfacecolor": "none",  # methods that agree lie on top of each other
                "markersize": 7,
                "linewidth": 1.3,
            }
    return styles


def _is_on_a_line(row: Row) -> bool:
    """Whether the panel and the link failure probability say all there is to say of it."""
    has_matrix = row["copula"] and row["correlation"] is None
    return row["link_failure"] is not None and row["node_failure"] is not None and not has_matrix


def _height(row: Row, metric: str) -> tuple[float, str | None]:
    """Where a row lies, NaN if nowhere on a log scale, and the sign that it gets."""
    if metric != "value":
        if not row["trusted"]:
            return math.nan, _UNRATED
        return row[metric] or math.nan, _FLAT if row["rel_error"] == 0 else None
    if row["loss"]:
        return row["loss"], None if row["trusted"] and "underflow" not in row[
            "warnings"
        ] else _WARNED
    if row["exact"]:
        return math.nan, _WARNED if "underflow" in row["warnings"] else _ZERO
    return math.nan, _LIMIT if any_question(row["measure"]).is_probability else _WARNED


def _draw_panel(axes: Axes, rows: list[Row], metric: str, styles: dict[str, Style]) -> set[str]:
    """Return the signs that it used."""
    heights, signs = [], set()
    lanes: dict[bool, list[str]] = {False: [], True: []}  # the lines along the lower and upper edge
    for line in sorted({row["line"] for row in rows}):
        own = sorted((x for x in rows if x["line"] == line), key=lambda x: x["mean_link_failure"])
        heights += _draw_line(axes, own, metric, styles[line])
        for row in own:
            height, sign = _height(row, metric)
            if sign is None:
                continue
            signs.add(sign)
            look: dict[str, Any] = _SIGNS[sign] | {"color": styles[line]["color"], "linestyle": ""}
            if sign == _LIMIT and row["interval_high"] > 0:
                heights.append(height := row["interval_high"])
            if math.isnan(height):
                is_upper = metric == "wnrv" and sign == _UNRATED  # it must not look best
                if line not in lanes[is_upper]:
                    lanes[is_upper].append(line)
                inset = 0.035 + _LANE * lanes[is_upper].index(line)
                height = 1 - inset if is_upper else inset
                look["transform"] = axes.get_xaxis_transform()
            axes.plot([row["mean_link_failure"]], [height], **look)
    free = _LANE * len(lanes[False]), _LANE * len(lanes[True])
    _set_axes(axes, rows, metric, [x for x in heights if x > 0], free)
    return signs


def _draw_line(axes: Axes, rows: list[Row], metric: str, style: Style) -> list[float]:
    """Return the heights that the axis must reach."""
    for is_joined in (True, False):
        if part := [row for row in rows if _is_on_a_line(row) == is_joined]:
            places = [row["mean_link_failure"] for row in part]
            heights = [_height(row, metric)[0] for row in part]
            axes.plot(places, heights, linestyle="-" if is_joined else "", **style)
    bars = [
        (row["mean_link_failure"], row["interval_low"], row["interval_high"])
        for row in rows
        if metric == "value" and any_question(row["measure"]).is_probability and row["trusted"]
    ]
    if bars := [bar for bar in bars if 0 < bar[1] < bar[2]]:
        places, lows, highs = map(list, zip(*bars, strict=True))
        axes.vlines(places, lows, highs, color=style["color"], linewidth=1)
    return [_height(row, metric)[0] for row in rows] + [end for bar in bars for end in bar[1:]]


def _log_limits(
    numbers: Sequence[float], below: float = 0, above: float = 0
) -> tuple[float, float]:
    """Two powers of ten at least, with margins, and these shares of the axis free at its ends."""
    low, high = math.log10(min(numbers, default=1)), math.log10(max(numbers, default=1))
    if math.floor(high) - math.ceil(low) < 1:
        low, high = math.floor(low), math.ceil(high)
        low -= low == high
    margin = 0.05 * (high - low)
    span = (high - low + 2 * margin) / max(1 - below - above, 0.2)
    low, high = low - margin - below * span, high + margin + above * span
    return 10.0 ** max(low, -323), 10.0 ** min(high, 308)


def _set_axes(
    axes: Axes, rows: list[Row], metric: str, heights: list[float], free: tuple[float, float]
) -> None:
    from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter, NullLocator

    bottom, top = _log_limits(heights, *free)
    axes.set_ylim(bottom, top)
    axes.set_yscale("log")
    if top > 1e200:  # matplotlib's own ticks run on past the axis, and would overflow
        powers = MaxNLocator(7, integer=True).tick_values(math.log10(bottom), math.log10(top))
        axes.yaxis.set_major_locator(FixedLocator([10.0**x for x in powers if x <= 308]))
        axes.yaxis.set_minor_locator(NullLocator())
    places = [row["mean_link_failure"] for row in rows]
    low, high = _log_limits(positive := [place for place in places if place > 0])
    if len(positive) < len(places):  # q = 0 gets a place of its own, a decade to the left
        first = 10.0 ** math.floor(math.log10(min(positive, default=1)))
        axes.set_xscale("symlog", linthresh=first)
        axes.set_xlim(-0.2 * first, high)
    else:
        axes.set_xlim(low, high)
        axes.set_xscale("log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
    if not heights:
        axes.tick_params(axis="y", which="both", left=False, labelleft=False)
    is_loss = metric == "value" and not any_question(rows[0]["measure"]).is_probability
    axes.set_ylabel(f"loss ({rows[0]['measure']})" if is_loss else _AXIS_NAMES[metric])
    has_means = any(row["link_failure"] is None for row in rows)
    axes.set_xlabel("link failure probability q" + (" (mean, if unequal)" if has_means else ""))
    canvas.tidy(axes)


def _legend(styles: dict[str, Style], signs: set[str]) -> dict[str, Any]:
    from matplotlib.lines import Line2D

    marks = {x: look | {"color": canvas.INK, "linestyle": ""} for x, look in _SIGNS.items()}
    looks = styles | {sign: look for sign, look in marks.items() if sign in signs}
    return {label: Line2D([], [], **look) for label, look in looks.items()}
