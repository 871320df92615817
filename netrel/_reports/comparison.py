"""Methods side by side on each problem."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from netrel._reports.attention import failure_notes
from netrel._reports.labels import FACT_COLUMNS, Facts, origins, problem_labels, run_notes
from netrel._reports.metrics import SETUP_NOTE, interval_text, metric_named, tied_with_best
from netrel._reports.pivot import checked_side, pivot
from netrel._reports.query import StorePath, sql
from netrel._reports.selection import Filters, Names, Numbers, checked_names, condition
from netrel._store.metrics import RATED, Figures, metrics_of
from netrel._tables import sheet
from netrel._tables.sheet import Column, Sheet
from netrel._tables.table import Row, Table
from netrel.results import json_ready

if TYPE_CHECKING:
    from netrel._reports.pooling import Estimate, Member

_ROUNDING = 1e-12  # relative; an interval that misses by less covers
_RATINGS = {"VRR": "vrr", "speed-up": "speedup", "WNRV": "wnrv"}
_FAR_STD_ERRORS = 4  # from the exact value, or from the mean of all seeds


class Variant(NamedTuple):
    """What runs of one problem must have in common to be pooled."""

    method: str
    options: str
    choice: str | None
    revision: int
    exact: int
    netrel_version: str
    machine: str


class Reference(NamedTuple):
    exact_value: float | None
    exact_loss: float | None
    crude_seconds_per_sample: float | None


_COLUMNS = (
    *("problem", *Variant._fields, "runs", "samples", "value", "loss", "std_error", "rel_error"),
    *("interval_low", "interval_high", "exact_value", "exact_loss", "true_error", "covers"),
    *("rel_variance", "cpu_seconds", "setup_seconds", "vrr", "speedup", "wnrv", "best", "status"),
    *("warnings", "trusted", "warned_runs", "mixed_timing", "run_ids", *FACT_COLUMNS),
    *("variance_earned", *RATED[3:], "tied_with_best", "links"),
)
_SHARED = (*FACT_COLUMNS, *Variant._fields, *Reference._fields)
_MOMENTS = ("observations", "mean", "std", "skewness", "kurtosis")
_QUERY = f"""
SELECT {", ".join(f"metrics.{name}" for name in _SHARED)},
    metrics.run_id, metrics.status, metrics.warnings, metrics.trusted, metrics.samples,
    metrics.cpu_seconds, metrics.setup_seconds, runs.timed_samples, runs.timed_seconds,
    runs.is_crude, metrics.interval_low, metrics.interval_high, blueprint,
    metrics.variance_earned, metrics.loss, metrics.std_error, metrics.rel_variance,
    runs.min_samples, metrics.links,
    {", ".join(f"prefix.{name}" for name in _MOMENTS)},
    {", ".join(f"coalesce(tail.{name}, 0)" for name in _MOMENTS)}
