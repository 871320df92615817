from libc.stdint cimport int32_t, int64_t

from netrel._ext.states.loss cimport StateLoss


cdef class Witness(StateLoss):
    # A loss that can show why there is none. It arises when one of some *targets* is not served.
    # It reads only the marks of its state, never the list of failures, and knows no risk groups.
    cdef readonly int32_t target_count
    cdef readonly int64_t work  # in nominal nanoseconds
    cdef int32_t[::1] used  # by the last `support`

    # List the targets that are not served, and return how many.
    cdef int32_t list_lost(self, int32_t* targets) noexcept nogil
    # Put in `used` links and nodes that serve a target, perhaps some twice, and return how many.
    # -1 if it is not served.
    cdef int32_t support(self, int32_t target) noexcept nogil
