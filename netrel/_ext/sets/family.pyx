"""A family of failing sets for many rows at once, and the sides that tell whose each is."""

cimport cython
from libc.stdlib cimport free

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.sweep.buffers cimport Buffer, reserve

import numpy as np


@cython.final
cdef class Family:
    def __init__(self, starts, parts, probability, set_of, first, sides, rows):
        self.starts, self.parts, self.probability = starts, parts, probability
        self.set_of, self.first, self.rows = set_of, first, rows
        self.sides = np.append(sides, 0).astype(np.int32)

    def masses(self, const int64_t[::1] rows, const double[::1] probability):
        """For each of these rows: the sum of a figure over its sets, its first, and their count."""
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
    cdef Graph graph
    cdef const int32_t[::1] first_member, members
    cdef const uint8_t[::1] is_end, is_one_way
    cdef int32_t[::1] down_in, seen_in, queue  # the marks hold the number of a set
    cdef Buffer nodes
    cdef int64_t size, work, allowance

    def __dealloc__(self):
        free(self.nodes.data)

    cdef int32_t reach(self, int32_t mark, int32_t seed) noexcept nogil:
        cdef int32_t arc, link, node, other, done = 0, found = 1, links = self.graph.link_count
        self.queue[0], self.seen_in[seed] = seed, mark
        while done < found and self.down_in[links + seed] != mark:
            node, done = self.queue[done], done + 1
            self.work += self.graph.first_arc[node + 1] - self.graph.first_arc[node]
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                link, other = self.graph.arc_link[arc], self.graph.arc_node[arc]
                if self.is_one_way[link] and self.graph.head[link] != other:
                    continue
                if mark not in (
                    self.seen_in[other], self.down_in[link], self.down_in[links + other]
                ):
                    self.queue[found], self.seen_in[other], found = other, mark, found + 1
        return found

    cdef void add(
        self, int32_t mark, const int32_t* parts, int32_t count, int32_t seed
    ) noexcept nogil:
        """List the ends of rows that the seed reaches with these parts down, or else the others."""
        cdef int32_t at, place, node
        for at in range(count):
            self.down_in[parts[at]] = mark
            for place in range(self.first_member[parts[at]], self.first_member[parts[at] + 1]):
                self.down_in[self.members[place]] = mark
        cdef int32_t found = self.reach(mark, seed)
        cdef bint is_large = 2 * found > self.graph.node_count
        if not reserve(&self.nodes, 4 * (self.size + found + 1), &self.allowance):
            return
        for at in range(self.graph.node_count if is_large else found):
            node = at if is_large else self.queue[at]
            if self.is_end[node] and (self.seen_in[node] == mark) != is_large:
                (<int32_t*>self.nodes.data)[self.size] = node
                self.size += 1


def find_sides(
    problem, const int32_t[::1] starts, const int32_t[::1] parts, const int32_t[::1] seeds,
    int64_t work, Stop stop not None,
):
    """Return a side of each set as starts and nodes. It is empty once the work has run out."""
    cdef _Sides sides = _Sides()
    cdef int64_t[::1] ends = np.zeros(seeds.shape[0] + 1, np.int64)
    cdef int32_t at
    sides.graph, sides.allowance = problem.graph, 1 << 60
    sides.first_member, sides.members = problem.members_by_part
    is_end = np.bincount(problem.rows.ends.ravel(), minlength=problem.node_count) > 0
    sides.is_end = is_end.view(np.uint8)
    one_way = np.zeros(problem.link_count, bool) if problem.one_way is None else problem.one_way
    sides.is_one_way = one_way.view(np.uint8)
    marks = np.full((3, len(problem.part_failure)), -1, np.int32)
    sides.down_in, sides.seen_in, sides.queue = marks
    with nogil:
        for at in range(seeds.shape[0]):
            if sides.work < work and not is_stopped(stop):
                sides.add(at, &parts[starts[at]], starts[at + 1] - starts[at], seeds[at])
            ends[at + 1] = sides.size
    stop.check()
    nodes = np.zeros(0, np.int32)
    if sides.size:
        nodes = np.array(<int32_t[:sides.size]>sides.nodes.data)
    return np.asarray(ends), nodes