FROM run_metrics AS metrics
JOIN runs ON runs.id = metrics.run_id
JOIN blueprints ON blueprints.run_id = metrics.run_id
JOIN checkpoints AS prefix ON prefix.run_id = metrics.run_id
LEFT JOIN replications AS tail ON tail.run_id = metrics.run_id AND tail.position = prefix.full_count
"""


def compare(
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
    metric: str | None = None,
    by: str | None = None,
) -> Table:
    """Return a row per problem and method, pooled over seeds. The filters are those of `runs`.

    Options, revisions, netrel versions and kinds of machine are never pooled: each has its row.
    `true_error` is relative to the exact value, if the store has one, and `covers` says whether
    the 95% interval holds it. A row with an untrusted run has no VRR, speed-up or WNRV.
    `best` flags the lowest WNRV on a problem and kind of machine, among the rows with
    `variance_earned`: every run passes its own checks and is within 4 standard errors of the
    pooled mean, which is within 4 of the exact value if there is one. `tied_with_best`
    flags that row and those that cannot be told from it. Each rating has a 95% interval, in
    `vrr_low`, `vrr_high` and the like. `seconds_to_1_percent` counts set-up, which WNRV does not.

    With `metric` ("value" by default) or `by` ("q" by default, or "network") it is the table that
    papers print: a row per problem, and that metric in a column per method. The columns `best`,
    `warned` and `unearned` then name the methods whose entries have a footnote, and so does
    `tied_with_best`. For a rating, `METHOD low` and `METHOD high` are the ends of its interval.
    """
    shown = metric_named("value" if metric is None else metric)
    side = checked_side("q" if by is None else by)
    campaign = None if campaign is None else checked_names("campaign", campaign)
    filters = Filters(campaign, network, method, status, version, tag, q, measure)
    where, parameters = condition(filters)
    found = sql(f"{_QUERY} WHERE {where}", parameters, store=store)
    pools = sorted(_pools(found), key=lambda pool: _order(pool[0], pool[1]))
    labels = problem_labels(facts for facts, _, _ in pools)
    rows = [
        dict(zip(_SHARED, (*facts.flat(), *variant), strict=False), **figures)
        | {"problem": labels[facts.problem_hash], "exact": bool(variant.exact)}
        | {"best": False, "tied_with_best": False}
        for facts, variant, figures in pools
    ]
    _flag_best(rows)
    notes = failure_notes(campaign, store)
    table = Table(_COLUMNS, map(itemgetter(*_COLUMNS), rows), _digest, notes)
    return table if metric is by is None else pivot(table, shown, side)


def _pools(found: Table) -> Iterator[tuple[Facts, Variant, Row]]:
    from netrel._ext.sampling.moments import Moments
    from netrel._reports.pooling import Member, pooled_estimate

    shared, facts_end, size = len(_SHARED), len(FACT_COLUMNS), len(_MOMENTS)
    variant_end = facts_end + len(Variant._fields)
    groups = defaultdict(list)
    for row in found._rows:
        groups[row[:shared]].append(row[shared:])
    pools, figures = [], []
    for key, rows in groups.items():
        members = sorted(
            Member._make((*x[: -2 * size], Moments(*x[-2 * size : -size]), Moments(*x[-size:])))
            for x in rows
        )
        facts, variant = Facts.of(key[:facts_end]), Variant(*key[facts_end:variant_end])
        reference, estimate = Reference(*key[variant_end:]), pooled_estimate(members, facts.measure)
        is_exact = bool(variant.exact)
        row_of_pool = _totals(members) | _accuracy(estimate, reference, is_exact)
        row_of_pool["variance_earned"] = _is_variance_reliable(members, estimate, reference)
        figures.append(_figures(row_of_pool, members, estimate, reference, facts.measure, is_exact))
        pools.append((facts, variant, row_of_pool | {"rel_variance": figures[-1].rel_variance}))
    for (facts, variant, row_of_pool), metrics in zip(pools, metrics_of(figures), strict=True):
        ratings = dict(zip(RATED, json_ready(metrics), strict=True))
        yield facts, variant, row_of_pool | ratings


def _order(facts: Facts, variant: Variant) -> tuple[Any, ...]:
    """Return a sort key: problems by falling link failure probability, exact answers first."""
    question = [str(part or "") for part in facts.flat()[FACT_COLUMNS.index("measure") :]]
    failure = -(facts.mean_link_failure or 0), -(facts.node_failure or 0)
    version = [part.zfill(8) for part in variant.netrel_version.split(".")]
    method = not variant.exact, variant.method, variant.options != "{}", variant.options
    problem = facts.network, facts.topology_hash, question, failure, facts.problem_hash
    return problem, method, variant.revision, version, variant.machine


def _totals(members: Sequence[Member]) -> Row:
    ids, statuses, warnings, trusted, samples, cpu, setup, timed, *_ = zip(*members, strict=True)
    warned = list(filter(None, warnings))
    return {
        "runs": len(members),
        "links": members[0].links,
        "run_ids": " ".join(map(str, ids)),
        "samples": sum(samples),
        "cpu_seconds": sum(cpu),
        "setup_seconds": sum(setup),
        "status": ",".join(sorted(set(statuses))),
        "warnings": ",".join(sorted(set(",".join(warned).split(",")))),
        "warned_runs": len(warned),
        "trusted": all(trusted),
        # Summed as floats, so a huge count may have been rounded.
        "mixed_timing": sum(timed) < sum(samples) * (1 - _ROUNDING),
    }


def _accuracy(estimate: Estimate, reference: Reference, is_exact: bool) -> Row:
    moments, truth = estimate.moments, reference.exact_loss
    is_known = moments.observations > 0
    error = covers = None
    if is_known and truth is not None:
        low, high = estimate.loss_interval
        error = json_ready((moments.mean - truth) / truth) if truth else None
        if not is_exact:
            covers = low <= truth * (1 + _ROUNDING) and truth * (1 - _ROUNDING) <= high
    return {
        "value": json_ready(estimate.value),
        "loss": moments.mean if is_known else None,
        "std_error": moments.std_error if is_known else None,
        "rel_error": 0.0 if is_exact else json_ready(moments.rel_error),
        "interval_low": estimate.interval[0],
        "interval_high": estimate.interval[1],
        "exact_value": reference.exact_value,
        "exact_loss": truth,
        "true_error": error,
        "covers": covers,
    }


def _figures(
    row: Row,
    members: Sequence[Member],
    estimate: Estimate,
    reference: Reference,
    measure: str,
    is_exact: bool,
) -> Figures:
    from netrel._runs.ratings import rating_factors

    rel_error, samples = row["rel_error"], row["samples"]
    work = per_sample = None
    # Only what was drawn on the row's own machine and version says how fast it is.
    if seconds := sum([each.timed_seconds for each in members]):
        per_sample = seconds / sum([each.timed_samples for each in members])
        work = per_sample * samples if row["mixed_timing"] else row["cpu_seconds"]
    variances = [each.rel_variance or 0.0 for each in members]
    times = [each.timed_seconds / each.timed_samples for each in members if each.timed_samples]
    return Figures(
        measure,
        is_exact,
        row["trusted"],
        bool(members[0].is_crude),
        row["loss"],
        reference.exact_loss,
        rel_error,
        None if rel_error is None else samples * rel_error**2,
        row["cpu_seconds"] / len(members) if is_exact else work,
        per_sample,
        reference.crude_seconds_per_sample,
        row["setup_seconds"] / len(members),
        members[0].min_samples,
        *rating_factors(estimate.moments, seconds, variances, times),
    )


def _is_variance_reliable(
    members: Sequence[Member], estimate: Estimate, reference: Reference
) -> bool:
    """Return whether a pool's variance may be used to rank it.

    Every run must pass its own checks and lie within 4 of its standard errors of the pooled mean.
    That mean must lie within 4 standard errors of the exact value, if one is known.
    """
    mean, error = estimate.moments.mean, estimate.moments.std_error
    gaps = [(each.loss or 0.0, mean, each.std_error or 0.0) for each in members]
    if reference.exact_loss is not None:
        gaps.append((mean, reference.exact_loss, error))
    is_near = all(abs(x - y) <= _FAR_STD_ERRORS * allowed + _ROUNDING * y for x, y, allowed in gaps)
    return is_near and all(each.variance_earned for each in members)


def _flag_best(rows: list[Row]) -> None:
    rivals = defaultdict(list)
    for row in rows:
        if row["wnrv"] is not None and row["variance_earned"]:
            rivals[row["problem_hash"], row["machine"]].append(row)
    for group in rivals.values():
        min(group, key=lambda row: row["wnrv"])["best"] = True
        for row in tied_with_best(group, metric_named("wnrv")):
            row["tied_with_best"] = True


def _digest(table: Table) -> Sheet:
    column = table.column
    rows = list(table)
    sampled = Counter(row["problem_hash"] for row in rows if not row["exact"])
    stars = [
        "*" if row["tied_with_best"] and sampled[row["problem_hash"]] > 1 else "" for row in rows
    ]
    figures = map(sheet.estimate_text, column("value"), column("loss"), column("interval_high"))
    errors = list(map(sheet.error_text, column("rel_error"), column("exact")))
    columns = [
        Column("method", list(map(str.__add__, column("method"), stars))),
        Column("runs", list(map(str, column("runs"))), True),
        Column("value", list(figures), True),
        Column("rel.err", errors, True),
        Column("error", list(map(_error_text, rows)), True),
        Column("covers", [{True: "yes", False: "NO", None: ""}[x] for x in column("covers")], True),
        *(Column(title, list(map(sheet.short, column(x))), True) for title, x in _RATINGS.items()),
    ]
    shown = [each for each in columns if any(each.texts) or each.title not in ("error", "covers")]
    notes = list(map(_notes, rows, origins(rows)))
    key = ["* lowest WNRV, or cannot be told from it"] * any(stars)
    key += [SETUP_NOTE] * any(wnrv is not None for wnrv in column("wnrv"))
    return Sheet(shown, column("problem"), notes, "\n".join(key))


def _error_text(row: Row) -> str:
    is_reference = row["exact"] and abs(row["true_error"] or 0) <= _ROUNDING
    return "" if is_reference else sheet.percent(row["true_error"])


def _notes(row: Row, origin: list[str]) -> str:
    warnings = row["warnings"]
    if warnings and row["runs"] > 1:
        warnings += f" (in {row['warned_runs']} of {row['runs']} runs)"
    notes = run_notes(row["options"], row["choice"], row["status"], warnings) + origin
    if row["wnrv"] == 0:
        notes.append("all samples equal, so VRR has no finite value")
    if row["mixed_timing"]:
        notes.append("partly sampled on another machine or version, whose times are left out")
    if row["wnrv"] is not None and not row["variance_earned"]:
        notes.append("its variance estimate is unreliable, so it is not ranked")
    ends = {title: interval_text(row, metric_named(x), " to ") for title, x in _RATINGS.items()}
    if any(ends.values()):
        notes.append(
            "95% intervals: " + ", ".join(f"{x} {text}" for x, text in ends.items() if text)
        )
        notes.append(f"{sheet.short(row['seconds_to_1_percent'], 2)} s to 1%")
    return "; ".join(notes)
