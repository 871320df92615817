"""95% intervals: Student's with a correction for skewness, and Clopper and Pearson's for counts.

The quantiles are computed here, since importing SciPy outlasts many a run.
"""

from __future__ import annotations

import math

from netrel._core.tuning import PRECISION, ROUNDING
from netrel._runs.checks.evidence import Bounds, Evidence

Z_95 = 1.959963984540054
_TAIL = 0.025
_MOST_EXACT_EVENTS = 200  # beyond which Wilson's interval is as good, and far quicker


def loss_interval(evidence: Evidence) -> Bounds:
    """The 95% interval of the loss."""
    moments, largest = evidence.moments, evidence.largest_loss
    count, mean = moments.observations, moments.mean
    if not count:
        return 0.0, largest
    if evidence.is_crude and evidence.is_probability:
        return binomial_interval(round(mean * count), count)
    low, high = _equal_interval(evidence) if evidence.all_equal else _student_interval(evidence)
    low, high = min(low, mean * (1 - ROUNDING)), max(high, mean * (1 + ROUNDING))
    low, high = _reaching(low, high, evidence)
    return max(low, 0.0), max(min(high, largest), mean)


def _reaching(low: float, high: float, evidence: Evidence) -> Bounds:
    """An interval that misses the bounds, by too little for a warning, is stretched to them."""
    if evidence.bounds is None:
        return low, high
    (lower, upper), mean = evidence.bounds, evidence.moments.mean
    if high < lower <= mean * (1 + PRECISION):
        return low, min(2 * lower - mean, upper)
    return (max(2 * upper - mean, lower) if low > upper >= mean * (1 - PRECISION) else low), high


def _equal_interval(evidence: Evidence) -> Bounds:
    """With no spread to go by, allow for the share of other samples that can have been missed."""
    mean, largest = evidence.moments.mean, evidence.largest_loss
    unseen = binomial_interval(0, evidence.moments.observations)[1]
    low, high = mean * (1 - unseen), mean + unseen * (largest - mean)
    if evidence.is_crude or evidence.bounds is None:
        return low, high
    lower, upper = evidence.bounds
    if mean == 0:
        return 0.0, max(min(high, upper), lower)
    # What the missed samples of a weighted method hold, only the bounds can tell.
    if (gap := abs(mean - lower)) <= PRECISION * mean:
        return mean - 2 * gap, mean + 2 * gap
    return low, max(mean * (1 + unseen), lower)


def _student_interval(evidence: Evidence) -> Bounds:
    """Student's interval, with the freedom that the kurtosis leaves, shifted for the skewness."""
    moments = evidence.moments
    count = moments.observations
    freedom = min(count - 1, 2 * count / max(moments.kurtosis - 1, 2))
    width = student_quantile(freedom)
    shift = (2 * Z_95**2 + 1) / 6 * moments.skewness / math.sqrt(count)
    error = moments.std_error
    return moments.mean - (width - shift) * error, moments.mean + (width + shift) * error


def student_quantile(freedom: float) -> float:
    """The 97.5% point of Student's t, by Fisher's expansion from three degrees of freedom up."""
    if freedom < 3:
        return 12.7062 if freedom < 2 else 4.3027
    square = Z_95**2
    terms = (
        (square + 1) / 4,
        ((5 * square + 16) * square + 3) / 96,
        (((3 * square + 19) * square + 17) * square - 15) / 384,
        ((((79 * square + 776) * square + 1482) * square - 1920) * square - 945) / 92160,
    )
    return Z_95 * (1 + sum(term / freedom**power for power, term in enumerate(terms, 1)))


def binomial_interval(events: int, trials: int) -> Bounds:
    """Clopper and Pearson's interval; with many events Wilson's, corrected for continuity."""
    events = min(events, trials)
    if 2 * events > trials:
        low, high = binomial_interval(trials - events, trials)
        return 1 - high, 1 - low
    if not events:
        return 0.0, -math.expm1(math.log(_TAIL) / trials)
    low, high = (
        _wilson_limit(events - 0.5, trials, -Z_95),
        _wilson_limit(events + 0.5, trials, Z_95),
    )
    if events > _MOST_EXACT_EVENTS:
        return low, high
    return _refined(low, 1 - _TAIL, events - 1, trials), _refined(high, _TAIL, events, trials)


def _wilson_limit(events: float, trials: int, score: float) -> float:
    spread = math.sqrt(events * (1 - events / trials) + score**2 / 4)
    return (events + score**2 / 2 + score * spread) / (trials + score**2)


def _refined(guess: float, level: float, events: int, trials: int) -> float:
    """Newton's method for the probability at which `events` or fewer have the chance `level`."""
    for _ in range(30):
        odds = guess / (1 - guess)
        total = term = math.exp(trials * math.log1p(-guess))
        for seen in range(events):
            term *= odds * (trials - seen) / (seen + 1)
            total += term
        step = (total - level) * (1 - guess) / (term * (trials - events))
        guess = min(max(guess + step, guess / 2), (1 + guess) / 2)
        if abs(step) < 1e-5 * guess:
            break
    return guess
