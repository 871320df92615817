"""A family of failing sets that serves many rows at once.

Each set has one or more *sides*: sets of nodes that it separates from all others, found by
breadth-first search. A set belongs to a row if one of its sides holds just one of the row's ends.
"""

cimport cython

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.reach cimport reach
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.buffers cimport Buffer, Memory, as_indices, reserve

import numpy as np


@cython.final
cdef class Family:
    """Set i has the parts `parts[starts[i]:starts[i + 1]]`. The likeliest sets come first.

    `set_of` has the set of each side. Node v lies on the sides `sides[first[v]:first[v + 1]]`.
    `rows` has the two ends of each row.
    """

    def __init__(self, starts, parts, probability, set_of, first, sides, rows):
        self.starts, self.parts, self.probability = starts, parts, probability
        self.set_of, self.first, self.rows = set_of, first, rows
        self.sides = np.append(sides, 0).astype(np.int32)

    def masses(self, const int64_t[::1] rows, const double[::1] probability):
        """Return the sum, the first and the count of `probability` over each row's sets.

        `probability` is by set, and the result has shape (3, len(rows)).
        """
        cdef double[:, ::1] found = np.zeros((3, rows.shape[0]))
        cdef Py_ssize_t at
        cdef int32_t known
        cdef Walk walk
        with nogil:
            for at in range(rows.shape[0]):
                begin_walk(self, rows[at], &walk)
                known = next_set(self, &walk)
                found[1, at] = probability[known] if known >= 0 else 0
                while known >= 0:
                    found[0, at] += probability[known]
                    found[2, at] += 1
                    known = next_set(self, &walk)
        return np.asarray(found)


@cython.final
cdef class _Sides:
    """Finds a side of one set after another, and lists their nodes end to end."""

    cdef Graph graph
    cdef const int32_t[::1] first_member, members
    cdef const uint8_t[::1] is_end, is_one_way
    cdef uint8_t[::1] down, is_seen  # all 0 between two sets
    cdef int32_t[::1] queue
    cdef Memory memory
    cdef Buffer nodes
    cdef int64_t size, work

    def __init__(self, problem):
        self.graph, self.memory = problem.graph, Memory()
        self.first_member, self.members = problem.members_by_part
        is_end = np.bincount(problem.rows.ends.ravel(), minlength=problem.node_count) > 0
        one_way = np.zeros(problem.link_count, bool) if problem.one_way is None else problem.one_way
        self.is_end, self.is_one_way = is_end.view(np.uint8), np.append(one_way, False).view("u1")
        self.down, self.is_seen = np.zeros((2, len(problem.part_failure)), np.uint8)
        self.queue = np.zeros(problem.node_count, np.int32)

    cdef void mark(self, const int32_t* parts, int32_t count, bint is_down) noexcept nogil:
        """Take down some parts and the members of the groups among them, or bring them up."""
        cdef int32_t at, place
        for at in range(count):
            self.down[parts[at]] = is_down
            for place in range(self.first_member[parts[at]], self.first_member[parts[at] + 1]):
                self.down[self.members[place]] = is_down

    cdef void add(self, const int32_t* parts, int32_t count, int32_t seed) noexcept nogil:
        """List the ends of rows that `seed` reaches with these parts down.

        If it reaches more than half of the nodes, list those that it does not reach instead.
        """
        cdef int32_t at, node, found = 1
        self.mark(parts, count, True)
        self.queue[0], self.is_seen[seed] = seed, True
        cdef bint is_up = not self.down[self.graph.link_count + seed]
        if is_up:
            found = reach(
                self.graph, seed, &self.down[0], &self.is_one_way[0], &self.is_seen[0],
                &self.queue[0],
            )
        self.mark(parts, count, False)
        cdef bint is_large = 2 * found > self.graph.node_count
        if reserve(self.memory, &self.nodes, 4 * (self.size + found + 1)):
            for at in range(self.graph.node_count if is_large else found):
                node = (<int32_t*>self.nodes.data)[self.size] = at if is_large else self.queue[at]
                self.size += self.is_end[node] & (self.is_seen[node] != is_large)
        for at in range(found):
            node = self.queue[at]
            self.is_seen[node] = False
            self.work += is_up * (self.graph.first_arc[node + 1] - self.graph.first_arc[node])


def find_sides(
    problem, const int32_t[::1] starts, const int32_t[::1] parts, const int32_t[::1] seeds,
    int64_t work, Stop stop not None,
):
    """Find a side of each failing set, by a search from its seed node.

    Set i is `parts[starts[i]:starts[i + 1]]`. Returns the sides in the same form, as starts and
    nodes. Once the searches have looked at `work` arcs, the remaining sides are left empty.
    """
    cdef _Sides sides = _Sides(problem)
    cdef int64_t[::1] ends = np.zeros(seeds.shape[0] + 1, np.int64)
    cdef int32_t at
    with nogil:
        for at in range(seeds.shape[0]):
            if sides.work < work and not is_stopped(stop):
                sides.add(&parts[starts[at]], starts[at + 1] - starts[at], seeds[at])
            ends[at + 1] = sides.size
    stop.check()
    return np.asarray(ends), as_indices(&sides.nodes, sides.size)
