from libc.stdint cimport int32_t, uint8_t

from netrel._ext.sampling.random cimport Random
from netrel._ext.frontier.layers cimport LayerLoop
from netrel._ext.frontier.partitions cimport Packing
from netrel._ext.frontier.tape cimport Tape
from netrel._ext.frontier.thinning cimport Thinner


cpdef enum Ending:
    UNFINISHED  # not begun, or stopped
    SOLVED  # every state was kept
    THINNED  # some states were dropped
    TOO_LARGE  # for the limit on memory or on work


cdef class FrontierSearch(LayerLoop):
    cdef Thinner thinner  # None if all states are kept
    cdef Tape tape  # None unless sensitivities are wanted
    cdef Packing packing
    cdef double[::1] batch  # room for the children that are on their way into the table
    cdef int32_t places, block
    cdef Random* random  # surplus states are resampled with this, or dropped if it is NULL
    cdef double[::1] failed, worked, dropped  # by block: the probability that met each fate
    cdef uint8_t[::1] endings  # by block
    cdef char margin_after[64]

    # Solve one block, and set its entries in the arrays above. `stop` must be set.
    cdef Ending run_block(self, int32_t block, Random* random) noexcept nogil
