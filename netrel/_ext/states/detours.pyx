"""What stays biconnected when a link fails, found by bidirectional searches around the link.

A *detour* is another path between the link's ends. Without the link, a biconnected graph is a chain
of blocks from one of its ends to the other. So the new cut nodes all lie on any one detour, and are
the nodes of it that no second path bypasses.
"""

cimport cython

import numpy as np

from netrel._ext.arrays import scratch


cdef inline void add_to_proof(Detours core, int32_t part) noexcept nogil:
    if core.proof_count < core.proof.shape[0]:
        core.proof[core.proof_count] = part
    core.proof_count += 1
    core.work += 1


cdef inline int32_t step_back(Detours core, int32_t node) noexcept nogil:
    """Return the node from which a front reached `node`."""
    cdef int32_t link = core.reached_by[node]
    return node ^ core.graph.tail[link] ^ core.graph.head[link]


cdef inline void add_trail(Detours core, int32_t node) noexcept nogil:
    """Add to the proof the links by which a front came to `node`."""
    while core.reached_by[node] >= 0:
        add_to_proof(core, core.reached_by[node])
        node = step_back(core, node)


cdef inline void enqueue(Detours core, Front* front, int32_t node, int32_t link) noexcept nogil:
    core.mark[node], core.reached_by[node] = front.mark, link
    front.queue[front.found] = node
    front.found += 1


cdef inline void start(Detours core, Front* front, int32_t node) noexcept nogil:
    front.done = front.found = 0
    front.mark = max(core.fronts[0].mark, core.fronts[1].mark) + 1
    enqueue(core, front, node, -1)


cdef inline void anchor_at(Detours core, Front* front, int32_t place) noexcept nogil:
    """Start a front afresh from the node at this place on the first detour."""
    front.anchor, front.reach = place, place + front.step
    start(core, front, core.path[place])


cdef inline bint have_crossed(Detours core) noexcept nogil:
    return core.fronts[0].reach > core.fronts[1].reach


cdef inline int64_t work_after_next(Detours core, Front* front) noexcept nogil:
    cdef int32_t node = front.queue[front.done]
    return front.work + core.graph.first_arc[node + 1] - core.graph.first_arc[node]


cdef inline Front* next_front(Detours core) noexcept nogil:
    """Return the front to expand. Equal work on both lets the smaller side run out first."""
    cdef Front* fronts = core.fronts
    return &fronts[work_after_next(core, &fronts[1]) < work_after_next(core, &fronts[0])]


@cython.final
cdef class Detours:
    def __init__(self, Graph graph not None, is_out):
        """`is_out` marks the links that are down, and the nodes outside a biconnected block."""
        cdef int32_t nodes = graph.node_count
        marks, place = scratch(len(is_out), np.uint8), scratch(nodes, np.int32)
        marks[:], place[:] = is_out, -1
        self.graph, self.is_out, self.place = graph, marks, place
        self.size = self.full_size = nodes - np.count_nonzero(is_out[graph.link_count:])
        self.taken, self.proof = scratch(len(is_out), np.int32), scratch(len(is_out), np.int32)
        self.path, self.reached_by = scratch(nodes, np.int32), scratch(nodes, np.int32)
        self.mark, self.queues = scratch(nodes, np.int64), scratch(2 * nodes, np.int32)
        self.fronts[0].queue, self.fronts[1].queue = &self.queues[0], &self.queues[nodes]
        self.fronts[0].step, self.fronts[1].step = 1, -1

    cdef void restore(self) noexcept nogil:
        cdef int32_t at
        for at in range(self.taken_count):
            self.is_out[self.taken[at]] = False
        self.size, self.taken_count, self.proof_count, self.work = self.full_size, 0, 0, 0

    cdef bint remove(self, int32_t part) noexcept nogil:
        cdef int32_t arc, node = part - self.graph.link_count
        if node < 0:
            return self.remove_link(part)
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            if not self.remove_link(self.graph.arc_link[arc]):
                return False
        return True

    cdef bint remove_link(self, int32_t link) noexcept nogil:
        if not holds(self, link) or self.graph.tail[link] == self.graph.head[link]:
            return True
        take_out(self, link)
        cdef int32_t at, length = self.find_path(link)
        if length == 0:
            return False
        for at in range(length):
            self.place[self.path[at]] = at
        cdef bint is_done = self.bypass_path(length)
        for at in range(length):
            self.place[self.path[at]] = -1
        for at in range(2):
            add_to_proof(self, self.graph.link_count + self.path[self.fronts[at].anchor])
        return is_done and is_whole(self)

    cdef int32_t find_path(self, int32_t link) noexcept nogil:
        """Find a detour between the link's ends. Return its number of nodes, or 0 on giving up."""
        cdef int32_t side, at, node, length = 0
        cdef Front* front
        start(self, &self.fronts[0], self.graph.tail[link])
        start(self, &self.fronts[1], self.graph.head[link])
        self.fronts[0].work = self.fronts[1].work = 0
        front = next_front(self)
        while not self.expand(front):
            if front.done == front.found or self.work > self.work_limit:
                return 0
            front = next_front(self)
        for side in range(2):
            node = self.path[length] = self.meeting[side]
            length += 1
            while self.reached_by[node] >= 0:
                node = self.path[length] = step_back(self, node)
                length += 1
            for at in range(0 if side else length // 2):  # the first half came out backwards
                node = self.path[at]
                self.path[at] = self.path[length - 1 - at]
                self.path[length - 1 - at] = node
        return length

    cdef bint bypass_path(self, int32_t length) noexcept nogil:
        """Search from both ends of the detour until all of it between the anchors is bypassed.

        A front that runs out has found a cut node at its reach. What it has found leaves the core,
        and it starts again from that node. Returns False on giving up.
        """
        cdef int32_t at
        cdef Front* front
        anchor_at(self, &self.fronts[0], 0)
        anchor_at(self, &self.fronts[1], length - 1)
        self.fronts[0].work = self.fronts[1].work = 0
        while not have_crossed(self):
            if self.work > self.work_limit:
                return False
            front = next_front(self)
            if self.expand(front):
                break
            if front.done == front.found:
                for at in range(front.found):
                    take_out(self, self.graph.link_count + front.queue[at])
                anchor_at(self, front, front.reach)
        return True

    cdef bint expand(self, Front* front) noexcept nogil:
        """Follow the arcs of a front's next node. Return whether it met or crossed the other."""
        cdef int32_t side = front.step < 0, node = front.queue[front.done]
        cdef int32_t arc, link, neighbour, place, first = self.graph.first_arc[node]
        cdef int32_t end = self.graph.first_arc[node + 1]
        front.done += 1
        front.work += end - first
        self.work += end - first
        for arc in range(first, end):
            link, neighbour = self.graph.arc_link[arc], self.graph.arc_node[arc]
            if self.is_out[link] | (self.mark[neighbour] == front.mark):
                continue
            place = self.place[neighbour]
            if place >= 0:
                if (place - front.reach) * front.step <= 0:
                    continue
                add_to_proof(self, link)
                add_trail(self, node)
                while front.reach != place and not have_crossed(self):
                    enqueue(self, front, self.path[front.reach], -1)
                    front.reach += front.step
                if have_crossed(self):
                    return True
            elif self.mark[neighbour] == self.fronts[1 - side].mark:
                add_to_proof(self, link)
                add_trail(self, node)
                add_trail(self, neighbour)
                self.meeting[side], self.meeting[1 - side] = node, neighbour
                return True
            elif is_in_core(self, neighbour):
                enqueue(self, front, neighbour, link)
        return False
