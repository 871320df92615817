"""The checks on each entry of a series: a point of a curve, a sensitivity, a share or a row.

Each function returns the `Entries` of one kind of series: normal intervals with the error floors
added, binomial ones for counts, and for an entry that was never seen an upper limit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netrel._core.floors import CRITICALITY, FIXED, Floor, Floors, floor_error
from netrel._core.tuning import ROUNDING
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, Moments, SeriesMoments
from netrel._runs.checks.confirmation import confirms, conflicts
from netrel._runs.checks.evidence import Evidence
from netrel._runs.checks.findings import DISQUALIFYING, inspect
from netrel._runs.checks.intervals import Z_95, binomial_interval, loss_interval
from netrel._runs.run import SetupRecord

ROW_AXES = ("row", "candidate", "total")

_NEVER_SEEN = 3.7  # events, for the 97.5% limit when there was none
_MANY = 1.5  # a second opinion's errors count more, as among so many entries some are far off
_LEAST_ERRORS = 3.0  # by which an entry must exceed 0: about ten events


class Entries(NamedTuple):
    """In canonical order. A warning is a code, or empty."""

    values: Floats
    errors: Floats
    limits: Floats  # of the 95% intervals, in two columns
    warnings: list[str]


def exact_entries(series: SeriesMoments) -> Entries:
    values = series.mean
    return Entries(values, series.std, np.column_stack((values, values)), [""] * len(values))


def curve_entries(series: SeriesMoments, record: SetupRecord, main: Evidence) -> Entries:
    """Each point is judged as a run of its own, by the bounds and second opinion at its time."""
    rows, warnings = [], []
    for at, (mean, std) in enumerate(zip(series.mean.tolist(), series.std.tolist(), strict=True)):
        bounds, second = (
            _pair(x) for x in (record.curve[at] if at < len(record.curve) else [None] * 2)
        )
        # The shape is not kept. Samples that are not negative have at least this skewness.
        spread = std / mean if mean else 0.0
        skewness = max(spread - 1 / spread, 0.0) if spread else 0.0
        moments = Moments(series.observations, mean, std, skewness, max(2 * skewness**2, 3.0))
        point = Evidence(
            main.samples, moments, True, False, False, main.min_samples, 1.0, bounds, second
        )
        low, high = loss_interval(point)
        rows.append((mean, moments.std_error if mean else high / _NEVER_SEEN, low, high))
        warnings.append(next((warning.code for warning in inspect(point)), ""))
    table = np.array(rows).reshape(-1, 4)
    return Entries(table[:, 0], table[:, 1], table[:, 2:], warnings)


def _pair(values: Sequence[float] | None) -> tuple[float, float] | None:
    return None if values is None else (values[0], values[1])


def share_entries(series: SeriesMoments, main: Evidence) -> Entries:
    """Shares of the loss, which are as sure as it is, down to one in its effective samples."""
    values, errors = series.estimates(main.moments)
    floor = np.full(len(values), min(main.moments.rel_error**2, 1.0))
    entries = _judged(
        values, np.hypot(errors, floor), np.minimum(_NEVER_SEEN * floor, 1.0), _doubt(main)
    )
    return entries._replace(limits=entries.limits.clip(0, 1))


def outcome_entries(series: SeriesMoments) -> Entries:
    """Shares of independent samples. A histogram describes those, so its bins need no warning."""
    samples, shares = series.observations, series.mean
    counts = [round(share * samples) for share in shares.tolist()]
    limits = {count: binomial_interval(count, samples) for count in set(counts)}
    fewest = _LEAST_ERRORS**2 * (series.axis == "count")
    return Entries(
        shares,
        series.std / math.sqrt(max(samples - 1, 1)),
        np.array([limits[count] for count in counts]).reshape(-1, 2),
        ["unreliable-variance" * (count < fewest) for count in counts],
    )


def repair_entries(shares: Entries, if_up: Floats, if_down: Floats) -> Entries:
    """Mean repair times, from the chances of being down. A doubt stays if it could move one 5%."""
    with np.errstate(invalid="ignore"):
        gap = np.where(np.isfinite(if_up), if_down - if_up, 0.0)
    values, limits = if_up + gap * shares.values, if_up[:, None] + gap[:, None] * shares.limits
    matters = (gap * shares.limits[:, 1] > 0.05 * np.abs(values)).tolist()
    codes = [code.replace("no-failure-seen", "unreliable-variance") for code in shares.warnings]
    warnings = [code * counts for code, counts in zip(codes, matters, strict=True)]
    return Entries(values, gap * shares.errors, limits, warnings)


def sensitivity_floors(floors: Floors, largest: float, samples: int, failure: Floats) -> Floats:
    """Return what unseen samples can do to each sensitivity of a method that checks itself."""
    with np.errstate(all="ignore"):
        free = np.fmin(floor_error(floors.get(CRITICALITY, ()), samples) / failure, largest)
    fixed = floor_error(floors[FIXED], samples) if FIXED in floors else largest
    return np.where((failure > 0) & (failure < 1), free, fixed)


def sensitivity_entries(
    series: SeriesMoments, record: SetupRecord, main: Evidence, failure: Floats, first: int
) -> Entries:
    """`failure` is of the series's own parts, the first of which is part `first` of all."""
    values, errors = series.estimates(main.moments)
    samples, largest = max(series.observations, 1), record.largest_loss
    with np.errstate(all="ignore"):  # a part's failure cannot cause more than the whole loss
        limits = np.fmin(loss_interval(main)[1] / failure, largest)
    doubt = "" if record.is_crude else _doubt(main)
    if record.is_self_checked:
        floors = sensitivity_floors(record.error_floors, largest, samples, failure)
        floors = np.where(values > 0, np.maximum(floors, ROUNDING * values), floors)
        limits = np.where(floors > 0, np.minimum(_NEVER_SEEN * floors, limits), limits)
        return _judged(values, np.hypot(errors, floors), limits, doubt)
    if record.is_crude:
        errors, limits = (
            np.hypot(errors, 1 / samples),
            np.minimum(limits, _NEVER_SEEN * largest / samples),
        )
    if record.sensitivities is None:
        is_binomial = record.is_crude and main.is_probability and record.checks > 0
        return _judged(values, errors, limits, doubt or ("" if is_binomial else "unconfirmed"))
    other, other_errors = np.array(record.sensitivities)[:, first : first + len(values)]
    entries = _judged(values, errors, np.maximum(limits, other), doubt)
    codes = np.where(confirms(values, errors, other, _MANY * other_errors), "", "unconfirmed")
    codes = np.where(conflicts(values, errors, other, other_errors), "contradicted", codes)
    warnings = [own or code for own, code in zip(entries.warnings, codes.tolist(), strict=True)]
    return entries._replace(warnings=warnings)


