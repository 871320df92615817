from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint32_t
from libc.string cimport memcpy, memset

from netrel._ext.sampling.stop cimport Stop
from netrel._ext.frontier.buffers cimport Buffer, Memory, reserve
from netrel._ext.frontier.partitions cimport Slot, Word
from netrel._ext.frontier.schedule cimport Schedule, Step
from netrel._ext.frontier.table cimport Table, find_cell


cdef struct Layer:
    # The states between two steps, end to end. Each is its key and then the figures it carries.
    Buffer words
    int64_t count, size  # in states, and in words


cdef class LayerLoop:
    cdef char margin_before[64]
    cdef Schedule schedule
    cdef Stop stop
    cdef Memory memory
    cdef Slot[::1] slots  # what is known of the node in each slot of the frontier
    cdef Layer layer, next_layer
    cdef Table table  # of the next layer
    cdef int64_t work_limit
    cdef int64_t first_forecast  # the number of states from which a hopeless block is given up
    cdef readonly int64_t work, most_states  # over all blocks so far

    # A subclass puts the children of all states of `layer` in `next_layer`. False to give up.
    cdef bint expand(self, const Step* step) noexcept nogil
    # It may also change the layer that a step has made. False to give up.
    cdef bint finish_step(self, const Step* step) noexcept nogil
    # The cost of expanding `layer`: by default, 1 for each state.
    cdef int64_t step_work(self) noexcept nogil

    # Start from one state of `size` words, all 0, and return it. NULL if memory runs out.
    cdef Word* begin(self, int32_t size) noexcept nogil
    # Take one step, or all the steps of a block. False if a limit is reached, or on a stop.
    cdef bint take_step(self, const Step* step) noexcept nogil
    cdef bint run_steps(self, int32_t block) noexcept nogil


cdef inline Word* child_state(
    LayerLoop loop, const void* key, int32_t key_size, int32_t size
) noexcept nogil:
    """Return the state of the next layer that has this key, or NULL if memory runs out.

    A new state gets `size` words, of which all after the `key_size` words of the key are 0.
    """
    cdef Layer* layer = &loop.next_layer
    cdef uint32_t* cell = find_cell(&loop.table, layer.words.data, 1, key, key_size)
    cdef int64_t start = layer.size
    if not cell[0]:
        if start >= UINT32_MAX or not reserve(loop.memory, &layer.words, 8 * (start + size)):
            return NULL
        memcpy(memset(<Word*>layer.words.data + start, 0, 8 * size), key, 8 * key_size)
        cell[0], layer.count, layer.size = start + 1, layer.count + 1, start + size
    return <Word*>layer.words.data + cell[0] - 1
