"""From a run's moments to what is reported: the value, its interval, warnings and series."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrel import checks
from netrel.moments import Batch, SeriesMoments
from netrel.network import Network
from netrel.request import Request
from netrel.results import Result, RunWarning, Series
from netrel.run import Blueprint, Run

_PAIR_MEASURES = ("pairs", "two-path-pairs")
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


def evidence_of(blueprint: Blueprint, total: Batch) -> checks.Evidence:
    bounds = blueprint.bounds
    return checks.Evidence(
        samples=total.samples,
        moments=total.moments,
        is_probability=blueprint.measure == "unreliability",
        is_conditional=blueprint.is_conditional,
        is_crude=blueprint.is_crude,
        min_samples=blueprint.min_samples,
        largest_loss=blueprint.largest_loss,
        bounds=None if bounds is None else (bounds[0], bounds[1]),
    )


def value_of(measure: str, intact_value: float, loss: float) -> float:
    """Failures take pairs away, but add to the other measures."""
    return intact_value - loss if measure in _PAIR_MEASURES else intact_value + loss


def summarise(run: Run) -> Summary:
    blueprint, total = run.blueprint, run.progress.total
    moments = total.moments
    loss = moments.mean if moments.observations else math.nan
    value = value_of(blueprint.measure, blueprint.intact_value, loss)
    warnings = [RunWarning(_SUSPECT_INPUT, text) for text in blueprint.input_warnings]
    if blueprint.is_exact:
        if blueprint.underflow or 0 < loss < checks.SMALLEST_TRUSTED:
            warnings.append(RunWarning("underflow", checks.UNDERFLOW))
        return Summary(value, loss, 0.0, 0.0, 0.0, (value, value), tuple(warnings))

    evidence = evidence_of(blueprint, total)
    limits = (0.0, blueprint.largest_loss)
    if total.samples:
        limits = checks.loss_interval(evidence)
        warnings += checks.inspect(evidence)
    target, rel_error = run.budget.rel_error, moments.rel_error
    if run.status == "complete" and target is not None and not rel_error <= target:
        message = (
            f"the sample or time limit came before the relative error reached {target:g}; "
            "raise the limit to extend the run"
        )
        warnings.append(RunWarning("target-not-reached", message))
    low, high = sorted(value_of(blueprint.measure, blueprint.intact_value, x) for x in limits)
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
    blueprint, total, network = run.blueprint, run.progress.total, request.question.network
    summary = summarise(run)
    is_pairs = blueprint.measure in _PAIR_MEASURES
    # The file at hand is what may be suspect, not another that gave the same network before.
    warnings = [RunWarning(_SUSPECT_INPUT, text) for text in network.notes]
    warnings += [warning for warning in summary.warnings if warning.code != _SUSPECT_INPUT]
    terminals = request.question.terminals
    return Result(
        run_id=run.run_id,
        network=network.name,
        network_hash=network.network_hash,
        measure=blueprint.measure,
        terminals=None if terminals is None else tuple(terminals),
        **request.question.terms,
        method=request.method,
        choice=blueprint.choice,
        options=request.options,
        seed=run.seed,
        status=run.status,
        exact=blueprint.is_exact,
        scaled=summary.value / blueprint.pair_count if is_pairs else None,
        samples=total.samples,
        cpu_seconds=total.cpu_seconds,
        setup_seconds=run.setup_seconds,
        notes=tuple(blueprint.notes),
        details=blueprint.details,
        series=series_of(total, network),
        **vars(summary) | {"warnings": tuple(warnings)},
    )
