"""Maximum flows by augmenting paths, each found by a breadth-first search from both ends.

This is the method of Edmonds and Karp. The search always extends the end that has done less work,
so it stays near the smaller side of a cut.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

import numpy as np

from netrel._ext.arrays import scratch

EDGE = np.dtype(
    [("tail", "i4"), ("head", "i4"), ("part", "i4"), ("is_two_way", "i4"), ("flow", "f8"),
     ("capacity", "f8"), ("start", "f8"), ("priced_at", "i8")]
)
cdef double FULL = 1e-14  # the share of an edge's capacity below which its room is rounding
cdef double FINITE = 1e300  # any capacity above this is infinite


cdef inline int32_t arc_tail(Flows flows, int32_t arc) noexcept nogil:
    return flows.edges[arc >> 1].head if arc & 1 else flows.edges[arc >> 1].tail


cdef int32_t search(Flows self, int32_t source, int32_t sink, double least) noexcept nogil:
    """Seek a path with more room than `least`. Return the arc where its halves meet, or -1."""
    cdef int32_t side, at, arc, vertex, other
    cdef int64_t[2] costs
    cdef Front* front
    self.searches += 1
    for side in range(1 + (sink >= 0)):
        front, vertex = &self.fronts[side], sink if side else source
        front.queue[0], front.done, front.found, front.scanned = vertex, 0, 1, 0
        self.seen[vertex], self.reached_by[vertex] = 2 * self.searches + side, -1
    while True:
        for side in range(1 + (sink >= 0)):
            front = &self.fronts[side]
            if front.done == front.found:
                self.closed_side = side
                return -1
            vertex = front.queue[front.done]
            costs[side] = front.scanned + self.first_arc[vertex + 1] - self.first_arc[vertex]
        side = sink >= 0 and costs[1] < costs[0]
        front = &self.fronts[side]
        vertex, front.scanned = front.queue[front.done], costs[side]
        front.done += 1
        for at in range(self.first_arc[vertex], self.first_arc[vertex + 1]):
            arc = self.arcs[at]
            other = arc_tail(self, arc ^ 1)
            self.work += 14
            if self.seen[other] == 2 * self.searches + side or self.room(arc ^ side) <= least:
                continue
            if self.seen[other] >> 1 == self.searches:
                return arc ^ side
            if self.is_sink[other]:
                self.reached_by[other] = -1
                return arc
            self.seen[other], self.reached_by[other] = 2 * self.searches + side, arc ^ side
            front.queue[front.found] = other
            front.found += 1


cdef double augment(Flows self, int32_t meeting, double most) noexcept nogil:
    """Send up to `most` along the path through the arc `meeting`, and return how much went.

    The first turn finds the room of the path, and the second fills it.
    """
    cdef int32_t turn, side, arc
    for turn in range(2):
        for side in range(2):
            arc = meeting if side == 0 else self.reached_by[arc_tail(self, meeting ^ 1)]
            while arc >= 0:
                if turn:
                    self.edges[arc >> 1].flow += -most if arc & 1 else most
                else:
                    most = min(most, self.room(arc))
                arc = self.reached_by[arc_tail(self, arc ^ side)]
    return most


cdef class Flows:
    """A flow network, with room for so many vertices and edges, that can be laid out many times."""

    def __init__(self, int32_t most_vertices, int32_t most_edges):
        self.edges, self.arcs = scratch(most_edges + 1, EDGE), scratch(2 * most_edges + 1, np.int32)
        self.first_arc = scratch(most_vertices + 2, np.int32)
        self.reached_by = scratch(most_vertices, np.int32)
        self.seen, self.is_sink = scratch(most_vertices, np.int64), scratch(most_vertices, np.uint8)
        self.queues = scratch(2 * most_vertices, np.int32)
        self.fronts[0].queue, self.fronts[1].queue = &self.queues[0], &self.queues[most_vertices]

    cdef double price(self, int32_t part) noexcept nogil:
        return self.capacity[part]

    cdef void add_edge(self, int32_t tail, int32_t head, int32_t part, bint both) noexcept nogil:
        self.edges[self.edge_count] = Edge(tail, head, part, both, 0, 0, 0, -1)
        self.edge_count += 1

    cdef void lay_out(self, int32_t vertex_count) noexcept nogil:
        cdef int32_t at, vertex
        memset(&self.first_arc[0], 0, (vertex_count + 2) * sizeof(int32_t))
        memset(&self.is_sink[0], 0, vertex_count)
        for at in range(2 * self.edge_count):
            self.first_arc[arc_tail(self, at) + 2] += 1
        for at in range(vertex_count):
            self.first_arc[at + 2] += self.first_arc[at + 1]
        for at in range(2 * self.edge_count):
            vertex = arc_tail(self, at) + 1
            self.arcs[self.first_arc[vertex]] = at
            self.first_arc[vertex] += 1
        self.work += 15 * self.edge_count + 2 * vertex_count

    cdef double room(self, int32_t arc) noexcept nogil:
        cdef Edge* edge = &self.edges[arc >> 1]
        if edge.priced_at != self.flows:
            edge.priced_at, edge.flow = self.flows, edge.start
            edge.capacity = self.price(edge.part)
        cdef double room = edge.capacity - edge.flow
        if arc & 1:
            room = edge.capacity + edge.flow if edge.is_two_way else edge.flow
        return room if room > FULL * min(edge.capacity, 1e3) else 0

    cdef void begin(self) noexcept nogil:
        self.flows += 1

    cdef double send(self, int32_t source, int32_t sink, double enough) noexcept nogil:
        cdef double sent = 0
        cdef int32_t meeting
        self.work += 120
        if source == sink or self.is_sink[source]:
            return enough
        if enough == INFINITY and search(self, source, sink, FINITE) >= 0:
            return enough
        while sent < enough * (1 - FULL):
            meeting = search(self, source, sink, 0)
            if meeting < 0:
                return sent
            sent += augment(self, meeting, enough - sent)
        return enough

    cdef int32_t list_cut(self, int32_t* edges) noexcept nogil:
        cdef int32_t place, at, arc, vertex, count = 0, side = self.closed_side
        cdef const Front* front = &self.fronts[side]
        for place in range(front.found):
            vertex = front.queue[place]
            for at in range(self.first_arc[vertex], self.first_arc[vertex + 1]):
                arc = self.arcs[at]
                if self.seen[arc_tail(self, arc ^ 1)] != 2 * self.searches + side and (
                    self.edges[arc >> 1].is_two_way or (arc & 1) == side
                ):
                    edges[count], count = arc >> 1, count + 1
        return count
