"""A run's estimate and its band, as samples were added."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netrel._common import values
from netrel._ext.sampling.moments import Batch, Moments
from netrel._reports.labels import facts_of, loss_name, problem_labels, run_notes
from netrel._reports.query import StorePath, sql
from netrel._runs import checks
from netrel._runs.run import SetupRecord
from netrel._runs.summary import evidence_of
from netrel._tables.sheet import percent, short
from netrel._tables.table import Row
from netrel.errors import InputError
from netrel.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GROWTH_BETWEEN_POINTS = 1.01
_RUN = "SELECT * FROM run_metrics JOIN blueprints USING (run_id) WHERE run_id = ?"
_REPLICATIONS = """SELECT samples, observations, mean, std, skewness, kurtosis
FROM run_replications WHERE run_id = ? ORDER BY position"""


class Point(NamedTuple):
    """What the run would have reported, had it stopped here. The figures are of the loss."""

    samples: float
    loss: float
    low: float
    high: float
    is_warned: bool


def convergence(run_id: int, path: canvas.Destination = None, *, store: StorePath = None) -> Figure:
    """Draw a stored run's estimate and 95% interval against its number of samples.

    For a measure other than unreliability it is the loss that is drawn. Raises `InputError` for
    a run that is not there, or that is not exact and has no samples yet.
    """
    canvas.check_ready(path)
    key = [values.whole(run_id, "the run's id", 1)]
    if not (found := sql(_RUN, key, store=store)):
        raise InputError(f"the store has no run {run_id}; netrel runs lists its runs")
    run = found[0]
    replications = sql(_REPLICATIONS, key, store=store)._rows
    points = list(_points(SetupRecord(**json.loads(run["blueprint"])), replications))
    if not points and not run["exact"]:
        raise InputError(f"run {run_id} has no samples yet; netrel resume {run_id} draws them")

    figure = canvas.new_figure(7.5, 4.6)
    axes = figure.add_subplot()
    truth = run["loss"] if run["exact"] else run["exact_loss"]
    low, high = _window(points, truth)
    # In units of a power of ten, as matplotlib takes a range near 1e-300 for an empty one.
    power = 0 if 1e-2 <= high < 1e4 else max(math.floor(math.log10(high)), -307)
    unit = 10.0**power
    entries = _draw_points(axes, points, unit, high) if points else {}
    if truth is not None:
        entries["exact"] = axes.axhline(truth / unit, color=canvas.INK, linestyle="--", linewidth=1)
    axes.set_ylabel(loss_name(run["measure"]) + (rf"  $\times 10^{{{power}}}$" if power else ""))
    axes.set_ylim(low / unit, high / unit)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.xaxis.set_visible(bool(points))
    canvas.tidy(axes)
    if warned := [point.samples for point in points if point.is_warned]:
        (entries["warned, had it stopped there"],) = canvas.add_strip(axes, ["warned"]).plot(
            warned, [0] * len(warned), "x", color=canvas.COLOURS[1], markersize=6
        )
    canvas.set_title(axes, problem_labels(facts_of(found))[run["problem_hash"]], _summary(run), 75)
    canvas.add_legend(figure, entries, 3)
    return canvas.save(figure, path)


def _points(record: SetupRecord, replications: tuple[tuple[Any, ...], ...]) -> Iterator[Point]:
    samples, drawn_at, moments = 0, 0, Moments()
    for number, (size, *part) in enumerate(replications, 1):
        samples, moments = samples + size, moments.merge(Moments(*part))
        if samples >= drawn_at * _GROWTH_BETWEEN_POINTS or number == len(replications):
            drawn_at, evidence = samples, evidence_of(record, Batch(samples, moments))
            is_warned = any(x.code in checks.DISQUALIFYING for x in checks.inspect(evidence))
            loss = moments.mean if moments.observations else math.nan
            yield Point(float(samples), loss, *checks.loss_interval(evidence), is_warned)


def _window(points: list[Point], truth: float | None) -> tuple[float, float]:
    """Return the limits of the y axis.

    Warned points are left out where possible, since an early upper limit near 1 would flatten the
    curve.
    """
    kept = [x for x in points if not x.is_warned or x is points[-1]]
    if len(kept) < 2:
        kept = [x for x in points if x.high <= 1.5 * points[-1].high or not x.is_warned]
    shown = [x for point in kept for x in point[1:4] if not math.isnan(x)]
    shown += [] if truth is None else [truth]
    low, high = min(shown), max(shown)
    margin = max(0.08 * (high - low), 1e-6 * high) if high > low else 0.1 * high or 1.0
    return max(low - margin, -0.04 * (high + margin)), high + margin


def _draw_points(axes: Axes, points: list[Point], unit: float, top: float) -> dict[str, Any]:
    from matplotlib.ticker import LogLocator

    samples, loss, low, high, is_warned = np.array(points, float).T
    loss, low, high = (np.minimum(each, 100 * top) / unit for each in (loss, low, high))
    colour, warned = canvas.COLOURS[0], is_warned > 0
    marker = "o" if len(points) <= 40 else ""
    entries: dict[str, Any] = {}
    # A warned stretch reaches to its unwarned neighbours, so that the line has no gap.
    near = np.convolve(warned, (1, 1, 1))[1:-1] > 0
    for is_shown, has_any, tint, style, names in (
        (near, warned.any(), canvas.FAINT, ":", ("warned estimate", "its interval, or limit")),
        (~warned, not warned.all(), colour, "-", ("estimate", "95% interval")),
    ):
        if not has_any:
            continue
        # With no failure seen there is a limit, and no estimate.
        heights = np.where(is_shown & (loss > 0), loss, np.nan)
        look: dict[str, Any] = {"color": tint, "linestyle": style, "marker": marker}
        if np.isfinite(heights).any():
            (entries[names[0]],) = axes.plot(samples, heights, markersize=3.5, **look)
        entries[names[1]] = (
            axes.fill_between(samples, low, high, where=is_shown, color=tint, alpha=0.2, lw=0)
            if is_shown.sum() > 1
            else axes.vlines(
                samples[is_shown], low[is_shown], high[is_shown], tint, alpha=0.3, lw=8
            )
        )
    axes.set_xscale("log")
    slack = 1.15 if samples[-1] > 10 * samples[0] else 3.5
    axes.set_xlim(samples[0] / slack, samples[-1] * slack)
    if samples[-1] < 300 * samples[0]:  # too few powers of ten to read the axis by
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(lambda value, _: short(value, 5))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_xlabel("samples")
    return entries


def _summary(run: Row) -> str:
    outcome = f"run {run['run_id']}, {run['method']}"
    if run["exact"]:
        outcome += f": {short(run['loss'], 12)}, with no sampling"
    elif run["rel_error"] is not None and run["loss"]:
        outcome += f": {short(run['loss'], 5)}, relative error {percent(run['rel_error'])}"
    notes = run_notes(run["options"], run["choice"], run["status"], run["warnings"])
    return "; ".join([outcome, *notes])
