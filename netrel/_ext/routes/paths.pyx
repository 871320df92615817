"""Finds the terminals that the root reaches in a state, by breadth-first search.

The search follows one-way links in their direction only, and may be limited to a number of hops.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.states.witness cimport Witness

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import SeriesMoments

cdef enum:
    FAR = 1 << 29


@cython.final
cdef class Paths(Witness):
    """The loss is the weight of the targets that are not reached, or without weights 1 for any.

    The root is the last node, and its own links count as hops. The targets are the loads of the
    problem's table if it has one, and otherwise its terminals other than the root.
    """

    cdef int32_t root, limit
    cdef const int32_t[::1] targets, nearest  # `nearest` has the distances with nothing down
    cdef const uint8_t[::1] leads_out, leads_in  # by arc
    cdef const double[::1] weights  # None unless it is a table
    cdef int32_t[::1] distance, queue, came_by
    cdef int32_t[::1] top, below  # the stacks of `support`: by length, and by arc
    cdef int64_t[::1] seen
    cdef int64_t searches
    cdef SeriesTally lost  # how often each target is lost; None until `begin`

    def __init__(self, problem, hops=None):
        nodes, rows = problem.node_count, problem.rows
        self.root, self.limit = nodes - 1, nodes if hops is None else min(hops, nodes)
        terminals = np.flatnonzero(problem.is_terminal[:nodes - 1])
        targets = terminals if rows is None else rows.ends[:, 0]
        Witness.__init__(self, problem, len(targets))
        self.targets = targets.astype(np.int32)
        self.weights = None if rows is None else rows.weights
        links = np.asarray(self.graph.arc_link)
        is_forward = problem.ends[links, 1] == self.graph.arc_node
        is_two_way = True if problem.one_way is None else ~problem.one_way[links]
        self.leads_out = (is_two_way | is_forward).view(np.uint8)
        self.leads_in = (is_two_way | ~is_forward).view(np.uint8)
        self.distance, self.queue, self.came_by = [scratch(nodes, np.int32) for _ in range(3)]
        self.top, self.below = scratch(nodes + 1, np.int32), scratch(len(links) + 1, np.int32)
        self.seen = scratch(nodes, np.int64)
        self.spread()
        self.nearest = np.array(self.distance)

    def begin(self):
        if self.weights is not None:
            self.lost = SeriesTally(self.target_count)

    def series(self, samples):
        if self.weights is None:
            return {}
        return {"rows": SeriesMoments("row", samples, *self.lost.moments(samples))}

    cdef void spread(self) noexcept nogil:
        """Find the distances from the root, at least until every terminal is reached."""
        cdef const uint8_t* down = &self.state.down[0]
        cdef const uint8_t* node_down = down + self.graph.link_count
        cdef int32_t arc, node, other, done = 0, found = 1, left = self.graph.terminal_count - 1
        for node in range(self.graph.node_count):
            self.distance[node] = FAR
        self.queue[0], self.distance[self.root] = self.root, 0
        left = left if self.searches else -1  # the first search is for `nearest`, which needs all
        self.searches += 1
        while done < found and left and self.distance[self.queue[done]] < self.limit:
            node, done = self.queue[done], done + 1
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                other = self.graph.arc_node[arc]
                if self.distance[other] == FAR and self.leads_out[arc] and not (
                    down[self.graph.arc_link[arc]] | node_down[other]
                ):
                    self.distance[other] = self.distance[node] + 1
                    self.queue[found], found = other, found + 1
                    left -= self.graph.is_terminal[other]
        self.work += 25 * done + self.graph.node_count

    cdef double loss(self) noexcept nogil:
        cdef int32_t at
        cdef double loss = 0
        self.spread()
        for at in range(self.target_count):
            if self.distance[self.targets[at]] == FAR:
                if self.weights is None:
                    return 1
                loss += self.weights[at]
                if self.lost is not None:
                    add_entry(self.lost, at, 1)
        return loss

    cdef int32_t list_lost(self, int32_t* targets) noexcept nogil:
        cdef int32_t at, count = 0
        self.spread()
        for at in range(self.target_count):
            targets[count] = at
            count += self.distance[self.targets[at]] == FAR
        return count

    cdef int32_t support(self, int32_t target) noexcept nogil:
        """List a shortest path to a target in `used`. Return its number of parts, or -1 for none.

        It is an A* search back from the target, guided by the distances of the intact network. Arcs
        wait in one stack for each length of path, so with little down it goes straight to the root.
        """
        cdef const uint8_t* down = &self.state.down[0]
        cdef const uint8_t* node_down = down + self.graph.link_count
        cdef int32_t arc, other, bound, node = self.targets[target]
        cdef int32_t length = self.nearest[node], longest = length - 1
        if node_down[node] or length > self.limit:
            return -1
        self.searches += 1
        self.distance[node] = 0
        while node != self.root:
            self.seen[node], self.work = self.searches, self.work + 12
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                other, self.work = self.graph.arc_node[arc], self.work + 4
                bound = self.distance[node] + 1 + self.nearest[other]
                if (
                    bound > self.limit or self.seen[other] == self.searches
                    or not self.leads_in[arc] or down[self.graph.arc_link[arc]] | node_down[other]
                ):
                    continue
                while longest < bound:
                    longest += 1
                    self.top[longest] = -1
                self.below[arc], self.top[bound] = self.top[bound], arc
            while self.seen[node] == self.searches:
                if length > longest:
                    return -1
                arc = self.top[length]
                if arc < 0:
                    length += 1
                else:
                    node, self.top[length] = self.graph.arc_node[arc], self.below[arc]
            self.distance[node] = length - self.nearest[node]
            self.came_by[node] = self.graph.arc_link[arc]
        return self.trace(self.targets[target])

    cdef int32_t trace(self, int32_t end) noexcept nogil:
        """List the links and nodes of the path that `support` found, and return how many."""
        cdef int32_t link, node = self.root, count = 0
        while node != end:
            link = self.came_by[node]
            node ^= self.graph.tail[link] ^ self.graph.head[link]
            self.used[count], self.used[count + 1] = link, self.graph.link_count + node
            count += 2
        return count
