from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport Rule, part_damage
from netrel._ext.states.state cimport State


cdef struct Pieces:
    # What a node's failure would cut off below it in the depth-first forest.
    int64_t damage
    int32_t size, terminals


cdef class Differences:
    # The forest may cover only some of the network, provided that the root of each visit has the
    # size and the terminals of its whole component. Two-path pairs are not supported.
    cdef State forest
    cdef Graph graph
    cdef Rule rule
    cdef double[::1] value  # the differences, by part
    cdef const int32_t[::1] unvisited_root  # by node, for those that the forest does not cover
    cdef Pieces[::1] pieces
    cdef uint8_t[::1] is_joined

    # Set the differences of the nodes and bridges of the first `count` visits, in a state with this
    # damage. On entry, `pieces` has for each visit what hangs on it outside the forest.
    cdef void take_visits(self, int32_t count, int64_t damage) noexcept nogil
    # Set the difference of a part that is down.
    cdef void take_failed(self, int32_t part, int64_t damage) noexcept nogil
    cdef int64_t link_repair(self, int32_t link) noexcept nogil
    cdef int64_t node_repair(self, int32_t node) noexcept nogil


cdef inline int64_t piece_damage(Rule* rule, int32_t size, int32_t terminals) noexcept nogil:
    """Return what a component adds to the damage. An empty one adds nothing under any rule."""
    return part_damage(rule, size, terminals != 0)
