"""`check_method`: tests of a method's bias, repeatability and coverage."""

from __future__ import annotations

import math
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

from netrel._api.method_cases import Case, cases_for
from netrel._common import values
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import DEFAULT_MEMORY_LIMIT, MAX_SAMPLES
from netrel._methods.registry import get_method
from netrel._problem.capabilities import NEEDS
from netrel._running import tasks
from netrel._runs.checks import Z_95
from netrel._runs.request import checked_request
from netrel.errors import InputError, NetrelError

_USUAL_SAMPLES = 2_000_000
_PRECISION = 0.002  # aimed at in each case
_BIAS = 0.02  # which the test must be able to show
_CASE_ERRORS, _POOLED_ERRORS = 4.5, 4.0
_ROUNDING = 1e-10
_PILOT_SAMPLES, _SHORTEST = 1000, 200
_RUNS, _FEWEST_RUNS = 400, 25  # over all cases, and of each
_EFFECTIVE_SAMPLES = 30  # in one run, for its interval to be near the normal one


class Verdict(NamedTuple):
    """The outcome of one test of a method.

    `test` is "bias", "repeatability" or "coverage", and `finding` is for people.
    """

    test: str
    passed: bool
    finding: str


@dataclass(frozen=True)
class MethodCheck:
    method: str
    verdicts: tuple[Verdict, ...]

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self.verdicts)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        verdicts = [verdict._asdict() for verdict in self.verdicts]
        return {"method": self.method, "passed": self.passed, "verdicts": verdicts}


class _Trial(NamedTuple):
    case: Case
    runs: list[Moments]  # independent, and of one length; an exact answer is one observation
    fault: str | None  # in repeating a run

    @property
    def total(self) -> Moments:
        return reduce(Moments.merge, self.runs)

    def misses(self, found: Moments, errors: float) -> bool:
        slack = errors * found.std_error + _ROUNDING * self.case.loss
        return abs(found.mean - self.case.loss) > slack


