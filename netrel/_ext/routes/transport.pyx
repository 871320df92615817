"""The demand that cannot flow from the root to the terminals in a state, by maximum flow.

A maximum flow of the intact network is kept, and each state repairs a copy of it by augmenting
paths. What a failed link carried is sent around it, and what cannot be is taken back. So the work
depends on the failures, and hardly on the size of the network.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t

from netrel._ext.sets.flows cimport Edge, Flows
from netrel._ext.states.witness cimport Witness

import numpy as np

from netrel._ext.arrays import scratch

TIE = 1e-10  # a shortfall within this share of the demand is rounding, and counts as none

ROUNDING = 1e-13  # a flow up to this share of the demand counts as none


@cython.final
cdef class Transport(Witness):
    """The loss is the shortfall beyond that of the intact network, or 1 if there is any shortfall.

    The latter is for a question that asks for a probability. Edge i of the flows is link i. Then
    come an edge from each load to a sink, and one that feeds the root. Flows are shares of the
    total demand, or whole units where the problem's `Transport` has such.
    """

    cdef Flows flows
    cdef int32_t feed, sink, failed_count
    cdef int32_t[::1] failed
    cdef double unit, intact_shortfall, most  # the last two are in units
    cdef double whole, slight, rounding  # in units: the demand, and what TIE and ROUNDING are
    cdef bint is_probability

    def __init__(self, problem):
        Witness.__init__(self, problem, 1)
        links, nodes, transport = problem.link_count, problem.node_count, problem.transport
        loads = np.flatnonzero(transport.demand)
        unit, self.is_probability = transport.unit, problem.question.is_probability
        self.unit = unit or transport.total
        self.whole, self.most = round(transport.total / self.unit), transport.most / self.unit
        self.slight, self.rounding = (0.5, 0.5) if unit else (TIE, ROUNDING)
        self.sink, self.feed = nodes, nodes + 1
        self.failed = scratch(3 * links + nodes + 1, np.int32)
        self.flows = Flows(nodes + 2, links + len(loads) + 1)
        capacity = np.concatenate((transport.capacity, transport.demand[loads], [transport.total]))
        capacity = np.minimum(capacity, transport.total) / self.unit
        self.flows.capacity = np.rint(capacity) if unit else capacity
        is_two_way = np.ones(links, bool) if problem.one_way is None else ~problem.one_way
        cdef int32_t edge
        for edge in range(links):
            self.flows.add_edge(
                self.graph.tail[edge], self.graph.head[edge], edge, is_two_way[edge]
            )
        for edge, load in enumerate(loads, links):
            self.flows.add_edge(load, self.sink, edge, False)
        self.flows.add_edge(self.feed, nodes - 1, links + len(loads), False)
        self.flows.lay_out(nodes + 2)
        intact = problem.remember("intact flow", self._intact_flow)
        self.flows.edges.base["start"][:len(intact)] = intact
        self.intact_shortfall = self.whole - intact[len(intact) - 1]
        self.intact_shortfall *= self.intact_shortfall > self.slight

    def _intact_flow(self):
        self.flows.begin()
        with nogil:
            self.flows.send(self.feed, self.sink, self.whole)
        return self.flows.edges.base["flow"][:self.flows.edge_count].copy()

    @property
    def intact_value(self):
        return 0.0 if self.is_probability else self.intact_shortfall * self.unit

    cdef void list_failed(self) noexcept nogil:
        """List in `failed` the links that are down, or that have an end that is down."""
        cdef int32_t at, arc, count = 0, links = self.graph.link_count
        for at in range(links):
            self.failed[count] = at
            count += self.state.down[at]
        for at in range(self.graph.node_count):
            if self.state.down[links + at]:
                for arc in range(self.graph.first_arc[at], self.graph.first_arc[at + 1]):
                    self.failed[count], count = self.graph.arc_link[arc], count + 1
        self.failed_count = count
        self.flows.work += links + self.graph.node_count + 8 * count

    cdef double shortfall(self, double enough) noexcept nogil:
        """Return the demand that is lost, in units, or stop once that exceeds `enough`."""
        cdef int32_t at, tail, head
        cdef double lost = 0, left
        cdef Edge* edge
        self.list_failed()
        self.flows.begin()
        for at in range(self.failed_count):
            self.flows.room(2 * self.failed[at])
            edge = &self.flows.edges[self.failed[at]]
            edge.capacity *= edge.flow != 0
        for at in range(self.failed_count):
            edge = &self.flows.edges[self.failed[at]]
            tail = edge.tail if edge.flow > 0 else edge.head
            head, left = edge.tail ^ edge.head ^ tail, fabs(edge.flow)
            edge.capacity = edge.flow = 0
            left -= self.flows.send(tail, head, left) if left > self.rounding else left
            if left > self.rounding:
                lost += left
                if lost > enough:
                    break
                self.flows.send(tail, self.feed, left)
                self.flows.send(self.sink, head, left)
        self.work = self.flows.work
        return lost if lost > self.slight else 0

    cdef double loss(self) noexcept nogil:
        if self.is_probability:
            return self.intact_shortfall > 0 or self.shortfall(self.slight) > 0
        return self.unit * min(self.shortfall(self.most), self.most)

    cdef int32_t list_lost(self, int32_t* targets) noexcept nogil:
        targets[0] = 0
        if self.is_probability and self.intact_shortfall > 0:
            return 1
        return self.shortfall(self.slight) > 0

    cdef int32_t support(self, int32_t target) noexcept nogil:
        """List in `used` the links that carry flow, and their ends. Return -1 if some is lost."""
        cdef int32_t link, count = 0, links = self.graph.link_count
        cdef const Edge* edge
        cdef double flow
        if self.list_lost(&link):
            return -1
        for link in range(links):
            edge = &self.flows.edges[link]
            flow = edge.flow if edge.priced_at == self.flows.flows else edge.start
            if fabs(flow) > self.rounding:
                self.used[count] = link
                self.used[count + 1], self.used[count + 2] = links + edge.tail, links + edge.head
                count += 3
        self.flows.work += 2 * links
        return count

    cdef int32_t blame(self, int32_t target) noexcept nogil:
        """List the links of the minimum cut at which the last repair ended, and their ends."""
        cdef int32_t at, count = 0, links = self.graph.link_count
        cdef const Edge* edge
        if self.is_probability and self.intact_shortfall > 0:
            return -1
        for at in range(self.flows.list_cut(&self.failed[0])):
            if self.failed[at] < links:
                edge, self.used[count] = &self.flows.edges[self.failed[at]], self.failed[at]
                self.used[count + 1], self.used[count + 2] = links + edge.tail, links + edge.head
                count += 3
        return count
