"""What is counted over the results, and the marks that the counts must meet."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from scripts.calibration.derived import QUESTIONS
from scripts.calibration.runs import Outcome

HARMLESS = 1e-3
LEAST_COVERAGE = 0.93
MOST_FALSE_ALARMS = 0.02  # for auto
MOST_SECONDS = 10.0  # in which auto must reach 1%


def is_wrong(outcome: Outcome, truth: float) -> bool:
    return not abs(outcome.loss - truth) <= max(5 * outcome.std_error, 0.01 * truth)


def is_covered(outcome: Outcome, truth: float) -> bool:
    low, high = outcome.interval
    return low <= truth <= high or abs(outcome.loss - truth) < HARMLESS * truth


def is_sound(group: Sequence[Outcome], truth: float) -> bool:
    """Whether the seeds of one case would have done without any check, judged by the truth alone.

    None is wrong, 85% are within two standard errors or 0.1%, and half have an error under 20%.
    """
    near = [abs(x.loss - truth) <= max(2 * x.std_error, HARMLESS * truth) for x in group]
    return (
        not any(is_wrong(outcome, truth) for outcome in group)
        and statistics.mean(near) >= 0.85
        and statistics.median(outcome.std_error for outcome in group) <= 0.2 * truth
    )


def count(group: Sequence[Outcome], truth: float) -> Counter[str]:
    """Count the results of one method on one case, stopped in one way."""
    unwarned = [outcome for outcome in group if not outcome.warnings]
    sound = is_sound(group, truth)
    return Counter(
        results=len(group),
        wrong=sum(is_wrong(outcome, truth) for outcome in group),
        unwarned=len(unwarned),
        missed=sum(is_wrong(outcome, truth) for outcome in unwarned),
        covered=sum(is_covered(outcome, truth) for outcome in unwarned),
        sound=sound * len(group),
        false_alarms=sound * (len(group) - len(unwarned)),
    )


def missed_marks(method: str, counts: Counter[str]) -> Iterator[str]:
    if counts["missed"]:
        yield f"{counts['missed']} wrong results had no warning"
    if counts["covered"] < LEAST_COVERAGE * counts["unwarned"]:
        yield f"only {counts['covered']} of {counts['unwarned']} unwarned intervals cover"
    too_many = counts["false_alarms"] >= max(MOST_FALSE_ALARMS * counts["sound"], 1)
    if too_many and method in ("auto", *(f"auto {question}" for question in QUESTIONS)):
        yield f"{counts['false_alarms']} of {counts['sound']} sound results were warned"
    if counts["slow"]:
        yield f"{counts['slow']} cases did not reach 1% in {MOST_SECONDS:g} s"
