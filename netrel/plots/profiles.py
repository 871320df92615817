"""On what share of the problems each method comes within a factor of the best."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from netrel._common.text import counted
from netrel._reports.metrics import RATINGS, metric_named
from netrel._reports.profile import Profile, profile_of
from netrel._reports.query import StorePath
from netrel._reports.selection import Filters, Names, Numbers
from netrel._tables.sheet import short
from netrel.plots import canvas
from netrel.plots.lines import drawable
from netrel.plots.styles import Style, line_styles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DECADES = 12  # one hopeless method must not squeeze the others into a corner
_MARKERS_ON_A_LINE = 5


def profile(
    metric: str = "wnrv",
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
) -> Figure:
    """Draw the performance profile by "wnrv" or another of the ratings of `curves`.

    The filters are those of `compare`. A method that was warned on a problem, whose variance
    estimate there is unreliable, or that was not run on it, is within no factor of the best.
    """
    shown = metric_named(metric, RATINGS)
    canvas.check_ready(path)
    filters = Filters(campaign, network, method, status, version, tag, q, measure)
    rows = drawable(store, filters, shown.name, keeps_exact=True)
    figure = _draw(profile_of(rows, shown), line_styles(rows), shown.title)
    return canvas.save(figure, path)


def _draw(ranks: Profile, styles: dict[str, Style], title: str) -> Figure:
    from matplotlib.ticker import NullFormatter, PercentFormatter

    widest = max(factors[-1] for factors in ranks.factors.values() if factors)
    decades = max(1.08 * min(math.log10(widest), _MOST_DECADES), 1)
    figure = canvas.new_figure(7.5, 4.8 + 0.11 * len(ranks.factors))
    axes, entries = figure.add_subplot(), {}
    for number, (line, factors) in enumerate(ranks.factors.items()):
        # Markers are staggered, so that lines which coincide can both be seen.
        steps = np.arange(_MARKERS_ON_A_LINE) + (number + 0.5) / len(ranks.factors)
        marked = 10 ** (decades * steps / _MARKERS_ON_A_LINE)
        places = np.unique([1, *np.minimum(factors, 10**decades), *marked, 10**decades])
        shares = np.searchsorted(factors, places, side="right") / ranks.problems
        every = np.searchsorted(places, marked).tolist()
        (entries[_label(ranks, line)],) = axes.plot(
            places, shares, drawstyle="steps-post", markevery=every, **styles[line]
        )
    axes.set_xscale("log")
    axes.set(xlim=(10 ** (-0.01 * decades), 10**decades), ylim=(-0.03, 1.03))
    axes.set(xlabel="within this factor of the best", ylabel="share of the problems")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.tidy(axes)
    subtitle = f"{counted(ranks.problems, 'problem')}; higher is better; a run that is warned, or "
    subtitle += "whose variance estimate is unreliable, is within no factor"
    subtitle += "; an answer without variance ties with the best" * ranks.has_no_variance
    subtitle += f"; {ranks.left_out} left out, as it is not defined there" * bool(ranks.left_out)
    subtitle += f"; factors go on to {short(widest, 1)}" * (widest > 10**decades)
    canvas.set_title(axes, f"Performance profile: {title}", subtitle, 75)
    canvas.add_legend(figure, entries, 2 if max(map(len, entries)) < 45 else 1)
    return figure


def _label(ranks: Profile, line: str) -> str:
    gaps = {
        "not rated": ranks.runs[line] - len(ranks.factors[line]),
        "not run": ranks.problems - ranks.runs[line],
    }
    words = ", ".join(f"{why} on {count}" for why, count in gaps.items() if count)
    return f"{line} ({words})" if words else line
