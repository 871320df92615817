"""The warnings on a sampled result, and the stopping rule that waits for them to clear."""

from __future__ import annotations

from netrel._runs.checks.confirmation import contradiction, is_confirmed, is_seconded
from netrel._runs.checks.evidence import HARMLESS, Evidence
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
_ROUNDING = 1e-10

_BOUND_ERRORS = 4.0  # standard errors by which a value may stray from the bounds
_ALWAYS_FEW = 1000  # bounds or a second opinion excuse too few samples, but not fewer than this
# The carriers needed: with the upper bound close above the value, with the lower close, and else.
_CAPPED_CARRIERS, _GUARDED_CARRIERS, _UNGUARDED_CARRIERS = 5.0, 10.0, 30.0
_CLOSE_ERRORS = 3.0  # standard errors within which a bound is close
_TELLING_ERROR = 0.04  # beyond this relative error, a lower bound may be close by chance
_USEFUL_ERROR = 0.2  # beyond this one, fewer than 25 samples carry the mean itself
# Samples with no more relative deviation and kurtosis than this are trusted, however few.
_SLIGHT_DEVIATION, _ORDINARY_KURTOSIS = 0.05, 6.0
_SMALL_SAMPLE = 100  # fewer can miss a tail altogether, and then agree with a weak lower bound
_WORST_UNDERSTATEMENT = 10.0  # of the standard error, by a few carriers that the bounds accept
_SELF_CHECKED_UNDERSTATEMENT = 3.0  # where the standard error has a floor
_CLOSER = 0.2  # the share of the tolerance that is left when only the lower bound vouches
# A run whose doubts do not clear ends, warned, once it has this many times its fewest samples
# and has beaten its target by this factor.
_PATIENCE, _OVERSHOOT = 30, 4.0


def inspect(evidence: Evidence) -> list[RunWarning]:
    """Every warning but target-not-reached, which the runner adds. Takes microseconds."""
    moments = evidence.moments
    if moments.mean == 0 or not moments.observations:
        return _nothing_seen(evidence)
    found = {
        "outside-bounds": _bounds_conflict(evidence, HARMLESS),
        "contradicted": (against := contradiction(evidence, HARMLESS)) and f"{against}; {_ADVICE}",
        "unreliable-variance": _variance_doubt(evidence, HARMLESS),
        "underflow": UNDERFLOW if abs(moments.mean) < SMALLEST_TRUSTED else None,
    }
    if not any(found.values()) and not is_confirmed(evidence):
        found["unconfirmed"] = _UNCONFIRMED
    return [RunWarning(code, message) for code, message in found.items() if message]


def is_variance_earned(evidence: Evidence) -> bool:
    """Whether the run's own variance may rank it. An error too small for a warning still counts."""
    if evidence.all_equal or evidence.carriers < min(_carriers_needed(evidence), _GUARDED_CARRIERS):
        return False
    return not (_bounds_conflict(evidence, _ROUNDING) or contradiction(evidence, _ROUNDING))


def is_precise(evidence: Evidence, rel_error: float) -> bool:
    """Whether a run that aims at `rel_error` may stop here. Asked after every replication."""
    moments = evidence.moments
    if moments.observations < evidence.min_samples or not moments.rel_error <= rel_error:
        return False
    is_patient = moments.observations < _PATIENCE * evidence.min_samples
    if not is_patient and moments.rel_error <= rel_error / _OVERSHOOT:
        return True
    tolerance = min(HARMLESS, _BOUND_ERRORS * rel_error)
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
    count, fewest = evidence.moments.observations, max(evidence.min_samples, 2)
    what = "disconnected samples" if evidence.is_conditional else "samples"
    is_excused = (evidence.is_conditional and _is_range_seen(evidence)) or (
        count >= _ALWAYS_FEW and (_is_pinned(evidence, tolerance) or is_seconded(evidence))
    )
    if count < fewest and not is_excused:
        return f"too few {what} to judge the error ({count:,}); take at least {fewest:,}"
    if evidence.carriers >= _carriers_needed(evidence) or _is_vouched_for(evidence, tolerance):
        return None
    if evidence.all_equal:
        return (
            f"all {count:,} {what} are equal, so the standard error of 0 means nothing and rarer "
            f"failures may be missing; {_ADVICE}"
        )
    return (
        f"only about {evidence.carriers:.0f} of {count:,} {what} carry the variance, so the "
        f"error may be far larger than stated; {_ADVICE}"
    )


def _carriers_needed(evidence: Evidence) -> float:
    """A heavy tail looks light until it is met, so ask for more where no bound would tell."""
    moments = evidence.moments
    if evidence.is_self_checked or (evidence.is_crude and evidence.is_probability):
        return _GUARDED_CARRIERS  # 0 and 1 have no tail, and a floor allows for what is unseen
    needed, is_large = _UNGUARDED_CARRIERS, moments.observations >= _SMALL_SAMPLE
    if evidence.bounds is not None:
        (lower, upper), reach = evidence.bounds, _CLOSE_ERRORS * moments.std_error
        if upper <= moments.mean + reach and moments.rel_error <= _USEFUL_ERROR:
            needed = _CAPPED_CARRIERS
        elif is_large and 0.99 * moments.mean - reach <= lower <= moments.mean + reach:
            needed = min(needed, _GUARDED_CARRIERS * max(moments.rel_error / _TELLING_ERROR, 1))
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
