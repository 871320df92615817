cimport cython
from libc.stdint cimport int32_t

from netrel._ext.sampling.random cimport Random, next_below, next_uniform


cdef struct Band:
    # Parts whose rates are within a factor of two, so that rejection accepts at least half.
    int32_t first, size  # its place in `BirthOrder.parts`
    int32_t waiting  # this many, at its front, have not been drawn
    double top_rate
    double cumulative  # waiting * top_rate, summed over the bands up to this one


@cython.final
cdef class BirthOrder:
    cdef const double[::1] rates  # by part
    cdef const int32_t[::1] first_parts
    cdef int32_t[::1] parts
    cdef Band[::1] bands  # by rising rate
    cdef int32_t band_count
    cdef bint is_uniform

    # Forget all earlier draws, whose order would otherwise show in later ones.
    cdef void forget(self) noexcept nogil


cdef inline void restart(BirthOrder order) noexcept nogil:
    """Put every part back, for a new trajectory."""
    cdef int32_t band
    for band in range(order.band_count):
        order.bands[band].waiting = order.bands[band].size


cdef inline int32_t take(BirthOrder order, Band* band, int32_t place) noexcept nogil:
    """Remove the part at `place` from those that wait in its band, and return it."""
    cdef int32_t part = order.parts[place], last = band.first + band.waiting - 1
    order.parts[place] = order.parts[last]
    order.parts[last] = part
    band.waiting -= 1
    return part


cdef inline int32_t next_unequal(BirthOrder order, Random* random) noexcept nogil:
    cdef Band* bands = &order.bands[0]
    cdef Band* band
    cdef int32_t at, chosen, place
    cdef double point, total = 0
    # Summed afresh: subtracting large rates from a running total would lose the small ones.
    for at in range(order.band_count):
        total += bands[at].waiting * bands[at].top_rate
        bands[at].cumulative = total
    while True:
        point = next_uniform(random) * total
        chosen = 0
        for at in range(order.band_count - 1):
            chosen += bands[at].cumulative <= point
        band = &bands[chosen]
        place = band.first + next_below(random, band.waiting)
        if next_uniform(random) * band.top_rate < order.rates[order.parts[place]]:
            return take(order, band, place)


cdef inline int32_t next_birth(BirthOrder order, Random* random) noexcept nogil:
    """Draw and return the next part. At least one must be waiting."""
    if order.is_uniform:
        return take(order, &order.bands[0], next_below(random, order.bands[0].waiting))
    return next_unequal(order, random)
