"""Exact unreliability by factoring on pathsets and cutsets (Cancela et al. 2008, equation 2).

It follows every branch of the recursion that `rvr-pc` samples, depth first and on a stack of its
own. The caller advances the walk in slices, and can report progress between them.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from netrel._ext.recursive.working_graph cimport Split, SplitStore, WorkingGraph
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

from netrel._ext.arrays import scratch

# Each branch may leave out this much of the total, times its share of the tree. The shares add
# up to at most 1, so all that is left out is less than one rounding.
cdef double NEGLIGIBLE = 2.0**-54


cdef struct Level:
    double weight  # the probability of a branch, per unit of its `chance`
    double share  # of the tree, for each branch, if every step divided its share equally
    int32_t branch, cut_size, size
    int32_t holder  # the depth whose graph and split are in the slot of this number


@cython.final
cdef class Factoring:
    # The deepest levels keep a copy of their graph and split, in a ring of slots. A level whose
    # slot was taken is reached again from the top, so memory does not grow with depth.
    cdef WorkingGraph graph
    cdef SplitStore store
    cdef double[::1] copies, level_memory
    cdef Level* levels
    cdef int32_t slots, depth
    cdef double total, carry  # Kahan's compensated sum
    cdef readonly double progress  # the share of the tree that is done
    cdef readonly int64_t steps

    def __init__(self, WorkingGraph graph not None, int64_t memory):
        """`memory` is the number of bytes to spend on copies of the graph. At least one is kept."""
        cdef Py_ssize_t words = graph.state.shape[0]
        self.graph = graph
        self.slots = max(1, min(graph.most_steps, memory // (8 * words + 20 * graph.most_branches)))
        self.store = SplitStore(graph, self.slots)
        self.copies = scratch(self.slots * words, np.float64)
        self.level_memory = scratch(graph.most_steps * sizeof(Level) // 8, np.float64)
        self.levels = <Level*>&self.level_memory[0]
        self.depth = -1
        with nogil:
            graph.restart()
            self.enter(1, 1)
        graph.stop.check()

    @property
    def unreliability(self):
        """The probability of the failures found so far: all of it, once the walk is over."""
        return min(self.total, 1.0)

    cdef inline double* copy_at(self, int32_t depth) noexcept nogil:
        return &self.copies[depth % self.slots * self.graph.state.shape[0]]

    cdef void keep(self, int32_t depth, Split* split) noexcept nogil:
        """Compute the graph's next step, and keep it with the graph in the slot of `depth`."""
        self.store.attach(split, depth % self.slots)
        self.levels[depth % self.slots].holder = depth
        self.graph.divide(split)
        if split.open > 0:
            self.graph.save(self.copy_at(depth))

    cdef void enter(self, double weight, double share) noexcept nogil:
        """Add the current graph's cutset to the total, and open a level for its branches.

        `weight` is the probability of reaching this graph, and `share` its share of the tree.
        """
        cdef Split split
        cdef Level* level
        self.keep(self.depth + 1, &split)
        self.steps += 1
        cdef double term = weight * split.down - self.carry
        cdef double total = self.total + term
        self.carry, self.total = (total - self.total) - term, total
        if split.open == 0:
            self.progress += share
            return
        self.depth += 1
        level = self.levels + self.depth
        level.weight = weight * (split.open / split.reach[split.size - 1])
        level.share = share / (split.size - self.graph.with_pathset)
        level.cut_size, level.size = split.cut_size, split.size
        level.branch = self.graph.with_pathset - 1

    cdef void rebuild(self) noexcept nogil:
        """Fill the current level's slot again, by following the branches above it."""
        cdef Split split
        cdef int32_t depth
        self.graph.restart()
        for depth in range(self.depth + 1):
            self.keep(depth, &split)
            if is_stopped(self.graph.stop):
                return
            if depth < self.depth:
                self.graph.follow(split.arcs, split.cut_size, self.levels[depth].branch)
            if is_stopped(self.graph.stop):
                return

    cdef void take_next_branch(self) noexcept nogil:
        """Enter the next branch of the deepest level, or leave that level if it has none left."""
        cdef Level* level = self.levels + self.depth
        cdef Split split
        cdef double weight
        level.branch += 1
        if level.branch == level.size:
            self.depth -= 1
            return
        if self.levels[self.depth % self.slots].holder != self.depth:
            self.rebuild()
            if is_stopped(self.graph.stop):
                return
        self.store.attach(&split, self.depth % self.slots)
        weight = level.weight * split.chance[level.branch]
        if weight <= NEGLIGIBLE * level.share * self.total:
            self.progress += level.share
            return
        self.graph.restore(self.copy_at(self.depth))
        self.graph.follow(split.arcs, level.cut_size, level.branch)
        if not is_stopped(self.graph.stop):
            self.enter(weight, level.share)

    def advance(self, int64_t work, Stop stop not None):
        """Go on for about `work` nanoseconds of counted work. Return whether the walk is over.

        Raises `Stopped` if `stop` is set, and the walk cannot then be continued.
        """
        cdef int64_t until = self.graph.work + work
        self.graph.stop = stop
        with nogil:
            while self.depth >= 0 and self.graph.work < until and not is_stopped(stop):
                self.take_next_branch()
        stop.check()
        return self.depth < 0
