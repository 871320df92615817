"""One case, by every method that takes it."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from netrel._algorithms.bounds import cut_bounds
from netrel._ext.sampling.stop import Stop
from netrel._methods.registry import get_method
from netrel._problem.problem import build_problem
from scripts.calibration import marks
from scripts.calibration.cases import Case
from scripts.calibration.runs import Estimator, Trace, draw_seeds, outcomes

# A case with a known answer is as a rule small enough for the pruned sweep to settle. Judging
# each run again without the sweep shows how the other checks fare on a network that it cannot.
BOUND_SETS = ("as reported", "without the pruned sweep")


def judge(traces: Sequence[Trace], truth: float) -> Counter[str]:
    groups = defaultdict(list)
    for trace in traces:
        for stopping, outcome in outcomes(trace):
            groups[stopping].append(outcome)
    return sum((marks.count(group, truth) for group in groups.values()), Counter(cases=1))


def study(
    case: Case, estimators: Sequence[Estimator], seeds: Sequence[int], seconds: float
) -> Iterator[tuple[str, str, Counter[str]]]:
    """Yield the counts for each set of bounds and each method."""
    problem = build_problem(case.network, case.measure, case.dependence)
    is_swept = problem.question.is_probability
    cuts = cut_bounds(problem, Stop()) if is_swept else None
    for estimator in estimators:
        if not get_method(estimator.method).takes(problem):
            continue
        if not (traces := draw_seeds(problem, estimator, seeds, seconds)):
            print(f"{case.name}, {estimator.name}: needs a larger --seconds", file=sys.stderr)
        else:
            unswept = [trace.with_bounds(cuts) for trace in traces] if is_swept else traces
            for name, judged in zip(BOUND_SETS, (traces, unswept), strict=True):
                yield name, estimator.name, judge(judged, case.truth)
