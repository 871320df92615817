"""The warnings on a sampled result, and the stopping rule that waits for them to clear.

A result is compared with its guaranteed bounds and its second opinion. Its variance is trusted once
its effective sample size, the samples over their kurtosis, is large enough. Each threshold here is
set by `scripts/calibrate`, on short runs of the papers' methods.
"""

from __future__ import annotations

from netrel._core.tuning import BOUND_MARGIN, EFFECTIVE_SAMPLES, LEAST_SAMPLES, PRECISION
from netrel._runs.checks.confirmation import contradiction, is_confirmed, is_seconded
from netrel._runs.checks.evidence import Evidence
from netrel._runs.checks.intervals import loss_interval
from netrel.results import RunWarning

SMALLEST_TRUSTED = 1e-300
DISQUALIFYING = ("no-failure-seen", "outside-bounds", "contradicted", "unreliable-variance")
UNDERFLOW = "the value is below 1e-300, too small for a double: read it as that limit"
_ADVICE = "try far more samples, or another method (auto is the default)"
_UNCONFIRMED = (
    "neither bounds nor a second opinion are as precise as this estimate, so failures that its "
    "samples never met are not ruled out; compare another method"
)

_BOUND_ERRORS = 4.0  # standard errors by which a value may stray from the bounds
# The effective sample size that is needed where the upper bound is close above the value, and where
# no bound is close. With the lower bound close, it is `EFFECTIVE_SAMPLES`.
_SIZE_IF_CAPPED, _SIZE_IF_UNGUARDED = 5.0, 30.0
_CLOSE_ERRORS = 3.0  # standard errors within which a bound is close
_TELLING_ERROR = 0.04  # beyond this relative error, a lower bound may be close by chance
_USEFUL_ERROR = 0.2  # beyond this one, fewer than 25 samples carry the mean itself
# Samples with no more relative deviation and kurtosis than this are trusted, however few.
_SLIGHT_DEVIATION, _ORDINARY_KURTOSIS = 0.05, 6.0
_SMALL_SAMPLE = 100  # fewer can miss a tail altogether, and then agree with a weak lower bound
_WORST_UNDERSTATEMENT = 10.0  # of the standard error, where a few samples carry the variance
_SELF_CHECKED_UNDERSTATEMENT = 3.0  # where the standard error has a floor
_CLOSER = 0.2  # the share of the tolerance that is left when only the lower bound vouches
# A run whose doubts do not clear ends, warned, once it has this many times its fewest samples
# and has beaten its target by this factor.
_PATIENCE, _OVERSHOOT = 30, 4.0


def inspect(evidence: Evidence) -> list[RunWarning]:
    """Return every warning but target-not-reached, which the runner adds."""
    moments = evidence.moments
    if moments.mean == 0 or not moments.observations:
        return _nothing_seen(evidence)
    found = {
        "outside-bounds": _bounds_conflict(evidence, PRECISION),
        "contradicted": (against := contradiction(evidence, PRECISION)) and f"{against}; {_ADVICE}",
        "unreliable-variance": _variance_doubt(evidence, PRECISION),
        "underflow": UNDERFLOW if abs(moments.mean) < SMALLEST_TRUSTED else None,
    }
    if not any(found.values()) and not is_confirmed(evidence):
        found["unconfirmed"] = _UNCONFIRMED
    return [RunWarning(code, message) for code, message in found.items() if message]


def may_be_ranked(evidence: Evidence) -> bool:
    """Whether the run's own variance may rank it. An error too small for a warning still counts."""
    if evidence.all_equal or evidence.effective_samples < min(
        _effective_size_needed(evidence), EFFECTIVE_SAMPLES
    ):
        return False
    return not (_bounds_conflict(evidence, BOUND_MARGIN) or contradiction(evidence, BOUND_MARGIN))


def is_precise(evidence: Evidence, rel_error: float) -> bool:
    """Whether a run that aims at `rel_error` may stop here. Asked after every replication."""
    moments = evidence.moments
    if moments.observations < evidence.min_samples or not moments.rel_error <= rel_error:
        return False
    is_patient = moments.observations < _PATIENCE * evidence.min_samples
    if not is_patient and moments.rel_error <= rel_error / _OVERSHOOT:
        return True
    tolerance = min(PRECISION, _BOUND_ERRORS * rel_error)
    checks = _bounds_conflict, contradiction, _variance_doubt
    return not any(check(evidence, tolerance) for check in checks)


def _noun(evidence: Evidence) -> str:
    return "value" if evidence.is_probability else "loss"


def _nothing_seen(evidence: Evidence) -> list[RunWarning]:
    samples, bounds = evidence.samples, evidence.bounds
    if not evidence.moments.observations:
        message = f"none of {samples:,} samples was disconnected, so the loss has no estimate"
    else:
        message = (
            f"no failure in {samples:,} samples: the {_noun(evidence)} is not 0, but below "
            f"{loss_interval(evidence)[1]:.3g} with 95% confidence"
        )
    if bounds and bounds[0] < SMALLEST_TRUSTED:
        underflow = "the likeliest failure known is below 1e-300, too small for a double"
        return [RunWarning("no-failure-seen", message), RunWarning("underflow", underflow)]
    if bounds:
        message += f"; it is certainly at least {bounds[0]:.3g}"
    return [RunWarning("no-failure-seen", f"{message}; {_ADVICE}")]


def _bounds_conflict(evidence: Evidence, tolerance: float) -> str | None:
    """Return a message if the value is outside its bounds by more than this relative error."""
    if evidence.bounds is None:
        return None
    (lower, upper), moments = evidence.bounds, evidence.moments
    mean, allowed = moments.mean, _BOUND_ERRORS * moments.std_error
    if lower - mean > max(allowed, tolerance * lower, SMALLEST_TRUSTED):
        return (
            f"the estimate {mean:.4g} is too low: the {_noun(evidence)} is certainly at least "
            f"{lower:.4g}. The samples have missed failures that matter; {_ADVICE}"
        )
    if mean - upper > max(allowed, tolerance * upper, SMALLEST_TRUSTED):
        return (
            f"the estimate {mean:.4g} is too high: the {_noun(evidence)} is certainly at most "
            f"{upper:.4g}; {_ADVICE}"
        )
    return None


def _variance_doubt(evidence: Evidence, tolerance: float) -> str | None:
    """Return a message if the variance is not known, unless the value is within `tolerance`."""
    count, fewest = evidence.moments.observations, max(evidence.min_samples, 2)
    what = "disconnected samples" if evidence.is_conditional else "samples"
    is_excused = (evidence.is_conditional and _is_range_seen(evidence)) or (
        count >= LEAST_SAMPLES and (_is_pinned(evidence, tolerance) or is_seconded(evidence))
    )
    if count < fewest and not is_excused:
        return f"too few {what} to judge the error ({count:,}); take at least {fewest:,}"
    if evidence.effective_samples >= _effective_size_needed(evidence) or _is_vouched_for(
        evidence, tolerance
    ):
        return None
    if evidence.all_equal:
        return (
            f"all {count:,} {what} are equal, so the standard error of 0 means nothing and rarer "
            f"failures may be missing; {_ADVICE}"
        )
    return (
        f"only about {evidence.effective_samples:.0f} of {count:,} {what} carry the variance, so "
        f"the error may be far larger than stated; {_ADVICE}"
    )


def _effective_size_needed(evidence: Evidence) -> float:
    """Return the effective sample size from which the run's variance is trusted.

    A heavy tail looks light until it is met, so more is asked where no bound would show a miss.
    """
    moments = evidence.moments
    if evidence.is_self_checked or (evidence.is_crude and evidence.is_probability):
        return EFFECTIVE_SAMPLES  # 0 and 1 have no tail, and a floor allows for what is unseen
    needed, is_large = _SIZE_IF_UNGUARDED, moments.observations >= _SMALL_SAMPLE
    if evidence.bounds is not None:
        (lower, upper), reach = evidence.bounds, _CLOSE_ERRORS * moments.std_error
        if upper <= moments.mean + reach and moments.rel_error <= _USEFUL_ERROR:
            needed = _SIZE_IF_CAPPED
        elif is_large and 0.99 * moments.mean - reach <= lower <= moments.mean + reach:
            needed = min(needed, EFFECTIVE_SAMPLES * max(moments.rel_error / _TELLING_ERROR, 1))
    is_even = moments.std <= _SLIGHT_DEVIATION * moments.mean
    return min(needed, moments.observations / _ORDINARY_KURTOSIS) if is_even else needed


def _is_range_seen(evidence: Evidence) -> bool:
    """Whether crude samples are so many that even the largest loss, unseen, is within the error."""
    return evidence.is_crude and evidence.unseen_loss <= _BOUND_ERRORS * evidence.moments.std_error


def _is_pinned(evidence: Evidence, tolerance: float) -> bool:
    """Whether both bounds are within `tolerance` of the value."""
    mean, bounds = evidence.moments.mean, evidence.bounds
    return bounds is not None and all(abs(bound - mean) <= tolerance * mean for bound in bounds)


def _is_vouched_for(evidence: Evidence, tolerance: float) -> bool:
    """Whether the value is right to `tolerance` though its variance cannot be trusted."""
    moments = evidence.moments
    mean, margin = moments.mean, tolerance * moments.mean
    if evidence.is_crude:
        return evidence.unseen_loss + _BOUND_ERRORS * moments.std_error <= margin
    if evidence.bounds is None:
        return False
    if _is_pinned(evidence, tolerance):
        return True
    lower = evidence.bounds[0]
    # The lower bound holds only part of what the samples may have missed, so a value that is to
    # stand on it alone must come closer to it.
    if lower - mean > _CLOSER * margin + _BOUND_ERRORS * moments.std_error:
        return False
    if evidence.all_equal:
        return mean - lower <= margin  # the likely cuts, found without sampling, add up to it
    worst = _SELF_CHECKED_UNDERSTATEMENT if evidence.is_self_checked else _WORST_UNDERSTATEMENT
    return worst * moments.std_error <= margin
