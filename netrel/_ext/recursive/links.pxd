from libc.stdint cimport int32_t, int64_t

from netrel._ext.recursive.working_graph cimport WorkingGraph

cdef enum:
    NONE = -1
    CELL = 4  # doubles in a Node, in a Link, and in the room for the header


cdef struct Node:
    double failure
    double star  # of a terminal: the chance that all its arcs fail; -1 for any other node
    int32_t first, degree  # the list of the arcs that leave it
    int32_t is_terminal
    int32_t winner  # entry of a tournament over the stars, whose leaves follow the last node


cdef struct Link:
    # Link k is the arcs 2 k and 2 k + 1. A removed link keeps its ends.
    double failure
    int32_t origin[2]
    int32_t next[2]
    int32_t previous[2]


cdef class LinkLists(WorkingGraph):
    # Adjacency lists in linear memory. Every write goes through `edit_node` or `edit_link`,
    # which note the cell in a journal, so that undoing a few changes costs no more than they did.
    cdef int32_t node_count
    cdef Node* nodes
    cdef Link* links
    cdef int32_t[::1] journal
    cdef int64_t edits  # since the start; beyond the journal's length, it is all copied back
    cdef char margin_between[64]


cdef inline void note(LinkLists graph, int32_t cell) noexcept nogil:
    if graph.edits < graph.journal.shape[0]:
        graph.journal[graph.edits] = cell
    graph.edits += 1


cdef inline Node* edit_node(LinkLists graph, int32_t node) noexcept nogil:
    """Return a node for writing, and note it in the journal."""
    note(graph, 1 + node)
    return graph.nodes + node


cdef inline Link* edit_link(LinkLists graph, int32_t arc) noexcept nogil:
    """Return an arc's link for writing, and note it in the journal."""
    note(graph, 1 + graph.node_count + (arc >> 1))
    return graph.links + (arc >> 1)


cdef inline int32_t near_end(LinkLists graph, int32_t arc) noexcept nogil:
    return graph.links[arc >> 1].origin[arc & 1]


cdef inline int32_t far_end(LinkLists graph, int32_t arc) noexcept nogil:
    return near_end(graph, arc ^ 1)


cdef inline int32_t next_arc(LinkLists graph, int32_t arc) noexcept nogil:
    return graph.links[arc >> 1].next[arc & 1]


cdef inline void hook(LinkLists graph, int32_t arc, int32_t origin) noexcept nogil:
    """Put an arc at the front of a node's list."""
    cdef Node* node = edit_node(graph, origin)
    cdef Link* link = edit_link(graph, arc)
    link.origin[arc & 1], link.next[arc & 1], link.previous[arc & 1] = origin, node.first, NONE
    if node.first != NONE:
        edit_link(graph, node.first).previous[node.first & 1] = arc
    node.first = arc
    node.degree += 1


cdef inline void unhook(LinkLists graph, int32_t arc) noexcept nogil:
    """Take an arc out of its node's list."""
    cdef int32_t after = next_arc(graph, arc), before = graph.links[arc >> 1].previous[arc & 1]
    cdef Node* node = edit_node(graph, near_end(graph, arc))
    node.degree -= 1
    if before == NONE:
        node.first = after
    else:
        edit_link(graph, before).next[before & 1] = after
    if after != NONE:
        edit_link(graph, after).previous[after & 1] = before


cdef inline int32_t find_link(LinkLists graph, int32_t a, int32_t b) noexcept nogil:
    """Return an arc, in either direction, between two nodes, or NONE."""
    if graph.nodes[a].degree > graph.nodes[b].degree:
        a, b = b, a
    cdef int32_t arc = graph.nodes[a].first
    while arc != NONE and far_end(graph, arc) != b:
        arc = next_arc(graph, arc)
    return arc


cdef void set_star(LinkLists graph, int32_t node, double star) noexcept nogil
cdef int32_t weakest_terminal(LinkLists graph) noexcept nogil
