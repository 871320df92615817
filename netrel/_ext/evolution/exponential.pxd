# The exponential function, by range reduction and a Taylor polynomial. It has no call or branch, so
# compilers vectorise a loop of it. For a curve on the dodecahedron that is only 1.3 times faster
# than the C library's. It stays because it fixes the last bits of the samples.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline double inline_exp(double x) noexcept nogil:
    """exp(x) within two units in the last place, for x from -700 to 700 only."""
    # Adding 1.5 * 2 ** 52 rounds to a whole number, which the low bits then hold.
    cdef double shifted = x * 1.4426950408889634 + 6755399441055744.0
    cdef double twos = shifted - 6755399441055744.0
    # ln 2 comes in two parts, the first short enough for its product to be exact.
    cdef double rest = (x - twos * 0.6931471803691238) - twos * 1.9082149292705877e-10
    cdef double square = rest * rest, fourth = square * square, power
    cdef double low = (1.0 / 2 + rest * (1.0 / 6)) + square * (1.0 / 24 + rest * (1.0 / 120))
    cdef double middle = (1.0 / 720 + rest * (1.0 / 5040)) + square * (
        1.0 / 40320 + rest * (1.0 / 362880)
    )
    cdef double high = (1.0 / 3628800 + rest * (1.0 / 39916800)) + square * (1.0 / 479001600)
    cdef uint64_t bits
    memcpy(&bits, &shifted, 8)
    bits = (bits + 1023) << 52
    memcpy(&power, &bits, 8)
    return power * (1 + (rest + square * (low + fourth * (middle + fourth * high))))
