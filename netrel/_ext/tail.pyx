"""The tail of a sum of exponential waits: the chance that an evolution is unfinished at a time."""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_LN2, exp, expm1, fabs, log, log1p

from netrel._ext.inversion cimport inverted_tail, tail_on_path
from netrel._ext.random cimport next_uniform

import numpy as np

# The alternating sum is accepted when truncation and rounding each cost less than this share.
cdef double TOLERANCE = 2e-10
cdef double UNDERFLOW = 750  # exp(-UNDERFLOW) is 0


cdef void add_coefficient(Stages* stages) noexcept nogil:
    """Work out the next term's product of other / (other - own) over all the other rates."""
    cdef const double* rates = stages.rates
    cdef const double* at
    cdef int32_t other, four, own = stages.count - 1 - stages.known
    cdef double factor = 1, log_scale = 0, rate = rates[own]
    for other in range(own + 1, stages.count):
        factor *= rates[other] / (rate - rates[other])
        if not 1e-100 < factor < 1e100:
            log_scale += log(factor)
            factor = 1
    for other in range(own & 3):
        factor *= rates[other] / (rates[other] - rate)
    for four in range(own >> 2):  # one division for four factors
        at = &rates[(own & 3) + 4 * four]
        if factor > 1e100:
            log_scale += log(factor)
            factor = 1
        factor *= ((at[0] * at[1]) * (at[2] * at[3])) / (
            ((at[0] - rate) * (at[1] - rate)) * ((at[2] - rate) * (at[3] - rate))
        )
    stages.factor[stages.known] = factor
    stages.log_scale[stages.known] = log_scale
    stages.known += 1


cdef inline double term_size(const Stages* stages, int32_t term, double exponent) noexcept nogil:
    if exponent > -700:
        return stages.factor[term] * exp(exponent)
    return exp(exponent + log(stages.factor[term]))


cdef double alternating_sum(Stages* stages, double time, double scale) noexcept nogil:
    """The textbook sum from the smallest rate up, or -1 where cancellation would spoil it.

    The partial sums lie alternately above and below the tail, so each term bounds all that follow.
    Equal rates make a term infinite, which fails the test of rounding too.
    """
    cdef int32_t term
    cdef double size, decay, allowed, total = 0, rounding = 0, ceiling = 1
    for term in range(min(stages.count, <int32_t>MOST_TERMS)):
        if term == stages.known:
            add_coefficient(stages)
        decay = stages.rates[stages.count - 1 - term] * time
        size = term_size(stages, term, stages.log_scale[term] - decay)
        total += -size if term & 1 else size
        rounding += size * DBL_EPSILON * (2.0 * stages.count + decay + fabs(stages.log_scale[term]))
        if not term & 1:
            ceiling = min(ceiling, total + rounding)
        if not rounding <= TOLERANCE * max(ceiling, scale):
            return -1
        allowed = TOLERANCE * max(total, scale)
        if size <= allowed or term == stages.count - 1:
            return max(total, 0.0) if rounding <= allowed else -1
    return -1


cdef double exact_tail(Stages* stages, double time, double scale) noexcept nogil:
    cdef double slowest = stages.rates[stages.count - 1] * time
    # These two also keep what follows within the range of a double, whatever the time.
    if slowest < 1e-17:
        return 1
    if slowest / 2 > UNDERFLOW + M_LN2 * stages.count:  # Chernoff's bound at half the rate
        return 0
    cdef double tail = -1
    if stages.path.known:  # cancellation was too much at a later time, and grows at earlier ones
        tail = tail_on_path(&stages.path, time)
    if tail < 0:
        tail = alternating_sum(stages, time, scale)
    if tail < 0:
        tail = inverted_tail(&stages.path, stages.rates, stages.count, time, scale)
    return min(tail, 1.0)


cdef double sampled_tail(const Stages* stages, double time, Random* random) noexcept nogil:
    # Each wait is drawn given that it fits in the time left. Adding up the chances that one does
    # not fit keeps a small tail accurate, where 1 minus a product would not.
    cdef int32_t stage
    cdef double rate, tail = 0
    for stage in range(stages.count):
        rate = stages.rates[stage]
        if rate * time < UNDERFLOW:
            tail += (1 - tail) * exp(-rate * time)
        if stage < stages.count - 1:
            time = max(time + log1p(next_uniform(random) * expm1(-rate * time)) / rate, 0.0)
    return tail


def tails(rates, times):
    """Return, for each time, the chance that exponential waits with these rates outlast it."""
    cdef const double[::1] ordered = np.sort(np.asarray(rates, np.float64))[::-1].copy()
    if not (len(ordered) and 1e-30 <= np.min(ordered) <= np.max(ordered) <= 1e30):
        raise ValueError("there must be at least one rate, and all between 1e-30 and 1e30")
    cdef Stages stages
    set_stages(&stages, &ordered[0], len(ordered))
    return [exact_tail(&stages, time, 0) for time in times]
