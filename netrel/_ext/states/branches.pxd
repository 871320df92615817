from libc.stdint cimport int32_t

from netrel._ext.states.differences cimport Pieces
from netrel._ext.states.loss cimport Rule
from netrel._ext.states.state cimport State

cdef enum:
    # Positions of the nodes that are not in a forest. A search enters only the first kind.
    OPEN = -1
    BARRED = 0x7FFFFFFF


cdef struct Member:
    # A node of a block that hangs, directly or not, on the core. The block's *top* is the node
    # that it hangs by, and is no member. All three are -1 for the other nodes.
    int32_t top, first, next


cdef class Branches:
    # The tree of blocks around the core in the usual state. A block is closed until a failure in
    # or below it opens it to the search. Until then it counts as part of its top's load.
    cdef char margin_before[64]
    cdef State forest
    cdef Member[::1] members  # by node
    cdef Pieces[::1] below  # by a block's first member: the block and all that hangs on it
    cdef Pieces[::1] load  # by node
    cdef int32_t[::1] opened, blocks  # the open nodes, and the first members of the open blocks
    cdef int32_t opened_count, block_count
    cdef char margin_after[64]

    # Take the blocks from the forest's first `count` visits, grown from the nodes of the core.
    cdef void learn(self, int32_t count, Rule* rule) noexcept nogil
    # Open the blocks on the way from a node to the core.
    cdef void open_above(self, int32_t node) noexcept nogil
    # Open everything that is connected to an open node which no search has reached. Stop once more
    # than `most` nodes are open.
    cdef void open_around(self, int32_t most) noexcept nogil
    # Close all blocks again.
    cdef void close(self) noexcept nogil


cdef inline void open_node(Branches branches, int32_t node) noexcept nogil:
    branches.forest.position[node] = OPEN
    branches.opened[branches.opened_count] = node
    branches.opened_count += 1
