from libc.stdint cimport int32_t

from netrel._ext.blocks.moments cimport Depth, Leaving, Losses
from netrel._ext.blocks.moves cimport Frontier
from netrel._ext.frontier.layers cimport LayerLoop


cdef class BlockSearch(LayerLoop):
    cdef const int32_t[::1] nodes  # the network's node, for each node of the schedule
    cdef const double* weight  # by node of the network
    cdef double[::1] later_weight  # by step: the weight of the nodes that leave after it
    cdef Frontier frontier
    cdef Depth depth
    cdef Leaving leaving
    cdef int32_t top, top_slot  # -1 for no top node, and while it is not on the frontier
    cdef int32_t top_end  # the end at which the top node leaves in this step, or -1
    cdef double top_mark  # the mark of the top node if it is up
    cdef Losses losses  # the result for the last block

    # Find the `losses` of a block: its lost pairs, or its extra components if `weight` is NULL. A
    # `top` node other than -1 has no weight, and asks for `losses.cut_off`. Returns False if the
    # block is too large for a limit, or on a stop.
    cdef bint run(self, int32_t block, const double* weight, int32_t top) noexcept nogil