def row_errors(name: str, series: SeriesMoments, record: SetupRecord) -> Floats:
    samples = series.observations
    floors = record.error_floors.get(name, [Floor(1.0, 1.0)] * record.is_crude)
    errors = series.std / math.sqrt(max(samples - 1, 1))
    return np.asarray(np.hypot(errors, floor_error(floors, samples)))


def worst_row_error(record: SetupRecord, total: Batch) -> float:
    """The largest relative error of a row that more samples can settle, or 0 if there are none."""
    worst = 0.0
    for name, series in total.series.items():
        if series.axis in ROW_AXES:
            errors = row_errors(name, series, record)
            errors[[at for at, _ in record.doubts.get(name, ())]] = 0
            with np.errstate(divide="ignore", over="ignore"):
                shares = errors[errors > 0] / np.abs(series.mean[errors > 0])
            worst = max(worst, float(shares.max(initial=0.0)))
    return worst


def row_entries(name: str, series: SeriesMoments, record: SetupRecord, main: Evidence) -> Entries:
    """Rows of a table, new links, or the frequency, which is as sure as the loss."""
    values, errors = series.mean, row_errors(name, series, record)
    doubt = _doubt(main) if series.axis == "total" else ""
    found = _judged(values, errors, _NEVER_SEEN * errors, doubt)
    if series.axis == "candidate":  # one that joins two components can have a negative loss
        found = found._replace(warnings=np.where(values < 0, doubt, found.warnings).tolist())
    if record.is_crude and series.axis == "row":
        counts, places = np.unique(np.rint(values * series.observations), return_inverse=True)
        limits = [binomial_interval(int(count), series.observations) for count in counts]
        found = found._replace(limits=np.array(limits)[places])
    warnings = np.where(errors > 0, found.warnings, doubt).astype(object)
    for at, limit in record.doubts.get(name, ()):
        warnings[at] = "unconfirmed" if values[at] else warnings[at]
        found.limits[at, 1] = max(found.limits[at, 1], limit or -math.inf)
    most, least = 1.0 if series.axis == "row" else np.inf, np.where(values < 0, -np.inf, 0)
    clipped = found.limits.clip(least[:, None], most)
    return Entries(values.clip(max=most), found.errors, clipped, warnings.tolist())


def _doubt(main: Evidence) -> str:
    """Return the code of the warning on the loss that its entries inherit, or nothing."""
    return next((x.code for x in inspect(main) if x.code in (*DISQUALIFYING, "unconfirmed")), "")


def _judged(values: Floats, errors: Floats, limits: Floats, doubt: str) -> Entries:
    """`limits` are the upper ones of entries that were never seen."""
    is_unseen = ~(np.abs(values) > 0)
    errors = np.where(is_unseen, limits / _NEVER_SEEN, errors)
    intervals = values[:, None] + np.outer(errors, [-Z_95, Z_95])
    intervals[is_unseen] = np.column_stack((0 * limits, limits))[is_unseen]
    codes = np.where(values < _LEAST_ERRORS * errors, "unreliable-variance", doubt)
    return Entries(
        values, errors, intervals, np.where(is_unseen, "no-failure-seen", codes).tolist()
    )