def check_method(
    name: str,
    *,
    options: Mapping[str, Any] | None = None,
    samples: float | None = None,
    seed: int = 1,
) -> MethodCheck:
    """Test a method against enumeration, on small networks, for all that it declares.

    It fails on a bias of 2%, and where `samples`, the most for one network, are too few to show
    one. A correct method fails for about one seed in a thousand. Nothing is stored.
    """
    most = values.whole(_USUAL_SAMPLES if samples is None else samples, "samples", 1, MAX_SAMPLES)
    first = values.whole(seed, "the seed", 0, 2**53)
    if not (cases := cases_for(get_method(name))):
        raise InputError(f"the method {name} takes no measure; list one in its takes")
    count = max(_RUNS // len(cases), _FEWEST_RUNS)
    trials = []
    for at, case in enumerate(cases):
        try:
            trials.append(_trial(case, name, options, 1000 * first + at, most, count))
        except NetrelError as error:
            if isinstance(error, InputError):  # which is about the request, and not the network
                raise
            raise type(error)(f"on the network {case.name!r}, {error}") from error
    return MethodCheck(name, (_bias(trials), _repeatability(trials), _coverage(trials)))


def _trial(
    case: Case, name: str, options: Mapping[str, Any] | None, seed: int, most: int, count: int
) -> _Trial:
    request, stop = checked_request(case.named, name, options, seed), Stop()
    work = tasks.work_of(request)
    run, again = (tasks.set_up(work, stop, DEFAULT_MEMORY_LIMIT, None).run for _ in range(2))
    fault = None if run.setup.tuning == again.setup.tuning else "its set-up gave another result"
    if run.setup.is_exact:
        return _Trial(case, [run.progress.total.moments], fault)
    work = replace(work, tuning=run.setup.tuning)

    def draw(position: int, size: int, own: tasks.Work = work) -> Moments:
        drawn = tasks.replicate(own, stop, position, size).replication.batch.moments
        return run.setup.moments(drawn)

    # A pilot of its own sets the length, so that stopping adds no bias.
    pilot = draw(count, min(_PILOT_SAMPLES, max(most // count, 2)))
    for_precision = (pilot.std / case.loss / _PRECISION) ** 2 / count
    needed = max(for_precision, _EFFECTIVE_SAMPLES * pilot.kurtosis)
    size = max(min(max(math.ceil(needed), _SHORTEST), most // count), 2)
    runs = [draw(position, size) for position in range(count)]
    with ThreadPoolExecutor(2) as pool:
        fresh = replace(work, key=uuid.uuid4().hex)
        repeated = list(pool.map(lambda position: draw(position, size, fresh), (3, 2, 1, 0)))
    if repeated[::-1] != runs[:4]:
        fault = "the same random numbers gave other samples on other threads or in another order"
    elif runs[0].std > _ROUNDING * case.loss and len(set(runs)) == 1:
        fault = "other random numbers gave the same samples"
    return _Trial(case, runs, fault)


def _pooled(trials: Iterable[_Trial]) -> tuple[float, float]:
    """The mean relative error, and how large chance can make it."""
    pairs = [(x.total.mean / x.case.loss - 1, x.total.std_error / x.case.loss) for x in trials]
    errors, spreads = zip(*pairs, strict=True)
    return sum(errors) / len(pairs), _POOLED_ERRORS * math.hypot(*spreads) / len(pairs) + _ROUNDING


def _bias(trials: Sequence[_Trial]) -> Verdict:
    bias, tolerance = _pooled(trials)
    finding = f"{bias:+.2%} over {len(trials)} problems, where chance allows {tolerance:.2%}"
    if wrong := [x for x in trials if x.misses(x.total, _CASE_ERRORS)]:
        worst = max(wrong, key=lambda x: abs(x.total.mean / x.case.loss - 1))
        return Verdict(
            "bias",
            False,
            f"{finding}; wrong on {len(wrong)}, as on {worst.case.name}: {worst.total.mean:.6g} "
            f"± {worst.total.std_error:.2g} for {worst.case.loss:.6g}",
        )
    # A fault in one measure or failure model must not hide among the others.
    kinds = defaultdict(list)
    for trial in trials:
        problem = trial.case.named.problem
        kinds[next((x.name for x in NEEDS if x.is_in(problem)), problem.question.kind)].append(
            trial
        )
    for kind, alike in kinds.items():
        own, allowed = _pooled(alike)
        if abs(own) > allowed:
            return Verdict("bias", False, f"{own:+.2%} for {kind}; chance allows {allowed:.2%}")
        if allowed > 0.6 * _BIAS:
            advice = f"too noisy for {kind} to rule out {_BIAS:.0%}, so allow more samples"
            return Verdict("bias", False, f"{finding}; {advice}")
    return Verdict("bias", abs(bias) <= tolerance, finding)


def _repeatability(trials: Sequence[_Trial]) -> Verdict:
    if faulty := next((trial for trial in trials if trial.fault), None):
        advice = "take all random numbers from rng, and keep nothing between calls"
        return Verdict("repeatability", False, f"on {faulty.case.name}, {faulty.fault}; {advice}")
    return Verdict("repeatability", True, "a seed gives the same bits on any thread, in any order")


def _coverage(trials: Sequence[_Trial]) -> Verdict:
    """Test how often the 95% intervals hold the true value.

    It uses the samples' own intervals, since a run's are narrowed by bounds, which are exact here.
    """
    misses = [x.misses(run, Z_95) for x in trials if len(x.runs) > 1 for run in x.runs]
    if not misses:
        return Verdict("coverage", True, "every answer was exact, so there is no interval")
    share = 1 - sum(misses) / len(misses)
    least = 0.94 - _POOLED_ERRORS * math.sqrt(0.95 * 0.05 / len(misses))
    finding = f"{share:.1%} of {len(misses):,} 95% intervals hold the true value"
    if share < least:
        finding += f", and {least:.1%} must; the samples are biased or not independent"
    return Verdict("coverage", share >= least, finding)
