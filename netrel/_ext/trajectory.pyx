"""One evolution of a network, for any criterion, with failing links and nodes.

The births only build a union-find whose links carry the stage that made them. Which links each
merge made redundant is read from it afterwards, in one pass in the order of memory.
"""

cimport cython
from libc.string cimport memcpy, memset

from netrel._ext.births cimport next_birth, restart
from netrel._ext.closure cimport WAITING
from netrel._ext.stop cimport is_stopped
from netrel._ext.unionfind cimport attach, find, meets_criterion, reset

import numpy as np

from netrel.arrays import scratch


cdef class Trajectory:
    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        return False

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        pass


cdef inline void merge(GeneralTrajectory self, int32_t root, int32_t child) noexcept nogil:
    cdef int32_t swap = (root ^ child) & -<int32_t>(
        self.sets.parts[root].link > self.sets.parts[child].link
    )
    root, child = root ^ swap, child ^ swap  # by size, without a branch that cannot be predicted
    attach(self.sets, root, child)
    self.joined_at[child] = self.stages
    if self.closure is not None:
        self.closure.note_merge(root, child, self.stages)


cdef inline void end_stage(GeneralTrajectory self, int32_t component) noexcept nogil:
    self.born[self.stages] = component
    self.stages += 1
    self.lifetime[component] = self.stages


cdef inline bint is_born(GeneralTrajectory self, int32_t node) noexcept nogil:
    # A node that closure dropped passes too, but no link or node that is born later touches one.
    return self.lifetime[self.graph.link_count + node] != WAITING


cdef inline void bear_link(GeneralTrajectory self, int32_t link) noexcept nogil:
    cdef int32_t tail = self.graph.tail[link], head = self.graph.head[link]
    cdef int32_t one = find(self.sets, tail), other = find(self.sets, head)
    if one == other and self.merging:
        return
    end_stage(self, link)
    if self.graph.has_node_failures and not (is_born(self, tail) and is_born(self, head)):
        return
    if one != other:
        merge(self, one, other)


cdef void bear_node(GeneralTrajectory self, int32_t node) noexcept nogil:
    cdef int32_t arc, neighbour, one, other
    end_stage(self, self.graph.link_count + node)
    if self.closure is not None:
        self.closure.note_birth(node, self.stages)
    for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
        neighbour = self.graph.arc_node[arc]
        if is_born(self, neighbour) and self.lifetime[self.graph.arc_link[arc]] != WAITING:
            one, other = find(self.sets, node), find(self.sets, neighbour)
            if one != other:
                merge(self, one, other)


cdef inline int32_t joining_stage(GeneralTrajectory self, int32_t a, int32_t b) noexcept nogil:
    """After how many stages two nodes were connected. Stages rise towards a root."""
    cdef int32_t swap, stage = 0
    while a != b:
        swap = (a ^ b) & -<int32_t>(self.joined_at[a] > self.joined_at[b])
        a, b = a ^ swap, b ^ swap
        stage = self.joined_at[a]
        if stage == WAITING:
            break
        a = self.sets.parts[a].link
    return stage


cdef void settle_lifetimes(GeneralTrajectory self) noexcept nogil:
    cdef int32_t at, component, stage
    for at in range(self.failing.shape[0]):
        component = self.failing[at]
        stage = self.stages
        if self.merging and at < self.failing_links:
            stage = min(
                stage, joining_stage(self, self.graph.tail[component], self.graph.head[component])
            )
        self.lifetime[component] = min(self.lifetime[component], stage)


@cython.final
cdef class GeneralTrajectory(Trajectory):
    """The graph must be simplified, down with nothing born, and up with everything born."""

    def __init__(self, Graph graph not None, bint merging, bint node_closure=False):
        can_fail = np.concatenate((graph.link_failure, graph.node_failure)) > 0
        self.graph = graph
        self.sets = UnionFind(graph)
        self.merging = merging
        self.component_count = len(can_fail)
        self.failing = np.flatnonzero(can_fail).astype(np.int32)
        self.failing_links = np.count_nonzero(graph.link_failure)
        self.most_stages = len(self.failing)
        if merging and not graph.has_node_failures:
            self.most_stages = graph.node_count - 1
        self.born = scratch(self.most_stages, np.int32)
        self.first_lifetime = np.where(can_fail, WAITING, 0).astype(np.int32)
        self.lifetime = lifetime = scratch(len(can_fail), np.int32)
        self.joined_at = scratch(graph.node_count, np.int32)
        if node_closure and graph.has_node_failures:
            self.closure = NodeClosure(graph, self.sets, lifetime)

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        cdef int32_t node, component
        reset(self.sets)
        restart(order)
        self.stages = 0
        memcpy(&self.lifetime[0], &self.first_lifetime[0], self.component_count * sizeof(int32_t))
        for node in range(self.graph.node_count):
            self.joined_at[node] = WAITING
        if self.closure is not None:
            self.closure.begin()
        while not meets_criterion(self.sets):
            if is_stopped(stop):
                return False
            component = next_birth(order, random)
            if self.closure is not None and self.lifetime[component] != WAITING:
                continue
            if component < self.graph.link_count:
                bear_link(self, component)
            else:
                bear_node(self, component - self.graph.link_count)
            if self.closure is not None:
                self.closure.settle(self.stages)
        settle_lifetimes(self)
        return True

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t at, component, stage
        cdef double leaving, total = 0
        memset(totals, 0, (self.stages + 1) * sizeof(double))
        for at in range(self.failing.shape[0]):
            component = self.failing[at]
            totals[self.lifetime[component]] += rates[component]
        leaving = totals[self.stages]
        for stage in range(self.stages - 1, -1, -1):
            total += leaving
            leaving = totals[stage]
            totals[stage] = total
