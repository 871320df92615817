from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.crude.lanes cimport Lanes


cdef struct Branch:
    int32_t row, other_row  # its literal holds where either is down
    int32_t depth
    int32_t after  # the first branch that is not below it
    int32_t cut  # that ends here, counted from 1, or 0


cdef class CutTree:
    # Cuts as a tree of their shared prefixes, in preorder.
    cdef char margin_before[64]
    cdef bint is_wide
    cdef int32_t branch_count
    cdef int64_t work  # in nanoseconds
    cdef Branch[::1] branches
    cdef int32_t[::1] path  # by depth
    cdef uint64_t[::1] room
    cdef Lanes* holding  # by depth: the lanes in which all the literals above hold
    # If set, a search adds each blocked cut's effect to the sums of its lanes, and drops no lane.
    cdef const double* effects
    cdef double* effect_sums
    cdef char margin_after[64]

    # Clear the `lanes` in which a cut is blocked.
    cdef void drop_blocked(self, const Lanes* down, Lanes* lanes) noexcept nogil
    # In these `lanes`, add to `copy` the failures that belong to a blocked cut.
    cdef void copy_blocked(self, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil
