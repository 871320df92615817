from libc.stdint cimport int32_t, int64_t

from netrel._ext.frontier.buffers cimport Buffer, Memory
from netrel._ext.frontier.schedule cimport Step
from netrel._ext.sampling.stop cimport Stop


cdef struct Fork:
    # What one state became in one step: a position among the next states, FAILS, WORKS or ABSENT.
    int32_t up, down
    double mass  # the probability of the state


cdef class Tape:
    cdef Memory memory
    cdef Buffer forks
    cdef Buffer scales  # beside the forks: what thinning multiplied the state's weight by
    cdef Buffer outlooks  # for two layers, each state's probability of ending in failure
    cdef bint is_thinned  # whether there are scales
    cdef int32_t layers, largest
    cdef int64_t[::1] first  # by layer: the position of its first fork
    cdef double[::1] failed_before  # by layer: the probability that failed in earlier steps
    cdef double[::1] if_up, sensitivity  # the results, by part; see chain_rule.pxd

    # Start a new block with its one state, or add a layer of `count`. False if memory runs out.
    cdef bint begin(self) noexcept nogil
    cdef bint extend(self, int32_t count) noexcept nogil
    # The same for the `count` states that thinning kept, with their new places and scales.
    cdef bint extend_thinned(
        self, int32_t count, const int32_t* moved_to, const double* scales
    ) noexcept nogil
    # The forks of one layer, which the next step fills in.
    cdef Fork* layer(self, int32_t layer) noexcept nogil
    # Fill in the results for the block with these steps, and return its failure probability.
    cdef double differentiate(self, const Step* steps, Stop stop) noexcept nogil
