cimport cython
from libc.stdint cimport int32_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.unionfind cimport UnionFind

cdef enum:
    WAITING = 2147483647  # the lifetime of a part that is neither born nor dropped


@cython.final
cdef class NodeClosure:
    # A trajectory calls `begin`, reports each birth of a node and each merge, and calls `settle` at
    # the end of each stage. Parts are dropped by setting their lifetime.
    cdef Graph graph
    cdef UnionFind sets
    cdef int32_t[::1] lifetime  # the trajectory's own, by part
    cdef int32_t[::1] next_member  # the nodes of each component form a circular list
    # Born nodes beside which a group may have just closed, and the stage that last listed each.
    cdef int32_t[::1] changed, listed_at
    cdef int32_t changed_count
    cdef int32_t[::1] group  # the queue of a search
    cdef int32_t[::1] searched_at, searched_from  # the stage and first node of a node's last search

    # Start a trajectory, and drop what never matters.
    cdef void begin(self) noexcept nogil
    cdef void note_birth(self, int32_t node, int32_t stage) noexcept nogil
    cdef void note_merge(self, int32_t root, int32_t child, int32_t stage) noexcept nogil
    # Drop the groups that the births and merges noted in this stage have closed.
    cdef void settle(self, int32_t stage) noexcept nogil
