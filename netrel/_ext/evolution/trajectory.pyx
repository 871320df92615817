"""A trajectory of `pmc` or of the turnip, for any size, with failing links and nodes.

The turnip (Botev et al. 2011, Algorithm 4; with nodes, Gertsbakh, Shpungin and Vaisman 2014) drops
a link as soon as its ends are joined. Here the births only build a union-find, as in Kruskal's
algorithm, whose edges carry the stage that made them. The stage at which each link became redundant
is read from that forest afterwards, in one pass over the links.
"""

cimport cython
from libc.string cimport memcpy, memset

from netrel._ext.evolution.births cimport next_birth, restart
from netrel._ext.evolution.closure cimport WAITING
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.graph.unionfind cimport Entry, meets_criterion, reset, unite

import numpy as np

from netrel._ext.arrays import scratch

MERGE = np.dtype([("parent", np.int32), ("stage", np.int32)])

cdef enum:
    MOST_AHEAD = 64  # births drawn at a time; the size of a batch fixes the samples of a seed
    CLIMBS = 256  # searches of the forest that take their steps in turn


cdef struct Climb:
    # The search for the merge that joined a link's ends, with the nodes that it has reached.
    int32_t link, one, other


cdef class Trajectory:
    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        return False

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        pass


cdef inline int32_t step_up(const Entry* entries, int32_t node) noexcept nogil:
    """Return a node's parent, or the node itself if it is a root."""
    cdef int32_t parent = entries[node].link
    return parent ^ ((parent ^ node) & -<int32_t>(parent < 0))


cdef inline int32_t root_of(GeneralTrajectory self, int32_t node) noexcept nogil:
    """As the union-find's `find`, but with no branch in the first two steps, where most paths end.

    That makes the turnip 1.2 times faster on the 40x40 grid.
    """
    cdef Entry* entries = &self.sets.entries[0]
    cdef int32_t first = entries[node].link, root = step_up(entries, step_up(entries, node))
    while entries[root].link >= 0:
        root = entries[root].link
    entries[node].link = root ^ ((root ^ first) & -<int32_t>(first < 0))
    return root


cdef inline void merge(GeneralTrajectory self, int32_t one, int32_t other) noexcept nogil:
    """Merge the components of two roots, and record the stage in the forest of merges."""
    cdef int32_t root = unite(self.sets, one, other), child = one ^ other ^ root
    self.merges[child].parent, self.merges[child].stage = root, self.stages
    if self.closure is not None:
        self.closure.note_merge(root, child, self.stages)


cdef inline void end_stage(GeneralTrajectory self, int32_t part) noexcept nogil:
    """End the current stage with the birth of this part."""
    self.born[self.stages] = part
    self.stages += 1
    self.lifetime[part] = self.stages


cdef inline bint is_born(GeneralTrajectory self, int32_t node) noexcept nogil:
    # A node that closure dropped passes too, but no link or node that is born later touches one.
    return self.lifetime[self.graph.link_count + node] != WAITING


cdef inline void bear_link(GeneralTrajectory self, int32_t link) noexcept nogil:
    cdef int32_t one = root_of(self, self.graph.tail[link])
    cdef int32_t other = root_of(self, self.graph.head[link])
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


cdef inline void bear(GeneralTrajectory self, int32_t part) noexcept nogil:
    """Bring up a part, unless it has been dropped."""
    if self.closure is not None and self.lifetime[part] != WAITING:
        return
    if part < self.graph.link_count:
        bear_link(self, part)
    else:
        bear_node(self, part - self.graph.link_count)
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
    """Set the lifetime of each unborn link to the stage that joined its ends."""
    # A link that was born or closed ended no later than its ends were joined.
    cdef Climb climbs[CLIMBS]
    cdef int32_t at, link, count = 0
    for at in range(self.failing_links):
        link = climbs[count].link = self.failing[at]
        climbs[count].one, climbs[count].other = self.graph.tail[link], self.graph.head[link]
        count += self.lifetime[link] == WAITING
        if count == CLIMBS:
            climb_all(self, climbs, count)
            count = 0
    climb_all(self, climbs, count)


@cython.final
cdef class GeneralTrajectory(Trajectory):
    """The trajectory of the turnip if `merging`, and else that of `pmc`.

    The graph must be simplified, down with nothing born, and up with everything born.
    """

    def __init__(self, Graph graph not None, bint merging, bint node_closure=False):
        can_fail = np.concatenate((graph.link_failure, graph.node_failure)) > 0
        self.graph = graph
        self.sets = UnionFind(graph)
        self.merging = merging
        self.part_count = len(can_fail)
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
        memcpy(&self.lifetime[0], &self.first_lifetime[0], self.part_count * sizeof(int32_t))
        for node in range(self.graph.node_count):
            self.merges[node].stage = WAITING
        if self.closure is not None:
            self.closure.begin()

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        cdef int32_t births[MOST_AHEAD]
        cdef int32_t at, count, undrawn = self.failing.shape[0]
        self.begin()
        restart(order)
        while undrawn and not is_stopped(stop):
            count = min(self.batch_size, undrawn)
            undrawn -= count
            for at in range(count):
                births[at] = next_birth(order, random)
            for at in range(count):
                bear(self, births[at])
                if meets_criterion(self.sets):
                    if self.merging:
                        drop_redundant_links(self)
                    return True
        return False

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t at, part, stage
        cdef double leaving, total = 0
        memset(totals, 0, (self.stages + 1) * sizeof(double))
        for at in range(self.failing.shape[0]):
            part = self.failing[at]
            totals[min(self.lifetime[part], self.stages)] += rates[part]
        leaving = totals[self.stages]
        for stage in range(self.stages - 1, -1, -1):
            total += leaving
            leaving = totals[stage]
            totals[stage] = total
