cdef class Stop:
    # A flag that one thread sets and running kernels poll, at least ten times a second.
    cdef char margin_before[64]
    cdef int flag
    cdef char margin_after[64]


cdef extern from *:
    """
    #define NETREL_READ_AFRESH(place) (*(volatile int*)(place))
    """
    int read_afresh "NETREL_READ_AFRESH" (int* place) nogil


cdef inline bint is_stopped(Stop stop) noexcept nogil:
    return read_afresh(&stop.flag)
