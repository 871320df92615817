"""The turnip's merge process on bit sets, for up to 128 nodes that do not fail.

Each component keeps the set of the links that leave it. A merge makes the links in both sets
redundant, and finds them with one AND for 64 links, however dense the network is. On complete:30
with unequal q, this is 2.4 times faster than `GeneralTrajectory`.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.evolution.births cimport BirthOrder, next_birth, restart
from netrel._ext.graph.bitset cimport bit_count, first_member
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.evolution.trajectory cimport Trajectory
from netrel._ext.graph.unionfind cimport UnionFind, find, meets_criterion, reset, unite

import numpy as np

from netrel._ext.arrays import scratch

MOST_NODES = 128


@cython.final
cdef class BitsetTrajectory(Trajectory):
    """The graph must be simplified, down with no link born, and up with all of them born."""

    cdef Graph graph
    cdef UnionFind sets
    cdef int32_t words  # the number of words in a set of links
    cdef bint is_uniform
    cdef uint64_t[::1] leaving  # for each root, the links that leave its component
    cdef const uint64_t[::1] first_leaving, all_links
    cdef uint64_t[::1] dropped  # for each stage, the links that its merge made redundant
    cdef uint64_t[::1] waiting

    def __init__(self, Graph graph not None):
        if graph.has_node_failures or graph.node_count > MOST_NODES:
            raise ValueError(f"bit sets take failing links only, and {MOST_NODES} nodes at most")
        self.graph = graph
        self.sets = UnionFind(graph)
        self.part_count = graph.link_count + graph.node_count
        self.most_stages = graph.node_count - 1
        self.words = (graph.link_count + 63) // 64
        self.is_uniform = np.ptp(graph.link_failure) == 0
        links = np.arange(graph.link_count, dtype=np.uint64)
        leaving = np.zeros((graph.node_count, self.words), np.uint64)
        for ends in np.array([np.asarray(graph.tail), np.asarray(graph.head)]):
            np.bitwise_or.at(leaving, (ends, links // 64), np.uint64(1) << links % 64)
        self.first_leaving = leaving.ravel()
        self.all_links = np.bitwise_or.reduce(leaving)
        self.leaving = scratch(leaving.size, np.uint64)
        self.dropped = scratch(leaving.size, np.uint64)
        self.waiting = scratch(self.words, np.uint64)

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        cdef int32_t link, one, other, root, word, words = self.words
        cdef uint64_t* leaving = &self.leaving[0]
        cdef uint64_t first, second
        memcpy(leaving, &self.first_leaving[0], self.leaving.shape[0] * sizeof(uint64_t))
        reset(self.sets)
        restart(order)
        self.stages = 0
        while not meets_criterion(self.sets):
            if is_stopped(stop):
                return False
            link = next_birth(order, random)
            one = find(self.sets, self.graph.tail[link])
            other = find(self.sets, self.graph.head[link])
            if one == other:
                continue
            root = unite(self.sets, one, other)
            for word in range(words):
                first, second = leaving[one * words + word], leaving[other * words + word]
                self.dropped[self.stages * words + word] = first & second
                leaving[root * words + word] = first ^ second
            self.stages += 1
        return True

    cdef inline double rate_of(self, const uint64_t* links, const double* rates) noexcept nogil:
        """Return the total rate of a set of links."""
        cdef int32_t word, count = 0
        cdef uint64_t bits
        cdef double total = 0
        if self.is_uniform:
            for word in range(self.words):
                count += bit_count(links[word])
            return count * rates[0]
        for word in range(self.words):
            bits = links[word]
            while bits:
                total += rates[first_member(word, bits)]
                bits &= bits - 1
        return total

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t stage, word
        cdef uint64_t bits
        for word in range(self.words):
            bits = self.all_links[word]
            for stage in range(self.stages):
                bits ^= self.dropped[stage * self.words + word]
            self.waiting[word] = bits
        cdef double total = self.rate_of(&self.waiting[0], rates)
        for stage in range(self.stages - 1, -1, -1):
            total += self.rate_of(&self.dropped[stage * self.words], rates)
            totals[stage] = total
