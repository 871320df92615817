from libc.stdint cimport int32_t, uint8_t

from netrel._ext.graph.graph cimport Graph


cdef struct Visit:
    # One node of a depth-first forest.
    int32_t node
    int32_t parent, root  # positions in the search; a root's parent is -1
    int32_t link  # to the parent
    # The low point: the earliest position that the subtree reaches without using `link`. If that is
    # before the parent's position, any position before the parent's may be given.
    int32_t low
    int32_t arc  # the next arc to try
    int32_t size, terminals  # the subtree's numbers of nodes and of terminals


cdef inline void discover(
    Graph graph, Visit* visit, int32_t node, int32_t parent, int32_t root, int32_t link
) noexcept nogil:
    visit.node, visit.parent, visit.root, visit.link = node, parent, root, link
    visit.size, visit.terminals = graph.node_size[node], graph.is_terminal[node]


cdef int32_t search_depth_first(
    Graph graph, const uint8_t* down, Visit* visits, int32_t* position, int32_t node, int32_t root
) noexcept nogil
