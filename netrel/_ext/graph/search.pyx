"""Searches."""

from libc.stdint cimport INT32_MAX

import numpy as np

cdef Visit example
VISIT = np.asarray(<Visit[:1]>&example).dtype


cdef int32_t search_depth_first(
    Graph graph, const uint8_t* down, Visit* visits, int32_t* position, int32_t node, int32_t root
) noexcept nogil:
    cdef Visit* visit = &visits[root]
    cdef Visit* child
    cdef int32_t at = root, low = root, found = root + 1, link, seen
    cdef int32_t arc = graph.first_arc[node], end = graph.first_arc[node + 1]
    discover(graph, visit, node, -1, root, -1)
    position[node] = root
    while True:
        while arc < end:
            link, node = graph.arc_link[arc], graph.arc_node[arc]
            arc += 1
            seen = position[node]
            seen = INT32_MAX if down[link] | (link == visit.link) else seen
            if seen >= 0:
                low = min(low, seen)
                continue
            visit.arc, visit.low = arc, low
            visit = &visits[found]
            discover(graph, visit, node, at, root, link)
            position[node] = at = low = found
            found += 1
            arc, end = graph.first_arc[node], graph.first_arc[node + 1]
        visit.low = low
        if at == root:
            return found
        child, at = visit, visit.parent
        visit = &visits[at]
        visit.size += child.size
        visit.terminals += child.terminals
        low = min(low, visit.low)
        arc, end = visit.arc, graph.first_arc[visit.node + 1]


def breadth_first(Graph graph not None, roots):
    cdef int32_t[::1] order = np.empty(graph.node_count, np.int32)
    cdef int32_t[::1] hops = np.full(graph.node_count, -1, np.int32)
    cdef int32_t root, node, arc, done = 0, found = 0
    for root in roots:
        if hops[root] < 0:
            order[found], hops[root], found = root, 0, found + 1
        while done < found:
            node, done = order[done], done + 1
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                if hops[graph.arc_node[arc]] < 0:
                    order[found], found = graph.arc_node[arc], found + 1
                    hops[graph.arc_node[arc]] = hops[node] + 1
    return np.asarray(order)[:found], np.asarray(hops)
