"""The histogram of a run's samples, on a log scale."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from netrel._common import values
from netrel._ext.arrays import Floats
from netrel._methods.extras.histogram import BINS_PER_DECADE
from netrel._reports.details import run_details
from netrel._reports.labels import facts_of, problem_labels
from netrel._reports.query import StorePath, sql
from netrel._tables.sheet import short
from netrel.errors import InputError
from netrel.plots import canvas
from netrel.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 80
_WIDTHS = (1, 2, 5, 10, 20, 50, 100)  # of a bar, in stored bins


def samples(run_id: int, path: canvas.Destination = None, *, store: StorePath = None) -> Figure:
    """Draw where a run's positive samples lie, and which of them carry its estimate.

    The run needs the option `histogram`. Raises `InputError` for one that lacks it.
    """
    from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

    canvas.check_ready(path)
    result, _ = run_details(values.whole(run_id, "the run's id", 1), store)
    edges, shares = _positive_bins(result)
    powers, by_count, by_weight = _bars(edges, shares)
    figure = canvas.new_figure(7.5, 5.2)
    top, axes = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    shown, entries = [powers[0], powers[-1]], {}
    panels = (top, by_count, "of the positive samples"), (axes, by_weight, "of their sum")
    for (panel, heights, label), colour in zip(panels, canvas.COLOURS, strict=False):
        panel.stairs(heights, powers, fill=True, color=colour)
        panel.set_ylabel(f"share {label}")
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        canvas.tidy(panel)
        if result.loss > 0:
            shown.append(math.log10(result.loss))
            line = panel.axvline(shown[-1], color=canvas.INK, linestyle="--", linewidth=1)
            entries[f"estimate, {short(result.loss)}"] = line
    # Powers on a linear axis, as matplotlib's log axis fails near 1e-300.
    axes.set_xlim(math.floor(min(shown) - 0.05), math.ceil(max(shown) + 0.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{round(power)}}}$"))
    axes.set_xlabel("value of one sample")
    rows = sql("SELECT * FROM run_metrics WHERE run_id = ?", [result.run_id], store=store)
    title = problem_labels(facts_of(rows))[rows[0]["problem_hash"]]
    facts = [f"{result.method}, {result.samples:,} samples, {100 * shares.sum():.3g}% positive"]
    canvas.set_title(top, title, "; ".join(facts + [x.code for x in result.warnings]), 75)
    canvas.add_legend(figure, entries, 3)
    return canvas.save(figure, path)


def _positive_bins(result: Result) -> tuple[Floats, Floats]:
    if result.exact:
        raise InputError(f"run {result.run_id} is exact, so it has no samples; name another method")
    if (series := result.series.get("histogram")) is None:
        raise InputError(f"run {result.run_id} has no histogram; estimate with -o histogram=true")
    edges, shares = np.array(series.keys, float), np.array(series.values)
    if not edges.any():
        raise InputError(f"no sample of run {result.run_id} is above 0; resume it with more")
    return edges[edges > 0], shares[edges > 0]


def _bars(edges: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The bars' edges as powers of ten, and their shares of the count and, roughly, of the sum."""
    bins = np.rint(BINS_PER_DECADE * np.log10(edges)).astype(int)
    width = next(x for x in _WIDTHS if np.ptp(bins) < _MOST_BARS * x)
    first = bins.min() // width
    places, weights = bins // width - first, shares * (edges / edges.max())
    powers = (first + np.arange(places.max() + 2)) * width / BINS_PER_DECADE
    counts, sums = (np.bincount(places, x / x.sum()).astype(float) for x in (shares, weights))
    return powers, counts, sums
