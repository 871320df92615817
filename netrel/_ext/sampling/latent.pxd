from libc.stdint cimport int32_t

from netrel._ext.sampling.random cimport Random


cdef class LatentLaw:
    # The multivariate normal or t law behind a copula: one value per link, normal values divided
    # by a common scale. A link is down when its value is above its threshold. Threads share it.
    cdef readonly int32_t size
    cdef readonly double freedom  # degrees of freedom; 0 for the normal law
    cdef readonly bint is_dense
    cdef double common  # the correlation of every two links, unless dense
    cdef const double[:, ::1] correlation, factor, precision  # if dense: C, its root, C^-1

    # Draw the common scale, the root of a chi-square over its degrees. It is 1 for the normal law.
    cdef double draw_scale(self, Random* random) noexcept nogil
    # Write `size` correlated standard normals into `values`.
    cdef void draw_normals(self, Random* random, double* values) noexcept nogil
    # Return first' C^-1 second, where C is the correlation matrix.
    cdef double inner(self, const double* first, const double* second) noexcept nogil


cdef inline double dot(const double* first, const double* second, int32_t size) noexcept nogil:
    """Return the dot product. It keeps four sums, since a compiler may not vectorise one."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int32_t at = 0
    while at + 4 <= size:
        a += first[at] * second[at]
        b += first[at + 1] * second[at + 1]
        c += first[at + 2] * second[at + 2]
        d += first[at + 3] * second[at + 3]
        at += 4
    while at < size:
        a += first[at] * second[at]
        at += 1
    return (a + b) + (c + d)


cdef inline double total(const double* values, int32_t size) noexcept nogil:
    cdef double result = 0
    cdef int32_t at
    for at in range(size):
        result += values[at]
    return result
