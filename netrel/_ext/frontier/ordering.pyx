"""The search for a node order that keeps the frontier narrow, by randomized greedy trials.

Each trial places next the node that widens the frontier least, and breaks near ties by its own
weights. An order costs the sum of GROWTH ** width over its links, and the cheapest is kept.
"""

cimport cython
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, int64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random, next_below, next_uniform, seed_random
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

# The typical factor by which each further node on the frontier multiplies the states.
cdef double GROWTH = 3
# The search may look at this many arcs for each state that the best order is expected to have.
cdef double SEARCH_SHARE = 0.03

cdef enum:
    UNSEEN = -1
    PLACED = -2
    OPENING_TRIALS = 6  # with fixed weights; the later trials draw theirs at random


cdef struct Weights:
    # A greedy order takes the node that widens the frontier least, with these weights on ...
    double links  # the change in the number of links that leave the placed nodes
    double age  # how late the node became a candidate
    double noise


@cython.final
cdef class _Search:
    """Orders one block at a time: the nodes first <= node < end, which keep those positions."""

    cdef Graph graph
    cdef Stop stop
    cdef Random random
    cdef Weights weights
    cdef int32_t first, end, placed, departed, seen, candidates, widest
    cdef double best_cost
    cdef int32_t[::1] order, departures, best, best_departures  # nodes, as placed and as they leave
    cdef int32_t[::1] heap, position  # of the candidates; a position may be UNSEEN or PLACED
    cdef int32_t[::1] unplaced  # by node: how many of its neighbours are not placed yet
    cdef int64_t[::1] links_at_width
    cdef double[::1] score

    def __init__(self, Graph graph, bit_generator, Stop stop):
        nodes = graph.node_count
        self.graph, self.stop = graph, stop
        seed_random(&self.random, bit_generator)
        self.order, self.departures = np.zeros((2, nodes), np.int32)
        self.best, self.best_departures = np.zeros((2, nodes), np.int32)
        self.heap, self.position, self.unplaced = np.zeros((3, nodes), np.int32)
        self.links_at_width = np.zeros(nodes + 1, np.int64)
        self.score = np.zeros(nodes)

    cdef void rise(self, int32_t node, int32_t at, double score) noexcept nogil:
        """Put a node in the heap at position `at`, or as far above it as its score takes it."""
        cdef int32_t above
        while at > 0:
            above = self.heap[(at - 1) >> 1]
            if self.score[above] <= score:
                break
            self.heap[at], self.position[above] = above, at
            at = (at - 1) >> 1
        self.heap[at], self.position[node] = node, at

    cdef void withdraw(self, int32_t node) noexcept nogil:
        """Take a node out of the heap: its place sinks to a leaf, which the last node fills."""
        cdef int32_t at = self.position[node], child, last
        self.candidates -= 1
        last = self.heap[self.candidates]
        if last == node:
            return
        while 2 * at + 1 < self.candidates:
            child = 2 * at + 1
            child += self.score[self.heap[child + 1]] < self.score[self.heap[child]]
            if child == self.candidates:
                break
            self.heap[at] = self.heap[child]
            self.position[self.heap[at]] = at
            at = child
        self.rise(last, at, self.score[last])

    cdef void favour(self, int32_t node, double gain) noexcept nogil:
        """Lower a node's score by `gain`, after making it a candidate if it is not one yet."""
        if self.position[node] == UNSEEN:
            self.seen += 1
            self.score[node] = (
                self.weights.links * self.unplaced[node]
                + self.weights.age * self.seen
                + self.weights.noise * next_uniform(&self.random)
            )
            self.position[node] = self.candidates
            self.candidates += 1
        self.score[node] -= gain
        self.rise(node, self.position[node], self.score[node])

    cdef void review(self, int32_t node) noexcept nogil:
        """Let a placed node depart, or favour the last neighbour that it waits for."""
        cdef int32_t arc = self.graph.first_arc[node]
        if self.unplaced[node] == 0:
            self.departures[self.departed] = node
            self.departed += 1
        elif self.unplaced[node] == 1:
            while self.position[self.graph.arc_node[arc]] == PLACED:
                arc += 1
            self.favour(self.graph.arc_node[arc], 1)

    cdef void place(self, int32_t node) noexcept nogil:
        cdef int32_t arc, other, links = 0
        if self.position[node] >= 0:
            self.withdraw(node)
        self.position[node] = PLACED
        self.order[self.placed] = node
        self.placed += 1
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            other = self.graph.arc_node[arc]
            self.unplaced[other] -= 1
            if self.position[other] == PLACED:
                links += 1
                self.review(other)
            else:
                self.favour(other, 2 * self.weights.links + (self.unplaced[other] == 0))
        self.review(node)
        self.links_at_width[self.placed - self.departed] += links
        self.widest = max(self.widest, self.placed - self.departed)

    cdef void begin(self, Weights weights) noexcept nogil:
        cdef int32_t node
        self.weights = weights
        self.placed = self.departed = self.first
        self.seen = self.candidates = self.widest = 0
        for node in range(self.first, self.end):
            self.position[node] = UNSEEN
            self.unplaced[node] = self.graph.first_arc[node + 1] - self.graph.first_arc[node]

    cdef void finish(self) noexcept nogil:
        """Complete the order greedily, and keep it if it is the best so far."""
        cdef int32_t at, spare = self.first
        cdef double cost = 0
        while self.placed < self.end and not is_stopped(self.stop):
            while self.position[spare] == PLACED:
                spare += 1
            self.place(self.heap[0] if self.candidates else spare)
        for at in range(self.widest + 1):
            cost = cost / GROWTH + self.links_at_width[at]
            self.links_at_width[at] = 0
        cost = log(cost) + self.widest * log(GROWTH)
        if cost <= self.best_cost:
            self.best_cost = cost
            for at in range(self.first, self.end):
                self.best[at], self.best_departures[at] = self.order[at], self.departures[at]

    cdef void open_with(self, int32_t trial) noexcept nogil:
        """Begin an opening trial: the first at a terminal, the others where the last one ended."""
        cdef int32_t start = self.order[self.end - 1]
        cdef double slight = 0.01 / (self.end - self.first)
        cdef double[OPENING_TRIALS] links = [0, 0, 0, 0, 0.1, 0.5]
        cdef double[OPENING_TRIALS] ages = [slight, 1e3, 1e3, slight, slight, slight]
        if trial == 0:
            start = self.first
            while start + 1 < self.end and not self.graph.is_terminal[start]:
                start += 1
        self.begin(Weights(links[trial], ages[trial], 0))
        self.place(start)

    cdef void vary(self) noexcept nogil:
        """Begin a random trial: at any node, or with a stretch from either end of the best order.

        The ranges of the weights are wide, so that some trials suit each kind of network.
        """
        cdef Random* random = &self.random
        cdef int32_t at, size = self.end - self.first
        cdef int32_t way = next_below(random, 5), kept = next_below(random, size)
        cdef double links = 0.7 * next_uniform(random)
        cdef double age = exp(-6 * next_uniform(random)) * 0.1
        cdef double noise = next_uniform(random)
        if next_below(random, 3) == 0:
            age = -age / 4
        self.begin(Weights(links * links, age, noise * noise * noise))
        if way == 0:
            self.place(self.first + kept)
            return
        for at in range(kept + 1):
            if way & 1:
                self.place(self.best[self.first + at])
            else:
                self.place(self.best_departures[self.end - 1 - at])

    cdef void run(self, int32_t first, int32_t end, double trials) noexcept nogil:
        cdef int32_t trial = 0
        cdef double size = self.graph.first_arc[end] - self.graph.first_arc[first]
        self.first, self.end, self.best_cost = first, end, INFINITY
        while not is_stopped(self.stop):
            if trial < OPENING_TRIALS:
                self.open_with(trial)
            else:
                self.vary()
            self.finish()
            trial += 1
            if trial >= trials or log(trial * size / SEARCH_SHARE) >= self.best_cost:
                return


def order_nodes(
    Graph graph not None, const int32_t[::1] block_start, double trials, bit_generator,
    Stop stop not None,
):
    """Return the nodes in a narrow order, block by block, after at most `trials` for each.

    Block i has the nodes from `block_start[i]` up to `block_start[i + 1]`. The graph must have no
    loops, parallel links or isolated nodes.
    """
    cdef _Search search = _Search(graph, bit_generator, stop)
    cdef Py_ssize_t block
    with nogil:
        for block in range(block_start.shape[0] - 1):
            search.run(block_start[block], block_start[block + 1], trials)
    stop.check()
    return np.array(search.best)
