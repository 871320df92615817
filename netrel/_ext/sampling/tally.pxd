from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

cdef enum:
    BLOCK = 256


cdef struct Summary:
    # Population moments, as in `moments.Moments`.
    int64_t count
    double mean, std, skewness, kurtosis


cdef struct Tally:
    # Samples wait in a block, whose moments are taken in two passes and merged into the total.
    Summary total
    int32_t waiting
    double block[BLOCK]


cdef void clear(Tally* tally) noexcept nogil
cdef void flush(Tally* tally) noexcept nogil
# Add `count` samples that all have one value, at no cost per sample.
cdef void add_many(Tally* tally, double value, int64_t count) noexcept nogil


cdef inline void add(Tally* tally, double value) noexcept nogil:
    tally.block[tally.waiting] = value
    tally.waiting += 1
    if tally.waiting == BLOCK:
        flush(tally)


cdef class SeriesTally:
    # Sums and sums of squares for many entries, each in units of its largest value so far.
    # Give an entry at most one value per sample; the samples that give it none count as 0.
    cdef double[::1] unit, total, squares


cdef inline void add_entry(SeriesTally series, Py_ssize_t entry, double value) noexcept nogil:
    cdef double ratio
    if value == 0:
        return
    if fabs(value) > series.unit[entry]:
        ratio = series.unit[entry] / fabs(value)
        series.total[entry] *= ratio
        series.squares[entry] *= ratio * ratio
        series.unit[entry] = fabs(value)
    ratio = value / series.unit[entry]
    series.total[entry] += ratio
    series.squares[entry] += ratio * ratio
