"""The block-cut tree around the core, the largest block of the usual state.

A search needs to enter only the blocks between a failure and the core. Every other block is summed
up in the *load* of the node on which it hangs.
"""

cimport cython

from netrel._ext.states.differences cimport piece_damage
from netrel._ext.states.state cimport Visit, is_node_down

import numpy as np

from netrel._ext.states.differences import PIECES
from netrel._ext.arrays import scratch

MEMBER = np.dtype([("top", np.int32), ("first", np.int32), ("next", np.int32)])


cdef inline void shift_load(Branches branches, int32_t first, int32_t sign) noexcept nogil:
    """Add the block with this first member to its top's load, or subtract it if `sign` is -1."""
    cdef Pieces* load = &branches.load[branches.members[first].top]
    load.damage += sign * branches.below[first].damage
    load.size += sign * branches.below[first].size
    load.terminals += sign * branches.below[first].terminals


@cython.final
cdef class Branches:
    def __init__(self, State forest not None):
        nodes = forest.graph.node_count
        self.forest = forest
        self.members = np.full(3 * nodes, -1, np.int32).view(MEMBER)
        self.below, self.load = scratch(nodes, PIECES), scratch(nodes, PIECES)
        self.opened, self.blocks = scratch(nodes, np.int32), scratch(nodes, np.int32)

    cdef void learn(self, int32_t count, Rule* rule) noexcept nogil:
        cdef int32_t at, parent
        cdef Visit* visit
        cdef Member* member
        for at in range(count):
            visit = &self.forest.visits[at]
            if visit.parent < 0:
                continue
            member, parent = &self.members[visit.node], self.forest.visits[visit.parent].node
            if visit.low < visit.parent:
                member[0] = self.members[parent]
                self.members[parent].next = visit.node
                continue
            member.top, member.first = parent, visit.node
            self.below[visit.node] = Pieces(
                piece_damage(rule, visit.size, visit.terminals), visit.size, visit.terminals
            )
            shift_load(self, visit.node, 1)

    cdef void open_above(self, int32_t node) noexcept nogil:
        cdef int32_t member
        while self.members[node].top >= 0 and self.forest.position[node] == BARRED:
            member = self.members[node].first
            self.blocks[self.block_count] = member
            self.block_count += 1
            shift_load(self, member, -1)
            while member >= 0:
                open_node(self, member)
                member = self.members[member].next
            node = self.members[node].top

    cdef void open_around(self, int32_t most) noexcept nogil:
        cdef int32_t at = 0, arc, node, neighbour
        while at < self.opened_count <= most:
            node, at = self.opened[at], at + 1
            if self.forest.position[node] != OPEN:
                continue
            for arc in range(
                self.forest.graph.first_arc[node], self.forest.graph.first_arc[node + 1]
            ):
                neighbour = self.forest.graph.arc_node[arc]
                if self.forest.position[neighbour] != BARRED:
                    continue
                if not (
                    self.forest.down[self.forest.graph.arc_link[arc]]
                    or is_node_down(self.forest, neighbour)
                ):
                    open_node(self, neighbour)

    cdef void close(self) noexcept nogil:
        cdef int32_t at
        for at in range(self.opened_count):
            self.forest.position[self.opened[at]] = BARRED
        for at in range(self.block_count):
            shift_load(self, self.blocks[at], 1)
        self.opened_count = self.block_count = 0
