"""Turns a link order into the steps of the frontier method, and gives each node a slot.

A node takes a free slot of the frontier at its first step, and gives it back after its last. A node
that can fail is decided in a step of its own, just before its first link.
"""

cimport cython
from libc.math cimport exp

from netrel._ext.graph.graph cimport Graph

import numpy as np

_END = np.dtype(
    [("node", "i4"), ("slot", "i4"), ("departure", "i4"), ("is_new_terminal", "u1"),
     ("leaves", "u1"), ("strength", "f4")],
    align=True,
)
_STEP = np.dtype(
    [("near", _END), ("far", _END), ("part", "i4"), ("terminals_left", "i4"), ("width", "i4"),
     ("is_node", "u1"), ("failure", "f8"), ("weight", "f8"), ("later_danger", "f8")],
    align=True,
)


@cython.final
cdef class _Writer:
    """Writes the steps of a schedule one by one, and tracks which slots are taken."""

    cdef Schedule schedule
    cdef Graph graph
    cdef const int32_t[::1] link_part, node_part
    cdef const double[::1] part_weight, arc_strength
    cdef int32_t[::1] slot, departure, free
    cdef double[::1] strength
    cdef int32_t slot_count, free_count, terminals_left
    cdef double entering_danger  # of the terminals that enter with the step being written

    def __init__(self, schedule, Graph graph, link_part, node_part, part_weight, arc_strength):
        self.schedule, self.graph = schedule, graph
        self.link_part, self.node_part = link_part, node_part
        self.part_weight, self.arc_strength = part_weight, arc_strength
        self.slot = np.full(graph.node_count, -1, np.int32)
        self.departure, self.free = np.zeros((2, graph.node_count), np.int32)
        self.strength = np.zeros(graph.node_count)
        cdef int32_t arc, node
        for arc in range(2 * graph.link_count):
            node = graph.head[arc >> 1] if arc & 1 else graph.tail[arc >> 1]
            self.departure[node] = arc
            self.strength[node] += self.arc_strength[arc]

    cdef End touch(self, int32_t node, int32_t arc) noexcept nogil:
        """Describe a node at one of its arcs, or at its own step if `arc` is -1."""
        cdef bint is_new = self.slot[node] < 0
        if is_new and self.free_count:
            self.free_count -= 1
            self.slot[node] = self.free[self.free_count]
        elif is_new:
            self.slot[node] = self.slot_count
            self.slot_count += 1
        if is_new and self.graph.is_terminal[node]:
            self.entering_danger += exp(-self.strength[node])
        if arc >= 0:
            self.strength[node] -= self.arc_strength[arc]
        cdef End end = End(
            node, self.slot[node], self.departure[node], is_new and self.graph.is_terminal[node],
            self.departure[node] == arc, <float>max(self.strength[node], 0.0),
        )
        self.terminals_left -= end.is_new_terminal
        return end

    cdef void release(self, End end) noexcept nogil:
        if end.leaves:
            self.free[self.free_count] = end.slot
            self.free_count += 1

    cdef void write(self, End near, End far, int32_t part, double failure) noexcept nogil:
        self.release(near)
        self.release(far)
        self.schedule.steps[self.schedule.step_count] = Step(
            near, far, part, self.terminals_left, self.slot_count - self.free_count,
            near.slot == far.slot, failure, self.part_weight[part], self.entering_danger,
        )
        self.schedule.step_count += 1
        self.entering_danger = 0

    cdef void sum_dangers(self, int32_t first) noexcept nogil:
        """Replace each step's entering danger by that of all the later steps of its block."""
        cdef int32_t at
        cdef double later = 0, entering
        for at in range(self.schedule.step_count - 1, first - 1, -1):
            entering = self.schedule.steps[at].later_danger
            self.schedule.steps[at].later_danger = later
            later += entering

    cdef void decide_node(self, int32_t node) noexcept nogil:
        cdef End near, far
        if self.slot[node] < 0 and self.node_part[node] >= 0:
            near = self.touch(node, -1)
            far = self.touch(node, -1)
            self.write(near, far, self.node_part[node], self.graph.node_failure[node])

    cdef void decide_link(self, int32_t link) noexcept nogil:
        self.decide_node(self.graph.tail[link])
        self.decide_node(self.graph.head[link])
        cdef End near = self.touch(self.graph.tail[link], 2 * link)
        cdef End far = self.touch(self.graph.head[link], 2 * link + 1)
        self.write(near, far, self.link_part[link], self.graph.link_failure[link])


@cython.final
cdef class Schedule:
    """`graph` has its links in order, and block i starts at link `first_link[i]`.

    `terminal_counts` is by block. `link_part` and `node_part` number the links and nodes as parts,
    and a node whose part is -1 gets no step. `part_weight` is each part's `Step.weight`.
    `arc_strength` has two entries for each link: what it adds to the `End.strength` of its tail,
    and of its head. Only thinning reads the strengths.
    """

    def __init__(
        self, Graph graph not None, const int32_t[::1] first_link,
        const int32_t[::1] terminal_counts, link_part, node_part, part_weight, arc_strength,
    ):
        self.block_count, self.part_count = len(terminal_counts), len(part_weight)
        self.max_clusters = graph.max_clusters
        self.steps = np.zeros(graph.link_count + np.count_nonzero(node_part >= 0), _STEP)
        self.first_step = np.zeros(self.block_count + 1, np.int32)
        self.slot_count = np.zeros(self.block_count, np.int32)
        cdef _Writer writer = _Writer(self, graph, link_part, node_part, part_weight, arc_strength)
        cdef int32_t block, link
        with nogil:
            for block in range(self.block_count):
                writer.slot_count = writer.free_count = 0
                writer.terminals_left = terminal_counts[block]
                for link in range(first_link[block], first_link[block + 1]):
                    writer.decide_link(link)
                writer.sum_dangers(self.first_step[block])
                self.first_step[block + 1] = self.step_count
                self.slot_count[block] = writer.slot_count
                self.most_slots = max(self.most_slots, writer.slot_count)

    @property
    def width(self):
        """The most nodes that are on the frontier between two steps."""
        return int(np.asarray(self.steps)["width"].max(initial=0))

    @property
    def part_block(self):
        """The block in which each part is decided, or -1."""
        blocks = np.full(self.part_count, -1, np.int32)
        sizes = np.diff(self.first_step)
        blocks[np.asarray(self.steps)["part"]] = np.repeat(np.arange(self.block_count), sizes)
        return blocks
