from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.sweep.buffers cimport Buffer
from netrel._ext.sweep.partitions cimport Packing
from netrel._ext.sampling.random cimport Random
from netrel._ext.sweep.schedule cimport Step

cdef enum:
    FORESIGHT = 16  # a state that needs more clusters than this to fail is in no known danger


cdef union Word:
    # A state is its packed words and then its weight.
    uint64_t bits
    double weight


cdef class Thinner:
    # Chooses which states a sweep keeps. Weight alone would lose the light states that are about
    # to fail, which carry a rare event. So up to half of the places go by weight times danger.
    cdef Buffer memory
    cdef int32_t count
    cdef double* weight
    cdef double* urgency  # weight times danger
    cdef double* spare
    cdef double* scale  # the result: what each state's weight is multiplied by; 0 drops it
    cdef uint64_t[::1] occupied  # by word: the lowest bit of each cell that a node holds
    cdef double[::1] strength  # by slot: of the component that it represents
    cdef int32_t[::1] found
    cdef int32_t cell_at_bit[64]  # the cell of a word that starts at a bit
    cdef double later[FORESIGHT + 1]  # the chance that so many terminals yet to enter are cut off

    # Read the `count` states after a step. False if the allowance of bytes is too small.
    cdef bint assess(
        self, const Packing* packing, const Step* step, const Word* states, int32_t count,
        int64_t* allowance,
    ) noexcept nogil
    # Keep `places` of them as they are.
    cdef void prune(self, int32_t places) noexcept nogil
    # Keep about `places` of them at random, so that every scale has mean 1.
    cdef void resample(self, int32_t places, Random* random) noexcept nogil
    cdef void draw_by_weight(self, double threshold, double gap) noexcept nogil
    cdef double danger(
        self, const Packing* packing, const uint64_t* state, int32_t anchor, double total
    ) noexcept nogil
    cdef double level(
        self, const double* values, int32_t places, bint shared
    ) noexcept nogil
    cdef int32_t keep_largest(self, const double* values, int32_t places) noexcept nogil
