"""A tracker for any criterion on components, which keeps a component label for every node.

A repair is judged from the labels alone. A failure searches from both ends of its link in turn
(Even and Shiloach), and a merge relabels the smaller component, so either costs about the smaller
side. For all-terminal `gs` on the 20x20 grid at q = 0.01, this is 1.7 times faster than
`CutTracker`.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.graph.bitset cimport bit_count, bit_of, contains, first_member
from netrel._ext.graph.graph cimport Graph
from netrel._ext.splitting.tracker cimport Tracker
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    CHANGE_COST = 12  # one change costs about as much as labelling this many links afresh


cdef struct Contents:
    int32_t size, terminals


@cython.final
cdef class ComponentTracker(Tracker):
    cdef uint8_t[::1] blockers  # how many of a link and its two ends are down
    cdef int32_t[::1] label, unused, queues
    cdef Contents[::1] contents  # by label
    cdef int64_t[::1] marks
    cdef int64_t last_mark
    cdef int32_t unused_count
    cdef int32_t counted  # components that hold a terminal, or that are large enough
    cdef char margin[64]

    def __init__(self, Graph graph not None):
        super().__init__(graph)
        self.blockers = scratch(graph.link_count, np.uint8)
        self.label = scratch(graph.node_count, np.int32)
        self.unused = scratch(graph.node_count, np.int32)
        self.queues = scratch(2 * graph.node_count, np.int32)
        self.contents = scratch(graph.node_count, [("size", np.int32), ("terminals", np.int32)])
        self.marks = scratch(graph.node_count, np.int64)
        self.label_afresh()

    cdef inline bint counts(self, Contents contents) noexcept nogil:
        """Return whether the criterion counts a component with these contents."""
        if self.graph.min_component:
            return contents.size >= self.graph.min_component
        return contents.terminals > 0

    cdef inline bint is_up(self, int32_t counted) noexcept nogil:
        """Return whether the network is up with this many counted components."""
        return counted > 0 if self.graph.min_component else counted <= self.graph.max_clusters

    cdef bint load(self, const uint64_t* target) noexcept nogil:
        cdef int32_t word, changes = 0, most = self.graph.link_count // CHANGE_COST + 2
        cdef uint64_t members
        for word in range(self.word_count):
            changes += bit_count(self.down[word] ^ target[word])
        self.work += self.word_count
        if changes > most:
            for word in range(self.word_count):
                self.down[word] = target[word]
            self.label_afresh()
        elif changes:
            for word in range(self.word_count):
                members = self.down[word] ^ target[word]
                while members and not is_stopped(self.stop):
                    self.toggle(first_member(word, members))
                    members &= members - 1
        return not self.is_up(self.counted)

    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil:
        cdef uint64_t held = 0, members = self.down[word] ^ target
        cdef int32_t part
        while members and not is_stopped(self.stop):
            part = first_member(word, members)
            if not target & bit_of(part) and self.is_pivotal(part):
                held |= bit_of(part)
            else:
                self.toggle(part)
            members &= members - 1
        return held

    cdef bint is_pivotal(self, int32_t part) noexcept nogil:
        """Whether the repair of a part that is down would bring the network up."""
        cdef Contents merged = Contents(0, 0)
        cdef int32_t arc, counted = self.counted, node = part - self.graph.link_count
        self.last_mark += 1
        self.work += 2
        if node >= 0:
            counted -= self.gather(&merged, node)
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                if self.blockers[self.graph.arc_link[arc]] == 1:
                    counted -= self.gather(&merged, self.graph.arc_node[arc])
        elif self.blockers[part] == 1:
            counted -= self.gather(&merged, self.graph.tail[part])
            counted -= self.gather(&merged, self.graph.head[part])
        return self.is_up(counted + self.counts(merged))

    cdef inline bint gather(self, Contents* merged, int32_t node) noexcept nogil:
        """Add a node's component to `merged`, once. True if that was one of the counted."""
        cdef int32_t label = self.label[node]
        if self.marks[label] == self.last_mark:
            return False
        self.marks[label] = self.last_mark
        merged.size += self.contents[label].size
        merged.terminals += self.contents[label].terminals
        return self.counts(self.contents[label])

    cdef void toggle(self, int32_t part) noexcept nogil:
        """Take a part down if it is up, and else bring it up."""
        cdef bint fails = not contains(&self.down[0], part)
        cdef int32_t arc, node = part - self.graph.link_count
        self.down[part >> 6] ^= bit_of(part)
        if node < 0:
            self.block(part, fails)
            return
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            self.block(self.graph.arc_link[arc], fails)

    cdef inline void block(self, int32_t link, bint more) noexcept nogil:
        """Count one reason `more`, or one fewer, for which a link cannot be used."""
        cdef int32_t tail = self.graph.tail[link], head = self.graph.head[link]
        if more:
            self.blockers[link] += 1
            if self.blockers[link] == 1 and tail != head:
                self.split(tail, head)
            return
        self.blockers[link] -= 1
        if self.blockers[link] or self.label[tail] == self.label[head]:
            return
        if self.contents[self.label[tail]].size > self.contents[self.label[head]].size:
            tail, head = head, tail
        self.release(self.label[tail])
        self.relabel(tail, self.label[head])

    cdef void split(self, int32_t tail, int32_t head) noexcept nogil:
        """Give one end a new label if the two ends of a lost link no longer meet."""
        cdef int32_t* queue[2]
        cdef int32_t[2] expanded = [0, 0]
        cdef int32_t[2] count = [1, 1]
        cdef int32_t node, arc, other, turn = 0
        cdef int64_t first = self.last_mark + 1
        self.last_mark += 2
        queue[0], queue[1] = &self.queues[0], &self.queues[self.graph.node_count]
        queue[0][0], queue[1][0] = tail, head
        self.marks[tail], self.marks[head] = first, first + 1
        while expanded[turn] < count[turn]:
            node = queue[turn][expanded[turn]]
            expanded[turn] += 1
            self.work += self.graph.first_arc[node + 1] - self.graph.first_arc[node]
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                other = self.graph.arc_node[arc]
                if (self.blockers[self.graph.arc_link[arc]] == 0) & (
                    self.marks[other] != first + turn
                ):
                    if self.marks[other] >= first:
                        return
                    self.marks[other] = first + turn
                    queue[turn][count[turn]] = other
                    count[turn] += 1
            if expanded[turn] < count[turn]:
                turn ^= 1
        node = queue[turn][0]
        other = self.label[node]
        self.adjust(other, self.relabel(node, self.claim()), -1)

    cdef inline int32_t claim(self) noexcept nogil:
        """Return an unused label."""
        self.unused_count -= 1
        return self.unused[self.unused_count]

    cdef inline void release(self, int32_t label) noexcept nogil:
        self.adjust(label, self.contents[label], -1)
        self.unused[self.unused_count] = label
        self.unused_count += 1

    cdef inline void adjust(self, int32_t label, Contents change, int32_t sign) noexcept nogil:
        """Add `change` to a label's contents, or subtract it if `sign` is -1."""
        self.counted -= self.counts(self.contents[label])
        self.contents[label].size += sign * change.size
        self.contents[label].terminals += sign * change.terminals
        self.counted += self.counts(self.contents[label])

    cdef Contents relabel(self, int32_t node, int32_t label) noexcept nogil:
        """Give `label` to a node and to all it reaches that lack it. Return what they hold."""
        cdef Contents moved = Contents(0, 0)
        cdef int32_t arc, other, waiting = 1
        self.queues[0] = node
        self.label[node] = label
        while waiting:
            waiting -= 1
            node = self.queues[waiting]
            moved.size += self.graph.node_size[node]
            moved.terminals += self.graph.is_terminal[node]
            self.work += self.graph.first_arc[node + 1] - self.graph.first_arc[node]
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                other = self.graph.arc_node[arc]
                if (self.blockers[self.graph.arc_link[arc]] == 0) & (self.label[other] != label):
                    self.label[other] = label
                    self.queues[waiting] = other
                    waiting += 1
        self.adjust(label, moved, 1)
        return moved

    cdef void label_afresh(self) noexcept nogil:
        """Compute all labels from `down`."""
        cdef const uint64_t* down = &self.down[0]
        cdef int32_t link, node, arc
        for link in range(self.graph.link_count):
            self.blockers[link] = contains(down, link)
        for node in range(self.graph.node_count):
            self.label[node] = -1
            self.unused[node] = node
            self.contents[node] = Contents(0, 0)
            if self.graph.has_node_failures and contains(down, self.graph.link_count + node):
                for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                    self.blockers[self.graph.arc_link[arc]] += 1
        self.unused_count = self.graph.node_count
        self.counted = 0
        for node in range(self.graph.node_count):
            if self.label[node] < 0:
                self.relabel(node, self.claim())
