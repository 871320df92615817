from libc.stdint cimport int32_t, uint64_t

from netrel._ext.frontier.buffers cimport Buffer, Memory
from netrel._ext.frontier.partitions cimport Packing, Word
from netrel._ext.sampling.random cimport Random
from netrel._ext.frontier.schedule cimport Step

cdef enum:
    FORESIGHT = 16  # a state that needs more clusters than this to fail counts as safe


cdef class Thinner:
    cdef Memory memory
    cdef Buffer arrays
    cdef int32_t count
    cdef double* weight
    cdef double* urgency  # each state's danger, and later its weight times its danger
    cdef double least_danger, most_danger
    cdef double* spare  # room for the quickselect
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

    # Read the weights of the `count` states after a step, and estimate their dangers. False if
    # memory runs out.
    cdef bint assess(
        self, const Packing* packing, const Step* step, const Word* states, int32_t count
    ) noexcept nogil
    # Then set `scale` so as to keep `places` of the states as they are.
    cdef void prune(self, int32_t places) noexcept nogil
    # Or so as to keep about `places` of them at random, where every scale has mean 1.
    cdef void resample(self, int32_t places, Random* random) noexcept nogil
