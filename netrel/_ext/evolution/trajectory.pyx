"""One evolution of a network, for any criterion, with failing links and nodes.

The births only build a union-find whose links carry the stage that made them. Which links each
merge made redundant is read from it afterwards, in one pass in the order of memory.
"""

cimport cython
from libc.string cimport memcpy, memset

from netrel._ext.evolution.births cimport next_birth, restart
from netrel._ext.evolution.closure cimport WAITING
from netrel._ext.evolution.processor cimport prefetch
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.graph.unionfind cimport Part, attach, meets_criterion, reset

import numpy as np

from netrel._ext.arrays import scratch

ENDS = np.dtype([("one", np.int32), ("other", np.int32)])
MERGE = np.dtype([("parent", np.int32), ("stage", np.int32)])

cdef enum:
    MOST_AHEAD = 64
    CLIMBS = 256


cdef struct Birth:
    int32_t component
    Ends ends  # or other nodes of their components


cdef struct Climb:
    # The search for the merge that joined a link's ends, with the nodes that it has reached.
    int32_t link, one, other


cdef class Trajectory:
    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        return False

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        pass

    cdef uint64_t draw_signature(self, Random* random) noexcept nogil:
        return 0

    cdef void adopt(self, uint64_t signature) noexcept nogil:
        pass


cdef inline int32_t step_up(const Part* parts, int32_t node) noexcept nogil:
    cdef int32_t parent = parts[node].link
    return parent ^ ((parent ^ node) & -<int32_t>(parent < 0))


cdef inline int32_t root_of(GeneralTrajectory self, int32_t node) noexcept nogil:
    """`find` with a shortcut left behind. Its first steps take no branch: most paths are short."""
    cdef Part* parts = &self.sets.parts[0]
    cdef int32_t first = parts[node].link, root = step_up(parts, step_up(parts, node))
    while parts[root].link >= 0:
        root = parts[root].link
    parts[node].link = root ^ ((root ^ first) & -<int32_t>(first < 0))
    return root


cdef inline void merge(GeneralTrajectory self, int32_t root, int32_t child) noexcept nogil:
    cdef int32_t swap = (root ^ child) & -<int32_t>(
        self.sets.parts[root].link > self.sets.parts[child].link
    )
    root, child = root ^ swap, child ^ swap  # by size, without a branch that cannot be predicted
    attach(self.sets, root, child)
    self.merges[child].parent, self.merges[child].stage = root, self.stages
    if self.closure is not None:
        self.closure.note_merge(root, child, self.stages)


cdef inline void end_stage(GeneralTrajectory self, int32_t component) noexcept nogil:
    self.born[self.stages] = component
    self.stages += 1
    self.lifetime[component] = self.stages


cdef inline bint is_born(GeneralTrajectory self, int32_t node) noexcept nogil:
    # A node that closure dropped passes too, but no link or node that is born later touches one.
    return self.lifetime[self.graph.link_count + node] != WAITING


cdef inline void bear_link(GeneralTrajectory self, const Birth* birth) noexcept nogil:
    cdef int32_t link = birth.component
    cdef int32_t one = root_of(self, birth.ends.one), other = root_of(self, birth.ends.other)
    if one == other and self.merging:
        return
    end_stage(self, link)
    if self.graph.has_node_failures and not (is_born(self, one) and is_born(self, other)):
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
            one, other = root_of(self, node), root_of(self, neighbour)
            if one != other:
                merge(self, one, other)


cdef inline int32_t approach_root(GeneralTrajectory self, int32_t node) noexcept nogil:
    node = step_up(&self.sets.parts[0], node)
    prefetch(&self.sets.parts[node])
    prefetch(&self.merges[node])
    return node


cdef inline void draw_ahead(
    GeneralTrajectory self, BirthOrder order, Random* random, Birth* births, int32_t count
) noexcept nogil:
    """Draw some births and look up their ends, so that the waits for memory overlap."""
    cdef const Part* parts = &self.sets.parts[0]
    cdef int32_t at, component
    for at in range(count):
        component = births[at].component = next_birth(order, random)
        prefetch(&self.ends[component])
        prefetch(&self.lifetime[component])
    for at in range(count):
        births[at].ends = self.ends[births[at].component]
        prefetch(&parts[births[at].ends.one])
        prefetch(&parts[births[at].ends.other])
    if self.batch_size == MOST_AHEAD:  # a smaller network stays in the cache
        for at in range(count):
            births[at].ends.one = approach_root(self, births[at].ends.one)
            births[at].ends.other = approach_root(self, births[at].ends.other)


