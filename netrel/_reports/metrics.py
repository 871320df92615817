"""The columns of `compare` that a table or a plot can be about, and how far to believe an entry."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from netrel._tables import sheet
from netrel._tables.table import Row
from netrel.errors import InputError

# Samples that agree to ten digits differ by the rounding of their sums and products.
_ROUNDING_VARIANCE = 1e-20
_SPELLINGS = {"q": "value", "speed_up": "speedup", "error": "true_error"}

SETUP_NOTE = "WNRV and speed-up leave out set-up; the seconds to 1% count it"


class Metric(NamedTuple):
    name: str
    title: str
    text: Callable[[float], str] = sheet.short
    better: str = ""  # "lower" or "higher", if it rates a method by its variance
    is_timed: bool = False
    needs_samples: bool = True  # a rating that needs none is a time, which exact answers have too


_METRICS = (
    Metric("value", "estimate", needs_samples=False),
    Metric("loss", "loss", lambda loss: sheet.short(loss, 6), needs_samples=False),
    Metric("std_error", "standard error"),
    Metric("rel_error", "relative error", sheet.percent),
    Metric("true_error", "error against the exact value", sheet.percent),
    Metric("rel_variance", "relative variance", better="lower"),
    Metric("vrr", "VRR", better="higher"),
    Metric("speedup", "speed-up over crude", better="higher", is_timed=True),
    Metric("wnrv", "WNRV in seconds", better="lower", is_timed=True),
    Metric(
        "seconds_to_1_percent", "CPU seconds to 1%, with set-up", sheet.short, "lower", True, False
    ),
    Metric("samples", "samples", lambda count: sheet.count(int(count))),
    Metric("cpu_seconds", "CPU seconds", needs_samples=False),
    Metric("setup_seconds", "seconds of set-up", needs_samples=False),
)
RATINGS = tuple(metric.name for metric in _METRICS if metric.better)


def metric_named(given: object, among: Iterable[str] | None = None) -> Metric:
    known = {x.name: x for x in _METRICS if among is None or x.name in among}
    name = str(given).lower().replace("-", "_")
    if (name := _SPELLINGS.get(name, name)) not in known:
        raise InputError(f"unknown metric {given!r}; choose from {', '.join(known)}")
    return known[name]


class Standing(Enum):
    """Whether a row's variance can be used to rate its method, and if not, why."""

    RELIABLE = "reliable"
    EXACT = "exact, with no sampling"
    FLAT = "no variance beyond rounding"
    UNRELIABLE = "its variance estimate is unreliable"
    WARNED = "warned"


def standing(row: Row) -> Standing:
    if "underflow" in row["warnings"]:
        return Standing.WARNED
    if row["exact"]:
        return Standing.EXACT
    if not row["trusted"]:
        return Standing.WARNED
    if not row["variance_earned"]:
        return Standing.UNRELIABLE
    return Standing.FLAT if is_flat(row) else Standing.RELIABLE


def is_flat(row: Row) -> bool:
    return row["rel_variance"] is not None and row["rel_variance"] < _ROUNDING_VARIANCE


def can_rank(rows: Iterable[Row], metric: Metric) -> bool:
    """Return whether each reliable row has this rating. For some measures only crude has a VRR."""
    return all(row[metric.name] for row in rows if standing(row) == Standing.RELIABLE)


def cost(row: Row, metric: Metric) -> float:
    """A rating with the lower the better: 0 without variance, and infinite if it is not rated."""
    state, value = standing(row), row[metric.name]
    if state in (Standing.EXACT, Standing.FLAT):
        return 0.0 if metric.needs_samples else float(value or 0.0)
    if state != Standing.RELIABLE or not value:
        return math.inf
    return float(value if metric.better == "lower" else 1 / value)


def is_rated(row: Row, metric: Metric) -> bool:
    return 0 < cost(row, metric) < math.inf


def interval(row: Row, metric: Metric) -> tuple[float, float] | None:
    """Return the 95% interval of a rating, or None if the row has no such rating."""
    if not (metric.better and (value := row[metric.name])):
        return None
    if (low := row.get(f"{metric.name}_low")) is not None:
        return (low, high) if (high := row[f"{metric.name}_high"]) is not None else None
    factor = math.exp(_width(row, metric))
    return value / factor, value * factor


def interval_text(row: Row, metric: Metric, between: str = sheet.RANGE) -> str:
    """Return the interval with two digits, or with three if it is narrow."""
    if (ends := interval(row, metric)) is None or (metric.needs_samples and is_flat(row)):
        return ""
    return between.join(sheet.short(x, 2 if ends[1] > 1.5 * ends[0] else 3) for x in ends)


def _width(row: Row, metric: Metric) -> float:
    """Return the log of the factor within which a rating is known, beside those of other methods.

    Crude's timing is left out of a speed-up's, since all the methods share it.
    """
    from netrel._runs.checks import Z_95
    from netrel._runs.ratings import TIME_DRIFT

    name, timing = "vrr" if metric.name == "vrr" else "wnrv", Z_95 * TIME_DRIFT
    value, high = row[name], row[f"{name}_high"]
    width = math.log(high / value) if value and high else timing
    sampling = math.sqrt(max(width**2 - timing**2, 0.0))
    if metric.needs_samples:
        return sampling if metric.name == "rel_variance" else width
    share = min(1e4 * (row["wnrv"] or 0.0) / row[metric.name], 1.0)  # that rests on the variance
    return math.hypot(share * sampling, timing)


def tied_with_best(rows: Sequence[Row], metric: Metric) -> list[Row]:
    """Return the best of some rows, and those that cannot be told from it at the 95% level."""
    best = min(rows, key=lambda row: cost(row, metric))
    if not is_rated(best, metric):
        return [row for row in rows if cost(row, metric) == cost(best, metric) == 0]

    def is_tied(row: Row) -> bool:
        gap = math.log(cost(row, metric)) - math.log(cost(best, metric))
        return gap <= math.hypot(_width(row, metric), _width(best, metric))

    return [row for row in rows if is_rated(row, metric) and is_tied(row)]
