"""Minimum cuts between terminals, by Dinic's maximum flows, each starting from the one before.

Every terminal in turn sends flow to the terminals before it, and then joins them, as in the method
of Hao and Orlin. The flow that is left behind begins and ends among those, so it changes the
capacity of no later cut. In a random order the nearest earlier terminal is close, so all the flows
together cost only a few passes over the network.

The flows of sets/flows.pyx take only one augmenting path for each search. With that rule here, the
benchmark's case of two terminals on linked islands takes over 5 times as long.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

cdef int64_t UNBREAKABLE = <int64_t>1 << 61
INFINITE_WEIGHT = UNBREAKABLE


@cython.final
cdef class FlowNetwork:
    """A flow network whose arcs come in opposite pairs, and take their capacities from parts.

    `ends` and `components` have shape (pairs, 2). `components` has the part of the arc forwards and
    of the arc backwards, or -1 for an arc without capacity. `node_size` is by node.
    """

    cdef const int32_t[::1] first_arc, arc_head, arc_back, arc_component, node_size
    cdef int64_t[::1] residual
    cdef uint8_t[::1] is_sink
    cdef int32_t[::1] level  # -1 outside the latest search
    cdef int32_t[::1] queue, next_arc, path
    cdef int32_t reached  # how many nodes of `queue` the latest search holds
    cdef int32_t[::1] starts, members, sides, sources
    cdef int32_t cut_count
    cdef int64_t budget
    cdef Stop stop
    cdef readonly int64_t work  # arcs looked at in the latest call

    def __init__(self, ends, components, node_size):
        origins = np.asarray(ends, np.int32).ravel()
        nodes, arcs = len(node_size), len(origins)
        if np.size(components) != arcs or np.any((origins < 0) | (origins >= nodes)):
            raise ValueError("the arcs do not fit the nodes")
        order = np.argsort(origins, kind="stable")
        position = np.empty(arcs, np.int32)
        position[order] = np.arange(arcs)
        degrees = np.bincount(origins, minlength=nodes)
        self.first_arc = np.concatenate(([0], np.cumsum(degrees))).astype(np.int32)
        self.arc_head = origins[order ^ 1]
        self.arc_back = position[order ^ 1]
        self.arc_component = np.asarray(components, np.int32).ravel()[order]
        self.node_size = np.array(node_size, np.int32)
        self.level = np.full(nodes, -1, np.int32)
        self.queue, self.next_arc, self.path, self.sides = np.zeros((4, nodes + 1), np.int32)
        self.sources = np.zeros(nodes + 1, np.int32)
        self.starts = np.zeros(nodes + 2, np.int32)
        self.members = np.zeros(2 * arcs + 1, np.int32)

    def separate(self, weights, roots, terminals, int64_t limit, int64_t slack, int64_t budget,
                 Stop stop not None):
        """Find a minimum cut of each of `terminals` from `roots` and from the terminals before it.

        `weights` has each part's capacity, a whole number. A cut is kept if it weighs less than
        `limit`, and less than `slack` above the lightest so far.

        Returns where each cut starts, the cuts' parts, the size of the terminal's side of each,
        that terminal, and whether every terminal had its turn within `budget` arcs of work.
        """
        self.residual = np.append(weights, 0).astype(np.int64)[np.asarray(self.arc_component)]
        marks = np.zeros(self.level.shape[0], np.uint8)
        marks[roots] = 1
        self.is_sink = marks
        cdef const int32_t[::1] sources = np.arange(len(marks), dtype=np.int32)[terminals]
        self.cut_count = 0
        self.budget = budget
        self.work = self.arc_head.shape[0]
        self.stop = stop
        with nogil:
            self.separate_all(sources, min(limit, UNBREAKABLE), slack)
        stop.check()
        starts = np.array(self.starts[:self.cut_count + 1])
        members = np.array(self.members[:self.starts[self.cut_count]])
        sides = np.array(self.sides[:self.cut_count])
        found = np.array(self.sources[:self.cut_count])
        return starts, members, sides, found, not self.must_end()

    cdef inline bint must_end(self) noexcept nogil:
        return self.work > self.budget or is_stopped(self.stop)

    cdef void separate_all(
        self, const int32_t[::1] sources, int64_t limit, int64_t slack
    ) noexcept nogil:
        cdef int64_t flow, lightest = limit
        cdef int32_t source, depth
        cdef Py_ssize_t turn
        for turn in range(sources.shape[0]):
            source = sources[turn]
            if self.is_sink[source]:
                continue
            flow = 0
            while flow < limit:
                depth = self.search(source)
                if self.must_end():
                    return
                if not depth:
                    self.keep_cut(flow < lightest)
                    lightest = min(lightest, flow)
                    limit = min(limit, lightest + slack)
                    break
                flow += self.block(source, depth, limit - flow)
            self.is_sink[source] = True

    cdef int32_t search(self, int32_t source) noexcept nogil:
        """Give nodes their distance from `source`. Return that of the nearest sink, or 0."""
        cdef int32_t at, arc, node, other
        for at in range(self.reached):
            self.level[self.queue[at]] = -1
        self.queue[0] = source
        self.level[source] = 0
        self.next_arc[source] = self.first_arc[source]
        self.reached = 1
        at = 0
        while at < self.reached and not is_stopped(self.stop):
            node = self.queue[at]
            at += 1
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                other = self.arc_head[arc]
                if self.residual[arc] == 0 or self.level[other] >= 0:
                    continue
                if self.is_sink[other]:
                    self.work += arc - self.first_arc[node] + 2
                    return self.level[node] + 1
                self.level[other] = self.level[node] + 1
                self.next_arc[other] = self.first_arc[other]
                self.queue[self.reached] = other
                self.reached += 1
            self.work += self.first_arc[node + 1] - self.first_arc[node] + 2
        return 0

    cdef int64_t block(self, int32_t source, int32_t depth, int64_t wanted) noexcept nogil:
        """Send a blocking flow, up to `wanted`, on paths of `depth` arcs. Return its amount."""
        cdef int64_t sent = 0
        cdef int32_t arc, length = 0, node = source
        while sent < wanted and not self.must_end():
            arc = self.advance(node, length + 1, depth)
            if arc >= 0:
                self.path[length] = arc
                length += 1
                node = self.arc_head[arc]
                if length == depth:
                    sent += self.augment(depth, wanted - sent)
                    length, node = 0, source
            elif length:
                length -= 1
                node = self.arc_head[self.arc_back[self.path[length]]]
                self.next_arc[node] += 1
            else:
                break
        return sent

    cdef inline int32_t advance(self, int32_t node, int32_t level, int32_t depth) noexcept nogil:
        """Return an arc with room from `node` to `level`, or -1. At `depth` only sinks count."""
        cdef int32_t other, arc = self.next_arc[node], last = self.first_arc[node + 1]
        while arc < last:
            other = self.arc_head[arc]
            if self.residual[arc] and (
                self.is_sink[other] != 0 if level == depth else self.level[other] == level
            ):
                break
            arc += 1
        self.work += arc - self.next_arc[node] + 2
        self.next_arc[node] = arc
        return arc if arc < last else -1

    cdef int64_t augment(self, int32_t length, int64_t amount) noexcept nogil:
        cdef int32_t at, arc, back
        for at in range(length):
            amount = min(amount, self.residual[self.path[at]])
        for at in range(length):
            arc = self.path[at]
            back = self.arc_back[arc]
            if self.residual[arc] < UNBREAKABLE:
                self.residual[arc] -= amount
            self.residual[back] = min(self.residual[back] + amount, UNBREAKABLE)
        return amount

    cdef void keep_cut(self, bint is_lightest) noexcept nogil:
        """Record the arcs out of the latest search. If room is short, only if `is_lightest`."""
        cdef int32_t at, arc, node, end, side = 0
        while self.starts[self.cut_count] > self.arc_head.shape[0]:
            if not is_lightest:
                return
            self.cut_count -= 1
        end = self.starts[self.cut_count]
        for at in range(self.reached):
            node = self.queue[at]
            side += self.node_size[node]
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                if self.level[self.arc_head[arc]] < 0 and self.arc_component[arc] >= 0:
                    self.members[end] = self.arc_component[arc]
                    end += 1
        self.sides[self.cut_count], self.sources[self.cut_count] = side, self.queue[0]
        self.cut_count += 1
        self.starts[self.cut_count] = end
