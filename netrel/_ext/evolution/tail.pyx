"""The tail of a sum of independent exponential waits (the hypoexponential distribution).

With the rates r_j, the probability that the waits outlast t is the sum over j of exp(-r_j t) times
the product over k != j of r_k / (r_k - r_j). The terms alternate in sign. The sum is taken with a
running bound on its error, and inversion.pyx takes over where it cancels. `sampled_tail` is the
unbiased alternative of Gertsbakh, Shpungin and Vaisman (2014, Algorithm 2).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_LN2, exp, expm1, fabs, log, log1p

from netrel._ext.crude.lanes cimport has_wide, wide
from netrel._ext.evolution.exponential cimport inline_exp
from netrel._ext.evolution.inversion cimport inverted_tail, tail_on_path
from netrel._ext.sampling.random cimport next_uniform

import numpy as np

# The alternating sum is accepted when truncation and rounding each cost less than this share.
cdef double TOLERANCE = 2e-10
cdef double UNDERFLOW = 750  # exp(-UNDERFLOW) is 0
cdef double INSTANT = 1e45  # a rate beside which any other rounds away

cdef enum:
    GROUP = 4  # terms taken together, for one division and one test where there would be four
    # With more stages the tail is a small part of a sample, and AVX2 does not pay. It gains 10% on
    # topohub's nobel-eu, but costs 15% on the 40x40 grid.
    MOST_WIDE = 64


# A group is four doubles. Its arithmetic is in C for the sake of a vector type, since compilers do
# not reliably vectorise a loop of four. Each lane is rounded as it would be alone.
cdef extern from *:
    """
    #if defined(__GNUC__)
    typedef double netrel_run __attribute__((vector_size(32), aligned(8), may_alias));
    #define netrel_fill(to, a, b, c, d) (*(netrel_run*)(to) = (netrel_run){a, b, c, d})
    #else
    typedef double netrel_run;
    #define netrel_fill(to, a, b, c, d) ((to)[0] = a, (to)[1] = b, (to)[2] = c, (to)[3] = d)
    #endif
    #define NETREL_EACH_RUN for (size_t run = 0; run < 32 / sizeof(netrel_run); run++)
    #define NETREL_RUN(group) ((netrel_run*)(group))[run]

    static inline void netrel_within(double* factor, const double* own) {
        double a[4], b[4], c[4];
        netrel_fill(a, own[1], own[0], own[3], own[2]);
        netrel_fill(b, own[2], own[3], own[0], own[1]);
        netrel_fill(c, own[3], own[2], own[1], own[0]);
        NETREL_EACH_RUN {
            netrel_run x = NETREL_RUN(a), y = NETREL_RUN(b), z = NETREL_RUN(c), r = NETREL_RUN(own);
            NETREL_RUN(factor) = x * y * z / ((x - r) * (y - r) * (z - r));
        }
    }

    static inline void netrel_across(double* factor, const double* own, const double* at) {
        double a = at[0], b = at[1], c = at[2], d = at[3];
        NETREL_EACH_RUN {
            netrel_run r = NETREL_RUN(own);
            NETREL_RUN(factor) *= (a * b) * (c * d) / (((a - r) * (b - r)) * ((c - r) * (d - r)));
        }
    }
    """
    void fill "netrel_fill" (double* group, double a, double b, double c, double d) nogil
    # Set factor j to the product of r_k / (r_k - r_j) over the other three rates r_k of `own`.
    void multiply_within "netrel_within" (double* factor, const double* own) nogil
    # Multiply each factor by the same product over the four rates `at` of another group.
    void multiply_across "netrel_across" (double* factor, const double* own, const double* at) nogil


cdef inline void take_group(double* group, const Stages* stages, int32_t first) noexcept nogil:
    """Fill `group` with four rates from number `first` on, counted from the smallest.

    Past the last stage, it gives stages that take no time.
    """
    cdef int32_t left = stages.count - first
    cdef const double* rates = stages.rates
    if left >= GROUP:
        fill(group, rates[left - 1], rates[left - 2], rates[left - 3], rates[left - 4])
    else:
        fill(
            group,
            rates[left - 1] if left > 0 else INSTANT,
            rates[left - 2] if left > 1 else INSTANT,
            rates[left - 3] if left > 2 else INSTANT,
            INSTANT,
        )


cdef inline void drop_signs(double* group) noexcept nogil:
    fill(group, fabs(group[0]), fabs(group[1]), fabs(group[2]), fabs(group[3]))


cdef inline bint is_moderate(const double* factor) noexcept nogil:
    return (
        min(factor[0], factor[1], factor[2], factor[3]) > 1e-100
        and factor[0] + factor[1] + factor[2] + factor[3] < 1e100
    )


cdef inline bint multiply_above(double* factor, const double* own, Stages* stages) noexcept nogil:
    """Multiply by all the whole groups of larger rates, if the factors then stay moderate.

    Returns whether they do. Larger rates only raise the factors, so one test at the end is enough.
    """
    cdef double raised[GROUP]
    cdef int32_t place = stages.count - stages.known - 2 * GROUP
    fill(raised, factor[0], factor[1], factor[2], factor[3])
    while place >= 0:
        multiply_across(raised, own, &stages.rates[place])
        place -= GROUP
    if not is_moderate(raised):
        return False
    fill(factor, raised[0], raised[1], raised[2], raised[3])
    return True


cdef void add_coefficients(Stages* stages) noexcept nogil:
    """Compute the next four coefficients: products of r_k / |r_k - r_j| over all k != j."""
    cdef double last[GROUP]
    cdef double* own = &stages.rate[stages.known]
    cdef double* factor = &stages.factor[stages.known]
    cdef double* log_scale = &stages.log_scale[stages.known]
    cdef int32_t lane, first = 0
    take_group(own, stages, stages.known)
    multiply_within(factor, own)
    drop_signs(factor)
    fill(log_scale, 0, 0, 0, 0)
    for lane in range(stages.count - stages.known, GROUP):
        own[lane], factor[lane] = 0, 1  # there is no such term, so its lane stays at a harmless 1
    while first + GROUP <= stages.count:
        if first != stages.known:
            multiply_across(factor, own, &stages.rates[stages.count - GROUP - first])
            drop_signs(factor)
        if not is_moderate(factor):
            stages.is_scaled = True
            for lane in range(GROUP):
                log_scale[lane] += log(factor[lane])
                factor[lane] = 1
        if first == stages.known and not stages.is_scaled and multiply_above(factor, own, stages):
            first = stages.count - stages.count % GROUP
        else:
            first += GROUP
    if first != stages.known:
        take_group(last, stages, first)
        multiply_across(factor, own, last)
        drop_signs(factor)
    for lane in range(stages.count - stages.known, GROUP):
        factor[lane] = 0
    stages.known += GROUP


cdef inline void size_terms(Stages* stages, int32_t first, double time) noexcept nogil:
    """Work out the magnitudes of the known terms from `first` on."""
    cdef int32_t term
    cdef double largest_rate = stages.rate[min(stages.known, stages.count) - 1]
    if largest_rate * time < 700 and not stages.is_scaled:
        for term in range(first, stages.known):
            stages.size[term] = stages.factor[term] * inline_exp(-stages.rate[term] * time)
    else:
        for term in range(first, stages.known):
            stages.size[term] = exp(
                stages.log_scale[term] - stages.rate[term] * time + log(stages.factor[term])
            )


cdef double alternating_sum(Stages* stages, double time, double scale) noexcept nogil:
    """Return the sum, taken from the smallest rate up, or -1 if cancellation would spoil it.

    The partial sums lie alternately above and below the tail, so each term bounds all that follow.
    Equal rates make a term infinite, which also gives -1.
    """
    cdef int32_t first = 0
    cdef const double* size
    cdef double allowed, roundings, total = 0, rounding = 0
    if stages.known:
        size_terms(stages, 0, time)
    while first < MOST_TERMS:
        if first == stages.known:
            add_coefficients(stages)
            size_terms(stages, first, time)
        size = &stages.size[first]
        total += (size[0] - size[1]) + (size[2] - size[3])
        # A term's relative error grows with its number of factors and the size of its exponent.
        roundings = 2.0 * stages.count + time * stages.rate[min(first + 3, stages.count - 1)]
        if stages.is_scaled:
            roundings += fabs(stages.log_scale[first]) + fabs(stages.log_scale[first + 3])
        rounding += DBL_EPSILON * roundings * ((size[0] + size[1]) + (size[2] + size[3]))
        first += GROUP
        allowed = TOLERANCE * max(total, scale)
        if size[3] <= allowed or first >= stages.count:
            return max(total, 0.0) if rounding <= allowed < INFINITY else -1
        if not rounding <= TOLERANCE * min(max(total + size[3], scale), 1.0):
            break
    return -1


cdef wide sum_wide(Stages* stages, double time, double scale, double* tail) noexcept nogil:
    """The same sum with AVX2. It makes the same roundings, and so gives the same bits."""
    tail[0] = alternating_sum(stages, time, scale)


cdef double exact_tail(Stages* stages, double time, double scale) noexcept nogil:
    return best_tail(stages, time, scale, False)


cdef double frequent_tail(Stages* stages, double time, double scale) noexcept nogil:
    return best_tail(stages, time, scale, stages.count <= MOST_WIDE and has_wide())


cdef inline double best_tail(
    Stages* stages, double time, double scale, bint is_wide
) noexcept nogil:
    """Return `exact_tail` by the cheapest way that is accurate, with AVX2 if `is_wide`."""
    cdef double slowest = stages.rates[stages.count - 1] * time
    # These two also keep what follows within the range of a double, whatever the time.
    if slowest < 1e-17:
        return 1
    if slowest / 2 > UNDERFLOW + M_LN2 * stages.count:  # Chernoff's bound at half the rate
        return 0
    cdef double tail = -1
    if stages.path.known:  # cancellation was too much at a later time, and grows at earlier ones
        tail = tail_on_path(&stages.path, time)
    if tail < 0 and is_wide:
        sum_wide(stages, time, scale, &tail)
    elif tail < 0:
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


def tails(rates, times, bint is_portable=False):
    """Return, for each time, the chance that exponential waits with these rates outlast it.

    With `is_portable`, AVX2 is not used even if the CPU has it.
    """
    cdef const double[::1] ordered = np.sort(np.asarray(rates, np.float64))[::-1].copy()
    if not (len(ordered) and 1e-20 <= np.min(ordered) <= np.max(ordered) <= 1e20):
        raise ValueError("there must be at least one rate, and all between 1e-20 and 1e20")
    cdef Stages stages
    set_stages(&stages, &ordered[0], len(ordered))
    return [best_tail(&stages, time, 0, has_wide() and not is_portable) for time in times]
