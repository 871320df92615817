"""The columns of `compare` that a table or a plot can be about, and how far to believe an entry."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from enum import Enum
from typing import NamedTuple

from netrel._tables import sheet
from netrel._tables.table import Row
from netrel.errors import InputError

# Samples that agree to ten digits differ by the rounding of their sums and products.
_ROUNDING_VARIANCE = 1e-20
_SPELLINGS = {"q": "value", "speed_up": "speedup", "error": "true_error"}


class Metric(NamedTuple):
    name: str
    title: str
    text: Callable[[float], str] = sheet.short
    better: str = ""  # "lower" or "higher", if it rates a method by its variance
    is_timed: bool = False
    needs_samples: bool = True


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
        return 0.0
    if state != Standing.RELIABLE or not value:
        return math.inf
    return float(value if metric.better == "lower" else 1 / value)
