from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.crude.lanes cimport LANES, Lanes
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop


cdef enum Goal:
    CONNECTIVITY
    CLUSTERS
    LARGEST_COMPONENT
    PAIRS
    COMPONENTS


cdef struct Arc:
    int32_t node, row


cdef class BitSearch:
    # A network with the links that cannot fail contracted. Its nodes are in breadth-first order,
    # one *region* (a component of the intact network) after another.
    cdef char margin_before[64]
    cdef readonly object links  # the problem's links that remain, in the order of a scan
    cdef Goal goal
    cdef bint is_wide
    cdef int32_t node_count, limit
    cdef int64_t work  # in nanoseconds
    cdef object link_ends
    cdef Graph graph  # only its arcs are used
    cdef const int32_t[::1] first_arc, region_start, terminals
    cdef const int32_t[:, ::1] arcs
    cdef const int32_t[:, ::1] link_rows  # a link's row and its ends'; empty unless nodes fail
    cdef const uint8_t[::1] is_terminal
    cdef const double[::1] weight, region_weight

    cdef uint64_t[::1] room
    cdef const Lanes* closed  # by an arc's row: the lanes in which the arc cannot be used
    cdef Lanes* gathered  # if nodes fail: by link, the lanes in which it or an end is down
    cdef Lanes* reached  # by node: the lanes in which it is in the giant component
    cdef Lanes* taken  # by node: the lanes in which it is in another component that was found
    cdef Lanes* pending
    cdef uint8_t[::1] is_dirty  # the node has lanes that its neighbours have not been offered
    cdef int32_t[::1] queue
    cdef double size[LANES]  # of the component in hand
    cdef double seen[LANES]  # the weight of the region's components so far

    # The results. Only the lanes that were asked for mean anything.
    cdef Lanes lossy  # the lanes whose loss may be above 0; for a loss of 0 or 1, where it is 1
    cdef int32_t splits[LANES]  # components beyond the intact ones; for CLUSTERS, the clusters
    cdef double amount[LANES]  # the pairs lost, or the largest size
    cdef char margin_after[64]

    # Compute the results for the `wanted` lanes. `down` has the bit vectors of the failures.
    cdef void evaluate(self, const Lanes* down, const Lanes* wanted, Stop stop) noexcept nogil
