from netrel._ext.sampling.random cimport Random


cdef double next_normal(Random* random) noexcept nogil
# A standard normal given that it exceeds `bound`, however far out that lies.
cdef double next_normal_above(Random* random, double bound) noexcept nogil
# A gamma variate of scale 1.
cdef double next_gamma(Random* random, double shape) noexcept nogil
