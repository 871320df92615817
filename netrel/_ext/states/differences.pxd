from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport Rule, part_damage
from netrel._ext.states.state cimport State


cdef struct Pieces:
    # What a node's failure would cut off below it in the depth-first forest.
    int64_t damage
    int32_t size, terminals


cdef class Differences:
    # Reads from a depth-first forest the loss with a component down, less the loss with it up.
    # The forest may cover part of the network, if each visit's root has the size and terminals of
    # its whole connected component. Not for two-path pairs.
    cdef State forest
    cdef Graph graph
    cdef Rule rule
    cdef double[::1] value  # by component
    cdef const int32_t[::1] unvisited_root  # by node, for those that the forest does not cover
    cdef Pieces[::1] pieces
    cdef uint8_t[::1] is_joined

    # Set the values of the nodes and the bridges of the first `count` visits. On entry, `pieces`
    # has for each what hangs on it outside the forest.
    cdef void take_visits(self, int32_t count, int64_t damage) noexcept nogil
    # Set the value of a component that is down.
    cdef void take_failed(self, int32_t component, int64_t damage) noexcept nogil
    cdef int64_t link_repair(self, int32_t link) noexcept nogil
    cdef int64_t node_repair(self, int32_t node) noexcept nogil


cdef inline int64_t piece_damage(Rule* rule, int32_t size, int32_t terminals) noexcept nogil:
    """An empty piece adds no damage under any rule."""
    return part_damage(rule, size, terminals != 0)
