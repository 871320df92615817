from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.crude.lanes cimport Lanes
from netrel._ext.sampling.random cimport Random


cdef struct Streams:
    # Four SFC64 generators, a word each.
    Lanes a, b, c, counter


cdef struct Block:
    int32_t rows
    int32_t digits  # the number of binary digits that are drawn without hits
    bint is_even  # it is full, and its rows take hits at one rate
    bint has_flips  # some of its rows are drawn as their complement
    double mean_hits, mode_chance  # of the Poisson number of hits


cdef class FailureRows:
    # A row of lanes for each probability given, then a row that is never down.
    cdef char margin_before[64]
    cdef Lanes* down
    cdef int64_t cost  # of one `draw`, in nanoseconds
    cdef bint is_wide
    cdef Streams streams
    cdef uint64_t[::1] room
    cdef Block[::1] blocks
    cdef const uint8_t[::1] numerator, is_flipped
    cdef uint64_t[::1] aliases  # by row: a threshold in the top 48 bits, another row in the low 8
    cdef char margin_after[64]

    cdef void seed(self, Random* random) noexcept nogil
    cdef void draw(self, Random* random) noexcept nogil
