"""One case, by every method that takes it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from netrel._ext.stop import Stop
from netrel.checks import Bounds, guaranteed_bounds
from netrel.checks.bounds import cut_bounds
from netrel.methods import get_method
from netrel.problem import Problem, build_problem
from scripts.calibration import marks
from scripts.calibration.cases import Case
from scripts.calibration.runs import Estimator, Trace, draw, outcomes

# A case with a known answer is as a rule small enough for the pruned sweep to settle. Judging
# each run again without the sweep shows how the other checks fare on a network that it cannot.
BOUND_SETS = ("as reported", "without the pruned sweep")


def bound_sets(problem: Problem) -> dict[str, Bounds | None]:
    full = guaranteed_bounds(problem, Stop())
    cuts = cut_bounds(problem, Stop()) if problem.measure == "unreliability" else full
    return dict(zip(BOUND_SETS, (full, cuts), strict=True))


def judge(traces: Sequence[Trace], bounds: Bounds | None, truth: float) -> Counter[str]:
    groups = defaultdict(list)
    for trace in traces:
        for stopping, outcome in outcomes(trace, bounds):
            groups[stopping].append(outcome)
    return sum((marks.count(group, truth) for group in groups.values()), Counter(cases=1))


def draw_seeds(
    problem: Problem, estimator: Estimator, seeds: Sequence[int], seconds: float
) -> list[Trace]:
    """An exact answer has no seed, and counts once."""
    first = draw(problem, estimator, seeds[0], seconds)
    others = [] if first.blueprint.is_exact else seeds[1:]
    return [first, *(draw(problem, estimator, seed, seconds) for seed in others)]


def study(
    case: Case, estimators: Sequence[Estimator], seeds: Sequence[int], seconds: float
) -> Iterator[tuple[str, str, Counter[str]]]:
    """Yield the counts for each set of bounds and each method."""
    problem = build_problem(case.network, case.measure, case.dependence)
    all_bounds = bound_sets(problem)
    for estimator in estimators:
        if get_method(estimator.method).takes(problem):
            traces = draw_seeds(problem, estimator, seeds, seconds)
            for name, bounds in all_bounds.items():
                yield name, estimator.name, judge(traces, bounds, case.truth)
