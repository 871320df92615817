"""Whether anything but its own samples speaks for an estimate, or against it.

Bounds and a second opinion are compared with it by their standard errors. A pilot far above it
refutes it by Markov's inequality.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from netrel._core.tuning import EFFECTIVE_SAMPLES, PRECISION
from netrel._runs.checks.evidence import Evidence

# An estimate is *wrong* when it is off by more than both of these. Confirming it rules that out.
_WRONG_ERRORS, _WRONG_SHARE = 4.6, 0.009
_SECOND_ERRORS = 2.0  # by which the second opinion may itself be off
_CONFLICT_ERRORS = 3.6  # joint standard errors, which two right estimates exceed once in 3,000
_MARKOV = 20  # an estimate that is unbiased and not negative is this much too high once in 20


def confirms(value: Any, error: Any, other: Any, other_error: Any) -> Any:
    """Say whether another estimate shows that a value is not wrong. Arrays go entry by entry."""
    reach = abs(value - other) + _SECOND_ERRORS * other_error
    return reach <= np.maximum(_WRONG_ERRORS * error, _WRONG_SHARE * np.minimum(value, other))


def conflicts(
    value: Any, error: Any, other: Any, other_error: Any, tolerance: float = PRECISION
) -> Any:
    """Say whether two estimates differ by more than both their errors and `tolerance` allow."""
    return abs(value - other) > np.maximum(
        _CONFLICT_ERRORS * np.hypot(error, other_error), tolerance * other
    )


def is_confirmed(evidence: Evidence) -> bool:
    """Say whether its own residual, a binomial law, its bounds or a second opinion vouch for it."""
    mean, error = evidence.moments.mean, evidence.moments.std_error
    if error > abs(mean):  # what is allowed for unseen failures outweighs all that was seen
        return False
    if evidence.is_self_checked or (evidence.is_crude and evidence.is_probability):
        return True
    if evidence.is_crude and confirms(mean, error, mean + evidence.unseen_loss, error):
        return True
    if evidence.bounds and all(confirms(mean, error, bound, 0.0) for bound in evidence.bounds):
        return True
    return is_seconded(evidence)


def is_seconded(evidence: Evidence) -> bool:
    moments, second = evidence.moments, evidence.second
    return second is not None and bool(confirms(moments.mean, moments.std_error, *second))


def contradiction(evidence: Evidence, tolerance: float) -> str | None:
    """Return what speaks against the estimate, in words."""
    mean, error = evidence.moments.mean, evidence.moments.std_error
    largest = evidence.largest_pilot
    if evidence.second is not None:
        other, other_error = evidence.second
        # A sampler that misses failures is too low, so a well-known higher value refutes the other.
        is_sound = mean > other and evidence.effective_samples >= 3 * EFFECTIVE_SAMPLES
        if conflicts(mean, error, other, other_error, tolerance) and not is_sound:
            return f"another method gives {other:.4g} ± {other_error:.2g}, not {mean:.4g}"
        largest = max(largest, other)
    if largest / _MARKOV > mean + _CONFLICT_ERRORS * error:
        return f"a pilot gave {largest:.3g}, so {mean:.4g} is very probably too low"
    return None
