from libc.stdint cimport int32_t

from netrel._ext.frontier.reductions cimport History


cdef struct Odds:
    # Two probabilities that add up to 1, each with its own relative accuracy.
    double down, up


cdef class ChainRule:
    cdef History history
    cdef int32_t leaves  # the factors in series: one for each rewrite, then one for each block
    cdef Odds[::1] tree  # a segment tree over the factors, since dividing one out loses digits
    cdef const int32_t[::1] part_block  # -1 for a part that is in no block
    cdef double[::1] if_up, sensitivity  # by part: Q = if_up + sensitivity * q
    cdef int32_t[::1] stage  # by part: its two figures allow for the factors from this one on

    # Set `if_up` and `sensitivity` from the same figures for each block on its own.
    cdef void apply(
        self, const double[::1] failed, const double[::1] if_up, const double[::1] sensitivity
    ) noexcept nogil
