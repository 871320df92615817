from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.sweep.buffers cimport Buffer
from netrel._ext.sweep.partitions cimport Packing, Slot
from netrel._ext.sampling.random cimport Random
from netrel._ext.sweep.schedule cimport Schedule, Step
from netrel._ext.sampling.stop cimport Stop
from netrel._ext.sweep.tape cimport Tape
from netrel._ext.sweep.thinning cimport Thinner


cpdef enum Ending:
    UNFINISHED  # not begun, or stopped
    SOLVED  # every state was kept
    THINNED
    TOO_LARGE  # for the limit on memory or on work


cdef class Sweep:
    # Goes through a block's steps with the probability of each state of the frontier, and adds up
    # the mass that fails. One instance serves one thread.
    cdef char margin_before[64]
    cdef Schedule schedule
    cdef Thinner thinner  # None if all states are kept
    cdef Tape tape  # None unless derivatives are wanted
    cdef Stop stop  # to be set before a block is run
    cdef Packing packing
    cdef Slot[::1] slots
    cdef uint64_t[::1] batch  # children on their way into the table
    cdef Buffer states, next_states
    cdef Buffer table  # open addressing: 1 + a position among the next states, or 0
    cdef int32_t count, places
    cdef int64_t allowance, memory_limit, work_limit
    cdef readonly int64_t work  # states taken through a step, so far
    cdef readonly int32_t most_states
    cdef double[::1] failed, dropped  # by block
    cdef uint8_t[::1] endings  # by block
    cdef char margin_after[64]

    # Surplus states are resampled with `random`, or dropped if that is NULL.
    cdef Ending run_block(self, int32_t block, Random* random) noexcept nogil
    cdef Ending go_through(self, int32_t block, Random* random) noexcept nogil
    cdef bint begin(self, int32_t block) noexcept nogil
    cdef bint is_hopeless(self, const Step* step, const Step* end) noexcept nogil
    cdef bint thin(self, int32_t block, const Step* step, Random* random) noexcept nogil
