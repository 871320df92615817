# Uniform and exponential random numbers from NumPy's SFC64 generator. The generator is stepped
# inline, which gives NumPy's stream without a call for each number.

from libc.math cimport log
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef struct Random:
    uint64_t a, b, c, counter


cdef inline int seed_random(Random* random, object bit_generator) except -1:
    """Continue the stream of a `numpy.random.SFC64`, which itself does not advance."""
    state = bit_generator.state
    if state["bit_generator"] != "SFC64":
        raise TypeError("kernels draw from numpy.random.SFC64")
    random.a, random.b, random.c, random.counter = state["state"]["state"].tolist()
    return 0


cdef inline uint64_t next_bits(Random* random) noexcept nogil:
    cdef uint64_t bits = random.a + random.b + random.counter
    random.counter += 1
    random.a = random.b ^ (random.b >> 11)
    random.b = random.c + (random.c << 3)
    random.c = ((random.c << 24) | (random.c >> 40)) + bits
    return bits


cdef inline double next_uniform(Random* random) noexcept nogil:
    """Uniform on the open interval (0, 1), in steps of 2 ** -52."""
    return (<double><int64_t>(next_bits(random) >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline uint32_t next_below(Random* random, uint32_t bound) noexcept nogil:
    """Uniform on 0 .. bound - 1: the top word of a 96-bit product, with a bias below 2 ** -32."""
    cdef uint64_t bits = next_bits(random)
    cdef uint64_t carry = (<uint64_t><uint32_t>bits * bound) >> 32
    return <uint32_t>(((bits >> 32) * bound + carry) >> 32)


cdef inline double next_exponential(Random* random) noexcept nogil:
    return -log(next_uniform(random))
