"""The differences of a state with few failures, found by searching only around them.

The *core* is the largest block (biconnected component) of the usual state. No single failure
separates it, so it need not be searched. `Core` finds the nodes that the failures take out of it,
and `Branches` the smaller blocks that they touch. A depth-first search of only those nodes gives
every difference that has changed.

For the sensitivities of the lost pairs, `crude-skip` is about 25 times faster with this than with
whole searches on the world backbone at q = 1e-3, and 5 times on the 50x50 grid at q = 0.01.
"""

cimport cython

from netrel._ext.states.branches cimport BARRED, OPEN, open_node
from netrel._ext.states.detours cimport is_in_core, joins_core
from netrel._ext.states.differences cimport Pieces, piece_damage
from netrel._ext.states.loss cimport CLUSTERS, LARGEST_COMPONENT, PAIRS, Evaluator
from netrel._ext.states.state cimport is_node_down

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    NODES_PER_VISIT = 3  # with fewer, a search of the whole network is cheaper
    WORK_PER_VISIT = 3

FEW = 0.1  # with a larger share of the nodes in other blocks, `has_other_blocks` is set


cdef inline void list_part(LocalDifferences local, int32_t part) noexcept nogil:
    local.listed[local.listed_count] = part
    local.listed_count += 1


cdef inline void restore_root(LocalDifferences local, int32_t node) noexcept nogil:
    """Give a node's usual component its usual size and terminals again."""
    cdef int32_t root = local.usual_root[node]
    local.forest.visits[root] = local.usual_visits[root - local.graph.node_count]


