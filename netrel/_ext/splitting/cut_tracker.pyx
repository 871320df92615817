"""A tracker for terminal connectivity, which watches one cut that is down.

Only the repair of a part in that cut needs a search, which is bidirectional, so most changes cost
nothing. For `gs` between the corners of the 50x50 grid at q = 0.01, this is 9 times faster than
`ComponentTracker`. Where a repair only opens a small pocket, the cut is moved past the pocket and
not found anew. That gains 1.6 times between two inner nodes of the 30x30 grid.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from netrel._ext.graph.bitset cimport contains, discard, first_member, insert
from netrel._ext.graph.graph cimport Graph
from netrel._ext.splitting.tracker cimport Tracker

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.graph.search import breadth_first

cdef enum:
    SMALL_SIDE = 16  # nodes; a side this small is cheaper to find again than to extend


cdef struct Arc:
    int32_t node, link


cdef struct Search:
    # Nodes found from one terminal. Those in `found` carry `mark`.
    int32_t* found
    int32_t count
    int64_t mark


@cython.final
cdef class CutTracker(Tracker):
    # `cut` separates the terminals by itself, since it blocks every way out of a set of nodes, the
    # *side*. While the network is down, all of `cut` is down. `pivotal` holds parts whose repair is
    # known to bring the network up. That knowledge rests on the paths in `witness`, and is dropped
    # when a part of those fails.
    cdef uint64_t[::1] cut, pivotal, witness
    cdef bint has_cut
    cdef int32_t side_size
    cdef int64_t side_mark, last_mark
    cdef int64_t[::1] side, marks
    cdef int32_t[::1] near_nodes, far_nodes, stack
    cdef const Arc[::1] arcs  # those of each node end with the nearest to the first terminal
    cdef char margin[64]

    def __init__(self, Graph graph not None):
        if graph.terminal_count < 2 or graph.max_clusters != 1 or graph.min_component:
            raise ValueError("the criterion must be that terminals are connected")
        super().__init__(graph)
        self.cut = scratch(self.word_count, np.uint64)
        self.pivotal = scratch(self.word_count, np.uint64)
        self.witness = scratch(self.word_count, np.uint64)
        self.side = scratch(graph.node_count, np.int64)
        self.marks = scratch(graph.node_count, np.int64)
        self.near_nodes = scratch(graph.node_count, np.int32)
        self.far_nodes = scratch(graph.node_count, np.int32)
        self.stack = scratch(graph.node_count, np.int32)
        ends = np.asarray(graph.arc_node)
        origins = np.repeat(np.arange(graph.node_count), np.diff(graph.first_arc))
        _, hops = breadth_first(graph, [graph.terminals[0]])
        order = np.argsort(origins * graph.node_count - hops[ends], kind="stable")
        arcs = np.zeros(len(ends) + 1, [("node", np.int32), ("link", np.int32)])
        arcs["node"][:len(ends)] = ends[order]
        arcs["link"][:len(ends)] = np.asarray(graph.arc_link)[order]
        self.arcs = arcs

    cdef bint load(self, const uint64_t* target) noexcept nogil:
        cdef uint64_t repaired = 0
        cdef int32_t word
        for word in range(self.word_count):
            self.overwrite(word, target[word])
            repaired |= self.cut[word] & ~target[word]
        self.work += self.word_count
        return (self.has_cut and not repaired) or self.find_cut()

    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil:
        cdef uint64_t repairs, bit, done, held = 0
        while True:
            repairs = self.cut[word] & ~target
            if not repairs:
                self.overwrite(word, target)
                return held
            bit = repairs & (~repairs + 1)
            done = bit - 1
            self.overwrite(word, (target & done) | (self.down[word] & ~done))
            if self.pivotal[word] & bit or not self.repair(first_member(word, bit)):
                held |= bit
                target |= bit

    cdef inline void overwrite(self, int32_t word, uint64_t target) noexcept nogil:
        """Set one word of `down`, and forget the pivotal parts if that breaks their paths."""
        if target & ~self.down[word] & self.witness[word]:
            memset(&self.witness[0], 0, self.word_count * sizeof(uint64_t))
            memset(&self.pivotal[0], 0, self.word_count * sizeof(uint64_t))
        self.down[word] = target

    cdef bint repair(self, int32_t part) noexcept nogil:
        """Bring up a part of the cut and return True, unless that would bring the network up."""
        discard(&self.down[0], part)
        if (self.side_size > SMALL_SIDE and self.extend_side(part)) or self.find_cut():
            return True
        insert(&self.down[0], part)
        insert(&self.pivotal[0], part)
        return False

    cdef inline bint is_node_down(self, int32_t node) noexcept nogil:
        return self.graph.has_node_failures and contains(
            &self.down[0], self.graph.link_count + node
        )

    cdef inline void begin(self, Search* search, int32_t* found, int32_t node) noexcept nogil:
        self.last_mark += 1
        search.found, search.count, search.mark = found, 1, self.last_mark
        found[0] = node
        self.marks[node] = search.mark

    cdef inline bint expand(self, Search* search, int32_t node, int64_t goal) noexcept nogil:
        """Add the neighbours of a node to a search. True at once if one is marked `goal`."""
        cdef const Arc* arc = &self.arcs[self.graph.first_arc[node]]
        cdef const Arc* end = &self.arcs[self.graph.first_arc[node + 1]]
        cdef const uint64_t* down = &self.down[0]
        cdef uint64_t* witness = &self.witness[0]
        cdef int64_t* marks = &self.marks[0]
        cdef int64_t mark
        self.work += end - arc
        while arc < end:
            mark = marks[arc.node]
            if (mark != search.mark) & (not contains(down, arc.link)):
                if not self.is_node_down(arc.node):
                    insert(witness, arc.link)
                    if self.graph.has_node_failures:
                        insert(witness, self.graph.link_count + arc.node)
                    if mark == goal:
                        return True
                    marks[arc.node] = search.mark
                    search.found[search.count] = arc.node
                    search.count += 1
            arc += 1
        return False

    cdef bint find_cut(self) noexcept nogil:
        """Look for a cut that is down, and adopt it. Return False if there is none.

        A breadth-first search from the first terminal takes turns with a greedy search towards it
        from each other terminal. So a cut costs its smaller side, and a path about its length.
        """
        cdef Search near, far
        cdef int32_t index, at, before, waiting, expanded = 0
        if self.graph.has_node_failures and self.find_failed_terminal():
            return True
        self.begin(&near, &self.near_nodes[0], self.graph.terminals[0])
        for index in range(1, self.graph.terminal_count):
            if self.marks[self.graph.terminals[index]] == near.mark:
                continue
            self.begin(&far, &self.far_nodes[0], self.graph.terminals[index])
            self.stack[0] = far.found[0]
            waiting = 1
            while True:
                waiting -= 1
                before = far.count
                if self.expand(&far, self.stack[waiting], near.mark):
                    break
                for at in range(before, far.count):
                    self.stack[waiting] = far.found[at]
                    waiting += 1
                if not waiting:
                    return self.adopt(&far)
                if self.expand(&near, near.found[expanded], far.mark):
                    break
                expanded += 1
                if expanded == near.count:
                    return self.adopt(&near)
            if index + 1 < self.graph.terminal_count:
                for at in range(far.count):
                    self.marks[far.found[at]] = near.mark
                    near.found[near.count + at] = far.found[at]
                near.count += far.count
        return False

    cdef bint find_failed_terminal(self) noexcept nogil:
        """If a terminal is down, make it the cut and return True."""
        cdef int32_t index, part
        for index in range(self.graph.terminal_count):
            part = self.graph.link_count + self.graph.terminals[index]
            if contains(&self.down[0], part):
                self.clear_side()
                insert(&self.cut[0], part)
                return True
            insert(&self.witness[0], part)
        return False

    cdef void clear_side(self) noexcept nogil:
        memset(&self.cut[0], 0, self.word_count * sizeof(uint64_t))
        self.has_cut = True
        self.side_size = 0
        self.side_mark += 1

    cdef bint adopt(self, const Search* search) noexcept nogil:
        """Make the nodes of a finished search the side, and its border the cut. Return True."""
        self.clear_side()
        self.add_to_side(search)
        return True

    cdef void add_to_side(self, const Search* search) noexcept nogil:
        """Add the nodes of a finished search to the side, and what stopped it to the cut."""
        cdef int32_t at, node, index
        cdef Arc arc
        for at in range(search.count):
            self.side[search.found[at]] = self.side_mark
        self.side_size += search.count
        for at in range(search.count):
            node = search.found[at]
            for index in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                arc = self.arcs[index]
                if self.side[arc.node] == self.side_mark:
                    continue
                if contains(&self.down[0], arc.link):
                    insert(&self.cut[0], arc.link)
                else:
                    insert(&self.cut[0], self.graph.link_count + arc.node)

    cdef bint extend_side(self, int32_t part) noexcept nogil:
        """Take a repaired part out of the cut, if it only opens a small pocket with no terminal.

        The pocket then joins the side. Returns whether that was so.
        """
        cdef Search pocket
        cdef int32_t at = 0, node = part - self.graph.link_count
        if node < 0:
            node = self.graph.tail[part]
            if self.side[node] == self.side_mark:
                node = self.graph.head[part]
        if self.side[node] != self.side_mark:
            if self.is_node_down(node):
                insert(&self.cut[0], self.graph.link_count + node)
            else:
                self.begin(&pocket, &self.far_nodes[0], node)
                while at < pocket.count:
                    if self.graph.is_terminal[pocket.found[at]] or 4 * at > self.side_size:
                        return False
                    self.expand_outside(&pocket, pocket.found[at])
                    at += 1
                self.add_to_side(&pocket)
        discard(&self.cut[0], part)
        return True

    cdef void expand_outside(self, Search* pocket, int32_t node) noexcept nogil:
        """As `expand`, but leave out the neighbours that are in the side."""
        cdef int32_t at, before = pocket.count, kept = pocket.count
        self.expand(pocket, node, -1)
        for at in range(before, pocket.count):
            if self.side[pocket.found[at]] != self.side_mark:
                pocket.found[kept] = pocket.found[at]
                kept += 1
        pocket.count = kept
