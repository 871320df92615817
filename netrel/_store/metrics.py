"""VRR, speed-up and WNRV, defined once: as SQL, for the view and for runs that are pooled."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from typing import NamedTuple

# The variance of a sample is never formed: at Q = 1e-173 it underflows. Crude's variance over
# the method's is Q (1 - Q) / (rel_variance * value ** 2), divided in an order that cannot.
VRR = """\
CASE
            WHEN runs.is_exact OR NOT runs.is_trusted THEN NULL
            WHEN problems.measure = 'unreliability' THEN
                coalesce(exact.loss, runs.loss) / runs.loss
                * (1 - coalesce(exact.loss, runs.loss)) / runs.loss / runs.rel_variance
            WHEN runs.is_crude AND runs.rel_variance > 0 THEN 1.0
        END"""

# A run's own variance may rank it, unless its checks or the exact value speak against its error.
VARIANCE_EARNED = """\
rated.is_variance_earned AND rated.is_trusted AND coalesce(
        abs(rated.loss - rated.exact_loss) <= 4 * rated.std_error + 1e-12 * rated.exact_loss, 1
    )"""


def speedup(crude_seconds_per_sample: str, samples: str, seconds: str) -> str:
    return f"""rated.vrr * (
        {crude_seconds_per_sample} * {samples} / {seconds}
    )"""


def wnrv(seconds: str, squared_rel_error: str) -> str:
    return f"""CASE WHEN rated.is_trusted AND NOT rated.is_exact
        THEN {seconds} * {squared_rel_error}
    END"""


def intervals(speedup: str, wnrv: str) -> str:
    """Return the columns for the ends of each rating's 95% interval."""
    ratings = {"vrr": "rated.vrr", "speedup": speedup, "wnrv": wnrv}
    return ",\n    ".join(
        f"{rating} {sign} rated.{name}_factor AS {name}_{end}"
        for name, rating in ratings.items()
        for sign, end in (("/", "low"), ("*", "high"))
    )


def seconds_to_1_percent(seconds: str, wnrv: str, seconds_per_sample: str) -> str:
    """It counts set-up, and at least the time of the fewest samples that the method needs."""
    return f"""rated.setup_seconds + CASE WHEN rated.is_exact THEN {seconds}
        ELSE max(1e4 * {wnrv}, rated.min_samples * {seconds_per_sample})
    END"""


RATED = (
    *("vrr", "speedup", "wnrv", "vrr_low", "vrr_high", "speedup_low", "speedup_high"),
    *("wnrv_low", "wnrv_high", "seconds_to_1_percent"),
)


class Figures(NamedTuple):
    """What the metrics are made from, with None for what is not known."""

    measure: str
    is_exact: bool
    is_trusted: bool
    is_crude: bool
    loss: float | None
    exact_loss: float | None
    rel_error: float | None
    rel_variance: float | None
    seconds: float | None
    seconds_per_sample: float | None
    crude_seconds_per_sample: float | None
    setup_seconds: float
    min_samples: int | None
    vrr_factor: float
    speedup_factor: float
    wnrv_factor: float


_SPEEDUP = speedup("crude_seconds_per_sample", "1", "seconds_per_sample")
_WNRV = wnrv("seconds", "(rel_error * rel_error)")
_POOLED = f"""
WITH runs({", ".join(Figures._fields)}) AS (VALUES ({", ".join("?" * len(Figures._fields))})),
    exact(loss) AS (VALUES (?)), problems(measure) AS (VALUES (?)),
    rated AS (SELECT runs.*, {VRR} AS vrr FROM runs, exact, problems)
SELECT vrr, {_SPEEDUP}, {_WNRV}, {intervals(_SPEEDUP, _WNRV)},
    {seconds_to_1_percent("seconds", _WNRV, "seconds_per_sample")}
FROM rated
"""


def metrics_of(rows: Iterable[Figures]) -> list[tuple[float | None, ...]]:
    """Return for each row the figures that `RATED` names."""
    with closing(sqlite3.connect(":memory:")) as engine:
        return [engine.execute(_POOLED, (*x, x.exact_loss, x.measure)).fetchone() for x in rows]