@cython.final
cdef class LocalDifferences:
    def __init__(self, Evaluator evaluator not None):
        """The evaluator's current state is taken as the usual state."""
        self.graph, self.state, self.rule = evaluator.graph, evaluator.state, evaluator.rule
        self.usual_damage = evaluator.searched_damage()
        self.core = Core(self.state)
        self.detours = self.core.detours
        on_cycles = self.state.visits.base["low"] < np.arange(self.graph.node_count)
        self.has_other_blocks = on_cycles.sum() - self.detours.size > FEW * self.graph.node_count
        self.listed = scratch(self.state.down.shape[0], np.int32)
        is_core = np.asarray(self.detours.is_out)[self.graph.link_count:] == 0
        self._plant_forest(is_core)
        self.differences = Differences(self.forest, evaluator)
        self.differences.unvisited_root = self.usual_root
        self.branches = Branches(self.forest)
        self._learn_branches(np.flatnonzero(is_core).astype(np.int32))

    def _plant_forest(self, is_core):
        """Set up an empty forest, with one visit at its end for each usual component."""
        nodes, usual = self.graph.node_count, self.state.visits.base
        is_root = usual["parent"] < 0
        self.usual_visits = usual[is_root]
        self.usual_root = (nodes - 1 + np.cumsum(is_root, dtype=np.int32))[self.state.position]
        self.main = self.usual_root[<Py_ssize_t>is_core.argmax()]
        is_barred = is_core | (np.asarray(self.state.down)[self.graph.link_count:] != 0)
        visits = scratch(nodes + np.count_nonzero(is_root), usual.dtype)
        visits[nodes:] = usual[is_root]
        self.forest = State(self.graph)
        self.forest.down, self.forest.visits = self.state.down, visits
        np.asarray(self.forest.position)[:] = np.where(is_barred, BARRED, OPEN)

    def _learn_branches(self, const int32_t[::1] core_nodes):
        """Search from the whole core once, to find its branches and each part's slope."""
        cdef int32_t at, sign
        for at in range(core_nodes.shape[0]):
            self.grow_from_anchor(core_nodes[at])
        self.branches.learn(self.found, &self.rule)
        slope = np.zeros(self.state.down.shape[0])
        if self.rule.kind == PAIRS:  # whose differences are linear in the main component's size
            for sign in (1, -1):
                self.forest.visits[self.main].size += sign
                self.differences.pieces[:] = Pieces(0, 0, 0)
                self.differences.take_visits(self.found, self.usual_damage)
                slope += sign * np.asarray(self.differences.value)
        self.slope, self.found = slope, 0
        self.forest.position[:] = BARRED

    cdef bint find(self) noexcept nogil:
        self.damage, self.listed_count = self.usual_damage, 0
        cdef bint is_known = self.core.remove_failures()
        if is_known:
            is_known = self.search() and self.slopes_suffice()
            if is_known:
                self.list_differences()
            self.work += WORK_PER_VISIT * self.branches.opened_count
            self.restore()
        self.work += self.detours.work + self.detours.taken_count
        self.detours.restore()
        return is_known

    cdef bint search(self) noexcept nogil:
        """Grow the forest. Return False if it would cover too much of the network."""
        cdef int32_t most = self.graph.node_count // NODES_PER_VISIT
        self.open_touched()
        if self.branches.opened_count > most:
            return False
        self.grow_anchored()
        self.branches.open_around(most)
        if self.branches.opened_count > most:
            return False
        self.add_loads()
        self.grow_apart()
        return True

    cdef void open_touched(self) noexcept nogil:
        """Open what has left the core, and the branches in which something failed."""
        cdef int32_t at, arc, part, node, links = self.graph.link_count
        for at in range(self.detours.taken_count):
            if self.detours.taken[at] >= links:
                open_node(self.branches, self.detours.taken[at] - links)
        for at in range(self.state.permanent, self.state.count):
            part = self.state.failed[at]
            node = part - links
            if node >= 0:
                self.open_end(node)
                for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                    self.open_end(self.graph.arc_node[arc])
            elif not self.detours.is_out[part]:
                self.open_end(self.graph.tail[part])
                self.open_end(self.graph.head[part])
        for at in range(self.state.permanent, self.state.count):
            if self.state.failed[at] >= links:
                self.forest.position[self.state.failed[at] - links] = BARRED

    cdef inline void open_end(self, int32_t node) noexcept nogil:
        """Open a node beside a failure, with the blocks between it and the core."""
        cdef bint is_down = is_node_down(self.state, node)
        self.changes_repairs |= is_down
        if self.usual_root[node] == self.main:
            self.branches.open_above(node)
        elif self.forest.position[node] == BARRED and not is_down:
            open_node(self.branches, node)

    cdef void grow_anchored(self) noexcept nogil:
        """Search the open nodes that still hang on the core, from their anchors."""
        cdef int32_t at, arc, node
        for at in range(self.detours.taken_count):
            node = self.detours.taken[at] - self.graph.link_count
            if node >= 0 and self.forest.position[node] == OPEN:
                for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                    if not self.state.down[self.graph.arc_link[arc]]:
                        self.grow_from_anchor(self.graph.arc_node[arc])
        for at in range(self.branches.block_count):
            self.grow_from_anchor(self.branches.members[self.branches.blocks[at]].top)
        self.anchored = self.found

    cdef void grow_from_anchor(self, int32_t node) noexcept nogil:
        if not is_in_core(self.detours, node) or self.forest.position[node] != BARRED:
            return
        cdef int32_t at, first = self.found
        self.found = self.forest.grow_tree(node, first)
        for at in range(first, self.found):
            self.forest.visits[at].root = self.main

    cdef void add_loads(self) noexcept nogil:
        """Count the closed blocks into the visits that they hang on or below."""
        cdef int32_t at
        cdef Visit* visit
        for at in range(self.found):
            visit = &self.forest.visits[at]
            self.differences.pieces[at] = self.branches.load[visit.node]
            visit.size = self.graph.node_size[visit.node] + self.branches.load[visit.node].size
            visit.terminals = self.graph.is_terminal[visit.node]
            visit.terminals += self.branches.load[visit.node].terminals
        for at in range(self.found - 1, 0, -1):
            visit = &self.forest.visits[at]
            if visit.parent >= 0:
                self.forest.visits[visit.parent].size += visit.size
                self.forest.visits[visit.parent].terminals += visit.terminals

    cdef void grow_apart(self) noexcept nogil:
        """Search in full the pieces that hang on no anchor, as all their differences change."""
        cdef int32_t at, node
        cdef Visit* root
        for at in range(self.branches.opened_count):
            node = self.branches.opened[at]
            if self.forest.position[node] == OPEN:
                root = &self.forest.visits[self.found]
                self.found = self.forest.grow_tree(node, self.found)
                self.split_off(node, root.size, root.terminals)
        for at in range(self.anchored, self.found):
            self.differences.pieces[at] = Pieces(0, 0, 0)
        for at in range(self.state.permanent, self.state.count):
            node = self.state.failed[at] - self.graph.link_count
            if node >= 0:
                self.split_off(node, self.graph.node_size[node], self.graph.is_terminal[node])

    cdef void split_off(self, int32_t node, int32_t size, int32_t terminals) noexcept nogil:
        """Take a piece that holds `node` from its usual connected component."""
        cdef Visit* whole = &self.forest.visits[self.usual_root[node]]
        self.damage -= piece_damage(&self.rule, whole.size, whole.terminals)
        whole.size -= size
        whole.terminals -= terminals
        self.damage += piece_damage(&self.rule, whole.size, whole.terminals)
        self.damage += piece_damage(&self.rule, size, terminals)
        self.changes_repairs = True

    cdef bint slopes_suffice(self) noexcept nogil:
        """Set `lost`, and return whether the slopes give the differences of all unlisted parts.

        A loss of 0 or 1 has no slopes, so for it the main component must be as good as usual.
        """
        cdef Visit* main = &self.forest.visits[self.main]
        cdef const Visit* usual = &self.usual_visits[self.main - self.graph.node_count]
        self.lost = usual.size - main.size
        if self.rule.kind == CLUSTERS:
            return self.damage == self.usual_damage and main.terminals == usual.terminals
        if self.rule.kind == LARGEST_COMPONENT:
            return self.damage == self.usual_damage and self.lost == 0
        return True

    cdef void list_differences(self) noexcept nogil:
        """Compute and list the differences of the parts that were searched or are down."""
        cdef int32_t at, part, links = self.graph.link_count
        cdef Visit* visit
        self.differences.take_visits(self.found, self.damage)
        for at in range(self.found):
            visit = &self.forest.visits[at]
            list_part(self, links + visit.node)
            if visit.low == at and visit.parent >= 0:
                list_part(self, visit.link)
        if not self.changes_repairs:
            return
        for at in range(self.state.count):
            part = self.state.failed[at]
            if part < links and joins_core(self.detours, part):
                continue
            self.differences.take_failed(part, self.damage)
            list_part(self, part)
            if part >= links and at >= self.state.permanent:
                self.list_idle_links(part - links)

    cdef void list_idle_links(self, int32_t node) noexcept nogil:
        """List, once each, the links that are up but lead to a node that has failed."""
        cdef int32_t arc, link, neighbour
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            link, neighbour = self.graph.arc_link[arc], self.graph.arc_node[arc]
            if neighbour < node and is_node_down(self.state, neighbour):
                continue
            if not self.state.down[link]:
                self.differences.value[link] = 0
                list_part(self, link)

    cdef void restore(self) noexcept nogil:
        cdef int32_t at, node
        for at in range(self.anchored):
            self.forest.position[self.forest.visits[at].node] = BARRED
        self.branches.close()
        if self.changes_repairs:
            for at in range(self.anchored, self.found):
                restore_root(self, self.forest.visits[at].node)
            for at in range(self.state.permanent, self.state.count):
                node = self.state.failed[at] - self.graph.link_count
                if node >= 0:
                    restore_root(self, node)
        self.found, self.anchored, self.changes_repairs = 0, 0, False
