from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.local_loss cimport LocalLoss
from netrel._ext.states.loss cimport Evaluator, Rule
from netrel._ext.states.parts cimport Parts
from netrel._ext.states.state cimport State


cdef struct Vertex:
    # Nodes that stay together whatever is repaired. A node that is down is a vertex of its own.
    double weight
    int32_t size, terminals
    int32_t node  # one of them


cdef struct Edge:
    int32_t one, other, link


cdef struct Mark:
    # A vertex in a depth-first search.
    int32_t place, low, parent, edge, arc


cdef class Quotient:
    cdef char margin_before[64]
    cdef Graph graph
    cdef State state
    cdef Rule rule
    cdef Evaluator evaluator
    cdef Parts parts
    cdef LocalLoss local
    cdef bint needs_split  # a state loses nothing unless it is disconnected
    cdef bint has_dead_ends  # some nodes count for nothing but the paths through them
    cdef readonly int64_t work  # in nominal nanoseconds
    cdef int32_t score  # of the last loss: its clusters, or minus the nodes in excess of failing

    cdef const double[::1] node_weight
    cdef const int32_t[::1] position  # of each node in the order in which `parts` ranks them
    cdef const int32_t[::1] home  # by node: its vertex when nothing is down
    cdef const Vertex[::1] homes
    cdef double[::1] home_sum
    cdef int32_t[::1] vertex_at  # by position, in that order or in that of the state's search

    cdef Vertex[::1] vertices, merged
    cdef Edge[::1] edges
    cdef int32_t vertex_count, merged_count, edge_count
    cdef int32_t[::1] label, first_arc, arcs, order
    cdef Mark[::1] marks
    cdef char margin_after[64]

    # Return the loss with these parts down and no others. This overwrites `state`.
    cdef double loss_with(self, const int32_t* parts, int32_t count) noexcept nogil
    # Find the vertices of `state` by a pass over the network, and return its loss.
    cdef double build(self) noexcept nogil
    # After `build` has found a loss, find the edges. A link within one vertex becomes an edge only
    # if `is_pinned` marks it, as a part of a known cut.
    cdef void connect(self, const uint8_t* is_pinned) noexcept nogil
    # Return the loss from the quotient graph, with all parts outside `mask` up. It may be NULL.
    cdef double loss(self, const uint8_t* mask) noexcept nogil
    # Merge the vertices that the last `loss`, which must have had no mask, found to be joined.
    cdef void contract(self, const uint8_t* is_pinned) noexcept nogil
    # Drop the edges and vertices that lie on no path between terminals, unless they are pinned.
    cdef void prune(self, const uint8_t* is_pinned) noexcept nogil
    # List the parts that are down and still matter, and return how many.
    cdef int32_t list_down(self, int32_t* parts) noexcept nogil
