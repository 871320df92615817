"""Running mean, standard deviation, skewness and kurtosis of a stream of samples.

Each block of samples gets the two-pass algorithm, and blocks are merged by the pairwise update of
central moments. Deviations are divided by the largest of them before they are squared, so tiny
samples do not underflow.
"""

cimport cython
from libc.math cimport sqrt

import numpy as np

from netrel._ext.arrays import scratch


cdef extern from *:
    """
    #if defined(_MSC_VER)
    static __declspec(thread) void* netrel_recorder;
    #else
    static __thread void* netrel_recorder;
    #endif
    """
    void* recorder "netrel_recorder"  # this thread's, or NULL

cdef enum:
    RECORDED = 8192


@cython.final
cdef class Recorder:
    """A context manager that shows a function all the samples that this thread tallies.

    It calls `receive(values, counts)` from time to time, with two arrays of one length: `values[k]`
    occurred `counts[k]` times running. The arrays are reused after the call.
    """

    cdef double[::1] values
    cdef int64_t[::1] counts
    cdef Py_ssize_t size
    cdef object receive, error

    def __init__(self, receive):
        self.values, self.counts = np.empty(RECORDED), np.empty(RECORDED, np.int64)
        self.receive = receive

    def __enter__(self):
        global recorder
        if recorder != NULL:
            raise RuntimeError("this thread has a recorder already")
        recorder = <void*>self

    def __exit__(self, *raised):
        global recorder
        recorder = NULL
        self.hand_over()
        if self.error is not None:
            raise self.error

    cdef void hand_over(self) noexcept:
        try:
            self.receive(np.asarray(self.values)[:self.size], np.asarray(self.counts)[:self.size])
        except BaseException as error:
            self.error = error
        self.size = 0

    cdef void record(self, double value, int64_t count) noexcept nogil:
        if self.size and self.values[self.size - 1] == value:
            self.counts[self.size - 1] += count
            return
        if self.size == RECORDED:
            with gil:
                self.hand_over()
        self.values[self.size], self.counts[self.size] = value, count
        self.size += 1


cdef Summary standardise(
    int64_t count, double mean, double unit, double second, double third, double fourth
) noexcept nogil:
    """Build a summary from central moments taken in multiples of `unit`."""
    cdef Summary summary
    summary.count, summary.mean = count, mean
    summary.std = summary.skewness = summary.kurtosis = 0
    if second > 0:
        summary.std = unit * sqrt(second)
        summary.skewness = third / second / sqrt(second)
        summary.kurtosis = fourth / second / second
    return summary


cdef void add_shifted(
    double* central, Summary part, double weight, double shift, double unit
) noexcept nogil:
    """Add a part's second to fourth moments about a point that lies `shift` below its mean."""
    cdef double std = part.std / unit, square = shift * shift
    cdef double second = std * std
    cdef double third = part.skewness * second * std
    central[0] += weight * (second + square)
    central[1] += weight * (third + shift * (3 * second + square))
    central[2] += weight * (
        part.kurtosis * second * second + 4 * shift * third + square * (6 * second + square)
    )


cdef Summary merge(Summary a, Summary b) noexcept nogil:
    """Return the moments of two sets of samples together."""
    if a.count < b.count:
        a, b = b, a
    if b.count == 0:
        return a
    cdef int64_t count = a.count + b.count
    cdef double heavy = <double>a.count / count, light = <double>b.count / count
    cdef double gap = b.mean - a.mean
    cdef double unit = max(a.std, b.std, fabs(gap))
    cdef double[3] central = [0, 0, 0]
    if unit > 0:
        add_shifted(central, a, heavy, -light * (gap / unit), unit)
        add_shifted(central, b, light, heavy * (gap / unit), unit)
    return standardise(count, a.mean + gap * light, unit, central[0], central[1], central[2])


cdef void clear(Tally* tally) noexcept nogil:
    tally.total = standardise(0, 0, 0, 0, 0, 0)
    tally.waiting = 0


cdef void flush(Tally* tally) noexcept nogil:
    """Merge the samples that wait in the block into the total."""
    cdef int32_t at, count = tally.waiting
    if count == 0:
        return
    if recorder != NULL:
        for at in range(count):
            (<Recorder>recorder).record(tally.block[at], 1)
    # Offsets from the first sample are exact zeros when all samples are equal.
    cdef double origin = tally.block[0], offset = 0, unit = 0
    cdef double deviation, square, second = 0, third = 0, fourth = 0
    for at in range(count):
        offset += tally.block[at] - origin
        unit = max(unit, fabs(tally.block[at] - origin))
    offset /= count
    if unit > 0:
        for at in range(count):
            deviation = (tally.block[at] - origin - offset) / unit
            square = deviation * deviation
            second += square
            third += square * deviation
            fourth += square * square
    tally.waiting = 0
    tally.total = merge(
        tally.total,
        standardise(count, origin + offset, unit, second / count, third / count, fourth / count),
    )


cdef void add_many(Tally* tally, double value, int64_t count) noexcept nogil:
    if recorder != NULL and count:
        (<Recorder>recorder).record(value, count)
    tally.total = merge(tally.total, standardise(count, value, 0, 0, 0, 0))


cdef Summary from_tuple(moments):
    cdef Summary summary
    summary.count, summary.mean, summary.std, summary.skewness, summary.kurtosis = moments
    return summary


def moments_of(const double[::1] samples):
    """Return the count, mean, standard deviation, skewness and kurtosis of the samples."""
    cdef Tally tally
    cdef Py_ssize_t at
    with nogil:
        clear(&tally)
        for at in range(samples.shape[0]):
            add(&tally, samples[at])
        flush(&tally)
    cdef Summary total = tally.total
    return total.count, total.mean, total.std, total.skewness, total.kurtosis


def merge_moments(first, second):
    """Merge two tuples of the form that `moments_of` returns."""
    cdef Summary both = merge(from_tuple(first), from_tuple(second))
    return both.count, both.mean, both.std, both.skewness, both.kurtosis


cdef class SeriesTally:
    def __init__(self, Py_ssize_t entries):
        self.unit = scratch(entries, np.float64)
        self.total = scratch(entries, np.float64)
        self.squares = scratch(entries, np.float64)

    def clear(self):
        self.unit[:] = 0
        self.total[:] = 0
        self.squares[:] = 0

    def moments(self, int64_t samples):
        """Return each entry's mean and population standard deviation over `samples` samples."""
        unit = np.asarray(self.unit)
        mean = np.asarray(self.total) / max(samples, 1)
        variance = np.asarray(self.squares) / max(samples, 1) - mean * mean
        return unit * mean, unit * np.sqrt(np.maximum(variance, 0))
