"""Recursive variance reduction: each sample is one random descent of the recursion tree.

A sample adds up, over its steps, the probability that the step's cutset fails times the probability
that all earlier steps were undecided (Cancela, El Khadiri and Rubino 2008).

The steps that samples visit most are cached. A cached step holds the very numbers that the graph
would give again, and uses the same random number, so it changes only the time. On the dodecahedron
at q = 1e-3, the cache makes `rvr-pc` 6.5 times and `rvr` 16 times faster.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.recursive.working_graph cimport Split, SplitStore, WorkingGraph
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch

# Less than half a unit in the last place: what is left could not change the sample.
cdef double NEGLIGIBLE = 2.0**-55


cdef struct Step:
    # In the cache, `size` running sums follow, then as many children, then as many arcs. A child
    # is the place of the branch's own step, or 0 if it is not there.
    double down, open
    int32_t cut_size, size


cdef inline double* reach_of(Step* step) noexcept nogil:
    return <double*>(step + 1)


cdef inline int32_t* children_of(Step* step) noexcept nogil:
    return <int32_t*>(reach_of(step) + step.size)


cdef inline int32_t* arcs_of(Step* step) noexcept nogil:
    return children_of(step) + step.size


cdef inline Py_ssize_t words_for(Py_ssize_t branches) noexcept nogil:
    return sizeof(Step) // sizeof(double) + 2 * branches


cdef inline int32_t pick(const double* reach, int32_t size, double uniform) noexcept nogil:
    """Return the first branch whose running sum in `reach` is above `uniform` times the total."""
    cdef double target = uniform * reach[size - 1]
    cdef int32_t half, low = 0
    if target < reach[0]:
        return 0
    while size > 1:
        half = size >> 1
        low += half if reach[low + half - 1] <= target else 0
        size -= half
    return low


@cython.final
cdef class RecursiveSampler(Sampler):
    cdef WorkingGraph graph
    cdef SplitStore store
    cdef Split split
    cdef double[::1] cache
    cdef readonly Py_ssize_t used  # words of the cache
    cdef int32_t[::1] trail  # the branches that the sample took through the cache
    cdef int64_t cached_steps
    cdef char margin[64]

    def __init__(self, WorkingGraph graph not None, int32_t cache_bytes):
        self.graph, self.store = graph, SplitStore(graph, 1)
        self.store.attach(&self.split, 0)
        self.trail = scratch(graph.most_steps, np.int32)
        with nogil:
            graph.restart()
            graph.divide(&self.split)
        graph.stop.check()
        self.cache = scratch(max(cache_bytes // 8, words_for(self.split.size)), np.float64)
        self.remember()

    @property
    def work(self):
        """A count of all the operations so far, in rough nanoseconds."""
        return self.graph.work + 15 * self.cached_steps

    def begin(self):
        self.graph.stop = self.stop

    cdef inline Step* step_at(self, int32_t place) noexcept nogil:
        return <Step*>&self.cache[place]

    cdef int32_t remember(self) noexcept nogil:
        """Put the split in hand in the cache and return its place, or 0 if there is no room."""
        cdef int32_t place = self.used, size = self.split.size
        if place + words_for(size) > self.cache.shape[0]:
            return 0
        self.used += words_for(size)
        cdef Step* step = self.step_at(place)
        step.down, step.open = self.split.down, self.split.open
        step.cut_size, step.size = self.split.cut_size, size
        memcpy(reach_of(step), self.split.reach, size * sizeof(double))
        memcpy(arcs_of(step), self.split.arcs, size * sizeof(int32_t))
        return place

    cdef int32_t* replay(self, int32_t depth) noexcept nogil:
        """Apply the first `depth` branches of the trail to the graph.

        Returns the place in the cache that should point to the next step, which is not cached.
        """
        cdef int32_t at, place = 0
        cdef int32_t* child = NULL
        cdef Step* step
        self.graph.restart()
        for at in range(depth):
            if is_stopped(self.stop):
                break
            step = self.step_at(place)
            self.graph.follow(arcs_of(step), step.cut_size, self.trail[at])
            child = children_of(step) + self.trail[at]
            place = child[0]
        return child

    cdef double descend(self, int32_t* child, double value, double weight) noexcept nogil:
        """Finish a sample on the graph itself, and return it.

        `value` is the sample so far, and `weight` the probability that is still undecided. The
        cache gains one step, whose place goes into `child`, and the steps after it that are reached
        more often than not. So it fills with what is likely before it fills with what is deep.
        """
        cdef Split* split = &self.split
        cdef int32_t branch
        cdef bint likely
        while not is_stopped(self.stop):
            self.graph.divide(split)
            if is_stopped(self.stop):  # the split may be unfinished, and must not be kept
                break
            if child != NULL:
                child[0] = self.remember()
            value += weight * split.down
            weight *= split.open
            if weight <= value * NEGLIGIBLE:
                break
            branch = pick(split.reach, split.size, next_uniform(&self.random))
            likely = 2 * split.chance[branch] > split.reach[split.size - 1]
            if likely and child != NULL and child[0]:
                child = children_of(self.step_at(child[0])) + branch
            else:
                child = NULL
            self.graph.follow(split.arcs, split.cut_size, branch)
        return value

    cdef double draw(self) noexcept nogil:
        cdef double value = 0, weight = 1
        cdef int32_t branch, place = 0, depth = 0
        cdef Step* step
        while True:
            step = self.step_at(place)
            value += weight * step.down
            weight *= step.open
            if weight <= value * NEGLIGIBLE:
                break
            branch = pick(reach_of(step), step.size, next_uniform(&self.random))
            self.trail[depth] = branch
            depth += 1
            place = children_of(step)[branch]
            if not place:
                value = self.descend(self.replay(depth), value, weight)
                break
        self.cached_steps += depth + 1
        return min(value, 1.0)
