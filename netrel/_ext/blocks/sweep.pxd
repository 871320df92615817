from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.blocks.moments cimport Depth, Leaving, Losses
from netrel._ext.blocks.moves cimport MOST_SLOTS, Frontier, Move
from netrel._ext.sampling.stop cimport Stop
from netrel._ext.sweep.buffers cimport Buffer
from netrel._ext.sweep.partitions cimport Slot
from netrel._ext.sweep.schedule cimport Schedule, Step


cdef struct Layer:
    # The states between two steps. Each is its packed word and then its record of moments.
    Buffer words
    int64_t count, size  # in states, and in words


cdef class BlockSweep:
    # Goes through one block at a time, with the moments of each state of the frontier.
    cdef Schedule schedule
    cdef Stop stop
    cdef const int32_t[:, ::1] part_ends  # the network's nodes that each part's step touches
    cdef double[::1] later_weight  # by step: of the nodes that leave after it
    cdef Frontier frontier
    cdef Slot slots[MOST_SLOTS]
    cdef Depth depth
    cdef Leaving leaving
    cdef int32_t top, top_slot  # -1 for none, and while it is not on the frontier
    cdef int32_t top_end  # the end at which the top leaves in this step, or -1
    cdef double top_mark  # if it is up
    cdef Layer layer, next_layer
    cdef Buffer table  # open addressing: the position of a record in the next layer, or 0
    cdef int32_t table_bits
    cdef int64_t allowance, memory_limit, work_limit
    cdef readonly int64_t work, most_states
    cdef Losses losses  # the result for the last block

    # With `weight` NULL it counts components, else pairs; `weight` is by node of the network. A
    # `top` other than -1 has no weight, and asks for `cut_off`. False if the block is too large
    # for a limit, or the sweep is stopped.
    cdef bint run(self, int32_t block, const double* weight, int32_t top) noexcept nogil
    cdef bint begin(self, int32_t block) noexcept nogil
    cdef double leaving_weight(
        self, const Step* step, int32_t end, const double* weight
    ) noexcept nogil
    cdef void follow_top(self, const Step* step) noexcept nogil
    cdef bint clear_table(self) noexcept nogil
    cdef double* record_of(self, const Move* move) noexcept nogil
    cdef void carry(
        self, const Move* move, const double* record, int32_t classes, double* target,
        Losses* losses,
    ) noexcept nogil
    cdef bint advance(self, const Step* step) noexcept nogil
    cdef bint is_hopeless(self, const Step* step, const Step* end) noexcept nogil
