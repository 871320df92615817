from libc.stdint cimport int32_t

from netrel._ext.sweep.reductions cimport History


cdef struct Odds:
    # Two probabilities that add up to 1, each with its own relative accuracy.
    double down, up


cdef class ChainRule:
    # Carries derivatives from the blocks that reductions left back to the original links and
    # nodes. Q is linear in each part: Q = if_up + slope * (the part's failure probability).
    cdef History history
    cdef int32_t leaves  # the factors of Q: one for each rewrite, then one for each block
    cdef Odds[::1] tree  # a segment tree over them, as dividing one out would cancel
    cdef const int32_t[::1] part_block  # -1 for a part that is in no block
    cdef double[::1] if_up, slope  # by part
    cdef int32_t[::1] stage  # by part: its figures take in the factors from this one on

    # Each argument is by block or by part, and concerns a block on its own.
    cdef void apply(
        self, const double[::1] block_failure, const double[::1] if_up, const double[::1] slope
    ) noexcept nogil
