from libc.stdint cimport int32_t, int64_t

from netrel._ext.states.loss cimport StateLoss


cdef class Witness(StateLoss):
    # There is a loss when one of some *targets* is not served. A subclass reads only the marks in
    # `state.down`, never the list of failures, and knows no risk groups.
    cdef readonly int32_t target_count
    cdef readonly int64_t work  # in nominal nanoseconds
    cdef int32_t[::1] used  # by the last `support`

    # List the targets that are not served, and return how many.
    cdef int32_t list_lost(self, int32_t* targets) noexcept nogil
    # Write into `used` parts that serve a target, perhaps some of them twice, and return how many.
    # Return -1 if the target is not served.
    cdef int32_t support(self, int32_t target) noexcept nogil
    # Just after `support` has returned -1, write into `used` some parts that include the failures
    # which caused it, and return how many. Return -1 if that is not known.
    cdef int32_t blame(self, int32_t target) noexcept nogil
