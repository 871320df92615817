"""Crude Monte Carlo that draws a link only when a search reaches it.

This suits large networks whose links are mostly down. The search skips from one working link of a
node to the next. Each link has the *hazard* -log(q), and the next that works is the one at which
the summed hazards pass an exponential variate. So a sample costs what it visits. Between two
terminals the search runs from both, a level at a time.
"""

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.sampling.sampler cimport Sampler

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import SeriesMoments

cdef double CERTAIN = 40  # a hazard that no exponential variate exceeds

cdef enum:
    # What a sample knows of a node. The first two have 1 added for the search from the far end.
    REACHED = 0
    SEARCHED = 2  # and its links have been drawn
    DOWN = 4
    MARKS = 8


@cython.final
cdef class Hazards:
    """The hazards of the links that lead out of each node, or with `inwards` into it."""

    cdef double[::1] sums  # by arc: of its node's arcs up to this one
    cdef double[::1] all_down  # by node: the chance that none works

    def __init__(self, Graph graph not None, const uint8_t[::1] is_one_way, bint inwards):
        cdef int32_t node, arc, link
        cdef double total
        self.sums, self.all_down = np.empty(graph.arc_link.shape[0]), np.empty(graph.node_count)
        with nogil:
            for node in range(graph.node_count):
                total = 0
                for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                    link = graph.arc_link[arc]
                    if not is_one_way[link] or (graph.head[link] == node) == inwards:
                        total += min(-log(graph.link_failure[link]), CERTAIN)
                    self.sums[arc] = total
                self.all_down[node] = exp(-total)


def hazards_of(problem):
    """Return those of the search from the root, and of any from the other end."""
    is_one_way = np.zeros(problem.link_count, bool) if problem.one_way is None else problem.one_way
    outwards = inwards = Hazards(problem.graph, is_one_way.view(np.uint8), False)
    if problem.one_way is not None and problem.graph.terminal_count == 2:
        inwards = Hazards(problem.graph, is_one_way.view(np.uint8), True)
    return outwards, inwards


cdef struct Search:
    const double* sums
    const double* all_down
    int32_t* queue
    int32_t done, found, side
    double pending  # the hazards of the nodes in the queue, about as many as their working links


@cython.final
cdef class LazySampler(Sampler):
    """A sample is the weight of the loads that the last terminal does not reach, or else 1 for any.

    It takes connectivity, hop limits and supply, with failing nodes and one-way links.
    """

    cdef Graph graph
    cdef Hazards outwards, inwards
    cdef int32_t[:, ::1] queues
    cdef int64_t[::1] marks  # by node: `now`, if this sample has met it, plus what is known of it
    cdef int64_t[::1] times_reached  # by node; None unless it is a table
    cdef const double[::1] weights  # by node
    cdef object loads
    cdef double total_weight
    cdef int32_t hop_limit, left  # the second counts the terminals that are not yet reached
    cdef int64_t now
    cdef readonly int64_t work  # in nominal nanoseconds

    def __init__(self, problem):
        self.graph, nodes, rows = problem.graph, problem.node_count, problem.rows
        self.outwards, self.inwards = problem.memo(hazards_of)
        self.queues, self.marks = np.empty((2, nodes), np.int32), scratch(nodes, np.int64)
        self.hop_limit, self.times_reached = min(problem.question.hop_limit or nodes, nodes), None
        if rows is not None:
            self.loads, self.times_reached = rows.ends[:, 0], scratch(nodes, np.int64)
            self.weights = np.bincount(self.loads, rows.weights, nodes)
            self.total_weight = rows.weights.sum()

    def begin(self):
        if self.times_reached is not None:
            self.times_reached[:] = 0

    def series(self, samples):
        if self.times_reached is None:
            return {}
        lost = (samples - np.asarray(self.times_reached)[self.loads]) / max(samples, 1)
        return {"rows": SeriesMoments("row", samples, lost, np.sqrt(lost * (1 - lost)))}

    cdef inline void meet(self, Search* search, int32_t node) noexcept nogil:
        """Draw a node that this sample has not met yet, and queue it if it is up."""
        self.marks[node] = self.now + DOWN
        if self.graph.has_node_failures:
            if next_uniform(&self.random) < self.graph.node_failure[node]:
                return
        self.marks[node] = self.now + REACHED + search.side
        search.queue[search.found] = node
        search.found += 1
        self.left -= self.graph.is_terminal[node]
        if self.graph.first_arc[node] < self.graph.first_arc[node + 1]:
            search.pending += 1 + search.sums[self.graph.first_arc[node + 1] - 1]

    cdef inline bint advance(self, Search* search) noexcept nogil:
        """Draw the links of a level's nodes. Return True once one leads to the other search.

        A link to a node that the other search has searched was drawn then, and is down.
        """
        cdef int32_t node, low, high, middle, last, end = search.found
        cdef double level
        search.pending = 0
        while search.done < end:
            node, search.done = search.queue[search.done], search.done + 1
            self.marks[node] += SEARCHED
            self.work += 10
            level = next_uniform(&self.random)
            if level <= search.all_down[node]:
                continue
            level, low = -log(level), self.graph.first_arc[node]
            last = self.graph.first_arc[node + 1] - 1
            while level < search.sums[last]:
                high = last
                while low < high:
                    middle = low + (high - low >> 1)
                    if search.sums[middle] > level:
                        high = middle
                    else:
                        low = middle + 1
                node = self.graph.arc_node[low]
                if self.marks[node] < self.now:
                    self.meet(search, node)
                elif self.marks[node] == self.now + REACHED + (search.side ^ 1):
                    return True
                level = search.sums[low] - log(next_uniform(&self.random))
                self.work += 40
        return False

    cdef inline Search start(self, Hazards hazards, int32_t side, int32_t node) noexcept nogil:
        cdef Search search = Search(
            &hazards.sums[0], &hazards.all_down[0], &self.queues[side, 0], 0, 0, side, 0
        )
        self.meet(&search, node)
        return search

    cdef double draw(self) noexcept nogil:
        cdef int32_t at, hops = 0, terminals = self.graph.terminal_count
        cdef double served = 0
        self.now, self.left, self.work = self.now + MARKS, terminals, self.work + 20
        cdef Search far, near = self.start(self.outwards, 0, self.graph.terminals[terminals - 1])
        if terminals == 2 and self.times_reached is None:
            far = self.start(self.inwards, 1, self.graph.terminals[0])
            while hops < self.hop_limit and near.done < near.found and far.done < far.found:
                if self.advance(&far if far.pending <= near.pending else &near):
                    return 0
                hops += 1
            return 1
        while hops < self.hop_limit and near.done < near.found and self.left:
            self.advance(&near)
            hops += 1
        if self.times_reached is None:
            return self.left > 0
        for at in range(near.found):
            self.times_reached[near.queue[at]] += 1
            served += self.weights[near.queue[at]]
        return max(self.total_weight - served, 0) if self.left else 0
