"""One case, by every method that takes it."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from netrel._methods.registry import get_method
from netrel._problem.problem import Problem
from netrel._runs.request import NamedProblem, named_problem
from netrel.errors import InputError, LimitError
from scripts.calibration import derived, marks, series
from scripts.calibration.cases import Case
from scripts.calibration.runs import (
    Estimator,
    Trace,
    draw_seeds,
    entry_outcomes,
    outcomes,
    seconds_to_reach,
)


def judge(traces: Sequence[Trace], truth: float) -> Counter[str]:
    groups = defaultdict(list)
    for trace in traces:
        for stopping, outcome in outcomes(trace):
            groups[stopping].append(outcome)
    return sum((marks.count(group, truth) for group in groups.values()), Counter(cases=1))


def judge_entries(
    traces: Sequence[Trace], named: NamedProblem, truths: series.Entries
) -> Counter[str]:
    groups = defaultdict(list)
    for trace in traces:
        for key, outcome in entry_outcomes(trace, named, truths):
            groups[key].append(outcome)
    counts = (marks.count(group, truths[key]) for key, group in groups.items())
    return sum(counts, Counter(cases=1))


def study(
    case: Case, estimators: Sequence[Estimator], seeds: Sequence[int], seconds: float
) -> Iterator[tuple[str, Counter[str]]]:
    """Yield the counts for each estimator."""
    own = named_problem(case.network, case.measure, case.dependence)

    @cache
    def entries(is_curve: bool) -> series.Entries:
        return (series.curve_truths if is_curve else series.part_truths)(case)

    derive = cache(lambda question: derived.derive(case, question))
    for estimator in estimators:
        named, truth = (estimator.question and derive(estimator.question)) or (own, None)
        if not get_method(estimator.method).takes(problem := named.problem):
            continue
        if not estimator.question:
            truth = entries("curve" in estimator.options) if estimator.is_series else case.truth
        if not truth:
            continue
        started = time.process_time()
        counts = _timed(problem, seeds[0]) if estimator.name == "auto" else Counter()
        try:
            traces = draw_seeds(problem, estimator, seeds, seconds)
        except (InputError, LimitError):  # a method may refuse what is beyond its limits
            traces = []
        if not traces:
            counts["skipped"] = 1
        elif isinstance(truth, dict):
            counts += judge_entries(traces, named, truth)
        else:
            counts += judge(traces, truth)
        yield estimator.name, counts + Counter(ms=round(1e3 * (time.process_time() - started)))


def _timed(problem: Problem, seed: int) -> Counter[str]:
    is_slow = seconds_to_reach(problem, seed, 0.01, marks.MOST_SECONDS) > marks.MOST_SECONDS
    return Counter(slow=int(is_slow))
