cimport cython
from libc.stdint cimport int32_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.unionfind cimport UnionFind

cdef enum:
    WAITING = 2147483647  # the lifetime of a component that is neither born nor dropped


@cython.final
cdef class NodeClosure:
    # Drops each connected group of unborn nodes that holds no terminal and borders on a single
    # born component, with its links: no path between terminals needs it.
    cdef Graph graph
    cdef UnionFind sets
    cdef int32_t[::1] lifetime  # the trajectory's own, by component
    cdef int32_t[::1] next_member  # each born component is a ring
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
