# Double-double arithmetic, by Knuth's exact sum and Dekker's exact product.

cdef struct Long:
    # The sum of two doubles, good for 31 digits. A sensitivity is the difference of two failure
    # probabilities, and for an unimportant link these agree in more digits than one double has.
    double high, low


cdef inline Long add(Long a, Long b) noexcept nogil:
    cdef double high = a.high + b.high, from_b = high - a.high
    cdef double low = (a.high - (high - from_b)) + (b.high - from_b) + (a.low + b.low)
    cdef double total = high + low
    return Long(total, low - (total - high))


cdef inline Long minus(Long a, Long b) noexcept nogil:
    return add(a, Long(-b.high, -b.low))


cdef inline Long halves(double value) noexcept nogil:
    """Split a double into two parts of 26 bits, so that products of the parts are exact."""
    cdef double spread = 134217729.0 * value, high = spread - (spread - value)  # 2 ** 27 + 1
    return Long(high, value - high)


cdef inline Long times(Long a, double b) noexcept nogil:
    cdef Long x = halves(a.high), y = halves(b)
    cdef double high = a.high * b
    cdef double error = ((x.high * y.high - high) + x.high * y.low + x.low * y.high) + x.low * y.low
    return Long(high, error + a.low * b)


cdef inline Long product(Long a, Long b) noexcept nogil:
    cdef Long result = times(a, b.high)
    return Long(result.high, result.low + a.high * b.low)
