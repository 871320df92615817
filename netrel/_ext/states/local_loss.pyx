"""The loss of a state with few failures, found by searching only around them.

Each link has a random 64-bit signature, such that the signatures across any cut add up to 0 modulo
2 (cycle space sampling). So a failure whose signature is linearly independent of the earlier ones
separates nothing. For any other failure, breadth-first searches run from both ends of the link
until they meet or the smaller side is exhausted. The answer is always exact.

For the lost pairs of the world backbone at q = 1e-4, `crude-skip` is about 20 times faster with
this than with a pass over the whole network.
"""

cimport cython

from netrel._ext.states.loss cimport TWO_PATH_PAIRS, Evaluator, loss_of, part_damage
from netrel._ext.states.state cimport Visit, fail_if_up, repair

import numpy as np

from netrel._ext.arrays import scratch

PART = np.dtype([("size", np.int32), ("terminals", np.int32)])

cdef enum:
    # With fewer links than this for each failure, a pass over the whole network is cheaper.
    LINKS_PER_REMOVAL = 40
    LINKS_PER_DETOUR = 24
    # And with fewer than this for each arc searched. A pass for bridges costs more.
    LINKS_PER_ARC = 4
    LINKS_PER_DETOUR_ARC = 1


cdef inline int32_t degree(Graph graph, int32_t node) noexcept nogil:
    return graph.first_arc[node + 1] - graph.first_arc[node]


cdef inline int64_t damage_of(Rule* rule, Part* part) noexcept nogil:
    return part_damage(rule, part.size, part.terminals != 0)


cdef inline void take_out(LocalLoss local_loss, int32_t link) noexcept nogil:
    local_loss.is_gone[link] = True
    local_loss.removed[local_loss.removed_count] = link
    local_loss.removed_count += 1


cdef inline bint extends_basis(LocalLoss local_loss, uint64_t signature) noexcept nogil:
    """Return whether a signature is independent of the basis, and if so add it to the basis."""
    cdef int32_t at
    if local_loss.rank == 64:
        return False
    for at in range(local_loss.rank):
        signature = min(signature, signature ^ local_loss.basis[at])
    local_loss.basis[local_loss.rank] = signature
    local_loss.rank += signature != 0
    return signature != 0


