"""A result in words, for an engineer to read at a glance."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING

from netrel._common.text import counted, duration
from netrel._common.values import HOURS_PER_YEAR
from netrel._ext.sampling.moments import OUTCOME_AXES
from netrel._problem.questions.base import Question
from netrel._problem.questions.registry import stored_question
from netrel._reports.overview import some_names
from netrel._tables.table import Table
from netrel.results import Result, Series

if TYPE_CHECKING:
    from netrel._api.cuts import CutList

Row = tuple[str, str]

_EXACT_DIGITS = 12
_LARGEST_ENTRIES, _MOST_OUTCOMES = 10, 20


def figure(value: float, error: float) -> str:
    """Show a value down to the second digit of its error, and with at least four."""
    digits = _EXACT_DIGITS
    if error > 0 and value and math.isfinite(value):
        digits = min(max(math.ceil(math.log10(abs(value)) - math.log10(error)) + 1, 4), 15)
    return f"{value:.{digits - 1}e}" if 0 < abs(value) < 1e-3 else f"{value:.{digits}g}"


def result_rows(result: Result) -> Iterator[Row]:
    question = stored_question(vars(result))
    title = question.title
    low, high = result.interval
    spread = result.std_error or (high - low) / 4
    yield "Network", result.network
    yield from _question_rows(result, question)
    if math.isnan(result.value):
        yield title, "not known yet"
    elif result.exact:
        yield title, f"{figure(result.value, 0)}  exact"
    elif question.is_probability and result.value == 0:
        yield title, f"below {high:.3g} (95% upper limit; no failure was seen)"
    else:
        interval = f"{figure(low, spread)} to {figure(high, spread)}"
        yield title, f"{figure(result.value, spread)}  (95% interval {interval})"
    if question.is_probability and not math.isnan(result.value):
        yield from _availability_rows(result)
    elif not math.isnan(result.value):
        if result.loss != result.value:
            yield "Loss", figure(result.loss, spread)
        if result.scaled is not None and result.value:
            yield "Scaled", figure(result.scaled, spread * result.scaled / result.value)
    yield from _frequency_rows(result)
    if result.bounds is not None:
        yield "Guaranteed", guaranteed(*result.bounds)
    if not result.exact and math.isfinite(result.rel_error):
        share = result.rel_error
        yield "Relative error", f"{100 * share:.2g}%" if share < 0.99 else f"{share:.0%}"
    yield "Method", _effort(result)
    if result.run_id is not None:
        seed = "" if result.seed is None else f", seed {result.seed}"
        state = "" if result.status == "complete" else f", {result.status}"
        yield "Run", f"{result.run_id}{seed}{state}"
    yield from (("Note", note) for note in result.notes)


def guaranteed(low: float, high: float) -> str:
    """Return a range as text, rounded outwards to four digits or as many as tell its ends apart."""
    gap = (high - low) / high if 0 < high < math.inf else 1.0
    digits = min(max(1 - math.floor(math.log10(max(gap, 1e-12))), 4), 12)
    ends = [
        float(Context(digits, rounding).create_decimal(limit))
        for limit, rounding in ((low, ROUND_FLOOR), (high, ROUND_CEILING))
    ]
    return "{:.12g} to {:.12g}".format(*ends)


def _question_rows(result: Result, question: Question) -> Iterator[Row]:
    if result.sources:
        yield "Sources", some_names(result.sources, result._label)
    if question.has_terminals:
        everyone = "all other nodes" if result.sources else "all nodes"
        nodes = some_names(result.terminals, result._label) if result.terminals else everyone
        yield question.terminals_name.capitalize(), nodes
    yield from question.rows()
    if result.copula:
        yield "Dependence", "Gaussian copula" if result.copula == "gaussian" else "t copula"


def _frequency_rows(result: Result) -> Iterator[Row]:
    if (outages := result.outages_per_year) is None:
        return
    series = result.series["outages_per_year"]
    (error,), (warning,) = series.std_errors, series.warnings
    text = f"{figure(outages, error or outages * 1e-5)} per year"
    if error:
        text += "  (95% interval {} to {})".format(*(figure(x, error) for x in series.intervals[0]))
    if not stored_question(vars(result)).is_probability:
        text += ", counting each unit lost"
    yield "Outages", text + (f"  [{warning}]" if warning else "")
    if outages and result.mean_outage_hours is not None:
        yield "Mean outage", f"{result.mean_outage_hours:.4g} h"
    for name, unit in ("saifi", "per year"), ("saidi", "h per year"), ("caidi", "h"):
        if (value := getattr(result, name)) is not None and not math.isnan(value):
            yield name.upper(), f"{value:.4g} {unit}"


def _reliability(result: Result) -> str:
    value, (high, low) = result.reliability, (1 - each for each in result.interval)
    if value is None:
        return "below 0.001, and the network is too wide to find its digits"
    if result.exact:
        return f"{figure(value, 0)}  exact" if value else "0, or below 1e-300"
    if not value:
        return f"below {high:.3g} (95% upper limit)" if high > 0 else "too small to sample"
    error = result.std_error
    return f"{figure(value, error)}  (95% interval {figure(low, error)} to {figure(high, error)})"


def _availability_rows(result: Result) -> Iterator[Row]:
    if result.value > 0.5:
        yield "Reliability", _reliability(result)
    failure = result.value or result.interval[1]
    if failure > 0:
        more, less = ("", "") if result.value else ("more than ", "less than ")
        yield "Nines", f"{more}{abs(math.log10(min(failure, 1))):.2f}"
        yield "Downtime", f"{less}{duration(failure * HOURS_PER_YEAR * 3600)} per year"


def _effort(result: Result) -> str:
    parts = [result.method + (f" (chose {result.choice})" if result.choice else "")]
    parts += [f"{key}={value}" for key, value in result.options.items()]
    if not result.exact:
        parts.append(counted(result.samples, "sample"))
    parts.append(f"{duration(result.cpu_seconds + result.setup_seconds)} of CPU")
    return ", ".join(parts)


def series_rows(
    name: str, series: Series, spell: Callable[[str], str], *, whole: bool
) -> Iterator[Row]:
    """Yield a series as labelled rows.

    A curve is shown in full. Of any other series only the largest entries are, unless `whole`.
    """
    positions = list(range(len(series.keys)))
    heading = name.replace("_", " ").capitalize()
    if series.axis in OUTCOME_AXES:
        if not whole and len(positions) > _MOST_OUTCOMES:
            likeliest = sorted(positions, key=lambda at: -series.values[at])[:_MOST_OUTCOMES]
            positions = sorted(likeliest)
            heading += f" (the likeliest {_MOST_OUTCOMES}; netrel show lists all)"
    elif series.axis != "time":
        positions.sort(key=lambda at: -abs(series.values[at]))
        if not whole and len(positions) > _LARGEST_ENTRIES:
            del positions[_LARGEST_ENTRIES:]
            heading += f" (the largest {_LARGEST_ENTRIES}; netrel show lists all)"
    yield "", ""
    yield "", heading
    for at in positions:
        key, error = series.keys[at], series.std_errors[at]
        label = {"time": "t = {:g}".format, "node": spell}.get(series.axis, str)(key)
        if series.axis == "bin":
            label = f"from {key:.3g}" if key else "0"
        if isinstance(key, tuple):
            label = " - ".join(map(spell, key))
        low, high = (figure(limit, error) for limit in series.intervals[at])
        interval = f"  ({low} to {high})" if error > 0 else ""
        text, warning = f"{figure(series.values[at], error)}{interval}", series.warnings[at]
        if warning == "no-failure-seen":
            text = f"below {series.intervals[at][1]:.3g}"
        yield label, text + (f"  [{warning}]" if warning else "")


def polynomial_rows(result: Result, link_failure: float) -> Iterator[Row]:
    """Yield the heading of a polynomial's table.

    The links' q may be a stand-in, so the heading names it and claims no downtime.
    """
    for label, text in result_rows(result):
        if label == "Unreliability":
            yield "Link failure", f"{link_failure:g}"
        if label not in ("Nines", "Downtime"):
            yield label, text


def cut_rows(found: CutList) -> Iterator[Row]:
    yield from result_rows(found.result)
    if found.first_order is not None and found.smallest_size is not None:
        size = counted(found.smallest_size, "part")
        value, error = f"{found.first_order:.6g}", found.first_order_error
        if error is None:
            value = f"at least {found.first_order:.3g}"
        elif error > 1e-6 * found.first_order:
            value += f" ± {error:.2g}"
        yield "First order", f"{value}, from the cuts of {size}"
    if not found.cuts:
        yield "Cuts", "none that can fail" if found.is_complete else "none found"
    elif found.is_complete:
        yield "Cuts", f"certainly the likeliest {len(found.cuts):,}"
    else:
        yield "Cuts", f"the likeliest {len(found.cuts):,} found; a likelier one may be missing"


def target_rows(table: Table) -> Iterator[Row]:
    verdicts = Counter(table.column("verdict")) if "verdict" in table.columns else Counter()
    if judged := verdicts.total() - verdicts[None]:
        close = f", and {verdicts['too close']:,} too close to call" * bool(verdicts["too close"])
        yield "Target", f"missed by {verdicts['misses']:,} of {judged:,}{close}"
