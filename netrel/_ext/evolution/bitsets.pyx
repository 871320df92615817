"""The merge process on bit sets, for networks of few nodes where only links fail.

Each component keeps the set of links that leave it, so a merge finds the links that it makes
redundant with one AND per 64 links, however dense the network is.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.evolution.births cimport BirthOrder, next_birth, restart
from netrel._ext.evolution.processor cimport bit_count
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.evolution.trajectory cimport Trajectory
from netrel._ext.graph.unionfind cimport Part, UnionFind, reset

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    LABEL_RUN = 32  # labels are rewritten in runs of a fixed length, which compilers vectorise

MOST_NODES = 128


cdef inline void relabel(uint8_t* labels, uint8_t old, uint8_t new) noexcept nogil:
    cdef int32_t at
    for at in range(LABEL_RUN):
        labels[at] = new if labels[at] == old else labels[at]


cdef struct Forest:
    # A trajectory under way. As a local it stays in registers, where a label's byte could alias
    # any field of an object.
    uint8_t* labels
    Part* parts
    uint64_t* leaving
    uint64_t* dropped
    int32_t label_count, words, stages, clusters, largest


cdef inline void merge(Forest* forest, uint8_t root, uint8_t child) noexcept nogil:
    """Merge two components, or do nothing if they are one, without a branch between the two."""
    cdef int32_t word, start = 0, differ = root != child
    cdef uint64_t* kept = &forest.leaving[root * forest.words]
    cdef const uint64_t* gone = &forest.leaving[child * forest.words]
    cdef uint64_t* dropped = &forest.dropped[forest.stages * forest.words]
    if forest.words == 1:
        dropped[0], kept[0] = kept[0] & gone[0], kept[0] ^ (gone[0] & -<uint64_t>differ)
    else:  # here the caller has ruled out that they are one
        for word in range(forest.words):
            dropped[word], kept[word] = kept[word] & gone[word], kept[word] ^ gone[word]
    while start < forest.label_count:
        relabel(&forest.labels[start], child, root)
        start += LABEL_RUN
    cdef Part* part = &forest.parts[root]
    cdef int32_t terminals = forest.parts[child].terminals & -differ
    forest.clusters -= (part.terminals != 0) & (terminals != 0)
    part.terminals += terminals
    part.link += forest.parts[child].link & -differ
    forest.largest = max(forest.largest, -part.link)
    forest.stages += differ


@cython.final
cdef class BitsetTrajectory(Trajectory):
    """The graph must be simplified, down with no link born, and up with all of them born."""

    cdef Graph graph
    cdef UnionFind sets  # only for each root's counts: `labels` give the roots
    cdef int32_t words  # in a set of links
    cdef int32_t label_count
    cdef bint is_uniform
    cdef uint8_t[::1] labels
    cdef const uint8_t[::1] first_labels
    cdef uint64_t[::1] leaving  # a set for each root
    cdef const uint64_t[::1] first_leaving, all_links
    cdef uint64_t[::1] dropped  # a set for each stage: the links that wait no longer
    cdef uint64_t[::1] waiting

    def __init__(self, Graph graph not None):
        if graph.has_node_failures or graph.node_count > MOST_NODES:
            raise ValueError(f"bit sets take failing links only, and {MOST_NODES} nodes at most")
        self.graph = graph
        self.sets = UnionFind(graph)
        self.component_count = graph.link_count + graph.node_count
        self.most_stages = graph.node_count - 1
        self.words = (graph.link_count + 63) // 64
        self.label_count = (graph.node_count + LABEL_RUN - 1) // LABEL_RUN * LABEL_RUN
        self.is_uniform = np.ptp(graph.link_failure) == 0
        links = np.arange(graph.link_count, dtype=np.uint64)
        leaving = np.zeros((graph.node_count, self.words), np.uint64)
        for ends in np.array([np.asarray(graph.tail), np.asarray(graph.head)]):
            np.bitwise_or.at(leaving, (ends, links // 64), np.uint64(1) << links % 64)
        self.first_leaving = leaving.ravel()
        self.all_links = np.bitwise_or.reduce(leaving)
        self.first_labels = np.arange(self.label_count, dtype=np.uint8)
        self.labels = scratch(self.label_count, np.uint8)
        self.leaving = scratch(leaving.size, np.uint64)
        self.dropped = scratch(leaving.size, np.uint64)
        self.waiting = scratch(self.words, np.uint64)

    cdef inline Forest begin(self) noexcept nogil:
        reset(self.sets)
        memcpy(&self.labels[0], &self.first_labels[0], self.label_count)
        memcpy(&self.leaving[0], &self.first_leaving[0], self.leaving.shape[0] * sizeof(uint64_t))
        return Forest(
            labels=&self.labels[0],
            parts=&self.sets.parts[0],
            leaving=&self.leaving[0],
            dropped=&self.dropped[0],
            label_count=self.label_count,
            words=self.words,
            stages=0,
            clusters=self.sets.clusters,
            largest=self.sets.largest,
        )

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        cdef Forest forest = self.begin()
        cdef Random stream = random[0]
        cdef const int32_t* tail = &self.graph.tail[0]
        cdef const int32_t* head = &self.graph.head[0]
        cdef int32_t link, least = self.graph.min_component
        cdef int32_t most = self.graph.max_clusters
        cdef uint8_t one, other
        restart(order)
        while (forest.largest < least if least else forest.clusters > most):
            if is_stopped(stop):
                return False
            link = next_birth(order, &stream)
            one, other = forest.labels[tail[link]], forest.labels[head[link]]
            if forest.words == 1 or one != other:
                merge(&forest, one, other)
        random[0], self.stages = stream, forest.stages
        return True

    cdef inline double rate_of(self, const uint64_t* links, const double* rates) noexcept nogil:
        cdef int32_t word, count = 0
        cdef uint64_t bits
        cdef double total = 0
        if self.is_uniform:
            if self.words == 1:
                return bit_count(links[0]) * rates[0]
            for word in range(self.words):
                count += bit_count(links[word])
            return count * rates[0]
        for word in range(self.words):
            bits = links[word]
            while bits:
                total += rates[64 * word + bit_count(~bits & (bits - 1))]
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
