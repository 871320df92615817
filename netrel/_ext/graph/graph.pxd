from libc.stdint cimport int32_t, uint8_t


cdef class Graph:
    # A graph is checked when it is built and never changes, so kernels index it without checks and
    # threads share it. An *arc* is a link seen from one of its ends.
    cdef readonly int32_t node_count, link_count, terminal_count
    cdef readonly int32_t max_clusters  # up while the terminals lie in no more components
    cdef readonly int32_t min_component  # if not 0, up while some component is this large instead
    cdef readonly bint has_node_failures
    cdef const int32_t[::1] tail, head  # the ends of each link
    cdef const double[::1] link_failure, node_failure
    cdef const uint8_t[::1] is_terminal
    cdef const int32_t[::1] terminals
    cdef const int32_t[::1] node_size  # how many of the user's nodes each node stands for
    # The arcs that leave node v are first_arc[v] <= arc < first_arc[v + 1]. A loop has none.
    cdef const int32_t[::1] first_arc, arc_node, arc_link


cdef inline double either_fails(double a, double b) noexcept nogil:
    """The failure probability of two parts in series, accurate however small both are."""
    return a + b * (1 - a)
