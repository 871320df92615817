from libc.stdint cimport int32_t

cdef enum:
    KEPT_POINTS = 256


cdef struct Complex:
    double real, imaginary


cdef struct Path:
    # The parabola saddle + i * height - bend * height ** 2, at heights `step` apart.
    const double* rates
    int32_t count
    double time  # for which `saddle` is the integrand's saddle point
    double saddle, bend, step
    double spread  # the second derivative of the integrand's logarithm at the saddle
    double log_peak  # of the integrand at the saddle, without its 1 / s
    # The integrand at the first `known` points past the saddle, in units of its value there.
    int32_t known
    Complex values[KEPT_POINTS]


# The chance that exponential waits outlast `time`, from their Laplace transform, within 1e-9 of
# itself or of `scale`. The rates are positive and in falling order, and may be equal. It lays
# a new path, and takes a few dozen passes over them.
cdef double inverted_tail(
    Path* path, const double* rates, int32_t count, double time, double scale
) noexcept nogil
# The same from the points of a path laid for another time, or -1 if they cannot give it.
cdef double tail_on_path(Path* path, double time) noexcept nogil
