"""A metric against link failure probability: a panel per question, and a line per method."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median_low
from typing import TYPE_CHECKING, Any

from netrel._common.text import counted
from netrel._problem.questions.registry import any_question
from netrel._reports.comparison import compare
from netrel._reports.labels import (
    FACT_COLUMNS,
    HASH_DIGITS,
    Facts,
    loss_name,
    question_words,
    variant_names,
)
from netrel._reports.metrics import (
    RATINGS,
    Metric,
    Standing,
    cost,
    interval,
    is_rated,
    metric_named,
    standing,
)
from netrel._reports.query import StorePath
from netrel._reports.selection import Filters, Names, Numbers
from netrel._tables.sheet import short
from netrel._tables.table import Row
from netrel.errors import InputError
from netrel.plots import canvas
from netrel.plots.styles import Style, line_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 24
_FAR_AHEAD = 1e6  # of the median line at its q; an axis that went so far would flatten the others
# The signs of rows that have no value to draw. Only a limit has a height; others go in the strip.
_LIMIT, _ZERO, _UNDEFINED = "no failure seen: upper limit", "exactly 0", "not defined here"
_OFF_SCALE = "far better, off the scale"
_SIGNS: dict[str, Style] = {
    _LIMIT: {"marker": "v"},
    Standing.WARNED.value: {"marker": "x"},
    Standing.UNRELIABLE.value: {"marker": "$?$"},
    Standing.FLAT.value: {"marker": "$=$"},
    Standing.EXACT.value: {"marker": "$e$"},
    _OFF_SCALE: {"marker": "$n$"},  # drawn as its number
    _ZERO: {"marker": "$0$"},
    _UNDEFINED: {"marker": "_"},
}
_SIGN_LOOK: Style = {"markersize": 7, "linestyle": ""}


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
    q: Numbers = None,
    measure: Names = None,
    by: str = "q",
) -> Figure:
    """Draw a metric, with its 95% intervals, against link failure probability or network size.

    `metric` is "value", "wnrv", "vrr", "speedup", "rel_variance" or "seconds_to_1_percent". With
    `by="links"` the axis has the number of links, and a panel holds one kind of question at one q.

    The filters are those of `compare`. A line joins only problems that differ in nothing but the
    one probability of all links; any other problem is a point at its mean probability. What cannot
    be taken at face value is a sign in a strip under the axes.
    """
    shown = metric_named(metric, ("value", *RATINGS))
    if by not in ("q", "links"):
        raise InputError(f"by must be q or links, not {by!r}")
    canvas.check_ready(path)
    filters = Filters(campaign, network, method, status, version, tag, q, measure)
    rows = drawable(
        store, filters, shown.name, keeps_exact=not (shown.better and shown.needs_samples)
    )
    for row in rows:
        row["by"], row["x"] = by, row["links" if by == "links" else "mean_link_failure"]
    panels = _panels(rows) if by == "q" else _panels_by_size(rows)
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"these runs need {len(panels)} panels, and {_MOST_PANELS} fit in a picture; narrow "
            "them with --network or --campaign"
        )
    for _, _, members in panels:
        _flag_off_scale(members, shown)
    across = math.ceil(math.sqrt(len(panels))) if len(panels) > 3 else len(panels)
    down, styles = math.ceil(len(panels) / across), line_styles(rows)
    width, per_row = (7.0, 3) if across == 1 else (4.8, 2 * across)
    if max(map(len, styles)) > 30:
        per_row = max(across - 1, 1)
    tall = 4.0 + canvas.LANE_INCHES * max(len(_lanes(members, shown)) for _, _, members in panels)
    figure = canvas.new_figure(width * across, tall * down + 0.6 + 0.25 * len(styles) / per_row)
    signs: set[str] = set()
    for number, (title, subtitle, members) in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, number)
        signs |= _draw_panel(axes, members, shown, styles)
        canvas.set_title(axes, title, subtitle, int(9.5 * width))
    canvas.add_legend(figure, _legend(styles, signs), per_row)
    return canvas.save(figure, path)


def drawable(store: StorePath, filters: Filters, metric: str, *, keeps_exact: bool) -> list[Row]:
    """Return the rows of `compare` that have something to show, each with the name of its line."""
    if not (rows := list(compare(store=store, **filters._asdict()))):
        raise InputError("no run matches, so there is nothing to draw; netrel runs lists them")
    rows = [x for x in rows if x["mean_link_failure"] is not None and (x["exact"] or x["samples"])]
    for row, name in zip(rows, variant_names(rows), strict=True):
        row["line"] = name
    sampling = {row["line"] for row in rows if not row["exact"]}
    if not (rows := [row for row in rows if keeps_exact or row["line"] in sampling]):
        raise InputError(f"none of these runs has samples, so there is no {metric} to draw")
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


def _panels_by_size(rows: list[Row]) -> list[tuple[str, str, list[Row]]]:
    """Like `_panels`. Terminals have other names in each network, so only their number counts."""
    groups = defaultdict(list)
    for row in rows:
        facts = Facts.of([row[name] for name in FACT_COLUMNS])
        named = {"source": facts.sources, "terminal": facts.terminals}
        words = [counted(len(json.loads(nodes)), role) for role, nodes in named.items() if nodes]
        words += question_words(facts._replace(sources=None, terminals=None))
        title = (
            f"q={short(facts.link_failure, 6)}" if facts.link_failure is not None else "unequal q"
        )
        groups[title, ", ".join(words) or "all nodes"].append(row)
    return [(*names, members) for names, members in groups.items()]


def _is_on_a_line(row: Row) -> bool:
    """Whether the panel and the link failure probability say all there is to say of it."""
    has_matrix = row["copula"] and row["correlation"] is None
    return row["link_failure"] is not None and row["node_failure"] is not None and not has_matrix


def _flag_off_scale(rows: list[Row], metric: Metric) -> None:
    rated = [row for row in rows if metric.better and not _sign(row, metric)]
    rivals = defaultdict(list)
    for row in rated:
        rivals[row["problem_hash"]].append(cost(row, metric))
    usual = {key: median_low(costs) for key, costs in rivals.items()}
    near = [x for x in rated if _FAR_AHEAD * cost(x, metric) > usual[x["problem_hash"]]]
    low, high = _log_limits([row[metric.name] for row in near])
    for row in rated:
        row[_OFF_SCALE] = not low <= row[metric.name] <= high


def _sign(row: Row, metric: Metric) -> str | None:
    """Return why a row is drawn as a sign, or None if it is an ordinary point of its line."""
    state = standing(row)
    if row.get(_OFF_SCALE):
        return _OFF_SCALE
    if metric.better:
        if state != Standing.RELIABLE and not is_rated(row, metric):
            return str(state.value)
        return None if row[metric.name] else _UNDEFINED
    if row["loss"] or "underflow" in row["warnings"]:
        return state.value if state == Standing.WARNED else None
    if row["exact"]:
        return _ZERO
    has_limit = any_question(row["measure"]).is_probability and row["interval_high"] > 0
    return _LIMIT if has_limit else Standing.WARNED.value


def _height(row: Row, metric: Metric) -> float:
    has_value = _sign(row, metric) in (None, _OFF_SCALE)
    return float(row[metric.name if metric.better else "loss"]) if has_value else math.nan


def _lanes(rows: list[Row], metric: Metric) -> list[str]:
    return sorted({row["line"] for row in rows if _sign(row, metric) not in (None, _LIMIT)})


def _draw_panel(axes: Axes, rows: list[Row], metric: Metric, styles: dict[str, Style]) -> set[str]:
    """Draw one question's lines and signs, and return the signs that were used."""
    heights = [row["interval_high"] for row in rows if _sign(row, metric) == _LIMIT]
    for line in sorted({row["line"] for row in rows}):
        own = sorted((x for x in rows if x["line"] == line), key=lambda x: x["x"])
        heights += _draw_line(axes, own, metric, styles[line])
    _set_axes(axes, rows, metric, [x for x in heights if x > 0])
    lanes = _lanes(rows, metric)
    strip = canvas.add_strip(axes, lanes) if lanes else axes
    signed = [(row, sign) for row in rows if (sign := _sign(row, metric))]
    for row, sign in signed:
        look = _SIGNS[sign] | _SIGN_LOOK | {"color": styles[row["line"]]["color"]}
        if sign == _LIMIT:
            axes.plot(row["x"], row["interval_high"], **look)
        elif sign == _OFF_SCALE:
            place = row["x"], lanes.index(row["line"])
            text = short(row[metric.name], 1)
            strip.text(*place, text, color=look["color"], fontsize=7.5, ha="center", va="center")
        else:
            strip.plot(row["x"], lanes.index(row["line"]), **look)
    return {sign for _, sign in signed}


