# The breadth-first search for what one node reaches in a state.

from libc.stdint cimport int32_t, uint8_t

from netrel._ext.graph.graph cimport Graph


cdef inline int32_t reach(
    Graph graph, int32_t source, const uint8_t* down, const uint8_t* is_one_way, uint8_t* is_seen,
    int32_t* queue,
) noexcept nogil:
    """List in `queue` the nodes that `source` reaches, mark them in `is_seen`, and count them.

    `down` marks links and then nodes, and is not consulted for `source` itself. The links marked
    in `is_one_way`, which may be NULL, lead only from tail to head.
    """
    cdef int32_t arc, link, node, other, done = 0, found = 1
    queue[0], is_seen[source] = source, True
    while done < found:
        node, done = queue[done], done + 1
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            link, other = graph.arc_link[arc], graph.arc_node[arc]
            if not (
                is_seen[other] | down[link] | down[graph.link_count + other]
                or (is_one_way != NULL and is_one_way[link] and graph.head[link] != other)
            ):
                queue[found], is_seen[other], found = other, True, found + 1
    return found
