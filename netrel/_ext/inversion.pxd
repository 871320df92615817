from libc.stdint cimport int32_t


# The chance that exponential waits outlast `time`, from their Laplace transform. The rates are
# positive and in falling order, and may be equal. It takes a few dozen passes over them.
cdef double inverted_tail(const double* rates, int32_t count, double time) noexcept nogil
