"""The head of a network's page, in sentences for someone who has not read the manual."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from netrel._common.text import counted
from netrel._problem.problem import Problem
from netrel._problem.questions.base import Question
from netrel._reports.describe import Row, figure, guaranteed
from netrel._reports.pages import listings
from netrel._reports.pages.findings import Findings
from netrel._tables.sheet import percent, short
from netrel.results import Result

_TILES = ("Downtime", "Nines", "Outages", "Mean outage", "SAIFI", "SAIDI", "CAIDI", "Loss")


class Point(NamedTuple):
    """A key finding at the top of the page, taken from the first row of one of its tables."""

    section: str
    title: str
    name: str
    detail: str
    warning: str


def codes(result: Result, *more: str | None) -> str:
    return ", ".join(filter(None, dict.fromkeys([*more, *(x.code for x in result.warnings)])))


def headline(result: Result, problem: Problem) -> str:
    question = problem.question
    subject = f"{question.title}, on average,"
    if question.is_probability:
        subject = "The chance that the network is down"
    if math.isnan(result.value):
        return f"{subject} is not known yet."
    if any(warning.code == "underflow" for warning in result.warnings) and not result.value:
        return f"{subject} is below 1e-300."
    if question.is_probability and not result.value and not result.exact:
        return f"{subject} is probably below {short(result.interval[1])}."
    value = "estimated at " * (not result.exact) + _figure(result, result.value)
    if question.is_probability and 1e-12 < result.value < 0.1:
        return f"{subject} is {value}, or about 1 in {float(f'{1 / result.value:.2g}'):,.0f}."
    if problem.rows is not None:
        total = float(problem.rows.weights.sum())
        return f"{subject} is {value} out of {total:,.7g}, or {percent(result.value / total)}."
    return f"{subject} is {value}."


def _figure(result: Result, value: float) -> str:
    """Return a value to four digits, and more where a small loss would hide in a large value."""
    error = max(result.std_error, result.loss / 100, abs(value) * 1e-14)
    return figure(value, error).replace("e-0", "e-")


def meaning(result: Result, question: Question) -> str:
    if not question.is_probability:
        if result.loss == result.value:
            return "The tables call this the risk."
        return "The risk is how far failures move this from its value with nothing down."
    if criterion := dict(question.rows()).get("Down when"):
        return f"It is down when {criterion}."
    node = "terminal" if result.terminals else "node"
    if result.sources:
        return f"It is down when any {node} reaches no working source."
    return f"It is down when any two {node}s are cut off from each other."


def certainty(result: Result) -> str:
    sentences = []
    if result.exact:
        sentences.append("The figure is exact for the input given.")
    elif not math.isnan(result.value):
        low, high = (_figure(result, limit) for limit in result.interval)
        span = f"{low} to {high}" if low != high else "narrower than the digits shown"
        sentences.append(f"The figure rests on {counted(result.samples, 'sample')}.")
        sentences.append(f"Its 95% range is {span}.")
    if result.bounds is not None:
        sentences.append(f"Its guaranteed range is {guaranteed(*result.bounds)}.")
    return " ".join(sentences)


def tiles(result: Result, rows: list[Row]) -> Iterator[Row]:
    """The figures that need no manual. Two spaces part a figure from its range."""
    for label, text in rows:
        if label == "Outages":
            text = f"{short(result.outages_per_year)} per year{text.partition(' per year')[2]}"
        if label in _TILES:
            yield label, text


def points(found: Findings) -> Iterator[Point]:
    _, result, cuts, parts, loads = found
    if not isinstance(cuts, str) and cuts.cuts:
        cut, *others = listings.likeliest_first(cuts)
        detail = f"A chance of {short(cut.probability)}"
        detail += _ties(cut.probability, [x.probability for x in others])
        doubt = None if cuts.is_complete else "a likelier cut may be missing"
        name = listings.cut_name(cut)
        yield Point("cuts", "Likeliest way to fail", name, detail, codes(result, doubt))
    ranked = [] if isinstance(parts, str) else listings.most_critical_first(parts)
    if not isinstance(parts, str) and ranked and (part := ranked[0]).criticality > 0:
        detail = f"If it never failed, {percent(part.criticality)} of the risk would go"
        detail += _ties(part.criticality, [x.criticality for x in ranked[1:]])
        name, warning = listings.part_name(part), codes(parts.result, part.warning)
        yield Point("parts", "Part that matters most", name, detail, warning)
    if not isinstance(loads, str) and loads.loads and (load := loads.loads[0]).unreliability > 0:
        detail = f"Cut off for {listings.downtime(load)} a year"
        detail += _ties(load.unreliability, [x.unreliability for x in loads.loads[1:]])
        has_capacity = found.named.problem.transport is not None
        title = "Worst load, leaving capacity aside" if has_capacity else "Worst load"
        yield Point("loads", title, load.label, detail, codes(loads.result, load.warning))


def _ties(first: float, others: list[float]) -> str:
    is_tied = any(math.isclose(first, other, rel_tol=0.01) for other in others)
    return ". Others are level with it." if is_tied else "."
