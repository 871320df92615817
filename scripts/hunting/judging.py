"""Runs the default method on a generated problem, and compares all that it says with the truth."""

import math
import time
from typing import NamedTuple

import netrel
from scripts.hunting.problems import Generated

TARGET, MOST_SECONDS = 0.01, 10.0


class Verdict(NamedTuple):
    seed: int
    traits: tuple[str, ...]
    links: int
    seconds: float
    ratio: float  # of the loss to the truth
    rel_error: float
    warnings: tuple[str, ...]
    figures: int  # that were compared: the loss, and entries of its series
    wrong: tuple[str, ...]  # those of them that are wrong and unwarned, and a bound that is false

    @property
    def is_answered(self) -> bool:
        """Whether it reached the target in time, right and unwarned."""
        is_precise = self.rel_error <= TARGET and self.seconds <= MOST_SECONDS
        return is_precise and not (self.warnings or self.wrong)


def is_wrong(value: float, error: float, truth: float) -> bool:
    return not abs(value - truth) <= max(5 * error, 0.01 * truth)


def judge(case: Generated, seconds: float = MOST_SECONDS) -> Verdict:
    """A refusal counts as a warning."""
    facts, started = (case.seed, case.traits, len(case.network.ends)), time.process_time()
    budget = {"rel_error": TARGET, "max_seconds": seconds, "seed": case.seed, "workers": 1}
    try:
        result = netrel.estimate(
            case.network, case.measure, store=False, progress=False, **budget, **case.settings
        )
    except netrel.NetrelError as error:
        return Verdict(*facts, time.process_time() - started, 0.0, 1.0, (str(error),), 0, ())
    spent, codes = time.process_time() - started, tuple(x.code for x in result.warnings)
    is_warned = any(code != "target-not-reached" for code in codes) or math.isnan(result.loss)
    wrong = []
    if not is_warned and is_wrong(result.loss, result.std_error, case.loss):
        wrong.append("loss")
    if result.bounds and result.value == result.loss:
        lower, upper = result.bounds
        wrong += ["bounds"] * (not lower * (1 - 1e-4) <= case.loss <= upper * (1 + 1e-4))
    for (name, key), truth in case.entries.items():
        if (series := result.series.get(name)) is None:
            continue
        if isinstance(at := key, frozenset):
            at = [frozenset(x if isinstance(x, tuple) else [x]) for x in series.keys].index(key)
        if not series.warnings[at] and is_wrong(series.values[at], series.std_errors[at], truth):
            wrong.append(f"{name}[{at}] x {series.values[at] / truth:.3g}")
    ratio, figures = result.loss / case.loss, 1 + len(case.entries)
    return Verdict(*facts, spent, ratio, result.rel_error, codes, figures, tuple(wrong))