@cython.final
cdef class LocalLoss:
    def __init__(self, Evaluator evaluator not None):
        """The evaluator's current state is taken as the usual state."""
        self.graph, self.state, self.rule = evaluator.graph, evaluator.state, evaluator.rule
        cdef int32_t links, nodes
        links, nodes = self.graph.link_count, self.graph.node_count
        self.usual_damage = evaluator.searched_damage()
        link_down, node_down = np.split(np.asarray(self.state.down), [links])
        is_gone = scratch(links, np.uint8)
        is_gone[:] = link_down | node_down[self.graph.tail] | node_down[self.graph.head]
        is_gone[np.equal(self.graph.tail, self.graph.head)] = True
        self.is_gone = is_gone
        self.removed, self.moved = scratch(links, np.int32), scratch(nodes, np.int32)
        self.mark = scratch(nodes, np.int64)
        self.reached_by, self.queues = scratch(nodes, np.int32), scratch(2 * nodes, np.int32)
        self.sides[0].queue, self.sides[1].queue = &self.queues[0], &self.queues[nodes]
        self._number_parts()
        self._sign_links()

    def _number_parts(self):
        """Number the failures of the usual state, and count their nodes and terminals."""
        visits = self.state.visits.base
        is_root = visits["parent"] < 0
        part_of, parts = scratch(len(visits), np.int32), scratch(len(visits), PART)
        part_of[visits["node"]] = np.cumsum(is_root) - 1
        self.usual_part_count = self.part_count = np.count_nonzero(is_root)
        for field in PART.names:
            parts[field][:self.part_count] = visits[field][is_root]
        self.part_of, self.usual_part_of = part_of, part_of.copy()
        self.parts, self.usual_parts = parts, parts.copy()

    def _sign_links(self):
        """Give each link a signature, such that those at each node add up to 0 modulo 2.

        All start random, and those of the spanning forest are then corrected from the leaves up.
        """
        self.signature = np.random.SFC64(0).random_raw(self.graph.link_count)
        cdef int32_t at, arc, link
        cdef uint64_t others
        cdef Visit* visit
        for at in range(self.graph.node_count - 1, 0, -1):
            visit, others = &self.state.visits[at], 0
            if visit.parent < 0:
                continue
            for arc in range(
                self.graph.first_arc[visit.node], self.graph.first_arc[visit.node + 1]
            ):
                link = self.graph.arc_link[arc]
                if link != visit.link and not self.is_gone[link]:
                    others ^= self.signature[link]
            self.signature[visit.link] = others

    def examine(self, failures):
        """Evaluate the usual state with these parts down too, for tests.

        Returns the loss, or None if the search gave up, and the result of `has_usual_differences`.
        """
        cdef double loss = loss_of(&self.rule, self.usual_damage)
        cdef bint is_disconnected = False
        cdef int32_t component
        for component in failures:
            if 0 <= component < self.state.down.shape[0]:
                fail_if_up(self.state, component)
        answer = loss if self.find_loss(&loss, &is_disconnected) else None
        is_usual = self.has_usual_differences()
        repair(self.state)
        return answer, is_usual

    cdef bint find_loss(self, double* loss, bint* is_disconnected) noexcept nogil:
        if self.rule.kind == TWO_PATH_PAIRS:
            return self.keeps_blocks()
        if not self.start(LINKS_PER_REMOVAL, LINKS_PER_ARC):
            return False
        cdef bint is_known = self.remove_failures()
        loss[0], is_disconnected[0] = loss_of(&self.rule, self.damage), self.part_count > 1
        self.restore()
        return is_known

    cdef bint has_usual_differences(self) noexcept nogil:
        if self.state.count == self.state.permanent:
            return True
        return self.rule.kind != TWO_PATH_PAIRS and self.keeps_blocks()

    cdef bint start(self, int32_t links_per_failure, int32_t links_per_arc) noexcept nogil:
        """Begin on the current state. Return False if it has too many failures."""
        cdef int64_t failures = self.state.count - self.state.permanent
        self.work_limit = self.work + self.graph.link_count // links_per_arc
        self.damage, self.rank = self.usual_damage, 0
        return failures * links_per_failure <= self.graph.link_count

    cdef bint keeps_blocks(self) noexcept nogil:
        """Return True if each failed link has two disjoint detours between its ends.

        The failures then make no new bridge or cut node. False may also mean that the search gave
        up.
        """
        cdef int32_t at, link
        cdef bint holds = self.start(LINKS_PER_DETOUR, LINKS_PER_DETOUR_ARC)
        for at in range(self.state.permanent, self.state.count):
            link = self.state.failed[at]
            holds = holds and link < self.graph.link_count
            if not holds:
                break
            if not self.is_gone[link]:
                take_out(self, link)
            elif self.graph.tail[link] != self.graph.head[link]:
                holds = False  # an end is always down, and its repair may now be worth less
        for at in range(self.removed_count):
            holds = holds and self.has_two_detours(self.removed[at])
        self.restore()
        return holds

    cdef bint has_two_detours(self, int32_t link) noexcept nogil:
        """Look for a shortest path between the link's ends, then one that shares nothing else."""
        if self.search(link) != MET:
            return False
        cdef int32_t middle = self.meeting_link
        self.bar_path(self.graph.tail[middle], link)
        self.bar_path(self.graph.head[middle], link)
        self.is_gone[middle] = True
        cdef bint has_second = self.search(link) == MET
        self.is_gone[middle] = False
        return has_second

    cdef void bar_path(self, int32_t node, int32_t link) noexcept nogil:
        """Keep the next search off the nodes that led from an end of `link` to `node`."""
        while node != self.graph.tail[link] and node != self.graph.head[link]:
            self.mark[node] = self.last_mark + 1
            node ^= self.graph.tail[self.reached_by[node]] ^ self.graph.head[self.reached_by[node]]

    cdef bint remove_failures(self) noexcept nogil:
        """Remove the links that the failures take down. Return False if a search gave up."""
        cdef int32_t at, arc, component, node
        for at in range(self.state.permanent, self.state.count):
            component = self.state.failed[at]
            node = component - self.graph.link_count
            if node < 0:
                if not self.remove(component):
                    return False
                continue
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                if not self.remove(self.graph.arc_link[arc]):
                    return False
        return True

    cdef bint remove(self, int32_t link) noexcept nogil:
        """Remove one link, and split off what that separates. Return False on giving up."""
        if self.is_gone[link]:
            return True
        take_out(self, link)
        if extends_basis(self, self.signature[link]):
            return True
        cdef Outcome outcome = self.search(link)
        if outcome == ENCLOSED:
            self.split_off(self.enclosed)
        return outcome != TOO_FAR

    cdef void split_off(self, Side* side) noexcept nogil:
        """Make the nodes of an exhausted search a component of their own, and update the damage."""
        cdef Part* old = &self.parts[self.part_of[side.queue[0]]]
        cdef Part* piece = &self.parts[self.part_count]
        cdef int32_t at, node
        piece.size = piece.terminals = 0
        for at in range(side.found):
            node = side.queue[at]
            piece.size += self.graph.node_size[node]
            piece.terminals += self.graph.is_terminal[node]
            if self.part_of[node] < self.usual_part_count:
                self.moved[self.moved_count] = node
                self.moved_count += 1
            self.part_of[node] = self.part_count
        self.part_count += 1
        self.damage -= damage_of(&self.rule, old)
        old.size -= piece.size
        old.terminals -= piece.terminals
        self.damage += damage_of(&self.rule, old) + damage_of(&self.rule, piece)

    cdef void restore(self) noexcept nogil:
        """Go back to the usual state."""
        cdef int32_t at, part
        for at in range(self.removed_count):
            self.is_gone[self.removed[at]] = False
        for at in range(self.moved_count):
            part = self.usual_part_of[self.moved[at]]
            self.part_of[self.moved[at]] = part
            self.parts[part] = self.usual_parts[part]
        self.removed_count = self.moved_count = 0
        self.part_count = self.usual_part_count

    cdef Outcome search(self, int32_t link) noexcept nogil:
        """Search from both ends of a removed link, and return how the two searches ended.

        Both get equal work, so that the smaller side is exhausted first. Each call uses three new
        marks: one for the nodes that `bar_path` has barred, and one for each side.
        """
        cdef int64_t barred = self.last_mark + 1, mark
        cdef int32_t at, node, arc, neighbour
        cdef Side* side
        self.last_mark += 3
        for at in range(2):
            side, node = &self.sides[at], self.graph.head[link] if at else self.graph.tail[link]
            side.queue[0], side.done, side.found = node, 0, 1
            side.work = degree(self.graph, node)
            self.mark[node] = side.mark = barred + 1 + at
        while self.work <= self.work_limit:
            side = &self.sides[self.sides[1].work < self.sides[0].work]
            node = side.queue[side.done]
            self.work += degree(self.graph, node)
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                link, neighbour = self.graph.arc_link[arc], self.graph.arc_node[arc]
                mark = self.mark[neighbour]
                if self.is_gone[link] | (mark == side.mark) | (mark == barred):
                    continue
                if mark > barred:
                    self.meeting_link = link
                    return MET
                self.mark[neighbour], self.reached_by[neighbour] = side.mark, link
                side.queue[side.found] = neighbour
                side.found += 1
            side.done += 1
            if side.done == side.found:
                self.enclosed = side
                return ENCLOSED
            side.work += degree(self.graph, side.queue[side.done])
        return TOO_FAR