def _draw_line(axes: Axes, rows: list[Row], metric: Metric, style: Style) -> list[float]:
    """Draw one method's points and intervals, and return the heights that the axis must reach."""
    for is_joined in (True, False):
        if part := [row for row in rows if _is_on_a_line(row) == is_joined]:
            places = [row["x"] for row in part]
            heights = [_height(row, metric) for row in part]
            axes.plot(places, heights, linestyle="-" if is_joined else "", **style)
    ends = [(row["x"], _interval(row, metric)) for row in rows if not _sign(row, metric)]
    bars = [(place, *own) for place, own in ends if own]
    if bars := [bar for bar in bars if 0 < bar[1] < bar[2]]:
        places, lows, highs = map(list, zip(*bars, strict=True))
        axes.vlines(places, lows, highs, color=style["color"], linewidth=1)
    within = [_height(row, metric) for row in rows if not _sign(row, metric)]
    return within + [end for bar in bars for end in bar[1:]]


def _interval(row: Row, metric: Metric) -> tuple[float, float] | None:
    if metric.better or not any_question(row["measure"]).is_probability:
        return interval(row, metric)
    return row["interval_low"], row["interval_high"]


def _log_limits(numbers: Sequence[float]) -> tuple[float, float]:
    """Return limits for a log axis that hold the numbers and at least two powers of ten."""
    low, high = math.log10(min(numbers, default=1)), math.log10(max(numbers, default=1))
    if math.floor(high) - math.ceil(low) < 1:
        low, high = math.floor(low), math.ceil(high)
        low -= low == high
    margin = 0.05 * (high - low)
    return 10.0 ** max(low - margin, -323), 10.0 ** min(high + margin, 308)


