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


cdef struct Urgent:
    # What the draws by urgency came to. Only `deficit` depends on how they fell.
    double places  # the sum of their chances
    double deficit  # the weight that they lost, which has mean 0
    double most_gain  # a bound on the weight that they could have gained
    double other_weight  # of the states that they did not put at risk


cdef class Thinner:
    # Chooses which states a sweep keeps. Weight alone would lose the light states that are about
    # to fail, which carry a rare event. So up to half of the places go by weight times danger.
    cdef Buffer memory
    cdef int32_t count
    cdef double* weight
    cdef double* urgency  # the danger, until it is multiplied by the weight
    cdef double least_danger, most_danger
    cdef double* spare
    cdef double* scale  # the result: what each state's weight is multiplied by; 0 drops it
    cdef uint64_t[::1] occupied  # by word: the lowest bit of each cell that a node holds
    cdef double[::1] strength  # by slot: of the component that it represents
    cdef int32_t[::1] found
    cdef int32_t cell_at_bit[64]  # the cell of a word that starts at a bit
    cdef double later[FORESIGHT + 1]  # the chance that so many terminals yet to enter are cut off
    cdef int32_t anchor  # the slot of the node that leaves next
    # By how much the occupied slots of the anchor's word exceed a strength that makes a cluster's
    # own danger negligible beside that of the terminals yet to enter.
    cdef double slack

    # Read the `count` states after a step. False if the allowance of bytes is too small.
    cdef bint assess(
        self, const Packing* packing, const Step* step, const Word* states, int32_t count,
        int64_t* allowance,
    ) noexcept nogil
    # Keep `places` of them as they are.
    cdef void prune(self, int32_t places) noexcept nogil
    # Keep about `places` of them at random, so that every scale has mean 1.
    cdef void resample(self, int32_t places, Random* random) noexcept nogil
    cdef Urgent draw_by_urgency(self, int32_t places, double gap) noexcept nogil
    cdef void restore_weight(self, Urgent drawn) noexcept nogil
    cdef void draw_by_weight(self, double threshold, double gap) noexcept nogil
    cdef double survey(self, const Packing* packing, const Step* step) noexcept nogil
    cdef bint is_safe(self, const Packing* packing, const uint64_t* state) noexcept nogil
    cdef double danger(
        self, const Packing* packing, const uint64_t* state, double total
    ) noexcept nogil
    cdef double level(
        self, const double* values, int32_t places, bint shared
    ) noexcept nogil
    cdef int32_t keep_largest(self, const double* values, int32_t places) noexcept nogil
