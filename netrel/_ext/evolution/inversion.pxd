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


# Return the probability that `count` exponential waits outlast `time`, within 1e-9 of itself or of
# `scale`. The rates are positive and in falling order, and may be equal. It lays a new `path`, and
# takes a few dozen passes over the rates.
cdef double inverted_tail(
    Path* path, const double* rates, int32_t count, double time, double scale
) noexcept nogil
# Return the same probability from a path that was laid for a later time, or -1 if that path cannot
# give it accurately.
cdef double tail_on_path(Path* path, double time) noexcept nogil