def _set_axes(axes: Axes, rows: list[Row], metric: Metric, heights: list[float]) -> None:
    from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter, NullLocator

    bottom, top = _log_limits(heights)
    axes.set_ylim(bottom, top)
    axes.set_yscale("log")
    if top > 1e200:  # matplotlib's own ticks run on past the axis, and would overflow
        powers = MaxNLocator(7, integer=True).tick_values(math.log10(bottom), math.log10(top))
        axes.yaxis.set_major_locator(FixedLocator([10.0**x for x in powers if x <= 308]))
        axes.yaxis.set_minor_locator(NullLocator())
    places = [row["x"] for row in rows]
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
    loss = loss_name(rows[0]["measure"])
    axes.set_ylabel(f"{metric.title} ({metric.better} is better)" if metric.better else loss)
    has_means = any(row["link_failure"] is None for row in rows)
    failure = "link failure probability q" + (" (mean, if unequal)" if has_means else "")
    axes.set_xlabel(failure if rows[0]["by"] == "q" else "links")
    canvas.tidy(axes)


def _legend(styles: dict[str, Style], signs: set[str]) -> dict[str, Any]:
    from matplotlib.lines import Line2D

    inked = {x: look | _SIGN_LOOK | {"color": canvas.INK} for x, look in _SIGNS.items()}
    looks = styles | {sign: look for sign, look in inked.items() if sign in signs}
    return {label: Line2D([], [], **look) for label, look in looks.items()}
