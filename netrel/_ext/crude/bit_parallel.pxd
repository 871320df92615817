from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.crude.blocked cimport CutList
from netrel._ext.crude.failures cimport FailureRows
from netrel._ext.crude.bit_search cimport BitSearch
from netrel._ext.crude.lanes cimport Lanes
from netrel._ext.sampling.sampler cimport Sampler


cdef class BitParallelSampler(Sampler):
    cdef FailureRows failures
    cdef BitSearch whole, explained
    cdef CutList cuts
    cdef int64_t own_work
    cdef int32_t slowdown  # in quarters: every step costs more once the vectors outgrow the cache
    # The bit vectors of the explained failures. They are needed only if cuts add to the kept parts.
    cdef Lanes* copy
    cdef uint64_t[::1] room
    cdef const uint8_t[::1] is_row_kept
    cdef const int32_t[::1] row_of  # by part
    cdef char margin_after[64]

    cdef bint has_amounts(self) noexcept nogil
    cdef void draw_batch(self, Lanes* lanes) noexcept nogil
    cdef void copy_explained(self, Lanes* lanes) noexcept nogil
    cdef void add_amounts(self, const int32_t* listed, int32_t count) noexcept nogil
    cdef double amount_in(self, int32_t lane) noexcept nogil
