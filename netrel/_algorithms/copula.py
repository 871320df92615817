"""Normal and t copulas in the form that the kernels take.

Each link has a latent variable, and is down when that exceeds the link's threshold. The variables
are correlated, and each threshold is the quantile that gives the link its own probability q.
"""

from __future__ import annotations

import numpy as np

from netrel._ext.arrays import Floats
from netrel._ext.sampling.latent import LatentLaw
from netrel._problem.problem import Problem
from netrel.errors import InputError

# With more degrees of freedom, t and normal tails agree to six digits as far as doubles reach.
_AS_GOOD_AS_NORMAL = 1e12
_LARGEST_THRESHOLD = 1e100  # so that its square is still far from overflow


def _freedom(problem: Problem) -> float:
    """Return the degrees of freedom of a t copula, or 0 for a normal copula."""
    assert problem.dependence is not None
    freedom = problem.dependence.degrees_of_freedom
    return 0.0 if freedom is None or freedom > _AS_GOOD_AS_NORMAL else freedom


def latent_law(problem: Problem) -> LatentLaw:
    """Return the joint law of the links' latent variables."""
    assert problem.dependence is not None
    return LatentLaw(problem.link_count, problem.dependence.correlation, _freedom(problem))


def upper_tail(values: Floats, freedom: float) -> Floats:
    """Return the probability above each value, under the t law, or the normal if `freedom` is 0."""
    from scipy import special

    tail = special.stdtr(freedom, -values) if freedom else special.ndtr(-values)
    return np.asarray(tail, np.float64)


def upper_quantile(tails: Floats, freedom: float) -> Floats:
    """Return the inverse of `upper_tail`: infinite at 0 and 1, and accurate far in the tail."""
    from scipy import special

    distinct, position = np.unique(tails, return_inverse=True)
    if freedom:
        both = 2 * np.minimum(distinct, 1 - distinct)
        # t ** 2 / freedom is the odds of a beta variate; each side is inverted where it is small.
        near = special.betainccinv(0.5, freedom / 2, both)
        far = np.where(near < 0.5, 1 - near, special.betaincinv(freedom / 2, 0.5, both))
        with np.errstate(divide="ignore", over="ignore"):
            quantiles = np.copysign(np.sqrt(freedom * near / far), 0.5 - distinct)
    else:
        quantiles = -special.ndtri(distinct)
    result: Floats = quantiles[position].reshape(tails.shape)
    return result


def link_thresholds(problem: Problem) -> Floats:
    """Return the latent value above which each link is down."""
    failure = problem.link_failure
    thresholds = upper_quantile(failure, freedom := _freedom(problem))
    beyond = ~(np.abs(thresholds) < _LARGEST_THRESHOLD) & (failure > 0) & (failure < 1)
    if beyond.any():
        raise InputError(
            f"a failure probability of {failure[beyond][0]:.3g} is too extreme for a t copula "
            f"with {freedom:g} degrees of freedom; use more degrees of freedom"
        )
    return thresholds
