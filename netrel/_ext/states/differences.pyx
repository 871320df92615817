"""The difference of every part in one state: the loss with it down, less the loss with it up.

All follow from one depth-first forest. A link that is up matters only if it is a bridge, and a node
that is up separates the subtrees whose low points do not pass it. A part that is down would join
the components around it.
"""

cimport cython
from libc.stdint cimport INT32_MAX

from netrel._ext.states.loss cimport Evaluator, loss_of
from netrel._ext.states.state cimport Visit, is_node_down

import numpy as np

from netrel._ext.arrays import scratch

PIECES = np.dtype([("damage", np.int64), ("size", np.int32), ("terminals", np.int32)])


cdef inline int32_t root_of(Differences differences, int32_t node) noexcept nogil:
    """Return the position of the visit that stands for a node's component."""
    cdef int32_t at = differences.forest.position[node]
    if 0 <= at < INT32_MAX:
        return differences.forest.visits[at].root
    return differences.unvisited_root[node]


@cython.final
cdef class Differences:
    def __init__(self, State forest not None, Evaluator evaluator not None):
        self.forest, self.graph, self.rule = forest, forest.graph, evaluator.rule
        self.value = scratch(forest.down.shape[0], np.float64)
        self.pieces = scratch(self.graph.node_count, PIECES)
        self.is_joined = scratch(forest.visits.shape[0], np.uint8)

    cdef void take_visits(self, int32_t count, int64_t damage) noexcept nogil:
        cdef Rule rule = self.rule
        cdef double loss = loss_of(&rule, damage)
        cdef int32_t at, size, terminals, links = self.graph.link_count
        cdef int64_t others, below, split
        cdef Visit* visit
        cdef Visit* whole
        cdef Pieces* pieces
        for at in range(count - 1, -1, -1):
            visit, pieces = &self.forest.visits[at], &self.pieces[at]
            whole = &self.forest.visits[visit.root]
            others = damage - piece_damage(&rule, whole.size, whole.terminals)
            size, terminals = self.graph.node_size[visit.node], self.graph.is_terminal[visit.node]
            split = pieces.damage + piece_damage(&rule, size, terminals) + piece_damage(
                &rule,
                whole.size - pieces.size - size,
                whole.terminals - pieces.terminals - terminals,
            )
            self.value[links + visit.node] = loss_of(&rule, others + split) - loss
            if visit.low < visit.parent or visit.parent < 0:
                continue
            below = piece_damage(&rule, visit.size, visit.terminals)
            pieces = &self.pieces[visit.parent]
            pieces.damage += below
            pieces.size += visit.size
            pieces.terminals += visit.terminals
            if visit.low == at:
                split = below + piece_damage(
                    &rule, whole.size - visit.size, whole.terminals - visit.terminals
                )
                self.value[visit.link] = loss_of(&rule, others + split) - loss

    cdef void take_failed(self, int32_t part, int64_t damage) noexcept nogil:
        cdef int32_t node = part - self.graph.link_count
        cdef int64_t mended = self.link_repair(part) if node < 0 else self.node_repair(node)
        self.value[part] = loss_of(&self.rule, damage) - loss_of(&self.rule, damage - mended)

    cdef int64_t link_repair(self, int32_t link) noexcept nogil:
        """Return how much less the damage would be if this link, which is down, came up."""
        cdef int32_t tail = self.graph.tail[link], head = self.graph.head[link]
        cdef Visit* one = &self.forest.visits[root_of(self, tail)]
        cdef Visit* other = &self.forest.visits[root_of(self, head)]
        if one == other or is_node_down(self.forest, tail) or is_node_down(self.forest, head):
            return 0
        return (
            piece_damage(&self.rule, one.size, one.terminals)
            + piece_damage(&self.rule, other.size, other.terminals)
            - piece_damage(&self.rule, one.size + other.size, one.terminals + other.terminals)
        )

    cdef int64_t node_repair(self, int32_t node) noexcept nogil:
        """Return how much less the damage would be if this node, which is down, came up."""
        cdef int32_t size = self.graph.node_size[node], terminals = self.graph.is_terminal[node]
        cdef int64_t apart = piece_damage(&self.rule, size, terminals)
        cdef int32_t arc, neighbour, root
        cdef Visit* joined
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            neighbour = self.graph.arc_node[arc]
            root = root_of(self, neighbour)
            if self.forest.down[self.graph.arc_link[arc]] or is_node_down(self.forest, neighbour):
                continue
            if not self.is_joined[root]:
                self.is_joined[root] = True
                joined = &self.forest.visits[root]
                apart += piece_damage(&self.rule, joined.size, joined.terminals)
                size += joined.size
                terminals += joined.terminals
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            self.is_joined[root_of(self, self.graph.arc_node[arc])] = False
        return apart - piece_damage(&self.rule, size, terminals)
