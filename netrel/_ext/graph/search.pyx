"""Depth-first and breadth-first search of a graph.

The depth-first search computes the low points of Hopcroft and Tarjan, from which callers read the
bridges, the cut nodes and the blocks (biconnected components). It does not recurse.
"""

from libc.stdint cimport INT32_MAX

import numpy as np

cdef Visit example
VISIT = np.asarray(<Visit[:1]>&example).dtype


cdef int32_t search_depth_first(
    Graph graph, const uint8_t* down, Visit* visits, int32_t* position, int32_t node, int32_t root
) noexcept nogil:
    """Search the component of `node`, over the links that are not marked in `down`.

    The nodes found are written to `visits`, from the position `root` on. Returns the next free
    position. `position` holds each node's place in `visits`: on entry it is -1 for a node that may
    be entered, and INT32_MAX for one that may not.
    """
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
    """Search from each of the `roots` in turn, unless an earlier search has reached it.

    Returns the nodes reached, in order, and an array of shape (nodes,) with each node's number of
    links from its root, or -1 if it was not reached.
    """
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


def fewest_hops(Graph graph not None, starts, const uint8_t[:, ::1] leads_to):
    """Return the fewest links from any of `starts` to each node, or -1 where there is no path.

    `leads_to[link]` says whether the link may be passed towards its first end, and its second.
    """
    cdef int32_t[::1] order = np.resize(starts, graph.node_count).astype(np.int32)
    cdef int32_t[::1] hops = np.full(graph.node_count, -1, np.int32)
    cdef int32_t node, arc, link, other, done = 0, found = len(starts)
    hops.base[starts] = 0
    with nogil:
        while done < found:
            node, done = order[done], done + 1
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                link, other = graph.arc_link[arc], graph.arc_node[arc]
                if hops[other] < 0 and leads_to[link, <int32_t>(graph.head[link] == other)]:
                    order[found], hops[other], found = other, hops[node] + 1, found + 1
    return np.asarray(hops)
