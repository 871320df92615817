from libc.stdint cimport int32_t

from netrel._ext.evolution.inversion cimport Path
from netrel._ext.sampling.random cimport Random

cdef enum:
    MOST_TERMS = 48  # past this many terms of the alternating sum, the inversion is cheaper


cdef struct Stages:
    # Independent exponential waits, one after another. Set it with `set_stages`.
    const double* rates  # positive, and none above the one before
    int32_t count  # at least 1
    # Term j of the alternating sum, counted from the smallest rate, has the magnitude
    # factor[j] * exp(log_scale[j] - rate[j] * time). The first `known` serve every time.
    int32_t known
    double rate[MOST_TERMS]
    double factor[MOST_TERMS]
    double log_scale[MOST_TERMS]
    double size[MOST_TERMS]  # the magnitudes at the time in hand
    bint is_scaled  # whether any log_scale is not 0
    Path path  # of the last inversion, also kept


cdef inline void set_stages(Stages* stages, const double* rates, int32_t count) noexcept nogil:
    stages.rates = rates
    stages.count = count
    stages.is_scaled = False
    stages.known = stages.path.known = 0


# The probability that the waits add up to more than `time`. Its error is below 1e-9 of itself or
# of `scale`, whichever is larger. Several times share the most work when taken in falling order.
cdef double exact_tail(Stages* stages, double time, double scale) noexcept nogil
# The same bits, for a caller that spends much of its time on tails. It may use AVX2, which on some
# processors slows the work in between.
cdef double frequent_tail(Stages* stages, double time, double scale) noexcept nogil
# One unbiased sample of that probability, by the sampled convolution.
cdef double sampled_tail(const Stages* stages, double time, Random* random) noexcept nogil
