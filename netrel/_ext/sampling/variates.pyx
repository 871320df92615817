"""Normal, truncated normal and gamma variates.

Normals come from Marsaglia and Tsang's ziggurat, truncated normals from Robert's exponential
rejection, and gamma variates from Marsaglia and Tsang's rejection of a cubed normal.
"""

from libc.math cimport M_PI, erfc, exp, fabs, hypot, log, sqrt
from libc.stdint cimport int64_t, uint64_t

from netrel._ext.sampling.random cimport next_bits, next_exponential, next_uniform

cdef enum:
    LAYERS = 256

# The ziggurat has layers of equal area under the density, the widest first.
cdef double TAIL = 3.6541528853610088
cdef double[LAYERS + 1] widths, heights


cdef void stack_layers() noexcept:
    cdef double base = exp(-TAIL * TAIL / 2)
    cdef double area = TAIL * base + sqrt(M_PI / 2) * erfc(TAIL / sqrt(2))
    cdef int layer
    widths[0], heights[0] = area / base, 0
    widths[1], heights[1] = TAIL, base
    for layer in range(2, LAYERS):
        heights[layer] = heights[layer - 1] + area / widths[layer - 1]
        widths[layer] = sqrt(-2 * log(heights[layer]))
    widths[LAYERS], heights[LAYERS] = 0, 1


stack_layers()


cdef double next_normal(Random* random) noexcept nogil:
    cdef uint64_t bits
    cdef int layer
    cdef double value, height
    while True:
        bits = next_bits(random)
        layer = bits & (LAYERS - 1)
        value = (<double><int64_t>(bits >> 11) / 4503599627370496.0 - 1) * widths[layer]
        if fabs(value) < widths[layer + 1]:
            return value
        if layer == 0:
            return next_normal_above(random, TAIL) * (1 if value > 0 else -1)
        height = heights[layer] + next_uniform(random) * (heights[layer + 1] - heights[layer])
        if height < exp(-value * value / 2):
            return value


cdef double next_normal_above(Random* random, double bound) noexcept nogil:
    cdef double value, rate
    if bound < 0.3:
        while True:
            value = next_normal(random)
            if value > bound:
                return value
    # Robert's rejection from the best shifted exponential.
    rate = bound / 2 + hypot(bound / 2, 1)
    while True:
        value = next_exponential(random) / rate
        if not (value - 1 / rate) * (value - 1 / rate) > 2 * next_exponential(random):
            return bound + value


cdef double next_gamma(Random* random, double shape) noexcept nogil:
    cdef double normal, cube, centre = shape - 1.0 / 3, boost = 1
    if shape < 1:
        boost = exp(-next_exponential(random) / shape)
        centre += 1
    while True:
        normal = next_normal(random)
        cube = 1 + normal / sqrt(9 * centre)
        if cube > 0:
            cube = cube * cube * cube
            if -next_exponential(random) < normal * normal / 2 + centre * (1 - cube + log(cube)):
                return centre * cube * boost
