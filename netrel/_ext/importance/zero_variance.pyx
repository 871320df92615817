"""Approximate zero-variance importance sampling (L'Ecuyer, Rubino, Saggadi and Tuffin 2011).

Parts are decided one at a time. One goes down with probability q u0 / (q u0 + (1 - q) u1), where u0
and u1 are the probabilities of the likeliest cut that is left with the part down and with it up. A
sample is the likelihood ratio.

With capacities of -ln q, the likeliest cut is a minimum cut. Each terminal keeps a maximum flow to
the terminals before it, found by shortest augmenting paths (Edmonds and Karp), and the least of
those flows is the cut's weight. A decision changes one capacity, so the flows are repaired and not
found anew.
"""

cimport cython
from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch

# Capacities are whole numbers, so that a flow is 0 exactly when the network is down. Rounding them
# changes the law of the draws a little, which the likelihood ratio makes up for.
cdef double UNITS = 65536
cdef int64_t PERFECT = <int64_t>1 << 61


@cython.final
cdef class ZeroVarianceSampler(Sampler):
    """Samples the probability that a flow network's `terminals` are not all connected.

    `ends` has shape (edges, 2) and `is_two_way` shape (edges,). The first `len(failure)` edges are
    decided, in order, and the others never fail. `outside` is the probability of a failure outside
    this network, so a sample is outside + (1 - outside) * the likelihood ratio.
    """

    cdef const int32_t[::1] arc_tail  # an arc is twice an edge, plus 1 if it leaves from the head
    cdef const int32_t[::1] first_arc, arcs, terminals
    cdef const int32_t[::1] turn  # by vertex: its place in `terminals`, or else their number
    cdef const uint8_t[::1] is_two_way
    cdef const double[::1] failure
    cdef const int64_t[::1] first_capacity
    cdef int64_t[::1] capacity
    # Flow k leaves terminal k + 1. The amounts are by edge, then by flow.
    cdef int64_t[::1] amounts, values, first_amounts, first_values, values_if_down
    cdef int32_t[::1] touched, queue, reached_by
    cdef int64_t[::1] seen
    cdef int32_t flow_count, touched_count
    cdef int64_t searches, endless  # no cut weighs `endless`
    cdef double outside
    cdef bint has_first_flows
    cdef readonly int64_t work

    def __init__(self, int32_t vertex_count, ends, is_two_way, failure, terminals, double outside):
        tails = np.array(ends, np.int32).ravel()
        edges, flows = len(is_two_way), len(terminals) - 1
        named = np.concatenate((tails, terminals))
        if len(tails) != 2 * edges or len(failure) > edges or flows < 1 or not edges:
            raise ValueError("the edges or the terminals do not make a flow network")
        if not 0 <= named.min() <= named.max() < vertex_count:
            raise ValueError("an end or a terminal is not a vertex")
        degrees = np.bincount(tails, minlength=vertex_count)
        self.first_arc = np.append(0, np.cumsum(degrees)).astype(np.int32)
        self.arc_tail, self.arcs = tails, np.argsort(tails, kind="stable").astype(np.int32)
        self.is_two_way = np.array(is_two_way, np.uint8)
        self.terminals = np.array(terminals, np.int32)
        turn = np.full(vertex_count, flows + 1, np.int32)
        turn[terminals] = np.arange(flows + 1)
        weights = np.maximum(np.rint(-UNITS * np.log(failure)), 1).astype(np.int64)
        self.first_capacity = np.append(weights, np.full(edges - len(weights), PERFECT, np.int64))
        self.turn, self.failure, self.outside = turn, np.array(failure, np.float64), outside
        self.flow_count, self.endless = flows, weights.sum() + 1
        self.capacity, self.seen = scratch(edges, np.int64), scratch(vertex_count, np.int64)
        self.amounts, self.first_amounts = [scratch(edges * flows, np.int64) for _ in range(2)]
        self.values, self.first_values = [scratch(flows, np.int64) for _ in range(2)]
        self.values_if_down, self.touched = scratch(flows, np.int64), scratch(flows, np.int32)
        self.queue, self.reached_by = [scratch(vertex_count, np.int32) for _ in range(2)]

    cdef inline int64_t* amount(self, int32_t flow, int32_t edge) noexcept nogil:
        return &self.amounts[<Py_ssize_t>edge * self.flow_count + flow]

    cdef inline int64_t room(self, int32_t flow, int32_t arc) noexcept nogil:
        """Return the residual capacity of an arc for one flow."""
        cdef int32_t edge = arc >> 1
        if arc & 1:
            return self.is_two_way[edge] * self.capacity[edge] + self.amount(flow, edge)[0]
        return self.capacity[edge] - self.amount(flow, edge)[0]

    cdef int32_t search(
        self, int32_t flow, int32_t start, int32_t goal, int32_t last_turn, bint backwards
    ) noexcept nogil:
        """Search one flow's residual graph breadth first from `start`, or `backwards` towards it.

        Returns the first vertex reached that is `goal` or a terminal with a turn up to `last_turn`,
        or -1 if there is none.
        """
        cdef int32_t at, arc, vertex, other, done = 0, found = 1
        self.searches += 1
        self.queue[0], self.reached_by[start], self.seen[start] = start, -1, self.searches
        if self.turn[start] <= last_turn:
            return start
        while done < found:
            vertex = self.queue[done]
            done += 1
            self.work += 2 + self.first_arc[vertex + 1] - self.first_arc[vertex]
            for at in range(self.first_arc[vertex], self.first_arc[vertex + 1]):
                arc = self.arcs[at]
                other = self.arc_tail[arc ^ 1]
                if self.seen[other] == self.searches or self.room(flow, arc ^ backwards) <= 0:
                    continue
                self.seen[other], self.reached_by[other] = self.searches, arc
                if other == goal or self.turn[other] <= last_turn:
                    return other
                self.queue[found] = other
                found += 1
        return -1

    cdef int64_t push(self, int32_t flow, int32_t end, int64_t most, bint backwards) noexcept nogil:
        """Send up to `most` along the path of the last search, and return the amount sent."""
        cdef int32_t arc = self.reached_by[end]
        while arc >= 0:
            most = min(most, self.room(flow, arc ^ backwards))
            arc = self.reached_by[self.arc_tail[arc]]
        arc = self.reached_by[end]
        while arc >= 0:
            self.amount(flow, arc >> 1)[0] += -most if (arc ^ backwards) & 1 else most
            arc = self.reached_by[self.arc_tail[arc]]
        return most

    cdef void fill(self, int32_t flow, int64_t most) noexcept nogil:
        """Raise a flow to its maximum, which is known not to exceed `most`."""
        cdef int32_t end
        while self.values[flow] < most and not is_stopped(self.stop):
            end = self.search(flow, self.terminals[flow + 1], -1, flow, False)
            if end < 0:
                return
            self.values[flow] += self.push(flow, end, most - self.values[flow], False)

    cdef void divert(self, int32_t flow, int32_t edge) noexcept nogil:
        """Take a flow off an edge that has lost its capacity: around it, or back to a terminal.

        The paths exist, since the flow came to the edge and left it somehow.
        """
        cdef int64_t sent, excess = self.amount(flow, edge)[0]
        cdef int32_t end, arc = 2 * edge + (excess < 0), source = self.terminals[flow + 1]
        cdef int32_t before = self.arc_tail[arc], after = self.arc_tail[arc ^ 1]
        excess = max(excess, -excess)
        cdef int64_t deficit = excess
        self.amount(flow, edge)[0] = 0
        while excess:
            end = self.search(flow, before, after, flow + 1, False)
            sent = self.push(flow, end, excess, False)
            excess -= sent
            if end == after:
                deficit -= sent
            elif end == source:
                self.values[flow] -= sent
        while deficit:
            end = self.search(flow, after, -1, flow + 1, True)
            sent = self.push(flow, end, deficit, True)
            deficit -= sent
            if end == source:
                self.values[flow] += sent

    cdef int64_t lightest(self) noexcept nogil:
        """Return the weight of the minimum cut, or `endless` if the terminals are surely joined."""
        cdef int32_t flow
        cdef int64_t least = self.endless
        for flow in range(self.flow_count):
            least = min(least, self.values[flow])
        return least

    cdef void list_touched(self, int32_t edge) noexcept nogil:
        """List the flows that use an edge. The others stay maximal whatever becomes of it."""
        cdef int32_t flow
        self.touched_count = 0
        self.work += 2 + self.flow_count // 2
        for flow in range(self.flow_count):
            if self.amount(flow, edge)[0] and self.values[flow] < self.endless:
                self.touched[self.touched_count] = flow
                self.touched_count += 1

    cdef double ratio_of_cuts(self, int32_t edge) noexcept nogil:
        """Return u1 / u0, the likeliest cut's probability with the edge up over that with it down.

        It leaves the edge up, and `values_if_down` ready for `take_down`.
        """
        cdef int32_t at, flow
        cdef int64_t before, most, weight = self.capacity[edge], if_down = self.lightest()
        for at in range(self.touched_count):
            flow = self.touched[at]
            before = most = self.values[flow]
            if self.amount(flow, edge)[0] == weight or self.amount(flow, edge)[0] == -weight:
                most = self.endless  # only a full edge can be in a minimum cut
            self.capacity[edge] = 0
            self.divert(flow, edge)
            self.fill(flow, before)
            self.values_if_down[flow] = self.values[flow]
            if_down = min(if_down, self.values[flow])
            self.capacity[edge] = PERFECT
            if self.values[flow] < before:
                self.fill(flow, most)
        cdef int64_t if_up = self.lightest()
        return 0 if if_up == self.endless else exp((if_down - if_up) / UNITS)

    cdef void take_down(self, int32_t edge) noexcept nogil:
        cdef int32_t at, flow
        self.capacity[edge] = 0
        for at in range(self.touched_count):
            flow = self.touched[at]
            self.divert(flow, edge)
            self.fill(flow, self.values_if_down[flow])

    cdef void start(self) noexcept nogil:
        """Restore the capacities and the maximum flows of the undecided network."""
        cdef int32_t flow
        cdef int64_t work = self.work
        cdef size_t size = self.amounts.shape[0] * sizeof(int64_t)
        memcpy(&self.capacity[0], &self.first_capacity[0], self.capacity.shape[0] * sizeof(int64_t))
        memcpy(&self.amounts[0], &self.first_amounts[0], size)
        memcpy(&self.values[0], &self.first_values[0], self.flow_count * sizeof(int64_t))
        if not self.has_first_flows:  # found here, where it can be interrupted
            for flow in range(self.flow_count):
                self.fill(flow, self.endless)
            if is_stopped(self.stop):
                return
            memcpy(&self.first_amounts[0], &self.amounts[0], size)
            memcpy(&self.first_values[0], &self.values[0], self.flow_count * sizeof(int64_t))
            self.has_first_flows = True
        self.work = work + size // 32

    cdef double draw(self) noexcept nogil:
        cdef int32_t edge
        cdef double failure, ratio, total, likelihood = 1
        self.start()
        for edge in range(self.failure.shape[0]):
            if is_stopped(self.stop):
                break
            self.list_touched(edge)
            failure = self.failure[edge]
            ratio = self.ratio_of_cuts(edge) if self.touched_count else 1
            total = failure + (1 - failure) * ratio
            if ratio == 0 or next_uniform(&self.random) * total < failure:
                likelihood *= total
                self.take_down(edge)
                if self.lightest() == 0:
                    break
            else:
                likelihood *= total / ratio
                self.capacity[edge] = PERFECT
        return self.outside + (1 - self.outside) * likelihood
