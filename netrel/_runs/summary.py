"""From a run's moments to what is reported: the value, its interval, warnings and series."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from netrel._common.values import HOURS_PER_YEAR
from netrel._ext.sampling.moments import Batch
from netrel._problem.problem import Problem
from netrel._runs import checks
from netrel._runs.checks import entries
from netrel._runs.request import NamedProblem, Request
from netrel._runs.run import Run, SetupRecord
from netrel._runs.series import public_series
from netrel.measures import Supply
from netrel.results import Result, RunWarning, Series

_SUSPECT_INPUT = "suspect-input"
_NO_FLOW = "the capacities play no part in this question; --min-flow and supply use them"
_NO_DEMAND = "the demand plays no part in this question; --measure supply uses it"
_SCREENING = (
    "the candidates were chosen by the likely cuts, which do not add up to this loss, so a better "
    "one may be missing; list those of interest with --candidates"
)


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
    if record.details.get("screening_in_doubt"):
        warnings.append(RunWarning("doubtful-screening", _SCREENING))
    if record.is_exact:
        if record.underflow or 0 < loss < checks.SMALLEST_TRUSTED:
            warnings.append(RunWarning("underflow", checks.UNDERFLOW))
        return Summary(value, loss, 0.0, 0.0, 0.0, (value, value), tuple(warnings))

    evidence = evidence_of(record, total)
    limits = evidence.bounds or (0.0, record.largest_loss)
    if total.samples:
        limits = checks.loss_interval(evidence)
        warnings += checks.inspect(evidence) + _curve_warnings(record, total, evidence)
        warnings += _row_warnings(record, total, evidence)
    target, rel_error = run.budget.target_for(moments.mean), moments.rel_error
    if run.status == "complete" and not total.samples:
        message = (
            "the time ran out before any sample, so the interval is a guaranteed range; allow more"
        )
        warnings.append(RunWarning("target-not-reached", message))
    elif (
        run.status == "complete"
        and target is not None
        and not (
            record.is_crude
            and not moments.mean
            and run.budget.is_met_without_failures(total.samples)
        )
        and not max(rel_error, entries.worst_row_error(record, total)) <= target
    ):
        message = (
            "the sample or time limit came before the relative error reached "
            f"{run.budget.rel_error:g}; raise the limit to extend the run"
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
        f"{code} at t = {time:g}" for time, code in zip(curve.keys, codes, strict=True) if code
    ]
    return [RunWarning("doubtful-curve", f"the curve has {', '.join(doubts)}")] if doubts else []


def _row_warnings(record: SetupRecord, total: Batch, evidence: checks.Evidence) -> list[RunWarning]:
    doubts = []
    for name, series in total.series.items():
        if series.axis in entries.ROW_AXES:
            codes = Counter(
                filter(None, entries.row_entries(name, series, record, evidence).warnings)
            )
            what = "the frequency" if series.axis == "total" else f"of {len(series.mean):,} rows"
            doubts += [
                f"{code} for {what}" if series.axis == "total" else f"{code} for {count:,} {what}"
                for code, count in codes.items()
            ]
    return [RunWarning("doubtful-rows", ", ".join(doubts))] if doubts else []


def series_of(run: Run, named: NamedProblem) -> dict[str, Series]:
    total = run.progress.total
    evidence, found = evidence_of(run.setup, total), dict[str, Series]()
    for name, series in total.series.items():
        found.update(public_series(name, series, run.setup, evidence, named))
    return dict(sorted(found.items()))


def _frequency(problem: Problem, loss: float, series: dict[str, Series]) -> dict[str, Any]:
    if (found := series.get("outages_per_year")) is None:
        return {}
    outages, weight = found.values[0], problem.rows.weights.sum() if problem.rows else 1.0
    hours = HOURS_PER_YEAR * loss / outages if outages else math.nan
    indices = problem.question.indices(loss, outages, float(weight))
    return {"outages_per_year": outages, "mean_outage_hours": hours, **indices}


def result_of(request: Request, run: Run) -> Result:
    record, total, network = run.setup, run.progress.total, request.named.network
    summary = summarise(run)
    question = request.named.problem.question
    # The file at hand is what may be suspect, not another that gave the same network before.
    warnings = [RunWarning(_SUSPECT_INPUT, text) for text in network.notes]
    warnings += [warning for warning in summary.warnings if warning.code != _SUSPECT_INPUT]
    notes = list(record.notes)
    if network.capacity is not None and request.named.problem.transport is None:
        notes.append(_NO_FLOW)
    if network.demand is not None and record.measure != Supply.name:
        notes.append(_NO_DEMAND)
    terminals, sources = request.named.terminals, request.named.sources
    series = series_of(run, request.named)
    return Result(
        run_id=run.run_id,
        network=network.name,
        network_hash=network.network_hash,
        measure=record.measure,
        terminals=None if terminals is None else tuple(terminals),
        sources=None if sources is None else tuple(sources),
        **_frequency(request.named.problem, summary.loss, series),
        **{key: value for key, value in question.settings.items() if key in Result.__annotations__},
        copula=request.named.copula,
        method=request.method,
        choice=record.choice,
        options=request.options,
        seed=run.seed,
        status=run.status,
        exact=record.is_exact,
        reliability=run.reliability,
        scaled=question.scaled(summary.value, record.pair_count),
        samples=total.samples,
        cpu_seconds=total.cpu_seconds,
        setup_seconds=run.setup_seconds,
        notes=tuple(notes),
        details=record.details,
        series=series,
        _label=network._index.label if network.labels else str,
        **vars(replace(summary, warnings=tuple(warnings))),
    )
