"""From a run's moments to what is reported: the value, its interval, warnings and series."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netrel._ext.sampling.moments import Batch, SeriesMoments
from netrel._runs import checks
from netrel._runs.checks import entries
from netrel._runs.request import Request
from netrel._runs.run import Run, SetupRecord
from netrel.network import Network
from netrel.results import Result, RunWarning, Series

_SUSPECT_INPUT = "suspect-input"


@dataclass(frozen=True)
class Summary:
    value: float
    loss: float
    std_error: float
    rel_error: float
    rel_variance: float
    interval: tuple[float, float]
    warnings: tuple[RunWarning, ...]
    bounds: tuple[float, float] | None = None


def evidence_of(record: SetupRecord, total: Batch) -> checks.Evidence:
    bounds = record.bounds
    return checks.Evidence(
        samples=total.samples,
        moments=record.moments(total.moments),
        is_probability=record.question.is_probability,
        is_conditional=record.is_conditional,
        is_crude=record.is_crude,
        min_samples=record.min_samples,
        largest_loss=record.largest_loss,
        bounds=None if bounds is None else (bounds[0], bounds[1]),
        second=None if record.second is None else (record.second[0], record.second[1]),
        is_self_checked=record.is_self_checked,
        largest_pilot=record.largest_pilot,
    )


def summarise(run: Run) -> Summary:
    record, total = run.setup, run.progress.total
    moments = record.moments(total.moments)
    loss = moments.mean if moments.observations else math.nan
    value = record.value(loss)
    warnings = [RunWarning(_SUSPECT_INPUT, text) for text in record.input_warnings]
    if record.is_exact:
        if record.underflow or 0 < loss < checks.SMALLEST_TRUSTED:
            warnings.append(RunWarning("underflow", checks.UNDERFLOW))
        return Summary(value, loss, 0.0, 0.0, 0.0, (value, value), tuple(warnings))

    evidence = evidence_of(record, total)
    limits = evidence.bounds or (0.0, record.largest_loss)
    if total.samples:
        limits = checks.loss_interval(evidence)
        warnings += checks.inspect(evidence) + _curve_warnings(record, total, evidence)
    target, rel_error = run.budget.rel_error, moments.rel_error
    if run.status == "complete" and not total.samples:
        message = (
            "the time ran out before any sample, so the interval is a guaranteed range; allow more"
        )
        warnings.append(RunWarning("target-not-reached", message))
    elif run.status == "complete" and target is not None and not rel_error <= target:
        message = (
            f"the sample or time limit came before the relative error reached {target:g}; "
            "raise the limit to extend the run"
        )
        warnings.append(RunWarning("target-not-reached", message))
    low, high = sorted(record.value(x) for x in limits)
    least, most = evidence.bounds or (0.0, record.largest_loss)
    least, most = sorted(map(record.value, (least, min(most, record.largest_loss))))
    rel_variance = total.samples * rel_error**2 if total.samples else math.inf
    return Summary(
        value,
        loss,
        moments.std_error,
        rel_error,
        rel_variance,
        (low, high),
        tuple(warnings),
        (least, most),
    )


def _curve_warnings(
    record: SetupRecord, total: Batch, evidence: checks.Evidence
) -> list[RunWarning]:
    if (curve := total.series.get("curve")) is None:
        return []
    codes = entries.curve_entries(curve, record, evidence).warnings
    doubts = [
        f"{code} at t = {time:g}" for time, code in zip(curve.times, codes, strict=True) if code
    ]
    return [RunWarning("doubtful-curve", f"the curve has {', '.join(doubts)}")] if doubts else []


def series_of(run: Run, network: Network) -> dict[str, Series]:
    """Return the extra outputs in the network's own order, each entry with its own check."""
    return {name: _series(x, run, network) for name, x in sorted(run.progress.total.series.items())}


def _series(series: SeriesMoments, run: Run, network: Network) -> Series:
    record, order, on_links = run.setup, network._canonical, series.axis == "link"
    evidence = evidence_of(record, run.progress.total)
    if record.is_exact:
        found = entries.exact_entries(series)
    elif series.axis == "time":
        found = entries.curve_entries(series, record, evidence)
    elif series.mean.ndim == 2:
        found = entries.share_entries(series, evidence)
    elif on_links:
        failure = network._known_link_failure()[order.link_order]
        found = entries.slope_entries(series, record, evidence, failure, 0)
    else:
        failure = network.node_failure[order.node_order]
        found = entries.slope_entries(series, record, evidence, failure, len(network.ends))
    keys: tuple[Any, ...] = series.times
    positions: Any = np.arange(len(keys))
    if series.axis != "time":
        keys = network.links if on_links else network.nodes
        positions = np.argsort(order.link_order) if on_links else order.node_position
    values, errors, limits = (each[positions].tolist() for each in found[:3])
    warnings = tuple(found.warnings[at] or None for at in positions.tolist())
    return Series(
        series.axis, keys, tuple(values), tuple(errors), tuple(map(tuple, limits)), warnings
    )


def result_of(request: Request, run: Run) -> Result:
    record, total, network = run.setup, run.progress.total, request.named.network
    summary = summarise(run)
    question = request.named.problem.question
    # The file at hand is what may be suspect, not another that gave the same network before.
    warnings = [RunWarning(_SUSPECT_INPUT, text) for text in network.notes]
    warnings += [warning for warning in summary.warnings if warning.code != _SUSPECT_INPUT]
    terminals = request.named.terminals
    return Result(
        run_id=run.run_id,
        network=network.name,
        network_hash=network.network_hash,
        measure=record.measure,
        terminals=None if terminals is None else tuple(terminals),
        **{key: value for key, value in question.settings.items() if key in Result.__annotations__},
        copula=request.named.copula,
        method=request.method,
        choice=record.choice,
        options=request.options,
        seed=run.seed,
        status=run.status,
        exact=record.is_exact,
        scaled=question.scaled(summary.value, record.pair_count),
        samples=total.samples,
        cpu_seconds=total.cpu_seconds,
        setup_seconds=run.setup_seconds,
        notes=tuple(record.notes),
        details=record.details,
        series=series_of(run, network),
        **vars(replace(summary, warnings=tuple(warnings))),
    )
