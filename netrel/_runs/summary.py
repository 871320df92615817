"""From a run's moments to what is reported: the value, its interval, warnings and series."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netrel._ext.sampling.moments import Batch, SeriesMoments
from netrel._runs import checks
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
        warnings += checks.inspect(evidence)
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
    rel_variance = total.samples * rel_error**2 if total.samples else math.inf
    return Summary(
        value, loss, moments.std_error, rel_error, rel_variance, (low, high), tuple(warnings)
    )


def series_of(total: Batch, network: Network) -> dict[str, Series]:
    """Return the extra outputs in the network's own order."""
    return {name: _series(each, total, network) for name, each in sorted(total.series.items())}


def _series(moments: SeriesMoments, total: Batch, network: Network) -> Series:
    values, errors = moments.estimates(total.moments)
    keys: tuple[Any, ...] = moments.times
    if moments.axis != "time":
        order = network._canonical
        on_links = moments.axis == "link"
        keys = network.links if on_links else network.nodes
        positions = np.argsort(order.link_order) if on_links else order.node_position
        values, errors = values[positions], errors[positions]
    limits = values[:, None] + np.outer(errors, [-checks.Z_95, checks.Z_95])
    if moments.axis == "time" or moments.mean.ndim == 2:
        limits = limits.clip(0, 1)  # these are probabilities
    intervals = tuple(map(tuple, limits.tolist()))
    return Series(moments.axis, keys, tuple(values.tolist()), tuple(errors.tolist()), intervals)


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
        series=series_of(total, network),
        **vars(replace(summary, warnings=tuple(warnings))),
    )