cdef inline void bear(GeneralTrajectory self, const Birth* birth) noexcept nogil:
    if self.closure is not None and self.lifetime[birth.component] != WAITING:
        return
    if birth.component < self.graph.link_count:
        bear_link(self, birth)
    else:
        bear_node(self, birth.component - self.graph.link_count)
    if self.closure is not None:
        self.closure.settle(self.stages)


cdef void climb_all(GeneralTrajectory self, Climb* climbs, int32_t count) noexcept nogil:
    """Give each link the stage that joined its ends, or WAITING if none did.

    Stages rise towards a root, so the end with the earlier merge moves up until the two meet.
    All searches take a step in turn, which spares each a mispredicted branch at its end.
    """
    cdef const Merge* merges = &self.merges[0]
    cdef int32_t* lifetime = &self.lifetime[0]
    cdef int32_t at, kept, link, one, other, swap
    cdef Merge earlier
    while count:
        kept = 0
        for at in range(count):
            link, one, other = climbs[at].link, climbs[at].one, climbs[at].other
            swap = (one ^ other) & -<int32_t>(merges[one].stage > merges[other].stage)
            earlier, other = merges[one ^ swap], other ^ swap
            lifetime[link] = earlier.stage
            climbs[kept].link, climbs[kept].one, climbs[kept].other = link, earlier.parent, other
            kept += (earlier.parent != other) & (earlier.stage != WAITING)
        count = kept


cdef void drop_redundant_links(GeneralTrajectory self) noexcept nogil:
    # A link that was born or closed ended no later than its ends were joined.
    cdef Climb climbs[CLIMBS]
    cdef int32_t at, link, count = 0
    for at in range(self.failing_links):
        link = climbs[count].link = self.failing[at]
        climbs[count].one, climbs[count].other = self.ends[link].one, self.ends[link].other
        count += self.lifetime[link] == WAITING
        if count == CLIMBS:
            climb_all(self, climbs, count)
            count = 0
    climb_all(self, climbs, count)


@cython.final
cdef class GeneralTrajectory(Trajectory):
    """The graph must be simplified, down with nothing born, and up with everything born."""

    def __init__(self, Graph graph not None, bint merging, bint node_closure=False):
        can_fail = np.concatenate((graph.link_failure, graph.node_failure)) > 0
        self.graph = graph
        self.sets = UnionFind(graph)
        self.merging = merging
        ends = np.zeros(len(can_fail), ENDS)
        ends["one"][:graph.link_count], ends["other"][:graph.link_count] = graph.tail, graph.head
        self.ends = ends
        self.component_count = len(can_fail)
        self.failing = np.flatnonzero(can_fail).astype(np.int32)
        self.failing_links = np.count_nonzero(graph.link_failure)
        self.most_stages = len(self.failing)
        if merging and not graph.has_node_failures:
            self.most_stages = graph.node_count - 1
        self.born = scratch(self.most_stages, np.int32)
        self.first_lifetime = np.where(can_fail, WAITING, 0).astype(np.int32)
        self.lifetime = lifetime = scratch(len(can_fail), np.int32)
        self.merges = scratch(graph.node_count, MERGE)
        self.batch_size = min(4 + len(self.failing) // 16, MOST_AHEAD)
        if node_closure and graph.has_node_failures:
            self.closure = NodeClosure(graph, self.sets, lifetime)

    cdef void begin(self) noexcept nogil:
        cdef int32_t node
        reset(self.sets)
        self.stages = 0
        memcpy(&self.lifetime[0], &self.first_lifetime[0], self.component_count * sizeof(int32_t))
        for node in range(self.graph.node_count):
            self.merges[node].stage = WAITING
        if self.closure is not None:
            self.closure.begin()

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        cdef Birth births[MOST_AHEAD]
        cdef int32_t at, count, undrawn = self.failing.shape[0]
        self.begin()
        restart(order)
        while undrawn and not is_stopped(stop):
            count = min(self.batch_size, undrawn)
            undrawn -= count
            draw_ahead(self, order, random, births, count)
            for at in range(count):
                bear(self, &births[at])
                if meets_criterion(self.sets):
                    if self.merging:
                        drop_redundant_links(self)
                    return True
        return False

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t at, component, stage
        cdef double leaving, total = 0
        memset(totals, 0, (self.stages + 1) * sizeof(double))
        for at in range(self.failing.shape[0]):
            component = self.failing[at]
            totals[min(self.lifetime[component], self.stages)] += rates[component]
        leaving = totals[self.stages]
        for stage in range(self.stages - 1, -1, -1):
            total += leaving
            leaving = totals[stage]
            totals[stage] = total
