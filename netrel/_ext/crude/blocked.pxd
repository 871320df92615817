from libc.stdint cimport int32_t, int64_t

from netrel._ext.crude.lanes cimport Lanes


cdef class CutList:
    cdef char margin_before[64]
    cdef bint is_wide
    cdef int64_t work  # in nanoseconds
    cdef const int32_t[::1] starts
    cdef const int32_t[:, ::1] rows  # the two rows of each literal of each cut, in turn
    # If `effects` is set, each blocked cut's effect is added to `effect_sums` for the lanes in
    # which the cut is blocked, and no lane is cleared.
    cdef const double* effects
    cdef double* effect_sums
    cdef char margin_after[64]

    # Clear the `lanes` in which a cut is blocked.
    cdef void drop_blocked(self, const Lanes* down, Lanes* lanes) noexcept nogil
    # In these `lanes`, add to `copy` the failures that belong to a blocked cut.
    cdef void copy_blocked(self, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil
