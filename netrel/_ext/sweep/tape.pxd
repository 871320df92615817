from libc.stdint cimport int32_t, int64_t

from netrel._ext.sweep.buffers cimport Buffer, Memory
from netrel._ext.sweep.schedule cimport Step
from netrel._ext.sampling.stop cimport Stop


cdef struct Fork:
    # What one state became in one step: a position among the next states, FAILS, WORKS or ABSENT.
    int32_t up, down
    double mass  # the probability of the state


cdef class Tape:
    # The record of one block's sweep, from which a backward pass takes every derivative.
    cdef Memory memory
    cdef Buffer forks
    cdef Buffer scales  # beside the forks: what thinning multiplied the state's weight by
    cdef Buffer outlooks  # two layers of the backward pass
    cdef bint is_thinned  # whether there are scales
    cdef int32_t layers, largest
    cdef int64_t[::1] first  # by layer: the position of its first fork
    cdef double[::1] failed_before  # by layer
    cdef double[::1] if_up, slope  # the results, by part; see ChainRule

    # Start a new block with its one state, or add a layer of `count`. False if memory runs out.
    cdef bint begin(self) noexcept nogil
    cdef bint extend(self, int32_t count) noexcept nogil
    # The same for the `count` states that thinning kept, with their new places and scales.
    cdef bint extend_thinned(
        self, int32_t count, const int32_t* moved_to, const double* scales
    ) noexcept nogil
    cdef Fork* layer(self, int32_t layer) noexcept nogil
    # Fill in the results, and return the block's failure probability.
    cdef double differentiate(self, const Step* steps, Stop stop) noexcept nogil
